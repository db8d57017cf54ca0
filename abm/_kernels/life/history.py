"""One animal's life: what food brings, and its breeding, maturing and death."""

import math

from ..accounts import log
from ..behaviour.activity import carry_on, decide
from ..behaviour.chase import chase_is_over
from ..behaviour.motion import catch_up, change_course, halt, stop
from ..codes import (
    ATTACK,
    BORN,
    CHASING,
    ESCAPED,
    HARVESTED,
    MATURED,
    NOBODY,
    OVERCROWDED,
    PERSISTS,
    RECOVERING,
    STARVED,
)
from ..jit import inlined, kernel
from ..queue import replan
from ..random import rounded, uniform
from ..space.arena import near, usual_place
from ..space.contacts import make_contact, meeting_radius
from ..space.geometry import dot, nearest_offset, position
from ..structs import State
from ..traits import allows
from .growth import MARGIN, renew_traits, weigh
from .population import add_animal, draw_death, join, leave, remove_animal, set_fate


@inlined
def nourish(cage: State, i: int, meal: float, offspring: float) -> None:
    world, animal = cage.world[0], cage.animals[i]
    group = cage.groups[animal.group]
    animal.food += meal
    if offspring > 0.0:
        animal.brood += rounded(world, offspring)
    by_luck = group.maturation_per_kill > 0.0 and uniform(world) < group.maturation_per_kill
    if by_luck or animal.food >= group.maturation_food * (1.0 - 1e-12):
        animal.mature_at = world.now
    if group.efficiency > 0.0:
        weigh(cage, i, group.efficiency * meal)
        animal.weigh_at = world.now
    set_fate(animal, world.now)


@inlined
def meet_fate(cage: State, i: int) -> None:
    """One event at a time, so that the loop can enlarge the arrays before each."""
    now, animal = cage.world[0].now, cage.animals[i]
    if animal.state == CHASING and chase_is_over(cage, i):
        _give_up(cage, i)
    elif animal.brood:
        animal.brood -= 1
        _give_birth(cage, i)
    elif animal.die_at <= now:
        _die(cage, i)
        return
    elif animal.mature_at <= now:
        _mature(cage, i)
    else:
        _grow(cage, i)
    set_fate(animal, now)
    replan(cage, i)


@kernel
def _give_up(cage: State, i: int) -> None:
    """As after a miss, the prey must leave the hunter's radius before it is detected again."""
    animal, prey, k = cage.animals[i], int(cage.memories[i].quarry), cage.memories[i].chase_link
    link = cage.links[k]
    log(cage, ESCAPED, i, prey)
    if prey != NOBODY:
        gap = nearest_offset(cage.world[0], animal, cage.animals[prey])
        if (
            dot(gap, gap)
            <= (MARGIN * meeting_radius(link, ATTACK, animal, cage.animals[prey])) ** 2
        ):
            make_contact(cage, i, prey, ATTACK, k)
    if link.failed_attack_time > 0.0:
        stop(cage, i, RECOVERING, link.failed_attack_time)
    else:
        carry_on(cage, i)


@kernel
def doom(cage: State, i: int, outcome: int) -> None:
    """The animal dies now, once it has borne any brood that is due."""
    animal = cage.animals[i]
    animal.die_at = animal.fate_at = cage.world[0].now
    animal.death = outcome
    replan(cage, i)


@inlined
def below_limit(cage: State) -> bool:
    world = cage.world[0]
    if world.places_used - world.vacancies >= world.max_animals:
        world.trouble = OVERCROWDED
    return world.trouble != OVERCROWDED


@inlined
def _give_birth(cage: State, parent: int) -> None:
    world, animal = cage.world[0], cage.animals[parent]
    group = cage.groups[animal.group]
    if not below_limit(cage):
        return
    if group.dispersal < 0.0:
        place = usual_place(cage, group.offspring)
    else:
        place = near(world, position(animal, world.now), group.dispersal)
    cage.ledgers[group.offspring].born += 1
    log(cage, BORN, add_animal(cage, group.offspring, place), parent)


@inlined
def _die(cage: State, i: int) -> None:
    animal = cage.animals[i]
    ledger = cage.ledgers[animal.group]
    ledger.harvested += animal.death == HARVESTED
    ledger.died += animal.death != HARVESTED
    log(cage, animal.death, i, NOBODY)
    remove_animal(cage, i)


@inlined
def _mature(cage: State, i: int) -> None:
    """It stays where it is, and finishes any meal, contest or hiding that it is in."""
    animal = cage.animals[i]
    group, state = cage.groups[animal.group], animal.state
    catch_up(animal, cage.world[0].now)
    weigh(cage, i, 0.0)
    log(cage, MATURED, i, NOBODY)
    cage.ledgers[animal.group].matured += 1
    leave(cage, i)
    if not group.keeps_mass:
        animal.mass = math.nan
    join(cage, i, group.matures_into)
    if allows(PERSISTS, state):
        halt(cage, i, state, animal.decide_at)
    else:
        animal.tired = False
        decide(cage, i)
    change_course(cage, i)


@inlined
def _grow(cage: State, i: int) -> None:
    now, animal = cage.world[0].now, cage.animals[i]
    group = cage.groups[animal.group]
    weigh(cage, i, 0.0)
    renew_traits(cage, i)
    if group.mortality_exponent != 0.0:
        draw_death(cage, i)
    if animal.mass <= group.starves_at * animal.heaviest:
        doom(cage, i, STARVED)
    elif animal.mass >= group.maturation_mass:
        animal.mature_at = now
