"""A cage's arena, as the analysis knows sizes."""

from typing import Any

from abm import Cage
from analysis.internal import Arena, Written


def size_of(cage: Cage) -> Arena:
    arena, flat = cage.arena, cage.arena.dimensions == 2
    given = arena.area if flat else arena.volume
    size = float(f"{(given or arena.measure) * (1 if flat else 1e3):.12g}")
    written = given.unit if isinstance(given, Written) else ""
    if flat and isinstance(side := arena.extent[0], Written):
        written = f"{side.unit}²"
    return Arena("area" if flat else "volume", size, "h", written=written)


def size_argument(cage: Cage) -> dict[str, Any]:
    """What gives a fit its rates in real units."""
    arena = size_of(cage)
    return {arena.kind: arena.text(12)} if arena.possible else {}
