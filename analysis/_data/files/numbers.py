"""Numbers as they are written around the world."""

import math
import re
from collections.abc import Mapping

from analysis._data.files.choices import ChoiceError
from analysis._data.files.grid import Cell
from analysis._errors import DataError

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
        raise ChoiceError(
            f"Row {places[text]:,} has {text}, which is {value_of(text, '.'):g} if the decimal "
            f"mark is a point, and {value_of(text, ','):g} if it is a comma.",
            "decimal",
            ["point", "comma"],
        )
    return "".join(sorted(proven)) or "."
