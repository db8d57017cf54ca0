"""From a request to the findings of a prediction: counts, scores, reach and warnings."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.internal import Floats, figures, label_of, listed, name_rows

from ..._runner.workers import Workers
from ..calibration.findings import Calibration, Check
from ..calibration.posterior import QUANTILES
from . import agents, equations, mixture, own_scenario
from .cages import Cages
from .equations import AGENTS
from .mixture import Mixture
from .reading import Group, Request
from .weighing import MISFIT_P

_FAR = 2.0  # a reach that earns a warning
_LOW_COVERAGE = 0.75


@dataclass(frozen=True)
class Forecast:
    """One method's prediction for one prey class. Arrays are by row, with NaN for no answer."""

    method: str
    column: str
    draws: Floats
    kills: Floats

    @functools.cached_property
    def mean(self) -> Floats:
        return self.draws.mean(axis=1)

    @functools.cached_property
    def interval(self) -> Floats:
        return np.quantile(self.draws, QUANTILES[1:], axis=1, method="inverted_cdf").T

    @property
    def scored(self) -> int:
        return int(np.isfinite(self.errors).sum())

    @functools.cached_property
    def errors(self) -> Floats:
        """The CRPS of each row: E|X − y| − E|X − X′| / 2, over the draws."""
        count = self.draws.shape[1]
        apart = np.sort(self.draws) @ (2 * np.arange(count) - count + 1) / count**2
        return np.abs(self.draws - self.kills[:, None]).mean(axis=1) - apart

    @property
    def crps(self) -> float:
        return float(np.nanmean(self.errors)) if self.scored else np.nan

    @property
    def coverage(self) -> float:
        low, high = self.interval.T
        inside = np.sum((low <= self.kills) & (self.kills <= high))
        return float(inside / self.scored) if self.scored else np.nan


@dataclass(frozen=True)
class Score:
    """Of one method, over all prey classes."""

    method: str
    counts: int
    crps: float
    coverage: float


@dataclass(frozen=True)
class Reach:
    """One way in which the cages to predict lie outside the trials.

    Attributes:
        factor: How many times over the trials' highest, or under their lowest.
        varied: Whether the trials had more than one value.
    """

    what: str
    trials: tuple[float, float]
    asked: float
    factor: float
    varied: bool


@dataclass(frozen=True)
class GroupFindings:
    group: Group
    mixture: Mixture | None
    reach: list[Reach]
    newly_mixed: bool  # whether prey classes that were never offered together now are
    unsupported: dict[str, list[str]]  # by equation, its parameters that have no usable estimate


@dataclass(frozen=True)
class Prediction:
    request: Request
    forecasts: list[Forecast]
    groups: list[GroupFindings]
    reach: Floats  # by row, the greatest factor: 1 within the ranges of the trials
    calibration: Calibration | None
    seed: int
    warnings: list[str]

    @property
    def scores(self) -> list[Score]:
        """Of the methods that predict every count that any does, so that they can be compared."""
        found = []
        for method in dict.fromkeys(one.method for one in self.forecasts):
            if own := [one for one in self.forecasts if one.method == method and one.scored]:
                counts = [one.scored for one in own]
                means = np.average([(one.crps, one.coverage) for one in own], 0, counts)
                found.append(Score(method, sum(counts), *means.tolist()))
        return [one for one in found if one.counts == max(each.counts for each in found)]


def prediction(
    request: Request,
    methods: Sequence[str],
    draws: int,
    seed: int,
    calibration: Calibration | None,
    pool: Workers,
    progress: bool,
) -> Prediction:
    shape = (len(request.cages), draws, request.cages.classes)
    counts = {method: np.full(shape, np.nan) for method in methods}
    groups, reach = [], np.full(len(request.cages), np.nan)
    for group in (group for group in request.groups if len(group.rows)):
        (cages, place), found = request.cages.take(group.rows).distinct(), None
        unsupported = {}
        for method in methods:
            if method != AGENTS:
                drawn, doubted = equations.draw_counts(method, group.seen, cages, draws, seed)
                drawn = drawn[place]
                if doubted and np.isfinite(drawn).any():
                    unsupported[method] = doubted
            elif calibration:
                rows = group.rows
                drawn = own_scenario.draw_counts(calibration, request, rows, draws, pool, progress)
            else:
                found = mixture.weigh_rivals(group.seen, cages, seed, pool, progress)
                drawn = mixture.draw_counts(found, cages, draws, seed, pool, progress)[place]
            counts[method][group.rows] = drawn
        factors, beyond = _reach(group.seen.cages, cages)
        reach[group.rows] = factors[place]
        real, asked = ((each.offered > 0) * 1 for each in (group.seen.cages, cages))
        newly_mixed = bool(np.any((asked.T @ asked > 0) & (real.T @ real == 0)))
        groups.append(GroupFindings(group, found, beyond, newly_mixed, unsupported))
    forecasts = [
        Forecast(method, column, counts[method][..., k], request.kills[:, k])
        for method in methods
        for k, column in enumerate(request.columns)
    ]
    warnings = [*request.warnings, *_warnings(request, forecasts, groups, reach)]
    if calibration:
        warnings += [*_scenario_warnings(calibration.check), *calibration.value_warnings]
    return Prediction(request, forecasts, groups, reach, calibration, seed, warnings)


def _scenario_warnings(check: Check) -> Iterator[str]:
    """A calibration's own speak of its values' intervals, which allow for what these do not."""
    faults = []
    if check.scatter_verdict == "more":
        faults.append(f"the real counts have {figures(check.scatter, 2)} times their variance")
    if check.misfits:
        faults.append("they miss the mean counts")
    if check.left_out and check.left_out.fails:
        faults.append(f"their 90% range holds {check.left_out.coverage:.0%} of the rows left out")
    if faults:
        yield (
            f"The scenario's agents do not match the trials: {listed(faults)}. Their intervals "
            "for new cages do not allow for that. Free more values, such as a cv, or leave out "
            "`scenario`."
        )


def _reach(real: Cages, asked: Cages) -> tuple[Floats, list[Reach]]:
    pairs = [
        (what, getattr(real, what), getattr(asked, what)) for what in ("predators", "duration")
    ]
    pairs.append(("arena size", real.size, asked.size))
    pairs += [("prey", *each) for each in zip(real.offered.T, asked.offered.T, strict=True)]
    most, found = np.ones(len(asked)), dict[tuple[str, bool], Reach]()
    for what, known, values in pairs:
        low, high = known[known > 0].min(), known.max()
        present = np.where(values > 0, values, low)
        for above, factors in ((True, present / high), (False, low / present)):
            most, k = np.maximum(most, factors), factors.argmax()
            if factors[k] > max(
                1 + 1e-9, found[what, above].factor if (what, above) in found else 0
            ):
                found[what, above] = Reach(what, (low, high), values[k], factors[k], low < high)
    return most, sorted(found.values(), key=lambda reach: -reach.factor)


def name_of(method: str) -> str:
    return "the agents" if method == AGENTS else f"the {label_of(method)} equation"


def in_group(group: Group) -> str:
    """The opening of a sentence about one group, if there are several."""
    label = ", ".join(f"{name} = {value}" for name, value in group.label.items())
    return f"{label}: " if label else ""


_ASSUMED = {
    "predators": "No trial shows how the predators affect each other. The agents take what "
    "is usual, from no interference to strong, and an equation without P assumes none",
    "arena size": "No trial shows how the arena's size matters. The equations assume a well-mixed "
    "arena, and the agents anything from that to no effect of size",
    "prey": "All trials had one number of prey, which cannot tell searching from handling",
}


def _with_class(parameter: str, columns: list[str]) -> str:
    """The equations number the prey classes from 1, and the user knows them by their columns."""
    name, _, place = parameter.rpartition("_")
    return f"{name} for {columns[int(place) - 1]!r}" if name and place.isdecimal() else parameter


def _warnings(
    request: Request, forecasts: list[Forecast], groups: list[GroupFindings], reach: Floats
) -> Iterator[str]:
    for found in groups:
        lead, built = in_group(found.group), found.mixture
        for each in found.reach:
            if not each.varied and each.what in _ASSUMED and built:
                yield f"{lead}{_ASSUMED[each.what]}. So the prediction is largely an assumption."
            elif not each.varied and each.what in _ASSUMED:
                yield f"{lead}The trials did not vary the {each.what}, so that effect is assumed."
            elif each.what == "duration" and each.factor >= _FAR:
                yield (
                    f"{lead}The prediction takes the animals' rates to be steady over time. It "
                    "knows nothing of hunger, learning or nights that the trials did not show."
                )
        for method, numbered in found.unsupported.items():
            names = [_with_class(name, request.columns) for name in numbered]
            yield (
                f"{lead}The trials give no usable estimate of {listed(names, 'or')} in "
                f"{name_of(method)}, so do not rely on its prediction beyond them."
            )
        if (found.group.seen.cages.predators == 0).any():
            yield (
                f"{lead}Prey died in the controls, so the kills that are predicted include deaths "
                "from other causes."
            )
        elif (request.cages.predators[found.group.rows] == 0).any():
            yield f"{lead}No death rate was fitted, so no prey die in a cage without predators."
        if found.newly_mixed:
            yield (
                f"{lead}No trial offered these prey together, so no preference could be measured. "
                "Predators that have one may fall outside the intervals."
            )
        if built and built.left_out.misfit_p < MISFIT_P:
            yield (
                f"{lead}Even among the trials, the agents miss some treatments to one side when "
                f"rows are left out (P < {MISFIT_P}). "
                "A mechanism may be missing, or the rows of a treatment may not be independent. "
                "The intervals do not allow for that."
            )
        if built and found.group.seen.kills.max() > agents.MOST_KILLS:
            yield (
                f"{lead}Past {agents.MOST_KILLS:,} kills in a cage, one agent stands for several "
                "prey. That can add about 3% of the mean to the scatter."
            )
    for one in forecasts:
        if (lacking := np.isnan(one.mean) & np.isfinite(reach)).any():
            yield (
                f"The trials do not determine what {name_of(one.method)} would predict for "
                f"{name_rows(request.table.index[lacking])}."
            )
    if request.settings and any(one.method != AGENTS for one in forecasts):
        yield (
            f"Only the scenario's agents use {listed(map(repr, request.settings))}. The equations "
            "do not, and nor does the reach."
        )
    if request.origin == "own" and any(one.scored for one in forecasts):
        yield (
            "These are the very trials that were learnt from, so the scores flatter every method. "
            "Give `new` cages, or test on rows that it has not seen with `hold_out`."
        )
    elif request.overlaps and any(one.scored for one in forecasts):
        yield (
            "The rows of `new` include the trials that were learnt from, so the scores flatter "
            "every method. To test on rows that it has not seen, use `hold_out`."
        )
    if poor := [
        name_of(f.method) for f in forecasts if f.scored >= 10 and f.coverage < _LOW_COVERAGE
    ]:
        yield f"The 90% intervals of {listed(poor)} hold under 75% of the real counts."
