"""The arena's shape: when an animal meets a wall, and what the wall does."""

import math

from ..jit import inlined, kernel
from ..layout import Animal, World
from ..processor import choose

_X, _Y, _Z, _CURVED = range(4)

# An animal that left a curved wall at a shallower angle would bounce along it without end.
_SHALLOWEST = 1e-4


@inlined
def next_wall(world: World, animal: Animal) -> tuple[float, int]:
    """How long the animal can run from the start of its leg, and the wall that it then meets."""
    if world.curved:
        time, wall = _time_to_rim(world, animal), _CURVED
    else:
        along_x = _time_to_side(animal.x, animal.vx, world.width)
        along_y = _time_to_side(animal.y, animal.vy, world.length)
        time, wall = min(along_x, along_y), _X + (along_y < along_x)
    if world.depth > 0.0:
        along_z = _time_to_side(animal.z, animal.vz, world.depth)
        if along_z < time:
            time, wall = along_z, _Z
    return max(time, 0.0), wall


@inlined
def meet_wall(world: World, animal: Animal) -> None:
    if animal.wall <= _Y:
        on_x = animal.wall == _X
        x, vx = _leave_side(world, animal.vx, world.width)
        y, vy = _leave_side(world, animal.vy, world.length)
        animal.x, animal.vx = choose(on_x, x, animal.x), choose(on_x, vx, animal.vx)
        animal.y, animal.vy = choose(on_x, animal.y, y), choose(on_x, animal.vy, vy)
    elif animal.wall == _Z:
        animal.z, animal.vz = _leave_side(world, animal.vz, world.depth)
    else:
        _leave_rim(world, animal)


@inlined
def _time_to_side(position: float, velocity: float, side: float) -> float:
    ahead = choose(velocity > 0.0, side, 0.0)
    return math.inf if velocity == 0.0 else (ahead - position) / velocity


@inlined
def _leave_side(world: World, velocity: float, side: float) -> tuple[float, float]:
    if world.wrap:
        return choose(velocity < 0.0, side, 0.0), velocity
    return choose(velocity > 0.0, side, 0.0), -velocity


@inlined
def _time_to_rim(world: World, animal: Animal) -> float:
    rim = 0.5 * world.width
    x, y = animal.x - rim, animal.y - rim
    a = animal.vx**2 + animal.vy**2
    if a == 0.0:
        return math.inf
    b = x * animal.vx + y * animal.vy
    c = x * x + y * y - rim * rim
    return (math.sqrt(max(b * b - a * c, 0.0)) - b) / a


@kernel
def _leave_rim(world: World, animal: Animal) -> None:
    rim = 0.5 * world.width
    x, y = animal.x - rim, animal.y - rim
    distance = math.sqrt(x * x + y * y)
    x, y = x / distance, y / distance
    outward = x * animal.vx + y * animal.vy
    inward = max(abs(outward), _SHALLOWEST * math.sqrt(animal.vx**2 + animal.vy**2))
    animal.x, animal.y = rim * (1.0 + x), rim * (1.0 + y)
    animal.vx -= (outward + inward) * x
    animal.vy -= (outward + inward) * y
