"""Events that befall a whole group: logistic growth, and the dates in the calendar."""

import math

from ..accounts import log
from ..behaviour.daylight import change_light
from ..codes import (
    DAWN,
    DEAD,
    DIED,
    DUSK,
    HARVEST_COUNT,
    HARVEST_SHARE,
    HARVESTED,
    NOBODY,
    SEASON_BEGINS,
    SEASON_ENDS,
    SPAWN,
    STOCK,
    STOCKED,
)
from ..jit import inlined
from ..queue import first, replan, schedule_logistic
from ..random import rounded, uniform, wait
from ..space.arena import usual_place
from ..structs import Date, State
from .growth import mass_at, weigh
from .history import below_limit, doom
from .population import add_animal, set_fate


@inlined
def find_next_date(cage: State) -> None:
    world = cage.world[0]
    g, time = first(cage.logistic_due, cage.logistic_whose)
    while time < 0.0:
        # Births below the capacity, and deaths above it, at the rate |rN(1 − N/K)|.
        group, n = cage.groups[g], cage.ledgers[g].alive
        rate = abs(group.logistic_rate * n * (1 - n / group.capacity))
        schedule_logistic(cage, g, wait(world, rate))
        g, time = first(cage.logistic_due, cage.logistic_whose)
    if world.date_at < 0.0:
        world.date_at = math.inf
        for k in range(len(cage.calendar)):
            world.date_at = min(world.date_at, _due_at(cage.calendar[k]))
    world.calendar_at = min(time, world.date_at)


@inlined
def keep_date(cage: State) -> None:
    """Play out one thing that is due now."""
    world = cage.world[0]
    world.calendar_at = -1.0
    if world.date_at > world.now:
        _breed_or_thin(cage, first(cage.logistic_due, cage.logistic_whose)[0])
        return
    world.date_at = -1.0
    for k in range(len(cage.calendar)):
        if _due_at(cage.calendar[k]) <= world.now:
            _act(cage, cage.calendar[k])
            return


@inlined
def _due_at(date: Date) -> float:
    return date.first_at + date.times_done * date.every if date.times_done else date.first_at


@inlined
def _breed_or_thin(cage: State, g: int) -> None:
    world, group = cage.world[0], cage.groups[g]
    schedule_logistic(cage, g, -1.0)
    i = _pick(cage, g)
    animal = cage.animals[i]
    if cage.ledgers[g].alive > group.capacity:
        doom(cage, i, DIED)
    else:
        animal.brood, animal.fate_at = animal.brood + 1, world.now
        replan(cage, i)


@inlined
def _pick(cage: State, g: int) -> int:
    """A member, by lot: from its roll if the group is a small part of the cage."""
    world, members = cage.world[0], cage.ledgers[g].alive
    if world.places_used > 16 * members:
        return int(cage.rolls[cage.groups[g].first_on_roll + int(uniform(world) * members)])
    while True:
        i = int(uniform(world) * world.places_used)
        if cage.animals[i].state != DEAD and cage.animals[i].group == g:
            return i
        world.work += 10


@inlined
def _act(cage: State, date: Date) -> None:
    world, group = cage.world[0], cage.groups[date.group]
    if date.action == DAWN or date.action == DUSK:
        change_light(cage, date.action == DUSK)
    elif date.action == STOCK:
        if date.stocked < date.amount and below_limit(cage):  # one at a time, as births are
            date.stocked += 1
            cage.ledgers[date.group].stocked += 1
            log(cage, STOCKED, add_animal(cage, date.group, usual_place(cage, date.group)), NOBODY)
            return
    else:
        eligible = 0
        for i in range(world.places_used):
            eligible += _is_eligible(cage, date, i)
        wanted = date.amount
        for i in range(world.places_used):
            if _is_eligible(cage, date, i):
                wanted -= _act_on(cage, date, i, wanted / eligible)
                eligible -= 1
        world.work += 20 * world.places_used

    if date.action == SEASON_BEGINS or date.action == SEASON_ENDS:
        sign = 1 if date.action == SEASON_BEGINS else -1
        group.seasons += sign
        group.seasonal_rate = group.seasonal_rate + sign * date.amount if group.seasons else 0.0
    date.times_done, date.stocked = date.times_done + 1, 0


@inlined
def _is_eligible(cage: State, date: Date, i: int) -> bool:
    animal = cage.animals[i]
    doomed = animal.die_at <= cage.world[0].now  # by another date at this same instant
    if animal.state == DEAD or animal.group != date.group or doomed:
        return False
    return not mass_at(cage.groups[date.group], animal, cage.world[0].now) < date.min_mass


@inlined
def _act_on(cage: State, date: Date, i: int, share_wanted: float) -> bool:
    """Whether the animal was taken."""
    world, animal = cage.world[0], cage.animals[i]
    probability, outcome = 0.0, HARVESTED
    if date.action == HARVEST_SHARE:
        probability = date.amount
    elif date.action == HARVEST_COUNT:
        probability = share_wanted
    elif date.action == SPAWN:
        animal.brood += rounded(world, date.amount)
        probability, outcome = date.die_after, DIED
    else:
        weigh(cage, i, 0.0)  # at the rate of growth that held until now
        animal.weigh_at = world.now
    taken = uniform(world) < probability
    if taken:
        doom(cage, i, outcome)
    set_fate(animal, world.now)
    replan(cage, i)
    return taken
