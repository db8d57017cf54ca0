"""What follows when two animals meet, for each kind of meeting in `codes.MEETINGS`."""

from ..accounts import log
from ..codes import ATTACK, CONTEST, CONTESTED, CONTESTING, HID, HIDING, SENSE, UNKNOWN_MEETING
from ..jit import inlined, spliced
from ..random import uniform
from ..space.contacts import make_contact
from ..structs import State
from .feeding import encounter
from .motion import stop


@spliced
def react(cage: State, kind: int, actor: int, target: int, k: int) -> None:
    if kind == ATTACK:
        encounter(cage, actor, target, k)
    elif kind == SENSE:
        _sense(cage, actor, target, k)
    elif kind == CONTEST:
        _contest(cage, actor, target, k)
    else:
        cage.world[0].trouble = UNKNOWN_MEETING


@inlined
def _sense(cage: State, i: int, threat: int, k: int) -> None:
    """An animal that is already hiding starts its wait again, which gives Rudolf's exp(−γP)."""
    world, link, animal = cage.world[0], cage.links[k], cage.animals[i]
    make_contact(cage, i, threat, SENSE, k)
    if uniform(world) < link.sense_probability:
        cage.tallies[k].alarms += 1
        log(cage, HID, i, threat)
        left = animal.decide_at - world.now if animal.state == HIDING else 0.0
        stop(cage, i, HIDING, max(link.hide_time, left))


@inlined
def _contest(cage: State, one: int, other: int, k: int) -> None:
    """Two searchers get in each other's way, and both lose time."""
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
