"""Plots of a run that belong to no fit."""

from typing import TYPE_CHECKING

import numpy as np

from analysis.internal import short_label

from .._api.result import Result
from .treatments import has_link, links

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TREATMENTS, _MOST_LINKS = 30, 6


def kills_by_treatment(result: Result) -> "Figure":
    from matplotlib.figure import Figure

    from analysis.internal import colours

    scenario = result.scenario
    cages, shown = scenario.treatments[:_MOST_TREATMENTS], links(scenario)[:_MOST_LINKS]
    height = 1.3 + len(cages) * (0.25 + 0.08 * len(shown))
    figure = Figure(figsize=(7.6, height), layout="constrained")
    ax = figure.add_subplot()
    for k, (link, colour) in enumerate(zip(shown, colours(len(shown)), strict=True)):
        kills = [result._summary.kills[cage.label, link] for cage in cages]
        rows = [t for t, cage in enumerate(cages) if has_link(cage, link) and len(kills[t])]
        y = np.array(rows) + 0.6 * ((k + 0.5) / len(shown) - 0.5)
        low, high = ([kills[t].quantile(q) for t in rows] for q in (0.05, 0.95))
        ax.hlines(y, low, high, color=colour, alpha=0.5, lw=3)
        means, label = [kills[t].mean() for t in rows], f"{link[1]} eaten by {link[0]}"
        ax.plot(means, y, "osD^vP"[k], color=colour, label=label, clip_on=False)
    labels = [short_label(cage.label) for cage in cages]
    ax.set_yticks(range(len(cages)), labels, parse_math=False)
    ax.set(xlabel="Prey killed (per cage)", xlim=(0, None), ylim=(len(cages) - 0.5, -0.5))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="x", color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return figure
