"""Forms fitted to the same trials, in order of their support."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from analysis._data.tables.trials import Trials
from analysis._estimators.estimates import Estimates, aicc
from analysis._models.catalogue import FORMS, distinguishable

_CLOSE = 2  # a difference in the criterion that decides nothing
_Key = TypeVar("_Key")


@dataclass(frozen=True)
class Ranks:
    """`Ranking` describes the fields that it shares."""

    criterion: str
    dispersion: float
    order: list[int]  # the places of the fits, best first
    entries: list[dict[str, float]]  # in that order
    close: int  # how many after the best the data do not tell from it


def candidates(trials: Trials, scaled: Collection[str], fixed: Collection[str]) -> list[str]:
    """The distinguishable forms that have every parameter to be scaled or fixed."""
    ranked = {name for form in FORMS.values() if form.requires for name in form.names}
    wanted = {*fixed, *scaled} & ranked
    own = {name: set(FORMS[name].names) for name in distinguishable(trials)}
    return [n for n in own if wanted <= own[n] and own[n].difference(fixed)] or list(own)


def rank(fits: Sequence[Estimates]) -> Ranks:
    least = min((d for fit in fits if (d := fit.informed_dispersion) > 0), default=math.nan)
    quasi = least > 1e-8 and not any(fit.scatter for fit in fits)
    scores = [aicc(f.loglik / least, f.size + 1, f.n) if quasi else f.aicc for f in fits]
    # Rounding lets the order given break a tie, whatever the last digits are.
    order = np.argsort(np.round(scores, 5), kind="stable").tolist()
    deltas = np.maximum(np.array(scores)[order] - scores[order[0]], 0)
    weights = np.exp(-deltas / 2) / (np.nansum(np.exp(-deltas / 2)) or np.nan)
    entries = [
        {"k": fits[i].size + quasi, "loglik": fits[i].loglik, "aicc": fits[i].aicc}
        | {"score": float(scores[i]), "delta": float(delta), "weight": float(weight)}
        for i, delta, weight in zip(order, deltas, weights, strict=True)
    ]
    criterion, dispersion = ("QAICc", least) if quasi else ("AICc", math.nan)
    return Ranks(criterion, dispersion, order, entries, int((deltas[1:] < _CLOSE).sum()))


def best_overall(deltas: Mapping[_Key, Sequence[float]]) -> _Key:
    """The model that lacks a rank in the fewest groups, and is least behind in the others."""
    return min(deltas, key=lambda key: (np.isnan(deltas[key]).sum(), np.nansum(deltas[key])))
