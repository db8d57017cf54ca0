"""Whether a column's values bear out what its name suggests."""

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.tables.names import plain
from analysis._data.tables.vocabulary import says, words_of
from analysis._data.times import UNKNOWN_UNIT, unit_of_column


def numbers_in(table: pd.DataFrame, name: str) -> Floats:
    """A column as far as it holds numbers, with NaN elsewhere."""
    column = table.iloc[:, list(table.columns).index(name)]
    if column.dtype.kind in "mMc":
        return np.full(len(table), np.nan)
    if column.dtype.kind == "O":  # each label is tried once
        codes, levels = pd.factorize(column)
        known = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").astype(float)
        values = np.append(known.to_numpy(), np.nan)[codes]
    else:
        values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.abs(values) < 1e100, values, np.nan)


def known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def is_whole(values: Floats) -> bool:
    held = known(values)
    return bool(held.size and (held >= 0).all() and (held % 1 == 0).all())


def agree(first: Floats, second: Floats) -> bool:
    """Whether two columns are equal wherever both are known."""
    return not (np.abs(first - second) > 1e-6).any()


def is_flag(values: Floats, offered: Floats) -> bool:
    """Nothing but 0 and 1, in trials where a count could have been far more."""
    held = known(values)
    return bool(held.size >= 6 and np.isin(held, (0, 1)).all() and (offered >= 8).any())


def could_count(values: Floats, offered: Floats) -> bool:
    """Whether these could be some of the prey offered, allowing for a few slips."""
    within = (values > offered).sum() <= 0.1 * known(values).size
    return is_whole(values) and bool(within)


def in_proportion(first: Floats, second: Floats) -> bool:
    """Whether one column is another times a constant, to within rounding."""
    both = (first > 0) & (second > 0)
    ratio = first[both] / second[both]
    return bool(np.unique(first[both]).size > 1 and ratio.max() <= 1.05 * ratio.min())


def clock_times(name: str, values: Floats) -> str | None:
    """Gives "surely" or "perhaps", if a column of times reads as 830, 945 and 1115, or as dates."""
    times = np.unique(known(values))
    of_day = "hhmm" in plain(name) or plain(name) in ("hour", "hours", "hrs")  # as "1430 hours"
    if unit_of_column(name) != UNKNOWN_UNIT and not of_day:
        return None
    if times.size < 2 or says(name, "count") or "duration" in words_of(name):
        return None
    if is_whole(times) and times[0] > 19_000_000 and times[-1] < 21_000_000:
        return "surely"
    if times.size >= 5 and times[0] > 0.25 and times[-1] < 1 and not agree(times.round(3), times):
        return "perhaps"  # a spreadsheet keeps a time of day as a fraction of the day
    dotted = times[-1] < 24 and np.isin(np.round(times % 1, 2), (0.15, 0.45)).any()
    times = np.round(100 * times, 6) if dotted else times
    if not (is_whole(times) and times[-1] < 2400 and (times % 100 < 60).all()):
        return None
    if np.median(times) < 600 or np.ptp(times) < 100 or not (times % 60).any():
        return None  # such as 600, 1200 and 1800 seconds
    doubtful = dotted or (of_day and "hhmm" not in plain(name))
    return "surely" if times.size >= 8 and (times % 100).any() and not doubtful else "perhaps"


def whole_of_shares(name: str, shares: Floats) -> int | None:
    """1 for a column of proportions, 100 for percentages, and None if it is neither."""
    held = known(shares)
    if not held.size or held.min() < 0 or held.max() > 100:
        return None
    fractions = held.max() <= 1 and not is_whole(held)
    by_nature = {"mortality", "survival", "survivorship", "predation", "parasitism"}
    if not says(name, "share") and not (fractions and by_nature & set(words_of(name))):
        return None
    in_percent = any(word.startswith(("perc", "pct", "proz")) for word in words_of(name))
    return 100 if held.max() > 1 or (in_percent and not fractions) else 1


def counts_from_shares(shares: Floats, whole: int, offered: Floats) -> Floats:
    """The counts behind some shares: whole ones, if the shares' rounding allows."""
    held = known(shares)
    places = next((k for k in range(7) if agree(np.round(held, k), held)), 6)
    counts = shares * offered / whole
    rounding = offered * 0.5 * 10.0**-places / whole + 1e-6
    return counts if (np.abs(counts - np.round(counts)) > rounding).any() else np.round(counts)
