"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no reference counting, which would otherwise cost more than
# the work of an event each time that the cage is handed to a helper.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy"}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def kernel(function: F) -> F:
    """A helper that only other kernels may call."""
    return _helper(function, forceinline=False)  # or it would inherit its first caller's


def inlined(function: F) -> F:
    """A helper on the path of every event, compiled into its caller."""
    return _helper(function, forceinline=True)


def spliced(function: F) -> F:
    """A helper with one caller and much beneath it, which is then optimised once, not twice."""
    return _helper(function, inline="always")


def _helper(function: F, **options: Any) -> F:
    """numba would compile it anew for each width of integer, and each constant, that it is given.

    Its annotations are used to make those one compilation.
    """
    helper = numba.njit(**_HELPER, **options)(function)
    if resolve := getattr(helper, "get_call_template", None):  # absent with NUMBA_DISABLE_JIT
        wanted = [_SCALARS.get(hint) for hint in function.__annotations__.values()]
        helper.get_call_template = lambda given, keywords: resolve(
            tuple(want or each for want, each in zip(wanted, given, strict=False)), keywords
        )
    return helper


def entry(function: F) -> F:
    """A kernel that Python calls, cached on disk.

    numba only notices edits to the file of the cached function itself, but it does key its cache
    on a closure's contents. An entry point therefore closes over `source_hash()`.
    """
    try:
        return numba.njit(**_OPTIONS, cache=True)(function)
    except RuntimeError:  # neither the package folder nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)


def source_hash() -> str:
    """A digest of every kernel's source. It changes whenever the engine might."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
