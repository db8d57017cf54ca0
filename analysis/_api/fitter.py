"""Choose the form, the likelihood and the estimator that suit some trials, and fit them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis._data.arena import Arena
from analysis._data.tables.clusters import read_clustered
from analysis._data.tables.gains import growth_slows
from analysis._data.tables.trials import ColumnArguments, Trials, read_trials
from analysis._errors import DataError
from analysis._estimators.clustered import increments, waiting_times
from analysis._estimators.estimates import Estimates, Estimator
from analysis._estimators.individual import individual
from analysis._estimators.maximum_likelihood import maximum_likelihood, maximum_likelihoods
from analysis._estimators.mixed import mixed
from analysis._models.arenas import with_arena
from analysis._models.catalogue import Response, find_form, name_of
from analysis._models.forms import Form, built, with_background, with_fixed
from analysis._models.growth import likelihood_with_growth, with_growth
from analysis._models.likelihoods import Likelihood, find_likelihood, likelihood_for
from analysis._models.scaling import Scalings, factors_of, lower_bounds, with_levels, with_scaling
from analysis._reports.accounts import Account
from analysis._reports.clusters import ClusteredAccount
from analysis._reports.fits import Fit
from analysis._reports.individual import IndividualAccount

Model = str | Response


@dataclass(frozen=True)
class Fitter:
    """What stays the same from one model or group to the next."""

    likelihood: str | None = None
    background: bool | None = None
    scaling: Scalings | None = None
    fixed: Mapping[str, float] | None = None
    random: str | None = None
    cage: str | None = None
    kill_times: str | None = None

    def read(self, table: pd.DataFrame, columns: ColumnArguments) -> Trials:
        chosen = None if self.likelihood is None else find_likelihood(self.likelihood)
        read = partial(
            read_trials,
            counts=chosen is None or chosen.counts,
            bounded=None if chosen is None else chosen.bounded,
            background=self.background,
            covariates=lower_bounds(self.scaling),
            factors=factors_of(self.scaling),
        )
        trials = read_clustered(read, table, columns, self.random, self.cage, self.kill_times)
        if trials.clusters and trials.clusters.timed and (self.likelihood or self.random):
            raise DataError(
                "The times of kills are fitted as waits, with no `likelihood` or `random`. The "
                "intervals already allow for differences between cages."
            )
        return trials

    def fit(self, trials: Trials, model: Model, group: Mapping[str, Any]) -> Fit:
        logistic = self._logistic(trials) if trials.growth else None
        result = self._fit(trials, model, group, logistic)
        if logistic and result.estimates.get("K") == np.inf:  # which is exponential growth
            return self._fit(trials, model, group, logistic=False)
        return result

    def _fit(
        self, trials: Trials, model: Model, group: Mapping[str, Any], logistic: bool | None
    ) -> Fit:
        controls, scaling = bool((trials.predators == 0).any()), with_levels(self.scaling, trials)
        fixed = dict(self.fixed or {})
        form = built(
            _form, model, trials.replaced, controls, scaling, fixed, logistic, trials.arena
        )
        likelihood = self._likelihood(trials)
        name = name_of(model) if callable(model) else model
        result = Fit(name, dict(group), form, likelihood, trials, *self.estimator(form, trials))
        if not form.depletes and not trials.replaced:
            result.notes.append(
                f"As in frair, {model!r} ignores depletion, which suits only replaced prey."
            )
        return result

    def fit_alike(self, alike: list[Trials], model: Model, group: Mapping[str, Any]) -> list[Fit]:
        """Experiments that differ only in their kills, searched together if they can be."""
        first, likelihood = alike[0], self._likelihood(alike[0])
        if len(alike) == 1 or likelihood.extra_name or find_form(model).individual:
            return [self.fit(trials, model, group) for trials in alike]
        controls, fixed = bool((first.predators == 0).any()), dict(self.fixed or {})
        form = built(_form, model, first.replaced, controls, {}, fixed, None, first.arena)
        name = name_of(model) if callable(model) else model
        return [
            Fit(name, dict(group), form, likelihood, found.trials, partial(_given, found))
            for found in maximum_likelihoods(form, likelihood, alike, brief=True)
        ]

    def reads_counts(self, trials: Trials) -> bool:
        """Whether the kills are counts or their means, of prey that are whole unless replaced."""
        if trials.within is not None:
            return not trials.growth and self._likelihood(trials).counts
        whole_prey = trials.replaced or not np.any(trials.offered % 1)
        return whole_prey and not np.any(trials.eaten % 1) and not trials.growth

    def _likelihood(self, trials: Trials) -> Likelihood:
        if trials.growth:
            return likelihood_with_growth(self.likelihood, trials)
        chosen = likelihood_for(self.likelihood, trials.replaced)
        if trials.within is not None and chosen.counts and chosen.extra_name:
            raise DataError(
                f"A {chosen.name} `likelihood` needs each cage's count, and these rows are means. "
                "Leave it out: the usual intervals allow for overdispersion too."
            )
        return chosen

    def _logistic(self, trials: Trials) -> bool:
        """Whether growth is fitted with a carrying capacity."""
        fixed, controls = self.fixed or {}, trials.take(trials.predators == 0)
        if controls.size == 0 and "r" not in fixed:
            raise DataError(
                "`growth` needs controls for each group: rows with 0 in the column of `predators`, "
                "or marked with `controls`. Or hold the growth rate r with `fixed`."
            )
        slows = growth_slows(controls.offered, controls.eaten, controls.duration, controls.repeats)
        return slows or "K" in fixed

    def estimator(self, form: Form, trials: Trials) -> tuple[Estimator, Account]:
        """How a form is fitted to these trials, and how that is put in words."""
        if form.individual:
            if self.likelihood is not None:
                raise DataError(
                    "The model 'individual' is its own likelihood. Leave out `likelihood`."
                )
            return individual, IndividualAccount()
        if clusters := trials.clusters:
            watched = waiting_times if clusters.timed else increments
            return mixed if clusters.varies else watched, ClusteredAccount()
        return maximum_likelihood, Account()


def _given(found: Estimates, *_: Any) -> Estimates:
    return found


def _form(
    model: Model,
    replaced: bool,
    controls: bool,
    scaling: Scalings,
    fixed: Mapping[str, float],
    logistic: bool | None = None,
    arena: Arena | None = None,
) -> Form:
    """`logistic` is None unless the prey grow."""
    form = find_form(model)
    if replaced:
        form = replace(form, depletes=False)
    if logistic is not None:
        form = with_growth(form, logistic)
    elif controls:
        form = with_background(form)
    return with_fixed(with_arena(with_scaling(form, scaling), arena), fixed)
