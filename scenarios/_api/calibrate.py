"""Calibrate a scenario to real trials."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import analysis
from analysis.internal import (
    Conditions,
    Data,
    Prepared,
    ReadingOptions,
    Report,
    Reported,
    prepare,
    select,
    takes_reading_options,
)

from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario
from .._reports.calibration import calibration_report, commented_scenario
from .._runner.workers import open_workers
from .._studies.calibration.cells import Cells, read_cells
from .._studies.calibration.columns import ColumnMap, map_columns
from .._studies.calibration.findings import Calibration, calibration, mean_kills
from .._studies.calibration.posterior import LEVEL
from .._studies.free import Free, Ranges, read_free, settings_at
from .folder import into_folder
from .simulating import request_of

MOST_FREE = 8


class CalibrationResult(Reported):
    """The values at which a scenario's agents eat as the animals in a table did.

    Attributes:
        scenario: The calibrated scenario, with the design that it had.
        parameters: By key: the `median`, the 90% `interval`, their `unit`, the `status`, and more.
        draws: From the posterior, with a column for each free value, in the unit of its low end.
        source: The name of the data file.
        notes: How the data were read, and what was assumed.
        warnings: What was left out, what the data cannot tell, and where the agents do not match.

    Example:
        >>> import pandas as pd
        >>> import scenarios
        >>> trials = pd.DataFrame({"offered": [80] * 6, "eaten": [30, 34, 29, 35, 31, 33]})
        >>> free = {"feeding.predator.prey.handling": "1..120 min"}
        >>> result = scenarios.calibrate("first-cage", trials, free, duration="24 h", predators=1)
        >>> 29 < result.predict(trials)["eaten"].mean().item() < 35
        True
    """

    def __init__(
        self, found: Calibration, source: str, notes: list[str], data_warnings: list[str]
    ) -> None:
        self._found, self._data_warnings = found, data_warnings
        self.scenario, self.parameters, self.draws = found.scenario, found.parameters, found.draws
        self.source, self.notes = source, notes
        self.warnings = [*data_warnings, *found.value_warnings, *found.check_warnings]

    def predict(
        self,
        data: str | os.PathLike[str] | pd.DataFrame,
        *,
        workers: int | None = None,
        scheduler: Any = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Give the mean kills to expect in other trials.

        Args:
            data: A file or a table, with the columns that described a cage in the calibration.
            workers: How many cores to use; by default all.
            scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
            progress: Show progress on standard error.

        Returns:
            For each row, the mean of 1,000 trials over the posterior, under the names of the
            columns of kills. It is NaN if a cell that describes the cage is empty.
        """
        table = data if isinstance(data, pd.DataFrame) else analysis.read_table(data)
        with open_workers(workers, scheduler, progress) as pool:
            means = mean_kills(self._found, table, pool, progress)
        return pd.DataFrame(means, table.index, [c.column for c in self._found.mapping.counts])

    def _report(self) -> Report:
        return calibration_report(self._found, self.source, self.notes, self._data_warnings)

    def _document(self) -> dict[str, Any]:
        found, cells, check = self._found, self._found.cells, self._found.check
        by_cell = [
            {
                "cage": cells.settings[c],
                "column": found.mapping.counts[k].column,
                "n": int(cells.rows[c, 0]),
                "observed": cells.means[c, k],
                "predicted": check.mean[c, k],
                "range": [check.low[c, k], check.high[c, k]],
            }
            for c, k in np.argwhere(cells.live)
        ]
        return {
            "parameters": self.parameters,
            "level": LEVEL,
            "n": len(cells.of_row),
            "confounded": [ridge.to_dict() for ridge in found.ridges],
            "check": check.to_dict() | {"cells": by_cell},
            "simulation": found.simulation,
            "scenario": self.scenario.to_toml(),
            "notes": self.notes,
            "warnings": self.warnings,
        }


_FILES: dict[str, Callable[[CalibrationResult], str]] = {
    "calibrated.toml": lambda result: commented_scenario(result._found, result.source),
    "draws.csv": lambda r: r.draws.to_csv(index=False, float_format="%.6g", lineterminator="\n"),
}


@takes_reading_options
def calibrate(
    scenario: ScenarioLike,
    data: Data,
    free: Ranges,
    *,
    column: Mapping[str, str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **reading: Any,
) -> CalibrationResult:
    """Find the values of a scenario at which its agents eat as the animals in a table did.

    Args:
        scenario: A `Scenario`, or anything that `load` takes. The rows of `data` stand in for
            its design.
        data: One or more files that `fit` can read, or a DataFrame, with a row per cage.
        free: The values to find, and the range of each:
            `{"feeding.predator.prey.handling": "1..60 min"}`. A pair will do for a range.
        replaced: Whether eaten prey were replaced, in place of what the scenario says.
        column: What columns stand for: a group, as `{"N01": "small"}`, or a key and its unit, as
            `{"temp": "temperature °C"}`.
        seed: In place of the scenario's own.
        workers: How many cores to use; by default all. It never changes the result.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        out: A folder for the report, the JSON, the draws and the calibrated scenario. Without it,
            no file is written.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show progress on standard error.
        **reading: How to read the data: its columns, its rows and the layout of the file.

    Returns:
        The calibrated scenario, each value's interval, and a check of the agents' counts.

    Raises:
        ScenarioError: If the scenario or a range is bad, or `out` holds something else.
        analysis.DataError: If the data are bad, or do not match the scenario.

    Example:
        >>> import pandas as pd
        >>> import scenarios
        >>> trials = pd.DataFrame({"offered": [80] * 6, "eaten": [30, 34, 29, 35, 31, 33]})
        >>> key = "feeding.predator.prey.handling"
        >>> result = scenarios.calibrate(
        ...     "first-cage", trials, {key: "1..120 min"}, duration="24 h", predators=1
        ... )
        >>> result.parameters[key]["status"]
        'determined'
    """
    given = load(scenario, {} if seed is None else {"seed": seed})
    setting, work = calibration_inputs(given, data, free, column, ReadingOptions(**reading))
    request = request_of(given)
    request["free"] = [{"key": one.key, **one.to_dict()} for one in setting.free]
    if out is not None:
        request |= {"column": column or None, **work.request()}

    def study() -> CalibrationResult:
        with open_workers(workers, scheduler, progress) as team:
            found = calibration(*setting, team, progress)
        notes, warnings = (list(dict.fromkeys(each)) for each in (work.notes, work.warnings))
        return CalibrationResult(found, work.source, notes, warnings)

    inputs = [*work.files, *filter(None, [given._file])]
    return into_folder(
        out, study, "calibrate", "calibration.json", request, inputs, overwrite, _FILES
    )


class Setting(NamedTuple):
    """What `calibration` works from."""

    start: Scenario
    free: list[Free]
    mapping: ColumnMap
    cells: Cells


def calibration_inputs(
    given: Scenario,
    data: Data,
    free: Ranges,
    column: Mapping[str, str] | None,
    options: ReadingOptions,
    hold_out: Conditions = None,
) -> tuple[Setting, Prepared]:
    start, ranges = read_free(given, free, MOST_FREE)
    prey = {eaten for _, eaten, _ in start.treatments[0].feeding_links()}
    work = prepare(data, options, together=len(prey) > 1)
    with work.naming_the_file():
        if hold_out:
            kept = ~select(work.table, hold_out, "hold_out").rows
            work.table = work.table[kept]
            work.controls = None if work.controls is None else work.controls[kept]
        mapping = map_columns(work, start, ranges, column or {})
        if (replaced := work.options.replaced) is not None:
            start = load(start, {f"groups.{c.group}.replace": replaced for c in mapping.counts})
        middle = load(start, settings_at(ranges, [0.5] * len(ranges)))
        cells = read_cells(work, mapping, middle)
        if not any(count.eater for count in mapping.counts):  # a run's keys are all read
            used = [source.column for source in mapping.sources.values()]
            used += [count.column for count in mapping.counts]
            work.warn_of_pooling(used, "To calibrate one group, keep it with `only`.")
    return Setting(start, ranges, mapping, cells), work
