"""A scenario's main values, each with the round values that its slider stops at."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._format.keys import Document, value_at
from .._format.units import split

MOST_SLIDERS = 40
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


class Slider(NamedTuple):
    key: str
    label: str
    stops: list[Any]  # as a scenario would write them
    start: int


def sliders(cage: Document) -> list[Slider]:
    found = []
    for key, label in _main_keys(cage):
        value = value_at(cage, key)
        if isinstance(value, dict):  # such as a trait that scales with mass
            inner = "mean" if "mean" in value else "value"
            key, value = f"{key}.{inner}", value[inner]
        if value is not None:
            found.append(Slider(key, label, *_stops(key, value)))
    return found[:MOST_SLIDERS]


def _main_keys(cage: Document) -> Iterator[tuple[str, str]]:
    for name in cage["groups"]:
        yield f"groups.{name}.count", f"{name}: count"
    for name in cage["groups"]:
        for key in ("speed", "detection_radius", "detection_area"):
            yield f"groups.{name}.{key}", f"{name}: {key.replace('_', ' ')}"
    for section, verb, keys in (
        ("feeding", "eats", ("handling", "capture", "search_image")),
        ("interference", "meets", ("radius", "time_lost")),
        ("avoidance", "avoids", ("radius", "hide_time")),
    ):
        for one, others in cage.get(section, {}).items():
            for other, key in ((other, key) for other in others for key in keys):
                label = f"{one} {verb} {other}: {key.replace('_', ' ')}"
                yield f"{section}.{one}.{other}.{key}", label
    for name in cage["groups"]:
        for key in ("run_time", "mortality"):
            yield f"groups.{name}.{key}", f"{name}: {key.replace('_', ' ')}"
    yield from (("temperature", "Temperature"), ("duration", "Duration"))


def _stops(key: str, value: Any) -> tuple[list[Any], int]:
    number, unit = split(value, "") if isinstance(value, str) else (value, "")
    stops: list[float]
    if key == "temperature":
        stops = [round(number) + step for step in range(-15, 16)]
    elif key.endswith(".capture"):
        stops = [k / 20 for k in range(21)]
    elif key.endswith(".count"):
        stops = [0, *(round(x) for x in round_numbers(1, max(10 * number, 20)))]
    else:
        stops = round_numbers((number or 1) / 10, (number or 1) * 10)
        if key != "duration" and ".run_time" not in key:
            stops.append(0)
    stops = sorted({*stops, number})
    written = [value if x == number else f"{x:g} {unit}" if unit else x for x in stops]
    return written, stops.index(number)


def round_numbers(least: float, most: float) -> list[float]:
    powers = range(math.floor(math.log10(least)), math.ceil(math.log10(most)) + 1)
    numbers = (float(f"{first}e{power}") for power in powers for first in _ROUND)
    return [x for x in numbers if least * (1 - 1e-9) <= x <= most * (1 + 1e-9)]
