"""Columns of a table as checked numbers, and the units of time that go with them."""

import re

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.quantities import magnitudes
from analysis._errors import DataError, name_rows, suggest

UNKNOWN_UNIT = "time unit"

_SECONDS = {"s": 1, "min": 60, "h": 3_600, "d": 86_400, "wk": 604_800}
_SPELLINGS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], "s"),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], "min"),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "stunden", "heures", "horas"], "h"),
    **dict.fromkeys(["d", "day", "days", "tage", "jours", "dias"], "d"),
    **dict.fromkeys(["wk", "week", "weeks"], "wk"),
}
_TIME = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*")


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


def parse_time(text: str) -> tuple[float, str] | None:
    """The number and unit in a text such as "40 h", or None if it is not of that shape."""
    match = _TIME.fullmatch(text.lower())
    if match is None:
        return None
    number, unit = match.groups()
    if unit and unit not in _SPELLINGS:
        raise DataError(f"The duration {text!r} has an unknown unit. {suggest(unit, _SPELLINGS)}")
    return float(number), _SPELLINGS.get(unit, UNKNOWN_UNIT)


def unit_of_column(name: str) -> str:
    """The unit that ends a name such as `duration_h`, `Time (days)` or `hours`."""
    words = re.findall(r"[a-z]+", name.lower())
    # Alone, a letter is a symbol and not a unit: a column `d` may hold durations in hours.
    if not words or (len(words) == 1 and len(words[0]) == 1):
        return UNKNOWN_UNIT
    return _SPELLINGS.get(words[-1], UNKNOWN_UNIT)


def time_in(unit: str, text: str) -> float:
    """A text such as "2 d" as a number of `unit`."""
    time = parse_time(text)
    if time is None:
        raise DataError(f"The duration {text!r} is not a time. Write it like '40 h'.")
    number, given = time
    if given in (unit, UNKNOWN_UNIT):
        return number
    if unit == UNKNOWN_UNIT:
        raise DataError(
            f"The duration {text!r} cannot be converted, because the fitted durations had no "
            "unit. Give a plain number on their scale."
        )
    return number * _SECONDS[given] / _SECONDS[unit]
