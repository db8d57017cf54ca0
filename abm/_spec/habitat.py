"""What stands in the arena: obstacles and patches."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .arena import Arena
from .base import (
    Count,
    Length,
    Number,
    PositiveLength,
    Probability,
    Spec,
    SpecError,
    Text,
    unknown_name,
)
from .keys import key

MAX_KINDS, MAX_CIRCLES = 60, 1000  # every run is held against every circle
_CLEARANCE = 1e-3  # of the arena's width, so that an animal on a wall passes behind an obstacle


class Circles(Spec):
    """Circles on the floor, wholly inside the arena, and apart from each other."""

    alternatives = (("count", "at"),)

    diameter: PositiveLength = key(says=lambda circles: circles.phrase())
    """The diameter of each."""
    count: Count | None = key(None, says="")
    """This many are scattered anew in each trial."""
    at: tuple[tuple[Length, Length], ...] | None = key(None, says="")
    """In place of count: their centres, from a corner, as [["10 cm", "20 cm"]]."""
    groups: tuple[Text, ...] | None = key(None, says="")
    """The groups that they act on. By default all."""

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if self.count is None and self.at is None:
            raise SpecError('needs a count, or the centres, as at = [["10 cm", "20 cm"]]')
        return self

    @property
    def number(self) -> int:
        return self.count or len(self.at or ())

    def acts_on(self, group: str) -> bool:
        return self.number > 0 and (self.groups is None or group in self.groups)

    def room(self, arena: Arena) -> float:
        """The least distance from a centre to a side wall."""
        return self.diameter / 2 + _CLEARANCE * min(arena.extent[:2])

    def _layout(self, noun: str) -> str:
        centres = ", ".join(f"({x:g}, {y:g})" for x, y in self.at or ())
        where = "scattered anew in each trial" if self.at is None else f"centred at {centres} m"
        whom = "every group" if self.groups is None else " and ".join(self.groups) or "no group"
        return f"{self.number} × {noun} of diameter {{diameter}}, {where}, acting on {whom}"


class Obstacles(Circles):
    """Stems or stones, which turn an animal back as a wall does. They do not block its view."""

    shape: Literal["stem", "stone"] = key("stem", says="")
    """A "stem" stands through the whole depth. A "stone" is half a ball on the floor."""

    def phrase(self) -> str:
        return self._layout(self.shape) + ": each turns an animal back, and ends a chase"


class Patches(Circles):
    """Round places, through the whole depth, that animals run into and out of freely."""

    speed: Annotated[Number, Field(ge=0.001, le=100)] = key(
        1.0, mechanism="speed in patches", says="speed there is multiplied by {speed}"
    )
    """A factor on the speed of an animal inside."""
    visibility: Probability = key(
        1.0,
        mechanism="visibility in patches",
        says="prey there are detected at {visibility} of the usual distance",
    )
    """A factor on the radius at which a prey inside is detected."""
    safety: Probability = key(
        0.0,
        mechanism="safety in patches",
        says="an attack on a prey there is foiled with probability {safety}",
    )
    """The probability that an attack on a prey inside is foiled."""

    def phrase(self) -> str:
        return self._layout("round patch")


def check_habitat(
    arena: Arena,
    groups: Sequence[str],
    obstacles: Mapping[str, Obstacles],
    patches: Mapping[str, Patches],
) -> None:
    sections: dict[str, Mapping[str, Circles]] = {"obstacles": obstacles, "patches": patches}
    for section, table in sections.items():
        if 2 * len(table) > MAX_KINDS or sum(c.number for c in table.values()) > MAX_CIRCLES:
            message = f"the limit is {MAX_CIRCLES:,} {section}, in up to {MAX_KINDS // 2} tables"
            raise SpecError(message, section)
        for name, circles in table.items():
            for group in circles.groups or ():
                if group not in groups:
                    raise SpecError(unknown_name("group", group, groups), section, name, "groups")
            if not 1e-5 * max(arena.extent) < circles.diameter < 0.99 * min(arena.extent[:2]):
                message = "must be under the arena's width, and over a 100,000th of its length"
                raise SpecError(message, section, name, "diameter")
        _check_fixed(arena, section, table)
        _check_scattered(arena, section, table)
    for name, stones in obstacles.items():
        if stones.shape == "stone" and arena.dimensions == 3 and arena.walls == "wrap":
            message = 'a wrapped box has no floor for a stone to lie on. Use "stem"'
            raise SpecError(message, "obstacles", name, "shape")
        if stones.shape == "stone" and stones.diameter / 2 >= min(
            arena.extent[2:], default=math.inf
        ):
            message = 'a stone this large would break the surface. Use shape = "stem"'
            raise SpecError(message, "obstacles", name, "diameter")


def _check_fixed(arena: Arena, section: str, table: Mapping[str, Circles]) -> None:
    width, length = arena.extent[:2]
    fixed = [(name, each, centre) for name, each in table.items() for centre in each.at or ()]
    for name, circles, (x, y) in fixed:
        to_wall = min(x, y, width - x, length - y)
        if arena.diameter:
            to_wall = width / 2 - math.hypot(x - width / 2, y - width / 2)
        if to_wall < circles.room(arena):
            raise SpecError(
                f"the centre ({x:g} m, {y:g} m) must lie at least {circles.room(arena):.4g} m "
                "inside the arena's sides. It is measured from a corner",
                *(section, name, "at"),
            )
    for (_, one, here), (name, other, there) in itertools.combinations(fixed, 2):
        if math.dist(here, there) <= (one.diameter + other.diameter) / 2 * (1 + 1e-6):
            message = f"those at {here} and {there} m touch or overlap. Move them apart"
            raise SpecError(message, section, name, "at")


def _check_scattered(arena: Arena, section: str, table: Mapping[str, Circles]) -> None:
    """However the earlier ones fall, a twentieth of the floor must be left for the next centre."""
    for name, circles in table.items():
        if not circles.count:
            continue
        floor = math.prod(side - 2 * circles.room(arena) for side in arena.extent[:2])
        floor *= math.pi / 4 if arena.diameter else 1.0
        earlier = [c for c in table.values() if c.at or c.diameter >= circles.diameter]
        barred = sum(
            (c.number - (c is circles)) * math.pi / 4 * (c.diameter + circles.diameter) ** 2
            for c in earlier
        )
        if barred > 0.95 * floor:
            raise SpecError(
                "so many might not fit without overlap: scattered ones can cover about a fifth of "
                "the floor. Use fewer or smaller ones, or give their centres with `at`",
                *(section, name, "count"),
            )
