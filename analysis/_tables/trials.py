"""The usable rows of a table, and a record of what was assumed or left out."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._errors import DataError, name_rows
from analysis._tables import clues
from analysis._tables.columns import read_amounts, read_counts, refuse
from analysis._tables.times import UNKNOWN_UNIT, parse_time, unit_of_column


@dataclass(frozen=True)
class Trials:
    """One entry per cage, each with at least one prey and some predators."""

    offered: Floats
    predators: Floats
    duration: Floats
    eaten: Floats
    replaced: bool
    time_unit: str
    notes: list[str]
    warnings: list[str]


def read_trials(
    table: pd.DataFrame,
    *,
    offered: str,
    eaten: str,
    predators: str | float | None,
    duration: str | float,
    replaced: bool | None,
) -> Trials:
    """Check a table and keep the rows that can say something about feeding."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"The table must be a pandas DataFrame, not {type(table).__name__}. "
            "Read a file with pandas.read_csv first."
        )
    if len(table) == 0:
        raise DataError("The table has no rows. Give one row per cage.")
    if offered == eaten:
        raise DataError(f"Column {eaten!r} is given for both offered and eaten. Name two columns.")

    reader = _Reader(table, eaten)
    prey = read_counts(table, offered, "offered")
    kills = read_counts(table, eaten, "eaten")
    times, time_unit = reader.durations(duration)
    hunters = reader.predators(predators, taken=(offered, eaten, duration))
    used = reader.keep(
        {
            "a missing value": np.isnan(prey + kills + times + hunters),
            "no predators": hunters == 0,
            "no prey": prey == 0,
        }
    )
    replaced = reader.replacement(replaced, used & (kills > 0))
    if not replaced:
        refuse(
            table,
            eaten,
            used & (kills > prey),
            f"exceeds {offered!r}",
            "If eaten prey were replaced, set `replaced`. Otherwise correct or remove those rows.",
        )
    reader.check_other_losses(kills, used, replaced)
    return Trials(
        offered=prey[used],
        predators=hunters[used],
        duration=times[used],
        eaten=kills[used],
        replaced=replaced,
        time_unit=time_unit,
        notes=reader.notes,
        warnings=reader.warnings,
    )


@dataclass
class _Reader:
    table: pd.DataFrame
    eaten: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def durations(self, given: str | float) -> tuple[Floats, str]:
        if isinstance(given, str):
            time = None if given in self.table.columns else parse_time(given)
            if time is None:
                values = read_amounts(self.table, given, "duration")
                refuse(self.table, given, values == 0, "is zero", "Correct or remove those rows.")
                return values, "h" if self.table[given].dtype.kind == "m" else unit_of_column(given)
            return self._constant(time[0], "duration"), time[1]
        return self._constant(given, "duration"), UNKNOWN_UNIT

    def predators(self, given: str | float | None, taken: tuple[object, ...]) -> Floats:
        evident = clues.predator_column(self.table, self.eaten)
        if given is None and evident is not None:
            self.notes.append(f"The number of predators was taken from column {evident!r}.")
            return read_amounts(self.table, evident, "predators")
        if given is None:
            if possible := clues.possible_predator_columns(self.table, taken):
                raise DataError(
                    f"Column {possible[0]!r} looks like a number of predators. Name it as "
                    "`predators`, or give the number in every cage, such as 1."
                )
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

    def keep(self, reasons_to_drop: dict[str, Flags]) -> Flags:
        used = np.ones(len(self.table), dtype=bool)
        for reason, applies in reasons_to_drop.items():
            if count := int((dropped := used & applies).sum()):
                self.warnings.append(
                    f"Left out {count:,} of {used.size:,} rows for having {reason}: "
                    f"{name_rows(self.table.index[dropped])}."
                )
            used &= ~applies
        return used

    def replacement(self, given: bool | None, has_kills: Flags) -> bool:
        if given not in (None, True, False):
            raise DataError(f"`replaced` must be True, False or None, not {given!r}.")
        lost = clues.prey_lost(self.table, self.eaten)
        if lost is None or not has_kills.any():
            if given is None:
                self.notes.append("Eaten prey were assumed not to have been replaced.")
            return bool(given)
        if given is None:
            found = clues.shows_replacement(self.table, lost, has_kills)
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
        lost = clues.prey_lost(self.table, self.eaten)
        if lost is not None and not replaced and (count := np.sum(used & (lost > kills))):
            self.warnings.append(
                f"In {count:,} of the cages, prey were also lost to other causes. The fit does "
                "not allow for that, so it understates the attack rate."
            )
        lost = clues.predators_lost(self.table, self.eaten)
        if lost is not None and (count := np.sum(used & (lost > 0))):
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
