"""What groups do to each other."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import Length, Number, Probability, Spec, SpecError, Text, Time
from .traits import FactorTrait, HandlingTrait, MassTrait, Trait

_Ratio = Annotated[Number, Field(ge=1e-15, le=1e15)]


class Rule(Spec):
    """A user's own function, by name, and a number to hand to it."""

    shorthand = "name"

    name: Text
    setting: Number = 0.0


class Feeding(Spec):
    """One group eats another. Traits scale with the eater's mass, except `detectability`."""

    alternatives = (("best_prey_mass", "best_mass_ratio"), ("max_prey_mass", "max_mass_ratio"))

    handling: HandlingTrait
    capture: Probability = 1.0

    detectability: FactorTrait | None = None
    best_prey_mass: MassTrait | None = None
    best_mass_ratio: _Ratio | None = None
    hump_sharpness: Annotated[Number, Field(ge=0, le=1000)] | None = None
    max_prey_mass: MassTrait | None = None
    max_mass_ratio: _Ratio | None = None
    handling_per_mass_ratio: Time | None = None
    handling_distribution: Literal["fixed", "exponential", "gamma"] = "fixed"
    handling_shape: Annotated[Number, Field(ge=0.05, le=1e6)] | None = None
    failed_attack_time: Time | None = None
    search_image: Time | None = None
    capture_rule: Rule | None = None
    handling_rule: Rule | None = None

    offspring_per_kill: Annotated[Number, Field(ge=0, le=1e6)] | None = None

    @model_validator(mode="after")
    def _check_companions(self) -> Self:
        if self.handling_distribution == "gamma" and self.handling_shape is None:
            raise SpecError("gamma needs a handling_shape, such as 4", "handling_distribution")
        if self.handling_shape and self.handling_distribution == "fixed":
            raise SpecError('needs handling_distribution = "gamma"', "handling_shape")
        if self.hump_sharpness is not None and self.best_mass is None:
            raise SpecError("needs a best_prey_mass or a best_mass_ratio", "hump_sharpness")
        return self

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


class Interference(Spec):
    """Two searchers within `radius` both stop: for `time_lost`, or the heavier for less."""

    radius: Length
    time_lost: Time
    larger_time_lost: Time | None = None


class Avoidance(Spec):
    """An animal that notices a threat within `radius` hides for `hide_time`."""

    radius: Length
    hide_time: Time
    probability: Probability = 1.0


def _share_of_own_mass(ratio: float | None) -> Trait | None:
    return None if ratio is None else Trait(value=ratio, at=1.0, exponent=1.0)
