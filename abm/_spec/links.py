"""What groups do to each other."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from .base import (
    Flag,
    Length,
    Number,
    PositiveTime,
    Probability,
    Spec,
    SpecError,
    Text,
    Time,
    Whole,
)
from .keys import Role, Whose, core_key, key
from .traits import (
    BurstTrait,
    DistanceTrait,
    FactorTrait,
    HandlingTrait,
    MassTrait,
    PositiveTimeTrait,
    Trait,
)

_Ratio = Annotated[Number, Field(ge=1e-15, le=1e15)]


class Rule(Spec):
    """A user's own function, by name, and a number to hand to it."""

    shorthand = "name"

    name: Text
    """The name of a function marked with @abm.mechanism."""
    setting: Number = 0.0
    """A number, which the function reads as situation.setting."""


def own_rule(name: str, what: str) -> str:
    """The phrase for the key `name`, which holds a `Rule`."""
    rule = f'"{{{name}.name}}", with setting {{{name}.setting}}'
    return f"{what} is then changed by the user's own rule {rule}"


def _handling_times(rule: "Feeding") -> str:
    if rule.handling_distribution == "gamma":
        return "handling times are gamma about that mean, with shape {shape}"
    return f"handling times are {rule.handling_distribution} about that mean"


def _hump(best: str, masses: Whose) -> Any:
    says = "capture is multiplied by (x exp(1 − x))^{sharpness}, where x is the prey's mass over "
    return key(None, mechanism="capture hump", theory=Role.ANY, masses=masses, says=says + best)


def _gape(heaviest: str, masses: Whose) -> Any:
    says = f"prey heavier than {heaviest} cannot be eaten"
    return key(None, mechanism="gape limit", theory=Role.ANY, masses=masses, says=says)


class DietChoice(Spec):
    """A prey is ignored while the eater has lately met enough of a better one."""

    better: Text
    """The group of the better prey."""
    encounters: Annotated[Whole, Field(ge=1, le=100)]
    """How many encounters with the better prey are enough."""
    memory: PositiveTime
    """They count for this much searching time."""


class Chase(Spec):
    """Detection starts a chase on an intercepting course, and a strike needs reach."""

    speed: BurstTrait
    """The eater's speed in a chase."""
    reach: DistanceTrait
    """It strikes when it comes this close."""
    give_up: PositiveTimeTrait | None = None
    """It gives up this long after detection. By default it never does."""

    @model_validator(mode="after")
    def _check_speed(self) -> Self:
        if not self.speed.value:
            raise SpecError("must be above zero, or the eater would never arrive", "speed")
        return self


class Confusion(Spec):
    """Capture is divided by 1 + `strength` × the number of the prey's neighbours."""

    radius: DistanceTrait
    """Others of its group within this distance of the prey are in view."""
    strength: Annotated[Number, Field(ge=0, le=1e6)]
    """Capture is divided by 1 + this × the number of those others."""


class Flee(Spec):
    """An alarm starts a dash straight away from the threat."""

    speed: BurstTrait
    """The animal's speed in flight."""
    time: PositiveTimeTrait
    """How long it flees."""


_CHASE = "it chases at {chase.speed} on an intercepting course, strikes within {chase.reach}, and "
_NOTICES = "notices one that comes within {radius} with probability {probability}, and then "


def _capture_varies(name: str, between: str, mechanism: str) -> Any:
    says = f"capture is beta-distributed between {between}, with a CV of {{{name}}}"
    return key(None, mechanism=mechanism, off=0, says=says)


class Feeding(Spec):
    """One group eats another. Traits scale with the eater's mass, except `detectability`."""

    alternatives = (("best_prey_mass", "best_mass_ratio"), ("max_prey_mass", "max_mass_ratio"))

    handling: HandlingTrait = key(
        within={
            "prey_exponent": "handling by prey mass",
            "prey_at": "handling by prey mass",
            "cv": "individual handling",
        },
        says="capture probability {capture}, handling {handling}",
    )
    """The time that the eater stays still and blind after a kill."""
    capture: Probability = key(1.0, theory=Role.ANY)
    """The probability that an encounter is a kill."""
    capture_cv: Annotated[Number, Field(ge=0, le=5)] | None = _capture_varies(
        "capture_cv", "eaters", "individual capture"
    )
    """The coefficient of variation of capture between eaters. Each keeps its value."""
    capture_cage_cv: Annotated[Number, Field(ge=0, le=5)] | None = _capture_varies(
        "capture_cage_cv", "cages", "capture varying between cages"
    )
    """The coefficient of variation of capture between cages."""
    outcome: Literal["kill", "parasitise"] | None = key(
        None,
        says="a capture is no kill but lays one egg, and the host stays and can be met again",
    )
    """By default "kill". With "parasitise", a capture lays an egg and the host stays."""
    discrimination: Probability | None = key(
        None,
        mechanism="host discrimination",
        off=0,
        says="a host that holds an egg is rejected with probability {discrimination}",
    )
    """The probability that a parasitoid rejects a host that already holds an egg."""
    rejection_time: Time | None = key(
        None, mechanism="host discrimination", off=0, says="a rejection takes {rejection_time}"
    )
    """The time that it takes to reject a host."""
    diet_choice: DietChoice | None = key(
        None,
        mechanism="diet choice",
        says="it ignores this prey while it has met {diet_choice.encounters} or more "
        "{diet_choice.better} in its last {diet_choice.memory} of searching",
    )
    """This prey is ignored while the eater has lately met enough of a better one."""
    chase: Chase | None = key(
        None,
        mechanism="chase",
        says=(_CHASE + "gives up {chase.give_up} after detection", _CHASE + "never gives up"),
    )
    """Detection starts a chase, and capture is tried only once the prey is within reach."""
    confusion: Confusion | None = key(
        None,
        mechanism="confusion",
        says="capture is divided by 1 + {confusion.strength} × the number of other such prey "
        "within {confusion.radius} of the one attacked",
    )
    """Capture falls with the number of prey in view."""

    detectability: FactorTrait | None = key(
        None,
        mechanism="detectability",
        theory=Role.ANY,
        scales_with=Whose.OTHER,
        says="the detection radius is multiplied by {detectability}",
    )
    """A factor on the detection radius, which may scale with the prey's mass."""
    best_prey_mass: MassTrait | None = _hump("{best_prey_mass}", Whose.OTHER)
    """The prey mass at which capture is highest."""
    best_mass_ratio: _Ratio | None = _hump("{best_mass_ratio} × the eater's", Whose.BOTH)
    """In place of best_prey_mass: that mass over the eater's."""
    hump_sharpness: Annotated[Number, Field(ge=0, le=1000)] | None = core_key(
        None, mechanism="capture hump"
    )
    """How steeply capture falls away from the best prey mass."""
    max_prey_mass: MassTrait | None = _gape("{max_prey_mass}", Whose.OTHER)
    """Heavier prey are never caught."""
    max_mass_ratio: _Ratio | None = _gape("{max_mass_ratio} × the eater's mass", Whose.BOTH)
    """In place of max_prey_mass: that mass over the eater's."""
    handling_per_mass_ratio: Time | None = key(
        None,
        mechanism="handling by mass ratio",
        off=0,
        theory=Role.ANY,
        masses=Whose.BOTH,
        says="handling takes a further {handling_per_mass_ratio} × prey mass / eater's mass",
    )
    """Handling is longer by this × the prey's mass / the eater's."""
    handling_distribution: Literal["fixed", "exponential", "gamma"] = key(
        "fixed", mechanism="random handling", theory=Role.ANY, says=_handling_times
    )
    """How handling times vary from kill to kill."""
    handling_shape: Annotated[Number, Field(ge=0.05, le=1e6)] | None = core_key(
        None, mechanism="random handling"
    )
    """The shape of the gamma distribution of handling times."""
    failed_attack_time: Time | None = key(
        None,
        mechanism="cost of failed attacks",
        off=0,
        theory=Role.ANY,
        says="a failed attack costs {failed_attack_time}",
    )
    """The time lost after a miss."""
    search_image: Time | None = key(
        None,
        mechanism="search image",
        bends=Role.ANY,
        theory=Role.ANY,
        says="it has a search image, and attacks only within {search_image} of meeting or "
        "handling such a prey",
    )
    """Prey are attacked only within this time of the last encounter or meal of their kind."""
    capture_rule: Rule | None = key(
        None,
        mechanism="own capture rule",
        bends=Role.ANY,
        says=own_rule("capture_rule", "the capture probability"),
    )
    """Your own function for the probability of capture, from a plug-in."""
    handling_rule: Rule | None = key(
        None, mechanism="own handling rule", says=own_rule("handling_rule", "each handling time")
    )
    """Your own function for the handling time, from a plug-in."""

    offspring_per_kill: Annotated[Number, Field(ge=0, le=1e6)] | None = key(
        None,
        mechanism="births from kills",
        off=0,
        says="each kill yields {offspring_per_kill} offspring on average",
    )
    """The mean number of young that a kill brings the eater."""

    @model_validator(mode="after")
    def _check_companions(self) -> Self:
        if self.handling_distribution == "gamma" and self.handling_shape is None:
            raise SpecError("gamma needs a handling_shape, such as 4", "handling_distribution")
        if self.handling_shape and self.handling_distribution == "fixed":
            raise SpecError('needs handling_distribution = "gamma"', "handling_shape")
        if self.hump_sharpness is not None and self.best_mass is None:
            raise SpecError("needs a best_prey_mass or a best_mass_ratio", "hump_sharpness")
        if self.discrimination is not None and not self.outcome:
            raise SpecError('needs outcome = "parasitise"', "discrimination")
        if self.rejection_time is not None and self.discrimination is None:
            raise SpecError("needs a discrimination, such as 1", "rejection_time")
        for name in ("capture_cv", "capture_cage_cv"):
            if (cv := getattr(self, name)) and self.capture and self.concentration(cv) <= 0:
                most = (1 / self.capture - 1) ** 0.5
                raise SpecError(
                    f"a probability with a mean of {self.capture:g} cannot vary so much. Lower "
                    "capture" + (f", or keep this under {most:.3g}" if most else " below 1"),
                    name,
                )
        return self

    @field_validator("outcome")
    @classmethod
    def _leave_out_kill(cls, outcome: str | None) -> str | None:
        """Saying what is the default must change no trial."""
        return None if outcome == "kill" else outcome

    def concentration(self, cv: float | None) -> float:
        """Of the beta distribution with a mean of `capture` and this CV; zero if there is none."""
        return (1 / self.capture - 1) / cv**2 - 1 if cv and self.capture else 0.0

    @property
    def capture_concentration(self) -> float:
        return self.concentration(self.capture_cv)

    @property
    def best_mass(self) -> Trait | None:
        """The prey mass at the top of the hump in capture, however it was given."""
        return self.best_prey_mass or _share_of_own_mass(self.best_mass_ratio)

    @property
    def max_mass(self) -> Trait | None:
        """The heaviest prey that fits the gape, however it was given."""
        return self.max_prey_mass or _share_of_own_mass(self.max_mass_ratio)

    @property
    def sharpness(self) -> float:
        """Of the hump; zero if there is none."""
        return float(bool(self.best_mass)) if self.hump_sharpness is None else self.hump_sharpness

    @property
    def shape(self) -> float:
        """Of the gamma distribution of handling times; zero if they are fixed."""
        shapes = {"fixed": 0.0, "exponential": 1.0, "gamma": self.handling_shape or 0.0}
        return shapes[self.handling_distribution]


def _who_stops(rule: "Interference") -> str:
    if rule.kind:
        heavier = "" if rule.larger_time_lost is None else " ({larger_time_lost} if the heavier)"
        return (
            "within {radius}, whichever is searching stops for {time_lost}"
            f"{heavier}, whatever the other is doing in the open"
        )
    if rule.larger_time_lost is None:
        return "within {radius}, both stop for {time_lost}"
    return (
        "within {radius}, the lighter stops for {time_lost} and the heavier for {larger_time_lost}"
    )


class Interference(Spec):
    """Searchers that meet within `radius` stop: for `time_lost`, or the heavier for less."""

    radius: Length = key(says=_who_stops)
    """Two searchers contest when they come this close."""
    time_lost: Time
    """How long both stop."""
    larger_time_lost: Time | None = key(None, mechanism="one-sided contests", masses=Whose.BOTH)
    """How long the heavier stops, if that differs."""
    kind: Literal["contest", "interruption"] | None = key(None, says="")
    """By default "contest", which takes two searchers. In an "interruption", a searcher is stopped
    by a neighbour that is doing anything in the open."""
    stops_handling: Flag | None = key(
        None,
        mechanism="interrupted handling",
        off=False,
        says=lambda rule: (
            "one that is handling stops too, and then handles on"
            if rule.stops_handling
            else "one that is handling carries on"
        ),
    )
    """An interruption also stops a neighbour that is handling, which then carries on."""
    steal: Probability | None = key(
        None,
        mechanism="theft",
        off=0,
        says="with probability {steal} a searcher instead takes over a neighbour's meal, and only "
        "the neighbour loses that time",
    )
    """The probability that a searcher takes over the meal of a neighbour that is handling."""

    @field_validator("kind")
    @classmethod
    def _leave_out_contest(cls, kind: str | None) -> str | None:
        """Saying what is the default must change no trial."""
        return None if kind == "contest" else kind

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for name in ("stops_handling", "steal"):
            if getattr(self, name) and not self.kind:
                raise SpecError('needs kind = "interruption": a contest takes two searchers', name)
        return self

    @property
    def contest_radius(self) -> float:
        return 0.0 if self.kind else self.radius

    @property
    def interruption_radius(self) -> float:
        return self.radius if self.kind else 0.0


class Avoidance(Spec):
    """An animal that notices a threat within `radius` hides for `hide_time`, or flees."""

    alternatives = (("hide_time", "flee"),)

    radius: Length = key(
        says=(
            _NOTICES + "hides (still, safe and not feeding) until {hide_time} after the last alarm",
            _NOTICES + "flees straight away from it at {flee.speed} for {flee.time}",
        )
    )
    """A threat can be noticed from this far."""
    hide_time: Time | None = core_key(None)
    """How long the animal hides."""
    flee: Flee | None = key(None, says="")
    """In place of hide_time: it runs straight away from the threat, and can still be caught."""
    probability: Probability = key(1.0, theory=Role.ANY)
    """The probability of noticing a threat that comes within the radius."""

    @model_validator(mode="after")
    def _check_response(self) -> Self:
        if self.hide_time is None and self.flee is None:
            raise SpecError('needs a hide_time, or flee = { speed = "10 m/h", time = "1 min" }')
        return self

    @property
    def kind(self) -> str | None:
        """Its name in `knockout`, if that is not its section's."""
        return "flight" if self.flee else None


def _share_of_own_mass(ratio: float | None) -> Trait | None:
    return None if ratio is None else Trait(value=ratio, at=1.0, exponent=1.0)
