"""Why a fit differs from theory. A cause is named only on evidence, and with its size.

There are two kinds of evidence. The run's own time budget shows time that the form does not know
of, and the counts are fitted again with it set right. A quick knockout simulates the cages with and
without one thing. Its seed is fixed and its size follows from the cages alone, so a folder that is
opened again gives the same report.
"""

import contextlib
import functools
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import ValidationError
from scipy import special

from abm import Cage
from abm.internal import identity, names_rules, other_influences, trial_seconds
from analysis import Fit

from .._errors import ScenarioError
from .._format.scenario import Treatment
from .._runner.batches import Job
from .budgets import Hours, Measured
from .fits import play, table_of, try_fit
from .series import Series
from .switches import WALLS, switches
from .theory import in_theory

SECONDS = 2.0  # of simulation, by `trial_seconds`, for all the knockouts of one report
_SEED = 20_140_714
_USUAL_SECONDS = 0.04  # for one knockout, unless that would give too few replicates
_FEWEST, _MOST = 10, 200  # replicates
_MOST_KNOCKOUTS = 10
_LEVEL = 0.05  # of naming any false cause for one parameter
_LEAST_SIZE, _LEAST_PART = 0.02, 0.15  # of the value in theory, and of the gap
_WIDER = 4.0

Change = Callable[[Treatment], Treatment]


class Cause(NamedTuple):
    """One thing that moves an estimate away from theory.

    Attributes:
        name: A mechanism as `knockout` names it, "walls", "mixing" (ground that is searched twice,
            or prey within reach at once), "unfinished handling", "handling", "contests" or
            "eating".
        about: The groups that the last three concern.
        effect: The share by which it changes the estimate, beside theory.
        interval: Its 95% interval, from a knockout.
        time: The share of a predator's time that it takes, from the time budget.
    """

    name: str
    about: tuple[str, ...]
    evidence: Literal["knockout", "time budget"]
    effect: float
    interval: tuple[float, float] = (math.nan, math.nan)
    time: float = math.nan


class Gap(NamedTuple):
    """An estimate that differs from theory.

    Attributes:
        causes: With the greatest first.
        rest: The gap that is left once all of them are taken out, as a share of theory's value.
        repeated: The gap in new trials of the same cages, if that shows this one to be chance.
    """

    parameter: str
    causes: list[Cause]
    rest: float
    repeated: float = math.nan


class _Offset(NamedTuple):
    """log(estimate / theory), and its standard error."""

    value: float = math.nan
    se: float = math.nan


class _Knockout(NamedTuple):
    name: str
    about: tuple[str, ...]
    before: dict[str, _Offset]
    after: dict[str, _Offset]


def explain(
    series: Series, fit: Fit, gaps: dict[str, float], measured: Measured | None, seconds: float
) -> list[Gap]:
    """`gaps` are shares of the value in theory, by parameter. `seconds` bounds the knockouts."""
    if not gaps:
        return []
    cages = [(cage.given_label, cage.label, identity(cage)) for cage in series.treatments]
    key = json.dumps([series.link, cages], sort_keys=True)
    again, knockouts = _knock_out(_Known(key, series), fit.model, seconds)
    budgeted = [] if measured is None else list(_refits(measured, fit.model, not knockouts))
    found = []
    for name, gap in gaps.items():
        whole = math.log1p(gap)
        least = max(_LEAST_SIZE, _LEAST_PART * abs(whole))
        causes = [*_from_budgets(budgeted, fit, name), *_from_knockouts(knockouts, name)]
        causes = [c for c in causes if math.log1p(c.effect) * math.copysign(1, gap) > least]
        causes.sort(key=lambda cause: -abs(math.log1p(cause.effect)))
        rest = math.expm1(whole - sum(math.log1p(cause.effect) for cause in causes))
        value, se = again.get(name, _Offset())
        chance = not causes and abs(value) + 2 * se < abs(whole) / 2
        found.append(Gap(name, causes, rest, math.expm1(value) if chance else math.nan))
    return found


def _refits(measured: Measured, model: str, company: bool) -> Iterator[tuple[Cause, Fit | None]]:
    """Each use of time that the form leaves out, and the fit without it."""
    series = measured.response.series
    uses: list[tuple[str, tuple[str, ...], Hours, int]] = []
    uses.append(("unfinished handling", (), measured.overrun(), 1))
    others = tuple(name for name in series.first.feeding[series.eater] if name != series.eaten)
    if others:
        uses.append(("handling", others, measured.handling(*others), -1))
    if company:  # otherwise a knockout tells one rival from another
        uses.append(("contests", (), measured.in_state("contesting"), -1))
    for name, about, hours, sign in uses:
        if (time := measured.share(hours)) > 0.002:
            cause = Cause(name, about, "time budget", math.nan, time=time)
            yield cause, measured.refit(model, hours, sign)


def _from_budgets(refits: list[tuple[Cause, Fit | None]], fit: Fit, name: str) -> Iterator[Cause]:
    for cause, without in refits:
        if without and name not in without.unsupported:
            yield cause._replace(effect=fit.estimates[name] / without.estimates[name] - 1)


def _from_knockouts(knockouts: list[_Knockout], name: str) -> Iterator[Cause]:
    for each in knockouts:
        before, after = (side.get(name, _Offset()) for side in (each.before, each.after))
        size, se = before.value - after.value, math.hypot(before.se, after.se)
        if abs(size) > se * special.ndtri(1 - _LEVEL / (2 * len(knockouts))):
            low, high = (math.expm1(size + side * 1.96 * se) for side in (-1, 1))
            yield Cause(each.name, each.about, "knockout", math.expm1(size), (low, high))


@dataclass(frozen=True)
class _Known:
    """A series, by all that its trials depend on."""

    key: str
    series: Series = field(compare=False)


@functools.lru_cache(32)
def _knock_out(
    known: _Known, model: str, seconds: float
) -> tuple[dict[str, _Offset], list[_Knockout]]:
    """The offsets in new trials, and the knockouts. There are none if they would take too long."""
    series = known.series
    if any(names_rules(cage) for cage in series.treatments):
        return {}, []  # opening a folder must not run the user's code
    changed: dict[tuple[str, tuple[str, ...]], Series] = {("", ()): series.changed(anew)}
    for name, about, change in list(candidates(series))[:_MOST_KNOCKOUTS]:
        with contextlib.suppress(ValidationError):
            changed[name, about] = series.changed(change)
    costs = {key: sum(map(trial_seconds, each.treatments)) for key, each in changed.items()}
    if _FEWEST * sum(costs.values()) > seconds / 4:  # its fast animals cost by far the most
        changed.pop(("mixing", ()), None)
    cost = sum(costs[key] for key in changed)
    if _FEWEST * cost > seconds:
        return {}, []
    usual = min(_USUAL_SECONDS * len(changed), seconds) / cost
    replicates = int(min(max(usual, _FEWEST), _MOST))
    offsets = {key: _offsets(each, model, replicates) for key, each in changed.items()}
    again = offsets.pop(("", ()))
    walled = offsets.get((WALLS.name, ()), again)  # the wider cage has no walls either
    return again, [
        _Knockout(name, about, walled if name == "mixing" else again, after)
        for (name, about), after in offsets.items()
    ]


def candidates(series: Series) -> Iterator[tuple[str, tuple[str, ...], Change]]:
    """Each thing that could move an estimate, and how to take it out of a cage."""
    cages = list(series.cages.values())
    found = dict.fromkeys(switch for cage in cages for switch in switches(cage))
    if WALLS in found:
        yield WALLS.name, (), WALLS.off
    yield "mixing", (), _well_mixed
    for each in dict.fromkeys(x for cage in cages for x in other_influences(cage, *series.link)):
        if each.name == "also eats" and each.about != series.eater:
            link = each.about, each.other
            yield "eating", link, functools.partial(_without_link, *link)
    near = {*series.link}
    for switch in found:
        if switch is not WALLS and near & set(switch.key.split(".")[1:3]):
            yield switch.name, (), switch.off


def anew(cage: Treatment) -> Treatment:
    """A label of its own gives it random numbers of its own, whatever the run's seed."""
    return cage.model_copy(update={"given_label": f"{cage.label} again"})


def _rebuilt(cage: Treatment, label: str, edit: Callable[[dict[str, Any]], None]) -> Treatment:
    document = cage.model_dump(include=set(Cage.model_fields), exclude_unset=True)
    edit(document)
    names: dict[str, Any] = {"label": cage.label, "given_label": f"{cage.label} {label}"}
    return Treatment.model_construct(**dict(Cage.model_validate(document)), settings={}, **names)


def _without_link(eater: str, eaten: str, cage: Treatment) -> Treatment:
    def edit(document: dict[str, Any]) -> None:
        document["feeding"].get(eater, {}).pop(eaten, None)

    return _rebuilt(cage, f"without {eater} eating {eaten}", edit)


def _well_mixed(cage: Treatment) -> Treatment:
    """Wrapped and wider, with everyone so much faster that they meet as often in theory."""

    def edit(document: dict[str, Any]) -> None:
        document["arena"] = {"size": [_WIDER * x for x in wrapped.arena.extent], "walls": "wrap"}
        for name, group in document["groups"].items():
            if "speed" in group:
                speed = cage.groups[name].speed.value * _WIDER**cage.arena.dimensions
                group["speed"] = group["speed"] | {"value": speed}

    wrapped = WALLS.off(cage)
    return _rebuilt(wrapped, "well mixed", edit)


def _offsets(series: Series, model: str, replicates: int) -> dict[str, _Offset]:
    unseen = {"log_events": None, "census_every": None}
    cages = (cage.model_copy(update=unseen) for cage in series.treatments)
    try:
        rows = [play(Job.of(cage, _SEED, range(1, replicates + 1)), None) for cage in cages]
    except ScenarioError:  # too many of its trials failed
        return {}
    if (fit := try_fit(series, table_of(series, rows), model)[0]) is None:
        return {}
    return {
        name: _Offset(math.log(fit.estimates[name] / value), fit.se[name] / fit.estimates[name])
        for name, value in in_theory(series, model, with_m=False).items()
        if name in ("a", "h") and value > 0 and name in fit.estimates.keys() - fit.unsupported
    }
