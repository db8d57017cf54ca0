"""What `cagesim pilot` does, as one call."""

import functools
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from abm.internal import trial_seconds
from analysis import Fit
from analysis.internal import Report, strict

from .._errors import ScenarioError
from .._fitting.run import FitResult, fit
from .._format.loading import load
from .._format.scenario import Scenario
from .._reports.pilot import pilot_report
from .._runner.progress import progress_bar
from .._runner.workers import open_workers
from .._studies.pilot import target as targets
from .._studies.pilot.animals import Behaviour, Layout
from .._studies.pilot.target import Target, quantity
from .._studies.pilot.tuning import CAGES, Simulated, tune
from .files import writing
from .folder import ReportFolder

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Fit | FitResult

_MOST_SECONDS = 0.05  # for one cage, of which tens of thousands are simulated


@dataclass(frozen=True, eq=False, repr=False)
class PilotResult:
    """A scenario that reproduces a pilot.

    Attributes:
        text: The scenario as a file, with a comment on each value that says where it comes from.
    """

    text: str
    _layout: Layout
    _behaviour: Behaviour
    _check: Simulated

    @functools.cached_property
    def scenario(self) -> Scenario:
        """The scenario, ready for `design` or `run`."""
        return load(tomllib.loads(self.text))

    @functools.cached_property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()`."""
        return pilot_report(self._layout, self._behaviour, self._check, self.text)

    def to_dict(self) -> dict[str, Any]:
        """As in pilot.json. Rates are per arena and hour."""
        target, check = self._layout.target, self._check.fit
        values = self._layout.values(self._behaviour)
        document = {
            "target": {"a": target.a, "h": target.h, "dispersion": target.dispersion},
            "simulated": {**check.estimates, "dispersion": check.dispersion, "cages": check.n},
            "predators": self._behaviour._asdict(),
            "values": {name: {"value": v, "from": origin} for name, (v, origin) in values.items()},
            "scenario": self.text,
            "notes": target.notes,
            "warnings": self.report.warnings,
        }
        return strict(document)

    def __repr__(self) -> str:
        return repr(self.report)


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

    Args:
        data: A spreadsheet or DataFrame of trials, a type II fit, or the fits.json of one.
        attack_rate, handling: In place of `data`, as "0.06 / h" (per arena) and "20 min".
        dispersion: Pearson's χ² per degree of freedom, in place of the pilot's own.
        densities: The prey counts behind a and h, where there are no trials to show them.
        duration, predators, replaced: As for `fit`; without trials, a time and a number.
        area: Of the arena, as "900 cm^2". It only sets the scale of lengths and speeds.
        mechanistic: Take a and h as the predators' own mean rates, and not as a fit's estimates.
        seed: Of the simulations that tune and check the scenario.
        write: A file for the scenario.
        out: A folder for the report and the JSON.
        overwrite, workers, scheduler, progress: As for `run`.
        reading: How to read the trials, as for `fit`: offered, eaten, survivors, only, pool,
            drop_impossible, sheet, header_row, separator, decimal and encoding.
    """
    cages = {"duration": duration, "predators": predators, "replaced": replaced}
    target = _target(data, attack_rate, handling, list(densities or ()), cages, reading)
    if dispersion is not None:
        if not 0 < dispersion <= 1000:
            raise ScenarioError(f"--dispersion must be above 0 and up to 1,000, not {dispersion}.")
        target = replace(target, dispersion=dispersion)
    if not 0 <= seed < 2**63:
        raise ScenarioError(f"--seed must be a whole number from 0 up, not {seed}.")
    size = None if area is None else quantity(area, targets.AREA, "--area")
    layout = Layout(target, size, mechanistic)
    _check_cost(layout)

    inputs = [Path(data)] if isinstance(data, str | os.PathLike) else []
    file = None if write is None else Path(write)
    if file is not None:
        _require_free(file, inputs, overwrite)
    folder = None
    if out is not None:
        request = {"start": layout.text(Behaviour(target.a, target.h, 0.0)), "seed": seed}
        folder = ReportFolder(
            Path(out), "pilot", "pilot.json", request, inputs=inputs, overwrite=overwrite
        )
    with (
        open_workers(workers, scheduler, progress) as pool,
        progress_bar("Trials", CAGES, progress) as advance,
    ):
        behaviour, check = tune(layout, seed, pool, advance)
    result = PilotResult(layout.text(behaviour), layout, behaviour, check)
    if folder is not None:
        folder.write(result.report, result.to_dict())
    if file is not None:
        _require_free(file, inputs, overwrite)
        file.parent.mkdir(parents=True, exist_ok=True)
        with writing(file) as stream:
            stream.write(result.text)
    return result


_READING = (
    "offered eaten survivors only pool drop_impossible sheet header_row separator decimal encoding"
)


def _target(
    data: Data | None,
    attack_rate: str | None,
    handling: str | None,
    densities: list[int],
    cages: Mapping[str, Any],
    reading: Mapping[str, Any],
) -> Target:
    if unknown := sorted(reading.keys() - set(_READING.split())):
        raise TypeError(f"pilot() got an unexpected keyword argument {unknown[0]!r}")
    rates = {"attack_rate": attack_rate, "handling": handling}
    trials = cages["duration"], densities, cages["predators"]
    if data is None:
        if attack_rate is None or handling is None:
            raise ScenarioError(
                'Give a file of trials, or both rates, as --attack-rate "0.06 / h" --handling '
                '"20 min" --duration "24 h".'
            )
        _refuse(reading, "without a file of trials")
        a = quantity(attack_rate, targets.RATE, "--attack-rate")
        h = quantity(handling, targets.TIME, "--handling")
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
    return _only_fit(found)


def _only_fit(found: FitResult) -> Target:
    if found.comparison is None:
        raise ScenarioError(
            f"{found.source} holds several prey classes. Name one with --offered and --eaten."
        )
    groups = list(dict.fromkeys(str(each.group) for each in found.fits))
    if len(groups) > 1:
        key, value = next(iter(found.fits[0].group.items()))
        raise ScenarioError(
            f"{found.source} holds {len(groups)} groups of trials, and a scenario starts from one. "
            f'Choose it, as --only "{key}={value}".'
        )
    chosen = next((each for each in found.fits if each.model in targets.TYPE_II), found.fits[0])
    target = targets.from_fit(chosen, found.source)
    target.notes = found.notes
    target.warnings = list(dict.fromkeys([*found.warnings, *target.warnings]))
    return target


def _refuse(options: Mapping[str, Any], when: str) -> None:
    for name, value in options.items():
        if value not in (None, False, [], (), {}):
            raise ScenarioError(f"--{name.replace('_', '-')} has no use {when}. Leave it out.")


def _check_cost(layout: Layout) -> None:
    target = layout.target
    rates = f"a = {target.a:.3g} / h and h = {target.h:.3g} h"
    try:
        scenario = load(tomllib.loads(layout.text(Behaviour(target.a, target.h, 0.0))))
    except ScenarioError as error:
        raise ScenarioError(f"No scenario has {rates}. Check their units. ({error})") from None
    if max(map(trial_seconds, scenario.treatments)) > _MOST_SECONDS:
        raise ScenarioError(
            f"With {rates}, the tuning would take too long: a cage takes over the limit of "
            f"{_MOST_SECONDS} s. Check the units, and that a is per arena."
        )


def _require_free(file: Path, inputs: list[Path], overwrite: bool) -> None:
    if file.is_dir() or any(file.exists() and file.samefile(each) for each in inputs):
        raise ScenarioError(f"{file} is a folder or your data. Give --write another name.")
    if file.exists() and not overwrite:
        raise ScenarioError(
            f"{file} already exists, and was left as it is. Give --write another name, or add "
            "--overwrite."
        )
