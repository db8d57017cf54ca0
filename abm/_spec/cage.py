"""One cage, and the checks that span its parts."""

import hashlib
import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from pydantic import Field, model_validator

from .arena import Arena
from .base import Flag, PositiveTime, Spec, SpecError, Temperature, Whole, keys_of, unknown_name
from .groups import Date, Group
from .habitat import Obstacles, Patches, check_habitat
from .habits import Daylight
from .keys import Key, Role, Whose, core_key, key
from .links import Avoidance, Chase, Feeding, Flee, Interference
from .traits import Trait

T = TypeVar("T")
Place = tuple[str, ...]

MAX_GROUPS = 500
MAX_ANIMALS = 5_000_000
MAX_CENSUSES = 1_000_000
MAX_EVENTS_EACH = 1e9  # beyond this, the clock could no longer tell an animal's events apart

_NAME = re.compile(r"[^\W\d_][\w -]{0,59}(?<! )")


class Cage(Spec):
    """Everything that the engine needs to run a trial. In metres, hours, grams and °C.

    Its keys are those of a scenario file, with plain numbers in place of quantities with units. A
    cage cannot be changed once it is made.

    Attributes:
        duration: The length of a trial.
        census_every: The interval at which each group is counted, besides the start and the end.
        log_events: Whether to record every encounter, birth and death.
        max_animals: A trial stops when a birth would take it past this many living animals.
        temperature: It acts on the groups that have a `q10`.
        daylight: The lengths of day and night, for the groups with `by_day` or `by_night`.
        arena: A rectangle or box (`size`), or a disc or cylinder (`diameter`, `depth`).
        groups: Each size class of each species, by name.
        feeding: The rule for each eater, and within that for each group that it eats.
        interference: The rule for each pair of groups whose searchers stop when they meet.
        avoidance: The rule for each group that hides or flees, and within that for each threat.
        obstacles: Stems or stones that block movement, by name.
        patches: Places with their own speed, visibility or safety, by name.
        calendar: Things that befall a group at a set time, by name.

    Raises:
        pydantic.ValidationError: If a key is unknown or missing, or the values make no cage.

    Example:
        >>> import abm
        >>> cage = abm.Cage(
        ...     duration=24,
        ...     arena={"size": [1, 0.5]},
        ...     groups={
        ...         "crab": {"count": 1, "speed": 2, "detection_radius": 0.01},
        ...         "mussel": {"count": 30},
        ...     },
        ...     feeding={"crab": {"mussel": {"handling": 0.25}}},
        ... )
        >>> cage.groups["mussel"].count, cage.arena.measure
        (30, 0.5)
    """

    duration: PositiveTime = key(says="")
    """The length of a trial."""
    census_every: PositiveTime | None = key(
        None, inert=True, says="the animals are counted every {census_every}"
    )
    """Count each group at this interval."""
    log_events: Flag | None = key(
        None,
        inert=True,
        says=lambda cage: "events are logged" if cage.log_events else "events are not logged",
    )
    """Record every encounter, birth and death."""
    max_animals: Annotated[Whole, Field(ge=1, le=100_000_000)] | None = key(
        None, inert=True, says="a trial stops if it would pass {max_animals} animals"
    )
    """A trial stops when a birth would take it past this many living animals."""
    temperature: Temperature | None = key(
        None, theory=Role.ANY, says="the temperature is {temperature}"
    )
    """It acts on the groups that have a q10."""
    daylight: Daylight | None = key(
        None,
        theory=Role.ANY,
        says=(
            "days of {daylight.day} and nights of {daylight.night} alternate, from "
            "{daylight.start} after dawn",
            "days of {daylight.day} and nights of {daylight.night} alternate, from dawn",
        ),
    )
    """The lengths of day and night. They act on the groups that have by_day or by_night."""
    arena: Arena = key(says="")
    """A rectangle or box (size), or a disc or cylinder (diameter, depth)."""
    groups: dict[str, Group] = key(says="")
    """[groups.NAME] is one size class of one species."""
    feeding: dict[str, dict[str, Feeding]] = core_key({}, joins="on")
    """[feeding.EATER.EATEN] lets one group eat another, or itself."""
    interference: dict[str, dict[str, Interference]] = core_key(
        {}, mechanism="contests", joins="with"
    )
    """[interference.A.B] makes two searchers that meet both stop. It acts both ways."""
    avoidance: dict[str, dict[str, Avoidance]] = core_key({}, mechanism="hiding", joins="from")
    """[avoidance.HIDER.THREAT] makes an animal hide or flee when it notices a threat."""
    obstacles: dict[str, Obstacles] = key({}, mechanism="obstacles", says="")
    """[obstacles.NAME] is a set of stems or stones that block movement."""
    patches: dict[str, Patches] = key({}, mechanism="patches", says="")
    """[patches.NAME] is a set of round places with their own speed, visibility or safety."""
    calendar: dict[str, Date] = core_key({}, mechanism="calendar")
    """[calendar.NAME] is something that befalls a group at a set time."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_names(self)
        _check_links(self)
        _check_feeding(self)
        _check_requirements(self)
        _check_groups(self)
        check_habitat(self.arena, list(self.groups), self.obstacles, self.patches)
        _check_radii(self)
        _check_size(self)
        _check_bursts(self)
        _check_that_it_ends(self)
        return self

    def feeding_links(self) -> Iterator[tuple[str, str, Feeding]]:
        """Go through the feeding links.

        Returns:
            Each (eater, eaten, rule).
        """
        return _links(self.feeding)

    def interference_links(self) -> Iterator[tuple[str, str, Interference]]:
        """Go through the pairs of groups that interfere.

        Returns:
            Each (one group, the other, rule).
        """
        return _links(self.interference)

    def avoidance_links(self) -> Iterator[tuple[str, str, Avoidance]]:
        """Go through the pairs of groups of which one avoids the other.

        Returns:
            Each (the group that hides, the threat, rule).
        """
        return _links(self.avoidance)

    def warmed(self, name: str) -> Group:
        """Apply the cage's temperature to a group's speed.

        Args:
            name: The group's name.

        Returns:
            The group, with its speed at this temperature.
        """
        group = self.groups[name]
        if group.q10 is None:
            return group
        speed = group.speed.value * group.q10.factor(group.q10.speed, self.temperature)
        return group.model_copy(update={"speed": group.speed.model_copy(update={"value": speed})})

    def handling_factor(self, name: str) -> float:
        """Find how the cage's temperature changes a group's handling.

        Args:
            name: The group's name.

        Returns:
            The factor on its handling times: 1 if it has no `q10`.
        """
        q10 = self.groups[name].q10
        return 1 / q10.factor(q10.handling, self.temperature) if q10 else 1.0

    def grows(self, name: str) -> bool:
        """Find whether the masses of a group's animals change.

        Args:
            name: The group's name.

        Returns:
            True if they grow by feeding or by season, or lose mass to metabolism.
        """
        seasonal = any(date.growth_rate and date.group == name for date in self.calendar.values())
        return seasonal or self.groups[name].growth is not None

    @property
    def can_multiply(self) -> bool:
        """Whether there can come to be more animals than at the start."""
        return (
            any(group.logistic for group in self.groups.values())
            or any(rule.offspring_per_kill for _, _, rule in self.feeding_links())
            or any(date.spawn or date.stock for date in self.calendar.values())
        )

    @property
    def animal_limit(self) -> int:
        """A trial stops when a birth would take it past this many animals."""
        return self.max_animals or max(1_000_000, 2 * sum(g.count for g in self.groups.values()))

    def census_times(self) -> list[float]:
        """List when the animals are counted.

        Returns:
            The times in hours, always with the start and the end.
        """
        every = self.census_every or self.duration
        between = range(1, int(self.duration / every * (1 - 1e-12)) + 1)
        return [0.0, *(float(f"{k * every:.12g}") for k in between), self.duration]

    def _stream(self, seed: int) -> bytes:
        """128 bits that, with the replicate's number, seed a trial."""
        keys = identity(self)
        if isinstance(self, LabelledCage) and self.given_label:
            keys["label"] = self.given_label
        text = json.dumps([seed, keys], sort_keys=True)
        return hashlib.blake2b(text.encode(), digest_size=16).digest()


class LabelledCage(Cage):
    """Two cages that are alike, but were given different labels, have independent trials."""

    given_label: str = key("", inert=True, says="")


OBSERVING = frozenset(name for name, declared in keys_of(Cage).items() if declared.inert)
LINKS = tuple(name for name, declared in keys_of(Cage).items() if declared.joins)


def identity(cage: Cage) -> dict[str, Any]:
    """What sets a cage's trials apart, its label aside.

    Defaults are left out, so that a new key changes no old trial.
    """
    names = {"__all__": {name for name, declared in keys_of(Group).items() if declared.inert}}
    acting = set(Cage.model_fields) - OBSERVING
    found = cage.model_dump(include=acting, exclude={"groups": names}, exclude_defaults=True)
    if found["arena"].pop("area", None) or found["arena"].pop("volume", None):
        found["arena"].pop("depth", None)  # it is the same arena as if its sides were given
        found["arena"] = {"size": cage.arena.extent, **found["arena"]}
    return found


def _links(table: dict[str, dict[str, T]]) -> Iterator[tuple[str, str, T]]:
    for one, rules in table.items():
        for other, rule in rules.items():
            yield one, other, rule


class Table(NamedTuple):
    """One table of a cage, at any depth, and the groups that it is about."""

    place: Place
    groups: tuple[str, ...]
    spec: Spec
    given: list[tuple[Place, Key, Any]]  # the keys that are not at their defaults, with values


def tables(spec: Spec, place: Place = (), groups: tuple[str, ...] = ()) -> Iterator[Table]:
    """This table, and all that are inside it."""
    keys = keys_of(type(spec))
    given = [
        ((*place, name), keys[name], value)
        for name, value in vars(spec).items()
        if value is not None and value != keys[name].default
    ]
    yield Table(place, groups, spec, given)
    for inside, declared, value in given:
        if declared.joins:
            for one, other, rule in _links(value):
                yield from tables(rule, (*inside, one, other), (one, other))
        elif isinstance(value, dict) and not declared.inert:
            for name, entry in value.items():
                about = name if isinstance(entry, Group) else getattr(entry, "group", None)
                yield from tables(entry, (*inside, name), (about,) if about else ())
        elif isinstance(value, Spec):
            yield from tables(value, inside, groups)


def uses_of_mass(cage: Cage, table: Table) -> Iterator[tuple[str, Place]]:
    """Each group whose mass one table uses, and the key that uses it."""
    for place, declared, value in table.given:
        whose = declared.masses if declared.masses and declared.acts(value) else None
        if isinstance(value, Trait) and value.exponent:
            whose = declared.scales_with | declared.masses
        if whose and Whose.OWN in whose:
            yield table.groups[0], place
        if whose and Whose.OTHER in whose:
            others = table.groups[1:] or cage.feeding.get(table.groups[0], ())
            yield from ((name, place) for name in others)


def _check_names(cage: Cage) -> None:
    if not 1 <= len(cage.groups) <= MAX_GROUPS:
        raise SpecError(f"a cage holds from 1 to {MAX_GROUPS} groups", "groups")
    for name in cage.groups:
        if not _NAME.fullmatch(name) or "_eaten_by_" in name:
            raise SpecError(
                "a group's name becomes part of column names. Begin it with a letter, use up "
                'to 60 letters, digits, spaces, - or _, and leave out "_eaten_by_"',
                *("groups", name),
            )
        if "_parasitised_by_" in name and any(rule.outcome for *_, rule in cage.feeding_links()):
            raise SpecError('leave "_parasitised_by_" out of the name', "groups", name)
        if name in ("treatment", "replicate", "time_h"):
            raise SpecError("this name is taken by a column of census.csv", "groups", name)
    for section in LINKS:
        for one, others in getattr(cage, section).items():
            for place in [(one,), *((one, other) for other in others)]:
                if place[-1] not in cage.groups:
                    message = unknown_name("group", place[-1], cage.groups)
                    raise SpecError(message, section, *place)
    named: list[tuple[str, Place]] = [
        (date.group, ("calendar", name, "group")) for name, date in cage.calendar.items()
    ]
    for name, group in cage.groups.items():
        named.append((group.offspring or name, ("groups", name, "offspring")))
        if group.matures:
            named.append((group.matures.into, ("groups", name, "matures", "into")))
    for name, where in named:
        if name not in cage.groups:
            raise SpecError(unknown_name("group", name, cage.groups), *where)


def _check_links(cage: Cage) -> None:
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


def _check_feeding(cage: Cage) -> None:
    killed = {eaten for _, eaten, rule in cage.feeding_links() if not rule.outcome}
    for eater, eaten, rule in cage.feeding_links():
        others = [name for name in cage.feeding[eater] if name != eaten] if rule.diet_choice else []
        if rule.diet_choice and rule.diet_choice.better not in others:
            raise SpecError(
                f"must be another group that {eater} eats. The choices are: "
                f"{', '.join(others) or 'none'}",
                *("feeding", eater, eaten, "diet_choice", "better"),
            )
        if cage.groups[eaten].replace and eaten not in killed:
            message = "a parasitised host stays in the cage, so there is none to replace"
            raise SpecError(message, "groups", eaten, "replace")
    for one, other, rivalry in cage.interference_links():
        for name in (one, other) if rivalry.steal else ():
            group, diet = cage.groups[name], cage.feeding.get(name, {}).values()
            gains = {
                "gut": group.gut,
                "growth": group.growth and group.growth.efficiency,
                "matures": group.matures and (group.matures.food or group.matures.per_kill),
                "offspring_per_kill": any(rule.offspring_per_kill for rule in diet),
            }
            if used := [what for what, there in gains.items() if there]:
                raise SpecError(
                    f"cannot be combined with the {used[0]} of {name}, which credits a whole meal "
                    "at the kill, before it could be stolen",
                    *("interference", one, other, "steal"),
                )


def _check_requirements(cage: Cage) -> None:
    massless = {name for name, group in cage.groups.items() if group.mass is None}
    for table in tables(cage):
        for place, declared, value in table.given:
            required = declared.requires
            if required and declared.acts(value) and not required.met(cage, table.spec):
                raise SpecError(required.otherwise, *place)
        for name, place in uses_of_mass(cage, table) if massless else ():
            if name in massless:
                raise SpecError(
                    f"depends on the mass of {name}, but that group has no mass", *place
                )


def _check_groups(cage: Cage) -> None:
    for name, group in cage.groups.items():
        if group.near_walls and 2 * group.near_walls.width >= min(cage.arena.extent[:2]):
            message = "must be under half the arena's width, or the band is the whole arena"
            raise SpecError(message, "groups", name, "near_walls", "width")
        if group.after_kill and not cage.feeding.get(name):
            raise SpecError(
                f"{name} eats nothing, so it makes no kill", "groups", name, "after_kill"
            )
        if group.logistic and (group.offspring or name) != name:
            message = f"logistic growth adds to {name} itself, so its offspring cannot join another"
            raise SpecError(f"{message} group", "groups", name, "offspring")
        young = cage.groups[group.offspring or name]
        if group.dispersal is not None and young.keeps_to and young.keeps_to.walls:
            message = "young that keep to the walls appear anywhere on them, and not by a parent"
            raise SpecError(message, "groups", name, "dispersal")
        _check_that_it_grows_up(cage, name)


def _check_that_it_grows_up(cage: Cage, name: str) -> None:
    stages = [name]
    while matures := cage.groups[stages[-1]].matures:
        if matures.into in stages:
            circle = " into ".join([*stages[stages.index(matures.into) :], matures.into])
            message = f"maturation goes round in a circle: {circle}"
            raise SpecError(message, "groups", stages[-1], "matures", "into")
        stages.append(matures.into)


def _radii(cage: Cage) -> Iterator[tuple[float, Place]]:
    for name, group in cage.groups.items():
        given = "detection_area" if group.detection_area else "detection_radius"
        yield (
            group.most("detection") * group.radius.extremes(group.mass)[1],
            ("groups", name, given),
        )
        if group.shoal:
            yield group.shoal.radius.extremes(group.mass)[1], ("groups", name, "shoal", "radius")
    for one, other, rule in cage.interference_links():
        yield rule.radius, ("interference", one, other, "radius")
    for one, other, avoidance in cage.avoidance_links():
        yield avoidance.radius, ("avoidance", one, other, "radius")
    for eater, eaten, feeding in cage.feeding_links():
        mass, link = cage.groups[eater].mass, ("feeding", eater, eaten)
        if feeding.chase:
            yield feeding.chase.reach.extremes(mass)[1], (*link, "chase", "reach")
        if feeding.confusion:
            yield feeding.confusion.radius.extremes(mass)[1], (*link, "confusion", "radius")
        if feeding.detectability:
            hunter, prey = cage.groups[eater], cage.groups[eaten]
            factor = feeding.detectability.extremes(prey.mass)[1]
            radius = factor * hunter.most("detection") * hunter.radius.extremes(hunter.mass)[1]
            yield radius, ("feeding", eater, eaten, "detectability")


def _check_radii(cage: Cage) -> None:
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


def _check_size(cage: Cage) -> None:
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
    if cage.daylight and cage.duration / cage.daylight.period > MAX_CENSUSES:
        message = f"this is more than the limit of {MAX_CENSUSES:,} days in a trial"
        raise SpecError(message, "daylight", "day")
    growing = [(name, date) for name, date in cage.calendar.items() if date.growth_rate]
    if sum(date.log_growth(cage.duration) for _, date in growing) > 50:
        message = "would multiply masses by over 10²¹. Check the units"
        raise SpecError(message, "calendar", growing[0][0], "growth_rate")
    for name in cage.groups:
        group = cage.warmed(name)
        fastest = group.most("speed") * group.speed.extremes(group.mass)[1]
        rates = {"speed": fastest / min(cage.arena.extent)}
        if fastest and group.run_time:
            rates["run_time"] = 1 / group.run_time.extremes(group.mass)[0]
        if group.after_kill and group.after_kill.run_time:
            rates["after_kill"] = 1 / group.after_kill.run_time.extremes(group.mass)[0]
        if group.rest:
            rates["rest"] = 1 / (group.rest.active_time + group.rest.rest_time)
        if group.refuge and group.refuge.stay_time:
            rates["refuge"] = 1 / group.refuge.stay_time
        for cause, rate in rates.items():
            if rate * cage.duration > MAX_EVENTS_EACH:
                raise SpecError(
                    f"each animal would turn about {rate * cage.duration:.0e} times in a "
                    f"trial, and the limit is {MAX_EVENTS_EACH:.0e}. Check the units",
                    *("groups", name, cause),
                )


def _check_bursts(cage: Cage) -> None:
    bursts: list[tuple[Place, Chase | Flee | None]] = [
        *((("feeding", a, b, "chase"), rule.chase) for a, b, rule in cage.feeding_links()),
        *((("avoidance", a, b, "flee"), rule.flee) for a, b, rule in cage.avoidance_links()),
    ]
    for place, burst in bursts:
        fastest = burst.speed.extremes(cage.groups[place[1]].mass)[1] if burst else 0.0
        if fastest * cage.duration / min(cage.arena.extent) > MAX_EVENTS_EACH:
            message = f"would cross the arena over {MAX_EVENTS_EACH:.0e} times in a trial"
            raise SpecError(f"{message}. Check the units", *place, "speed")


def _check_that_it_ends(cage: Cage) -> None:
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
