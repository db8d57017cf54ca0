"""The results of fits, to one class of prey or to several, and of their bootstraps."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._data.tables.classes import PreyClasses
from analysis._data.tables.trials import Trials
from analysis._display.blocks import Block, Caution, Paragraph, Plot, Table, table_of
from analysis._display.result import Editable, Report
from analysis._display.words import counted, decimals, digits_for, figures, labelled, span
from analysis._errors import DataError
from analysis._estimators.bootstrap import check_request, resample, units_of
from analysis._estimators.estimates import LEVEL, Covariates, Estimator
from analysis._estimators.maximum_likelihood import maximum_likelihood
from analysis._estimators.mixed import Levels
from analysis._models.forms import Form
from analysis._models.likelihoods import Likelihood
from analysis._reports import wording
from analysis._reports.accounts import Account
from analysis._reports.posterior import Posterior
from analysis._reports.together import curve_plots, group_name, plot_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


RESIDUALS = "If the form is right, they lie evenly about zero, with no bend."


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

    def __init__(self, fit: "BaseFit", resamples: int, seed: int) -> None:
        check_request(resamples, seed)
        if fit._found.form.individual:
            raise DataError(
                "The model 'individual' has no `bootstrap`: its intervals come from the profile of "
                "a likelihood that models the scatter. Leave it out, or fit 'rogers'."
            )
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
        clusters = self._fit.trials.clusters
        refits = "one-step refits" if clusters and clusters.varies else "refits"
        return (
            f"Percentile and BCa intervals come from {self.resamples:,} {refits} of "
            f"{units_of(self._fit)} drawn with replacement (seed {self.seed})."
        )

    def plot(self) -> "Figure":
        """Draw a histogram of each parameter, with its estimate and percentile interval.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import draw_resamples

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


class BaseFit(Editable):
    """What the results of all fits have in common. `Fit` describes the attributes."""

    resampled: Bootstrap | None = None
    posterior: Posterior | None = None
    _in_full: "Callable[[], BaseFit] | None" = None  # for a fit to a tally, that to every row

    def __init__(
        self,
        model: str,
        group: dict[str, Any],
        form: Form,
        likelihood: Likelihood,
        trials: Trials,
        _estimator: Estimator = maximum_likelihood,
        _account: Account | None = None,
    ) -> None:
        self._account = _account or Account()
        found = _estimator(form, likelihood, trials)
        self.model, self.group, self._found, self._trials = model, group, found, trials
        self.n, self.replaced = found.n, trials.replaced
        self.time_unit, self.units = trials.time_unit, found.units
        self.estimates, self.se, self.interval = found.values, found.se, found.interval
        self.loglik, self.aicc, self.dispersion = found.loglik, found.aicc, found.dispersion
        self.likelihood, self.scatter = found.likelihood, found.scatter
        self.unsupported, self.notes = found.unsupported, list(trials.notes)
        self.warnings = [*trials.warnings, *(each.message for each in found.diagnostics)]

    @cached_property
    def nominal_se(self) -> dict[str, float]:
        """Standard errors that trust the likelihood's own variance, as frair's do."""
        return self._found.nominal_se

    def rows(self) -> list[dict[str, str]]:
        """Give the estimates, ready to print.

        Returns:
            For each parameter, its `name`, `meaning`, `estimate`, `interval` and `unit`.
        """
        return wording.rows(self._found)

    def method(self) -> str:
        """Say how the fit was made.

        Returns:
            Sentences for a methods paragraph.
        """
        text = self._account.method(self._found)
        return " ".join(
            [text, *(part.method() for part in (self.posterior, self.resampled) if part)]
        )

    def bootstrap(self, resamples: int = 999, seed: int = 1) -> Bootstrap:
        """Refit resamples of the cages.

        Args:
            resamples: How many, from 39 to 100,000.
            seed: The seed of the resampling.

        Returns:
            The refits, with percentile and BCa intervals.
        """
        return Bootstrap(self, resamples, seed)

    def residuals(self) -> pd.DataFrame:
        """Set each count beside its fitted mean.

        Returns:
            A row for each trial, under its label in the table. `pearson` is the `residual` over
            the standard deviation that the likelihood expects. A row that is a mean also has `n`.
        """
        return (self._in_full() if self._in_full else self)._found.residuals()

    def plot_residuals(self, ax: "Axes | None" = None) -> "Figure":
        """Draw Pearson residuals against the prey offered. A trend shows that the form is wrong.

        Args:
            ax: Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import draw_residuals

        return draw_residuals(self._found, labelled(self.model, self.group), ax)

    def _plots(self) -> list[Plot]:
        """The figures of a report, if there was anything to fit."""
        caption = f"Residuals of the {self.model} fit. {RESIDUALS}"
        residuals = plot_of(self, "residuals", self.plot_residuals, caption)
        return [*self._data_plots(), residuals] if self._found.curve else []

    def _data_plots(self) -> Iterator[Plot]:
        raise NotImplementedError

    def _report(self) -> Report:
        scatter = "".join(f", {name} {figures(value)}" for name, value in self.scatter.items())
        scores = (
            f"Log-likelihood {decimals(self.loglik)} ({self.likelihood}{scatter}), "
            f"AICc {decimals(self.aicc)}, dispersion {decimals(self.dispersion)}."
        )
        rows = [[*row.values()] for row in [*self.rows(), *wording.derived_rows(self._found)]]
        blocks: list[Block] = [Table(["", "", "Estimate", "95% interval", "Unit"], rows, scores)]
        blocks += self._account.blocks(self._found)
        blocks += self.posterior._blocks() if self.posterior else []
        blocks += remarks(self.notes, self.warnings)
        if self.resampled:
            blocks += [self.resampled._table(), *map(Caution, self.resampled.warnings)]
        size = f"{counted(self.n, 'trial')}, prey {'' if self.replaced else 'not '}replaced."
        return Report(labelled(self.model, self.group), size, [*blocks, *self._plots()])

    def _document(self) -> dict[str, Any]:
        document = self._attributes(
            "model group n replaced time_unit units estimates se nominal_se interval unsupported "
            "likelihood scatter loglik aicc dispersion notes warnings"
        )
        extra = {"bootstrap": self.resampled.to_dict()} if self.resampled else {}
        extra |= {"derived": self._found.derived} if self._trials.arena else {}
        extra |= {"posterior": self.posterior.to_dict()} if self.posterior else {}
        return document | {"level": LEVEL} | self._account.document(self._found) | extra


class Fit(BaseFit):
    """A fitted functional response, as `analysis.fit` returns it.

    It can be pickled, and so sent between processes. A model of your own is stored by its name,
    so it must be defined with `def` at the top level of a module: `pickle` refuses a lambda.

    Attributes:
        model: The model's name.
        group: The label that was given.
        n: The number of trials used.
        replaced: Whether eaten prey were taken to be replaced.
        time_unit: "s", "min", "h", "d", "wk", or "time unit" if the durations had none.
        estimates: By parameter. What cannot be estimated is NaN.
        se: Their standard errors, which allow for over- or underdispersion.
        interval: Their 95% intervals. An end that has no bound is infinite.
        units: Their units.
        unsupported: A short reason for each estimate that must not be quoted as an ordinary one.
        loglik: The log-likelihood, with its constants.
        aicc: The small-sample AIC, with no allowance for dispersion.
        dispersion: Pearson's χ² per residual degree of freedom. With least squares, the residual
            variance.
        likelihood: The likelihood's name.
        scatter: The likelihood's own parameter, if it has one.
        resampled: The result of `bootstrap`, if one was asked for when fitting.
        posterior: A `Posterior`, if a `prior` was given.
        notes: What was taken from the table, or assumed, in place of an argument.
        warnings: What the reader of the estimates must know.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> fit = analysis.fit(table, "rogers", duration="24 h")
        >>> fit.units
        {'a': 'arenas/h', 'h': 'h/prey'}
        >>> fit.predict([10, 50]).round().tolist()
        [6.0, 15.0]
    """

    @cached_property
    def derived(self) -> dict[str, dict[str, Any]]:
        """A lone predator's `max_rate`, `half_saturation` and `a_over_h`, where the form has them.

        `half_saturation` counts the prey present, not those offered. With `area` or `volume` there
        are also `half_saturation_density` and `search_rate`: the attack rate in m²/h or L/h, which
        for a sigmoid form is taken at half saturation.

        Each has an estimate, an interval, a unit, and the reason if it is unsupported.
        """
        return self._found.derived

    @property
    def levels(self) -> pd.DataFrame | None:
        """With `random`, a row for each `level`: its `trials`, and its a and h with intervals."""
        details = self._found.details
        return details.own if isinstance(details, Levels) else None

    def predict(
        self,
        offered: ArrayLike,
        predators: ArrayLike = 1,
        duration: ArrayLike | None = None,
        covariates: Covariates = None,
    ) -> Floats:
        """Give the expected kills per cage, with background deaths if they were fitted.

        With `growth`, it is the prey offered less those left, which may be negative.

        Args:
            offered: The number of prey at the start. The arguments broadcast.
            predators: The number of predators.
            duration: A number in the fit's `time_unit`, or a time such as "2 d". It may be left
                out if all the trials had the same one.
            covariates: The values of the columns that `scaling` used.

        Returns:
            The kills, or NaN where the design cannot determine them.
        """
        return self._found.predict(offered, predators, duration, covariates)

    def band(
        self,
        offered: ArrayLike,
        predators: ArrayLike = 1,
        duration: ArrayLike | None = None,
        covariates: Covariates = None,
    ) -> tuple[Floats, Floats]:
        """Give the 95% interval of `predict`: of the mean, not of one cage.

        Args:
            offered: The number of prey at the start. The arguments broadcast.
            predators: The number of predators.
            duration: A number in the fit's `time_unit`, or a time such as "2 d". It may be left
                out if all the trials had the same one.
            covariates: The values of the columns that `scaling` used.

        Returns:
            The low ends and the high ends.
        """
        low, high = self._found.band(offered, predators, duration, covariates)
        return low, high

    def count_range(
        self,
        offered: ArrayLike,
        predators: ArrayLike = 1,
        duration: ArrayLike | None = None,
        covariates: Covariates = None,
    ) -> tuple[Floats, Floats]:
        """Give the kills to expect in one cage, from a fit of "individual".

        They are the 2.5% and 97.5% points of the fitted distribution, which takes the estimates
        to be right.

        Args:
            offered: The number of prey at the start. The arguments broadcast.
            predators: The number of predators.
            duration: A number in the fit's `time_unit`, or a time such as "2 d". It may be left
                out if all the trials had the same one.
            covariates: The values of the columns that `scaling` used.

        Returns:
            The low ends and the high ends.
        """
        if not self._found.form.individual:
            raise DataError("Only the model 'individual' gives a range of counts. Fit that.")
        low, high = self._found.count_range(offered, predators, duration, covariates)
        return low, high

    def parameters_at(self, covariates: Covariates) -> pd.DataFrame:
        """Give each scaled parameter at some covariates.

        Args:
            covariates: The values of the columns that `scaling` used. They broadcast.

        Returns:
            A row for each, with a parameter under NAME and its interval in NAME_low and NAME_high.
        """
        form, curve = self._found.form, self._found.curve
        if not form.varying:
            raise DataError("No parameter of this fit was given a `scaling`. See `estimates`.")
        given = self._found.checked(covariates)
        flat = dict(zip(given, map(np.ravel, np.broadcast_arrays(*given.values())), strict=True))
        table = pd.DataFrame(flat)
        for name, levels in self._trials.levels.items():
            table[name] = np.array(levels)[flat[name].astype(int)]
        ones = np.ones(len(table))
        for name in form.varying:
            found = curve.scaled(name, Design(ones, ones, ones, flat)) if curve else [np.nan] * 3
            table[name], table[f"{name}_low"], table[f"{name}_high"] = found
        return table

    def derived_rows(self) -> list[dict[str, str]]:
        """Give the derived quantities, ready to print.

        Returns:
            A row for each, with the same keys as `rows`.
        """
        return wording.derived_rows(self._found)

    def explain(self) -> list[str]:
        """Say what the estimates mean.

        Returns:
            Sentences in plain words.
        """
        return self._account.explain(self._found)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        reference: pd.DataFrame | None = None,
        reference_label: str = "Reference",
    ) -> "Figure":
        """Draw kills against prey offered: the cages, their means, and the curve with its band.

        Args:
            ax: Matplotlib axes to draw on. By default, those of a new figure. A fit that is
                already there keeps its colours, its entries in the legend and its room.
            reference: Further points to mark, with the columns offered, predators, duration and
                eaten.
            reference_label: Their name in the legend.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import RESPONSE, Layer, draw

        layer = Layer(self._found, self.model, group_name(self.group), reference)
        return draw(RESPONSE, [layer], ax, reference_label)

    def plot_predators(
        self,
        ax: "Axes | None" = None,
        *,
        reference: pd.DataFrame | None = None,
        reference_label: str = "Reference",
    ) -> "Figure":
        """Draw kills per predator against the number of predators.

        Args:
            ax: Matplotlib axes to draw on. By default, those of a new figure. A fit that is
                already there keeps its colours, its entries in the legend and its room.
            reference: Further points to mark, with the columns offered, predators, duration and
                eaten.
            reference_label: Their name in the legend.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import INTERFERENCE, Layer, draw

        layer = Layer(self._found, self.model, group_name(self.group), reference)
        return draw(INTERFERENCE, [layer], ax, reference_label)

    def _data_plots(self) -> Iterator[Plot]:
        yield from curve_plots(self)

    def _document(self) -> dict[str, Any]:
        return super()._document() | {"derived": self.derived}


class ClassesFit(BaseFit):
    """A response to several classes of prey, as `fit_classes` returns it.

    It also has the other attributes of `Fit`, apart from `derived`.

    Attributes:
        estimates: By parameter, as `a_NAME` and `h_NAME` for each class.
        n: The number of cages used.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"N01": [10, 40, 10, 40, 80] * 2, "N02": [10, 10, 40, 40, 5] * 2})
        >>> table["NE1"] = [5, 14, 3, 10, 22, 6, 16, 4, 9, 20]
        >>> table["NE2"] = [3, 2, 8, 6, 1, 2, 2, 7, 5, 0]
        >>> fit = analysis.fit_classes(table, duration="24 h")
        >>> fit.n, list(fit.predict(table).columns)
        (10, ['NE1', 'NE2'])
    """

    def __init__(self, model: str, form: Form, likelihood: Likelihood, layout: PreyClasses) -> None:
        super().__init__(model, {}, form, likelihood, layout.trials)
        self._classes = layout

    def predict(self, table: pd.DataFrame) -> pd.DataFrame:
        """Give the expected deaths of each class.

        Args:
            table: It needs the fitted columns of prey offered. Where it lacks those of predators
                or duration, the fitted trials' one value stands in.

        Returns:
            Deaths under the names of the columns of kills. What the trials do not determine is NaN.
        """
        kills, curve = {}, self._found.curve
        for name, design in zip(self._classes.eaten, self._classes.designs(table), strict=True):
            missing = np.isnan(sum([*design[:3], *design.covariates.values()]))
            active = (design.predators > 0) | self._found.form.controls
            rows = np.flatnonzero(~missing & (design.offered > 0) & (design.duration > 0) & active)
            kills[name] = np.where(missing, np.nan, 0)
            kills[name][rows] = curve.predict(design.take(rows)) if curve else np.nan
        return pd.DataFrame(kills, index=table.index)

    def residuals(self) -> pd.DataFrame:
        """Set each count beside its fitted mean.

        Returns:
            The columns of `Fit.residuals`, and the class under `prey`, for each class in each cage.
        """
        places = self._trials.covariates["class"].astype(int)
        return super().residuals().assign(prey=np.array(self._classes.names)[places])

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw observed against fitted kills, for each class.

        Args:
            ax: Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The Matplotlib figure.
        """
        from analysis._reports.plots import draw_agreement

        return draw_agreement(self._by_class(), ax)

    def _by_class(self, lead: str = "Prey") -> dict[str, pd.DataFrame]:
        table = self.residuals()
        return {f"{lead} {name}": table[table.prey == name] for name in self._classes.names}

    def _data_plots(self) -> Iterator[Plot]:
        caption = f"The kills of each class against those that {self.model} gives."
        yield plot_of(self, "agreement", self.plot, caption)


def remarks(notes: Sequence[str], warnings: Sequence[str]) -> list[Block]:
    return [*map(Paragraph, notes), *map(Caution, warnings)]
