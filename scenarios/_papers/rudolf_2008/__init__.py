"""Rudolf (2008): size structure in the prey, and the composite functional response."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.internal import GREY, Plot

from ..bench import Bench, Study
from ..claims import Estimate, share_of
from ..drawing import COLOURS, MARKERS, legend, panels
from . import anova, claims
from .claims import STRUCTURED, UNSTRUCTURED, VARIANTS, Cages, composite, structured_regression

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
    "Where the paper gives a figure with no error, the interval is the range of 95% of experiments "
    "with its numbers of cages (Table 1), drawn from the agents' trials. That can refute a figure, "
    "but not confirm it. Cages in a pond may vary more than the agents' do.",
    "The agents' k is the risk that a small larva runs of being cannibalised with the predator, "
    "over that without. Each risk is the kills by cannibals over the mean number of small larvae.",
)
_READING = (
    "The cannibalism term of the composite response is printed with a plus, which would create "
    "prey. It is taken with a minus.",
    "The formula for the predator's own kills subtracts cannibalism from a term that does not "
    "contain it. The sentence above it is followed: all deaths, less those by cannibals.",
    "The type III equation freezes the attack rate at aN₀. It is rogers3, and not the integral "
    "of Holling's type III response. Its a and T_h are per cage, in days.",
    "k is not said to be an average over time. It equals the cannibals' survival to the last day, "
    "exp(−αT) = 0.136. Their mean survival over the trial is 0.433.",
    "The laboratory handling times are printed as individuals per day, but are days for each.",
    "The death rate of small larvae with no predator is only drawn, and the model has none.",
)


def study(bench: Bench) -> Study:
    cages = Cages(bench.run("rudolf-2008", 300, quick=12))
    pairs = claims.cup_shares(bench.run("rudolf-2008-cups", 2000, quick=100).trials)
    effects = anova.effects(cages.trials)
    checks = claims.by_equations() + claims.built_in(cages) + claims.predictions(cages)
    checks += anova.checks(effects) + claims.in_cups(pairs)
    plots = {
        "mortality": Plot(
            partial(_draw_mortality, cages),
            "After Fig. 1: the agents' mortality rates. Bars are the SD among cages.",
        ),
        "composite": Plot(
            partial(_draw_proportions, cages),
            "After Figs. 2 and 3: the share of prey that die in cages with the predator. On the "
            "right, 10 prey are all small, and from 20 on, 20 are large. Bars are the SD among "
            "cages.",
        ),
        "cups": Plot(partial(_draw_cannibalism, pairs), "Cannibalism in cups, with 95% intervals."),
    }
    return Study(checks, _METHOD, _READING, plots, {"anova": anova.table(effects)})


# Figs. 1 to 3, and the cups


_TREATMENTS = {"Neither": (0, 0), "Predator": (0, 1), "Large prey": (20, 0), "Both": (20, 1)}


def _means(
    ax: Axes, x: np.ndarray, samples: Sequence[pd.Series], k: int, label: str, line: str
) -> None:
    means, spreads = [s.mean() for s in samples], [s.std() for s in samples]
    ax.errorbar(x, means, spreads, fmt=MARKERS[k] + line, color=COLOURS[k], label=label, lw=1.2)


def _draw_mortality(cages: Cages) -> Figure:
    figure, (total, small) = panels(1, 2, sharey=True)
    totals, smalls = np.array([30, 50, 70]), np.array([10, 30, 50])
    for k, (label, (large, anax)) in enumerate(_TREATMENTS.items()):
        shift = 0.8 * (k - 1.5)
        rates = [cages.of(n - large, large, anax).total_rate for n in totals]
        _means(total, totals + shift, rates, k, label, "-")
        rates = [cages.of(n, large, anax).small_rate for n in smalls]
        _means(small, smalls + shift, rates, k, label, "-")
    total.set(xlabel="All prey (per cage)", ylabel="Mortality rate (per day)", xticks=totals)
    total.set_title("All prey")
    small.set(xlabel="Small prey (per cage)", xticks=smalls, title="Small prey")
    return legend(figure)


def _draw_proportions(cages: Cages) -> Figure:
    figure, (alone, mixed) = panels(1, 2, sharey=True)
    counts = np.arange(1, 81)
    sigmoid = composite([(n, 0) for n in counts.tolist()]).total
    alone.plot(counts, sigmoid, "k", label="Published type III")
    mixtures = [(n, 0) if n < 20 else (n - 20, 20) for n in counts.tolist()]
    for k, (name, variant) in enumerate(VARIANTS.items()):
        shares = composite(mixtures, *variant).total.mask(counts == 19)
        mixed.plot(counts, shares, color=COLOURS[k + 1], ls=("-", "--", "-.")[k], label=name)
    seen = counts[9:70]
    label = "Published regression (predator only)"
    mixed.plot(seen, structured_regression(seen), color=GREY, ls=":", label=label)
    designs = ((alone, UNSTRUCTURED, "Small only"), (mixed, STRUCTURED, "Structured"))
    for ax, design, title in designs:
        dead = [cages.of(*mixture, 1).total_dead for mixture in design]
        _means(ax, np.sum(design, axis=1), dead, 0, "Agents", "")
        ax.set(xlabel="All prey (per cage)", title=title, ylim=(0, 1.02))
    alone.set_ylabel("Share that die in 14 days")
    return legend(figure, 3)


def _draw_cannibalism(found: Sequence[Estimate]) -> Figure:
    figure, (ax,) = panels(1, 1, 2.8)
    published = [share_of(*counts) for counts in claims.CUPS]
    for k, (label, shares) in enumerate({"Agents": found, "Published": published}.items()):
        x = np.arange(3) + 0.1 * k - 0.05
        ax.vlines(x, *np.transpose([share.ends for share in shares]), color=COLOURS[k])
        ax.plot(x, [share.value for share in shares], MARKERS[k], color=COLOURS[k], label=label)
    ax.set(xlabel="Size classes apart", xticks=range(3), ylabel="Share of cups", ylim=(0, 1))
    return legend(figure)
