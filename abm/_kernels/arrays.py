"""Arrays of records, from a class whose annotations name the fields."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LINE = 64  # bytes that the processor fetches at once
COLUMN_STRIDE = 8  # bytes from one record to the next, in `columns`


def records(struct: type, shape: int | tuple[int, ...]) -> Any:
    """A zeroed array of records with the fields of `struct`."""
    dtype = dtype_of(struct)
    size = dtype.itemsize * math.prod(shape if isinstance(shape, tuple) else (shape,))
    return np.recarray(shape, dtype, aligned(size).data)


def columns(struct: type, length: int) -> Any:
    """As `records`, but stored field by field, so that a loop over them can be vectorised.

    Every field must take `COLUMN_STRIDE` bytes. The length becomes part of the kernels' type.
    """
    dtype = _spread(struct, length)
    memory = aligned(dtype.itemsize + COLUMN_STRIDE * length)
    return np.recarray(length, dtype, memory.data, strides=(COLUMN_STRIDE,))


@functools.cache
def _spread(struct: type, length: int) -> np.dtype[Any]:
    names, formats = zip(*dtype_of(struct).descr, strict=True)
    offsets = [COLUMN_STRIDE * length * k for k in range(len(names))]
    return np.dtype((np.record, np.dtype({"names": names, "formats": formats, "offsets": offsets})))


def aligned(size: int) -> NDArray[np.uint8]:
    """Zeroed bytes that begin on one of the processor's lines."""
    memory = np.zeros(size + _LINE, np.uint8)
    return memory[-memory.ctypes.data % _LINE :][:size]


@functools.cache
def dtype_of(struct: type) -> np.dtype[Any]:
    fields = [
        (name, getattr(hint, "__metadata__", [hint])[0])
        for name, hint in struct.__annotations__.items()
    ]
    return np.dtype((np.record, np.dtype(fields, align=True)))
