"""Populations in numbers. The trial is the unit, and one that stopped early is set apart."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from abm import Cage

from .._format.scenario import Treatment
from .._running.columns import STOPPED, kills_column

if TYPE_CHECKING:
    from .._running.result import Result

_DRIFT = 0.1  # a smaller change between the last two quarters, as a share of the mean, is let pass


def has_life_cycle(cage: Cage) -> bool:
    lives = any(g.mortality or g.matures or g.growth for g in cage.groups.values())
    return lives or cage.can_multiply or bool(cage.calendar)


def species_of(cage: Cage) -> dict[str, list[str]]:
    species: dict[str, list[str]] = {}
    for name, group in cage.groups.items():
        species.setdefault(group.species or name, []).append(name)
    return species


class LongRun(NamedTuple):
    """Of the counts in the second half of each finished trial."""

    mean: float
    margin: float  # half the 95% interval; NaN with one trial
    cv: float  # over time, within a trial
    lowest: float
    highest: float
    trend: int  # the sign of a clear change from the third quarter to the last, or 0


@dataclass(frozen=True)
class Population:
    """One treatment's trials."""

    cage: Treatment
    trials: pd.DataFrame
    census: pd.DataFrame | None

    @functools.cached_property
    def finished(self) -> Any:
        """For each trial, whether it ran for the whole duration."""
        if STOPPED not in self.trials:
            return np.ones(len(self.trials), bool)
        return self.trials[STOPPED].isna().to_numpy()

    @functools.cached_property
    def times(self) -> Any:
        return np.array(self.cage.census_times())

    def counts(self, *groups: str) -> Any:
        """Their sum, by trial and then census. NaN after a trial stopped."""
        assert self.census is not None
        counts = np.full((len(self.trials), len(self.times)), np.nan)
        counts[self._cells] = sum(self.census[name].to_numpy() for name in groups)
        return counts

    @functools.cached_property
    def _cells(self) -> tuple[Any, Any]:
        assert self.census is not None
        rows = np.searchsorted(self.trials["replicate"], self.census["replicate"])
        return rows, self.census.groupby("replicate").cumcount().to_numpy()

    def flows(self, name: str) -> dict[str, Any]:
        """By trial: the group's start, what added to it, what took from it, and its end."""
        cage, nothing = self.cage, np.zeros(len(self.trials), int)

        def total(*columns: str) -> Any:
            return sum((self.trials[c].to_numpy() for c in columns if c in self.trials), nothing)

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

    @functools.cached_property
    def changing(self) -> list[str]:
        """The groups that any animal joined or left for good, in any trial."""
        still = ("Start", "End", "Replaced")

        def changes(name: str) -> bool:
            flows = self.flows(name)
            flows["Eaten"] = flows["Eaten"] - flows["Replaced"]
            return any(flow.any() for key, flow in flows.items() if key not in still)

        return list(filter(changes, self.cage.groups))

    def lost(self, *groups: str) -> Any:
        """For each trial, whether it finished with none of these groups, having had some."""
        flows = [self.flows(name) for name in groups]
        arrivals = ("Start", "Born", "Stocked", "Matured in")
        had = sum(flow[key] for flow in flows for key in arrivals) > 0
        return self.finished & had & (sum(flow["End"] for flow in flows) == 0)

    def gone_by(self, *groups: str) -> Any:
        """In each trial that lost them and counted them once, the census after their last."""
        present = self.counts(*groups)[self.lost(*groups)] > 0
        present = present[present.any(axis=1)]
        return self.times[len(self.times) - present[:, ::-1].argmax(axis=1)]

    def long_run(self, name: str) -> LongRun | None:
        late = self.times >= self.cage.duration / 2 * (1 - 1e-9)
        if self.census is None or not self.finished.any():
            return None
        counts = self.counts(name)[self.finished][:, late]
        means, half = counts.mean(axis=1), counts.shape[1] // 2
        mean, cv, trend = means.mean(), math.nan, 0
        if half and mean:
            cv = (counts[means > 0].std(axis=1, ddof=1) / means[means > 0]).mean()
            changes = counts[:, -half:].mean(axis=1) - counts[:, :half].mean(axis=1)
            if abs(changes.mean()) > np.fmax(_DRIFT * mean, _margin(changes)):
                trend = int(np.sign(changes.mean()))
        return LongRun(mean, _margin(means), cv, counts.min(), counts.max(), trend)


def populations(result: "Result") -> list[Population]:
    """One for each treatment that has a trial."""
    census = result.census
    counted = {} if census is None else census.groupby("treatment", sort=False).indices
    return [
        Population(
            cage,
            result.trials.iloc[result._positions[cage.label]],
            census.iloc[counted[cage.label]] if census is not None and cage.census_every else None,
        )
        for cage in result.scenario.treatments
        if cage.label in result._positions
    ]


def _margin(sample: Any) -> float:
    """Half of Student's 95% interval for the mean."""
    from scipy.special import stdtrit

    n = len(sample)
    return stdtrit(n - 1, 0.975) * sample.std(ddof=1) / math.sqrt(n) if n > 1 else math.nan
