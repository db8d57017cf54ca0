"""From a file to a table: its cells, where the trials lie among them, and their values."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Indices
from analysis._data.files import workbooks
from analysis._data.files.grid import (
    ABSENT,
    MOST_BYTES,
    NO_LABEL,
    Cell,
    Codes,
    Grid,
    as_text,
    decimal_marks,
    is_missing,
    is_number,
    letter,
    value_of,
)
from analysis._data.files.text import decode, split
from analysis._data.tables.names import class_of, plain, role_of
from analysis._data.tables.vocabulary import meaning_of, names_labels, says
from analysis._display.words import counted, listed
from analysis._errors import DataError, found_in, name_rows, suggest

_SAMPLE = 300
_SUMMARY = re.compile(
    r"(grand |overall )?(totals?|sums?|summe|means?|averages?|avg|median|s\.?d\.?|s\.?e\.?m?|stdev)"
    r"( \(.*\))?:?",
    re.IGNORECASE,
)
_AVERAGE = re.compile(
    r"(sub)?total|sum|mean|average|avg|mittel(wert)?|gesamt|moyenne|somme|m[eé]dia|promedio",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    no_header: bool = False,
    missing: str | float | Sequence[str | float] | None = None,
) -> pd.DataFrame:
    """Read trials from CSV, TSV or a workbook, as people save them.

    Args:
        path: The file. Its content decides how it is read, and not its extension.
        sheet: A workbook's sheet, by name or by number from 1.
        encoding: Of a text file, such as "cp1250".
        separator: One character, "tab" or "space".
        decimal: "point" or "comma".
        header_row: The row that holds the column names, counted from 1.
        no_header: Whether the file has no row of names. Its columns are then "1", "2" and so on.
        missing: A word or a number that stands for no value, or a list of them.

    Returns:
        A table whose index is the row numbers that a spreadsheet shows. Its `attrs["notes"]` say
        how the file was read, and its `attrs["warnings"]` what was left out or is in doubt.

    Raises:
        DataError: If the file cannot be read, or can be read in two ways that give different
            numbers. The message then names the argument that settles it.

    Example:
        >>> import pathlib, analysis
        >>> _ = pathlib.Path("trials.csv").write_text("Tank 2\\nprey;eaten\\n5;2,5\\n10;4\\n")
        >>> table = analysis.read_table("trials.csv")
        >>> table["eaten"].to_dict()
        {3: 2.5, 4: 4.0}
        >>> table.attrs["notes"][-1]
        'Commas in numbers were read as decimal marks.'
    """
    notes: list[str] = []
    warnings: list[str] = []
    with found_in(path):
        grid, separator = read_grid(Path(path), sheet, encoding, separator, notes, warnings)
        return table_in(grid, separator, decimal, header_row, no_header, missing, notes, warnings)


def read_grid(
    path: Path,
    sheet: str | int | None,
    encoding: str | None,
    separator: str | None,
    notes: list[str],
    warnings: list[str],
) -> tuple[Grid, str | None]:
    """A file's cells, and what separates them if it is text."""
    data = _contents(path)
    if workbooks.is_workbook(data):
        return workbooks.read_sheet(data, sheet, notes), None
    if sheet is not None:
        raise DataError("This is a text file, so it has no sheets. Leave out `sheet`.")
    return split(decode(data, encoding, warnings), separator)


def table_in(
    grid: Grid,
    separator: str | None,
    decimal: str | None,
    header_row: int | None,
    no_header: bool,
    missing: object,
    notes: list[str],
    warnings: list[str],
) -> pd.DataFrame:
    """The table among a file's cells."""
    if no_header and header_row is not None:
        raise DataError("Give `header_row` or `no_header`, and not both.")
    finder = _TableFinder(grid, notes, warnings)
    header, rows = finder.locate(header_row, no_header)
    if words := missing_words(missing):
        finder = _TableFinder(_emptied(grid, rows, words, notes), notes, warnings)
    table = finder.table(header, rows, decimal, separator)
    table.attrs.update(notes=notes, warnings=warnings)
    return table


def missing_words(given: object) -> set[str]:
    """What the argument `missing` holds, in lower case."""
    words = given if isinstance(given, list | tuple | set) else [given]
    return {
        as_text(w if isinstance(w, float) else str(w)).strip().casefold()
        for w in words
        if w is not None
    }


def _emptied(grid: Grid, rows: Indices, words: set[str], notes: list[str]) -> Grid:
    """The grid with no value wherever one of these rows has one of these words."""
    numbers = {number for word in words if not math.isnan(number := value_of(word, "."))}
    stands = grid.test(lambda c: as_text(c).casefold() in words or value_of(c, ".") in numbers)
    codes, found = grid.codes.copy(), stands[grid.codes[rows]]
    codes[rows] = np.where(found, len(grid.values), codes[rows])
    held = listed(map(repr, sorted(words)), "or")
    notes.append(f"{counted(int(found.sum()), 'cell')} held {held}, taken as no value.")
    return Grid(codes, [*grid.values, "NA"])


def _holds_labels(name: str, texts: list[str], rows: int) -> bool:
    """Whether a column would lose something as numbers: 2.1 beside 2.10, or 007."""
    measured = says(name, "measure", "share", "statistic") and not says(name, "treatment", "record")
    if measured or meaning_of(name):
        return False
    if names_labels(name):
        retyped = (text for text in texts if as_text(value_of(text, ".")) != text)
        return any(not re.fullmatch(r"[1-9]\d{0,14}\.0|0\.0", text) for text in retyped)
    if any(re.fullmatch(r"0\d+", text) for text in texts):
        return True
    fractions = [value_of(text, ".") for text in texts if re.fullmatch(r"\d+\.\d*[1-9]0*", text)]
    return len(set(fractions)) < len(fractions) and 2 * len(texts) <= rows


def _contents(path: Path) -> bytes:
    try:
        if path.is_dir():
            cause = "This is a folder. Give a CSV file or a workbook."
            if (path / "run.json").exists():
                cause += " For the trials of a run, give its trials.csv."
            raise DataError(cause)
        if not path.exists():
            near = sorted(p.name for p in path.parent.glob("*.*"))
            hint = suggest(path.name, near) if near else ""
            hint = hint if hint.startswith("Did") else "Check its name and folder."
            raise DataError(f"There is no such file. {hint}")
        with path.open("rb") as file:
            data = b"" if (large := path.stat().st_size > MOST_BYTES) else file.read(MOST_BYTES + 1)
        if data.startswith(b"\x1f\x8b"):
            raise DataError("This file is compressed. Unpack it, or from R save it with write.csv.")
    except OSError as error:
        raise DataError(
            f"It cannot be opened ({error.strerror}). If another program has it open, close it."
        ) from None
    if large or len(data) > MOST_BYTES:
        raise DataError(f"The file is over the limit of {MOST_BYTES // 10**6} MB. Split it.")
    return data


def _column(grid: Grid, codes: Codes, marks: str) -> np.ndarray:
    """Labels if there are no decimal `marks`. Else numbers, as text if any cell is not one."""
    distinct, where = np.unique(codes, return_inverse=True)
    cells = [grid.values[code] for code in distinct]
    if not marks:
        labels = [None if (text := as_text(cell)).lower() in NO_LABEL else text for cell in cells]
        return np.array(labels, dtype=object)[where]
    values = np.array([_number(cell, marks) for cell in cells])
    unread = [k for k in np.flatnonzero(np.isnan(values)) if not is_missing(cells[k])]
    if unread:
        texts = np.array([None if math.isnan(v) else as_text(v) for v in values], dtype=object)
        for k in unread:
            texts[k] = cells[k]
        return texts[where]
    whole = (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
    return (values.astype(np.int64) if whole else values)[where]


def _number(cell: Cell, marks: str) -> float:
    value = value_of(cell, marks[0])
    return value_of(cell, marks[-1]) if math.isnan(value) else value


class _TableFinder:
    """One look at a grid. What it skips goes to `notes`, and what it leaves out to `warnings`."""

    def __init__(self, grid: Grid, notes: list[str], warnings: list[str]) -> None:
        self.grid, self.notes, self.warnings = grid, notes, warnings
        self.numeric = grid.test(is_number)
        self.number: Flags = self.numeric[grid.codes]
        self.filled: Flags = grid.test(lambda cell: cell != "")[grid.codes]
        self.word: Flags = ~self.number & ~grid.test(is_missing)[grid.codes]

    def locate(self, header_row: int | None, no_header: bool) -> tuple[int | None, Indices]:
        """The row of names, if there is one, and the rows of trials."""
        used = np.flatnonzero(self.filled.any(axis=1))
        if not used.size:
            raise DataError("There is nothing in it. Give one row per cage, under column names.")
        if no_header:
            rows = self._without_summaries(self._without_text(used, None))
            if not rows.size:
                raise DataError("There are no numbers in it. Give one row per cage.")
            return None, rows
        header = self._header(used) if header_row is None else self._given(header_row, used)
        if used[0] < header:
            self.notes.append(
                f"The column names were taken from row {header + 1}, and what is above was skipped."
            )
        rows = self._without_summaries(self._without_text(used[used > header], header))
        if not rows.size:
            raise DataError(
                f"There are no numbers under the column names in row {header + 1}. Give one row "
                "per cage. If the names are in another row, give `header_row`."
            )
        return header, rows

    def table(
        self, header: int | None, rows: Indices, decimal: str | None, separator: str | None
    ) -> pd.DataFrame:
        grid = self.grid
        if header is None:
            columns = {str(j + 1): int(j) for j in np.flatnonzero(self.filled[rows].any(axis=0))}
            self.notes.append("The columns were named by number, from 1.")
        else:
            columns = self._columns(header, rows, separator)
        codes = {name: grid.codes[rows, j] for name, j in columns.items()}
        written: dict[str, dict[str, int]] = {}  # for each column of numbers, each text's first row
        for name, j in columns.items():
            if self.number[rows, j].sum() >= max(self.word[rows, j].sum(), 1):
                texts = {
                    text: int(rows[first]) + 1
                    for code, first in zip(*np.unique(codes[name], return_index=True), strict=True)
                    if self.numeric[code] and isinstance(text := grid.values[code], str)
                }
                if not _holds_labels(name, list(texts), len(rows)):
                    written[name] = texts
        marks = self._marks(written, decimal, separator)
        cells = {
            name: _column(grid, codes[name], "." if names_labels(name) else marks)
            if name in written
            else _column(grid, codes[name], "")
            for name in codes
        }
        return pd.DataFrame(cells, index=pd.Index(rows + 1, name="row"))

    def _marks(
        self, written: dict[str, dict[str, int]], decimal: str | None, separator: str | None
    ) -> str:
        """Labels have no say, and no column of unknown meaning makes a fraction of a count."""
        written = {name: texts for name, texts in written.items() if not names_labels(name)}
        grouping, whole = set(), 0
        for name, texts in written.items():
            marked = [_THOUSANDS.fullmatch(text) for text in texts if not text.isdecimal()]
            counts = meaning_of(name) in ("offered", "eaten", "survivors")
            if counts and all(marked) and 0 < len(marked) < len(texts):
                grouping |= {found[1] for found in marked if found}
                whole += len(texts) - len(marked)
        places: dict[str, int] = {}
        for name, texts in written.items():
            trusted = not grouping or meaning_of(name) or says(name, "measure")
            for text, row in texts.items():
                if trusted or grouping.isdisjoint(text):
                    places.setdefault(text, row)
        undecided = all(_THOUSANDS.fullmatch(text) for text in places if "," in text)
        if decimal is None and grouping == {separator} == {","} and whole >= 3 and undecided:
            self.notes.append("Commas in counts were read as thousands marks.")
            return "."
        marks = decimal_marks(places, decimal, separator)
        if "," in marks and decimal is None:
            self.notes.append("Commas in numbers were read as decimal marks.")
        return marks

    def _given(self, row: int, used: Indices) -> int:
        if not isinstance(row, int | np.integer) or not 0 < row <= used[-1] or row - 1 not in used:
            raise DataError(
                f"`header_row` is {row!r}, but that is not a row of names with trials below it. "
                "Count rows from 1, as a spreadsheet does."
            )
        return row - 1

    def _header(self, used: Indices) -> int:
        """The row with most of the usual names, or else with most words above the numbers."""
        top = used[:_SAMPLE]
        counts = self.number[top].sum(axis=0)
        numeric = (counts > 0) & (2 * counts >= counts.max())
        if not numeric.any():
            return int(top[self.word[top].sum(axis=1).argmax()])
        trials = self.number[top][:, numeric].sum(axis=1) >= max(min(2, numeric.sum()), 1)
        words = self.word[top][:, numeric].sum(axis=1)
        first = min(np.flatnonzero(trials & (words == 0)), default=len(top))
        for k in np.flatnonzero(words >= 2):
            if self._roles(top[k]) >= 2 and not self.number[top[k]][numeric].any():
                if k > first + 5:  # the header of a second table
                    break
                return int(top[k])
        if self._lists_densities(top) or self._numbers_replicates(top[0]):
            return int(top[0])
        above = [k for k in range(first) if words[k] and not trials[k]]
        if not above:
            raise DataError(
                f"Row {top[0] + 1} holds numbers, with no column names above them. Add a row of "
                "names, such as density and eaten, or give `no_header` and name columns by number."
            )
        return int(top[max(above, key=lambda k: (words[k], self.word[top[k]].sum(), -k))])

    def _roles(self, row: int) -> int:
        found = (role_of(name) or class_of(name) for name in self.grid.row(row) if name)
        return len({role[0] for role in found if role})

    def _numbers_replicates(self, row: int) -> bool:
        """Whether a row reads as density, 1, 2, 3."""
        first, *rest = [*filter(None, self.grid.row(row))]
        numbers = [str(k + 1) for k in range(max(len(rest), 2))]
        return meaning_of(first) == "offered" and rest == numbers

    def _lists_densities(self, top: Indices) -> bool:
        """Whether the first row names its columns by rising densities, with counts below each."""
        columns = np.flatnonzero(self.number[top[0]])
        if len(columns) < 3 or len(top) < 3 or len(columns) > 50:
            return False
        codes = self.grid.codes[top][:, columns]
        values = np.array(
            [[value_of(self.grid.values[code], ".") for code in row] for row in codes]
        )
        rising = (values[0, 1:] > values[0, :-1]).all() and values[0, 0] > 0
        below = values[1:] < values[0]
        return bool(rising and not (values[1:] > values[0]).any() and below[:, -2:].mean() > 0.5)

    def _without_text(self, rows: Indices, header: int | None) -> Indices:
        """Units, comments, subheadings and repeats of the header have no number in them."""
        first = self.grid.codes[rows, self.filled[rows].argmax(axis=1)]
        comment = self.grid.test(lambda cell: str(cell).startswith("# "))[first]
        text = ~self.number[rows].any(axis=1)
        if 2 * comment.sum() < rows.size:  # otherwise the mark begins a label, such as "# 12"
            text |= comment
        names = [] if header is None else [plain(name) for name in self.grid.row(header)]
        for row in rows[text & (self.word[rows].sum(axis=1) > 1)][: _SAMPLE if names else 0]:
            again = [plain(name) for name in self.grid.row(row)]
            moved = any(
                new and new != old and new in names for new, old in zip(again, names, strict=True)
            )
            if moved and len(set(again) & set(names) - {""}) > 1:
                raise DataError(
                    f"Row {row + 1} starts a second table, with its columns in another order. "
                    "Make them one table, or put each in a sheet or file of its own."
                )
        if text.any() and not text.all():
            self._left_out(rows[text], "holding no trial")
        return rows[~text]

    def _without_summaries(self, rows: Indices) -> Indices:
        """Totals and means under the table would be fitted as if they were cages."""
        label = self.grid.test(lambda cell: isinstance(cell, str) and _SUMMARY.fullmatch(cell))
        labelled = label[self.grid.codes[rows]]
        # A column that is full of such words, as of sites "SE" and "SD", labels trials.
        rare = labelled.sum(axis=0) <= max(1, min(6, len(rows) // 4))
        summary = labelled[:, rare].sum(axis=1) > 0
        summary &= np.logical_and.accumulate(summary[::-1])[::-1]
        # Among numbers or empty cells, such words mark summaries wherever they stand.
        average = self.grid.test(lambda cell: isinstance(cell, str) and _AVERAGE.fullmatch(cell))
        averages = average[self.grid.codes[rows]]
        labelled |= averages
        alone = averages.any(axis=0) & (labelled == self.word[rows]).all(axis=0)
        summary |= labelled[:, alone & (labelled.sum(axis=0) <= 0.6 * len(rows))].any(axis=1)
        if not summary.any() and len(rows) > 5:
            summary[-1] = self._sums_up(rows)
        if summary.any():
            self._left_out(rows[summary], "holding totals or averages")
        return rows[~summary]

    def _sums_up(self, rows: Indices) -> bool:
        matches = 0
        for column in np.flatnonzero(self.number[rows[-1]]):
            codes, counts = np.unique(self.grid.codes[rows[:-1], column], return_counts=True)
            if len(codes) <= 10_000:
                values = np.array([value_of(self.grid.values[code], ".") for code in codes])
                known = np.abs(values) < 1e100
                last = value_of(self.grid.values[self.grid.codes[rows[-1], column]], ".")
                several = counts[known & (values > 0)].sum() > 2
                matches += several and last == values[known] @ counts[known]
        return bool(matches >= 2)

    def _left_out(self, rows: Indices, reason: str) -> None:
        first = ", ".join(filter(None, self.grid.row(rows[0])))
        shown = first if len(first) <= 60 else f"{first[:57]}..."
        self.warnings.append(f"Left out {name_rows(list(rows + 1))} for {reason} ({shown!r}).")

    def _columns(self, header: int, rows: Indices, separator: str | None) -> dict[str, int]:
        names = self.grid.row(header)
        filled = self.filled[rows]
        width = int(np.sum(self.grid.codes[header] != ABSENT))
        if separator and width < len(names) and filled[:, width:].any():
            one_more = (self.grid.codes[rows, width] != ABSENT).all()
            beyond = one_more and not filled[:, width + 1 :].any()
            if beyond and names[0] and self._numbers_rows(rows, 0):  # as R's write.table saves
                names = ["", *names[:-1]]
            elif (spilt := self.number[rows, width:].any(axis=1)).any():
                where = name_rows(list(rows[spilt] + 1))
                raise DataError(
                    f"There are more cells than column names in {where}, "
                    "so values may have slipped into the wrong column. Name every column, and "
                    f"put quotation marks around any value that contains {separator!r}."
                )
            else:
                long = list(rows[filled[:, width:].any(axis=1)] + 1)
                self.notes.append(f"There is text past the last named column in {name_rows(long)}.")
        kept = [j for j, name in enumerate(names) if name or filled[:, j].any()]
        if not names[kept[0]] and self._numbers_rows(rows, kept[0]):
            self.notes.append("The unnamed first column was taken for row numbers, and skipped.")
            del kept[0]
        repeats = Counter(name.casefold() for name in names)
        columns: dict[str, int] = {}
        for j in kept:
            name, place = names[j], f"column {letter(j)}"
            while (
                not name or name in columns or (name == names[j] and repeats[name.casefold()] > 1)
            ):
                name = f"{name} ({place})" if name else place
            columns[name] = j
        return columns

    def _numbers_rows(self, rows: Indices, column: int) -> bool:
        """Whether a column numbers the rows: whole numbers, none of them twice."""
        codes = self.grid.codes[rows, column]
        if len(rows) < 2 or np.unique(codes).size < codes.size:
            return False
        return all(as_text(self.grid.values[code]).isdecimal() for code in codes[:_SAMPLE])
