"""Keeping count: time budgets, exposure to attack, and the event log. None affects an animal."""

import math

from .codes import DEAD, HIDING, NOBODY, SEARCHING, STATE_COUNT
from .jit import inlined, kernel
from .layout import Budget, State, Tally
from .space.geometry import position


@kernel
def open_accounts(cage: State) -> None:
    for k in range(len(cage.tallies)):
        tally = cage.tallies[k]
        tally.encounters = tally.kills = tally.contests = tally.alarms = tally.pairs = 0
        tally.handling_hours = tally.pair_hours = tally.since = 0.0
    for g in range(len(cage.ledgers)):
        ledger = cage.ledgers[g]
        ledger.alive = ledger.exposed = ledger.born = ledger.stocked = 0
        ledger.matured = ledger.died = ledger.harvested = 0
    for k in range(len(cage.budgets)):
        budget = cage.budgets[k]
        budget.hours, budget.animals, budget.since = 0.0, 0, 0.0
    cage.world[0].loggable = 0


@inlined
def in_state(cage: State, g: int, state: int) -> int:
    return cage.budgets[g * STATE_COUNT + state].animals


@inlined
def is_exposed(state: int) -> bool:
    return DEAD < state < HIDING


@kernel
def set_state(cage: State, i: int, state: int) -> None:
    now, animal = cage.world[0].now, cage.animals[i]
    g, before = animal.group, animal.state
    if state == before:
        return
    animal.state = state
    _rebudget(cage.budgets[g * STATE_COUNT + before], -1, now)
    _rebudget(cage.budgets[g * STATE_COUNT + state], 1, now)
    exposed = cage.ledgers[g].exposed + is_exposed(state) - is_exposed(before)
    cage.ledgers[g].exposed = exposed
    for k in range(cage.groups[g].first_link, cage.groups[g].end_link):
        link = cage.links[k]
        itself = link.other == g
        hunting = in_state(cage, g, SEARCHING) * (cage.ledgers[link.other].exposed - itself)
        hunted = in_state(cage, link.other, SEARCHING) * (exposed - itself)
        _recount_pairs(cage.tallies[k], hunting, now)
        _recount_pairs(cage.tallies[link.reverse], hunted, now)


@inlined
def _rebudget(budget: Budget, change: int, now: float) -> None:
    budget.hours += budget.animals * (now - budget.since)
    budget.animals, budget.since = budget.animals + change, now


@inlined
def _recount_pairs(tally: Tally, pairs: int, now: float) -> None:
    tally.pair_hours += tally.pairs * (now - tally.since)
    tally.pairs, tally.since = pairs, now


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
