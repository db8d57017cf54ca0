"""Arrays of records, from a class whose annotations name the fields."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LINE = 64  # bytes that the processor fetches at once


def records(struct: type, shape: int | tuple[int, ...]) -> Any:
    """A zeroed array of records with the fields of `struct`."""
    dtype = dtype_of(struct)
    size = dtype.itemsize * math.prod(shape if isinstance(shape, tuple) else (shape,))
    return np.recarray(shape, dtype, aligned(size).data)


def aligned(size: int) -> NDArray[np.uint8]:
    """Zeroed bytes that begin on one of the processor's lines."""
    memory = np.zeros(size + _LINE, np.uint8)
    return memory[-memory.ctypes.data % _LINE :][:size]


@functools.cache
def dtype_of(struct: type) -> np.dtype[Any]:
    fields = [
        (name, getattr(hint, "__metadata__", [hint])[0])
        for part in reversed(struct.__mro__[:-1])
        for name, hint in part.__annotations__.items()
    ]
    return np.dtype((np.record, np.dtype(fields, align=True)))
