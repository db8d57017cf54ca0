"""One sweep: take the legs that end in it, play them in rounds, and hand back those that stand."""

import math

import numpy as np

from .. import queue
from ..accounts import in_state
from ..codes import NOBODY, SEARCHING
from ..jit import inlined, kernel
from ..layout import SWEEP_ROOM, WORD, Leg, Runner, State
from ..machine.processor import lowest_bit
from .lanes import first_near, play_next_legs


@inlined
def leave_to_sweeps(cage: State, i: int) -> bool:
    """Whether the end of this animal's leg is left to a sweep, and so stays out of the queue."""
    animal = cage.animals[i]
    wanders = cage.groups[animal.group].wanders and animal.only_turns and animal.state == SEARCHING
    cage.wanders_until[i] = animal.leg_end if wanders else math.inf
    return wanders


@kernel
def sweep(cage: State, next_event: float) -> None:
    """Move the clock towards the next event, by no more legs than there is room for."""
    world = cage.world[0]
    hoped = min(next_event, world.now + world.sweep_hours)
    held, horizon = _take_legs(cage, hoped)
    played, partners = 0, _list_partners(cage)
    while played < held:
        play_next_legs(cage, played, held)
        for k in range(partners):
            horizon = min(horizon, first_near(cage, played, held, k))
        played, (held, horizon) = held, _take_sequels(cage, played, held, horizon)
    _hand_back(cage, held, horizon)

    if held == SWEEP_ROOM:
        world.sweep_hours = 0.5 * (hoped - world.now)
    elif hoped < next_event and 2 * held < SWEEP_ROOM:
        world.sweep_hours *= 1.25
    world.now = horizon
    world.work += world.places_used + held * (20 + partners)


@inlined
def _take_legs(cage: State, horizon: float) -> tuple[int, float]:
    """How many legs end before the horizon, and what is left of that."""
    animals, legs, until = cage.animals, cage.legs, cage.wanders_until
    held, flat = 0, cage.world[0].flat
    for first in range(0, cage.world[0].places_used, WORD):
        ending = np.uint64(0)
        for k in range(WORD):
            ending |= np.uint64(until[first + k] < horizon) << np.uint64(k)
        while ending:
            i = first + lowest_bit(ending)
            ending &= ending - np.uint64(1)
            if held < SWEEP_ROOM and animals[i].contacts == NOBODY:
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
        if held == SWEEP_ROOM:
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
def _leave_to_loop(cage: State, i: int) -> None:
    animal = cage.animals[i]
    cage.wanders_until[i] = math.inf
    queue.schedule(cage, i, min(animal.leg_end, animal.interrupt_at))


@inlined
def _list_partners(cage: State) -> int:
    """Those that a wanderer could meet as things stand. None of them is a wanderer itself."""
    partners = 0
    for g in range(len(cage.groups)):
        group, reach, in_any_state = cage.groups[g], 0.0, False
        for k in range(group.first_link, group.end_link):
            link = cage.links[k]
            if cage.groups[link.other].wanders:
                reach = max(reach, link.reach)
                in_any_state |= cage.links[link.reverse].always_acts
        j = cage.cells[g] if reach and (in_any_state or in_state(cage, g, SEARCHING)) else NOBODY
        while j != NOBODY:
            cage.partners[partners].who, cage.partners[partners].reach = j, reach
            partners += in_any_state | (cage.animals[j].state == SEARCHING)
            j = cage.animals[j].next
    return partners


@inlined
def _take(source: Runner, leg: Leg, who: int, flat: bool) -> None:
    _copy(source, leg, flat)
    leg.speed, leg.run_time, leg.who = source.speed, source.run_time, who


@inlined
def _copy(source: Runner, copy: Runner, flat: bool) -> None:
    copy.x, copy.y, copy.vx, copy.vy = source.x, source.y, source.vx, source.vy
    copy.t, copy.leg_end, copy.decide_at = source.t, source.leg_end, source.decide_at
    copy.stream, copy.wall = source.stream, source.wall
    if not flat:
        copy.z, copy.vz = source.z, source.vz
