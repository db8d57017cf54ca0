"""The event loop: jump to whatever happens next, let it happen, and look ahead again."""

import math

from . import queue
from .accounts import pair_hours
from .behaviour.activity import decide
from .behaviour.chase import aim_at_quarry, aim_from_border
from .behaviour.meetings import react
from .behaviour.motion import begin_leg, catch_up, turn
from .codes import (
    ARRAYS_FULL,
    CHASING,
    DEAD,
    FINISHED,
    LOOKING,
    OVERCROWDED,
    PAUSED,
    RUNNING,
    STUCK,
)
from .edits import apply_edit
from .intrinsics import by_reference
from .jit import entry, inlined, kernel
from .life.calendar import find_next_date, keep_date
from .life.history import meet_fate
from .life.population import stock
from .space.arena import EDGE, SURFACE, meet_edge, meet_wall
from .space.contacts import file_contacts
from .space.grid import fill_new_grids, move_to_cell
from .space.habitat import meet_habitat
from .space.search import foresee
from .space.surfaces import meet_surface
from .structs import IN_CACHE, Observations, State
from .sweep import leave_to_sweeps, sweep

_WORK_BETWEEN_PAUSES = 50_000_000  # Python gets a chance to see Ctrl-C this often
_MEETINGS_IN_AN_INSTANT = 100_000  # beyond those that the animals present can account for

# Ten handling times of 0.1 h add up to a hair under 1 h, and must not leave time for a kill.
JUST_BEFORE = 1.0 - 1e-12


@inlined
def _advance(cage: State, end: float) -> int:
    """Play out every event before `end`. Stopping, there or earlier, changes nothing."""
    world = cage.world[0]
    while world.work < _WORK_BETWEEN_PAUSES:
        world.work += 50
        if world.unplanned > 0:
            world.unplanned -= 1
            i = int(cage.unplanned[world.unplanned])
            cage.animals[i].unplanned = False
        else:
            i, time = queue.first(cage.due, cage.whose)
            animal = cage.animals[i]
            soonest = min(time, end, world.calendar_at)
            if world.sweep_hours > 0.0 and world.now < soonest:
                sweep(cage, soonest)
                continue
            if time < min(end, world.calendar_at, animal.interrupt_at):
                world.now, world.opening = time, False
                _end_leg(cage, i)
            elif time < min(end, world.calendar_at, animal.meet_at, animal.fate_at):
                world.now, world.opening = time, False
                move_to_cell(cage, i, animal.cell + animal.cell_step)
            elif min(time, world.calendar_at) >= end:
                return FINISHED
            else:
                status = _rarer_event(cage, i, time)
                if status != RUNNING:
                    return status
                continue
        _plan(cage, i)
    return PAUSED


@inlined
def _end_leg(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    catch_up(animal, world.now)
    if world.now >= animal.decide_at:
        if animal.only_turns:
            turn(world, animal, animal.speed)
        elif animal.state == CHASING:
            aim_at_quarry(cage, i)
        else:
            decide(cage, i)
    elif animal.wall < EDGE:
        meet_wall(world, animal, animal.wall)
    else:
        _meet_border(cage, i)
    begin_leg(cage, i)


@kernel
def _meet_border(cage: State, i: int) -> None:
    animal = cage.animals[i]
    if animal.wall == EDGE:
        meet_edge(cage.world[0], cage.groups[animal.group], animal)
    elif animal.wall == SURFACE:
        meet_surface(cage, i)
    else:
        meet_habitat(cage, i)
        if animal.state == CHASING:
            aim_from_border(cage, i)


@inlined
def _plan(cage: State, i: int) -> None:
    animal = cage.animals[i]
    time = math.inf
    if animal.state != DEAD:
        foresee(cage, i)
        animal.interrupt_at = min(animal.meet_at, animal.cross_at, animal.fate_at)
        time = min(animal.interrupt_at, animal.leg_end)
    if cage.world[0].sweep_hours > 0.0 and leave_to_sweeps(cage, i):
        time = animal.interrupt_at
    queue.schedule(cage, i, time)
    if len(cage.animals) > IN_CACHE:
        queue.warm_up(cage, i)


@kernel
def _rarer_event(cage: State, i: int, time: float) -> int:
    """A meeting, a turn in an animal's life, or a date in the calendar."""
    world = cage.world[0]
    if world.trouble:
        return world.trouble
    if world.calendar_at < 0.0:
        find_next_date(cage)
        return RUNNING
    if _arrays_are_full(cage):
        return ARRAYS_FULL
    world.now, world.opening = min(time, world.calendar_at), False
    world.work += 200
    if world.calendar_at <= time:
        keep_date(cage)
    elif cage.animals[i].fate_at <= time:
        meet_fate(cage, i)
    else:
        _meet(cage, i)
    return world.trouble


@inlined
def _arrays_are_full(cage: State) -> bool:
    """No event adds more than one animal, one contact and one line of the log."""
    world = cage.world[0]
    return (
        world.places_used - world.vacancies == len(cage.animals)
        or world.contacts_used + 2 > len(cage.contacts)
        or world.logged == len(cage.log)
        or world.outgrown
        or world.short_of_prospects
    )


@inlined
def _meet(cage: State, i: int) -> None:
    """Play out the meeting that animal `i` foresaw, unless its partner has since changed course."""
    world, animal = cage.world[0], cage.animals[i]
    j, k, kind = int(animal.partner), int(animal.meet_link), animal.meet_kind
    queue.replan(cage, i)
    if cage.animals[j].version != animal.partner_version:
        return
    # Which of the two foresaw it depends on the grid, and what follows must not. At the start it
    # does not, and a prey that looked again might be taken by a hunter that has a nearer one.
    if world.now > 0.0 or cage.animals[j].meet_at == 0.0:
        queue.replan(cage, j)
    world.stalled = world.stalled + 1 if world.now == world.stalled_at else 0
    world.stalled_at = world.now
    if world.stalled > _MEETINGS_IN_AN_INSTANT + 4 * (world.places_used + world.contacts_used):
        world.trouble = STUCK

    actor, target = (i, j) if animal.meet_as_actor else (j, i)
    react(cage, kind, actor, target, k)


@inlined
def _run_trials(cage: State, seen: Observations) -> int:
    """Run a batch of trials, or carry on with one from where it last returned."""
    world = cage.world[0]
    world.work = 0
    while True:
        if not world.begun:
            stock(cage, world.first_replicate + world.trial)
            world.begun, world.look = True, 0
        if world.regridded:
            fill_new_grids(cage)
        if world.buckets != len(cage.contacts):
            file_contacts(cage)
        if cage.edit[0].action:
            if _arrays_are_full(cage):
                return ARRAYS_FULL
            apply_edit(cage)
        while world.look < len(seen.times):
            status = _advance(cage, seen.times[world.look] * JUST_BEFORE)
            if status == OVERCROWDED:
                break
            if status != FINISHED:
                return status
            for g in range(len(cage.groups)):
                seen.alive[world.trial, world.look, g] = cage.ledgers[g].alive
            world.look += 1
            if seen.pauses[world.look - 1]:
                return LOOKING
        _close_accounts(cage, seen)
        if world.trial + 1 == len(seen.endings):
            return FINISHED
        world.trial, world.begun = world.trial + 1, False


@inlined
def _close_accounts(cage: State, seen: Observations) -> None:
    world = cage.world[0]
    ending = seen.endings[world.trial]
    ending.overcrowded = world.trouble == OVERCROWDED
    ending.time = world.now if ending.overcrowded else seen.times[-1]
    ending.unlogged = max(world.loggable - world.log_limit, 0)
    for g in range(len(cage.groups)):
        seen.ledgers[world.trial, g] = cage.ledgers[g]
        for k in range(cage.groups[g].first_link, cage.groups[g].end_link):
            seen.tallies[world.trial, k] = cage.tallies[k]
            seen.tallies[world.trial, k].pair_hours = pair_hours(cage, g, k, ending.time)
    for k in range(len(cage.budgets)):
        seen.budgets[world.trial, k] = cage.budgets[k]


@entry
def run_trials(cage: State, seen: Observations) -> int:
    return _run_trials(by_reference(cage), seen)
