"""Attack rates and handling times that are log-normal between animals, blocks or tanks.

`quadrature` finds the maximum. Here it becomes means over the levels, with errors from the scatter
of the levels' scores, and each level's own estimates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis._arrays import Floats, Indices
from analysis._data.tables.cells import Design, collapse
from analysis._data.tables.trials import Trials
from analysis._errors import DataError, some_of
from analysis._estimators.clustered import ClusteredSolution, judged, steps_of, wald_ends
from analysis._estimators.estimates import LEVEL, Diagnostic, Estimates, Kind
from analysis._estimators.maximum_likelihood import estimates_of, maximum_likelihood
from analysis._estimators.quadrature import (
    LEAST,
    MOST,
    NODES,
    TRAITS,
    MixedModel,
    State,
    floored,
    hermite_rule,
    search,
    with_factors,
)
from analysis._estimators.sandwich import ClusterSandwich
from analysis._estimators.solution import Solution, solve
from analysis._models import parameters as known
from analysis._models.forms import Form, built
from analysis._models.likelihoods import Likelihood
from analysis._models.parameters import Parameter
from analysis._models.problem import Problem

_MEANINGS = {"a": "CV of the attack rate", "h": "CV of the handling time"}
_MOST_COUNTS = 50_000
_MANY_LEVELS = 20
_SURE_KILLS = 20
_CLEAR_OF_ZERO = 0.7  # the most that an interval may reach, as a share of its estimate


@dataclass(frozen=True)
class Levels:
    """The `details` of a mixed fit."""

    column: str
    own: pd.DataFrame  # a row for each level: its trials, and each trait with its interval
    traits: tuple[str, ...]
    weighted: bool  # whether the counts were weighted by their dispersion


@dataclass(frozen=True)
class _Population(Problem):
    """Its predictor is that of the mean kills over all animals, and not of the mean animal."""

    traits: tuple[str, ...]
    variances: Floats

    def predictor(self, points: Floats, design: Design) -> Floats:
        nodes, weights = hermite_rule(NODES, len(self.traits))
        logs = nodes * np.sqrt(self.variances) - self.variances / 2
        values = with_factors(self.values(points[..., None, :]), self.traits, logs[:, None])
        eta = self.likelihood.predictor(self.form, values, design)
        if not self.likelihood.bounded:
            return np.log(weights @ np.exp(eta))
        risk, survival = weights @ -np.expm1(-np.exp(eta)), weights @ np.exp(-np.exp(eta))
        rare = -np.log1p(-np.minimum(risk, 0.5))
        return np.log(np.where(risk < 0.5, rare, -np.log(np.clip(survival, 1e-300, 0.5))))


@dataclass(frozen=True)
class MixedSolution(ClusteredSolution):
    """The `Curve` of a mixed fit. Its parameters are the means over the levels."""

    model: MixedModel
    state: State

    @property
    def names(self) -> list[str]:
        return [*self.problem.form.names, *(f"cv_{trait}" for trait in self.model.traits)]

    @property
    def variances(self) -> Floats:
        found = self.state.point[self.point.size :]
        return np.where(found > LEAST, found, 0)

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
        return np.vstack([cv, se, np.where(ends < 4 * MOST, _cv(ends), np.inf)])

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
        return np.append(precision.se / np.sqrt(floored(precision.inflation)), self.cvs()[1])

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
        variances = np.clip(self.variances + steps[:, size:], 0, MOST)
        shifts = (variances - self.variances) / 2 @ self.model.loadings(self.point)
        points = np.clip(self.point + steps[:, :size] + shifts, *self.problem.limits)
        return points, dict(zip(self.names[size:], _cv(variances).T, strict=True))


def _cv(variances: Floats) -> Floats:
    return np.sqrt(np.expm1(np.minimum(variances, 100)))


def mixed(form: Form, likelihood: Likelihood, trials: Trials) -> Estimates:
    """The `Estimator` for trials whose `clusters` vary."""
    assert trials.clusters is not None
    column, steps = trials.clusters.column, steps_of(form, trials)
    traits = tuple(trait for trait, names in TRAITS.items() if set(names) & set(form.names))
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
    model = MixedModel(pooled.problem, traits, design, steps.eaten, level, np.ones(level.size))
    model, state, dispersion = search(model, pooled)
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
        diagnostics=[
            *found.diagnostics,
            *_unbounded(names, high, column),
            *_fasting(model, codes, trials),
        ],
        loglik=state.loglik + _constant(model),
        scatter=scatter,
        size=found.size + len(traits) + weighted,
        details=Levels(column, _own(solution, codes, trials), traits, weighted),
    )


def shared_levels(fits: Sequence[Estimates]) -> str | None:
    """The column of `random`, if one of its levels is in more than one of these fits."""
    found = [fit.details for fit in fits if isinstance(fit.details, Levels)]
    labels = [label for each in found for label in each.own["level"]]
    return found[0].column if len(set(labels)) < len(labels) else None


def _with_cvs(form: Form, traits: tuple[str, ...]) -> Form:
    added = (
        Parameter(f"cv_{t}", _MEANINGS[t], "", known.NON_NEGATIVE, known.unity, ()) for t in traits
    )
    return replace(form, parameters=(*form.parameters, *added))


def _solution(
    model: MixedModel, state: State, pooled: Solution, dispersion: float, trials: Trials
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
        model.loadings(means) * np.sqrt(np.minimum(1, MOST**2 / floored(np.diag(spread))))[:, None]
    )
    pull *= (variances > LEAST)[:, None] / 2
    # With many levels their own scores show that error best, and with few the model does.
    # Levels count as far as they inform: a cage with few prey says nothing of h.
    plain = ClusterSandwich.of_levels(scores, informations, dispersion)
    df = plain.precision(model.loadings(medians).T).df.min()
    trust = (df + 1) ** 2 / ((df + 1) ** 2 + _MANY_LEVELS**2)
    own = state.scores[:, size:] - state.scores[:, size:].mean(axis=0)
    scores = scores + trust * own @ spread @ pull @ informations.sum(axis=0)
    added = (1 - trust**2) * pull.T @ spread @ pull
    sandwich = ClusterSandwich.of_levels(scores, informations, dispersion, added)
    # A few levels may agree by chance, so the model's own variance is then a floor. Maximum
    # likelihood divides that by the levels, and not by their degrees of freedom.
    floor = (1 - trust) * (df + 1) / df
    sizes, axes = np.linalg.eigh(sandwich.meat.reshape((len(sandwich.whitener),) * 2))
    sandwich = replace(sandwich, meat=(axes * np.maximum(sizes, floor) @ axes.T).ravel())
    population = _Population(**vars(problem), traits=model.traits, variances=variances)
    ends = wald_ends(pooled, means, sandwich)
    # A mean of log-normal values that is well above zero has its interval on the log scale.
    for i in np.flatnonzero((ratios > 0) & (ratios < 1 - 1e-9)):
        reach = (ends[1, i, i] - means[i]) / -np.expm1(-means[i])
        if reach < _CLEAR_OF_ZERO:
            ends[:, i, i] = np.log1p(np.expm1(means[i]) * np.exp([-reach, reach]))
    return MixedSolution(
        population, pooled.identified, means, state.loglik, sandwich, ends, trials, model, state
    )


def _constant(model: MixedModel) -> float:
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


def _fasting(model: MixedModel, codes: Indices, trials: Trials) -> list[Diagnostic]:
    """A warning, if a level ate nothing where the others' kills make that no matter of chance."""
    assert trials.clusters is not None
    offered, eaten = (
        model.total(model.design.offered * (model.design.predators > 0)),
        model.total(model.eaten),
    )
    fasted = (eaten == 0) & (offered * eaten.sum() / offered.sum() > _SURE_KILLS)
    if not fasted.any():
        return []
    labels = some_of([repr(trials.clusters.labels[code]) for code in codes[fasted]])
    message = (
        f"Nothing was eaten in any trial where {trials.clusters.column!r} is {labels}. A "
        "log-normal distribution reaches that only with a large CV, which distorts the means. If "
        "those animals were not feeding, leave them out and say so."
    )
    return [Diagnostic((), Kind.NO_KILLS, message)]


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
        name = next(name for name in TRAITS[trait] if name in medians)
        # A level that is shrunk all the way is as uncertain as the mean is.
        place, left = model.problem.form.names.index(name), state.spreads[fed, k, k]
        error = np.nan_to_num(solution.se[place] / floored(solution.estimates[place]))
        margin = ndtri((1 + LEVEL) / 2) * np.sqrt(sd[k] ** 2 * left + (left * error) ** 2)
        own = medians[name] * np.exp(sd[k] * state.modes[fed, k]) if known_well[name] else np.nan
        with np.errstate(over="ignore"):
            table[name], table[f"{name}_low"] = own, own * np.exp(-margin)
            table[f"{name}_high"] = own * np.exp(margin)
    return table
