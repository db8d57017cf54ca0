"""Run a scenario from end to end."""

import contextlib
import hashlib
import os
from importlib import metadata
from pathlib import Path
from typing import Any

from abm.internal import source_hash

from .._format.loading import ScenarioLike
from .._format.scenario import Scenario
from .._runner.journal import open_journal
from .._runner.playing import fill, play
from .._runner.progress import say
from .._runner.resuming import JOURNAL, WorkersLostError, how_to_resume
from .._runner.tables import TABLES, pieces, write_rows
from .._runner.workers import Workers, open_workers
from .folder import Order, claim, files_of
from .paper import ESTIMATES, REPORT
from .record import read_record
from .result import RECORD, SCENARIO, Result, point_to, stored_result
from .simulating import runnable, users_rules, warn

_FITS = "fits.json"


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
    """Simulate every trial of a scenario, and fit the functional responses that emerge.

    Args:
        scenario: A name in the catalogue, a TOML file, a dict of the same shape, or a `Scenario`.
        out: A folder for the tables, fits, figures and report. Without it, no file is written.
            The same scenario on the same folder resumes it.
        seed: In place of the scenario's seed.
        replicates: The trials of each treatment, in place of the scenario's number.
        workers: How many cores to use; by default all. It never changes the result.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show a progress bar on standard error. The result's warnings are then left to
            its report, and not raised as Python warnings.

    Returns:
        The tables, the fits and the report.

    Raises:
        ScenarioError: if the scenario or the folder cannot be used.

    Example:
        >>> import scenarios
        >>> result = scenarios.run("first-cage", replicates=3, workers=1)
        >>> len(result.trials)
        72
        >>> [fit.model for fit in result.fits][:2]
        ['rogers', 'hvh']
    """
    loaded = runnable(scenario, seed=seed, replicates=replicates)
    with open_workers(workers, scheduler, progress) as pool:
        if out is None:
            result = run_in_memory(loaded, pool, progress)
        else:
            result = _run_into(Path(out), overwrite, loaded, pool, progress)
    warn(result.warnings, progress)
    return result


def run_in_memory(scenario: Scenario, pool: Workers, progress: bool = False) -> Result:
    tables = play(scenario, pool, progress)
    return Result(scenario, tables.pieces, None, metadata.version("cagesim"))


def _run_into(
    path: Path, overwrite: bool, scenario: Scenario, pool: Workers, progress: bool
) -> Result:
    with claim(path, _order(path, scenario), overwrite) as folder:
        if not folder.record["finished"]:
            folder.commit({SCENARIO: scenario.to_toml()}, finished=False)
            with open_journal(folder.path / JOURNAL) as journal:
                try:
                    planned = fill(journal, scenario, pool, progress)
                except WorkersLostError as error:
                    raise error.advising(how_to_resume(path, overwrite)) from None
                for name, piece in pieces(scenario, planned, journal.__getitem__):
                    file = folder.draft(f"{name}.csv")
                    write_rows(piece, file, header=not file.tell())
            folder.commit()  # the tables are safe, whatever becomes of the fits
        elif progress:
            say(f"{path} already holds these trials, so only the report is made again.")
        with contextlib.suppress(OSError):
            (folder.path / JOURNAL).unlink()
        result = stored_result(folder.path, scenario, folder.record)
        folder.commit(files_of(result, _FITS, for_paper=True))
    point_to(result, path, folder.record)
    return result


def _order(path: Path, scenario: Scenario) -> Order:
    rules = [{"name": r.name, "slot": r.slot, "digest": r.digest} for r in users_rules(scenario)]
    # The scenario.toml of a result folder is ours, and may be run again in place.
    users_own = None if read_record(path / RECORD) else scenario._file
    return Order(
        RECORD,
        identity={
            "seed": scenario.seed,
            "scenario": hashlib.sha256(scenario.to_toml().encode()).hexdigest(),
            "engine": source_hash(),
            "plugins": rules,
        },
        otherwise={
            "scenario": "a run of another scenario, seed or number of replicates",
            "plugins": "a run made with another version of your own mechanisms",
            "engine": "a run made by another version of cagesim",
        },
        files=[JOURNAL, f"{JOURNAL}-journal", SCENARIO, "trials.csv", _FITS, REPORT],
        optional=[f"{name}.csv" for name in TABLES],
        added=[ESTIMATES],
        inputs=[users_own] if users_own else [],
        resumes=True,
    )
