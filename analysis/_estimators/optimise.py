"""A bounded, damped Gauss-Newton search from many points at once, and profile likelihoods."""

from dataclasses import replace

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._estimators.sandwich import Precision
from analysis._models.problem import Problem

_MOST_STEPS = 300
_LEAST_DAMPING = 0.1
_SEARCHED_CELLS = 400
_MOST_SEARCHES = 48
_MOST_COSTLY_SEARCHES = 10  # for a form that is integrated numerically
_MOST_ROUNDS = 60
_PROFILE_TOLERANCE = 2e-4  # relative to the distance from the estimate


def maximise(problem: Problem) -> tuple[Floats, float]:
    """The best point found from a grid of starts, and its log-likelihood less the constant."""
    rough, starts = problem.thinned(_SEARCHED_CELLS), problem.starts
    costly = problem.form.exact is None and problem.form.depletes
    if len(starts) > (most := _MOST_COSTLY_SEARCHES if costly else _MOST_SEARCHES):
        design, eaten, cages = rough.sample
        logliks = rough.likelihood.kernel(rough.predictor(starts, design), design.offered, eaten)[0]
        starts = starts[np.argsort(-logliks @ cages, kind="stable")[:most]]
    points, logliks = local_maxima(rough, starts, prune=True)
    if problem.sample.eaten.size > _SEARCHED_CELLS:
        # A sample of the cells may peak on a plateau that all of them together would leave.
        points, logliks = local_maxima(problem, with_fallback(problem, points[logliks.argmax()]))
    return points[logliks.argmax()], float(logliks.max())


def with_best_scatter(problem: Problem, point: Floats) -> tuple[Problem, Floats, float]:
    """Fit the likelihood's extra parameter and the form's in turn, until neither gains."""
    loglik = -np.inf
    for _ in range(50):
        eta = problem.predictor(point, problem.sample.design)
        problem = replace(problem, likelihood=problem.likelihood.optimised(eta, problem.sample))
        points, logliks = local_maxima(problem, with_fallback(problem, point))
        point, before, loglik = points[logliks.argmax()], loglik, float(logliks.max())
        if loglik < before + 1e-7:
            break
    return problem, point, loglik


def with_fallback(problem: Problem, points: Floats) -> Floats:
    """Stack `points` on copies pulled back from the plateaus beyond the starts, if any are."""
    starts = problem.starts
    pulled = np.clip(points, starts.min(axis=0), starts.max(axis=0))
    return points[None] if np.array_equal(points, pulled) else np.stack([points, pulled])


def local_maxima(
    problem: Problem,
    starts: Floats,
    held: Flags | None = None,
    tolerance: float = 1e-11,
    prune: bool = False,
) -> tuple[Floats, Floats]:
    """The local maximum from each row of `starts`, and its log-likelihood, with `held` fixed.

    If `prune`, only the highest maximum matters, and a row that cannot catch up is abandoned.
    """
    low, high = problem.limits
    points = starts.copy()
    held = np.zeros(points.shape, dtype=bool) if held is None else held
    logliks, gradients, curvatures = problem.evaluate(points)
    damping = np.full(len(points), 0.5)

    for step in range(_MOST_STEPS):
        blocked = held | np.where(gradients < 0, points <= low, points >= high)
        steps = _steps(gradients, curvatures, damping, ~blocked)
        promised = (steps * gradients).sum(axis=-1)
        going = promised > tolerance + 1e-15 * np.abs(logliks)
        if prune and step >= 4:
            going &= logliks + promised * _MOST_STEPS > logliks.max()
        moving = np.flatnonzero(going)
        if moving.size == 0:
            break
        tried = np.clip(points[moving] + steps[moving], low, high)
        loglik, gradient, curvature = problem.evaluate(tried, moving)
        gain = loglik - logliks[moving]
        # A full Newton step on a parabola gains half of what the gradient promises.
        damping[moving] *= np.where(gain > 0.1 * promised[moving], 1 / 3, 8)
        damping = np.maximum(damping, _LEAST_DAMPING)
        better = gain > 0
        moved = moving[better]
        points[moved], logliks[moved] = tried[better], loglik[better]
        gradients[moved], curvatures[moved] = gradient[better], curvature[better]
    return points, logliks


def _steps(gradients: Floats, curvatures: Floats, damping: Floats, free: Flags) -> Floats:
    """Newton steps in the free coordinates.

    Damping in proportion to the gradient caps a step near 1 / damping where the surface is flat,
    and fades at the maximum, so it does not slow the last steps.
    """
    gradients = gradients * free
    matrices = curvatures * (free[:, :, None] & free[:, None, :])
    diagonal = np.einsum("bii->bi", matrices)  # a view
    diagonal += damping[:, None] * np.abs(gradients) + 1e-12 * (1 + diagonal)
    return np.linalg.solve(matrices, gradients[..., None])[..., 0].astype(float)


def profile_ends(
    problem: Problem, optimum: Floats, loglik: float, precision: Precision, wanted: Flags
) -> tuple[Floats, Floats]:
    """The points at which each parameter's interval ends, and their log-likelihoods.

    They are shaped (side, parameter, coordinate) and (side, parameter). An end lies where twice
    the fall in log-likelihood is t² times the sandwich's inflation, or else at the search limit.
    """
    size = optimum.size
    held = np.tile(np.eye(size, dtype=bool), (2, 1))
    origin, sign = np.tile(optimum, 2), np.repeat([-1.0, 1.0], size)
    to_limit = np.abs(problem.limits.ravel() - origin)
    target = np.tile(precision.quantile * np.sqrt(np.maximum(precision.inflation, 1e-6)), 2)
    wald = np.tile(precision.quantile * precision.se, 2)

    # The root of twice the fall is nearly linear in the distance; as a share of its target, it
    # is `reach`. Each end is bracketed between a near distance and a far one.
    near, near_reach = np.zeros(2 * size), np.zeros(2 * size)
    far, far_reach = np.full(2 * size, np.inf), np.full(2 * size, 2.0)
    inside = np.tile(optimum, (2 * size, 1))
    ends, logliks = inside.copy(), np.full(2 * size, loglik)
    distance = np.minimum(np.where(wald > 0, np.minimum(wald, 1), 1), to_limit)
    seeking, before = (to_limit > 0) & np.tile(wanted, 2), np.zeros(2 * size)

    for round_ in range(_MOST_ROUNDS):
        if not seeking.any():
            break
        position = np.where(distance < to_limit, origin + sign * distance, problem.limits.ravel())
        # Near the last point, the profile runs on nearly straight from the maximum through it.
        stretch = np.divide(distance, before, out=np.zeros(2 * size), where=before > 0)
        guesses = np.clip(optimum + (ends - optimum) * stretch[:, None], *problem.limits)
        starts = np.where((abs(stretch - 1) < 0.3)[:, None], guesses, inside)
        ends[seeking], logliks[seeking] = _conditional_maxima(
            problem, starts[seeking], held[seeking], position[seeking]
        )
        before = distance
        reach = np.sqrt(2 * np.maximum(loglik - logliks, 0)) / target
        short = reach < 1
        inside[short] = ends[short]
        near, near_reach = np.where(short, (distance, reach), (near, near_reach))
        far, far_reach = np.where(short, (far, far_reach), (distance, reach))
        seeking &= (
            (np.abs(reach - 1) > _PROFILE_TOLERANCE)
            & (near < to_limit)
            & (far - near > 1e-6 * near)
        )

        # False position can crawl on a bent profile, so later rounds alternate with bisection.
        share = 0.5 if round_ > 3 and round_ % 2 else (1 - near_reach) / (far_reach - near_reach)
        outward = near * np.minimum(1.02 / np.maximum(near_reach, 0.1), 4)
        proposal = np.where(np.isfinite(far), near + share * (far - near), outward)
        distance = np.where(seeking, np.minimum(proposal, to_limit), distance)
    return ends.reshape(2, size, size), logliks.reshape(2, size)


def _conditional_maxima(
    problem: Problem, starts: Floats, held: Flags, positions: Floats
) -> tuple[Floats, Floats]:
    """For each row, the best point whose held coordinate is at the given position."""
    tries = np.where(held, positions[:, None], with_fallback(problem, starts))
    points, logliks = local_maxima(
        problem, np.concatenate(tries), np.tile(held, (len(tries), 1)), tolerance=1e-7
    )
    rows = np.arange(len(starts))
    best = logliks.reshape(len(tries), -1).argmax(axis=0) * len(starts) + rows
    return points[best], logliks[best]
