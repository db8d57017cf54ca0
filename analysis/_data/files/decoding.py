"""From bytes to text."""

import codecs
import re

from analysis._errors import DataError

_MARKS = (  # the mark of UTF-32 begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE = 65_536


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
        text = _guess(data, warnings)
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
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:_SAMPLE]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(data: bytes, warnings: list[str]) -> str:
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
