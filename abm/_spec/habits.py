"""Where a group keeps to, how it steers, and the hours that it keeps."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import Number, PositiveTime, Probability, Spec, SpecError, Time
from .keys import DEPTH, Role, key
from .traits import DistanceTrait, PositiveTimeTrait

_Factor = Annotated[Number, Field(ge=0, le=100)]
Cosine = Annotated[Number, Field(gt=-1, lt=1)]


class KeepsTo(Spec):
    """The mean time for which an animal runs along each surface, once it has reached it."""

    walls: PositiveTimeTrait | None = None
    """The mean stay on the side walls."""
    floor: PositiveTimeTrait | None = key(None, requires=DEPTH)
    """The mean stay on the floor."""
    surface: PositiveTimeTrait | None = key(None, requires=DEPTH)
    """The mean stay at the water's surface, or the lid."""

    @model_validator(mode="after")
    def _check_any(self) -> Self:
        if not (self.walls or self.floor or self.surface):
            raise SpecError('give the mean stay on the walls, floor or surface, as walls = "2 min"')
        return self

    def phrase(self) -> str:
        stays = (f"the {name} for a mean of {{keeps_to.{name}}}" for name, stay in self if stay)
        return (
            f"keeps to {' and '.join(stays)} at each visit (exponentially distributed), leaves by "
            "the cosine law, and starts on a surface as often as it is found there in the long run"
        )


class AfterKill(Spec):
    """For a while after each kill, the search is slower and more winding."""

    time: PositiveTimeTrait
    """How long it lasts, from when the animal first searches again."""
    speed: _Factor = 1.0
    """A factor on its speed."""
    run_time: PositiveTimeTrait | None = None
    """The mean time between turns. By default the group's."""
    turn_cosine: Cosine | None = None
    """The mean cosine of a turn. By default the group's."""

    def phrase(self) -> str:
        text = "for {after_kill.time} after each meal, searches at its speed × {after_kill.speed}"
        if self.run_time:
            text += ", in runs of mean {after_kill.run_time}"
        if self.turn_cosine is not None:
            text += ", with turns of mean cosine {after_kill.turn_cosine}"
        return text


class Shoal(Spec):
    """At a turn, an animal may join or follow the others of its group that are near."""

    radius: DistanceTrait
    """Its neighbours are those within this distance."""
    join: Probability = 0.0
    """The probability that it heads for their centre."""
    follow: Probability = 0.0
    """The probability that it takes their mean heading."""

    @model_validator(mode="after")
    def _check_choices(self) -> Self:
        if not self.model_fields_set & {"join", "follow"}:
            raise SpecError("give the probability of join or follow at a turn, as join = 0.5")
        if self.join + self.follow > 1 + 1e-12:
            raise SpecError("it does one or the other, so join + follow cannot pass 1", "follow")
        return self


class Daylight(Spec):
    """Day and night alternate, with no twilight."""

    day: PositiveTime
    """The length of the day."""
    night: PositiveTime
    """The length of the night."""
    start: Time | None = key(None, theory=Role.ANY)
    """How long after dawn a trial begins. By default it begins at dawn."""

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if (self.start or 0.0) >= self.period:
            raise SpecError("is the time since dawn, so it must be under day + night", "start")
        return self

    @property
    def period(self) -> float:
        return self.day + self.night

    @property
    def starts_at_night(self) -> bool:
        return (self.start or 0.0) >= self.day

    @property
    def first_dawn(self) -> float:
        """After the start of a trial, as is `first_dusk`."""
        return self.period - (self.start or 0.0)

    @property
    def first_dusk(self) -> float:
        return self.day - (self.start or 0.0) + (self.period if self.starts_at_night else 0.0)


class Hours(Spec):
    """How a group behaves by day, or by night."""

    activity: Probability = 1.0
    """The probability that an animal is awake. Otherwise it sleeps until the light changes."""
    speed: _Factor = 1.0
    """A factor on its speed."""
    detection: _Factor = 1.0
    """A factor on its detection radius."""


def hours_phrase(when: str) -> str:
    return (
        f"by {when}, each is awake with probability {{by_{when}.activity}} (or else still, blind "
        f"and exposed), with its speed × {{by_{when}.speed}} and its detection radius × "
        f"{{by_{when}.detection}}"
    )
