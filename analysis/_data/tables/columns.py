"""Columns of a table as checked numbers."""

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.quantities import magnitudes
from analysis._errors import DataError, name_rows, suggest


def one_column(table: pd.DataFrame, name: str, role: str) -> pd.Series:
    """The only column of exactly this name."""
    if name not in table.columns:
        raise DataError(f"There is no column {name!r} for {role}. {suggest(name, table.columns)}")
    if table[name].ndim > 1:
        raise DataError(f"Several columns are named {name!r}. Rename all but one.")
    return table[name]


def read_numbers(table: pd.DataFrame, name: str, role: str) -> Floats:
    """A column of finite numbers. Empty cells become NaN."""
    column = one_column(table, name, role)
    if column.dtype.kind == "m" and role == "duration":
        column = column / pd.Timedelta(hours=1)
    if column.dtype.kind in "mMc":
        raise DataError(f"Column {name!r} holds {column.dtype} values. Give numbers for {role}.")
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        values = np.array(column.to_numpy(), dtype=float)
        unreadable = np.isinf(values)
    elif role == "scaling" and (measured := magnitudes(column)):
        values, fix = measured.values, "Give every cell its unit, or none."
        other = np.isnan(values) & column.notna().to_numpy()
        refuse(table, name, other, f"cannot be converted to {measured.unit}", fix)
        return values
    else:
        values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        unreadable = ~np.isfinite(values) & column.notna().to_numpy()
    if unreadable.any():
        fix, word = "Correct or empty those cells.", column.iloc[int(unreadable.argmax())]
        if isinstance(word, str) and len(word) <= 40 and "`" not in word:
            fix += f" If it stands for no value, give `missing={word!r}`."
        refuse(table, name, unreadable, "is not a finite number", fix)
    return values


def read_amounts(table: pd.DataFrame, name: str, role: str) -> Floats:
    """A column of finite numbers that are not negative."""
    values = read_numbers(table, name, role)
    refuse(table, name, values < 0, "is negative", "Correct those cells, or empty them if unknown.")
    return values


def read_counts(table: pd.DataFrame, name: str, role: str) -> Floats:
    """A column of whole numbers of animals."""
    fix = "Give the count in each cage. For means or densities, set `likelihood` to least-squares."
    return as_counts(table, name, read_amounts(table, name, role), fix)


def as_counts(table: pd.DataFrame, name: str, values: Floats, fix: str) -> Floats:
    """A column's values, which must be whole numbers."""
    whole = np.round(values)
    refuse(table, name, np.abs(values - whole) > 1e-6, "is not a whole number", fix)
    return whole


def refuse(table: pd.DataFrame, name: str, bad: Flags, cause: str, fix: str) -> None:
    """Raise if any row is bad, naming the rows and showing the first value."""
    if bad.any():
        first = table[name].iloc[int(bad.argmax())]
        raise DataError(
            f"Column {name!r} {cause} in {name_rows(table.index[bad])} (found '{first}'). {fix}"
        )
