"""Populations in numbers. The trial is the unit, and one that stopped early is set apart."""

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from abm import Cage
from analysis.internal import Tally

from .._format.scenario import Treatment
from .._runner.columns import STOPPED, kills_column, ran_to_the_end
from .._runner.tables import Rows
from .population_census import Census, LongRun

if TYPE_CHECKING:
    from .._api.result import Result

_MOST_STOPPED = 10  # that are drawn


def has_life_cycle(cage: Cage) -> bool:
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
        lost: For a group or a whole species, the trials that finished with none, having had some.
        emptied: The groups that were lost in a trial in which their species lived on.
        first_stopped: The rows of the first few trials that stopped, by replicate.
        sizes: By species, the animals of the finished trials at each mass and time.
    """

    def __init__(self, cage: Treatment) -> None:
        self.cage, self._species = cage, species_of(cage)
        units = [*map(tuple, self._species.values()), *((name,) for name in cage.groups)]
        self.trials = self.finished = 0
        self.flows: dict[str, Counter[str]] = {name: Counter() for name in cage.groups}
        self.lost = dict.fromkeys(units, 0)
        self.emptied: set[str] = set()
        self.stopped_at, self._stopped = Tally(), Tally()  # their times, and their replicates
        self.first_stopped: dict[int, dict[str, Any]] = {}
        self.census = Census(cage, units) if cage.census_every else None
        self.sizes: dict[str, Tally] = {}
        self._changing: set[str] = set()

    @property
    def stopped(self) -> int:
        return self.trials - self.finished

    @property
    def changing(self) -> list[str]:
        """The groups that any animal joined or left for good, in any trial."""
        return [name for name in self.cage.groups if name in self._changing]

    def long_run(self, name: str) -> LongRun | None:
        return self.census.long_run(name) if self.census else None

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
        for groups in self.lost:
            some, left = (np.any([each[name] for name in groups], axis=0) for each in (had, ended))
            lost[groups] = finished & some & ~left
            self.lost[groups] += int(lost[groups].sum())
        for groups in map(tuple, self._species.values()):
            self.emptied |= {name for name in groups if (lost[name,] & ~lost[groups]).any()}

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
        "Replaced": eaten * cage.groups[name].replace,
        "Matured in": total(*(f"{n}_matured" for n in younger)),
        "Matured out": total(f"{name}_matured"),
        "Eaten": eaten,
        "Died": total(f"{name}_died"),
        "Harvested": total(f"{name}_harvested"),
        "End": total(f"{name}_end"),
    }


def populations(result: "Result") -> list[Population]:
    """One for each treatment that has a trial."""
    every = {cage.label: Population(cage) for cage in result.scenario.treatments}
    for label, rows in result._stream("trials"):
        every[label].add_trials(rows)
    for label, rows in result._stream("census"):
        every[label].add_census(rows)
    for label, rows in result._stream("sizes"):
        every[label].add_sizes(rows)
    return [population for population in every.values() if population.trials]
