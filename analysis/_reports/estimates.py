"""What the results of all fits have in common."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analysis._data.tables.cells import collapse
from analysis._data.tables.trials import Trials
from analysis._display.notebook import Shown
from analysis._display.text import attributes
from analysis._estimators.coefficients import lesser_peak, without_artefacts
from analysis._estimators.misfit import informed_dispersion, lack_of_fit, short_trials, strained
from analysis._estimators.sandwich import LEVEL
from analysis._estimators.solution import Solution, solve
from analysis._estimators.support import find_doubts, without_kills
from analysis._models.forms import Form
from analysis._models.likelihoods import Likelihood
from analysis._models.problem import Problem
from analysis._reports import wording
from analysis._reports.resampled import Bootstrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Estimates(Shown):
    """A form fitted to some trials. `Fit` describes the attributes."""

    resampled: Bootstrap | None = None
    _in_full: "Callable[[], Estimates] | None" = None  # for a fit to a tally, that to every row

    def __init__(
        self, model: str, group: dict[str, Any], form: Form, likelihood: Likelihood, trials: Trials
    ) -> None:
        fed = trials.eaten[trials.predators > 0]
        solution = solve(Problem.of(form, likelihood, collapse(trials))) if fed.any() else None
        self._form, self._trials, self._solution = form, trials, solution
        self.model, self.group, self.likelihood = model, group, likelihood.name
        self.n = trials.size if trials.cage is None else np.unique(trials.cage).size
        self.replaced, self.time_unit = trials.replaced, trials.time_unit
        self.units = {p.name: p.unit.replace("{time}", self.time_unit) for p in form.parameters}
        self.notes = list(trials.notes)

        self.estimates = dict.fromkeys(form.names, math.nan)
        self.se = dict.fromkeys(form.names, math.nan)
        self.interval = dict.fromkeys(form.names, (math.nan, math.nan))
        self.loglik = self.aicc = self.dispersion = math.nan
        self.scatter: dict[str, float] = {}
        self._size = 0  # the number of parameters that the design determines
        doubts = find_doubts(solution) if solution else [without_kills(form.names, fed.size)]
        self.unsupported = {name: doubt.reason for doubt in doubts for name in doubt.parameters}
        self.warnings = [*trials.warnings, *(doubt.warning for doubt in doubts)]
        if solution is not None:
            self.warnings += lesser_peak(solution) + strained(solution) + lack_of_fit(solution)
            self.warnings += short_trials(solution, self.unsupported)
            self._record(solution)

    def _record(self, solution: Solution) -> None:
        columns = without_artefacts(solution).T.tolist()
        for name, (estimate, se, low, high) in zip(self.units, columns, strict=True):
            self.estimates[name], self.se[name], self.interval[name] = estimate, se, (low, high)
        likelihood = solution.problem.likelihood
        constants = likelihood.constant(self._trials.offered, self._trials.eaten)
        self.loglik = solution.height + float(np.sort(constants * self._trials.repeats).sum())
        self.dispersion = solution.sandwich.dispersion
        if likelihood.extra_name:
            none = likelihood.counts and likelihood.extra == likelihood.extra_limits[0]
            self.scatter[likelihood.extra_name] = 0.0 if none else likelihood.extra
            self.dispersion *= 1 if likelihood.counts else likelihood.extra**2
        self._size = solution.identified.rank + len(self.scatter)
        self.aicc = aicc(self.loglik, self._size, self._trials.size)

    @cached_property
    def _informed_dispersion(self) -> float:
        if self._solution is None or self.scatter:
            return self.dispersion
        return informed_dispersion(self._solution)

    @cached_property
    def nominal_se(self) -> dict[str, float]:
        """Standard errors that trust the likelihood's own variance, as frair's do."""
        if self._solution is None:
            return dict(self.se)
        errors = np.where(np.isnan([*self.se.values()]), np.nan, self._solution.nominal_se())
        return dict(zip(self.units, errors.tolist(), strict=True))

    def rows(self) -> list[dict[str, str]]:
        """For each parameter, its name, meaning, estimate, interval and unit, ready to print."""
        return wording.rows(self, self._form)

    def method(self) -> str:
        """Sentences for a methods paragraph."""
        text = wording.method(self, self._form, self._solution is not None)
        return text + (f" {self.resampled.method()}" if self.resampled else "")

    def bootstrap(self, resamples: int = 999, seed: int = 1) -> Bootstrap:
        """Refit resamples of the cages, for percentile and BCa intervals."""
        return Bootstrap(self, resamples, seed)

    def residuals(self) -> pd.DataFrame:
        """Each count beside its fitted mean, under the label of its row in the table.

        `pearson` is the residual over the standard deviation that the likelihood expects.
        """
        return (self._in_full() if self._in_full else self)._residuals()

    def _residuals(self) -> pd.DataFrame:
        trials, solution = self._trials, self._solution
        mean = variance = np.full(trials.eaten.size, np.nan)
        if solution is not None:
            problem, cells = solution.problem, solution.problem.cells
            eta = problem.predictor(solution.point, cells.design)
            moments = problem.likelihood.moments(eta, cells.design.offered)
            mean, _, variance = (column[cells.of_trial] for column in moments)
        columns = {n: getattr(trials, n) for n in ("offered", "predators", "duration", "eaten")}
        miss = trials.eaten - mean
        pearson = miss / np.sqrt(np.maximum(variance, 1e-100))
        columns |= {"fitted": mean, "residual": miss, "pearson": pearson}
        return pd.DataFrame(columns, index=trials.labels[trials.positions])

    def plot_residuals(self, ax: "Axes | None" = None) -> "Figure":
        """Pearson residuals against the prey offered. A trend shows that the form is wrong."""
        from analysis._reports.diagnostics import draw_residuals

        residuals = self._residuals().assign(repeats=self._trials.repeats)
        return draw_residuals(residuals, self.likelihood, ax)

    def to_dict(self) -> dict[str, Any]:
        """The fit as strict JSON values, with None for NaN and infinity."""
        shown = (
            "model group n replaced time_unit units estimates se nominal_se interval unsupported "
            "likelihood scatter loglik aicc dispersion notes warnings"
        )
        extra = {"bootstrap": self.resampled.to_dict()} if self.resampled else {}
        return attributes(self, shown) | {"level": LEVEL} | extra

    def _lines(self) -> list[str]:
        return wording.summary(self, self.rows())


def aicc(loglik: float, parameters: int, counts: int) -> float:
    spare = counts - parameters - 1
    return -2 * loglik + 2 * parameters * counts / spare if spare > 0 else math.nan
