"""The usable rows of a table, with what was assumed or left out, and their groups."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats, Indices
from analysis._data.arena import Arena
from analysis._data.tables import runs
from analysis._data.tables.columns import as_counts, one_column, read_amounts, read_numbers, refuse
from analysis._data.tables.gains import decide_growth, refuse_gains
from analysis._data.tables.labels import spelling_warnings
from analysis._data.tables.means import (
    Spread,
    just_below_zero,
    set_aside_means,
    with_errors_as_counts,
    without_slips,
)
from analysis._data.tables.roles import find_column, recognise
from analysis._data.tables.sizes import Sizes, read_sizes
from analysis._data.tables.tallies import REPEATS
from analysis._data.times import UNKNOWN_UNIT, parse_time, unit_of_column
from analysis._errors import DataError, name_rows

IMPOSSIBLE = ("more left than offered", "more eaten than offered")  # for `drop_impossible`
MOST_GROUPS = 200
_WHOLE_KILLS = (
    "Give the count in each cage. For means, give `n` with `se` or `sd`. For densities, set "
    "`likelihood` to least-squares."
)
_WHOLE_PREY = (
    "Give the count in each cage, or set `replaced` if eaten prey were replaced. Otherwise set "
    "`likelihood` to poisson, where only the kills must be whole, or to least-squares."
)


class ColumnArguments(TypedDict, total=False):
    """The reading options of the calls that take a DataFrame. `analysis.fit` describes each."""

    offered: str | float | None
    eaten: str | None
    survivors: str | None
    predators: str | float | None
    duration: str | float | None
    area: str | None
    volume: str | None
    replaced: bool | None
    drop_impossible: bool
    se: str | None
    sd: str | None
    n: str | float | None
    growth: bool | None


@dataclass(frozen=True)
class Clusters:
    """What ties rows together. The arrays are by row of the table, so they suit any selection."""

    column: str
    of_row: Indices  # a place in `labels`, or beyond them for a row that stands alone
    labels: list[Any]
    varies: bool = False  # whether a and h are to vary between the levels
    steps: "Trials | None" = None  # of cages that were watched, whose trials are their totals
    last: Indices = field(default_factory=lambda: np.zeros(0, np.int64))  # of each row's cage
    timed: bool = False  # whether the steps are the waits for single kills


@dataclass(frozen=True)
class Trials:
    """One entry per count, each from a cage with prey. Only controls have no predators."""

    offered: Floats
    predators: Floats
    duration: Floats
    eaten: Floats
    repeats: Floats  # how many counts the entry stands for: 1, unless it is a tally or a mean
    covariates: Mapping[str, Floats]
    positions: Indices  # in the table
    labels: pd.Index  # of all the table's rows
    replaced: bool
    time_unit: str
    notes: list[str]
    warnings: list[str]
    cage: Indices | None = None  # where a cage gives a count for each of several prey classes
    within: Floats | None = None  # where entries are means: the sum of squares about each
    growth: bool = False  # whether prey grew, so that `eaten` is a net loss, and may be negative
    clusters: Clusters | None = None
    arena: Arena | None = None  # if its size is known

    @property
    def rows(self) -> Indices:
        """The positions of all the rows that were used, with the earlier counts of each cage."""
        if self.clusters is None or self.clusters.steps is None:
            return self.positions
        return np.flatnonzero(np.isin(self.clusters.last, self.positions))

    # By factor: the labels, of which its entry in `covariates` holds the places.
    levels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of counts."""
        return int(self.repeats.sum())

    @property
    def density(self) -> Floats:
        """The prey offered, as so many in `arena` if the trials' own arenas differ."""
        return self.offered * (self.arena.crowding(self.covariates) if self.arena else 1.0)

    def without_covariates(self) -> "Trials":
        """The sizes of the arenas stay, as they are part of the densities."""
        kept = [self.arena.column] if self.arena and self.arena.mixed else []
        return replace(self, covariates={name: self.covariates[name] for name in kept})

    def in_arenas(self, sizes: Sizes | None) -> "Trials":
        """With the size of each one's arena, from those of the table's rows."""
        if sizes is None:
            return self
        own = sizes.values[self.positions]
        arena = Arena(sizes.kind, 1.0, self.time_unit, written=sizes.written)
        arena = arena.among(own if own.size else sizes.values)
        added = {arena.column: own} if arena.mixed else {}
        return replace(self, arena=arena, covariates={**self.covariates, **added})

    def take(self, rows: Flags | Indices) -> "Trials":
        """Some of the trials, with the notes and warnings of the whole table."""
        columns = ("offered", "predators", "duration", "eaten", "repeats", "positions")
        covariates = {name: column[rows] for name, column in self.covariates.items()}
        changes: dict[str, Any] = {name: getattr(self, name)[rows] for name in columns}
        if self.within is not None:
            changes["within"] = self.within[rows]
        return replace(self, covariates=covariates, **changes)


def read_trials(
    table: pd.DataFrame,
    columns: ColumnArguments,
    *,
    counts: bool = True,
    bounded: bool | None = None,
    background: bool | None = False,
    covariates: Mapping[str, float] = {},
    factors: Collection[str] = (),
) -> Trials:
    """Check a table and keep the rows that can say something about feeding.

    `bounded` forbids more eaten than offered even among replaced prey, and fractions of a prey
    offered. By default, prey that are not replaced are bounded. `covariates` are further
    columns, each with the number that its values must exceed. Those in `factors` hold labels.
    """
    if unknown := [key for key in columns if key not in ColumnArguments.__annotations__]:
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    if background not in (None, True, False):
        raise DataError(f"`background` must be True, False or None, not {background!r}.")
    named: dict[str, Any] = dict(columns)
    replaced, drop_impossible = named.pop("replaced", None), named.pop("drop_impossible", False)
    growth, doubts = named.pop("growth", None), list[str]()
    area, volume = named.pop("area", None), named.pop("volume", None)
    whole_table, (table, means) = table, set_aside_means(table, named, doubts)
    found = recognise(table, **named, replaced=replaced)
    table, offered, eaten = found.table, found.offered, found.eaten
    if offered == eaten:
        raise DataError(f"Column {eaten!r} is given for both offered and eaten. Name two columns.")

    sizes = read_sizes(table, area, volume)
    reader = Reader(table, eaten, list(found.notes), [*found.warnings, *doubts])
    prey, kills = read_amounts(table, offered, "offered"), read_numbers(table, eaten, "eaten")
    whole_table = with_errors_as_counts(whole_table, means, found) if means else whole_table
    spread = Spread(whole_table, means, reader.notes, reader.warnings) if means else None
    reader.notes[:0] = means.notes if means else []
    repeats = spread.trials() if spread else reader.repeats
    times, time_unit = reader.durations(found.duration)
    hunters = reader.predators(found.predators)
    labelled = {name: _read_factor(table, name) for name in factors}
    for name in factors:
        reader.warnings += spelling_warnings(table[find_column(table, name, "scaling")])
    others = {
        name: labelled[name][0] if name in factors else read_covariate(table, name, bound)
        for name, bound in covariates.items()
    }
    missing = np.isnan(prey + kills + times + hunters + repeats + sum(others.values()))
    if sizes:
        missing |= np.isnan(sizes.values)
    controls = ~missing & (hunters == 0) & (prey > 0)
    growth = decide_growth(growth, prey[controls], kills[controls], repeats[controls], reader.notes)
    if growth and (background or replaced):
        raise DataError(
            "`growth` cannot go with `replaced` or `background`: it follows prey that are left to "
            "change, and its rate is already net of their deaths."
        )
    if spread and not growth:
        kills = np.where(just_below_zero(kills, prey), 0, kills)
    background = growth or reader.background(background, controls, np.maximum(kills, 0))
    reasons = {
        "a missing value": missing,
        "no predators": (hunters == 0) & (not background),
        "no prey": prey == 0,
    }
    used = reader.keep(reasons, np.ones(len(table), dtype=bool))
    if drop_impossible and not growth:
        used = reader.keep({IMPOSSIBLE[0]: kills < 0}, used)
    elif not growth:
        refuse_gains(table, offered, eaten, kills < 0)
    replaced = not growth and reader.replacement(replaced, used & (kills > 0))
    if counts and not (spread or growth):
        if bounded or (bounded is None and not replaced):
            prey = as_counts(table, offered, prey, _WHOLE_PREY)
        kills = as_counts(table, eaten, kills, _WHOLE_KILLS)
    if bounded or not replaced:
        if spread:
            kills = without_slips(kills, prey, table, reader.notes)
        if drop_impossible:
            used = reader.keep({IMPOSSIBLE[1]: kills > prey}, used)
        fix = (
            "A binomial `likelihood` cannot describe that. Choose another"
            if replaced
            else "If eaten prey were replaced, set `replaced`. Otherwise correct those rows"
        )
        fix += ", or leave them out with `drop_impossible`."
        refuse(table, eaten, used & (kills > prey), f"exceeds {offered!r}", fix)
    within = None
    if spread:
        most = np.full(len(table), np.inf) if replaced or growth else prey
        repeats, within = spread.read(
            prey - kills if growth else kills, most, used, counts and not growth
        )
    if not growth:
        reader.check_other_losses(kills, used, replaced)
    trials = Trials(
        offered=prey,
        predators=hunters,
        duration=times,
        eaten=kills,
        repeats=repeats,
        within=within,
        growth=growth,
        covariates=others,
        levels={name: levels for name, (_, levels) in labelled.items()},
        positions=np.arange(len(table)),
        labels=table.index,
        replaced=replaced,
        time_unit=time_unit,
        notes=reader.notes,
        warnings=reader.warnings,
    )
    return trials.take(used).in_arenas(sizes)


def level_name(label: object) -> str:
    """A factor's level as text, in which 20 and 20.0 are the same."""
    return f"{label:.15g}" if isinstance(label, float | np.floating) else str(label).strip()


def _read_factor(table: pd.DataFrame, name: str) -> tuple[Floats, tuple[str, ...]]:
    """Each row's place among the sorted labels, or NaN if it has none; and those labels."""
    codes, labels = pd.factorize(one_column(table, find_column(table, name, "scaling"), "scaling"))
    names = [level_name(label) for label in labels]
    numbers = pd.to_numeric(pd.Series(names, dtype=object), errors="coerce").fillna(np.inf)
    levels = tuple(name for _, name in sorted(set(zip(numbers, names, strict=True))) if name)
    places = {name: place for place, name in enumerate(levels)}
    return np.array([*(places.get(name, np.nan) for name in names), np.nan])[codes], levels


def read_covariate(table: pd.DataFrame, name: str, above: float) -> Floats:
    name = find_column(table, name, "scaling")
    values = read_numbers(table, name, "scaling")
    refuse(table, name, values <= above, f"is not above {above:g}", "Correct or empty those cells.")
    return values


@dataclass
class Reader:
    """Reads the columns of one table, and gathers what must be said about them."""

    table: pd.DataFrame
    eaten: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def repeats(self) -> Floats:
        if REPEATS in self.table.columns:
            return self.table[REPEATS].to_numpy()
        return np.ones(len(self.table))

    def cages(self, rows: Flags) -> int:
        return int(self.repeats[rows].sum())

    def durations(self, given: str | float | None) -> tuple[Floats, str]:
        if given is None:
            self.warnings.append(
                "No duration was given or found, so the unit of time is one trial. For rates per "
                "hour or day, give `duration`."
            )
            return np.ones(len(self.table)), UNKNOWN_UNIT
        if isinstance(given, str):
            time = None if given in self.table.columns else parse_time(given)
            if time is None:
                values = read_amounts(self.table, given, "duration")
                refuse(self.table, given, values == 0, "is zero", "Correct or remove those rows.")
                return values, "h" if self.table[given].dtype.kind == "m" else unit_of_column(given)
            return self._constant(time[0], "duration"), time[1]
        return self._constant(given, "duration"), UNKNOWN_UNIT

    def predators(self, given: str | float | None) -> Floats:
        evident = runs.predator_column(self.table, self.eaten)
        if given is None:
            self.notes.append("One predator per cage was assumed.")
            return np.ones(len(self.table))
        if isinstance(given, str) and (given in self.table.columns or not given.isdecimal()):
            return read_amounts(self.table, given, "predators")
        values = self._constant(given, "number of predators")
        if evident is not None and (self.table[evident] != values).any():
            self.warnings.append(
                f"The number of predators was given as {values[0]:g}, but column {evident!r} "
                "says otherwise."
            )
        return values

    def background(self, given: bool | None, controls: Flags, deaths: Floats) -> bool:
        if given and not controls.any():
            raise DataError(
                "`background` needs controls: rows with prey and 0 in the column of `predators`."
            )
        if given is None and deaths[controls].any():
            self.notes.append(
                "Prey died in cages without predators, so those are controls for background deaths."
            )
            return True
        return bool(given)

    def keep(self, reasons_to_drop: dict[str, Flags], used: Flags) -> Flags:
        for reason, applies in reasons_to_drop.items():
            if count := int((dropped := used & applies).sum()):
                self.warnings.append(
                    f"Left out {count:,} of {used.size:,} rows for having {reason}: "
                    f"{name_rows(self.table.index[dropped])}."
                )
            used = used & ~applies
        return used

    def replacement(self, given: bool | None, has_kills: Flags) -> bool:
        if given not in (None, True, False):
            raise DataError(f"`replaced` must be True, False or None, not {given!r}.")
        lost = runs.prey_lost(self.table, self.eaten)
        if lost is None or not has_kills.any():
            if given is None:
                self.notes.append("Eaten prey were assumed not to have been replaced.")
            return bool(given)
        if given is None:
            found = runs.shows_replacement(self.table, lost, has_kills)
            self.notes.append(
                "Prey were taken to be replaced, as their number held steady despite kills."
                if found
                else "Prey were taken not to be replaced, as their number fell with the kills."
            )
            return found
        if np.all((lost[has_kills] == 0) != given):
            self.warnings.append(
                f"Prey were fitted as {'replaced' if given else 'not replaced'}, but their "
                "counts at the start and the end say otherwise."
            )
        return bool(given)

    def check_other_losses(self, kills: Floats, used: Flags, replaced: bool) -> None:
        lost = runs.prey_lost(self.table, self.eaten)
        if lost is not None and not replaced and (count := self.cages(used & (lost > kills))):
            self.warnings.append(
                f"In {count:,} of the cages, prey were also lost to other causes. The fit does "
                "not allow for that, so it understates the attack rate."
            )
        lost = runs.predators_lost(self.table, self.eaten)
        if runs.is_cannibalism(self.eaten):  # their deaths are the kills
            lost = None
        if lost is not None and (count := self.cages(used & (lost > 0))):
            self.warnings.append(
                f"In {count:,} of the cages, predators died. The fit uses their number at the "
                "start, so it understates what each one eats."
            )

    def _constant(self, given: str | float, role: str) -> Floats:
        try:
            value = float(given)
        except (TypeError, ValueError):
            value = np.nan
        if not 0 < value < np.inf:
            raise DataError(f"The {role} must be a column or a number above zero, not {given!r}.")
        return np.full(len(self.table), value)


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
    columns = [one_column(table, name, "`by`").iloc[trials.positions] for name in names]
    for warning in (each for name in names for each in spelling_warnings(table[name])):
        trials = _warned(trials, warning)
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
        ({n: v[code] for n, v, code in zip(names, values, key, strict=True)}, _own(trials, rows))
        for key, rows in zip(wanted, members, strict=True)
    ]


def _own(trials: Trials, rows: Flags) -> Trials:
    """A group whose arenas are of one size has its rates per that arena."""
    part = trials.take(rows)
    if not (part.arena and part.arena.mixed):
        return part
    arena = part.arena.among(part.covariates[part.arena.column])
    if arena.mixed:
        return part
    covariates = {name: each for name, each in part.covariates.items() if name != arena.column}
    return replace(part, arena=arena, covariates=covariates)


def _warned(trials: Trials, warning: str) -> Trials:
    return replace(trials, warnings=[*trials.warnings, warning])
