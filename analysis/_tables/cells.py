"""Trials collapsed to their distinct design points, so that replicates cost nothing to fit."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._tables.trials import Trials


class Design(NamedTuple):
    """The conditions in some cages."""

    offered: Floats
    predators: Floats
    duration: Floats


@dataclass(frozen=True)
class Cells:
    """One entry per design point, sorted, so that the order of the rows cannot matter."""

    offered: Floats
    predators: Floats
    duration: Floats
    cages: Floats
    mean: Floats  # kills per cage
    scatter: Floats  # sum of squares of the kills about that mean

    def __len__(self) -> int:
        return self.offered.size

    @property
    def design(self) -> Design:
        return Design(self.offered, self.predators, self.duration)

    def thinned(self, most: int) -> "Cells":
        """At most `most` cells, spread evenly over the design."""
        kept = np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int)
        return Cells(*(getattr(self, column.name)[kept] for column in fields(self)))


def collapse(trials: Trials) -> Cells:
    """Group the trials by prey offered, predators and duration."""
    design = Design(trials.offered, trials.predators, trials.duration)
    cell = np.zeros(trials.eaten.size, dtype=np.int64)
    for column in design:
        codes, levels = pd.factorize(column, sort=True)
        cell, _ = pd.factorize(cell * len(levels) + codes, sort=True)
    cages = np.bincount(cell).astype(float)
    member = np.empty(cages.size, dtype=np.int64)
    member[cell] = np.arange(cell.size)
    mean = np.bincount(cell, trials.eaten) / cages
    scatter = np.bincount(cell, (trials.eaten - mean[cell]) ** 2).astype(float)
    offered, predators, duration = (column[member] for column in design)
    return Cells(offered, predators, duration, cages, mean, scatter)
