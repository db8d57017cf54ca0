"""Plots that check a fit, whatever its form."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis._display.canvas import GREY, colours, finish, new_axes
from analysis._reports.plots import DOT, MEAN, MOST_DOTS, dots_and_means, spread


def draw_residuals(residuals: pd.DataFrame, likelihood: str, ax: Axes | None) -> Figure:
    ax = new_axes() if ax is None else ax
    [colour] = colours(1)
    points = residuals.dropna(subset="pearson")
    dots, means = dots_and_means(points.offered, points.pearson, points.repeats, MOST_DOTS)
    ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.1, lw=0)
    ax.axhline(0, color=GREY, lw=1)
    ax.plot(dots.x, dots.y, color=colour, **DOT)
    ax.plot(means.index, means, color=colour, **MEAN)
    reach = 1.08 * max(2.5, np.abs(dots.y.to_numpy()).max(initial=0))
    expected = "normal errors" if likelihood == "least squares" else f"{likelihood} counts"
    cages = "Cages (a sample)" if points.repeats.sum() > MOST_DOTS else "Cages"
    legend = [
        (Line2D([], [], color=colour, **DOT), cages),
        (Line2D([], [], color=colour, **MEAN), "Means"),
        (Patch(color=GREY, alpha=0.1, lw=0), f"About 95% of\n{expected}"),
    ]
    figure = finish(ax, "Prey offered (per cage)", "Pearson residual (standard deviations)", legend)
    ax.set_ylim(-reach, reach)
    return figure


def draw_agreement(residuals: Mapping[str, pd.DataFrame], ax: Axes | None) -> Figure:
    """Observed against fitted kills, with a series for each class of prey."""
    ax = new_axes() if ax is None else ax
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
