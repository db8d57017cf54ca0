"""The reading options, and the one path from a file or a DataFrame to a table ready for use.

To add an option, give `ReadingOptions` a field and its line under Attributes, act on it in
`prepare` or `Prepared`, and give it a flag in `scenarios/_cli/fitting.py`. Every call and
command that reads trials then has it.
"""

import contextlib
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from analysis._arrays import Flags
from analysis._data.files.table import missing_words, read_table
from analysis._data.tables import runs
from analysis._data.tables.accounting import Account
from analysis._data.tables.conditions import Conditions, as_recorded, near_misses, select
from analysis._data.tables.conduct import conduct_warnings
from analysis._data.tables.controls import likely_controls, with_controls
from analysis._data.tables.labels import spelling_warnings
from analysis._data.tables.layouts import Layout, lengthen, stack_files
from analysis._data.tables.means import MeanColumns, find_means, with_errors_as_counts
from analysis._data.tables.names import link_of
from analysis._data.tables.roles import Roles, find_column, prey_classes, recognise
from analysis._data.tables.sizes import Sizes, read_sizes, size_advice, sizes_of_run
from analysis._data.tables.trials import ColumnArguments
from analysis._display.words import counted, listed
from analysis._errors import DataError, found_in, some_of

File: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = File | Sequence[File] | pd.DataFrame
Names = str | Sequence[str] | None
Call = TypeVar("Call", bound=Callable[..., Any])

_COUNTS = ("offered", "eaten", "survivors")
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
        offered: The column of prey at the start, one number for every cage, or a list with a
            column for each prey class. Columns are recognised by their names if left out.
        eaten: The column of prey killed, or one for each prey class. Several beside one `offered`
            are each a trial of their own.
        survivors: The column of prey left alive, in place of `eaten`.
        dead: With `survivors`, the column of prey found dead but not eaten.
        predators: The predators in a cage: a column or a number. `fit` also takes several kinds:
            a list with a column for each, or a column of labels such as "crab + whelk".
        duration: A column, or a time such as "40 h".
        area: Of the arena: a column, or a quantity such as "900 cm²". It adds the `search_rate`
            in m²/h, and arenas of different sizes are fitted and compared by their densities. A
            column shows its unit in its name or its cells, or is followed by it, as "floor cm²".
        volume: In place of `area`, a column or a quantity such as "2 L", for rates in L/h.
        replaced: Whether eaten prey were replaced. By default, what a run's table shows, and
            otherwise False.
        se: Where each row is a mean, the column of its standard error.
        sd: In place of `se`, the standard deviation of the trials behind each mean.
        n: The number of trials behind each mean: a column or a number.
        growth: Whether the prey grew, which is then fitted with feeding. By default, if they
            plainly grew in the controls.
        only: Keep the rows that meet a condition, as "spp=G.pulex & density>=12", or a list of
            conditions. A mapping gives each column a value or a list of them: `{"spp": "G.pulex"}`.
        exclude: Leave out the rows that meet a condition, or any of a list.
        controls: The rows that meet this condition, or any of a list, had no predators.
        pool: Columns whose groups are meant to be taken together.
        drop_impossible: Leave out rows with more eaten than offered, in place of an error.
        sheet: A workbook's sheet, by name or by number from 1.
        header_row: The row that holds the column names, counted from 1.
        no_header: Whether there is no row of names. Columns are then named by number, from 1.
        missing: A word or a number that stands for no value, or a list of them.
        separator: Of a text file: one character, "tab" or "space".
        decimal: The decimal mark, "point" or "comma".
        encoding: Of a text file, such as "cp1250".
    """

    # What the columns hold
    offered: Names | float = None
    eaten: Names = None
    survivors: Names = None
    dead: str | None = None
    predators: Names | float = None
    duration: str | float | None = None
    area: str | None = None
    volume: str | None = None
    replaced: bool | None = None
    se: str | None = None
    sd: str | None = None
    n: str | float | None = None
    growth: bool | None = None

    # Which rows are used, and which are used together
    only: Conditions = None
    exclude: Conditions = None
    controls: Conditions = None
    pool: Names = None
    drop_impossible: bool = False

    # How the file is laid out
    sheet: str | int | None = None
    header_row: int | None = None
    no_header: bool = False
    missing: Names | float = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.predators, list | tuple) and len(self.predators) < 2:
            object.__setattr__(self, "predators", next(iter(self.predators), None))

    def request(self) -> dict[str, Any]:
        """The options as a result folder records them."""
        recorded = {
            option.name: value
            for option in fields(self)
            if (value := getattr(self, option.name)) not in (option.default, (), [], {})
            or option.name in _ALWAYS_RECORDED
        }
        return recorded | {"only": as_recorded(self.only), "pool": as_list(self.pool)}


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


def files_of(data: object) -> list[Path]:
    """The files that were given as data: none, one or several."""
    return [Path(file) for file in as_list(data) if isinstance(file, str | os.PathLike)]


def prepare(data: Data, options: ReadingOptions, *, together: bool = False) -> "Prepared":
    """Read the data, give each trial a row, and keep the rows that were asked for.

    With `together`, the caller knows that several kinds of prey shared each cage.
    """
    prepared = read_as_it_is(data, options)
    with prepared.naming_the_file():
        given = {role: as_list(getattr(options, role)) for role in _COUNTS}
        prepared.adopt(lengthen(prepared.table, given, bool(options.replaced), together))
        prepared.choose_rows()
        if (sizes := prepared.sizes) and sizes.column is not None:
            prepared.use(sizes.column, f"`{sizes.kind}`")
    return prepared


def read_as_it_is(data: Data, options: ReadingOptions) -> "Prepared":
    """Only read the data, and leave every row as it stands."""
    if isinstance(data, pd.DataFrame):
        prepared = Prepared(data, options, original=data)
        prepared.adopt(_as_if_read(data, options))
    else:
        files = files_of(data)
        if not files or len(files) < len(as_list(data)):
            raise DataError("Give the trials as a file, a list of files or one DataFrame.")
        prepared = Prepared(pd.DataFrame(), options, files, listed(map(str, as_list(data))))
        prepared.adopt(_read(files, options))
    return prepared


def _read(files: list[Path], options: ReadingOptions) -> Layout:
    # Any option that `read_table` has a keyword for is passed on to it.
    layout = {name: getattr(options, name) for name in read_table.__kwdefaults__ or ()}
    if len(files) == 1:
        table = read_table(files[0], **layout)
        return Layout(table, notes=table.attrs["notes"], warnings=table.attrs["warnings"])
    if len({file.resolve() for file in files}) < len(files):
        raise DataError("A file is given twice, so its trials would count twice. Give each once.")
    distinct = len({file.name for file in files}) == len(files)
    tables = {f.name if distinct else f.as_posix(): read_table(f, **layout) for f in files}
    roles = (*_COUNTS, "predators", "duration")
    return stack_files(tables, [name for role in roles for name in as_list(vars(options)[role])])


def _as_if_read(table: pd.DataFrame, options: ReadingOptions) -> Layout:
    notes, warnings = (list(table.attrs.get(key, ())) for key in ("notes", "warnings"))
    if options.no_header:
        table = table.set_axis([str(k + 1) for k in range(table.shape[1])], axis=1)
    if words := missing_words(options.missing):
        numbers = pd.to_numeric(pd.Series(list(words)), errors="coerce").dropna().tolist()
        spelt = table.apply(lambda column: column.astype(str).str.strip().str.casefold())
        table = table.mask(spelt.isin(words) | table.isin(numbers))
    return Layout(table, notes=notes, warnings=warnings)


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
    arguments_used: set[str] = field(default_factory=set)  # the options that gave them one
    moved: dict[str, str] = field(default_factory=dict)  # the counts of a wide table, once stacked
    apart: list[str] = field(default_factory=list)  # columns that tell experiments apart
    controls: Flags | None = None  # the rows that the user marked
    classes: list[Roles] = field(default_factory=list)  # as `roles` found them
    explained: set[str] = field(default_factory=set)  # columns that a note or a warning is about

    @property
    def source(self) -> str:
        """What a report calls the data."""
        return listed(file.name for file in self.files) if self.files else "a table"

    @property
    def sizes(self) -> Sizes | None:
        """Each row's arena, if `area` or `volume` was given."""
        return read_sizes(self.table, self.options.area, self.options.volume)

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
        if len(self.files) > 1 and argument in ("`cage`", "`random`"):
            self._warn_of_shared_labels(column)
        self.arguments_used.add(argument.strip("`"))
        return column

    def _warn_of_shared_labels(self, column: str) -> None:
        """Each file may number its cages or animals from 1."""
        files = self.table.index.str.partition(" ").get_level_values(2)
        spread = pd.Series(files).groupby(self.table[column].to_numpy()).nunique()
        if len(shared := spread.index[spread > 1]):
            self.warnings.append(
                f"In column {column!r}, labels such as {str(shared[0])!r} are in several files, "
                "and were taken to be the same in each. If they are not, give each its own label."
            )

    def adopt(self, layout: Layout) -> None:
        """Go on with a table that was read or rearranged."""
        self.table = layout.table
        self.moved |= layout.columns
        self.notes += layout.notes
        self.warnings += layout.warnings
        if layout.origin and layout.apart:
            self.apart.append(layout.origin)
        elif layout.origin and layout.columns:  # replicates
            self.explained.add(layout.origin)

    def choose_rows(self) -> None:
        """Act on `only`, `exclude` and `controls`, each of which sees the whole table."""
        whole, options = self.table, self.options
        kept = np.ones(len(whole), bool)
        if options.only:
            kept, words = select(whole, options.only, "only")
            self.notes.append(
                f"Only the {kept.sum():,} of {len(whole):,} rows where {words} were kept."
            )
        if options.exclude:
            rows, words = select(whole, options.exclude, "exclude")
            said = f"Left out {counted(int((rows & kept).sum()), 'row')} where {words}, as asked."
            (self.notes if (rows & kept).any() else self.warnings).append(said)
            kept = kept & ~rows
        if len(whole) and not kept.any():
            raise DataError(f"No row is left. {self.notes[-1]} Change `only` or `exclude`.")
        if options.controls:
            rows, words = select(whole, options.controls, "controls")
            self.controls = rows[kept]
            if self.controls.all() or not self.controls.any():
                which = "every" if self.controls.any() else "no"
                raise DataError(f"`controls` marks {which} row that is kept: those where {words}.")
            self.notes.append(
                f"The controls are the {counted(int(self.controls.sum()), 'row')} where {words}."
            )
        for argument in ("only", "exclude", "controls"):
            self.warnings += near_misses(whole, getattr(options, argument), argument)
        if not kept.all():
            self.table = whole[kept]

    def roles(
        self,
        usual_kills: Sequence[str] = (),
        announce: bool = True,
        *,
        usual_predators: float = 1,
        needs_controls: bool = False,
    ) -> list[Roles]:
        """Find the columns of each prey class.

        `usual_kills` stand in for `eaten` if the user named no counts, and `usual_predators`
        for their number beside the controls. A caller that lists the columns in its own terms
        turns `announce` off.
        """
        named = vars(self.options) | self._find_means() | self.moved
        given = {role: names for role in _COUNTS if (names := as_list(named[role]))}
        given = given or {"eaten": list(usual_kills)}
        if len({len(names) for names in given.values()}) > 1:
            raise DataError("Give one `offered` for each `eaten`, in the same order.")
        classes = [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]
        if not classes and (pairs := prey_classes(self.table)):
            classes = [{"offered": first, "eaten": second} for first, second in pairs]
            said = "; ".join(f"{second!r} eaten of {first!r}" for first, second in pairs)
            self.notes.append(f"Prey classes were taken by the names of their columns: {said}.")
        if len(classes) > 1 and self.options.dead is not None:
            raise DataError("`dead` serves one class of prey. Name one `offered` and `survivors`.")
        found = []
        predators, duration = self.options.predators, self.options.duration
        if isinstance(predators, Sequence) and not isinstance(predators, str):
            raise DataError(
                "Only `scenarios.fit` takes several kinds of `predators`. Name one column."
            )
        for columns in classes or [{}]:
            aside = self.table[self.means.names if self.means else []]
            one = recognise(
                self.table.drop(columns=aside.columns),
                **columns,
                predators=predators,
                duration=duration,
                announce=announce,
                dead=self.options.dead,
                reserved=self.used,
                replaced=self.options.replaced,
            )
            self.table = one.table
            if self.means:
                aside = with_errors_as_counts(aside, self.means, one)
                self.table = pd.concat([one.table, aside], axis=1)
            predators, duration = one.predators, one.duration
            self.notes += one.notes
            self.warnings += one.warnings
            found.append(one)
        self.classes = found
        self._mark_controls(usual_predators, needs_controls or bool(self.options.growth))
        return self.classes

    def _mark_controls(self, usual: float, needed: bool) -> None:
        """Give the controls 0 predators, where the user or a plain label says which they are."""
        rows, first = self.controls, self.classes[0]
        if rows is None and not link_of(first.eaten):
            for each in likely_controls(self.table, self._unused(), first):
                taken = rows is None and each.evident(needed) and first.predators not in self.table
                if taken and each.counts_predators and first.predators is None:
                    self.notes.append(f"Column {each.column!r} was taken for the predators.")
                    self.classes = [replace(one, predators=each.column) for one in self.classes]
                    return
                if warning := each.warning(taken):
                    self.warnings.append(warning)
                if taken:
                    rows = each.rows
                if warning and self.table[each.column].nunique() == 2:
                    self.explained.add(each.column)
        if rows is not None:
            marked = with_controls(self.table, first, rows, usual)
            if first.predators is None:
                self.notes.append(
                    f"The other cages were taken to hold {counted(int(usual), 'predator')}."
                )
            self.table, self.controls = marked.table, rows
            self.classes = [
                replace(
                    one,
                    table=marked.table,
                    predators=marked.predators,
                    predators_assumed=marked.predators_assumed,
                )
                for one in self.classes
            ]

    def _unused(self, used: Iterable[Any] = ()) -> list[str]:
        taken = {*used, *self.used, *self._pooled()}
        for one in self.classes:
            taken |= {one.offered, one.eaten, one.predators, one.duration, *one.sources}
        columns = self.table.columns
        return [name for name in columns[~columns.duplicated(keep=False)] if name not in taken]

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
            "area": self.options.area,
            "volume": self.options.volume,
            "replaced": self.options.replaced,
            "drop_impossible": self.options.drop_impossible,
            "se": self.means.se if self.means else None,
            "sd": self.means.sd if self.means else None,
            "n": self.means.n if self.means else None,
            "growth": self.options.growth,
        }

    def groups(self, classes: Sequence[Roles], by: Names, covariates: Sequence[str]) -> list[str]:
        """The columns to fit apart: those asked for, and whatever else a run varied."""
        table, first = self.table, classes[0]
        apart = list(dict.fromkeys(find_column(table, name, "`by`") for name in as_list(by)))
        pooled = self._pooled()
        if both := set(apart) & set(pooled):
            raise DataError(f"Column {min(both)!r} is given for both `by` and `pool`. Choose one.")
        apart += [n for n in self.apart if n not in (*apart, *pooled) and table[n].nunique() > 1]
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
            self._use_sizes_of_run()
        else:
            self.warn_of_pooling(used, "To fit groups apart, name their column with `by`.", apart)
        for name in apart:
            self._note_spelling(table[name], name)
        self._name_sizes(apart)
        return apart

    def _use_sizes_of_run(self) -> None:
        """A run that varied its arena says so in columns of known names."""
        if not self.sizes and (found := sizes_of_run(self.table)):
            kind, values, note = found
            self.table = self.table.assign(**{f"arena {kind}": Sizes(kind, values, None).texts()})
            changed: dict[str, Any] = {kind: f"arena {kind}"}
            self.options = replace(self.options, **changed)
            self.notes.append(note)

    def of_size(self, names: Iterable[str]) -> list[str]:
        """Those of these columns that say how large the arena is."""
        own = self.sizes.column if self.sizes else None
        return [n for n in names if n == own or size_advice(self.table, n)]

    def _name_sizes(self, names: Iterable[str]) -> list[str]:
        """Say which of these columns look like the arena's size, if none was given."""
        found = {} if self.sizes else {name: size_advice(self.table, name) for name in names}
        for name, advice in found.items():
            said = f"Column {name!r} looks like the size of the arena, and was not used as one"
            if advice and self.table[name].nunique() > 1:
                self.warnings.append(
                    f"{said}. Attack rates are per arena, so they differ with its size even if "
                    f"the animals do not. To allow for that, {advice}."
                )
            elif advice:
                self.notes.append(f"{said}. For rates in real units, {advice}.")
        return [name for name, advice in found.items() if advice]

    def warn_of_pooling(self, used: Iterable[Any], advice: str, by: Sequence[str] = ()) -> None:
        """Account for every column that is not `used`: warn of those that could matter."""
        table, unused = self.table, self._unused(used)
        roles, sizes = self.classes[0], self._name_sizes(unused)
        unused = [name for name in unused if name not in sizes]
        account = Account(table, roles, unused, by, "cage" in self.arguments_used, bool(self.means))
        said = account.warnings() | conduct_warnings(table, roles, unused, self.options.replaced)
        self.warnings += dict.fromkeys(said.values())
        if self.controls is not None:  # a label that only marks them is no treatment
            account = replace(account, table=table[~self.controls])
        doubtful = [name for name in unused if name not in (*said, *self.explained)]
        levels = account.treatments(doubtful)
        if rest := [name for name in unused if name not in (*said, *levels, *self.explained)]:
            self.notes.append(
                f"Columns that were not fitted: {some_of([repr(n) for n in rest], 12)}."
            )
        found = [f"{name!r} ({count:,} values)" for name, count in levels.items()]
        if found:
            self.warnings.append(
                f"Rows that differ in {listed(found)} were fitted together. {advice} If pooling "
                "is meant, name it with `pool`."
            )

    def _pooled(self) -> list[str]:
        return [find_column(self.table, name, "`pool`") for name in as_list(self.options.pool)]

    def _note_spelling(self, column: pd.Series, name: str) -> None:
        self.warnings += spelling_warnings(column)
        labels = pd.Series(column.dropna().unique())
        numbers = pd.to_numeric(labels.astype(str), errors="coerce").dropna()
        if len(alike := labels[numbers.index[numbers.duplicated(keep=False)]]):
            self.notes.append(
                f"In column {name!r}, {some_of([repr(label) for label in alike])} were kept apart "
                "as typed, though they are equal as numbers."
            )
