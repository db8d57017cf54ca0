"""The result of a bootstrap."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._display.notebook import Shown
from analysis._display.numbers import digits_for, span
from analysis._display.text import aligned, attributes, closing
from analysis._errors import DataError
from analysis._estimators.bootstrap import bca, jackknife, percentile, refit
from analysis._estimators.derived import quantities
from analysis._estimators.solution import Solution

if TYPE_CHECKING:
    from analysis._reports.estimates import Estimates
    from analysis._reports.result import Covariates

_FEWEST, _MOST = 39, 100_000
_MOST_WORK = 50_000_000  # resamples × distinct counts
_FEW_TRIALS = 40


class Bootstrap(Shown):
    """Refits of trials drawn with replacement, as `Fit.bootstrap` returns them.

    Attributes:
        resamples, seed: As given.
        samples: A row per resample, with the parameters and the derived quantities.
        percentile, bca: The 95% intervals of each. NaN where there is none.
        warnings: What the reader of the intervals must know.
    """

    def __init__(self, fit: "Estimates", resamples: int, seed: int) -> None:
        check_request(resamples, seed)
        self._fit, self.resamples, self.seed = fit, int(resamples), int(seed)
        self._derived: dict[str, dict[str, Any]] = getattr(fit, "derived", {})
        self._estimates = fit.estimates | {k: v["estimate"] for k, v in self._derived.items()}
        self.samples = pd.DataFrame(columns=list(self._estimates), dtype=float)
        self.percentile = dict.fromkeys(self._estimates, (np.nan, np.nan))
        self.bca = dict(self.percentile)
        self.warnings: list[str] = []
        if fit._solution is not None:
            self._resample(fit._solution)

    def _resample(self, solution: Solution) -> None:
        distinct = solution.problem.cells.outcomes[1].size
        if distinct * self.resamples > _MOST_WORK:
            raise DataError(
                f"{self.resamples:,} resamples of {distinct:,} distinct trials are past the limit "
                f"of {_MOST_WORK:,} in all. Ask for fewer, or use the default intervals."
            )
        self._points = refit(solution, self.resamples, self.seed)
        points, cages = jackknife(solution)
        samples, left_out = _named(solution, self._points), _named(solution, points)
        self.samples = pd.DataFrame(samples)
        for name, estimate in self._estimates.items():
            if np.isnan(estimate):
                self.samples[name] = np.nan
                continue
            self.percentile[name] = tuple(percentile(samples[name]).tolist())
            if name not in self._doubts:
                self.bca[name] = tuple(bca(samples[name], estimate, left_out[name], cages).tolist())
        if lost := [n for n in self.bca if n not in self._doubts and np.isnan(self.bca[n]).any()]:
            self.warnings.append(
                f"There is no BCa interval for {', '.join(lost)}: the resamples are too few or "
                "too lopsided."
            )
        if self._fit.n < _FEW_TRIALS:
            self.warnings.append(
                f"With fewer than {_FEW_TRIALS} trials, bootstrap intervals tend to be too narrow. "
                "Prefer the fit's own."
            )

    @property
    def _doubts(self) -> dict[str, str]:
        derived = {name: entry["unsupported"] for name, entry in self._derived.items()}
        return self._fit.unsupported | {name: why for name, why in derived.items() if why}

    def band(
        self,
        offered: ArrayLike,
        predators: ArrayLike = 1,
        duration: ArrayLike | None = None,
        covariates: "Covariates" = None,
    ) -> tuple[Floats, Floats]:
        """The pointwise 95% percentile interval of `Fit.predict`."""
        if not hasattr(self._fit, "_evaluate"):
            raise DataError("A fit of several prey classes has no band. Use the `samples`.")

        def ends(solution: Solution, design: Design) -> Floats:
            curves = [
                solution.mean(solution.problem.predictor(points, design), design)
                for points in np.array_split(self._points, self.resamples // 500 + 1)
            ]
            return np.where(
                solution.identified.means(design), percentile(np.vstack(curves)), np.nan
            )

        low, high = self._fit._evaluate(ends, 2, offered, predators, duration, covariates)
        return low, high

    def rows(self) -> list[dict[str, str]]:
        """For each quantity, its name and both intervals, ready to print."""
        table = []
        for name, estimate in self._estimates.items():
            digits = digits_for(estimate, *self.percentile[name])
            plain, corrected = (span(*ends[name], digits) for ends in (self.percentile, self.bca))
            if reason := self._doubts.get(name):
                plain = f"({plain}) unsupported: {reason}"
            table.append({"name": name, "percentile": plain, "BCa": corrected})
        return table

    def method(self) -> str:
        """A sentence for a methods paragraph."""
        return (
            f"Percentile and BCa intervals come from {self.resamples:,} refits of trials drawn "
            f"with replacement (seed {self.seed})."
        )

    def to_dict(self) -> dict[str, Any]:
        """The intervals as strict JSON values."""
        return attributes(self, "resamples seed percentile bca warnings")

    def _lines(self) -> list[str]:
        title = f"95% intervals from {self.resamples:,} bootstrap resamples"
        table = aligned(self.rows(), ["", "percentile", "BCa"])
        return [title, *table, *closing([], self.warnings)]


def check_request(resamples: int, seed: int) -> None:
    if not isinstance(resamples, int | np.integer) or not _FEWEST <= resamples <= _MOST:
        raise DataError(
            f"`bootstrap` takes {_FEWEST} to {_MOST:,} resamples, not {resamples!r}. 999 is usual."
        )
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise DataError(f"`seed` must be a whole number that is not negative, not {seed!r}.")


def _named(solution: Solution, points: Floats) -> dict[str, Floats]:
    values = dict(zip(solution.problem.form.names, solution.in_units(points).T, strict=True))
    return values | quantities(solution.problem, points)
