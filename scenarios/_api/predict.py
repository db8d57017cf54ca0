"""Predict the kills in cages that have not been run."""

import io
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis import DataError
from analysis.internal import (
    Conditions,
    Data,
    Names,
    ReadingOptions,
    Report,
    Reported,
    as_list,
    files_of,
    prepare,
    takes_reading_options,
)

from .._errors import ScenarioError
from .._format.loading import ScenarioLike, load
from .._format.sheets import write_rows
from .._reports.prediction import prediction_report
from .._runner.workers import open_workers
from .._studies.calibration.findings import calibration
from .._studies.calibration.posterior import LEVEL
from .._studies.free import Ranges
from .._studies.prediction.equations import AGENTS, methods_for
from .._studies.prediction.findings import Forecast, GroupFindings, Prediction, prediction
from .._studies.prediction.reading import read_request
from .calibrate import calibration_inputs
from .folder import into_folder
from .simulating import request_of

_DRAWS = (20, 100_000)
_MOST_NUMBERS = 20_000_000  # draws of all rows and methods


class PredictionResult(Reported):
    """The kills to expect in some cages, by agents and by equations.

    Attributes:
        table: A row for each row predicted, method and prey class. It has the cage, the `mean`,
            the 90% interval from `low` to `high`, the `reach`, and any real count and its `crps`.
        source: The name of the data file.
        notes: How the data were read, and what was assumed.
        warnings: What was left out, and where a prediction is not to be trusted.

    Example:
        >>> import pandas as pd, scenarios
        >>> trials = pd.DataFrame({"offered": [10, 40] * 4, "eaten": [6, 13, 7, 16, 5, 12, 8, 15]})
        >>> new = pd.DataFrame({"offered": [20]})
        >>> result = scenarios.predict(trials, new, with_="rogers", duration="24 h")
        >>> result.table[["with", "offered", "mean"]].round().values.tolist()
        [['rogers', 20.0, 10.0]]
    """

    def __init__(self, found: Prediction, source: str) -> None:
        self._found, self.source = found, source
        self.notes = list(dict.fromkeys(found.request.notes))
        self.warnings = list(dict.fromkeys(found.warnings))
        self.table = pd.concat([_table(found, one) for one in found.forecasts], ignore_index=True)

    def _report(self) -> Report:
        return prediction_report(self._found, self.source, self.notes, self.warnings)

    def _document(self) -> dict[str, Any]:
        found = self._found
        return {
            "predictions": [_forecast(one) for one in found.forecasts],
            "rows": found.request.table.index.tolist(),
            "reach": found.reach,
            "level": LEVEL,
            "groups": [_group(one) for one in found.groups],
            "parameters": found.calibration.parameters if found.calibration else None,
            "seed": found.seed,
            "notes": self.notes,
            "warnings": self.warnings,
        }


def _table(found: Prediction, one: Forecast) -> pd.DataFrame:
    request, cages = found.request, found.request.cages
    columns: dict[str, Any] = {"row": request.table.index, "with": one.method, "column": one.column}
    columns["offered"] = cages.offered[:, request.columns.index(one.column)]
    columns["predators"] = cages.predators
    columns["duration_h" if request.timed else "duration"] = cages.duration
    if request.size_unit:
        columns["volume_L" if request.size_unit == "L" else "area_m2"] = cages.size
    columns |= {"mean": one.mean, "low": one.interval[:, 0], "high": one.interval[:, 1]}
    columns |= {"reach": found.reach, "observed": one.kills, "crps": one.errors}
    table = pd.DataFrame(columns)
    for name in reversed(request.groups[0].label):
        own = f"{name} (group)" if name in table else name
        table.insert(1, own, request.table[name].to_numpy())
    return table


def _forecast(one: Forecast) -> dict[str, Any]:
    known = np.isfinite(one.mean)

    def counts(rows: Any) -> list[Any]:
        return [row.astype(int) if sure else None for row, sure in zip(rows, known, strict=True)]

    found: dict[str, Any] = {"with": one.method, "column": one.column, "mean": one.mean}
    found |= {"interval": counts(one.interval), "draws": counts(one.draws)}
    if one.scored:
        found |= {"crps": one.crps, "coverage": one.coverage, "scored": one.scored}
    return found


def _group(one: GroupFindings) -> dict[str, Any]:
    found = {"group": one.group.label, "n": len(one.group.seen.kills), "rows": one.group.rows}
    found["beyond"] = [asdict(reach) for reach in one.reach]
    if built := one.mixture:
        found["mechanisms"] = {question.name: asdict(question) for question in built.questions}
        found["rivals"] = [
            {**rival.prior.rival._asdict(), "weight": weight, "values": rival.summary}
            for rival, weight in zip(built.rivals, built.weights, strict=True)
        ]
        found["left_out"] = asdict(built.left_out)
    return found


@takes_reading_options
def predict(
    data: Data,
    new: Data | None = None,
    *,
    hold_out: Conditions = None,
    with_: Names = None,
    draws: int = 500,
    by: Names = None,
    scenario: ScenarioLike | None = None,
    free: Ranges | None = None,
    column: Mapping[str, str] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **reading: Any,
) -> PredictionResult:
    """Predict the kills in other cages from real trials, by agents and by equations.

    Agents with rival mechanisms are calibrated to the trials, weighed by rows left out, and
    averaged. With neither `new` nor `hold_out`, it predicts the trials' own cages.

    Args:
        data: One or more files that `fit` can read, or a DataFrame, with a row per cage.
        new: The cages to predict, with the columns of `data`. It may lack the kills, and any
            column that has one value in all the trials.
        hold_out: In place of `new`, predict and score the rows of `data` that meet this condition,
            as "predators>2", or any of a list. They play no part in the calibration.
        with_: "agents", a name from `analysis.models()`, or a list of these. By default the
            agents, type II, and Beddington's equation if the number of predators varies.
        draws: How many counts to simulate for each row.
        by: Columns whose groups are each predicted from their own trials.
        scenario: Your own agents, in place of those built from the data. It needs `free`.
        free: The values of `scenario` to calibrate, and their ranges, as for `calibrate`.
        column: What columns stand for in `scenario`, as for `calibrate`.
        seed: Of all the random numbers. By default the scenario's, or 1.
        workers: How many cores to use; by default all. It never changes the result.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        out: A folder for report.html, prediction.json and predictions.csv.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show progress on standard error.
        **reading: How to read the data: its columns, its rows and the layout of the file.

    Returns:
        Each row's mean, interval and simulated counts by each method, their scores where the
        kills are known, and the weight of each mechanism.

    Raises:
        analysis.DataError: If a table or an argument is bad.
        ScenarioError: If the scenario or a range is bad, or `out` holds something else.

    Example:
        >>> import pandas as pd, scenarios
        >>> trials = pd.DataFrame({"offered": [10, 40] * 4, "eaten": [6, 13, 7, 16, 5, 12, 8, 15]})
        >>> longer = pd.DataFrame({"offered": [40], "hours": [48]})
        >>> result = scenarios.predict(trials, longer, duration="24 h", draws=100)
        >>> agents = result.to_dict()["predictions"][0]
        >>> agents["with"], 22 < agents["mean"][0] < 30, len(agents["draws"][0])
        ('agents', True, 100)
    """
    asked = as_list(with_) + as_list(reading.pop("with", None))
    options = ReadingOptions(**reading)
    if not (isinstance(draws, int | np.integer) and _DRAWS[0] <= draws <= _DRAWS[1]):
        raise DataError(f"`draws` must be from {_DRAWS[0]} to {_DRAWS[1]:,}, not {draws!r}.")
    if not (seed is None or (isinstance(seed, int | np.integer) and 0 <= seed < 2**63)):
        raise DataError(f"`seed` must be a whole number from 0 up, not {seed!r}.")
    if scenario is None and (free or column):
        raise ScenarioError("`free` and `column` describe a scenario. Give one with `scenario`.")
    given = None if scenario is None else load(scenario, {} if seed is None else {"seed": seed})
    prey = {link[1] for link in given.treatments[0].feeding_links()} if given else set()
    if given and options.replaced is None:
        groups = given.treatments[0].groups
        options = replace(options, replaced=any(groups[name].replace for name in prey) or None)

    work = prepare(data, options, together=len(prey) > 1)
    record = {} if out is None else work.request()
    request = read_request(work, new, hold_out, by, list(column or ()))
    methods = methods_for(asked, [group.seen for group in request.groups])
    if request.kills.size * draws * len(methods) > _MOST_NUMBERS:
        raise DataError(
            f"{draws:,} draws of {len(request.table):,} rows are past the limit of "
            f"{_MOST_NUMBERS:,} in all. Ask for fewer `draws`, or predict fewer rows."
        )
    inputs, setting = [*work.files, *files_of(new)], None
    if given:
        if AGENTS not in methods or len(request.groups) > 1:
            raise ScenarioError(
                '`scenario` gives the agents of one group of trials. It needs `with_="agents"` '
                "among the methods, and no `by`."
            )
        setting, own = calibration_inputs(given, data, free or [], column, options, hold_out)
        request.notes.extend(note for note in own.notes if note.startswith("In the scenario"))
        inputs += filter(None, [given._file])
        record |= request_of(given) | {"column": column or None}
        record["free"] = [{"key": one.key, **one.to_dict()} for one in setting.free]
    seed = given.seed if given else 1 if seed is None else int(seed)
    record |= {"hold_out": hold_out or None, "with": methods, "draws": draws, "seed": seed}
    record["by"] = as_list(by)
    if isinstance(new, pd.DataFrame):
        record["new"] = [pd.util.hash_pandas_object(new).sum()]

    def study() -> PredictionResult:
        with open_workers(workers, scheduler, progress) as pool:
            calibrated = calibration(*setting, pool, progress) if setting else None
            found = prediction(request, methods, int(draws), seed, calibrated, pool, progress)
        return PredictionResult(found, work.source)

    files = {"predictions.csv": _csv}
    return into_folder(out, study, "predict", "prediction.json", record, inputs, overwrite, files)


def _csv(result: PredictionResult) -> str:
    table, text = result.table.round({"mean": 4, "reach": 4, "crps": 4}), io.StringIO()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].astype(object).fillna("").map(str)
    write_rows(table, text, header=True)
    return text.getvalue()
