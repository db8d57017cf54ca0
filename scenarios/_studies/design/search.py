"""Compare designs under a budget, a step at a time.

First the densities are chosen, then the duration and the arena together, and if those changed,
the densities again. The scenario's own choice stands unless another beats it by more than chance.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.internal import listed

from ..._errors import ScenarioError
from ..._format.loading import load
from ..._format.scenario import Scenario
from .candidates import FEWEST_REPLICATES, Builder, Candidate, Choice, time_text
from .experiments import Repeats
from .plan import DIFFERENCE, EXPONENTS
from .summary import Score, Summary

Runner = Callable[[list[Scenario], str], list[Repeats]]

_FACTORS = (0.5, 1.0, 2.0)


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


@dataclass
class Search:
    builder: Builder
    goal: str
    run: Runner
    steps: list[Step] = field(default_factory=list)
    scaled: list[Tried] = field(default_factory=list)  # the best, with fewer and more replicates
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
        fair = not own.hides_bias or _hours(own) >= _hours(winner)
        chosen = choose([own, winner]) if allowed and fair else winner
        self.steps.append(Step("The check on new experiments", [own, winner], chosen))

    def try_other_budgets(self) -> None:
        winner = self.best.candidate
        amounts = dict.fromkeys(int(f * winner.scenario.replicates) for f in _FACTORS)
        built = [self.builder.build(winner.choice, replicates) for replicates in amounts]
        self.scaled = self._try([each for each in built if each], "Other budgets")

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
            candidates += [candidate] if candidate else []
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
        longest = max(map(_hours, tried))
        fair = [each for each in tried if not each.hides_bias or _hours(each) == longest]
        if len(fair) < len(tried):
            short = (time_text(_hours(each)) for each in tried if all(each is not f for f in fair))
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
            self._tried[key] = judge(candidate, Summary(repeats), self.goal)
        return [self._tried[key] for key in keyed]

    def _durations(self, given: Sequence[str]) -> list[str | None]:
        """The scenario's own comes first, as None, if it is among them."""
        if self._fixed("duration", given):
            return [None]
        base = self.builder.base
        own = base.treatments[0].duration
        texts = given or [time_text(own * factor) for factor in _FACTORS if factor != 1]
        hours = {load(base, {"duration": text}).treatments[0].duration: text for text in texts}
        others: list[str | None] = [text for time, text in hours.items() if time != own]
        return [None] * (own in hours or not given) + others

    def _arenas(self, given: Sequence[float]) -> list[float]:
        if self._fixed("arena", given):
            return [1.0]
        return sorted(set(given or _FACTORS), key=lambda factor: (factor != 1, factor))

    def _fixed(self, key: str, given: Sequence[object]) -> bool:
        if not self.builder.varies(key):
            return False
        if given:
            raise ScenarioError(
                f"--{key}: the scenario already varies its {key}. Drop one of them."
            )
        self.notes.append(f"The scenario varies its {key}, so no other was tried.")
        return True


def judge(candidate: Candidate, summary: Summary, goal: str) -> Tried:
    power = summary.found(goal) if goal in (*EXPONENTS, DIFFERENCE) else None
    failed = summary.failed / summary.experiments
    return Tried(candidate, summary.error(goal), power, failed, summary.hides_bias)


def _hours(tried: Tried) -> float:
    return max(cage.duration for cage in tried.candidate.scenario.treatments)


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
