"""Animals enter and leave the cage here, and nowhere else."""

import math

from . import queue
from .arena import random_place
from .contacts import review_contacts
from .jit import inlined, kernel
from .layout import DEAD, NOBODY, State
from .motion import release
from .random import normal, seed, uniform

_MARGIN = 1.0 + 1e-6  # keeps the rough test for a meeting on the safe side of rounding


@kernel
def stock(cage: State, replicate: int) -> None:
    """Empty the cage and begin a trial."""
    world = cage.world[0]
    seed(world, replicate)
    world.now = world.last_meeting = 0.0
    world.opening = True
    world.born = world.unplanned = world.contacts_used = world.stalled = 0
    world.free_contact = NOBODY
    queue.clear(cage)
    for k in range(len(cage.links)):
        tally = cage.tallies[k]
        tally.encounters = tally.kills = tally.contests = 0
        cage.links[k].reach = cage.links[k].contest_radius * _MARGIN

    # Places are dealt out at random because a tie in time goes to the lower place,
    # and no group must always win it.
    world.vacancies = len(cage.animals)
    for i in range(len(cage.animals)):
        cage.animals[i].state, cage.animals[i].unplanned = DEAD, False
        swap = int(uniform(world) * (i + 1))
        cage.vacant[i] = cage.vacant[swap]
        cage.vacant[swap] = i

    for g in range(len(cage.groups)):
        group = cage.groups[g]
        group.alive, group.first = 0, NOBODY
        for _ in range(group.count):
            add_animal(cage, g)


@kernel
def add_animal(cage: State, g: int) -> None:
    """Put a new member of group `g` at a random place."""
    world, group = cage.world[0], cage.groups[g]
    world.vacancies -= 1
    i = cage.vacant[world.vacancies]
    animal = cage.animals[i]
    world.born += 1
    animal.serial, animal.group = world.born, g
    animal.contacts = animal.partner = NOBODY

    animal.mass = group.mass
    if group.mass_sigma > 0.0:
        animal.mass *= math.exp(group.mass_sigma * normal(world))
    animal.speed = scaled(group.speed, group.speed_exponent, animal.mass)
    animal.run_time = scaled(group.run_time, group.run_time_exponent, animal.mass)
    animal.radius = scaled(group.radius, group.radius_exponent, animal.mass)
    for k in range(group.first_link, group.end_link):
        link = cage.links[k]
        if link.eats and animal.radius * _MARGIN > link.reach:
            link.reach = cage.links[link.reverse].reach = animal.radius * _MARGIN

    animal.previous, animal.next = NOBODY, group.first
    if group.first != NOBODY:
        cage.animals[group.first].previous = i
    group.first = i
    group.alive += 1

    animal.x, animal.y, animal.z = random_place(world)
    animal.t = world.now
    release(cage, i)


@kernel
def remove_animal(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    group = cage.groups[animal.group]
    review_contacts(cage, i, False)
    if animal.previous == NOBODY:
        group.first = animal.next
    else:
        cage.animals[animal.previous].next = animal.next
    if animal.next != NOBODY:
        cage.animals[animal.next].previous = animal.previous
    group.alive -= 1
    animal.state = DEAD
    animal.version += 1
    cage.vacant[world.vacancies] = i
    world.vacancies += 1
    queue.replan(cage, i)


@inlined
def scaled(coefficient: float, exponent: float, mass: float) -> float:
    return coefficient if exponent == 0.0 else coefficient * mass**exponent
