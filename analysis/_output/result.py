"""The result of a fit."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._errors import DataError
from analysis._inference.misfit import lack_of_fit, short_trials
from analysis._inference.sandwich import LEVEL
from analysis._inference.solution import Solution
from analysis._inference.support import find_doubts, without_kills
from analysis._models.forms import Form
from analysis._output import wording
from analysis._tables.cells import Design
from analysis._tables.times import time_in
from analysis._tables.trials import Trials

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Fit:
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
        dispersion: Pearson's χ² per residual degree of freedom.
        notes: What was taken from the table, or assumed, in place of an argument.
        warnings: What the reader of the estimates must know.
    """

    def __init__(
        self,
        model: str,
        group: dict[str, Any],
        form: Form,
        trials: Trials,
        solution: Solution | None,
    ) -> None:
        self._form, self._trials, self._solution = form, trials, solution
        self.model, self.group = model, group
        self.n = trials.eaten.size
        self.replaced, self.time_unit = trials.replaced, trials.time_unit
        self.units = {p.name: p.unit.format(time=self.time_unit) for p in form.parameters}
        self.notes = list(trials.notes)

        names = tuple(self.units)
        self.estimates = dict.fromkeys(names, math.nan)
        self.se = dict.fromkeys(names, math.nan)
        self.interval = dict.fromkeys(names, (math.nan, math.nan))
        self.loglik = self.aicc = self.dispersion = math.nan
        if solution is None:
            doubts, misfit = [without_kills(names, self.n)], []
        else:
            doubts, misfit = find_doubts(solution), lack_of_fit(solution) + short_trials(solution)
            self._record(solution)
        self.unsupported = {name: doubt.reason for doubt in doubts for name in doubt.parameters}
        self.warnings = [*trials.warnings, *(doubt.warning for doubt in doubts), *misfit]

    def _record(self, solution: Solution) -> None:
        columns = np.vstack([solution.estimates, solution.se, solution.intervals]).T.tolist()
        for name, (estimate, se, low, high) in zip(self.units, columns, strict=True):
            self.estimates[name], self.se[name], self.interval[name] = estimate, se, (low, high)
        constants = solution.problem.likelihood.constant(self._trials.offered, self._trials.eaten)
        self.loglik = solution.height + float(constants.sum())
        k = solution.identified.rank
        if self.n > k + 1:
            self.aicc = -2 * self.loglik + 2 * k * self.n / (self.n - k - 1)
        self.dispersion = solution.sandwich.dispersion

    def predict(
        self, offered: ArrayLike, predators: ArrayLike = 1, duration: ArrayLike | None = None
    ) -> Floats:
        """The expected kills per cage, or NaN where the design cannot determine them.

        The arguments broadcast. `duration` is in `time_unit`, or is a time such as "2 d". It may
        be left out if all the trials had the same one.
        """
        return self._evaluate(Solution.predict, 1, offered, predators, duration)[0]

    def band(
        self, offered: ArrayLike, predators: ArrayLike = 1, duration: ArrayLike | None = None
    ) -> tuple[Floats, Floats]:
        """The low and high ends of the 95% interval of `predict`: of the mean, not of one cage."""
        low, high = self._evaluate(Solution.band, 2, offered, predators, duration)
        return low, high

    def rows(self) -> list[dict[str, str]]:
        """For each parameter, its name, meaning, estimate, interval and unit, ready to print."""
        return wording.rows(self, self._form)

    def explain(self) -> list[str]:
        """What the estimates mean, in plain words."""
        return wording.explain(self, self._form)

    def method(self) -> str:
        """Sentences for a methods paragraph."""
        likelihood = self._solution.problem.likelihood.name if self._solution else None
        return wording.method(self, self._form, likelihood)

    def to_dict(self) -> dict[str, Any]:
        """The fit as strict JSON values, with None for NaN and infinity."""
        shown = (
            *("model", "group", "n", "replaced", "time_unit", "units", "estimates", "se"),
            *("interval", "unsupported", "loglik", "aicc", "dispersion", "notes", "warnings"),
        )
        return _strict({name: getattr(self, name) for name in shown} | {"level": LEVEL})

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
        from analysis._output.plots import RESPONSE, draw

        return draw(RESPONSE, self, self._trials, ax, reference, reference_label)

    def plot_predators(
        self,
        ax: "Axes | None" = None,
        *,
        reference: pd.DataFrame | None = None,
        reference_label: str = "Reference",
    ) -> "Figure":
        """Kills per predator against the number of predators. The arguments are as for `plot`."""
        from analysis._output.plots import INTERFERENCE, draw

        return draw(INTERFERENCE, self, self._trials, ax, reference, reference_label)

    def __repr__(self) -> str:
        return wording.summary(self)

    def _evaluate(
        self,
        curve: Callable[[Solution, Design], Floats],
        outputs: int,
        offered: ArrayLike,
        predators: ArrayLike,
        duration: ArrayLike | None,
    ) -> Floats:
        columns = np.array(
            np.broadcast_arrays(offered, predators, self._duration(duration)), dtype=float
        )
        for name, column in zip(Design._fields, columns, strict=True):
            if not np.all(np.isfinite(column) & (column >= 0)):
                raise DataError(f"`{name}` must be finite and not negative.")
        flat = columns.reshape(len(columns), -1)
        feeding = (flat > 0).all(axis=0)
        kills = np.zeros((outputs, feeding.size))
        design = Design(*flat[:, feeding])
        kills[:, feeding] = curve(self._solution, design) if self._solution else np.nan
        return kills.reshape(outputs, *columns.shape[1:])

    def _duration(self, given: ArrayLike | None) -> ArrayLike:
        if isinstance(given, str):
            return time_in(self.time_unit, given)
        if given is not None:
            return given
        if self.n == 0 or np.ptp(self._trials.duration) > 0:
            raise DataError("The trials had no single duration. Say which to use with `duration`.")
        return self._trials.duration[0]


def _strict(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
