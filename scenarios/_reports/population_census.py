"""One treatment's counts over time, gathered a few trials at a time."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from abm import Cage
from analysis.internal import Tally, value_at

from .._runner.tables import Rows

_DRIFT = 0.1  # a smaller change between the last two quarters, as a share of the mean, is let pass


class LongRun(NamedTuple):
    """Of the counts in the second half of each finished trial."""

    mean: float
    margin: float  # half the 95% interval; NaN with one trial
    cv: float  # over time, within a trial
    lowest: float
    highest: float
    trend: int  # the sign of a clear change from the third quarter to the last, or 0


class Census:
    """Of the finished trials, but for `cut_short`.

    Attributes:
        gone_by: For each of `units`, in the trials that lost it, the census after its last.
        cut_short: The counts of some trials that stopped, by replicate and group.
    """

    def __init__(self, cage: Cage, units: Iterable[tuple[str, ...]]) -> None:
        self.times = np.array(cage.census_times())
        self.gone_by = {groups: Tally() for groups in units}
        self.cut_short: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._trials = 0
        self._late = self.times >= cage.duration / 2 * (1 - 1e-9)
        self._first: Rows = {}
        self._begun = {name: np.zeros(0, int) for name in cage.groups}  # a trial not yet all read
        self._counts = {name: Tally(2) for name in cage.groups}  # of census and count
        self._second_half = {name: _SecondHalf() for name in cage.groups}

    def add(self, rows: Rows, finished: Any, stopped: Iterable[int]) -> None:
        """`finished` marks rows, and `stopped` names the replicates to keep in `cut_short`."""
        for replicate in stopped:
            own = rows["replicate"] == replicate
            for name in self._counts:
                self.cut_short[replicate][name] += rows[name][own].tolist()
        trials, looks = {}, len(self.times)
        for name, begun in self._begun.items():
            counts = np.concatenate([begun, rows[name][finished]])
            whole = len(counts) // looks
            trials[name] = counts[: whole * looks].reshape(whole, looks)
            self._begun[name] = counts[whole * looks :].copy()
        if whole:
            self._trials += whole
            self._add_trials(trials)

    def _add_trials(self, trials: Rows) -> None:
        """Each group's counts are by trial and then census."""
        self._first = self._first or {name: counts[0].copy() for name, counts in trials.items()}
        for name, counts in trials.items():
            self._counts[name].add(np.indices(counts.shape)[1].ravel(), counts.ravel())
            self._second_half[name].add(counts[:, self._late])
        for groups, times in self.gone_by.items():
            present = np.any([trials[name] for name in groups], axis=0)
            lost = present[present.any(axis=1) & ~present[:, -1]]
            times.add(self.times[len(self.times) - lost[:, ::-1].argmax(axis=1)])

    def example(self, name: str) -> Any:
        """The counts of the first finished trial, or of the first if none finished."""
        return np.array((self._first or self.cut_short[min(self.cut_short)])[name])

    def mean(self, name: str) -> Any:
        tally = self._counts[name]
        looks, counts = tally.columns
        return np.bincount(looks.astype(int), counts * tally.repeats) / self._trials

    def quantile(self, name: str, share: float) -> Any:
        tally = self._counts[name]  # in order, with as many counts at one census as at the next
        places = np.arange(len(self.times)) * self._trials + share * (self._trials - 1)
        return value_at(tally.columns[1], tally.repeats, places)

    def long_run(self, name: str) -> LongRun | None:
        if not self._trials:
            return None
        sums, late = self._second_half[name], int(self._late.sum())
        mean, margin = sums.totals.mean(late)
        cv, trend = math.nan, 0
        if late > 1 and mean:
            cv = sums.cv / sums.occupied
            change, noise = sums.changes.mean(late // 2)
            if abs(change) > np.fmax(_DRIFT * mean, noise):
                trend = int(np.sign(change))
        looks, counts = self._counts[name].columns
        seen = counts[self._late[looks.astype(int)]]
        return LongRun(mean, margin, cv, seen.min(), seen.max(), trend)


@dataclass
class _Sums:
    """Of whole numbers. Python's are exact, so no digit is lost in the variance."""

    n: int = 0
    total: int = 0
    squares: int = 0

    def add(self, sample: Any) -> None:
        numbers = sample.tolist()
        self.n += len(numbers)
        self.total += sum(numbers)
        self.squares += sum(x * x for x in numbers)

    def mean(self, over: int) -> tuple[float, float]:
        """The mean, and half of Student's 95% interval for it, both divided by `over`."""
        from scipy.special import stdtrit

        n, margin = self.n, math.nan
        if n > 1:
            variance = (n * self.squares - self.total**2) / (n * (n - 1))
            margin = stdtrit(n - 1, 0.975) * math.sqrt(variance / n)
        return self.total / (n * over), margin / over


class _SecondHalf:
    def __init__(self) -> None:
        self.totals, self.changes = _Sums(), _Sums()
        self.cv, self.occupied = 0.0, 0  # summed over the trials that had any animals

    def add(self, counts: Any) -> None:
        self.totals.add(counts.sum(axis=1))
        if half := counts.shape[1] // 2:
            self.changes.add(counts[:, -half:].sum(axis=1) - counts[:, :half].sum(axis=1))
            occupied = counts[counts.any(axis=1)]
            self.cv += (occupied.std(axis=1, ddof=1) / occupied.mean(axis=1)).sum()
            self.occupied += len(occupied)
