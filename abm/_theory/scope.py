"""Where theory holds. It has to know every key that acts on a link, or it gives no number."""

from collections.abc import Iterator, Set

from .. import Cage
from .._spec.base import Spec, flatten


def _keys(text: str) -> frozenset[str]:
    """ "a.b,c" stands for a.b and a.c."""
    parts = (word.rpartition(".") for word in text.split())
    return frozenset(f"{table}{dot}{key}" for table, dot, keys in parts for key in keys.split(","))


_CAGE = _keys(
    "duration census_every log_events max_animals temperature arena groups feeding interference "
    "avoidance calendar label settings given_label"
)
_ARENA = _keys("size diameter depth walls")
MOVER = _keys(
    "species count replace mass.mean,sd speed.value,at,exponent,cv speed_distribution "
    "run_time.value,at,exponent detection_radius.value,at,exponent,cv "
    "detection_area.value,at,exponent,cv q10.at,speed,handling"
)
_HUNTER = MOVER | _keys("ambush_time rest.active_time,rest_time crowding_exponent")
_PREY = _HUNTER | _keys("refuge.places mortality.value")
_FEEDING = _keys(
    "handling.value,at,exponent,cv,prey_at,prey_exponent capture detectability.value,at,exponent "
    "best_prey_mass.value,at,exponent best_mass_ratio hump_sharpness "
    "max_prey_mass.value,at,exponent max_mass_ratio handling_per_mass_ratio "
    "handling_distribution handling_shape failed_attack_time search_image"
)
_CONTEST = _keys("radius time_lost")


def obstacles(cage: Cage, eater: str, eaten: str) -> list[str]:
    """What leaves this link with no theory at all, as things that "theory does not cover"."""
    prey = cage.groups[eaten]
    found = unknown_in_cage(cage)
    found += unknown(cage.groups[eater], _HUNTER, f"groups.{eater}.")
    found += unknown(prey, _PREY, f"groups.{eaten}.")
    found += unknown(cage.feeding[eater][eaten], _FEEDING, f"feeding.{eater}.{eaten}.")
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
        found += unknown(contest, _CONTEST, f"interference.{eater}.{eater}.")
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


def unknown(spec: Spec, known: Set[str], place: str) -> list[str]:
    """The keys that are in use and are not `known`. A wholly unknown table is named once."""
    tables = {key.partition(".")[0] for key in known}
    used = (key for key, value in flatten(spec.model_dump(exclude_defaults=True)) if value != {})
    names = (k if k.partition(".")[0] in tables else k.partition(".")[0] for k in used)
    return [place + name for name in dict.fromkeys(names) if name not in known]


def unknown_in_cage(cage: Cage) -> list[str]:
    new = [
        k
        for k, f in type(cage).model_fields.items()
        if k not in _CAGE and getattr(cage, k) != f.default
    ]
    return new + unknown(cage.arena, _ARENA, "arena.")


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


def present(cage: Cage, *groups: str) -> bool:
    """Whether each group has animals, or may come to have some."""
    return all(cage.groups[name].count or _may_arrive(cage, name) for name in groups)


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


def _may_arrive(cage: Cage, name: str) -> bool:
    stocked = any(date.stock and date.group == name for date in cage.calendar.values())
    return stocked or any(
        other != name and name in (group.offspring, group.matures and group.matures.into)
        for other, group in cage.groups.items()
    )


def _hiding(cage: Cage, name: str) -> Iterator[str]:
    return (f"avoidance.{name}.{threat}" for threat in threats_to(cage, name))


def _hunters_of(cage: Cage, name: str) -> Iterator[str]:
    return (one for one, other, _ in cage.feeding_links() if other == name and present(cage, one))
