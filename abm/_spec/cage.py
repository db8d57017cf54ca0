"""One cage, and the checks that span its parts."""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import Any, Self

from pydantic import model_validator

from .arena import Arena
from .base import PositiveTime, Spec, SpecError, unknown_name
from .groups import Feeding, Group, Interference

MAX_GROUPS = 500
MAX_ANIMALS = 5_000_000
MAX_CENSUSES = 1_000_000
MAX_EVENTS_EACH = 1e9  # beyond this, the clock could no longer tell an animal's events apart

_NAME = re.compile(r"[^\W\d_][\w -]{0,59}(?<! )")


class Cage(Spec):
    """Everything that the engine needs to run a trial. In metres, hours and grams."""

    duration: PositiveTime
    census_every: PositiveTime | None = None
    arena: Arena
    groups: dict[str, Group]
    feeding: dict[str, dict[str, Feeding]] = {}  # noqa: RUF012
    interference: dict[str, dict[str, Interference]] = {}  # noqa: RUF012

    def feeding_links(self) -> Iterator[tuple[str, str, Feeding]]:
        """Each (eater, eaten, rule)."""
        for eater, diet in self.feeding.items():
            for eaten, rule in diet.items():
                yield eater, eaten, rule

    def interference_links(self) -> Iterator[tuple[str, str, Interference]]:
        """Each (one group, the other, rule)."""
        for one, rivals in self.interference.items():
            for other, rule in rivals.items():
                yield one, other, rule

    def census_times(self) -> list[float]:
        """When the animals are counted: always at the start and at the end."""
        every = self.census_every or self.duration
        between = range(1, int(self.duration / every * (1 - 1e-12)) + 1)
        return [0.0, *(float(f"{k * every:.12g}") for k in between), self.duration]

    def _identity(self) -> dict[str, Any]:
        """What sets this cage's trials apart. Defaults are left out, so new keys change nothing."""
        keys = set(Cage.model_fields) - {"census_every"}
        identity = self.model_dump(include=keys, exclude_defaults=True)
        for group in identity["groups"].values():
            group.pop("species", None)
        return identity

    def _stream(self, seed: int) -> bytes:
        """128 bits that, with the replicate's number, seed a trial."""
        text = json.dumps([seed, self._identity()], sort_keys=True)
        return hashlib.blake2b(text.encode(), digest_size=16).digest()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_names()
        self._check_links()
        self._check_radii()
        self._check_size()
        self._check_that_it_ends()
        return self

    def _check_names(self) -> None:
        if not 1 <= len(self.groups) <= MAX_GROUPS:
            raise SpecError(f"a cage holds from 1 to {MAX_GROUPS} groups", "groups")
        for name in self.groups:
            if not _NAME.fullmatch(name) or "_eaten_by_" in name:
                raise SpecError(
                    "a group's name becomes part of column names. Begin it with a letter, use up "
                    'to 60 letters, digits, spaces, - or _, and leave out "_eaten_by_"',
                    *("groups", name),
                )
            if name in ("treatment", "replicate", "time_h"):
                raise SpecError("this name is taken by a column of census.csv", "groups", name)
        for section in ("feeding", "interference"):
            for one, others in getattr(self, section).items():
                for place in [(one,), *((one, other) for other in others)]:
                    if place[-1] not in self.groups:
                        message = unknown_name("group", place[-1], self.groups)
                        raise SpecError(message, section, *place)

    def _check_links(self) -> None:
        for eater, eaten, rule in self.feeding_links():
            group = self.groups[eater]
            if group.detection_radius is None and group.detection_area is None:
                raise SpecError(
                    f"{eater} eats {eaten}, so it needs a detection_radius or a detection_area",
                    *("groups", eater),
                )
            if rule.handling.exponent and group.mass is None:
                raise SpecError(
                    f"scales with mass, but {eater} has no mass",
                    *("feeding", eater, eaten, "handling"),
                )
        for one, other, _ in self.interference_links():
            if one != other and one in self.interference.get(other, {}):
                raise SpecError(
                    f"interference acts both ways, so interference.{other}.{one} gives this pair "
                    "a second rule. Keep one of the two",
                    *("interference", one, other),
                )

    def _radii(self) -> Iterator[tuple[float, tuple[str, ...]]]:
        for name, group in self.groups.items():
            key = "detection_area" if group.detection_area else "detection_radius"
            yield group.radius.extremes(group.mass)[1], ("groups", name, key)
        for one, other, rule in self.interference_links():
            yield rule.radius, ("interference", one, other, "radius")

    def _check_radii(self) -> None:
        half = min(self.arena.extent) / 2
        for radius, place in self._radii():
            if self.arena.walls == "wrap" and radius >= half:
                raise SpecError(
                    f"a radius of up to {radius:.4g} m is too large for this wrapped arena, where "
                    f"it would reach round and overlap itself. Keep it under {half:.4g} m, which "
                    'is half the shortest side, or use walls = "reflect"',
                    *place,
                )
            if 0 < radius < 1e-7 * max(self.arena.extent):
                raise SpecError(
                    f"a radius of {radius:.4g} m is under a ten-millionth of the arena, too small "
                    "to follow exactly. Check the units",
                    *place,
                )

    def _check_size(self) -> None:
        total = sum(group.count for group in self.groups.values())
        if total > MAX_ANIMALS:
            largest = max(self.groups, key=lambda name: self.groups[name].count)
            raise SpecError(
                f"the cage holds more than the limit of {MAX_ANIMALS:,} animals",
                *("groups", largest, "count"),
            )
        if self.census_every and self.duration / self.census_every > MAX_CENSUSES:
            raise SpecError(
                f"this is more than the limit of {MAX_CENSUSES:,} counts in a trial", "census_every"
            )
        for name, group in self.groups.items():
            fastest = group.speed.extremes(group.mass)[1]
            rates = {"speed": fastest / min(self.arena.extent)}
            if fastest and group.run_time:
                rates["run_time"] = 1 / group.run_time.extremes(group.mass)[0]
            for key, rate in rates.items():
                if rate * self.duration > MAX_EVENTS_EACH:
                    raise SpecError(
                        f"each animal would turn about {rate * self.duration:.0e} times in a "
                        f"trial, and the limit is {MAX_EVENTS_EACH:.0e}. Check the units",
                        *("groups", name, key),
                    )

    def _check_that_it_ends(self) -> None:
        """Prey that reappear within reach of a predator that needs no time could do so for ever."""
        watched: dict[str, float] = {}
        for eater, eaten, rule in self.feeding_links():
            group, prey = self.groups[eater], self.groups[eaten]
            instant = rule.handling.extremes(group.mass)[0] * MAX_EVENTS_EACH < self.duration
            if instant and prey.replace and prey.count and rule.capture:
                # In a long or shallow arena, a radius covers more than its ball would suggest;
                # the engine catches what this lets through.
                share = self.arena.share_within(group.radius.mean(group.mass))
                watched[eaten] = watched.get(eaten, 0.0) + group.count * share * rule.capture
                if watched[eaten] >= 1:
                    raise SpecError(
                        f"with no handling time, replaced {eaten} would be eaten again as soon as "
                        "they appear, without end. Give a handling time or a smaller radius",
                        *("feeding", eater, eaten, "handling"),
                    )
