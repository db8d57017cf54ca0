"""Pictures of the field model, and then of the stage model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis._display.canvas import GREY, Legend, colours, finish, new_axes
from analysis._dynamics.stage_equations import System
from analysis._errors import DataError

_MOST_NAMED = 16  # lines in a legend
_GROUPS = dict(zip(("prey", "juveniles", "adults"), colours(3), strict=True))
_OUTCOMES = {
    "no predator": "#e4e4e4",
    "stable": "#56B4E9",
    "unstable": "#E69F00",
    "bistable": "#004f7c",
}
_MEANINGS = {
    "r": "Prey growth rate r (per time)",
    "K": "Carrying capacity K (density)",
    "a_n": "Adult attack rate a_n (per density per time)",
    "a_c": "Cannibalism rate a_c (per density per time)",
    "alpha": "Juvenile attack rate α (per density per time)",
    "e_n": "Conversion e_n (offspring per prey)",
    "e_c": "Conversion e_c (offspring per juvenile)",
    "delta": "Maturation δ (per prey eaten)",
    "m": "Maturation rate m (per time)",
    "mu_A": "Adult mortality μ_A (per time)",
    "mu_J": "Juvenile mortality μ_J (per time)",
    "T_n": "Handling of prey T_n (time)",
    "T_c": "Handling of juveniles T_c (time)",
    "gamma": "Effect of adults on foraging γ (per density)",
    "epsilon": "Effect of adults on cannibalism ε (per density)",
}
_DENSITY = "(same unit as K)"


def year(table: pd.DataFrame, prey: pd.DataFrame, ax: Axes | None) -> Figure:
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


def _lines(ax: Axes, table: pd.DataFrame, by: str, x: str, y: str, label: str = "{}") -> Legend:
    groups = table.groupby(by, sort=False)
    legend: Legend = [
        (ax.plot(rows[x], rows[y], color=colour)[0], label.format(key))
        for (key, rows), colour in zip(groups, colours(len(groups)), strict=True)
    ]
    return legend[:: 1 + (len(legend) - 1) // _MOST_NAMED]


def trajectory(path: pd.DataFrame, equilibria: pd.DataFrame, ax: Axes | None) -> Figure:
    _check(path)
    ax = ax or new_axes()
    together = equilibria[equilibria.adults > 0]
    legend: Legend = []
    for group, colour in _GROUPS.items():
        legend.append((ax.plot(path.time, path[group], color=colour)[0], group.capitalize()))
        for level in together[group]:
            ax.axhline(level, color=colour, ls=":", lw=1)
    if len(together):
        legend.append((Line2D([], [], color=GREY, ls=":", lw=1), "Equilibrium"))
    return finish(ax, "Time (same unit as in the rates)", f"Density {_DENSITY}", legend)


def isoclines(
    system: System, equilibria: pd.DataFrame, path: pd.DataFrame | None, ax: Axes | None
) -> Figure:
    ax = ax or new_axes()
    legend: Legend = []
    top = 1.6 * equilibria.adults.max() or system.isocline_height()
    if path is not None:
        _check(path)
        style: dict[str, Any] = {"color": GREY, "lw": 0.7, "marker": "s", "ms": 4, "markevery": [0]}
        legend.append((ax.plot(path.prey, path.adults, **style)[0], "Trajectory and its start"))
        top = max(top, 1.05 * path.adults.max())

    # A contour, because in Eq. 5 the prey's isocline can fold back on itself.
    prey, adults = system.K * np.linspace(1e-3, 1.001, 300) ** 2, np.linspace(0, top, 300)
    growth = system.prey_growth(prey, adults[:, None])
    ax.contour(prey, adults, growth, levels=[0], colors=_GROUPS["prey"], linewidths=1.6)
    legend.append((Line2D([], [], color=_GROUPS["prey"]), "Prey isocline"))
    right = 1.05 * max(system.K, 0 if path is None else path.prey.max())
    needed = system.predator_isocline(adults)
    if (needed < right).any():
        line = ax.plot(np.minimum(needed, 2 * right), adults, color=_GROUPS["adults"], ls="--")
        legend.append((line[0], "Predator isocline"))

    for stable, points in equilibria.groupby("stable"):
        fill = "k" if stable else "w"
        dots = ax.plot(points.prey, points.adults, "o", mec="k", mfc=fill, clip_on=False, zorder=4)
        legend.append((dots[0], f"{'Stable' if stable else 'Unstable'} equilibrium"))
    ax.set(xlim=(-0.02 * right, right), ylim=(0, top))
    return finish(ax, f"Prey {_DENSITY}", f"Adult predators {_DENSITY}", legend)


def sweep(table: pd.DataFrame, *names: str, ax: Axes | None) -> Figure:
    (name,) = names
    ax = ax or new_axes()
    legend: Legend = []
    # Dots, because lines would join branches where there are several equilibria.
    style: dict[str, Any] = {"ls": "", "marker": "o", "ms": 4, "mew": 0.7}
    stable, unstable = table[table.stable], table[~table.stable]
    for group, colour in _GROUPS.items():
        dots = ax.plot(stable[name], stable[group], color=colour, **style)
        ax.plot(unstable[name], unstable[group], color=colour, mfc="none", **style)
        legend.append((dots[0], group.capitalize()))
    if len(unstable):
        legend.append((Line2D([], [], color=GREY, mfc="none", **style), "Unstable"))
    return finish(ax, _MEANINGS[name], f"Equilibrium density {_DENSITY}", legend)


def stability(table: pd.DataFrame, *names: str, ax: Axes | None) -> Figure:
    x, y = names
    ax = ax or new_axes()
    codes = table.assign(code=table.outcome.map(list(_OUTCOMES).index))
    cells = codes.pivot_table(index=y, columns=x, values="code")
    palette = ListedColormap(list(_OUTCOMES.values()))
    ax.pcolormesh(cells.columns, cells.index, cells, cmap=palette, vmin=0, vmax=3, rasterized=True)
    legend: Legend = [
        (Patch(color=colour), outcome.capitalize())
        for outcome, colour in _OUTCOMES.items()
        if (table.outcome == outcome).any()
    ]
    figure = finish(ax, _MEANINGS[x], _MEANINGS[y], legend)
    ax.set(xlim=cells.columns[[0, -1]], ylim=cells.index[[0, -1]])
    return figure


def _check(path: pd.DataFrame) -> None:
    if not isinstance(path, pd.DataFrame) or not {"time", *_GROUPS} <= set(path.columns):
        raise DataError(
            "The trajectory needs the columns time, prey, juveniles and adults. "
            "Pass the table that trajectory() returns."
        )
