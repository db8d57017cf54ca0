"""Run a scenario as it is, and without each of its mechanisms."""

import dataclasses
import os
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from abm.internal import present

from .._errors import ScenarioError
from .._format.faults import first_fault
from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario, Treatment
from .._responses.series import Series, find_series
from .._runner.progress import say
from .._runner.rules import portable_rules
from .._runner.workers import Workers, open_workers
from .._studies.knockout.measures import Measures, changes, holm, measure
from .._studies.knockout.result import Effect, KnockoutResult, Response
from .._studies.knockout.switches import Switch, switches
from .folder import ReportFolder
from .run import run_in_memory


def knockout(
    scenario: ScenarioLike,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool = False,
) -> KnockoutResult:
    """Switch each active mechanism off in turn, and measure the change in the kills, a, h, q and m.

    The arguments are those of `run`. `out` is a folder for report.html and knockout.json.

    Raises:
        ScenarioError: if nothing is eaten, or there is nothing to switch off.
    """
    given = {"seed": seed, "replicates": replicates}
    scenario = load(scenario, {key: value for key, value in given.items() if value is not None})
    rules = {
        rule.name: rule.digest for cage in scenario.treatments for rule in portable_rules(cage)
    }
    curves = _curves(scenario)
    active = _active(scenario, curves)
    folder = None
    if out is not None:
        request = {"scenario": scenario.to_toml(), "plugins": rules}
        files = [scenario._file] if scenario._file else []
        folder = ReportFolder(
            Path(out), "knockout", "knockout.json", request, inputs=files, overwrite=overwrite
        )

    effects: list[list[Effect]] = [[] for _ in curves]
    with open_workers(workers, scheduler, progress) as pool:
        if progress:
            say(f"Run 1 of {len(active) + 1}: as it is")
        before, lost = _measure(scenario, curves, pool, progress)
        cautions = [f"As it is: {text}" for text in lost]
        for k, (switch, places) in enumerate(active.items(), 2):
            try:
                without = [_without(switch, curves[i]) for i in places]
            except ValidationError as error:
                place, cause = first_fault(error, {})
                cautions.append(
                    f"The scenario cannot be run without {switch.name}, so that was not tested. "
                    f"{'.'.join(map(str, place))}: {cause}"
                )
                continue
            if progress:
                say(f"Run {k} of {len(active) + 1}: without {switch.name}")
            after, lost = _measure(scenario, without, pool, progress)
            cautions += [f"Without {switch.name}: {text}" for text in lost]
            for i, measures in zip(places, after, strict=True):
                found = changes(before[i], measures)
                effects[i].append(Effect(switch.name, switch.key, found, measures.warnings))

    responses = [
        Response(s, b, _corrected(e)) for s, b, e in zip(curves, before, effects, strict=True)
    ]
    result = KnockoutResult(scenario, responses, cautions)
    if folder is not None:
        folder.write(result.report, result.to_dict())
    if not progress:  # the command line shows them with the report
        for caution in cautions:
            warnings.warn(caution, stacklevel=2)
    return result


def _curves(scenario: Scenario) -> list[Series]:
    """The treatments of a link that has no curve are taken together, for their kills alone."""
    found = [series for series in find_series(scenario) if len(series.counts(series.eaten)) > 1]
    fitted = {(series.eater, series.eaten) for series in found}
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
            "mechanism is in use. For an example, try: cagesim knockout first-cage"
        )
    return active


def _without(switch: Switch, series: Series) -> Series:
    cages = {t: switch.off(cage) for t, cage in series.cages.items()}
    controls = (switch.off(cage) for cage in series.controls)
    dying = tuple(cage for cage in controls if cage.groups[series.eaten].mortality)
    return dataclasses.replace(series, cages=cages, controls=dying)


def _measure(
    scenario: Scenario, curves: list[Series], pool: Workers, progress: bool
) -> tuple[list[Measures], list[str]]:
    """Each curve's measures, and the warnings of trials that failed or stopped."""
    cages = {c.label: c for series in curves for c in (*series.cages.values(), *series.controls)}
    unseen = {"log_events": None, "census_every": None}  # looking changes no trial
    quiet = tuple(cage.model_copy(update=unseen) for cage in cages.values())
    result = run_in_memory(dataclasses.replace(scenario, treatments=quiet), pool, progress)
    return [measure(series, result._rows(series.labels)) for series in curves], result.warnings


def _corrected(effects: list[Effect]) -> list[Effect]:
    adjusted = iter(holm([change for effect in effects for change in effect.changes.values()]))
    return [e._replace(changes={name: next(adjusted) for name in e.changes}) for e in effects]
