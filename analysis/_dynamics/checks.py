"""Checks on the numbers that a user passes to either model."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._errors import DataError


def number(name: str, value: object, *, zero: bool = True, most: float = math.inf) -> float:
    """A finite number from 0 to `most`. `zero` says whether 0 itself is allowed."""
    if isinstance(value, Real) and not isinstance(value, bool):
        amount = float(value)
        if math.isfinite(amount) and 0 <= amount <= most and (zero or amount > 0):
            return amount
    wanted = "of 0 or more" if zero else "above 0"
    wanted += f", and at most {most:,g}" if most < math.inf else ""
    shown = value if isinstance(value, Real) else "blank" if value is None else repr(value)
    raise DataError(f"{name} is {shown}. Give a number {wanted}.")


def numbers(
    name: str, values: ArrayLike, longest: int, *, zero: bool = True, most: float = math.inf
) -> Floats:
    """One number or a flat list of them, each checked as by `number`."""
    items = np.atleast_1d(np.asarray(values, dtype=object))
    if items.ndim > 1 or not 0 < items.size <= longest:
        raise DataError(
            f"{name} has {items.size:,} values. Give a flat list of 1 to {longest:,} numbers."
        )
    return np.array([number(f"A value of {name}", item, zero=zero, most=most) for item in items])


def whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, Real) and least <= float(value) <= most and float(value).is_integer():
        return int(float(value))
    raise DataError(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
