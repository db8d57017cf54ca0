"""The whole analysis of a table: every form in every group, and the tests."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis._api.fitting import Model, Recipe, named
from analysis._comparison.differences import GroupTest
from analysis._comparison.ranking import Ranking
from analysis._comparison.shape import TypeTest
from analysis._data.tables.trials import ColumnArguments, Trials, split
from analysis._display.notebook import Shown
from analysis._display.text import closing
from analysis._models.catalogue import distinguishable
from analysis._models.scaling import Scalings
from analysis._reports.resampled import check_request
from analysis._reports.result import Fit


@dataclass(frozen=True, repr=False)
class Comparison(Shown):
    """The result of `compare`.

    Attributes:
        rankings, type_tests: One of each per group, in the same order. There are no type tests
            if the data are not counts.
        group_test: For the model that is best over all groups. None with one group.
        notes, warnings: Those that concern no single fit.
    """

    rankings: list[Ranking]
    type_tests: list[TypeTest]
    group_test: GroupTest | None
    notes: list[str]
    warnings: list[str]

    @property
    def fits(self) -> list[Fit]:
        """By group, and within a group from best to worst."""
        return [fit for ranking in self.rankings for fit in ranking.fits]

    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON values."""
        parts = ("fits", "rankings", "type_tests")
        return {part: [item.to_dict() for item in getattr(self, part)] for part in parts} | {
            "group_test": self.group_test.to_dict() if self.group_test else None,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def _lines(self) -> list[str]:
        parts: list[Shown] = []
        for i, ranking in enumerate(self.rankings):
            parts += [
                *self.type_tests[i : i + 1],
                *[ranking] * (len(ranking.fits) > 1),
                ranking.best,
            ]
        parts += [self.group_test] if self.group_test else []
        passages = [part._lines() for part in parts]
        passages += [[line] for line in closing(self.notes, self.warnings)]
        return [line for passage in passages for line in ["", *passage]][1:]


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
        models: By default, those that the design can tell apart.
        by: The columns that divide the trials into groups, which are fitted separately.
        bootstrap: Resamples for each of `models`, or without them for each group's best fit.

    The other arguments are those of `fit`.
    """
    if bootstrap:
        check_request(bootstrap, seed)
    listed = [models] if isinstance(models, str) or callable(models) else models or []
    chosen = list(dict.fromkeys(listed))
    for model in chosen:
        named(model)
    recipe = Recipe.of(likelihood, background, scaling, fixed)
    groups = split(table, recipe.read(table, columns), by)
    fits = [
        {model: recipe.fit(trials, model, label) for model in chosen or _usual(trials, recipe)}
        for label, trials in groups
    ]
    rankings = [Ranking(list(group.values())) for group in fits]
    for ranking in rankings if bootstrap else []:
        for fit in ranking.fits if chosen else [ranking.best]:
            fit.resampled = fit.bootstrap(bootstrap, seed)

    notes = []
    counted = all(not np.any(t.eaten % 1) and not np.any(t.offered % 1) for _, t in groups)
    if not counted:
        notes.append("There is no type test, because it needs counts.")
    tests = [TypeTest(trials, label) for label, trials in groups if counted]
    differences = None
    if len(groups) > 1:
        common = [model for model in fits[0] if all(model in group for group in fits)]
        best = min(common, key=lambda model: _shortfall([g[model] for g in fits], rankings))
        differences = GroupTest([group[best] for group in fits])
        if len(common) > 1:
            notes.append(
                f"Groups are compared under {differences.model}, which ranks best over all of "
                "them. The P-values do not allow for that choice."
            )
    return Comparison(rankings, tests, differences, notes, [])


def _usual(trials: Trials, recipe: Recipe) -> Sequence[Model]:
    """The distinguishable forms that have every parameter to be scaled or fixed."""
    wanted = {*recipe.fixed, *(recipe.scaling or ())} & {"a", "h", "q", "m", "c"}
    names = distinguishable(trials)
    own = {name: set(named(name)[1].names) for name in names}
    return [n for n in names if wanted <= own[n] and own[n] - recipe.fixed.keys()] or names


def _shortfall(fits: list[Fit], rankings: list[Ranking]) -> tuple[int, float]:
    """In how many groups a model has no rank, and how far it is behind the best in the others."""
    deltas = [r.entries[r.fits.index(f)]["delta"] for f, r in zip(fits, rankings, strict=True)]
    return sum(map(math.isnan, deltas)), float(np.nansum(deltas))
