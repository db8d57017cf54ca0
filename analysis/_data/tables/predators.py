"""Several kinds of predator in one table: a column of numbers for each, or labels such as A+B."""

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.columns import one_column, read_counts
from analysis._data.tables.controls import names_a_control
from analysis._data.tables.guesses import is_whole, known, numbers_in
from analysis._data.tables.names import plain
from analysis._data.tables.roles import find_column, numeric_columns
from analysis._data.tables.vocabulary import meaning_of, says
from analysis._display.words import listed
from analysis._errors import DataError

MOST_KINDS = 6
_MOST_LABELS = 60
_JOINED = re.compile(r"[+&]|[ _](?:and|plus)[ _]", re.IGNORECASE)
_NUMBERED = re.compile(r"(\d{1,3})(?: ?[x×] | |(?=[A-Z]$))(.+)")
_EVERY = {"both", "all", "together", "mixed", "mix", "combined"}


class Kinds(NamedTuple):
    """The predators in each row, and what was taken to read them."""

    names: list[str]
    numbers: Floats  # by row and kind; NaN if unknown
    columns: list[str]
    notes: list[str]
    warnings: list[str]

    def labels(self) -> list[str | None]:
        """Which kinds each row held."""
        return [
            None
            if np.isnan(row).any()
            else " + ".join(itertools.compress(self.names, row)) or "none"
            for row in self.numbers
        ]


def read_kinds(table: pd.DataFrame, given: Any, controls: Flags | None) -> Kinds | None:
    """None if `predators` is a number, or one column of them."""
    if isinstance(given, list | tuple):
        return _from_columns(table, given)
    alike = [
        name for name in table.columns if isinstance(given, str) and plain(name) == plain(given)
    ]
    if not alike or set(alike) <= set(numeric_columns(table)):
        return None
    name = find_column(table, given, "predators")
    column = one_column(table, name, "predators")
    if controls is not None:
        column = column.astype(object).where(~controls, "none")
    if (found := _parse(column)) is None:
        return None
    names, by_label = found
    numbers = np.array([by_label.get(label, [np.nan] * len(names)) for label in column], float)
    read = [
        f"{label!r} as {listed(f'{n} {kind}' for kind, n in zip(names, row, strict=True) if n)}"
        for label, row in by_label.items()
        if any(row)
    ]
    warning = (
        f"The predators were counted from the labels in {name!r}: {'; '.join(read[:12])}. If a "
        "cage held other numbers, as in a substitutive design, give `predators` a column of "
        "numbers for each kind."
    )
    return Kinds(names, numbers, [name], [], [warning])


def _from_columns(table: pd.DataFrame, given: Sequence[Any]) -> Kinds:
    columns = [find_column(table, name, "`predators`") for name in given]
    if not len(set(columns)) == len(columns) <= MOST_KINDS:
        raise DataError(
            f"Give `predators` a column of its own for each of up to {MOST_KINDS} kinds."
        )
    numbers = np.column_stack([read_counts(table, name, "predators") for name in columns])
    notes, some = [], ~np.isnan(numbers).all(axis=1)
    for name, own in zip(columns, numbers.T, strict=True):
        if (blank := np.isnan(own) & some).any() and not (own == 0).any():
            own[blank] = 0
            notes.append(f"Column {name!r} holds no 0, so its empty cells were taken for none.")
    names = [str(name).removesuffix("_start") for name in columns]
    return Kinds(names if len(set(names)) == len(names) else columns, numbers, columns, notes, [])


def _parse(column: pd.Series) -> tuple[list[str], dict[Any, list[int]]] | None:
    """The kinds, and their numbers under each label. None unless some label is a mixture."""
    labels = list(column.dropna().unique())
    if len(labels) > _MOST_LABELS:
        return None
    names: dict[str, str] = {}
    parts: dict[Any, list[tuple[str, int]]] = {label: [] for label in labels}
    # AB is a mixture where its letters are also labels, as A and B, or as AA and BB.
    letters = {label[0] for label in map(str, labels) if re.fullmatch(r"([A-Z])\1*", label)}
    for label in labels:
        text = "+".join(str(label)) if set(str(label)) <= letters else str(label)
        if plain(label) in _EVERY or names_a_control(label):
            continue
        for part in map(str.strip, _JOINED.split(text[:200])):
            number, name = found.groups() if (found := _NUMBERED.fullmatch(part)) else (1, part)
            name = re.sub(r"[ _](?:alone|only)$", "", name, flags=re.IGNORECASE)
            if not (key := re.sub(r"(?<=...)s$", "", plain(name))):
                return None
            names.setdefault(key, name)
            parts[label].append((key, int(number)))
    every = [label for label in labels if plain(label) in _EVERY]
    if not 2 <= len(names) <= MOST_KINDS or (len(names) > 2 and {*map(plain, every)} - {"all"}):
        return None
    numbers = {
        label: [sum(n for key, n in own if key == kind) + (label in every) for kind in names]
        for label, own in parts.items()
    }
    mixed = any(np.count_nonzero(row) > 1 for row in numbers.values())
    return (list(names.values()), numbers) if mixed else None


def advice_on_kinds(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """A note if some of these columns look like predators alone and together."""
    question = "To test whether they kill together as independent predators would, give"
    names = [name for name in names if table[name].ndim == 1]
    numeric, present = numeric_columns(table[names]), {}
    for name in names:
        if name not in numeric:
            if found := _parse(table[name]):
                kinds = listed(found[0])
                return [
                    f"Column {name!r} may name kinds of predator, {kinds}. {question} "
                    f"`predators={name!r}`."
                ]
        elif meaning_of(name) in (None, "predators") and not says(name, "measure", "record"):
            values = numbers_in(table, name)
            if is_whole(values) and np.unique(known(values)).size <= 4:
                present[name] = values > 0
    for (one, first), (other, second) in itertools.combinations(list(present.items())[:12], 2):
        if (first & second).any() and (first & ~second).any() and (second & ~first).any():
            return [
                f"Columns {one!r} and {other!r} may count two kinds of predator. {question} "
                f"`predators={[one, other]!r}`."
            ]
    return []
