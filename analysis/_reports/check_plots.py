"""Plots that check or compare fits, whatever their form."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis._arrays import Floats
from analysis._data.tables.trials import Trials
from analysis._display.canvas import GREY, colours, finish, new_axes, showable
from analysis._display.words import short_label
from analysis._estimators.bootstrap import Resampling
from analysis._estimators.estimates import Estimates
from analysis._reports.plots import MOST_DOTS, RESPONSE, cages_key, draw_cages, means_at, spread

[_BLUE] = colours(1)


def draw_residuals(fit: Estimates, ax: Axes | None) -> Figure:
    ax = ax or new_axes()
    points = fit.residuals().assign(repeats=fit.trials.repeats).dropna(subset="pearson")
    band = ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.1, lw=0)
    ax.axhline(0, color=GREY, lw=1)
    draw_cages(ax, points.offered, points.pearson, points.repeats, _BLUE)
    reach = 1.08 * np.abs(points.pearson.to_numpy()).max(initial=2.5)
    expected = "normal errors" if "sigma" in fit.scatter else f"{fit.likelihood} counts"
    legend = [*cages_key(points.repeats.sum(), _BLUE), (band, f"About 95% of\n{expected}")]
    figure = finish(ax, RESPONSE.xlabel, "Pearson residual (standard deviations)", legend)
    ax.set_ylim(-reach, reach)
    return figure


def draw_agreement(residuals: Mapping[str, pd.DataFrame], ax: Axes | None) -> Figure:
    """Observed against fitted kills, with a series for each class of prey."""
    ax = ax or new_axes()
    legend: list[tuple[Artist, str]] = []
    for (name, table), colour in zip(residuals.items(), colours(len(residuals)), strict=True):
        dots = table.sort_values(["fitted", "eaten"])
        dots = dots.iloc[spread(len(dots), MOST_DOTS // len(residuals))]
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
    draw_cages(ax, prey, trials.eaten[fed] / prey, repeats, GREY)
    legend = cages_key(repeats.sum(), GREY)
    for (label, kills), colour in zip(fitted, colours(len(fitted)), strict=True):
        [line] = ax.plot(means_at(prey, kills[fed] / prey, repeats), color=colour, lw=1.6)
        legend.append((line, label))
    ylabel = "Kills per prey present" if trials.replaced else "Proportion eaten"
    return finish(ax, RESPONSE.xlabel, ylabel, legend)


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


def _panels(figure: Figure, units: Mapping[str, str]) -> Iterator[tuple[str, Axes]]:
    [axes] = figure.subplots(1, len(units), sharey=True, squeeze=False)
    for (name, unit), ax in zip(units.items(), axes, strict=True):
        ax.set_xlabel(f"{name} ({unit})" if unit else name, parse_math=False)
        ax.locator_params("x", nbins=4)
        ax.spines[["top", "right"]].set_visible(False)
        yield name, ax
