"""The size of each trial's arena, as an area in m² or a volume in litres."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.arena import (
    LARGEST,
    METRES,
    SMALLEST,
    UNITS,
    kind_of,
    unit_size,
    usual_spelling,
    with_article,
)
from analysis._data.tables.columns import one_column, read_numbers, refuse
from analysis._data.tables.names import plain
from analysis._data.tables.quantities import magnitudes
from analysis._data.tables.vocabulary import says, words_of
from analysis._display.words import listed
from analysis._errors import DataError, suggest

_EXAMPLES = {"area": "900 cm²", "volume": "2 L"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)")
_THOUSAND = re.compile(r"[1-9]\d{0,2},\d{3}")  # or one, and three decimals?
_KINDS = {
    "area": re.compile("area|fla?e?che|superficie"),
    "volume": re.compile("vol|volume[n]?|lit(?:re|er)s?"),
}
_LENGTHS = re.compile("size|diameter|diam|radius|length|width|side|depth")
_LENGTH = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+) *([^\W\d]+)")
_RUN_KEYS = ("arena.area", "arena.volume", "arena.diameter", "arena.size", "arena.depth")
_PER = re.compile(r"\b(?:per|pro|par|por)\b|/|[-−⁻][123¹²³]")
_OF_BODIES = re.compile("body|prey|hosts?|cells?|eggs?|gut|bio|wing|shell|study|site|refuge")


class Sizes(NamedTuple):
    """What `area` or `volume` says of each row of a table. An empty cell gives NaN."""

    kind: str
    values: Floats
    column: str | None  # None if one size was given for all
    written: str = ""  # the user's unit

    def texts(self) -> list[str | None]:
        """As a scenario writes them, in the user's unit if that is a usual one."""
        unit = usual_spelling(self.written, UNITS[self.kind])
        numbers = self.values / unit_size(unit, self.kind)
        return [None if math.isnan(number) else f"{number:.12g} {unit}" for number in numbers]


def read_sizes(table: pd.DataFrame, area: Any, volume: Any) -> Sizes | None:
    """Each is a quantity, a column that shows its unit, or a column and then a unit."""
    if area is not None and volume is not None:
        raise DataError("Give `area` or `volume`, and not both: whichever the predators search.")
    if area is None and volume is None:
        return None
    kind, given = ("area", str(area)) if volume is None else ("volume", str(volume))
    name, unit = _column(table, given), None
    if name is None and (quantity := _QUANTITY.fullmatch(given)):
        return Sizes(kind, np.full(len(table), parse_size(given, kind)), None, quantity[2].strip())
    if name is None:
        head, _, unit = given.strip().rpartition(" ")
        if (name := _column(table, head)) is None:
            raise DataError(
                f"There is no column {given!r} for `{kind}`. {suggest(given, table.columns)} Or "
                f"give one size, as `{kind}={_EXAMPLES[kind]!r}`."
            )
    return _in_column(table, name, kind, unit)


def parse_size(text: str, kind: str) -> float:
    """One quantity, in the kind's own unit."""
    found = _QUANTITY.fullmatch(text[:80])
    if not found or not found[2]:
        raise DataError(f"`{kind}` needs its unit, as {_EXAMPLES[kind]!r}, not {text!r}.")
    if _THOUSAND.fullmatch(found[1]):
        raise DataError(
            f"`{kind}`: the number in {text!r} is ambiguous. Write decimals with a point, and "
            "thousands with no separator."
        )
    size = _rounded(float(found[1].replace(",", ".")) * unit_size(found[2], kind))
    if not SMALLEST <= size <= LARGEST:
        raise DataError(
            f"`{kind}` must lie between {SMALLEST:g} and {LARGEST:g} {UNITS[kind]}, not {text!r}."
        )
    return size


def _column(table: pd.DataFrame, given: str) -> str | None:
    exact = [name for name in table.columns if str(name) == given]
    alike = [name for name in table.columns if plain(given) and plain(name) == plain(given)]
    found = exact or ([] if _QUANTITY.fullmatch(given) else alike)
    return found[0] if exact or len(found) == 1 else None


def _in_column(table: pd.DataFrame, name: str, kind: str, unit: str | None) -> Sizes:
    column = one_column(table, name, f"`{kind}`")
    if own := magnitudes(column):
        codes, cells = pd.factorize(column)
        values = np.array([*(_size_or_nan(str(cell), kind) for cell in cells), np.nan])[codes]
        fix = f"Write each like {_EXAMPLES[kind]!r}."
        refuse(
            table,
            name,
            np.isnan(values) & (codes >= 0),
            f"is not {with_article(kind)} with its unit",
            fix,
        )
        return Sizes(kind, values, name, own.unit)
    if not (unit := unit or _unit_in(name)):
        example = f"{name} {_EXAMPLES[kind].split()[1]}"
        raise DataError(
            f"Column {name!r} does not show its unit. Put the unit in its name, or give it after "
            f"the name, as `{kind}={example!r}`."
        )
    codes, numbers = pd.factorize(read_numbers(table, name, f"`{kind}`") * unit_size(unit, kind))
    values = np.array([*map(_rounded, numbers), np.nan])[codes]
    outside = (values < SMALLEST) | (values > LARGEST)
    refuse(table, name, outside, f"is not a possible {kind}", "Correct or empty those cells.")
    return Sizes(kind, values, name, unit)


def _rounded(size: float) -> float:
    """So that 2 L and 2000 mL are one size."""
    return float(f"{size:.12g}")


def _size_or_nan(text: str, kind: str) -> float:
    try:
        return parse_size(text, kind)
    except DataError:
        return math.nan


def _unit_in(name: object) -> str | None:
    """The unit that ends a name such as "Area (cm²)", `vol_ml` or `VolumeL`."""
    words = words_of(str(name))
    ends = ("".join(words[-count:]) for count in (3, 2, 1))
    return next((end for end in ends if kind_of(end)), None)


def size_advice(table: pd.DataFrame, name: str) -> str | None:
    """If a column looks like the size of the arena, how to have it used."""
    if _PER.search(" ".join(str(name).casefold().split("_"))) or table[name].ndim > 1:
        return None
    words, cells = words_of(str(name)), magnitudes(table[name])
    if says(name, "predator", "statistic", "share", "eaten", "offered", "count") or any(
        map(_OF_BODIES.fullmatch, words)
    ):
        return None
    if not cells and pd.to_numeric(table[name], errors="coerce").isna().all():
        return None
    unit = cells.unit if cells else _unit_in(name)
    named = next((k for k, usual in _KINDS.items() if any(map(usual.fullmatch, words))), None)
    of_cage = says(name, "cage") or {"water", "size", "floor"} & set(words)
    if kind := (kind_of(unit) if unit and (named or of_cage or cells) else named):
        if unit and kind_of(unit):
            return f"give `{kind}={name!r}`"
        return f"give it with its unit, as `{kind}={f'{name} {_EXAMPLES[kind].split()[1]}'!r}`"
    if says(name, "cage") and any(map(_LENGTHS.fullmatch, words)):
        return "add a column of areas or volumes, and name it with `area` or `volume`"
    return None


def sizes_of_run(table: pd.DataFrame) -> tuple[str, Floats, str] | None:
    """From the keys of the arena that a run varied: the kind, the sizes, and a note of that."""

    def lengths(name: str) -> Floats:
        """In metres, shaped (row, length)."""
        codes, cells = pd.factorize(table[name].astype(str))
        found = [
            [float(number) * METRES.get(unit, math.nan) for number, unit in _LENGTH.findall(cell)]
            for cell in cells
        ]
        return np.array(found)[codes] if len({*map(len, found)}) == 1 and found[0] else unknown

    unknown, floor = np.full((len(table), 1), np.nan), ""
    keys = [key for key in _RUN_KEYS if key in table.columns and table[key].ndim == 1]
    if keys[:1] in (["arena.area"], ["arena.volume"]):
        kind = keys[0].removeprefix("arena.")
        values = np.array([_size_or_nan(str(cell), kind) for cell in table[keys[0]]])
    elif keys[:1] == ["arena.diameter"]:
        kind, values = "area", math.pi / 4 * lengths(keys[0])[:, 0] ** 2
    elif keys == ["arena.size"]:
        sides = lengths(keys[0])
        kind, values = ("volume" if sides.shape[1] == 3 else "area"), sides.prod(axis=1)
        values = values * (1e3 if kind == "volume" else 1)
    else:
        return None
    if kind == "area" and "arena.depth" in keys:
        kind, values = "volume", 1e3 * values * lengths("arena.depth")[:, 0]
    elif kind == "area" and keys != ["arena.size"]:
        floor = " If the arenas had a depth, that is the area of the floor."
    if not (values > 0).all() or np.ptp(values) == 0:
        return None
    return kind, values, f"Each arena's {kind} was taken from {listed(map(repr, keys))}.{floor}"
