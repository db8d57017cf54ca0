"""The values that a study leaves free, each within a range, and cages made from them."""

import math
import re
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from abm import Cage
from abm.internal import OBSERVING, Dimension, Outcome, SimulationError, SpecError, flatten
from analysis.internal import figures

from .._errors import ScenarioError
from .._format.design import Header
from .._format.keys import Document, overlap, value_at, with_value
from .._format.loading import load
from .._format.scenario import Scenario, Treatment, setting_text
from .._format.source import first_fault
from .._format.units import convert, split
from .._runner.batches import Job
from .._runner.progress import say

Ranges = str | Sequence[str] | Mapping[str, Any]

_EXAMPLE = '`free="feeding.predator.prey.handling=1..60 min"`'
_UNRECORDED = ("census_every", "log_events")
_WORTH_A_WORD, _LONGEST = 120, 1e8  # seconds of one core


@dataclass(frozen=True)
class Free:
    """One range. A study sees it as positions from 0 to 1."""

    key: str
    path: str  # the key that is set: a trait's `value`, where the rest of its table must stay
    low: float
    high: float
    unit: str
    log: bool
    whole: bool

    def at(self, position: Any) -> Any:
        """The values at these positions, in `unit`."""
        low, high = self.low - self.whole / 2, self.high + self.whole / 2
        value = low * (high / low) ** position if self.log else low + (high - low) * position
        return np.clip(np.round(value) if self.whole else value, self.low, self.high)

    def setting(self, value: float, digits: int = 10) -> Any:
        """A value as a scenario writes it."""
        number = min(max(float(f"{value:.{digits}g}"), self.low), self.high)
        if self.unit:
            return f"{number:.15g} {self.unit}"
        return round(value) if self.whole else number

    def text(self, value: float, digits: int = 3) -> str:
        number = f"{value:,.0f}" if self.whole else figures(value, digits)
        return f"{number} {self.unit}".strip()

    @property
    def span(self) -> str:
        return f"{self.low:g} to {self.high:g} {self.unit}".strip()

    def to_dict(self) -> dict[str, Any]:
        scale = "log" if self.log else "linear"
        return {"unit": self.unit, "range": [self.low, self.high], "scale": scale}


def read_free(scenario: Scenario, ranges: Ranges, most: int) -> tuple[Scenario, list[Free]]:
    """The checked ranges, and the scenario without them in its `vary`."""
    pairs = list(ranges.items()) if isinstance(ranges, Mapping) else _pairs(ranges)
    if not pairs:
        raise ScenarioError(f"Name a value and its range, as {_EXAMPLE}.")
    if len(pairs) > most:
        raise ScenarioError(f"{len(pairs)} values are free, and the limit is {most}. Free fewer.")
    free: list[Free] = []
    for key, ends in pairs:
        try:
            one = _read(scenario, key, ends)
            if same := [other.key for other in free if _bare(other.path) == _bare(one.path)]:
                raise SpecError(f"{same[0]} is free already. Give each value once")
        except (SpecError, ScenarioError) as error:
            raise ScenarioError(f"`free` {key}: {str(error).removesuffix('.')}.") from None
        free.append(one)
        if key in scenario.varied:
            scenario = load(scenario, {one.path: one.setting(one.at(0.5))})
    middle = settings_at(free, [0.5] * len(free))
    document = _document(scenario, settings_of(scenario.treatments[0]) | middle)
    if lost := [one.key for one in free if value_at(document, one.path) is None]:
        raise ScenarioError(f"`free` {lost[0]}: another free key says the same thing. Keep one.")
    return scenario, free


def settings_at(free: Sequence[Free], point: Iterable[float], digits: int = 10) -> dict[str, Any]:
    """Sorted, so that a trait is set before the keys inside it, which it would otherwise undo."""
    pairs = sorted(zip(free, point, strict=True), key=lambda pair: pair[0].path)
    return {one.path: one.setting(one.at(position), digits) for one, position in pairs}


def short_names(free: Sequence[Free]) -> list[str]:
    """For plots, where the section's name only takes space."""
    names = [re.sub(r"^(groups|feeding)\.", "", one.key) for one in free]
    return names if len(set(names)) == len(names) else [one.key for one in free]


def cage_with(scenario: Scenario, settings: Mapping[str, Any]) -> Cage:
    """The scenario's cage with these keys set. It is far quicker than loading a changed copy."""
    document: Document = {}
    try:
        document = _document(scenario, settings)
        return Cage.model_validate(document, context=convert)
    except SpecError as error:
        cause = str(error)
    except ValidationError as error:
        place, cause = first_fault(error, document)
        cause = f"{'.'.join(map(str, place))}: {cause}"
    raise ScenarioError(f"{scenario.name}, with {in_words(settings)}: {cause.removesuffix('.')}.")


def settings_of(cage: Treatment) -> dict[str, Any]:
    return {key: value for key, value in cage.settings.items() if value is not None}


def in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {setting_text(value)}" for key, value in settings.items())


def play(job: Job, cancel: threading.Event | None, settings: Mapping[str, Any]) -> Outcome:
    """To leave a failed trial out would bias the study, so it ends the study."""
    try:
        return job.simulate(cancel)
    except SimulationError as error:
        raise ScenarioError(
            f"The study was stopped, because a trial with {in_words(settings)} failed: "
            f"{error.cause} Or narrow the ranges of `free`."
        ) from None


def stopped_trials(count: int) -> str:
    return (
        f"{count:,} simulated trials stopped early, at the limit on living animals. Their kills up "
        "to then were counted, which is too few. Raise max_animals, or narrow the ranges."
    )


def announce(seconds: float, progress: bool) -> None:
    """A slip in a unit can ask for years of work."""
    if seconds > _LONGEST:
        raise ScenarioError(
            "This study would take one core for years. Check the units of the ranges in `free`, "
            "and narrow them."
        )
    if progress and seconds > _WORTH_A_WORD:
        say(f"This is roughly {figures(seconds / 60, 1)} minutes of work for one core.")


def _pairs(texts: str | Sequence[str]) -> list[tuple[str, str]]:
    pairs = []
    for text in [texts] if isinstance(texts, str) else texts:
        key, equals, ends = (part.strip() for part in str(text).partition("="))
        if not (key and equals):
            raise ScenarioError(f"`free` {text}: write KEY=LOW..HIGH, as {_EXAMPLE}.")
        pairs.append((key, ends))
    return pairs


def _read(scenario: Scenario, key: str, given: Any) -> Free:
    ends = given.split("..") if isinstance(given, str) and "..." not in given else given
    if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
        raise SpecError(f"write the range as LOW..HIGH, with two dots, as {_EXAMPLE}")
    (low, unit), (high, high_unit) = (_end(str(end).strip(" \"'")) for end in ends)
    unit, high_unit = unit or high_unit, high_unit or unit
    if key.split(".")[0] in (*Header.model_fields, *OBSERVING):
        raise SpecError("is not a property of the animals or the cage, so it cannot be free")
    path = _path(scenario, key)
    cage, dimension = _probe(scenario, path, low, unit)
    _probe(scenario, path, high, high_unit)
    if dimension and high_unit != unit:  # by two points, since temperatures have an offset
        zero, one, wanted = (
            convert(text, dimension) for text in (f"0 {unit}", f"1 {unit}", f"{high} {high_unit}")
        )
        high = float(f"{(wanted - zero) / (one - zero):.9g}")
    if not low < high:
        raise SpecError(f"LOW must be below HIGH, but they are {low:g} and {high:g} {unit}".strip())
    held: Any = cage.model_dump()
    for part in path.split("."):
        held = held[part]
    has_true_zero = not dimension or dimension.unit != "degC"
    log = low > 0 and has_true_zero and not key.endswith("exponent")
    return Free(key, path, low, high, unit, log, isinstance(held, int))


def _bare(path: str) -> str:
    return path.removesuffix(".value").removesuffix(".mean")


def _end(text: str) -> tuple[float, str]:
    number, unit = split(text[:80], "min")
    if not math.isfinite(number):
        raise SpecError(f"{text} is too large")
    return number, unit


def _path(scenario: Scenario, key: str) -> str:
    document = _document(scenario, {})
    with_value(document, key, 0)  # an unknown key is named, with the nearest known one
    if key == "arena.size":
        raise SpecError(
            "holds several lengths. To free the arena's size, use arena.area or arena.volume"
        )
    listed = [k for table in scenario._document.get("treatments", []) for k, _ in flatten(table)]
    held = value_at(document, key)
    inner = next((k for k in ("value", "mean") if isinstance(held, dict) and k in held), None)
    path = f"{key}.{inner}" if inner and key not in scenario.varied else key
    for other in scenario.varied:
        if overlap(path, other) and (other != key or other in listed):
            raise SpecError(f"the design sets {other} itself. Take it out of the scenario's design")
    return path


def _probe(
    scenario: Scenario, path: str, number: float, unit: str
) -> tuple[Cage, Dimension | None]:
    """The cage at one end of a range, and what the schema takes the value to measure."""
    value = f"{number:.15g} {unit}" if unit else int(number) if number.is_integer() else number
    dimensions = []

    def watch(given: Any, dimension: Dimension) -> float:
        if given is value:
            dimensions.append(dimension)
        return convert(given, dimension)

    document = _document(scenario, settings_of(scenario.treatments[0]) | {path: value})
    try:
        return Cage.model_validate(document, context=watch), next(iter(dimensions), None)
    except ValidationError as error:
        place, cause = first_fault(error, document)
    where = ".".join(map(str, place))
    raise SpecError(cause if overlap(where, path) else f"at {value}, {where}: {cause}")


def _document(scenario: Scenario, settings: Mapping[str, Any]) -> Document:
    left_out = (*Header.model_fields, *_UNRECORDED)
    document = {key: value for key, value in scenario._document.items() if key not in left_out}
    for key, value in settings.items():
        document = with_value(document, key, value)
    return document
