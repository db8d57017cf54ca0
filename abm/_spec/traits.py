"""Body masses, and the traits that scale with them."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import (
    Area,
    Length,
    Mass,
    MassRate,
    Number,
    PositiveMass,
    PositiveTime,
    Rate,
    Spec,
    SpecError,
    Speed,
    Time,
)
from .keys import Role, Whose, core_key, key

Exponent = Annotated[Number, Field(ge=-5, le=5)]


def sigma_of(cv: float) -> float:
    """The SD of the logarithm of a log-normal variable with this coefficient of variation."""
    return math.sqrt(math.log1p(cv**2))


class BodyMass(Spec):
    """Masses are log-normal with this mean and SD, so that none is negative."""

    shorthand = "mean"

    mean: PositiveMass = key(says="")
    """The mean body mass."""
    sd: Mass = core_key(0.0)
    """The standard deviation between animals."""

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        if self.sd > 10 * self.mean:
            raise SpecError("is over ten times the mean. Check the two units", "sd")
        return self

    @property
    def sigma(self) -> float:
        """The SD of log mass."""
        return sigma_of(self.sd / self.mean)

    def quantile(self, z: float) -> float:
        """The mass that lies `z` standard deviations from the median, on the log scale."""
        return self.mean * math.exp(self.sigma * (z - self.sigma / 2))


class Trait(Spec):
    """`value * (mass / at) ** exponent`, where the mass is the animal's own."""

    shorthand = "value"

    value: float
    """The trait is value × (mass / at) ^ exponent."""
    at: PositiveMass | None = key(None, theory=Role.ANY)
    """The body mass at which value holds."""
    exponent: Exponent = key(0.0, theory=Role.ANY)
    """The power of body mass."""
    cage_cv: Annotated[Number, Field(ge=0, le=2)] | None = key(
        None, mechanism="{table} varying between cages", off=0
    )
    """The coefficient of variation between cages, of a gamma factor that the group shares."""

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
            return self._in_any_cage(self.value, self.value)
        ends = [self.coefficient * mass.quantile(z) ** self.exponent for z in (-4, 4)]
        return self._in_any_cage(min(ends), max(ends))

    def _in_any_cage(self, low: float, high: float) -> tuple[float, float]:
        """The quantiles of the gamma factor are Wilson and Hilferty's."""
        third = (self.cage_cv or 0.0) / 3
        least, most = (max(1 - third**2 + z * third, 0.1) ** 3 for z in (-4, 4))
        return low * least, high * most

    def mean(self, mass: BodyMass | None) -> float:
        if mass is None:
            return self.value
        return self.coefficient * mass.quantile(self.exponent * mass.sigma / 2) ** self.exponent


class IndividualTrait(Trait):
    """Each animal's value is also multiplied, for life, by a log-normal factor of mean 1."""

    cv: Annotated[Number, Field(ge=0, le=5)] = key(0.0, theory=Role.ANY)
    """The coefficient of variation between animals of one mass. Each keeps its value for life."""

    @property
    def sigma(self) -> float:
        return sigma_of(self.cv)

    def extremes(self, mass: BodyMass | None) -> tuple[float, float]:
        spread = math.hypot(self.sigma, self.exponent * mass.sigma if mass else 0.0)
        median = self.mean(mass) * math.exp(-(spread**2) / 2)
        return self._in_any_cage(median * math.exp(-4 * spread), median * math.exp(4 * spread))


class SpeedTrait(IndividualTrait):
    value: Speed


class LengthTrait(IndividualTrait):
    value: Length


class AreaTrait(IndividualTrait):
    value: Area


class HandlingTrait(IndividualTrait):
    """Also `(prey mass / prey_at) ** prey_exponent`."""

    value: Time
    prey_at: PositiveMass | None = key(None, theory=Role.ANY)
    """The prey mass at which value holds."""
    prey_exponent: Exponent = key(0.0, theory=Role.ANY, masses=Whose.OTHER)
    """The power of the prey's mass."""

    @model_validator(mode="after")
    def _check_prey_scaling(self) -> Self:
        if ("prey_exponent" in self.model_fields_set) != (self.prey_at is not None):
            raise SpecError('give both prey_at, as "1 mg", and prey_exponent, or neither')
        return self

    @property
    def of_prey(self) -> Trait:
        """The factor by which the prey's mass multiplies it."""
        return Trait(value=1.0, at=self.prey_at, exponent=self.prey_exponent)


class BurstTrait(Trait):
    value: Speed


class DistanceTrait(Trait):
    value: Length


class PositiveTimeTrait(Trait):
    value: PositiveTime


class MassTrait(Trait):
    value: PositiveMass


class RateTrait(Trait):
    value: Rate
    # Theory allows only for a rate that is the same at every mass.
    at: PositiveMass | None = key(None)
    exponent: Exponent = key(0.0)


class MassRateTrait(Trait):
    value: MassRate


class FactorTrait(Trait):
    value: Annotated[Number, Field(gt=0, le=1e6)] = key(1.0, theory=Role.ANY)
