"""The names of a track's columns, and the layouts that trackers export."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis._data.files.grid import Grid, is_number
from analysis._data.tables.columns import read_numbers
from analysis._display.words import counted, listed
from analysis._errors import DataError, suggest


def _spelt(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


METRES = _spelt(
    {
        "m metre metres meter meters": 1.0,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "um μm micron microns micrometre micrometres micrometer micrometers": 1e-6,
    }
)
HOURS = _spelt(
    {
        "ms msec millisecond milliseconds": 1 / 3_600_000,
        "s sec secs second seconds": 1 / 3600,
        "min mins minute minutes": 1 / 60,
        "h hr hrs hour hours": 1.0,
    }
)
FRAMES = ("frame", "frames")
_UNITS = {*METRES, *HOURS, *FRAMES, "px", "pixel", "pixels"}
_FILLERS = {"pos", "position", "center", "centre", "centroid", "coord", "coordinate", "in"}
_CENTRAL = re.compile(r"(body|mid)?[\W_]*(cent(er|re|roid)|body|thorax|middle)", re.IGNORECASE)
_SEARCHED = 100  # rows, for the header
LIKELIHOOD = 0.6


class Name(NamedTuple):
    """`X position (mm)` is the word "x" and the unit "mm"."""

    words: tuple[str, ...]
    unit: str


def parse(name: object) -> Name:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)[:200])
    words = re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", text).casefold())
    words = [word for word in words if word not in _FILLERS]
    unit = ""
    if words and words[-1] in _UNITS and (len(words) > 1 or len(words[0]) > 1):
        unit = words.pop()
        if len(words) > 1 and (sizes := METRES | HOURS).get(words[-1], 0) == sizes.get(unit):
            words.pop()  # said twice, in a name and in the row beneath it
    return Name(tuple(words), unit)


def with_one_header(grid: Grid, header_row: int | None) -> tuple[Grid, int | None, bool]:
    """The grid with its rows of names and units made one, that row, and if it is DeepLabCut's."""
    top = [grid.row(k) for k in range(min(len(grid.codes), _SEARCHED))]
    firsts = [row[0].casefold() if row else "" for row in top]
    if "coords" in firsts and "bodyparts" in firsts:
        last, parts = firsts.index("coords"), top[firsts.index("bodyparts")]
        who = top[firsts.index("individuals")] if "individuals" in firsts else ["1"] * len(parts)
        names = ["\t".join(each) for each in zip(who, parts, top[last], strict=True)]
        names = [name if axis else "" for name, axis in zip(names, top[last], strict=True)]
        return _headed(grid, 0, last, ["frame", *names[1:]]), 1, True
    found = [k for k, row in enumerate(top) if _names_axes(row)][:1]
    if header_row is not None:
        found = [header_row - 1] if 0 < header_row <= len(top) else []
    if not found:
        return grid, header_row, False
    first = last = found[0]
    names = top[first]
    for row in top[first + 1 : first + 4]:  # TrackMate has two more rows of names, then units
        units = [parse(f"x {cell}") for cell in row]
        has_units = any(each.unit and each.words == ("x",) for each in units)
        if any(map(is_number, row)) or not (has_units or _names_axes(row)):
            break
        last += 1
        names = (
            [
                f"{name} ({each.unit})" if each.unit and each.words == ("x",) and name else name
                for name, each in zip(names, units, strict=True)
            ]
            if not _names_axes(row)
            else names
        )
    return _headed(grid, first, last, names), first + 1, False


def _names_axes(row: list[str]) -> bool:
    words = [parse(cell).words for cell in row]
    return all(any(axis in each and len(each) < 4 for each in words) for axis in "xy")


def _headed(grid: Grid, first: int, last: int, names: list[str]) -> Grid:
    if first == last:
        return grid
    codes = grid.codes.copy()
    codes[first] = len(grid.values) + 1 + np.arange(len(names))
    codes[first + 1 : last + 1] = len(grid.values)
    return Grid(codes, [*grid.values, "", *names])


def from_poses(
    table: pd.DataFrame, body_part: str | None, likelihood: float, notes: list[str]
) -> pd.DataFrame:
    """DeepLabCut's columns for each animal and body part, as a row for each animal and frame."""
    animals: dict[str, dict[str, dict[str, str]]] = {}
    for name in table.columns:
        if name.count("\t") == 2:
            who, part, axis = name.split("\t")
            animals.setdefault(who, {}).setdefault(part, {})[axis.casefold()] = name
    if len(animals) > 1:
        animals.pop("single", None)  # landmarks of the scene
    parts = list(dict.fromkeys(part for each in animals.values() for part in each))
    if body_part is not None and body_part not in parts:
        raise DataError(f"There is no body part {body_part!r}. {suggest(body_part, parts)}")
    chosen = [body_part] if body_part else [p for p in parts if _CENTRAL.fullmatch(p)][:1] or parts
    stacked, doubted = [], 0
    for who, columns in animals.items():
        if not all({"x", "y"} <= columns.get(part, {}).keys() for part in chosen):
            raise DataError(f"Animal {who!r} lacks x or y for {listed(map(repr, chosen), 'or')}.")
        axes = [axis for axis in "xyz" if all(axis in columns[part] for part in chosen)]
        each = pd.DataFrame({"id": who, "frame": table["frame"]})
        for axis in axes:
            values = [read_numbers(table, columns[part][axis], axis) for part in chosen]
            each[axis] = np.mean(values, axis=0)
        scores = [columns[part]["likelihood"] for part in chosen if "likelihood" in columns[part]]
        if scores:
            low = np.min([read_numbers(table, s, "likelihood") for s in scores], 0) < likelihood
            each.loc[low, axes] = np.nan
            doubted += int(low.sum())
        stacked.append(each)
    if not stacked:
        raise DataError("This has DeepLabCut's rows of names, but no body part under them.")
    point = listed(map(repr, chosen))
    point = point if len(chosen) == 1 else f"the mean of {point} (choose one with `body_part`)"
    notes.append(
        f"Read as DeepLabCut's layout, following {point}. {counted(doubted, 'position')} with a "
        f"likelihood under {likelihood:g} counted as lost."
    )
    return pd.concat(stacked)


def from_wide(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Columns x1, y1, x2, y2 as a row for each animal and frame. Any other table is unchanged."""
    animals: dict[str, dict[str, str]] = {}
    for name in table.columns:
        words, unit = parse(name)
        if words == ("x",):
            return table
        axes = [word for word in words if word in ("x", "y", "z")]
        if len(axes) == 1 and any(word.isdecimal() for word in words):
            who = " ".join(word for word in words if word != axes[0])
            animals.setdefault(who, {})[name] = f"{axes[0]} {unit}".strip()
    if not animals or len({frozenset(each.values()) for each in animals.values()}) > 1:
        return table
    rest = table.drop(columns=[name for each in animals.values() for name in each])
    if any(parse(name).words[-1:] == ("id",) for name in rest.columns):
        return table  # the numbers are then of points on one animal
    notes.append(f"Numbered columns of x and y were read as {counted(len(animals), 'animal')}.")
    return pd.concat(
        pd.concat([rest, table[list(columns)].rename(columns=columns)], axis=1).assign(id=who)
        for who, columns in animals.items()
    )
