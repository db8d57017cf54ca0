"""What a run gives back."""

import functools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import analysis

from .._format.loading import load
from .._format.scenario import Scenario
from . import tables
from .folder import finished_run
from .series import Series, find_series, fit_series

if TYPE_CHECKING:
    from .._report.blocks import Report


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A finished experiment.

    Attributes:
        scenario: What was run.
        trials: A row per trial, as in trials.csv.
        census: The counts over time, as in census.csv, or None without `census_every`.
        folder: Where its files are, or None if none were asked for.
    """

    scenario: Scenario
    trials: pd.DataFrame
    census: pd.DataFrame | None
    folder: Path | None
    _version: str  # of the cagesim that simulated it

    @property
    def fits(self) -> list[analysis.Fit]:
        """The fits of each feeding link whose prey count varies, as in fits.json."""
        return [fit for _, fits in self._fitted for fit in fits]

    @functools.cached_property
    def _fitted(self) -> list[tuple[Series, list[analysis.Fit]]]:
        return [(s, fit_series(s, self.scenario, self.trials)) for s in find_series(self.scenario)]

    @functools.cached_property
    def report(self) -> "Report":
        """The report. `print` it, or call its `to_html()`."""
        from .._report.run import run_report

        return run_report(self)

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.title!r}: {len(self.trials):,} trials>"


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. Fits are made anew from its trials."""
    path = Path(folder)
    record = finished_run(path)
    scenario = load(path / "scenario.toml")
    trials, census = (
        tables.read_csv(path / name, scenario) if name in record["files"] else None
        for name in ("trials.csv", "census.csv")
    )
    return Result(scenario, trials, census, path, record["packages"]["cagesim"])
