"""The trials to learn from, and the rows to predict."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from analysis import DataError
from analysis.internal import (
    UNKNOWN_UNIT,
    Data,
    Flags,
    Floats,
    Indices,
    Names,
    Prepared,
    Reader,
    ReadingOptions,
    Roles,
    Trials,
    all_replaced,
    counted,
    files_of,
    find_column,
    level_name,
    listed,
    name_rows,
    near_misses,
    read_amounts,
    read_as_it_is,
    read_classes,
    read_numbers,
    read_sizes,
    read_trials,
    refuse,
    role_of,
    select,
    split,
    time_in,
)

from ..calibration.cells import MOST_CELLS, NO_GROWTH, stand_ins
from .cages import Cages, Observed

_FEWEST_TRIALS, _MOST_TRIALS = 3, 1_000_000
_MOST_COUNTS = 3000  # distinct rows, each of which costs as much as any other to calibrate to
_MOST_PREDATORS = 2000
_NO_KILLS = "kills to predict"
_LAYOUT = ("sheet", "header_row", "no_header", "separator", "decimal", "encoding")


@dataclass(frozen=True)
class Group:
    """Trials that are calibrated together, and the rows to predict from them."""

    label: dict[str, Any]
    seen: Observed
    rows: Indices


@dataclass(frozen=True)
class Request:
    """
    Attributes:
        table, cages, kills: The rows to predict. A value that is not known is NaN.
        origin: Whether those are another table's, were held out, or are the trials themselves.
        overlaps: Whether the trials are among them, so that the scores are no fair test.
        columns: The name of each prey class's kills.
        settings: The other columns that a user's scenario reads, and no equation does.
        timed: Whether durations are in hours. Otherwise their unit is not known.
    """

    groups: list[Group]
    table: pd.DataFrame
    cages: Cages
    kills: Floats
    origin: Literal["new", "held out", "own"]
    overlaps: bool
    columns: list[str]
    settings: list[str]
    timed: bool
    size_unit: str
    notes: list[str]
    warnings: list[str]


def read_request(
    work: Prepared, new: Data | None, hold_out: Any, by: Names, scenario_columns: Sequence[str]
) -> Request:
    """`scenario_columns` set keys of a user's scenario, so they make no groups."""
    if new is not None and hold_out:
        raise DataError(
            "Give `new` or `hold_out`, and not both. To learn from fewer rows, use `exclude`."
        )
    with work.naming_the_file():
        held = _held_out(work, hold_out)
        as_read = list(work.table.columns)
        classes = work.roles()
        keyed = [work.use(name, "`column`") for name in scenario_columns]
        if hold_out:  # what only the rows held out differ in is not pooled in the fit
            work.explained.update(work.table.columns[work.table[~held].nunique() < 2])
        apart = work.groups(classes, by, [])
        training = work.table[~held]
        trials = _trials(work, training, classes)
        parts = split(training, trials, apart)
        seen = [_observed(part, label) for label, part in parts]
    notes = [*work.notes, *(note for _, part in parts for note in part.notes)]
    warnings = [*work.warnings, *(said for _, part in parts for said in part.warnings)]

    source, own = work, classes
    if new is not None:
        source, own = _read_new(new, work, as_read, training, notes, warnings)
    table = source.table[held] if hold_out else source.table
    with source.naming_the_file():
        spelt = {name: find_column(table, name, "`by`") for name in apart}
        taken = {name for c in classes for name in (c.predators, c.duration, *c.sources, c.offered)}
        settings = [name for name in keyed if name not in taken]
        spelt |= {name: find_column(table, name, "`column`") for name in settings}
        table = table.assign(**{name: table[there] for name, there in spelt.items()})
        cages = _cages(source, table, own, trials, warnings)
        if new is not None:
            controls = _controls_in(table, work)
            cages = replace(cages, predators=np.where(controls, 0, cages.predators))
        kills = _kills(source, table, own, cages, warnings)
        usable = np.isfinite(cages.columns.sum(axis=1))
        rows = _rows_of_groups(table, [label for label, _ in parts], usable)
        if (unusable := ~np.isin(np.arange(len(table)), np.concatenate(rows))).all():
            raise DataError("No row describes a cage to predict. Fill in their empty cells.")
        if len(cages.take(~unusable).distinct()[0]) > MOST_CELLS:
            raise DataError(
                f"The rows to predict make more than the limit of {MOST_CELLS} different cages. "
                "Round the columns that describe a cage, or predict fewer at a time."
            )
    if unusable.any():
        warnings.append(
            f"There is no prediction for {name_rows(table.index[unusable])}, for having an empty "
            f"cell{' or a group that no trial has' if apart else ''}."
        )
    roles = [name for c in (*classes, *own) for name in (c.offered, c.eaten, *c.sources)]
    roles += [str(name) for c in (*classes, *own) for name in (c.predators, c.duration)]
    used = {*roles, *spelt.values(), *apart, *work.used, *source.used}
    warnings += _unseen_levels(training, table, used)
    warnings += _unknown_columns(source, [n for n in table if n not in {*training, *used}], work)
    return Request(
        list(map(Group, (label for label, _ in parts), seen, rows)),
        table,
        cages,
        kills,
        "new" if new is not None else "held out" if hold_out else "own",
        not hold_out and _among(training[classes[0].eaten], table[own[0].eaten]),
        [one.eaten for one in classes],
        settings,
        trials.time_unit != UNKNOWN_UNIT,
        trials.arena.unit if trials.arena else "",
        notes,
        warnings,
    )


def _among(learnt: pd.Series, asked: pd.Series) -> bool:
    """Whether the rows to predict repeat the trials' kills, row for row."""
    if not (learnt.index.is_unique and asked.index.is_unique):
        return learnt.equals(asked)
    learnt = learnt.dropna()
    return bool(
        np.all(
            learnt.to_numpy(object) == asked.reindex(learnt.index).to_numpy(object, na_value=None)
        )
    )


def _held_out(work: Prepared, condition: Any) -> Flags:
    if not condition:
        return np.zeros(len(work.table), bool)
    held, words = select(work.table, condition, "hold_out")
    if held.all() or not held.any():
        raise DataError(
            f"`hold_out` marks {'every' if held.any() else 'no'} row: those where {words}. It "
            "must leave some rows to learn from, and some to predict."
        )
    work.warnings += near_misses(work.table, condition, "hold_out")
    work.notes.append(f"Held out the {counted(int(held.sum()), 'row')} where {words}.")
    return held


def _trials(work: Prepared, table: pd.DataFrame, classes: list[Roles]) -> Trials:
    first, options = classes[0], work.options
    if first.predators in table.columns:
        cells = table[str(first.predators)].dropna().astype(str)
        if len(cells) and not cells.str.contains(r"\d").any():
            raise DataError(
                f"Column {first.predators!r} names the predators, and a prediction needs their "
                "number. To predict each kind from its own trials, give the column to `by`."
            )
    if len(classes) == 1:
        trials = read_trials(table, work.arguments(first), background=None)
        if trials.growth:
            raise DataError(NO_GROWTH)
    else:
        if work.means or options.growth or options.drop_impossible:
            raise DataError(
                "Means, `growth` and `drop_impossible` are not available with several prey "
                "classes. Give a row per cage, or take one class by its `offered` and `eaten`."
            )
        eaten = [one.eaten for one in classes]
        if (replaced := options.replaced) is None:
            replaced = all_replaced(table, eaten)
            work.notes.append(
                f"Eaten prey were taken {'to' if replaced else 'not to'} be replaced."
            )
        trials = read_classes(
            replace(first, table=table),
            [(one.offered, one.eaten) for one in classes],
            eaten,
            replaced,
            counts=True,
            bounded=not replaced,
            controls=False,
            size=(options.area, options.volume),
        ).trials
    _require_whole_predators(table, first, Reader(table, "").predators(first.predators))
    return trials


def _require_whole_predators(table: pd.DataFrame, roles: Roles, numbers: Floats) -> None:
    faults = {
        "is not a whole number": numbers % 1 > 0,
        f"is past the limit of {_MOST_PREDATORS:,}": numbers > _MOST_PREDATORS,
    }
    for cause, bad in faults.items():
        if roles.predators in table.columns:
            refuse(table, str(roles.predators), bad, cause, "Give the predators in each cage.")
        elif bad.any():
            raise DataError(f"`predators` {cause}. Give the predators in each cage.")


def _hours(unit: str) -> float:
    return 1.0 if unit == UNKNOWN_UNIT else time_in("h", f"1 {unit}")


def _observed(trials: Trials, label: dict[str, Any]) -> Observed:
    arena, where = trials.arena, "".join(f", where {k} is {v}" for k, v in label.items())
    sizes = np.full(len(trials.eaten), arena.size if arena else 1.0)
    if arena and arena.mixed:
        sizes = trials.covariates[arena.column]
    if "class" in trials.covariates:
        _, first, row = np.unique(trials.positions, return_index=True, return_inverse=True)
        names = [name for name in trials.covariates if name[0] == "N"]
        offered = np.column_stack([trials.covariates[name] for name in names])
        kills = np.zeros((len(first), len(names)))
        kills[row, trials.covariates["class"].astype(int)] = trials.eaten
    else:
        if trials.size > _MOST_TRIALS:
            raise DataError(f"There are more than the limit of {_MOST_TRIALS:,} trials.")
        offered, (kills, first) = trials.offered[:, None], _single_counts(trials)
    time = trials.duration * _hours(trials.time_unit)
    rows = Cages(offered, trials.predators, time, sizes, trials.replaced).take(first)

    hunted = rows.predators > 0
    if hunted.sum() < _FEWEST_TRIALS:
        raise DataError(
            f"Only {counted(int(hunted.sum()), 'trial')} with predators can be learnt from{where}, "
            f"and it takes at least {_FEWEST_TRIALS}."
        )
    if not kills[hunted].any(axis=0).all():
        which = " of one class" if kills[hunted].any() else ""
        raise DataError(
            f"No prey{which} were eaten in the trials to learn from{where}, so there is no rate "
            "to predict with. Add trials in which some were."
        )
    seen = Observed.of(rows, kills)
    if len(np.unique(np.c_[seen.of_row, seen.kills], axis=0)) > _MOST_COUNTS:
        raise DataError(
            f"There are more than the limit of {_MOST_COUNTS:,} different rows to learn from. Keep "
            "fewer with `only`."
        )
    return seen


def _single_counts(trials: Trials) -> tuple[Floats, Indices]:
    """The kills of each trial, and its entry. A mean becomes whole counts with its scatter."""
    entries, repeats = np.arange(len(trials.eaten)), trials.repeats.astype(np.int64)
    if trials.within is None:
        return np.repeat(trials.eaten, repeats)[:, None], np.repeat(entries, repeats)
    spread, entry = stand_ins(trials.eaten, repeats, trials.within, entries)
    kills, most = spread[:, 0], np.inf if trials.replaced else trials.offered[entry]
    for _ in range(50):  # what is cut off at the ends goes back to the others
        kills = np.clip(
            kills + (trials.eaten - np.bincount(entry, kills) / repeats)[entry], 0, most
        )
    whole = np.diff(np.floor(np.cumsum(kills) + 0.5), prepend=0)
    return np.minimum(whole, most)[:, None], entry


def _read_new(
    new: Data,
    work: Prepared,
    as_read: list[str],
    training: pd.DataFrame,
    notes: list[str],
    warnings: list[str],
) -> tuple[Prepared, list[Roles]]:
    """It may lack the kills, and any column that has one value in all the trials."""
    given, first = work.options, work.classes[0]
    alike = {file.suffix for file in files_of(new)} <= {file.suffix for file in work.files}
    layout = {name: getattr(given, name) for name in _LAYOUT if alike}
    source = read_as_it_is(new, ReadingOptions(missing=given.missing, **layout))
    table = source.table
    warnings += [f"In the cages to predict: {said}" for said in source.warnings]
    if len(source.files) == 1:  # a blank row keeps its place, so that the entries line up
        table = table.reindex(pd.RangeIndex(table.index[0], table.index[-1] + 1, name="row"))

    def column(name: Any) -> str | None:
        with contextlib.suppress(DataError):
            return find_column(table, name, "") if name in as_read else None
        return None

    options: dict[str, Any] = {"offered": [], "drop_impossible": given.drop_impossible}
    options["replaced"] = given.replaced
    counts = [column(one.sources[0]) for one in work.classes]
    if work.means or not all(name and table[name].notna().any(axis=None) for name in counts):
        table = table.drop(columns=[name for name in counts if name])
        options["eaten"] = [f"{_NO_KILLS} {k}" for k in range(len(counts))]
        table = table.assign(**dict.fromkeys(options["eaten"], np.nan))
    elif first.survivors:
        options |= {"survivors": counts, "dead": column(given.dead)}
    else:
        options["eaten"] = counts
    with source.naming_the_file():
        for one in work.classes:
            if not (found := column(one.offered)) and one.offered in as_read:
                find_column(table, one.offered, "the prey offered")
            options["offered"].append(found or float(training[one.offered].iloc[0]))
        options["predators"] = column(first.predators)
        options["duration"] = column(first.sources[-1]) if first.duration in training else None
        if given.controls:
            with contextlib.suppress(DataError):
                if 0 < select(table, given.controls, "controls").rows.sum() < len(table):
                    options["controls"] = given.controls
        if sizes := work.sizes:
            unknown = [name for name in source.table if name not in as_read]
            options[sizes.kind] = _size_in_new(table, source.of_size(unknown), work, training)
            if options[sizes.kind] in unknown:
                source.used.add(options[sizes.kind])
        source.table, source.options = table, ReadingOptions(**options)
        source.choose_rows()
        classes = source.roles(usual_predators=float(_usual(first.predators, training) or 1))
        said = [
            f"column {name!r} gives the arena's size"
            for name in source.used & {options.get("area"), options.get("volume")}
        ]
        for role in ("predators", "duration"):
            ours, theirs = getattr(first, role), getattr(classes[0], role)
            if role == "duration" and ours is None and theirs is not None:
                raise DataError(
                    f"Column {theirs!r} gives the durations to predict, and that of the trials is "
                    'not known. Give it, as `duration="24 h"`.'
                )
            if theirs is not None and theirs != ours:
                said.append(f"column {theirs!r} gives the {role}")
            elif theirs is None and ours is not None:
                if ours in training.columns:
                    if (value := _usual(ours, training)) is None:
                        find_column(table, ours, f"the {role}, which differ between the trials")
                    source.table = source.table.assign(**{ours: value})
                classes = [replace(one, **{role: ours}) for one in classes]
                said.append(f"each cage was taken to have the trials' {role}")
    if said:
        notes.append(f"In the cages to predict, {listed(said)}.")
    return source, classes


def _controls_in(table: pd.DataFrame, work: Prepared) -> Flags:
    """The new rows that are marked as the trials' controls are, even if all of them are."""
    marked = np.zeros(len(table), bool)
    if work.options.controls:
        with contextlib.suppress(DataError):
            marked = select(table, work.options.controls, "controls").rows
    elif work.controls is not None:  # a label gave them away
        for name in work.table.columns.intersection(table.columns):
            names_them = name in work.explained or "predators" in (role_of(str(name)) or ())
            if names_them and work.table[name].ndim == 1 == table[name].ndim:
                labels = work.table[name].map(level_name)
                own = set(labels[work.controls])
                if len(own) == 1 and own.isdisjoint(labels[~work.controls]):
                    marked = marked | table[name].map(level_name).isin(own).to_numpy()
    return marked


def _usual(given: Any, training: pd.DataFrame) -> Any:
    """The one value that a role has in all the trials with predators, if it has one."""
    if given not in training.columns:
        return given
    values = [value for value in training[given].dropna().unique() if value]
    return values[0] if len(values) == 1 else None


def _size_in_new(
    table: pd.DataFrame, likely: list[str], work: Prepared, training: pd.DataFrame
) -> str | None:
    """`likely` are the columns that the trials lack, and that look like an arena's size."""
    sizes, given = work.sizes, work.options.area or work.options.volume
    assert sizes is not None
    if len(likely) == 1 and sizes.column not in table:
        with contextlib.suppress(DataError):  # such as a length, which is then warned of
            read_sizes(table, *(likely[0] if sizes.kind == k else None for k in ("area", "volume")))
            return likely[0]
    if sizes.column is None or sizes.column in table or training[sizes.column].nunique() > 1:
        return given
    return next(filter(None, (replace(work, table=training).sizes or sizes).texts()))


def _cages(
    source: Prepared, table: pd.DataFrame, classes: list[Roles], trials: Trials, warnings: list[str]
) -> Cages:
    reader, first = Reader(table, ""), classes[0]
    offered = np.column_stack([read_amounts(table, one.offered, "offered") for one in classes])
    for one, prey in zip(classes, offered.T, strict=True):
        fix = "Give the count in each cage, or set `replaced` if eaten prey were replaced."
        refuse(table, one.offered, (prey % 1 > 0) & (not trials.replaced), "is not whole", fix)
    predators = reader.predators(first.predators)
    _require_whole_predators(table, first, predators)
    time, unit = reader.durations(first.duration)
    if unit == UNKNOWN_UNIT != trials.time_unit:
        warnings.append(
            f"The durations to predict have no unit, and were taken to be in {trials.time_unit}, "
            "as the trials' are. If they are not, put their unit in the name of their column."
        )
        unit = trials.time_unit
    elif trials.time_unit == UNKNOWN_UNIT != unit:
        raise DataError(
            f"The durations to predict are in {unit}, and those of the trials have no unit. Give "
            'them one, as `duration="24 h"` or in the name of their column.'
        )
    sizes = replace(source, table=table).sizes
    size = sizes.values if sizes else np.ones(len(table))
    return Cages(offered, predators, time * _hours(unit), size, trials.replaced)


def _kills(
    source: Prepared, table: pd.DataFrame, classes: list[Roles], cages: Cages, warnings: list[str]
) -> Floats:
    """NaN for a count that cannot be scored."""
    kills = np.column_stack([read_numbers(table, one.eaten, "eaten") for one in classes])
    if source.means:
        warnings.append("The rows to predict are means, and only single counts can be scored.")
        return np.full_like(kills, np.nan)
    most = np.where(cages.replaced & (cages.offered > 0), np.inf, cages.offered)
    for one, counts, limit in zip(classes, kills.T, most.T, strict=True):
        bad = (counts < 0) | (counts > limit)
        if bad.any() and source.options.drop_impossible:
            warnings.append(f"The impossible counts in {name_rows(table.index[bad])} are unscored.")
            counts[bad] = np.nan
        else:
            fix = "Correct those rows, leave them out with `drop_impossible`, or set `replaced`."
            refuse(table, one.eaten, bad, f"is not from 0 to {one.offered!r}", fix)
    return np.where(cages.offered > 0, kills, np.nan)


def _rows_of_groups(
    table: pd.DataFrame, labels: Sequence[dict[str, Any]], usable: Flags
) -> list[Indices]:
    if not labels[0]:
        return [np.flatnonzero(usable)]
    columns = [find_column(table, name, "`by`") for name in labels[0]]
    usable = usable & table[columns].notna().all(axis=1).to_numpy()
    keys = [tuple(map(level_name, row)) for row in table[columns].itertuples(index=False)]
    places = {tuple(map(level_name, label.values())): k for k, label in enumerate(labels)}
    group = np.array([places.get(key, -1) for key in keys])
    if not (group[usable] >= 0).any():
        fix = "Each group is predicted from its own trials. Check the labels."
        refuse(table, columns[0], usable, "names no group of the trials", fix)
    return [np.flatnonzero(usable & (group == k)) for k in range(len(labels))]


def _unseen_levels(training: pd.DataFrame, table: pd.DataFrame, used: set[str]) -> Iterator[str]:
    """A treatment that only the rows to predict have would be silently ignored."""
    for name in training.columns.intersection(table.columns):
        if name in used or training[name].ndim > 1 or table[name].ndim > 1:
            continue
        numbers = [pd.to_numeric(t[name], errors="coerce").dropna() for t in (training, table)]
        if role_of(str(name)) and len(numbers[0]):  # such as the survivors, beside the kills
            continue
        known, asked = ({level_name(x) for x in t[name].dropna()} for t in (training, table))
        unseen = asked - known if 0 < len(known) <= max(len(training) / 4, 1) else set()
        if not unseen and (numbers[0] % 1).any():  # a measurement, such as a mass
            unseen = set(
                map(level_name, numbers[1][~numbers[1].between(numbers[0].min(), numbers[0].max())])
            )
        if unseen:
            yield (
                f"The prediction takes no account of column {name!r}, which has values to predict "
                f"that no trial had, such as {min(unseen)}."
            )


def _unknown_columns(source: Prepared, names: list[str], work: Prepared) -> Iterator[str]:
    """So would one in a column that the trials lack."""
    if names := [name for name in names if name in source.table]:
        fix = 'Any column of predators or durations needs a name such as "predators" or "hours".'
        if source.of_size(names) and not work.sizes:
            fix = "For another arena, give the size of the trials' with `area` or `volume`."
        yield (
            f"The prediction takes no account of {listed(map(repr, names))}, which only the "
            f"cages to predict have. {fix}"
        )
