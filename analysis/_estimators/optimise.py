"""A bounded, damped Gauss-Newton search from many points at once, and profile likelihoods."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis._arrays import Flags, Floats, Indices
from analysis._estimators.sandwich import Precision
from analysis._models.problem import Problem, Stack

_MOST_STEPS = 300
_LEAST_DAMPING = 0.1
_SEARCHED_CELLS = 400
_MOST_SEARCHES = 48
_MOST_COSTLY_SEARCHES = 10  # for a form that is integrated numerically
_MOST_ROUNDS = 60
_TOLERANCE = 1e-11  # in log-likelihood
_SHARP = 0.3  # a standard error, in coordinates
_PROFILE_TOLERANCE = 2e-4  # relative to the distance from the estimate


def maximise(problem: Problem) -> tuple[Floats, float]:
    """The best point found from a grid of starts, and its log-likelihood less the constant."""
    points, logliks = maximise_each(Stack([problem]))
    return points[0], float(logliks[0])


def maximise_each(stack: Stack) -> tuple[Floats, Floats]:
    large, starts = stack.first.sample.eaten.size > _SEARCHED_CELLS, stack.starts
    rough = Stack([each.thinned(_SEARCHED_CELLS) for each in stack.problems]) if large else stack
    costly = stack.first.form.costly
    if starts.shape[1] > (most := _MOST_COSTLY_SEARCHES if costly else _MOST_SEARCHES):
        starts = _likeliest(rough, np.arange(len(stack)), starts, most)
    points, logliks = highest_peaks(rough, np.arange(len(stack)), starts, abandon=True)
    for k, problem in enumerate(stack.problems if large else ()):
        # A sample of the cells may peak on a plateau that all of them together would leave.
        peaks, heights = local_maxima(problem, with_fallback(problem, points[k]))
        points[k], logliks[k] = peaks[heights.argmax()], heights.max()
    return points, logliks


def highest_peaks(
    stack: Stack,
    owners: Indices,
    starts: Floats,
    held: Flags | bool = False,
    tolerance: float = _TOLERANCE,
    abandon: bool = False,
) -> tuple[Floats, Floats]:
    """For each of `owners`, the best point that its own `starts` lead to, and its log-likelihood.

    `held` says which coordinates stay as they start. A lone problem is searched from every start,
    which costs little more than from one. In a stack, each costs as much again, so the others are
    tried only where the likeliest does not lead to a sharp peak.
    """
    count, size = starts.shape[1:]
    fixed = np.broadcast_to(held, size)

    def search(some: Indices, own: Floats) -> tuple[Floats, Floats]:
        each, flat = own.shape[1], own.reshape(-1, size)
        rows, holds = stack.rows(some.repeat(each)), np.broadcast_to(fixed, flat.shape)
        return best_of(each, *local_maxima(rows, flat, holds, tolerance, each if abandon else 0))

    if len(stack) == 1 or count == 1:
        return search(owners, starts)
    points, logliks = search(owners, _likeliest(stack, owners, starts, 1))
    if (vague := ~_is_sharp(stack.rows(owners), points, ~fixed)).any():
        points[vague], logliks[vague] = search(owners[vague], starts[vague])
    return points, logliks


def _likeliest(stack: Stack, owners: Indices, starts: Floats, most: int) -> Floats:
    count, size = starts.shape[1:]
    rows = stack.rows(owners.repeat(count))
    design, eaten, cages = rows.sample
    eta = rows.predictor(starts.reshape(-1, 1, size), design)[:, 0]
    logliks = (rows.likelihood.kernel(eta, design.offered, eaten)[0] * cages).sum(axis=-1)
    order = np.argsort(-logliks.reshape(-1, count), kind="stable")[:, :most]
    return np.take_along_axis(starts, order[..., None], axis=1)


def _is_sharp(problem: Problem, points: Floats, free: Flags) -> Flags:
    """Whether each is inside the limits, with a small standard error in every free direction."""
    curvatures = problem.evaluate(points)[2][:, free][..., free]
    inside = (points[:, None] != problem.limits)[..., free].all(axis=(1, 2))
    return inside & (np.linalg.eigvalsh(curvatures)[:, 0] > _SHARP**-2)


def best_of(count: int, points: Floats, logliks: Floats) -> tuple[Floats, Floats]:
    """The highest of each `count` rows in turn."""
    best = logliks.reshape(-1, count).argmax(axis=1) + np.arange(0, len(points), count)
    return points[best], logliks[best]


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
    tolerance: float = _TOLERANCE,
    rivals: int = 0,
) -> tuple[Floats, Floats]:
    """The local maximum from each row of `starts`, and its log-likelihood, with `held` fixed.

    Among each so many `rivals` only the highest matters, and one that cannot catch up is abandoned.
    """
    low, high = problem.limits
    points = starts.copy()
    held = np.zeros(points.shape, dtype=bool) if held is None else held
    logliks, gradients, curvatures = problem.evaluate(points)
    damping, moving = np.full(len(points), 0.5), np.arange(len(points))

    for step in range(_MOST_STEPS):
        at, height, slope = points[moving], logliks[moving], gradients[moving]
        blocked = held[moving] | np.where(slope < 0, at <= low, at >= high)
        steps = _steps(slope, curvatures[moving], damping[moving], ~blocked)
        promised = (steps * slope).sum(axis=-1)
        going = promised > tolerance + 1e-15 * np.abs(height)
        if rivals and step >= 4:
            highest = logliks.reshape(-1, rivals).max(axis=1)[moving // rivals]
            going &= height + promised * _MOST_STEPS > highest
        if (moving := moving[going]).size == 0:
            break
        tried = np.minimum(np.maximum((at + steps)[going], low), high)
        loglik, gradient, curvature = problem.evaluate(tried, moving)
        gain = loglik - height[going]
        # A full Newton step on a parabola gains half of what the gradient promises.
        factor = np.where(gain > 0.1 * promised[going], 1 / 3, 8)
        damping[moving] = np.maximum(damping[moving] * factor, _LEAST_DAMPING)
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
    stack: Stack, optima: Floats, heights: Floats, precision: Precision, wanted: Flags
) -> tuple[Floats, Floats]:
    """The points at which each parameter's interval ends, and their log-likelihoods.

    They are shaped (problem, side, parameter, coordinate) and (problem, side, parameter). An end
    lies where twice the fall in log-likelihood is t² times the sandwich's inflation, or else at
    the search limit.
    """

    def for_each_end(values: Any) -> Any:
        return np.tile(values, 2).ravel()

    (count, size), limits = optima.shape, stack.first.limits
    owners = np.repeat(np.arange(count), 2 * size)
    optimum, loglik, rows = optima[owners], heights[owners], owners.size
    held = np.tile(np.eye(size, dtype=bool), (2 * count, 1))
    origin, sign = for_each_end(optima), np.tile(np.repeat([-1.0, 1.0], size), count)
    limit = np.tile(limits.ravel(), count)
    to_limit = np.abs(limit - origin)
    target = for_each_end(precision.quantile * np.sqrt(np.maximum(precision.inflation, 1e-6)))
    wald = for_each_end(precision.quantile * precision.se)

    # The root of twice the fall is nearly linear in the distance; as a share of its target, it
    # is `reach`. Each end is bracketed between a near distance and a far one.
    near, near_reach = np.zeros(rows), np.zeros(rows)
    far, far_reach = np.full(rows, np.inf), np.full(rows, 2.0)
    inside, ends, logliks = optimum.copy(), optimum.copy(), loglik.copy()
    distance = np.minimum(np.where(wald > 0, np.minimum(wald, 1), 1), to_limit)
    seeking, before = (to_limit > 0) & for_each_end(wanted), np.zeros(rows)

    for round_ in range(_MOST_ROUNDS):
        if not seeking.any():
            break
        position = np.where(distance < to_limit, origin + sign * distance, limit)
        # Near the last point, the profile runs on nearly straight from the maximum through it.
        stretch = np.divide(distance, before, out=np.zeros(rows), where=before > 0)
        guesses = np.clip(optimum + (ends - optimum) * stretch[:, None], *limits)
        starts = np.where((abs(stretch - 1) < 0.3)[:, None], guesses, inside)
        ends[seeking], logliks[seeking] = _conditional_maxima(
            stack, owners[seeking], starts[seeking], held[seeking], position[seeking]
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
    return ends.reshape(count, 2, size, size), logliks.reshape(count, 2, size)


def _conditional_maxima(
    stack: Stack, owners: Indices, starts: Floats, held: Flags, positions: Floats
) -> tuple[Floats, Floats]:
    """For each row, the best point whose held coordinate is at the given position."""
    # As in `with_fallback`, a start that lies beyond the usual ones gets a second try.
    pulled = np.clip(starts, stack.starts.min(axis=1)[owners], stack.starts.max(axis=1)[owners])
    count, again = len(starts), np.flatnonzero((pulled != starts).any(axis=1))
    rows = np.concatenate([np.arange(count), again])
    tries = np.where(held[rows], positions[rows, None], np.concatenate([starts, pulled[again]]))
    points, logliks = local_maxima(stack.rows(owners[rows]), tries, held[rows], tolerance=1e-7)
    best = np.arange(count)
    higher = logliks[count:] > logliks[again]
    best[again[higher]] = count + np.flatnonzero(higher)
    return points[best], logliks[best]
