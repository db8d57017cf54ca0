"""Cages that were counted more than once, or whose kills were timed. The cage is the unit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design, Sample, collapse
from analysis._data.tables.clusters import KILLS_SO_FAR
from analysis._data.tables.trials import Trials
from analysis._errors import DataError
from analysis._estimators.estimates import Diagnostic, Estimates, Kind
from analysis._estimators.maximum_likelihood import estimates_of, maximum_likelihood
from analysis._estimators.optimise import local_maxima, maximise
from analysis._estimators.sandwich import ClusterSandwich
from analysis._estimators.solution import Identifiability, Solution, solve
from analysis._models.forms import Form, built
from analysis._models.likelihoods import Likelihood, Poisson
from analysis._models.problem import Problem

_FEWEST_LEVELS, _FEW_LEVELS = 3, 5
_LONG_HANDLING = 0.2  # as a share of the whole trial
_BATCH = 200_000  # resamples × counts, at a time
_MOST_ROUNDS = 40
_INSTANT = 1e-9  # of a trial: the wait between two kills in one frame of a video


@dataclass(frozen=True)
class ClusteredSolution(Solution):
    """A solution whose cells are the steps within cages, and whose trials are their totals."""

    totals: Trials

    def fitted(self) -> Floats:
        trials = self.totals
        design = Design(trials.offered, trials.predators, trials.duration, trials.covariates)
        eta = self.problem.predictor(self.point, design)
        return np.array(self.problem.likelihood.moments(eta, trials.offered))[::2]

    @property
    def levels(self) -> int:
        assert self.totals.clusters is not None
        return int(np.unique(self.totals.clusters.of_row[self.totals.positions]).size)

    def reweighted(self, weights: Floats) -> tuple[Floats, dict[str, Floats]]:
        """The best point for each row of weights on the levels, and any further parameters."""
        return _refits(self.problem, self.point, weights), {}


def _refits(problem: Problem, point: Floats, weights: Floats) -> Floats:
    steps = problem.cells.trials
    assert steps.clusters is not None
    level = np.unique(steps.clusters.of_row[steps.positions], return_inverse=True)[1]
    design = Design(steps.offered, steps.predators, steps.duration, steps.covariates)
    points = []
    for part in np.array_split(weights, min(len(weights) * level.size // _BATCH + 1, len(weights))):
        cages = part[:, level]
        sample = Sample(design, np.broadcast_to(steps.eaten, cages.shape), cages)
        starts = np.tile(point, (len(part), 1))
        points.append(local_maxima(replace(problem, sample=sample), starts, tolerance=1e-8)[0])
    return np.concatenate(points)


def steps_of(form: Form, trials: Trials) -> Trials:
    """What is fitted: the steps within these cages, or else the trials themselves."""
    clusters = trials.clusters
    if clusters is None or clusters.steps is None:
        return trials
    if "N₀" in form.equation and not trials.replaced:
        raise DataError(
            "This form holds the attack rate at its starting value, so it says nothing of the "
            "course of a trial. With `cage`, fit one that follows the prey, such as 'flexible'."
        )
    steps = clusters.steps.take(np.isin(clusters.last[clusters.steps.positions], trials.positions))
    return replace(steps, clusters=replace(clusters, steps=None))


def increments(form: Form, likelihood: Likelihood, trials: Trials) -> Estimates:
    """The `Estimator` for repeated counts: each interval starts with the prey that were left."""
    steps = steps_of(form, trials)
    if not steps.eaten[steps.predators > 0].any():
        return maximum_likelihood(form, likelihood, trials)
    found = solve(Problem.of(form, likelihood, collapse(steps)))
    parts = (found.problem, found.identified, found.point, found.loglik, found.sandwich, found.ends)
    solution = ClusteredSolution(*parts, trials)
    return judged(estimates_of(solution, trials), solution)


def judged(fit: Estimates, solution: ClusteredSolution) -> Estimates:
    """With the warnings that hold when the rows are not independent, and without the others."""
    trials, steps = solution.totals, solution.problem.cells.trials
    assert trials.clusters is not None
    # The test of lack of fit takes replicates to be independent, and steps to be trials.
    levels = trials.clusters.of_row[steps.positions]
    crossed = np.unique([levels, steps.offered], axis=1).shape[1] >= 2 * solution.levels
    whole = trials.clusters.steps is None
    long = fit.values.get("h", 0) > _LONG_HANDLING * np.median(trials.duration)
    holds = {
        Kind.LACK_OF_FIT: whole and crossed,
        Kind.SHORT_TRIALS: whole or (long and not trials.clusters.timed),
    }
    kept = [each for each in fit.diagnostics if holds.get(each.kind, True)]
    return replace(fit, diagnostics=[*kept, *_few_levels(fit, trials.clusters.column)])


def _few_levels(fit: Estimates, column: str) -> Iterator[Diagnostic]:
    trials = fit.trials
    assert trials.clusters is not None
    count = np.unique(trials.clusters.of_row[trials.positions[trials.predators > 0]]).size
    if count < _FEW_LEVELS:
        yield Diagnostic(
            fit.form.names if count < _FEWEST_LEVELS else (),
            Kind.FEW_TRIALS,
            f"The precision is judged from the differences between the levels of {column!r}, and "
            f"with only {count} it is itself very uncertain. Use {_FEW_LEVELS} or more.",
        )


def wald_ends(pooled: Solution, point: Floats, sandwich: ClusterSandwich) -> Floats:
    """As `Solution.ends`. What runs to infinity in the profile of `pooled` does so here too."""
    limits, precision = pooled.problem.limits, sandwich.precision(np.eye(point.size))
    se = np.where(precision.se > 0, precision.se, np.inf)
    steps = (sandwich.covariance * precision.quantile / se).T
    ends = np.clip(point + np.array([-steps, steps]), *limits)
    endless = np.isinf([p.axis.extremes for p in pooled.problem.form.parameters]).T
    endless[0] |= [p.axis.logarithmic for p in pooled.problem.form.parameters]
    runs = (np.diagonal(pooled.ends, axis1=1, axis2=2) == limits) & endless
    for side, i in zip(*np.nonzero(runs | np.isinf(se)), strict=True):
        ends[side, i, i] = limits[side, i]
    return ends


# The times of single kills


@dataclass(frozen=True)
class TimedSolution(ClusteredSolution):
    """Its problem predicts the kills of whole trials. `waits` is the one that was solved."""

    waits: Problem

    def nominal_se(self) -> Floats:
        precision = self.sandwich.precision(np.diag(self.problem.slopes(self.point)))
        return precision.se / np.sqrt(np.maximum(precision.inflation, 1e-12))

    def informed_dispersion(self) -> float:
        return self.sandwich.dispersion

    def reweighted(self, weights: Floats) -> tuple[Floats, dict[str, Floats]]:
        return _refits(self.waits, self.point, weights), {}


def waiting_times(form: Form, likelihood: Likelihood, trials: Trials) -> Estimates:
    """The `Estimator` for timed kills.

    A handling and then a search take 1 / f on average, at the prey that are left. The score of an
    exponential wait with that mean is unbiased whatever the waits' distribution, whereas the exact
    likelihood for a constant h would set h to the shortest wait of all. No handling comes before
    the first kill, so h is added to that wait. Only the part of the last wait beyond h was spent
    in a search that failed, so h is taken from it.
    """
    assert trials.clusters is not None
    steps = steps_of(form, trials)
    if not steps.eaten.any():
        return maximum_likelihood(form, likelihood, trials)
    covariates = dict(steps.covariates)
    first, killed = covariates.pop(KILLS_SO_FAR) == 0, steps.eaten > 0
    steps, least = replace(steps, covariates=covariates), _INSTANT * trials.duration.max()
    whole = Problem.of(form, likelihood, collapse(trials))
    rates = built(_without_depletion, form)

    def problem_with(handling: Floats | float) -> Problem:
        moved = np.where(killed, handling * first, -handling * ~first)
        waits = replace(steps, duration=np.maximum(steps.duration + moved, least))
        design = Design(waits.offered, waits.predators, waits.duration, covariates)
        sample = Sample(design, waits.eaten, waits.repeats)
        return replace(
            whole, form=rates, likelihood=Poisson(), cells=collapse(waits), sample=sample
        )

    def handling_at(point: Floats) -> Floats:
        values = form.resolve(whole.values(point), problem.sample.design)
        return np.broadcast_to(values.get("h", 0.0), killed.shape)

    problem = problem_with(0.0)
    point = maximise(problem)[0]
    for _ in range(_MOST_ROUNDS):
        problem, before = problem_with(handling_at(point)), point
        point = local_maxima(problem, point[None])[0][0]
        if np.abs(point - before).max() < 1e-5:
            break
    pooled, design = solve(problem), problem.sample.design
    eta, jacobian = problem.linearise(point := pooled.point, design)
    misses, slopes = steps.eaten - np.exp(eta), jacobian.T * np.exp(eta / 2)[:, None]
    level = np.unique(trials.clusters.of_row[steps.positions], return_inverse=True)[1]
    dispersion = float((misses[killed] ** 2).sum() / max(killed.sum() - point.size, 1))
    sandwich = ClusterSandwich.of_rows(level, jacobian.T * misses[:, None], slopes, dispersion)
    loglik = float((steps.eaten * (eta - np.log(design.duration)) - np.exp(eta)).sum())
    # Each wait is a treatment of its own, so the design is judged by the prey that were left.
    judge = replace(whole, cells=collapse(replace(steps, duration=np.full(killed.size, least))))
    identified = Identifiability.of(replace(judge, form=rates, likelihood=Poisson()))
    parts = (identified, point, loglik, sandwich, wald_ends(pooled, point, sandwich), trials)
    checked = TimedSolution(problem, *parts, problem)
    found = judged(estimates_of(checked, trials), checked)
    curve = TimedSolution(whole, *parts, problem)
    return replace(found, form=form, curve=curve, loglik=loglik, likelihood="waiting times")


def _without_depletion(form: Form) -> Form:
    return replace(form, depletes=False)
