"""Columns that say how the trials were run or counted, where that is not what the fit assumes."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis._data.tables.guesses import known, numbers_in
from analysis._data.tables.roles import Roles
from analysis._data.tables.vocabulary import says, words_of
from analysis._data.times import UNKNOWN_UNIT, parse_time, time_in, unit_of_column
from analysis._display.words import counted
from analysis._errors import DataError

_VETTING = re.compile(
    r"exclu[ds][a-z]*|omit(?:ted)?|discard(?:ed)?|drop(?:ped)?|reject(?:ed)?|outliers?|(?:in)?valid"
    r"|use|usable|included?|keep|ok|flag(?:ged)?|qc|failed|mou?lt(?:ed)?"
)
_REPLACED = re.compile(r"replaced|replacement|replenished|restocked")
_NO = {"0", "0.0", "false", "f", "no", "n", "none", "without", "nein", "non"}
_RATE = re.compile(
    r"(?:per[ _.]?|/ ?)(h|hr|hour|min|minute|d|day)(?![a-z])|\b(h|d|day|min) ?\^?[-−]1"
)
_CLOCK = r"(\d{1,2}):(\d\d)(?::\d\d)?$"
_SLACK = 0.1  # of the stated duration


def conduct_warnings(
    table: pd.DataFrame, roles: Roles, unused: Sequence[str], replaced: bool | None
) -> dict[str, str]:
    """A warning for each column that needs one, by the column's name."""
    found = {roles.eaten: _not_totals(table, roles)} | _clocks(table, roles, unused)
    for name in unused:
        words = words_of(str(name))
        if any(map(_VETTING.fullmatch, words)) and not says(name, "measure", "duration"):
            found[name] = _set_apart(table[name], name)
        elif any(map(_REPLACED.fullmatch, words)) and "water" not in words and replaced is None:
            levels = {str(level).casefold() for level in table[name].dropna().unique()}
            if levels - _NO:
                found[name] = (
                    f"Column {name!r} was not used, and eaten prey were taken not to be replaced. "
                    "If they were, give `replaced`."
                )
    return {name: warning for name, warning in found.items() if warning}


def _set_apart(column: pd.Series, name: str) -> str | None:
    """A flag that a few rows have, such as `exclude` or `moulted`."""
    rows = column.value_counts(dropna=False)
    if not 2 <= len(rows) <= 3 or 3 * rows.iloc[-1] > len(column):
        return None
    level = rows.index[-1]
    value = "NA" if pd.isna(level) else f"{level:g}" if isinstance(level, float) else level
    return (
        f"Column {name!r} sets {counted(int(rows.iloc[-1]), 'row')} apart, and was not used. To "
        f"leave such rows out, give `exclude={f'{name}={value}'!r}`."
    )


def _not_totals(table: pd.DataFrame, roles: Roles) -> str | None:
    """Kills whose name says that they are per predator or per hour."""
    name, given = roles.eaten, roles.predators
    if re.search(r"per (pred|capita)", " ".join(words_of(str(name)))):
        several = numbers_in(table, str(given)) if given in table.columns else float(given or 1)
        if np.any(several > 1):
            return (
                f"Column {name!r} was taken for all the kills in a cage. If it is the kills of "
                "each predator, multiply it by their number."
            )
    if (rate := _RATE.search(str(name).casefold())) and (hours := _hours(table, roles)):
        unit = f"1 {rate[1] or rate[2]}"
        if not np.isclose(hours, time_in("h", unit)):
            return (
                f"Column {name!r} was taken for the kills in a whole trial. If it is a rate, "
                f"multiply it by the length of the trial, or if prey were replaced give "
                f"`duration={unit!r}`."
            )
    return None


def _hours(table: pd.DataFrame, roles: Roles) -> float | None:
    """The usual length of a trial, if it has a unit."""
    given = str(roles.duration)
    if given in table.columns:
        times, unit = known(numbers_in(table, given)), unit_of_column(given)
        time = (float(np.median(times)), unit) if times.size else None
    else:
        try:
            time = parse_time(given)
        except DataError:  # which is reported where the duration is read
            return None
    return time[0] * time_in("h", f"1 {time[1]}") if time and time[1] != UNKNOWN_UNIT else None


def _clocks(table: pd.DataFrame, roles: Roles, unused: Sequence[str]) -> dict[str, str | None]:
    """Times of day at the start and the end that one stated duration does not fit."""
    starts = [name for name in unused if {"start", "begin", "in"} & set(words_of(str(name)))]
    ends = [name for name in unused if {"end", "stop", "finish", "out"} & set(words_of(str(name)))]
    if not (starts and ends) or roles.duration in table.columns:
        return {}
    times = {
        name: table[name].astype(str).str.extract(_CLOCK).astype(float).to_numpy() @ [1, 1 / 60]
        for name in (*starts, *ends)
    }
    start, end = (max(names, key=lambda n: known(times[n]).size) for names in (starts, ends))
    if not (hours := _hours(table, roles)):
        return {}
    gaps = np.abs((times[end] - times[start] - hours + 12) % 24 - 12)
    if not (rows := int((gaps > _SLACK * hours).sum())):
        return {}
    warning = (
        f"Every trial was taken to last {roles.duration}, but {start!r} and {end!r} say otherwise "
        f"in {counted(rows, 'row')}. Add a column of the trials' lengths, and name it with "
        "`duration`."
    )
    return {start: warning, end: warning}
