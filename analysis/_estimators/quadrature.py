"""The likelihood of a mixed model, and its maximum.

That of each level is integrated over its own a and h by adaptive Gauss-Hermite quadrature, and the
sum is maximised by Fisher scoring. Counts within a level seldom scatter as a binomial does. Where
they clearly do not, each is weighted by its dispersion, or the scatter of trials would be taken for
differences between animals.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from analysis._arrays import Flags, Floats, Indices
from analysis._data.tables.cells import Design
from analysis._estimators.sandwich import LEAST_VARIANCE
from analysis._estimators.solution import Solution
from analysis._models.parameters import Values
from analysis._models.problem import Problem, differences, perturbed

# Each trait, and the parameters that a level's own factor multiplies.
TRAITS = {"a": ("a", "b", "d"), "h": ("h",)}
LEAST, _START, MOST = 1e-6, 0.09, 4.0  # variances of a logarithm
NODES, _COSTLY_NODES = 7, 3  # for each trait; the second where depletion is integrated
_MOST_STEPS, _MOST_ROUNDS = 60, 6
_INFORMED = 0.05  # a count with less variance than this shows nothing of the dispersion
_FEWEST_SPARE = 5  # degrees of freedom within the levels, to judge the dispersion by
_SHIFT = 1e-6


@cache
def hermite_rule(count: int, dimensions: int) -> tuple[Floats, Floats]:
    """Nodes, shaped (node, trait), and weights, for a standard normal distribution."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    places = np.array(list(product(range(count), repeat=dimensions)))
    return nodes[places], (weights / weights.sum())[places].prod(axis=1)


def with_factors(values: Values, traits: tuple[str, ...], logs: Floats) -> Values:
    """The parameters of animals with these log factors, whose last axis is the trait."""
    factors = {name: np.exp(logs[..., k]) for k, t in enumerate(traits) for name in TRAITS[t]}
    return {name: value * factors.get(name, 1) for name, value in values.items()}


class State(NamedTuple):
    """The integrals at one point. Its coordinates are the median animal's, then the variances."""

    point: Floats
    loglik: float
    scores: Floats  # (level, coordinate)
    informations: Floats  # (level, coordinate, coordinate)
    modes: Floats  # of each level's log factors, in standard deviations: (level, trait)
    spreads: Floats  # their covariances
    etas: Floats  # (node, count)
    shares: Floats  # of each node in its level's integral: (node, level)


@dataclass(frozen=True)
class MixedModel:
    """The counts, sorted by level."""

    problem: Problem
    traits: tuple[str, ...]
    design: Design
    eaten: Floats
    level: Indices
    weights: Floats  # the inverse of each count's dispersion

    def total(self, values: Floats, axis: int = 0) -> Floats:
        """Over the counts of each level."""
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.level, prepend=-1)), axis)

    def eta(self, medians: Floats, logs: Floats) -> Floats:
        problem = self.problem
        values = with_factors(problem.values(medians), self.traits, logs[..., self.level, :])
        return problem.likelihood.predictor(problem.form, values, self.design)

    def kernel(self, eta: Floats) -> list[Floats]:
        parts = self.problem.likelihood.kernel(eta, self.design.offered, self.eaten)
        return [part * self.weights for part in parts]

    def loadings(self, medians: Floats) -> Floats:
        """How far each trait's log factor moves each coordinate: (trait, coordinate)."""
        problem = self.problem
        moves = np.concatenate(list(problem.values(medians).values())) / problem.slopes(medians)
        return moves * [[name in TRAITS[t] for name in problem.form.names] for t in self.traits]

    def local(self, point: Floats, z: Floats) -> tuple[Floats, Floats]:
        """η at each level's own z, and its derivatives in z: (count, trait)."""
        size = len(self.traits)
        nudged = z * np.sqrt(point[-size:]) + _SHIFT * np.eye(size + 1, size, k=-1)[:, None]
        eta = self.eta(point[:-size], nudged)
        return eta[0], (eta[1:] - eta[0]).T / _SHIFT * np.sqrt(point[-size:])

    def modes(self, point: Floats, z: Floats) -> tuple[Floats, Floats]:
        """Each level's likeliest z, by damped Newton steps, and the covariance about it."""

        def at(z: Floats) -> list[Floats]:
            eta, slopes = self.local(point, z)
            loglik, score, curvature = self.kernel(eta)
            outer = slopes[:, :, None] * slopes[:, None] * curvature[:, None, None]
            spreads = np.linalg.inv(self.total(outer) + np.eye(z.shape[1]))
            gradient = self.total(slopes * score[:, None]) - z
            height = self.total(loglik) - (z**2).sum(axis=1) / 2
            return [z, height, gradient, np.asarray(spreads, float)]

        best, reach = at(z), np.ones(len(z))
        for _ in range(_MOST_STEPS):
            z, height, gradient, spreads = best
            steps = np.einsum("gij,gj->gi", spreads, gradient) * reach[:, None]
            if np.all((steps * gradient).sum(axis=1) < 1e-4):
                break
            tried = at(z + steps / np.maximum(np.abs(steps).max(axis=1, keepdims=True) / 2, 1))
            gains = tried[1] >= height
            best = [np.where(gains, new.T, old.T).T for new, old in zip(tried, best, strict=True)]
            reach = np.where(gains, np.minimum(2 * reach, 1), reach / 3)
        return best[0], best[3]

    def integrate(self, point: Floats, start: Floats) -> State:
        size, form = len(self.traits), self.problem.form
        medians, sd = point[:-size], np.sqrt(point[-size:])
        modes, spreads = self.modes(point, start)
        costly = form.depletes and form.exact is None
        nodes, weights = hermite_rule(_COSTLY_NODES if costly else NODES, size)
        roots = np.linalg.cholesky(spreads)
        z = modes + np.einsum("gij,nj->ngi", roots, nodes)
        etas = self.eta(perturbed(medians), z[:, None] * sd)
        eta, jacobian = etas[:, 0], differences(etas)
        loglik, slope, _ = self.kernel(eta)
        logs = self.total(loglik, 1) - (z**2).sum(axis=-1) / 2 + np.linalg.slogdet(roots)[1]
        logs += (np.log(weights) + (nodes**2).sum(axis=1) / 2)[:, None]
        tops = logs.max(axis=0)
        shares = np.exp(logs - tops)
        total = float((tops + np.log(shares.sum(axis=0))).sum())
        shares /= shares.sum(axis=0)

        # A level's score is the mean, over its own a and h, of the score if they were known.
        loadings = self.loadings(medians)
        gradients = self.total(jacobian * slope[:, None], 2).swapaxes(1, 2)
        complete = np.concatenate([gradients, gradients @ loadings.T * z / (2 * sd)], axis=-1)
        scores = np.einsum("ng,ngp->gp", shares, complete)

        # Its information is that of a linear mixed model with the slopes at its mode.
        middle = len(nodes) // 2
        _, rise, variance = self.problem.likelihood.moments(eta[middle], self.design.offered)
        slopes = (jacobian[middle] * rise * np.sqrt(self.weights / floored(variance))).T
        within = self.total(slopes[:, :, None] * slopes[:, None])
        between = loadings.T * sd**2 @ loadings
        fixed = within @ np.linalg.inv(np.eye(medians.size) + between @ within)
        informations = np.zeros((len(modes), point.size, point.size))
        informations[:, :-size, :-size] = fixed
        informations[:, -size:, -size:] = (loadings @ fixed @ loadings.T) ** 2 / 2
        return State(point, total, scores, informations, modes, spreads, eta, shares)

    def maximise(self, point: Floats, modes: Floats, held: Floats) -> State:
        """Fisher scoring within the limits, with steps halved until they gain."""
        size = len(self.traits)
        low, high = np.hstack([self.problem.limits, [[LEAST] * size, [MOST] * size]])
        state = self.integrate(point, modes)
        for _ in range(_MOST_STEPS):
            point, score = state.point, state.scores.sum(axis=0)
            free = ~np.where(score < 0, point <= low, point >= high) & (held == 0)
            information = state.informations.sum(axis=0) * np.outer(free, free)
            ridge = np.diag(1e-9 * (1 + np.diag(information)) + 0.2 * np.abs(score))
            step = np.linalg.solve(information + ridge, score * free)
            if step @ score < 1e-4:
                break
            for _ in range(5):
                tried = self.integrate(np.clip(point + step, low, high), state.modes)
                if tried.loglik > state.loglik:
                    break
                step /= 3
            else:
                break
            state = tried
        return state

    def dispersions(self, state: State) -> tuple[Floats, float, float]:
        """Of each count about its level's own curve; their mean; and its degrees of freedom."""
        eta, slopes = self.local(state.point, state.modes)
        mean, rise, variance = self.problem.likelihood.moments(eta, self.design.offered)
        reach = np.einsum("ci,cij,cj->c", slopes, state.spreads[self.level], slopes)
        leverage = reach * rise**2 * self.weights / floored(variance)
        # The shared parameters use up what the levels' own factors have not.
        shared = self.problem.limits.shape[1] * np.einsum("gii", state.spreads).mean()
        kept = variance * self.weights > _INFORMED * self.weights.min()
        df = np.maximum(1 - leverage - shared / len(self.traits) / max(kept.sum(), 1), 0.01)[kept]
        if df.sum() < _FEWEST_SPARE:
            return np.ones(mean.size), 1.0, 0.0
        squares = ((self.eaten - mean) ** 2 / floored(variance))[kept]
        # The trend follows the mean animal's curve, so that a count does not set its own weight.
        usual = self.problem.predictor(state.point[: -len(self.traits)], self.design)
        logs = np.log(floored(self.problem.likelihood.moments(usual, self.design.offered)[0]))
        smooth = _trend(np.maximum(squares / df, 1e-3), logs, kept, df)
        # Whole numbers with a mean of 4.9 have a variance of at least 0.9 × 0.1.
        least = np.minimum(1 / 12, variance) / floored(variance)
        return np.maximum(smooth, least), float(squares.sum() / df.sum()), float(df.sum())

    def with_best_scatter(self, state: State) -> "MixedModel":
        """The likelihood's own parameter, at its best for the nodes of `state`."""
        from scipy.optimize import minimize_scalar
        from scipy.special import logsumexp

        def changed(log: float) -> "MixedModel":
            likelihood = replace(self.problem.likelihood, extra=math.exp(log))
            return replace(self, problem=replace(self.problem, likelihood=likelihood))

        def logs(model: "MixedModel") -> Floats:
            return model.total(model.kernel(state.etas)[0], 1)

        rest = np.log(np.maximum(state.shares, 1e-300)) - logs(self)
        likelihood = self.problem.likelihood
        around = likelihood.extra * np.array([0.1, 10])
        best = minimize_scalar(
            lambda log: -logsumexp(rest + logs(changed(log)), axis=0).sum(),
            bounds=np.log(likelihood.extra_limits if likelihood.counts else around),
            options={"xatol": 1e-3},
        )
        return changed(best.x)


def floored(variance: Floats) -> Floats:
    return np.maximum(variance, LEAST_VARIANCE)


def _trend(dispersions: Floats, log_means: Floats, kept: Flags, df: Floats) -> Floats:
    """The dispersion at each mean, by a gamma regression of those that are `kept`.

    It follows both the mean and its logarithm, since handling evens out the counts only near the
    plateau. Each slope has a N(0, 1) prior.
    """
    logs = np.clip(log_means, log_means[kept].min(), log_means[kept].max())
    terms = np.column_stack([logs, 3 * np.exp(logs - logs.max())])
    terms = np.column_stack([np.ones(logs.size), terms - df @ terms[kept] / df.sum()])
    x, prior = terms[kept], np.diag([0.0, 1.0, 1.0])
    slopes = np.array([math.log(df @ dispersions / df.sum()), 0, 0])
    for _ in range(12):
        ratios = dispersions * np.exp(-x @ slopes)
        gradient = x.T @ (df * (ratios - 1) / 2) - prior @ slopes
        step = np.linalg.solve(x.T * (df * ratios / 2) @ x + prior, gradient)
        slopes += step / max(np.abs(step).max(), 1)
    return np.exp(terms @ slopes)


def search(model: MixedModel, pooled: Solution) -> tuple[MixedModel, State, float]:
    """Fit the curve and the scatter about it in turn. Also gives the dispersion within levels."""
    from scipy.special import chdtr

    problem, size = model.problem, len(model.traits)
    inside = np.clip(pooled.point, problem.starts.min(axis=0) - 3, problem.starts.max(axis=0) + 3)
    runaway = pooled.point >= problem.limits[1]
    start = np.append(np.where(runaway, pooled.point, inside), np.full(size, _START))
    held = np.append(runaway, np.zeros(size))
    state = model.maximise(start, np.zeros((model.level.max() + 1, size)), held)
    _, dispersion, df = model.dispersions(state)
    usual = df == 0 or 0.025 < chdtr(df, dispersion * df) < 0.975
    for _ in range(_MOST_ROUNDS):
        before = model
        if problem.likelihood.extra_name:
            model = model.with_best_scatter(state)
            change = math.log(model.problem.likelihood.extra / before.problem.likelihood.extra)
        elif usual:
            break
        else:
            dispersions, dispersion, _ = model.dispersions(state)
            model = replace(model, weights=1 / dispersions)
            change = np.abs(np.log(model.weights / before.weights)).mean()
        state = model.maximise(state.point, state.modes, held)
        if abs(change) < 0.02:
            break
    return model, state, model.dispersions(state)[1]
