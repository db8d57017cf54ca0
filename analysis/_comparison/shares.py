"""Trials at one prey density, which show a share eaten and a clearance rate but no curve.

The clearance rate is the `a` of the linear form, so controls, growth, replacement and the number
of predators act as in any fit. The share is what that rate takes in a trial.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from analysis._comparison.arenas import common_arena
from analysis._comparison.fits import MOST_PAIRED, holm, welch_anova
from analysis._data.arena import Arena
from analysis._data.tables.trials import Trials
from analysis._estimators.estimates import LEVEL, Estimates

SAME_DENSITY = 1.15  # densities within this ratio are one, measured or miscounted
_FEWEST = 2  # trials in a group


class Estimate(NamedTuple):
    estimate: float
    low: float
    high: float


class Effort(NamedTuple):
    predators: float
    duration: float

    def share(self, clearance: float, replaced: bool) -> float:
        """Of the prey offered. With replacement it is the kills per prey, and may pass 1."""
        cleared = clearance * self.predators * self.duration
        return cleared if replaced else -math.expm1(-cleared)


@dataclass(frozen=True)
class GroupShare:
    group: Mapping[str, Any]
    n: int  # trials with predators
    offered: float
    effort: Effort  # the commonest, at which `share` applies
    share: Estimate
    clearance: Estimate
    se: float  # of the clearance rate; NaN at the edge of its range
    df: float
    arena: Arena | None = None


@dataclass(frozen=True)
class Shares:
    groups: list[GroupShare]
    effort: Effort  # at which the groups are compared
    p: float
    pairs: list[dict[str, Any]]  # a group is given by its place
    replaced: bool
    time_unit: str
    corrected_for: str | None  # "deaths" or "growth" in the controls
    clustered: bool  # whether rows share animals or cages
    warnings: list[str]
    arena: Arena | None = None  # in which the groups are compared, if their own differ

    @property
    def differ(self) -> bool:
        return self.p < 1 - LEVEL


def has_one_density(trials: Trials) -> bool:
    if trials.clusters and trials.clusters.steps:  # a cage that is watched passes through several
        trials = trials.clusters.steps
    offered = trials.density[trials.predators > 0]
    return bool(offered.size and offered.max() <= SAME_DENSITY * offered.min())


def find_shares(labels: Sequence[Mapping[str, Any]], fits: Sequence[Estimates]) -> Shares:
    """From each group's fit of the linear form."""
    every, first = [fit.trials for fit in fits], fits[0].trials
    inside = [f.informed_dispersion for f in fits if f.se["a"] > 0 and not f.scatter]
    dispersion = max(float(np.mean(inside)), 1.0) if inside else 1.0
    groups = [_group(label, fit, dispersion) for label, fit in zip(labels, fits, strict=True)]
    effort, arena = _commonest(every), common_arena(fits)
    tested = [
        _tested(g, effort._replace(duration=effort.duration * _size(g, arena)), first.replaced)
        for g in groups
    ]
    values, variances, df = np.array(tested).T
    known = np.isfinite(values) & (variances > 0)
    p = welch_anova(values[known], variances[known], df[known])
    places = list(combinations(range(len(groups)), 2)) if len(groups) <= MOST_PAIRED else []
    pairs = [
        {"first": i, "second": j} | _difference(values[[i, j]], variances[[i, j]], df[[i, j]])
        for i, j in places
    ]
    if not first.replaced:  # two shares differ by at most 1
        pairs = [
            pair | {"interval": tuple(np.clip(pair["interval"], -1, 1).tolist())} for pair in pairs
        ]
    adjusted = holm(np.array([pair["p"] for pair in pairs])).tolist()
    pairs = [pair | {"p_holm": each} for pair, each in zip(pairs, adjusted, strict=True)]
    controls = any((trials.predators == 0).any() for trials in every)
    cause = "growth" if first.growth else "deaths" if controls else None
    warnings = _warnings(groups, every, arena)
    return Shares(
        groups,
        effort,
        p,
        pairs,
        first.replaced,
        first.time_unit,
        cause,
        bool(first.clusters),
        warnings,
        arena,
    )


def _size(group: GroupShare, arena: Arena | None) -> float:
    """How many of that arena the group's own is."""
    return group.arena.size / arena.size if group.arena and arena else 1.0


def _commonest(every: Sequence[Trials]) -> Effort:
    cages: dict[Effort, float] = {}
    for trials in every:
        fed = trials.take(trials.predators > 0)
        efforts, which = np.unique([fed.predators, fed.duration], axis=1, return_inverse=True)
        for effort, count in zip(
            efforts.T.tolist(), np.bincount(which.ravel(), fed.repeats), strict=True
        ):
            cages[Effort(*effort)] = cages.get(Effort(*effort), 0) + count
    ordered = sorted(cages)
    most = [effort for effort in ordered if cages[effort] == max(cages.values())]
    return most[(len(most) - 1) // 2]


def _group(label: Mapping[str, Any], fit: Estimates, dispersion: float) -> GroupShare:
    trials = fit.trials
    fed = trials.take(trials.predators > 0)
    clearance, se, df = Estimate(fit.values["a"], *fit.interval["a"]), fit.se["a"], fed.size - 1.0
    none, all_ = not fed.eaten.any(), not fed.replaced and bool((fed.eaten == fed.offered).all())
    if (none or all_) and not trials.growth:
        # Such counts show no scatter, so Clopper and Pearson's limit takes the other groups'.
        prey = max(float(fed.repeats @ fed.offered) / dispersion, fed.size)
        exposure = np.average(fed.predators * fed.duration, weights=fed.repeats * fed.offered)
        hazard = -math.log((1 - LEVEL) / 2) / prey
        if none:
            clearance = Estimate(0.0, 0.0, hazard / exposure)
        else:
            controls = trials.take(trials.predators == 0)
            offered = float(controls.repeats @ controls.offered)
            deaths = float(controls.repeats @ controls.eaten) / max(offered, 1)
            least = max(-math.log(-math.expm1(-hazard)) + math.log(max(1 - deaths, 1e-9)), 0)
            clearance = Estimate(math.inf, least / exposure, math.inf)
        se = math.nan
    elif fit.curve and se > 0:
        df = float(fit.curve.covariance(["a"], [True])[1][0])
    if fed.size < _FEWEST:
        clearance, se = Estimate(clearance.estimate, math.nan, math.nan), math.nan
    effort = _commonest([trials])
    share = Estimate(*(effort.share(rate, trials.replaced) for rate in clearance))
    offered = float(np.average(fed.density, weights=fed.repeats))
    n = fit.n if trials.clusters and fed.size == trials.size else fed.size  # a cage counts once
    return GroupShare(label, n, offered, effort, share, clearance, se, df, trials.arena)


def _tested(group: GroupShare, effort: Effort, replaced: bool) -> tuple[float, float, float]:
    """The share at a common effort, its variance, and the degrees of freedom of that.

    Unlike the logarithm of the clearance rate, it is finite where none or all were eaten.
    """
    from scipy.special import stdtrit

    share, low, high = (effort.share(rate, replaced) for rate in group.clearance)
    if group.se > 0:
        error = group.se * effort.predators * effort.duration * (1 if replaced else 1 - share)
    else:
        error = (high - low) / stdtrit(group.df, (1 + LEVEL) / 2)
    return share, error**2, group.df


def _difference(values: Any, variances: Any, dfs: Any) -> dict[str, Any]:
    from scipy.special import stdtr, stdtrit

    gap = float(values[1] - values[0])
    if not (variances > 0).all():
        return {"difference": gap, "interval": (math.nan, math.nan), "p": math.nan}
    error, df = math.sqrt(variances.sum()), variances.sum() ** 2 / (variances**2 / dfs).sum()
    margin = float(stdtrit(df, (1 + LEVEL) / 2)) * error
    p = float(2 * stdtr(df, -abs(gap) / error))
    return {"difference": gap, "interval": (gap - margin, gap + margin), "p": p}


def _warnings(
    groups: Sequence[GroupShare], every: Sequence[Trials], arena: Arena | None
) -> list[str]:
    warnings = []
    densities = [group.offered / _size(group, arena) for group in groups]
    if max(densities) > SAME_DENSITY * min(densities):
        warnings.append(
            f"The groups had different {'densities' if arena else 'numbers'} of prey. A predator "
            "that must handle its prey clears less among more of them, so the groups may differ "
            "for that reason alone."
        )
    numbers = [set(t.predators[t.predators > 0]) for t in every]
    if any(len(each) > 1 for each in numbers):
        warnings.append(
            "The number of predators varied, and each was taken to clear as much in company as "
            "alone. To test that, name their column with `by`."
        )
    elif len(set().union(*numbers)) > 1:
        warnings.append(
            "The groups had different numbers of predators, and the clearance is per predator. "
            "Predators that hinder each other clear less in company."
        )
    if any(group.n < _FEWEST for group in groups):
        warnings.append("A group with one trial has no interval, and is left out of the test.")
    if any(math.isinf(group.clearance.estimate) for group in groups):
        warnings.append(
            "Where every prey was eaten, the clearance rate has only a lower limit. Run shorter "
            "trials, or offer more prey."
        )
    return warnings
