"""Signs that the form does not describe the trials."""

from collections.abc import Iterator, Sequence

import numpy as np

from analysis._estimators.estimates import Diagnostic, Kind
from analysis._estimators.sandwich import LEAST_VARIANCE
from analysis._estimators.solution import Solution

_CLEAR = 0.001  # P-value
_MATERIAL = 0.02  # with enough cages, a departure of no consequence is significant too
_LONG_HANDLING = 0.2  # as a share of the trial


def lack_of_fit(solution: Solution) -> Iterator[Diagnostic]:
    """A warning, if the means stray from the curve far more than replicates from each other."""
    from scipy.special import fdtrc

    problem, cells = solution.problem, solution.problem.cells
    between_df = len(cells) - solution.identified.rank
    within_df = cells.cages.sum() - len(cells)
    if between_df < 1 or within_df < 1:
        return
    mean, _, variance = solution.moments()
    variance = np.maximum(variance, LEAST_VARIANCE)
    pooled = (cells.scatter / variance).sum() / within_df
    # The largest of three estimates, so that replicates that agree by chance raise no alarm:
    # the treatment's own, the pooled one, and the least that whole numbers allow.
    own = cells.scatter / np.maximum(cells.cages - 1, 1)
    least = problem.likelihood.counts * (mean % 1) * (1 - mean % 1)
    noise = np.max([own, pooled * variance, least], axis=0)
    misses = cells.cages * (cells.mean - mean) ** 2 / np.maximum(noise, LEAST_VARIANCE)
    if fdtrc(between_df, within_df, misses.sum() / between_df) > _CLEAR:
        return
    material = np.abs(cells.mean - mean) > _MATERIAL * mean
    worst = (misses * material).argmax()
    if not material[worst] or misses[worst] < 4:
        return
    prey, predators = cells.design.offered[worst], cells.design.predators[worst]
    yield Diagnostic(
        (),
        Kind.LACK_OF_FIT,
        f"The curve does not fit the treatment means (lack-of-fit test, P < {_CLEAR}). With "
        f"{prey:,.0f} prey and {predators:g} predator{'' if predators == 1 else 's'} "
        f"it gives {mean[worst]:,.2f} kills, against {cells.mean[worst]:,.2f} observed. The "
        "estimates describe the nearest curve of this form, and may not be the animals' own rates.",
    )


def at_boundary(solution: Solution) -> Iterator[Diagnostic]:
    """Warnings, if the form or the likelihood was pushed to the edge of what it can describe."""
    problem, design = solution.problem, solution.problem.cells.design
    likelihood = problem.likelihood
    if likelihood.bounded and not problem.form.depletes:
        kills = problem.form.kills(problem.values(solution.point), design)
        if np.any(kills > 0.9999 * design.offered):
            yield Diagnostic(
                (),
                Kind.CAPPED,
                "This form ignores depletion, and at some densities it asks for all of the prey or "
                "more. It was capped there. Fit a form with depletion, such as 'rogers'.",
            )
    if likelihood.at_floor:
        yield Diagnostic(
            (),
            Kind.NOT_OVERDISPERSED,
            f"The counts are not overdispersed ({likelihood.extra_name} is at zero), so the "
            f"{likelihood.name} fit is that of the simpler likelihood.",
        )
    eaten, offered = problem.cells.trials.eaten, design.offered
    if not likelihood.counts and eaten.max() <= 1 < offered.max() and np.any(eaten % 1):
        yield Diagnostic(
            (),
            Kind.PROPORTIONS,
            "No value of the prey eaten is above 1. If they are proportions, every estimate is "
            "wrong: multiply them by the prey offered.",
        )


def short_trials(solution: Solution, found: Sequence[Diagnostic]) -> Iterator[Diagnostic]:
    """A warning, if the trials held too few handling times for feeding to be a steady flow."""
    problem, cells = solution.problem, solution.problem.cells
    if not problem.form.disc or not solution.identified.parameters.all():
        return
    meaningless = (Kind.DEPENDENT, Kind.UNBOUNDED, Kind.NO_FEEDING)
    if any("h" in each.parameters and each.kind in meaningless for each in found):
        return
    handling = problem.form.resolve(problem.values(solution.point), cells.design)["h"]
    # The median, because a steep law makes h vast in the few cages where nothing is eaten.
    weights = cells.cages * (cells.design.predators > 0)
    share = np.quantile(handling * np.ones(len(cells)), 0.5, weights=weights, method="inverted_cdf")
    share /= np.average(cells.design.duration, weights=weights)
    if not _LONG_HANDLING < share < np.inf:
        return
    length = f"{share:.0%} of" if share < 1 else "longer than"
    yield Diagnostic(
        (),
        Kind.SHORT_TRIALS,
        f"The handling time is {length} a trial. The last kill counts even if its handling "
        "is unfinished, so h may be too low by more than its interval shows. Run longer trials.",
    )
