"""Which column is which. What is taken is said, and what is in doubt is asked."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis._data.tables.columns import UNKNOWN_UNIT, parse_time, read_amounts, refuse, time_in
from analysis._data.tables.names import class_of, link_of, plain, role_of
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


def find_column(table: pd.DataFrame, name: str, role: str) -> str:
    """The column of this name, in any letter case and spacing."""
    found = _spelt(table, name)
    if found is None:
        raise DataError(f"There is no column {name!r} for {role}. {suggest(name, table.columns)}")
    return found


def prey_classes(table: pd.DataFrame) -> list[tuple[str, str]]:
    """The offered and eaten columns of each prey class, as (N01, NE1) and (N02, NE2)."""
    found: dict[tuple[str, str], str] = {}
    for name in _numeric_columns(table):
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
    offered: str | None = None,
    eaten: str | None = None,
    survivors: str | None = None,
    predators: str | float | None = None,
    duration: str | float | None = None,
    announce: bool = True,
) -> Roles:
    """Fill in the arguments that were not given from the names of the columns.

    With `announce`, a note lists the columns that were found in that way.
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
    offered, eaten, survivors = (
        None if name is None else find_column(table, name, role)
        for role, name in (("offered", offered), ("eaten", eaten), ("survivors", survivors))
    )
    predators, duration = (
        _spelt(table, given) or given if isinstance(given, str) else given
        for given in (predators, duration)
    )
    search = _NameSearch(table, [offered, eaten, survivors, predators, duration])

    if eaten is None and survivors is None:
        eaten = search.only("eaten", sure=True)
        survivors = None if eaten else search.only("survivors", sure=True)
        if eaten is None and survivors is None:
            eaten = search.only("eaten", sure=False) or search.ask("eaten")
    link = link_of(eaten)
    if offered is None:
        offered = search.take("offered", _spelt(table, f"{link[0]}_start")) if link else None
        paired = {kills: start for start, kills in prey_classes(table)}
        offered = offered or search.take("offered", paired.get(eaten or ""))
        offered = offered or search.only("offered", sure=True)
        offered = offered or search.only("offered", sure=False) or search.ask("offered")
    if predators is None:
        predators = search.take("predators", _spelt(table, f"{link[1]}_start")) if link else None
        predators = predators or search.only("predators", sure=True) or search.doubt("predators")
    if duration is None:
        duration = search.only("duration", sure=True) or search.doubt("duration")

    notes, warnings = [], []
    if announce and search.said:
        notes.append(f"Columns were taken by their names: {', '.join(search.said)}.")
    if eaten is None:
        assert survivors is not None
        table, eaten = _with_kills(table, offered, survivors)
        notes.append(f"The prey eaten were taken to be {offered!r} less {survivors!r}.")
    elif not link:
        warnings = _unbalanced(table, offered, eaten, search.named("survivors", sure=True))
    if isinstance(duration, str) and duration in table.columns:
        table, duration = _with_times(table, duration)
    return Roles(table, offered, eaten, predators, duration, notes, warnings)


@dataclass
class _NameSearch:
    table: pd.DataFrame
    taken: list[object]
    said: list[str] = field(default_factory=list)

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

    def only(self, role: str, sure: bool) -> str | None:
        found = self.named(role, sure)
        if len(found) > 1:
            raise DataError(
                f"Several columns could hold {_MEANINGS[role]}.", option=role, choices=found
            )
        return self.take(role, found[0] if found else None)

    def ask(self, role: str) -> str:
        free = [str(name) for name in _numeric_columns(self.table) if name not in self.taken]
        if not free:
            raise DataError(
                f"No column of numbers is left to hold {_MEANINGS[role]}. The columns are "
                f"{some_of([repr(name) for name in self.table.columns], 20)}. Give one row per "
                "cage, with the prey offered and the prey eaten."
            )
        also = " (If you counted those left, give `survivors`.)" if role == "eaten" else ""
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


def _spelt(table: pd.DataFrame, name: str) -> str | None:
    if name in table.columns:
        return name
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


def _numeric_columns(table: pd.DataFrame) -> list[str]:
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
    if not off.any():
        return []
    return [
        f"{eaten!r} and {left[0]!r} do not add up to {offered!r} in "
        f"{name_rows(table.index[off])}. The fit uses {eaten!r}."
    ]
