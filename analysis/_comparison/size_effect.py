"""How the attack rate, in real units, changes with the size of the arena.

Kinetic theory says that it does not. Where it does, a rate from the laboratory does not hold in
the field.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from analysis._comparison.shares import Estimate
from analysis._data.arena import Arena
from analysis._estimators.estimates import LEVEL, Estimates
from analysis._models.problem import search_rates

UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class RateAt(NamedTuple):
    """An attack rate in real units. It is NaN if it must not be quoted."""

    arena: Arena
    rate: Estimate
    log_se: float = math.nan
    df: float = math.nan

    @classmethod
    def of(cls, arena: Arena, rate: float, se: float, df: float) -> "RateAt":
        """From a rate per arena and its standard error."""
        if not (rate > 0 and se > 0 and df > 0):
            return cls(arena, UNKNOWN)
        return cls(arena, _about(math.log(rate * arena.rate_factor), se / rate, df), se / rate, df)


@dataclass(frozen=True)
class SizeEffect:
    """From the first of `rates` to the last, which are the smallest and largest arenas with one.

    Attributes:
        ratio: Of the rate in the largest to that in the smallest, with its 95% interval.
        model: The form that was fitted, or "" if the rates were measured.
        pooled: Whether it comes of one fit to all sizes, with the rate as a power of the size.
        at_half: Whether the form is sigmoid, and the rates are those at half saturation.
    """

    rates: list[RateAt]
    ratio: Estimate
    model: str = ""
    group: Mapping[str, Any] = field(default_factory=dict)
    pooled: bool = False
    at_half: bool = False

    @property
    def exponent(self) -> Estimate:
        """Of the size: 0 in theory, and 1 if the rate per arena is the same at any size."""
        span = math.log(self.rates[-1].arena.size / self.rates[0].arena.size)
        with np.errstate(divide="ignore"):
            return Estimate(*(np.log(self.ratio) / span).tolist())

    @property
    def sign(self) -> int:
        """1 if the rate clearly rises with the size, −1 if it clearly falls, and otherwise 0."""
        return (self.ratio.low > 1) - (self.ratio.high < 1)

    @property
    def log_se(self) -> float:
        """Of the ratio, unless it is `pooled`."""
        return math.hypot(self.rates[0].log_se, self.rates[-1].log_se)


def between(rates: Sequence[RateAt], **about: Any) -> SizeEffect:
    """From independent rates in two or more sizes, by Welch's interval for their logarithms."""
    every = sorted(rates, key=lambda each: each.arena.size)
    known = [each for each in every if each.log_se > 0]
    if len({each.arena.size for each in known}) < 2:
        return SizeEffect(every, UNKNOWN, **about)
    first, last = known[0], known[-1]
    variance = first.log_se**2 + last.log_se**2
    df = variance**2 / (first.log_se**4 / first.df + last.log_se**4 / last.df)
    gap = math.log(last.rate.estimate / first.rate.estimate)
    return SizeEffect(known, _about(gap, math.sqrt(variance), df), **about)


def fitted_rate(fit: Estimates) -> RateAt:
    """The search rate of a fit to arenas of one size."""
    from scipy.special import stdtrit

    arena, found = fit.form.arena, fit.derived.get("search_rate")
    assert arena is not None
    if not found or found["unsupported"] or not fit.curve:
        return RateAt(arena, UNKNOWN)
    rate = Estimate(found["estimate"], *found["interval"])
    if search_rates(fit.form):
        variance, df = fit.curve.covariance(["a"], [True])
        return RateAt(arena, rate, math.sqrt(variance[0, 0]), float(df[0]))
    spare = fit.trials.size - fit.size
    margin = math.log(rate.high / rate.low) / 2
    return RateAt(arena, rate, margin / float(stdtrit(spare, (1 + LEVEL) / 2)), spare)


def of_power(fit: Estimates, name: str, **about: Any) -> SizeEffect:
    """From a fit whose parameter `name` is the exponent of the size in its attack rate."""
    arena = fit.form.arena
    assert arena is not None
    sizes = fit.trials.covariates[arena.column][fit.trials.predators > 0]
    ends = [RateAt(arena.among(np.array([s])), UNKNOWN) for s in (sizes.min(), sizes.max())]
    ratio = UNKNOWN
    if name not in fit.unsupported and np.isfinite(fit.interval[name]).all():
        logs = np.log(sizes.max() / sizes.min()) * np.array([fit.values[name], *fit.interval[name]])
        ratio = Estimate(*np.exp(np.minimum(logs, 700)).tolist())
    return SizeEffect(ends, ratio, pooled=True, **about)


def _about(log: float, se: float, df: float) -> Estimate:
    from scipy.special import stdtrit

    margin = min(se * float(stdtrit(df, (1 + LEVEL) / 2)), 300)
    return Estimate(math.exp(log), math.exp(log - margin), math.exp(log + margin))
