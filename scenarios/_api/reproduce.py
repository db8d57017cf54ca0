"""Repeat a paper, and report on each of its claims."""

import importlib
import os
from pathlib import Path
from typing import Any

import pandas as pd

from abm.internal import unknown_name
from analysis.internal import Report, Reported

from .. import _papers
from .._errors import ScenarioError
from .._papers.bench import Bench, Study
from .._reports.reproduction import check_row, reproduction_report, totals
from .._runner.workers import open_workers
from .folder import into_folder

_WITH_DATA = "cuthbert-2020"


class ReproductionResult(Reported):
    """A paper's claims, each beside what was obtained. `reproduce` makes one; `print` it to read.

    Attributes:
        paper: Its name, such as "rudolf-2008".
        checks: A DataFrame with a row per claim.
        warnings: What may make a verdict unsafe.

    Example:
        >>> import scenarios
        >>> result = scenarios.reproduce("rudolf-2008", quick=True, workers=1)
        >>> result.checks.loc[2, ["claim", "obtained", "verdict"]].tolist()
        ['k is the share of cannibals left at the end with the predator', '0.136', 'agrees']
    """

    def __init__(self, paper: str, citation: str, study: Study, bench: Bench) -> None:
        self._found = bench.findings(paper, citation, study)
        self.paper, self.warnings = paper, self._found.warnings

    @property
    def checks(self) -> pd.DataFrame:
        """A row per claim, with the keys of `to_dict()["checks"]` as columns."""
        return pd.DataFrame([check_row(check) for check in self._found.study.checks])

    def _report(self) -> Report:
        return reproduction_report(self._found)

    def _document(self) -> dict[str, Any]:
        found, study = self._found, self._found.study
        return {
            "paper": found.paper,
            "citation": found.citation,
            "seed": found.seed,
            "quick": found.quick,
            "totals": totals(study.checks),
            "checks": [check_row(check) for check in study.checks],
            "tables": {
                name: {"caption": table.caption, "header": table.header, "rows": table.rows}
                for name, table in study.tables.items()
            },
            "figures": {name: plot.caption for name, plot in study.figures.items()},
            "method": study.method,
            "reading": study.reading,
            "runs": [run._asdict() for run in found.runs],
            "warnings": found.warnings,
        }


def reproduce(
    paper: str,
    *,
    data: str | os.PathLike[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    seed: int = 1,
    quick: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progress: bool = False,
) -> ReproductionResult:
    """Repeat a paper by its equations and with agents, and judge each claim by a stated rule.

    Args:
        paper: "rudolf-2008", "rudolf-2007", "cuthbert-2020", "aljetlawi-2004" or "delong-2014".
        data: For "cuthbert-2020", the file of its published trials. Without it, the checks that
            need them are not run.
        out: A folder for report.html and checks.json. Without it, no file is written.
        seed: Of the simulations, and of any drawn parameters.
        quick: Run the same checks on few trials, so that a verdict by agents may be chance.
        workers: How many cores to use; by default all. It never changes the result.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show progress on standard error.

    Returns:
        Each claim with its published value, its rule, what was obtained and the verdict, and the
        paper's figures drawn anew.

    Raises:
        ScenarioError: If the paper is unknown, `data` is not its trials, or `out` holds something
            else.

    Example:
        >>> import scenarios
        >>> checks = scenarios.reproduce("rudolf-2008", quick=True, workers=1).checks
        >>> len(checks), int(checks.built_in.sum())
        (23, 6)
    """
    if paper not in _papers.PAPERS:
        raise ScenarioError(unknown_name("paper", str(paper), _papers.PAPERS))
    if data is not None and paper != _WITH_DATA:
        raise ScenarioError(f"Only {_WITH_DATA} has published trials. Run {paper} without `data`.")
    if isinstance(seed, bool) or not isinstance(seed, int) or seed < 0:
        raise ScenarioError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    file = None if data is None else Path(data)

    def work() -> ReproductionResult:
        module = importlib.import_module(f"{_papers.__name__}.{paper.replace('-', '_')}")
        with open_workers(workers, scheduler, progress) as pool:
            bench = Bench(pool, seed, quick, file, progress)
            return ReproductionResult(paper, module.CITATION, module.study(bench), bench)

    request, inputs = {"paper": paper, "seed": seed, "quick": quick}, [file] if file else []
    return into_folder(out, work, "reproduce", "checks.json", request, inputs, overwrite)
