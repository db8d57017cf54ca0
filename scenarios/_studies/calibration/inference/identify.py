"""Which values the data determine, and which they determine only in combination."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from analysis.internal import Floats

from ...free import Free

LEVEL = 0.9
QUANTILES = (0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2)

_INFLATION = 4.0  # knowing the other values would at least halve this one's interval
_LINKED = 0.5  # a partial correlation


@dataclass(frozen=True)
class Ridge:
    """Values that trade off. If all are amounts, the data fix a product of their powers."""

    keys: list[str]
    exponents: list[float] | None
    product: Floats | None  # its median and interval, in the units of the ranges

    def to_dict(self) -> dict[str, Any]:
        if self.product is None:
            return {"keys": self.keys, "product": None}
        found = {"median": self.product[0], "interval": self.product[1:]}
        return {"keys": self.keys, "product": {"exponents": self.exponents, **found}}


def identify(free: Sequence[Free], draws: Floats) -> tuple[list[str], list[Ridge]]:
    """Each value's status, and the ridges. Draws are positions in the ranges."""
    _, low, high = np.quantile(draws, QUANTILES, axis=0)
    # Draws that crowd against an end of the range were stopped by it, and not by the data.
    margin = (high - low) / 10
    at_low, at_high = (np.mean(gap < margin, axis=0) > 0.04 for gap in (draws, 1 - draws))
    ridges = _ridges(free, draws, at_low | at_high)
    tied = {key for ridge in ridges for key in ridge.keys}
    names = {
        (False, False): "determined",
        (True, False): "upper limit only",
        (False, True): "lower limit only",
        (True, True): "not determined",
    }
    ends = zip(free, at_low.tolist(), at_high.tolist(), strict=True)
    return ["confounded" if f.key in tied else names[a, b] for f, a, b in ends], ridges


def _ridges(free: Sequence[Free], draws: Floats, open_ended: Any) -> list[Ridge]:
    if len(free) < 2:
        return []
    # A product of powers is straight on a log scale, even where a range is not.
    straight = np.array(
        [np.log(f.at(u)) if _has_log(f) else u for f, u in zip(free, draws.T, strict=True)]
    )
    correlation = np.corrcoef(straight)
    precision = np.linalg.inv(correlation + 1e-9 * np.eye(len(free)))
    inflation = np.diag(precision)
    partial = np.abs(precision) / np.sqrt(np.outer(inflation, inflation))
    loose = inflation > _INFLATION
    _, labels = connected_components((partial > _LINKED) & np.outer(loose, loose))
    ridges = []
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        if len(own) > 1 and open_ended[own].any():
            ridges.append(_ridge([free[k] for k in own.tolist()], straight[own]))
    return ridges


def _has_log(one: Free) -> bool:
    return not one.whole and (one.log or one.low == 0)


def _ridge(free: Sequence[Free], logs: Floats) -> Ridge:
    keys = [one.key for one in free]
    if not all(map(_has_log, free)):
        return Ridge(keys, None, None)
    narrowest = np.linalg.eigh(np.corrcoef(logs))[1][:, 0] / logs.std(axis=1)
    exponents = np.round(narrowest / narrowest[0], 1)
    return Ridge(keys, exponents.tolist(), np.exp(np.quantile(exponents @ logs, QUANTILES)))
