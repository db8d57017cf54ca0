"""Births, growth, maturation and dated events."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import (
    Count,
    Number,
    PositiveMass,
    PositiveTime,
    Probability,
    Rate,
    Spec,
    SpecError,
    Text,
    Time,
)
from .traits import MassRateTrait


class Logistic(Spec):
    """dN/dt = rate × N × (1 − N / capacity)"""

    rate: Rate
    capacity: Annotated[Number, Field(gt=0, le=1e12)]


class Matures(Spec):
    """An animal joins the group `into` as soon as any one of the conditions is met."""

    into: Text
    rate: Rate | None = None
    per_kill: Probability | None = None
    food: PositiveMass | None = None
    mass: PositiveMass | None = None

    @model_validator(mode="after")
    def _check_when(self) -> Self:
        if {self.rate, self.per_kill, self.food, self.mass} == {None}:
            raise SpecError("say when: give a rate, per_kill, food or mass")
        return self


class Growth(Spec):
    """dW/dt = efficiency × food − metabolism"""

    efficiency: Probability = 0.0
    metabolism: MassRateTrait | None = None
    starves_at: Annotated[Number, Field(ge=0.001, lt=1)] = 0.5


_ACTIONS = ("spawn", "stock", "harvest", "harvest_count", "growth_rate")


class Date(Spec):
    """Something that befalls a group at a set time, and perhaps again at intervals."""

    at: Time
    every: PositiveTime | None = None
    group: Text

    spawn: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    die_after: Probability | None = None
    stock: Annotated[Count, Field(le=100_000_000)] | None = None
    harvest: Probability | None = None
    harvest_count: Count | None = None
    growth_rate: Rate | None = None
    lasts: PositiveTime | None = None
    min_mass: PositiveMass | None = None

    @model_validator(mode="after")
    def _check_action(self) -> Self:
        given = [key for key in _ACTIONS if getattr(self, key) is not None]
        if len(given) != 1:
            raise SpecError(f"give exactly one of {', '.join(_ACTIONS)}", *given[1:2])
        takes = {
            "die_after": ["spawn"],
            "lasts": ["growth_rate"],
            "min_mass": ["spawn", "harvest", "harvest_count"],
        }
        for key, actions in takes.items():
            if getattr(self, key) is not None and given[0] not in actions:
                raise SpecError(f"only goes with {' or '.join(actions)}", key)
        if self.growth_rate is not None and self.lasts is None:
            raise SpecError('needs the length of the season, as lasts = "90 d"', "growth_rate")
        if self.lasts and self.every and self.lasts > self.every:
            raise SpecError("is longer than `every`, so the seasons would overlap", "lasts")
        return self

    def times(self, duration: float) -> int:
        """How often it comes in a trial."""
        if self.at >= duration:
            return 0
        return math.ceil((duration - self.at) / self.every) if self.every else 1

    def log_growth(self, duration: float) -> float:
        """At most, the logarithm of what its seasons multiply a mass by."""
        return (self.growth_rate or 0.0) * min(self.times(duration) * (self.lasts or 0.0), duration)
