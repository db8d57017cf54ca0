"""Juliano's (2001) regressions of each prey's risk on a polynomial in the number offered."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Cells, stacked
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


def regress(alike: Sequence[Cells], degree: int) -> list[Polynomial] | None:
    """Logistic, or log-linear for replaced prey. None if the design cannot give the terms.

    The logarithms of the predator number, the duration and the arena's size are further
    regressors, if they vary. There is a fit for each of some experiments that differ only in kills.
    """
    from scipy.special import stdtr

    cells = stacked(alike)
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
    moments = _link(cells, cells.mean, coefficients @ basis.T)[0]
    gradients = np.linalg.inv(triangle)[:degree].T / scale
    jacobians = np.broadcast_to(basis.T, (len(alike), *basis.T.shape))
    sandwiches, precision = Sandwich.of_each(alike, jacobians, moments, True, gradients)
    # Where the risk runs off to 0 or 1, a direction is lost and no term can be judged.
    whole = np.array([[len(sandwich.whitener) == size] for sandwich in sandwiches])
    estimates, se = coefficients @ gradients, np.where(whole, precision.se, np.inf)
    p = 2 * stdtr(precision.df, -np.abs(estimates) / se)
    nominal_se = se / np.sqrt(precision.inflation)
    dispersions, fitted = [each.dispersion for each in sandwiches], moments[0][:, cells.of_trial]
    parts = zip(estimates, se, nominal_se, p, dispersions, fitted, strict=True)
    return [Polynomial(*own) for own in parts]


def _link(cells: Cells, eaten: Floats, eta: Floats) -> tuple[Triple, Floats]:
    """The moments of the kills, and the log-likelihood less its constant."""
    from scipy.special import expit

    offered = cells.design.offered
    if cells.trials.replaced:
        mean = offered * np.exp(np.clip(eta, -200, 200))
        return (mean, mean, mean), (eaten * eta - mean) @ cells.cages
    mean = offered * expit(np.maximum(eta, -200))
    variance = mean * expit(-eta)
    return (mean, variance, variance), (eaten * eta - offered * np.logaddexp(0, eta)) @ cells.cages


def _maximise(cells: Cells, basis: Floats) -> Floats:
    """Newton's method, with steps halved until they gain. There is a row for each experiment."""
    offered, eaten = cells.design.offered, cells.mean
    rest = offered if cells.trials.replaced else offered - eaten + 0.5
    points, moving = np.log((eaten + 0.5) / rest) @ basis, np.arange(len(eaten))
    (mean, _, variance), loglik = _link(cells, eaten, points @ basis.T)
    for _ in range(_MOST_STEPS):
        gradient = (cells.cages * (eaten - mean)) @ basis
        curvature = (basis.T * (cells.cages * variance)[:, None]) @ basis
        curvature += 1e-12 * (1 + curvature) * np.eye(basis.shape[1])
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0].astype(float)
        if (done := np.vecdot(gradient, step) < 1e-8).any():
            points[moving[done]] += step[done]
            if done.all():
                break
            moving, eaten, loglik, step = (each[~done] for each in (moving, eaten, loglik, step))
        for _ in range(40):
            (mean, _, variance), tried = _link(cells, eaten, (points[moving] + step) @ basis.T)
            if (gained := tried >= loglik - 1e-13 * np.abs(loglik)).all():
                break
            step[~gained] /= 2
        points[moving], loglik = points[moving] + step, tried
    return points
