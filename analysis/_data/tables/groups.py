"""Trials split by the values of some columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis._data.files.recognise import find_column
from analysis._data.tables.trials import Trials
from analysis._errors import DataError, name_rows

MOST_GROUPS = 200

Group = tuple[dict[str, Any], Trials]


def split(table: pd.DataFrame, trials: Trials, by: str | Sequence[str]) -> list[Group]:
    """The groups in sorted order. The table's notes and warnings go with each one.

    Controls that have a label of their own, such as "control" in a column of species, serve
    every group that they match in the other columns.
    """
    given = [by] if isinstance(by, str) else by
    names = list(dict.fromkeys(find_column(table, name, "`by`") for name in given))
    if not names or not (trials.predators > 0).any():
        return [({}, trials)]
    if twice := [name for name in names if table[name].ndim > 1]:
        raise DataError(f"Several columns are named {twice[0]!r}. Rename all but one.")
    columns = [table[name].iloc[trials.positions] for name in names]
    codes, levels = zip(*(pd.factorize(column, sort=True) for column in columns), strict=True)
    keys, fed = np.column_stack(codes), trials.predators > 0
    unlabelled = fed & (keys < 0).any(axis=1)
    if unlabelled.any():
        rows = name_rows(trials.labels[trials.positions[unlabelled]])
        trials = _warned(trials, f"Left out {rows} for having no group.")
    fed &= ~unlabelled
    distinct = pd.DataFrame(keys[fed]).drop_duplicates()
    if not 0 < len(distinct) <= MOST_GROUPS:
        raise DataError(
            f"`by` makes {len(distinct):,} groups, and must make 1 to {MOST_GROUPS}. Name columns "
            "of labels, or use `scaling` for a measurement such as mass."
        )
    free = np.column_stack([~np.isin(code, code[fed]) for code in codes])
    free &= (trials.predators == 0)[:, None]
    wanted = sorted(map(tuple, distinct.to_numpy()))
    members = [((keys == key) | free).all(axis=1) for key in wanted]
    uses = np.sum(members, axis=0)
    if (spare := (uses == 0) & ~unlabelled).any():
        rows = name_rows(trials.labels[trials.positions[spare]])
        trials = _warned(trials, f"Left out the controls in {rows} for matching no group.")
    if (uses > 1).any():
        note = "Some controls serve several groups, so those fits are not quite independent."
        trials = replace(trials, notes=[*trials.notes, note])
    values = [level.tolist() for level in levels]
    return [
        ({n: v[code] for n, v, code in zip(names, values, key, strict=True)}, trials.take(rows))
        for key, rows in zip(wanted, members, strict=True)
    ]


def _warned(trials: Trials, warning: str) -> Trials:
    return replace(trials, warnings=[*trials.warnings, warning])
