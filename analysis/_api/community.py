"""The questions that a design with several predators or several prey asks besides its curves."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis._comparison.independence import Cages, Independence, find_independence
from analysis._comparison.preference import Preference, choices_of, find_preference
from analysis._data.reading import Prepared, as_list
from analysis._data.tables import runs
from analysis._data.tables.columns import read_amounts
from analysis._data.tables.layouts import free_name
from analysis._data.tables.names import link_of
from analysis._data.tables.predators import Kinds, advice_on_kinds, read_kinds
from analysis._data.tables.trials import Trials
from analysis._display.words import listed
from analysis._errors import DataError
from analysis._models.classes import MODELS
from analysis._reports.fits import ClassesFit, Fit
from analysis._reports.independence import warnings_of
from analysis._reports.preference import PreyChoice

MOST_LOST = 0.05  # the share of all deaths that may have other causes, for a preference


def split_predators(data: Prepared) -> tuple[Kinds, str] | None:
    """If there are several kinds, give the table their total, and a label to fit them apart by."""
    kinds = read_kinds(data.table, data.options.predators, data.controls)
    if kinds is None:
        return None
    if links := [name for name in as_list(data.options.eaten) if link_of(name)]:
        raise DataError(
            f"Column {links[0]!r} holds the kills of one kind of predator. To compare several "
            "kinds, give `offered` with `survivors`, or a column of all the kills."
        )
    if data.controls is not None:
        kinds.numbers[data.controls] = 0
    label, total = (
        free_name(data.table.columns, n) for n in ("predator treatment", "predators in all")
    )
    data.table = data.table.assign(**{label: kinds.labels(), total: kinds.numbers.sum(axis=1)})
    data.options = replace(data.options, predators=total)
    data.used |= {label, *kinds.columns}
    data.notes += [
        *kinds.notes,
        f"The predators are {listed(kinds.names)}. Each kind and each mixture was fitted apart, "
        "and a mixture's rates are for its average predator.",
    ]
    data.warnings += kinds.warnings
    return kinds, label


def advise(data: Prepared, by: Sequence[str]) -> None:
    """Say how to ask about several predators, if the table seems to have them."""
    data.notes += advice_on_kinds(data.table, list(dict.fromkeys([*by, *data._unused()])))


def predators_together(
    data: Prepared, kinds: Kinds, label: str, fits: Sequence[Fit]
) -> list[Independence]:
    """From a fit to each group, whose trials have passed every check."""
    experiments: dict[tuple[Any, ...], list[Trials]] = defaultdict(list)
    for fit in fits:
        group = tuple((key, value) for key, value in fit.group.items() if key != label)
        experiments[group].append(fit._trials)
    if why := next(filter(None, (_obstacle(fit._trials) for fit in fits)), None):
        data.warnings.append(f"The predators were not compared with independent ones: {why}.")
        return []
    if any(len({part.arena for part in parts}) > 1 for parts in experiments.values()):
        data.warnings.append(
            "The predators were not compared with independent ones: their arenas differ in size, "
            "so compare like with like, with `by` or `only`."
        )
        return []
    found = []
    for group, parts in experiments.items():
        first = parts[0]
        each = find_independence(
            kinds.names, _cages(parts, kinds), first.replaced, first.time_unit, dict(group)
        )
        shared = "The comparison with independent predators takes each row to have its own animals."
        found.append(replace(each, warnings=[shared] if first.clusters else []))
    data.warnings += [text for each in found for text in warnings_of(each)]
    if not any(each.combinations or each.unmatched for each in found):
        data.warnings.append(
            "No cage that was fitted held two kinds of predator, so there is nothing to compare "
            "with independent ones."
        )
    return found


def _obstacle(trials: Trials) -> str | None:
    if trials.growth:
        return "that needs prey that do not grow"
    if trials.clusters and trials.clusters.steps:
        return "that needs one count for each cage, so keep the last with `only`"
    if trials.covariates:
        names = listed(map(repr, trials.covariates))
        return f"the cages also differ in {names}, so compare like with like, with `by` or `only`"
    return None


def _cages(parts: Sequence[Trials], kinds: Kinds) -> Cages:
    """Controls may serve several parts, and count once."""
    positions, once = np.unique(np.concatenate([t.positions for t in parts]), return_index=True)
    columns = [
        [t.offered, t.duration, t.eaten, t.repeats, 0 * t.eaten if t.within is None else t.within]
        for t in parts
    ]
    offered, duration, *rest = np.hstack(columns)[:, once]
    return Cages(offered, duration, kinds.numbers[positions], *rest)


def prey_choice(
    table: pd.DataFrame, fits: Sequence[ClassesFit], refit: Callable[[str], ClassesFit]
) -> PreyChoice | None:
    """For one group of a file. `refit` fits another form to the same trials."""
    fit = fits[0]
    layout, counts = fit._classes, fit._trials.eaten
    if any(MODELS[each.model].stages for each in fits) or np.any(counts % 1):
        return None  # deaths from all causes, or amounts, are no choices
    names = [f"prey {n}" if len(n) < 2 or n.isdecimal() else n for n in layout.names]
    found = find_preference(names, choices_of(fit._trials, len(names)), fit.group)
    if found is None:
        return None
    said = []
    if _died_otherwise(table, fit):
        said.append(
            "Prey also died of other causes, which Manly's α and the test of switching do not "
            "allow for."
        )
    models = [each.model for each in fits]
    if found.switches and "switching" not in models and fit.model != "holling3":
        said.append(
            f"The preference changes with the mixture, which {fit.model} cannot describe. Read "
            "the form with switching in its place."
        )
    found = replace(found, warnings=said)
    return PreyChoice(found) if "switching" in models else with_switching(found, refit)


def with_switching(found: Preference, refit: Callable[[str], ClassesFit]) -> PreyChoice:
    """With the joint form that has a switching exponent, if the test calls for it."""
    if not found.switches:
        return PreyChoice(found)
    try:
        fit = refit("switching")
    except DataError:
        return PreyChoice(found)
    fit.group = fit.group or dict(found.group)
    fit.warnings = [text for text in fit.warnings if text not in fit._trials.warnings]
    return PreyChoice(found, fit)


def _died_otherwise(table: pd.DataFrame, fit: ClassesFit) -> bool:
    """By a run's final counts, or by the rows without predators."""
    layout, trials = fit._classes, fit._trials
    kills = np.array([read_amounts(table, name, "eaten") for name in layout.eaten])
    lost = [each for name in layout.eaten if (each := runs.prey_lost(table, name)) is not None]
    if lost and not trials.replaced:
        return bool(np.nansum(kills) < (1 - MOST_LOST) * np.nansum(lost))
    if layout.predators not in table.columns:
        return False
    empty = read_amounts(table, str(layout.predators), "predators") == 0
    offered = np.nansum([read_amounts(table, name, "offered")[empty] for name in layout.offered])
    usual = trials.eaten.sum() / trials.offered.sum()
    return bool(np.nansum(kills[:, empty]) > MOST_LOST * usual * offered)
