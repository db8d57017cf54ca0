"""Attack rates and handling times that are log-normal between animals, blocks or tanks.

The likelihood of each level is integrated over its own a and h by adaptive Gauss-Hermite
quadrature, and maximised by Fisher scoring. Counts within a level seldom scatter as a binomial
does. Where they clearly do not, each is weighted by its dispersion, or the scatter of trials would
be taken for differences between animals. Errors come from the scatter of the levels' scores.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats, Indices
from analysis._data.tables.cells import Design, collapse
from analysis._data.tables.trials import Trials
from analysis._errors import DataError
from analysis._estimators.clustered import ClusteredSolution, judged, steps_of, wald_ends
from analysis._estimators.estimates import LEVEL, Diagnostic, Estimates, Kind
from analysis._estimators.maximum_likelihood import estimates_of, maximum_likelihood
from analysis._estimators.sandwich import LEAST_VARIANCE, ClusterSandwich
from analysis._estimators.solution import Solution, solve
from analysis._models import parameters as known
from analysis._models.forms import Form, built
from analysis._models.likelihoods import Likelihood
from analysis._models.parameters import Parameter, Values
from analysis._models.problem import Problem, differences, perturbed

# Each trait, and the parameters that a level's own factor multiplies.
_TRAITS = {"a": ("a", "b", "d"), "h": ("h",)}
_MEANINGS = {"a": "CV of the attack rate", "h": "CV of the handling time"}
_LEAST, _START, _MOST = 1e-6, 0.09, 4.0  # variances of a logarithm
_NODES, _COSTLY_NODES = 7, 3  # for each trait; the second where depletion is integrated
_MOST_STEPS, _MOST_ROUNDS = 60, 6
_MOST_COUNTS = 50_000
_INFORMED = 0.05  # a count with less variance than this shows nothing of the dispersion
_FEWEST_SPARE = 5  # degrees of freedom within the levels, to judge the dispersion by
_SHIFT = 1e-6
_MANY_LEVELS = 20
_CLEAR_OF_ZERO = 0.7  # the most that an interval may reach, as a share of its estimate


@dataclass(frozen=True)
class Levels:
    """The `details` of a mixed fit."""

    column: str
    own: pd.DataFrame  # a row for each level: its trials, and each trait with its interval
    traits: tuple[str, ...]
    weighted: bool  # whether the counts were weighted by their dispersion


@cache
def _rule(count: int, dimensions: int) -> tuple[Floats, Floats]:
    """Nodes, shaped (node, trait), and weights, for a standard normal distribution."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    places = np.array(list(product(range(count), repeat=dimensions)))
    return nodes[places], (weights / weights.sum())[places].prod(axis=1)


def _times(values: Values, traits: tuple[str, ...], logs: Floats) -> Values:
    """The parameters of animals with these log factors, whose last axis is the trait."""
    factors = {name: np.exp(logs[..., k]) for k, t in enumerate(traits) for name in _TRAITS[t]}
    return {name: value * factors.get(name, 1) for name, value in values.items()}


@dataclass(frozen=True)
class _Population(Problem):
    """Its predictor is that of the mean kills over all animals, and not of the mean animal."""

    traits: tuple[str, ...]
    variances: Floats

    def predictor(self, points: Floats, design: Design) -> Floats:
        nodes, weights = _rule(_NODES, len(self.traits))
        logs = nodes * np.sqrt(self.variances) - self.variances / 2
        values = _times(self.values(points[..., None, :]), self.traits, logs[:, None])
        eta = self.likelihood.predictor(self.form, values, design)
        if not self.likelihood.bounded:
            return np.log(weights @ np.exp(eta))
        risk, survival = weights @ -np.expm1(-np.exp(eta)), weights @ np.exp(-np.exp(eta))
        rare = -np.log1p(-np.minimum(risk, 0.5))
        return np.log(np.where(risk < 0.5, rare, -np.log(np.clip(survival, 1e-300, 0.5))))


class _State(NamedTuple):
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
class _Model:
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
        values = _times(problem.values(medians), self.traits, logs[..., self.level, :])
        return problem.likelihood.predictor(problem.form, values, self.design)

    def kernel(self, eta: Floats) -> list[Floats]:
        parts = self.problem.likelihood.kernel(eta, self.design.offered, self.eaten)
        return [part * self.weights for part in parts]

    def loadings(self, medians: Floats) -> Floats:
        """How far each trait's log factor moves each coordinate: (trait, coordinate)."""
        problem = self.problem
        moves = np.concatenate(list(problem.values(medians).values())) / problem.slopes(medians)
        return moves * [[name in _TRAITS[t] for name in problem.form.names] for t in self.traits]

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
            return [z, height, gradient, spreads]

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

    def integrate(self, point: Floats, start: Floats) -> _State:
        size, form = len(self.traits), self.problem.form
        medians, sd = point[:-size], np.sqrt(point[-size:])
        modes, spreads = self.modes(point, start)
        costly = form.depletes and form.exact is None
        nodes, weights = _rule(_COSTLY_NODES if costly else _NODES, size)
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
        slopes = (jacobian[middle] * rise * np.sqrt(self.weights / _floor(variance))).T
        within = self.total(slopes[:, :, None] * slopes[:, None])
        between = loadings.T * sd**2 @ loadings
        fixed = within @ np.linalg.inv(np.eye(medians.size) + between @ within)
        informations = np.zeros((len(modes), point.size, point.size))
        informations[:, :-size, :-size] = fixed
        informations[:, -size:, -size:] = (loadings @ fixed @ loadings.T) ** 2 / 2
        return _State(point, total, scores, informations, modes, spreads, eta, shares)

    def maximise(self, point: Floats, modes: Floats, held: Floats) -> _State:
        """Fisher scoring within the limits, with steps halved until they gain."""
        size = len(self.traits)
        low, high = np.hstack([self.problem.limits, [[_LEAST] * size, [_MOST] * size]])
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

    def dispersions(self, state: _State) -> tuple[Floats, float, float]:
        """Of each count about its level's own curve; their mean; and its degrees of freedom."""
        eta, slopes = self.local(state.point, state.modes)
        mean, rise, variance = self.problem.likelihood.moments(eta, self.design.offered)
        reach = np.einsum("ci,cij,cj->c", slopes, state.spreads[self.level], slopes)
        leverage = reach * rise**2 * self.weights / _floor(variance)
        # The shared parameters use up what the levels' own factors have not.
        shared = self.problem.limits.shape[1] * np.einsum("gii", state.spreads).mean()
        kept = variance * self.weights > _INFORMED * self.weights.min()
        df = np.maximum(1 - leverage - shared / len(self.traits) / max(kept.sum(), 1), 0.01)[kept]
        if df.sum() < _FEWEST_SPARE:
            return np.ones(mean.size), 1.0, 0.0
        squares = ((self.eaten - mean) ** 2 / _floor(variance))[kept]
        # The trend follows the mean animal's curve, so that a count does not set its own weight.
        usual = self.problem.predictor(state.point[: -len(self.traits)], self.design)
        logs = np.log(_floor(self.problem.likelihood.moments(usual, self.design.offered)[0]))
        smooth = _trend(np.maximum(squares / df, 1e-3), logs, kept, df)
        # Whole numbers with a mean of 4.9 have a variance of at least 0.9 × 0.1.
        least = np.minimum(1 / 12, variance) / _floor(variance)
        return np.maximum(smooth, least), float(squares.sum() / df.sum()), float(df.sum())

    def with_best_scatter(self, state: _State) -> "_Model":
        """The likelihood's own parameter, at its best for the nodes of `state`."""
        from scipy.optimize import minimize_scalar
        from scipy.special import logsumexp

        def changed(log: float) -> "_Model":
            likelihood = replace(self.problem.likelihood, extra=math.exp(log))
            return replace(self, problem=replace(self.problem, likelihood=likelihood))

        def logs(model: "_Model") -> Floats:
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


def _floor(variance: Floats) -> Floats:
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


def _search(model: _Model, pooled: Solution) -> tuple[_Model, _State, float]:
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


@dataclass(frozen=True)
class MixedSolution(ClusteredSolution):
    """The `Curve` of a mixed fit. Its parameters are the means over the levels."""

    model: _Model
    state: _State

    @property
    def names(self) -> list[str]:
        return [*self.problem.form.names, *(f"cv_{trait}" for trait in self.model.traits)]

    @property
    def variances(self) -> Floats:
        found = self.state.point[self.point.size :]
        return np.where(found > _LEAST, found, 0)

    @property
    def variance_errors(self) -> Floats:
        information = self.state.informations.sum(axis=0)[self.point.size :, self.point.size :]
        ridge = np.diag(1e-9 * (1 + np.diag(information)))
        return np.sqrt(np.diag(np.linalg.inv(information + ridge)))

    def cvs(self) -> Floats:
        """Rows of the CVs, their errors, and the ends of their intervals.

        The variance of the levels' estimates is the true one plus that of their errors, and is a
        multiple of χ². This is exact for a balanced linear model.
        """
        from scipy.special import chdtri

        levels = len(self.state.modes)
        total = self.variance_errors * math.sqrt(levels / 2)
        points = chdtri(levels - 1, np.array([[1 - LEVEL], [1 + LEVEL]]) / 2)
        ends = np.maximum(self.variances + total * (levels / points - 1), 0)
        ends[0] = np.minimum(ends[0], self.variances)
        cv = _cv(self.variances)
        se = self.variance_errors * (1 + cv**2) / (2 * np.where(cv > 0, cv, np.nan))
        return np.vstack([cv, se, np.where(ends < 4 * _MOST, _cv(ends), np.inf)])

    def covariance(self, names: Sequence[str], logged: Sequence[bool]) -> tuple[Floats, Floats]:
        size = self.point.size
        whole = np.diag(np.append(np.zeros(size), np.nan_to_num(self.cvs()[1]) ** 2))
        df = np.full(len(whole), len(self.state.modes) - 1.0)
        logs = dict(zip(names, logged, strict=True))
        own = self.problem.form.names
        whole[:size, :size], df[:size] = super().covariance(own, [logs.get(n, False) for n in own])
        places = [self.names.index(name) for name in names]
        return whole[np.ix_(places, places)], df[places]

    def nominal_se(self) -> Floats:
        """From the information of the mixed model, with no sandwich."""
        precision = self.sandwich.precision(np.diag(self.problem.slopes(self.point)))
        return np.append(precision.se / np.sqrt(_floor(precision.inflation)), self.cvs()[1])

    def fitted(self) -> Floats:
        """Each trial's mean and variance, given its level's own a and h."""
        model, trials = self.model, self.totals
        assert trials.clusters is not None
        level = np.unique(trials.clusters.of_row[trials.positions], return_inverse=True)[1]
        design = Design(trials.offered, trials.predators, trials.duration, trials.covariates)
        eta = replace(model, design=design, level=level).local(self.state.point, self.state.modes)
        return np.array(model.problem.likelihood.moments(eta[0], trials.offered))[::2]

    def informed_dispersion(self) -> float:
        return self.sandwich.dispersion

    def reweighted(self, weights: Floats) -> tuple[Floats, dict[str, Floats]]:
        """One scoring step from the estimate, for each row of weights on the levels."""
        state, size = self.state, self.point.size
        information = np.einsum("bg,gij->bij", weights, state.informations)
        scores = weights @ (state.scores - state.scores.mean(axis=0))
        steps = (np.linalg.pinv(information, rtol=1e-10) @ scores[..., None])[..., 0]
        variances = np.clip(self.variances + steps[:, size:], 0, _MOST)
        shifts = (variances - self.variances) / 2 @ self.model.loadings(self.point)
        points = np.clip(self.point + steps[:, :size] + shifts, *self.problem.limits)
        return points, dict(zip(self.names[size:], _cv(variances).T, strict=True))


def _cv(variances: Floats) -> Floats:
    return np.sqrt(np.expm1(np.minimum(variances, 100)))


def mixed(form: Form, likelihood: Likelihood, trials: Trials) -> Estimates:
    """The `Estimator` for trials whose `clusters` vary."""
    assert trials.clusters is not None
    column, steps = trials.clusters.column, steps_of(form, trials)
    traits = tuple(trait for trait, names in _TRAITS.items() if set(names) & set(form.names))
    if not traits:
        raise DataError("`random` lets a and h vary, and this fit has neither of them free.")
    if steps.eaten.size > _MOST_COUNTS:
        raise DataError(f"`random` takes up to {_MOST_COUNTS:,} counts, not {steps.size:,}.")
    reported = built(_with_cvs, form, traits)
    if not steps.eaten[steps.predators > 0].any():
        return maximum_likelihood(reported, likelihood, trials)
    codes = trials.clusters.of_row[steps.positions]
    if np.unique(codes[steps.predators > 0]).size < 2:
        raise DataError(
            f"`random` needs several levels of {column!r} in each group, and one group has a "
            "single one. Name the column of animals or blocks, and not that of a treatment."
        )
    order = np.lexsort((*steps.covariates.values(), steps.eaten, steps.offered, codes))
    steps, (codes, level) = steps.take(order), np.unique(codes[order], return_inverse=True)
    pooled = solve(Problem.of(form, likelihood, collapse(steps)))
    design = Design(steps.offered, steps.predators, steps.duration, steps.covariates)
    model = _Model(pooled.problem, traits, design, steps.eaten, level, np.ones(level.size))
    model, state, dispersion = _search(model, pooled)
    solution = _solution(model, state, pooled, dispersion, trials)

    found = judged(estimates_of(solution, trials), solution)
    names, (cv, se, low, high) = solution.names[len(form.names) :], solution.cvs().tolist()
    weighted = bool(np.any(model.weights != 1))
    scatter = found.scatter or {"dispersion": dispersion if weighted else 1.0}
    return replace(
        found,
        form=reported,
        values=found.values | dict(zip(names, cv, strict=True)),
        se=found.se | dict(zip(names, se, strict=True)),
        interval=found.interval | dict(zip(names, zip(low, high, strict=True), strict=True)),
        diagnostics=[*found.diagnostics, *_unbounded(names, high, column)],
        loglik=state.loglik + _constant(model),
        scatter=scatter,
        size=found.size + len(traits) + weighted,
        details=Levels(column, _own(solution, codes, trials), traits, weighted),
    )


def _with_cvs(form: Form, traits: tuple[str, ...]) -> Form:
    added = (
        Parameter(f"cv_{t}", _MEANINGS[t], "", known.NON_NEGATIVE, known.unity, ()) for t in traits
    )
    return replace(form, parameters=(*form.parameters, *added))


def _solution(
    model: _Model, state: _State, pooled: Solution, dispersion: float, trials: Trials
) -> MixedSolution:
    problem, size = model.problem, pooled.point.size
    medians, variances = state.point[:size], state.point[size:]
    # Each of these coordinates is the logarithm of the parameter, or of one more than it.
    factors = np.exp(variances / 2 @ (model.loadings(medians) != 0))
    ratios = np.abs(model.loadings(medians)).sum(axis=0)
    means = medians + np.log1p(ratios * (factors - 1))
    means = np.where(medians >= problem.limits[1], medians, np.clip(means, *problem.limits))
    # The scores of the medians, as those of the means, with what the variances add to their error.
    stretch = factors / (1 + ratios * (factors - 1))
    informations = state.informations[:, :size, :size] / np.outer(stretch, stretch)
    scores = state.scores[:, :size] / stretch
    spread = np.linalg.pinv(state.informations.sum(axis=0)[size:, size:], rtol=1e-9)
    pull = (
        model.loadings(means) * np.sqrt(np.minimum(1, _MOST**2 / _floor(np.diag(spread))))[:, None]
    )
    pull *= (variances > _LEAST)[:, None] / 2
    # With many levels their own scores show that error best, and with few the model does.
    trust = len(scores) ** 2 / (len(scores) ** 2 + _MANY_LEVELS**2)
    own = state.scores[:, size:] - state.scores[:, size:].mean(axis=0)
    scores = scores + trust * own @ spread @ pull @ informations.sum(axis=0)
    added = (1 - trust**2) * pull.T @ spread @ pull
    sandwich = ClusterSandwich.of_levels(scores, informations, dispersion, added)
    population = _Population(**vars(problem), traits=model.traits, variances=variances)
    ends = wald_ends(pooled, means, sandwich)
    # A mean of log-normal values that is well above zero has its interval on the log scale.
    for i in np.flatnonzero((0 < ratios) & (ratios < 1 - 1e-9)):
        reach = (ends[1, i, i] - means[i]) / -np.expm1(-means[i])
        if reach < _CLEAR_OF_ZERO:
            ends[:, i, i] = np.log1p(np.expm1(means[i]) * np.exp([-reach, reach]))
    return MixedSolution(
        population, pooled.identified, means, state.loglik, sandwich, ends, trials, model, state
    )


def _constant(model: _Model) -> float:
    """With weights, that of Nelder and Pregibon's extended quasi-likelihood."""
    from scipy.special import xlogy

    likelihood, offered, eaten = model.problem.likelihood, model.design.offered, model.eaten
    total = float(likelihood.constant(offered, eaten).sum())
    if np.all(model.weights == 1):
        return total
    if likelihood.bounded:
        saturated = xlogy(eaten, eaten / offered) + xlogy(offered - eaten, 1 - eaten / offered)
    else:
        saturated = xlogy(eaten, eaten) - eaten
    return total + float(((1 - model.weights) * saturated + np.log(model.weights) / 2).sum())


def _unbounded(names: list[str], highs: list[float], column: str) -> list[Diagnostic]:
    return [
        Diagnostic(
            (name,),
            Kind.UNBOUNDED,
            f"The data do not bound {name}. Add levels of {column!r}, or trials of each.",
        )
        for name, high in zip(names, highs, strict=True)
        if high == math.inf
    ]


def _own(solution: MixedSolution, codes: Indices, trials: Trials) -> pd.DataFrame:
    """Each level's estimates, shrunk towards the mean, and intervals given the population."""
    from scipy.special import ndtri

    assert trials.clusters is not None
    model, state, size = solution.model, solution.state, solution.point.size
    medians, sd = model.problem.values(state.point[:size]), np.sqrt(state.point[size:])
    fed = model.total(model.design.predators) > 0
    table = pd.DataFrame({"level": [trials.clusters.labels[code] for code in codes[fed]]})
    table["trials"] = np.bincount(trials.clusters.of_row[trials.positions])[codes[fed]]
    known_well = dict(zip(model.problem.form.names, np.isfinite(solution.estimates), strict=True))
    for k, trait in enumerate(model.traits):
        name = next(name for name in _TRAITS[trait] if name in medians)
        # A level that is shrunk all the way is as uncertain as the mean is.
        place, left = model.problem.form.names.index(name), state.spreads[fed, k, k]
        error = np.nan_to_num(solution.se[place] / _floor(solution.estimates[place]))
        margin = ndtri((1 + LEVEL) / 2) * np.sqrt(sd[k] ** 2 * left + (left * error) ** 2)
        own = medians[name] * np.exp(sd[k] * state.modes[fed, k]) if known_well[name] else np.nan
        with np.errstate(over="ignore"):
            table[name], table[f"{name}_low"] = own, own * np.exp(-margin)
            table[f"{name}_high"] = own * np.exp(margin)
    return table
