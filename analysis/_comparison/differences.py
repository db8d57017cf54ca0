"""Tests of whether groups of trials share their parameters."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from analysis._api.fitting import Model, Recipe
from analysis._arrays import Floats
from analysis._data.tables.trials import ColumnArguments, split
from analysis._display.notebook import Shown
from analysis._display.numbers import figures, span
from analysis._display.text import aligned, attributes, chance, closing, evidence
from analysis._errors import DataError, some_of
from analysis._estimators.sandwich import LEVEL
from analysis._models.scaling import Scalings
from analysis._reports.result import Fit

_MOST_PAIRED = 30  # groups
# An estimate that is doubted for one of these reasons still has a sound standard error.
_TESTABLE = (None, "plateau not reached", "cannot be told from zero")


def group_test(
    table: pd.DataFrame,
    model: Model,
    by: str | Sequence[str],
    *,
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Scalings | None = None,
    fixed: Mapping[str, float] | None = None,
    **columns: Unpack[ColumnArguments],
) -> "GroupTest":
    """Fit each group that the columns `by` make, and test for differences in the parameters.

    The other arguments are those of `fit`.
    """
    recipe = Recipe.of(likelihood, background, scaling, fixed)
    groups = split(table, recipe.read(table, columns), by)
    if len(groups) < 2:
        raise DataError("`by` makes only one group, so there is nothing to compare. Name another.")
    return GroupTest([recipe.fit(trials, model, label) for label, trials in groups])


class _Summary(NamedTuple):
    """One group's estimates on the scale of the tests. Those that cannot be tested are NaN."""

    values: Floats
    covariance: Floats
    df: Floats

    @classmethod
    def of(
        cls, fit: Fit, names: list[str], logged: list[bool], jointly: bool = False
    ) -> "_Summary":
        values, solution = np.full(len(names), np.nan), fit._solution
        if solution is None:
            return cls(values, np.diag(values), values)
        places = [fit._form.names.index(name) for name in names]
        for i, name in enumerate(names):
            reason = fit.unsupported.get(name)
            # The joint test compares the curves, wherever their coefficients apply.
            sound = reason in _TESTABLE or (jointly and str(reason).startswith("extrapolated"))
            if fit.se[name] > 0 and sound:
                values[i] = math.log(fit.estimates[name]) if logged[i] else fit.estimates[name]
        slopes = np.where(logged, 1, solution.problem.slopes(solution.point)[places])
        gradients = np.eye(solution.point.size)[:, places] * slopes
        covariance = gradients.T @ solution.sandwich.covariance @ gradients
        return cls(values, covariance, solution.sandwich.spread(gradients).df)


class GroupTest(Shown):
    """The result of `group_test`.

    Attributes:
        model, fits: The model's name, and its fit to each group.
        p: By parameter, the P-value of its being the same in every group. Under "all", jointly.
        differences: For each pair of groups and each parameter, `difference` (second less first),
            `se`, `nominal_se`, `interval`, `p`, and `p_holm`, which allows for the number of
            pairs. An attack rate is tested by its logarithm, so it also has a `ratio` and a
            `ratio_interval`.
        warnings: Which estimates could not be tested.
    """

    def __init__(self, fits: list[Fit]) -> None:
        self.fits, self.model = fits, fits[0].model
        shared = [p for p in fits[0]._form.parameters if all(p.name in f.estimates for f in fits)]
        names, logged = [p.name for p in shared], [p.axis.logarithmic for p in shared]
        self._groups = [_Summary.of(fit, names, logged) for fit in fits]
        self.p = {name: _johansen(self._groups, [i]) for i, name in enumerate(names)}
        whole = [_Summary.of(fit, names, logged, jointly=True) for fit in fits]
        self.p["all"] = _johansen(whole, list(range(len(names))))
        self.warnings: list[str] = []
        self.differences: list[dict[str, Any]] = []
        pairs = list(combinations(range(len(fits)), 2)) if len(fits) <= _MOST_PAIRED else []
        if not pairs:
            self.warnings.append(f"With over {_MOST_PAIRED} groups, pairs are not compared.")
        for i, name in enumerate(names):
            found = [self._difference(one, other, i, name, logged[i]) for one, other in pairs]
            for entry, p in zip(found, holm(np.array([e["p"] for e in found])), strict=True):
                self.differences.append(entry | {"p_holm": float(p)})
            lost = [
                f"{_label(fit.group)} ({fit.unsupported.get(name, 'no standard error')})"
                for fit, group in zip(fits, self._groups, strict=True)
                if np.isnan(group.values[i])
            ]
            if lost:
                self.warnings.append(
                    f"The tests of {name} leave out {some_of(lost)}. Compare the intervals of the "
                    "fits there."
                )

    def _difference(self, one: int, other: int, i: int, name: str, logged: bool) -> dict[str, Any]:
        from scipy.special import stdtr, stdtrit

        first, second = self.fits[one], self.fits[other]
        groups = self._groups[one], self._groups[other]
        entry: dict[str, Any] = {"first": first.group, "second": second.group, "parameter": name}
        gap = groups[1].values[i] - groups[0].values[i]
        if np.isnan(gap):
            blank = dict.fromkeys(("difference", "se", "nominal_se", "p"), math.nan)
            return entry | blank | {"interval": (math.nan, math.nan)}
        variances = np.array([group.covariance[i, i] for group in groups])
        df = 1 / ((variances / variances.sum()) ** 2 / [group.df[i] for group in groups]).sum()
        sides, error = np.array([-1, 1]) * stdtrit(df, (1 + LEVEL) / 2), np.sqrt(variances.sum())
        difference = second.estimates[name] - first.estimates[name]
        se = math.hypot(first.se[name], second.se[name])
        entry |= {
            "difference": difference,
            "se": se,
            "nominal_se": math.hypot(first.nominal_se[name], second.nominal_se[name]),
            "interval": tuple((difference + sides * se).tolist()),
            "p": float(2 * stdtr(df, -abs(gap) / error)),
        }
        if logged:
            ends = np.exp(np.minimum(gap + sides * error, 700))
            entry |= {"ratio": math.exp(gap), "ratio_interval": tuple(ends.tolist())}
        return entry

    def rows(self) -> list[dict[str, str]]:
        """Each pair of groups and parameter, ready to print."""
        return [
            {
                "groups": f"{_label(entry['second'])} less {_label(entry['first'])}",
                "parameter": entry["parameter"],
                "difference": figures(entry["difference"]),
                "SE": figures(entry["se"]),
                "95% interval": f"ratio {span(*entry['ratio_interval'])}"
                if "ratio" in entry
                else span(*entry["interval"]),
                "P (Holm)" if len(self.fits) > 2 else "P": chance(entry["p_holm"]),
            }
            for entry in self.differences
        ]

    def explain(self) -> list[str]:
        """The verdict on each parameter, in plain words."""
        sentences = []
        for name, p in self.p.items():
            what = "the parameters taken together" if name == "all" else name
            if math.isnan(p):
                sentences.append(f"The data allow no test of {what}.")
            else:
                verdict = "differ" if p < 1 - LEVEL else "show no clear difference"
                sentences.append(f"The groups {verdict} in {what} ({evidence(p)}).")
        return sentences

    def method(self) -> str:
        """Sentences for a methods paragraph."""
        return (
            "Groups were fitted separately, and compared by Welch's tests (Johansen's for all "
            "parameters jointly) with each group's sandwich variance. Attack rates were compared "
            "on the log scale."
            + " P-values of pairs were adjusted by Holm's method."
            * (len(self.fits) > 2)
        )

    def to_dict(self) -> dict[str, Any]:
        """The tests as strict JSON values, without the fits."""
        return attributes(self, "model p differences warnings")

    def _lines(self) -> list[str]:
        lines = [f"Differences between groups, {self.model}", *aligned(self.rows())]
        return lines + self.explain() + closing([], self.warnings)


def _johansen(groups: list[_Summary], which: list[int]) -> float:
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
    doubt = traces @ [np.mean(1 / group.df[which]) for group in groups] / 2
    q = len(which) * (len(groups) - 1)
    scale = q + 2 * doubt - 6 * doubt / (q + 2)
    return float(fdtrc(q, q * (q + 2) / (3 * doubt), max(statistic, 0) / scale))


def holm(p: Floats) -> Floats:
    order = np.argsort(p)[: np.isfinite(p).sum()]
    adjusted = p.copy()
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(order.size, 0, -1)), 1)
    return adjusted


def _label(group: Mapping[str, Any]) -> str:
    return "/".join(str(value) for value in group.values())
