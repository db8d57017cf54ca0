"""The result of a fit."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._data.tables.columns import time_in
from analysis._display.text import strict
from analysis._errors import DataError
from analysis._estimators.derived import derive
from analysis._estimators.solution import Solution
from analysis._reports import wording
from analysis._reports.estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


Covariates: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame | None


class Fit(Estimates):
    """A fitted functional response, as `analysis.fit` returns it.

    Attributes:
        model, group: As given.
        n: The number of trials used.
        replaced: Whether eaten prey were taken to be replaced.
        time_unit: "s", "min", "h", "d", "wk", or "time unit" if the durations had none.
        estimates, se, interval, units: By parameter. Intervals are 95%. What cannot be
            estimated is NaN, and what has no bound is infinite.
        unsupported: A short reason for each estimate that must not be quoted as an ordinary one.
        loglik, aicc: With the likelihood's constants, and with no allowance for dispersion.
        dispersion: Pearson's χ² per residual degree of freedom. With least squares, the residual
            variance.
        likelihood, scatter: The likelihood's name, and its own parameter if it has one.
        resampled: The result of `bootstrap`, if one was asked for when fitting.
        notes: What was taken from the table, or assumed, in place of an argument.
        warnings: What the reader of the estimates must know.
    """

    @cached_property
    def derived(self) -> dict[str, dict[str, Any]]:
        """A lone predator's `max_rate`, `half_saturation` and `a_over_h`, where the form has them.

        Each has an estimate, an interval, a unit, and the reason if it is unsupported.
        """
        return derive(self._form, self._solution, self.unsupported, self.units, self.time_unit)

    def predict(
        self,
        offered: ArrayLike,
        predators: ArrayLike = 1,
        duration: ArrayLike | None = None,
        covariates: Covariates = None,
    ) -> Floats:
        """The expected kills per cage, or NaN where the design cannot determine them.

        The arguments broadcast. `duration` is in `time_unit`, or is a time such as "2 d". It may
        be left out if all the trials had the same one. `covariates` gives the columns that
        `scaling` used. Background deaths are included, if they were fitted.
        """
        return self._evaluate(Solution.predict, 1, offered, predators, duration, covariates)[0]

    def band(
        self,
        offered: ArrayLike,
        predators: ArrayLike = 1,
        duration: ArrayLike | None = None,
        covariates: Covariates = None,
    ) -> tuple[Floats, Floats]:
        """The low and high ends of the 95% interval of `predict`: of the mean, not of one cage."""
        low, high = self._evaluate(Solution.band, 2, offered, predators, duration, covariates)
        return low, high

    def parameters_at(self, covariates: Covariates) -> pd.DataFrame:
        """Each scaled parameter at these covariates, and its interval in NAME_low and NAME_high."""
        if not self._form.varying:
            raise DataError("No parameter of this fit was given a `scaling`. See `estimates`.")
        given = self._covariates(covariates)
        flat = [np.ravel(column) for column in np.broadcast_arrays(*given.values())]
        table = pd.DataFrame(dict(zip(given, flat, strict=True)))
        ones = np.ones(len(table))
        design = Design(ones, ones, ones, dict(zip(given, flat, strict=True)))
        for name in self._form.varying:
            found = self._solution.scaled(name, design) if self._solution else [np.nan] * 3
            table[name], table[f"{name}_low"], table[f"{name}_high"] = found
        return table

    def derived_rows(self) -> list[dict[str, str]]:
        """The derived quantities, with the same keys as `rows`."""
        return wording.derived_rows(self.derived)

    def explain(self) -> list[str]:
        """What the estimates mean, in plain words."""
        return wording.explain(self, self._form)

    def to_dict(self) -> dict[str, Any]:
        """The fit as strict JSON values, with None for NaN and infinity."""
        return super().to_dict() | strict({"derived": self.derived})

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        reference: pd.DataFrame | None = None,
        reference_label: str = "Reference",
    ) -> "Figure":
        """Kills against prey offered: the cages, their means, and the curve with its band.

        `reference` has the columns offered, predators, duration and eaten, and is drawn as marks.
        """
        from analysis._reports.plots import RESPONSE, draw

        return draw(RESPONSE, self, self._trials, ax, reference, reference_label)

    def plot_predators(
        self,
        ax: "Axes | None" = None,
        *,
        reference: pd.DataFrame | None = None,
        reference_label: str = "Reference",
    ) -> "Figure":
        """Kills per predator against the number of predators. The arguments are as for `plot`."""
        from analysis._reports.plots import INTERFERENCE, draw

        return draw(INTERFERENCE, self, self._trials, ax, reference, reference_label)

    def _lines(self) -> list[str]:
        lines = wording.summary(self, self.rows() + self.derived_rows())
        return lines + self.resampled._lines() if self.resampled else lines

    def _evaluate(
        self,
        curve: Callable[[Solution, Design], Floats],
        outputs: int,
        offered: ArrayLike,
        predators: ArrayLike,
        duration: ArrayLike | None,
        covariates: Covariates,
    ) -> Floats:
        given = self._covariates(covariates)
        columns = np.array(
            np.broadcast_arrays(offered, predators, self._duration(duration), *given.values()),
            dtype=float,
        )
        for name, column in zip(Design._fields, columns[:3], strict=False):
            if not np.all(np.isfinite(column) & (column >= 0)):
                raise DataError(f"`{name}` must be finite and not negative.")
        flat = columns.reshape(len(columns), -1)
        dying = (
            (flat[0] > 0) & (flat[2] > 0) & ((flat[1] > 0) | (self._trials.predators == 0).any())
        )
        kills, flat = np.zeros((outputs, dying.size)), flat[:, dying]
        design = Design(flat[0], flat[1], flat[2], dict(zip(given, flat[3:], strict=True)))
        kills[:, dying] = curve(self._solution, design) if self._solution else np.nan
        return kills.reshape(outputs, *columns.shape[1:])

    def _covariates(self, given: Covariates) -> dict[str, Floats]:
        found = {}
        for name, above in self._form.covariates.items():
            if given is None or name not in given:
                raise DataError(f"The fit depends on {name!r}. Give its value in `covariates`.")
            found[name] = np.asarray(given[name], dtype=float)
            if not np.all(np.isfinite(found[name]) & (found[name] > above)):
                raise DataError(f"The covariate {name!r} must be finite and above {above:g}.")
        return found

    def _duration(self, given: ArrayLike | None) -> ArrayLike:
        if isinstance(given, str):
            return time_in(self.time_unit, given)
        if given is not None:
            return given
        if self.n == 0 or np.ptp(self._trials.duration) > 0:
            raise DataError("The trials had no single duration. Say which to use with `duration`.")
        return self._trials.duration[0]
