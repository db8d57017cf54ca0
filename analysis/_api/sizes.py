"""The effect of the arena's size in a file of trials, if it has several."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from analysis._api.fitter import Fitter
from analysis._comparison.size_effect import SizeEffect, between, fitted_rate, of_power
from analysis._models.problem import search_rates
from analysis._models.scaling import Scaling, lower_bounds, terms_of
from analysis._reports.comparisons import Comparison
from analysis._reports.fits import Fit

_MOST = 24  # groups


def size_effects(found: Comparison, fitter: Fitter, of_size: Collection[str]) -> list[SizeEffect]:
    """`of_size` are the columns of groups that tell only the arenas' sizes apart.

    Groups that differ in anything else say nothing of size, whatever their arenas.
    """
    if not found._has_curves or not found.fits[0]._trials.arena:
        return []
    pooled = (_within(ranking.best, fitter) for ranking in found.rankings[:_MOST])
    return [*_between(found, of_size), *filter(None, pooled)][:_MOST]


def _between(found: Comparison, of_size: Collection[str]) -> Iterator[SizeEffect]:
    alike, every = defaultdict(list), found.group_test.fits if found.group_test else ()
    if every and not every[0]._found.form.predator_dependent:
        # Unless a response is sigmoid, type II has the rate that holds at any density.
        plain = [f for r in found.rankings for f in r.fits if f.model in ("rogers", "holling2")]
        types = {test.type for test in found.type_tests}
        if len(plain) == len(every) and types and "III" not in types:
            every = plain
    for fit in every:
        if (arena := fit._trials.arena) and not arena.mixed and fit._found.form.powers:
            alike[tuple(item for item in fit.group.items() if item[0] not in of_size)].append(fit)
    for group, fits in alike.items():
        rates = [fitted_rate(fit._found) for fit in fits]
        if len({each.arena.size for each in rates}) > 1:
            at_half = not search_rates(fits[0]._found.form)
            yield between(rates, model=fits[0].model, group=dict(group), at_half=at_half)


def _within(fit: Fit, fitter: Fitter) -> SizeEffect | None:
    """The same form again, with its attack rate as a power of the size."""
    trials, form = fit._trials, fit._found.form
    if not (arena := trials.arena) or not arena.mixed or not fit._found.curve:
        return None
    sizes, first = trials.covariates[arena.column], form.names[0]
    others = (values for name, values in trials.covariates.items() if name != arena.column)
    if (
        first not in ("a", "b")
        or np.ptp(sizes[trials.predators > 0]) == 0
        or arena.column in lower_bounds(fitter.scaling)
        or any(np.ptp(values / sizes) < 1e-9 * np.max(values / sizes) for values in others)
    ):
        return None  # it is fixed, or the user's own `scaling` has the size already
    scaling = terms_of(fitter.scaling)
    scaling.setdefault(first, []).append(Scaling.power(arena.column, at=arena.size))
    again = replace(fitter, scaling=scaling).fit(trials, fit.model, fit.group)
    return of_power(again._found, f"{first}_{arena.column}", model=fit.model, group=fit.group)
