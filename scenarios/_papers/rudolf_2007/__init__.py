"""Rudolf (2007): cannibalism and its avoidance in a predator with two stages."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import StageModel
from analysis.internal import Plot

from ..bench import Bench, Study
from ..drawing import COLOURS, MARKERS, legend, panels
from . import claims
from .claims import FIG_2, FIG_6, MODELS, Maps, shared_prey

CITATION = (
    "Rudolf (2007). Consequences of stage-structured predators: cannibalism, behavioral effects, "
    "and trophic cascades. Ecology 88: 2991–3003."
)

_METHOD = (
    "The equations are solved by analysis.StageModel. The paper's claims are about directions, "
    "and the ranges of its axes are assumed here. Stability is the share of a grid of K from 1 to "
    "20 and a_n from 0.05 to 2 that is stable, among the points at which the predator persists.",
    "Handling times run from 0 to 0.8, the two values that the paper uses. High mortality runs "
    "from the paper's μ_A = 0.2 and μ_J = 0.1 to 0.3, just short of where the predator dies out. "
    "Low mortality runs from half the paper's values to those values. Fig. 5 has no curve without "
    "avoidance, so its prey are compared both with its curve for γ = ε and with cannibalism alone.",
    "The agents' behaviour is derived from the paper's parameters, on 100 m², and nothing is "
    f"calibrated. The first {claims.SETTLING_DAYS} days are left out. Steadiness is the "
    "lowest count of prey over the highest, and 0 if the prey or the predators die out. Means "
    "include every trial. A full run has 30 replicates, since with 10 two verdicts on enrichment "
    "change with the seed.",
)
_READING = (
    "Fig. 2 gives m and not δ, though juveniles mature by feeding in its model. δ is taken as 0.3, "
    "as in Figs. 4 to 6.",
    "The misprints in Eq. 2a and Fig. 3 are listed in docs/equations.md.",
)


def study(bench: Bench) -> Study:
    maps = claims.stability_maps(12 if bench.quick else 40)
    names = ("rudolf-2007", "rudolf-2007-avoidance")
    shorter = {"duration": "160 d"} if bench.quick else {}
    census = claims.densities([bench.run(name, 30, quick=2, **shorter) for name in names])
    trials = claims.summarise(census)
    equilibria = "Lines are equilibria, dotted where unstable."
    plots = {
        "enrichment": Plot(_draw_enrichment, f"After Fig. 2: enrichment. {equilibria}"),
        "stability": Plot(
            partial(_draw_stability, maps),
            "After Fig. 3, with δ = 0.3: the equilibrium is unstable above and to the right of "
            "each line.",
        ),
        "interactions": Plot(
            _draw_interactions,
            f"After Fig. 4 (Eq. 3) and Fig. 5 (Eq. 5, with γ = 0.5). {equilibria}",
        ),
        "mortality": Plot(_draw_mortality, f"After Fig. 6: predator mortality. {equilibria}"),
        "agents": Plot(
            partial(_draw_populations, census, trials),
            "Agents. Left: the first trial at the highest K. Right: mean prey, with the SD among "
            "trials, beside the equilibria of the equations (dotted where unstable).",
        ),
    }
    checks = [*claims.by_equations(maps), *claims.by_agents(trials)]
    return Study(checks, _METHOD, _READING, plots)


# Figs. 2 to 6, and the simulated populations


_PREY, _PREDATORS = "Prey (density)", "All predators (density)"
_CAPACITY = "Carrying capacity K (density)"


def _line(ax: Axes, found: pd.DataFrame, x: str, y: str, k: int, label: str) -> None:
    found = found.assign(predators=found.juveniles + found.adults)
    ax.plot(found[x], found[y], ":", color=COLOURS[k], lw=1)
    style: dict[str, Any] = {"marker": MARKERS[k], "markevery": (k, 10), "ms": 4} if label else {}
    ax.plot(found[x], found[y].where(found.stable), color=COLOURS[k], label=label, **style)


def _compare(axes: list[Axes], models: dict[str, StageModel], x: str, values: np.ndarray) -> None:
    for k, (label, model) in enumerate(models.items()):
        found = model.sweep(**{x: values})
        for ax, y in zip(axes, ("prey", "predators"), strict=True):
            _line(ax, found, x, y, k, label)


def _draw_enrichment() -> Figure:
    figure, axes = panels(1, 2)
    _compare(axes, FIG_2, "K", np.linspace(2, 16, 71))
    for ax, label in zip(axes, (_PREY, _PREDATORS), strict=True):
        ax.set(xlabel=_CAPACITY, ylabel=label, ylim=(0, None))
    return legend(figure, 5)


def _draw_stability(maps: Maps) -> Figure:
    figure, axes = panels(1, 3, 3.2, sharey=True)
    symbols = {"a_c": "a_c", "gamma": "γ", "epsilon": "ε"}
    for ax, (name, symbol) in zip(axes, symbols.items(), strict=True):
        for k, (value, cells) in enumerate(maps[name].items()):
            grid = cells.assign(growth=cells.leading_eigenvalue.where(cells.equilibria > 0))
            rate, line = grid.pivot(index="a_n", columns="K", values="growth"), ("-", "--", ":")[k]
            ax.contour(rate.columns, rate.index, rate, [0], colors=COLOURS[k], linestyles=line)
            ax.plot([], [], line, color=COLOURS[k], label=f"{symbol} = {value:g}")
        ax.legend(frameon=False, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1))
    figure.supxlabel(_CAPACITY, fontsize="medium")
    axes[0].set_ylabel("a_n (per density per time)")
    return figure


def _draw_interactions() -> Figure:
    figure, (left, right) = panels(1, 2)
    found = StageModel(3).sweep(gamma=np.linspace(0, 3, 61))
    for k, group in enumerate(("prey", "juveniles", "adults", "predators")):
        label = group.replace("predators", "all predators").capitalize()
        _line(left, found, "gamma", group, k, label)
    for k, epsilon in enumerate((0.1, 0.5, 0.9)):
        found = shared_prey(0, 0.5, epsilon).sweep(a_c=np.linspace(0, 1.5, 61))
        _line(right, found, "a_c", "prey", k, f"ε = {epsilon}")
    left.set(xlabel="Avoidance γ (per density)", ylabel="Density", ylim=(0, None))
    right.set(xlabel="Cannibalism a_c (per density per time)", ylabel=_PREY)
    for ax in (left, right):
        ax.legend(frameon=False, fontsize="small", loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return figure


def _draw_mortality() -> Figure:
    figure, axes = panels(2, 2, 5, sharex="col", sharey="row")
    for j, (name, stage) in enumerate((("mu_A", "Adult"), ("mu_J", "Juvenile"))):
        _compare(axes[j::2], FIG_6, name, np.linspace(0.02, 0.32, 61))
        axes[2 + j].set_xlabel(f"{stage} mortality (per time)")
    axes[0].set_ylabel(_PREY)
    axes[2].set_ylabel(_PREDATORS)
    return legend(figure)


def _draw_populations(census: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    figure, axes = panels(2, 2, 5, sharex="col", width_ratios=(2, 1))
    for k, (case, model) in enumerate(MODELS.items()):
        course, level = axes[k - k % 2 :][:2]
        counts, prey = census[census.case == case], trials[trials.case == case].groupby("K").prey
        first = counts[(counts.K.max() == counts.K) & (counts.replicate == 1)]
        course.plot(first.day, first.prey, color=COLOURS[k], lw=1)
        course.set(ylabel="Prey (per m²)", title=f"K = {first.K.max():g}")
        _line(level, model.sweep(K=np.linspace(3, 13, 51)), "K", "prey", k, "")
        means, label = prey.mean(), case.capitalize()
        x = means.index + 0.2 * (k % 2) - 0.1
        level.errorbar(x, means, prey.std(), fmt=MARKERS[k], color=COLOURS[k], label=label, ms=5)
    for ax in axes:
        ax.set_ylim(bottom=0)
    axes[2].set_xlabel("Time (days)")
    axes[3].set_xlabel("K (per m²)")
    return legend(figure)
