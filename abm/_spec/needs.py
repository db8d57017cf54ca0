"""Mechanisms that need something from another part of the cage: a mass, a wall, a temperature."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from .base import SpecError
from .traits import Trait

if TYPE_CHECKING:
    from .cage import Cage

Place = tuple[str, ...]

_OF_BOTH_MASSES = ("best_mass_ratio", "max_mass_ratio", "handling_per_mass_ratio")
_OF_PREY_MASS = ("best_prey_mass", "max_prey_mass", *_OF_BOTH_MASSES)


def check_needs(cage: "Cage") -> None:
    for name, place in uses_of_mass(cage):
        if cage.groups[name].mass is None:
            raise SpecError(f"depends on the mass of {name}, but that group has no mass", *place)
    for name, group in cage.groups.items():
        if group.q10 and cage.temperature is None:
            message = 'needs the cage\'s temperature, as temperature = "20 °C" at the top'
            raise SpecError(message, "groups", name, "q10")
        if group.near_walls and cage.arena.walls == "wrap":
            raise SpecError(
                "a wrapped arena has no walls to keep near", "groups", name, "near_walls"
            )
        if group.near_walls and 2 * group.near_walls.width >= min(cage.arena.extent[:2]):
            message = "must be under half the arena's width, or the band is the whole arena"
            raise SpecError(message, "groups", name, "near_walls", "width")
        if group.logistic and (group.offspring or name) != name:
            message = f"logistic growth adds to {name} itself, so its offspring cannot join another"
            raise SpecError(f"{message} group", "groups", name, "offspring")
        _check_that_it_grows_up(cage, name)


def _check_that_it_grows_up(cage: "Cage", name: str) -> None:
    stages = [name]
    while matures := cage.groups[stages[-1]].matures:
        if matures.into in stages:
            circle = " into ".join([*stages[stages.index(matures.into) :], matures.into])
            message = f"maturation goes round in a circle: {circle}"
            raise SpecError(message, "groups", stages[-1], "matures", "into")
        stages.append(matures.into)


def uses_of_mass(cage: "Cage") -> Iterator[tuple[str, Place]]:
    """Each group whose mass is used, and the key that uses it."""
    for name, group in cage.groups.items():
        for key, value in group:
            if (isinstance(value, Trait) and value.exponent) or (key == "growth" and value):
                yield name, ("groups", name, key)
        if group.gut and group.gut.capacity.exponent:
            yield name, ("groups", name, "gut")
        if group.matures and group.matures.mass:
            yield name, ("groups", name, "matures", "mass")
    for eater, eaten, rule in cage.feeding_links():
        link, hunter = ("feeding", eater, eaten), cage.groups[eater]
        for key, value in rule:
            scales = isinstance(value, Trait) and value.exponent
            if (scales and key != "detectability") or (value and key in _OF_BOTH_MASSES):
                yield eater, (*link, key)
            if (scales and key == "detectability") or (value and key in _OF_PREY_MASS):
                yield eaten, (*link, key)
        if rule.handling.prey_exponent:
            yield eaten, (*link, "handling")
        for key in ("gut", "growth"):
            if getattr(hunter, key):
                yield eaten, ("groups", eater, key)
        if hunter.matures and hunter.matures.food:
            yield eaten, ("groups", eater, "matures", "food")
    for one, other, contest in cage.interference_links():
        if contest.larger_time_lost is not None:
            place = ("interference", one, other, "larger_time_lost")
            yield from ((one, place), (other, place))
    for name, date in cage.calendar.items():
        for key in ("growth_rate", "min_mass"):
            if getattr(date, key):
                yield date.group, ("calendar", name, key)
