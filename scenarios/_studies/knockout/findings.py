"""Run a scenario as it is, and without each of its mechanisms."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from abm.internal import present
from analysis.internal import holm

from ..._errors import ScenarioError
from ..._format.faults import first_fault
from ..._format.scenario import Scenario, Treatment
from ..._responses.series import Series, find_curves
from ..._runner.playing import play
from ..._runner.progress import say
from ..._runner.workers import Workers
from .measures import Change, Estimate, Measures, changes, measure, shown
from .switches import Switch, switches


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
