"""How one quantity changes over the levels of a treatment, for the short answer of a report."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analysis._comparison.fits import Differences, holm
from analysis._estimators.estimates import LEVEL

Shape = Literal["untested", "unclear", "rises", "falls", "peak", "trough", "differs"]

_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*((?:\^-?\d|[^\d,=])*)")


class Level(NamedTuple):
    """With its 95% interval. The value is NaN if it must not be quoted."""

    name: str
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Contrast:
    """One quantity at each level.

    Attributes:
        levels: From the least to the greatest if their names are amounts, and otherwise as given.
        ordered: Whether it makes sense to go from the first to the last, as it does for any two.
        p: Of the quantity's being the same at every level.
        shape: "rises" and "falls" take a clear change from the first level to the last. A "peak"
            or "trough" is a level between them that is clearly beyond both.
        ratio: Of two levels, the second over the first, with its 95% interval.
    """

    levels: list[Level]
    ordered: bool
    p: float
    shape: Shape
    ratio: tuple[float, float, float] | None = None

    @property
    def quoted(self) -> list[Level]:
        return [level for level in self.levels if not math.isnan(level.value)]

    @property
    def clear(self) -> bool:
        return self.shape not in ("untested", "unclear")


def amounts(names: Sequence[str]) -> list[float] | None:
    """The numbers in names such as "10 °C" and "20 °C". None unless all are in one unit."""
    found = [match for name in names if (match := _AMOUNT.fullmatch(name.strip()))]
    if len(found) < len(names) or len({match[2] for match in found}) > 1:
        return None
    return [float(match[1]) for match in found]


def of_parameter(names: Sequence[str], found: Differences, parameter: str) -> Contrast:
    """From the tests between groups, so that the two cannot disagree."""
    levels = [
        Level(name, *[math.nan] * 3)
        if parameter in fit.unsupported
        else Level(name, fit.values[parameter], *fit.interval[parameter])
        for name, fit in zip(names, found.fits, strict=True)
    ]
    pairs = [pair for pair in found.pairs if pair["parameter"] == parameter]
    apart = {(pair["first"], pair["second"]) for pair in pairs if pair["p_holm"] < 1 - LEVEL}
    ratio = None
    if len(names) == 2 and "ratio" in pairs[0]:
        value, (low, high) = pairs[0]["ratio"], pairs[0]["ratio_interval"]
        ratio = (value, low, high) if _order(names)[0] == 0 else (1 / value, 1 / high, 1 / low)
    return _contrast(levels, found.p[parameter], apart, ratio)


def of_means(names: Sequence[str], means: ArrayLike, errors: ArrayLike, df: ArrayLike) -> Contrast:
    """From independent means that cannot be negative, with their standard errors.

    P is from an F test of their spread, with both degrees of freedom matched to the unequal errors.
    Unlike Welch's ANOVA it divides by no one level's error, which two or three trials can make
    tiny. Pairs have Welch's tests.
    """
    from scipy.special import fdtrc, stdtr, stdtrit

    means, errors, df = (np.asarray(each, float) for each in (means, errors, df))
    first, second = np.triu_indices(len(names), 1)
    with np.errstate(all="ignore"):
        margins, variances = errors * stdtrit(df, (1 + LEVEL) / 2), errors**2
        total, shares = variances[first] + variances[second], variances**2 / df
        t = np.abs(means[first] - means[second]) / np.sqrt(total)
        pairs = 2 * stdtr(total**2 / (shares[first] + shares[second]), -t)
        centred = (np.eye(len(names)) - 1 / len(names)) * variances
        ratio = np.sum((means - means.mean()) ** 2) / np.trace(centred)
        between = np.trace(centred) ** 2 / np.trace(centred @ centred)
        p = float(fdtrc(between, variances.sum() ** 2 / shares.sum(), ratio))
    columns = means, np.maximum(means - margins, 0), means + margins
    levels = [Level(*row) for row in zip(names, *(c.tolist() for c in columns), strict=True)]
    ends = sorted(_order(names)[k] for k in (0, -1))  # a planned comparison, once P is low
    planned = (first == ends[0]) & (second == ends[1])
    clear = np.where(planned, pairs, holm(pairs)) < 1 - LEVEL
    apart = set(zip(first[clear].tolist(), second[clear].tolist(), strict=True))
    return _contrast(levels, p, apart)


def _order(names: Sequence[str]) -> list[int]:
    return np.argsort(amounts(names) or range(len(names)), kind="stable").tolist()


def _contrast(
    levels: Sequence[Level],
    p: float,
    apart: Collection[tuple[int, int]],
    ratio: tuple[float, float, float] | None = None,
) -> Contrast:
    names, values = [level.name for level in levels], np.array([level.value for level in levels])
    order, ordered = _order(names), len(levels) == 2 or amounts(names) is not None
    first, last = order[0], order[-1]

    def differ(one: int, *others: int) -> bool:
        return all((min(one, other), max(one, other)) in apart for other in others)

    shape: Shape = "differs"
    if math.isnan(p) or np.isfinite(values).sum() < 2:
        shape = "untested"
    elif p >= 1 - LEVEL:
        shape = "unclear"
    elif ordered and np.isfinite(values).all():
        if differ(int(values.argmax()), first, last):
            shape = "peak"
        elif differ(int(values.argmin()), first, last):
            shape = "trough"
        elif differ(first, last):
            shape = "rises" if values[last] > values[first] else "falls"
    quotable = np.isfinite(values).all()
    return Contrast([levels[k] for k in order], ordered, p, shape, ratio if quotable else None)
