"""The maximum of the likelihood, with intervals for the parameters and the curve."""

from dataclasses import dataclass

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._inference.identify import Identifiability
from analysis._inference.optimise import climb, maximise
from analysis._inference.profile import profile_ends
from analysis._inference.sandwich import Sandwich, Spread
from analysis._models.problem import Problem
from analysis._tables.cells import Design

_TIE = 1e-5  # log-likelihoods this close are the same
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

    @property
    def estimates(self) -> Floats:
        return self._in_units(self.point)

    @property
    def intervals(self) -> Floats:
        """Shaped (side, parameter)."""
        bounds = np.array([self._in_units(np.diag(side)) for side in self.ends])
        return np.where(self.sandwich.residual_df > 0, bounds, np.nan)

    @property
    def se(self) -> Floats:
        """By the delta method. An estimate at the edge of its range has none."""
        axes = [p.axis for p in self.problem.form.parameters]
        slopes = [axis.slope(at) for axis, at in zip(axes, self.point, strict=True)]
        se = self.sandwich.spread(np.diag(self.problem.typical * slopes)).se
        inside = (self.point != self.problem.limits).all(axis=0)
        exists = inside & (se > 0) & self.identified.parameters & (self.sandwich.residual_df > 0)
        return np.where(exists, se, np.nan)

    def predict(self, design: Design) -> Floats:
        mean = self._mean(self.problem.predictor(self.point, design), design)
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
            curves = self._mean(problem.predictor(ends, design), design)
            curves = np.vstack([curves, mean + slope * margins])
            band = np.array([curves.min(axis=0), curves.max(axis=0)])
            band = np.clip(band, 0, problem.likelihood.ceiling(design.offered))
        else:
            band = self._mean(np.minimum(eta + margins, 300), design)
        exists = self.identified.means(design) & (self.sandwich.residual_df > 0)
        return np.where(exists, band, np.nan)

    def _mean(self, eta: Floats, design: Design) -> Floats:
        return self.problem.likelihood.moments(eta, design.offered)[0]

    def _in_units(self, point: Floats) -> Floats:
        values = np.concatenate(list(self.problem.values(point).values()))
        low, high = self.problem.limits
        values = np.select([point <= low, point >= high], list(_extremes(self.problem)), values)
        return np.where(self.identified.parameters, values, np.nan)


def solve(problem: Problem) -> Solution:
    identified = Identifiability.of(problem)
    point, height = maximise(problem)
    for _ in range(point.size + 1):
        sandwich = Sandwich.at(problem, point, free=~_unbounded(problem, point))
        ends, heights = _interval_ends(problem, point, height, sandwich.spread(np.eye(point.size)))
        solution = Solution(problem, identified, point, height, sandwich, ends)
        better = _better_point(solution, heights)
        if better is None:
            break
        point, height = better
    return solution


def _interval_ends(
    problem: Problem, point: Floats, height: float, spread: Spread
) -> tuple[Floats, Floats]:
    margins = spread.quantile * spread.se
    if len(problem.cells) > _MANY_CELLS and np.all((margins > 0) & (margins < _NARROW)):
        # Profiling would take long, and give Wald's interval.
        ends = point + np.multiply.outer([-1, 1], np.diag(margins))
        return np.clip(ends, *problem.limits), np.full((2, point.size), -np.inf)
    return profile_ends(problem, point, height, spread)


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
    return np.logical_or.reduce(at_limit & np.isinf(_extremes(problem)), axis=-2)
