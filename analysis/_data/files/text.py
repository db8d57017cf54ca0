"""From the bytes of a text file to its cells: the encoding, and then the separator."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

from analysis._data.files.grid import Grid, is_number
from analysis._errors import DataError

_BYTE_ORDER_MARKS = (  # the mark of UTF-32 begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 65_536

_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?:\r\n|\r|\n)', re.IGNORECASE)
_SAMPLE_ROWS, _SAMPLE_LENGTH = 300, 200_000


def decode(data: bytes, encoding: str | None, warnings: list[str]) -> str:
    """A code page cannot be told for certain, but it changes only labels, so it gets a warning."""
    known = encoding or _marked(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        if known:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"Line {line:,} is not valid {known} text. Give the right `encoding`, or save the "
                "file again as CSV UTF-8."
            ) from None
        text = _guess_encoding(data, warnings)
    except (LookupError, ValueError):
        raise DataError(
            f"There is no `encoding` {encoding!r}. Try utf-8, utf-16, cp1252 or mac-roman."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:  # some databases pad their labels with it
        text = re.sub(r'(?<=[^\x00-\x1f\d,;|])\x00{1,255}(?=[,;|\t"\r\n])', "", text)
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise DataError(
            f"This is neither text nor a workbook, or it is damaged: line {line:,} has a zero "
            "byte. Save the table again as CSV or as an Excel workbook."
        )
    return text


def _marked(data: bytes) -> str | None:
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    start = data[:_SAMPLE_BYTES]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_encoding(data: bytes, warnings: list[str]) -> str:
    text = data.decode("utf-8", errors="replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 4 * stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        warnings.append(f"The file is UTF-8, but line {line:,} has a character that is not.")
        return text
    page = _code_page(data)
    text = data.decode(page, errors="replace")
    if word := re.search(r"\w*[^\x00-\x7f]\w*", _near_first_accent(text)):
        warnings.append(
            f"The file is not UTF-8, and was read as {page}, which gives {word[0]!r}. If that is "
            "misspelt, give `encoding`, such as cp1250 or mac-roman. Numbers are unaffected."
        )
    return text


def _code_page(data: bytes) -> str:
    if re.search(rb"[\x80-\xff]{4}", data):  # whole words, and not an accent here and there
        from charset_normalizer import from_bytes

        if best := from_bytes(data, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "mac-roman" if b"\n" not in data else "cp1252"


def _near_first_accent(text: str) -> str:
    found = re.search(r"[^\x00-\x7f]", text)
    return text[max(found.start() - 20, 0) : found.end() + 20] if found else ""


def split(text: str, separator: str | None) -> tuple[Grid, str]:
    """The cells, and the separator that was used."""
    if re.match(r"\s*(<[!?a-zA-Z]|\{\\rtf|%PDF|\[?\s*\{\s*\")", text[:200]):
        raise DataError(
            "This is a web page, a document or JSON, and not a plain table. Open it in a "
            "spreadsheet, and save the table as CSV or as an Excel workbook."
        )
    if declared := _DECLARED.match(text):  # Excel obeys this line, and does not count it as a row
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _guess_separator(text)
    separator = _NAMED_SEPARATORS.get(separator.lower(), separator)
    if len(separator) != 1 or separator in '"\r\n':
        raise DataError(f"`separator` must be one character, tab or space, not {separator!r}.")
    return Grid.of(_checked_rows(text, separator)), separator


def _lines(text: str, separator: str) -> Iterator[str]:
    lines = io.StringIO(text, newline=None)
    return (f"{line.strip()}\n" for line in lines) if separator == " " else lines


def _guess_separator(text: str) -> str:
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
