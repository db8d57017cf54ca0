"""The result of a bootstrap."""

from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._display.blocks import Caution, Plot, Table, table_of
from analysis._display.numbers import digits_for, span
from analysis._display.result import Editable, Report
from analysis._errors import DataError
from analysis._estimators.bootstrap import check_request, resample
from analysis._estimators.estimates import Covariates, Estimates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Fitted(Protocol):
    model: str
    _found: Estimates


class Bootstrap(Editable):
    """Refits of trials drawn with replacement, as `Fit.bootstrap` returns them.

    Args:
        fit: The fit whose trials are resampled.
        resamples: How many resamples to refit, from 39 to 100,000.
        seed: The seed of the resampling.

    Attributes:
        resamples: The number of resamples.
        seed: Their seed.
        samples: A row per resample, with the parameters and the derived quantities.
        percentile: The 95% percentile interval of each. NaN where there is none.
        bca: The same, bias-corrected and accelerated.
        warnings: What the reader of the intervals must know.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> resampled = analysis.fit(table, "rogers", duration="24 h").bootstrap(99)
        >>> resampled.samples[["a", "h"]].shape
        (99, 2)
    """

    def __init__(self, fit: _Fitted, resamples: int, seed: int) -> None:
        check_request(resamples, seed)
        self._model, self._fit = fit.model, fit._found
        self.resamples, self.seed = int(resamples), int(seed)
        self._found = found = resample(self._fit, self.resamples, self.seed)
        self.samples, self.warnings = found.samples, found.warnings
        self.percentile, self.bca = found.percentile, found.bca

    def band(
        self,
        offered: ArrayLike,
        predators: ArrayLike = 1,
        duration: ArrayLike | None = None,
        covariates: Covariates = None,
    ) -> tuple[Floats, Floats]:
        """Give the pointwise 95% percentile interval of `Fit.predict`.

        Args:
            offered: The number of prey at the start. The arguments broadcast.
            predators: The number of predators.
            duration: A number in the fit's `time_unit`, or a time such as "2 d". It may be left
                out if all the trials had the same one.
            covariates: The values of the columns that `scaling` used.

        Returns:
            The low ends and the high ends.
        """
        if self._fit.trials.cage is not None:
            raise DataError("A fit of several prey classes has no band. Use the `samples`.")
        low, high = self._fit.evaluate(
            self._found.band, 2, offered, predators, duration, covariates
        )
        return low, high

    def rows(self) -> list[dict[str, str]]:
        """Give the intervals, ready to print.

        Returns:
            For each quantity, its `name` and its `percentile` and `BCa` intervals.
        """
        table = []
        for name, estimate in self._found.estimates.items():
            digits = digits_for(estimate, *self.percentile[name])
            plain, corrected = (span(*ends[name], digits) for ends in (self.percentile, self.bca))
            if reason := self._found.unsupported.get(name):
                plain = f"({plain}) unsupported: {reason}"
            table.append({"name": name, "percentile": plain, "BCa": corrected})
        return table

    def method(self) -> str:
        """Say how the intervals were found.

        Returns:
            A sentence for a methods paragraph.
        """
        return (
            f"Percentile and BCa intervals come from {self.resamples:,} refits of trials drawn "
            f"with replacement (seed {self.seed})."
        )

    def plot(self) -> "Figure":
        """Draw a histogram of each parameter, with its estimate and percentile interval.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.check_plots import draw_resamples

        return draw_resamples(self._found, self._fit.units)

    def _table(self) -> Table:
        caption = f"Bootstrap 95% intervals for {self._model}, from {self.resamples:,} resamples."
        return table_of(self.rows(), caption)

    def _report(self) -> Report:
        plot = Plot(self.plot, "The resamples, with each estimate and its percentile interval.")
        blocks = [self._table(), *map(Caution, self.warnings), plot]
        return Report(f"Bootstrap of {self._model}", f"Seed {self.seed}.", blocks)

    def _document(self) -> dict[str, Any]:
        return self._attributes("resamples seed percentile bca warnings")
