"""Rudolf (2008): size structure in the prey, and the composite functional response."""

from functools import partial

from analysis.internal import Plot

from ..bench import Bench, Study
from . import agents, anova, cups, equations, figures

CITATION = (
    "Rudolf (2008). Consequences of size structure in the prey for predator–prey dynamics: the "
    "composite functional response."
)

_METHOD = (
    "The agents were calibrated only on cages with one size class or no predator, and on the "
    "cups with large and small larvae. The paper prints no counts, so the targets are its fitted "
    "curves. The mixed cages with a predator, and the other cups, are predictions.",
    "Small larvae are assumed to die only by being eaten, while large ones also die at the "
    "published rate. Some of the cut in the predator's impact comes from that difference, since "
    "a larva that the predator eats cannot die of something else.",
    "The mortality rate is −ln(survivors / number at the start) / 14 days. Where none survives, "
    "half a survivor is counted. The predator's impact is the mean rate with it less that without. "
    "For the analyses of variance, the trials are divided into experiments of three replicates.",
    "The agents' k is the risk that a small larva runs of being cannibalised with the predator, "
    "over that without. Each risk is the kills by cannibals over the mean number of small larvae.",
)
_READING = (
    "The cannibalism term of the composite response is printed with a plus, which would create "
    "prey. It is taken with a minus.",
    "The formula for the predator's own kills subtracts cannibalism from a term that does not "
    "contain it. The sentence above it is followed: all deaths, less those by cannibals.",
    "The type III equation freezes the attack rate at a N₀. It is `rogers3`, and not the integral "
    "of Holling's type III response. Its a and T_h are per cage, in days.",
    "The laboratory handling times are printed as individuals per day, but are days for each.",
    "The death rate of small larvae with no predator is only drawn, and the model has none.",
)


def study(bench: Bench) -> Study:
    cages = agents.Cages(bench.run("rudolf-2008", 300, quick=12))
    pairs = cups.shares(bench.run("rudolf-2008-cups", 2000, quick=100).trials)
    effects = anova.effects(cages.trials)
    checks = [
        *equations.checks(),
        *agents.calibration(cages),
        *agents.predictions(cages),
        *anova.checks(effects),
        *cups.checks(pairs),
    ]
    plots = {
        "mortality": Plot(
            partial(figures.mortality, cages),
            "After Fig. 1: the agents' mortality rates. Bars are the SD among cages.",
        ),
        "composite": Plot(
            partial(figures.proportions, cages),
            "After Figs. 2 and 3: the share of prey that die in cages with the predator. On the "
            "right, 10 prey are all small, and from 20 on, 20 are large. Bars are the SD among "
            "cages.",
        ),
        "cups": Plot(
            partial(figures.cannibalism, pairs), "Cannibalism in cups, with 95% intervals."
        ),
    }
    return Study(checks, _METHOD, _READING, plots, {"anova": anova.table(effects)})
