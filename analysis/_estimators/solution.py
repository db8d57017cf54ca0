"""The maximum of the likelihood, with intervals for the parameters and the curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._data.tables.cells import Design
from analysis._estimators.optimise import (
    local_maxima,
    maximise_each,
    profile_ends,
    with_best_scatter,
)
from analysis._estimators.sandwich import Precision, Sandwich
from analysis._models.likelihoods import Triple
from analysis._models.problem import Problem, Stack, differences, perturbed, quantities, sources

_TIE = 1e-5  # log-likelihoods this close are the same
_CURVATURE_STEP = 1e-3
_MANY_CELLS = 5_000
_NARROW = 0.05  # over so short a range of a coordinate, the log-likelihood is a parabola
_NEGLIGIBLE = 1e-6  # ten times the error of the finite differences
_CERTAIN = 0.05  # the variance of a count that is the same in 19 cages of 20


@dataclass(frozen=True)
class Identifiability:
    """What a design could determine even from perfect counts.

    The null space holds the directions in which the parameters can move without changing any fitted
    mean. It is found at an unremarkable point, so it depends on the design and not on the estimate.
    """

    problem: Problem
    null_space: Floats  # orthonormal rows

    @classmethod
    def of(cls, problem: Problem) -> "Identifiability":
        return cls.of_each(Stack([problem]))[0]

    @classmethod
    def of_each(cls, stack: Stack) -> list["Identifiability"]:
        _, jacobians = stack.linearise(stack.starts[:, 0])
        eigenvalues, vectors = np.linalg.eigh(jacobians @ jacobians.mT)
        null = eigenvalues < _NEGLIGIBLE**2 * eigenvalues[:, -1:]
        return [cls(problem, vectors[k].T[null[k]]) for k, problem in enumerate(stack.problems)]

    @property
    def rank(self) -> int:
        return self.null_space.shape[1] - self.null_space.shape[0]

    @cached_property
    def parameters(self) -> Flags:
        """Which parameters are determined."""
        if not len(self.null_space):
            return np.ones(self.null_space.shape[1], dtype=bool)
        return self._determined(np.eye(self.null_space.shape[1]))

    def means(self, design: Design) -> Flags:
        """Where the expected kills are determined."""
        return self._determined(self.problem.linearise(self.problem.starts[0], design)[1])

    def _determined(self, gradients: Floats) -> Flags:
        unseen = np.linalg.norm(self.null_space @ gradients, axis=0)
        return unseen <= 100 * _NEGLIGIBLE * np.linalg.norm(gradients, axis=0)


@dataclass(frozen=True)
class Solution:
    """The `Curve` of a fit by maximum likelihood."""

    problem: Problem
    identified: Identifiability
    point: Floats
    loglik: float  # the log-likelihood less its constant
    sandwich: Sandwich
    ends: Floats  # of the intervals: (side, parameter, coordinate)
    # The coordinates' standard errors, if they have been worked out for a whole stack.
    errors: Floats | None = field(default=None, kw_only=True)

    @cached_property
    def estimates(self) -> Floats:
        return self.in_units(self.point)

    @cached_property
    def intervals(self) -> Floats:
        """Shaped (side, parameter)."""
        bounds = self.in_units(self.ends.diagonal(0, 1, 2))
        return np.where(self.sandwich.residual_df > 0, bounds, np.nan)

    @property
    def se(self) -> Floats:
        """By the delta method. An estimate at the edge of its range has none."""
        slopes = self.problem.slopes(self.point)
        if self.errors is None:
            se = self.sandwich.precision(np.diag(slopes)).se
        else:
            se = self.errors * np.abs(slopes)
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
        precision = self.sandwich.precision(jacobian)
        margins = np.outer([-1, 1], precision.quantile * precision.se)
        ends = self.ends[:, self.identified.parameters].reshape(-1, self.point.size)
        if np.any(_unbounded(problem, ends) & self.identified.parameters):
            # η then has no useful standard error where nearly all prey are eaten. Work on the
            # scale of the kills, and take in the curves at the ends of the parameters' intervals.
            mean, slope, _ = problem.likelihood.moments(eta, design.offered)
            curves = self.mean(problem.predictor(ends, design), design)
            curves = np.vstack([curves, mean + slope * margins])
            band = np.array([curves.min(axis=0), curves.max(axis=0)])
            capped = problem.likelihood.bounded or problem.form.depletes
            least = -np.inf if problem.cells.trials.growth else 0
            band = np.clip(band, least, design.offered if capped else np.inf)
        else:
            band = self.mean(np.minimum(eta + margins, 300), design)
            band = np.minimum(band, design.offered) if problem.form.depletes else band
        exists = self.identified.means(design) & (self.sandwich.residual_df > 0)
        return np.where(exists, band, np.nan)

    def scaled(self, name: str, design: Design) -> Floats:
        """A parameter on which covariates act, and its interval by the delta method."""
        values = self.problem.form.resolve(self.problem.values(perturbed(self.point)), design)
        logs = np.log(values[name])
        gradients = differences(logs)
        precision = self.sandwich.precision(gradients)
        found = np.exp(
            np.minimum(logs[0] + np.outer([0, -1, 1], precision.quantile * precision.se), 700)
        )
        moved = np.abs(gradients).max(axis=-1) > 0
        if _unbounded(self.problem, self.point)[moved].any() or self.sandwich.residual_df < 1:
            found[1:] = np.nan
        return found if self.identified.parameters[moved].all() else np.full_like(found, np.nan)

    def moments(self) -> Triple:
        """The likelihood's moments in each cell, at the estimate."""
        design = self.problem.cells.design
        eta = self.problem.predictor(self.point, design)
        return self.problem.likelihood.moments(eta, design.offered)

    def fitted(self) -> Floats:
        return np.array(self.moments())[::2, self.problem.cells.of_trial]

    def covariance(self, names: Sequence[str], logged: Sequence[bool]) -> tuple[Floats, Floats]:
        places = [self.problem.form.names.index(name) for name in names]
        slopes = np.where(logged, 1, self.problem.slopes(self.point)[places])
        gradients = np.eye(self.point.size)[:, places] * slopes
        covariance = gradients.T @ self.sandwich.covariance @ gradients
        return covariance, self.sandwich.precision(gradients).df

    def informed_dispersion(self) -> float:
        """A cage where all or none are sure to be eaten adds a degree of freedom and no χ²."""
        cells, (mean, _, variance) = self.problem.cells, self.moments()
        kept, pearson = variance > _CERTAIN, self.sandwich.dispersion
        if kept.all():
            return pearson
        squares = (cells.scatter + cells.cages * (cells.mean - mean) ** 2)[kept] / variance[kept]
        df = cells.cages[kept].sum() - self.identified.rank
        return max(pearson, float(squares.sum() / df) if df >= 1 else 1.0)

    def derived(self) -> dict[str, list[float]]:
        """An interval ends where the Wald ellipse reaches furthest along the quantity's gradient.

        It also takes in the ends of the parameters' profiles, in case those are lopsided.
        """
        problem, point, sandwich = self.problem, self.point, self.sandwich
        depends, known = sources(problem.form), np.isfinite(self.se)
        near = quantities(problem, perturbed(point))
        with np.errstate(all="ignore"):
            gradients = differences(np.log(np.column_stack(list(near.values()))))
        gradients = np.where(np.isfinite(gradients) & known[:, None], gradients, 0)
        precision = sandwich.precision(gradients)
        reach = precision.quantile / np.where(precision.se > 0, precision.se, np.inf)
        steps = (sandwich.covariance @ gradients * reach).T
        ends = quantities(problem, np.clip(point + np.array([-steps, steps]), *problem.limits))
        profiled, found = quantities(problem, self.ends[:, self.identified.parameters]), {}
        for i, name in enumerate(near):
            reached = np.concatenate([near[name][:1], ends[name][:, i], profiled[name].ravel()])
            hull = [reached.min(), reached.max()] if sandwich.residual_df > 0 else [np.nan] * 2
            found[name] = [near[name][0], *hull]
        if "max_rate" in found:
            with np.errstate(divide="ignore"):
                found["max_rate"][1:] = 1 / self.intervals[::-1, problem.form.names.index("h")]
        estimates = dict(zip(problem.form.names, self.estimates, strict=True))
        return {
            name: [float(value) for value in values]
            for name, values in found.items()
            if not np.isnan([estimates[parameter] for parameter in depends[name]]).any()
        }

    def mean(self, eta: Floats, design: Design) -> Floats:
        return self.problem.likelihood.moments(eta, design.offered)[0]

    def in_units(self, point: Floats) -> Floats:
        values = np.concatenate(list(self.problem.values(point).values()), axis=-1)
        low, high = self.problem.limits
        least, most = _extremes(self.problem)
        values = np.where(point <= low, least, np.where(point >= high, most, values))
        names = self.problem.form.names
        for i, parameter in enumerate(self.problem.form.parameters):
            for j in (names.index(name) for name in parameter.diverges_with if name in names):
                values[..., j] = np.where(np.isinf(values[..., i]), np.inf, values[..., j])
        return np.where(self.identified.parameters, values, np.nan)


def solve(problem: Problem) -> Solution:
    return solve_each(Stack([problem]))[0]


def solve_each(stack: Stack) -> list[Solution]:
    identified = Identifiability.of_each(stack)
    points, logliks = maximise_each(stack)
    if stack.first.likelihood.extra_name:
        [problem] = stack.problems
        problem, points[0], logliks[0] = with_best_scatter(problem, points[0])
        stack = Stack([problem])
    found: dict[int, Solution] = {}
    pending = list(range(len(stack)))
    for _ in range(points.shape[1] + 1):
        some = Stack([stack.problems[k] for k in pending])
        known = [identified[k] for k in pending]
        solutions, at_ends = _solutions(some, known, points[pending], logliks[pending])
        found.update(zip(pending, solutions, strict=True))
        tried, pending = pending, []
        for k, heights in zip(tried, at_ends, strict=True):
            if better := _better_point(found[k], heights):
                points[k], logliks[k] = better
                pending.append(k)
        if not pending:
            break
    return list(found.values())


def _solutions(
    stack: Stack, identified: list[Identifiability], points: Floats, logliks: Floats
) -> tuple[list[Solution], Floats]:
    """At these points; with the log-likelihoods at the ends of their intervals."""
    first, cells = stack.first, [problem.cells for problem in stack.problems]
    eta, jacobians = stack.linearise(points)
    moments = first.likelihood.moments(eta, first.cells.design.offered)
    jacobians = jacobians * ~_unbounded(first, points)[..., None]
    sandwiches, precision = Sandwich.of_each(
        cells, jacobians, moments, first.likelihood.counts, np.eye(points.shape[1])
    )
    wanted = np.array([each.parameters for each in identified])
    ends, at_ends = _interval_ends(stack, points, logliks, precision, wanted)
    parts = zip(stack.problems, identified, points, logliks.tolist(), sandwiches, ends, strict=True)
    return [Solution(*own, errors=se) for own, se in zip(parts, precision.se, strict=True)], at_ends


def _interval_ends(
    stack: Stack, points: Floats, logliks: Floats, precision: Precision, wanted: Flags
) -> tuple[Floats, Floats]:
    margins, (count, size) = precision.quantile * precision.se, points.shape
    if len(stack.first.cells) > _MANY_CELLS and np.all((margins > 0) & (margins < _NARROW)):
        # Profiling would take long, and give Wald's interval.
        steps = np.multiply.outer([-1, 1], np.eye(size)) * margins[:, None, None]
        ends = np.clip(points[:, None, None] + steps, *stack.first.limits)
        return ends, np.full((count, 2, size), -np.inf)
    return profile_ends(stack, points, logliks, precision, wanted)


def _better_point(solution: Solution, logliks: Floats) -> tuple[Floats, float] | None:
    """A point met while profiling that is higher, or as high and at the edge of a range.

    A search towards a = ∞ stops when the gains vanish, at a value of a that means nothing.
    """
    if (logliks <= solution.loglik - _TIE).all():
        return None
    problem = solution.problem
    settled = (solution.point == problem.limits).any(axis=0)
    at_edge = np.diagonal(solution.ends, axis1=1, axis2=2) == problem.limits
    higher = logliks > solution.loglik + _TIE
    tied = at_edge & (logliks > solution.loglik - _TIE) & ~settled & solution.identified.parameters
    if not (higher | tied).any():
        return None
    starts = solution.ends[higher if higher.any() else tied]
    held = None if higher.any() else (starts[:, None] == problem.limits).any(axis=1)
    points, logliks = local_maxima(problem, starts, held)
    return points[logliks.argmax()], float(logliks.max())


def _extremes(problem: Problem) -> Floats:
    return np.array([p.axis.extremes for p in problem.form.parameters]).T


def _unbounded(problem: Problem, points: Floats) -> Flags:
    """Which coordinates are at a search limit that stands for infinity."""
    at_limit = points[..., None, :] == problem.limits
    logarithmic = [p.axis.logarithmic for p in problem.form.parameters]
    return np.logical_or.reduce(at_limit & (np.isinf(_extremes(problem)) | logarithmic), axis=-2)
