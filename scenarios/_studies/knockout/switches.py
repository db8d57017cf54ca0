"""The mechanisms that are active in a cage, and how to switch each off."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from abm import Cage
from abm.internal import present, uses_of_mass

from ..._format.scenario import Treatment

Path = tuple[str, ...]
Mechanisms = dict[str, tuple[str, ...]]

# Each mechanism's name, and the dotted keys to remove. The first that is in use names it in JSON.
GROUP: Mechanisms = {
    "ambush": ("ambush_time",),
    "rest": ("rest",),
    "keeping near the walls": ("near_walls",),
    "clumps": ("clumps",),
    "refuge": ("refuge",),
    "satiation": ("gut",),
    "crowding": ("crowding_exponent",),
    "temperature": ("q10",),
    "own speed rule": ("speed_rule",),
    "Maxwell speeds": ("speed_distribution",),
    "spread of masses": ("mass.sd",),
    "individual speeds": ("speed.cv",),
    "individual detection": ("detection_radius.cv", "detection_area.cv"),
    "mortality": ("mortality",),
    "logistic growth": ("logistic",),
    "local dispersal": ("dispersal",),
    "maturation": ("matures",),
    "growth": ("growth",),
}
FEEDING: Mechanisms = {
    "detectability": ("detectability",),
    "capture hump": ("best_prey_mass", "best_mass_ratio", "hump_sharpness"),
    "gape limit": ("max_prey_mass", "max_mass_ratio"),
    "handling by prey mass": ("handling.prey_exponent", "handling.prey_at"),
    "handling by mass ratio": ("handling_per_mass_ratio",),
    "individual handling": ("handling.cv",),
    "random handling": ("handling_distribution", "handling_shape"),
    "cost of failed attacks": ("failed_attack_time",),
    "search image": ("search_image",),
    "own capture rule": ("capture_rule",),
    "own handling rule": ("handling_rule",),
    "births from kills": ("offspring_per_kill",),
}
INTERFERENCE: Mechanisms = {"contests": ("",), "one-sided contests": ("larger_time_lost",)}
AVOIDANCE: Mechanisms = {"hiding": ("",)}

_ZERO_ACTS = ("search_image", "dispersal", "larger_time_lost")  # for other keys, zero is off


@dataclass(frozen=True)
class Switch:
    name: str
    key: str
    paths: tuple[Path, ...]  # what to remove; none for the walls

    def off(self, cage: Treatment) -> Treatment:
        """Raises pydantic's `ValidationError` if the cage cannot be run without it."""
        document = cage.model_dump(include=set(Cage.model_fields), exclude_unset=True)
        for path in self.paths:
            if isinstance(table := _at(document, path[:-1]), dict):
                table.pop(path[-1], None)
        if not self.paths:
            document["arena"] = _wrapped(cage)
            for group in document["groups"].values():
                group.pop("near_walls", None)
        # A label of its own gives it random numbers of its own, as the intervals assume.
        names: dict[str, Any] = {
            "label": cage.label,
            "given_label": f"{cage.label} without {self.key}",
        }
        changed = Cage.model_validate(document)
        return Treatment.model_construct(**dict(changed), settings=cage.settings, **names)


WALLS = Switch("walls", "arena.walls", ())


def switches(cage: Cage) -> Iterator[Switch]:
    if cage.arena.walls == "reflect":
        yield WALLS
    document = cage.model_dump(include=set(Cage.model_fields), exclude_defaults=True)
    for place, owner, mechanisms in _tables(cage):
        for name, keys in mechanisms.items():
            paths = tuple((*place, *filter(None, key.split("."))) for key in keys)
            used = [path for path in paths if _acts(path[-1], _at(document, path))]
            if used and (keys != ("mass.sd",) or _mass_matters(cage, place[1])):
                yield Switch(f"{name} ({owner})", ".".join(used[0]), paths)


def _tables(cage: Cage) -> Iterator[tuple[Path, str, Mechanisms]]:
    for name in cage.groups:
        if present(cage, name):
            yield ("groups", name), name, GROUP
    for section, word, mechanisms in (
        ("feeding", "on", FEEDING),
        ("interference", "with", INTERFERENCE),
        ("avoidance", "from", AVOIDANCE),
    ):
        for one, others in getattr(cage, section).items():
            for other in others:
                if present(cage, one, other):
                    yield (section, one, other), f"{one} {word} {other}", mechanisms
    for name in cage.calendar:
        yield ("calendar", name), name, {"calendar": ("",)}


def _at(document: Any, path: Path) -> Any:
    for key in path:
        document = document.get(key) if isinstance(document, dict) else None
    return document


def _acts(key: str, value: Any) -> bool:
    if value is None:
        return False
    if isinstance(value, dict):
        return value.get("value") != 0 and value.get("places") != 0
    return bool(value) or key in _ZERO_ACTS


def _mass_matters(cage: Cage, name: str) -> bool:
    rules = [
        (r.capture_rule, r.handling_rule) for a, b, r in cage.feeding_links() if name in (a, b)
    ]
    own = cage.groups[name].speed_rule or any(map(any, rules))
    return bool(own) or any(group == name for group, _ in uses_of_mass(cage))


def _wrapped(cage: Cage) -> dict[str, Any]:
    """A disc becomes a square of the same area, and a cylinder a box of the same depth."""
    sides = list(cage.arena.extent)
    if cage.arena.diameter is not None:
        sides[:2] = [cage.arena.diameter * math.sqrt(math.pi) / 2] * 2
    return {"size": sides, "walls": "wrap"}
