"""The designs that a budget allows."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from abm.internal import Arena, flatten
from analysis.internal import amount, counted, listed

from ..._format.loading import load
from ..._format.scenario import Scenario
from ..._runner.columns import kills_column
from ..._runner.playing import play
from ..._runner.workers import Workers
from .plan import Plan

FEWEST_REPLICATES = 2  # with one, the scatter cannot be told from a wrong form
_PROBES = 30  # trials of each treatment, to count the prey that replacement takes


class Choice(NamedTuple):
    """None leaves a thing as the scenario has it."""

    densities: tuple[int, ...] | None = None
    duration: str | None = None
    arena: float = 1.0  # times the area or volume


@dataclass(frozen=True)
class Candidate:
    choice: Choice
    scenario: Scenario
    densities: list[int]
    prey: int  # that one experiment uses

    @property
    def cages(self) -> int:
        return self.scenario.replicates * len(self.scenario.treatments)

    @property
    def hours(self) -> float:
        return max(cage.duration for cage in self.scenario.treatments)


@dataclass(frozen=True)
class Budget:
    cages: int | None
    prey: int | None

    def __str__(self) -> str:
        parts = [counted(self.cages, "cage")] if self.cages else []
        return listed(parts + ([f"{self.prey:,} prey"] if self.prey else []))


class Builder:
    """Makes the scenario of a choice, with as many replicates as the budget pays for.

    Control cages follow the choice as the others do, and are paid for.
    """

    def __init__(self, base: Scenario, plan: Plan, budget: Budget, pool: Workers) -> None:
        self.base, self.plan, self.budget, self._pool = base, plan, budget, pool
        self.key = f"groups.{plan.eaten}.count"
        self._design = functools.cache(self._make_design)

    def spacings(self) -> list[tuple[int, ...] | None]:
        """Other prey densities, if those of the scenario are a list under [vary]."""
        own = dict(flatten(self.base._document.get("vary", {}))).get(self.key)
        fed = sorted(int(count) for count in own or () if count)
        if len(fed) < 2:
            return [None]
        low, high = fed[0], fed[-1]
        spreads = [np.geomspace(low, high, levels) for levels in (4, 6, 10)]
        spreads.append(np.linspace(low, high, 6))
        spreads += [np.geomspace(max(low / 2, 1), top, 6) for top in (high / 2, 2 * high)]
        spreads.append(np.geomspace(2 * low, 2 * high, 4))
        kept = (0,) if 0 in (own or ()) else ()
        found = dict.fromkeys(tuple(sorted({_handy(n) for n in each})) for each in spreads)
        return [None, *(kept + each for each in found if len(each) > 2 and list(each) != fed)]

    def varies(self, key: str) -> bool:
        return any(other.split(".")[0] == key for other in self.base.varied)

    def build(self, choice: Choice, replicates: int | None = None) -> Candidate | None:
        """None if the budget is too small for it. Raises `ScenarioError` if it is invalid."""
        scenario, prey = self._design(choice)
        if replicates is None:
            cages, most = self.budget.cages or math.inf, self.budget.prey or math.inf
            replicates = int(min(cages / len(scenario.treatments), most / prey))
        if replicates < FEWEST_REPLICATES:
            return None
        scenario = load(scenario, {"replicates": replicates})
        densities = sorted({cage.groups[self.plan.eaten].count for cage in scenario.treatments})
        return Candidate(choice, scenario, densities, math.ceil(replicates * prey))

    def least(self, choices: Sequence[Choice]) -> Budget:
        """The budget that the cheapest of these needs."""
        scenario, prey = min(map(self._design, choices), key=lambda x: (len(x[0].treatments), x[1]))
        cages = FEWEST_REPLICATES * len(scenario.treatments)
        return Budget(cages, math.ceil(FEWEST_REPLICATES * prey))

    def _make_design(self, choice: Choice) -> tuple[Scenario, float]:
        """The scenario, and the prey that one replicate of every treatment takes."""
        values: dict[str, Any] = {}
        if choice.densities is not None:
            values[f"vary.{self.key}"] = list(choice.densities)
        if choice.duration is not None:
            values["duration"] = choice.duration
        if choice.arena != 1:
            values |= _resized(self.base.treatments[0].arena, choice.arena)
        scenario, eaten = load(self.base, values), self.plan.eaten
        prey = float(sum(cage.groups[eaten].count for cage in scenario.treatments))
        if replaced := [cage.label for cage in scenario.treatments if cage.groups[eaten].replace]:
            trials = play(load(scenario, {"replicates": _PROBES}), self._pool).trials
            kills = trials.set_index("treatment")[kills_column(self.plan.eater, eaten)]
            prey += kills[kills.index.isin(replaced)].sum() / _PROBES
        return scenario, prey


def time_text(hours: float) -> str:
    """In days only if they are whole, so that 80 h stays as it would be set on a timer."""
    return amount(hours, "h", 6) if hours < 1 or hours % 24 == 0 else f"{hours:.6g} h"


def _handy(count: float) -> int:
    """A number that is easy to count out: 23 stays, 47 becomes 45, and 234 becomes 230."""
    step = 1 if count < 30 else 5 if count < 100 else 10 ** (int(math.log10(count)) - 1)
    return max(1, int(round(count / step) * step))


def _resized(arena: Arena, factor: float) -> dict[str, Any]:
    stretch = factor ** (1 / arena.dimensions)
    sides = [amount(side * stretch, "m", digits=3) for side in arena.extent]
    if arena.diameter is None:
        return {"arena.size": sides}
    return {"arena.diameter": sides[0]} | ({"arena.depth": sides[2]} if arena.depth else {})
