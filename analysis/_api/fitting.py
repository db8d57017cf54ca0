"""The calls that fit a table of trials: with one class of prey, and then with several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._comparison.fits import best_overall, candidates
from analysis._comparison.shares import find_shares, has_one_density
from analysis._data.tables.cells import Design
from analysis._data.tables.classes import read_classes
from analysis._data.tables.clusters import read_clustered
from analysis._data.tables.gains import growth_slows
from analysis._data.tables.roles import find_column, prey_classes, recognise
from analysis._data.tables.sizes import Arena
from analysis._data.tables.trials import ColumnArguments, Trials, read_trials, split
from analysis._display.words import listed
from analysis._errors import DataError, suggest
from analysis._estimators.bootstrap import check_request, check_seed
from analysis._estimators.clustered import increments, waiting_times
from analysis._estimators.estimates import Estimates, Estimator, Kind
from analysis._estimators.individual import individual
from analysis._estimators.maximum_likelihood import maximum_likelihood, maximum_likelihoods
from analysis._estimators.mixed import mixed
from analysis._estimators.posterior import draw_posterior
from analysis._models.arenas import with_arena
from analysis._models.catalogue import Response, find_form, name_of
from analysis._models.classes import MODELS, classes_form, composite_hazards
from analysis._models.forms import Form, built, with_background, with_fixed
from analysis._models.growth import likelihood_with_growth, with_growth
from analysis._models.likelihoods import Likelihood, find_likelihood, likelihood_for
from analysis._models.priors import Priors, Range, read_priors
from analysis._models.scaling import Scalings, factors_of, lower_bounds, with_levels, with_scaling
from analysis._reports.accounts import Account
from analysis._reports.clusters import ClusteredAccount
from analysis._reports.comparisons import Comparison, GroupTest, Ranking
from analysis._reports.fits import BaseFit, ClassesFit, Fit
from analysis._reports.individual import IndividualAccount
from analysis._reports.posterior import NO_POSTERIOR, Posterior
from analysis._reports.type_test import TypeTest

Model = str | Response
_MOST_CLASSES = 6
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
    ranges = read_priors(prior)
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
            for found in maximum_likelihoods(form, likelihood, alike)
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


def fit_classes(
    table: pd.DataFrame,
    model: str = "holling2",
    *,
    offered: Sequence[str] | None = None,
    eaten: Sequence[str] | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    replaced: bool = False,
    names: Sequence[str] | None = None,
    likelihood: str | None = None,
    fixed: Mapping[str, float] | None = None,
    area: str | None = None,
    volume: str | None = None,
) -> ClassesFit:
    """Fit a response to two or more classes of prey that share the predator's handling time.

    Args:
        table: One row per cage.
        model: "holling2", "holling3", "switching", which has a switching exponent b, or Rudolf's
            "composite". That one takes the small class and then the large, counts deaths from all
            causes, and uses predator-free rows too.
        offered: For each class, the column with its number at the start. Names such as N01 and
            N02 are recognised.
        eaten: For each class, the column with its kills. Names such as NE1 are recognised.
        predators: A column or a number. With no such column, 1.
        duration: A column, a number, or a time such as "40 h". Rates are in its unit.
        replaced: Whether eaten prey were replaced.
        names: For the classes, as in the parameters `a_NAME` and `h_NAME`. By default 1, 2, ...
        likelihood: "binomial" (the default), "poisson" (the default with replaced prey),
            "beta-binomial", "scaled-beta-binomial", "negative-binomial" or "least-squares".
        fixed: Parameters to hold at given values.
        area: Of the arena: a column that shows its unit, or a quantity such as "900 cm²".
        volume: In place of `area`, a column or a quantity such as "2 L".

    Returns:
        The estimates for every class, with their intervals, warnings and plots.

    Example:
        >>> import analysis, pandas as pd
        >>> table = pd.DataFrame({"N01": [10, 40, 10, 40, 80] * 2, "N02": [10, 10, 40, 40, 5] * 2})
        >>> table["NE1"] = [5, 14, 3, 10, 22, 6, 16, 4, 9, 20]
        >>> table["NE2"] = [3, 2, 8, 6, 1, 2, 2, 7, 5, 0]
        >>> fit = analysis.fit_classes(table, names=["small", "large"], duration="24 h")
        >>> list(fit.estimates)
        ['a_small', 'h_small', 'a_large', 'h_large']
    """
    if model not in MODELS:
        raise DataError(f"There is no model {model!r} for several prey. {suggest(model, MODELS)}")
    pairs, stages = _pairs(table, offered, eaten), MODELS[model].stages
    labels = [str(name) for name in names or stages or range(1, len(pairs) + 1)]
    if stages and (replaced or len(pairs) != len(stages)):
        raise DataError(f"The {model} response takes two classes of prey that are not replaced.")
    if not len(labels) == len(set(labels)) == len(pairs):
        raise DataError(f"Give {len(pairs)} different `names`, one for each class.")
    chosen = likelihood_for(likelihood, replaced)
    form = built(classes_form, model, labels, replaced, dict(fixed or {}))
    found = recognise(
        table, offered=pairs[0][0], eaten=pairs[0][1], predators=predators, duration=duration
    )
    rules = {"counts": chosen.counts, "bounded": chosen.bounded, "controls": form.controls}
    layout = read_classes(found, pairs, labels, replaced, size=(area, volume), **rules)
    form = built(classes_form, model, labels, replaced, dict(fixed or {}), layout.trials.arena)
    return ClassesFit(model, form, chosen, layout)


def _pairs(
    table: pd.DataFrame, offered: Sequence[str] | None, eaten: Sequence[str] | None
) -> list[tuple[str, str]]:
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"The table must be a pandas DataFrame, not {type(table).__name__}.")
    pairs = prey_classes(table) if offered is None and eaten is None else []
    lists = not isinstance(offered, str) and not isinstance(eaten, str)
    if lists and offered is not None and eaten is not None and len(offered) == len(eaten):
        pairs = [
            (find_column(table, start, "offered"), find_column(table, kills, "eaten"))
            for start, kills in zip(offered, eaten, strict=True)
        ]
    distinct = {name for pair in pairs for name in pair}
    if not 2 <= len(pairs) <= _MOST_CLASSES or len(distinct) < 2 * len(pairs):
        raise DataError(
            f"Give `offered` and `eaten` as lists, with a column of its own for each of 2 to "
            f"{_MOST_CLASSES} classes of prey."
        )
    return pairs


def composite_response(
    small: ArrayLike,
    large: ArrayLike,
    *,
    a: float,
    h_small: float,
    h_large: float,
    alpha: float,
    beta: float = 0,
    k: float = 1,
    duration: ArrayLike,
    predators: ArrayLike = 1,
) -> pd.DataFrame:
    """Give Rudolf's (2008) expected deaths among small and large prey, at given parameters.

    His three variants are beta = 0 (no cannibalism), k = 1 (additive) and k < 1 (the predator
    eats cannibals). The arguments broadcast.

    Args:
        small: The number of small prey at the start.
        large: The number of large prey, which are the cannibals.
        a: The attack coefficient on small prey: the attack rate is a times their number.
        h_small: The handling time of a small prey.
        h_large: The handling time of a large prey.
        alpha: The rate at which each predator kills each large prey.
        beta: Cannibalism, per pair of a small and a large prey and per trial.
        k: The share of cannibalism that is left when there are predators.
        duration: The length of the trial, in the time unit of the parameters.
        predators: The number of predators.

    Returns:
        The deaths of `small` and `large`, their `total`, and that divided into `by_cannibals`
        and `by_predator`.

    Example:
        >>> import analysis
        >>> deaths = analysis.composite_response(
        ...     20, 10, a=0.01, h_small=1, h_large=2, alpha=0.01, duration=24
        ... )
        >>> deaths.large.round(2).tolist()
        [2.13]
    """
    given = {"small": small, "large": large, "duration": duration, "predators": predators}
    given |= {"a": a, "h_small": h_small, "h_large": h_large, "alpha": alpha, "beta": beta, "k": k}
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given.values()))
    v = {name: np.ravel(array) for name, array in zip(given, arrays, strict=True)}
    for name, array in v.items():
        if not np.all(np.isfinite(array) & (array >= 0)):
            raise DataError(f"`{name}` must be finite and not negative.")
    hazards = composite_hazards(v, Design(v["small"], v["predators"], v["duration"]), v["large"])
    at_risk = [v["small"], v["small"], v["large"]]
    of_small, by_cannibals, of_large = -np.expm1(-np.array(hazards)) * at_risk
    total = of_small + of_large
    deaths = {"small": of_small, "large": of_large, "total": total, "by_cannibals": by_cannibals}
    return pd.DataFrame(deaths | {"by_predator": total - by_cannibals})


# What `scenarios` may know of a fit, and do with it, beyond its public attributes.


def warnings_of(fit: BaseFit, kind: str) -> list[str]:
    """The fit's warnings of one `Kind`, such as "lack of fit"."""
    return [each.message for each in fit._found.diagnostics if each.kind == Kind(kind)]


def arena_of(fit: BaseFit) -> Arena | None:
    """The arena that its rates are per, if the size of that is known."""
    return fit._trials.arena


def type_test_of(fit: Fit) -> TypeTest:
    """The type test of the trials that were fitted."""
    return TypeTest(fit._trials, {})


def group_test_of(fits: Sequence[Fit]) -> GroupTest:
    """The tests of differences between fits of one model to several groups."""
    return GroupTest(list(fits))


def refitted(fit: Fit, model: str) -> Fit:
    """Another model on the same trials, with the default likelihood and no scaling."""
    return Fitter().fit(fit._trials, model, fit.group)


def defer_residuals(fit: Fit, to_every_row: Callable[[], Fit]) -> None:
    """Tell a fit to a tally how to get the fit to every row. The function must pickle."""
    fit._in_full = to_every_row
