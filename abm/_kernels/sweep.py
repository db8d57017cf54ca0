"""Playing the turns and bounces of a whole crowd at once, up to the next event that matters.

Nearly every event in a feeding trial is a prey changing course far from any hunter. A group whose
members never react to each other can be left to wander. Each member has a random stream of its own,
so its legs can be played out of turn, several to an instruction, and need no place in the queue.
Every new leg is held against those of the animals that it could meet. If one comes near, the sweep
ends just before they could meet, and the loop has that wanderer look for itself.

Like a grid, a sweep never changes who meets whom, or when.
"""

import math

import numpy as np

from . import queue
from .behaviour.motion import aim, catch_up
from .codes import MOVES, NOBODY
from .intrinsics import below, choose, lowest_bit
from .jit import inlined, kernel
from .random import advanced, heading, run_length, word_of
from .space.arena import NO_WALL, meet_wall
from .space.geometry import closes_in, nears_an_image, offset, relative_velocity, within
from .structs import LANES, RECENT, SWEEP_CAPACITY, WORD, Arena, Leg, Runner, State, World
from .traits import allows


@inlined
def leave_to_sweeps(cage: State, i: int) -> bool:
    """Whether the end of this animal's leg is left to a sweep, and so stays out of the queue."""
    animal = cage.animals[i]
    group = cage.groups[animal.group]
    wanders = group.wanders and animal.only_turns and allows(MOVES, animal.state)
    cage.wanders_until[i] = animal.leg_end if wanders else math.inf
    return wanders


@kernel
def sweep(cage: State, next_event: float) -> None:
    """Move the clock towards the next event, by no more legs than a sweep holds."""
    world = cage.world[0]
    hoped = min(next_event, world.now + world.sweep_hours)
    held, horizon = _take_legs(cage, hoped)
    played, partners, any_near = 0, _list_partners(cage), False
    while played < held:
        _play_next_legs(cage, played, held)
        for k in range(partners):
            if _mark_near(cage, played, held, k):
                horizon, any_near = min(horizon, _first_entry(cage, played, held, k)), True
        played, (held, horizon) = held, _take_sequels(cage, played, held, horizon)
    _hand_back(cage, held, horizon)
    for k in range(held if any_near else 0):
        if cage.legs[k].near and cage.legs[k].t < horizon:
            queue.replan(cage, cage.legs[k].who)

    if held == SWEEP_CAPACITY:
        world.sweep_hours = 0.5 * (hoped - world.now)
    elif hoped < next_event and 2 * held < SWEEP_CAPACITY:
        world.sweep_hours *= 1.25
    world.now = horizon
    world.new_legs += RECENT + 1  # more than an agenda can catch up with
    world.work += world.places_used + held * (20 + partners)


@inlined
def _take_legs(cage: State, horizon: float) -> tuple[int, float]:
    """How many legs end before the horizon, and what is left of that."""
    animals, legs, until = cage.animals, cage.legs, cage.wanders_until
    held, flat = 0, cage.world[0].flat
    places, ahead = cage.world[0].places_used, below(until, 0, horizon)
    for first in range(0, places, WORD):
        ending = ahead
        if first + WORD < places:  # early, so that it is ready when the loop below ends
            ahead = below(until, first + WORD, horizon)
        while ending:
            i = first + lowest_bit(ending)
            ending &= ending - np.uint64(1)
            if held < SWEEP_CAPACITY and animals[i].contacts == NOBODY:
                _take(animals[i], legs[held], i, flat)
                held += 1
            elif until[i] < horizon:
                horizon = until[i]
                _leave_to_loop(cage, i)
    return held, horizon


@inlined
def _take_sequels(cage: State, start: int, stop: int, horizon: float) -> tuple[int, float]:
    """As `_take_legs`, for those of a round that themselves end before the horizon."""
    legs, held = cage.legs, stop
    for k in range(start, stop):
        if held == SWEEP_CAPACITY:
            horizon = min(horizon, legs[k].leg_end)
        legs[held].follows = k
        held += legs[k].leg_end < horizon
    for k in range(stop, held):
        earlier = legs[legs[k].follows]
        _take(earlier, legs[k], earlier.who, cage.world[0].flat)
    return held, horizon


@inlined
def _hand_back(cage: State, held: int, horizon: float) -> None:
    legs, animals, until = cage.legs, cage.animals, cage.wanders_until
    flat = cage.world[0].flat
    for k in range(held):
        leg, i = legs[k], legs[k].who
        if leg.t < horizon:
            until[i] = leg.leg_end
            _copy(leg, animals[i], flat)
        elif leg.t == horizon:
            _leave_to_loop(cage, i)


@kernel
def _first_entry(cage: State, start: int, stop: int, k: int) -> float:
    """A time before which partner `k` is met on none of these legs."""
    other, reach, first = cage.animals[cage.partners[k].who], cage.partners[k].reach, math.inf
    for lane in range(start, stop):
        leg = cage.legs[lane]
        if leg.near:
            gap = offset((leg.x, leg.y, leg.z), other, leg.t)
            enter, leave = within(gap, relative_velocity(leg, other), reach)
            if cage.world[0].wrap:
                first = min(first, leg.t)
            elif leave >= 0.0:
                first = min(first, leg.t + max(enter, 0.0))
    return first


@kernel
def _leave_to_loop(cage: State, i: int) -> None:
    animal = cage.animals[i]
    cage.wanders_until[i] = math.inf
    queue.schedule(cage, i, min(animal.leg_end, animal.interrupt_at))


@inlined
def _list_partners(cage: State) -> int:
    """Those that a wanderer could meet as things stand. None of them is a wanderer itself."""
    partners = 0
    for watcher in range(len(cage.watchers)):
        g = int(cage.watchers[watcher])
        group, reach, states = cage.groups[g], 0.0, 0
        for k in range(group.first_link, group.end_link):
            link = cage.links[k]
            if cage.groups[link.other].wanders:
                reach = max(reach, link.reach)
                states |= link.own_states
        j = cage.cells[g] if reach and states & cage.ledgers[g].states else NOBODY
        while j != NOBODY:
            cage.partners[partners].who, cage.partners[partners].reach = j, reach
            partners += allows(states, cage.animals[j].state)
            j = cage.animals[j].next
    return partners


@inlined
def _take(source: Runner, leg: Leg, who: int, flat: bool) -> None:
    _copy(source, leg, flat)
    leg.speed, leg.run_time, leg.who = source.speed, source.run_time, who
    leg.word = word_of(source.stream)  # here, as few processors multiply words by the lane


@inlined
def _copy(source: Runner, copy: Runner, flat: bool) -> None:
    copy.x, copy.y, copy.vx, copy.vy = source.x, source.y, source.vx, source.vy
    copy.t, copy.leg_end, copy.decide_at = source.t, source.leg_end, source.decide_at
    copy.stream, copy.wall = source.stream, source.wall
    if not flat:
        copy.z, copy.vz = source.z, source.vz


# The compiler vectorises the loops from here on, so nothing in them may branch on a leg. They run
# on to a whole number of lanes, over spare legs that nobody reads, and so need no slow loop for a
# remainder.


@kernel
def _play_next_legs(cage: State, start: int, stop: int) -> None:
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
        leg = legs[start + k]
        leg.run_x, leg.run_y, leg.run_z = heading(leg.word, arena.flat)
        leg.run_length, leg.near = run_length(leg.word), 0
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
def _mark_near(cage: State, start: int, stop: int, k: int) -> bool:
    """Mark those of these legs on which partner `k` might be met. Gives whether there are any."""
    if cage.world[0].wrap:
        return _mark_in_reach(cage, start, stop, k, True, False)
    if cage.world[0].flat:
        return _mark_in_reach(cage, start, stop, k, False, True)
    return _mark_in_reach(cage, start, stop, k, False, False)


@inlined
def _mark_in_reach(cage: State, start: int, stop: int, k: int, wrap: bool, flat: bool) -> bool:
    world, legs, partner = cage.world[0], cage.legs, cage.partners[k]
    other, reach = cage.animals[partner.who], partner.reach
    found, end = 0, min(other.leg_end, world.duration)
    for lane in _lanes(stop - start):
        leg = legs[start + lane]
        gap, velocity = offset((leg.x, leg.y, leg.z), other, leg.t), relative_velocity(leg, other)
        span = min(leg.leg_end, end) - leg.t
        near = closes_in(gap, velocity, reach, span, flat)
        if wrap:
            near |= nears_an_image(world, gap, velocity, reach, span)
        leg.near |= -int(near)
        found |= leg.near & -int(lane < stop - start)
    return found != 0


@inlined
def _lanes(count: int) -> range:
    return range((count + LANES - 1) & -LANES)


@inlined
def _arena(world: World, flat: bool, curved: bool) -> Arena:
    return Arena(world.width, world.length, world.depth, flat, curved, world.wrap)
