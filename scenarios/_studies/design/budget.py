"""The designs that a budget allows, and the search among them, a step at a time.

First the densities are chosen, then the duration and the arena together, and if those changed,
the densities again. The scenario's own choice stands unless another beats it by more than chance.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from abm.internal import Arena, flatten
from analysis.internal import Written, amount, counted, listed

from ..._errors import ScenarioError
from ..._format.design import MAX_TRIALS
from ..._format.loading import load
from ..._format.scenario import Scenario
from ..._runner.columns import kills_column
from ..._runner.playing import play
from ..._runner.workers import Workers
from .experiments import DIFFERENCE, EXPONENTS, LARGE_RUN, Plan, Repeats
from .findings import Findings, Score, summarise

FEWEST_EXPERIMENTS = 10
FEWEST_REPLICATES = 2  # with one, the scatter cannot be told from a wrong form
_PROBES = 30  # trials of each treatment, to count the prey that replacement takes
_SCREENING = 4  # a candidate gets this many times fewer experiments than the winner
_FACTORS = (0.5, 1.0, 2.0)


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


def time_text(hours: float, like: float | None = None) -> str:
    """In the user's unit, or else in days only if they are whole: 80 h is what a timer takes."""
    if isinstance(own := hours if like is None else like, Written):
        return amount(hours, "h", 6, own)
    return amount(hours, "h", 6) if hours < 1 or hours % 24 == 0 else f"{hours:.6g} h"


def _handy(count: float) -> int:
    """A number that is easy to count out: 23 stays, 47 becomes 45, and 234 becomes 230."""
    step = 1 if count < 30 else 5 if count < 100 else 10 ** (int(math.log10(count)) - 1)
    return max(1, int(round(count / step) * step))


def _resized(arena: Arena, factor: float) -> dict[str, Any]:
    stretch = factor ** (1 / arena.dimensions)
    sides = [amount(side * stretch, "m", 3, like=side) for side in arena.extent]
    if size := arena.area or arena.volume:
        key, power = ("area", 2) if arena.area else ("volume", 3)
        resized = {f"arena.{key}": amount(size * stretch**power, f"m^{power}", 3, like=size)}
        return resized | ({"arena.depth": sides[2]} if arena.depth else {})
    if arena.diameter is None:
        return {"arena.size": sides}
    return {"arena.diameter": sides[0]} | ({"arena.depth": sides[2]} if arena.depth else {})


class Tried(NamedTuple):
    candidate: Candidate
    error: Score
    power: Score | None  # if the goal is a test
    failed: float  # the share of experiments
    hides_bias: bool


class Step(NamedTuple):
    title: str
    tried: list[Tried]
    chosen: Tried


@dataclass(frozen=True)
class Recommendation:
    """The best design for a budget, and how it was found.

    Attributes:
        best: As judged on new experiments.
        written: The scenario's own design, judged likewise. It may be `best`, and is None if the
            budget does not pay for it.
        screened: The number of experiments of each design in `steps` and `scaled`.
        scaled: The best, with fewer and with more replicates.
        notes: What was not tried, or could not be chosen.
    """

    budget: Budget
    goal: str
    best: Tried
    written: Tried | None
    screened: int
    steps: list[Step]
    scaled: list[Tried]
    notes: list[str]


def check_budget(budget: Budget, arenas: Sequence[float], experiments: int) -> None:
    for name, value in vars(budget).items():
        if value is not None and not 1 <= value <= 10**9:
            raise ScenarioError(f"`{name}` must be from 1 to 1,000,000,000, not {value}.")
    for factor in arenas:
        if not 0.01 <= factor <= 100:
            raise ScenarioError(
                f"`arena` must be from 0.01 to 100, not {factor:g}. It is a multiple of the "
                "arena's area or volume, as `arena=2`."
            )
    if budget.prey is None and (budget.cages or 0) * max(experiments, LARGE_RUN) > MAX_TRIALS:
        raise ScenarioError(
            f"Repeating a design of {budget} would pass the limit of {MAX_TRIALS:,} trials. Use "
            "fewer cages or experiments."
        )


def recommend(
    builder: Builder,
    goal: str,
    durations: Sequence[str],
    arenas: Sequence[float],
    experiments: int,
    repeat: Callable[..., list[Repeats]],
) -> tuple[Findings, Recommendation]:
    """The winner is judged on new experiments, since those that chose it flatter it."""
    screened = max(experiments // _SCREENING, FEWEST_EXPERIMENTS)
    after = max(experiments, LARGE_RUN) + 1
    screen = functools.partial(repeat, range(after, after + screened), large_run=screened)
    search = Search(builder, goal, screen)
    search.carry_out(durations, arenas)

    winner, written = search.best.candidate, builder.build(Choice())
    both = [winner, written] if written and written.choice != winner.choice else [winner]
    repeats = repeat(range(1, experiments + 1), [each.scenario for each in both], "The best design")
    found = [summarise(each) for each in repeats]
    final = [_judge(*pair, goal) for pair in zip(both, found, strict=True)]
    if len(final) > 1:
        search.confirm(*final)
    kept = -1 if search.best is final[-1] else 0
    own, scaled = final[-1] if written else None, search.other_budgets()
    return found[kept], Recommendation(
        builder.budget, goal, final[kept], own, screened, search.steps, scaled, search.notes
    )


@dataclass
class Search:
    builder: Builder
    goal: str
    run: Callable[[list[Scenario], str], list[Repeats]]
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _tried: dict[tuple[Choice, int], Tried] = field(default_factory=dict)

    @property
    def best(self) -> Tried:
        return self.steps[-1].chosen

    def carry_out(self, durations: Sequence[str], arenas: Sequence[float]) -> None:
        spacings = self.builder.spacings()
        times, sizes = self._durations(durations), self._arenas(arenas)
        if len(spacings) == 1:
            self.notes.append(
                f'Other densities were not tried, as "{self.builder.key}" is no list under [vary].'
            )
        start = Choice(None, times[0], sizes[0])
        self._step("Densities and replicates", [start._replace(densities=d) for d in spacings])
        first = self.best.candidate.choice
        if len(times) * len(sizes) > 1:
            crossed = itertools.product([first.densities], times, sizes)
            self._step("Duration and arena", itertools.starmap(Choice, crossed))
        best = self.best.candidate.choice
        if best != first and len(spacings) > 1:
            others = [best._replace(densities=d) for d in spacings if d != best.densities]
            self._step("Densities again", [best, *others])

    def confirm(self, winner: Tried, own: Tried) -> None:
        """Both as judged on new experiments. The best of several may have won by luck."""
        allowed = any(each.candidate.choice == Choice() for each in self.steps[0].tried)
        fair = not own.hides_bias or own.candidate.hours >= winner.candidate.hours
        chosen = choose([own, winner]) if allowed and fair else winner
        self.steps.append(Step("The check on new experiments", [own, winner], chosen))

    def other_budgets(self) -> list[Tried]:
        winner = self.best.candidate
        amounts = dict.fromkeys(int(f * winner.scenario.replicates) for f in _FACTORS)
        built = [self.builder.build(winner.choice, replicates) for replicates in amounts]
        return self._try([each for each in built if each], "Other budgets")

    def _step(self, title: str, choices: Iterable[Choice]) -> None:
        """The first choice is the one to beat."""
        valid, candidates = [], []
        for k, choice in enumerate(choices):
            try:
                candidate = self.builder.build(choice)
            except ScenarioError as error:
                if k == 0:
                    raise
                self.notes.append(f"A design was not tried. {error}")
                continue
            valid.append(choice)
            if candidate:
                candidates.append(candidate)
        if not candidates:
            raise ScenarioError(
                f"A budget of {self.builder.budget} is too small: {FEWEST_REPLICATES} replicates "
                f"of the smallest design take {self.builder.least(valid)}. Raise the budget, or "
                "give the scenario fewer treatments or prey."
            )
        if missed := len(valid) - len(candidates):
            self.notes.append(
                f"{title}: the budget does not pay for {FEWEST_REPLICATES} replicates of {missed} "
                f"of the {len(valid)} designs."
            )
        tried = self._try(candidates, title)
        longest = max(each.hours for each in candidates)
        fair, short = [], []
        for each in tried:
            if each.hides_bias and each.candidate.hours < longest:
                short.append(time_text(each.candidate.hours))
            else:
                fair.append(each)
        if short:
            self.notes.append(
                f"Some trials of {listed(short)} could not be chosen. Handling takes over a tenth "
                "of them, which lowers h, and a truth from the large run would hide that."
            )
        self.steps.append(Step(title, tried, choose(fair)))

    def _try(self, candidates: list[Candidate], title: str) -> list[Tried]:
        keyed = {(each.choice, each.scenario.replicates): each for each in candidates}
        fresh = {key: each for key, each in keyed.items() if key not in self._tried}
        results = self.run([each.scenario for each in fresh.values()], title) if fresh else []
        for (key, candidate), repeats in zip(fresh.items(), results, strict=True):
            self._tried[key] = _judge(candidate, summarise(repeats), self.goal)
        return [self._tried[key] for key in keyed]

    def _durations(self, given: Sequence[str]) -> list[str | None]:
        """The scenario's own comes first, as None, if it is among them."""
        if self._fixed("duration", given):
            return [None]
        base = self.builder.base
        own = base.treatments[0].duration
        texts = given or [time_text(own * factor, own) for factor in _FACTORS if factor != 1]
        hours = {load(base, {"duration": text}).treatments[0].duration: text for text in texts}
        others: list[str | None] = [text for time, text in hours.items() if time != own]
        return [None, *others] if own in hours or not given else others

    def _arenas(self, given: Sequence[float]) -> list[float]:
        if self._fixed("arena", given):
            return [1.0]
        return sorted(set(given or _FACTORS), key=lambda factor: (factor != 1, factor))

    def _fixed(self, key: str, given: Sequence[object]) -> bool:
        if not any(other.split(".")[0] == key for other in self.builder.base.varied):
            return False
        if given:
            raise ScenarioError(
                f"`{key}`: the scenario already varies its {key}. Drop one of them."
            )
        self.notes.append(f"The scenario varies its {key}, so no other was tried.")
        return True


def _judge(candidate: Candidate, found: Findings, goal: str) -> Tried:
    power = found.found(goal) if goal in (*EXPONENTS, DIFFERENCE) else None
    hides_bias = any(curve.hides_bias for curve in found.curves.values())
    return Tried(candidate, found.error(goal), power, found.failed / found.experiments, hides_bias)


def choose(tried: Sequence[Tried]) -> Tried:
    """Of those whose power is within a standard error of the highest, the one with least error.

    But the first stands if it is among them, and its error is within a standard error too.
    """
    close = list(tried)
    if top := max((each.power for each in tried if each.power), default=None):
        close = [each for each in tried if each.power and not _exceeds(top, each.power)]
    best = min(close, key=lambda each: each.error)
    stands = close[0] is tried[0] and not _exceeds(tried[0].error, best.error)
    return tried[0] if stands else best


def _exceeds(one: Score, other: Score) -> bool:
    return one.value - other.value > math.hypot(one.se, other.se)
