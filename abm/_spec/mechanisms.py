"""The mechanisms that act in a cage, as its keys declare them."""

from collections import defaultdict
from collections.abc import Iterator

from .base import keys_of
from .cage import Cage, Place, Table, tables, uses_of_mass
from .keys import WALLS, Role
from .links import Rule


def present(cage: Cage, *groups: str) -> bool:
    """Whether each group has animals, or may come to have some."""
    return all(cage.groups[name].count or _may_arrive(cage, name) for name in groups)


def _may_arrive(cage: Cage, name: str) -> bool:
    stocked = any(date.stock and date.group == name for date in cage.calendar.values())
    return stocked or any(
        other != name and name in (group.offspring, group.matures and group.matures.into)
        for other, group in cage.groups.items()
    )


def mechanisms(cage: Cage) -> Iterator[tuple[str, Place, tuple[Place, ...]]]:
    """Each one in use: its name, the first of its keys that acts, and all the keys to remove."""
    for table in tables(cage):
        section, *names = table.place or ("",)
        if section != "calendar" and not present(cage, *table.groups):
            continue
        declared = keys_of(type(cage)).get(section)
        owner = ""
        if declared and isinstance(getattr(cage, section), dict):
            entry = names[:2] if declared.joins else names[:1]
            owner = f" ({f' {declared.joins} '.join(entry)})"
            if declared.mechanism and entry == names:
                name = getattr(table.spec, "kind", None) or declared.mechanism
                yield name + owner, table.place, (table.place,)
        for name, keys in _by_mechanism(table).items():
            used = next((place for place, acts in keys.items() if acts), None)
            if used and (used[-2:] != ("mass", "sd") or _mass_matters(cage, table.groups[0])):
                yield name + owner, used, tuple(keys)


def _by_mechanism(table: Table) -> dict[str, dict[Place, bool]]:
    """The keys of each mechanism in one table, and whether each acts."""
    found: dict[str, dict[Place, bool]] = defaultdict(dict)
    for name, declared in keys_of(type(table.spec)).items():
        value = getattr(table.spec, name)
        if declared.mechanism and not isinstance(value, dict):
            mechanism = declared.mechanism.format(table=table.place[-1] if table.place else "")
            found[mechanism][*table.place, name] = declared.acts(value)
        for inner, mechanism in declared.within.items():
            found[mechanism][*table.place, name, inner] = bool(getattr(value, inner, None))
    return found


def _mass_matters(cage: Cage, name: str) -> bool:
    return any(
        (isinstance(table.spec, Rule) and name in table.groups)
        or name in dict(uses_of_mass(cage, table))
        for table in tables(cage)
    )


def needing_walls(cage: Cage) -> list[Place]:
    """The keys that a wrapped arena would refuse."""
    given = (each for table in tables(cage) for each in table.given)
    return [place for place, declared, _ in given if declared.requires is WALLS]


def can_bend(cage: Cage, eater: str, eaten: str) -> bool:
    """Whether a mechanism could make each prey's risk rise with density."""
    choices = (rule.diet_choice for rule in cage.feeding.get(eater, {}).values())
    if any(choice and choice.better == eaten for choice in choices):
        return True  # dropping a poorer prey leaves more time for this one
    for table in tables(cage):
        if table.place[:1] == ("feeding",) and table.groups != (eater, eaten):
            continue
        roles = Role.NONE if table.groups else Role.HUNT
        for name, role in ((eater, Role.EATER), (eaten, Role.EATEN)):
            if name in table.groups:
                roles |= role
        if any(key.bends & roles and key.acts(value) for _, key, value in table.given):
            return True
    return False
