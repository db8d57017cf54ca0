"""The way from a table to a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from analysis._data.tables.trials import ColumnArguments, Trials, read_trials
from analysis._models.catalogue import find_form
from analysis._models.custom import Response, form_of, name_of
from analysis._models.forms import Form, with_background, with_fixed
from analysis._models.likelihoods import Binomial, Likelihood, Poisson, find_likelihood
from analysis._models.scaling import Scalings, lower_bounds, with_scaling
from analysis._reports.resampled import check_request
from analysis._reports.result import Fit

Model = str | Response


def fit(
    table: pd.DataFrame,
    model: Model,
    *,
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Scalings | None = None,
    fixed: Mapping[str, float] | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    group: Mapping[str, Any] | None = None,
    **columns: Unpack[ColumnArguments],
) -> Fit:
    """Fit a functional response to feeding trials by maximum likelihood.

    Args:
        table: One row per cage.
        model: A name from `analysis.models()`, or a function f(N, P, ...) whose other arguments
            are the parameters.
        offered: The column with the number of prey at the start. This and the other columns are
            recognised by their names if left out.
        eaten: The column with the number of prey killed. Or give `survivors`.
        predators: A column or a number. With no such column, 1.
        duration: A column, a number, or a time such as "40 h". Rates are in its unit.
        replaced: Whether eaten prey were replaced. By default, what the columns `X_start` and
            `X_end` show, and otherwise False.
        drop_impossible: Leave out rows with more eaten than offered, in place of an error.
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "negative-binomial" or "least-squares".
        background: Whether to fit a death rate `mu`, with predator-free rows as controls. By
            default, if prey died in such rows.
        scaling: For each parameter that depends on other columns, a `Scaling` or a list of them.
        fixed: Parameters to hold at given values.
        bootstrap, seed: The number of resamples for `Fit.resampled`, and their seed.
        group: A label, copied to the result.

    Raises:
        DataError: If the input is bad. Valid data that cannot support an estimate give a fit
            that says so in `unsupported` and `warnings`.
    """
    if bootstrap:
        check_request(bootstrap, seed)
    named(model)
    recipe = Recipe.of(likelihood, background, scaling, fixed)
    result = recipe.fit(recipe.read(table, columns), model, group or {})
    if bootstrap:
        result.resampled = result.bootstrap(bootstrap, seed)
    return result


def named(model: Model) -> tuple[str, Form]:
    return (name_of(model), form_of(model)) if callable(model) else (model, find_form(model))


@dataclass(frozen=True)
class Recipe:
    """What stays the same from one model or group to the next."""

    likelihood: Likelihood | None
    background: bool | None
    scaling: Scalings | None
    fixed: Mapping[str, float]

    @classmethod
    def of(
        cls,
        likelihood: str | None,
        background: bool | None,
        scaling: Scalings | None,
        fixed: Mapping[str, float] | None,
    ) -> "Recipe":
        found = None if likelihood is None else find_likelihood(likelihood)
        return cls(found, background, scaling, fixed or {})

    def read(self, table: pd.DataFrame, columns: ColumnArguments) -> Trials:
        return read_trials(
            table,
            columns,
            counts=self.likelihood is None or self.likelihood.counts,
            bounded=self.likelihood is not None and self.likelihood.bounded,
            background=self.background,
            covariates=lower_bounds(self.scaling),
        )

    def fit(self, trials: Trials, model: Model, group: Mapping[str, Any]) -> Fit:
        name, form = named(model)
        ignores_depletion = not form.depletes and not trials.replaced
        if trials.replaced:
            form = replace(form, depletes=False)
        if (trials.predators == 0).any():
            form = with_background(form)
        form = with_scaling(form, self.scaling)
        if self.fixed:
            form = with_fixed(form, self.fixed)
        likelihood = self.likelihood or (Poisson() if trials.replaced else Binomial())
        result = Fit(name, dict(group), form, likelihood, trials)
        if ignores_depletion:
            result.notes.append(
                f"As in frair, {name!r} ignores depletion, which suits only replaced prey."
            )
        return result
