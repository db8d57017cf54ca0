"""Keeping count: time budgets, exposure to attack, and the event log. None affects an animal."""

import math

from .codes import (
    ATTACKS,
    CHASING,
    CLINGING,
    EXPOSED,
    FREE,
    IN_PATCH,
    LINGERING,
    NOBODY,
    SEARCHING,
    SHOALING,
    STATE_COUNT,
)
from .intrinsics import zero
from .jit import inlined, kernel
from .space.geometry import position
from .structs import Budget, Ledger, State
from .traits import allows


@kernel
def open_accounts(cage: State) -> None:
    zero(cage.tallies)
    zero(cage.ledgers)
    zero(cage.budgets)
    cage.world[0].loggable = 0


@inlined
def in_state(cage: State, g: int, state: int) -> int:
    return cage.budgets[g * STATE_COUNT + state].animals


@kernel
def set_state(cage: State, i: int, state: int) -> None:
    now, animal = cage.world[0].now, cage.animals[i]
    g, before = animal.group, animal.state
    if state == before:
        return
    if cage.world[0].remembers:
        _leave_state(cage, i)
    animal.state = state
    _rebudget(cage.budgets[g * STATE_COUNT + before], -1, now)
    _rebudget(cage.budgets[g * STATE_COUNT + state], 1, now)
    own = cage.ledgers[g]
    own.states |= 1 << int(state)
    if in_state(cage, g, before) == 0:
        own.states &= ~(1 << int(before))
    hunters = int(allows(ATTACKS, state)) - int(allows(ATTACKS, before))
    if hunters and cage.groups[g].hunts:
        _settle_exposure(cage, g, now)
    own.hunting += hunters
    exposed = int(allows(EXPOSED, state)) - int(allows(EXPOSED, before))
    if exposed:
        own.exposed_hours, own.fellow_hours = _exposure(own, False, now), _exposure(own, True, now)
        own.exposed, own.exposed_since = own.exposed + exposed, now


@inlined
def _settle_exposure(cage: State, g: int, now: float) -> None:
    """Bring the pair-hours of these hunters up to date, before their number changes.

    The prey keep a running total of their own, so a change among them costs nothing for each link.
    """
    for k in range(cage.groups[g].first_link, cage.groups[g].end_link):
        other, tally = cage.links[k].other, cage.tallies[k]
        tally.pair_hours = pair_hours(cage, g, k, now)
        tally.exposure = _exposure(cage.ledgers[other], other == g, now)


@inlined
def pair_hours(cage: State, g: int, k: int, now: float) -> float:
    """Along link `k` of group `g`. It changes nothing, so that a look leaves no rounding behind."""
    other, tally = cage.links[k].other, cage.tallies[k]
    unsettled = _exposure(cage.ledgers[other], other == g, now) - tally.exposure
    return tally.pair_hours + cage.ledgers[g].hunting * unsettled


@inlined
def _exposure(prey: Ledger, to_a_member: bool, now: float) -> float:
    """The animal-hours for which a group has been open to attack by one hunter."""
    if to_a_member:
        return prey.fellow_hours + max(prey.exposed - 1, 0) * (now - prey.exposed_since)
    return prey.exposed_hours + prey.exposed * (now - prey.exposed_since)


@kernel
def _leave_state(cage: State, i: int) -> None:
    """Read its search clock, and take a chaser off its quarry's list."""
    memory = cage.memories[i]
    memory.searched, memory.searched_at = search_clock(cage, i), cage.world[0].now
    if cage.animals[i].state != CHASING or memory.quarry == NOBODY:
        return
    quarry, memory.quarry = cage.memories[memory.quarry], NOBODY
    if quarry.first_chaser == i:
        quarry.first_chaser = memory.next_chaser
        return
    before = cage.memories[quarry.first_chaser]
    while before.next_chaser != i:
        before = cage.memories[before.next_chaser]
    before.next_chaser = memory.next_chaser


@kernel
def search_state(cage: State, i: int) -> int:
    """Under which heading of the time budget an animal searches."""
    memory = cage.memories[i]
    if memory.surface != FREE:
        return CLINGING
    if cage.world[0].now < memory.linger_until:
        return LINGERING
    if memory.patch != NOBODY:
        return IN_PATCH
    return SHOALING if memory.shoaling else SEARCHING


@kernel
def search_clock(cage: State, i: int) -> float:
    """The hours for which the animal has searched."""
    memory = cage.memories[i]
    if allows(ATTACKS, cage.animals[i].state):
        return memory.searched + (cage.world[0].now - memory.searched_at)
    return memory.searched


@inlined
def _rebudget(budget: Budget, change: int, now: float) -> None:
    budget.hours += budget.animals * (now - budget.since)
    budget.animals, budget.since = budget.animals + change, now


@kernel
def log(cage: State, outcome: int, who: int, whom: int) -> None:
    world = cage.world[0]
    world.loggable += 1
    if world.loggable > world.log_limit:
        return
    entry, animal = cage.log[world.logged], cage.animals[who]
    world.logged += 1
    entry.replicate, entry.time = world.first_replicate + world.trial, world.now
    entry.outcome = outcome
    entry.who, entry.who_group, entry.who_mass = animal.serial, animal.group, animal.mass
    entry.x, entry.y, entry.z = position(animal, world.now)
    entry.whom, entry.whom_group, entry.whom_mass = 0, NOBODY, math.nan
    if whom != NOBODY:
        other = cage.animals[whom]
        entry.whom, entry.whom_group, entry.whom_mass = other.serial, other.group, other.mass
