"""From text to cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from analysis._data.files.grid import Grid
from analysis._data.files.numbers import is_number
from analysis._errors import DataError

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_LENGTH = 300, 200_000


def split(text: str, separator: str | None) -> tuple[Grid, str]:
    """The cells, and the separator that was used."""
    if re.match(r"\s*(<[!?a-zA-Z]|\{\\rtf|%PDF|\[?\s*\{\s*\")", text[:200]):
        raise DataError(
            "This is a web page, a document or JSON, and not a plain table. Open it in a "
            "spreadsheet, and save the table as CSV or as an Excel workbook."
        )
    if declared := _DECLARED.match(text):  # Excel obeys this line, and does not count it as a row
        text, separator = text[declared.end() :], separator or declared[1]
    separator = _NAMED.get(separator.lower(), separator) if separator else _detect(text)
    if len(separator) != 1 or separator in '"\r\n':
        raise DataError(f"`separator` must be one character, tab or space, not {separator!r}.")
    return Grid.of(_checked_rows(text, separator)), separator


def _lines(text: str, separator: str) -> Iterator[str]:
    lines = io.StringIO(text, newline=None)
    return (f"{line.strip()}\n" for line in lines) if separator == " " else lines


def _detect(text: str) -> str:
    """The separator that sets most numbers free. A comma comes last, as it may be in a number."""
    sample = text[:_SAMPLE_LENGTH]

    def numbers(separator: str) -> int:
        reader = csv.reader(_lines(sample, separator), delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for row in itertools.islice(reader, _SAMPLE_ROWS) if len(row) > 1]
        except csv.Error:
            return 0
        return sum(is_number(cell.strip()) for row in rows for cell in row)

    found = {separator: numbers(separator) for separator in "\t;|,"}
    best = max(found, key=found.__getitem__)
    lines = sum(map(bool, map(str.strip, sample.splitlines()[:_SAMPLE_ROWS])))
    return " " if found[best] < lines / 2 < numbers(" ") else best


def _checked_rows(text: str, separator: str) -> Iterator[list[str]]:
    """A quotation mark that is never closed would swallow the rows below it without a trace."""
    lines = itertools.chain(_lines(text, separator), ["\n"])  # an open quote takes this line too
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = line = 0
    row: list[str] = []
    try:
        for number, row in enumerate(reader, 1):
            if reader.line_num > line + 1 and _holds_rows(row, separator):
                raise _open_quote(number)
            line = reader.line_num
            yield row
    except csv.Error:
        raise _open_quote(number + 1) from None
    if row:
        raise _open_quote(number)


def _holds_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines has one that reads as a trial."""
    inner = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    return separator != " " and any(
        len(cells) >= len(row) and sum(is_number(cell.strip()) for cell in cells) > 1
        for cells in inner
    )


def _open_quote(row: int) -> DataError:
    return DataError(
        f'Row {row:,} has a quotation mark (") that is not closed, so the rows below it cannot be '
        "told apart. Close or remove it."
    )
