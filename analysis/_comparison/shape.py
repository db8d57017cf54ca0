"""The type of a response: from the exponent q of its attack rate, and the trend of the risk."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from analysis._arrays import Floats
from analysis._comparison.exponent import Exponent
from analysis._data.tables.cells import Cells, collapse
from analysis._data.tables.trials import Trials
from analysis._estimators.diagnostics import FEWEST_SPARE_TRIALS, LONG_HANDLING
from analysis._estimators.polynomial import Polynomial, regress

_ALPHA = 0.05
_FLAT = 0.5  # the most that the log odds may change over the densities, for type I
_TERMS = ("N", "N^2", "N^3")
_CONFOUNDED = 0.9  # a correlation
_FEWEST_PREY = 2

Obstacle = Literal[
    "no kills",
    "all eaten",
    "too few",
    "separation",
    "unclear trend",
    "low power",
    "short trials",
    "rise not ruled out",
]


@dataclass(frozen=True, eq=False)
class Shape:
    """`TypeTest` describes the fields that it shares."""

    trials: Trials  # without the controls
    warnings: list[str]
    terms: dict[int, list[dict[str, Any]]]
    obstacle: Obstacle | None  # why the type is undetermined
    type: str = "undetermined"
    p: float = math.nan
    degree: int = 0
    kept: Polynomial | None = None
    polynomial_type: str = "undetermined"
    exponent: dict[str, float] = field(default_factory=dict)  # empty if q was not tested
    at_limit: bool = False  # whether q is where its search stops
    fitted: Floats | None = None  # each trial's mean kills under the flexible form
    rise_seen: bool = False  # whether the risk itself rises clearly among the low densities
    background: bool = False  # whether that form had background deaths

    @property
    def adjusted(self) -> bool:
        """Whether the predator number or the duration is a further regressor."""
        trials = self.trials
        return bool(trials.size and np.ptp(trials.predators) + np.ptp(trials.duration) > 0)


def judge_shape(everything: Trials) -> Shape:
    controls, warnings = everything.predators == 0, list(everything.warnings)
    trials, background = everything.take(~controls), bool(everything.eaten[controls].any())
    if not trials.eaten.any():
        return Shape(trials, warnings, {}, "no kills")
    if not trials.replaced and np.all(trials.eaten == trials.offered):
        return Shape(trials, warnings, {}, "all eaten")
    cells = collapse(trials.without_covariates())
    if not (fits := {degree: fit for degree in (1, 2, 3) if (fit := regress(cells, degree))}):
        return Shape(trials, warnings, {}, "too few")

    # The top terms are nearly independent under a flat risk, so Šidák's correction is apt.
    p = float(1 - (1 - min(fit.p[-1] for fit in fits.values())) ** len(fits))
    degree = max((d for d, fit in fits.items() if fit.p[-1] < _ALPHA), default=1)
    trend, obstacle = _polynomial_verdict(fits[1], fits[degree], p, trials.density)
    warnings += _confounded(trials)
    if background:
        warnings.append("The polynomials of the type test count background deaths as kills.")
    terms = {d: _terms(fit) for d, fit in fits.items()}
    shape = Shape(trials, warnings, terms, obstacle, p=p, degree=degree, kept=fits[degree])
    if obstacle == "separation":
        return replace(shape, p=math.nan)
    shape = replace(shape, polynomial_type=trend)
    if trials.size < (5 if np.ptp(trials.predators) else 3) + FEWEST_SPARE_TRIALS:
        return replace(shape, obstacle="too few")

    exponent = Exponent.of(collapse(everything.without_covariates()) if background else cells)
    means, p_zero = exponent.means(cells.design), exponent.above(0)
    rise_seen = p_zero < _ALPHA and _rises(cells, means)
    type_, obstacle = _verdict(exponent, trials.density.min(), rise_seen, trend, obstacle)
    return replace(
        shape,
        type=type_,
        obstacle=obstacle,
        exponent={
            "q": exponent.q,
            "p_zero": 2 * min(p_zero, 1 - p_zero),
            "p_one": 1 - exponent.above(1),
        },
        at_limit=exponent.at_limit,
        fitted=means[cells.of_trial],
        rise_seen=rise_seen,
        background=background,
    )


def _verdict(
    exponent: Exponent, lowest: float, rise_seen: bool, trend: str, obstacle: Obstacle | None
) -> tuple[str, Obstacle | None]:
    p_zero = exponent.above(0)
    if trend == "III" and p_zero < _ALPHA:
        return "III", None
    if p_zero < _ALPHA / 2:  # so the 95% interval of q lies above zero
        # A type II predator with time for few kills levels off more sharply than Holling's curve,
        # which raises q: by less than h / T, or in short trials by any amount. Its prey's risk
        # never rises, though.
        margin = exponent.handling_share
        if rise_seen or (margin < LONG_HANDLING and exponent.above(margin) < _ALPHA / 2):
            return "III", None
        return "undetermined", "short trials"
    if trend == "III":
        return "undetermined", "unclear trend"
    # Past its hump, the risk falls in a type III response too. Where the fewest prey were offered
    # that can be, a hump could hide only among a handful, so less evidence is asked against it.
    level = 2 * _ALPHA if lowest <= _FEWEST_PREY else _ALPHA
    if trend == "II" and 1 - exponent.above(1) >= level:
        return "undetermined", "rise not ruled out"
    return trend, obstacle


def _rises(cells: Cells, means: Floats) -> bool:
    """Whether the counts alone show a rise, up to the density at which the fitted risk peaks."""
    design, trials = cells.design, cells.trials
    density = design.offered * cells.crowding
    risk = means / (density * design.predators * design.duration)
    early = trials.take(trials.density <= density[risk.argmax()])
    line = regress(collapse(early), 1)
    return line is not None and bool(line.estimates[0] > 0 and line.p[0] / 2 < _ALPHA)


def _polynomial_verdict(
    line: Polynomial, kept: Polynomial, p: float, offered: Floats
) -> tuple[str, Obstacle | None]:
    powers, lowest = np.arange(kept.estimates.size), offered.min()
    rises = kept.estimates[0] > 0 and kept.estimates @ ((powers + 1) * lowest**powers) > 0
    if np.isinf(line.se[0]) or line.nominal_se[0] * lowest > 100:
        return "undetermined", "separation"
    if p < _ALPHA and rises and kept.p[0] < _ALPHA:
        return "III", None
    if _falls(line) or (p < _ALPHA and _falls(kept)):
        return "II", None
    if p < _ALPHA:
        return "undetermined", "unclear trend"
    if (abs(line.estimates[0]) + 2 * line.se[0]) * np.ptp(offered) < _FLAT:
        return "I", None
    return "undetermined", "low power"


def _confounded(trials: Trials) -> list[str]:
    def correlation(x: Floats) -> float:
        spread = np.cov(np.log([x, trials.offered]), aweights=trials.repeats)
        return spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])

    return [
        f"The {name} goes with the prey offered, so the type test can hardly tell their effects "
        "apart. Its verdict rests on the form of the curve."
        for name, x in (("duration", trials.duration), ("number of predators", trials.predators))
        if np.ptp(x) > 0 and abs(correlation(x)) > _CONFOUNDED
    ]


def _falls(fit: Polynomial) -> bool:
    return bool(fit.estimates[0] < 0 and fit.p[0] < _ALPHA)


def _terms(fit: Polynomial) -> list[dict[str, Any]]:
    columns = np.column_stack([fit.estimates, fit.se, fit.nominal_se, fit.p]).tolist()
    return [
        {"term": term, **dict(zip(("estimate", "se", "nominal_se", "p"), row, strict=True))}
        for term, row in zip(_TERMS, columns, strict=False)
    ]
