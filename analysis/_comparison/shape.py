"""Juliano's (2001) test of type, which regresses each prey's risk on the number offered."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Cells, collapse
from analysis._data.tables.trials import Trials
from analysis._estimators.sandwich import Sandwich
from analysis._models.likelihoods import Triple

_MOST_STEPS = 60
_ALPHA = 0.05
_FLAT = 0.5  # the most that the log odds may change over the densities, for type I
_TERMS = ("N", "N^2", "N^3")
_CONFOUNDED = 0.9  # a correlation

Obstacle = Literal["no kills", "all eaten", "too few", "separation", "unclear trend", "low power"]


class Polynomial(NamedTuple):
    """The coefficients of N, N², and so on."""

    estimates: Floats
    se: Floats
    nominal_se: Floats
    p: Floats
    dispersion: float
    fitted: Floats  # the mean kills of each trial


def regress(cells: Cells, degree: int) -> Polynomial | None:
    """Logistic, or log-linear for replaced prey. None if the design cannot give the terms.

    The logarithms of the predator number and the duration are further regressors, if they vary.
    """
    from scipy.special import stdtr

    design = cells.design
    scale = design.offered.max() ** np.arange(1, degree + 1)
    powers = design.offered[:, None] ** np.arange(1, degree + 1) / scale
    others = np.log(np.column_stack([np.full(len(cells), np.e), design.predators, design.duration]))
    basis, sizes, _ = np.linalg.svd(others, full_matrices=False)
    regressors = np.column_stack([powers, basis[:, sizes > 1e-9 * sizes[0]]])
    size = regressors.shape[1]
    if cells.cages.sum() < size + 2 or np.linalg.matrix_rank(regressors, rtol=1e-10) < size:
        return None
    # Powers are nearly collinear, so the fit is made on an orthonormal basis.
    basis, triangle = np.linalg.qr(regressors)
    coefficients = _maximise(cells, basis)
    moments = _link(cells, basis @ coefficients)[0]
    sandwich = Sandwich.of(cells, basis.T, moments, counts=True)
    gradients = np.linalg.inv(triangle)[:degree].T / scale
    precision, estimates = sandwich.precision(gradients), coefficients @ gradients
    # Where the risk runs off to 0 or 1, a direction is lost and no term can be judged.
    se = precision.se if len(sandwich.whitener) == size else np.full(degree, np.inf)
    p = 2 * stdtr(precision.df, -np.abs(estimates) / se)
    nominal_se = se / np.sqrt(precision.inflation)
    return Polynomial(estimates, se, nominal_se, p, sandwich.dispersion, moments[0][cells.of_trial])


def _link(cells: Cells, eta: Floats) -> tuple[Triple, float]:
    """The moments of the kills, and the log-likelihood less its constant."""
    from scipy.special import expit

    offered = cells.design.offered
    if cells.trials.replaced:
        mean = offered * np.exp(np.clip(eta, -200, 200))
        return (mean, mean, mean), float(cells.cages @ (cells.mean * eta - mean))
    mean = offered * expit(np.maximum(eta, -200))
    variance = mean * expit(-eta)
    loglik = cells.cages @ (cells.mean * eta - offered * np.logaddexp(0, eta))
    return (mean, variance, variance), float(loglik)


def _maximise(cells: Cells, basis: Floats) -> Floats:
    """Newton's method, with steps halved until they gain."""
    offered, eaten = cells.design.offered, cells.mean
    rest = offered if cells.trials.replaced else offered - eaten + 0.5
    point = basis.T @ np.log((eaten + 0.5) / rest)
    (mean, _, variance), loglik = _link(cells, basis @ point)
    for _ in range(_MOST_STEPS):
        gradient = basis.T @ (cells.cages * (eaten - mean))
        curvature = (basis.T * cells.cages * variance) @ basis
        step = np.linalg.solve(curvature + 1e-12 * np.diag(1 + np.diag(curvature)), gradient)
        if gradient @ step < 1e-8:
            return point + step
        for _ in range(40):
            (mean, _, variance), tried = _link(cells, basis @ (point + step))
            if tried >= loglik - 1e-13 * abs(loglik):
                break
            step /= 2
        point, loglik = point + step, tried
    return point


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

    @property
    def adjusted(self) -> bool:
        """Whether the predator number or the duration is a further regressor."""
        trials = self.trials
        return bool(trials.size and np.ptp(trials.predators) + np.ptp(trials.duration) > 0)

    @property
    def deciding_degree(self) -> int:
        """Of the polynomial whose first term shows type II or III."""
        first, sign = self.terms[self.degree][0], -1 if self.type == "II" else 1
        return self.degree if sign * first["estimate"] > 0 and first["p"] < _ALPHA else 1


def judge_shape(trials: Trials) -> Shape:
    controls, warnings = trials.predators == 0, list(trials.warnings)
    if trials.eaten[controls].any():
        warnings.append("The type test counts background deaths as kills.")
    trials = trials.take(~controls)
    if not trials.eaten.any():
        return Shape(trials, warnings, {}, "no kills")
    if not trials.replaced and np.all(trials.eaten == trials.offered):
        return Shape(trials, warnings, {}, "all eaten")
    cells = collapse(trials)
    if not (fits := {degree: fit for degree in (1, 2, 3) if (fit := regress(cells, degree))}):
        return Shape(trials, warnings, {}, "too few")

    # The top terms are nearly independent under a flat risk, so Šidák's correction is apt.
    p = float(1 - (1 - min(fit.p[-1] for fit in fits.values())) ** len(fits))
    degree = max((d for d, fit in fits.items() if fit.p[-1] < _ALPHA), default=1)
    type_, obstacle = _verdict(fits[1], fits[degree], p, trials.offered)
    warnings += _confounded(trials)
    if type_ == "II" and len(fits) == 1:
        warnings.append("With so few densities or trials, a hump could not have been seen.")
    terms = {d: _terms(fit) for d, fit in fits.items()}
    p = math.nan if obstacle == "separation" else p
    return Shape(trials, warnings, terms, obstacle, type_, p, degree, fits[degree])


def _verdict(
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
        "apart. The ranking of the forms is a better guide."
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
