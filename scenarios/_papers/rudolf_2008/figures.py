"""Figs. 1 to 3, and the cups."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..checks import Estimate, share_of
from ..drawing import COLOURS, GREY, MARKERS, legend, panels
from . import cups
from .agents import Cages
from .equations import STRUCTURED, UNSTRUCTURED, VARIANTS, composite, structured_regression

_TREATMENTS = {"Neither": (0, 0), "Predator": (0, 1), "Large prey": (20, 0), "Both": (20, 1)}


def _means(
    ax: Axes, x: np.ndarray, samples: Sequence[pd.Series], k: int, label: str, line: str
) -> None:
    means, spreads = [s.mean() for s in samples], [s.std() for s in samples]
    ax.errorbar(x, means, spreads, fmt=MARKERS[k] + line, color=COLOURS[k], label=label, lw=1.2)


def mortality(cages: Cages) -> Figure:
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


def proportions(cages: Cages) -> Figure:
    figure, (alone, mixed) = panels(1, 2, sharey=True)
    counts = np.arange(1, 81)
    alone.plot(
        counts, composite([(n, 0) for n in counts.tolist()]).total, "k", label="Published type III"
    )
    mixtures = [(n, 0) if n < 20 else (n - 20, 20) for n in counts.tolist()]
    for k, (name, variant) in enumerate(VARIANTS.items()):
        shares = composite(mixtures, *variant).total.mask(counts == 19)
        mixed.plot(counts, shares, color=COLOURS[k + 1], ls=("-", "--", "-.")[k], label=name)
    seen = counts[9:70]
    label = "Published regression (predator only)"
    mixed.plot(seen, structured_regression(seen), color=GREY, ls=":", label=label)
    for ax, design, title in (
        (alone, UNSTRUCTURED, "Small only"),
        (mixed, STRUCTURED, "Structured"),
    ):
        dead = [cages.of(*mixture, 1).total_dead for mixture in design]
        _means(ax, np.sum(design, axis=1), dead, 0, "Agents", "")
        ax.set(xlabel="All prey (per cage)", title=title, ylim=(0, 1.02))
    alone.set_ylabel("Share that die in 14 days")
    return legend(figure, 3)


def cannibalism(found: Sequence[Estimate]) -> Figure:
    figure, (ax,) = panels(1, 1, 2.8)
    published = [share_of(*counts) for counts in cups.PUBLISHED]
    for k, (label, shares) in enumerate({"Agents": found, "Published": published}.items()):
        x = np.arange(3) + 0.1 * k - 0.05
        ax.vlines(x, *np.transpose([share.ends for share in shares]), color=COLOURS[k])
        ax.plot(x, [share.value for share in shares], MARKERS[k], color=COLOURS[k], label=label)
    ax.set(xlabel="Size classes apart", xticks=range(3), ylabel="Share of cups", ylim=(0, 1))
    return legend(figure)
