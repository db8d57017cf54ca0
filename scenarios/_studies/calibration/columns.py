"""What each column of a table stands for in a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from abm.internal import Cage, SpecError, unknown_name
from analysis import DataError
from analysis.internal import (
    UNKNOWN_UNIT,
    Prepared,
    Reader,
    Roles,
    amount,
    class_of,
    find_column,
    link_of,
    listed,
    parse_time,
    plain,
    read_amounts,
    read_counts,
    read_numbers,
    read_sizes,
    refuse,
    time_in,
)

from ..._format.keys import overlap, value_at, with_value
from ..._format.scenario import Scenario, setting_text
from ..._runner.columns import kills_column
from ..free import Free

_SIZE_KEYS = ("arena.size", "arena.diameter", "arena.area", "arena.volume")


@dataclass(frozen=True)
class Count:
    """A column of deaths. With no `eater`, it counts those from every cause."""

    column: str
    offered: str
    group: str
    eater: str | None

    @property
    def meaning(self) -> str:
        return f"{self.group} killed" + (f" by {self.eater}" if self.eater else "")


@dataclass(frozen=True)
class Source:
    """Where a key's value in each row comes from: a column, or else one value for all."""

    column: str | None
    unit: str = ""
    constant: Any = None
    spellings: Mapping[str, Any] = field(default_factory=dict)  # as trials.csv writes values
    size: str | None = None  # the argument `area` or `volume`, if the key is that of the arena

    def read(self, table: pd.DataFrame, key: str) -> list[Any]:
        """None where the cell is empty."""
        if self.size is not None:
            area, volume = (self.size, None) if key == "arena.area" else (None, self.size)
            sizes = read_sizes(table, area, volume)
            assert sizes is not None
            return sizes.texts()
        if self.column is None:
            return [self.constant] * len(table)
        name = find_column(table, self.column, key)
        if key.endswith(".count"):
            numbers = read_amounts(table, name, key)
            refuse(table, name, numbers % 1 > 0, "is not a whole number", "Count the animals.")
            return [None if pd.isna(n) else int(n) for n in read_counts(table, name, key)]
        if self.unit:
            numbers = read_numbers(table, name, key)
            return [None if pd.isna(n) else f"{n:.12g} {self.unit}" for n in numbers]
        cells = [None if pd.isna(cell) else cell for cell in table[name].tolist()]
        return [self.spellings.get(setting_text(cell), cell) for cell in cells]


@dataclass(frozen=True)
class ColumnMap:
    counts: list[Count]
    sources: dict[str, Source]  # by the key that each sets


def map_columns(
    work: Prepared,
    scenario: Scenario,
    free: Sequence[Free],
    columns: Mapping[str, str],
) -> ColumnMap:
    """`columns` is the argument `column`: what the user says that columns stand for."""
    cage = scenario.treatments[0]
    links = [(eater, eaten) for eater, eaten, _ in cage.feeding_links()]
    if not links:
        raise DataError(f"Nothing eats in {scenario.name}. Give it a [feeding.EATER.EATEN] table.")
    own = [name for link in links if (name := kills_column(*link, cage)) in work.table.columns]
    usual = cage.groups[links[0][0]].count or 1
    found = work.roles(usual_kills=own, announce=False, usual_predators=usual)
    sources = _mapped(work.table, scenario, columns)
    counts = _counts(work, found, links, sources)

    for count in counts:
        sources[f"groups.{count.group}.count"] = Source(count.offered)
    for name in cage.groups:
        if f"{name}_start" in work.table.columns:
            sources.setdefault(f"groups.{name}.count", Source(f"{name}_start"))
    _add_predators(work, scenario, found[0].predators, counts, sources, free)
    if "duration" not in sources and (time := _duration(work, scenario, found[0].duration)):
        sources["duration"] = time
    _add_size(work, cage, sources)
    _add_design_keys(work, scenario, free, sources)

    for key in sources:
        for one in (
            one for one in free if overlap(one.path, key) or {one.path, key} <= {*_SIZE_KEYS}
        ):
            raise DataError(
                f"The data set {key}, so {one.key} cannot be free. Drop it from `free`."
            )
    said = [f"{source.column!r} sets {key}" for key, source in sources.items() if source.column]
    said += [f"{count.column!r} counts the {count.meaning}" for count in counts]
    work.notes.append(f"In the scenario, {listed(said, most=40)}.")
    return ColumnMap(counts, sources)


def _mapped(
    table: pd.DataFrame, scenario: Scenario, columns: Mapping[str, str]
) -> dict[str, Source]:
    groups, sources = scenario.treatments[0].groups, {}
    for given, target in columns.items():
        name = find_column(table, given, "`column`")
        key, unit = _target(target.strip(), list(groups))
        try:
            if key.split(".")[0] not in Cage.model_fields:
                raise SpecError(unknown_name("group or key", target, [*groups, "temperature"]))
            with_value(scenario._document, key, 0)
        except SpecError as error:
            raise DataError(f"`column` {given}={target}: {error}") from None
        held = value_at(scenario._document, key)
        key += next((f".{k}" for k in ("value", "mean") if type(held) is dict and k in held), "")
        if key in sources:
            raise DataError(f"`column` gives two columns for {target}. Keep one.")
        sources[key] = Source(name, unit)
    return sources


def _target(text: str, groups: list[str]) -> tuple[str, str]:
    """A group's name, or a key and perhaps a unit. Names may hold spaces."""
    if text in groups:
        return f"groups.{text}.count", ""
    head, dot, tail = text.rpartition(".")
    last, _, unit = tail.partition(" ")
    return head + dot + last, unit.strip()


def _counts(
    work: Prepared, found: list[Roles], links: list[tuple[str, str]], sources: dict[str, Source]
) -> list[Count]:
    prey = list(dict.fromkeys(eaten for _, eaten in links))
    named = {s.column: k.split(".")[1] for k, s in sources.items() if k.endswith(".count")}
    groups: list[str | None] = []
    for one in found:
        link, kind = link_of(one.eaten), class_of(one.offered)
        label = plain(link[0] if link else kind[1] if kind else one.offered)
        alike = next((name for name in prey if plain(name) == label), None)
        groups.append(named.get(one.offered) or named.get(one.eaten) or alike)
    others = [name for name in prey if name not in (*groups, *named.values())]
    if open_ := [one.offered for one, group in zip(found, groups, strict=True) if group is None]:
        example = f"`column={ {open_[0]: (others or prey)[0]}!r}`"
        if len(open_) != len(others):
            raise DataError(
                f"The scenario's prey are {listed(prey)}, and it is not clear which of them "
                f"{listed(map(repr, open_))} counts. Say so, as {example}."
            )
        if len(open_) > 1:
            pairs = listed(f"{a!r} as {b}" for a, b in zip(open_, others, strict=True))
            work.warnings.append(
                f"The prey were matched by their order alone: {pairs}. To confirm or change "
                f"that, give {example}."
            )
    counts = []
    for one, group in zip(found, groups, strict=True):
        group, link = group or others.pop(0), link_of(one.eaten)
        if group not in prey:
            raise DataError(f"Nothing eats {group} in the scenario, but {one.eaten!r} counts them.")
        eater = link[1] if link and (link[1], group) in links else None
        counts.append(Count(one.eaten, one.offered, group, eater))
    if len({(count.group, count.eater) for count in counts}) < len(counts):
        raise DataError("Two columns of kills stand for one group. Give each its own `column`.")
    return counts


def _add_predators(
    work: Prepared,
    scenario: Scenario,
    given: str | float | None,
    counts: list[Count],
    sources: dict[str, Source],
    free: Sequence[Free],
) -> None:
    cage, prey = scenario.treatments[0], {count.group for count in counts}
    eaters = dict.fromkeys(eater for eater, eaten, _ in cage.feeding_links() if eaten in prey)
    unset = {name: key for name in eaters if (key := f"groups.{name}.count") not in sources}
    if given is None:
        for name, key in unset.items():
            if key in scenario.varied and key not in work.table.columns:
                sources[key] = Source(None, constant=1)
                work.notes.append(f"One {name} per cage was assumed.")
            elif key not in (*scenario.varied, *(one.key for one in free)):
                number = cage.groups[name].count
                work.notes.append(f"Each cage was taken to hold the scenario's {number:,} {name}.")
    elif unset and given not in [source.column for source in sources.values()]:
        if len(unset) > 1:
            raise DataError(
                f"The scenario's predators are {listed(unset)}, and it is not clear which of them "
                f"{given!r} counts. Say so, as `column={ {'COL': next(iter(unset))}!r}`."
            )
        (key,) = unset.values()
        if given in work.table.columns:
            sources[key] = Source(str(given))
        elif (number := Reader(work.table, "").predators(given)[0]) % 1:
            raise DataError(f"`predators` must be a column or a whole number, not {given!r}.")
        else:
            sources[key] = Source(None, constant=int(number))


def _duration(work: Prepared, scenario: Scenario, given: str | float | None) -> Source | None:
    hours = scenario.treatments[0].duration
    if given is None:
        if "duration" not in scenario.varied:
            work.warnings.append(
                f"No duration was given or found, so each trial was taken to last the scenario's "
                f"{amount(hours, 'h')}. If it did not, give `duration`."
            )
        return None
    times, unit = Reader(work.table, "").durations(given)
    column = str(given) if given in work.table.columns else None
    if unit == UNKNOWN_UNIT:  # the scenario's own unit, if its number is there to show it
        written = parse_time(str(scenario._document.get("duration")))
        if not written or written[0] not in times:
            fix = f"`column={ {given: 'duration h'}!r}`" if column else f"`duration='{given} h'`"
            raise DataError(f"The duration {given!r} has no unit. Give it one, as {fix}.")
        unit = written[1]
        work.notes.append(
            f"The duration {given!r} was taken to be in {unit}, as the scenario's is."
        )
    if column:
        return Source(column, "week" if unit == "wk" else unit)
    return Source(None, constant=f"{time_in('h', f'{times[0]} {unit}'):.12g} h")


def _add_size(work: Prepared, cage: Cage, sources: dict[str, Source]) -> None:
    """`area` or `volume` takes the place of the scenario's lengths."""
    if (sizes := work.sizes) is None:
        return
    if taken := [key for key in sources if key in _SIZE_KEYS]:
        raise DataError(f"`{sizes.kind}` and `column` both set {taken[0]}. Keep one.")
    given = getattr(work.options, sizes.kind)
    sources[f"arena.{sizes.kind}"] = Source(sizes.column, size=given)
    if sizes.kind == "area" and cage.arena.dimensions == 3 and not cage.arena.depth:
        sources.setdefault("arena.depth", Source(None, constant=f"{cage.arena.extent[2]!r} m"))
    deep = cage.arena.depth or "arena.depth" in sources
    shape = "square" if sizes.kind == "area" else "cube"
    shape = "box on a square floor" if deep else shape
    work.notes.append(
        f"Each arena was simulated as a {shape}, with the {sizes.kind} that was given."
    )


def _add_design_keys(
    work: Prepared, scenario: Scenario, free: Sequence[Free], sources: dict[str, Source]
) -> None:
    """A run's trials.csv has a column for each key that it varied."""
    dotted = [
        name
        for name in map(str, work.table.columns)
        if "." in name and name.split(".")[0] in Cage.model_fields
    ]
    for key in dict.fromkeys([*scenario.varied, *dotted]):
        if any(overlap(key, other) for other in sources):
            continue
        if key in _SIZE_KEYS and sources.keys() & _SIZE_KEYS:
            continue
        values = [cage.settings.get(key) for cage in scenario.treatments]
        spellings = {setting_text(value): value for value in values}
        if key in work.table.columns:
            is_free = any(overlap(one.path, key) for one in free)
            if not is_free or work.table[key].nunique() > 1:
                sources[key] = Source(key, spellings=spellings)
        elif len(spellings) == 1:
            sources[key] = Source(None, constant=values[0])
        else:
            raise DataError(
                f"The scenario varies {key}, and the data do not say its value in each row. Name "
                f"its column, as `column={ {'COL': key}!r}`, or fix it with `values`."
            )
