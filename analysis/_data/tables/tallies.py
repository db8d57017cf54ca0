"""Rows that each stand for several alike. Counts are discrete, so a long table has few kinds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats, Indices

# A column under this key, which no file can have, says how many cages each row stands for.
REPEATS = object()


class Tally:
    """The distinct rows among all that were added, in order, and how often each came."""

    def __init__(self, width: int = 1) -> None:
        self._parts = [np.zeros((width + 1, 0))]
        self._waiting = 0

    def add(self, *columns: ArrayLike, repeats: ArrayLike = 1) -> None:
        self._parts.append(np.array(np.broadcast_arrays(*columns, repeats), float))
        self._waiting += self._parts[-1].shape[1]
        if self._waiting > self._parts[0].shape[1]:  # so that a long tally is seldom sorted
            self._merged()

    @property
    def columns(self) -> Floats:
        return self._merged()[:-1]

    @property
    def repeats(self) -> Floats:
        return self._merged()[-1]

    def __len__(self) -> int:
        return int(self.repeats.sum())

    def table(self, names: Sequence[str]) -> pd.DataFrame:
        """A table that `fit` and `type_test` read as if it held every row."""
        return pd.DataFrame(dict(zip((*names, REPEATS), self._merged(), strict=True)))

    def mean(self) -> float:
        """This, `sd` and `quantile` are of the first column."""
        return float(np.average(self.columns[0], weights=self.repeats))

    def sd(self) -> float:
        squares = self.repeats * (self.columns[0] - self.mean()) ** 2
        return float(np.sqrt(squares.sum() / (len(self) - 1)))

    def quantile(self, share: ArrayLike) -> Any:
        return quantile(self.columns[0], self.repeats, share)

    def _merged(self) -> Floats:
        if len(self._parts) > 1:
            rows = np.hstack(self._parts)
            _, member, repeats = distinct(list(rows[:-1]), rows[-1])
            self._parts, self._waiting = [np.vstack([rows[:-1, member], repeats])], 0
        return self._parts[0]


def distinct(
    columns: Sequence[Floats | Indices], repeats: Floats | None = None
) -> tuple[Indices, Indices, Floats]:
    """Each row's rank among the distinct rows; and for each of those, a member and a count."""
    rank = np.zeros(columns[0].size, dtype=np.int64)
    for column in (column for column in columns if (column != column[:1]).any()):
        codes, levels = pd.factorize(column, sort=True)
        rank, _ = pd.factorize(rank * len(levels) + codes, sort=True)
    counts = np.bincount(rank, repeats).astype(float)
    member = np.empty(counts.size, dtype=np.int64)
    member[rank] = np.arange(rank.size)
    return rank, member, counts


def row_at(repeats: ArrayLike, places: ArrayLike) -> Indices:
    """Which row would be at each place, were every repeat written out."""
    return np.searchsorted(np.cumsum(np.asarray(repeats)), np.asarray(places), side="right")


def value_at(values: Floats, repeats: Floats, places: Any) -> Any:
    """The same for values, with a straight line between whole places."""
    low, high = (values[row_at(repeats, whole(places))] for whole in (np.floor, np.ceil))
    return low + (high - low) * (places % 1)


def quantile(values: Floats, repeats: Floats, share: ArrayLike) -> Any:
    """What `np.quantile` would give, were every repeat written out."""
    order = np.argsort(values)
    return value_at(values[order], repeats[order], np.multiply(share, repeats.sum() - 1))
