"""One cage."""

import hashlib
import json
from collections.abc import Iterator
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, model_validator

from .arena import Arena
from .base import Flag, PositiveTime, Spec, Temperature, Whole
from .checks import check
from .groups import Group
from .life import Date
from .links import Avoidance, Feeding, Interference

T = TypeVar("T")

# These say what to record or when to give up, and so must not change a trial.
_OBSERVING = {"census_every", "log_events", "max_animals"}


class Cage(Spec):
    """Everything that the engine needs to run a trial. In metres, hours, grams and °C."""

    duration: PositiveTime
    census_every: PositiveTime | None = None
    log_events: Flag | None = None
    max_animals: Annotated[Whole, Field(ge=1, le=100_000_000)] | None = None
    temperature: Temperature | None = None
    arena: Arena
    groups: dict[str, Group]
    feeding: dict[str, dict[str, Feeding]] = {}  # noqa: RUF012
    interference: dict[str, dict[str, Interference]] = {}  # noqa: RUF012
    avoidance: dict[str, dict[str, Avoidance]] = {}  # noqa: RUF012
    calendar: dict[str, Date] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _check(self) -> Self:
        check(self)
        return self

    def feeding_links(self) -> Iterator[tuple[str, str, Feeding]]:
        """Each (eater, eaten, rule)."""
        return _links(self.feeding)

    def interference_links(self) -> Iterator[tuple[str, str, Interference]]:
        """Each (one group, the other, rule)."""
        return _links(self.interference)

    def avoidance_links(self) -> Iterator[tuple[str, str, Avoidance]]:
        """Each (the group that hides, the threat, rule)."""
        return _links(self.avoidance)

    def warmed(self, name: str) -> Group:
        """The group, with its speed at this cage's temperature."""
        group = self.groups[name]
        if group.q10 is None:
            return group
        speed = group.speed.value * group.q10.factor(group.q10.speed, self.temperature)
        return group.model_copy(update={"speed": group.speed.model_copy(update={"value": speed})})

    def handling_factor(self, name: str) -> float:
        """What this cage's temperature multiplies the group's handling times by."""
        q10 = self.groups[name].q10
        return 1 / q10.factor(q10.handling, self.temperature) if q10 else 1.0

    def grows(self, name: str) -> bool:
        """Whether the masses of the group's animals change."""
        seasonal = any(date.growth_rate and date.group == name for date in self.calendar.values())
        return seasonal or self.groups[name].growth is not None

    @property
    def can_multiply(self) -> bool:
        """Whether there can come to be more animals than at the start."""
        return (
            any(group.logistic for group in self.groups.values())
            or any(rule.offspring_per_kill for _, _, rule in self.feeding_links())
            or any(date.spawn or date.stock for date in self.calendar.values())
        )

    @property
    def animal_limit(self) -> int:
        """A trial stops when a birth would take it past this many animals."""
        return self.max_animals or max(1_000_000, 2 * sum(g.count for g in self.groups.values()))

    def census_times(self) -> list[float]:
        """When the animals are counted: always at the start and at the end."""
        every = self.census_every or self.duration
        between = range(1, int(self.duration / every * (1 - 1e-12)) + 1)
        return [0.0, *(float(f"{k * every:.12g}") for k in between), self.duration]

    def _stream(self, seed: int) -> bytes:
        """128 bits that, with the replicate's number, seed a trial."""
        keys = identity(self)
        if isinstance(self, LabelledCage) and self.given_label:
            keys["label"] = self.given_label
        text = json.dumps([seed, keys], sort_keys=True)
        return hashlib.blake2b(text.encode(), digest_size=16).digest()


class LabelledCage(Cage):
    """Two cages that are alike, but were given different labels, have independent trials."""

    given_label: str = ""


def identity(cage: Cage) -> dict[str, Any]:
    """What sets a cage's trials apart, its label aside. Defaults are left out, so that a new key
    changes no old trial."""
    keys = cage.model_dump(include=set(Cage.model_fields) - _OBSERVING, exclude_defaults=True)
    for group in keys["groups"].values():
        group.pop("species", None)
    return keys


def _links(table: dict[str, dict[str, T]]) -> Iterator[tuple[str, str, T]]:
    for one, rules in table.items():
        for other, rule in rules.items():
            yield one, other, rule
