"""Where theory holds. It has to know every key that acts on a link, or it gives no number."""

from collections.abc import Iterator

from .._spec.base import Spec, keys_of
from .._spec.cage import Cage
from .._spec.keys import Role
from .._spec.mechanisms import present


def obstacles(cage: Cage, eater: str, eaten: str) -> list[str]:
    """What leaves this link with no theory at all, as things that "theory does not cover"."""
    prey = cage.groups[eaten]
    found = unknown(cage, Role.HUNT)
    found += unknown(cage.groups[eater], Role.EATER, f"groups.{eater}.")
    found += unknown(prey, Role.EATEN, f"groups.{eaten}.")
    found += unknown(cage.feeding[eater][eaten], Role.HUNT, f"feeding.{eater}.{eaten}.")
    for name in (eater, eaten):
        found += [*arrivals_and_dates(cage, name), *_hiding(cage, name)]
    if eater in cage.feeding.get(eaten, {}):
        found.append("animals that eat each other")
    elif prey.speed.value and any(pauses(cage, eaten)):
        found.append(f"{eaten} that stop to feed or contest")
    if prey.crowding_exponent and (not prey.replace or prey.mortality):
        found.append(f"groups.{eaten}.crowding_exponent while their number changes")
    if cage.groups[eater].crowding_exponent and any(_hunters_of(cage, eater)):
        found.append(f"groups.{eater}.crowding_exponent while their number changes")
    return list(dict.fromkeys(found))


def obstacles_to_kills(cage: Cage, eater: str, eaten: str) -> list[str]:
    """What else leaves it with an attack rate and a handling time, but with no count of kills."""
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    found = [f"cages in which {text}" for text in other_influences(cage, eater, eaten)]
    contest = cage.interference.get(eater, {}).get(eater) if hunter.count > 1 else None
    if contest:
        found += unknown(contest, Role.HUNT, f"interference.{eater}.{eater}.")
        found += ["contests among predators in ambush"] * bool(hunter.ambush_time)
    if rule.search_image is not None:
        breaks = {
            "prey that run down": not prey.replace or prey.mortality,
            "failed attacks": rule.failed_attack_time,
            "ambush": hunter.ambush_time,
            "rest": hunter.rest,
            "contests": contest,
        }
        found += [f"a search image with {name}" for name, there in breaks.items() if there]
    if prey.refuge and prey.mortality:
        found.append("a refuge whose tenants can die")
    return found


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


def other_influences(cage: Cage, eater: str, eaten: str) -> list[str]:
    """The other links that act on the two groups, in words."""
    found = []
    for one, other, _ in cage.feeding_links():
        involved = {one, other} & {eater, eaten}
        if involved and (one, other) != (eater, eaten) and present(cage, one, other):
            found.append(f"{one} also eats {other}")
    for one, other, _ in cage.interference_links():
        involved = {one, other} & {eater, eaten}
        if involved and (one, other) != (eater, eater) and present(cage, one, other):
            found.append(f"{one} interferes with {other}")
    return found


def threats_to(cage: Cage, name: str) -> list[str]:
    """The groups that this one does hide from."""
    return [
        threat
        for threat, rule in cage.avoidance.get(name, {}).items()
        if rule.radius and rule.probability and present(cage, threat)
    ]


def pauses(cage: Cage, name: str) -> Iterator[str]:
    """The groups that this one stops for, to feed or to contest."""
    yield from (eaten for eaten in cage.feeding.get(name, {}) if present(cage, eaten))
    for one, other, _ in cage.interference_links():
        if name in (one, other) and present(cage, one, other):
            yield other if one == name else one


def _hiding(cage: Cage, name: str) -> Iterator[str]:
    return (f"avoidance.{name}.{threat}" for threat in threats_to(cage, name))


def _hunters_of(cage: Cage, name: str) -> Iterator[str]:
    return (one for one, other, _ in cage.feeding_links() if other == name and present(cage, one))
