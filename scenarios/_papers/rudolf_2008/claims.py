"""The claims: by the paper's fitted curves, and with agents in the pond's cages and in cups."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import expit

import analysis

from ..._runner.playing import Tables
from ..claims import (
    ASSUMED,
    Check,
    Claim,
    Estimate,
    Rule,
    above,
    as_printed,
    at_least,
    at_most,
    below,
    between,
    fitted,
    of_means,
    share_of,
)

DAYS = 14
ATTACK, HANDLING, ALPHA, BETA, K = 0.0062, 0.1769, 0.1423, 0.0008, 0.135  # Fig. 3
VARIANTS = {"No cannibalism": (0.0, 1.0), "k = 1": (BETA, 1.0), f"k = {K}": (BETA, K)}
UNSTRUCTURED = ((10, 0), (30, 0), (50, 0), (70, 0))  # small and large
STRUCTURED = ((10, 0), (0, 20), (10, 20), (30, 20), (50, 20))

# Results: with the predator, the mortality rate of large prey has an SD of 0.055 in 12 cages.
_MARGIN_OF_ONE = float(stats.t.ppf(0.975, 11)) * 0.055
_ALPHA_MARGIN = _MARGIN_OF_ONE / math.sqrt(12)
_FROM_SD = "by the SD of large prey's mortality in Results"
_K_RULE = between(
    K * math.exp(-_ALPHA_MARGIN * DAYS), K * math.exp(_ALPHA_MARGIN * DAYS), ".3f", _FROM_SD
)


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
            below(0.1, why=ASSUMED),
            "Mean gap in the share, {:.3f}",
            doubt='The paper puts no number on "good", and asks that shapes be compared more than '
            "values. Its own two fits disagree at 10 small prey by "
            f"{abs(gaps.iloc[0]):.2f}, which is more than this gap.",
            changed=True,
        ).judge("equations", gaps.abs().mean(), decisive=False),
        Claim(
            "k is the share of cannibals left at the end with the predator",
            f'{K}, their "average proportional reduction"',
            "Methods",
            _K_RULE,
            changed=True,
        ).judge("equations", math.exp(-ALPHA * DAYS)),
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

    def impacts(self, rate: str, alone: int, mixed: int) -> list[pd.Series]:
        """The samples for `_cut`: `mixed` small with 20 large, and `alone` small."""
        cages = [(mixed, 20, 1), (mixed, 20, 0), (alone, 0, 1), (alone, 0, 0)]
        return [self.of(*cage)[rate] for cage in cages]

    def k(self, small: int) -> Estimate:
        def ratio(hunted: Any, left: Any) -> Any:
            return (hunted[0] / hunted[1]) / (left[0] / left[1])

        columns = ["small_eaten_by_large", "small_mean"]
        return of_means(ratio, *(self.of(small, 20, anax)[columns] for anax in (1, 0)))


def _cut(mixed: Any, mixed_control: Any, alone: Any, alone_control: Any) -> Any:
    """The share of the predator's impact that is lost when there are large prey."""
    return 1 - (mixed - mixed_control) / (alone - alone_control)


def in_one_experiment(
    function: Callable[..., Any], samples: Sequence[pd.Series], cages: Sequence[int]
) -> Estimate:
    """A function of means, with the range of 95% of experiments that have so many `cages`."""
    rng = np.random.default_rng(0)
    pairs = zip(samples, cages, strict=True)
    means = [rng.choice(sample.to_numpy(), (20_000, n)).mean(axis=1) for sample, n in pairs]
    low, high = np.quantile(function(*means), [0.025, 0.975])
    return Estimate(float(function(*(sample.mean() for sample in samples))), (low, high))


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

    def rate(text: str, value: float, rule: Rule, measure: str, found: Estimate) -> Check:
        return given(text, f"{value}", "Fig. 3", rule, measure, changed=True).judge("agents", found)

    by_sd = between(ALPHA - _ALPHA_MARGIN, ALPHA + _ALPHA_MARGIN, ".3f", _FROM_SD)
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
        rate("Loss rate α of large prey, per day", ALPHA, by_sd, "{}", alpha),
        rate("Cannibalism coefficient β", BETA, as_printed(BETA, 0.0001), "{:.5f}", beta),
    ]


def predictions(cages: Cages) -> list[Check]:
    def impact(total: int, published: float) -> Check:
        text = f"Size structure cuts the predator's impact by 25 to 48%, at {total} prey"
        rule = between(0.25, 0.48, ".0%", "the range in the Summary")
        claim = Claim(text, f"{published:.1%}", "Results", rule, "{:.1%}", _NO_HIDING, changed=True)
        samples = cages.impacts("total_rate", total, total - 20)
        return claim.judge("agents", of_means(_cut, *samples))

    def impact_on_small(small: int, published: float, replicates: Sequence[int]) -> Check:
        samples = cages.impacts("small_rate", small, small)
        return Claim(
            f"Large prey cut the predator's impact on {small} small prey by this much",
            f"{published:.1%}",
            "Results",
            as_printed(published, 0.001, ".2%"),
            "{:.0%} in an experiment of the paper's size",
            _NO_HIDING,
            doubt=f"The agents' mean cut is {of_means(_cut, *samples).text('.1%')}. The paper "
            f"gives no error for its {published:.1%}, and chance among so few cages could make "
            "the gap. So its size is neither confirmed nor refuted.",
            changed=True,
        ).judge("agents", in_one_experiment(_cut, samples, replicates))

    def hunted(rate: str, *mixtures: tuple[int, int]) -> list[pd.Series]:
        return [cages.of(*mixture, 1)[rate] for mixture in mixtures]

    def change(first: Any, second: Any) -> Any:
        return second - first

    detectable = _MARGIN_OF_ONE * math.sqrt(2 / 3)
    mixed = cages.of(30, 20, 1)
    eaten = ", ".join(f"{cages.of(*m, 1).by_anax.mean() / sum(m):.2f}" for m in STRUCTURED)
    return [
        impact(50, 0.481),
        impact(70, 0.318),
        impact_on_small(30, 0.352, (3, 2, 3, 3)),
        impact_on_small(50, 0.525, (3, 3, 3, 3)),
        Claim(
            "Large prey raise the mortality of 10 small prey with the predator",
            "78.1%",
            "Fig. 1b",
            above(0, ".0%"),
            "{:.1%}",
            _FEWER_SMALL,
        ).judge(
            "agents", of_means(lambda a, b: b / a - 1, *hunted("small_rate", (10, 0), (10, 20)))
        ),
        Claim(
            "With large prey and the predator, small prey die at the same rate at any density",
            "No trend, F = 0.0",
            "Results",
            at_most(0),
            "A rise from 10 to 50 small of {:.3f} a day, in an experiment of the paper's size",
            _FEWER_SMALL,
            doubt="The agents' rate rises, but so few cages could show no rise by chance.",
            changed=True,
        ).judge(
            "agents", in_one_experiment(change, hunted("small_rate", (10, 20), (50, 20)), (2, 3))
        ),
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
            _K_RULE,
            changed=True,
            cause="Cannibalism follows the number of cannibals during the trial, and not at its "
            f"end. On average {mixed.large_mean.mean() / 20:.2f} of them were alive, and "
            f"at the end {mixed.large_end.mean() / 20:.2f}. The agents' k is higher still, "
            "since small larvae are most at risk early, and cannibals also die with no predator.",
        ).judge("agents", cages.k(30)),
        Claim(
            "Small prey change the mortality of large prey by less than the experiment could show",
            "Not significant",
            "Table 2",
            between(-detectable, detectable, ".3f", f"for three cages of each, {_FROM_SD}"),
            "A change from 0 to 50 small of {:.3f} a day",
            "The time that the agents' predator spends on small larvae is lost to large ones.",
            changed=True,
        ).judge("agents", of_means(change, *hunted("large_rate", (0, 20), (50, 20)))),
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
