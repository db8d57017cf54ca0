"""The call that makes a scenario from a pilot experiment, or from a published a and h."""

import functools
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from analysis import Fit
from analysis.internal import (
    Data as Trials,
    ReadingOptions,
    Report,
    Reported,
    as_list,
    files_of,
    takes_reading_options,
)

from .._errors import ScenarioError
from .._format.files import require_free, writing
from .._format.loading import load
from .._format.scenario import Scenario
from .._reports.pilot import pilot_report
from .._runner.workers import open_workers
from .._studies.pilot import target as targets
from .._studies.pilot.target import Target, quantity
from .._studies.pilot.tuning import Findings, Template, require_quick, tune
from .fit import FitResult, fit
from .folder import into_folder

Data: TypeAlias = Trials | Fit | FitResult


class PilotResult(Reported):
    """A scenario that reproduces a pilot, as `pilot` returns it.

    Attributes:
        text: The scenario as a file, with a comment on each value that says where it comes from.
        warnings: What the scenario does not reproduce, and the doubts about the pilot's fit.

    Example:
        >>> import scenarios
        >>> result = scenarios.pilot(
        ...     attack_rate="1 / h", handling="18 min", duration="10 min", densities=[2, 4, 8]
        ... )
        >>> [cage.groups["prey"].count for cage in result.scenario.treatments]
        [2, 4, 8]
        >>> result.warnings[0]
        'No dispersion was given, so the predators are all alike. ...'
    """

    def __init__(self, findings: Findings) -> None:
        self._findings, self.text, self.warnings = findings, findings.text, findings.warnings

    @functools.cached_property
    def scenario(self) -> Scenario:
        """The scenario, ready for `design` or `run`."""
        return load(tomllib.loads(self.text))

    def _report(self) -> Report:
        return pilot_report(self._findings)

    def _document(self) -> dict[str, Any]:
        found, target = self._findings, self._findings.target
        a, h, cv, cv_h = found.behaviour
        return {
            "target": {"a": target.a, "h": target.h, "dispersion": target.dispersion},
            "simulated": {**found.check.fitted, "cages": found.check.cages},
            "predators": {"a": a, "h": h, "cv": cv}
            | ({} if cv_h is None else {"cv_a": cv, "cv_h": cv_h}),
            "values": {k: {"value": v, "from": origin} for k, (v, origin) in found.values.items()},
            "scenario": self.text,
            "notes": target.notes,
            "warnings": self.warnings,
        }


@takes_reading_options
def pilot(
    data: Data | None = None,
    *,
    attack_rate: str | None = None,
    handling: str | None = None,
    dispersion: float | None = None,
    densities: Sequence[int] | None = None,
    duration: str | None = None,
    predators: str | int | None = None,
    replaced: bool | None = None,
    area: str | None = None,
    volume: str | None = None,
    mechanistic: bool = False,
    seed: int = 1,
    write: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = False,
    **reading: Any,
) -> PilotResult:
    """Make a scenario whose simulated trials have a pilot's a, h and dispersion.

    Given trials that the individual model suits, the predators are its four estimates. With a
    type II `Fit`, `dispersion` or `mechanistic`, they are tuned to the type II fit by simulation.

    Args:
        data: Spreadsheets or a DataFrame of trials, a type II or individual fit, or a fits.json.
        attack_rate: In place of `data`, a in arenas per time, as "0.06 / h".
        handling: In place of `data`, h, as "20 min".
        dispersion: Pearson's χ² per degree of freedom, in place of the pilot's own.
        densities: The prey counts behind a and h, where there are no trials to show them.
        duration: The length of a trial, as "24 h", or the column of `data` that holds it.
        predators: The number in a cage, or the column of `data` that holds it.
        replaced: Whether eaten prey were replaced. By default they were not.
        area: Of the arena, as "900 cm^2", or the column of `data` that holds it. It only sets the
            scale of lengths and speeds.
        volume: In place of `area`, as "2 L". The arena is then a cube.
        mechanistic: Take a and h as the predators' own mean rates, and not as a fit's estimates.
        seed: Of the simulations that tune and check the scenario.
        write: A file for the scenario. Without it, none is written.
        out: A folder for report.html and pilot.json.
        overwrite: Replace the file `write`, and cagesim's own files in a folder that holds others.
        workers: How many cores to use; by default all. It never changes the result.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        progress: Show a progress bar on standard error.
        **reading: How to read the trials: their columns, their rows and the layout of the file.

    Returns:
        The scenario, and a check of it on new trials. Its rates are per arena and hour.

    Raises:
        ScenarioError: If the pilot gives no usable a or h, or an argument cannot be used.

    Example:
        >>> import scenarios
        >>> result = scenarios.pilot(
        ...     attack_rate="24 / d", handling="18 min", duration="10 min", densities=[2, 4, 8],
        ...     mechanistic=True,
        ... )
        >>> result.to_dict()["predators"]
        {'a': 1.0, 'h': 0.3, 'cv': 0.0}
    """
    kinds = as_list(predators)  # the flag may be repeated, and so comes as a list
    if len(kinds) > 1:
        raise ScenarioError("A scenario starts from one kind of predator. Give `predators` once.")
    cages = {"duration": duration, "predators": kinds[0] if kinds else None, "replaced": replaced}
    tuned = dispersion is not None or mechanistic
    sizes, columns = _sizes(area, volume)
    reading |= columns
    target = _target(data, attack_rate, handling, list(densities or ()), cages, reading, tuned)
    if sizes:
        target = replace(target, area=sizes.get("area"), volume=sizes.get("volume"))
    if tuned:
        target = replace(target, individual=None)
    if dispersion is not None:
        if not 0 < dispersion <= 1000:
            raise ScenarioError(f"`dispersion` must be above 0 and up to 1,000, not {dispersion}.")
        target = replace(target, dispersion=dispersion)
    if not 0 <= seed < 2**63:
        raise ScenarioError(f"`seed` must be a whole number from 0 up, not {seed}.")
    template = Template(target, mechanistic)
    require_quick(template)

    inputs = files_of(data)
    file = None if write is None else Path(write)
    if file is not None:
        require_free(file, inputs, overwrite)

    def work() -> PilotResult:
        with open_workers(workers, scheduler, progress) as pool:
            return PilotResult(tune(template, seed, pool, progress))

    request = {"start": template.text(template.start), "seed": seed}
    result = into_folder(out, work, "pilot", "pilot.json", request, inputs, overwrite)
    if file is not None:
        require_free(file, inputs, overwrite)
        with writing(file) as stream:
            stream.write(result.text)
    return result


def _sizes(area: str | None, volume: str | None) -> tuple[dict[str, float], dict[str, str]]:
    """The size of the arena if it is a quantity, and otherwise the column that is named for it."""
    if area is not None and volume is not None:
        raise ScenarioError("Give `area` or `volume`, and not both.")
    dimension, given = (targets.AREA, area) if volume is None else (targets.VOLUME, volume)
    if given is None:
        return {}, {}
    if str(given).lstrip()[:1] in "+-.0123456789":
        return {dimension.name: quantity(given, dimension, dimension.name)}, {}
    return {}, {dimension.name: given}


def _target(
    data: Data | None,
    attack_rate: str | None,
    handling: str | None,
    densities: list[int],
    cages: Mapping[str, Any],
    reading: Mapping[str, Any],
    tuned: bool,
) -> Target:
    ReadingOptions(**reading)  # refuses a misspelt keyword, even where there is no file to read
    rates = {"attack_rate": attack_rate, "handling": handling}
    trials = cages["duration"], densities, cages["predators"]
    if data is None:
        if attack_rate is None or handling is None:
            raise ScenarioError(
                'Give a file of trials, or both rates, as `attack_rate="0.06 / h"` '
                '`handling="20 min"` `duration="24 h"`.'
            )
        _refuse(reading, "without a file of trials")
        a = quantity(attack_rate, targets.RATE, "attack_rate")
        h = quantity(handling, targets.TIME, "handling")
        return targets.from_numbers("given rates", a, h, *trials, bool(cages["replaced"]))
    if isinstance(data, str | os.PathLike) and Path(data).suffix.lower() == ".json":
        _refuse({**reading, **rates, "replaced": cages["replaced"]}, "with a fit")
        return targets.from_json(Path(data), *trials)
    _refuse({**rates, "densities": densities}, "with trials, which show it")
    if isinstance(data, Fit | FitResult):
        _refuse({**reading, **cages}, "with a fit")
    if isinstance(data, Fit):
        return targets.from_fit(data, "a fit")
    found = data if isinstance(data, FitResult) else fit(data, "rogers", **cages, **reading)
    return _only_fit(found, tuned)


def _only_fit(found: FitResult, tuned: bool) -> Target:
    if found.comparison is None:
        raise ScenarioError(
            f"{found.source} holds several prey classes. Name one with `offered` and `eaten`."
        )
    groups = list(dict.fromkeys(str(each.group) for each in found.fits))
    if len(groups) > 1 and "several_predators" in found.to_dict():
        raise ScenarioError(
            f"{found.source} holds several kinds of predator, and a scenario starts from one. "
            "Keep the cages of that kind with `only`, and give their number as `predators`."
        )
    if len(groups) > 1:
        key, value = next(iter(found.fits[0].group.items()))
        raise ScenarioError(
            f"{found.source} holds {len(groups)} groups of trials, and a scenario starts from one. "
            f"Choose it, as `only={ {key: str(value)} }`."
        )
    chosen = next((each for each in found.fits if each.model in targets.TYPE_II), found.fits[0])
    target = targets.from_fit(chosen, found.source)
    target.notes = found.notes
    target.warnings = list(dict.fromkeys([*found.warnings, *target.warnings]))
    if tuned or target.individual:
        return target
    exact = next((each for each in found.fits if each.model == "individual"), chosen)
    return targets.with_individual(target, exact)


def _refuse(options: Mapping[str, Any], when: str) -> None:
    for name, value in options.items():
        if value not in (None, False, [], (), {}):
            raise ScenarioError(f"`{name}` has no use {when}. Leave it out.")
