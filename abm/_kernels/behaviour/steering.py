"""Runs whose heading is not left to chance: turns that persist, shoals, and search after a kill."""

import math

from ..codes import FREE, WALLS
from ..jit import kernel
from ..random import exponential, uniform
from ..space.geometry import Vector, dot
from ..space.neighbours import neighbours
from ..structs import State
from ..traits import scaled


@kernel
def prepare_search(cage: State, i: int) -> None:
    """The time for which it lingers counts from when it first searches again after a kill."""
    now, animal, memory = cage.world[0].now, cage.animals[i], cage.memories[i]
    group = cage.groups[animal.group]
    if memory.has_killed:
        time = scaled(group.linger_time, group.linger_time_exponent, animal.mass)
        memory.linger_until = now + time
    memory.has_killed = memory.shoaling = False


@kernel
def steer(cage: State, i: int) -> None:
    """Change a run that has just begun on a uniform heading, at the animal's usual speed."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    group = cage.groups[animal.group]
    speed = memory.pace * math.sqrt(animal.vx**2 + animal.vy**2 + animal.vz**2)
    cosine = group.turn_cosine
    if world.now < memory.linger_until:
        speed, cosine = speed * group.linger_speed, group.linger_cosine
        if group.linger_run > 0.0:
            run = scaled(group.linger_run, group.linger_run_exponent, animal.mass)
            animal.decide_at = world.now + run * exponential(world)

    way = _with_the_shoal(cage, i)
    memory.shoaling = dot(way, way) > 0.0
    if not memory.shoaling:
        way = _unit((animal.vx, animal.vy, animal.vz))
        last = _on_its_surface(cage, i, (memory.facing_x, memory.facing_y, memory.facing_z))
        if cosine != 0.0 and dot(last, last) > 0.0:
            dimensions = (2 if world.planar else 3) - (0 if memory.surface == FREE else 1)
            way = _veered(cage, last, way, cosine, dimensions)
    animal.vx, animal.vy, animal.vz = speed * way[0], speed * way[1], speed * way[2]


@kernel
def _with_the_shoal(cage: State, i: int) -> Vector:
    """Towards its neighbours' centre, or along their mean heading. Zero if it does neither."""
    animal = cage.animals[i]
    group = cage.groups[animal.group]
    lot = uniform(cage.world[0]) if group.shoal_radius > 0.0 else 1.0
    if lot >= group.joins + group.follows:
        return 0.0, 0.0, 0.0
    radius = scaled(group.shoal_radius, group.shoal_radius_exponent, animal.mass)
    _, centre, course = neighbours(cage, i, radius, i)
    return _on_its_surface(cage, i, centre if lot < group.joins else course)


@kernel
def _veered(cage: State, last: Vector, drawn: Vector, g: float, dimensions: int) -> Vector:
    """Bend a uniform heading towards the last one, so that the turn has a mean cosine of `g`.

    The angle is then wrapped Cauchy in a plane, and Henyey and Greenstein's (1941) in space.
    """
    if dimensions == 1:
        sign = 1.0 if 2.0 * uniform(cage.world[0]) < 1.0 + g else -1.0
        return sign * last[0], sign * last[1], sign * last[2]
    c = dot(last, drawn)
    if dimensions == 2:
        ahead = ((1.0 + g * g) * c + 2.0 * g) / (1.0 + g * g + 2.0 * g * c)
    else:
        bend = 1.0 + g * c
        ahead = (c + g) / bend + 0.5 * g * (1.0 - g * g) * (1.0 - c * c) / (bend * bend)
    x, y, z = _unit((drawn[0] - c * last[0], drawn[1] - c * last[1], drawn[2] - c * last[2]))
    aside = math.sqrt(max(1.0 - ahead * ahead, 0.0))
    return _unit(
        (ahead * last[0] + aside * x, ahead * last[1] + aside * y, ahead * last[2] + aside * z)
    )


@kernel
def _on_its_surface(cage: State, i: int, way: Vector) -> Vector:
    """The nearest direction in which the animal can run, or zero."""
    memory = cage.memories[i]
    if memory.surface == WALLS:
        along = way[0] * memory.along_x + way[1] * memory.along_y
        return _unit((along * memory.along_x, along * memory.along_y, way[2]))
    return _unit((way[0], way[1], way[2] if memory.surface == FREE else 0.0))


@kernel
def _unit(way: Vector) -> Vector:
    size = math.sqrt(dot(way, way))
    return (way[0] / size, way[1] / size, way[2] / size) if size > 0.0 else way
