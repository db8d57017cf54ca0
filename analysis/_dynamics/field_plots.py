"""Pictures of the field model."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis._display.canvas import GREY, colours, finish, new_axes

_MOST_NAMED = 16  # lines in a legend


def trajectory(table: pd.DataFrame, prey: pd.DataFrame, ax: Axes | None) -> Figure:
    ax = ax or new_axes()
    legend = _lines(ax, table, "name", "day", "density_per_m2")
    for observed, colour in zip(prey.observed_per_m2, colours(len(prey)), strict=True):
        ax.plot(table.day.max(), observed, "D", color=colour, mec="white")
    if prey.observed_per_m2.notna().any():
        legend.append((Line2D([], [], color=GREY, ls="", marker="D"), "Observed"))
    return finish(ax, "Time (days)", "Prey (per m²)", legend)


def survival(table: pd.DataFrame, q: float, ax: Axes | None) -> Figure:
    ax = ax or new_axes()
    legend = _lines(ax, table, "name", "q", "survival")
    classes = table.drop_duplicates("name")
    observed = classes.survival * classes.observed_per_m2 / classes.survivors_per_m2
    for share, colour in zip(observed, colours(len(classes)), strict=True):
        if pd.notna(share):
            ax.axhline(share, color=colour, ls="--", lw=1)
    if observed.notna().any():
        legend.append((Line2D([], [], color=GREY, ls="--", lw=1), "Observed"))
    if table.q.min() <= q <= table.q.max():
        legend.append((ax.axvline(q, color=GREY, ls=":", lw=1), f"q = {q:.3g}"))
    ax.set_xscale("log")
    xlabel = "Correction factor q (field over laboratory attack rate)"
    return finish(ax, xlabel, "Survival (share of the density with no predators)", legend)


def growth(table: pd.DataFrame, ax: Axes | None) -> Figure:
    ax = ax or new_axes()
    table = table.drop_duplicates(["q", "age_years"])
    legend = _lines(ax, table, "q", "age_years", "mass_g", "q = {:.3g}")
    return finish(ax, "Age (years)", "Predator mass (g)", legend)


def _lines(
    ax: Axes, table: pd.DataFrame, by: str, x: str, y: str, label: str = "{}"
) -> list[tuple[Artist, str]]:
    groups = table.groupby(by, sort=False)
    legend: list[tuple[Artist, str]] = [
        (ax.plot(rows[x], rows[y], color=colour)[0], label.format(key))
        for (key, rows), colour in zip(groups, colours(len(groups)), strict=True)
    ]
    return legend[:: 1 + (len(legend) - 1) // _MOST_NAMED]
