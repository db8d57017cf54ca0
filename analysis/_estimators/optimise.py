"""A bounded, damped Gauss-Newton search that climbs from many points at once."""

from dataclasses import replace

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._models.problem import Problem

_MOST_STEPS = 300
_LEAST_DAMPING = 0.1
_SEARCHED_CELLS = 400
_MOST_CLIMBS = 48
_MOST_COSTLY_CLIMBS = 10  # for a form that is integrated numerically


def maximise(problem: Problem) -> tuple[Floats, float]:
    """The best point found from a grid of starts, and its log-likelihood less the constant."""
    rough, starts = problem.thinned(_SEARCHED_CELLS), problem.starts
    costly = problem.form.exact is None and problem.form.depletes
    if len(starts) > (most := _MOST_COSTLY_CLIMBS if costly else _MOST_CLIMBS):
        design, eaten, cages = rough.sample
        heights = rough.likelihood.kernel(rough.predictor(starts, design), design.offered, eaten)[0]
        starts = starts[np.argsort(-heights @ cages, kind="stable")[:most]]
    points, heights = climb(rough, starts, racing=True)
    if problem.sample.eaten.size > _SEARCHED_CELLS:
        # A sample of the cells may peak on a plateau that all of them together would leave.
        points, heights = climb(problem, with_fallback(problem, points[heights.argmax()]))
    return points[heights.argmax()], float(heights.max())


def with_best_scatter(problem: Problem, point: Floats) -> tuple[Problem, Floats, float]:
    """Fit the likelihood's extra parameter and the form's in turn, until neither gains."""
    height = -np.inf
    for _ in range(50):
        eta = problem.predictor(point, problem.sample.design)
        problem = replace(problem, likelihood=problem.likelihood.tuned(eta, problem.sample))
        points, heights = climb(problem, with_fallback(problem, point))
        point, before, height = points[heights.argmax()], height, float(heights.max())
        if height < before + 1e-7:
            break
    return problem, point, height


def with_fallback(problem: Problem, points: Floats) -> Floats:
    """Stack `points` on copies pulled back from the plateaus beyond the starts, if any are."""
    starts = problem.starts
    pulled = np.clip(points, starts.min(axis=0), starts.max(axis=0))
    return points[None] if np.array_equal(points, pulled) else np.stack([points, pulled])


def climb(
    problem: Problem,
    starts: Floats,
    held: Flags | None = None,
    tolerance: float = 1e-11,
    racing: bool = False,
) -> tuple[Floats, Floats]:
    """The summit above each row of `starts`, and its height. `held` coordinates do not move.

    If `racing`, only the highest summit matters, and a row that cannot catch up is abandoned.
    """
    low, high = problem.limits
    points = starts.copy()
    held = np.zeros(points.shape, dtype=bool) if held is None else held
    heights, gradients, curvatures = problem.evaluate(points)
    damping = np.full(len(points), 0.5)

    for step in range(_MOST_STEPS):
        blocked = held | np.where(gradients < 0, points <= low, points >= high)
        steps = _steps(gradients, curvatures, damping, ~blocked)
        promised = (steps * gradients).sum(axis=-1)
        going = promised > tolerance + 1e-15 * np.abs(heights)
        if racing and step >= 4:
            going &= heights + promised * _MOST_STEPS > heights.max()
        moving = np.flatnonzero(going)
        if moving.size == 0:
            break
        tried = np.clip(points[moving] + steps[moving], low, high)
        height, gradient, curvature = problem.evaluate(tried, moving)
        gain = height - heights[moving]
        # A full Newton step on a parabola gains half of what the gradient promises.
        damping[moving] *= np.where(gain > 0.1 * promised[moving], 1 / 3, 8)
        damping = np.maximum(damping, _LEAST_DAMPING)
        better = gain > 0
        moved = moving[better]
        points[moved], heights[moved] = tried[better], height[better]
        gradients[moved], curvatures[moved] = gradient[better], curvature[better]
    return points, heights


def _steps(gradients: Floats, curvatures: Floats, damping: Floats, free: Flags) -> Floats:
    """Newton steps in the free coordinates.

    Damping in proportion to the gradient caps a step near 1 / damping where the surface is flat,
    and fades at the summit, so it does not slow the last steps.
    """
    gradients = gradients * free
    matrices = curvatures * (free[:, :, None] & free[:, None, :])
    diagonal = np.einsum("bii->bi", matrices)  # a view
    diagonal += damping[:, None] * np.abs(gradients) + 1e-12 * (1 + diagonal)
    return np.linalg.solve(matrices, gradients[..., None])[..., 0].astype(float)
