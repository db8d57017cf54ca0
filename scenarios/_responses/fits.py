"""From trials to a table, and from the table to fits. A fit sees nothing but the table."""

import contextlib
import functools
import math
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

import analysis
from abm.internal import Outcome, handling_time
from analysis import DataError, Fit, TypeTest
from analysis.internal import Indices, Tally, defer_residuals, fit_each, shape_of_each, type_test_of

from .._format.scenario import Scenario
from .._runner import batches
from .._runner.batches import Job
from .._runner.columns import kills_column, ran_to_the_end, trial_columns
from .._runner.tables import Rows
from .arenas import size_argument
from .joint import MOST_TRIALS, Mixture, find_mixtures
from .series import Series, find_series

ANIMAL = "animal"  # the column of a table whose predators were used again
Reason = Literal[
    "type II",
    "sigmoid",
    "predators matter",
    "predators do not matter",
    "artefact",
    "linear",
    "cannibal",
]
_FAULTS = (DataError, ArithmeticError, np.linalg.LinAlgError)
_ADDED = ("cannibal", "linear")  # in `Result.fits`, these come after the others of every curve


class Summary:
    """Trials that stopped early are left out of these.

    Attributes:
        finished: The number of trials, by label.
        kills: By label and feeding link.
        series: Those that can be fitted.
        choices: The cages in which a predator had several prey.
        mixtures: Those of them that can be fitted together, as a prey's count varies.
    """

    def __init__(self, scenario: Scenario, trials: Iterable[tuple[str, Rows]]) -> None:
        self.finished: Counter[str] = Counter()
        self.kills: dict[tuple[str, tuple[str, str]], Tally] = defaultdict(Tally)
        self.series = [s for s in find_series(scenario) if not s.renewed]
        self._outcomes = {_key(s): Tally(len(s.fitted_columns)) for s in self.series}

        cages, wanted = {cage.label: cage for cage in scenario.treatments}, defaultdict(list)
        for series in self.series:
            for label in series.labels:
                wanted[label].append((self._outcomes[_key(series)], series.fitted_columns))
        self.choices = find_mixtures(scenario)
        self.mixtures = [each for each in self.choices if each.is_curve]
        self._mixed: dict[str, list[pd.DataFrame]] = defaultdict(list)
        most = {label: MOST_TRIALS // len(m.labels) + 1 for m in self.choices for label in m.labels}
        columns = list(dict.fromkeys(name for each in self.choices for name in each.columns))
        for label, rows in trials:
            whole = ran_to_the_end(rows)
            if (room := most.get(label, 0) - self.finished[label]) > 0:
                self._mixed[label].append(pd.DataFrame({n: rows[n][whole][:room] for n in columns}))
            self.finished[label] += int(whole.sum())
            for eater, eaten, _ in cages[label].feeding_links():
                column = kills_column(eater, eaten, cages[label])
                self.kills[label, (eater, eaten)].add(rows[column][whole])
            for tally, names in wanted[label]:
                tally.add(*(rows[name][whole] for name in names))

    def table(self, series: Series) -> pd.DataFrame:
        """The distinct outcomes of one of `series`, which are fitted as all its trials would be."""
        return self._outcomes[_key(series)].table(series.fitted_columns)

    def joint_table(self, mixture: Mixture) -> pd.DataFrame:
        parts = [part for label in mixture.labels for part in self._mixed[label]]
        return pd.concat(parts or [pd.DataFrame(columns=mixture.columns)], ignore_index=True)


def _key(series: Series) -> tuple[str, str, str]:
    return series.eater, series.eaten, series.first.label


@dataclass(frozen=True)
class Response:
    """All that is fitted to one series.

    Attributes:
        fits: Type II; then HVH if predator numbers differ; then Holling III and the flexible form
            if `shape` is of type III; then the cannibal or the linear form, where it suits.
        table: What they were fitted to.
    """

    series: Series
    shape: TypeTest
    fits: list[Fit]
    table: pd.DataFrame

    def fit_of(self, model: str) -> Fit | None:
        return next((fit for fit in self.fits if fit.model == model), None)

    def left_out(self, fit: Fit) -> list[str]:
        """The fit's warnings that only say what the scenario has and the form lacks."""
        own = {*self.series.confounders, *fit._trials.warnings, _cannibalism(self.series)}
        return [text for text in fit.warnings if text in own]

    @property
    def best(self) -> Fit:
        """The fit to read."""
        model = {"sigmoid": "flexible", "predators matter": "hvh"}.get(self.reason, "")
        return self.fit_of(model or self.reason) or self.fits[0]

    @property
    def type_in_doubt(self) -> bool:
        """Whether the type test finds type III, though q cannot be told from 0."""
        return self.shape.type == "III" and self.reason not in ("sigmoid", "cannibal")

    @property
    def sigmoid_by_form_alone(self) -> bool:
        """Whether it is of type III with no rise in risk, as when predators stop on a full gut."""
        return self.reason == "sigmoid" and not self.shape._found.rise_seen

    @property
    def reason(self) -> Reason:
        """Why that one. Type II is the case q = 0 or m = 0, and stands unless that is refuted."""
        flexible, hvh = self.fit_of("flexible"), self.fit_of("hvh")
        if self.fit_of("cannibal"):
            return "cannibal"
        if flexible and not flexible.interval["q"][0] <= 0:
            return "sigmoid"
        differs = hvh is not None and sign_of(hvh, "m")
        if differs and (self.series.rivalry or self.series.indirect_rivalry):
            return "predators matter"
        if self.fit_of("linear"):
            return "linear"
        if hvh:
            return "artefact" if differs else "predators do not matter"
        return "type II"


def in_order(responses: Iterable[Response]) -> list[Fit]:
    fits = [fit for response in responses for fit in response.fits]
    return sorted(fits, key=lambda fit: fit.model in _ADDED)


def play(job: Job, cancel: threading.Event | None) -> Rows:
    """A job's trials, by the columns of trials.csv. Those that fail or are stopped are left out."""
    played, names = batches.play(job, cancel, in_full=False), trial_columns(job.cage)
    columns = played.get("trials", np.zeros((0, len(names)))).T
    return _finished(job, played.get("replicate", ()), dict(zip(names, columns, strict=True)))


def rows_of(job: Job, outcome: Outcome) -> Rows:
    """As `play` gives them, for a job that has been simulated."""
    columns = {name: read(outcome) for name, read in trial_columns(job.cage).items()}
    return _finished(job, job.replicates, columns)


def _finished(job: Job, replicates: Any, columns: Rows) -> Rows:
    rows = {"replicate": np.array(replicates, int), **columns}
    rows["duration_h"] = np.full(len(replicates), job.cage.duration)
    whole = ran_to_the_end(rows)
    return {name: column[whole] for name, column in rows.items()}


def table_of(series: Series, parts: Iterable[Rows]) -> pd.DataFrame:
    """The table to fit, from the rows of each of `series.treatments`."""
    parts, names = list(parts), ["replicate", *series.estimated_columns]
    columns = [np.concatenate([rows[name] for rows in parts]) for name in names]
    return pd.DataFrame(np.array(columns, float).T, columns=names)


def can_fit(series: Series, table: pd.DataFrame) -> bool:
    """Whether some form suits these prey, and any trial with predators ran to its end."""
    return not series.renewed and bool(table[f"{series.eater}_start"].to_numpy().any())


def fit_form(series: Series, table: pd.DataFrame, model: str | None = None) -> Fit:
    """Fit one form, by default `series.form`.

    With controls, it is fitted to all deaths, and so allows for prey that die first.
    """
    model, cannibals = model or series.form, series.eater == series.eaten
    table, arguments = _as_fitted(series, table, model)
    fit = analysis.fit(table, model, **arguments)
    if cannibals and model != "cannibal":
        fit.warnings.append(_cannibalism(series))
    fit.warnings.extend(series.confounders)
    return fit


def _as_fitted(
    series: Series, table: pd.DataFrame, model: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table and the keywords for `analysis.fit`."""
    columns = _columns(series)
    if controlled := _has_controls(series, table):
        columns["eaten"] = "deaths"
        table = table.assign(deaths=table[columns["offered"]] - table[f"{series.eaten}_end"])
    if ANIMAL in table.columns:
        columns["random"] = ANIMAL
    if series.eater == series.eaten and model == "cannibal":
        table = table.assign(kills=table[columns["eaten"]])
        columns |= {"eaten": "kills", "predators": 1}  # so that all the cages lie on one curve
    return table, columns | {"background": controlled}


def _cannibalism(series: Series) -> str:
    return (
        f"The {series.eater} eat each other, so the predators run down with the prey and none "
        "can eat itself. This form allows for neither: a and h only describe the curve."
    )


def try_fit(
    series: Series, table: pd.DataFrame, model: str | None = None
) -> tuple[Fit | None, str]:
    """The fit, or None and the reason, for a study that makes thousands."""
    try:
        if can_fit(series, table):
            return fit_form(series, table, model), ""
    except DataError:
        pass
    except (ArithmeticError, np.linalg.LinAlgError):
        return None, "the fit broke down"
    return None, "the counts cannot be fitted"


@dataclass(frozen=True)
class Experiments:
    """Many of one series, which are fitted together: far sooner, and each as it would be alone.

    Attributes:
        table: The trials of them all.
        of_row: Which one each row belongs to, from 0 up to `count`.
    """

    series: Series
    table: pd.DataFrame
    of_row: Indices
    count: int

    def fits(self, model: str | None = None) -> list[tuple[Fit | None, str]]:
        """What `try_fit` gives for each, but for its notes and warnings."""
        model = model or self.series.form
        if self._together:
            table, arguments = _as_fitted(self.series, self.table, model)
            with contextlib.suppress(*_FAULTS):  # fitted one by one, only the culprit is lost
                fits = fit_each(table, model, self.of_row, self.count, **arguments)
                return [(fit, "") for fit in fits]
        return [try_fit(self.series, self._own(k), model) for k in range(self.count)]

    def types(self, wanted: Sequence[bool]) -> list[str | None]:
        """The type test's verdict on each that is wanted, and None if it has no P-value."""
        shapes: list[Any]
        if self._together:
            fed, columns = self._column(f"{self.series.eater}_start") > 0, _columns(self.series)
            del columns["group"]
            shapes = shape_of_each(self.table[fed], self.of_row[fed], self.count, **columns)
        else:
            shapes = [own and shape_of(self.series, self._own(k)) for k, own in enumerate(wanted)]
        pairs = zip(wanted, shapes, strict=True)
        return [shape.type if own and not math.isnan(shape.p) else None for own, shape in pairs]

    @functools.cached_property
    def _together(self) -> bool:
        """Not if animals are used again, or if an experiment has lost its controls or the rest."""
        if ANIMAL in self.table.columns or not can_fit(self.series, self.table):
            return False
        fed = self._column(f"{self.series.eater}_start") > 0
        kinds = [rows for rows in (fed, ~fed) if rows.any()]
        return all(np.unique(self.of_row[rows]).size == self.count for rows in kinds)

    def _column(self, name: str) -> Any:
        return self.table[name].to_numpy()

    def _own(self, k: int) -> pd.DataFrame:
        return self.table[self.of_row == k]


def fit_seconds(series: Series) -> float:
    """Roughly, for one of many `Experiments`. With controls, a form is integrated numerically."""
    return 0.02 if series.controls else 0.0015 if series.predators_vary else 0.0005


def fit_sigmoid(series: Series, table: pd.DataFrame) -> Fit | None:
    """The flexible form, on `series.with_fewest_predators()` and the controls."""
    fewest = table[table[f"{series.eater}_start"] <= min(series.counts(series.eater))]
    return fit_form(series, fewest, "flexible") if can_fit(series, fewest) else None


def shape_of(series: Series, table: pd.DataFrame, fit: Fit | None = None) -> TypeTest:
    """The type test, which is of the kills. A `fit` of the same table saves reading it again."""
    if fit and not _has_controls(series, table):
        return type_test_of(fit)
    fed, random = table[table[f"{series.eater}_start"] > 0], ANIMAL if ANIMAL in table else None
    return analysis.type_test(fed, random=random, **_columns(series))


def fit_response(
    series: Series, table: pd.DataFrame, every_row: Callable[[], pd.DataFrame] | None = None
) -> Response | None:
    """Test the type, and fit each form that it calls for. None if nothing can be fitted.

    If `table` is a tally, `every_row` gives the trials behind it, for the fits' `residuals`.
    """
    if not can_fit(series, table):
        return None
    fits = [fit_form(series, table, series.type_ii)]
    if series.form == "hvh":
        fits.append(fit_form(series, table, "hvh"))
    if (shape := shape_of(series, table, fits[0])).type == "III":
        fits += [fit_form(series, table, model) for model in ("holling3", "flexible")]
    if series.eater == series.eaten:
        fits.append(fit_form(series, table, "cannibal"))
    elif series.is_curve and _is_linear(series, shape, fits[0]):
        fits.append(fit_form(series, table, "linear"))
    if every_row:
        for fit in fits:
            defer_residuals(fit, functools.partial(_fit_in_full, series, every_row, fit.model))
    return Response(series, shape, fits, table)


def _is_linear(series: Series, shape: TypeTest, type_ii: Fit) -> bool:
    """Whether the kills do not level off, and either the test or the animals' rules agree."""
    unbent = type_ii.interval["h"][0] == 0
    return (unbent and shape.type == "I") or handling_time(series.first, *series.link) == 0


def _fit_in_full(series: Series, every_row: Callable[[], pd.DataFrame], model: str) -> Fit:
    return fit_form(series, every_row(), model)


def sign_of(fit: Fit, name: str) -> int | None:
    """The side of 0 on which a 95% interval lies: 0 if it holds 0, and None with no estimate."""
    if name not in fit.estimates or name in fit.unsupported:
        return None
    low, high = fit.interval[name]
    return 1 if low > 0 else -1 if high < 0 else 0


def _has_controls(series: Series, table: pd.DataFrame) -> bool:
    return not table[f"{series.eater}_start"].to_numpy().all()


def _columns(series: Series) -> dict[str, Any]:
    eater, eaten = series.link
    return {
        "offered": f"{eaten}_start",
        "eaten": kills_column(eater, eaten, series.first),
        "predators": f"{eater}_start",
        "duration": "duration_h",
        "replaced": series.replaced,
        "group": {"eater": eater, "eaten": eaten, **series.settings},
        **size_argument(series.first),
    }
