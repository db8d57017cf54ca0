"""Plots of a sensitivity study."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from analysis.internal import GREY, colours

from .._studies.free import Free, short_names
from .._studies.sensitivity.indices import Morris, Sobol
from .._studies.sensitivity.outputs import Output


def indices_plot(
    free: Sequence[Free], output: Output, sobol: Sobol, morris: Morris | None
) -> Figure:
    figure = Figure(figsize=(7.6, 1.5 + 0.45 * len(free)), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    y, (blue, red, green) = np.arange(len(free)), colours(3)
    for (share, low, high), shift, colour, marker, label in (
        (sobol.first, -0.13, blue, "o", "Alone (S1)"),
        (sobol.total, 0.13, red, "s", "With interactions (ST)"),
    ):
        left.hlines(y + shift, low, high, color=colour, alpha=0.5, lw=2)
        left.plot(share, y + shift, marker, color=colour, label=label, clip_on=False)
    left.set(xlim=(0, 1), ylim=(len(free) - 0.5, -0.5), xlabel="Sobol: share of the variance")
    left.set_yticks(y, short_names(free), parse_math=False)

    if morris:
        ends = (morris.mu_star - morris.margin, morris.mu_star + morris.margin)
        right.hlines(y, *ends, color=green, alpha=0.5, lw=2)
        right.plot(morris.mu_star, y, "D", color=green, label="Mean effect (μ*)", clip_on=False)
        right.axvline(morris.noise, color=GREY, ls=":", label="μ* of noise alone")
    unit = "natural log" if output.log else output.unit
    right.set(xlim=(0, None), xlabel="Morris: change over the range" + f"\n({unit})" * bool(unit))
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="x", color="#e8e8e8", linewidth=0.6)
        ax.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure
