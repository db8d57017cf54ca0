"""The event loop: jump to whatever happens next, let it happen, and look ahead again."""

import math
from collections.abc import Callable

from . import queue
from .feeding import encounter
from .interference import contest
from .jit import entry, inlined, kernel, source_hash
from .layout import (
    ATTACK,
    DEAD,
    FINISHED,
    NEEDS_CONTACTS,
    PAUSED,
    STUCK,
    Observations,
    State,
)
from .motion import end_leg
from .population import stock
from .search import foresee

_WORK_BETWEEN_PAUSES = 50_000_000  # Python gets a chance to see Ctrl-C this often
_MEETINGS_IN_AN_INSTANT = 1_000_000  # beyond those that the animals present can account for

# Ten handling times of 0.1 h add up to a hair under 1 h, and must not leave room for a kill.
_JUST_BEFORE = 1.0 - 1e-12


@inlined
def _advance(cage: State, until: float) -> int:
    """Play out every event before `until`. Stopping, here or early, changes nothing."""
    world = cage.world[0]
    while world.work < _WORK_BETWEEN_PAUSES:
        world.work += 50
        if world.unplanned > 0:
            world.unplanned -= 1
            i = int(cage.unplanned[world.unplanned])
            cage.animals[i].unplanned = False
        else:
            i, time = queue.first(cage)
            if time >= until * _JUST_BEFORE:
                return FINISHED
            world.now, world.opening = time, False
            if time < cage.animals[i].meet_at:
                end_leg(cage, i)
            else:
                trouble = _meet(cage, i)
                if trouble:
                    return trouble
                continue
        _plan(cage, i)
    return PAUSED


@inlined
def _plan(cage: State, i: int) -> None:
    animal = cage.animals[i]
    time = math.inf
    if animal.state != DEAD:
        foresee(cage, i)
        time = min(animal.meet_at, animal.leg_end)
    queue.schedule(cage, i, time)


@kernel
def _meet(cage: State, i: int) -> int:
    """Play out the meeting that animal `i` foresaw, unless its partner has since changed course."""
    world, animal = cage.world[0], cage.animals[i]
    if world.contacts_used + 2 > len(cage.contacts):
        return NEEDS_CONTACTS
    j, k = int(animal.partner), int(animal.meet_link)
    if cage.animals[j].version == animal.partner_version:
        world.stalled = world.stalled + 1 if world.now == world.last_meeting else 0
        world.last_meeting = world.now
        if world.stalled > _MEETINGS_IN_AN_INSTANT + 4 * (len(cage.animals) + world.contacts_used):
            return STUCK
        if animal.meet_kind == ATTACK:
            hunter, prey = (i, j) if animal.meet_as_actor else (j, i)
            encounter(cage, hunter, prey, k)
        else:
            contest(cage, i, j, k)
        if cage.animals[j].partner == i:  # it may have foreseen the same meeting
            queue.replan(cage, j)
    queue.replan(cage, i)
    return 0


@inlined
def _run_trials(cage: State, seen: Observations) -> int:
    """Run a batch of trials, or carry on with one from where it last returned."""
    world = cage.world[0]
    world.work = 0
    while True:
        if not world.begun:
            stock(cage, world.first_replicate + world.trial)
            world.begun, world.look = True, 0
        while world.look < len(seen.times):
            status = _advance(cage, seen.times[world.look])
            if status != FINISHED:
                return status
            for g in range(len(cage.groups)):
                seen.alive[world.trial, world.look, g] = cage.groups[g].alive
            world.look += 1
        for k in range(len(cage.links)):
            seen.tallies[world.trial, k] = cage.tallies[k]
        if world.trial + 1 == len(seen.alive):
            return FINISHED
        world.trial, world.begun = world.trial + 1, False


def _cached(sources: str) -> Callable[[State, Observations], int]:
    @entry
    def run_trials(cage: State, seen: Observations) -> int:
        _ = sources
        return _run_trials(cage, seen)

    return run_trials


run_trials = _cached(source_hash())
