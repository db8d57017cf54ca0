"""The field experiment with agents: what was calibrated, and what is predicted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import analysis

from ..._api.result import Result
from ..bench import fitted
from ..checks import (
    Check,
    Claim,
    Estimate,
    Rule,
    above,
    at_least,
    between,
    mean_of,
    near,
    of_means,
    overlaps,
)
from .equations import ALPHA, ATTACK, BETA, DAYS, HANDLING, STRUCTURED, UNSTRUCTURED, K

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

    def __init__(self, result: Result) -> None:
        assert result.census is not None
        trials, keys = result.trials, ["treatment", "replicate"]
        means = result.census.groupby(keys)[["small", "large"]].agg(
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


def calibration(cages: Cages) -> list[Check]:
    alone = cages.hunted(UNSTRUCTURED)
    fit = analysis.fit(model="rogers3", **_columns(alone))
    unhunted = [cages.of(small, 20, 0) for small in (10, 30, 50)]
    beta = of_means(
        lambda *dead: -sum(np.log1p(-share) for share in dead) / (20 * (10 + 30 + 50)),
        *(cage.small_dead for cage in unhunted),
    )
    alpha = of_means(lambda dead: -np.log1p(-dead) / DAYS, cages.of(0, 20, 1).large_dead)
    errors = "two published SEs"
    return [
        Claim(
            "Small prey alone give a type III response",
            "N term positive, N² negative (Table 3)",
            at_least(2),
            "{} of 2 signs, at P < 0.05",
            built_in=True,
        ).judge("agents", _signs(alone, (1, -1))),
        Claim(
            "Attack coefficient a on small prey",
            f"{ATTACK} (SE 0.0012)",
            between(ATTACK - 0.0024, ATTACK + 0.0024, why=errors),
            form=".4f",
            built_in=True,
        ).judge("agents", fitted(fit, "a")),
        Claim(
            "Handling time of small prey, in days",
            f"{HANDLING} (SE 0.0199)",
            between(HANDLING - 0.0398, HANDLING + 0.0398, why=errors),
            form=".3f",
            built_in=True,
        ).judge("agents", fitted(fit, "h")),
        Claim(
            "Loss rate α of large prey, per day", f"{ALPHA}", near(ALPHA, 0.1), built_in=True
        ).judge("agents", alpha),
        Claim(
            "Cannibalism coefficient β", f"{BETA}", near(BETA, 0.1), form=".5f", built_in=True
        ).judge("agents", beta),
    ]


def predictions(cages: Cages) -> list[Check]:
    def impact(text: str, published: float, rule: Rule, found: Estimate, cause: str) -> Check:
        claim = Claim(text, f"{published:.1%}", rule, form=".1%", cause=cause)
        return claim.judge("agents", found)

    def about(share: float) -> Rule:
        return overlaps(share - 0.1, share + 0.1, ".0%")

    def rise(low: tuple[int, int], high: tuple[int, int]) -> Estimate:
        rates = (cages.of(*mixture, 1).small_rate for mixture in (low, high))
        return of_means(lambda first, second: second / first - 1, *rates)

    mixed = cages.of(30, 20, 1)
    eaten = ", ".join(f"{cages.of(*m, 1).by_anax.mean() / sum(m):.2f}" for m in STRUCTURED)
    return [
        *(
            impact(
                f"Size structure cuts the predator's impact by 25 to 48%, at {total} prey",
                published,
                overlaps(0.25, 0.481, ".0%"),
                cages.cut("total_rate", total, total - 20),
                _NO_HIDING,
            )
            for total, published in ((50, 0.481), (70, 0.318))
        ),
        *(
            impact(
                f"Large prey cut the predator's impact on {small} small prey",
                published,
                about(published),
                cages.cut("small_rate", small, small),
                _NO_HIDING,
            )
            for small, published in ((30, 0.352), (50, 0.525))
        ),
        impact(
            "Large prey raise the mortality of 10 small prey with the predator",
            0.781,
            above(0, ".0%"),
            rise((10, 0), (10, 20)),
            _FEWER_SMALL,
        ),
        Claim(
            "With large prey and the predator, small prey die at the same rate at any density",
            "No trend",
            overlaps(-0.1, 0.1, ".0%"),
            "Change from 10 to 50 small, {}",
            ".0%",
            _FEWER_SMALL,
        ).judge("agents", rise((10, 20), (50, 20))),
        Claim(
            "Structured prey need a cubic term, and fit no Holling type",
            "N positive, N² negative, N³ positive (Table 3)",
            at_least(3),
            "{} of 3 signs, at P < 0.05",
            cause=f"The agents' predator eats shares of {eaten} at 10, 20, 30, 50 and 70 prey, "
            "with no rise at the end. Here its kills are counted. The paper infers them with k = "
            "0.135, and too low a k gives the predator the cannibals' kills, most of all at 70.",
        ).judge("agents", _signs(cages.hunted(STRUCTURED), (1, -1, 1))),
        Claim(
            "The predator multiplies cannibalism by k (30 small, 20 large)",
            f"{K}",
            near(K, 0.25),
            cause="Cannibalism follows the number of cannibals during the trial, and not at its "
            f"end. On average {mean_of(mixed.large_mean / 20).value:.2f} of them were alive, and "
            f"at the end {mean_of(mixed.large_end / 20).value:.2f}. The agents' k is higher still, "
            "since small larvae are most at risk early, and cannibals also die with no predator.",
        ).judge("agents", cages.k(30)),
        Claim(
            "The predator eats large prey at the same rate at any density of small prey",
            "No effect (Table 2)",
            overlaps(-0.1, 0.1, ".0%"),
            "Change from 0 to 50 small, {}",
            ".0%",
            "The time that the agents' predator spends on small larvae is lost to large ones. The "
            "composite response counts that loss only the other way round.",
        ).judge(
            "agents",
            of_means(
                lambda none, many: many / none - 1,
                *(cages.of(small, 20, 1).large_rate for small in (0, 50)),
            ),
        ),
    ]
