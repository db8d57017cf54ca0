"""Groups of animals: their births, growth and dated events, and their optional behaviours."""

import functools
import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import (
    Angle,
    Count,
    Flag,
    Length,
    Number,
    PositiveLength,
    PositiveMass,
    PositiveTime,
    Probability,
    Rate,
    Spec,
    SpecError,
    Temperature,
    Text,
    Time,
    Whole,
)
from .habits import AfterKill, Cosine, Hours, KeepsTo, Shoal, hours_phrase
from .keys import DAYLIGHT, DETECTION, RUNS, TEMPERATURE, WALLS, Role, Whose, core_key, key
from .links import Rule, own_rule
from .traits import (
    AreaTrait,
    BodyMass,
    IndividualTrait,
    LengthTrait,
    MassRateTrait,
    MassTrait,
    PositiveTimeTrait,
    RateTrait,
    SpeedTrait,
)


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


class Rest(Spec):
    """Searching and resting alternate, in exponential spells with these means."""

    active_time: PositiveTime
    """The mean length of a spell of searching."""
    rest_time: PositiveTime
    """The mean length of a rest."""


class NearWalls(Spec):
    """A band along the side walls is `preference` times as crowded as the rest."""

    width: PositiveLength
    """The width of the band."""
    preference: Annotated[Number, Field(ge=1, le=1000)]
    """How many times as crowded the band is as the rest."""


class Clumps(Spec):
    """Animals appear about one of `count` random centres, with an SD of `spread` on each axis."""

    count: Annotated[Whole, Field(ge=1, le=100_000)]
    """How many centres there are."""
    spread: PositiveLength
    """The SD about a centre, on each axis."""


class Refuge(Spec):
    """Shelter for so many, each of which stays for an exponential time or for good."""

    shorthand = "places"

    places: Count
    """How many it shelters."""
    stay_time: PositiveTime | None = None
    """The mean stay. Without it, the first to shelter stay for good."""


class Gut(Spec):
    """It empties exponentially. The animal does not search while it holds over `capacity`."""

    capacity: MassTrait
    """The animal does not search while it holds more than this."""
    emptying_time: PositiveTime
    """The time in which the content falls to 1/e."""


class Q10(Spec):
    """How many times faster the group moves and handles for each 10 °C above `at`."""

    at: Temperature
    """The temperature at which the group's values hold."""
    speed: Annotated[Number, Field(ge=0.05, le=20)] = key(1.0, theory=Role.ANY)
    """How many times faster it moves for each 10 °C more."""
    handling: Annotated[Number, Field(ge=0.05, le=20)] = key(1.0, theory=Role.ANY)
    """How many times faster it handles for each 10 °C more."""

    def factor(self, q10: float, temperature: float | None) -> float:
        return 1.0 if temperature is None else q10 ** ((temperature - self.at) / 10)


_SHELTER = "a refuge has {refuge.places} places, where an animal is safe and does not feed, and "
_GAIN = "gains {growth.efficiency} of the mass that it eats"


class Group(Spec):
    """One size class of one species."""

    alternatives = (("detection_radius", "detection_area"), ("near_walls", "clumps"))

    species: Text | None = key(None, inert=True, says="")
    """A label; by default the group's name. Feeding within one species is cannibalism."""
    count: Count = key(says="")
    """Animals at the start."""
    mass: BodyMass | None = core_key(None, within={"sd": "spread of masses"})
    """One value, or { mean, sd } of a log-normal distribution."""
    speed: SpeedTrait = core_key(
        SpeedTrait(value=0.0), written="0 m/h", within={"cv": "individual speeds"}
    )
    """Without one, the group stays still."""
    speed_distribution: Literal["fixed", "maxwell"] = core_key("fixed", mechanism="Maxwell speeds")
    """"maxwell" draws a speed for each run, with speed as its mean."""
    run_time: PositiveTimeTrait | None = core_key(None)
    """The mean time between turns. Without one, the animal never turns."""
    detection_radius: LengthTrait | None = core_key(None, within={"cv": "individual detection"})
    """How near prey must come to be attacked. A group that eats needs one."""
    detection_area: AreaTrait | None = core_key(None, within={"cv": "individual detection"})
    """In place of detection_radius: πr²."""
    detection_angle: Angle | None = key(
        None,
        mechanism="cone of detection",
        off=360,
        requires=DETECTION,
        says="detects prey only in a cone of full angle {detection_angle} about its heading",
    )
    """The full angle of a cone about the heading, outside which no prey is detected."""
    replace: Flag = core_key(False)
    """Each one eaten is replaced by a new one."""

    turn_cosine: Cosine | None = key(
        None,
        mechanism="persistent turns",
        off=0,
        requires=RUNS,
        says="its turns have a mean cosine of {turn_cosine}",
    )
    """The mean cosine of the angle of a turn. By default 0: each heading is drawn afresh."""
    after_kill: AfterKill | None = key(
        None, mechanism="search after a kill", says=lambda group: group.after_kill.phrase()
    )
    """For a while after each kill, it searches more slowly and turns more."""
    shoal: Shoal | None = key(
        None,
        mechanism="shoaling",
        requires=RUNS,
        says="at a turn, heads for the centre of its own kind within {shoal.radius} with "
        "probability {shoal.join}, or takes their mean heading with probability {shoal.follow}",
    )
    """At a turn, it may join or follow its neighbours."""
    ambush_time: PositiveTime | None = key(
        None,
        mechanism="ambush",
        theory=Role.HUNT,
        requires=RUNS,
        says="lies in wait between runs, still but searching, for an exponential time of mean "
        "{ambush_time}",
    )
    """The mean time spent sitting in wait between two runs."""
    rest: Rest | None = key(
        None,
        mechanism="rest",
        theory=Role.HUNT,
        says="alternates between searching and resting (still, blind and exposed), in exponential "
        "spells of mean {rest.active_time} and {rest.rest_time}",
    )
    """Searching and resting alternate."""
    near_walls: NearWalls | None = key(
        None,
        mechanism="keeping near the walls",
        requires=WALLS,
        says="starts and keeps {near_walls.preference} times as dense within {near_walls.width} "
        "of the side walls as elsewhere",
    )
    """The group gathers in a band along the side walls."""
    keeps_to: KeepsTo | None = key(
        None,
        mechanism="keeping to surfaces",
        requires=WALLS,
        says=lambda group: group.keeps_to.phrase(),
    )
    """It runs along the walls, the floor or the surface for a while, once it reaches them."""
    by_day: Hours | None = key(
        None, mechanism="day and night", requires=DAYLIGHT, says=hours_phrase("day")
    )
    """Its activity, speed and detection by day."""
    by_night: Hours | None = key(
        None, mechanism="day and night", requires=DAYLIGHT, says=hours_phrase("night")
    )
    """Its activity, speed and detection by night."""
    clumps: Clumps | None = key(
        None,
        mechanism="clumps",
        says="appears in {clumps.count} randomly placed clumps, each normal with an SD of "
        "{clumps.spread}",
    )
    """Animals appear about a few random centres."""
    refuge: Refuge | None = key(
        None,
        mechanism="refuge",
        off=0,
        bends=Role.EATEN,
        theory=Role.EATEN,
        says=(
            _SHELTER + "each stays for an exponential time of mean {refuge.stay_time}",
            _SHELTER + "the first to shelter stay for good",
        ),
    )
    """Shelter, in which so many cannot be eaten."""
    gut: Gut | None = key(
        None,
        mechanism="satiation",
        masses=Whose.OTHER,
        says="does not search while its gut holds over {gut.capacity}, and the gut empties "
        "exponentially with a time constant of {gut.emptying_time}",
    )
    """A full gut stops the search until it has emptied enough."""
    crowding_exponent: Annotated[Number, Field(ge=0, le=5)] | None = key(
        None,
        mechanism="crowding",
        off=0,
        theory=Role.HUNT,
        says="its speed is divided by the number in its group to the power {crowding_exponent}",
    )
    """Speed is divided by the group's count to this power."""
    q10: Q10 | None = key(
        None,
        mechanism="temperature",
        theory=Role.ANY,
        requires=TEMPERATURE,
        says="its speed and handling times are given at {q10.at}, with a Q10 of {q10.speed} "
        "for speed and {q10.handling} for the rate of handling",
    )
    """How speed and handling depend on the cage's temperature."""
    speed_rule: Rule | None = key(
        None,
        mechanism="own speed rule",
        bends=Role.HUNT,
        requires=RUNS,
        says=own_rule("speed_rule", "the speed of each run"),
    )
    """Your own function for the speed of each run, from a plug-in."""

    mortality: RateTrait | None = key(
        None,
        mechanism="mortality",
        off=0,
        theory=Role.EATEN,
        says="dies of other causes at the rate {mortality}",
    )
    """Each animal's rate of death from other causes than being eaten."""
    logistic: Logistic | None = key(
        None,
        mechanism="logistic growth",
        says="grows logistically by single births and deaths, at the rate {logistic.rate} to a "
        "capacity of {logistic.capacity:,.10g}",
    )
    """Births and deaths that give logistic growth."""
    offspring: Text | None = key(None, says="its offspring join {offspring}")
    """The group that its young join; by default its own."""
    dispersal: Length | None = key(
        None,
        mechanism="local dispersal",
        says="its offspring appear about the parent, with an SD of {dispersal}",
    )
    """The SD, on each axis, of a newborn's distance from its parent. Without it, the young appear
    anywhere."""
    matures: Matures | None = key(
        None, mechanism="maturation", says=lambda group: group.matures.phrase()
    )
    """When an animal joins another group."""
    growth: Growth | None = key(
        None,
        mechanism="growth",
        masses=Whose.BOTH,
        says=(
            _GAIN + ", loses {growth.metabolism} to metabolism, and starves at "
            "{growth.starves_at} of its greatest mass",
            _GAIN,
        ),
    )
    """Mass is gained from food and lost to metabolism."""

    @model_validator(mode="after")
    def _check_refuge(self) -> Self:
        if self.refuge and self.refuge.stay_time and not (self.run_time and self.speed.value):
            raise SpecError(
                "a free place is taken by the next animal to start a run, so the group needs a "
                "speed and a run_time. Without stay_time, the first to shelter stay for good",
                *("refuge", "stay_time"),
            )
        return self

    @model_validator(mode="after")
    def _check_walls(self) -> Self:
        for name in ("near_walls", "clumps"):
            if getattr(self, name) and self.keeps_to and self.keeps_to.walls:
                message = f"says where along the floor the group is found, and so does {name}"
                raise SpecError(f"{message}. Keep one of the two", "keeps_to", "walls")
        return self

    @property
    def cone(self) -> float:
        """The cosine of half the angle of detection: −1 if it detects all round."""
        return math.cos(math.radians(self.detection_angle or 360) / 2)

    @property
    def cosine_after_kill(self) -> float:
        own = self.after_kill.turn_cosine if self.after_kill else None
        return (self.turn_cosine or 0.0) if own is None else own

    def most(self, factor: Literal["speed", "detection"]) -> float:
        """The larger of its factors by day and by night."""
        return max(getattr(h, factor) if h else 1.0 for h in (self.by_day, self.by_night))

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
                cage_cv=area.cage_cv and area.cage_cv / 2,  # near enough, for its extremes
            )
        return self.detection_radius or _no_radius()


@functools.cache
def _no_radius() -> IndividualTrait:
    return IndividualTrait(value=0.0)
