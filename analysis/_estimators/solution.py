"""The maximum of the likelihood, with intervals for the parameters and the curve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._data.tables.cells import Design
from analysis._estimators.identify import Identifiability
from analysis._estimators.optimise import climb, maximise, with_best_scatter
from analysis._estimators.profile import profile_ends
from analysis._estimators.sandwich import Sandwich, Spread
from analysis._models.problem import Problem, differences, nudged

_TIE = 1e-5  # log-likelihoods this close are the same
_CURVATURE_STEP = 1e-3
_MANY_CELLS = 5_000
_NARROW = 0.05  # over so short a range of a coordinate, the log-likelihood is a parabola


@dataclass(frozen=True)
class Solution:
    problem: Problem
    identified: Identifiability
    point: Floats
    height: float  # the log-likelihood less its constant
    sandwich: Sandwich
    ends: Floats  # of the intervals: (side, parameter, coordinate)

    @cached_property
    def estimates(self) -> Floats:
        return self.in_units(self.point)

    @cached_property
    def intervals(self) -> Floats:
        """Shaped (side, parameter)."""
        bounds = np.array([self.in_units(np.diag(side)) for side in self.ends])
        return np.where(self.sandwich.residual_df > 0, bounds, np.nan)

    @property
    def se(self) -> Floats:
        """By the delta method. An estimate at the edge of its range has none."""
        se = self.sandwich.spread(np.diag(self.problem.slopes(self.point))).se
        inside = (self.point != self.problem.limits).all(axis=0) & np.isfinite(self.estimates)
        exists = inside & (se > 0) & self.identified.parameters & (self.sandwich.residual_df > 0)
        return np.where(exists, se, np.nan)

    def nominal_se(self) -> Floats:
        """From the observed curvature of the likelihood alone, as most software gives it."""
        problem, free = self.problem, np.isfinite(self.se)
        steps = _CURVATURE_STEP * np.eye(self.point.size)[free]
        gradients = problem.evaluate(self.point + np.array([-steps, steps]))[1][..., free]
        curvature = (gradients[0] - gradients[1]) / (2 * _CURVATURE_STEP)
        variances = np.full(self.point.size, np.nan)
        if self.identified.parameters.all():
            variances[free] = np.diag(np.linalg.pinv(curvature + curvature.T)) * 2
        return np.sqrt(np.where(variances > 0, variances, np.nan)) * problem.slopes(self.point)

    def predict(self, design: Design) -> Floats:
        mean = self.mean(self.problem.predictor(self.point, design), design)
        return np.where(self.identified.means(design), mean, np.nan)

    def band(self, design: Design) -> Floats:
        """The pointwise interval of the expected kills, shaped (side, design)."""
        problem = self.problem
        eta, jacobian = problem.linearise(self.point, design)
        spread = self.sandwich.spread(jacobian)
        margins = np.outer([-1, 1], spread.quantile * spread.se)
        ends = self.ends[:, self.identified.parameters].reshape(-1, self.point.size)
        if np.any(_unbounded(problem, ends) & self.identified.parameters):
            # η then has no useful standard error where nearly all prey are eaten. Work on the
            # scale of the kills, and take in the curves at the ends of the parameters' intervals.
            mean, slope, _ = problem.likelihood.moments(eta, design.offered)
            curves = self.mean(problem.predictor(ends, design), design)
            curves = np.vstack([curves, mean + slope * margins])
            band = np.array([curves.min(axis=0), curves.max(axis=0)])
            capped = problem.likelihood.bounded or problem.form.depletes
            band = np.clip(band, 0, design.offered if capped else np.inf)
        else:
            band = self.mean(np.minimum(eta + margins, 300), design)
            band = np.minimum(band, design.offered) if problem.form.depletes else band
        exists = self.identified.means(design) & (self.sandwich.residual_df > 0)
        return np.where(exists, band, np.nan)

    def scaled(self, name: str, design: Design) -> Floats:
        """A parameter on which covariates act, and its interval by the delta method."""
        values = self.problem.form.resolve(self.problem.values(nudged(self.point)), design)
        logs = np.log(values[name])
        gradients = differences(logs)
        spread = self.sandwich.spread(gradients)
        found = np.exp(np.minimum(logs[0] + np.outer([0, -1, 1], spread.quantile * spread.se), 700))
        moved = np.abs(gradients).max(axis=-1) > 0
        if _unbounded(self.problem, self.point)[moved].any() or self.sandwich.residual_df < 1:
            found[1:] = np.nan
        return found if self.identified.parameters[moved].all() else np.full_like(found, np.nan)

    def mean(self, eta: Floats, design: Design) -> Floats:
        return self.problem.likelihood.moments(eta, design.offered)[0]

    def in_units(self, point: Floats) -> Floats:
        values = np.concatenate(list(self.problem.values(point).values()), axis=-1)
        low, high = self.problem.limits
        values = np.select([point <= low, point >= high], list(_extremes(self.problem)), values)
        names = self.problem.form.names
        for i, parameter in enumerate(self.problem.form.parameters):
            for j in (names.index(name) for name in parameter.drags if name in names):
                values[..., j] = np.where(np.isinf(values[..., i]), np.inf, values[..., j])
        return np.where(self.identified.parameters, values, np.nan)


def solve(problem: Problem) -> Solution:
    identified = Identifiability.of(problem)
    point, height = maximise(problem)
    if problem.likelihood.extra_name:
        problem, point, height = with_best_scatter(problem, point)
    for _ in range(point.size + 1):
        sandwich = Sandwich.at(problem, point, free=~_unbounded(problem, point))
        spread = sandwich.spread(np.eye(point.size))
        ends, heights = _interval_ends(problem, point, height, spread, identified.parameters)
        solution = Solution(problem, identified, point, height, sandwich, ends)
        better = _better_point(solution, heights)
        if better is None:
            break
        point, height = better
    return solution


def _interval_ends(
    problem: Problem, point: Floats, height: float, spread: Spread, wanted: Flags
) -> tuple[Floats, Floats]:
    margins = spread.quantile * spread.se
    if len(problem.cells) > _MANY_CELLS and np.all((margins > 0) & (margins < _NARROW)):
        # Profiling would take long, and give Wald's interval.
        ends = point + np.multiply.outer([-1, 1], np.diag(margins))
        return np.clip(ends, *problem.limits), np.full((2, point.size), -np.inf)
    return profile_ends(problem, point, height, spread, wanted)


def _better_point(solution: Solution, heights: Floats) -> tuple[Floats, float] | None:
    """A point met while profiling that is higher, or as high and at the edge of a range.

    A climb towards a = ∞ stops when the gains vanish, at a value of a that means nothing.
    """
    problem = solution.problem
    settled = (solution.point == problem.limits).any(axis=0)
    at_edge = np.diagonal(solution.ends, axis1=1, axis2=2) == problem.limits
    higher = heights > solution.height + _TIE
    tied = at_edge & (heights > solution.height - _TIE) & ~settled & solution.identified.parameters
    if not (higher | tied).any():
        return None
    starts = solution.ends[higher if higher.any() else tied]
    held = None if higher.any() else (starts[:, None] == problem.limits).any(axis=1)
    points, heights = climb(problem, starts, held)
    return points[heights.argmax()], float(heights.max())


def _extremes(problem: Problem) -> Floats:
    return np.array([p.axis.extremes for p in problem.form.parameters]).T


def _unbounded(problem: Problem, points: Floats) -> Flags:
    """Which coordinates are at a search limit that stands for infinity."""
    at_limit = points[..., None, :] == problem.limits
    logarithmic = [p.axis.logarithmic for p in problem.form.parameters]
    return np.logical_or.reduce(at_limit & (np.isinf(_extremes(problem)) | logarithmic), axis=-2)
