"""A group's optional habits."""

from typing import Annotated

from pydantic import Field

from .base import Count, Number, PositiveLength, PositiveTime, Spec, Temperature, Whole
from .traits import MassTrait


class Rest(Spec):
    """Searching and resting alternate, in exponential spells with these means."""

    active_time: PositiveTime
    rest_time: PositiveTime


class NearWalls(Spec):
    """A band along the side walls is `preference` times as crowded as the rest."""

    width: PositiveLength
    preference: Annotated[Number, Field(ge=1, le=1000)]


class Clumps(Spec):
    """Animals appear about one of `count` random centres, with an SD of `spread` on each axis."""

    count: Annotated[Whole, Field(ge=1, le=100_000)]
    spread: PositiveLength


class Refuge(Spec):
    """Shelter for so many, each of which stays for an exponential time or for good."""

    shorthand = "places"

    places: Count
    stay_time: PositiveTime | None = None


class Gut(Spec):
    """It empties exponentially. The animal does not search while it holds over `capacity`."""

    capacity: MassTrait
    emptying_time: PositiveTime


class Q10(Spec):
    """How many times faster the group moves and handles for each 10 °C above `at`."""

    at: Temperature
    speed: Annotated[Number, Field(ge=0.05, le=20)] = 1.0
    handling: Annotated[Number, Field(ge=0.05, le=20)] = 1.0

    def factor(self, q10: float, temperature: float | None) -> float:
        return 1.0 if temperature is None else q10 ** ((temperature - self.at) / 10)
