"""Cuthbert et al. (2020): attack rate and handling time against the mass ratio."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from analysis.internal import Plot

from ..bench import Bench, Study
from ..drawing import COLOURS, MARKERS, legend, panels
from . import claims, depletion, trials
from .trials import FISH, SIZES, Responses

CITATION = (
    "Cuthbert et al. (2020). Influence of intra- and interspecific variation in predator–prey body "
    "size ratios on trophic interaction strengths. Ecology and Evolution 10: 5946–5962."
)

_METHOD = (
    "Each of the 18 combinations is fitted with Rogers' equation. The scaling with the mass ratio "
    "is found in two ways. One is a quadratic through the finite estimates, on log scales, much as "
    "in the paper. The other is one fit to all the trials of a species, in which log a is "
    "quadratic in the log ratio. As in Table 3, log h is quadratic for bluegill and cubic for "
    "bass. The paper's log a is cubic, but then no one term stands for a hump. The trend of h is "
    "from a fit with log h linear. The intervals of these fits rest on the trials themselves.",
    "The excess of small prey is a ratio of raw mean kills, at up to 32 prey.",
    "The agents' capture and handling were calibrated on medium fish with medium fry, for each "
    "species. Their scaling with mass is assumed, and includes a hump in capture.",
    "The depletion check has five pairs of a and h, each at four durations and six densities. By "
    "the equation, kills are the rounded solution of Eq. 2, and the SEs are the likelihood's own. "
    "The agents are given the speed that makes their true attack rate a. The paper's test is that "
    "an estimate lies within one SE of the truth, with three trials at each density. A real bias "
    f"can pass it. {depletion.LAST_MEAL}",
)
_READING = (
    "Table 3 holds coefficients of bootstrapped values, apparently on R's orthogonal polynomials. "
    "So shapes are compared, and not numbers.",
    "Rogers' equation is the exact solution of Eq. 2. The published check for bias therefore tests "
    "only the rounding of kills to whole numbers.",
)


def study(bench: Bench) -> Study:
    real = Responses(trials.read(bench.data, bench.warnings)) if bench.data else None
    fewer = {"vary.groups.tilapia.count": [2, 8, 32]} if bench.quick else {}
    simulated, no_hump = (
        Responses(trials.simulated(bench.run("cuthbert-2020", 100, 10, **fewer, **change).trials))
        for change in ({}, {"feeding.fish.tilapia.hump_sharpness": 0})
    )
    bias = depletion.fits(bench.run("cuthbert-2020-depletion", 300, quick=30, **fewer))

    checks = claims.of_data(real) + claims.of_agents(simulated, no_hump, real)
    checks += depletion.checks(bias)
    points = " Points are the means of the published trials." if real else ""
    plots = {
        "responses": Plot(
            partial(_draw_responses, simulated, real),
            f"After Fig. 2: lines are Rogers' equation fitted to the agents' kills.{points} Each "
            "panel has its own scale.",
        ),
        "scaling": Plot(
            partial(_draw_scaling, simulated, real),
            "After Figs. 5 and 6: the estimates of each combination, and a quadratic through them. "
            "Open points are estimates that the trials do not pin down.",
        ),
        "depletion": Plot(
            partial(depletion.draw, bias),
            "After Figs. A1 and A2: estimates over true values. Filled points are agents, with 95% "
            "intervals, and open ones the equation. Ratios above 2 are cut off, and handling times "
            "of 0.01 h and less are too short to estimate well. The report's table has them all.",
        ),
    }
    tables = {"depletion": depletion.table(bias), "fits": claims.fits_table(simulated, real)}
    if real:
        tables["slopes"] = claims.slopes_table(real)
    return Study(checks, _METHOD, _READING, plots, tables)


# Figs. 2, 5 and 6


_UNITS = {"a": "Attack rate (per cage per h)", "h": "Handling time (h)"}


def _draw_responses(simulated: Responses, real: Responses | None) -> Figure:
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


def _draw_scaling(simulated: Responses, real: Responses | None) -> Figure:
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
        ax.set(xscale="log", yscale="log", title=fish.capitalize() if name == "a" else "")
        ax.set_xticks([30, 100, 300], ["30", "100", "300"])
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
        ax.set_ylabel(_UNITS[name] if fish == FISH[0] else "")
    figure.supxlabel("Fish mass / prey mass", fontsize="medium")
    return legend(figure)
