"""Bias, spread, coverage and power over all the experiments of one design, and what they mean."""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from analysis import Fit
from analysis.internal import FORMS, listed

from ..._format.scenario import Scenario
from ..._responses.caveats import caveats
from ..._responses.series import Series
from ..._responses.theory import predators_differ, true_values
from .experiments import (
    DIFFERENCE,
    EXPONENTS,
    FAILED,
    FOUND,
    INTERFERENCE,
    OPPOSITE,
    Plan,
    Repeats,
    differences,
    links_with_curves,
)

THEORY, LARGE = "theory", "large run"
UNITLESS = ("m", "q")  # exponents, whose errors count as they are and not as shares of the truth
ENOUGH_POWER = 0.8

_ENOUGH_COVERAGE = 0.9
_MATERIAL_BIAS = 0.05
_SMALL_EXPONENT = 0.05
_CLEAR = 0.001  # P-value, in the large run
_FEW_EXPERIMENTS = 100
_SHORT = 0.1  # h as a share of the trial, at which Rogers' h is about 5% too low
_COLUMNS = ["experiment", "curve", "parameter", "estimate", "low", "high", "problem"]

LargeFit = Callable[[str, str], Fit | None]  # by curve and model


class Score(NamedTuple):
    value: float
    se: float


@dataclass(frozen=True)
class Accuracy:
    """How well one parameter is estimated.

    Attributes:
        figures: As in the JSON.
        rows: Its estimate in each experiment.
        measurable: Whether at least half of the experiments gave an estimate to quote.
        biased: Whether even the large run is off theory, by more than a little and than chance.
        poor_coverage: Whether its interval clearly misses the truth too often.
    """

    figures: dict[str, Any]
    rows: pd.DataFrame
    measurable: bool
    biased: bool
    poor_coverage: bool


@dataclass(frozen=True)
class Curve:
    """What was found of one curve.

    Attributes:
        controlled: Whether all deaths were fitted, with predator-free cages as controls.
        predators_differ: If so, theory gives only means over predators, which are not the truth.
        reasons: The conditions of theory that the cages break. Empty unless an estimate is biased.
        hides_bias: Whether the trials are short enough to bias h, with no theory to show it.
    """

    parameters: dict[str, Accuracy]
    controlled: bool
    predators_differ: bool
    reasons: list[str]
    hides_bias: bool


@dataclass(frozen=True)
class Power:
    """How often one test is significant. One that could not be made found nothing.

    Attributes:
        figures: As in the JSON, with what the test is looking for as the large run shows it.
        found: The share of experiments that found the effect in the direction that is sought.
        verdict: None for a test that the conclusion leaves out. It is "artefact" if nothing in
            the cages could make the effect that is sought.
    """

    figures: dict[str, Any]
    found: float
    verdict: Literal["artefact", "no effect", "enough", "too little"] | None


@dataclass(frozen=True)
class Findings:
    """How well a design will do.

    Attributes:
        estimates: A row per experiment, curve and parameter.
        power: By curve and test. Tests between curves are under the curve "".
        failed: The experiments in which some estimate could not be quoted.
    """

    scenario: Scenario
    plan: Plan
    estimates: pd.DataFrame
    curves: dict[str, Curve]
    power: dict[tuple[str, str], Power]
    experiments: int
    failed: int
    large_run_cages: int
    lost_trials: int
    warnings: list[str]

    @property
    def cages(self) -> int:
        return self.scenario.replicates * len(self.scenario.treatments)

    def error(self, goal: str) -> Score:
        """The root mean square of the relative errors. Each counts as 100% at most.

        So does a failed fit, which keeps a design from looking good by failing often.
        """
        names = self.plan.parameters
        wanted = [goal] if goal in names else [n for n in names if n in ("a", "b", "h", *UNITLESS)]
        errors = [_errors(c.parameters[n], n) for c in self.curves.values() for n in wanted]
        squares = np.mean(np.square(errors), axis=0)
        root = math.sqrt(squares.mean())
        return Score(root, squares.std() / math.sqrt(squares.size) / (2 * root) if root else 0.0)

    def found(self, test: str) -> Score:
        """`Power.found`, over all the curves."""
        shares = [power.found for (_, name), power in self.power.items() if name == test]
        share = float(np.mean(shares))
        return Score(share, _share_se(share, len(shares) * self.experiments))


def summarise(repeats: Repeats) -> Findings:
    estimates, plan = pd.DataFrame(repeats.estimates, columns=_COLUMNS), repeats.plan
    large_fit = functools.cache(repeats.large_fit)
    curves = {
        name: _curve(repeats.curves[name], plan.model, rows, large_fit(name, plan.model))
        for name, rows in estimates.groupby("curve", sort=False)
    }
    experiments = int(estimates["experiment"].nunique())
    failed = int(estimates.loc[estimates["problem"] != "", "experiment"].nunique())
    return Findings(
        repeats.scenario,
        plan,
        estimates,
        curves,
        dict(_powers(repeats, large_fit)),
        experiments,
        failed,
        repeats.trials,
        repeats.lost_trials,
        list(dict.fromkeys(_warnings(repeats, curves, experiments, failed))),
    )


def _curve(series: Series, model: str, estimates: pd.DataFrame, large: Fit | None) -> Curve:
    theory, differ, found = true_values(series, model), predators_differ(series), {}
    for parameter in FORMS[model].parameters:
        name = parameter.name
        known = {"meaning": parameter.meaning, "unit": parameter.unit.replace("{time}", "h")}
        known |= _truth(theory[name], differ, large, name)
        found[name] = _accuracy(estimates[estimates["parameter"] == name], name, known)
    cages, h = list(series.cages.values()), found.get("h")
    biased = any(each.biased for each in found.values())
    longest = _SHORT * min(cage.duration for cage in cages)
    return Curve(
        found,
        controlled=bool(series.controls),
        predators_differ=differ,
        reasons=caveats(cages, *series.link) if biased else [],
        hides_bias=bool(h and h.figures["truth_from"] == LARGE and h.figures["truth"] > longest),
    )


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


def _accuracy(rows: pd.DataFrame, name: str, known: dict[str, Any]) -> Accuracy:
    """Quantiles take in every estimate, even a doubted or infinite one."""
    truth, values = known["truth"], rows["estimate"].dropna().to_numpy()
    low, median, high = _quantiles(values, (0.05, 0.5, 0.95))
    finite = values.size > 1 and np.isfinite(values).all()
    relative = name not in UNITLESS and truth > 0
    coverage = _coverage(rows, truth)
    problems = Counter(problem for problem in rows["problem"] if problem)
    figures: dict[str, Any] = known | {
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
    tolerated = max(_MATERIAL_BIAS * (truth if relative else 1.0), 2 * known["large_run_se"])
    return Accuracy(
        figures,
        rows,
        measurable=problems.total() <= len(rows) / 2,
        biased=known["truth_from"] == THEORY and abs(known["large_run"] - truth) > tolerated,
        poor_coverage=coverage + 2 * figures["coverage_se"] < _ENOUGH_COVERAGE,
    )


def _powers(repeats: Repeats, large_fit: LargeFit) -> Iterator[tuple[tuple[str, str], Power]]:
    plan, between = repeats.plan, {}
    fits = [large_fit(curve, plan.model) for curve in repeats.curves]
    if DIFFERENCE in plan.tests and None not in fits:
        between = differences(plan, fits)
    outcomes: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for curve, test, outcome in repeats.tests:
        outcomes[curve, test][outcome] += 1
    for (curve, test), times in outcomes.items():
        n, absent = times.total(), False
        power, found = (times[FOUND] + times[OPPOSITE]) / n, times[FOUND] / n
        figures = {"power": power, "power_se": _share_se(power, n)}
        figures |= {"opposite": times[OPPOSITE] / n, "failed": times[FAILED]}
        if test in EXPONENTS:
            name, _, sign = EXPONENTS[test]
            size, se = _exponent(large_fit(curve, plan.model_with(test)), name)
            figures |= {"effect": size, "effect_se": se}
            absent = sign * size < max(_SMALL_EXPONENT, 3 * se)
        elif test in between:
            figures["large_run_p"] = between[test]
            absent = between[test] > _CLEAR
        if test not in (*EXPONENTS, DIFFERENCE):
            yield (curve, test), Power(figures, found, None)
        elif test == INTERFERENCE and not _can_interfere(repeats.curves[curve]):
            yield (curve, test), Power(figures | {"artefact": True}, found, "artefact")
        elif absent:
            yield (curve, test), Power(figures, found, "no effect")
        else:
            enough = found >= ENOUGH_POWER
            yield (curve, test), Power(figures, found, "enough" if enough else "too little")


def _can_interfere(series: Series) -> bool:
    return bool(series.rivalry or series.indirect_rivalry)


def _exponent(fit: Fit | None, name: str) -> Score:
    if fit is None or name in fit.unsupported:
        return Score(math.nan, math.nan)
    return Score(fit.estimates[name], fit.se[name])


def _warnings(
    repeats: Repeats, curves: dict[str, Curve], experiments: int, failed: int
) -> Iterator[str]:
    plan = repeats.plan
    if failed:
        yield (
            f"In {failed:,} of {experiments:,} experiments, the fit gave an estimate that could "
            "not be quoted. They are counted in every figure."
        )
    if repeats.lost_trials:
        yield (
            f"{repeats.lost_trials:,} of {repeats.trials:,} trials failed or were stopped early. "
            "Their experiments were fitted without them, which may bias the estimates. "
            "`scenarios.run` says why."
        )
    if experiments < _FEW_EXPERIMENTS:
        yield (
            f"With only {experiments} experiments these figures are rough: a share can be off by "
            f"{1 / math.sqrt(experiments):.0%}. Raise `experiments`."
        )
    for name, each in (pair for curve in curves.values() for pair in curve.parameters.items()):
        if each.figures["truth_from"] == LARGE and (problem := each.figures["large_run_problem"]):
            yield f"The truth of {name} is in doubt, even from the large run: {problem}."
    studied = f"{plan.eater}.{plan.eaten}"
    if others := [f"`link={k!r}`" for k in links_with_curves(repeats.scenario) if k != studied]:
        yield (
            f"Only {plan.eater} eating {plan.eaten} was studied. For another link, give "
            f"{listed(others, 'or')}."
        )
    for series in repeats.curves.values():
        yield from series.confounders
    if "q" in plan.parameters and INTERFERENCE in plan.tests:
        yield (
            "No form has both q and m, so each test ignores the other's effect. To judge one "
            "cleanly, fix the number of predators, or take out what makes the response type III."
        )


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


def _errors(accuracy: Accuracy, name: str) -> Any:
    rows, truth = accuracy.rows, accuracy.figures["truth"]
    scale = 1.0 if name in UNITLESS else truth
    if not scale > 0:
        return np.ones(len(rows))
    errors = np.fmin(np.abs(rows["estimate"].to_numpy() - truth) / scale, 1.0)
    return np.where(rows["problem"] == "", errors, 1.0)


def _share_se(share: float, n: int) -> float:
    """With two of each outcome added (Agresti and Coull 1998), so that 0 or 100% is not sure."""
    share = (share * n + 2) / (n + 4)
    return math.sqrt(share * (1 - share) / (n + 4))
