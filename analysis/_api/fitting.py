"""The calls that fit a table of trials with one class of prey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis._comparison.ranking import best_overall, candidates
from analysis._data.tables.trials import ColumnArguments, Trials, read_trials, split
from analysis._errors import DataError
from analysis._estimators.bootstrap import check_request
from analysis._models.catalogue import find_form
from analysis._models.custom import Response, form_of, name_of
from analysis._models.forms import Form, built, with_background, with_fixed
from analysis._models.likelihoods import find_likelihood, likelihood_for
from analysis._models.scaling import Scalings, lower_bounds, terms_of, with_scaling
from analysis._reports.comparisons import Comparison, GroupTest, Ranking
from analysis._reports.fits import Fit
from analysis._reports.type_test import TypeTest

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
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "negative-binomial" or "least-squares".
        background: Whether to fit a death rate `mu`, with predator-free rows as controls. By
            default, if prey died in such rows.
        scaling: For each parameter that depends on other columns, a `Scaling` or a list of them.
        fixed: Parameters to hold at given values.
        bootstrap: The number of resamples for `Fit.resampled`, or 0 for none.
        seed: The seed of those resamples.
        group: A label, copied to the result.
        **columns: How to read the table, by the keywords below. Columns that are left out are
            recognised by their names.

    Keyword Args:
        offered: The column with the number of prey at the start.
        eaten: The column with the number of prey killed.
        survivors: The column with the number of prey left, in place of `eaten`.
        predators: A column or a number. With no such column, 1.
        duration: A column, a number, or a time such as "40 h". Rates are in its unit.
        replaced: Whether eaten prey were replaced. By default, what the columns `X_start` and
            `X_end` show, and otherwise False.
        drop_impossible: Leave out rows with more eaten than offered, in place of an error.

    Returns:
        The estimates, with their intervals, warnings and plots.

    Raises:
        DataError: If the input is bad. Valid data that cannot support an estimate give a fit
            that says so in `unsupported` and `warnings`.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> fit = analysis.fit(table, "rogers", duration="24 h")
        >>> {name: round(value, 2) for name, value in fit.estimates.items()}
        {'a': 0.06, 'h': 1.15}
    """
    if bootstrap:
        check_request(bootstrap, seed)
    _base_form(model)
    fitter = Fitter(likelihood, background, scaling, fixed)
    result = fitter.fit(fitter.read(table, columns), model, group or {})
    if bootstrap:
        result.resampled = result.bootstrap(bootstrap, seed)
    return result


def compare(
    table: pd.DataFrame,
    models: Model | Sequence[Model] | None = None,
    *,
    by: str | Sequence[str] = (),
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Scalings | None = None,
    fixed: Mapping[str, float] | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    **columns: Unpack[ColumnArguments],
) -> Comparison:
    """Fit and rank several forms, test the type of the response, and compare groups.

    Args:
        table: One row per cage.
        models: Names from `analysis.models()`, or functions f(N, P, ...). By default, the forms
            that the design can tell apart.
        by: The columns that divide the trials into groups, which are fitted separately.
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "negative-binomial" or "least-squares".
        background: Whether to fit a death rate `mu`, with predator-free rows as controls. By
            default, if prey died in such rows.
        scaling: For each parameter that depends on other columns, a `Scaling` or a list of them.
        fixed: Parameters to hold at given values.
        bootstrap: Resamples for each of `models`, or without them for each group's best fit.
        seed: The seed of those resamples.
        **columns: How to read the table: `offered`, `eaten`, `survivors`, `predators`, `duration`,
            `replaced` and `drop_impossible`, which `fit` describes.

    Returns:
        Each group's ranking and type test, and the differences between the groups.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> found = analysis.compare(table, duration="24 h")
        >>> sorted(fit.model for fit in found.fits)
        ['flexible', 'holling3', 'linear', 'rogers']
    """
    if bootstrap:
        check_request(bootstrap, seed)
    listed = [models] if isinstance(models, str) or callable(models) else models or []
    chosen = list(dict.fromkeys(listed))
    for model in chosen:
        _base_form(model)
    fitter = Fitter(likelihood, background, scaling, fixed)
    groups = split(table, fitter.read(table, columns), by)
    fits: list[dict[Model, Fit]] = []
    for label, trials in groups:
        usual = chosen or candidates(trials, scaling or (), fixed or ())
        fits.append({model: fitter.fit(trials, model, label) for model in usual})
    rankings = [Ranking(list(group.values())) for group in fits]
    for ranking in rankings if bootstrap else []:
        for each in ranking.fits if chosen else [ranking.best]:
            each.resampled = each.bootstrap(bootstrap, seed)

    counted = all(not np.any(t.eaten % 1) and not np.any(t.offered % 1) for _, t in groups)
    notes = [] if counted else ["There is no type test, because it needs counts."]
    tests = [TypeTest(trials, label) for label, trials in groups if counted]
    differences = None
    if len(groups) > 1:
        delta = {f: e["delta"] for r in rankings for f, e in zip(r.fits, r.entries, strict=True)}
        common = [model for model in fits[0] if all(model in group for group in fits)]
        best = best_overall({model: [delta[group[model]] for group in fits] for model in common})
        differences = GroupTest([group[best] for group in fits])
        if len(common) > 1:
            notes.append(
                f"Groups are compared under {differences.model}, which ranks best over all of "
                "them. The P-values do not allow for that choice."
            )
    return Comparison(rankings, tests, differences, notes, [])


def group_test(
    table: pd.DataFrame,
    model: Model,
    by: str | Sequence[str],
    *,
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Scalings | None = None,
    fixed: Mapping[str, float] | None = None,
    **columns: Unpack[ColumnArguments],
) -> GroupTest:
    """Fit each group of trials, and test for differences in the parameters.

    Args:
        table: One row per cage.
        model: A name from `analysis.models()`, or a function f(N, P, ...).
        by: The columns that divide the trials into two or more groups.
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "negative-binomial" or "least-squares".
        background: Whether to fit a death rate `mu`, with predator-free rows as controls. By
            default, if prey died in such rows.
        scaling: For each parameter that depends on other columns, a `Scaling` or a list of them.
        fixed: Parameters to hold at given values.
        **columns: How to read the table: `offered`, `eaten`, `survivors`, `predators`, `duration`,
            `replaced` and `drop_impossible`, which `fit` describes.

    Returns:
        The fits, a test of each parameter, and the difference between each pair of groups.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 4})
        >>> table["water"] = ["cold"] * 10 + ["warm"] * 10
        >>> cold = [2, 4, 5, 7, 8, 3, 3, 6, 6, 7]
        >>> table["eaten"] = cold + [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> analysis.group_test(table, "rogers", "water", duration="24 h").p["h"] < 0.05
        True
    """
    fitter = Fitter(likelihood, background, scaling, fixed)
    groups = split(table, fitter.read(table, columns), by)
    if len(groups) < 2:
        raise DataError("`by` makes only one group, so there is nothing to compare. Name another.")
    return GroupTest([fitter.fit(trials, model, label) for label, trials in groups])


def type_test(
    table: pd.DataFrame,
    *,
    group: Mapping[str, Any] | None = None,
    **columns: Unpack[ColumnArguments],
) -> TypeTest:
    """Ask whether each prey's risk falls (type II) or first rises (type III) with prey density.

    Args:
        table: One row per cage.
        group: A label, copied to the result.
        **columns: How to read the table: `offered`, `eaten`, `survivors`, `predators`, `duration`,
            `replaced` and `drop_impossible`, which `fit` describes.

    Returns:
        The verdict of Juliano's (2001) test, with the terms of its polynomials.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> analysis.type_test(table, duration="24 h").type
        'II'
    """
    return TypeTest(read_trials(table, columns), dict(group or {}))


@dataclass(frozen=True)
class Fitter:
    """What stays the same from one model or group to the next."""

    likelihood: str | None = None
    background: bool | None = None
    scaling: Scalings | None = None
    fixed: Mapping[str, float] | None = None

    def read(self, table: pd.DataFrame, columns: ColumnArguments) -> Trials:
        chosen = None if self.likelihood is None else find_likelihood(self.likelihood)
        return read_trials(
            table,
            columns,
            counts=chosen is None or chosen.counts,
            bounded=chosen is not None and chosen.bounded,
            background=self.background,
            covariates=lower_bounds(self.scaling),
        )

    def fit(self, trials: Trials, model: Model, group: Mapping[str, Any]) -> Fit:
        controls, scaling = bool((trials.predators == 0).any()), terms_of(self.scaling)
        form = built(_form, model, trials.replaced, controls, scaling, dict(self.fixed or {}))
        likelihood = likelihood_for(self.likelihood, trials.replaced)
        name = name_of(model) if callable(model) else model
        result = Fit(name, dict(group), form, likelihood, trials)
        if not form.depletes and not trials.replaced:
            result.notes.append(
                f"As in frair, {model!r} ignores depletion, which suits only replaced prey."
            )
        return result


def _base_form(model: Model) -> Form:
    return form_of(model) if callable(model) else find_form(model)


def _form(
    model: Model, replaced: bool, controls: bool, scaling: Scalings, fixed: Mapping[str, float]
) -> Form:
    form = _base_form(model)
    if replaced:
        form = replace(form, depletes=False)
    if controls:
        form = with_background(form)
    return with_fixed(with_scaling(form, scaling), fixed)
