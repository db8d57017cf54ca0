"""The members of an animal's own group that are in the open near it."""

import math

from ..codes import EXPOSED, NOBODY
from ..jit import kernel
from ..structs import State
from ..traits import allows
from .geometry import Vector, dot, nearest_offset, position
from .grid import span

# Sums are of whole numbers, and so do not depend on the order in which a grid lists the animals.
_STEPS = 2.0**36


@kernel
def neighbours(cage: State, i: int, radius: float, besides: int) -> tuple[int, Vector, Vector]:
    """How many are within `radius`, and the directions of their centre and their mean heading."""
    world, animal = cage.world[0], cage.animals[i]
    group, (x, y, z) = cage.groups[animal.group], position(animal, world.now)
    count = to_x = to_y = to_z = on_x = on_y = on_z = 0
    for layer in span(z, z, radius, world.depth, group.layers, world.wrap):
        for row in span(y, y, radius, world.length, group.rows, world.wrap):
            line = row % group.rows + group.rows * (layer % group.layers)
            for column in span(x, x, radius, world.width, group.columns, world.wrap):
                j = int(
                    cage.cells[group.first_cell + column % group.columns + group.columns * line]
                )
                while j != NOBODY:
                    other = cage.animals[j]
                    gap = nearest_offset(world, animal, other)
                    near = dot(gap, gap) < radius * radius and allows(EXPOSED, other.state)
                    if near and j != i and j != besides:
                        count += 1
                        a, b, c = _in_steps(gap, radius)
                        to_x, to_y, to_z = to_x + a, to_y + b, to_z + c
                        velocity = (other.vx, other.vy, other.vz)
                        a, b, c = _in_steps(velocity, math.sqrt(dot(velocity, velocity)))
                        on_x, on_y, on_z = on_x + a, on_y + b, on_z + c
                    world.work += 8
                    j = int(other.next)
    return count, (float(to_x), float(to_y), float(to_z)), (float(on_x), float(on_y), float(on_z))


@kernel
def _in_steps(vector: Vector, unit: float) -> tuple[int, int, int]:
    scale = _STEPS / unit if unit > 0.0 else 0.0
    return int(vector[0] * scale), int(vector[1] * scale), int(vector[2] * scale)
