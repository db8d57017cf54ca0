"""The type of a response: from the exponent q of its attack rate, and the trend of the risk."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._comparison.exponent import Exponent, hold
from analysis._data.tables.cells import Cells, by_design, collapse_alike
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
    control_deaths: bool = False  # whether any prey died without predators

    @property
    def adjusted(self) -> bool:
        """Whether the predator number or the duration is a further regressor."""
        trials = self.trials
        return bool(trials.size and np.ptp(trials.predators) + np.ptp(trials.duration) > 0)


def judge_shape(everything: Trials) -> Shape:
    return judge_shapes([everything])[0]


def judge_shapes(alike: Sequence[Trials]) -> list[Shape]:
    """For experiments that differ only in their kills."""
    controls = alike[0].predators == 0
    shapes = [_at_a_glance(everything, controls) for everything in alike]
    if not (places := [k for k, shape in enumerate(shapes) if not shape.obstacle]):
        return shapes
    cells = dict(zip(places, _cells([shapes[k].trials for k in places]), strict=True))
    fits = {degree: each for degree in (1, 2, 3) if (each := regress([*cells.values()], degree))}
    confounded = _confounded(shapes[places[0]].trials) if fits else []
    for j, k in enumerate(places):
        own = {degree: each[j] for degree, each in fits.items()}
        shapes[k] = _with_polynomials(shapes[k], own, confounded)

    for background in (False, True):
        judged = (k for k in places if shapes[k].obstacle not in ("too few", "separation"))
        if not (some := [k for k in judged if shapes[k].control_deaths == background]):
            continue
        fed = [cells[k] for k in some]
        exponents = Exponent.of_each(_cells([alike[k] for k in some]) if background else fed)
        found = _with_exponents([shapes[k] for k in some], fed, exponents)
        for k, shape in zip(some, found, strict=True):
            shapes[k] = shape
    return shapes


def _cells(alike: Sequence[Trials]) -> list[Cells]:
    return collapse_alike([t.without_covariates() if t.covariates else t for t in alike])


def _at_a_glance(everything: Trials, controls: Flags) -> Shape:
    """It has an obstacle if there is nothing to test."""
    trials = everything.take(~controls) if controls.any() else everything
    obstacle: Obstacle | None = None
    if not trials.eaten.any():
        obstacle = "no kills"
    elif not trials.replaced and (trials.eaten == trials.offered).all():
        obstacle = "all eaten"
    deaths = bool(everything.eaten[controls].any())
    return Shape(trials, list(everything.warnings), {}, obstacle, control_deaths=deaths)


def _with_polynomials(shape: Shape, fits: dict[int, Polynomial], confounded: list[str]) -> Shape:
    if not fits:
        return replace(shape, obstacle="too few")
    trials, warnings = shape.trials, [*shape.warnings, *confounded]
    # The top terms are nearly independent under a flat risk, so Šidák's correction is apt.
    p = float(1 - (1 - min(fit.p[-1] for fit in fits.values())) ** len(fits))
    degree = max((d for d, fit in fits.items() if fit.p[-1] < _ALPHA), default=1)
    trend, obstacle = _polynomial_verdict(fits[1], fits[degree], p, trials.density)
    if shape.control_deaths:
        warnings.append("The polynomials of the type test count background deaths as kills.")
    if obstacle == "separation":
        p = math.nan
    elif trials.size < (5 if np.ptp(trials.predators) else 3) + FEWEST_SPARE_TRIALS:
        obstacle = "too few"
    return replace(
        shape,
        warnings=warnings,
        terms={d: _terms(fit) for d, fit in fits.items()},
        obstacle=obstacle,
        p=p,
        degree=degree,
        kept=fits[degree],
        polynomial_type=trend,
    )


def _with_exponents(
    shapes: list[Shape], cells: list[Cells], exponents: list[Exponent]
) -> Iterator[Shape]:
    means = [exponent.means_in(cells[0].design) for exponent in exponents]
    above = [exponent.above(0) for exponent in exponents]
    early = {k: _up_to_the_peak(cells[k], means[k]) for k, p in enumerate(above) if p < _ALPHA}
    rises = dict(zip(early, by_design([*early.values()], _rise), strict=True))
    unclear = [exponents[k] for k in early if above[k] < _ALPHA / 2 and not rises[k]]
    unclear = [each for each in unclear if each.handling_share < LONG_HANDLING]
    hold(unclear, [each.handling_share for each in unclear])  # as `_verdict` will ask
    for k, (shape, exponent, p_zero) in enumerate(zip(shapes, exponents, above, strict=True)):
        lowest, rise_seen = shape.trials.density.min(), rises.get(k, False)
        found = _verdict(exponent, lowest, rise_seen, shape.polynomial_type, shape.obstacle)
        yield replace(
            shape,
            type=found[0],
            obstacle=found[1],
            exponent={
                "q": exponent.q,
                "p_zero": 2 * min(p_zero, 1 - p_zero),
                "p_one": 1 - exponent.above(1),
            },
            at_limit=exponent.at_limit,
            fitted=means[k][cells[k].of_trial],
            rise_seen=rise_seen,
            background=shape.control_deaths,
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


def _up_to_the_peak(cells: Cells, means: Floats) -> Trials:
    """The trials up to the density at which the fitted risk peaks."""
    design, trials = cells.design, cells.trials
    density = design.offered * cells.crowding
    risk = means / (density * design.predators * design.duration)
    return trials.take(trials.density <= density[risk.argmax()])


def _rise(alike: list[Trials]) -> list[bool]:
    """Whether the counts alone show a rise in risk."""
    if (lines := regress(collapse_alike(alike), 1)) is None:
        return [False] * len(alike)
    return [bool(line.estimates[0] > 0 and line.p[0] / 2 < _ALPHA) for line in lines]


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
