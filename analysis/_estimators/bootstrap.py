"""Refits of resampled trials, all climbed in one batch, and Efron's intervals from them."""

from dataclasses import replace

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Sample
from analysis._estimators.optimise import climb, with_fallback
from analysis._estimators.sandwich import LEVEL
from analysis._estimators.solution import Solution
from analysis._models.problem import Problem

_BATCH = 50_000  # resamples × distinct counts, at a time
_TAILS = np.array([1 - LEVEL, 1 + LEVEL]) / 2


def refit(solution: Solution, resamples: int, seed: int) -> Floats:
    """The best point for each resample of the trials.

    Drawing trials with replacement gives each distinct cage a multinomial weight. The distinct
    cages are sorted, so the order of the rows cannot matter.
    """
    problem, rng = solution.problem, np.random.default_rng(seed)
    outcomes, cell = problem.cells.outcomes
    holds, alike = problem.cells.distinct_cages()
    trials, batch = int(alike.sum()), max(_BATCH // cell.size, 1)
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))
    points = []
    for done in range(0, resamples, batch):
        size = min(batch, resamples - done)
        cages = np.ascontiguousarray(rng.multinomial(trials, alike / trials, size) @ holds)
        if problem.likelihood.extra_name:
            sample = Sample(outcomes.design, np.broadcast_to(outcomes.eaten, cages.shape), cages)
        else:
            eaten, cages = (np.add.reduceat(x, firsts, 1) for x in (cages * outcomes.eaten, cages))
            sample = Sample(problem.cells.design, eaten / np.maximum(cages, 1), cages)
        points.append(_summits(replace(problem, sample=sample), solution.point, size))
    return np.concatenate(points)


def _summits(problem: Problem, start: Floats, size: int) -> Floats:
    climbs = [
        climb(problem, np.tile(point, (size, 1)), tolerance=1e-8)
        for point in with_fallback(problem, start)
    ]
    points, heights = (np.array(part) for part in zip(*climbs, strict=True))
    points, heights = points[heights.argmax(axis=0), np.arange(size)], heights.max(axis=0)
    # A climb towards infinity stops when the gains vanish, at a value that means nothing.
    design, eaten, cages = problem.sample
    for i, limit in enumerate(problem.limits[1]):
        edge = np.where(np.arange(start.size) == i, limit, points)
        there = problem.likelihood.kernel(problem.predictor(edge, design), design.offered, eaten)[0]
        tied = (there * cages).sum(axis=-1) > heights - 1e-5
        points[tied, i] = limit
    return points


def jackknife(solution: Solution) -> tuple[Floats, Floats]:
    """The point without one of each distinct cage, by a Newton step; and their numbers."""
    problem, point = solution.problem, solution.point
    design, eaten, cages = problem.cells.outcomes[0]
    eta, jacobian = problem.linearise(point, design)
    _, slope, curvature = problem.likelihood.kernel(eta, design.offered, eaten)
    jacobian = jacobian * (point != problem.limits).all(axis=0)[:, None]
    inverse = np.linalg.pinv((jacobian * curvature * cages) @ jacobian.T, rtol=1e-12)
    holds, alike = problem.cells.distinct_cages()
    return np.clip(point - holds @ (inverse @ (jacobian * slope)).T, *problem.limits), alike


def percentile(values: Floats, tails: Floats = _TAILS) -> Floats:
    """The (B + 1)p-th of B values, without interpolation, so that infinite ones do no harm."""
    ranks = np.clip(np.round((len(values) + 1) * tails), 1, len(values)).astype(int)
    return np.sort(values, axis=0)[ranks - 1]


def bca(values: Floats, estimate: float, left_out: Floats, cages: Floats) -> Floats:
    """Efron's (1987) interval. NaN where an end would lie beyond the resamples."""
    from scipy.special import ndtr, ndtri

    below = np.mean(values < estimate) + np.mean(values == estimate) / 2
    if not (0 < below < 1 and np.isfinite(left_out).all() and np.ptp(left_out) > 0):
        return np.full(2, np.nan)
    influence = (np.average(left_out, weights=cages) - left_out) / np.ptp(left_out)
    acceleration = (cages @ influence**3) / (6 * (cages @ influence**2) ** 1.5)
    z = ndtri(below) + ndtri(_TAILS)
    tails = ndtr(ndtri(below) + z / np.maximum(1 - acceleration * z, 1e-9))
    within = np.minimum(tails, 1 - tails) * (len(values) + 1) >= 0.5
    return np.where(within, percentile(values, tails), np.nan)
