"""Figs. 2, 5 and 6, and the depletion check."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..drawing import COLOURS, GREY, MARKERS, legend, panels
from .depletion import LONG_HANDLING
from .responses import Responses
from .trials import FISH, SIZES

_UNITS = {"a": "Attack rate (per cage per h)", "h": "Handling time (h)"}


def responses(simulated: Responses, real: Responses | None) -> Figure:
    figure, axes = panels(2, 3, 5, sharex="col")
    for ax, (fish, prey) in zip(axes, itertools.product(FISH, SIZES), strict=True):
        for k, size in enumerate(SIZES):
            keys, label = (fish, prey, size), f"{size.capitalize()} fish"
            offered = np.arange(1, simulated.cages[keys].offered.max() + 1)
            ax.plot(offered, simulated.fits[keys].predict(offered), color=COLOURS[k], label=label)
            if real:
                means = real.cages[keys].groupby("offered").eaten.mean()
                ax.plot(means, MARKERS[k], color=COLOURS[k], ms=4)
        ax.set(title=f"{fish.capitalize()}, {prey} prey", ylim=(0, None))
    figure.supxlabel("Prey offered (per cage)", fontsize="medium")
    figure.supylabel("Prey eaten in 1 h", fontsize="medium")
    return legend(figure)


def scaling(simulated: Responses, real: Responses | None) -> Figure:
    figure, axes = panels(2, 2, 5, sharex=True, sharey="row")
    ratios = np.geomspace(20, 700, 30)
    sources = {"Agents": simulated} | ({"Published trials": real} if real else {})
    for ax, (name, fish) in zip(axes, itertools.product("ah", FISH), strict=True):
        for k, (label, found) in enumerate(sources.items()):
            points = found.estimates(fish, name)
            style: dict[str, Any] = {"marker": MARKERS[k], "color": COLOURS[k], "ms": 5, "ls": ""}
            ax.plot("ratio", "value", data=points[points.supported], label=label, **style)
            ax.plot("ratio", "value", data=points[~points.supported], label="", mfc="none", **style)
            curve = np.exp(np.polyval(found.regression(fish, name), np.log(ratios)))
            ax.plot(ratios, curve, color=COLOURS[k], ls=("-", "--")[k])
        ax.set(xscale="log", yscale="log", title=fish.capitalize() * (name == "a"))
        ax.set_xticks([30, 100, 300], ["30", "100", "300"])
        ax.tick_params("x", which="minor", labelbottom=False)
        ax.set_ylabel(_UNITS[name] * (fish == FISH[0]))
    figure.supxlabel("Fish mass / prey mass", fontsize="medium")
    return legend(figure)


def bias(found: pd.DataFrame) -> Figure:
    figure, axes = panels(1, 2)
    for ax, name in zip(axes, "ah", strict=True):
        ax.axhline(1, color=GREY, lw=0.8)
        for k, ((a, h), case) in enumerate(found[found.name == name].groupby(["a", "h"])):
            if name == "h" and h < LONG_HANDLING:
                continue
            agents, equation = (case[case.by == by] for by in ("agents", "equations"))
            x, colour = agents.hours + 0.025 * (k - 2), COLOURS[k]
            ax.vlines(x, agents.low, agents.high, color=colour)
            ax.plot(x, agents.ratio, MARKERS[k], color=colour, ms=5, label=f"a = {a:g}, h = {h:g}")
            ax.plot(x, equation.ratio, MARKERS[k], color=colour, ms=5, mfc="none")
        ax.set(xlabel="Duration (h)", xticks=found.hours.unique(), ylim=(0, 2))
        ax.set_ylabel(f"Estimated {name} / true {name}")
    return legend(figure, 3)
