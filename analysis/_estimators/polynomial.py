"""Juliano's (2001) regressions of each prey's risk on a polynomial in the number offered."""

from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Cells
from analysis._estimators.sandwich import Sandwich
from analysis._models.likelihoods import Triple

_MOST_STEPS = 60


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

    The logarithms of the predator number, the duration and the arena's size are further
    regressors, if they vary.
    """
    from scipy.special import stdtr

    design = cells.design
    density = design.offered * cells.crowding
    scale = density.max() ** np.arange(1, degree + 1)
    powers = density[:, None] ** np.arange(1, degree + 1) / scale
    others = np.log(
        np.column_stack(
            [np.full(len(cells), np.e), design.predators, design.duration, cells.crowding]
        )
    )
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
