"""Groups of animals, and what they do to each other."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import Flag, Length, Probability, Spec, SpecError, Text, Time, Whole
from .traits import (
    AreaTrait,
    BodyMass,
    LengthTrait,
    PositiveTimeTrait,
    SpeedTrait,
    TimeTrait,
    Trait,
)


class Group(Spec):
    """One size class of one species."""

    alternatives = (("detection_radius", "detection_area"),)
    written_defaults = {"speed": "0 m/h"}  # noqa: RUF012

    species: Text | None = None
    count: Annotated[Whole, Field(ge=0)]
    mass: BodyMass | None = None
    speed: SpeedTrait = SpeedTrait(value=0.0)
    speed_distribution: Literal["fixed", "maxwell"] = "fixed"
    run_time: PositiveTimeTrait | None = None
    detection_radius: LengthTrait | None = None
    detection_area: AreaTrait | None = None
    replace: Flag = False

    @model_validator(mode="after")
    def _check_mass(self) -> Self:
        for key, trait in self:
            if isinstance(trait, Trait) and trait.exponent and self.mass is None:
                raise SpecError("scales with mass, but the group has no mass", key)
        return self

    @property
    def radius(self) -> Trait:
        """The detection radius, however it was given."""
        if (area := self.detection_area) is not None:
            radius = math.sqrt(area.value / math.pi)
            return Trait(value=radius, at=area.at, exponent=area.exponent / 2)
        return self.detection_radius or Trait(value=0.0)


class Feeding(Spec):
    """One group eats another. Handling may scale with the eater's mass."""

    handling: TimeTrait
    capture: Probability = 1.0


class Interference(Spec):
    """Two searchers that come within `radius` both stop for `time_lost`."""

    radius: Length
    time_lost: Time
