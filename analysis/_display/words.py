"""Numbers with no more digits than they deserve, and counts, lists and labels, as text."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

# For each of the engine's units, handier ones: name, size, and the least value that takes it.
_UNITS: dict[str, list[tuple[str, float, float]]] = {
    "m": [("m", 1, 1), ("cm", 1e-2, 1e-2), ("mm", 1e-3, 1e-4), ("µm", 1e-6, 0)],
    "h": [("d", 24, 48), ("h", 1, 1), ("min", 1 / 60, 1 / 60), ("s", 1 / 3600, 0)],
    "g": [("kg", 1e3, 1e3), ("g", 1, 1), ("mg", 1e-3, 1e-4), ("µg", 1e-6, 0)],
    "m/h": [("m/s", 3600, 3600), ("cm/s", 36, 36), ("m/h", 1, 0.1), ("cm/h", 1e-2, 0)],
    "1/h": [("per h", 1, 0.1), ("per d", 1 / 24, 0)],
    "g/h": [("g/h", 1, 0.1), ("g/d", 1 / 24, 1 / 240), ("mg/d", 1e-3 / 24, 0)],
    "m^2": [("m²", 1, 0.1), ("cm²", 1e-4, 1e-5), ("mm²", 1e-6, 0)],
    "degC": [("°C", 1, -math.inf)],
    "m^3": [("m³", 1, 1), ("L", 1e-3, 1e-3), ("mL", 1e-6, 1e-6), ("µL", 1e-9, 0)],
}


class Written(float):
    """A quantity in the engine's unit that remembers the user's own. Arithmetic forgets it."""

    __slots__ = ("size", "unit", "zero")
    unit: str
    size: float  # of that unit, in the engine's
    zero: float  # where its scale starts, as that of a temperature may

    @classmethod
    def of(cls, value: float, unit: str, size: float, zero: float = 0) -> "Written":
        made = cls(value)
        made.unit, made.size, made.zero = unit, size, zero
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Written.of, (float(self), self.unit, self.size, self.zero)


def figures(value: float, digits: int = 3) -> str:
    """`value` to so many significant digits, in plain notation unless it is extreme."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -5 <= exponent < 7:
        return scientific
    return f"{float(scientific):,.{max(digits - 1 - exponent, 0)}f}"


def digits_for(value: float, low: float, high: float) -> int:
    """Three significant digits, or more if it takes more to show the width of the interval."""
    width = high - low
    if not (0 < width < math.inf and 0 < abs(value) < math.inf):
        return 3
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2, 3), 8)


def span(low: float, high: float, digits: int = 3) -> str:
    """An interval in words."""
    if math.isnan(low + high):  # also when it runs from −∞ to ∞
        return "n/a"
    if low == high:
        return figures(low, digits)
    if high == math.inf:
        return f"{figures(low, digits)} or more"
    if low == -math.inf:
        return f"{figures(high, digits)} or less"
    return f"{figures(low, digits)} to {figures(high, digits)}"


def with_error(value: float, error: float) -> str:
    """To the second digit of the standard error. Blank if there is no value."""
    if math.isnan(value):
        return ""
    if not error > 0:
        return figures(value)
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:,.{places}f} ± {error:,.{places}f}"


def amount(value: float, unit: str, digits: int = 4, like: float | None = None) -> str:
    """A quantity that is in the engine's `unit`, with the unit that a reader expects.

    A scenario's own value comes back as it was written, and any other in the unit of `like`, if
    that is one of the scenario's. Otherwise a handy unit is chosen: 0.25 and "h" give "15 min".
    """
    if isinstance(own := value if like is None else like, Written):
        digits = max(digits, 6) if like is None else digits
        number = round(value - own.zero, 9) + 0.0 if own.zero else value
        return f"{float(f'{number / own.size:.{digits}g}'):.15g} {own.unit}"
    name, size, _ = next(choice for choice in _UNITS[unit] if value >= choice[2] * (1 - 1e-9))
    if name == "d" and digits > 1 and value < 1000 and value % 6:
        name, size = "h", 1  # "200 h" reads better than "8.333 d"
    name = name if value or unit in ("1/h", "degC") else unit
    return f"{float(f'{value / size:.{digits}g}'):g} {name}"


def decimals(value: float, places: int = 2) -> str:
    return "n/a" if math.isnan(value) else f"{value:.{places}f}"


def p_value(p: float) -> str:
    return "< 0.0001" if p < 1e-4 else decimals(p, 2 if p > 0.1 else 4)


def p_clause(p: float) -> str:
    """As "P = 0.0312" or "P < 0.0001"."""
    return f"P {p_value(p)}" if p < 1e-4 else f"P = {p_value(p)}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str], last: str = "and", most: int = 12) -> str:
    """As "a, b and c", without repeats, and with the middle of a long list left out."""
    *others, final = dict.fromkeys(items)
    if len(others) >= most:
        others = [*others[: most - 1], f"{len(others) - most + 1:,} more"]
    return f"{', '.join(others)} {last} {final}" if others else final


def short_label(label: str) -> str:
    """A treatment's label, for the axis of a plot."""
    label = label.replace("groups.", "")
    return label if len(label) <= 50 else f"{label[:24]}…{label[-24:]}"


def labelled(title: str, group: Mapping[str, object]) -> str:
    return title + "".join(f", {key} = {value}" for key, value in group.items())
