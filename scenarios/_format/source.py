"""Reading a scenario's text, and pointing back into it with what was found wrong."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from abm.internal import SpecError

from .._errors import ScenarioError

Place = tuple[str | int, ...]

MAX_BYTES = 1_000_000
MAX_DEPTH = 12
MAX_VALUES = 1_000_000

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_KEY = rf"{_PART}(?:[ \t]*+\.[ \t]*+{_PART})*+"
_LINE = re.compile(rf"\s*(?:(?P<open>\[\[?)\s*(?P<table>{_KEY})\s*\]|(?P<key>{_KEY})\s*=)")
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_PART}[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}", re.M)

_CAUSES = {
    "missing": "is missing, and has no default",
    "greater_than": "must be above {gt:g}, not {given}",
    "greater_than_equal": "must be {ge:,} or more, not {given}",
    "less_than": "must be under {lt:,}, not {given}",
    "less_than_equal": "must be {le:,} or less, not {given}",
    "int_type": "must be a whole number, with no quotes, not {given}",
    "float_type": "must be a plain number, with no quotes or unit, not {given}",
    "finite_number": "must be a finite number, not {given}",
    "bool_type": "must be true or false, with no quotes, not {given}",
    "string_type": "must be text in quotes, not {given}",
    "literal_error": "must be {expected}, not {given}",
    "tuple_type": "must be a list in square brackets, not {given}",
    "list_type": "must be a list, not {given}",
    "dict_type": "must be a table, not {given}",
}


@dataclass(frozen=True)
class Source:
    """Where a scenario came from."""

    name: str
    text: str = ""

    def error(self, place: Place, cause: str) -> ScenarioError:
        line = self._line(place)
        where = [f"{self.name}, line {line}" if line else self.name, dotted(place)]
        cause = cause if cause.endswith((".", "?")) else f"{cause}."
        return ScenarioError(cause, place=": ".join(filter(None, where)))

    def _line(self, place: Place) -> int | None:
        """The first of the lines that set the longest part of `place`."""
        best, found = 0, None
        for number, path in self._paths():
            shared = min(len(path), len(place))
            if path[:shared] == place[:shared] and shared > best:
                best, found = shared, number
        return found

    def _paths(self) -> Iterator[tuple[int, Place]]:
        table: Place = ()
        treatments = 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if match := _LINE.match(line):
                parts = tuple(re.sub("[\"']", "", match["table"] or match["key"]).split("."))
                parts = tuple(part.strip() for part in parts)
                if match["open"] == "[[":
                    table, treatments = (*parts, treatments), treatments + 1
                elif match["open"]:
                    table = parts
                yield number, table if match["open"] else table + parts


def dotted(place: Place) -> str:
    """Positions in a list are counted from 1, as in R."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part[:60]}" for part in place)
    return "".join(parts).removeprefix(".")


def read(path: Path, name: str) -> tuple[dict[str, Any], Source]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{name} cannot be read: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise ScenarioError(f"{name} is larger than a scenario's limit of {MAX_BYTES:,} bytes.")
    text = re.sub(r"\r+\n?", "\n", _decode(data, name)).rstrip("\x1a")
    return parse(text, name), Source(name, text)


def parse(text: str, name: str) -> dict[str, Any]:
    too_deep = ScenarioError(f"{name} is nested deeper than the limit of {MAX_DEPTH} levels.")
    if _LONG_KEY.search(
        re.sub(r"(?m)^[ \t]*#.*", "", text)
    ):  # tomllib takes quadratic time on these
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise _syntax_error(str(error), text, name) from None


def plain_copy(document: Mapping[str, Any], source: Source) -> dict[str, Any]:
    """A copy in TOML's own types, within the limits. A script may have passed NumPy's."""
    left = MAX_VALUES

    def copy(value: Any, place: Place) -> Any:
        nonlocal left
        left -= 1
        if len(place) > MAX_DEPTH:
            raise source.error(place[:2], f"is nested deeper than the limit of {MAX_DEPTH} levels")
        if left < 0:
            raise source.error(place[:1], f"holds more than the limit of {MAX_VALUES:,} values")
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            given = ((str(key), item) for key, item in value.items() if item is not None)
            return {key: copy(item, (*place, key)) for key, item in given}
        if isinstance(value, list | tuple | range):
            return [copy(item, (*place, k)) for k, item in enumerate(value)]
        if isinstance(value, int) and not -(2**63) <= value < 2**63:
            raise source.error(place, "is too large a number")
        if not isinstance(value, str | int | float):
            raise source.error(place, f"must be text or a number, not a {type(value).__name__}")
        return value

    return copy(document, ())


def _decode(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ScenarioError(
            f"{name}, line {line}: this is not {encoding.upper()} text, and a wrong guess at its "
            "encoding could change a name or a unit. Save it again as UTF-8: in Notepad, choose "
            "File, Save as, Encoding."
        ) from None


def _syntax_error(message: str, text: str, name: str) -> ScenarioError:
    at = re.search(r" \(at line (\d+), column \d+\)", message)
    if not at:
        return ScenarioError(f"{name}: this is not valid TOML: {message}.")
    line = text.split("\n")[int(at[1]) - 1].strip()[:120]
    hint = ""
    if re.search("[“”‘’„]", line):
        hint = ' Use straight quotes ("), not the curly ones of a word processor.'
    elif re.search(r"[\xa0\u200b\u202f\u3000]", text.split("\n")[int(at[1]) - 1]):
        hint = " The line holds a special space, as pasted from a page. Type it again."
    elif re.search(r"=\s*-?\d+,\d", line):
        hint = " Write decimals with a point."
    elif re.search(r"=\s*\[?[\d.]+\s*[^\W\d]", line):
        hint = ' A value with a unit goes in quotes, as "15 min".'
    elif re.search(r"=\s*(True|False|TRUE|FALSE)", line):
        hint = " Write true and false in lower case."
    elif re.search("overwrite|twice", message):
        hint = " This was already given above."
    cause = message[: at.start()]
    return ScenarioError(f"{name}, line {at[1]}: this is not valid TOML: {cause}.{hint}\n  {line}")


def first_fault(error: ValidationError, document: dict[str, Any]) -> tuple[Place, str]:
    """The place and cause of one fault."""
    fault = error.errors(include_url=False)[0]
    context = dict(fault.get("ctx", {}))
    place, given = _as_written(fault["loc"], document)
    if isinstance(inner := context.get("error"), SpecError):
        return (*place, *inner.place), str(inner)
    if fault["type"] == "missing":
        place = fault["loc"]
    if fault["type"] == "greater_than_equal" and context["ge"] == 0:
        return place, f"cannot be negative, but is {shown(given)}"
    context = {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in context.items()
    }
    cause = _CAUSES.get(fault["type"])
    return place, cause.format(**context, given=shown(given)) if cause else fault["msg"]


def shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _as_written(place: Place, value: Any) -> tuple[Place, Any]:
    """The part of `place` that the user wrote, and what stands there."""
    for depth, key in enumerate(place):
        in_table = isinstance(value, dict) and key in value
        if not (in_table or (isinstance(value, list) and isinstance(key, int))):
            return place[:depth], value
        value = value[key]
    return place, value
