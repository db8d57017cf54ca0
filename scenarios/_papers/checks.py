"""A published claim, the rule that decides whether a result agrees with it, and the verdict."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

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

    def rounded(self, form: str) -> "Estimate":
        value, low, high = (
            float(format(x, form).replace(",", "").replace("%", "e-2")) if math.isfinite(x) else x
            for x in (self.value, *self.ends)
        )
        return Estimate(value, (low, high))

    def text(self, form: str) -> str:
        shown = [_shown(x, form) for x in (self.value, *self.ends)]
        return "{} ({} to {})".format(*shown) if self.interval else shown[0]


def _shown(number: float, form: str) -> str:
    if math.isnan(number):
        return "undefined"
    return format(number, form).replace("-", "−") if math.isfinite(number) else "unbounded"


def mean_of(values: ArrayLike) -> Estimate:
    sample = np.asarray(values, float)
    half = stats.t.ppf(0.975, len(sample) - 1) * sample.std(ddof=1) / math.sqrt(len(sample))
    return Estimate(sample.mean(), (sample.mean() - half, sample.mean() + half))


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
    """It sees the estimate alone, and fails on one that is not a number."""

    text: str
    holds: Callable[[Estimate], bool]


def _span(low: float, high: float, form: str) -> str:
    return f"{_shown(low, form)} to {_shown(high, form)}"


def between(low: float, high: float, form: str = "g", why: str = "") -> Rule:
    text = f"From {_span(low, high, form)}" + (f", {why}" if why else "")
    return Rule(text, lambda found: low <= found.value <= high)


def near(target: float, share: float) -> Rule:
    return Rule(f"Within {share:.0%}", lambda found: abs(found.value / target - 1) <= share)


def overlaps(low: float, high: float, form: str = "g") -> Rule:
    text = f"Interval overlaps {_span(low, high, form)}"
    return Rule(text, lambda found: found.ends[0] <= high and found.ends[1] >= low)


def inside(low: float, high: float, form: str = "g") -> Rule:
    text = f"Interval within {_span(low, high, form)}"
    return Rule(text, lambda found: low <= found.ends[0] and found.ends[1] <= high)


def above(limit: float, form: str = "g") -> Rule:
    return Rule(f"Above {limit:{form}}", lambda found: found.ends[0] > limit)


def below(limit: float, form: str = "g") -> Rule:
    return Rule(f"Below {limit:{form}}", lambda found: found.ends[1] < limit)


def at_least(count: int) -> Rule:
    return Rule(f"At least {count}", lambda found: found.value >= count)


@dataclass(frozen=True)
class Claim:
    """What a paper says, and how it will be judged.

    Attributes:
        measure: The result in words, with {} where the estimate goes.
        form: The estimate's number format.
        cause: The likely cause, shown if the result differs.
        built_in: The agents were calibrated on this, or given it, so agreement is no prediction.
    """

    text: str
    published: str
    rule: Rule
    measure: str = "{}"
    form: str = ".3g"
    cause: str = ""
    built_in: bool = False

    def judge(self, by: By, found: Estimate | float) -> "Check":
        found = found if isinstance(found, Estimate) else Estimate(float(found))
        verdict: Verdict = "agrees" if self.rule.holds(found) else "differs"
        note = (self.cause or "No cause is known.") if verdict == "differs" else ""
        return Check(self, by, self.measure.format(self._text(found)), found, verdict, note)

    def _text(self, found: Estimate) -> str:
        """With more digits if, as rounded, the result would seem to earn the other verdict."""
        form = self.form
        for _ in range(3):
            if self.rule.holds(found.rounded(form)) == self.rule.holds(found):
                break
            form = re.sub(r"(?<=\.)\d+", lambda digits: str(int(digits[0]) + 1), form)
        return found.text(form)

    def skip(self, by: By, reason: str) -> "Check":
        return Check(self, by, None, None, "not run", reason)


@dataclass(frozen=True)
class Check:
    claim: Claim
    by: By
    obtained: str | None
    found: Estimate | None
    verdict: Verdict
    note: str

    def to_dict(self) -> dict[str, Any]:
        return {
            "claim": self.claim.text,
            "by": self.by,
            "published": self.claim.published,
            "obtained": self.obtained,
            "estimate": self.found and self.found.value,
            "interval": self.found and self.found.interval,
            "rule": self.claim.rule.text,
            "verdict": self.verdict,
            "built_in": self.claim.built_in,
            "note": self.note,
        }
