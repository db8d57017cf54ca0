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
from .keys import Whose, key
from .traits import MassRateTrait


class Logistic(Spec):
    """dN/dt = rate × N × (1 − N / capacity)"""

    rate: Rate
    """dN/dt = rate × N × (1 − N / capacity)."""
    capacity: Annotated[Number, Field(gt=0, le=1e12)]
    """The carrying capacity, in animals per cage."""


class Matures(Spec):
    """An animal joins the group `into` as soon as any one of the conditions is met."""

    into: Text
    """The group that it joins, as soon as any one condition is met."""
    rate: Rate | None = None
    """It matures at random, at this rate."""
    per_kill: Probability | None = None
    """The probability of maturing at each kill."""
    food: PositiveMass | None = key(None, masses=Whose.OTHER)
    """It matures once it has eaten this mass."""
    mass: PositiveMass | None = key(None, masses=Whose.OWN)
    """It matures at this body mass."""

    @model_validator(mode="after")
    def _check_when(self) -> Self:
        if {self.rate, self.per_kill, self.food, self.mass} == {None}:
            raise SpecError("say when: give a rate, per_kill, food or mass")
        return self

    def phrase(self) -> str:
        conditions = {
            "at the rate {matures.rate}": self.rate,
            "with probability {matures.per_kill} at each kill": self.per_kill,
            "once it has eaten {matures.food}": self.food,
            "on reaching {matures.mass}": self.mass,
        }
        given = (text for text, value in conditions.items() if value is not None)
        return "matures into {matures.into} " + " or ".join(given)


class Growth(Spec):
    """dW/dt = efficiency × food − metabolism"""

    efficiency: Probability = 0.0
    """The share of a meal's mass that the eater gains."""
    metabolism: MassRateTrait | None = None
    """The mass lost in a unit of time."""
    starves_at: Annotated[Number, Field(ge=0.001, lt=1)] = key(0.5, says="")
    """It dies when its mass falls to this share of its heaviest."""


_ACTIONS = ("spawn", "stock", "harvest", "harvest_count", "growth_rate")


class Date(Spec):
    """Something that befalls a group at a set time, and perhaps again at intervals."""

    at: Time = key(says=("at {at} and every {every} after", "at {at}"))
    """When it first happens."""
    every: PositiveTime | None = None
    """It happens again at this interval."""
    group: Text
    """The group that it befalls."""

    spawn: Annotated[Number, Field(ge=0, le=1e6)] | None = key(
        None, says="each {group} bears {spawn} offspring on average"
    )
    """The mean number of young that each animal bears."""
    die_after: Probability | None = key(None, says="it then dies with probability {die_after}")
    """The probability that an animal dies after spawning."""
    stock: Annotated[Count, Field(le=100_000_000)] | None = key(
        None, says="{stock} {group} are added"
    )
    """This many animals are added."""
    harvest: Probability | None = key(
        None, says="each {group} is removed with probability {harvest}"
    )
    """The share of the animals that is removed."""
    harvest_count: Count | None = key(
        None, says="up to {harvest_count} {group} are removed at random"
    )
    """This many animals are removed."""
    growth_rate: Rate | None = key(
        None,
        off=0,
        masses=Whose.OWN,
        says="the mass of each {group} grows exponentially at the rate {growth_rate} for {lasts}",
    )
    """Body mass grows at this relative rate, for a season."""
    lasts: PositiveTime | None = None
    """The length of the season of growth."""
    min_mass: PositiveMass | None = key(
        None, masses=Whose.OWN, says="only those of {min_mass} or more take part"
    )
    """Only animals at least this heavy spawn, or are harvested."""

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
        for name, actions in takes.items():
            if getattr(self, name) is not None and given[0] not in actions:
                raise SpecError(f"only goes with {' or '.join(actions)}", name)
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
