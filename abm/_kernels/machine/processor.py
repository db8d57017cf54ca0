"""Three things that a processor does well, and that numba has no words for."""

# mypy: disable-error-code="untyped-decorator"

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

T = TypeVar("T")


def choose(condition: bool, if_true: T, if_false: T) -> T:
    """A choice that is as good as a coin toss, and so must not be compiled to a branch."""
    return if_true if condition else if_false


def lowest_bit(word: Any) -> int:
    """The position of the lowest bit that is set."""
    return (int(word) & -int(word)).bit_length() - 1


def prefetch(array: Any, index: int, byte: int) -> None:
    """Start fetching the memory that lies `byte` bytes into an item of one of the cage's arrays."""


@type_callable(choose)
def _type_choose(_: Any) -> Any:
    return lambda condition, if_true, if_false: if_true if if_true == if_false else None


@lower_builtin(choose, types.boolean, types.Any, types.Any)
def _choose(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    chosen = builder.select(*arguments)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@type_callable(lowest_bit)
def _type_lowest_bit(_: Any) -> Any:
    return lambda word: types.int64(types.uint64)


@lower_builtin(lowest_bit, types.uint64)
def _lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.true_bit)


@type_callable(prefetch)
def _type_prefetch(_: Any) -> Any:
    return lambda array, index, byte: types.none(array, types.intp, types.intp)


@lower_builtin(prefetch, types.Any, types.intp, types.intp)
def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, index, byte = arguments
    item = builder.bitcast(builder.gep(builder.extract_value(span, 0), [index]), cgutils.voidptr_t)
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [builder.gep(item, [byte]), word(0), word(3), word(1)])
    return context.get_dummy_value()
