"""Repeat a paper, and report on each of its claims."""

import functools
import importlib
import os
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from abm.internal import unknown_name
from analysis.internal import Block, Bullets, Caution, Heading, Paragraph, Report, Table, strict

from .._errors import ScenarioError
from .._papers import PAPERS
from .._papers.bench import Bench, Study
from .._runner.workers import open_workers
from .folder import ReportFolder

DOCUMENT = "checks.json"
KEY = (
    'Estimates have 95% intervals, and "above" or "below" applies to the whole interval. "Built '
    'in" marks what the agents were calibrated on or given, where agreement is no prediction.'
)

_WITH_DATA = "cuthbert-2020"
_QUICK = "This quick run has few trials, so a verdict by agents may be down to chance."


class ReproductionResult:
    """A paper's claims, each beside what was obtained. `print` it to read them.

    Attributes:
        paper: Its name, such as "rudolf-2008".
        warnings: What may make a verdict unsafe.
    """

    def __init__(self, paper: str, citation: str, study: Study, bench: Bench) -> None:
        self.paper, self._citation, self._study = paper, citation, study
        self._seed, self._quick, self._runs = bench.seed, bench.quick, bench.runs
        self.warnings = [_QUICK] * bench.quick + bench.warnings

    @property
    def checks(self) -> pd.DataFrame:
        """A row per claim, with the keys of `to_dict()["checks"]` as columns."""
        return pd.DataFrame([check.to_dict() for check in self._study.checks])

    def to_dict(self) -> dict[str, Any]:
        """What `cagesim reproduce --json` prints."""
        study = self._study
        return strict(
            {
                "paper": self.paper,
                "citation": self._citation,
                "seed": self._seed,
                "quick": self._quick,
                "checks": [check.to_dict() for check in study.checks],
                "tables": {
                    name: {"caption": table.caption, "header": table.header, "rows": table.rows}
                    for name, table in study.tables.items()
                },
                "figures": {name: plot.caption for name, plot in study.figures.items()},
                "method": study.method,
                "reading": study.reading,
                "runs": self._runs,
                "warnings": self.warnings,
            }
        )

    @functools.cached_property
    def report(self) -> Report:
        """The report. `print` it, or call its `to_html()` for the figures too."""
        study = self._study
        counts = Counter(check.verdict for check in study.checks)
        summary = f"Agrees: {counts['agrees']}. Differs: {counts['differs']}."
        blocks: list[Block] = [
            Paragraph(f"{summary} Not run: {counts['not run']}."),
            *map(Caution, self.warnings),
            *self._claims(),
            Heading("Figures", page_only=True),
            *study.figures.values(),
            *([Heading("Tables", page_only=True)] if study.tables else []),
            *study.tables.values(),
            Heading("Method"),
            *map(Paragraph, study.method),
            Bullets(f"Scenarios, with seed {self._seed}:", [*map(_run_text, self._runs)]),
            Heading("Reading the paper", page_only=True),
            Bullets("Misprints, and what it leaves unsaid:", study.reading, page_only=True),
        ]
        return Report(f"Reproduction of {self.paper}", self._citation, blocks)

    def _claims(self) -> list[Block]:
        rows, notes = [], dict[str, list[str]]()
        for k, check in enumerate(self._study.checks, 1):
            claim = check.claim
            by = check.by + ", built in" * claim.built_in
            rule = claim.rule.text[0].lower() + claim.rule.text[1:]
            found = [f"{claim.published} [{rule}]", check.obtained or "", check.verdict]
            rows.append([f"{k}. {claim.text} ({by})", *found])
            if check.note:
                notes.setdefault(check.note, []).append(str(k))
        header = ["Claim (tried by)", "Published [agrees if]", "Obtained", "Verdict"]
        reasons = [f"{', '.join(numbers)}: {note}" for note, numbers in notes.items()]
        lead = "Likely causes of the differences, and why a check was not run:"
        return [Table(header, rows, KEY), *([Bullets(lead, reasons)] if reasons else [])]

    def __repr__(self) -> str:
        return repr(self.report)


def _run_text(run: dict[str, Any]) -> str:
    changes = "".join(f", {key} = {value}" for key, value in run["set"].items())
    return f"{run['scenario']}{changes}: {run['replicates']:,} replicates, {run['trials']:,} trials"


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
    """Repeat a paper by its equations and with agents, and judge each claim by a fixed rule.

    Args:
        paper: "rudolf-2008", "rudolf-2007", "cuthbert-2020", "aljetlawi-2004" or "delong-2014".
        data: For "cuthbert-2020", the file of its published trials.
        out: A folder for report.html and checks.json. Without it, no file is written.
        seed: Of the simulations, and of any drawn parameters.
        quick: Run the same checks on few trials.
        workers, scheduler, overwrite, progress: As for `run`.
    """
    if paper not in PAPERS:
        raise ScenarioError(unknown_name("paper", str(paper), PAPERS))
    if data is not None and paper != _WITH_DATA:
        raise ScenarioError(f"Only {_WITH_DATA} has published trials. Run {paper} without --data.")
    if isinstance(seed, bool) or not isinstance(seed, int) or seed < 0:
        raise ScenarioError(f"The seed must be a whole number, 0 or more, not {seed!r}.")
    file, folder = None if data is None else Path(data), None
    if out is not None:
        request, inputs = {"paper": paper, "seed": seed, "quick": quick}, [file] if file else []
        folder = ReportFolder(
            Path(out), "reproduce", DOCUMENT, request, inputs=inputs, overwrite=overwrite
        )
    module = importlib.import_module(f".{paper.replace('-', '_')}", __package__)
    with open_workers(workers, scheduler, progress) as pool:
        bench = Bench(pool, seed, quick, file, progress)
        result = ReproductionResult(paper, module.CITATION, module.study(bench), bench)
    if folder:
        folder.write(result.report, result.to_dict())
    return result
