"""Fig. 1, and its counterpart with agents."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..drawing import COLOURS, GREY, MARKERS, legend, panels
from .equations import LOG_MASSES, PSIS, interference

_MASS, _M = "Consumer mass (g)", "Mutual interference m"
_LINES = ("--", "-", "-.")


def curves(drawn: np.ndarray) -> Figure:
    figure, (fixed, random) = panels(1, 2, sharey=True)
    masses = 10**LOG_MASSES
    for psi, colour, line in zip(PSIS, COLOURS, _LINES, strict=False):
        fixed.plot(masses, interference(masses, psi), line, color=colour, label=f"ψ = {psi:g}")
    random.plot(masses, drawn.T, color=GREY, alpha=0.2, lw=0.5)
    random.plot(masses, drawn.mean(axis=0), "k", label="Mean of the drawn sets")
    random.axhline(-0.7, color=COLOURS[3], ls=":", lw=2, label="Published mean of data")
    fixed.set(xscale="log", xlabel=_MASS, ylabel=_M, ylim=(-2, 0.05))
    random.set(xscale="log", xlabel=_MASS)
    return legend(figure, 5)


def fits(by_rule: pd.DataFrame, by_contest: pd.DataFrame) -> Figure:
    figure, axes = panels(1, 2, sharey=True)
    masses = np.geomspace(by_rule.mass.min() / 3, by_rule.mass.max() * 3)
    for ax, table, title in zip(
        axes, (by_rule, by_contest), ("Speed rule", "Contests"), strict=True
    ):
        for psi, rows in table.groupby("psi"):
            k = PSIS.index(psi)
            ax.plot(masses, interference(masses, psi), _LINES[k], color=COLOURS[k], lw=1)
            ax.vlines(rows.mass, rows.low, rows.high, color=COLOURS[k])
            ax.plot(rows.mass, rows.m, MARKERS[k], color=COLOURS[k], label=f"ψ = {psi:g}")
        ax.set(xscale="log", xlabel=_MASS, title=title)
    axes[0].set(ylabel=_M, ylim=(None, 0.05))
    return legend(figure)
