"""All roots of many functions of one variable, found together."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from analysis._arrays import Floats

Rows = NDArray[np.intp]
Family = Callable[[Rows, Floats], Floats]


def all_roots(family: Family, grid: Floats) -> tuple[Rows, Floats]:
    """The roots of `family(row, x)` within each row of `grid`, as rows and places, in order.

    Two roots within one step of the grid give no change of sign. They leave a dip towards zero,
    so the point at each dip is first moved to the dip's bottom.
    """
    grid = grid.copy()
    values = family(np.arange(len(grid))[:, None], grid)
    side = np.sign(values[:, 1:-1])
    left, here, right = side * values[:, :-2], side * values[:, 1:-1], side * values[:, 2:]
    rows, before = np.nonzero((here < left) & (here <= right))
    if rows.size:
        sign = side[rows, before]
        bottom = _lowest(lambda x: sign * family(rows, x), *grid[rows, [before, before + 2]])
        grid[rows, before + 1], values[rows, before + 1] = bottom, family(rows, bottom)

    above = values > 0
    rows, before = np.nonzero(above[:, :-1] != above[:, 1:])
    low, high = grid[rows, before], grid[rows, before + 1]
    for _ in range(60):
        middle = (low + high) / 2
        onward = (family(rows, middle) > 0) == above[rows, before]
        low, high = np.where(onward, middle, low), np.where(onward, high, middle)
    return rows, (low + high) / 2


def _lowest(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    for _ in range(32):
        first, second = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
        falling = function(first) > function(second)
        low, high = np.where(falling, first, low), np.where(falling, high, second)
    return (low + high) / 2
