"""Columns of a table as checked numbers."""

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._errors import DataError, name_rows, suggest


def read_numbers(table: pd.DataFrame, name: str, role: str) -> Floats:
    """A column of finite numbers. Empty cells become NaN."""
    if name not in table.columns:
        raise DataError(f"There is no column {name!r} for {role}. {suggest(name, table.columns)}")
    column = table[name]
    if column.ndim > 1:
        raise DataError(f"Several columns are named {name!r}. Rename all but one.")
    if column.dtype.kind == "m" and role == "duration":
        column = column / pd.Timedelta(hours=1)
    if column.dtype.kind in "mMc":
        raise DataError(f"Column {name!r} holds {column.dtype} values. Give numbers for {role}.")
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        values = np.array(column.to_numpy(), dtype=float)
        unreadable = np.isinf(values)
    else:
        values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        unreadable = ~np.isfinite(values) & column.notna().to_numpy()
    refuse(table, name, unreadable, "is not a finite number", "Correct or empty those cells.")
    return values


def read_amounts(table: pd.DataFrame, name: str, role: str) -> Floats:
    """A column of finite numbers that are not negative."""
    values = read_numbers(table, name, role)
    refuse(table, name, values < 0, "is negative", "Correct those cells, or empty them if unknown.")
    return values


def read_counts(table: pd.DataFrame, name: str, role: str) -> Floats:
    """A column of whole numbers of animals."""
    values = read_amounts(table, name, role)
    whole = np.round(values)
    refuse(
        table,
        name,
        np.abs(values - whole) > 1e-6,
        "is not a whole number",
        "Give the count in each cage. For means or densities, set `likelihood` to least-squares.",
    )
    return whole


def refuse(table: pd.DataFrame, name: str, bad: Flags, cause: str, fix: str) -> None:
    """Raise if any row is bad, naming the rows and showing the first value."""
    if bad.any():
        first = table[name].iloc[int(bad.argmax())]
        raise DataError(
            f"Column {name!r} {cause} in {name_rows(table.index[bad])} (found '{first}'). {fix}"
        )
