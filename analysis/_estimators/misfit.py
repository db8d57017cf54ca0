"""Signs that the form does not describe the trials."""

from collections.abc import Mapping

import numpy as np

from analysis._estimators.sandwich import LEAST_VARIANCE
from analysis._estimators.solution import Solution

MISFIT = "The curve does not fit the treatment means"
_CLEAR = 0.001  # P-value
_MATERIAL = 0.02  # with enough cages, a departure of no consequence is significant too
_CERTAIN = 0.05  # the variance of a count that is the same in 19 cages of 20
_LONG_HANDLING = 0.2  # as a share of the trial


def lack_of_fit(solution: Solution) -> list[str]:
    """A warning, if the means stray from the curve far more than replicates from each other."""
    from scipy.special import fdtrc

    problem, cells = solution.problem, solution.problem.cells
    between_df = len(cells) - solution.identified.rank
    within_df = cells.cages.sum() - len(cells)
    if between_df < 1 or within_df < 1:
        return []
    eta = problem.predictor(solution.point, cells.design)
    mean, _, variance = problem.likelihood.moments(eta, cells.design.offered)
    variance = np.maximum(variance, LEAST_VARIANCE)
    pooled = (cells.scatter / variance).sum() / within_df
    # The largest of three estimates, so that replicates that agree by chance raise no alarm:
    # the treatment's own, the pooled one, and the least that whole numbers allow.
    own = cells.scatter / np.maximum(cells.cages - 1, 1)
    least = problem.likelihood.counts * (mean % 1) * (1 - mean % 1)
    noise = np.max([own, pooled * variance, least], axis=0)
    misses = cells.cages * (cells.mean - mean) ** 2 / np.maximum(noise, LEAST_VARIANCE)
    if fdtrc(between_df, within_df, misses.sum() / between_df) > _CLEAR:
        return []
    material = np.abs(cells.mean - mean) > _MATERIAL * mean
    worst = (misses * material).argmax()
    if not material[worst] or misses[worst] < 4:
        return []
    prey, predators = cells.design.offered[worst], cells.design.predators[worst]
    return [
        f"{MISFIT} (lack-of-fit test, P < {_CLEAR}). With "
        f"{prey:,.0f} prey and {predators:g} predator{'s' * int(predators != 1)} "
        f"it gives {mean[worst]:,.2f} kills, against {cells.mean[worst]:,.2f} observed. The "
        "estimates describe the nearest curve of this form, and may not be the animals' own rates."
    ]


def informed_dispersion(solution: Solution) -> float:
    """Pearson's dispersion, raised if cages whose outcome is all but certain have diluted it.

    Where all the prey are sure to be eaten, or none, a cage adds a degree of freedom and no χ².
    """
    problem, cells = solution.problem, solution.problem.cells
    eta = problem.predictor(solution.point, cells.design)
    mean, _, variance = problem.likelihood.moments(eta, cells.design.offered)
    open_, pearson = variance > _CERTAIN, solution.sandwich.dispersion
    if open_.all():
        return pearson
    squares = (cells.scatter + cells.cages * (cells.mean - mean) ** 2)[open_] / variance[open_]
    df = cells.cages[open_].sum() - solution.identified.rank
    return max(pearson, float(squares.sum() / df) if df >= 1 else 1.0)


def strained(solution: Solution) -> list[str]:
    """Warnings, if the form or the likelihood was pushed to the edge of what it can describe."""
    problem, design = solution.problem, solution.problem.cells.design
    likelihood, warnings = problem.likelihood, []
    if likelihood.bounded and not problem.form.depletes:
        kills = problem.form.kills(problem.values(solution.point), design)
        if np.any(kills > 0.9999 * design.offered):
            warnings.append(
                "This form ignores depletion, and at some densities it asks for all of the prey or "
                "more. It was capped there. Fit a form with depletion, such as 'rogers'."
            )
    if (
        likelihood.counts
        and likelihood.extra_name
        and likelihood.extra == likelihood.extra_limits[0]
    ):
        warnings.append(
            f"The counts are not overdispersed ({likelihood.extra_name} is at zero), so the "
            f"{likelihood.name} fit is that of the simpler likelihood."
        )
    eaten, offered = problem.cells.trials.eaten, design.offered
    if not likelihood.counts and eaten.max() <= 1 < offered.max() and np.any(eaten % 1):
        warnings.append(
            "No value of the prey eaten is above 1. If they are proportions, every estimate is "
            "wrong: multiply them by the prey offered."
        )
    return warnings


def short_trials(solution: Solution, unsupported: Mapping[str, str]) -> list[str]:
    """A warning, if the trials held too few handling times for feeding to be a steady flow."""
    problem, cells = solution.problem, solution.problem.cells
    if not problem.form.disc or not solution.identified.parameters.all():
        return []
    if unsupported.get("h", "").startswith(("rests on", "not bounded", "no more deaths")):
        return []
    handling = problem.form.resolve(problem.values(solution.point), cells.design)["h"]
    # The median, because a steep law makes h vast in the few cages where nothing is eaten.
    weights = cells.cages * (cells.design.predators > 0)
    share = np.quantile(handling * np.ones(len(cells)), 0.5, weights=weights, method="inverted_cdf")
    share /= np.average(cells.design.duration, weights=weights)
    if not _LONG_HANDLING < share < np.inf:
        return []
    length = f"{share:.0%} of" if share < 1 else "longer than"
    return [
        f"The handling time is {length} a trial. The last kill counts even if its handling "
        "is unfinished, so h may be too low by more than its interval shows. Run longer trials."
    ]
