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


def kernel(function: F) -> F:
    """A helper that only other kernels may call."""
    return numba.njit(**_HELPER)(function)


def inlined(function: F) -> F:
    """A helper on the path of every event, compiled into its caller."""
    return numba.njit(**_HELPER, forceinline=True)(function)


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
