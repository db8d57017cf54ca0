"""Keeping to the side walls, the floor or the water's surface.

An animal that reaches one of its surfaces clings to it, and runs and turns within it, for an
exponential time. It leaves by the cosine law, which keeps those that are free evenly spread.
"""

import math

from ..accounts import search_state, set_state
from ..codes import CLINGING, FLOOR, FREE, TOP, WALLS
from ..jit import kernel
from ..random import exponential, in_disc, uniform
from ..structs import Animal, Group, Memory, State, World
from ..traits import scaled
from .arena import CURVED, EDGE, NO_WALL, SURFACE, X_WALL, Y_WALL, Z_WALL, meet_wall

# A leg is straight, so a curved wall is followed in chords, which meet it at this angle. A mirror
# then turns each into the next. There are 128 to a lap, within 0.03% of the radius from the wall.
_GRAZE = math.pi / 128


@kernel
def settle(cage: State, i: int) -> None:
    """Put a newcomer on a surface as often as it would be found there in the long run."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    group = cage.groups[animal.group]
    area, perimeter = world.width * world.length, 2.0 * (world.width + world.length)
    if world.curved:
        area, perimeter = 0.25 * math.pi * area, math.pi * world.width
    height = 1.0 if world.planar else world.depth
    walls = _mean_stay(group, animal, WALLS) * perimeter * height
    floor, top = _mean_stay(group, animal, FLOOR) * area, _mean_stay(group, animal, TOP) * area
    free = 0.0  # a still animal is never found free
    speed = scaled(animal.speed_coefficient, group.speed_exponent, animal.mass)  # at any hour
    if speed > 0.0:  # Cauchy's mean chord is πA/L, or 4V/S
        free = (math.pi if world.planar else 4.0) * area * height / speed
    lot = uniform(world) * (walls + floor + top + free)
    if lot < walls:
        memory.surface = WALLS
        _face_along(world, animal, memory, _put_on_wall(world, animal))
    elif lot < walls + floor:
        memory.surface, animal.z = FLOOR, 0.0
    elif lot < walls + floor + top:
        memory.surface, animal.z = TOP, world.depth


@kernel
def turn_along(cage: State, i: int) -> None:
    """Give a run that has just begun a uniform heading within the animal's surface."""
    world, animal = cage.world[0], cage.animals[i]
    angle = 2.0 * math.pi * uniform(world)
    _run_along(cage, i, math.cos(angle), 0.0 if world.planar else math.sin(angle), _pace(animal))


@kernel
def mind_surfaces(cage: State, i: int) -> None:
    """Have `meet_surface` called if this leg ends at a wall, or when the animal lets go."""
    animal, memory = cage.animals[i], cage.memories[i]
    if animal.leg_end < animal.decide_at and animal.wall != EDGE:
        memory.wall, animal.wall = animal.wall, SURFACE
    if memory.surface != FREE and memory.leave_at < animal.leg_end and _pace(animal) > 0.0:
        animal.leg_end = max(memory.leave_at, animal.t)
        memory.wall, animal.wall = NO_WALL, SURFACE


@kernel
def meet_surface(cage: State, i: int) -> None:
    """One that clings goes round the corners of the side walls, and turns back at other edges."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    wall = int(memory.wall)
    if wall == NO_WALL:
        _let_go(cage, i)
        return
    meet_wall(world, animal, wall)
    if memory.surface == FREE:
        _land(cage, i, wall)
    elif memory.surface == WALLS and wall != Z_WALL:
        level = math.hypot(animal.vx, animal.vy)
        if wall == CURVED:
            memory.along_x, memory.along_y = animal.vx / level, animal.vy / level
        elif wall == X_WALL:
            memory.along_x, memory.along_y = 0.0, math.copysign(1.0, 0.5 * world.length - animal.y)
        else:
            memory.along_x, memory.along_y = math.copysign(1.0, 0.5 * world.width - animal.x), 0.0
        animal.vx, animal.vy = level * memory.along_x, level * memory.along_y


@kernel
def _land(cage: State, i: int, wall: int) -> None:
    """It carries on at full speed, in the direction within the surface that is nearest its own."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    surface = WALLS
    if wall == Z_WALL:
        surface = FLOOR if animal.z == 0.0 else TOP
    if _mean_stay(cage.groups[animal.group], animal, surface) == 0.0:
        return
    memory.surface = surface
    set_state(cage, i, CLINGING)
    if surface == WALLS:
        _run_along(cage, i, _face_along(world, animal, memory, wall), animal.vz, _pace(animal))
    else:
        _run_along(cage, i, animal.vx, animal.vy, _pace(animal))


@kernel
def _run_along(cage: State, i: int, u: float, w: float, speed: float) -> None:
    """In the direction (u, w): along a wall and up it, or else x and y."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    size = math.hypot(u, w)
    u, w = (speed * (u / size), speed * (w / size)) if size > 0.0 else (speed, 0.0)
    if memory.surface == WALLS:
        animal.vx, animal.vy, animal.vz = u * memory.along_x, u * memory.along_y, w
    else:
        animal.vx, animal.vy, animal.vz = u, w, 0.0
    # An exponential stay has no memory, so what is left of it may be drawn anew for each run.
    stay = _mean_stay(cage.groups[animal.group], animal, memory.surface)
    memory.leave_at = world.now + stay * exponential(world)


@kernel
def _let_go(cage: State, i: int) -> None:
    """By the cosine law: the heading's shadow on the surface is uniform over a line or a disc."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    if world.planar:
        u, w = 2.0 * uniform(world) - 1.0, 0.0
    else:
        u, w, _ = in_disc(world)
    speed = _pace(animal)
    u, w, out = speed * u, speed * w, speed * math.sqrt(1.0 - (u * u + w * w))
    if memory.surface == WALLS:
        x, y = memory.along_x, memory.along_y
        leftward = x * (0.5 * world.length - animal.y) - y * (0.5 * world.width - animal.x)
        out = math.copysign(out, leftward)
        animal.vx, animal.vy, animal.vz = u * x - out * y, u * y + out * x, w
    else:
        animal.vx, animal.vy, animal.vz = u, w, out if memory.surface == FLOOR else -out
    memory.surface = FREE
    set_state(cage, i, search_state(cage, i))


@kernel
def _face_along(world: World, animal: Animal, memory: Memory, wall: int) -> float:
    """Note the line on which an animal at this wall follows it. Gives its speed along the wall."""
    if wall != CURVED:
        memory.along_x, memory.along_y = (0.0, 1.0) if wall == X_WALL else (1.0, 0.0)
        return animal.vy if wall == X_WALL else animal.vx
    rim = 0.5 * world.width
    x, y = animal.x / rim - 1.0, animal.y / rim - 1.0
    round_it = x * animal.vy - y * animal.vx
    forward, inward = math.copysign(math.cos(_GRAZE), round_it), math.sin(_GRAZE)
    memory.along_x, memory.along_y = -forward * y - inward * x, forward * x - inward * y
    return abs(round_it)


@kernel
def _put_on_wall(world: World, animal: Animal) -> int:
    """At a uniform place, and at the height that it has. Gives which wall that is."""
    share = uniform(world)
    if world.curved:
        rim, angle = 0.5 * world.width, 2.0 * math.pi * share
        animal.x, animal.y = rim * (1.0 + math.cos(angle)), rim * (1.0 + math.sin(angle))
        return CURVED
    way, far = share * (world.width + world.length), 1.0 if uniform(world) < 0.5 else 0.0
    if way < world.width:
        animal.x, animal.y = way, far * world.length
        return Y_WALL
    animal.x, animal.y = far * world.width, way - world.width
    return X_WALL


@kernel
def _mean_stay(group: Group, animal: Animal, surface: int) -> float:
    if surface == WALLS:
        return scaled(group.wall_time, group.wall_time_exponent, animal.mass)
    if surface == FLOOR:
        return scaled(group.floor_time, group.floor_time_exponent, animal.mass)
    return scaled(group.top_time, group.top_time_exponent, animal.mass)


@kernel
def _pace(animal: Animal) -> float:
    return math.sqrt(animal.vx**2 + animal.vy**2 + animal.vz**2)
