"""What follows an encounter between a hunter and its prey."""

from .contacts import make_contact
from .jit import kernel
from .layout import ATTACK, HANDLING, State
from .motion import stop
from .population import add_animal, remove_animal, scaled
from .random import uniform
from .search import attack_time


@kernel
def encounter(cage: State, hunter: int, prey: int, k: int) -> None:
    world, reverse = cage.world[0], cage.links[k].reverse
    # Two cannibals may sight each other at the same instant. Either is as likely to strike first.
    if attack_time(cage, prey, hunter, reverse) <= world.now and uniform(world) < 0.5:
        hunter, prey, k = prey, hunter, reverse

    cage.tallies[k].encounters += 1
    if uniform(world) < cage.links[k].capture:
        _kill(cage, hunter, prey, k)
    else:
        make_contact(cage, hunter, prey, ATTACK, cage.animals[hunter].radius)


@kernel
def _kill(cage: State, hunter: int, prey: int, k: int) -> None:
    link = cage.links[k]
    cage.tallies[k].kills += 1
    remove_animal(cage, prey)
    if cage.groups[link.other].replace:
        add_animal(cage, link.other)
    handling = scaled(link.handling, link.handling_exponent, cage.animals[hunter].mass)
    stop(cage, hunter, HANDLING, handling)
