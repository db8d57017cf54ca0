"""Cells that carry their unit, as a run's table holds "15 °C" and "2 mg"."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis._arrays import Floats

_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:[^\W\d]|[°℃%/]).*)")
_PREFIXES = {"k": 1e3, "": 1, "d": 0.1, "c": 1e-2, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6}
_PREFIXES |= {"n": 1e-9}
_SIZES = {
    prefix + base: (base.lower(), size) for base in "gmlL" for prefix, size in _PREFIXES.items()
}
_SIZES |= {"s": ("s", 1), "min": ("s", 60), "h": ("s", 3_600), "week": ("s", 604_800)}
_SIZES |= dict.fromkeys(["d", "day", "days"], ("s", 86_400))
# The size of a degree, and where 0 °C lies.
_DEGREES = dict.fromkeys(["°C", "ºC", "℃", "C", "degC", "celsius"], (1.0, 0.0))
_DEGREES |= {"K": (1.0, 273.15), "°F": (1.8, 32.0), "degF": (1.8, 32.0)}


@dataclass(frozen=True)
class Magnitudes:
    """A column's values in one unit. They are NaN where a cell is empty or of another kind."""

    values: Floats
    unit: str

    def of(self, text: str) -> float:
        """Another quantity in this unit, which a bare number is taken to have."""
        number = pd.to_numeric(text, errors="coerce")
        return _convert(text, self.unit) if pd.isna(number) else float(number)


def magnitudes(column: pd.Series) -> Magnitudes | None:
    """In the unit of the first cell, or °C for temperatures. None unless it holds quantities."""
    if column.dtype.kind != "O":
        return None
    codes, levels = pd.factorize(column)
    found = [_QUANTITY.fullmatch(str(level).strip()[:80]) for level in levels]
    units = [each[2] for each in found if each]
    if 2 * len(units) <= len(found):
        return None
    unit = "°C" if units[0].replace(" ", "") in _DEGREES else units[0]
    values = [_convert(str(level), unit) for level in levels]
    return Magnitudes(np.array([*values, math.nan])[codes], unit)


def _convert(text: str, unit: str) -> float:
    found = _QUANTITY.fullmatch(text.strip()[:80])
    if not found or re.fullmatch(r"[1-9]\d{0,2},\d{3}", found[1]):  # a thousand, or one?
        return math.nan
    number, own = float(found[1].replace(",", ".")), found[2]
    if own == unit:
        return number
    if unit == "°C" and (scale := _DEGREES.get(own.replace(" ", ""))):
        return round((number - scale[1]) / scale[0], 10)
    given, wanted = _size(own), _size(unit)
    if given and wanted and given[0] == wanted[0]:
        return float(f"{number * given[1] / wanted[1]:.12g}")
    return math.nan


def _size(unit: str) -> tuple[list[tuple[str, int]], float] | None:
    """The dimensions and the size of a unit such as mg, cm^2 or m/h."""
    dimensions, size = [], 1.0
    for place, part in enumerate(unit.replace("²", "2").replace("³", "3").split("/")):
        found = re.fullmatch(r"\s*([^\W\d]+)\^?([23]?)\s*", part)
        if not found or found[1] not in _SIZES:
            return None
        power = int(found[2] or 1) * (-1 if place else 1)
        dimensions.append((_SIZES[found[1]][0], power))
        size *= _SIZES[found[1]][1] ** power
    return dimensions, size
