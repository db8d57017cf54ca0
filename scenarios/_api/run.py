"""Run a scenario from end to end."""

import contextlib
import json
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario
from .._runner import batches, tables
from .._runner.csv_files import write_rows
from .._runner.journal import Journal, open_journal
from .._runner.progress import progress_bar, say
from .._runner.rules import portable_rules
from .._runner.workers import Workers, open_workers
from .result import Result, stored_result
from .run_folder import JOURNAL, Folder, claim


def run(
    scenario: ScenarioLike,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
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
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show a progress bar on standard error.
    """
    given = {"seed": seed, "replicates": replicates}
    scenario = load(scenario, {key: value for key, value in given.items() if value is not None})
    for cage in scenario.treatments:
        portable_rules(cage)  # a rule that is not loaded is found before anything is written

    with open_workers(workers, scheduler, progress) as pool:
        if out is None:
            result = run_in_memory(scenario, pool, progress)
        else:
            with claim(Path(out), scenario, overwrite) as folder:
                result = _run_into(folder, scenario, pool, progress)
    if not progress:  # the command line shows them with the report
        for warning in result.warnings:
            warnings.warn(warning, stacklevel=2)
    return result


def run_in_memory(scenario: Scenario, pool: Workers, progress: bool = False) -> Result:
    played: dict[batches.Batch, batches.Played] = {}
    planned = _play(scenario, pool, played, progress)
    parts = defaultdict(list)
    for name, piece in tables.pieces(scenario, planned, played.pop):
        parts[name].append(piece)

    def read(name: str) -> Iterable[pd.DataFrame]:
        return parts.pop(name, [])

    return Result(scenario, read, None, metadata.version("cagesim"))


def _run_into(folder: Folder, scenario: Scenario, pool: Workers, progress: bool) -> Result:
    if not folder.finished:
        with open_journal(folder.path / JOURNAL) as journal, contextlib.ExitStack() as stack:
            planned = _play(scenario, pool, journal, progress)
            files: dict[str, TextIO] = {}
            for name, piece in tables.pieces(scenario, planned, journal.__getitem__):
                if first := name not in files:
                    files[name] = stack.enter_context(folder.writing(f"{name}.csv"))
                write_rows(piece, files[name], header=first)
    elif progress:
        say(f"{folder.path} already holds these trials, so only the report is made again.")
    result = stored_result(folder.path, scenario, folder.finish())
    with folder.writing("fits.json") as file:
        json.dump({"fits": [fit.to_dict() for fit in result.fits]}, file, indent=2, allow_nan=False)
    with folder.writing("report.html") as file:
        file.write(result.report.to_html())
    return result


def _play(
    scenario: Scenario,
    pool: Workers,
    store: Journal | dict[batches.Batch, batches.Played],
    progress: bool,
) -> list[batches.Batch]:
    """Fill the store with every batch that it lacks. Gives them all, in order."""
    planned, saved = batches.plan(scenario), set(store)
    wanted = [batch for batch in planned if batch not in saved]
    total = len(scenario.treatments) * scenario.replicates
    done = total - sum(len(batch.replicates) for batch in wanted)
    if progress and done:
        say(f"Resuming after {done:,} finished trials.")
    jobs = (batches.job(scenario, batch) for batch in wanted)
    idle = store.save_if_due if isinstance(store, Journal) else None
    with progress_bar("Trials", total, progress) as advance:
        advance(done)
        for k, played in pool.map(batches.play, jobs, idle):
            store[wanted[k]] = played
            advance(len(wanted[k].replicates))
    return planned
