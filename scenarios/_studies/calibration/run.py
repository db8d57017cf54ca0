"""What `cagesim calibrate` does, as one call."""

import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import analysis
from analysis import DataError
from analysis.internal import ChoiceError, Floats, find_column

from ..._api.folder import ReportFolder
from ..._fitting.preparation import Names, Prepared, as_list
from ..._fitting.selection import pooled_over
from ..._format.loading import ScenarioLike, load
from ..._format.scenario import Scenario
from ..._runner.progress import progress_bar
from ..._runner.workers import open_workers
from ..free import Free, Ranges, announce, read_free, settings_at
from .cells import Cells, read_cells
from .columns import Layout, find_layout
from .inference.check import CHECK_DRAWS, Check, predictive_check
from .inference.identify import identify
from .inference.sampler import representative
from .inference.search import FEWEST_ROUNDS, Posterior, first_points, search
from .result import DIGITS, CalibrationResult
from .simulator import SET_UP_SECONDS, Simulator, replicates_for

MOST_FREE = 8
SCENARIO_FILE, DRAWS_FILE = "calibrated.toml", "draws.csv"

# Keys that are about differences between trials, of which mean counts say little.
_SCATTER_KEYS = (".cv", ".sd", ".handling_shape")


def calibrate(
    scenario: ScenarioLike,
    data: str | os.PathLike[str] | pd.DataFrame,
    free: Ranges,
    *,
    offered: Names = None,
    eaten: Names = None,
    survivors: Names = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    replaced: bool | None = None,
    column: Mapping[str, str] | None = None,
    only: Mapping[str, Any] | None = None,
    pool: Names = None,
    drop_impossible: bool = False,
    sheet: str | int | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> CalibrationResult:
    """Find the values of a scenario at which its agents eat as the animals in a table did.

    Args:
        scenario: A `Scenario`, or anything that `load` takes. The rows of `data` stand in for
            its design.
        data: A file that `fit` can read, or a DataFrame, with a row per cage.
        free: The values to find, and the range of each:
            `{"feeding.predator.prey.handling": "1..60 min"}`. A pair will do for a range.
        replaced: Whether eaten prey were replaced, in place of what the scenario says.
        column: What columns stand for: a group, as `{"N01": "small"}`, or a key and its unit, as
            `{"temp": "temperature °C"}`.

    The other arguments are those of `fit` and `run`. No file is written unless `out` is given.

    Raises:
        ScenarioError: If the scenario or a range is bad, or `out` holds something else.
        analysis.DataError: If the data are bad, or do not match the scenario.
    """
    given = load(scenario, {} if seed is None else {"seed": seed})
    start, ranges = read_free(given, free, MOST_FREE)
    form: dict[str, Any] = {"sheet": sheet, "header_row": header_row, "separator": separator}
    form |= {"decimal": decimal, "encoding": encoding}
    names: dict[str, Any] = {"offered": offered, "eaten": eaten, "survivors": survivors}
    names |= {"predators": predators, "duration": duration}
    files = [] if isinstance(data, pd.DataFrame) else [Path(data)]
    table = analysis.read_table(files[0], **form) if files else data
    assert isinstance(table, pd.DataFrame)

    folder = None
    if out is not None:
        request: dict[str, Any] = {"scenario": given.to_toml()}
        request["free"] = [{"key": one.key, **one.to_dict()} for one in ranges]
        request |= form | names | {"column": column or None, "only": only or None}
        request |= {"pool": as_list(pool), "drop_impossible": drop_impossible}
        request["replaced"] = replaced
        if not files:
            request["table"] = [pd.util.hash_pandas_object(table).sum()]
        folder = ReportFolder(
            Path(out),
            "calibrate",
            "calibration.json",
            request,
            inputs=[*files, *filter(None, [given._file])],
            overwrite=overwrite,
            extras=(SCENARIO_FILE, DRAWS_FILE),
        )

    work = Prepared(table, [*table.attrs.get("notes", ())], [*table.attrs.get("warnings", ())])
    place = f"{data}: " if files else ""
    try:
        work.keep_only(only or {})
        layout = find_layout(work, start, ranges, names, column or {})
        if replaced is not None:
            start = load(start, {f"groups.{c.group}.replace": replaced for c in layout.counts})
        middle = load(start, settings_at(ranges, [0.5] * len(ranges)))
        cells = read_cells(work, layout, middle, drop_impossible)
        work.warnings += _pooling(work.table, layout, as_list(pool))
    except ChoiceError as error:
        raise ChoiceError(place + error.question, error.option, error.choices) from None
    except DataError as error:
        raise DataError(f"{place}{error}") from None

    with open_workers(workers, scheduler, progress) as team:
        simulator = Simulator(start, ranges, layout.counts, cells.settings, team)
        posterior, check = _study(simulator, cells, progress)
    result = CalibrationResult(
        _calibrated(start, ranges, posterior),
        files[0].name if files else "a table",
        list(dict.fromkeys(work.notes)),
        list(dict.fromkeys(work.warnings)),
        ranges,
        layout,
        cells,
        posterior,
        *identify(ranges, posterior.draws),
        check,
        simulator.trials,
        simulator.stopped,
    )
    if folder is not None:
        draws = result.draws.to_csv(index=False, float_format="%.6g", lineterminator="\n")
        others = {SCENARIO_FILE: _commented(result), DRAWS_FILE: draws}
        folder.write(result.report, result.to_dict(), others)
    return result


def _study(simulator: Simulator, cells: Cells, progress: bool) -> tuple[Posterior, Check]:
    rng = np.random.default_rng(simulator.scenario.seed)
    dimensions = len(simulator.free)
    points = first_points(dimensions, rng)
    simulator.seconds(np.outer([0, 1], np.ones(dimensions)))  # a bad corner is refused at once
    seconds = simulator.seconds(points[:8])
    replicates = replicates_for(cells.rows[:, 0], seconds)
    each = np.sum(SET_UP_SECONDS + seconds * replicates)
    announce(each * (FEWEST_ROUNDS * len(points) + CHECK_DRAWS), progress)
    simulator.pool.prepare()
    numbers = itertools.count(1)

    def simulate(points: Floats, what: str = "") -> list[Floats]:
        with progress_bar(what or f"Round {next(numbers)}", len(points), progress) as advance:
            return simulator.run(points, replicates, advance)

    scatter_is_free = any(one.key.endswith(_SCATTER_KEYS) for one in simulator.free)
    posterior = search(cells, simulate, points, scatter_is_free, rng)
    deaths = simulate(representative(posterior.draws, CHECK_DRAWS), "Check  ")
    return posterior, predictive_check(cells, deaths, posterior.likelihood, rng)


def _pooling(table: pd.DataFrame, layout: Layout, pool: list[str]) -> list[str]:
    if any(count.eater for count in layout.counts):  # a run's table, whose keys are all read
        return []
    used = [source.column for source in layout.sources.values()]
    used += [count.column for count in layout.counts]
    used += [find_column(table, name, "`pool`") for name in pool]
    advice = "To fit groups apart, name their column with `by`."
    instead = "To calibrate one group, keep it with `only`."
    return [warning.replace(advice, instead) for warning in pooled_over(table, used, [])]


def _calibrated(scenario: Scenario, free: list[Free], posterior: Posterior) -> Scenario:
    return load(scenario, settings_at(free, posterior.best, DIGITS))


def _commented(result: CalibrationResult) -> str:
    lines = [f"Calibrated to {result.source!r}, with 90% intervals:"]
    for one, found in zip(result._free, result.parameters.values(), strict=True):
        low, high = map(one.text, found["interval"])
        lines.append(f"  {one.key}: {low} to {high} ({found['status']})")
    lines.append("The other values are as they were given.")
    return "".join(f"# {line}\n" for line in lines) + result.scenario.to_toml()
