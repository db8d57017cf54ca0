"""Rudolf (2007): cannibalism and its avoidance in a predator with two stages."""

from functools import partial

from analysis.internal import Plot

from ..bench import Bench, Study
from . import agents, equations, figures

CITATION = (
    "Rudolf (2007). Consequences of stage-structured predators: cannibalism, behavioral effects, "
    "and trophic cascades. Ecology 88: 2991–3003."
)

_METHOD = (
    "The equations are solved by `analysis.StageModel`. The paper's claims are about directions, "
    "and the ranges of its axes are assumed here. Stability is the share of a grid of K from 1 to "
    "20 and a_n from 0.05 to 2 that is stable, among the points at which the predator persists.",
    "The agents' behaviour is derived from the paper's parameters, on 100 m², and nothing is "
    f"calibrated. The first {agents.SETTLING_DAYS} days are left out. Steadiness is the "
    "lowest count of prey over the highest, and 0 if the prey or the predators die out. Means "
    "include every trial.",
)
_READING = (
    "Fig. 2 gives m and not δ, though juveniles mature by feeding in its model. δ is taken as 0.3, "
    "as in Figs. 4 to 6.",
    "The misprints in Eq. 2a and Fig. 3 are listed in docs/equations.md.",
)


def study(bench: Bench) -> Study:
    maps = equations.stability_maps(12 if bench.quick else 40)
    names = ("rudolf-2007", "rudolf-2007-avoidance")
    shorter = {"duration": "160 d"} if bench.quick else {}
    census = agents.densities([bench.run(name, 10, quick=2, **shorter) for name in names])
    trials = agents.summarise(census)
    equilibria = "Lines are equilibria, dotted where unstable."
    plots = {
        "enrichment": Plot(figures.enrichment, f"After Fig. 2: enrichment. {equilibria}"),
        "stability": Plot(
            partial(figures.stability, maps),
            "After Fig. 3, with δ = 0.3: the equilibrium is unstable above and to the right of "
            "each line.",
        ),
        "interactions": Plot(
            figures.interactions,
            f"After Fig. 4 (Eq. 3) and Fig. 5 (Eq. 5, with γ = 0.5). {equilibria}",
        ),
        "mortality": Plot(figures.mortality, f"After Fig. 6: predator mortality. {equilibria}"),
        "agents": Plot(
            partial(figures.populations, census, trials),
            "Agents. Left: the first trial at the highest K. Right: mean prey, with the SD among "
            "trials, beside the equilibria of the equations (dotted where unstable).",
        ),
    }
    return Study([*equations.checks(maps), *agents.checks(trials)], _METHOD, _READING, plots)
