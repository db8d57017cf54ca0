"""A quick way through numba's compiler, for functions that only other kernels call.

numba optimises each function together with all that it calls, and makes machine code of it, so one
that is ten calls deep is compiled ten times. Here a helper is only translated to LLVM's language.
All of them are optimised once, with the entry point that needs them.
"""

import contextlib
import enum
import functools
import gc
import operator
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite.ir import AllocaInstr
from numba import types
from numba.core import cgutils, compiler, ir, lowering, ssa, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.registry import cpu_target


class Manner(enum.Enum):
    """Whether a helper is compiled into its callers."""

    AS_LLVM_SEES_FIT, INLINED, APART = range(3)


@functools.cache
def _remembered(method: str) -> Any:
    """numba would search anew for each use of a field, and word an error that it then discards."""
    return functools.cache(getattr(cpu_target.target_context, method))


class _Lower(lowering.Lower):
    """Tells LLVM two things that numba does not, and leaves out work that kernels do not need.

    One field is never another, so a store leaves the rest in registers. And loops are short, so
    to unroll or widen them would only add branches that the processor cannot predict.
    """

    def pre_lower(self) -> None:
        super().pre_lower()
        for method in "get_getattr", "get_setattr":
            setattr(self.context, method, _remembered(method))
        if self.library.manner is Manner.APART:
            self.function.attributes.add("noinline")
            self.function.attributes.alignstack = 32  # or half of the spilled lanes straddle a line

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        """numba first looks for a special case for constants, though only a power has one."""
        if operation is operator.pow:
            return super().lower_binop(result, expression, operation)
        function, given = _typing().resolve_value_type(operation), self.fndesc.calltypes[expression]
        exact = _typing().resolve_function_type(function, given.args, {})
        operands = [
            self._cast_var(operand, kind)
            for operand, kind in zip((expression.lhs, expression.rhs), given.args, strict=True)
        ]
        value = self.context.get_function(function, exact)(self.builder, operands)
        return self.context.cast(self.builder, value, given.return_type, result)

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        """Without measuring it for a debugger."""
        return cgutils.alloca_once(self.builder, kind, name=name)

    def lower_block(self, block: Any) -> None:
        begun = {label for label, made in self.blkmap.items() if made.instructions}
        current = self.builder.block
        super().lower_block(block)
        if any(to in begun or self.blkmap[to] is current for to in block.terminator.get_targets()):
            self.builder.block.terminator.set_metadata("llvm.loop", self._short_loop)

    @functools.cached_property
    def _short_loop(self) -> Any:
        rolled = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        narrow = self.module.add_metadata(["llvm.loop.isvectorized", cgutils.int32_t(1)])
        loop = self.module.add_metadata([rolled, narrow])
        loop.operands = (loop, rolled, narrow)  # LLVM knows a loop's hints by their naming it
        return loop

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op not in ("getattr", "getitem"):
            return super().lower_expr(result, expression)
        field = expression.attr if expression.op == "getattr" else ""
        with self._accessing(expression.value, field):
            return super().lower_expr(result, expression)

    def lower_inst(self, instruction: Any) -> None:
        if not isinstance(instruction, ir.SetAttr | ir.SetItem):
            super().lower_inst(instruction)
            return
        with self._accessing(instruction.target, getattr(instruction, "attr", "")):
            super().lower_inst(instruction)

    @contextlib.contextmanager
    def _accessing(self, variable: Any, field: str) -> Iterator[None]:
        kind, block = self.typeof(variable.name), self.builder.block
        before = len(block.instructions)
        yield
        region = kind.size if isinstance(kind, types.Record) else getattr(kind, "region", None)
        if region is None:
            return
        node, zero = self.module.add_metadata, cgutils.intp_t(0)
        named = node([f"{region}.{field}", node(["kernels"]), zero])
        for made in block.instructions[before:]:
            if made.opname in ("load", "store") and not isinstance(made.operands[-1], AllocaInstr):
                made.set_metadata("tbaa", node([named, named, zero]))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "kernel_lowering"
    lowering_class = _Lower


@register_pass(mutates_CFG=True, analysis_only=False)
class _SingleAssignment(untyped_passes.ReconstructSSA):
    """This and the next are numba's, less a search for where each variable could be released."""

    _name = "kernel_ssa"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = ssa.reconstruct_ssa(state.func_ir)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _WithoutPhis(typed_passes.PreLowerStripPhis):
    _name = "kernel_strip_phis"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = self._strip_phi_nodes(state.func_ir)
        return True


# The rest are for closures, exceptions, array expressions and reference counts. Kernels have none.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.GenericRewrites,
    _SingleAssignment,
    typed_passes.NopythonTypeInference,
    _WithoutPhis,
    _Lowering,
    typed_passes.NoPythonBackend,
)


@functools.cache
def translate(function: Callable[..., Any], arguments: tuple[Any, ...], manner: Manner) -> Any:
    """numba's result for a function with these types of argument. It has no machine code."""
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", manner is Manner.INLINED
    target = cpu_target.target_context
    library = _Unlinked(target.codegen(), function.__qualname__)
    library.manner = manner
    with _without_collection():
        return compiler.compile_extra(
            _typing(), target, function, arguments, None, flags, {}, library, _Pipeline
        )


def call(context: Any, builder: Any, helper: Any, arguments: Any) -> Any:
    """Without the dozen instructions with which numba would ask whether it raised an exception."""
    signature, callee = helper.signature, context.declare_function(builder.module, helper.fndesc)
    context.add_linking_libs([helper.library])
    result, no_error = callee.args[:2]
    answer = cgutils.alloca_once(builder, result.type.pointee)
    given = context.get_arg_packer(signature.args).as_arguments(builder, arguments)
    builder.call(callee, [answer, no_error.type(None), *given])
    return context.get_returned_value(builder, signature.return_type, builder.load(answer))


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects and keeps them, so a search for garbage is wasted."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        manager = PassManager("kernel")
        for step in _PASSES:
            manager.add_pass(step)
        manager.finalize()
        return [manager]


class _Typing:
    """numba's rules for types, but each question is answered once."""

    def __init__(self) -> None:
        self._answers: dict[Any, Any] = {}
        self.resolve_getattr = functools.cache(cpu_target.typing_context.resolve_getattr)

    def __getattr__(self, name: str) -> Any:
        return getattr(cpu_target.typing_context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if key not in self._answers:
            resolve = cpu_target.typing_context.resolve_function_type
            self._answers[key] = resolve(function, arguments, keywords)
        return self._answers[key]


_typing = functools.cache(_Typing)


class _Unlinked(JITCodeLibrary):
    """One helper's code, as it was translated, and the libraries of what it calls."""

    manner: Manner

    def add_llvm_module(self, module: Any) -> None:
        self._final_module = module

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """What an ordinary numba function that calls this helper is given."""
        whole = self._final_module.clone()
        own = {function.name for function in whole.functions if not function.is_declaration}
        for module in self._called(set()):
            whole.link_in(module, preserve=True)
        for function in whole.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr" if function.name in own else "internal"
        return whole

    def _called(self, seen: set[Any]) -> Iterator[Any]:
        for library in self._linking_libraries:
            if library in seen:
                continue
            seen.add(library)
            if isinstance(library, _Unlinked):
                yield library._final_module
                yield from library._called(seen)
            else:
                yield library._get_module_for_linking()
