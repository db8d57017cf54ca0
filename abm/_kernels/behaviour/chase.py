"""Chase and flight: bursts of speed, on a course that another animal sets.

A chaser's leg is aimed at the point of interception, and `motion.alert_chasers` cuts it short
whenever the quarry changes course. The strike is a meeting like any other: see feeding.py.
"""

import math

import numpy as np

from ..accounts import log, set_state
from ..codes import CHASED, CHASING, EXPOSED, FLED, FLEEING, FLOOR, FREE, NOBODY, TOP, WALLS
from ..jit import kernel
from ..queue import stop_wandering
from ..random import bits, heading
from ..space.arena import from_centre, next_wall
from ..space.geometry import Vector, dot, nearest_offset
from ..structs import State
from ..traits import allows, scaled
from .motion import catch_up, change_course


@kernel
def begin_chase(cage: State, hunter: int, prey: int, k: int) -> None:
    now, link = cage.world[0].now, cage.links[k]
    animal, memory = cage.animals[hunter], cage.memories[hunter]
    log(cage, CHASED, hunter, prey)
    _begin_burst(cage, hunter, CHASING)
    memory.quarry, memory.chase_link = prey, k
    memory.next_chaser, cage.memories[prey].first_chaser = cage.memories[prey].first_chaser, hunter
    stop_wandering(cage, prey)
    memory.give_up_at = now + scaled(link.give_up, link.give_up_exponent, animal.mass)
    j = int(memory.first_chaser)
    while j != NOBODY:  # this may close a ring, and its own chasers must aim again all the same
        cage.memories[j].aimed_at, j = -math.inf, int(cage.memories[j].next_chaser)
    aim_at_quarry(cage, hunter)
    change_course(cage, hunter)


@kernel
def chase_is_over(cage: State, hunter: int) -> bool:
    memory = cage.memories[hunter]
    if memory.quarry == NOBODY or cage.world[0].now >= memory.give_up_at:
        return True
    return not allows(EXPOSED, cage.animals[memory.quarry].state)


@kernel
def aim_at_quarry(cage: State, hunter: int) -> None:
    """It will aim again on reaching the point that it aims at. The caller begins the leg."""
    world, animal, memory = cage.world[0], cage.animals[hunter], cage.memories[hunter]
    if chase_is_over(cage, hunter):  # giving up is logged, which only `meet_fate` has room for
        animal.decide_at = animal.fate_at = world.now
        return
    link, prey = cage.links[memory.chase_link], cage.animals[memory.quarry]
    speed = memory.pace * scaled(link.chase_speed, link.chase_speed_exponent, animal.mass)
    gap, velocity = nearest_offset(world, animal, prey), (prey.vx, prey.vy, prey.vz)
    lead = 0.0  # two that chase each other meet head on
    if cage.memories[memory.quarry].quarry != hunter:
        lead = _interception_time(gap, velocity, speed)
    if not world.wrap:  # the prey cannot be met beyond a wall
        lead = min(lead, max(prey.t + next_wall(world, prey)[0] - world.now, 0.0))
    point = (gap[0] + prey.vx * lead, gap[1] + prey.vy * lead, gap[2] + prey.vz * lead)
    _dash(cage, hunter, point, speed)
    reach = scaled(link.strike_reach, link.strike_reach_exponent, animal.mass)
    arrival = world.now + max(math.sqrt(dot(point, point)), reach) / speed
    animal.decide_at = min(max(arrival, np.nextafter(world.now, math.inf)), memory.give_up_at)
    memory.aimed_at = world.now


@kernel
def aim_from_border(cage: State, hunter: int) -> None:
    """Its speed has changed. It holds its course if a new one would only take it back across."""
    animal = cage.animals[hunter]
    feature = cage.features[cage.memories[hunter].feature]
    normal = from_centre(feature, (animal.x, animal.y, animal.z))
    before = (animal.vx, animal.vy, animal.vz)
    aim_at_quarry(cage, hunter)
    if dot(normal, before) * dot(normal, (animal.vx, animal.vy, animal.vz)) <= 0.0:
        _dash(cage, hunter, before, math.sqrt(dot(before, before)))


@kernel
def _interception_time(gap: Vector, velocity: Vector, speed: float) -> float:
    """The first root of |gap + velocity t| = speed t. With none it is zero, which is pursuit."""
    a, b, c = dot(velocity, velocity) - speed * speed, dot(gap, velocity), dot(gap, gap)
    discriminant = b * b - a * c
    if discriminant < 0.0 or math.sqrt(discriminant) - b <= 1e-9 * speed * math.sqrt(c):
        return 0.0
    return c / (math.sqrt(discriminant) - b)


@kernel
def flee(cage: State, i: int, threat: int, k: int) -> None:
    """Straight away from where the threat is now. One on the floor or the surface keeps to it."""
    world, link, animal, memory = cage.world[0], cage.links[k], cage.animals[i], cage.memories[i]
    log(cage, FLED, i, threat)
    _begin_burst(cage, i, FLEEING)
    x, y, z = nearest_offset(world, cage.animals[threat], animal)
    level = world.planar or memory.surface == FLOOR or memory.surface == TOP
    away = (x, y, 0.0 if level else z)
    if dot(away, away) == 0.0:
        away = heading(bits(world), level)
    speed = memory.pace * scaled(link.flee_speed, link.flee_speed_exponent, animal.mass)
    _dash(cage, i, away, speed)
    animal.decide_at = world.now + scaled(link.flee_time, link.flee_time_exponent, animal.mass)
    change_course(cage, i)


@kernel
def _begin_burst(cage: State, i: int, state: int) -> None:
    animal = cage.animals[i]
    catch_up(animal, cage.world[0].now)
    set_state(cage, i, state)
    animal.only_turns = animal.tired = False


@kernel
def _dash(cage: State, i: int, way: Vector, speed: float) -> None:
    """It lets go of a wall, and of any other surface that this course leaves."""
    animal, memory, size = cage.animals[i], cage.memories[i], math.sqrt(dot(way, way))
    scale = speed / size if size > 0.0 else 0.0
    animal.vx, animal.vy, animal.vz = scale * way[0], scale * way[1], scale * way[2]
    if memory.surface == WALLS or animal.vz != 0.0:
        memory.surface = FREE
