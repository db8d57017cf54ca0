"""Legs: every change to an animal's velocity or state goes through here."""

import math

from .arena import meet_wall, next_wall
from .contacts import review_contacts
from .geometry import position
from .jit import inlined, kernel
from .layout import NOBODY, SEARCHING, Animal, State
from .queue import replan
from .random import maxwell, next_run


@inlined
def end_leg(cage: State, i: int) -> None:
    """The animal has reached a wall, or the moment to take a new heading."""
    world, animal = cage.world[0], cage.animals[i]
    _catch_up(animal, world.now)
    if world.now < animal.decide_at:
        meet_wall(world, animal)
    else:
        _set_off(cage, animal)
    _begin_leg(cage, i)


@kernel
def stop(cage: State, i: int, state: int, duration: float) -> None:
    """Keep the animal still and blind for a while. It then sets off on a new heading."""
    world, animal = cage.world[0], cage.animals[i]
    _catch_up(animal, world.now)
    animal.state = state
    animal.vx = animal.vy = animal.vz = 0.0
    animal.decide_at = world.now + duration
    _begin_leg(cage, i)
    replan(cage, i)


@kernel
def release(cage: State, i: int) -> None:
    """Start an animal that has just been put in the arena on its first leg."""
    _set_off(cage, cage.animals[i])
    _begin_leg(cage, i)
    replan(cage, i)


@inlined
def _catch_up(animal: Animal, now: float) -> None:
    animal.x, animal.y, animal.z = position(animal, now)
    animal.t = now


@inlined
def _set_off(cage: State, animal: Animal) -> None:
    world = cage.world[0]
    animal.state = SEARCHING
    speed = animal.speed
    if speed == 0.0:
        animal.vx = animal.vy = animal.vz = 0.0
        animal.decide_at = math.inf
        return
    if cage.groups[animal.group].maxwell:
        speed *= maxwell(world)
    run = next_run(world, cage.runs)
    animal.vx, animal.vy, animal.vz = speed * run.x, speed * run.y, speed * run.z
    animal.decide_at = world.now + animal.run_time * run.time


@inlined
def _begin_leg(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    run, animal.wall = next_wall(world, animal)
    animal.leg_end = min(world.now + run, animal.decide_at)
    animal.version += 1
    if animal.contacts != NOBODY:
        review_contacts(cage, i, True)
