"""Where theory holds. It has to know every key that acts on a link, or it gives no number."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from .._spec.base import Spec, keys_of
from .._spec.cage import Cage
from .._spec.keys import Role
from .._spec.mechanisms import present

T = TypeVar("T")


class Condition(NamedTuple):
    """One way in which a cage breaks an assumption of theory, and the groups or key concerned."""

    name: str
    about: str = ""
    other: str = ""


def obstacles(cage: Cage, eater: str, eaten: str) -> list[Condition]:
    """What leaves this link with no theory at all."""
    prey = cage.groups[eaten]
    keys = unknown(cage, Role.HUNT)
    keys += unknown(cage.groups[eater], Role.EATER, f"groups.{eater}.")
    keys += unknown(prey, Role.EATEN, f"groups.{eaten}.")
    keys += unknown(cage.feeding[eater][eaten], Role.HUNT, f"feeding.{eater}.{eaten}.")
    for name in (eater, eaten):
        keys += arrivals_and_dates(cage, name)
        keys += [f"avoidance.{name}.{threat}" for threat in threats_to(cage, name)]
    found = [Condition("key", key) for key in keys]
    if eater in cage.feeding.get(eaten, {}):
        found.append(Condition("mutual predation"))
    elif prey.speed.value and _stops(cage, eaten):
        found.append(Condition("prey stop", eaten))
    if prey.crowding_exponent and (not prey.replace or prey.mortality):
        found.append(Condition("crowding changes", eaten))
    hunted = any(b == eater and present(cage, a) for a, b, _ in cage.feeding_links())
    if cage.groups[eater].crowding_exponent and hunted:
        found.append(Condition("crowding changes", eater))
    return list(dict.fromkeys(found))


def obstacles_to_kills(cage: Cage, eater: str, eaten: str) -> list[Condition]:
    """What else leaves it with an attack rate and a handling time, but with no count of kills."""
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    found = other_influences(cage, eater, eaten)
    contest = cage.interference.get(eater, {}).get(eater) if hunter.count > 1 else None
    if contest:
        keys = unknown(contest, Role.HUNT, f"interference.{eater}.{eater}.")
        found += [Condition("key", key) for key in keys]
        if hunter.ambush_time:
            found.append(Condition("contests in ambush"))
    if rule.search_image is not None:
        breaks = {
            "prey that run down": not prey.replace or prey.mortality,
            "failed attacks": rule.failed_attack_time,
            "ambush": hunter.ambush_time,
            "rest": hunter.rest,
            "contests": contest,
        }
        found += [Condition("search image with", name) for name, there in breaks.items() if there]
    if prey.refuge and prey.mortality:
        found.append(Condition("deaths in refuge"))
    return found


def hiding_obstacles(cage: Cage, hider: str, threat: str) -> list[Condition]:
    """What leaves theory with no share of time spent hiding."""
    keys = unknown(cage, Role.AVOIDANCE)
    keys += unknown(cage.avoidance[hider][threat], Role.AVOIDANCE, f"avoidance.{hider}.{threat}.")
    found = []
    for name in (hider, threat):
        group = cage.groups[name]
        keys += [
            *unknown(group, Role.AVOIDANCE, f"groups.{name}."),
            *arrivals_and_dates(cage, name),
        ]
        slowest, fastest = group.speed.extremes(group.mass)
        if fastest > 2.2 * slowest:
            found.append(Condition("speeds differ", name))
    if hider == threat:
        found.append(Condition("hiding from own group"))
    return [Condition("key", key) for key in keys] + found


def unknown(spec: Spec, role: Role, place: str = "") -> list[str]:
    """The keys in use that do not declare a theory for this role. A whole table is named once."""
    found = []
    for name, key in keys_of(type(spec)).items():
        if (value := getattr(spec, name)) == key.default:
            continue
        if not (key.required or key.inert or role in key.theory):
            found.append(place + name)
        elif isinstance(value, Spec):
            found += unknown(value, role, f"{place}{name}.")
    return found


def arrivals_and_dates(cage: Cage, name: str) -> Iterator[str]:
    """The keys outside a group's own table that add to it or act on it."""
    for other, group in cage.groups.items():
        if group.offspring == name and other != name:
            yield f"groups.{other}.offspring"
        if group.matures and group.matures.into == name:
            yield f"groups.{other}.matures"
    for eaten, rule in cage.feeding.get(name, {}).items():
        if rule.offspring_per_kill:
            yield f"feeding.{name}.{eaten}.offspring_per_kill"
    yield from (f"calendar.{key}" for key, date in cage.calendar.items() if date.group == name)


def other_influences(cage: Cage, eater: str, eaten: str) -> list[Condition]:
    """The other links that act on the two groups."""
    return [
        Condition(name, one, other)
        for name, links, own in (
            ("also eats", cage.feeding_links(), (eater, eaten)),
            ("interferes", cage.interference_links(), (eater, eater)),
        )
        for one, other, _ in links
        if {one, other} & {eater, eaten} and (one, other) != own and present(cage, one, other)
    ]


def threats_to(cage: Cage, name: str) -> list[str]:
    """The groups that this one does hide from."""
    return [
        threat
        for threat, rule in cage.avoidance.get(name, {}).items()
        if rule.radius and rule.probability and present(cage, threat)
    ]


def _stops(cage: Cage, name: str) -> bool:
    """Whether the group stops to feed or to contest."""
    return any(present(cage, eaten) for eaten in cage.feeding.get(name, {})) or any(
        name in (one, other) and present(cage, one, other)
        for one, other, _ in cage.interference_links()
    )


class _Same:
    """A cage as a key. Cages are frozen, but hold dicts and so have no hash of their own."""

    def __init__(self, cage: Cage) -> None:
        self.cage = cage

    def __hash__(self) -> int:
        return id(self.cage)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.cage is self.cage


def remembered(function: Callable[[Cage, str, str], T]) -> Callable[[Cage, str, str], T]:
    """A report asks for the same link's theory many times over."""
    recall = functools.lru_cache(256)(lambda same, eater, eaten: function(same.cage, eater, eaten))

    @functools.wraps(function)
    def ask(cage: Cage, eater: str, eaten: str) -> T:
        return recall(_Same(cage), eater, eaten)

    return ask
