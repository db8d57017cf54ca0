"""Counts to expect in new cages from a fitted form, with its uncertainty and its scatter."""

from dataclasses import replace

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._estimators.bootstrap import refit
from analysis._estimators.estimates import Estimates
from analysis._estimators.solution import Solution

REFITS = 200


def draw_counts(fit: Estimates, design: Design, draws: int, seed: int) -> Floats:
    """By entry of the design and draw. NaN where the fit does not determine the mean.

    Each draw takes its mean from a bootstrap refit, and its scatter from the fit's beta-binomial
    or negative binomial likelihood.
    """
    counts = np.full((len(design.offered), draws), np.nan)
    if not isinstance(solution := fit.curve, Solution):
        return counts
    problem, rng = solution.problem, np.random.default_rng([seed, 2])
    points = refit(solution, min(draws, REFITS), seed)
    if arena := problem.form.arena:  # which may be of another size than all that were fitted
        problem = replace(problem, form=replace(problem.form, arena=replace(arena, mixed=True)))
    eta = np.exp(problem.predictor(points, design))[np.arange(draws) % len(points)].T
    extra = problem.likelihood.extra
    if problem.likelihood.bounded:
        risk, size = np.clip(-np.expm1(-eta), 1e-12, 1 - 1e-12), 1 / extra - 1
        chance = rng.beta(risk * size, (1 - risk) * size)
        counts[:] = rng.binomial(design.offered.astype(np.int64)[:, None], chance)
    else:
        counts[:] = rng.poisson(np.minimum(rng.gamma(1 / extra, eta * extra), 1e15))
    return np.where(solution.identified.means(design)[:, None], counts, np.nan)
