"""What follows when two searchers get in each other's way."""

from ..accounts import log
from ..codes import CONTEST, CONTESTED, CONTESTING
from ..jit import inlined
from ..layout import State
from ..random import uniform
from ..space.contacts import make_contact
from .motion import stop


@inlined
def contest(cage: State, one: int, other: int, k: int) -> None:
    link = cage.links[k]
    cage.tallies[min(k, link.reverse)].contests += 1
    make_contact(cage, one, other, CONTEST, k)
    larger, smaller = one, other
    if link.larger_contest_time != link.contest_time:
        edge = cage.animals[one].mass - cage.animals[other].mass
        if edge < 0.0 or (edge == 0.0 and uniform(cage.world[0]) < 0.5):
            larger, smaller = other, one
    log(cage, CONTESTED, larger, smaller)
    stop(cage, larger, CONTESTING, link.larger_contest_time)
    stop(cage, smaller, CONTESTING, link.contest_time)
