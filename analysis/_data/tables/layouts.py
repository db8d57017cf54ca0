"""Several files, or a table with several trials in each row, as one table with a row per trial."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.tables.guesses import could_count, is_whole, known, numbers_in
from analysis._data.tables.names import class_of, link_of, plain, role_of
from analysis._data.tables.roles import find_column, numeric_columns, prey_classes
from analysis._data.tables.vocabulary import meaning_of, per_space, says, without_place, words_of
from analysis._data.times import UNKNOWN_UNIT, time_in, unit_of_column
from analysis._display.words import listed
from analysis._errors import DataError, some_of

_REPLICATE = re.compile(
    r"(?:r|rep|repl|replicate|replica|repeat|wdh|trial|run|tank|jar|cage|arena|dish|ind|individual"
    r"|animal) (?:\d+|[a-z]|[ivx]+)"
)
_DENSITY = re.compile(r"(?:(?:n|n0|d|x|density|dens|prey|offered|eaten at) )?(\d+)(?: prey)?")
_MOMENT = re.compile(r".*\b(?:\d+ (?:h|hrs?|hours?|min|d|days?)|(?:t|h|d|day|hour|week) \d+)\b.*")
_SUMMARY = {"mean", "average", "avg", "total", "sum", "sd", "se", "sem", "stdev", "median", "n"}
_SEXES = {"male", "female", "males", "females", "m", "f"}
# What is said of a predator or a whole cage, and seldom of one of two prey in it.
_OF_A_CAGE = re.compile(
    r"(?:fe)?males?|[mf]|warm(?:ed)?|cold|cool|hot|ambient|heated|\d+ ?[°º]? ?c|day|night|control"
    r"|(?:un)?treated|fed|starved|(?:exp|expt|experiment|trial|rep|run|tank|block) ?\d+"
)
_ROLES = ("offered", "eaten", "survivors")
_CLEAR = 0.01  # P-value


@dataclass
class Layout:
    """A table with a row per trial, and how it came to be so."""

    table: pd.DataFrame
    columns: dict[str, Any] = field(default_factory=dict)  # `offered` and the like, if they moved
    origin: str | None = None  # the column that says where each row came from
    apart: bool = False  # whether those places are different experiments
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def stack_files(tables: Mapping[str, pd.DataFrame], wanted: Sequence[Any]) -> Layout:
    """Columns are matched by name in any case and spacing, or else by a usual name's role.

    They take the first file's name, unless the user `wanted` another.
    """
    notes, warnings = [], []
    parts: dict[str, pd.DataFrame] = {}
    names: list[str] = []
    for file, table in tables.items():
        notes += [f"{file}: {note}" for note in table.attrs.get("notes", ())]
        warnings += [f"{file}: {warning}" for warning in table.attrs.get("warnings", ())]
        classes = prey_classes(table)
        for name in [name for name in table.columns if name not in names]:
            if twin := _twin(
                name, [other for other in names if other not in table.columns], len(classes) < 2
            ):
                if name in wanted and twin not in wanted:
                    parts = {key: _renamed(part, twin, name) for key, part in parts.items()}
                    names[names.index(twin)] = name
                else:
                    table = _renamed(table, name, twin)
                if plain(name) != plain(twin):
                    notes.append(f"{file}: {name!r} was stacked with {twin!r}.")
        for other in (key for key, part in parts.items() if part.equals(table)):
            warnings.append(f"{file} holds the same rows as {other}, so each trial counts twice.")
        names += [name for name in table.columns if name not in names]
        parts[file] = table
    for name in names:
        if lacking := [file for file, part in parts.items() if name not in part.columns]:
            said = f"Column {name!r} is not in {listed(lacking)}, so it is empty in those rows."
            (warnings if meaning_of(name) else notes).append(said)
    origin = free_name(names, "file")
    notes.append(f"{len(parts)} files were stacked. Column {origin!r} names each row's file.")
    return Layout(_stacked(parts, origin), {}, origin, False, notes, warnings)


def _twin(name: str, others: list[str], by_role: bool) -> str | None:
    def kind(column: str) -> tuple[Any, ...]:
        timeless = meaning_of(column) == "duration" and unit_of_column(column) == UNKNOWN_UNIT
        return (
            meaning_of(column),
            says(column, "dead"),
            per_space(column),
            link_of(column),
            timeless,
        )

    def settled(column: str) -> bool:
        return role[1] if (role := role_of(column)) else bool(meaning_of(column))

    alike = [other for other in others if plain(other) == plain(name)]
    if not alike and by_role and settled(name):
        alike = [other for other in others if settled(other) and kind(other) == kind(name)]
    return alike[0] if len(alike) == 1 else None


def _renamed(table: pd.DataFrame, name: str, twin: str) -> pd.DataFrame:
    own, wanted = unit_of_column(name), unit_of_column(twin)
    if name in table.columns and meaning_of(name) == "duration" and own != wanted:
        if table[name].dtype.kind not in "iuf":
            return table
        table = table.assign(**{name: table[name] * time_in(wanted, f"1 {own}")})
    return table.rename(columns={name: twin})


def _stacked(parts: Mapping[str, pd.DataFrame], origin: str) -> pd.DataFrame:
    """Each row keeps its number, as "7 (b.csv)"."""
    pieces = [
        part.assign(**{origin: label}).set_axis([f"{row} ({label})" for row in part.index])
        for label, part in parts.items()
    ]
    for piece in pieces:
        piece.attrs = {}
    table = pd.concat(pieces).rename_axis("row")
    for name in table.columns:  # labels that are numbers in one part and words in another
        if len({p[name].dtype.kind == "O" for p in pieces if name in p and p[name].count()}) > 1:
            table[name] = table[name].map(_as_label, na_action="ignore")
    return table.infer_objects()


def _as_label(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def free_name(taken: Sequence[Any], name: str) -> str:
    while plain(name) in map(plain, taken):
        name = f"source {name}"
    return name


def lengthen(
    table: pd.DataFrame, given: Mapping[str, list[Any]], replaced: bool, together: bool
) -> Layout:
    """Give each trial a row, if some rows hold several.

    `given` has the columns that the user named as `offered`, `eaten` or `survivors`. With
    `together`, pairs of columns are known to be prey in one cage.
    """
    if not table.columns.is_unique or any(map(link_of, table.columns)):
        return Layout(table)
    counted = [role for role in ("eaten", "survivors") if given[role]]
    if len(counted) == 1 and len(given[counted[0]]) > 1 and len(given["offered"]) < 2:
        names = [find_column(table, str(name), counted[0]) for name in given[counted[0]]]
        paired = {kills for _, kills in prey_classes(table)}
        if given["offered"] or not paired >= set(names):
            return _replicates(table, names, counted[0])
    if counted or len(given["offered"]) > 1:
        return Layout(table)
    numeric = [name for name in numeric_columns(table) if isinstance(name, str)]
    if not given["offered"] and (layout := _side_by_side(table, numeric, replaced, together)):
        return layout
    offered = [name for name in numeric if meaning_of(name) == "offered"]
    if not given["offered"] and (layout := _densities_across(table, numeric, replaced)):
        return layout
    offered = [name for name in offered if name != "n"] or offered  # the trials behind a mean
    return _shared_density(table, numeric, offered) or Layout(table)


def _shared_density(table: pd.DataFrame, numeric: list[str], offered: list[str]) -> Layout | None:
    """Eaten1, Eaten2 and Eaten3, or Rep1, Rep2 and Rep3, beside one column of densities."""
    if prey_classes(table) or len(offered) > 1:
        return None
    counts = [n for n in numeric if meaning_of(n) in ("eaten", "survivors") and not _summarises(n)]
    repeated = [name for name in counts if without_place(name) != name]
    if any(role_of(name) for name in counts if name not in repeated):
        return None  # that column alone may be what is wanted
    for role in ("eaten", "survivors"):
        names = [name for name in counts if meaning_of(name) == role]
        shared = set.intersection(*(set(words_of(name)) for name in names)) if names else set()
        if len(names) > 1 and any(says(word, role) for word in shared):
            if _recounts(table, names):
                raise DataError(
                    f"Columns {listed(map(repr, names))} look like repeated counts of the same "
                    f"cages. Fit one of them, or if each is a trial, give `{role}={names!r}`.",
                    option=role,
                    choices=names,
                )
            layout = _replicates(table, names, role)
            layout.warnings.append(
                f"{listed(map(repr, names))} were read as separate trials. To confirm that, give "
                f"`{role}={names!r}`. If they are parts of one cage's count, add them up."
            )
            return layout
    names = [name for name in numeric if _REPLICATE.fullmatch(" ".join(words_of(name)))]
    if not names and len(offered) == 1:  # as 1, 2, 3, or A, B, C, or Fish 1, Fish 2, Fish 3
        names = [name for name in numeric if name not in offered and not _summarises(name)]
        marks = "".join(words_of(name)[-1] if words_of(name) else "?" for name in names)
        if len(names) < 3 or not (
            "123456789101112".startswith(marks) or "abcdefghij".startswith(marks)
        ):
            return None
    if counts or len(names) < 2 or len({words_of(name)[:-1] for name in names}) > 1:
        return None
    if any(role_of(name) and meaning_of(name) in ("eaten", "survivors") for name in numeric):
        return None
    layout = _replicates(table, names, "eaten")
    layout.warnings.append(
        f"Nothing says what {listed(map(repr, names))} count, and they were taken for the prey "
        f"eaten. To confirm that, give `eaten={names!r}`, or for those left use `survivors`."
    )
    return layout


def _recounts(table: pd.DataFrame, names: list[str]) -> bool:
    """By their names, or because they nearly always agree, or only ever move one way."""
    if any(_MOMENT.fullmatch(" ".join(words_of(name))) for name in names):
        return True
    steps = known(np.diff([numbers_in(table, name) for name in names], axis=0).ravel())
    one_way = (steps >= 0).all() or (steps <= 0).all()
    numbered = _labels(names) == names or any(says(name, "record") for name in names)
    return bool(numbered and steps.size >= 10 and (one_way or (steps == 0).mean() > 0.75))


def _summarises(name: str) -> bool:
    return bool((_SUMMARY - {"n"}) & set(words_of(name)))


def _replicates(table: pd.DataFrame, names: list[str], role: str) -> Layout:
    if len(set(names)) < len(names):
        raise DataError(f"`{role}` names a column twice. Name each once.")
    labels = _labels(names)
    sides = {
        label: {role: name} | _own_columns(table, name, names)
        for label, name in zip(labels, names, strict=True)
    }
    if all(len(side) == 1 for side in sides.values()):  # Mean and SD then describe the whole row
        summaries = [n for n in table.columns if _summarises(str(n)) or plain(n) == "n"]
        table = table.drop(
            columns=[n for n in summaries if n not in names and meaning_of(n) != "offered"]
        )
    layout = _lengthened(table, sides)
    layout.apart = labels != names
    return layout


def _labels(names: list[str]) -> list[str]:
    """The words that set the columns apart, or their whole names if those only number them."""
    shared = set.intersection(*(set(words_of(name)) for name in names))
    own = [" ".join(word for word in words_of(name) if word not in shared) for name in names]
    numbers = [int(label) for label in own if label.isdecimal()]
    numbered = all(re.fullmatch(r"\d*|[a-z]|[ivx]+", label) for label in own)
    if numbered and not set(own) <= _SEXES and min(numbers, default=0) <= 2:
        return names
    if len(set(own)) < len(own) or not all(own):
        return names
    typed = [re.search(re.escape(label), n, re.I) for label, n in zip(own, names, strict=True)]
    return [found[0] if found else label for found, label in zip(typed, own, strict=True)]


def _side_by_side(
    table: pd.DataFrame, numeric: list[str], replaced: bool, together: bool
) -> Layout | None:
    """Pairs of columns are prey in one cage, unless the table shows that they cannot be."""
    pairs = prey_classes(table)
    again = [name for name in numeric if without_place(name) != name]
    starts, kills = ([n for n in again if meaning_of(n) == role] for role in ("offered", "eaten"))
    repeated = len(starts) == len(kills) > 1
    if repeated:
        pairs = list(zip(starts, kills, strict=True))
    if len(pairs) < 2 or together:
        return None
    starts, kills = (list(side) for side in zip(*pairs, strict=True))
    labels = _labels(kills)
    sides = {
        label: {"offered": first, "eaten": second} | _own_columns(table, second, kills, starts)
        for label, (first, second) in zip(labels, pairs, strict=True)
    }
    densities, eaten = (np.array([numbers_in(table, n) for n in side]) for side in (starts, kills))
    filled = ~np.isnan(densities)
    full = densities[:, filled.all(axis=0)]
    mixtures = np.unique(full, axis=1)
    in_step = mixtures.shape[1] > 1 and (full > 0).all() and (np.diff(mixtures) >= 0).all()
    of_cages = all(_OF_A_CAGE.fullmatch(_suffix(name, kills)) for name in kills)
    own = [name for name in sides[labels[0]] if meaning_of(name) in ("predators", "duration")]
    why = None
    if repeated:
        why = "their names repeat"
    elif in_step and own:
        why = f"each has its own {own[0]!r}"
    elif in_step and np.ptp([np.flatnonzero(side)[-1] for side in filled]) > 1:
        why = "they have different numbers of rows"
    elif in_step and of_cages and _risks_part(densities, eaten, replaced):
        why = "the ratio of their risks changes with density, though their mixture does not"
    named = listed(map(repr, kills))
    if why is None:
        if not (in_step or (of_cages and (full > 0).all())):
            return None
        doubt = (
            f"{named} were fitted as prey in one cage, but may be separate experiments. If so, fit "
            f"each alone, as `offered={starts[0]!r}` `eaten={kills[0]!r}`."
        )
        return Layout(table, warnings=[doubt])
    layout = _lengthened(table, sides)
    layout.apart = True
    layout.warnings.append(
        f"{named} were read as separate experiments, since {why}. If those prey shared a cage, "
        f"give `offered={starts!r}` `eaten={kills!r}`."
    )
    return layout


def _risks_part(offered: Floats, eaten: Floats, replaced: bool) -> bool:
    """Whether the ratio of the first and last prey's hazards has a clear trend with density.

    In one cage they share the predator's searching time, so the ratio is that of their attack
    rates throughout. In separate cages it ends at the inverse ratio of their handling times.
    """
    from scipy.special import stdtr

    usable = ((offered > 0) & (eaten >= 0) & (replaced | (eaten <= offered))).all(axis=0)
    prey, kills = offered[[0, -1]][:, usable], eaten[[0, -1]][:, usable] + 0.5
    share = kills / (prey + 1)
    hazard = kills / prey if replaced else -np.log1p(-share)
    variance = 1 / kills if replaced else share / (1 - share) / prey / hazard**2
    if prey.shape[1] < 6 or np.ptp(prey[0]) == 0:
        return False
    size, ratio, weights = np.log(prey[0]), np.log(hazard[0] / hazard[1]), 1 / variance.sum(axis=0)
    (slope, level), spread = np.polyfit(size, ratio, 1, w=np.sqrt(weights), cov="unscaled")
    df = size.size - 2
    dispersion = weights @ (ratio - level - slope * size) ** 2 / df
    error = np.sqrt(spread[0, 0] * max(dispersion, 0.5))
    return bool(2 * stdtr(df, -abs(slope) / error) < _CLEAR)


def _suffix(name: str, names: list[str]) -> str:
    """What is left of a name without its role, or else without the words that all of them have."""
    words = words_of(name)
    rest = [word for word in words if not says(word, "eaten", "survivors")]
    if len(rest) == len(words) or not class_of(name):
        rest = [word for word in words if not all(word in words_of(other) for other in names)]
    return " ".join(rest)


def _own_columns(
    table: pd.DataFrame, kills: str, names: list[str], taken: Sequence[str] = ()
) -> dict[str, str]:
    """Other columns that each side has, such as `hours_male`, by the name that they share."""
    sides = len(names)
    if without_place(kills) == kills:
        found = {name: _stems(table, _suffix(name, names), [*names, *taken]) for name in names}
        shared = [stem for stem in found[kills] if all(stem in own for own in found.values())]
        return {stem: found[kills][stem] for stem in shared if stem not in _ROLES}
    stem_of = {name: str(name).rpartition(" (column ")[0] for name in table.columns}
    side = [name for name in table.columns if stem_of[name] == stem_of[kills]].index(kills)
    return {
        stem: [name for name in table.columns if stem_of[name] == stem][side]
        for stem, count in Counter(stem_of.values()).items()
        if stem and count == sides and meaning_of(stem) not in _ROLES
    }


def _stems(table: pd.DataFrame, suffix: str, taken: list[str]) -> dict[str, str]:
    """The columns whose names begin or end with these words, by the rest of the name."""
    spaced = {name: " ".join(words_of(str(name))) for name in table.columns if name not in taken}
    stems = {n: w.removesuffix(f" {suffix}").removeprefix(f"{suffix} ") for n, w in spaced.items()}
    return {stem: name for name, stem in stems.items() if suffix and stem != spaced[name]}


def _densities_across(table: pd.DataFrame, numeric: list[str], replaced: bool) -> Layout | None:
    """A column of counts under each density, as 5, 10 and 20, or N5, N10 and N20."""
    found = {name: _DENSITY.fullmatch(" ".join(words_of(name))) for name in numeric}
    densities = {name: int(each[1]) for name, each in found.items() if each}
    others = [meaning_of(name) for name in numeric if name not in densities]
    if len(densities) < 3 or {"offered", "eaten", "survivors"} & set(others):
        return None
    if list(densities.values()) == list(range(1, len(densities) + 1)):
        return None  # the columns are only numbered
    for name, density in densities.items():
        counts = known(numbers_in(table, name))
        if not (is_whole(counts) if replaced else could_count(counts, np.array(float(density)))):
            return None
    layout = _lengthened(table, {name: {"eaten": name} for name in densities})
    offered = layout.columns["offered"] = free_name(list(layout.table.columns), "offered")
    layout.table[offered] = layout.table[layout.origin].map(densities)
    layout.warnings.append(
        f"The names {some_of([repr(name) for name in densities])} were taken for the prey "
        "offered, and the counts under them for the prey eaten. If that is wrong, give each trial "
        "a row, under names such as offered and survivors."
    )
    return layout


def _lengthened(table: pd.DataFrame, sides: Mapping[str, Mapping[str, str]]) -> Layout:
    """`sides` gives, for each trial in a row, the column that holds each of its values."""
    moved = [name for side in sides.values() for name in side.values()]
    rest = table.drop(columns=list(dict.fromkeys(moved)))
    new = {role: free_name(list(rest.columns), role) for side in sides.values() for role in side}
    parts = {}
    for label, side in sides.items():
        part = rest.assign(**{new[role]: table[name] for role, name in side.items()})
        parts[label] = part[table[list(side.values())].notna().any(axis=1)]
    origin = free_name([*rest.columns, *new.values()], "column")
    long = _stacked(parts, origin)
    note = (
        f"Columns {listed(map(repr, moved))} were stacked into {len(long):,} rows, one for each "
        f"trial. Column {origin!r} says where each came from."
    )
    roles: dict[str, str] = {role: new[role] for role in _ROLES if role in new}
    return Layout(long, roles, origin, notes=[note])
