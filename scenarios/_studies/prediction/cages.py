"""The cages of an experiment, as a prediction sees them."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.internal import Flags, Floats, Indices


@dataclass(frozen=True)
class Cages:
    """Arrays have an axis of cages. `offered` has a second, of prey classes."""

    offered: Floats
    predators: Floats
    duration: Floats
    size: Floats  # of the arena, or 1 if that is not known
    replaced: bool

    def __len__(self) -> int:
        return len(self.predators)

    @property
    def classes(self) -> int:
        return self.offered.shape[1]

    @property
    def columns(self) -> Floats:
        return np.column_stack([self.predators, self.duration, self.size, self.offered])

    def take(self, rows: Flags | Indices) -> "Cages":
        names = ("offered", "predators", "duration", "size")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def distinct(self) -> tuple["Cages", Indices]:
        """The different cages, sorted, and the place of each row among them."""
        _, first, place = np.unique(self.columns, axis=0, return_index=True, return_inverse=True)
        return self.take(first), place.ravel()


@dataclass(frozen=True)
class Observed:
    """Real trials, sorted so that the order of a file's rows cannot matter."""

    cages: Cages  # the distinct ones
    of_row: Indices
    kills: Floats  # by row and prey class

    @classmethod
    def of(cls, rows: Cages, kills: Floats) -> "Observed":
        cages, of_row = rows.distinct()
        order = np.lexsort((*kills.T, of_row))
        return cls(cages, of_row[order], kills[order])

    @property
    def rows(self) -> Cages:
        return self.cages.take(self.of_row)

    @property
    def repeats(self) -> Indices:
        return np.bincount(self.of_row)

    @property
    def means(self) -> Floats:
        """By cage and prey class."""
        sums = [np.bincount(self.of_row, column) for column in self.kills.T]
        return np.transpose(sums) / self.repeats[:, None]
