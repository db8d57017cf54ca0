"""What a run gives back, and how its folder is opened again."""

import functools
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.internal import Community, Report, Reported, printable

from .._errors import ScenarioError
from .._format.loading import load
from .._format.scenario import Scenario
from .._reports.population_plots import census_plot
from .._reports.run import run_report
from .._reports.sizes import sizes_document
from .._responses.community import find_community
from .._responses.fits import Response, Summary, in_order
from .._responses.individual import Individual, fit_individuals
from .._responses.joint import Joint
from .._responses.sizes import SizeFindings, size_findings
from .._runner.playing import Tables
from .._runner.tables import read_csv
from .._studies.populations import Populations, follow
from .._studies.run import RunFindings, findings, fit_mixtures, fit_responses
from .record import FORMAT, Record, changed_files, read_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RECORD, SCENARIO = "run.json", "scenario.toml"

_HELD = 50_000  # trials; so few are read at once, and then outlive their folder


class Result(Reported):
    """A finished experiment, as `run` and `load_result` give it.

    Each table is a DataFrame, as in the CSV file of its name. With a folder, `census`, `sizes`,
    `events` and over 50,000 `trials` are read from it when they are first asked for, by a pickled
    copy too. `to_dict()` gives what fits.json holds.

    Args:
        scenario: What was run.
        read: Gives the pieces of a table, by its name, as often as it is asked.
        folder: Where its files are, or None.
        version: That of the cagesim that simulated it.

    Attributes:
        scenario: What was run.
        folder: Where its files are, or None if none were asked for.
        warnings: What is missing from the tables, and why. Each fit has its own besides.

    Example:
        >>> import scenarios
        >>> result = scenarios.run("first-cage", replicates=3, workers=1)
        >>> result
        <Result of '...': 72 trials>
        >>> list(result.trials.columns[:3])
        ['treatment', 'replicate', 'duration_h']
        >>> list(result.to_dict())
        ['fits', 'warnings']
    """

    def __init__(
        self,
        scenario: Scenario,
        read: Callable[[str], Iterable[pd.DataFrame]],
        folder: Path | None,
        version: str,
    ) -> None:
        self.scenario, self.folder, self._version = scenario, folder, version
        self._tables = Tables(scenario, {}, read)
        if len(scenario.treatments) * scenario.replicates <= _HELD:
            self._tables.whole("trials")
        for name in ("budgets", "rates", "failures"):
            self._tables.whole(name)

    @property
    def trials(self) -> pd.DataFrame:
        """A row per trial."""
        return self._tables.whole("trials")

    @property
    def census(self) -> pd.DataFrame | None:
        """The counts over time, or None without `census_every`."""
        return self._tables.whole("census")

    @property
    def sizes(self) -> pd.DataFrame | None:
        """Counts by body mass over time, or None unless there is a census and animals grow."""
        return self._tables.whole("sizes")

    @property
    def budgets(self) -> pd.DataFrame | None:
        """The share of its time that each group spent in each state, by treatment."""
        return self._tables.whole("budgets")

    @property
    def rates(self) -> pd.DataFrame | None:
        """Directly measured encounter rates, attack rates and handling times, by treatment."""
        return self._tables.whole("rates")

    @property
    def events(self) -> pd.DataFrame | None:
        """The event log, or None without `log_events`."""
        return self._tables.whole("events")

    @property
    def failures(self) -> pd.DataFrame | None:
        """The trials that failed, and so are missing from the other tables; None if none did."""
        return self._tables.whole("failures")

    @property
    def fits(self) -> list[Any]:
        """The fits of each feeding link whose prey count varies, as in fits.json.

        Those of the linear and cannibal forms come after the rest. Last comes a `ClassesFit` for
        each predator that had several prey in one cage.
        """
        return [*in_order(self._responses), *(each.fit for each in self._joints)]

    @property
    def individual_fits(self) -> list[Any]:
        """The `Fit` of the `individual` form to each curve that it suits.

        They stand apart so that `fits` has one entry for each plain curve, as scripts expect.
        """
        return [each.fit for each in self._individuals]

    @functools.cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        """What is missing from the tables, and why."""
        return self._tables.warnings

    def plot(
        self, groups: Sequence[str] | None = None, treatments: Sequence[str] | None = None
    ) -> "Figure":
        """Draw the report's first figure, or the census of chosen groups or treatments.

        The first figure is the fitted response beside theory, if there is one. Several responses
        share its panel, and each of `fits` has its own `plot`.

        Args:
            groups: The names of groups whose census to draw.
            treatments: The labels of treatments whose census to draw.

        Returns:
            A Matplotlib figure, which a notebook shows and `savefig` saves.
        """
        if groups is None and treatments is None:
            return super().plot()
        return census_plot(self._populations.every, groups, treatments)

    @functools.cached_property
    def _summary(self) -> Summary:
        return Summary(self.scenario, self._tables.stream("trials"))

    @functools.cached_property
    def _responses(self) -> list[Response]:
        return fit_responses(self._tables, self._summary)

    @functools.cached_property
    def _individuals(self) -> list[Individual]:
        return fit_individuals(self._responses, self._tables.rows)

    @functools.cached_property
    def _populations(self) -> Populations:
        return follow(self._tables)

    @functools.cached_property
    def _joints(self) -> list[Joint]:
        return fit_mixtures(self._summary)

    @functools.cached_property
    def _community(self) -> Community:
        return find_community(self._tables, self._summary)

    @functools.cached_property
    def _sizes(self) -> list[SizeFindings]:
        return size_findings(self.scenario, self._tables.whole("rates"), self._summary.finished)

    def _findings(self) -> RunFindings:
        fitted = self._summary, self._responses, self._joints
        return findings(self._tables, *fitted, self._populations, self._version, self._community)

    def _report(self) -> Report:
        return run_report(self._findings(), self._individuals, self._sizes)

    def _document(self) -> dict[str, Any]:
        found = {"fits": [fit.to_dict() for fit in self.fits], "warnings": self.warnings}
        if self.individual_fits:
            found["individual_fits"] = [fit.to_dict() for fit in self.individual_fits]
        return found | self._community.document() | sizes_document(self._sizes)

    def __repr__(self) -> str:
        return printable(f"<Result of {self.scenario.title!r}: {self._tables.count:,} trials>")


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open the folder that a run wrote, in this or any earlier version of cagesim.

    Args:
        folder: What was given to `run` as `out`.

    Returns:
        Its tables, with the fits and the report made anew from its trials.

    Raises:
        ScenarioError: if the run did not finish, or its scenario or tables were changed.

    Example:
        >>> import scenarios
        >>> _ = scenarios.run("first-cage", replicates=1, workers=1, out="results")
        >>> len(scenarios.load_result("results").trials)
        24
    """
    path = Path(folder)
    if (record := read_record(path / RECORD)) is None:
        raise ScenarioError(f"{path} is not a result folder: it has no {RECORD} from cagesim.")
    if record["format"] > FORMAT:
        raise ScenarioError(f"{path} was written by a newer cagesim. Upgrade to open it.")
    if not record.get("finished"):
        raise ScenarioError(f"The run in {path} did not finish. Run it again to resume it.")
    _require_unchanged(path, record, SCENARIO, "trials.csv")
    return stored_result(path, load(path / SCENARIO), record)


def stored_result(path: Path, scenario: Scenario, record: Record) -> Result:
    read = functools.partial(_read_table, path.resolve(), scenario, record)
    return Result(scenario, read, path, record["packages"]["cagesim"])


def point_to(result: Result, path: Path, record: Record) -> None:
    """Tell a result where its files are now."""
    result.folder = path
    result._tables._read = functools.partial(_read_table, path.resolve(), result.scenario, record)


def _read_table(
    path: Path, scenario: Scenario, record: Record, name: str
) -> Iterable[pd.DataFrame]:
    if f"{name}.csv" not in record["files"]:
        return ()
    _require_unchanged(path, record, f"{name}.csv")  # another run may have replaced it since
    return read_csv(path / f"{name}.csv", scenario)


def _require_unchanged(path: Path, record: Record, *names: str) -> None:
    if changed := changed_files(path, record, names):
        raise ScenarioError(
            f"{path / changed[0]} was changed or removed after the run, so it may no longer match "
            "the rest. To analyse an edited table, give it to `scenarios.fit`."
        )
