"""A cage without one of its mechanisms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from abm import Cage
from abm.internal import mechanisms, needing_walls

from .._format.scenario import Treatment


@dataclass(frozen=True)
class Switch:
    name: str
    key: str
    paths: tuple[tuple[str, ...], ...]  # what to remove; none for the walls

    def off(self, cage: Treatment) -> Treatment:
        """Raises pydantic's `ValidationError` if the cage cannot be run without it."""
        document = cage.model_dump(include=set(Cage.model_fields), exclude_unset=True)
        for *tables, last in self.paths or needing_walls(cage):
            table = document
            for name in tables:
                table = table.get(name) or {}
            table.pop(last, None)
        if not self.paths:
            document["arena"] = _wrapped(cage)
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
    for name, used, paths in mechanisms(cage):
        yield Switch(name, ".".join(used), paths)


def _wrapped(cage: Cage) -> dict[str, Any]:
    """A disc becomes a square of the same area, and a cylinder a box of the same depth."""
    sides = list(cage.arena.extent)
    if cage.arena.diameter is not None:
        sides[:2] = [cage.arena.diameter * math.sqrt(math.pi) / 2] * 2
    return {"size": sides, "walls": "wrap"}
