"""A table with columns for several classes of prey, as one trial per class and cage."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._data.tables.columns import read_amounts, read_counts, refuse
from analysis._data.tables.roles import Roles
from analysis._data.tables.sizes import read_sizes
from analysis._data.tables.trials import Reader, Trials
from analysis._errors import DataError, name_rows


@dataclass(frozen=True)
class PreyClasses:
    """The trials, and the columns that they came from."""

    trials: Trials
    names: list[str]
    offered: list[str]
    eaten: list[str]
    predators: str | float | None
    duration: str | float | None
    size: tuple[str | None, str | None] = (None, None)  # `area` and `volume`, as they were given

    def designs(self, table: pd.DataFrame) -> list[Design]:
        """Each class's design in another table of the same layout."""
        numbers = [read_amounts(table, name, "offered") for name in self.offered]
        predators, duration = (self._condition(table, role) for role in ("predators", "duration"))
        sized, arena = {}, self.trials.arena
        if arena and arena.mixed and (sizes := read_sizes(table, *self.size)):
            sized[arena.column] = sizes.values
        return [
            Design(prey, predators, duration, _covariates(np.full_like(prey, i), numbers) | sized)
            for i, prey in enumerate(numbers)
        ]

    def _condition(self, table: pd.DataFrame, role: str) -> Floats:
        name, fitted = getattr(self, role), np.unique(getattr(self.trials, role))
        if (isinstance(name, str) and name in table.columns) or fitted.size != 1:
            return read_amounts(table, name, role)
        return np.full(len(table), fitted[0])


def read_classes(
    found: Roles,
    pairs: list[tuple[str, str]],
    names: list[str],
    replaced: bool,
    *,
    counts: bool,
    bounded: bool,
    controls: bool,
    size: tuple[str | None, str | None] = (None, None),
) -> PreyClasses:
    table, read = found.table, read_counts if counts else read_amounts
    offered, eaten = (list(side) for side in zip(*pairs, strict=True))
    reader = Reader(table, eaten[0], list(found.notes))
    numbers = np.array([read(table, name, "offered") for name in offered])
    kills = np.array([read(table, name, "eaten") for name in eaten])
    kills[(numbers == 0) & np.isnan(kills)] = 0  # a class that is absent is often left blank
    times, time_unit = reader.durations(found.duration)
    hunters = reader.predators(found.predators)
    sizes = read_sizes(table, *size)
    known = (numbers + kills).sum(axis=0) + times + hunters + (sizes.values if sizes else 0)
    reasons = {
        "a missing value": np.isnan(known),
        "no predators": (hunters == 0) & (not controls),
        "no prey": numbers.sum(axis=0) == 0,
    }
    used = reader.keep(reasons, np.ones(len(table), dtype=bool))
    for (start, name), prey, dead in zip(pairs, numbers, kills, strict=True):
        impossible = used & (dead > prey) & ((prey == 0) | bounded | (not replaced))
        fix = "If eaten prey were replaced, set `replaced`. Otherwise correct or remove those rows."
        refuse(table, name, impossible, f"exceeds {start!r}", fix)
    present = used & (numbers > 0)
    if controls:
        # Without a predator, the composite response lets only small prey die, among large ones.
        idle = present & (hunters == 0) & ~np.array([numbers[1] > 0, np.zeros_like(used)])
        if (dying := (idle & (kills > 0)).any(axis=0)).any():
            reader.warnings.append(
                f"Prey died of neither predators nor cannibals in {name_rows(table.index[dying])}. "
                "The model has no such deaths, so those counts were left out."
            )
        present &= ~idle
    if absent := [name for name, rows in zip(offered, present, strict=True) if not rows.any()]:
        raise DataError(f"No usable row has prey in column {absent[0]!r}. Leave that class out.")

    place, cage = np.nonzero(present)
    trials = Trials(
        offered=numbers[present],
        predators=hunters[cage],
        duration=times[cage],
        eaten=kills[present],
        repeats=np.ones(cage.size),
        covariates=_covariates(place.astype(float), numbers[:, cage]),
        positions=cage,
        labels=table.index,
        replaced=replaced,
        time_unit=time_unit,
        notes=reader.notes,
        warnings=reader.warnings,
        cage=cage,
    ).in_arenas(sizes)
    return PreyClasses(trials, names, offered, eaten, found.predators, found.duration, size)


def _covariates(place: Floats, numbers: Iterable[Floats]) -> dict[str, Floats]:
    """Which class a count is of, and the number offered of every class in its cage."""
    return {"class": place, **{f"N{i}": prey for i, prey in enumerate(numbers)}}
