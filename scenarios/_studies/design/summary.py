"""Bias, spread, coverage and power, over all the experiments of one design."""

import functools
import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis import Fit, GroupTest
from analysis.internal import FORMS

from .experiments import FAILED, FOUND, OPPOSITE, Repeats
from .plan import DIFFERENCE, EXPONENTS
from .truth import mechanistic, predators_differ

THEORY, LARGE = "theory", "large run"
UNITLESS = ("m", "q")  # exponents, whose errors count as they are and not as shares of the truth

_SHORT = 0.1  # h as a share of the trial, at which Rogers' h is about 5% too low


class Score(NamedTuple):
    value: float
    se: float


@dataclass(frozen=True)
class Summary:
    repeats: Repeats

    @functools.cached_property
    def large_fits(self) -> list[Fit | None]:
        repeats = self.repeats
        return [repeats.large_fit(k, repeats.analysis.model) for k in range(len(repeats.curves))]

    @functools.cached_property
    def parameters(self) -> dict[str, dict[str, dict[str, Any]]]:
        """By curve and then parameter, as in the JSON."""
        analysis, found = self.repeats.analysis, {}
        for curve, large in zip(self.repeats.curves, self.large_fits, strict=True):
            theory, differ = mechanistic(curve, analysis), predators_differ(curve, analysis)
            found[curve.label] = {
                p.name: {"meaning": p.meaning, "unit": p.unit.replace("{time}", "h")}
                | _truth(theory[p.name], differ, large, p.name)
                for p in FORMS[analysis.model].parameters
            }
            for name, entry in found[curve.label].items():
                entry |= _describe(self.rows(curve.label, name), name, entry)
        return found

    def rows(self, curve: str, parameter: str) -> pd.DataFrame:
        table = self.repeats.estimates
        return table[(table["curve"] == curve) & (table["parameter"] == parameter)]

    @functools.cached_property
    def power(self) -> dict[tuple[str, str], dict[str, Any]]:
        """By curve and test. A test that could not be made found nothing."""
        found = {}
        for key, rows in self.repeats.tests.groupby(["curve", "test"], sort=False):
            outcomes, n = Counter(rows["outcome"]), len(rows)
            power = (outcomes[FOUND] + outcomes[OPPOSITE]) / n
            found[key] = {
                "power": power,
                "power_se": _share_se(power, n),
                "opposite": outcomes[OPPOSITE] / n,
                "failed": outcomes[FAILED],
            }
        return found

    @functools.cached_property
    def effects(self) -> dict[tuple[str, str], dict[str, float]]:
        """What each test is looking for, as the large run shows it."""
        repeats, found = self.repeats, {}
        for test in (test for test in repeats.analysis.tests if test in EXPONENTS):
            name, model = EXPONENTS[test][0], repeats.analysis.model_with(test)
            for k, curve in enumerate(repeats.curves):
                own = model == repeats.analysis.model
                fit = self.large_fits[k] if own else repeats.large_fit(k, model)
                known = fit is not None and name not in fit.unsupported
                effect = (fit.estimates[name], fit.se[name]) if fit and known else [math.nan] * 2
                found[curve.label, test] = dict(zip(("effect", "effect_se"), effect, strict=True))
        fits = [fit for fit in self.large_fits if fit is not None]
        if DIFFERENCE in repeats.analysis.tests and len(fits) == len(repeats.curves):
            for name, p in GroupTest(fits).p.items():
                test = DIFFERENCE if name == "all" else f"{DIFFERENCE}-{name}"
                found["", test] = {"large_run_p": p}
        return found

    def error(self, goal: str = "estimates") -> Score:
        """The root mean square of the relative errors. Each counts as 100% at most.

        So does a failed fit, which keeps a design from looking good by failing often.
        """
        names = self.repeats.analysis.parameters
        wanted = [goal] if goal in names else [n for n in names if n in ("a", "b", "h", *UNITLESS)]
        squares = np.mean(
            [
                _errors(self.rows(curve, name), name, entries[name]["truth"]) ** 2
                for curve, entries in self.parameters.items()
                for name in wanted
            ],
            axis=0,
        )
        root = math.sqrt(squares.mean())
        return Score(root, squares.std() / math.sqrt(squares.size) / (2 * root) if root else 0.0)

    def found(self, test: str) -> Score:
        """The share of tests that found the effect in the direction that is sought."""
        table = self.repeats.tests
        hits = table.loc[table["test"] == test, "outcome"] == FOUND
        return Score(float(hits.mean()), _share_se(hits.mean(), len(hits)))

    @property
    def hides_bias(self) -> bool:
        """Whether the trials are short enough to bias h, with no theory to show it."""
        return any(
            entries["h"]["truth_from"] == LARGE
            and entries["h"]["truth"] > _SHORT * min(cage.duration for cage in curve.cages)
            for curve in self.repeats.curves
            if "h" in (entries := self.parameters[curve.label])
        )

    @property
    def experiments(self) -> int:
        return int(self.repeats.estimates["experiment"].nunique())

    @property
    def failed(self) -> int:
        """The experiments in which some estimate could not be quoted."""
        table = self.repeats.estimates
        return int(table.loc[table["problem"] != "", "experiment"].nunique())

    @property
    def lost_trials(self) -> int:
        return int(sum(np.isnan(kills).sum() for kills in self.repeats.kills))

    @property
    def large_run_cages(self) -> int:
        return int(sum(kills.size for kills in self.repeats.kills))


def _truth(theory: float, differ: bool, large: Fit | None, name: str) -> dict[str, Any]:
    fitted = large.estimates[name] if large else math.nan
    fitted = fitted if math.isfinite(fitted) else math.nan
    known = math.isfinite(theory) and not differ
    return {
        "truth": theory if known else fitted,
        "truth_from": THEORY if known else LARGE,
        "theory": theory,
        "large_run": fitted,
        "large_run_se": large.se[name] if large else math.nan,
        "large_run_problem": large.unsupported.get(name) if large else "the fit failed",
    }


def _describe(rows: pd.DataFrame, name: str, known: dict[str, Any]) -> dict[str, Any]:
    """Quantiles take in every estimate, even a doubted or infinite one."""
    truth, values = known["truth"], rows["estimate"].dropna().to_numpy()
    low, median, high = _quantiles(values, (0.05, 0.5, 0.95))
    finite = values.size > 1 and np.isfinite(values).all()
    relative = name not in UNITLESS and truth > 0
    coverage = _coverage(rows, truth)
    problems = Counter(problem for problem in rows["problem"] if problem)
    return {
        "median": median,
        "mean": values.mean() if finite else math.nan,
        "bias": median - truth,
        "relative_bias": median / truth - 1 if relative else math.nan,
        "sd": values.std(ddof=1) if finite else math.nan,
        "middle_90": (low, high),
        "coverage": coverage,
        "coverage_se": _share_se(coverage, len(rows)),
        "coverage_of_large_run": _coverage(rows, known["large_run"]),
        "failed": problems.total(),
        "failures": dict(problems.most_common()),
    }


def _quantiles(values: Any, shares: tuple[float, ...]) -> list[float]:
    if not values.size:
        return [math.nan] * len(shares)
    # Interpolating towards an infinite estimate would give NaN.
    method: Any = "linear" if np.isfinite(values).all() else "inverted_cdf"
    return np.quantile(values, shares, method=method).tolist()


def _coverage(rows: pd.DataFrame, truth: float) -> float:
    """An experiment with no interval is a miss."""
    covers = (rows["low"] <= truth) & (truth <= rows["high"])
    return math.nan if math.isnan(truth) else float(covers.mean())


def _errors(rows: pd.DataFrame, name: str, truth: float) -> Any:
    scale = 1.0 if name in UNITLESS else truth
    if not scale > 0:
        return np.ones(len(rows))
    errors = np.fmin(np.abs(rows["estimate"].to_numpy() - truth) / scale, 1.0)
    return np.where(rows["problem"] == "", errors, 1.0)


def _share_se(share: float, n: int) -> float:
    """With two of each outcome added (Agresti and Coull 1998), so that 0 or 100% is not sure."""
    share = (share * n + 2) / (n + 4)
    return math.sqrt(share * (1 - share) / (n + 4))
