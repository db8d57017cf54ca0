"""A published claim, the rule that decides whether a result agrees with it, and the verdict."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from analysis import Fit

By = Literal["equations", "data", "agents"]
Verdict = Literal["agrees", "differs", "inconclusive", "not run"]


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
    if math.isinf(number):
        return "unbounded"
    return re.sub("^-", "−", re.sub(r"^[-+](?=0%$)", "", format(number, form)))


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


def count_of(cases: Iterable[tuple["Rule", Estimate]]) -> Estimate:
    """How many estimates meet their rules, from those that surely do to those that may."""
    judged = [(rule.verdict(Estimate(found.value)), rule.verdict(found)) for rule, found in cases]
    sure = sum(whole == "agrees" for _, whole in judged)
    possible = sum(whole != "differs" for _, whole in judged)
    count = sum(point == "agrees" for point, _ in judged)
    return Estimate(count, (sure, possible) if sure < possible else None)


ASSUMED = "an assumed limit"


@dataclass(frozen=True)
class Rule:
    """The values that agree with a claim.

    Attributes:
        limits: Two ends, or one limit. For "near", a target and the share by which it may miss.
        form: The number format of the limits.
        why: Where the limits come from.
    """

    kind: Literal["between", "near", "at least", "at most", "above", "below"]
    limits: tuple[float, ...]
    form: str = "g"
    why: str = ""

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value that agree."""
        first, last = self.limits[0], self.limits[-1]
        match self.kind:
            case "between":
                return first, last
            case "near":
                return first - abs(first) * last, first + abs(first) * last
            case "at least":
                return first, math.inf
            case "at most":
                return -math.inf, first
            case "above":
                return math.nextafter(first, math.inf), math.inf
            case "below":
                return -math.inf, math.nextafter(first, -math.inf)

    def verdict(self, found: Estimate) -> Verdict:
        """By the whole interval, so that more replicates settle a verdict and do not turn it."""
        (low, high), (least, greatest) = found.ends, self.ends
        if least <= low and high <= greatest:
            return "agrees"
        return "differs" if high < least or low > greatest else "inconclusive"


def between(low: float, high: float, form: str = "g", why: str = "") -> Rule:
    return Rule("between", (low, high), form, why)


def as_printed(value: float, last_digit: float, form: str = "g") -> Rule:
    return between(value - last_digit / 2, value + last_digit / 2, form, "the printed digits")


def near(target: float, share: float) -> Rule:
    return Rule("near", (target, share), ".0%", ASSUMED)


def at_least(count: float, why: str = "") -> Rule:
    return Rule("at least", (count,), why=why)


def at_most(limit: float, form: str = "g") -> Rule:
    return Rule("at most", (limit,), form)


def above(limit: float, form: str = "g", why: str = "") -> Rule:
    return Rule("above", (limit,), form, why)


def below(limit: float, form: str = "g", why: str = "") -> Rule:
    return Rule("below", (limit,), form, why)


@dataclass(frozen=True)
class Claim:
    """What a paper says, where, and how it will be judged.

    Attributes:
        published: The paper's value or words, or "" if only a figure or a table shows it.
        source: The figure, table, equation or section of the paper.
        measure: The result in words, with a field such as {:.0%} for the estimate. A bare {}
            gives three significant digits.
        cause: The likely cause, shown if the result differs.
        doubt: Why the evidence does not decide, shown if it is inconclusive.
        built_in: The agents were calibrated on this, or given it, so agreement is no prediction.
        changed: The rule or its statistic was set or changed with the result known.
    """

    text: str
    published: str
    source: str
    rule: Rule
    measure: str = "{}"
    cause: str = ""
    doubt: str = "The interval spans a limit of the rule."
    built_in: bool = False
    changed: bool = False

    def judge(self, by: By, found: Estimate | float, decisive: bool = True) -> "Check":
        """Not `decisive` if the verdict turns on the seed, or on what the paper leaves open."""
        found = found if isinstance(found, Estimate) else Estimate(float(found))
        verdict = self.rule.verdict(found) if decisive else "inconclusive"
        notes = {"differs": self.cause or "No cause is known.", "inconclusive": self.doubt}
        return Check(self, by, found, verdict, notes.get(verdict, ""))

    def skip(self, by: By, reason: str) -> "Check":
        return Check(self, by, None, "not run", reason)


@dataclass(frozen=True)
class Check:
    """A claim as judged. `note` is the likely cause of a difference, or why there is no answer."""

    claim: Claim
    by: By
    found: Estimate | None
    verdict: Verdict
    note: str = ""
