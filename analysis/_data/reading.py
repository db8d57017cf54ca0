"""The reading options, and the one path from a file or a DataFrame to a table ready for use.

To add an option, give `ReadingOptions` a field and its line under Attributes, act on it in
`prepare` or `Prepared`, and give it a flag in `scenarios/_cli/fitting.py`. Every call and
command that reads trials then has it.
"""

import contextlib
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from analysis._data.files.table import read_table
from analysis._data.tables import runs
from analysis._data.tables.means import MeanColumns, find_means
from analysis._data.tables.names import link_of, role_of
from analysis._data.tables.roles import Roles, find_column, prey_classes, recognise
from analysis._data.tables.trials import ColumnArguments
from analysis._display.words import listed
from analysis._errors import DataError, found_in, some_of, suggest

Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Names = str | Sequence[str] | None
Call = TypeVar("Call", bound=Callable[..., Any])

_BOOKKEEPING = re.compile(
    r"(rep|replicates?|trial|run|id|no|row|date|notes?|comments?|remarks?)[\W_]*(id|no|number)?",
    re.IGNORECASE,
)
# A result folder records these even at their defaults. Never add to them: a later option is
# recorded only when it is used, so that older folders still hold the same request.
_ALWAYS_RECORDED = (
    *("sheet", "header_row", "separator", "decimal", "encoding", "offered", "eaten", "survivors"),
    *("predators", "duration", "replaced", "only", "pool", "drop_impossible"),
)


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How to read a file of trials. Each field is a keyword of every call that reads one.

    Attributes:
        offered: The column of prey at the start, or a list with one for each prey class. This and
            the other columns are recognised by their names if left out.
        eaten: The column of prey killed, or one for each prey class.
        survivors: The column of prey left alive, in place of `eaten`.
        predators: The predators in a cage: a column or a number.
        duration: A column, or a time such as "40 h".
        replaced: Whether eaten prey were replaced. By default, what a run's table shows, and
            otherwise False.
        se: Where each row is a mean, the column of its standard error.
        sd: In place of `se`, the standard deviation of the trials behind each mean.
        n: The number of trials behind each mean: a column or a number.
        growth: Whether the prey grew, which is then fitted with feeding. By default, if they
            plainly grew in the controls.
        only: Keep the rows that have a value, or one of a list of values: `{"spp": "G.pulex"}`.
        pool: Columns whose groups are meant to be taken together.
        drop_impossible: Leave out rows with more eaten than offered, in place of an error.
        sheet: A workbook's sheet, by name or by number from 1.
        header_row: The row that holds the column names, counted from 1.
        separator: Of a text file: one character, "tab" or "space".
        decimal: The decimal mark, "point" or "comma".
        encoding: Of a text file, such as "cp1250".
    """

    # What the columns hold
    offered: Names = None
    eaten: Names = None
    survivors: Names = None
    predators: str | float | None = None
    duration: str | float | None = None
    replaced: bool | None = None
    se: str | None = None
    sd: str | None = None
    n: str | float | None = None
    growth: bool | None = None

    # Which rows are used, and which are used together
    only: Mapping[str, Any] | None = None
    pool: Names = None
    drop_impossible: bool = False

    # How the file is laid out
    sheet: str | int | None = None
    header_row: int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def request(self) -> dict[str, Any]:
        """The options as a result folder records them."""
        recorded = {
            option.name: value
            for option in fields(self)
            if (value := getattr(self, option.name)) not in (option.default, (), [], {})
            or option.name in _ALWAYS_RECORDED
        }
        return recorded | {"only": self.only or None, "pool": as_list(self.pool)}


def takes_reading_options(call: Call) -> Call:
    """Spell out a call's `**reading` in its signature and its docstring.

    The call itself makes `ReadingOptions(**reading)`, which refuses a misspelt keyword. It may
    declare or explain an option itself, where that means something more to it.
    """
    own = inspect.signature(call)
    shared = inspect.signature(ReadingOptions).parameters
    *named, rest = own.parameters.values()
    named += [parameter for name, parameter in shared.items() if name not in own.parameters]
    vars(call)["__signature__"] = own.replace(parameters=[*named, rest])
    if call.__doc__:
        entries = _entries(ReadingOptions.__doc__ or "", "Attributes")
        explained = _entries(call.__doc__, "Args")
        added = "".join(entries[name] for name in shared if name not in explained)
        call.__doc__ = call.__doc__.replace(explained["**reading"], explained["**reading"] + added)
    return call


def _entries(docstring: str, heading: str) -> dict[str, str]:
    """The whole lines of each entry in a section."""
    section = docstring.partition(f"{heading}:\n")[2].partition("\n\n")[0] + "\n"
    entries = re.finditer(r"^( +)(\S+):.*\n(\1 .*\n)*", section, re.MULTILINE)
    return {entry[2]: entry[0] for entry in entries}


def as_list(given: Any) -> list[Any]:
    """An argument that takes nothing, one item or several."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def prepare(data: Data, options: ReadingOptions) -> "Prepared":
    """Read the data, and keep the rows that were asked for."""
    if isinstance(data, pd.DataFrame):
        prepared = Prepared(data, options, original=data)
    else:
        # Any option that `read_table` has a keyword for is passed on to it.
        layout = {name: getattr(options, name) for name in read_table.__kwdefaults__ or ()}
        prepared = Prepared(read_table(Path(data), **layout), options, [Path(data)], str(data))
    prepared.notes += prepared.table.attrs.get("notes", ())
    prepared.warnings += prepared.table.attrs.get("warnings", ())
    with prepared.naming_the_file():
        for column, wanted in (options.only or {}).items():
            prepared.keep_only(column, wanted)
    return prepared


@dataclass
class Prepared:
    """A table on its way to a fit or a study, with what was assumed and left out so far."""

    table: pd.DataFrame
    options: ReadingOptions
    files: list[Path] = field(default_factory=list)
    place: str = ""  # the files, as the user wrote them
    original: pd.DataFrame | None = None  # what was given in place of a file
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)  # columns with a job besides the roles
    means: MeanColumns | None = None  # if `roles` found that each row is a mean

    @property
    def source(self) -> str:
        """What a report calls the data."""
        return listed(file.name for file in self.files) if self.files else "a table"

    def request(self) -> dict[str, Any]:
        """All but the files' contents that decides what was read, for a result folder."""
        request = self.options.request()
        if self.original is not None:
            request["table"] = [pd.util.hash_pandas_object(self.original).sum()]
        return request

    @contextlib.contextmanager
    def naming_the_file(self) -> Iterator[None]:
        """Put the file's name on any fault that is found in the data."""
        try:
            yield
        except DataError:
            with found_in(self.place):
                raise

    def use(self, name: Any, argument: str) -> str:
        """Find the column that an argument names, so that no warning calls it unused.

        Call it before `roles`, which then does not take the column for anything else.
        """
        column = find_column(self.table, name, argument)
        self.used.add(column)
        return column

    def keep_only(self, column: str, wanted: Any) -> None:
        """Keep the rows that have this value, or one of these values."""
        name = find_column(self.table, column, "`only`")
        values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
        held = self.table[name].dropna().unique().tolist()
        chosen = [level for value in values for level in _levels_like(value, held, name)]
        kept = self.table[self.table[name].isin(chosen)]
        self.notes.append(
            f"Only the {len(kept):,} of {len(self.table):,} rows where {name!r} is "
            f"{listed(map(str, chosen), 'or')} were kept."
        )
        self.table = kept

    def roles(self, usual_kills: Sequence[str] = (), announce: bool = True) -> list[Roles]:
        """Find the columns of each prey class.

        `usual_kills` stand in for `eaten` if the user named no counts. A caller that lists the
        columns in its own terms turns `announce` off.
        """
        named = vars(self.options) | self._find_means()
        given = {
            role: names
            for role in ("offered", "eaten", "survivors")
            if (names := as_list(named[role]))
        } or {"eaten": list(usual_kills)}
        if len({len(names) for names in given.values()}) > 1:
            raise DataError("Give one `offered` for each `eaten`, in the same order.")
        classes = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
        if not classes and (pairs := prey_classes(self.table)):
            classes = [{"offered": first, "eaten": second} for first, second in pairs]
            said = "; ".join(f"{second!r} eaten of {first!r}" for first, second in pairs)
            self.notes.append(f"Prey classes were taken by the names of their columns: {said}.")
        found = []
        predators, duration = self.options.predators, self.options.duration
        for columns in classes or [{}]:
            aside = self.table[self.means.names if self.means else []]
            one = recognise(
                self.table.drop(columns=aside.columns),
                **columns,
                predators=predators,
                duration=duration,
                announce=announce,
            )
            self.table = pd.concat([one.table, aside], axis=1) if self.means else one.table
            predators, duration = one.predators, one.duration
            self.notes += one.notes
            self.warnings += one.warnings
            found.append(one)
        return found

    def _find_means(self) -> dict[str, str]:
        """Note the columns of a table of means. Gives that of the means, if its name says so."""
        options = vars(self.options)
        roles = ("offered", "eaten", "survivors", "predators", "duration")
        taken = [name for role in roles for name in as_list(options[role]) if isinstance(name, str)]
        self.means = find_means(self.table, options, [*taken, *self.used], self.warnings)
        if self.means is None:
            return {}
        self.notes += self.means.notes
        self.used.update(self.means.names)
        return self.means.counts

    def arguments(self, roles: Roles) -> ColumnArguments:
        """What a fit must be told to read one prey class from `table`."""
        return {
            "offered": roles.offered,
            "eaten": roles.eaten,
            "predators": roles.predators,
            "duration": roles.duration,
            "replaced": self.options.replaced,
            "drop_impossible": self.options.drop_impossible,
            "se": self.means and self.means.se,
            "sd": self.means and self.means.sd,
            "n": self.means and self.means.n,
            "growth": self.options.growth,
        }

    def groups(self, classes: Sequence[Roles], by: Names, covariates: Sequence[str]) -> list[str]:
        """The columns to fit apart: those asked for, and whatever else a run varied."""
        table, first = self.table, classes[0]
        apart = list(dict.fromkeys(find_column(table, name, "`by`") for name in as_list(by)))
        pooled = self._pooled()
        if both := set(apart) & set(pooled):
            raise DataError(f"Column {min(both)!r} is given for both `by` and `pool`. Choose one.")
        used = [*apart, *pooled, *covariates, first.predators, first.duration]
        used += [name for roles in classes for name in (roles.offered, roles.eaten)]
        if pooled:
            self.notes.append(f"Rows were pooled over {listed(map(repr, pooled))}, as asked.")
        if link := link_of(first.eaten):
            varied = runs.varied_keys(table, [roles.eaten for roles in classes])
            if keys := [key for key in varied if key not in used]:
                self.notes.append(
                    f"The run also varied {listed(map(repr, keys))}, so each setting was fitted "
                    "apart. To ignore a key, name it with `pool`."
                )
            apart += keys
            if blank := {key: "not set" for key in keys if table[key].isna().any()}:
                self.table = table.astype(dict.fromkeys(blank, object)).fillna(blank)
            self.warnings += runs.other_links(table, link, len(classes))
        else:
            self.warn_of_pooling(used, "To fit groups apart, name their column with `by`.", apart)
        for name in apart:
            self._warn_of_case(table[name], name)
        return apart

    def warn_of_pooling(self, used: Iterable[Any], advice: str, by: Sequence[str] = ()) -> None:
        """Name the unused columns that look like treatments: few values, each repeated."""
        table, found = self.table, []
        known = [name for name in (*used, *self.used, *self._pooled()) if isinstance(name, str)]
        for name in table.columns.difference(known, sort=False):
            role = role_of(str(name))
            if (role and role[0] in ("eaten", "survivors")) or _BOOKKEEPING.fullmatch(str(name)):
                continue
            column = table[name]
            levels = column.nunique()
            within = column.groupby([table[key] for key in by]).nunique() if by else [levels]
            repeated = levels <= len(table) / 4 and column.notna().mean() > 0.9
            if repeated and max(within, default=0) > 1:
                found.append(f"{name!r} ({levels:,} values)")
        if found:
            self.warnings.append(
                f"Rows that differ in {listed(found)} were fitted together. {advice} If pooling "
                "is meant, name it with `pool`."
            )

    def _pooled(self) -> list[str]:
        return [find_column(self.table, name, "`pool`") for name in as_list(self.options.pool)]

    def _warn_of_case(self, column: pd.Series, name: str) -> None:
        """Labels that differ only in case may be a slip, or genotypes such as Aa and AA."""
        labels = pd.Series(column.dropna().unique())
        twins = labels[labels.astype(str).str.casefold().duplicated(keep=False)]
        if len(twins):
            self.warnings.append(
                f"In column {name!r}, {some_of([repr(label) for label in twins])} differ only in "
                "letter case, and were fitted as two groups. If they are one, spell them alike."
            )


def _levels_like(value: Any, held: list[Any], name: str) -> list[Any]:
    number = pd.to_numeric(str(value), errors="coerce")
    exact = [level for level in held if level in (value, number)]
    found = exact or [level for level in held if str(level).casefold() == str(value).casefold()]
    if not found:
        raise DataError(f"No row has {value!r} in column {name!r}. {suggest(value, held[:1000])}")
    return found
