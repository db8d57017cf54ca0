"""Body masses, and the traits that scale with them."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import (
    Area,
    Length,
    Mass,
    Number,
    PositiveMass,
    PositiveTime,
    Spec,
    SpecError,
    Speed,
    Time,
)

Exponent = Annotated[Number, Field(ge=-5, le=5)]


class BodyMass(Spec):
    """Masses are log-normal with this mean and SD, so that none is negative."""

    shorthand = "mean"

    mean: PositiveMass
    sd: Mass = 0.0

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        if self.sd > 10 * self.mean:
            raise SpecError("is over ten times the mean. Check the two units", "sd")
        return self

    @property
    def sigma(self) -> float:
        """The SD of log mass."""
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    def quantile(self, z: float) -> float:
        """The mass that lies `z` standard deviations from the median, on the log scale."""
        return self.mean * math.exp(self.sigma * (z - self.sigma / 2))


class Trait(Spec):
    """`value * (mass / at) ** exponent`, where the mass is the animal's own."""

    shorthand = "value"

    value: float
    at: PositiveMass | None = None
    exponent: Exponent = 0.0

    @model_validator(mode="after")
    def _check_scaling(self) -> Self:
        if self.exponent and self.at is None:
            raise SpecError('an exponent needs the mass at which the value holds, as at = "1 g"')
        if self.at is not None and "exponent" not in self.model_fields_set:
            raise SpecError("at has no effect without an exponent, such as exponent = 0.33")
        return self

    @property
    def coefficient(self) -> float:
        """The value at one gram."""
        return self.value / (self.at or 1.0) ** self.exponent

    def extremes(self, mass: BodyMass | None) -> tuple[float, float]:
        """The range that holds all but about one animal in 15,000."""
        if mass is None:
            return self.value, self.value
        ends = [self.coefficient * mass.quantile(z) ** self.exponent for z in (-4, 4)]
        return min(ends), max(ends)

    def mean(self, mass: BodyMass | None) -> float:
        if mass is None:
            return self.value
        return self.coefficient * mass.quantile(self.exponent * mass.sigma / 2) ** self.exponent


class SpeedTrait(Trait):
    value: Speed


class LengthTrait(Trait):
    value: Length


class AreaTrait(Trait):
    value: Area


class TimeTrait(Trait):
    value: Time


class PositiveTimeTrait(Trait):
    value: PositiveTime
