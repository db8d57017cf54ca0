"""Groups of animals."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import Count, Flag, Length, Number, PositiveTime, Spec, SpecError, Text
from .habits import Q10, Clumps, Gut, NearWalls, Refuge, Rest
from .life import Growth, Logistic, Matures
from .links import Rule
from .traits import (
    AreaTrait,
    BodyMass,
    IndividualTrait,
    LengthTrait,
    PositiveTimeTrait,
    RateTrait,
    SpeedTrait,
)


class Group(Spec):
    """One size class of one species."""

    alternatives = (("detection_radius", "detection_area"), ("near_walls", "clumps"))
    written_defaults = {"speed": "0 m/h"}  # noqa: RUF012

    species: Text | None = None
    count: Count
    mass: BodyMass | None = None
    speed: SpeedTrait = SpeedTrait(value=0.0)
    speed_distribution: Literal["fixed", "maxwell"] = "fixed"
    run_time: PositiveTimeTrait | None = None
    detection_radius: LengthTrait | None = None
    detection_area: AreaTrait | None = None
    replace: Flag = False

    ambush_time: PositiveTime | None = None
    rest: Rest | None = None
    near_walls: NearWalls | None = None
    clumps: Clumps | None = None
    refuge: Refuge | None = None
    gut: Gut | None = None
    crowding_exponent: Annotated[Number, Field(ge=0, le=5)] | None = None
    q10: Q10 | None = None
    speed_rule: Rule | None = None

    mortality: RateTrait | None = None
    logistic: Logistic | None = None
    offspring: Text | None = None
    dispersal: Length | None = None
    matures: Matures | None = None
    growth: Growth | None = None

    @model_validator(mode="after")
    def _check_turning(self) -> Self:
        for key in ("ambush_time", "speed_rule"):
            if getattr(self, key) and self.run_time is None:
                raise SpecError("acts between runs, so the group needs a run_time", key)
        if self.refuge and self.refuge.stay_time and not (self.run_time and self.speed.value):
            raise SpecError(
                "a free place is taken by the next animal to start a run, so the group needs a "
                "speed and a run_time. Without stay_time, the first to shelter stay for good",
                *("refuge", "stay_time"),
            )
        return self

    @property
    def radius(self) -> IndividualTrait:
        """The detection radius, however it was given."""
        if (area := self.detection_area) is not None:
            # The root of a log-normal factor of mean 1 is log-normal with a mean just under 1.
            return IndividualTrait(
                value=math.sqrt(area.value / math.pi) * math.exp(-(area.sigma**2) / 8),
                at=area.at,
                exponent=area.exponent / 2,
                cv=math.sqrt(math.expm1(area.sigma**2 / 4)),
            )
        return self.detection_radius or IndividualTrait(value=0.0)
