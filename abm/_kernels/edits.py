"""A script's change to the cage, between two steps."""

import math

from .accounts import log
from .behaviour.activity import decide
from .behaviour.motion import catch_up, change_course
from .codes import ADD, ATTACKS, CHASING, FREE, HARVESTED, NO_EDIT, NOBODY, REMOVE, STOCKED
from .jit import inlined
from .life.growth import renew_traits, weigh
from .life.population import add_animal, remove_animal
from .space.arena import is_inland, usual_place
from .space.contacts import review_contacts
from .space.habitat import locate
from .structs import State
from .traits import allows, scaled


@inlined
def apply_edit(cage: State) -> None:
    world, edit = cage.world[0], cage.edit[0]
    world.now, world.opening = max(world.now, edit.time), False
    if edit.action == ADD:
        edit.place = add_animal(cage, edit.group, usual_place(cage, edit.group))
        cage.ledgers[edit.group].stocked += 1
    if edit.action == REMOVE:
        cage.ledgers[cage.animals[edit.place].group].harvested += 1
        log(cage, HARVESTED, edit.place, NOBODY)
        remove_animal(cage, edit.place)
    else:
        _change(cage, edit.place)
    if edit.action == ADD:
        log(cage, STOCKED, edit.place, NOBODY)
    edit.action = NO_EDIT


@inlined
def _change(cage: State, i: int) -> None:
    world, edit, animal = cage.world[0], cage.edit[0], cage.animals[i]
    group, was_still = cage.groups[animal.group], animal.speed == 0.0
    catch_up(animal, world.now)
    weigh(cage, i, 0.0)
    if not math.isnan(edit.mass):
        animal.mass = animal.heaviest = edit.mass
    if not math.isnan(edit.speed):
        animal.speed_coefficient = scaled(edit.speed, -group.speed_exponent, animal.mass)
    if not math.isnan(edit.radius):
        animal.radius_coefficient = scaled(edit.radius, -group.radius_exponent, animal.mass)
    plucked = group.clings and not math.isnan(edit.x) and cage.memories[i].surface != FREE
    if plucked:
        cage.memories[i].surface = FREE
    if not math.isnan(edit.x):
        animal.x, animal.y, animal.z = edit.x, edit.y, edit.z
        animal.inland = is_inland(world, group.edge_width, edit.x, edit.y)
        review_contacts(cage, i, False)
        if group.heeds:
            locate(cage, i)
        if animal.state == CHASING:
            animal.decide_at = world.now
    renew_traits(cage, i)
    if (plucked or (was_still and animal.speed > 0.0)) and allows(ATTACKS, animal.state):
        decide(cage, i)
        change_course(cage, i)
    animal.weigh_at = animal.fate_at = world.now  # the new mass may be one at which it matures
