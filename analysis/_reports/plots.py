"""The data beside the fitted curves, and then the plots that check or compare fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from analysis._arrays import Floats
from analysis._data.tables.columns import UNKNOWN_UNIT, read_amounts
from analysis._data.tables.tallies import quantile, row_at
from analysis._data.tables.trials import Trials
from analysis._display.canvas import GREY, Legend, colours, finish, new_axes, showable
from analysis._display.words import short_label
from analysis._errors import DataError
from analysis._estimators.bootstrap import Resampling
from analysis._estimators.estimates import Estimates

_COLUMNS = ("offered", "predators", "duration", "eaten")
_MOST_SERIES = 10
_MOST_DURATIONS = 4
_MOST_DOTS = 1_500  # in one plot, so that a file's size does not grow with the table
_MOST_MEANS = 60  # in one series

_DOT: dict[str, Any] = {"ls": "", "marker": "o", "ms": 3, "mew": 0, "alpha": 0.3}
_MEAN: dict[str, Any] = {"ls": "", "marker": "o", "ms": 6, "mec": "white", "mew": 0.7, "zorder": 3}
_REFERENCE: dict[str, Any] = _MEAN.copy()
_REFERENCE |= {"marker": "D", "ms": 7, "mfc": "none", "mec": "k", "zorder": 2.5}
[_BLUE] = colours(1)


@dataclass(frozen=True)
class _View:
    """Which condition runs along the x axis, and which one tells the series apart."""

    x: str
    series: str
    xlabel: str
    ylabel: str
    per_predator: bool

    def y(self, kills: Floats, predators: Floats) -> Floats:
        return kills / predators if self.per_predator else kills

    def name(self, level: float) -> str:
        noun = "prey" if self.series == "offered" else "predator" if level == 1 else "predators"
        return f"{level:,g} {noun}"


RESPONSE = _View("offered", "predators", "Prey offered (per cage)", "Prey eaten per cage", False)
INTERFERENCE = _View(
    "predators", "offered", "Predators (per cage)", "Prey eaten per predator", True
)


def draw(
    view: _View,
    fit: Estimates,
    model: str,
    ax: Axes | None,
    reference: pd.DataFrame | None,
    reference_label: str,
) -> Figure:
    trials, marks = fit.trials, _read_reference(reference)
    ax = ax or new_axes()
    data = pd.DataFrame({name: getattr(trials, name) for name in (*_COLUMNS, "repeats")})
    data["within"] = np.nan if trials.within is None else trials.within
    covariates = [f"covariate {i}" for i in range(len(trials.covariates))]
    data = data.assign(**dict(zip(covariates, trials.covariates.values(), strict=True)))
    numeric = [
        c
        for c, name in zip(covariates, trials.covariates, strict=True)
        if name not in trials.levels
    ]
    marks = marks.assign(**{**data[covariates].min(), **data[numeric].median()})
    data = data[data.predators > 0] if view.per_predator else data
    durations = np.unique(trials.duration)
    # Durations that are few each get their own series. Many are scaled to the median one.
    scaled = durations.size > _MOST_DURATIONS
    common = {"duration": float(quantile(trials.duration, trials.repeats, 0.5))} if scaled else {}
    durations = np.array([common["duration"]]) if scaled else durations
    # So do combinations of covariates.
    if numeric and len(data[covariates].drop_duplicates()) > _MOST_SERIES:
        common |= data[numeric].median().to_dict()
    if common:
        data, marks = (_scale_to(common, fit, table) for table in (data, marks))

    keys = [view.series, "duration", *covariates]
    every = data[keys].drop_duplicates().sort_values(keys)
    shown = every.iloc[_spread(len(every), _MOST_SERIES)]
    data, marks = data.merge(shown), marks.merge(shown)
    legend: Legend = []
    for (key, cages), colour in zip(data.groupby(keys), colours(len(shown)), strict=True):
        y = view.y(cages.eaten, cages.predators)
        if trials.within is None:
            _draw_cages(ax, cages[view.x], y, cages.repeats, colour, _MOST_DOTS // len(shown))
        else:
            errors = view.y(_errors(cages.within, cages.repeats), cages.predators)
            _draw_means(ax, cages[view.x], y, errors, colour)
        _draw_curve(ax, view, fit, cages, colour)
        label = view.name(key[0]) + (f", {_time(fit, key[1])}" if durations.size > 1 else "")
        for name, level in zip(trials.covariates, key[2:], strict=True):
            levels = trials.levels.get(name)
            label += f", {name} {short_label(levels[int(level)]) if levels else f'{level:.4g}'}"
        legend.append((Line2D([], [], color=colour, lw=2.5), fill(label, 36)))

    if len(shown) < len(every):
        legend.append((Line2D([], [], ls=""), f"({len(shown)} of {len(every):,} series)"))
    legend += _key(fit, model, int(data.repeats.sum()))
    if len(marks):
        ax.plot(marks[view.x], view.y(marks.eaten, marks.predators), **_REFERENCE)
        legend.append((Line2D([], [], **_REFERENCE), fill(reference_label, 24)))

    # A band may be vast where the data are poor, and must not flatten them.
    if (tallest := view.y(data.eaten, data.predators).max()) > 0 and not trials.growth:
        tallest = max(tallest, *view.y(marks.eaten, marks.predators), 0)
        ax.set_ylim(top=min(ax.get_ylim()[1], 2 * tallest))
    ax.xaxis.set_major_locator(
        MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    ylabel = view.ylabel.replace("eaten", "lost") if 0 in trials.predators else view.ylabel
    if trials.growth:
        ylabel = view.ylabel.replace("eaten", "lost (net of growth)")
    if durations.size == 1:
        ylabel += f"{', scaled to' if scaled else ' in'} {_time(fit, durations[0])}"
    if common.keys() - {"duration"}:
        ylabel += "\n(scaled to the median covariates)"
    return _finish(ax, trials, view.xlabel, ylabel, legend)


def _finish(ax: Axes, trials: Trials, xlabel: str, ylabel: str, legend: Legend) -> Figure:
    """Prey that grow may be lost in negative numbers, so their axis does not start at zero."""
    limits = ax.get_ylim()
    figure = finish(ax, xlabel, ylabel, legend)
    if trials.growth:
        ax.set_ylim(limits)
        ax.axhline(0, color=GREY, lw=0.8)
    return figure


def _errors(within: Floats, trials: Floats) -> Floats:
    """The standard errors of means."""
    return np.sqrt(within / trials / np.maximum(trials - 1, 1))


def _draw_means(ax: Axes, x: Floats, y: Floats, errors: Floats, colour: str) -> None:
    """Rows that are means, each with its standard error."""
    points = pd.DataFrame({"x": x, "y": y, "error": errors}).sort_values(["x", "y"])
    points = points.iloc[_spread(len(points), _MOST_MEANS)]
    ax.errorbar(points.x, points.y, points.error, fmt="none", ecolor=colour, capsize=4, lw=1.2)
    ax.plot(points.x, points.y, color=colour, **_MEAN)


def _means_key(colour: str, label: str = "Means ± SE") -> Legend:
    return [(Line2D([], [], color=colour, **_MEAN), label)]


def _draw_cages(
    ax: Axes, x: Floats, y: Floats, repeats: Floats, colour: str, most_dots: int = _MOST_DOTS
) -> None:
    """Each cage as a faint dot, and their mean at each x."""
    # An even pick from the sorted points keeps the spread, and ignores the order of the rows.
    points = pd.DataFrame({"x": x, "y": y, "repeats": repeats}).sort_values(["x", "y"])
    dots = points.iloc[row_at(points.repeats, _spread(int(repeats.sum()), most_dots))]
    ax.plot(dots.x, dots.y, color=colour, **_DOT)
    ax.plot(_means_at(x, y, repeats), color=colour, **_MEAN)


def _means_at(x: Floats, y: Floats, repeats: Floats) -> pd.Series:
    sums = pd.DataFrame({"x": x, "repeats": repeats, "total": y * repeats}).groupby("x").sum()
    return (sums.total / sums.repeats).iloc[_spread(len(sums), _MOST_MEANS)]


def _cages_key(cages: float, colour: str) -> Legend:
    return [
        (
            Line2D([], [], color=colour, **_DOT),
            "Cages (a sample)" if cages > _MOST_DOTS else "Cages",
        ),
        (Line2D([], [], color=colour, **_MEAN), "Means"),
    ]


def _draw_curve(ax: Axes, view: _View, fit: Estimates, cages: pd.DataFrame, colour: str) -> None:
    first, last = cages[view.x].min() if view.per_predator else 0, cages[view.x].max()
    if first == last:  # a stub, to show where the fit passes a lone treatment
        first, last = 0.95 * first, 1.05 * last
    # Closer together at the left, where the curves bend.
    x = first + (last - first) * np.linspace(0, 1, 80) ** 2
    at = {view.x: x, view.series: cages[view.series].iloc[0], "duration": cages.duration.iloc[0]}
    covariates = _covariates(fit, cages.iloc[:1])
    conditions = at["offered"], at["predators"], at["duration"], covariates
    low, high = view.y(fit.band(*conditions), at["predators"])
    curve = view.y(fit.predict(*conditions), at["predators"])
    ax.plot(x, curve, color=colour, lw=1.6, ls=_line_style(fit))
    ax.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)
    if fit.form.individual and fit.curve and not view.per_predator:
        for ends in fit.count_range(*conditions):
            ax.plot(x, ends, color=colour, lw=0.9, ls=":")


def _key(fit: Estimates, model: str, cages: int) -> Legend:
    caveat = f"\n({', '.join(fit.unsupported)} unsupported)" if fit.unsupported else ""
    key = [
        *(_cages_key(cages, GREY) if fit.trials.within is None else _means_key(GREY)),
        (Line2D([], [], color=GREY, ls=_line_style(fit)), f"Fit: {model}{caveat}"),
        (Patch(color=GREY, alpha=0.18, lw=0), "95% band"),
    ]
    if fit.form.individual and fit.curve:
        key.append((Line2D([], [], color=GREY, lw=0.9, ls=":"), "95% of cages"))
    return key


def _line_style(fit: Estimates) -> str:
    return "--" if fit.unsupported else "-"


def _read_reference(reference: pd.DataFrame | None) -> pd.DataFrame:
    if reference is None:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    if missing := [name for name in _COLUMNS if name not in reference.columns]:
        raise DataError(f"The reference lacks {missing[0]!r}. It needs {', '.join(_COLUMNS)}.")
    return pd.DataFrame({name: read_amounts(reference, name, name) for name in _COLUMNS}).dropna()


def _scale_to(common: dict[str, float], fit: Estimates, table: pd.DataFrame) -> pd.DataFrame:
    """Multiply each count by the fitted kills in the common conditions over those in its own."""
    moved = table.assign(**common)
    own, there = (
        fit.predict(rows.offered, rows.predators, rows.duration, _covariates(fit, rows))
        for rows in (table, moved)
    )
    if fit.trials.growth:  # it is the number left that is never negative
        own, there = table.offered.to_numpy() - own, table.offered.to_numpy() - there
    factor = np.divide(there, own, np.ones_like(own), where=own > 0)
    if "within" in table:
        moved["within"] *= factor**2
    if fit.trials.growth:
        return moved.assign(eaten=table.offered - (table.offered - table.eaten) * factor)
    return moved.assign(eaten=table.eaten * factor)


def _covariates(fit: Estimates, table: pd.DataFrame) -> dict[str, Floats]:
    found = {name: table[f"covariate {i}"].to_numpy() for i, name in enumerate(fit.form.covariates)}
    for name, levels in fit.trials.levels.items():
        found[name] = np.array(levels)[found[name].astype(int)]
    return found


def _spread(count: int, most: int) -> list[int]:
    """At most `most` evenly spaced positions among `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _time(fit: Estimates, duration: float) -> str:
    plural = "s" if fit.trials.time_unit == UNKNOWN_UNIT and duration != 1 else ""
    return f"{duration:.4g} {fit.trials.time_unit}{plural}"


def draw_residuals(fit: Estimates, ax: Axes | None) -> Figure:
    ax = ax or new_axes()
    points = fit.residuals().assign(repeats=fit.trials.repeats).dropna(subset="pearson")
    band = ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.1, lw=0)
    ax.axhline(0, color=GREY, lw=1)
    if fit.trials.within is None:
        _draw_cages(ax, points.offered, points.pearson, points.repeats, _BLUE)
        key = _cages_key(points.repeats.sum(), _BLUE)
    else:
        ax.plot(points.offered, points.pearson, color=_BLUE, **_MEAN)
        key = _means_key(_BLUE, "Means")
    reach = 1.08 * np.abs(points.pearson.to_numpy()).max(initial=2.5)
    expected = "normal errors" if "sigma" in fit.scatter else f"{fit.likelihood} counts"
    expected = "gamma errors" if fit.likelihood == "gamma" else expected
    legend = [*key, (band, f"About 95% of\n{expected}")]
    figure = finish(ax, RESPONSE.xlabel, "Pearson residual (standard deviations)", legend)
    ax.set_ylim(-reach, reach)
    return figure


def draw_agreement(residuals: Mapping[str, pd.DataFrame], ax: Axes | None) -> Figure:
    """Observed against fitted kills, with a series for each class of prey."""
    ax = ax or new_axes()
    legend: Legend = []
    for (name, table), colour in zip(residuals.items(), colours(len(residuals)), strict=True):
        dots = table.sort_values(["fitted", "eaten"])
        dots = dots.iloc[_spread(len(dots), _MOST_DOTS // len(residuals))]
        [marks] = ax.plot(
            dots.fitted, dots.eaten, color=colour, ls="", marker="o", ms=4, mew=0, alpha=0.6
        )
        legend.append((marks, f"Prey {name}"))
    legend.append((ax.axline((0, 0), slope=1, color=GREY, lw=1), "Exact agreement"))
    return finish(ax, "Fitted kills (per cage)", "Observed kills (per cage)", legend)


def draw_risk(trials: Trials, fitted: Sequence[tuple[str, Floats]]) -> Figure:
    """Kills per prey, where forms differ most, with each model's mean over the same cages."""
    ax, fed = new_axes(), trials.predators > 0
    prey, repeats = trials.offered[fed], trials.repeats[fed]
    if trials.within is None:
        _draw_cages(ax, prey, trials.eaten[fed] / prey, repeats, GREY)
        legend = _cages_key(repeats.sum(), GREY)
    else:
        errors = _errors(trials.within[fed], repeats)
        _draw_means(ax, prey, trials.eaten[fed] / prey, errors / prey, GREY)
        legend = _means_key(GREY)
    for (label, kills), colour in zip(fitted, colours(len(fitted)), strict=True):
        [line] = ax.plot(_means_at(prey, kills[fed] / prey, repeats), color=colour, lw=1.6)
        legend.append((line, label))
    ylabel = "Kills per prey present" if trials.replaced else "Proportion eaten"
    ylabel = "Proportion lost (net of growth)" if trials.growth else ylabel
    return _finish(ax, trials, RESPONSE.xlabel, ylabel, legend)


def draw_groups(labels: Sequence[str], fits: Sequence[Estimates], names: Sequence[str]) -> Figure:
    """Each group's estimates and intervals, with a panel for each parameter."""
    figure = Figure(figsize=(7.6, 1.4 + min(0.3 * len(fits), 30)), layout="constrained")
    for name, ax in _panels(figure, {name: fits[0].units[name] for name in names}):
        for row, fit in enumerate(fits):
            if name not in fit.unsupported:
                ax.plot(fit.interval[name], [row, row], fit.values[name], row, "o", color=_BLUE)
        ax.set_yticks(range(len(fits)), map(short_label, labels), parse_math=False)
        ax.set_ylim(len(fits) - 0.5, -0.5)
    return showable(figure)


def draw_resamples(found: Resampling, units: Mapping[str, str]) -> Figure:
    """A histogram for each parameter, with its estimate and percentile interval."""
    figure = Figure(figsize=(7.6, 3), layout="constrained")
    for name, ax in _panels(figure, units):
        values = found.samples[name]
        ax.hist(values[np.isfinite(values)], bins=30, color=_BLUE, alpha=0.6)
        for x, style in zip((found.estimates[name], *found.percentile[name]), "-::", strict=True):
            ax.axvline(x, color=GREY, ls=style)
    figure.axes[0].set_ylabel("Resamples")
    return showable(figure)


def draw_posterior(
    draws: Mapping[str, Floats],
    medians: Mapping[str, float],
    intervals: Mapping[str, tuple[float, float]],
    units: Mapping[str, str],
) -> Figure:
    """A histogram for each parameter, without its farthest draws."""
    figure = Figure(figsize=(7.6, 3), layout="constrained")
    for name, ax in _panels(figure, units):
        low, high = np.quantile(draws[name], [0.002, 0.998])
        ax.hist(draws[name].ravel(), bins=30, range=(low, high), color=_BLUE, alpha=0.6)
        for x, style in zip((medians[name], *intervals[name]), "-::", strict=True):
            ax.axvline(x, color=GREY, ls=style)
    figure.axes[0].set_ylabel("Draws")
    return showable(figure)


def _panels(figure: Figure, units: Mapping[str, str]) -> Iterator[tuple[str, Axes]]:
    [axes] = figure.subplots(1, len(units), sharey=True, squeeze=False)
    for (name, unit), ax in zip(units.items(), axes, strict=True):
        ax.set_xlabel(f"{name} ({unit})" if unit else name, parse_math=False)
        ax.locator_params("x", nbins=4)
        ax.spines[["top", "right"]].set_visible(False)
        yield name, ax
