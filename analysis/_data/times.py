"""Units of time, in a text or at the end of a column's name."""

import re

from analysis._errors import DataError, suggest

UNKNOWN_UNIT = "time unit"

_SECONDS = {"s": 1, "min": 60, "h": 3_600, "d": 86_400, "wk": 604_800}
_SPELLINGS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], "s"),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], "min"),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "stunden", "heures", "horas"], "h"),
    **dict.fromkeys(["d", "day", "days", "tage", "jours", "dias"], "d"),
    **dict.fromkeys(["wk", "week", "weeks"], "wk"),
}
_TIME = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*")


def parse_time(text: str) -> tuple[float, str] | None:
    """The number and unit in a text such as "40 h", or None if it is not of that shape."""
    match = _TIME.fullmatch(text.lower())
    if match is None:
        return None
    number, unit = match.groups()
    if unit and unit not in _SPELLINGS:
        raise DataError(f"The duration {text!r} has an unknown unit. {suggest(unit, _SPELLINGS)}")
    return float(number), _SPELLINGS.get(unit, UNKNOWN_UNIT)


def unit_of_column(name: str) -> str:
    """The unit that ends a name such as `duration_h`, `Time (days)` or `hours`."""
    words = re.findall(r"[a-z]+", name.lower())
    # Alone, a letter is a symbol and not a unit: a column `d` may hold durations in hours.
    if not words or (len(words) == 1 and len(words[0]) == 1):
        return UNKNOWN_UNIT
    return _SPELLINGS.get(words[-1], UNKNOWN_UNIT)


def time_in(unit: str, text: str) -> float:
    """A text such as "2 d" as a number of `unit`."""
    time = parse_time(text)
    if time is None:
        raise DataError(f"The duration {text!r} is not a time. Write it like '40 h'.")
    number, given = time
    if given in (unit, UNKNOWN_UNIT):
        return number
    if unit == UNKNOWN_UNIT:
        raise DataError(
            f"The duration {text!r} cannot be converted, because the fitted durations had no "
            "unit. Give a plain number on their scale."
        )
    return number * _SECONDS[given] / _SECONDS[unit]
