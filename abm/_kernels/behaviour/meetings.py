"""What follows when two animals meet, for each kind of meeting in `codes.MEETINGS`."""

from ..accounts import log
from ..codes import (
    ATTACK,
    CONTEST,
    CONTESTED,
    CONTESTING,
    CONTESTS,
    DISTURBED,
    HANDLING,
    HID,
    HIDING,
    INTERRUPT,
    INTERRUPTED,
    SENSE,
    STOLE,
    STRIKE,
    UNKNOWN_MEETING,
)
from ..jit import inlined, kernel
from ..random import uniform
from ..space.contacts import make_contact
from ..structs import State
from ..traits import allows
from .chase import flee
from .feeding import encounter, strike
from .motion import stop


@inlined
def react(cage: State, kind: int, actor: int, target: int, k: int) -> None:
    if kind == ATTACK:
        encounter(cage, actor, target, k)
    elif kind == SENSE:
        _sense(cage, actor, target, k)
    elif kind == CONTEST:
        _contest(cage, actor, target, k)
    elif kind == INTERRUPT:
        _interrupt(cage, actor, target, k)
    elif kind == STRIKE:
        strike(cage, actor, target, k)
    else:
        cage.world[0].trouble = UNKNOWN_MEETING


@inlined
def _sense(cage: State, i: int, threat: int, k: int) -> None:
    """An animal that is already hiding starts its wait again, which gives Rudolf's exp(−γP).

    It does not leave its hiding place to flee.
    """
    world, link, animal = cage.world[0], cage.links[k], cage.animals[i]
    make_contact(cage, i, threat, SENSE, k)
    if uniform(world) < link.sense_probability and (link.hides or animal.state != HIDING):
        cage.tallies[k].alarms += 1
        if not link.hides:
            flee(cage, i, threat, k)
            return
        log(cage, HID, i, threat)
        left = animal.decide_at - world.now if animal.state == HIDING else 0.0
        stop(cage, i, HIDING, max(link.hide_time, left))


@inlined
def _contest(cage: State, one: int, other: int, k: int) -> None:
    """Two searchers get in each other's way, and both lose time."""
    link = cage.links[k]
    cage.tallies[min(k, link.reverse)].contests += 1
    make_contact(cage, one, other, CONTEST, k)
    larger, smaller = _by_size(cage, one, other, k)
    log(cage, CONTESTED, larger, smaller)
    stop(cage, larger, CONTESTING, link.larger_contest_time)
    stop(cage, smaller, CONTESTING, link.contest_time)


@kernel
def _interrupt(cage: State, one: int, other: int, k: int) -> None:
    """A searcher meets a neighbour, which may be doing anything in the open."""
    link = cage.links[k]
    cage.tallies[min(k, link.reverse)].contests += 1
    make_contact(cage, one, other, INTERRUPT, k)
    larger, _ = _by_size(cage, one, other, k)
    searcher, neighbour = one, other
    if not allows(CONTESTS, cage.animals[one].state):
        searcher, neighbour = other, one
    own_loss = link.larger_contest_time if searcher == larger else link.contest_time
    its_loss = link.contest_time if searcher == larger else link.larger_contest_time
    state, world = cage.animals[neighbour].state, cage.world[0]
    left = cage.animals[neighbour].decide_at - world.now

    tempted = state == HANDLING and link.steal > 0.0 and _would_eat(cage, searcher, neighbour)
    if tempted and uniform(world) < link.steal:
        log(cage, STOLE, searcher, neighbour)
        cage.memories[searcher].meal = cage.memories[neighbour].meal
        stop(cage, searcher, HANDLING, left)
        _hold_up(cage, neighbour, its_loss, -1.0)
        return
    log(cage, DISTURBED, searcher, neighbour)
    _hold_up(cage, searcher, own_loss, -1.0)
    if allows(CONTESTS, state):
        _hold_up(cage, neighbour, its_loss, -1.0)
    elif state == HANDLING and link.stops_handling:
        _hold_up(cage, neighbour, its_loss, left)


@kernel
def _hold_up(cage: State, i: int, time: float, handling_left: float) -> None:
    cage.memories[i].handling_left = handling_left
    stop(cage, i, INTERRUPTED, time)


@kernel
def _would_eat(cage: State, thief: int, owner: int) -> bool:
    group = cage.groups[cage.animals[thief].group]
    for k in range(group.first_link, group.end_link):
        link = cage.links[k]
        if link.other == cage.memories[owner].meal:
            return link.eats and not link.parasitises
    return False


@kernel
def _by_size(cage: State, one: int, other: int, k: int) -> tuple[int, int]:
    """The heavier and then the lighter, where that matters."""
    if cage.links[k].larger_contest_time != cage.links[k].contest_time:
        edge = cage.animals[one].mass - cage.animals[other].mass
        if edge < 0.0 or (edge == 0.0 and uniform(cage.world[0]) < 0.5):
            return other, one
    return one, other
