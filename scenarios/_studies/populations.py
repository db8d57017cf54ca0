"""Populations in numbers, gathered a few trials at a time.

The trial is the unit, and one that stopped early is set apart.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from abm import Cage
from analysis.internal import Tally, value_at

from .._format.scenario import Scenario, Treatment
from .._runner.columns import STOPPED, filled_the_memory, kills_column, ran_to_the_end
from .._runner.playing import Tables
from .._runner.tables import Rows
from .treatments import Effect, Mean, effects, factors

MOST_COMPARED = 4  # groups or species, in the short answer
_MOST_STOPPED = 10  # that are drawn
_DRIFT = 0.1  # a smaller change between the last two quarters, as a share of the mean, is let pass


class LongRun(NamedTuple):
    """Of the counts in the second half of each finished trial."""

    mean: float
    margin: float  # half the 95% interval; NaN with one trial
    cv: float  # over time, within a trial
    lowest: float
    highest: float
    trend: int  # the sign of a clear change from the third quarter to the last, or 0


class Loss(NamedTuple):
    """A species, or one of its groups, of which some trials had none left at the end."""

    population: "Population"
    name: str
    groups: list[str]
    trials: int
    times: Tally | None  # of the first census with none, if that is known in all those trials


class Populations(NamedTuple):
    """What a run finds of its populations.

    Attributes:
        every: One for each treatment that has a trial. None without a census or a life cycle.
        central: Whether the run is about numbers over time, and not a feeding trial in which a
            few also die.
        life_cycle: Whether any animal can be born, grow or die, other than by being eaten.
        emptied: Groups that ended empty while their species lived on, which is no extinction.
        effects: Of the treatments on the long-run numbers, if the groups are few and can breed.
    """

    every: list["Population"]
    central: bool
    life_cycle: bool
    extinctions: list[Loss]
    emptied: list[Loss]
    effects: list[Effect]


def follow(tables: Tables) -> Populations:
    cages, every = tables.scenario.treatments, []
    central = any(map(_is_about_numbers, cages))
    lives = any(map(_has_life_cycle, cages))
    if lives or any(cage.census_every for cage in cages):
        by_label = {cage.label: Population(cage) for cage in cages}
        for label, rows in tables.stream("trials"):
            by_label[label].add_trials(rows)
        for label, rows in tables.stream("census"):
            by_label[label].add_census(rows)
        for label, rows in tables.stream("sizes"):
            by_label[label].add_sizes(rows)
        every = [population for population in by_label.values() if population.trials]
    extinctions = [loss for population in every for loss in population.extinctions()]
    emptied = [loss for population in every for loss in population.emptied()]
    found = list(_long_run_effects(tables.scenario, every)) if central else []
    return Populations(every, central, lives, extinctions, emptied, found)


def _is_about_numbers(cage: Cage) -> bool:
    """A feeding trial stays one, though its animals are counted on the way and some of them die."""
    develops = cage.calendar or any(g.matures or g.growth for g in cage.groups.values())
    unfed = _has_life_cycle(cage) and not any(cage.feeding_links())
    return cage.can_multiply or bool(cage.census_every and (develops or unfed))


def _long_run_effects(scenario: Scenario, every: Sequence["Population"]) -> Iterator[Effect]:
    from scipy.special import stdtrit

    groups = list(dict.fromkeys(name for p in every for name in p.changing))
    if len(groups) > MOST_COMPARED or not all(p.cage.can_multiply for p in every):
        return
    design = factors(scenario)
    for name in groups:
        means = {
            p.cage.label: Mean(
                run.mean, run.margin / stdtrit(p.finished - 1, 0.975), p.finished - 1
            )
            for p in every
            if name in p.cage.groups and (run := p.long_run(name))
        }
        yield from effects("numbers", (name,), means, design)


def _has_life_cycle(cage: Cage) -> bool:
    lives = any(g.mortality or g.matures or g.growth for g in cage.groups.values())
    return lives or cage.can_multiply or bool(cage.calendar)


def species_of(cage: Cage) -> dict[str, list[str]]:
    species: dict[str, list[str]] = {}
    for name, group in cage.groups.items():
        species.setdefault(group.species or name, []).append(name)
    return species


class Population:
    """One treatment's trials, then their census and sizes, gathered a chunk at a time.

    Attributes:
        flows: By group, each of `flows_of` summed over the finished trials.
        first_stopped: The rows of the first few trials that stopped, by replicate.
        sizes: By species, the animals of the finished trials at each mass and time.
    """

    def __init__(self, cage: Treatment) -> None:
        self.cage, self._species = cage, species_of(cage)
        units = [*map(tuple, self._species.values()), *((name,) for name in cage.groups)]
        self.trials = self.finished = 0
        self.flows: dict[str, Counter[str]] = {name: Counter() for name in cage.groups}
        self._lost = dict.fromkeys(units, 0)  # the trials that ended with none, having had some
        self._emptied: set[str] = set()  # lost in a trial in which their species lived on
        self.stopped_at, self._stopped = Tally(), Tally()  # their times, and their replicates
        self.first_stopped: dict[int, dict[str, Any]] = {}
        self.census = Census(cage, units) if cage.census_every else None
        self.sizes: dict[str, Tally] = {}
        self._changing: set[str] = set()

    @property
    def stopped(self) -> int:
        return self.trials - self.finished

    @property
    def out_of_memory(self) -> bool:
        """Whether that is what stopped its trials, and not the cage's limit on animals."""
        return any(filled_the_memory(self.cage, row) for row in self.first_stopped.values())

    @property
    def changing(self) -> list[str]:
        """The groups that any animal joined or left for good, in any trial."""
        return [name for name in self.cage.groups if name in self._changing]

    def long_run(self, name: str) -> LongRun | None:
        return self.census.long_run(name) if self.census else None

    def extinctions(self) -> Iterator[Loss]:
        for species, groups in self._species.items():
            if self._lost[tuple(groups)] and self._changing.intersection(groups):
                yield self._loss(species, groups)

    def emptied(self) -> Iterator[Loss]:
        for groups in self._species.values():
            yield from (self._loss(n, [n]) for n in groups if n in self._emptied & self._changing)

    def _loss(self, name: str, groups: list[str]) -> Loss:
        trials = self._lost[tuple(groups)]
        times = self.census.gone_by[tuple(groups)] if self.census else None
        return Loss(self, name, groups, trials, times if times and len(times) == trials else None)

    def add_trials(self, rows: Rows) -> None:
        finished = ran_to_the_end(rows)
        self.trials += len(finished)
        self.finished += int(finished.sum())
        if not finished.all():
            self._add_stopped({name: column[~finished] for name, column in rows.items()})
        had, ended = {}, {}
        for name in self.cage.groups:
            flows = flows_of(self.cage, name, rows)
            self.flows[name].update({key: int(flow[finished].sum()) for key, flow in flows.items()})
            had[name] = sum(flows[key] for key in ("Start", "Born", "Stocked", "Matured in"))
            ended[name] = flows["End"]
            flows["Eaten"] = flows["Eaten"] - flows.pop("Replaced")
            if any(flow.any() for key, flow in flows.items() if key not in ("Start", "End")):
                self._changing.add(name)
        lost = {}
        for groups in self._lost:
            some, left = (np.any([each[name] for name in groups], axis=0) for each in (had, ended))
            lost[groups] = finished & some & ~left
            self._lost[groups] += int(lost[groups].sum())
        for groups in map(tuple, self._species.values()):
            self._emptied |= {name for name in groups if (lost[name,] & ~lost[groups]).any()}

    def _add_stopped(self, rows: Rows) -> None:
        self.stopped_at.add(rows[STOPPED])
        self._stopped.add(rows["replicate"])
        for k, replicate in enumerate(rows["replicate"][: _MOST_STOPPED - len(self.first_stopped)]):
            self.first_stopped[replicate] = {name: column[k] for name, column in rows.items()}

    def add_census(self, rows: Rows) -> None:
        assert self.census is not None
        self.census.add(rows, self._of_finished(rows), self.first_stopped)

    def add_sizes(self, rows: Rows) -> None:
        finished = self._of_finished(rows)
        for species, groups in self._species.items():
            own = finished & np.isin(rows["group"], groups)
            grams, hours, counts = (rows[name][own] for name in ("from_g", "time_h", "count"))
            self.sizes.setdefault(species, Tally(2)).add(grams, hours, repeats=counts)

    def _of_finished(self, rows: Rows) -> Any:
        (stopped,), replicates = self._stopped.columns, rows["replicate"]
        return stopped.searchsorted(replicates) == stopped.searchsorted(replicates, "right")


def flows_of(cage: Cage, name: str, trials: Rows) -> dict[str, Any]:
    """By trial: the group's start, what added to it, what took from it, and its end."""
    nothing = np.zeros(len(trials["replicate"]), int)

    def total(*columns: str) -> Any:
        return sum((trials[column] for column in columns if column in trials), nothing)

    eaten = total(*(kills_column(eater, name) for eater in cage.feeding))
    younger = [n for n, g in cage.groups.items() if g.matures and g.matures.into == name]
    return {
        "Start": total(f"{name}_start"),
        "Born": total(f"{name}_born"),
        "Stocked": total(f"{name}_stocked"),
        "Replaced": eaten if cage.groups[name].replace else nothing,
        "Matured in": total(*(f"{n}_matured" for n in younger)),
        "Matured out": total(f"{name}_matured"),
        "Eaten": eaten,
        "Died": total(f"{name}_died"),
        "Harvested": total(f"{name}_harvested"),
        "End": total(f"{name}_end"),
    }


class Census:
    """Of the finished trials, but for `cut_short`.

    Attributes:
        gone_by: For each of `units`, in the trials that lost it, the census after its last.
        cut_short: The counts of some trials that stopped, by replicate and group.
    """

    def __init__(self, cage: Cage, units: Iterable[tuple[str, ...]]) -> None:
        self.times = np.array(cage.census_times())
        self.gone_by = {groups: Tally() for groups in units}
        self.cut_short: dict[int, dict[str, list[int]]] = {}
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
            kept = self.cut_short.setdefault(replicate, defaultdict(list))
            for name in self._counts:
                kept[name] += rows[name][own].tolist()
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
