"""The cells of a sheet, and the numbers in them as they are written around the world.

Each distinct value is held once, so that it is interpreted once.
"""

import itertools
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis._arrays import Flags
from analysis._errors import DataError

MOST_BYTES, MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 500_000_000, 5_000_000, 2_000, 100_000_000

Cell = str | float
Codes = NDArray[np.int32]
ABSENT = 0  # the code past the end of a short row, where an empty cell has a code of its own

_CHUNK = 5_000
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u200b\u200e\u200f\u2060\ufeff]")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as typed in East Asia
# What keeps a spreadsheet from taking text for a formula or a number: '=1, '12 or ="12".
_GUARD = re.compile(r"""'(?='*\s*[=+\-@]|[\d.,]+$)(.*)|="(.*)"$""")


@dataclass(frozen=True)
class Grid:
    """`values[codes[i, j]]` is the cell in row i + 1 and column j + 1."""

    codes: Codes
    values: list[Cell]

    @classmethod
    def of(cls, rows: Iterable[Sequence[Any]]) -> "Grid":
        known: dict[Any, int] = defaultdict(itertools.count().__next__)
        known[None]
        chunks, n_rows, width = [], 0, 0
        source = iter(rows)
        while chunk := [_trimmed(row) for row in itertools.islice(source, _CHUNK)]:
            lengths = np.array([len(row) for row in chunk])
            n_rows, width = n_rows + len(chunk), max(width, int(lengths.max()))
            check_size(n_rows, width)
            codes = np.zeros((len(chunk), width), np.int32)
            cells = map(known.__getitem__, itertools.chain.from_iterable(chunk))
            codes[np.arange(width) < lengths[:, None]] = np.fromiter(cells, np.int32)
            chunks.append(codes)
        padded = [np.pad(codes, ((0, 0), (0, width - codes.shape[1]))) for codes in chunks]
        whole = np.concatenate(padded) if padded else np.zeros((0, 0), np.int32)
        return cls(whole, [_clean(value) for value in known])

    def test(self, holds: Callable[[Cell], object]) -> Flags:
        """For each value, whether it passes. Index the result with codes."""
        return np.array([bool(holds(value)) for value in self.values])

    def row(self, i: int) -> list[str]:
        return [as_text(self.values[code]) for code in self.codes[i]]


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise DataError(
            f"The table is too large. The limits are {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns "
            f"and {MOST_CELLS:,} cells. Split it, or delete what is not needed."
        )


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def letter(column: int) -> str:
    """A spreadsheet's name for a column that is counted from 0."""
    more, last = divmod(column, 26)
    return (letter(more - 1) if more else "") + chr(ord("A") + last)


def _trimmed(row: Sequence[Any]) -> Sequence[Any]:
    """A format applied to whole rows makes Excel save thousands of empty cells after each."""
    if len(row) <= MOST_COLUMNS:
        return row
    return row[: max((j + 1 for j, cell in enumerate(row) if cell != ""), default=0)]


def _clean(value: Any) -> Cell:
    if not isinstance(value, str):
        return "" if value is None else float(value)
    if not value.isascii():  # macOS may store an accent apart from its letter
        value = unicodedata.normalize("NFC", value).translate(_FULL_WIDTH)
    text = " ".join(_INVISIBLE.sub("", value).split())
    guarded = _GUARD.match(text)
    return (guarded[1] or guarded[2] or "") if guarded else text


# Among labels a dash or "nd" may be a treatment, so those are missing only among numbers.
NO_LABEL = frozenset(["", "na", "n/a", "#n/a", "nan", "<na>", "null"])
_NO_NUMBER = NO_LABEL | {
    *("-", "--", "–", "—", ".", "?", "n.a.", "n.a", "nd", "n.d.", "missing", "\\n", "#na", "#nv"),
    *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
}
_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}
_LONGEST = 40


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    ".": str.maketrans("−", "-", ", '’"),
    ",": str.maketrans("−,", "-.", ". '’"),
}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _NO_NUMBER


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or (
        len(cell) <= _LONGEST and any(pattern.fullmatch(cell) for pattern in _WRITTEN.values())
    )


def value_of(cell: Cell, decimal: str) -> float:
    """NaN if it is not a number with this decimal mark."""
    if not isinstance(cell, str):
        return cell
    if len(cell) > _LONGEST or not _WRITTEN[decimal].fullmatch(cell):
        return math.nan
    return float(cell.translate(_PLAIN[decimal]))


def decimal_marks(places: Mapping[str, int], given: str | None, separator: str | None) -> str:
    """The decimal marks to try on each number. `places` gives the row of each number's text.

    1,234 and 1.234 can each be read in two ways. Other numbers in the file may settle which.
    """
    if given is not None:
        if given.lower() not in _MARKS:
            raise DataError(f"`decimal` must be point or comma, not {given!r}.")
        return _MARKS[given.lower()]
    proven, doubtful = set(), []
    for text in places:
        if "." in text or "," in text:
            fitting = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text)]
            if len(fitting) == 1:
                proven.add(fitting[0])
            else:
                doubtful.append(text)
    if not proven and separator == ",":
        doubtful = [text for text in doubtful if "," in text]
    if doubtful and len(proven) != 1:
        text = min(doubtful, key=places.__getitem__)
        raise DataError(
            f"Row {places[text]:,} has {text}, which is {value_of(text, '.'):g} if the decimal "
            f"mark is a point, and {value_of(text, ','):g} if it is a comma.",
            option="decimal",
            choices=["point", "comma"],
        )
    return "".join(sorted(proven)) or "."
