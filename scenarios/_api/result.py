"""What a run gives back."""

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import analysis

from .._format.loading import load
from .._format.scenario import Scenario
from .._responses.fits import Response, fit_response
from .._responses.summary import Summary
from .._runner.columns import STOPPED, UNLOGGED, ran_to_the_end
from .._runner.csv_files import read_csv
from .._runner.tables import Rows, by_treatment, chunks_of
from .run_folder import finished_run, require_unchanged

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from analysis.internal import Report

    from .._reports.population_counts import Population

_HELD = 50_000  # trials; so few are read at once, and then outlive their folder


class Result:
    """A finished experiment. Each table is a DataFrame, as in the CSV file of its name.

    With a folder, `census`, `sizes`, `events` and over 50,000 `trials` are read from it when they
    are first asked for.

    Attributes:
        scenario: What was run.
        folder: Where its files are, or None if none were asked for.
    """

    def __init__(
        self,
        scenario: Scenario,
        read: Callable[[str], Iterable[pd.DataFrame]],
        folder: Path | None,
        version: str,
    ) -> None:
        self.scenario, self.folder = scenario, folder
        self._read = read  # a table's pieces; with a folder, as often as they are asked for
        self._held: dict[str, pd.DataFrame | None] = {}
        self._version = version  # of the cagesim that simulated it

    def _table(self, name: str) -> pd.DataFrame | None:
        if name not in self._held:
            pieces = list(self._read(name))
            self._held[name] = pd.concat(pieces, ignore_index=True) if pieces else None
        return self._held[name]

    def _stream(self, name: str) -> Iterator[tuple[str, Rows]]:
        """A table by treatment. One that is on disk is never held whole for this."""
        if self.folder and name not in self._held:
            return by_treatment(self._read(name))
        table = self._table(name)
        return by_treatment(() if table is None else chunks_of(table))

    @property
    def trials(self) -> pd.DataFrame:
        """A row per trial."""
        return self._table("trials")

    @property
    def census(self) -> pd.DataFrame | None:
        """The counts over time, or None without `census_every`."""
        return self._table("census")

    @property
    def sizes(self) -> pd.DataFrame | None:
        """Counts by body mass over time, or None unless there is a census and animals grow."""
        return self._table("sizes")

    @property
    def budgets(self) -> pd.DataFrame | None:
        """The share of its time that each group spent in each state, by treatment."""
        return self._table("budgets")

    @property
    def rates(self) -> pd.DataFrame | None:
        """Directly measured encounter rates, attack rates and handling times, by treatment."""
        return self._table("rates")

    @property
    def events(self) -> pd.DataFrame | None:
        """The event log, or None without `log_events`."""
        return self._table("events")

    @property
    def failures(self) -> pd.DataFrame | None:
        """The trials that failed, and so are missing from the other tables; None if none did."""
        return self._table("failures")

    @property
    def fits(self) -> list[analysis.Fit]:
        """The fits of each feeding link whose prey count varies, as in fits.json."""
        return [fit for response in self._responses for fit in response.fits]

    @functools.cached_property
    def warnings(self) -> list[str]:
        """What is missing from the tables, and why."""
        summary, found = self._summary, []
        if (failures := self.failures) is not None:
            first = failures.iloc[0]
            found.append(
                f"{len(failures):,} trials failed and are left out, which may bias the rest. "
                f'The first is replicate {first["replicate"]} of "{first["treatment"]}", with seed '
                f"{first['seed']}: {first['cause']}"
            )
        if first := summary.first_stopped:
            (cage,) = (c for c in self.scenario.treatments if c.label == first["treatment"])
            found.append(
                f"{summary.stopped:,} trials stopped early, at the limit on living animals. The "
                f'first is replicate {first["replicate"]} of "{cage.label}", which reached '
                f"{cage.animal_limit:,} at {first[STOPPED]:.4g} h. What they had recorded is "
                f"kept, and marked in the column {STOPPED}. To go further, raise max_animals."
            )
        if unlogged := summary.unlogged:
            found.append(
                f"The event log is cut short: {unlogged:,} late events are missing, as the column "
                f"{UNLOGGED} shows. To log them all, run fewer or shorter trials."
            )
        return found

    @functools.cached_property
    def _summary(self) -> Summary:
        return Summary(self.scenario, self._stream("trials"))

    @functools.cached_property
    def _populations(self) -> list["Population"]:
        from .._reports.population_counts import populations

        return populations(self)

    @functools.cached_property
    def _responses(self) -> list[Response]:
        summary = self._summary
        found = (
            fit_response(s, summary.table(s), functools.partial(self._rows, s.labels))
            for s in summary.series
        )
        return [response for response in found if response]

    @functools.cached_property
    def _positions(self) -> dict[str, Any]:
        return self.trials.groupby("treatment", sort=False).indices

    def _rows(self, labels: list[str]) -> pd.DataFrame:
        """The trials of these treatments that ran to their end. It reads the whole table."""
        found = [self._positions[label] for label in labels if label in self._positions]
        rows = self.trials.iloc[np.concatenate(found) if found else []]
        return rows[ran_to_the_end(rows)]

    @functools.cached_property
    def report(self) -> "Report":
        """The report. `print` it, or call its `to_html()`."""
        from .._reports.run import run_report

        return run_report(self)

    def plot(
        self, groups: Sequence[str] | None = None, treatments: Sequence[str] | None = None
    ) -> "Figure":
        """The report's first figure: the fitted response beside theory, if there is one.

        With several responses, each of `fits` has its own `plot`. Given names of `groups` or
        labels of `treatments`, it draws their census.
        """
        if groups is not None or treatments is not None:
            from .._reports.population_plots import census_plot

            return census_plot(self, groups, treatments)
        return self.report._first_plot()

    def _repr_html_(self) -> str:
        return self.report._repr_html_()

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.title!r}: {self._summary.trials:,} trials>"


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote. Fits are made anew from its trials."""
    path = Path(folder)
    record = finished_run(path)
    require_unchanged(path, record, ["trials.csv"])
    return stored_result(path, load(path / "scenario.toml"), record)


def stored_result(path: Path, scenario: Scenario, record: dict[str, Any]) -> Result:
    """The large tables are read when they are first asked for."""
    home = path.resolve()

    def read(name: str) -> Iterable[pd.DataFrame]:
        if f"{name}.csv" not in record["files"]:
            return ()
        require_unchanged(home, record, [f"{name}.csv"])  # another run may have replaced it since
        return read_csv(home / f"{name}.csv", scenario)

    result = Result(scenario, read, path, record["packages"]["cagesim"])
    short = len(scenario.treatments) * scenario.replicates <= _HELD
    for name in (*["trials"] * short, "budgets", "rates", "failures"):
        result._table(name)
    return result
