"""What the columns that a fit does not use say about it.

Each check looks at one such column, and gives a warning if it could change the answer.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from analysis._arrays import Floats
from analysis._data.tables.guesses import (
    agree,
    clock_times,
    could_count,
    in_proportion,
    is_flag,
    is_whole,
    known,
    numbers_in,
)
from analysis._data.tables.names import class_of, role_of
from analysis._data.tables.quantities import magnitudes
from analysis._data.tables.roles import Roles, numeric_columns
from analysis._data.tables.vocabulary import (
    meaning_of,
    per_space,
    says,
    subject_of,
    without_place,
    words_of,
)
from analysis._data.times import UNKNOWN_UNIT, parse_time, time_in, unit_of_column
from analysis._display.words import listed
from analysis._errors import DataError

_FURNITURE = {"stem", "plant", "leave", "leaf", "shelter", "refuge", "stone", "prey", "host", "egg"}
_MOMENTS = {"day", "hour", "census", "check", "timepoint", "interval", "week", "minute", "date"}
_NOT_COUNTS = (
    *("measure", "statistic", "share", "duration"),
    *("record", "individual", "cage", "treatment", "predator"),
)
_MOST_TREATMENTS = 12


@dataclass
class Account:
    """The unused columns of a table, given what was used and which groups are fitted apart."""

    table: pd.DataFrame
    roles: Roles
    unused: list[str]
    by: Sequence[str]
    cages_known: bool  # the user has said which rows are counts of one cage
    means: bool = False  # whether each row stands for several trials

    def warnings(self) -> dict[str, str]:
        """A warning for each column that needs one, by the column's name."""
        found = self._more_kills()
        checks = (self._corpses, self._other_offered, self._predators, self._time)
        for name in (name for name in self.unused if name not in found):
            if name in self._numeric or meaning_of(name) == "duration":
                said = (check(name, self._values(name)) for check in checks)
                if warning := next(filter(None, said), None):
                    found[name] = warning
        repeats = {} if self.cages_known else self._repeated_counts()
        for name in (name for name in self.unused if name not in found | repeats):
            if warning := self._reused(name, [*repeats]):
                found[name] = warning
        return found | repeats

    def treatments(self, names: Sequence[str]) -> dict[str, int]:
        """Those that look like treatments, with their numbers of levels."""
        found, batches = {}, {}
        for name in names:
            column = self.table[name]
            levels = column.nunique()
            most = len(column) / (2 if self.means or says(name, "treatment") else 4)
            if levels > most or column.notna().mean() <= 0.9:
                continue
            if not self._varies_within(name, self._groups):
                continue
            if self._is_treatment(name, levels):
                found[name] = levels
            elif (
                says(name, "record", "cage") and levels <= _MOST_TREATMENTS and self._matters(name)
            ):
                batches[name] = levels
        return found or batches

    def _matters(self, name: str) -> bool:
        """Whether the kills at like densities plainly differ between the levels, by an F test."""
        with np.errstate(all="ignore"):
            share = pd.Series(np.arcsin(np.sqrt(np.minimum(self._eaten / self._offered, 1))))
        cells = share.groupby([self._offered, *self._groups])
        residuals = ((share - cells.transform("mean")) * np.sqrt(self._offered)).dropna()
        levels = residuals.groupby(self._codes(name)[residuals.index])
        fitted = levels.transform("mean")
        between, within = levels.ngroups - 1, len(residuals) - cells.ngroups - levels.ngroups + 1
        scatter = ((residuals - fitted) ** 2).sum()
        if min(between, within, scatter) <= 0:
            return False
        ratio = (fitted**2).sum() / between / (scatter / within)
        return bool(special.fdtrc(between, within, ratio) < 0.001)

    def _is_treatment(self, name: str, levels: int) -> bool:
        if says(name, "treatment") and not class_of(str(name)):
            return levels != self._densities or self._varies_within(name, [self._offered])
        if says(name, "eaten", "survivors", "dead"):
            return False
        if name not in self._numeric:
            if says(name, "cage", "record", "individual") and not says(name, "measure"):
                return says(name, "duration") and levels <= 4  # as morning and evening
            return self._varies_within(name, [self._offered]) or says(name, "measure")
        if meaning_of(name) or says(name, "share", "statistic"):
            return False
        if says(name, "measure") and not {"rate", "ratio", "biomass"} & set(words_of(str(name))):
            return self._varies_within(name, [self._offered]) or levels < self._densities
        if says(name, "cage", "record", "individual", "count", "duration"):
            return False
        # What was set has a few levels, each tried at several densities. An outcome does not.
        tried = pd.Series(self._offered).groupby(self._codes(name)).agg(["nunique", "size"])
        crossed = (tried["nunique"] >= min(2, self._densities)).all() and tried["size"].min() >= 3
        follows = (
            not self._varies_within(name, [self._eaten])
            or not self._varies_within(name, [self._offered - self._eaten])
            or not self._varies_within(name, [self._offered])
        )
        return bool(levels <= _MOST_TREATMENTS and crossed and not follows)

    # Counts

    def _more_kills(self) -> dict[str, str]:
        """Other columns of what was counted: further replicates, or another way to count."""
        role = "survivors" if self.roles.survivors else "eaten"
        used = self.roles.survivors or self.roles.eaten
        names = [
            name
            for name in self.unused
            if name in self._numeric
            and (self._counts_prey(name) or _stem(name) == _stem(used) != ())
            and not (self._not_kills(name) and _stem(name) != _stem(used))
            and not agree(values := self._values(name), self._eaten)
            and not agree(values, self._offered - self._eaten)
            and (is_whole(values) or not is_whole(self._eaten))
        ]
        if not names:
            return {}
        verb = "also looks" if len(names) == 1 else "also look"
        text = f"{listed(map(repr, names))} {verb} like counts of prey, but only {used!r} was used."
        starts = [n for n in self.unused if n in self._numeric and meaning_of(n) == "offered"]
        other = "survivors" if meaning_of(names[0]) == "survivors" else "eaten"
        if len(starts) == len(names) and class_of(str(names[0])):
            text += f" To fit the other, give `offered={starts[0]!r}` `{other}={names[0]!r}`."
            return dict.fromkeys([*names, *starts], text)
        if all(_stem(name) == _stem(used) for name in names):
            text += f" If each is a trial of its own, give `{role}={[used, *names]!r}`."
        return dict.fromkeys(names, f"{text} To fit another, give `{other}={names[0]!r}`.")

    def _not_kills(self, name: str) -> bool:
        """Prey that were dead, hurt or gone, but perhaps not eaten."""
        wasted = says(name, "mishap") or {"killed", "not"} <= set(words_of(str(name)))
        return says(name, "dead") or bool(wasted and self.roles.survivors)

    def _counts_prey(self, name: str) -> bool:
        """By its name, or for want of a known word in that, by following the kills."""
        if role_of(str(name)) == ("survivors", True):
            return bool(self.roles.survivors)  # beside kills, it is checked against them
        if meaning_of(name) or says(name, *_NOT_COUNTS):
            return meaning_of(name) in ("eaten", "survivors")
        values = self._values(name)
        if not could_count(values, self._offered) or not self._varies_within(name, [self._offered]):
            return False
        with np.errstate(all="ignore"):
            return bool(pd.Series(values).corr(pd.Series(self._eaten), min_periods=8) > 0.8)

    def _corpses(self, name: str, values: Floats) -> str | None:
        if not self._not_kills(name) or says(name, "share") or not np.nansum(values):
            return None
        if agree(values, self._eaten) or not is_whole(values):
            return None
        if says(name, "predator") or (says(name, "dead") and is_flag(values, self._offered)):
            return (
                f"Column {name!r} marks deaths, and was not used. If the predator died in those "
                f"trials, leave them out with `exclude={f'{name}>0'!r}`."
            )
        if self.roles.survivors and could_count(values, self._eaten):
            return (
                f"Column {name!r} was not used, so all but {self.roles.survivors!r} count as "
                f"eaten. If it holds prey that were lost but not eaten, give `dead={name!r}`."
            )
        return (
            f"Column {name!r} also counts deaths, and was not used. If those are the kills, give "
            f"`eaten={name!r}`."
        )

    def _other_offered(self, name: str, values: Floats) -> str | None:
        if per_space(name) or agree(values, self._offered) or not is_whole(values):
            return None
        if not could_count(self._eaten, values) or says(name, "measure", "share", "statistic"):
            return None
        named = meaning_of(name) == "offered" or says(name, "count")
        fewer = np.nansum(values) < np.nansum(self._offered) and not says(name, *_NOT_COUNTS)
        related = (named or fewer) and in_proportion(values, self._offered)
        role = role_of(str(name))
        outranked = meaning_of(name) == "offered" and role_of(self.roles.offered) == (
            "offered",
            False,
        )
        if role == ("offered", True) or outranked or related:
            return (
                f"The prey offered were taken from {self.roles.offered!r}, but {name!r} differs. "
                f"If that is the number in each cage, give `offered={name!r}`."
            )
        return None

    def _predators(self, name: str, values: Floats) -> str | None:
        given = self.roles.predators
        if given in self.table.columns and not self.roles.predators_assumed:
            return None
        taken = self._values(str(given)) if given in self.table.columns else _number(given or 1)
        if not is_whole(values) or agree(values, np.where(taken == 0, values, taken)):
            return None
        if not np.nansum(values) or {"level", "class", "rank"} & set(words_of(str(name))):
            return None
        if per_space(name) or (in_proportion(values, self._offered) and not says(name, "predator")):
            return None
        words, subject = words_of(str(name)), subject_of(name) - {"of", "per", "in"}
        subject = {word for word in subject if word.isalpha() and not says(word, "cage")}
        if meaning_of(name) == "predators":
            likely = role_of(str(name)) != ("predators", False) or given is None
        elif meaning_of(name) not in (None, "offered") or not subject:
            likely = False
        elif says(name, "measure", "record", "individual", "duration", "share", "statistic"):
            likely = words == ("group", "size")
        else:
            prey = subject_of(self.roles.offered) | subject_of(self.roles.eaten) | _FURNITURE
            # "Fish no" tells animals apart, where "No. of fish" counts them.
            counts = says(words[0], "count") or says(name, "offered") or words[-1] in ("count", "n")
            few = np.unique(known(values)).size
            plural = says(name, "animal") and (few == 1 or words[0].endswith("s") or "per" in words)
            plural |= (
                len(words) == 1 and words[0].endswith(("s", "ae")) and not says(name, *_NOT_COUNTS)
            )
            likely = (counts or plural) and not subject & prey and few <= _MOST_TREATMENTS
            likely &= not (says(name, "cage") and says(words[-1], "count"))
        if not likely:
            return None
        assumed = "One predator per cage was assumed"
        if not (given is None or self.roles.predators_assumed):
            assumed = f"The number of predators was given as {given}"
        return (
            f"{assumed}, but column {name!r} may count them. If it does, give `predators={name!r}`."
        )

    # Times

    def _time(self, name: str, values: Floats) -> str | None:
        given = self.roles.duration
        if meaning_of(name) != "duration":
            return None
        times = np.unique(known(values))
        if given in self.table.columns or not times.size or clock_times(str(name), values):
            return None
        fix = f"If it is the length of each trial, give `duration={name!r}`."
        if given is None:
            return f"Column {name!r} was not used. {fix}"
        measured = magnitudes(self.table[name])
        unit = unit_of_column(f"time {measured.unit}" if measured else str(name))
        if times.size == 1:
            try:
                stated = parse_time(str(given))
            except DataError:
                return None
            if not stated or UNKNOWN_UNIT in (unit, stated[1]):
                return None
            if np.isclose(time_in(unit, str(given)), times[0], rtol=0.01):
                return None
        held = f"runs from {times[0]:g} to {times[-1]:g}" if times.size > 1 else f"is {times[0]:g}"
        return f"Every trial was taken to last {given}, but column {name!r} {held}. {fix}"

    # Rows that are not independent

    def _repeated_counts(self) -> dict[str, str]:
        """A cage keeps its number offered, and its kills can only add up as time passes."""
        clocks = [
            name
            for name in (self.roles.duration, *self.unused)
            if name in self.table.columns
            and (meaning_of(name) == "duration" or _MOMENTS & set(words_of(str(name))))
            and np.unique(known(self._values(str(name)))).size > 1
        ]
        clock = str(clocks[0]) if clocks else None
        times = self._values(clock) if clock else np.arange(len(self.table), dtype=float)
        names = [n for n in self.unused if n != clock and says(n, "cage", "individual", "record")]
        names = [name for name in names if not says(name, "measure") and not meaning_of(name)]
        names += [n for n in self.unused if clock and n not in (*names, *self._numeric, clock)]
        last = f"{clock}={np.nanmax(times):g}"
        or_last = f", or keep the last counts with `only={last!r}`" if clock else ""
        for name in sorted(names, key=lambda name: not says(name, "cage")):
            keys = [self._codes(name), self._offered, *self._groups]
            cages, rising = self._series(keys, times)
            own = not self._varies_within(self.roles.offered, [self._codes(name), *self._groups])
            evident = clock and own and says(name, "cage") and self._densities > 1
            if cages and (rising or evident) and (clock or (own and says(name, "cage"))):
                unique = not self._varies_within(self.roles.offered, [self._codes(name)])
                fix = (
                    f"Give `cage={name!r}`" if unique else "Give each a label of its own for `cage`"
                )
                return {
                    name: f"By column {name!r}, these {len(self.table):,} rows look like repeated "
                    f"counts of {cages:,} cages. They were fitted as independent trials, so the "
                    f"intervals are too narrow. {fix}{or_last}."
                }
        if clock:  # with no labels, a cage's counts follow each other down the sheet
            restarts = np.cumsum(np.diff(times, prepend=np.inf) <= 0)
            cages, rising = self._series([restarts, self._offered], times)
            if rising and len(self.table) - cages >= 20:
                return {
                    clock: f"The kills never fall as {clock!r} rises, so the rows look like "
                    f"repeated counts of {cages:,} cages. They were fitted as independent trials. "
                    f"Add a column of labels for `cage`{or_last}."
                }
        return {}

    def _series(self, keys: list[np.ndarray], times: Floats) -> tuple[int, bool]:
        """How many sets the rows make if each is counted at several times, and if kills add up."""
        sets = pd.Series(times).groupby(keys, dropna=False).ngroup().to_numpy()
        order = np.lexsort((times, sets))
        within = np.diff(sets[order]) == 0
        if 3 * within.sum() < len(sets) or (np.diff(times[order])[within] == 0).any():
            return 0, False
        steps = known(np.diff(self._eaten[order])[within])
        return int(sets.max()) + 1, bool((steps > 0).sum() >= 6 and (steps < 0).mean() <= 0.02)

    def _reused(self, name: str, cages: list[str]) -> str | None:
        words = words_of(str(name))
        others = ("cage", "record", "measure", "treatment", "dead", "offered", "eaten", "survivors")
        tagged = bool({"name", "code", "tag", "label"} & set(words))
        animal = says(name, "predator", "animal")
        if (says(name, *others) and not (animal and tagged)) or {"prey", "host"} & set(words):
            return None
        levels = self.table[name].dropna().unique()
        if not says(name, "individual"):
            numbered = all(re.search(r"\d|^.$", str(level)) for level in levels[:100])
            if not (animal and (tagged or (numbered and len(levels) > 2))):
                return None
        if len(levels) < 2 or not self._varies_within(name, self._groups):
            return None
        labelled = self.table[name].notna().to_numpy()
        keys = [self._codes(name), *self._groups]
        trials = pd.DataFrame(dict(enumerate([*keys, *map(self._codes, cages)])))[labelled]
        trials = trials.drop_duplicates() if cages else trials
        if trials.duplicated(list(range(len(keys)))).sum() < max(2, len(trials) / 10):
            return None
        return (
            f"Rows share animals, if column {name!r} tells them apart: {labelled.sum():,} rows "
            f"have {len(levels):,} values. They were fitted as independent trials, so the "
            f"intervals may be too narrow. Give `random={name!r}`, or `pool={name!r}` if each "
            "trial had its own animal."
        )

    # The columns as arrays

    @cached_property
    def _numeric(self) -> set[str]:
        return set(numeric_columns(self.table))

    @cached_property
    def _offered(self) -> Floats:
        return self._values(self.roles.offered)

    @cached_property
    def _eaten(self) -> Floats:
        return self._values(self.roles.eaten)

    @cached_property
    def _densities(self) -> int:
        return np.unique(known(self._offered)).size

    @cached_property
    def _groups(self) -> list[np.ndarray]:
        return [self._codes(name) for name in self.by]

    def _values(self, name: str) -> Floats:
        measured = magnitudes(self.table[name])
        return measured.values if measured else numbers_in(self.table, name)

    def _codes(self, name: str) -> np.ndarray:
        return pd.factorize(self.table[name])[0]

    def _varies_within(self, name: str, keys: list[np.ndarray]) -> bool:
        """Whether rows that are alike in all the keys differ in this column."""
        keys = [key for key in keys if pd.Series(key).nunique() > 1]
        column = self.table[name].reset_index(drop=True)
        return bool(column.groupby(keys).nunique().max() > 1 if keys else column.nunique() > 1)


def _stem(name: str) -> tuple[str, ...]:
    """A name without what numbers it: Eaten2 and Eaten_b are both Eaten."""
    words = words_of(without_place(name))
    return tuple(word for word in words if not re.fullmatch(r"\d+|[a-e]|rep", word))


def _number(given: str | float) -> Floats:
    return np.array(pd.to_numeric(given, errors="coerce"), dtype=float)
