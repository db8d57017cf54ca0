"""Quantities such as "15 min" become numbers here, and only here."""

import functools
import math
import re
from typing import Any

from abm.internal import Dimension, SpecError
from analysis.internal import Written

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII)
# Names with one-digit powers, multiplied or divided. pint would evaluate any arithmetic.
_FACTOR = r"[^\W\d]+(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:/ ?)?{_FACTOR}(?:(?: ?[*/] ?| ){_FACTOR}){{0,3}}")
_TYPOGRAPHY = str.maketrans("−⁻¹²³·", "--123*")
_RAISED = str.maketrans("-123", "⁻¹²³")

# Pint takes most of a second to load, so the usual spellings do without it. Each factor is Pint's
# to the last bit, so that a quantity gives the same trials however it is spelt.
_METRES = {"µm": 1e-6, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3}
_GRAMS = {"µg": 1e-6, "ug": 1e-6, "mg": 1e-3, "g": 1.0, "kg": 1e3}
_SHORT = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0, "day": 24.0}
_HOURS = _SHORT | {"hour": 1.0, "hours": 1.0, "days": 24.0, "week": 168.0, "year": 8766.0}


def _per_time(amounts: dict[str, float], times: dict[str, float]) -> dict[str, float]:
    return {f"{a}/{t}": amounts[a] * (1 / times[t]) for a in amounts for t in times}


_USUAL = {
    "m": _METRES,
    "m^2": {f"{name}^2": metres**2 for name, metres in _METRES.items()},
    "m^3": {"m^3": 1.0, "L": 0.1**3, "l": 0.1**3, "mL": 1e-3 * 0.1**3, "ml": 1e-3 * 0.1**3},
    "g": _GRAMS,
    "h": _HOURS,
    "1/h": _per_time({"": 1.0}, _HOURS),
    "m/h": _per_time(_METRES, _SHORT),
    "g/h": _per_time(_GRAMS, _SHORT),
}


def convert(given: Any, dimension: Dimension) -> float:
    """The number of `dimension.unit` in a quantity from a scenario. It remembers its unit."""
    if isinstance(given, int | float) and not isinstance(given, bool):
        given = str(given)
    if not isinstance(given, str) or len(given) > 80:
        kind = f"{'an' if dimension.name[0] in 'aeiou' else 'a'} {dimension.name}"
        raise SpecError(f'must be {kind} with its unit, as "2 {dimension.example}"')
    return _converted(given, dimension)


@functools.lru_cache(1024)  # a study reads the same few in thousands of cages
def _converted(given: str, dimension: Dimension) -> float:
    number, unit = split(given, dimension.example)
    if not unit:
        raise SpecError(
            f'{given} has no unit. Give the {dimension.name} one, as "{given} {dimension.example}"'
        )
    if dimension.unit == "degC":
        return _celsius(number, unit)
    if dimension.unit == "deg":
        return _degrees(number, unit)
    # Rounding makes "60 min" and "1 h" the same number, and so the same trials.
    size = _factor(unit, dimension)
    return Written.of(float(f"{number * size:.14g}") + 0.0, _typeset(unit), size)


@functools.cache
def _typeset(unit: str) -> str:
    """As a report prints it, which `convert` also reads: cm^2 as cm², and / d as per d."""
    unit = re.sub(r"(?<=[^\W\d])(?:\^|\*\*)?(-?[123])\b", lambda m: m[1].translate(_RAISED), unit)
    return re.sub("^/", "per ", re.sub(" ?/ ?", "/", unit))


def split(text: str, example: str) -> tuple[float, str]:
    """The number and the unit, which may be empty."""
    match = _QUANTITY.fullmatch(" ".join(text.translate(_TYPOGRAPHY).split()))
    if not match:
        raise SpecError(f'"{text}" must be a number and then a unit, as "2 {example}"')
    if match[2].startswith("1/"):  # "0.1 1/d"
        return float(match[1]), match[2][1:]
    if re.match(r"[,'’]?\d", match[2]):
        raise SpecError(
            f'the number in "{text}" is ambiguous. Write decimals with a point, and thousands '
            "with no separator"
        )
    return float(match[1]), match[2]


def _celsius(number: float, unit: str) -> float:
    """Temperatures have an offset, and to pint a bare C is a coulomb."""
    scale = re.sub(r"^(°|º|deg(rees?)?)[ _]?", "", unit, flags=re.IGNORECASE).lower()
    for names, celsius, own in (
        (("c", "celsius", "℃"), number, ("°C", 1, 0)),
        (("k", "kelvin"), number - 273.15, ("K", 1, -273.15)),
        (("f", "fahrenheit"), (number - 32) / 1.8, ("°F", 1 / 1.8, -32 / 1.8)),
    ):
        if scale in names:
            return Written.of(round(celsius, 10) + 0.0, *own)
    raise SpecError(f'"{unit}" is not a unit of temperature. Use "°C", "K" or "°F"')


def _degrees(number: float, unit: str) -> float:
    """To pint an angle has no dimension, so it would take a percentage for one."""
    if unit.lower() in ("°", "º", "˚", "deg", "degree", "degrees"):
        return number
    if unit.lower() in ("rad", "radian", "radians"):
        return Written.of(round(math.degrees(number), 10), "rad", math.degrees(1))
    raise SpecError(f'"{unit}" is not a unit of angle. Use "°", "deg" or "rad"')


@functools.cache
def _factor(unit: str, dimension: Dimension) -> float:
    spelt = re.sub(r"(?<=[^\W\d])(?=-?\d)", "^", unit.replace("**", "^"))  # cm2, s-1
    spelt = spelt.replace("per ", "/ ")
    usual = _USUAL.get(dimension.unit, {}).get(re.sub(" ?/ ?", "/", spelt))
    return usual or _from_pint(unit, spelt, dimension)


def _from_pint(unit: str, spelt: str, dimension: Dimension) -> float:
    import pint

    wanted = f'A {dimension.name} takes a unit such as "{dimension.example}"'
    try:
        if not _UNIT.fullmatch(spelt):
            raise ValueError(spelt)
        one = _registry().Quantity(1.0, f"1 {spelt}" if spelt[0] == "/" else spelt)
        return float(one.to(dimension.unit).magnitude)
    except pint.DimensionalityError:
        minutes = ', and minutes are "min"' if unit == "m" and dimension.unit == "h" else ""
        raise SpecError(f'"{unit}" is not a unit of {dimension.name}. {wanted}{minutes}') from None
    except (pint.PintError, ValueError, TypeError, AttributeError, ArithmeticError):
        raise SpecError(f'unknown unit "{unit}". {wanted}') from None


@functools.cache
def _registry() -> Any:
    import pint

    try:
        return pint.UnitRegistry(cache_folder=":auto:")
    except Exception:  # the cache is only for speed, and may be unwritable or half-written
        return pint.UnitRegistry()
