"""The claims: by the paper's fitted curves, and with agents in the pond's cages and in cups."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

import analysis

from ..._runner.playing import Tables
from ..claims import (
    Check,
    Claim,
    Estimate,
    above,
    at_least,
    below,
    between,
    fitted,
    near,
    of_means,
    overlaps,
    share_of,
)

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


def by_equations() -> list[Check]:
    waves = sum(is_wave(composite(STRUCTURED, *variant).total) for variant in VARIANTS.values())
    gaps = composite(STRUCTURED).by_predator - structured_regression(np.sum(STRUCTURED, axis=1))
    return [
        Claim(
            "All three variants of the composite response rise, dip, and are up again at 70 prey",
            "The observed wave",
            "Fig. 3",
            at_least(3),
            "{} of 3 variants",
            cause="All three peak at 20 prey, dip at 30 and rise a little by 50. After that the "
            "predator's time runs out and they fall, where the observed share rose.",
        ).judge("equations", waves),
        Claim(
            "It fits the share of structured prey eaten",
            "A good fit to the curve of Table 3",
            "Discussion",
            below(0.1),
            "Mean gap in the share, {:.3f}",
            "The published fits disagree with each other at 10 small prey, by "
            f"{abs(gaps.iloc[0]):.2f}, and the composite response dips before the regression. "
            "The paper itself asks that shapes be compared, more than values.",
        ).judge("equations", gaps.abs().mean()),
        Claim(
            "k is the average share of cannibals that the predator leaves",
            f"{K}",
            "Methods",
            near(K, 0.1),
            cause=f"The published k is the cannibals' survival to the last day, exp(−αT) = "
            f"{math.exp(-ALPHA * DAYS):.3f}, and not their mean survival over the trial.",
        ).judge("equations", -math.expm1(-ALPHA * DAYS) / (ALPHA * DAYS)),
    ]


# The field experiment with agents: what was calibrated, and what is predicted


_NO_HIDING = (
    "The agents have no behaviour that only mixed cages would show, such as small larvae hiding "
    "from large ones. The published figure rests on two or three cages of each kind."
)
_FEWER_SMALL = (
    "The agents' predator needs a search image to take small larvae, so it takes few where they "
    "are few, and large ones only distract it. The pond's result needs something that only mixed "
    "cages show, or is chance: it rests on two cages of each kind at that density."
)


class Cages:
    """The trials, with the paper's measures added."""

    def __init__(self, tables: Tables) -> None:
        assert tables.census is not None
        trials, keys = tables.trials, ["treatment", "replicate"]
        means = tables.census.groupby(keys)[["small", "large"]].agg(
            lambda counts: np.trapezoid(counts.to_numpy()) / (len(counts) - 1)
        )
        trials = trials.join(means.add_suffix("_mean"), on=keys).assign(
            total_start=trials.small_start + trials.large_start,
            total_end=trials.small_end + trials.large_end,
            by_anax=trials.small_eaten_by_anax + trials.large_eaten_by_anax,
            days=DAYS,
        )
        for prey in ("small", "large", "total"):
            start = trials[f"{prey}_start"].replace(0, np.nan)
            trials[f"{prey}_rate"] = np.log(start / trials[f"{prey}_end"].clip(lower=0.5)) / DAYS
            trials[f"{prey}_dead"] = 1 - trials[f"{prey}_end"] / start
        self.trials = trials
        self._cages = trials.groupby(["small_start", "large_start", "anax_start"])

    def of(self, small: int, large: int, anax: int) -> pd.DataFrame:
        return self._cages.get_group((small, large, anax))

    def hunted(self, mixtures: Sequence[tuple[int, int]]) -> pd.DataFrame:
        return pd.concat([self.of(*mixture, 1) for mixture in mixtures])

    def cut(self, rate: str, alone: int, mixed: int) -> Estimate:
        """The share of the predator's impact on `alone` small that is lost with `mixed` + 20."""
        cages = [(mixed, 20, 1), (mixed, 20, 0), (alone, 0, 1), (alone, 0, 0)]
        samples = [self.of(*cage)[rate] for cage in cages]
        return of_means(lambda a, b, c, d: 1 - (a - b) / (c - d), *samples)

    def k(self, small: int) -> Estimate:
        def ratio(hunted: Any, left: Any) -> Any:
            return (hunted[0] / hunted[1]) / (left[0] / left[1])

        columns = ["small_eaten_by_large", "small_mean"]
        return of_means(ratio, *(self.of(small, 20, anax)[columns] for anax in (1, 0)))


def _columns(trials: pd.DataFrame) -> dict[str, Any]:
    table = trials[["total_start", "by_anax", "days"]]
    return {"table": table, "offered": "total_start", "eaten": "by_anax", "duration": "days"}


def _signs(trials: pd.DataFrame, signs: Sequence[int]) -> int:
    """How many terms of the logistic regression are significant, and have these signs."""
    terms = analysis.type_test(**_columns(trials)).terms[len(signs)]
    pairs = zip(terms, signs, strict=True)
    return sum(term["estimate"] * sign > 0 and term["p"] < 0.05 for term, sign in pairs)


def built_in(cages: Cages) -> list[Check]:
    given = partial(Claim, built_in=True)
    alone = cages.hunted(UNSTRUCTURED)
    fit = analysis.fit(model="rogers3", **_columns(alone))
    unhunted = [cages.of(small, 20, 0) for small in (10, 30, 50)]
    beta = of_means(
        lambda *dead: -sum(np.log1p(-share) for share in dead) / (20 * (10 + 30 + 50)),
        *(cage.small_dead for cage in unhunted),
    )
    alpha = of_means(lambda dead: -np.log1p(-dead) / DAYS, cages.of(0, 20, 1).large_dead)

    def refitted(text: str, name: str, value: float, se: float, measure: str) -> Check:
        rule = between(value - 2 * se, value + 2 * se, why="two published SEs")
        claim = given(text, f"{value}, SE {se}", "Results", rule, measure)
        return claim.judge("agents", fitted(fit, name))

    def rate(text: str, value: float, measure: str, found: Estimate) -> Check:
        return given(text, f"{value}", "Fig. 3", near(value, 0.1), measure).judge("agents", found)

    return [
        given(
            "Small prey alone give a type III response",
            "N term positive, N² negative",
            "Table 3",
            at_least(2),
            "{} of 2 signs, at P < 0.05",
        ).judge("agents", _signs(alone, (1, -1))),
        refitted("Attack coefficient a on small prey", "a", ATTACK, 0.0012, "{:.4f}"),
        refitted("Handling time of small prey, in days", "h", HANDLING, 0.0199, "{:.3f}"),
        rate("Loss rate α of large prey, per day", ALPHA, "{}", alpha),
        rate("Cannibalism coefficient β", BETA, "{:.5f}", beta),
    ]


def predictions(cages: Cages) -> list[Check]:
    def impact(total: int, published: float) -> Check:
        text = f"Size structure cuts the predator's impact by 25 to 48%, at {total} prey"
        rule = overlaps(0.25, 0.481, ".0%")
        claim = Claim(text, f"{published:.1%}", "Fig. 1a", rule, "{:.1%}", _NO_HIDING)
        return claim.judge("agents", cages.cut("total_rate", total, total - 20))

    def impact_on_small(small: int, published: float) -> Check:
        text = f"Large prey cut the predator's impact on {small} small prey"
        rule = overlaps(published - 0.1, published + 0.1, ".0%")
        claim = Claim(text, f"{published:.1%}", "Fig. 1b", rule, "{:.1%}", _NO_HIDING)
        return claim.judge("agents", cages.cut("small_rate", small, small))

    def rise(rate: str, low: tuple[int, int], high: tuple[int, int]) -> Estimate:
        rates = (cages.of(*mixture, 1)[rate] for mixture in (low, high))
        return of_means(lambda first, second: second / first - 1, *rates)

    mixed = cages.of(30, 20, 1)
    eaten = ", ".join(f"{cages.of(*m, 1).by_anax.mean() / sum(m):.2f}" for m in STRUCTURED)
    return [
        impact(50, 0.481),
        impact(70, 0.318),
        impact_on_small(30, 0.352),
        impact_on_small(50, 0.525),
        Claim(
            "Large prey raise the mortality of 10 small prey with the predator",
            "78.1%",
            "Fig. 1b",
            above(0, ".0%"),
            "{:.1%}",
            _FEWER_SMALL,
        ).judge("agents", rise("small_rate", (10, 0), (10, 20))),
        Claim(
            "With large prey and the predator, small prey die at the same rate at any density",
            "No trend",
            "Fig. 1b",
            overlaps(-0.1, 0.1, ".0%"),
            "Change from 10 to 50 small, {:.0%}",
            _FEWER_SMALL,
        ).judge("agents", rise("small_rate", (10, 20), (50, 20))),
        Claim(
            "Structured prey need a cubic term, and fit no Holling type",
            "N positive, N² negative, N³ positive",
            "Table 3",
            at_least(3),
            "{} of 3 signs, at P < 0.05",
            cause=f"The agents' predator eats shares of {eaten} at 10, 20, 30, 50 and 70 prey, "
            "with no rise at the end. Here its kills are counted. The paper infers them with k = "
            "0.135, and too low a k gives the predator the cannibals' kills, most of all at 70.",
        ).judge("agents", _signs(cages.hunted(STRUCTURED), (1, -1, 1))),
        Claim(
            "The predator multiplies cannibalism by k (30 small, 20 large)",
            f"{K}",
            "Methods",
            near(K, 0.25),
            cause="Cannibalism follows the number of cannibals during the trial, and not at its "
            f"end. On average {mixed.large_mean.mean() / 20:.2f} of them were alive, and "
            f"at the end {mixed.large_end.mean() / 20:.2f}. The agents' k is higher still, "
            "since small larvae are most at risk early, and cannibals also die with no predator.",
        ).judge("agents", cages.k(30)),
        Claim(
            "The predator eats large prey at the same rate at any density of small prey",
            "No effect",
            "Table 2",
            overlaps(-0.1, 0.1, ".0%"),
            "Change from 0 to 50 small, {:.0%}",
            "The time that the agents' predator spends on small larvae is lost to large ones. The "
            "composite response counts that loss only the other way round.",
        ).judge("agents", rise("large_rate", (0, 20), (50, 20))),
    ]


# Cannibalism between pairs in cups


# By size classes apart, the cups with cannibalism and all cups: 7%, 15% and 70%.
CUPS = ((2, 30), (3, 20), (7, 10))
_PAIRS = ("of the same size class", "one size class apart", "two size classes apart")

_RANK = {"small": 0, "medium": 1, "large": 2}


def cup_shares(trials: pd.DataFrame) -> list[Estimate]:
    ranks = trials.treatment.str.split(" with ", expand=True).apply(lambda size: size.map(_RANK))
    eaten = (trials.first_end + trials.second_end < 2).groupby((ranks[0] - ranks[1]).abs())
    return [share_of(cups.sum(), len(cups)) for _, cups in eaten]


def in_cups(found: list[Estimate]) -> list[Check]:
    return [
        Claim(
            f"Cannibalism in pairs {name}",
            f"{hits / cups:.0%}, or {hits} of {cups}",
            "Results",
            between(*share_of(hits, cups).ends, ".0%", "the interval of that count"),
            "{:.1%}",
            built_in=name == _PAIRS[-1],
        ).judge("agents", share)
        for name, (hits, cups), share in zip(_PAIRS, CUPS, found, strict=True)
    ]
