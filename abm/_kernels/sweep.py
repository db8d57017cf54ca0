"""Playing the turns and bounces of a whole crowd at once, up to the next event that matters.

Nearly every event in a feeding trial is a prey changing course far from any hunter. A group whose
members never react to each other can be left to wander. Each member has a random stream of its own,
so its legs can be played out of turn, several to an instruction, and need no place in the queue.
Every new leg is held against those of the animals that it could meet. If one comes near, the sweep
goes back to just before they could meet, and the loop has that wanderer look for itself.

Like a grid, a sweep never changes who meets whom, or when.
"""

import math

import numpy as np

from . import queue
from .behaviour.motion import aim, catch_up
from .codes import MOVES, NOBODY
from .gathering import copy_leg, gather, items, scatter
from .intrinsics import below, choose, lowest_bit
from .jit import inlined, kernel, vectorised
from .lanes import LANES, WIDE, get_lanes, get_wide, set_lanes, true_lanes
from .random import advanced, heading, run_length, word_of
from .space.arena import NO_WALL, meet_wall
from .space.geometry import closes_in, nears_an_image, offset, relative_velocity, within
from .structs import RECENT, SWEEP_CAPACITY, WORD, Animal, Arena, State, World
from .traits import allows

COLUMN = SWEEP_CAPACITY + WIDE  # items in `State.words`, and in each quarter of `State.runs`

Played = tuple[int, int, int, float]  # legs played, legs listed, those that came near; the horizon


@inlined
def leave_to_sweeps(cage: State, i: int) -> bool:
    """Whether the end of this animal's leg is left to a sweep, and so stays out of the queue."""
    animal = cage.animals[i]
    wanders = (
        cage.groups[animal.group].wanders
        and animal.only_turns
        and allows(MOVES, animal.state)
        and animal.contacts == NOBODY
        and not (cage.world[0].remembers and cage.memories[i].first_chaser != NOBODY)
    )
    cage.wanders_until[i] = animal.leg_end if wanders else math.inf
    return wanders


@vectorised
def sweep(cage: State, next_event: float) -> None:
    """Move the clock towards the next event, by no more legs than a sweep holds."""
    world = cage.world[0]
    hoped, partners = min(next_event, world.now + world.sweep_hours), _list_partners(cage)
    listed, horizon = _list_ending(cage, hoped)
    played, listed, near, horizon = _play_in_this_arena(cage, listed, partners, horizon)
    for k in range(played, listed):
        horizon = min(horizon, cage.wanders_until[cage.swept[k]])
    if horizon < hoped:
        _go_back(cage, played, horizon)
    for n in range(near):
        k = cage.came_near[n]
        if cage.ended[k].leg_end < horizon:
            queue.replan(cage, cage.swept[k])

    if listed >= SWEEP_CAPACITY:
        world.sweep_hours = 0.5 * (hoped - world.now)
    elif hoped < next_event and 2 * listed < SWEEP_CAPACITY:
        world.sweep_hours *= 1.25
    world.now = horizon
    world.new_legs += RECENT + 1  # more than an agenda can catch up with
    world.work += world.places_used + played * (20 + partners)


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
def _list_ending(cage: State, horizon: float) -> tuple[int, float]:
    """How many legs end before the horizon, and what is left of that."""
    until, places, listed = cage.wanders_until, cage.world[0].places_used, 0
    ahead = below(until, 0, horizon)
    for first in range(0, places, WORD):
        ending = ahead
        if first + WORD < places:  # early, so that it is ready when the loop below ends
            ahead = below(until, first + WORD, horizon)
        while ending:
            i = first + lowest_bit(ending)
            ending &= ending - np.uint64(1)
            if listed < SWEEP_CAPACITY:
                cage.swept[listed], cage.words[listed] = i, word_of(cage.animals[i].stream)
                listed += 1
            elif until[i] < horizon:
                horizon = until[i]
                queue.stop_wandering(cage, i)
    return listed, horizon


@inlined
def _play_in_this_arena(cage: State, listed: int, partners: int, horizon: float) -> Played:
    """The usual shape gets a loop of its own, with no test of the shape in it."""
    world = cage.world[0]
    if world.planar and not (world.curved or world.wrap):
        return _play(cage, _arena(world, True, False, False), listed, partners, horizon)
    arena = _arena(world, world.planar, world.curved, world.wrap)
    return _play(cage, arena, listed, partners, horizon)


@inlined
def _arena(world: World, planar: bool, curved: bool, wrap: bool) -> Arena:
    return Arena(world.width, world.length, world.depth, planar, curved, wrap)


@inlined
def _play(cage: State, arena: Arena, listed: int, partners: int, horizon: float) -> Played:
    """Give each wanderer its next leg. If that too ends in time, list it for another round."""
    swept, words, played, near = cage.swept, cage.words, 0, 0
    while played < listed <= SWEEP_CAPACITY:
        start, spare, played = played, listed, (listed + LANES - 1) & -LANES
        for k in range(start if start else spare, spare):
            words[k] = word_of(cage.animals[swept[k]].stream)
        for lane in range(LANES - 1):  # spare lanes repeat the last leg
            swept[spare + lane], words[spare + lane] = swept[spare - 1], words[spare - 1]
        for first in range(start, played, WIDE):
            _draw_runs(cage, first, arena.planar)

        listed = played
        for first in range(start, played, LANES):
            places = items(swept, first)
            wanderers = gather(cage.animals, places, cage.ended, first)
            _turn_or_bounce(cage, arena, wanderers, first)
            scatter(wanderers, cage.animals, places)
            again = np.int64(true_lanes(wanderers.leg_end < horizon))
            again &= (1 << min(spare - first, LANES)) - 1
            for lane in range(LANES):
                swept[listed] = i = places[lane]
                cage.wanders_until[i] = cage.animals[i].leg_end
                listed += int(again >> lane) & 1

            marked = np.uint64(0)
            for partner in range(partners):
                marked |= true_lanes(_comes_near(cage, arena, wanderers, partner))
            while marked:
                cage.came_near[near] = k = first + lowest_bit(marked)
                marked &= marked - np.uint64(1)
                near, horizon = near + 1, min(horizon, _first_entry(cage, swept[k], partners))
    return played, listed, near, horizon


@inlined
def _draw_runs(cage: State, first: int, planar: bool) -> None:
    """In case they turn. It is the longest chain of steps, and so has a loop of its own."""
    word = get_wide(cage.words, first)
    x, y, z = heading(word, planar)
    set_lanes(cage.runs, first, run_length(word))
    set_lanes(cage.runs, first + COLUMN, x)
    set_lanes(cage.runs, first + 2 * COLUMN, y)
    if not planar:
        set_lanes(cage.runs, first + 3 * COLUMN, z)


@inlined
def _turn_or_bounce(cage: State, arena: Arena, animal: Animal, first: int) -> None:
    """What the loop does at the end of a leg, with both outcomes worked out and one chosen."""
    length, x = get_lanes(cage.runs, first), get_lanes(cage.runs, first + COLUMN)
    y, z = get_lanes(cage.runs, first + 2 * COLUMN), get_lanes(cage.runs, first + 3 * COLUMN)
    catch_up(animal, animal.leg_end)
    turns = animal.t >= animal.decide_at
    meet_wall(arena, animal, choose(turns, NO_WALL, animal.wall))
    animal.vx = choose(turns, animal.speed * x, animal.vx)
    animal.vy = choose(turns, animal.speed * y, animal.vy)
    animal.vz = choose(turns, animal.speed * z, animal.vz)
    animal.decide_at = choose(turns, animal.t + animal.run_time * length, animal.decide_at)
    animal.stream = choose(turns, advanced(animal.stream, 1), animal.stream)
    if arena.planar:
        animal.z = animal.vz = 0.0  # as they were, but the compiler can now leave them out
    aim(arena, animal)


@inlined
def _comes_near(cage: State, arena: Arena, animal: Animal, k: int) -> bool:
    """Whether partner `k` might be met on this leg."""
    other, reach = cage.animals[cage.partners[k].who], cage.partners[k].reach
    gap = offset((animal.x, animal.y, animal.z), other, animal.t)
    velocity = relative_velocity(animal, other)
    span = min(animal.leg_end, min(other.leg_end, cage.world[0].duration)) - animal.t
    near = closes_in(gap, velocity, reach, span, arena.planar)
    return near | nears_an_image(arena, gap, velocity, reach, span) if arena.wrap else near


@kernel
def _first_entry(cage: State, i: int, partners: int) -> float:
    """A time before which the wanderer meets no partner on its new leg."""
    animal, first = cage.animals[i], math.inf
    if cage.world[0].wrap:
        return animal.t
    for k in range(partners):
        other = cage.animals[cage.partners[k].who]
        gap = offset((animal.x, animal.y, animal.z), other, animal.t)
        enter, leave = within(gap, relative_velocity(animal, other), cage.partners[k].reach)
        if leave >= 0.0:
            first = min(first, animal.t + max(enter, 0.0))
    return first


@kernel
def _go_back(cage: State, played: int, horizon: float) -> None:
    """Undo the legs that were begun at the horizon or beyond it."""
    for k in range(played - 1, -1, -1):
        i, leg = cage.swept[k], cage.ended[k]
        if leg.leg_end >= horizon:
            copy_leg(leg, cage.animals[i])
            cage.wanders_until[i] = leg.leg_end
            if leg.leg_end == horizon:
                queue.stop_wandering(cage, i)
