"""A published claim, the rule that decides whether a result agrees with it, and the verdict."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from analysis import Fit

By = Literal["equations", "data", "agents"]
Verdict = Literal["agrees", "differs", "not run"]


@dataclass(frozen=True)
class Estimate:
    """A number, with its 95% interval unless it is exact."""

    value: float
    interval: tuple[float, float] | None = None

    @property
    def ends(self) -> tuple[float, float]:
        return self.interval or (self.value, self.value)

    def text(self, form: str) -> str:
        value, low, high = (shown(x, form) for x in (self.value, *self.ends))
        return f"{value} ({low} to {high})" if self.interval else value


def shown(number: float, form: str) -> str:
    """In a claim's own format, which follows the digits that the paper prints."""
    if math.isnan(number):
        return "undefined"
    return re.sub("^-", "−", format(number, form)) if math.isfinite(number) else "unbounded"


def fitted(fit: Fit, name: str) -> Estimate:
    return Estimate(fit.estimates[name], fit.interval[name])


def share_of(hits: int, total: int) -> Estimate:
    """With Clopper and Pearson's interval."""
    low, high = stats.binomtest(int(hits), int(total)).proportion_ci()
    return Estimate(hits / total, (low, high))


def of_means(function: Callable[..., Any], *samples: ArrayLike) -> Estimate:
    """A function of the means of independent samples, with a jackknife interval.

    A sample may have a column for each of several measures of the same trial.
    """
    arrays = [np.asarray(sample, float) for sample in samples]
    means = [array.mean(axis=0) for array in arrays]
    variance = 0.0
    for k, array in enumerate(arrays):
        n = len(array)
        left_out = (n * means[k] - array) / (n - 1)
        variance += (n - 1) * float(np.var(function(*means[:k], left_out.T, *means[k + 1 :])))
    half = stats.t.ppf(0.975, min(map(len, arrays)) - 1) * math.sqrt(variance)
    value = float(function(*means))
    return Estimate(value, (value - half, value + half))


@dataclass(frozen=True)
class Rule:
    """What an estimate must do to agree. It fails on one that is not a number.

    Attributes:
        limits: Two ends, or one limit. For "near", a target and the share by which it may miss.
        form: The number format of the limits.
        why: Where the limits come from.
    """

    kind: Literal["between", "near", "at least", "overlaps", "inside", "above", "below"]
    limits: tuple[float, ...]
    form: str = "g"
    why: str = ""

    def holds(self, found: Estimate) -> bool:
        (low, high), first, last = found.ends, self.limits[0], self.limits[-1]
        match self.kind:
            case "between":
                return first <= found.value <= last
            case "near":
                return abs(found.value / first - 1) <= last
            case "at least":
                return found.value >= first
            case "overlaps":
                return low <= last and high >= first
            case "inside":
                return first <= low and high <= last
            case "above":
                return low > first
            case "below":
                return high < first


def between(low: float, high: float, form: str = "g", why: str = "") -> Rule:
    return Rule("between", (low, high), form, why)


def near(target: float, share: float) -> Rule:
    return Rule("near", (target, share), ".0%")


def at_least(count: int) -> Rule:
    return Rule("at least", (count,))


def overlaps(low: float, high: float, form: str = "g") -> Rule:
    return Rule("overlaps", (low, high), form)


def inside(low: float, high: float, form: str = "g") -> Rule:
    return Rule("inside", (low, high), form)


def above(limit: float, form: str = "g") -> Rule:
    return Rule("above", (limit,), form)


def below(limit: float, form: str = "g") -> Rule:
    return Rule("below", (limit,), form)


@dataclass(frozen=True)
class Claim:
    """What a paper says, where, and how it will be judged.

    Attributes:
        published: The paper's value or words, or "" if only a figure or a table shows it.
        source: The figure, table, equation or section of the paper.
        measure: The result in words, with a field such as {:.0%} for the estimate. A bare {}
            gives three significant digits.
        cause: The likely cause, shown if the result differs.
        built_in: The agents were calibrated on this, or given it, so agreement is no prediction.
    """

    text: str
    published: str
    source: str
    rule: Rule
    measure: str = "{}"
    cause: str = ""
    built_in: bool = False

    def judge(self, by: By, found: Estimate | float) -> "Check":
        found = found if isinstance(found, Estimate) else Estimate(float(found))
        if self.rule.holds(found):
            return Check(self, by, found, "agrees")
        return Check(self, by, found, "differs", self.cause or "No cause is known.")

    def skip(self, by: By, reason: str) -> "Check":
        return Check(self, by, None, "not run", reason)


@dataclass(frozen=True)
class Check:
    """A claim as judged. `note` is the likely cause of a difference, or why it was not run."""

    claim: Claim
    by: By
    found: Estimate | None
    verdict: Verdict
    note: str = ""
