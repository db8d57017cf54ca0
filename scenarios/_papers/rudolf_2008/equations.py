"""The paper's fitted curves, and its claims about the composite response."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

import analysis

from ..checks import Check, Claim, at_least, below, near

DAYS = 14
ATTACK, HANDLING, ALPHA, BETA, K = 0.0062, 0.1769, 0.1423, 0.0008, 0.135  # Fig. 3
VARIANTS = {"No cannibalism": (0.0, 1.0), "k = 1": (BETA, 1.0), f"k = {K}": (BETA, K)}
UNSTRUCTURED = ((10, 0), (30, 0), (50, 0), (70, 0))  # small and large
STRUCTURED = ((10, 0), (0, 20), (10, 20), (30, 20), (50, 20))


def composite(mixtures: ArrayLike, beta: float = BETA, k: float = K) -> pd.DataFrame:
    """Shares of all the prey that die, for each row of small and large."""
    small, large = np.transpose(mixtures)
    times = {"h_small": HANDLING, "h_large": 2 * HANDLING, "duration": DAYS}
    deaths = analysis.composite_response(
        small, large, a=ATTACK, alpha=ALPHA, beta=beta, k=k, **times
    )
    return deaths.div(small + large, axis=0)


def structured_regression(total: ArrayLike) -> np.ndarray:
    """Table 3: the share of structured prey that the predator ate."""
    return expit(np.polyval([0.000099, -0.0129, 0.4949, -4.3268], np.asarray(total)))


def is_wave(shares: ArrayLike) -> bool:
    """Over 10, 20, 30, 50 and 70 prey: a rise, then a dip, then a rise."""
    first, peak, *middle, last = np.asarray(shares)
    return bool(first < peak and min(middle) < min(peak, last))


def checks() -> list[Check]:
    waves = sum(is_wave(composite(STRUCTURED, *variant).total) for variant in VARIANTS.values())
    gaps = composite(STRUCTURED).by_predator - structured_regression(np.sum(STRUCTURED, axis=1))
    return [
        Claim(
            "All three variants of the composite response rise, dip, and are up again at 70 prey",
            "The observed wave (Fig. 3)",
            at_least(3),
            "{} of 3 variants",
            cause="All three peak at 20 prey, dip at 30 and rise a little by 50. After that the "
            "predator's time runs out and they fall, where the observed share rose.",
        ).judge("equations", waves),
        Claim(
            "It fits the share of structured prey eaten",
            "A good fit to the curve of Table 3",
            below(0.1),
            "Mean gap in the share, {}",
            ".3f",
            "The published fits disagree with each other at 10 small prey, by "
            f"{abs(gaps.iloc[0]):.2f}, and the composite response dips before the regression. "
            "The paper itself asks that shapes be compared, more than values.",
        ).judge("equations", gaps.abs().mean()),
        Claim(
            "k is the average share of cannibals that the predator leaves",
            f"{K}",
            near(K, 0.1),
            cause=f"The published k is the cannibals' survival to the last day, exp(−αT) = "
            f"{math.exp(-ALPHA * DAYS):.3f}, and not their mean survival over the trial.",
        ).judge("equations", -math.expm1(-ALPHA * DAYS) / (ALPHA * DAYS)),
    ]
