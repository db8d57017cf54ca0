"""Trials collapsed to their distinct design points, so that replicates cost nothing to fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from analysis._arrays import Floats, Indices
from analysis._data.tables.tallies import distinct
from analysis._data.tables.trials import Trials

if TYPE_CHECKING:
    from scipy.sparse import csr_array

T = TypeVar("T")


class Design(NamedTuple):
    """The conditions in some cages."""

    offered: Floats
    predators: Floats
    duration: Floats
    covariates: Mapping[str, Floats] = {}

    def take(self, rows: Indices) -> "Design":
        covariates = {name: column[rows] for name, column in self.covariates.items()}
        return Design(self.offered[rows], self.predators[rows], self.duration[rows], covariates)


class Sample(NamedTuple):
    """What a likelihood is summed over. Resamples add a leading axis to the last two."""

    design: Design
    eaten: Floats
    cages: Floats

    def thinned(self, most: int) -> "Sample":
        """At most `most` entries, spread evenly over the design."""
        if self.eaten.size <= most:
            return self
        kept = np.linspace(0, self.eaten.size - 1, most).round().astype(np.int64)
        return Sample(self.design.take(kept), self.eaten[kept], self.cages[kept])


@dataclass(frozen=True)
class Cells:
    """One entry per design point, sorted, so that the order of the rows cannot matter."""

    design: Design
    cages: Floats
    mean: Floats  # kills per cage
    scatter: Floats  # sum of squares of the kills about that mean
    trials: Trials
    of_trial: Indices

    @property
    def crowding(self) -> Floats:
        """The density that one animal makes in each cell, relative to the trials' `arena`."""
        arena = self.trials.arena
        return np.ones(len(self)) * (arena.crowding(self.design.covariates) if arena else 1.0)

    def __len__(self) -> int:
        return self.cages.size

    @cached_property
    def outcomes(self) -> tuple[Sample, Indices]:
        """The distinct pairs of design point and count, in order, and the cell of each."""
        if self.trials.within is not None:
            return self._stand_ins()
        _, member, cages = distinct([self.of_trial, self.trials.eaten], self.trials.repeats)
        cell = self.of_trial[member]
        return Sample(self.design.take(cell), self.trials.eaten[member], cages), cell

    def _stand_ins(self) -> tuple[Sample, Indices]:
        """For means: two amounts above zero in each cell, weighted to give its mean and scatter."""
        cell, grew = np.repeat(np.arange(len(self)), 2), self.trials.growth
        mean = self.design.offered - self.mean if grew else self.mean
        spread = np.divide(self.scatter / self.cages, mean**2, np.zeros(len(self)), where=mean > 0)
        ratio = 1 + spread / 2 + np.sqrt(spread + spread**2 / 4)
        amounts = np.column_stack([mean / ratio, mean * ratio]).ravel()
        cages = (np.column_stack([ratio * self.cages, self.cages]) / (1 + ratio[:, None])).ravel()
        design = self.design.take(cell)
        return Sample(design, design.offered - amounts if grew else amounts, cages), cell

    def distinct_cages(self) -> tuple["csr_array", Floats]:
        """Which `outcomes` each distinct cage holds, as a row of ones; and how many are alike.

        A cage holds one outcome, or with several prey classes one for each that was offered.
        """
        from scipy.sparse import csr_array, eye_array

        cages = self.outcomes[0].cages
        if self.trials.cage is None:
            return eye_array(cages.size, format="csr"), cages
        outcome = distinct([self.of_trial, self.trials.eaten])[0]
        cage = np.unique(self.trials.cage, return_inverse=True)[1]
        place = self.trials.covariates["class"].astype(int)
        held = np.full((place.max() + 1, cage.max() + 1), -1)
        held[place, cage] = outcome
        _, member, alike = distinct(list(held))
        places, rows = np.nonzero(held[:, member] >= 0)
        ones = (np.ones(rows.size), (rows, held[places, member[rows]]))
        return csr_array(ones, shape=(member.size, cages.size)), alike

    def companions(self) -> tuple[Indices, Indices, Floats]:
        """Pairs of cells that were counted in the same cages, and their sums of cross-products."""
        cage = self.trials.cage
        assert cage is not None
        order = np.lexsort((self.of_trial, cage))
        cage, cell = cage[order], self.of_trial[order]
        deviation = self.trials.eaten[order] - self.mean[cell]
        place = np.arange(cage.size) - np.searchsorted(cage, cage)
        first, second = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for early, late in combinations(range(place.max() + 1), 2):
            second.append(np.flatnonzero(place == late))
            first.append(second[-1] - (late - early))
        one, other = np.concatenate(first), np.concatenate(second)
        pair, member, _ = distinct([cell[one], cell[other]])
        products = np.bincount(pair, deviation[one] * deviation[other]).astype(float)
        return cell[one][member], cell[other][member], products


def collapse(trials: Trials) -> Cells:
    """Group the trials by prey offered, predators, duration and covariates."""
    return collapse_alike([trials])[0]


def collapse_alike(alike: Sequence[Trials]) -> list[Cells]:
    """For experiments that differ only in their kills."""
    first, found = alike[0], []
    design = Design(first.offered, first.predators, first.duration, first.covariates)
    cell, member, cages = distinct([*design[:3], *design.covariates.values()], first.repeats)
    design = design.take(member)
    for trials in alike:
        mean = np.bincount(cell, trials.repeats * trials.eaten) / cages
        scatter = np.bincount(cell, trials.repeats * (trials.eaten - mean[cell]) ** 2).astype(float)
        if trials.within is not None:
            scatter += np.bincount(cell, trials.within)
        found.append(Cells(design, cages, mean, scatter, trials, cell))
    return found


def stacked(alike: Sequence[Cells]) -> Cells:
    """The means and scatters get a leading axis, of experiments. The trials are the first's."""
    mean, scatter = np.array([c.mean for c in alike]), np.array([c.scatter for c in alike])
    return replace(alike[0], mean=mean, scatter=scatter)


def by_design(
    experiments: Sequence[Trials], work: Callable[[list[Trials]], Sequence[T]], most: int = 128
) -> list[T]:
    """A result for each. `work` gets up to `most` at a time, which differ only in their kills."""
    places: dict[Any, list[int]] = {}
    for k, t in enumerate(experiments):
        plain = t.within is None and t.cage is None and not (t.clusters or t.covariates or t.growth)
        conditions = (t.offered, t.predators, t.duration, t.repeats)
        key = (t.replaced, *(column.tobytes() for column in conditions)) if plain else k
        places.setdefault(key, []).append(k)
    found: dict[int, T] = {}
    for alike in places.values():
        for some in (alike[k : k + most] for k in range(0, len(alike), most)):
            found.update(zip(some, work([experiments[k] for k in some]), strict=True))
    return [found[k] for k in range(len(experiments))]
