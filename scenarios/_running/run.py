"""Run a scenario from end to end."""

import contextlib
import json
import os
from importlib import metadata
from pathlib import Path

from abm._driver.engine import load_kernels
from abm._driver.outcome import Counts

from .._errors import ScenarioError
from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario
from . import batches, tables
from .cores import all_cores
from .folder import JOURNAL, Folder
from .journal import Journal
from .progress import progress_bar, say
from .result import Result, load_result

_COMPILING = "Compiling the simulator. This happens once, and takes up to a minute."


def run(
    scenario: ScenarioLike,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate every trial of a scenario.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        out: A folder for the tables, fits and report. Without it, no file is written.
            The same scenario on the same folder resumes it.
        seed, replicates: In place of the scenario's own.
        workers: How many cores to use; by default all. It never changes the result.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show a progress bar on standard error.
    """
    given = {"seed": seed, "replicates": replicates}
    scenario = load(scenario, {key: value for key, value in given.items() if value is not None})
    if workers is not None and not 1 <= workers <= 1024:
        raise ScenarioError(f"The number of workers must be from 1 to 1024, not {workers}.")
    workers = workers or all_cores()
    if out is None:
        return _simulate(scenario, workers, progress, None, None)

    folder = Folder(Path(out), scenario, overwrite)
    if folder.finished:
        if progress:
            say(f"{folder.path} already holds these trials, so only the report is made again.")
        result = load_result(folder.path)
    else:
        with contextlib.closing(Journal(folder.path / JOURNAL)) as journal:
            result = _simulate(scenario, workers, progress, journal, folder.path)
        for name, table in (("trials.csv", result.trials), ("census.csv", result.census)):
            if table is not None:
                with folder.writing(name) as file:
                    tables.write_csv(table, file)
        folder.finish()
    with folder.writing("fits.json") as file:
        json.dump({"fits": [fit.to_dict() for fit in result.fits]}, file, indent=2, allow_nan=False)
    with folder.writing("report.html") as file:
        file.write(result.report.to_html())
    return result


def _simulate(
    scenario: Scenario, workers: int, progress: bool, journal: Journal | None, path: Path | None
) -> Result:
    planned = batches.plan(scenario)
    saved = journal.played() if journal else {}
    played: dict[batches.Batch, Counts] = {b: saved[b] for b in planned if b in saved}
    done = sum(len(batch.replicates) for batch in played)
    if progress and done:
        say(f"Resuming after {done:,} finished trials.")
    load_kernels(on_compile=lambda: say(_COMPILING) if progress else None)

    total = len(scenario.treatments) * scenario.replicates
    results = batches.play_all(scenario, [b for b in planned if b not in played], workers)
    with progress_bar("Trials", total, progress) as advance, contextlib.closing(results):
        advance(done)
        for batch, counts in results:
            played[batch] = counts
            if journal:
                journal.add(batch, counts)
            advance(len(counts))
    return Result(scenario, *tables.assemble(scenario, played), path, metadata.version("cagesim"))
