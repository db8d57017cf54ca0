"""Fits compared: forms in order of their support, and groups by tests of their parameters."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.trials import Trials
from analysis._estimators.estimates import FEWEST_SPARE, LEVEL, Estimates, Kind, aicc
from analysis._estimators.individual import SPREADS
from analysis._models.catalogue import FORMS, distinguishable

CLOSE = 6  # the true form is often 2 behind the first, and seldom as far as this
_Key = TypeVar("_Key")
MOST_PAIRED = 30  # groups
# An estimate that is unsupported for one of these reasons still has a sound standard error.
_TESTABLE = (Kind.NO_PLATEAU, Kind.NEAR_ZERO, Kind.WIDE)


@dataclass(frozen=True)
class Ranks:
    """`Ranking` describes the fields that it shares."""

    criterion: str
    dispersion: float
    order: list[int]  # the places of the fits, best first
    entries: list[dict[str, float]]  # in that order
    close: int  # how many after the best the data do not tell from it
    raised: bool  # whether the dispersion is its floor
    too_few: bool  # whether the trials are too few to rank, so that type II just stands first


def candidates(trials: Trials, scaled: Collection[str], fixed: Collection[str]) -> list[str]:
    """The distinguishable forms that have every parameter to be scaled or fixed."""
    ranked = {name for form in FORMS.values() if form.requires for name in form.names}
    wanted = {*fixed, *scaled} & ranked
    own = {name: set(FORMS[name].names) for name in distinguishable(trials)}
    return [n for n in own if wanted <= own[n] and own[n].difference(fixed)] or list(own)


def rank(fits: Sequence[Estimates]) -> Ranks:
    least = min((d for fit in fits if (d := fit.informed_dispersion) > 0), default=math.nan)
    quasi = least > 1e-8 and not any(fit.scatter for fit in fits)
    spare = min(fit.trials.size - fit.size for fit in fits)
    # A few counts can lie near a curve by luck. The floor is what two more of ordinary scatter
    # would give, if all the others lay on the curve.
    floor = 2 / (max(spare, 0) + 2)
    raised, least = quasi and least < floor, max(least, floor)
    scores = [aicc(f.loglik / least, f.size + 1, f.n) if quasi else f.aicc for f in fits]
    # Rounding lets the order given break a tie, whatever the last digits are.
    order = np.argsort(np.round(scores, 5), kind="stable").tolist()
    if too_few := len(fits) > 1 and spare < FEWEST_SPARE:
        scores = [math.nan] * len(fits)
        order = sorted(range(len(fits)), key=lambda i: not fits[i].form.type_ii)
    deltas = np.maximum(np.array(scores)[order] - scores[order[0]], 0)
    weights = np.exp(-deltas / 2) / (np.nansum(np.exp(-deltas / 2)) or np.nan)
    entries = [
        {"k": fits[i].size + quasi, "loglik": fits[i].loglik, "aicc": fits[i].aicc}
        | {"score": float(scores[i]), "delta": float(delta), "weight": float(weight)}
        for i, delta, weight in zip(order, deltas, weights, strict=True)
    ]
    criterion, dispersion = ("QAICc", least) if quasi else ("AICc", math.nan)
    close = int((deltas[1:] < CLOSE).sum())
    return Ranks(criterion, dispersion, order, entries, close, raised, too_few)


def type_of(fit: Estimates) -> str | None:
    """The type of a fitted curve. None if its form could be of any, as a user's own could."""
    form, values = fit.form, {**fit.form.fixed, **fit.values}
    meanings = {p.meaning for p in form.parameters}
    if fit.curve is None or "d" in values:
        return None
    if not form.disc:
        return "I" if "attack rate" in meanings and "h" not in values else None
    if "q" in values:
        return "III" if values["q"] > 0 else "II"
    if "attack coefficient" in meanings:
        return "II" if values.get("c") == math.inf else "III"
    return "II" if "attack rate" in meanings or form.type_ii else None


def at_odds(verdict: str, fits: Sequence[Estimates], ranks: Ranks) -> bool:
    """Whether the form that ranks first is of another type than the verdict. Best first.

    An open verdict is at odds only with a ranking that leaves no doubt of type III.
    """
    types = [type_of(fit) for fit in fits[: 1 + ranks.close]]
    if len(fits) < 2 or math.isnan(ranks.entries[0]["score"]) or types[0] is None:
        return False
    return set(types) == {"III"} if verdict == "undetermined" else types[0] != verdict


def best_overall(deltas: Mapping[_Key, Sequence[float]]) -> _Key:
    """The model that lacks a rank in the fewest groups, and is least behind in the others."""
    return min(deltas, key=lambda key: (np.isnan(deltas[key]).sum(), np.nansum(deltas[key])))


@dataclass(frozen=True)
class Differences:
    """`GroupTest` describes `p` and the entries of `pairs`. Here a group is given by its place."""

    p: dict[str, float]
    pairs: list[dict[str, Any]]
    untested: dict[str, list[int]]  # by parameter, the groups that were left out
    fits: Sequence[Estimates]  # as they were compared

    def differ(self, name: str) -> bool:
        return self.p[name] < 1 - LEVEL


class _Moments(NamedTuple):
    values: Floats
    covariance: Floats
    df: Floats


class _Summary(NamedTuple):
    """One group's estimates on the scale of the tests. Those that cannot be tested are NaN."""

    fit: Estimates
    values: Floats
    covariance: Floats
    df: Floats


def compare_groups(fits: Sequence[Estimates]) -> Differences:
    shared = [p for p in fits[0].form.parameters if all(p.name in fit.values for fit in fits)]
    names, logged = [p.name for p in shared], [p.axis.logarithmic for p in shared]
    groups = [_summary(fit, names, logged, _TESTABLE) for fit in fits]
    p = {name: _johansen(groups, [i]) for i, name in enumerate(names)}
    # The joint test compares the curves, wherever their coefficients apply.
    whole = [_summary(fit, names, logged, (*_TESTABLE, Kind.EXTRAPOLATED)) for fit in fits]
    # CVs describe the scatter about a curve, and are often at zero, where they have no error.
    of_curve = [i for i, name in enumerate(names) if name not in SPREADS]
    p["all"] = _johansen(whole, of_curve or list(range(len(names))))
    places = list(combinations(range(len(fits)), 2)) if len(fits) <= MOST_PAIRED else []
    pairs, untested = [], {}
    for i, name in enumerate(names):
        found = [
            {"first": one, "second": other, "parameter": name}
            | _welch(groups[one], groups[other], i, name, logged[i])
            for one, other in places
        ]
        adjusted = holm(np.array([entry["p"] for entry in found])).tolist()
        pairs += [entry | {"p_holm": each} for entry, each in zip(found, adjusted, strict=True)]
        untested[name] = [k for k, group in enumerate(groups) if np.isnan(group.values[i])]
    return Differences(p, pairs, untested, fits)


def _summary(
    fit: Estimates, names: list[str], logged: list[bool], testable: Collection[Kind]
) -> _Summary:
    values = np.full(len(names), np.nan)
    if fit.curve is None:
        return _Summary(fit, values, np.diag(values), values)
    unsound = {name for d in fit.diagnostics if d.kind not in testable for name in d.parameters}
    for i, name in enumerate(names):
        if fit.se[name] > 0 and name not in unsound:
            values[i] = math.log(fit.values[name]) if logged[i] else fit.values[name]
    return _Summary(fit, values, *fit.curve.covariance(names, logged))


def _welch(first: _Summary, second: _Summary, i: int, name: str, logged: bool) -> dict[str, Any]:
    from scipy.special import stdtr, stdtrit

    gap = second.values[i] - first.values[i]
    if np.isnan(gap):
        blank = dict.fromkeys(("difference", "se", "nominal_se", "p"), math.nan)
        return blank | {"interval": (math.nan, math.nan)}
    variances = np.array([first.covariance[i, i], second.covariance[i, i]])
    df = 1 / ((variances / variances.sum()) ** 2 / [first.df[i], second.df[i]]).sum()
    sides, error = np.array([-1, 1]) * stdtrit(df, (1 + LEVEL) / 2), np.sqrt(variances.sum())
    difference = second.fit.values[name] - first.fit.values[name]
    se = math.hypot(first.fit.se[name], second.fit.se[name])
    entry = {
        "difference": difference,
        "se": se,
        "nominal_se": math.hypot(first.fit.nominal_se[name], second.fit.nominal_se[name]),
        "interval": tuple((difference + sides * se).tolist()),
        "p": float(2 * stdtr(df, -abs(gap) / error)),
    }
    if logged:
        ends = np.exp(np.minimum(gap + sides * error, 700))
        entry |= {"ratio": math.exp(gap), "ratio_interval": tuple(ends.tolist())}
    return entry


def _johansen(groups: Sequence[_Summary | _Moments], which: list[int]) -> float:
    """Johansen's (1980) test of equal means. For one parameter it is Welch's ANOVA."""
    from scipy.special import fdtrc

    groups = [group for group in groups if np.isfinite(group.values[which]).all()]
    if len(groups) < 2:
        return math.nan
    unit = np.sqrt(np.diag(groups[0].covariance)[which])
    values = np.array([group.values[which] for group in groups]) / unit
    covariances = np.array([group.covariance[np.ix_(which, which)] for group in groups])
    weights = np.linalg.pinv(covariances / np.outer(unit, unit))
    pooled = np.linalg.pinv(weights.sum(axis=0))
    gaps = values - pooled @ np.einsum("gij,gj->i", weights, values)
    statistic = np.einsum("gi,gij,gj->", gaps, weights, gaps)
    rest = np.eye(len(which)) - pooled @ weights
    traces = np.einsum("gij,gji->g", rest, rest) + np.einsum("gii->g", rest) ** 2
    correction = traces @ [np.mean(1 / group.df[which]) for group in groups] / 2
    q = len(which) * (len(groups) - 1)
    scale = q + 2 * correction - 6 * correction / (q + 2)
    return float(fdtrc(q, q * (q + 2) / (3 * correction), max(statistic, 0) / scale))


def welch_anova(values: Floats, variances: Floats, df: Floats) -> float:
    """The P-value of the same mean behind independent estimates."""
    columns = zip(values[:, None], variances[:, None, None], df[:, None], strict=True)
    return _johansen([_Moments(*column) for column in columns], [0])


def holm(p: Floats) -> Floats:
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = p.copy()
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(order.size, 0, -1)), 1)
    return adjusted
