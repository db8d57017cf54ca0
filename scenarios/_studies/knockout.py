"""Run a scenario as it is and without each of its mechanisms, and measure what changes."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import special

from abm.internal import present
from analysis import Fit
from analysis.internal import holm

from .._errors import ScenarioError
from .._format.scenario import Scenario, Treatment
from .._format.source import first_fault
from .._responses.fits import can_fit, fit_form, fit_sigmoid
from .._responses.series import Series, find_curves
from .._responses.switches import Switch, switches
from .._runner.columns import kills_column
from .._runner.playing import play
from .._runner.progress import say
from .._runner.workers import Workers

MEANINGS = {
    "kills": "kills",
    "a": "attack rate a",
    "h": "handling time h",
    "q": "shape q",
    "m": "interference m",
}
RELATIVE = ("kills", "a", "h")  # their changes are in per cent; those of q and m are differences
_SIGMOID = 0.2  # a q beyond this leaves the type II form's a and h with no meaning


@dataclass(frozen=True)
class Estimate:
    value: float = math.nan
    se: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    freedom: float = math.nan
    unit: str = ""
    model: str = ""
    reason: str = ""  # why there is none


@dataclass(frozen=True)
class Measures:
    estimates: dict[str, Estimate]
    flexible_h: Estimate  # takes the place of h where either response is sigmoid
    sigmoid: bool
    warnings: list[str]


@dataclass(frozen=True)
class Change:
    before: Estimate
    after: Estimate
    change: float = math.nan
    interval: tuple[float, float] = (math.nan, math.nan)
    p: float = math.nan
    reason: str = ""
    p_holm: float = math.nan

    @property
    def clear(self) -> bool:
        return self.p_holm < 0.05


def design_gaps(series: Series) -> dict[str, str]:
    """The parameters that this design cannot give, each with a design that would."""
    if series.renewed:
        return dict.fromkeys("ahqm", "it takes prey that gain no new members during a trial")
    gaps = {}
    prey = f'as "groups.{series.eaten}.count" = [2, 5, 10, 20, 40, 80] under [vary]'
    if not series.is_curve:
        gaps = dict.fromkeys("ahqm", f"it takes several numbers of prey, {prey}")
    elif len(series.with_fewest_predators().counts(series.eaten)) < 4:
        gaps["q"] = f"it takes four or more numbers of prey, some of them small, {prey}"
    if series.eater == series.eaten:
        gaps["m"] = "the predators are also the prey; split them into two groups"
    elif not series.predators_vary:
        vary = f'"groups.{series.eater}.count" = [1, 2, 4, 8] under [vary]'
        gaps["m"] = f"it takes several numbers of predators, as {vary}"
        if not series.is_curve:
            gaps["m"] += ", and of prey"
    return gaps


def measure(series: Series, table: pd.DataFrame) -> Measures:
    gaps = design_gaps(series)
    found = {"kills": _kills(series, table)}
    found |= {name: Estimate(reason=gaps.get(name, "no trial finished")) for name in "ahqm"}
    flexible_h, sigmoid, warnings = Estimate(), False, []
    if "a" not in gaps and can_fit(series, table):
        fit = fit_form(series, table)
        found |= {name: _estimate(fit, name) for name in "ahm" if name not in gaps}
        warnings = fit.warnings
    if "q" not in gaps and (flexible := fit_sigmoid(series, table)):
        found["q"], flexible_h = _estimate(flexible, "q"), _estimate(flexible, "h")
        if sigmoid := found["q"].value > _SIGMOID and found["q"].interval[0] > 0:
            warnings = flexible.warnings
    return Measures(found, flexible_h, sigmoid, warnings)


def shown(measures: Measures, sigmoid: bool) -> dict[str, Estimate]:
    """The estimates that mean something, given whether a response in question is sigmoid."""
    if not sigmoid:
        return measures.estimates
    reason = "a type III response has no single attack rate; compare the kills and q"
    return measures.estimates | {"a": Estimate(reason=reason), "h": measures.flexible_h}


def changes(before: Measures, after: Measures) -> dict[str, Change]:
    one, other = (shown(each, before.sigmoid or after.sigmoid) for each in (before, after))
    return {name: _change(one[name], other[name], name in RELATIVE) for name in MEANINGS}


def _kills(series: Series, table: pd.DataFrame) -> Estimate:
    """Per cage, with each treatment given the same weight."""
    labels = [cage.label for cage in series.cages.values()]
    kills = table.groupby("treatment")[kills_column(*series.link, series.first)]
    cells = kills.agg(["mean", "var", "count"]).reindex(labels)
    if not (cells["count"] >= 2).all():
        return Estimate(reason="it takes two or more finished trials of every treatment")
    variances = cells["var"] / cells["count"]
    mean, se = float(cells["mean"].mean()), math.sqrt(variances.sum()) / len(cells)
    spread = float((variances**2 / (cells["count"] - 1)).sum())  # Welch and Satterthwaite
    freedom = float(variances.sum()) ** 2 / spread if spread else math.inf
    half = float(special.stdtrit(freedom, 0.975)) * se
    return Estimate(mean, se, (max(mean - half, 0.0), mean + half), freedom, "per cage", "mean")


def _estimate(fit: Fit, name: str) -> Estimate:
    if name in fit.unsupported or not math.isfinite(fit.se[name]):
        why = fit.unsupported.get(name, "it has no standard error")
        return Estimate(reason=f"{why}; try more replicates, or a wider range of numbers")
    freedom = max(fit.n - len(fit.estimates), 1)
    return Estimate(
        fit.estimates[name], fit.se[name], fit.interval[name], freedom, fit.units[name], fit.model
    )


def _change(before: Estimate, after: Estimate, relative: bool) -> Change:
    """The two runs are independent. A relative change is worked out on the log scale."""
    if reason := before.reason or after.reason:
        return Change(before, after, reason=reason)
    gap, errors = after.value - before.value, (before.se, after.se)
    if relative:
        if min(before.value, after.value) <= 0:
            return Change(before, after, reason="it is zero with or without the mechanism")
        gap = math.log(after.value / before.value)
        errors = (before.se / before.value, after.se / after.value)
    se = math.hypot(*errors)
    spread = errors[0] ** 4 / before.freedom + errors[1] ** 4 / after.freedom
    freedom = se**4 / spread if spread else math.inf
    half = float(special.stdtrit(freedom, 0.975)) * se
    if relative and half > math.log(10):
        return Change(
            before, after, reason="it is not known to a factor of ten; try more replicates"
        )
    p = 2 * float(special.stdtr(freedom, -abs(gap) / se)) if se else float(gap == 0)
    ends = [gap, gap - half, gap + half]
    change, low, high = [100 * math.expm1(x) for x in ends] if relative else ends
    return Change(before, after, change, (low, high), p)


class Effect(NamedTuple):
    """What switching one mechanism off does to one response."""

    mechanism: str
    key: str
    changes: dict[str, Change]
    warnings: list[str]  # of the fit without it


@dataclass(frozen=True)
class Knockouts:
    """One response, and the effect on it of each mechanism."""

    series: Series
    estimates: dict[str, Estimate]  # with every mechanism on
    warnings: list[str]  # of that fit
    effects: list[Effect]
    clear: list[Effect]  # those with a clear change; the greatest in the kills comes first
    unclear: list[Effect]  # those whose changes could be estimated, but of which none is clear


@dataclass(frozen=True)
class Findings:
    scenario: Scenario
    responses: list[Knockouts]
    warnings: list[str]


def knock_out(scenario: Scenario, pool: Workers, progress: bool) -> Findings:
    curves = _curves(scenario)
    active = _active(scenario, curves)
    warnings: list[str] = []

    def run(number: int, name: str, chosen: list[Series]) -> list[Measures]:
        if progress:
            say(f"Run {number} of {len(active) + 1}: {name}")
        cages = {cage.label: cage for series in chosen for cage in series.treatments}
        unseen = {"log_events": None, "census_every": None}  # looking changes no trial
        quiet = tuple(cage.model_copy(update=unseen) for cage in cages.values())
        tables = play(replace(scenario, treatments=quiet), pool, progress)
        warnings.extend(f"{name[0].upper()}{name[1:]}: {text}" for text in tables.warnings)
        return [measure(series, tables.rows(series.labels)) for series in chosen]

    before = run(1, "as it is", curves)
    effects: list[list[Effect]] = [[] for _ in curves]
    for number, (switch, places) in enumerate(active.items(), 2):
        try:
            without = [curves[i].changed(switch.off) for i in places]
        except ValidationError as error:
            place, cause = first_fault(error, {})
            warnings.append(
                f"The scenario cannot be run without {switch.name}, so that was not tested. "
                f"{'.'.join(map(str, place))}: {cause}"
            )
            continue
        for i, after in zip(places, run(number, f"without {switch.name}", without), strict=True):
            found = changes(before[i], after)
            effects[i].append(Effect(switch.name, switch.key, found, after.warnings))
    return Findings(scenario, list(map(conclude, curves, before, effects)), warnings)


def conclude(series: Series, before: Measures, effects: list[Effect]) -> Knockouts:
    """Correct each P for the number of changes in this response, and rank the mechanisms."""
    corrected = iter(holm(np.array([c.p for e in effects for c in e.changes.values()])).tolist())
    effects = [
        e._replace(changes={k: replace(c, p_holm=next(corrected)) for k, c in e.changes.items()})
        for e in effects
    ]
    clear, unclear = [], []
    for effect in sorted(effects, key=_size, reverse=True):
        if any(change.clear for change in effect.changes.values()):
            clear.append(effect)
        elif any(not change.reason for change in effect.changes.values()):
            unclear.append(effect)
    estimates = shown(before, before.sigmoid)
    return Knockouts(series, estimates, before.warnings, effects, clear, unclear)


def _size(effect: Effect) -> float:
    kills = effect.changes["kills"]
    return 0.0 if kills.reason else abs(math.log1p(kills.change / 100))


def _curves(scenario: Scenario) -> list[Series]:
    """The treatments of a link that has no curve are taken together, for their kills alone."""
    found = find_curves(scenario)
    fitted = {series.link for series in found}
    others: dict[tuple[str, str, int], dict[int, Treatment]] = defaultdict(dict)
    for t, cage in enumerate(scenario.treatments):
        for eater, eaten, _ in cage.feeding_links():
            if (eater, eaten) not in fitted and present(cage, eater, eaten):
                others[eater, eaten, cage.groups[eaten].count][t] = cage
    for (eater, eaten, count), cages in others.items():
        several = sum(key[:2] == (eater, eaten) for key in others) > 1
        found.append(
            Series(eater, eaten, cages, {f"groups.{eaten}.count": count} if several else {})
        )
    if not found:
        raise ScenarioError(
            f"{scenario.name}: nothing is eaten, so there is no response to take apart. Add a "
            "feeding link, as [feeding.predator.prey], between two groups that have animals."
        )
    return found


def _active(scenario: Scenario, curves: list[Series]) -> dict[Switch, list[int]]:
    """Each mechanism, and the positions of the curves in whose cages it acts."""
    active = defaultdict(list)
    for i, series in enumerate(curves):
        for switch in dict.fromkeys(s for cage in series.cages.values() for s in switches(cage)):
            active[switch].append(i)
    if not active:
        raise ScenarioError(
            f"{scenario.name}: there is nothing to switch off, as the walls wrap and no optional "
            "mechanism is in use. For an example, try `scenarios.knockout` on first-cage."
        )
    return active
