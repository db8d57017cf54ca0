"""The estimator for a form's mean and a likelihood about it, with sandwich intervals."""

import math
from collections.abc import Sequence

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import collapse_alike
from analysis._data.tables.trials import Trials
from analysis._estimators.diagnostics import diagnose, without_kills
from analysis._estimators.estimates import Estimates
from analysis._estimators.solution import Solution, solve_each
from analysis._models.forms import Form
from analysis._models.likelihoods import Likelihood
from analysis._models.problem import Stack

_STEP = 0.01


def maximum_likelihood(form: Form, likelihood: Likelihood, trials: Trials) -> Estimates:
    return maximum_likelihoods(form, likelihood, [trials])[0]


def maximum_likelihoods(
    form: Form, likelihood: Likelihood, alike: Sequence[Trials], brief: bool = False
) -> list[Estimates]:
    """For experiments that differ only in their kills. `brief` is as in `diagnose`."""
    found = {k: _of_nothing(form, likelihood, trials) for k, trials in enumerate(alike)}
    if places := [k for k in found if found[k] is None]:
        cells = collapse_alike([alike[k] for k in places])
        solutions = solve_each(Stack.of(form, likelihood, cells))
        for k, solution in zip(places, solutions, strict=True):
            found[k] = estimates_of(solution, alike[k], brief)
    return [each for each in found.values() if each]


def _of_nothing(form: Form, likelihood: Likelihood, trials: Trials) -> Estimates | None:
    """None if there is something to fit."""
    fed, names = trials.eaten[trials.predators > 0], form.names
    if fed.size if trials.growth else fed.any():
        return None
    nan, ends = dict.fromkeys(names, math.nan), dict.fromkeys(names, (math.nan, math.nan))
    diagnostics = [without_kills(names, fed.size)]
    return Estimates(form, trials, likelihood.name, nan, dict(nan), ends, diagnostics)


def estimates_of(solution: Solution, trials: Trials, brief: bool = False) -> Estimates:
    form, counts = solution.problem.form, solution.problem.cells.trials
    names = form.names
    values, se, low, high = without_artefacts(solution).tolist()
    likelihood, dispersion, scatter = solution.problem.likelihood, solution.sandwich.dispersion, {}
    if likelihood.extra_name:
        scatter[likelihood.extra_name] = 0.0 if likelihood.at_floor else likelihood.extra
        dispersion *= 1 if likelihood.counts else likelihood.extra**2
    constants = likelihood.constant(counts.offered, counts.eaten) * counts.repeats
    if trials.within is not None and likelihood.counts:
        # The counts behind a mean are unknown, so their constants come from a Taylor series.
        near = likelihood.constant(trials.offered, trials.eaten + _STEP * np.array([[-1], [1]]))
        constants += (near.mean(axis=0) - constants / trials.repeats) * trials.within / _STEP**2
    return Estimates(
        form,
        trials,
        likelihood.name,
        values=dict(zip(names, values, strict=True)),
        se=dict(zip(names, se, strict=True)),
        interval=dict(zip(names, zip(low, high, strict=True), strict=True)),
        diagnostics=diagnose(solution, brief),
        curve=solution,
        loglik=solution.loglik + float(np.sort(constants).sum()),
        dispersion=dispersion,
        scatter=scatter,
        size=solution.identified.rank + len(scatter),
    )


def without_artefacts(solution: Solution) -> Floats:
    """Rows of estimates, errors, low and high ends, less those that a search limit has set.

    Where an exponent runs off to infinity, its coefficient stops only because the search does.
    """
    form = solution.problem.form
    found = np.vstack([solution.estimates, solution.se, solution.intervals])
    infinite = np.isinf(found)
    for i, parameter in enumerate(form.parameters if infinite.any() else ()):
        others = infinite[:, [name in parameter.rests_on for name in form.names]]
        if others.any() and not infinite[0, i]:
            found[0 if others[0].any() else 1 :, i] = np.nan
    return found
