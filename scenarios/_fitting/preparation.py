"""From a table and the user's options to the arguments of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis import DataError
from analysis.internal import (
    UNKNOWN_UNIT,
    Columns,
    find_column,
    link_of,
    listed,
    prey_classes,
    recognise,
    unit_of_column,
)

from . import selection

Names = str | Sequence[str] | None


def as_list(names: Any) -> list[Any]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple) else [names]


@dataclass
class Prepared:
    """A table on its way to a fit, with what was assumed and left out so far."""

    table: pd.DataFrame
    notes: list[str]
    warnings: list[str]

    def columns(self, offered: Names, eaten: Names, survivors: Names, **rest: Any) -> list[Columns]:
        """The columns of each prey class."""
        named = {"offered": offered, "eaten": eaten, "survivors": survivors}
        given = {role: as_list(names) for role, names in named.items() if as_list(names)}
        if len({len(names) for names in given.values()}) > 1:
            raise DataError("Give one `offered` for each `eaten`, in the same order.")
        classes = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
        if not classes and (pairs := prey_classes(self.table)):
            classes = [{"offered": first, "eaten": second} for first, second in pairs]
            said = "; ".join(f"{second!r} eaten of {first!r}" for first, second in pairs)
            self.notes.append(f"Prey classes were taken by the names of their columns: {said}.")
        found = []
        for names in classes or [{}]:
            found.append(recognise(self.table, **names, **rest))
            self.table = found[-1].table
            self.notes += found[-1].notes
            self.warnings += found[-1].warnings
            rest = {"predators": found[-1].predators, "duration": found[-1].duration}
        time = rest["duration"]
        if time in self.table.columns and unit_of_column(str(time)) == UNKNOWN_UNIT:
            self.notes.append(
                f"Rates are in the time unit of {time!r}. To have it printed, put it in the "
                f"column's name, as '{time} (h)'."
            )
        return found

    def groups(
        self, columns: Sequence[Columns], by: Names, pool: Names, covariates: Sequence[str]
    ) -> list[str]:
        """The columns to fit apart: those asked for, and whatever else a run varied."""
        table, first = self.table, columns[0]
        apart = list(dict.fromkeys(find_column(table, name, "`by`") for name in as_list(by)))
        pooled = [find_column(table, name, "`pool`") for name in as_list(pool)]
        if both := set(apart) & set(pooled):
            raise DataError(f"Column {min(both)!r} is given for both `by` and `pool`. Choose one.")
        used = [*apart, *pooled, *covariates, first.predators, first.duration]
        used += [name for found in columns for name in (found.offered, found.eaten)]
        if pooled:
            self.notes.append(f"Rows were pooled over {listed(map(repr, pooled))}, as asked.")
        if link := link_of(first.eaten):
            varied = selection.varied_keys(table, [found.eaten for found in columns])
            if keys := [key for key in varied if key not in used]:
                self.notes.append(
                    f"The run also varied {listed(map(repr, keys))}, so each setting was fitted "
                    "apart. To ignore a key, name it with `pool`."
                )
            apart += keys
            if blank := {key: "not set" for key in keys if table[key].isna().any()}:
                self.table = table.astype(dict.fromkeys(blank, object)).fillna(blank)
            self.warnings += _company(table, link, len(columns))
        else:
            self.warnings += selection.pooled_over(table, used, apart)
        self.warnings += selection.near_twins(table, apart)
        return apart

    def keep_only(self, only: Mapping[str, Any]) -> None:
        self.table = selection.keep_only(self.table, only, self.notes)


def _company(table: pd.DataFrame, link: tuple[str, str], classes: int) -> list[str]:
    """What the other links of a run do to the fit of this one."""
    prey, eater = link
    if prey == eater:
        return [
            f"The {eater} eat each other, so the predators run down with the prey and none can "
            "eat itself. The fitted forms allow for neither: a and h only describe the curve."
        ]
    links = {name: link_of(name) for name in table.columns}
    others = [
        other[0]
        for name, other in links.items()
        if other and other != link and other[1] == eater and table[name].any()
    ]
    if not others or classes > 1:
        return []
    return [
        f"The {eater} also ate {listed(others)}, which took handling time that this fit leaves "
        "out. To fit the prey together, give `eaten` once for each."
    ]
