"""The page's controls: their sliders, what they are set to, and what the page calls them."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from abm.internal import PortableRule
from analysis.internal import Argument, InputError, speak_in, worded

from .._format.keys import Document, overlap, value_at, with_value
from .._format.loading import load
from .._format.scenario import Scenario, Treatment, setting_text
from .._format.units import split
from .._reports.pictures.style import handy_unit, smooth_step
from .._responses.series import find_series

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


@dataclass(frozen=True, eq=False)
class Settings:
    """A slider for a key that the design varies changes only the cage on screen."""

    original: Scenario
    label: str
    seed: int
    moved: Mapping[str, Any] = field(default_factory=dict)  # by dotted key

    def is_varied(self, key: str) -> bool:
        return any(overlap(key, other) for other in self.original.varied)

    def moving(self, key: str, value: Any) -> "Settings":
        """None puts the key back."""
        moved = {k: v for k, v in {**self.moved, key: value}.items() if v is not None}
        return replace(self, moved=moved)

    def choosing(self, label: str) -> "Settings":
        kept = {key: value for key, value in self.moved.items() if not self.is_varied(key)}
        return replace(self, label=label, moved=kept)

    @functools.cached_property
    def unmoved(self) -> Document:
        """The chosen treatment, as a scenario of its own."""
        document = self.original.to_dict()
        for key in ("vary", "treatments"):
            document.pop(key, None)
        for key, value in self.original.treatment(self.label).settings.items():
            document = document if value is None else with_value(document, key, value)
        return document

    @functools.cached_property
    def on_screen(self) -> Scenario:
        return load(self.unmoved, {**self.moved, "seed": self.seed})

    @property
    def cage(self) -> Treatment:
        """With the label that sets its random numbers, so that it is a trial of the design."""
        label = self.original.treatment(self.label).given_label
        return self.on_screen.treatments[0].model_copy(update={"given_label": label})

    def scenario(self) -> Scenario:
        """The whole design, as changed."""
        shared = {key: value for key, value in self.moved.items() if not self.is_varied(key)}
        return load(self.original, shared | {"seed": self.seed})

    def experiment(self) -> tuple[Scenario, str]:
        """What to run for a curve, and a note if that is not the design itself."""
        scenario, cage = self.scenario(), self.cage
        links = [(a, b) for a, b, _ in cage.feeding_links() if cage.groups[a].count]
        if find_series(scenario) or not links or cage.can_multiply:
            return scenario, ""
        prey = next((b for a, b in links if a != b), links[0][1])
        most = max(cage.groups[prey].count, 32)
        counts = [round(most / 2**k) for k in range(4, -1, -1)] + [2 * most]
        note = (
            "The scenario varies no prey count, which a curve needs. So the cage on screen was run "
            f"with {', '.join(map(str, counts))} {prey}."
        )
        return load(self.on_screen, {f"vary.groups.{prey}.count": counts}), note


def step_lengths(duration: float, present: float) -> list[float]:
    """Round times, in the unit that each is shown in."""
    steps = {present}
    for per_hour in (3600, 60, 1, 1 / 24):
        for number in round_numbers(duration * per_hour / 10_000, duration * per_hour / 20):
            if handy_unit(number / per_hour, "h")[1] == per_hour:
                steps.add(number / per_hour)
    return sorted(steps)


def usual_step(settings: Settings) -> float:
    smooth, duration = smooth_step(settings.cage), settings.cage.duration
    return min(step_lengths(duration, duration), key=lambda step: abs(step - smooth))


def on_the_page(argument: Argument) -> str:
    """What the page calls an argument. It has few controls, so most are said to lie elsewhere."""
    name, value = argument
    if name in ("seed", "treatment"):
        return name.title() if value is ... else f"{name.title()} = {value}"
    if name.startswith("scenarios."):
        return f"the command {name.replace('scenarios.', 'cagesim ')}"
    if name == "values":
        keys = {} if value is ... else value
        lines = [f"{key} = {setting_text(each)}" for key, each in keys.items()]
        return f"{', '.join(lines) or 'a change'} in the scenario file"
    return f"the option {str(argument).strip('`')} (not on this page)"


def explained(error: BaseException) -> str:
    """An error as the page shows it: with its key, but no source, which is the page itself."""
    text = str(error)
    if isinstance(error, InputError):
        text = ": ".join(filter(None, (error.place.partition(": ")[2], error.cause)))
    with speak_in(on_the_page):
        return worded(text)


class Request(NamedTuple):
    settings: Settings
    rules: tuple[PortableRule, ...]
    workers: int | None
    scheduler: str | None
    port: int


REQUEST: Request  # set by the server, before it loads the page
