"""One trial, played a stretch at a time and open to edits. It needs no Mesa."""

import math
import numbers
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ._driver.engine import Engine
from ._kernels import codes
from ._spec.base import LARGEST, SMALLEST
from ._spec.cage import MAX_EVENTS_EACH, Cage

_EVENTS_IN_A_STRETCH = 100_000
_UNITS = {"mass": "grams", "speed": "metres per hour", "detection_radius": "metres"}


class Scene(NamedTuple):
    """The living animals at one moment. Groups are positions in the trial's `names`."""

    time: float
    serial: Any
    group: Any
    state: Any
    position: Any  # always with three columns
    mass: Any
    radius: Any
    facing: Any  # unit vectors, for animals with a cone of detection
    eggs: Any


def _look_away() -> None:
    """Unlike a lambda, this pickles."""


class Trial:
    def __init__(self, cage: Cage, seed: int, replicate: int) -> None:
        self.cage, self.seed, self.replicate = cage, seed, replicate
        logged = cage.model_copy(update={"log_events": True})  # for pictures of the kills
        self.engine = Engine(logged, seed, replicate, _EVENTS_IN_A_STRETCH)
        self.names = self.engine.names
        self.elapsed = self._sum = 0.0
        self.overcrowded = False
        self.watch()
        self._play_to(0.0)

    @property
    def over(self) -> bool:
        return self.overcrowded or self.elapsed == self.cage.duration

    @property
    def counts(self) -> dict[str, int]:
        return {name: int(self._outcome.final[name][0]) for name in self.cage.groups}

    @property
    def kills(self) -> dict[tuple[str, str], int]:
        return {link: int(kills[0]) for link, kills in self._outcome.kills.items()}

    @property
    def parasitised(self) -> dict[tuple[str, str], int]:
        """Hosts used at least once, for the links of parasitoids."""
        links = ((eater, host) for eater, host, rule in self.cage.feeding_links() if rule.outcome)
        return {link: int(self._outcome.hosts[link][0, 0]) for link in links}

    @property
    def night(self) -> bool:
        light = self.cage.daylight
        return bool(light and (self.elapsed + (light.start or 0.0)) % light.period >= light.day)

    @property
    def latest_kills(self) -> Any:
        """The log's entries for the kills of the last stretch."""
        return self._outcome.events[self._outcome.events["outcome"] == codes.KILLED]

    @property
    def features(self) -> Any:
        """The obstacles and patches, as they lie in this trial: records of `structs.Feature`."""
        return np.asarray(self.engine.state.features)

    def watch(self, times: Iterable[float] = (), look: Callable[[], None] = _look_away) -> None:
        """Call `look` at these times and at the end of every stretch, whoever advances."""
        self._times, self._look = deque(times), look

    def advance(self, hours: float) -> None:
        if not hours >= 0:
            raise ValueError(f"time only runs forward, but hours is {hours}")
        if self.over:
            return
        self._sum += hours
        # Rounded, so that a script finds that ten steps of 0.1 h make 1 h.
        end = float(f"{self._sum:.12g}")
        if end >= self.cage.duration * (1 - 1e-9):
            end = self.cage.duration
        while self._times and self._times[0] < end and not self.overcrowded:
            self._play_to(max(self._times.popleft(), self.elapsed))
            self._look()
        if not self.overcrowded:
            self._play_to(end)
            self._look()

    def _play_to(self, time: float) -> None:
        self.engine.state.world[0].loggable = 0  # the limit is then on each stretch
        try:
            self._outcome = self.engine.run([time])
        except KeyboardInterrupt:  # in a notebook the model lives on, so settle where it stopped
            self._sum = max(float(self.engine.state.world[0].now), self.elapsed)
            self._play_to(self._sum)
            raise
        self.overcrowded = bool(self._outcome.overcrowded[0])
        self.elapsed = float(self._outcome.ended_at[0])

    def scene(self) -> Scene:
        animals = np.asarray(self.engine.state.animals)
        places = np.flatnonzero(animals["state"] != codes.DEAD)
        serial, group, state, radius, since = (
            animals[name][places] for name in ("serial", "group", "state", "radius", "t")
        )
        run = self.elapsed - since
        axes = [animals[axis][places] + animals[f"v{axis}"][places] * run for axis in "xyz"]
        mass = self.engine.masses(places, self.elapsed)
        facing, eggs = np.zeros((len(places), 3)), np.zeros(len(places), int)
        if len(memories := np.asarray(self.engine.state.memories)):
            facing = np.column_stack([memories[f"facing_{axis}"][places] for axis in "xyz"])
            eggs = memories["eggs"][places]
        position = np.column_stack(axes)
        return Scene(self.elapsed, serial, group, state, position, mass, radius, facing, eggs)

    def add(self, group: str, given: dict[str, Any]) -> int:
        """Gives the newcomer's place in the engine's arrays."""
        values = self._checked(group, given)
        if sum(self.counts.values()) >= self.cage.animal_limit:
            raise ValueError(
                f"the cage already holds its limit of {self.cage.animal_limit:,} animals. "
                "Raise max_animals"
            )
        self._edit(codes.ADD, group=self.names.index(group), **values)
        return int(self.engine.state.edit[0].place)

    def change(self, place: int, given: dict[str, Any]) -> None:
        group = self.names[self.engine.state.animals[place].group]
        self._edit(codes.CHANGE, place=place, **self._checked(group, given, place))

    def remove(self, place: int) -> None:
        self._edit(codes.REMOVE, place=place)

    def _edit(self, action: int, **values: Any) -> None:
        """The clock stands still, so no other animal is born, matures or dies."""
        self.engine.edit(action, self.elapsed, **values)
        self._play_to(self.elapsed)

    def _checked(
        self, name: str, given: dict[str, Any], place: int | None = None
    ) -> dict[str, float]:
        """Values in the engine's terms, held to the limits that a scenario is held to."""
        values = {key: _amount(key, value) for key, value in given.items() if key != "position"}
        group = self.cage.warmed(name)
        mass = group.mass.mean if group.mass else math.nan
        speed, radius = group.speed.mean(group.mass), group.radius.mean(group.mass)
        if place is not None:
            animal = self.engine.state.animals[place]
            mass, speed, radius = animal.mass, animal.speed, animal.radius
        heavier = values.get("mass", mass) / mass
        speed = values.get("speed", speed * heavier**group.speed.exponent)
        radius = values.get("detection_radius", radius * heavier**group.radius.exponent)
        if values.keys() & {"mass", "speed"}:
            self._check_speed(speed)
        if values.keys() & {"mass", "detection_radius"}:
            self._check_radius(name, radius)
        if "detection_radius" in values:
            values["radius"] = values.pop("detection_radius")
        if "position" in given:
            values |= self._inside(given["position"])
            self._check_clear(name, values["x"], values["y"], values["z"])
        return values

    def _check_clear(self, name: str, x: float, y: float, z: float) -> None:
        heeds = self.engine.state.groups[self.names.index(name)].heeds
        for each in self.features[self.features["solid"]]:
            gap = math.hypot(x - each["x"], y - each["y"], z if each["domed"] else 0.0)
            if int(heeds) >> int(each["kind"]) & 1 and gap < each["radius"] * (1 - 1e-9):
                raise ValueError(
                    f"this position is inside the obstacle of radius {each['radius']:g} m at "
                    f"({each['x']:g}, {each['y']:g})"
                )

    def _check_speed(self, speed: float) -> None:
        if speed * self.cage.duration / min(self.cage.arena.extent) > MAX_EVENTS_EACH:
            raise ValueError(
                f"at a speed of {speed:.4g} m/h the animal would meet the walls over "
                f"{MAX_EVENTS_EACH:.0e} times in a trial. Check the units"
            )

    def _check_radius(self, name: str, radius: float) -> None:
        cage, arena = self.cage, self.cage.arena
        factors = [
            rule.detectability.extremes(cage.groups[prey].mass)[1] if rule.detectability else 1.0
            for prey, rule in cage.feeding.get(name, {}).items()
        ]
        most = min(arena.extent) / 2 / max(factors, default=1.0)
        if arena.walls == "wrap" and radius >= most:
            raise ValueError(
                f"a detection radius of {radius:.4g} m would reach round this wrapped arena. "
                f"Keep it under {most:.4g} m"
            )
        if 0 < radius < 1e-7 * max(arena.extent):
            raise ValueError(
                f"a detection radius of {radius:.4g} m is under a ten-millionth of the arena, too "
                "small to follow exactly. Check the units"
            )

    def _inside(self, position: Any) -> dict[str, float]:
        arena = self.cage.arena
        point = np.asarray(position)
        if point.shape != (arena.dimensions,) or point.dtype.kind not in "iuf":
            raise TypeError(
                f"a position in this {arena.shape} is {arena.dimensions} numbers, in metres, "
                f"not {position!r}"
            )
        slack = 1e-9 * max(arena.extent)  # a position read from an animal at a wall must pass
        kept = np.clip(point, 0.0, arena.extent)
        span = ", ".join(f"0 to {side:g}" for side in arena.extent) + " m"
        if arena.diameter is not None:
            rim = arena.diameter / 2
            kept[:2] -= (kept[:2] - rim) * (1 - rim / max(math.dist(kept[:2], (rim, rim)), rim))
            span += f", within {rim:g} m of ({rim:g}, {rim:g})"
        if not math.dist(point, kept) <= slack:
            raise ValueError(f"{point.tolist()} is outside the {arena.shape}, which spans {span}")
        return dict(zip("xyz", [*kept.tolist(), 0.0], strict=False))


def trial_of(source: object) -> Trial | None:
    """The trial that a `CageModel` plays, and None for anything else. It imports no Mesa."""
    return getattr(source, "_trial", None)


def _amount(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is a plain number, in {_UNITS[name]}, not {value!r}")
    if not (SMALLEST <= float(value) <= LARGEST or (value == 0 and name != "mass")):
        least = "above zero" if name == "mass" else "zero or more"
        raise ValueError(f"{name} must be a finite number of {_UNITS[name]}, {least}, not {value}")
    return float(value)
