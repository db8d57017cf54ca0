"""The arena's shape: when an animal meets a wall, and what the wall does.

Sweeps run these for several animals at once, so they branch only on the arena.
"""

import math

from ..jit import inlined
from ..layout import Runner, Shape
from ..machine.processor import choose

NO_WALL, _X, _Y, _Z, _CURVED = range(-1, 4)

# An animal that left a curved wall at a shallower angle would bounce along it without end.
_SHALLOWEST = 1e-4


@inlined
def next_wall(world: Shape, animal: Runner) -> tuple[float, int]:
    """How long the animal can run from the start of its leg, and the wall that it then meets."""
    if world.curved:
        time, wall = _time_to_rim(world, animal), _CURVED
    else:
        along_x = _time_to_side(animal.x, animal.vx, world.width)
        along_y = _time_to_side(animal.y, animal.vy, world.length)
        time, wall = min(along_x, along_y), _X + (along_y < along_x)
    if not world.flat:
        along_z = _time_to_side(animal.z, animal.vz, world.depth)
        time, wall = min(time, along_z), choose(along_z < time, _Z, wall)
    return max(time, 0.0), wall


@inlined
def meet_wall(world: Shape, animal: Runner, wall: int) -> None:
    if world.curved:
        _leave_rim(world, animal, wall == _CURVED)
    else:
        animal.x, animal.vx = _leave_side(world, wall == _X, animal.x, animal.vx, world.width)
        animal.y, animal.vy = _leave_side(world, wall == _Y, animal.y, animal.vy, world.length)
    if not world.flat:
        animal.z, animal.vz = _leave_side(world, wall == _Z, animal.z, animal.vz, world.depth)


@inlined
def _time_to_side(position: float, velocity: float, side: float) -> float:
    ahead = choose(velocity > 0.0, side, 0.0)
    return choose(velocity == 0.0, math.inf, (ahead - position) / velocity)


@inlined
def _leave_side(
    world: Shape, met: bool, position: float, velocity: float, side: float
) -> tuple[float, float]:
    after = choose(world.wrap, velocity, -velocity)
    return choose(met, choose(after < 0.0, side, 0.0), position), choose(met, after, velocity)


@inlined
def _time_to_rim(world: Shape, animal: Runner) -> float:
    rim = 0.5 * world.width
    x, y = animal.x - rim, animal.y - rim
    a = animal.vx**2 + animal.vy**2
    b = x * animal.vx + y * animal.vy
    c = x * x + y * y - rim * rim
    return choose(a == 0.0, math.inf, (math.sqrt(max(b * b - a * c, 0.0)) - b) / a)


@inlined
def _leave_rim(world: Shape, animal: Runner, met: bool) -> None:
    rim, vx, vy = 0.5 * world.width, animal.vx, animal.vy
    x, y = animal.x - rim, animal.y - rim
    distance = math.sqrt(x * x + y * y)
    x, y = x / distance, y / distance
    outward = x * vx + y * vy
    push = outward + max(abs(outward), _SHALLOWEST * math.sqrt(vx * vx + vy * vy))
    animal.x = choose(met, rim * (1.0 + x), animal.x)
    animal.y = choose(met, rim * (1.0 + y), animal.y)
    animal.vx, animal.vy = choose(met, vx - push * x, vx), choose(met, vy - push * y, vy)
