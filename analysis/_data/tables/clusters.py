"""Rows that are not independent: those of one animal or block, and those of one cage."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis._arrays import Floats, Indices
from analysis._data.tables.columns import one_column, read_amounts, refuse
from analysis._data.tables.labels import spelling_warnings
from analysis._data.tables.names import role_of
from analysis._data.tables.roles import Roles, find_column, recognise
from analysis._data.tables.trials import Clusters, ColumnArguments, Trials
from analysis._data.times import UNKNOWN_UNIT, parse_time, time_in, unit_of_column
from analysis._errors import DataError

Read = Callable[[pd.DataFrame, Any], Trials]
KILLS_SO_FAR = "kills so far"
OWN_CLOCK = "Each count has its own time, so the one `duration` that was given was not used."
_KILL_TIME = re.compile(r"(kill|captur|catch).*time|time.*(kill|captur|catch)", re.IGNORECASE)
_TIME = re.compile(r"(time|seconds|minutes|hours)(\b|_)", re.IGNORECASE)
_ROLES = ("offered", "eaten", "survivors", "predators", "duration")
_FEWEST_TO_TELL = 10  # so many kills, each alone on its row, are no accident


def read_clustered(
    read: Read,
    table: pd.DataFrame,
    columns: ColumnArguments,
    random: str | None,
    cage: str | None,
    kill_times: str | None,
) -> Trials:
    """The trials that `read` finds, with what ties their rows together."""
    if kill_times is not None and cage is None:
        raise DataError("`kill_times` needs `cage`, the column that says whose kills they are.")
    if (random is None and cage is None) or not isinstance(table, pd.DataFrame):
        return read(table, columns)
    random = None if random is None else find_column(table, random, "`random`")
    if cage is None:
        trials = read(table.drop(columns=random), columns)
    else:
        cage = find_column(table, cage, "`cage`")
        kill_times = find_kill_times(table, kill_times, columns)
        if kill_times is None:
            trials = _counts(read, table, columns, cage, random)
        else:
            trials = _kills(read, table, columns, cage, kill_times)
    if trials.within is not None or trials.growth:
        raise DataError(
            "`random` and `cage` need the kills in each cage, so they cannot be used with means "
            "or with `growth`."
        )
    for name in dict.fromkeys(name for name in (cage, random) if name is not None):
        if doubts := spelling_warnings(one_column(table, name, "`cage` or `random`")):
            trials = replace(trials, warnings=[*trials.warnings, *doubts])
    return trials if random is None else _with_levels(trials, table, random)


def _codes(table: pd.DataFrame, name: str, role: str) -> tuple[Indices, list[Any]]:
    """Each row's place among the column's sorted labels, or −1 for a blank."""
    codes, labels = pd.factorize(one_column(table, name, role), sort=True)
    return codes.astype(np.int64), labels.tolist()


def _with_levels(trials: Trials, table: pd.DataFrame, name: str) -> Trials:
    codes, labels = _codes(table, name, "`random`")
    fed = np.isin(np.arange(len(table)), trials.positions[trials.predators > 0])
    refuse(table, name, fed & (codes < 0), "is empty", "Fill those cells, or remove the rows.")
    # A control that has no label has nothing in common with any other cage.
    codes = np.where(codes < 0, len(labels) + np.arange(len(table)), codes)
    if (cages := trials.clusters) is None:
        return replace(trials, clusters=Clusters(name, codes, labels, varies=True))
    assert cages.steps is not None
    rows = cages.steps.positions
    moved = np.zeros(len(table), dtype=bool)
    moved[rows] = (codes[rows] != codes[cages.last[rows]]) & (cages.steps.predators > 0)
    refuse(table, name, moved, "changes within a cage", "Give each cage one label.")
    levels = replace(cages, column=name, of_row=codes[cages.last], labels=labels, varies=True)
    return replace(trials, clusters=levels)


# Repeated counts


def _counts(
    read: Read, table: pd.DataFrame, columns: ColumnArguments, cage: str, random: str | None
) -> Trials:
    """Each cage's last count, with the increments that led to it as its `steps`."""
    found, notes = _with_clock(table.drop(columns=list({cage, random} - {None})), columns)
    assert isinstance(found.duration, str)
    at_start = read_amounts(found.table, found.duration, "duration") == 0
    early = at_start & (read_amounts(found.table, found.eaten, "eaten") > 0)
    refuse(found.table, found.eaten, early, "has kills at time zero", "Correct those rows.")
    named = {role: getattr(found, role) for role in _ROLES if role != "survivors"}
    every = read(found.table[~at_start], {**columns, **named, "survivors": None})
    every = replace(every, positions=np.flatnonzero(~at_start)[every.positions], labels=table.index)
    codes, labels = _cages(table, cage)
    every = every.take(np.lexsort((every.duration, codes[every.positions])))
    later = np.diff(codes[every.positions], prepend=-1) == 0

    def rise(values: Floats) -> Floats:
        return np.where(later, np.diff(values, prepend=0), values)

    def check(column: Any, bad: Any, problem: str, fix: str) -> None:
        rows = np.isin(np.arange(len(table)), every.positions[later & bad])
        if column in found.table.columns:
            refuse(found.table, column, rows, problem, fix)

    apart = "Give each cage a label of its own. For an animal that was used again, see `random`."
    check(found.duration, rise(every.duration) == 0, "is repeated within a cage", apart)
    check(found.offered, rise(every.offered) != 0, "changes within a cage", apart)
    check(found.predators, rise(every.predators) != 0, "changes within a cage", apart)
    check(
        found.eaten,
        rise(every.eaten) < 0,
        "falls from one count of a cage to the next",
        "`cage` takes the kills since the start. Correct those rows, or add up the intervals.",
    )
    kills, lengths = rise(every.eaten), rise(every.duration)
    _refuse_kill_times(kills[later], every.duration, found.duration)
    left = every.offered - (0 if every.replaced else every.eaten - kills)
    steps = replace(every, offered=left, duration=lengths, eaten=kills).take(left > 0)
    ends = np.append(~later[1:], True)[: later.size]
    last = np.arange(len(table))
    last[every.positions] = every.positions[ends][np.cumsum(~later) - 1]
    notes.append(
        f"The {every.size:,} rows are repeated counts of {ends.sum():,} cages, told apart by "
        f"{cage!r}. Each count was taken as the kills since the start."
    )
    return replace(
        every.take(ends),
        notes=[*found.notes, *every.notes, *notes],
        warnings=list(dict.fromkeys([*found.warnings, *every.warnings])),
        clusters=Clusters(cage, codes, labels, steps=steps, last=last),
    )


def _cages(table: pd.DataFrame, cage: str) -> tuple[Indices, list[Any]]:
    codes, labels = _codes(table, cage, "`cage`")
    refuse(table, cage, codes < 0, "is empty", "Name the cage on every row.")
    return codes, labels


def is_constant(table: pd.DataFrame, duration: str | float | None) -> bool:
    """Whether a duration was given as one time for all the rows."""
    if not isinstance(duration, str):
        return duration is not None
    return duration not in table.columns and parse_time(duration) is not None


def _with_clock(table: pd.DataFrame, columns: ColumnArguments) -> tuple[Roles, list[str]]:
    """The columns, among which the duration must be: it is the time of each count."""
    named: dict[str, Any] = {role: columns.get(role) for role in _ROLES}
    notes = []
    if is_constant(table, named["duration"]):
        named["duration"], notes = None, [OWN_CLOCK]
    found = recognise(table, **named)
    if found.duration is not None:
        find_column(found.table, str(found.duration), "duration")
    else:
        raise DataError(
            "`cage` needs the time of each count since the start. Name its column with "
            "`duration`, or for a row per kill with `kill_times`."
        )
    return found, notes


def _refuse_kill_times(kills: Floats, times: Floats, name: str) -> None:
    """A count that is made because of a kill is not one at a time that was set beforehand."""
    single = np.count_nonzero(kills == 1)
    irregular = np.unique(times).size > times.size / 2
    if irregular and single >= max(_FEWEST_TO_TELL, 0.7 * kills.size) and kills.max() == 1:
        raise DataError(
            f"The counts rise one at a time, so {name!r} seems to hold the times of single kills. "
            "Name it with `kill_times`, keep a row for each kill, and give the length of the "
            "trials as `duration`."
        )


# The times of single kills


def find_kill_times(table: pd.DataFrame, name: str | None, columns: Any) -> str | None:
    """The column that was named; or, in a table with no counts, the one that says it is."""
    if name is not None:
        return find_column(table, name, "`kill_times`")
    named = [column for column in table.columns if _KILL_TIME.search(str(column))]
    if not named and columns.get("duration") is not None:  # so the time is not the duration
        others = (column for column in table.columns if column != columns["duration"])
        named = [column for column in others if _TIME.match(str(column))]
    roles = [role_of(str(column)) for column in table.columns if column not in named]
    counts = any(role and role[0] in ("eaten", "survivors") for role in roles)
    if counts or columns.get("eaten") or columns.get("survivors") or len(named) != 1:
        return None
    return str(named[0])


def with_kills_so_far(table: pd.DataFrame, cage: str, kill_times: str) -> pd.DataFrame:
    """A row whose time is blank stands for a cage in which nothing was killed."""
    times = pd.Series(read_amounts(table, kill_times, "`kill_times`"))
    ranks = times.groupby(_cages(table, cage)[0]).rank(method="first")
    return table.assign(**{KILLS_SO_FAR: ranks.fillna(0).to_numpy()})


def _kills(
    read: Read, table: pd.DataFrame, columns: ColumnArguments, cage: str, kill_times: str
) -> Trials:
    """Each cage's total, with the wait for each kill, and the one that was cut short, as steps."""
    if columns.get("survivors") or columns.get("eaten") not in (None, KILLS_SO_FAR):
        raise DataError(
            "With `kill_times` each row is one kill. Leave out `eaten` and `survivors`."
        )
    counted = with_kills_so_far(table, cage, kill_times).drop(columns=[cage, kill_times])
    every = read(counted, {**columns, "eaten": KILLS_SO_FAR})
    if every.time_unit == UNKNOWN_UNIT and _no_duration(counted, columns):
        raise DataError(
            "`kill_times` needs the length of the trials too, since the wait after the last kill "
            "is evidence. Give it as `duration`."
        )
    if np.any(every.predators != 1):
        raise DataError(
            "`kill_times` needs one predator in each cage, since the waits of several overlap. "
            "Count the kills at set times, and give those with `cage`."
        )
    codes, labels = _cages(table, cage)
    every = every.take(np.lexsort((every.eaten, codes[every.positions])))
    first = np.diff(codes[every.positions], prepend=-1) != 0
    ends = np.append(first[1:], True)[: first.size]
    last = np.arange(len(table))
    last[every.positions] = every.positions[ends][np.cumsum(first) - 1]
    times, note = _in_unit(table, kill_times, every.time_unit)
    times = times[every.positions]

    def check(bad: Any, problem: str, fix: str) -> None:
        refuse(
            table, kill_times, np.isin(np.arange(len(table)), every.positions[bad]), problem, fix
        )

    fix = "Give times since the start, and put their unit in the column's name, as 'time (min)'."
    check(times > every.duration * (1 + 1e-9), "is after the end of the trial", fix)
    changes = np.diff([every.offered, every.duration], prepend=0).any(axis=0)
    fix = "Give the prey at the start and the whole duration on each row, and each cage one label."
    check(changes & ~first, "is in a cage whose prey offered or duration changes", fix)
    times = np.nan_to_num(times)
    waits = np.where(first, times, np.diff(times, prepend=0))
    # The kills, and then for each cage the time from its last kill to the end.
    kills, totals = np.flatnonzero(every.eaten > 0), np.flatnonzero(ends)
    steps = every.take(np.concatenate([kills, totals]))
    before = np.concatenate([every.eaten[kills] - 1, every.eaten[totals]])
    steps = replace(
        steps,
        offered=steps.offered - (0 if every.replaced else before),
        duration=np.concatenate([waits[kills], (every.duration - times)[totals]]),
        eaten=np.concatenate([np.ones(kills.size), np.zeros(totals.size)]),
        covariates={**steps.covariates, KILLS_SO_FAR: before},
    )
    note = f"The rows are {kills.size:,} kills in {totals.size:,} cages, timed by {note}."
    clusters = Clusters(cage, codes, labels, False, steps.take(steps.offered > 0), last, timed=True)
    return replace(every.take(ends), notes=[*every.notes, note], clusters=clusters)


def _no_duration(table: pd.DataFrame, columns: ColumnArguments) -> bool:
    named: dict[str, Any] = {role: columns.get(role) for role in _ROLES}
    named["eaten"] = KILLS_SO_FAR
    return recognise(table, **named).duration is None


def _in_unit(table: pd.DataFrame, name: str, unit: str) -> tuple[Floats, str]:
    """The times in the unit of the durations, and how they were taken."""
    times, own = read_amounts(table, name, "`kill_times`"), unit_of_column(name)
    if UNKNOWN_UNIT in (own, unit):
        return times, f"{name!r}, which was taken to be in the unit of the duration"
    return times * time_in(unit, f"1 {own}"), f"{name!r} in {own}"
