"""Where an animal is put when it enters the cage."""

import math

from ..jit import inlined, kernel
from ..layout import State, World
from ..random import in_disc, normal, uniform
from .edge import is_inland
from .geometry import Vector


@kernel
def anywhere(world: World) -> Vector:
    z = world.depth * uniform(world) if world.depth > 0.0 else 0.0
    if world.curved:
        x, y, _ = in_disc(world)
        return 0.5 * world.width * (1.0 + x), 0.5 * world.width * (1.0 + y), z
    return world.width * uniform(world), world.length * uniform(world), z


@kernel
def near(world: World, centre: Vector, spread: float) -> Vector:
    """A normal scatter about `centre`, folded back into the arena."""
    z = _fold(world, centre[2] + spread * normal(world), world.depth) if world.depth else 0.0
    rim = 0.5 * world.width
    while True:
        x = _fold(world, centre[0] + spread * normal(world), world.width)
        y = _fold(world, centre[1] + spread * normal(world), world.length)
        if not world.curved or math.hypot(x - rim, y - rim) <= rim * (1.0 + 1e-12):
            return x, y, z


@kernel
def usual_place(cage: State, g: int) -> Vector:
    """Where a member of group `g` would be found."""
    world, group = cage.world[0], cage.groups[g]
    if group.clumps:
        clump = cage.clumps[group.first_clump + int(uniform(world) * group.clumps)]
        return near(world, (clump.x, clump.y, clump.z), group.clump_spread)
    while True:
        place = anywhere(world)
        if group.edge_width == 0.0 or not is_inland(world, group.edge_width, place[0], place[1]):
            return place
        if uniform(world) * group.edge_preference < 1.0:
            return place


@inlined
def _fold(world: World, position: float, side: float) -> float:
    if world.wrap:
        return position - side * math.floor(position / side)
    return abs(position - 2.0 * side * math.floor(position / (2.0 * side) + 0.5))
