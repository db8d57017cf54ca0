"""Which column is which. What is taken is said, and what is in doubt is asked."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.tables.columns import read_amounts, refuse
from analysis._data.tables.guesses import (
    clock_times,
    could_count,
    counts_from_shares,
    in_proportion,
    is_flag,
    is_whole,
    numbers_in,
    whole_of_shares,
)
from analysis._data.tables.names import class_of, link_of, plain, role_of
from analysis._data.tables.vocabulary import (
    hint_of,
    meaning_of,
    per_space,
    says,
    subject_of,
    without_place,
)
from analysis._data.times import UNKNOWN_UNIT, parse_time, time_in
from analysis._errors import DataError, name_rows, some_of, suggest

_MEANINGS = {
    "offered": "the prey offered",
    "eaten": "the prey eaten",
    "survivors": "the survivors",
    "predators": "the number of predators",
    "duration": "the duration",
}
_SAMPLE = 1_000


@dataclass(frozen=True)
class Roles:
    """Which column holds what, for one prey class.

    `predators` and `duration` are a column, a value as it was given, or None if unknown.
    """

    table: pd.DataFrame  # with any column that had to be worked out
    offered: str
    eaten: str
    predators: str | float | None
    duration: str | float | None
    notes: list[str]
    warnings: list[str]
    survivors: str | None = None  # if the kills were worked out from them
    sources: tuple[str, ...] = ()  # the columns from which others were worked out
    predators_assumed: bool = False  # if their column only tells the controls from the rest
    per_share: Floats | None = None  # if the counts came from shares: the prey in one unit of those


def find_column(table: pd.DataFrame, name: str | float, role: str) -> str:
    """The column of this name, in any letter case and spacing."""
    found = _spelt(table, name)
    if found is None:
        raise DataError(f"There is no column {name!r} for {role}. {suggest(name, table.columns)}")
    return found


def prey_classes(table: pd.DataFrame) -> list[tuple[str, str]]:
    """The offered and eaten columns of each prey class, as (N01, NE1) and (N02, NE2)."""
    found: dict[tuple[str, str], str] = {}
    for name in numeric_columns(table):
        if (role := role_of(str(name))) and role[0] == "eaten" and role[1]:
            return []
        if kind := class_of(str(name)):
            found[kind] = name
    return [
        (name, found["eaten", label])
        for (role, label), name in found.items()
        if role == "offered" and ("eaten", label) in found
    ]


def recognise(
    table: pd.DataFrame,
    *,
    offered: str | float | None = None,
    eaten: str | None = None,
    survivors: str | None = None,
    dead: str | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    announce: bool = True,
    reserved: Collection[str] = (),
    replaced: bool | None = None,
) -> Roles:
    """Fill in the arguments that were not given from the names of the columns.

    With `announce`, a note lists the columns that were found in that way. `reserved` columns have
    another job, and are not taken for any of these.
    """
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"The table must be a pandas DataFrame, not {type(table).__name__}. "
            "Read a file with analysis.read_table first."
        )
    if len(table) == 0:
        raise DataError("The table has no rows. Give one row per cage.")
    if eaten is not None and survivors is not None:
        raise DataError("Give `eaten` or `survivors`, and not both.")
    notes: list[str] = []
    table, offered = _with_offered(table, offered, notes)
    eaten, survivors, dead = (
        None if name is None else find_column(table, name, role)
        for role, name in (("eaten", eaten), ("survivors", survivors), ("`dead`", dead))
    )
    predators, duration = (
        _column_or_value(table, given, [offered, eaten, survivors])
        for given in (predators, duration)
    )
    search = _NameSearch(table, [offered, eaten, survivors, dead, predators, duration, *reserved])

    if eaten is None and survivors is None:
        eaten, survivors = search.counts(offered)
    link = link_of(eaten)
    if offered is None:
        offered = search.take("offered", _spelt(table, f"{link[0]}_start")) if link else None
        paired = {kills: start for start, kills in prey_classes(table)}
        offered = offered or search.take("offered", paired.get(eaten or ""))
        offered = offered or search.offered(str(eaten or survivors), bool(replaced))
    if predators is None:
        predators = search.take("predators", _spelt(table, f"{link[1]}_start")) if link else None
        predators = predators or search.only("predators", sure=True) or search.doubt("predators")
        predators = predators or search.unusual("predators")
        if predators is None and any(meaning_of(name) == "predators" for name in reserved):
            notes.append("One predator per cage was assumed.")
            predators = 1
    if duration is None:
        duration = search.only("duration", sure=True) or search.doubt("duration")
        duration = search.not_a_clock(duration or search.unusual("duration"))

    warnings = search.warnings
    sources = tuple(str(name) for name in (eaten, survivors, dead, duration) if name in table)
    if announce and search.said:
        notes.insert(0, f"Columns were taken by their names: {', '.join(search.said)}.")
    per_share = None
    if eaten is None:
        assert survivors is not None
        table, survivors, per_share = _with_counts(table, offered, survivors, notes)
        table, eaten = _with_kills(table, offered, survivors)
        if dead is not None:
            table, eaten = _without_corpses(table, eaten, dead)
        less = repr(survivors) if dead is None else f"{survivors!r} and {dead!r}"
        notes.append(f"The prey eaten were taken to be {offered!r} less {less}.")
    elif dead is not None:
        raise DataError("`dead` is subtracted along with `survivors`. Give that, and not `eaten`.")
    elif not link and not str(eaten).startswith(f"{offered} less "):
        table, eaten, per_share = _with_counts(table, offered, eaten, notes)
        warnings += _unbalanced(table, offered, eaten, search.named("survivors", sure=True))
    if isinstance(duration, str) and duration in table.columns:
        table, duration = _with_times(table, duration)
    found = (table, offered, eaten, predators, duration)
    return Roles(*found, notes, warnings, survivors, sources, per_share=per_share)


@dataclass
class _NameSearch:
    table: pd.DataFrame
    taken: list[object]
    said: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    own_names: bool = False  # whether a column had to be found by the words in an unusual name

    def named(self, role: str, sure: bool) -> list[str]:
        return [
            name
            for name in dict.fromkeys(self.table.columns)
            if name not in self.taken
            and role_of(str(name)) == (role, sure)
            and (
                _has_numbers(self.table, name) or (role == "duration" and _times(self.table, name))
            )
        ]

    def take(self, role: str, name: str | None) -> str | None:
        if name is not None:
            self.taken.append(name)
            self.said.append(f"{name!r} for {_MEANINGS[role]}")
        return name

    def hinted(self, kind: str) -> list[str]:
        """The columns of unusual names whose words suggest this."""
        return [
            name for name in self._free() if hint_of(str(name)) == kind and not role_of(str(name))
        ]

    def counts(self, offered: str | None) -> tuple[str | None, str | None]:
        """The column of kills, or else of survivors: the best name that its values bear out."""
        starts = [offered] if offered else [n for n in self._free() if meaning_of(n) == "offered"]
        prey = self._values(starts[0]) if starts else np.full(len(self.table), np.inf)
        tiers = [
            ("eaten", self.named("eaten", sure=True)),
            ("survivors", self.named("survivors", sure=True)),
            ("eaten", self.named("eaten", sure=False)),
            ("eaten", self.hinted("eaten")),
            ("survivors", self.hinted("survivors")),
            ("eaten", self.hinted("dead")),
            ("eaten", self._shares("eaten", "dead")),
            ("survivors", self._shares("survivors")),
        ]
        tiers = [(role, names) for role, names in tiers if names] or [
            ("eaten", [self.ask("eaten")])
        ]
        role, names = tiers[0]
        flags = [name for name in names if is_flag(self._values(name), prey)]
        if len(flags) == 1 and (len(names) == 1 or role_of(str(flags[0])) != ("eaten", True)):
            role, names = self._past_a_flag(flags[0], tiers, prey)
        name = self._one(role, names)
        self.own_names = not role_of(str(name))
        return (name, None) if role == "eaten" else (None, name)

    def _past_a_flag(
        self, flag: str, tiers: list[tuple[str, list[str]]], prey: Floats
    ) -> tuple[str, list[str]]:
        """A column of 0 and 1 may say whether the predator died, or fed at all."""
        role = tiers[0][0]
        counts = [name for name in self._free() if not is_flag(self._values(name), prey)]
        better = [(other, [name for name in names if name in counts]) for other, names in tiers]
        better = [(other, names) for other, names in better if names]
        surely_kills = role_of(str(flag)) == ("eaten", True)
        if better and not surely_kills:
            self.warnings.append(
                f"Column {flag!r} holds only 0 and 1, so it was taken for a flag and not a count. "
                f"If it is the count, give `{role}={flag!r}`."
            )
            return better[0]
        kinds = ("individual", "cage", "record", "measure", "treatment", "predator", "duration")
        unnamed = [
            name
            for name in counts
            if not (meaning_of(name) or says(name, *kinds))
            and could_count(self._values(name), prey)
            and not in_proportion(self._values(name), prey)
        ]
        if unnamed and not surely_kills:
            cause = (
                f"Column {flag!r} holds only 0 and 1, so it looks like a flag and not the kills."
            )
            raise DataError(cause, option="eaten", choices=[*unnamed, flag])
        if unnamed or not surely_kills:
            self.warnings.append(
                f"Column {flag!r} was taken for {_MEANINGS[role]}, but holds only 0 and 1. If it "
                "is a flag, name the column of kills with `eaten`."
            )
        return role, [flag]

    def _shares(self, *kinds: str) -> list[str]:
        return [
            name
            for name in self._free()
            if says(name, *kinds) and not says(name, "statistic")
            if whole_of_shares(str(name), self._values(name))
        ]

    def offered(self, counted: str, replaced: bool) -> str:
        """The column of prey at the start, which no count of them should exceed."""
        counts, subject = self._values(counted), subject_of(counted) - {"percent", "prop"}
        hinted = self.hinted("offered")
        alike = [name for name in self._free() if subject and subject_of(name) == subject]
        alike = [name for name in alike if meaning_of(name) in (None, "offered")]
        hinted = [name for name in hinted if name in alike] or hinted or alike
        names = self.named("offered", sure=True)
        if not names:
            names = self.named("offered", sure=False)
            if hinted and not any(could_count(np.ceil(counts), self._values(n)) for n in names):
                names, self.own_names = hinted, True
        if len(names) > 1:
            names = [name for name in names if per_space(name) == per_space(counted)] or names
        if len(names) == 1 and per_space(names[0]) and not (per_space(counted) or replaced):
            names = [self._count_beside(names[0], counts)]
        return self._one("offered", names) or self.ask("offered")

    def _count_beside(self, density: str, counts: Floats) -> str:
        """Prey run down from their number in the cage, and not from their number per m²."""
        kinds = ("individual", "record", "measure", "statistic")
        for name in self._free():
            values = self._values(name)
            if name == density or per_space(name) or says(name, *kinds):
                continue
            related = is_whole(values) and in_proportion(values, self._values(density))
            if related and could_count(counts, values):
                self.warnings.append(
                    f"Column {density!r} is a density, so the number in each cage was taken "
                    f"from {name!r}. To use the density, give `offered={density!r}`."
                )
                return name
        if is_whole(counts):
            self.warnings.append(
                f"Column {density!r} was taken for the number of prey in each cage. If it is a "
                "density, depletion is misjudged: add a column of numbers for `offered`."
            )
        return density

    def unusual(self, role: str) -> str | None:
        """Where the counts have names of a lab's own, so may the predators and the duration."""
        names = self.hinted(role) if self.own_names else []
        if role == "predators":  # a count, and not a number that tells them apart
            names = [name for name in names if says(name, "count", "offered")]
        return self.take(role, names[0]) if len(names) == 1 else None

    def not_a_clock(self, name: str | None) -> str | None:
        """`Time` may be the time of day."""
        reading = None if name is None else clock_times(str(name), self._values(name))
        if name is None or reading is None:
            return name
        shown = some_of(_sample(self.table, name).unique()[:3].tolist())
        cause = f"Column {name!r} looks like clock times or dates ({shown}), and not durations."
        fix = 'Give the length of a trial, as `duration="24 h"`.'
        if reading == "surely":
            raise DataError(f"{cause} {fix} If they are durations, give `duration={name!r}`.")
        self.warnings.append(f"{cause} They were used as durations. {fix}")
        return name

    def _free(self) -> list[str]:
        return [name for name in numeric_columns(self.table) if name not in self.taken]

    def _values(self, name: str) -> Floats:
        return numbers_in(self.table, name)

    def only(self, role: str, sure: bool) -> str | None:
        return self._one(role, self.named(role, sure))

    def _one(self, role: str, found: list[str]) -> str | None:
        if len(found) > 1:
            raise DataError(
                f"Several columns could hold {_MEANINGS[role]}.", option=role, choices=found
            )
        return self.take(role, found[0] if found else None)

    def ask(self, role: str) -> str:
        for name in dict.fromkeys(self.table.columns):
            joined = _sample(self.table, name).astype(str).str.contains(r"\d\s*(?:±|\+/?-)").any()
            if joined and meaning_of(name) in ("eaten", "survivors") and role == "eaten":
                raise DataError(
                    f"Column {name!r} holds means together with their errors. Put the errors "
                    "in a column of their own, named se or sd."
                )
        free = [str(name) for name in self._free()]
        if not free:
            raise DataError(
                f"No column of numbers is left to hold {_MEANINGS[role]}. The columns are "
                f"{some_of([repr(name) for name in self.table.columns], 20)}. Give one row per "
                "cage, with the prey offered and the prey eaten. If all cages began with the same "
                "number, give it as `offered`."
            )
        also = " (If you counted those left, give `survivors`.)" if role == "eaten" else ""
        also = " (If it was the same in all, give that number.)" if role == "offered" else also
        raise DataError(
            f"No column has a usual name for {_MEANINGS[role]}.{also}", option=role, choices=free
        )

    def doubt(self, role: str) -> str | None:
        """`Predator` may number the animals and not count them, and `T` may be a temperature."""
        for name in self.named(role, sure=False):
            if role == "duration":
                cause = f"Column {name!r} may be the duration. If not, give a time such as '24 h'."
                raise DataError(cause, option=role, choices=[name])
            if (pd.to_numeric(self.table[name], errors="coerce").dropna() != 1).any():
                raise DataError(
                    f"Column {name!r} looks like a number of predators, but may only tell them "
                    "apart, with one in each cage.",
                    option=role,
                    choices=[name, "1"],
                )
        return None


def _spelt(table: pd.DataFrame, name: Any) -> str | None:
    if name in table.columns:
        return name
    if str(name) in table.columns:  # as where columns are named by number
        return str(name)
    if len(typed := [column for column in table.columns if without_place(column) == name]) == 1:
        return typed[0]  # N beside n
    alike = [column for column in table.columns if plain(name) and plain(column) == plain(name)]
    return alike[0] if len(alike) == 1 and not plain(name).isdecimal() else None


def _sample(table: pd.DataFrame, name: str) -> pd.Series:
    return table.iloc[:, list(table.columns).index(name)].dropna().iloc[:_SAMPLE]


def _has_numbers(table: pd.DataFrame, name: str) -> bool:
    """A few cells of text do not rule a column out: they are named when it is read."""
    cells = _sample(table, name)
    if cells.dtype.kind in "Mbc" or cells.empty:
        return False
    return bool(pd.to_numeric(cells, errors="coerce").notna().mean() >= 0.5)


def numeric_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in dict.fromkeys(table.columns) if _has_numbers(table, name)]


def _unit(cell: object) -> str:
    try:
        time = parse_time(str(cell).replace(",", ".")[:40])
    except DataError:
        time = None
    return time[1] if time else UNKNOWN_UNIT


def _times(table: pd.DataFrame, name: str) -> str | None:
    """The unit of a column of texts such as "24 h": the longest, if they differ."""
    cells = _sample(table, name)
    units = {_unit(cell) for cell in cells.unique()} if cells.dtype.kind == "O" else set()
    return max(units - {UNKNOWN_UNIT}, key=lambda unit: time_in("s", f"1 {unit}"), default=None)


def _column_or_value(
    table: pd.DataFrame, given: str | float | None, counts: list[str | None]
) -> str | float | None:
    """Where columns are named by number, one that holds the counts is meant as a number."""
    if not isinstance(given, str):
        return given
    if (given in counts and given.isdecimal()) or (given not in table and given.endswith(".0")):
        return float(given) if given.removesuffix(".0").isdecimal() else given
    return _spelt(table, given) or given


def _with_offered(
    table: pd.DataFrame, given: str | float | None, notes: list[str]
) -> tuple[pd.DataFrame, str | None]:
    """One number for every cage becomes a column."""
    if given is None:
        return table, None
    number = pd.to_numeric(str(given), errors="coerce")
    if pd.isna(number) or given in table.columns or str(given) in table.columns:
        return table, find_column(table, given, "offered")
    if not 0 < number < np.inf:
        raise DataError(f"`offered` must be a column or a number above zero, not {given!r}.")
    name = f"offered ({number:g})" if _spelt(table, "offered") else "offered"
    notes.append(f"Every cage was taken to begin with {number:,g} prey.")
    return table.assign(**{name: number}), name


def _with_counts(
    table: pd.DataFrame, offered: str, name: str, notes: list[str]
) -> tuple[pd.DataFrame, str, Floats | None]:
    """Proportions or percentages become numbers of prey. Also gives the factor between them."""
    shares, prey = numbers_in(table, name), numbers_in(table, offered)
    if (whole := whole_of_shares(str(name), shares)) is None:
        return table, name, None
    read_amounts(table, name, "a share")  # refuses any text among them
    notes.append(f"Column {name!r} was read as a share of {offered!r}, and turned into numbers.")
    new = f"number {'left' if says(name, 'survivors') else 'eaten'} of {offered}"
    return table.assign(**{new: counts_from_shares(shares, whole, prey)}), new, prey / whole


def _without_corpses(table: pd.DataFrame, gone: str, dead: str) -> tuple[pd.DataFrame, str]:
    corpses, lost = read_amounts(table, dead, "`dead`"), numbers_in(table, gone)
    fix = "Correct those cells, or empty them to leave the rows out."
    refuse(table, dead, (corpses > lost) & (lost >= 0), f"exceeds {gone!r}", fix)
    name = f"{gone} and {dead}"
    return table.drop(columns=gone).assign(**{name: lost - corpses}), name


def _with_times(table: pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    unit = _times(table, name)
    if unit is None or table[name].ndim > 1:
        return table, name
    texts = table[name].dropna().unique()
    bad = table[name].isin([text for text in texts if _unit(text) == UNKNOWN_UNIT]).to_numpy()
    refuse(table, name, bad, "is not a time with its unit", "Write each like '24 h'.")
    times = table[name].map({text: time_in(unit, text.replace(",", ".")) for text in texts})
    return table.assign(**{f"{name} ({unit})": times}), f"{name} ({unit})"


def _with_kills(table: pd.DataFrame, offered: str, survivors: str) -> tuple[pd.DataFrame, str]:
    if offered == survivors:
        raise DataError(f"Column {offered!r} is given for both offered and survivors.")
    kills = read_amounts(table, offered, "offered") - read_amounts(table, survivors, "survivors")
    name = f"{offered} less {survivors}"
    return table.assign(**{name: kills}), name


def _unbalanced(table: pd.DataFrame, offered: str, eaten: str, left: list[str]) -> list[str]:
    """A table that has the survivors too can be checked for slips of the pen."""
    names = (offered, eaten, *left)
    if len(left) != 1 or any(table[name].ndim > 1 for name in names):
        return []
    start, kills, end = (
        pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        for name in names
    )
    with np.errstate(all="ignore"):
        off = np.abs(start - kills - end) > 1e-6
    if not off.any() or "parasiti" in str(eaten).lower():  # a host that was used is still there
        return []
    return [
        f"{eaten!r} and {left[0]!r} do not add up to {offered!r} in "
        f"{name_rows(table.index[off])}. The fit uses {eaten!r}."
    ]
