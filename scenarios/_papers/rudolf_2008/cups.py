"""Cannibalism between pairs in cups."""

import pandas as pd

from ..checks import Check, Claim, Estimate, between, share_of

# By size classes apart, the cups with cannibalism and all cups: 7%, 15% and 70%.
PUBLISHED = ((2, 30), (3, 20), (7, 10))
NAMES = ("of the same size class", "one size class apart", "two size classes apart")

_RANK = {"small": 0, "medium": 1, "large": 2}


def shares(trials: pd.DataFrame) -> list[Estimate]:
    ranks = trials.treatment.str.split(" with ", expand=True).apply(lambda size: size.map(_RANK))
    eaten = (trials.first_end + trials.second_end < 2).groupby((ranks[0] - ranks[1]).abs())
    return [share_of(cups.sum(), len(cups)) for _, cups in eaten]


def checks(found: list[Estimate]) -> list[Check]:
    return [
        Claim(
            f"Cannibalism in pairs {name}",
            f"{hits / cups:.0%} ({hits} of {cups})",
            between(*share_of(hits, cups).ends, ".0%", "the interval of that count"),
            form=".1%",
            built_in=name == NAMES[-1],
        ).judge("agents", share)
        for name, (hits, cups), share in zip(NAMES, PUBLISHED, found, strict=True)
    ]
