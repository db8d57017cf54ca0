"""The loops of a sweep that the compiler vectorises. Nothing in them may branch on a leg.

They run on to a whole number of lanes, over spare legs that nobody reads, and so need no slow loop
for a remainder.
"""

import math

import numpy as np

from ..behaviour.motion import aim, catch_up
from ..behaviour.runs import advanced, heading, run_length, word_of
from ..jit import inlined, kernel
from ..layout import LANES, Arena, Leg, State, World
from ..machine.processor import choose
from ..queue import NEVER
from ..space.arena import NO_WALL, meet_wall
from ..space.geometry import closes_in, nears_an_image, offset, relative_velocity


@kernel
def play_next_legs(cage: State, start: int, stop: int) -> None:
    """Replace each of these legs with the one after it. Each shape gets loops of its own."""
    world = cage.world[0]
    if world.flat and world.curved:
        _play(cage, _arena(world, True, True), start, stop)
    elif world.flat:
        _play(cage, _arena(world, True, False), start, stop)
    elif world.curved:
        _play(cage, _arena(world, False, True), start, stop)
    else:
        _play(cage, _arena(world, False, False), start, stop)


@inlined
def _play(cage: State, arena: Arena, start: int, stop: int) -> None:
    legs = cage.legs
    for k in _lanes(stop - start):
        legs[start + k].word = word_of(legs[start + k].stream)
    for k in _lanes(stop - start):
        leg = legs[start + k]
        leg.run_x, leg.run_y, leg.run_z = heading(leg.word, arena.flat)
        leg.run_length = run_length(leg.word)
    for k in _lanes(stop - start):
        _turn_or_bounce(arena, legs[start + k])


@inlined
def _turn_or_bounce(arena: Arena, leg: Leg) -> None:
    """What the loop does at the end of a leg, with both outcomes worked out and one chosen."""
    catch_up(leg, leg.leg_end)
    turns = leg.t >= leg.decide_at
    meet_wall(arena, leg, choose(turns, NO_WALL, leg.wall))
    leg.vx = choose(turns, leg.speed * leg.run_x, leg.vx)
    leg.vy = choose(turns, leg.speed * leg.run_y, leg.vy)
    leg.vz = choose(turns, leg.speed * leg.run_z, leg.vz)
    leg.decide_at = max(leg.decide_at, choose(turns, leg.t + leg.run_time * leg.run_length, 0.0))
    leg.stream = advanced(leg.stream, turns)
    if arena.flat:
        leg.z = leg.vz = 0.0  # never copied in, and a spare leg may have left anything there
    aim(arena, leg)


@kernel
def first_near(cage: State, start: int, stop: int, k: int) -> float:
    """The start of the earliest of these legs on which partner `k` might be met."""
    if cage.world[0].wrap:
        return _first_near(cage, start, stop, k, True)
    return _first_near(cage, start, stop, k, False)


@inlined
def _first_near(cage: State, start: int, stop: int, k: int, wrap: bool) -> float:
    world, legs, partner = cage.world[0], cage.legs, cage.partners[k]
    other, reach = cage.animals[partner.who], partner.reach
    first, end = NEVER, min(other.leg_end, world.duration)
    for lane in _lanes(stop - start):
        leg = legs[start + lane]
        gap, velocity = offset((leg.x, leg.y, leg.z), other, leg.t), relative_velocity(leg, other)
        span = min(leg.leg_end, end) - leg.t
        near = closes_in(gap, velocity, reach, span)
        if wrap:
            near |= nears_an_image(world, gap, velocity, reach, span)
        time = choose(near & (lane < stop - start), leg.t, math.inf)
        first = min(first, int(np.float64(time).view(np.int64)))  # as in the queue
    return float(np.int64(first).view(np.float64))


@inlined
def _lanes(count: int) -> range:
    return range((count + LANES - 1) & -LANES)


@inlined
def _arena(world: World, flat: bool, curved: bool) -> Arena:
    return Arena(world.width, world.length, world.depth, flat, curved, world.wrap)
