"""The checks that span a cage's parts."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .base import SpecError, unknown_name
from .needs import check_needs

if TYPE_CHECKING:
    from .cage import Cage

MAX_GROUPS = 500
MAX_ANIMALS = 5_000_000
MAX_CENSUSES = 1_000_000
MAX_EVENTS_EACH = 1e9  # beyond this, the clock could no longer tell an animal's events apart

_NAME = re.compile(r"[^\W\d_][\w -]{0,59}(?<! )")


def check(cage: "Cage") -> None:
    _check_names(cage)
    _check_links(cage)
    check_needs(cage)
    _check_radii(cage)
    _check_size(cage)
    _check_that_it_ends(cage)


def _check_names(cage: "Cage") -> None:
    if not 1 <= len(cage.groups) <= MAX_GROUPS:
        raise SpecError(f"a cage holds from 1 to {MAX_GROUPS} groups", "groups")
    for name in cage.groups:
        if not _NAME.fullmatch(name) or "_eaten_by_" in name:
            raise SpecError(
                "a group's name becomes part of column names. Begin it with a letter, use up "
                'to 60 letters, digits, spaces, - or _, and leave out "_eaten_by_"',
                *("groups", name),
            )
        if name in ("treatment", "replicate", "time_h"):
            raise SpecError("this name is taken by a column of census.csv", "groups", name)
    for section in ("feeding", "interference", "avoidance"):
        for one, others in getattr(cage, section).items():
            for place in [(one,), *((one, other) for other in others)]:
                if place[-1] not in cage.groups:
                    message = unknown_name("group", place[-1], cage.groups)
                    raise SpecError(message, section, *place)
    named: list[tuple[str, tuple[str, ...]]] = [
        (date.group, ("calendar", name, "group")) for name, date in cage.calendar.items()
    ]
    for name, group in cage.groups.items():
        named.append((group.offspring or name, ("groups", name, "offspring")))
        if group.matures:
            named.append((group.matures.into, ("groups", name, "matures", "into")))
    for name, where in named:
        if name not in cage.groups:
            raise SpecError(unknown_name("group", name, cage.groups), *where)


def _check_links(cage: "Cage") -> None:
    for eater, eaten, _ in cage.feeding_links():
        group = cage.groups[eater]
        if group.detection_radius is None and group.detection_area is None:
            raise SpecError(
                f"{eater} eats {eaten}, so it needs a detection_radius or a detection_area",
                *("groups", eater),
            )
    for one, other, _ in cage.interference_links():
        if one != other and one in cage.interference.get(other, {}):
            raise SpecError(
                f"interference acts both ways, so interference.{other}.{one} gives this pair "
                "a second rule. Keep one of the two",
                *("interference", one, other),
            )


def _radii(cage: "Cage") -> Iterator[tuple[float, tuple[str, ...]]]:
    for name, group in cage.groups.items():
        key = "detection_area" if group.detection_area else "detection_radius"
        yield group.radius.extremes(group.mass)[1], ("groups", name, key)
    for one, other, rule in cage.interference_links():
        yield rule.radius, ("interference", one, other, "radius")
    for one, other, avoidance in cage.avoidance_links():
        yield avoidance.radius, ("avoidance", one, other, "radius")
    for eater, eaten, feeding in cage.feeding_links():
        if feeding.detectability:
            hunter, prey = cage.groups[eater], cage.groups[eaten]
            factor = feeding.detectability.extremes(prey.mass)[1]
            radius = factor * hunter.radius.extremes(hunter.mass)[1]
            yield radius, ("feeding", eater, eaten, "detectability")


def _check_radii(cage: "Cage") -> None:
    half = min(cage.arena.extent) / 2
    for radius, place in _radii(cage):
        if cage.arena.walls == "wrap" and radius >= half:
            raise SpecError(
                f"a radius of up to {radius:.4g} m is too large for this wrapped arena, where "
                f"it would reach round and overlap itself. Keep it under {half:.4g} m, which "
                'is half the shortest side, or use walls = "reflect"',
                *place,
            )
        if 0 < radius < 1e-7 * max(cage.arena.extent):
            raise SpecError(
                f"a radius of {radius:.4g} m is under a ten-millionth of the arena, too small "
                "to follow exactly. Check the units",
                *place,
            )


def _check_size(cage: "Cage") -> None:
    total = sum(group.count for group in cage.groups.values())
    if total > MAX_ANIMALS:
        largest = max(cage.groups, key=lambda name: cage.groups[name].count)
        raise SpecError(
            f"the cage holds more than the limit of {MAX_ANIMALS:,} animals",
            *("groups", largest, "count"),
        )
    if cage.census_every and cage.duration / cage.census_every > MAX_CENSUSES:
        raise SpecError(
            f"this is more than the limit of {MAX_CENSUSES:,} counts in a trial", "census_every"
        )
    if cage.max_animals is not None and cage.max_animals < total:
        raise SpecError(f"is below the {total:,} animals that the trial starts with", "max_animals")
    for name, date in cage.calendar.items():
        if date.every and cage.duration / date.every > MAX_CENSUSES:
            message = f"this is more than the limit of {MAX_CENSUSES:,} repeats in a trial"
            raise SpecError(message, "calendar", name, "every")
    growing = [(name, date) for name, date in cage.calendar.items() if date.growth_rate]
    if sum(date.log_growth(cage.duration) for _, date in growing) > 50:
        message = "would multiply masses by over 10²¹. Check the units"
        raise SpecError(message, "calendar", growing[0][0], "growth_rate")
    for name in cage.groups:
        group = cage.warmed(name)
        fastest = group.speed.extremes(group.mass)[1]
        rates = {"speed": fastest / min(cage.arena.extent)}
        if fastest and group.run_time:
            rates["run_time"] = 1 / group.run_time.extremes(group.mass)[0]
        if group.rest:
            rates["rest"] = 1 / (group.rest.active_time + group.rest.rest_time)
        if group.refuge and group.refuge.stay_time:
            rates["refuge"] = 1 / group.refuge.stay_time
        for key, rate in rates.items():
            if rate * cage.duration > MAX_EVENTS_EACH:
                raise SpecError(
                    f"each animal would turn about {rate * cage.duration:.0e} times in a "
                    f"trial, and the limit is {MAX_EVENTS_EACH:.0e}. Check the units",
                    *("groups", name, key),
                )


def _check_that_it_ends(cage: "Cage") -> None:
    """Prey that reappear within reach of a predator that needs no time could do so for ever."""
    watched: dict[str, float] = {}
    for eater, eaten, rule in cage.feeding_links():
        group, prey = cage.groups[eater], cage.groups[eaten]
        instant = rule.handling.extremes(group.mass)[0] * MAX_EVENTS_EACH < cage.duration
        if instant and prey.replace and prey.count and rule.capture:
            # In a long or shallow arena, a radius covers more than its ball would suggest;
            # the engine catches what this lets through.
            share = cage.arena.share_within(group.radius.mean(group.mass))
            watched[eaten] = watched.get(eaten, 0.0) + group.count * share * rule.capture
            if watched[eaten] >= 1:
                raise SpecError(
                    f"with no handling time, replaced {eaten} would be eaten again as soon as "
                    "they appear, without end. Give a handling time or a smaller radius",
                    *("feeding", eater, eaten, "handling"),
                )
