"""The calls that fit a table of trials with one class of prey."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from analysis._api.fitter import Fitter, Model
from analysis._api.internals import warnings_of
from analysis._comparison.fits import best_overall, candidates
from analysis._comparison.shares import find_shares, has_one_density
from analysis._data.tables.clusters import read_clustered
from analysis._data.tables.trials import ColumnArguments, read_trials, split
from analysis._display.words import listed
from analysis._errors import DataError, suggest
from analysis._estimators.bootstrap import check_request, check_seed
from analysis._estimators.estimates import Kind
from analysis._estimators.posterior import draw_posterior
from analysis._models.catalogue import find_form
from analysis._models.priors import Priors, Range, read_priors
from analysis._models.scaling import Scalings
from analysis._reports.comparisons import Comparison, GroupTest, Ranking
from analysis._reports.fits import Fit
from analysis._reports.posterior import NO_POSTERIOR, Posterior
from analysis._reports.type_test import TypeTest

_NO_TYPE = "There is no type test, because it needs counts."
_NO_TYPE_WITH_GROWTH = (
    "There is no type test, because the prey grew. In a fit of 'flexible', an interval of q above "
    "zero shows type III."
)


def fit(
    table: pd.DataFrame,
    model: Model,
    *,
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Scalings | None = None,
    fixed: Mapping[str, float] | None = None,
    prior: Priors | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    group: Mapping[str, Any] | None = None,
    random: str | None = None,
    cage: str | None = None,
    kill_times: str | None = None,
    **columns: Unpack[ColumnArguments],
) -> Fit:
    """Fit a functional response to feeding trials by maximum likelihood.

    Args:
        table: One row per cage.
        model: A name from `analysis.models()`, or a function f(N, P, ...) whose other arguments
            are the parameters.
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "scaled-beta-binomial", "negative-binomial" or "least-squares".
        background: Whether to fit a death rate `mu`, with predator-free rows as controls. By
            default, if prey died in such rows.
        scaling: For each parameter that depends on other columns, a `Scaling` or a list of them.
        fixed: Parameters to hold at given values.
        prior: For a `posterior`, a parameter's 95% range as "h=0.1..2", a list of such texts, or
            a mapping as `{"h": (0.1, 2)}`.
        bootstrap: The number of resamples for `Fit.resampled`, or 0 for none.
        seed: The seed of those resamples, and of a posterior's draws.
        group: A label, copied to the result.
        random: A column of animals, blocks or tanks, between whose levels a and h vary.
        cage: A column whose rows with one value are repeated counts of one cage.
        kill_times: With `cage`, the column of the time of each kill, where each row is a kill.
        **columns: How to read the table, by the keywords below. Columns that are left out are
            recognised by their names.

    Keyword Args:
        offered: The column with the number of prey at the start.
        eaten: The column with the number of prey killed.
        survivors: The column with the number of prey left, in place of `eaten`.
        predators: A column or a number. With no such column, 1.
        duration: A column, a number, or a time such as "40 h". Rates are in its unit.
        area: Of the arena: a column that shows its unit, or a quantity such as "900 cm²". It adds
            `search_rate` to `Fit.derived`, and arenas that differ are fitted by their densities.
        volume: In place of `area`, a column or a quantity such as "2 L".
        replaced: Whether eaten prey were replaced. By default, what the columns `X_start` and
            `X_end` show, and otherwise False.
        drop_impossible: Leave out rows with more eaten than offered, in place of an error.
        se: Where each row is a mean, the column of its standard error.
        sd: In place of `se`, the standard deviation of the trials behind each mean.
        n: The number of trials behind each mean: a column or a number.
        growth: Whether the prey grew, at a rate `r` that is then fitted with feeding. By default,
            if they plainly grew in the predator-free rows.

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
    find_form(model)
    ranges = read_priors(prior)
    fitter = Fitter(likelihood, background, scaling, fixed, random, cage, kill_times)
    result = fitter.fit(fitter.read(table, columns), model, group or {})
    if warnings_of(result, Kind.ONE_DENSITY):
        result.notes.append("For the share eaten and the clearance rate, use `analysis.compare`.")
    if bootstrap:
        result.resampled = result.bootstrap(bootstrap, seed)
    _add_posteriors([result], ranges, seed)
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
    prior: Priors | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    random: str | None = None,
    cage: str | None = None,
    kill_times: str | None = None,
    **columns: Unpack[ColumnArguments],
) -> Comparison:
    """Fit and rank several forms, test the type of the response, and compare groups.

    Args:
        table: One row per cage.
        models: Names from `analysis.models()`, or functions f(N, P, ...). By default, the forms
            that the design can tell apart.
        by: The columns that divide the trials into groups, which are fitted separately.
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "scaled-beta-binomial", "negative-binomial" or "least-squares".
        background: Whether to fit a death rate `mu`, with predator-free rows as controls. By
            default, if prey died in such rows.
        scaling: For each parameter that depends on other columns, a `Scaling` or a list of them.
        fixed: Parameters to hold at given values.
        prior: For a `posterior`, a parameter's 95% range as "h=0.1..2", a list of such texts, or
            a mapping as `{"h": (0.1, 2)}`.
        bootstrap: Resamples for each of `models`, or without them for each group's best fit.
        seed: The seed of those resamples, and of a posterior's draws.
        random: A column of animals, blocks or tanks, between whose levels a and h vary.
        cage: A column whose rows with one value are repeated counts of one cage.
        kill_times: With `cage`, the column of the time of each kill, where each row is a kill.
        **columns: How to read the table: `offered`, `eaten`, `survivors`, `predators`, `duration`
            and the others that `fit` describes.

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
    ranges = read_priors(prior)
    named = [models] if isinstance(models, str) or callable(models) else models or []
    chosen = list(dict.fromkeys(named))
    for model in chosen:
        find_form(model)
    fitter = Fitter(likelihood, background, scaling, fixed, random, cage, kill_times)
    groups = split(table, fitter.read(table, columns), by)
    fits: list[dict[Model, Fit]] = []
    for label, trials in groups:
        usual = chosen or candidates(trials, scaling or (), fixed or ())
        fits.append({model: fitter.fit(trials, model, label) for model in usual})
    # Its likelihood has its own scatter, so it cannot be ranked on the others' terms.
    apart = "individual" in chosen and len(chosen) > 1
    beside = [group.pop("individual") for group in fits if apart]
    rankings = [Ranking(list(group.values())) for group in fits]
    for ranking in rankings if bootstrap else []:
        for each in ranking.fits + beside if chosen else [ranking.best]:
            each.resampled = each.bootstrap(bootstrap, seed)
    _add_posteriors(
        [f for r in rankings for f in r.fits if chosen or f is r.best] + beside, ranges, seed
    )

    counted = all(fitter.reads_counts(trials) for _, trials in groups)
    one_density = all(has_one_density(trials) for _, trials in groups)
    notes = (
        []
        if counted or one_density
        else [_NO_TYPE_WITH_GROWTH if groups[0][1].growth else _NO_TYPE]
    )
    tests = [TypeTest(trials, label) for label, trials in groups if counted]
    for ranking, test in zip(rankings, tests, strict=False):
        ranking._set_beside(test)
    differences = None
    if len(groups) > 1:
        delta = {f: e["delta"] for r in rankings for f, e in zip(r.fits, r.entries, strict=True)}
        common = [model for model in fits[0] if all(model in group for group in fits)]
        if not (ranked := any(ranking._ranked for ranking in rankings)):
            common.sort(key=lambda model: not fits[0][model]._found.form.type_ii)
        best = best_overall({model: [delta[group[model]] for group in fits] for model in common})
        differences = GroupTest([group[best] for group in fits])
        if len(common) > 1 and ranked and not one_density:
            notes.append(
                f"Groups are compared under {differences.model}, which ranks best over all of "
                "them. The P-values do not allow for that choice."
            )
    shares = None
    if one_density:
        held = {name: value for name, value in (fixed or {}).items() if name in ("mu", "r", "K")}
        plain = Fitter("least-squares" if likelihood and not counted else None, fixed=held)
        linear = [plain.fit(t.without_covariates(), "linear", {})._found for _, t in groups]
        shares = find_shares([label for label, _ in groups], linear)
    return Comparison(rankings, tests, differences, notes, [], shares, beside)


def group_test(
    table: pd.DataFrame,
    model: Model,
    by: str | Sequence[str],
    *,
    likelihood: str | None = None,
    background: bool | None = None,
    scaling: Scalings | None = None,
    fixed: Mapping[str, float] | None = None,
    random: str | None = None,
    cage: str | None = None,
    kill_times: str | None = None,
    **columns: Unpack[ColumnArguments],
) -> GroupTest:
    """Fit each group of trials, and test for differences in the parameters.

    Args:
        table: One row per cage.
        model: A name from `analysis.models()`, or a function f(N, P, ...).
        by: The columns that divide the trials into two or more groups.
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "scaled-beta-binomial", "negative-binomial" or "least-squares".
        background: Whether to fit a death rate `mu`, with predator-free rows as controls. By
            default, if prey died in such rows.
        scaling: For each parameter that depends on other columns, a `Scaling` or a list of them.
        fixed: Parameters to hold at given values.
        random: A column of animals, blocks or tanks, between whose levels a and h vary.
        cage: A column whose rows with one value are repeated counts of one cage.
        kill_times: With `cage`, the column of the time of each kill, where each row is a kill.
        **columns: How to read the table: `offered`, `eaten`, `survivors`, `predators`, `duration`
            and the others that `fit` describes.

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
    fitter = Fitter(likelihood, background, scaling, fixed, random, cage, kill_times)
    groups = split(table, fitter.read(table, columns), by)
    if len(groups) < 2:
        raise DataError("`by` makes only one group, so there is nothing to compare. Name another.")
    return GroupTest([fitter.fit(trials, model, label) for label, trials in groups])


def type_test(
    table: pd.DataFrame,
    *,
    group: Mapping[str, Any] | None = None,
    random: str | None = None,
    cage: str | None = None,
    kill_times: str | None = None,
    **columns: Unpack[ColumnArguments],
) -> TypeTest:
    """Ask whether each prey's risk falls (type II) or first rises (type III) with prey density.

    Args:
        table: One row per cage.
        group: A label, copied to the result.
        random: A column of animals, blocks or tanks, between whose levels a and h vary.
        cage: A column whose rows with one value are repeated counts of one cage.
        kill_times: With `cage`, the column of the time of each kill, where each row is a kill.
        **columns: How to read the table: `offered`, `eaten`, `survivors`, `predators`, `duration`
            and the others that `fit` describes.

    Returns:
        The verdict, from tests of the exponent q, with the terms of Juliano's (2001) polynomials.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"offered": [5, 10, 20, 40, 80] * 2})
        >>> table["eaten"] = [4, 7, 11, 15, 17, 3, 6, 9, 12, 19]
        >>> analysis.type_test(table, duration="24 h").type
        'II'
    """
    trials = read_clustered(read_trials, table, columns, random, cage, kill_times)
    if trials.growth:
        raise DataError(_NO_TYPE_WITH_GROWTH)
    return TypeTest(trials, dict(group or {}))


def _add_posteriors(fits: Sequence[Fit], ranges: Mapping[str, Range], seed: int) -> None:
    """Each fit takes the priors of the parameters that it has."""
    if not ranges:
        return
    check_seed(seed)
    free = dict.fromkeys(name for each in fits for name in each.estimates)
    for name in ranges.keys() - free.keys():
        raise DataError(
            f"`prior`: {name!r} is not a free parameter of {listed(f.model for f in fits)}. "
            f"{suggest(name, free)} Or name a form that has it."
        )
    for each in fits:
        if found := draw_posterior(each._found, ranges, seed):
            each.posterior = Posterior(each.model, each._found, found, seed)
            each.warnings += each.posterior.warnings
        else:
            each.warnings.append(NO_POSTERIOR)
