"""How kernels are compiled. A helper stays a plain function, which numba is taught to call."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from .cache import CheckedCache
from .pipeline import Manner, call, translate

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no reference counting, which would otherwise cost more than
# the work of an event each time that the cage is handed to a helper.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def kernel(function: F) -> F:
    """A helper for other kernels to call. It cannot raise an exception."""
    return _helper(function, Manner.AS_LLVM_SEES_FIT)


def inlined(function: F) -> F:
    """A helper on the path of every event, compiled into its caller."""
    return _helper(function, Manner.INLINED)


def vectorised(function: F) -> F:
    """A helper that works on lanes. It is kept apart, and has its stack aligned for them."""
    return _helper(function, Manner.APART)


def _helper(function: F, manner: Manner) -> F:
    """Its annotations make one compilation serve every width of integer, and every constant.

    Given lanes in place of a number, it is compiled again for them.
    """
    wanted = [_SCALARS.get(hint) for hint in function.__annotations__.values()]

    class Typing(AbstractTemplate):
        key = function

        def generic(self, given: tuple[Any, ...], _: Any) -> Any:
            arguments = tuple(
                want if want and isinstance(each, types.Number | types.Boolean) else each
                for want, each in zip(wanted, given, strict=False)
            )
            return translate(function, arguments, manner).signature

    @lower_builtin(function, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call(context, builder, translate(function, signature.args, manner), arguments)

    infer_global(function, types.Function(Typing))
    return function


def entry(function: F) -> F:
    """A kernel that Python calls, cached on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    if compiled is not function:  # as it is with NUMBA_DISABLE_JIT
        # It is raised if neither the package's folder nor the user's cache folder can be written.
        with contextlib.suppress(RuntimeError):
            compiled._cache = CheckedCache(function)
    return compiled
