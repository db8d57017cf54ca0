"""What an animal does next, when it is free: digest, shelter, sleep, rest, wait or run."""

import math

from ..accounts import in_state, search_state, set_state
from ..codes import (
    ASLEEP,
    ATTACKS,
    CLINGING,
    DEAD,
    HANDLING,
    INTERRUPTED,
    RESTING,
    SATED,
    SEARCHING,
    SHELTERING,
)
from ..jit import inlined, kernel
from ..random import exponential, maxwell, uniform
from ..space.surfaces import turn_along
from ..structs import Animal, Group, State
from ..traits import allows, ask_rule, scaled
from .motion import catch_up, change_course, halt, turn
from .steering import prepare_search, steer

_FASTEST = 1e7  # m/h; a rule that gives more has gone wrong


@kernel
def decide(cage: State, i: int) -> None:
    """A newcomer's state is still DEAD. The caller begins the leg."""
    world, animal = cage.world[0], cage.animals[i]
    group, was = cage.groups[animal.group], animal.state
    hungry_at = _hungry_at(group, animal) if was == HANDLING else -math.inf
    if was == INTERRUPTED and cage.memories[i].handling_left >= 0.0:
        halt(cage, i, HANDLING, world.now + cage.memories[i].handling_left)
    elif hungry_at > world.now:
        halt(cage, i, SATED, hungry_at)
    elif was != SHELTERING and in_state(cage, animal.group, SHELTERING) < group.refuge_places:
        halt(cage, i, SHELTERING, world.now + group.refuge_time * exponential(world))
    elif group.sleeps and cage.memories[i].asleep:
        halt(cage, i, ASLEEP, math.inf)
    elif animal.tired or (was == DEAD and _found_in(cage, group.rest_time, group.active_time)):
        halt(cage, i, RESTING, world.now + group.rest_time * exponential(world))
    else:
        _search(cage, i)


@kernel
def carry_on(cage: State, i: int) -> None:
    """Break off what the animal is doing, with no pause."""
    catch_up(cage.animals[i], cage.world[0].now)
    decide(cage, i)
    change_course(cage, i)


@inlined
def gut_content(group: Group, animal: Animal, now: float) -> float:
    return animal.gut * math.exp((animal.fed_at - now) / group.emptying_time)


@inlined
def _hungry_at(group: Group, animal: Animal) -> float:
    """When the gut has emptied to its capacity."""
    if group.emptying_time == 0.0 or animal.gut == 0.0:
        return -math.inf
    capacity = scaled(group.gut, group.gut_exponent, animal.mass)
    return animal.fed_at + group.emptying_time * math.log(animal.gut / capacity)


@inlined
def _search(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    group = cage.groups[animal.group]
    state = SEARCHING
    if world.remembers:
        prepare_search(cage, i)
        state = search_state(cage, i)
    if group.ambush_time > 0.0 and allows(ATTACKS, animal.state):
        animal.sitting = not animal.sitting
    else:
        animal.sitting = _found_in(cage, group.ambush_time, animal.run_time)

    if animal.sitting:
        halt(cage, i, state, world.now + group.ambush_time * exponential(world))
    elif animal.speed == 0.0 and not group.speed_rule:
        halt(cage, i, state, math.inf)
    else:
        set_state(cage, i, state)
        turn(world, animal, _speed(cage, i))
        if state == CLINGING:
            turn_along(cage, i)
        if group.steers:
            steer(cage, i)
            set_state(cage, i, search_state(cage, i))
        animal.only_turns = not group.decides_at_turns
    if group.steers and world.now < cage.memories[i].linger_until:
        animal.decide_at = min(animal.decide_at, cage.memories[i].linger_until)

    if group.rest_time > 0.0:  # spells have no memory, so the end of this one may be drawn anew
        tired_at = world.now + group.active_time * exponential(world)
        animal.tired = tired_at < animal.decide_at
        animal.decide_at = min(tired_at, animal.decide_at)


@inlined
def _speed(cage: State, i: int) -> float:
    animal = cage.animals[i]
    group = cage.groups[animal.group]
    speed = scaled(animal.speed, -group.crowding_exponent, float(cage.ledgers[animal.group].alive))
    if group.maxwell:
        speed *= maxwell(cage.world[0])
    if group.speed_rule:
        return ask_rule(cage, i, group.speed_rule, group.speed_setting, speed, math.nan, _FASTEST)
    return speed


@inlined
def _found_in(cage: State, spell: float, other_spell: float) -> bool:
    """Whether an animal, come upon at random, is in the first of two alternating spells."""
    return spell > 0.0 and uniform(cage.world[0]) * (spell + other_spell) < spell
