"""Prey that a hunter meets and passes over: the poorer of two, and hosts that hold an egg."""

from ..accounts import log, search_clock
from ..codes import ATTACK, HANDLING, IGNORED, NOBODY, REJECTED
from ..jit import kernel
from ..random import uniform
from ..space.contacts import make_contact
from ..structs import State
from .motion import stop


@kernel
def passes_over(cage: State, hunter: int, prey: int, k: int) -> bool:
    """Whether the encounter ends here, with no attack."""
    link, clock = cage.links[k], search_clock(cage, hunter)
    group = cage.groups[cage.animals[hunter].group]
    for poorer in range(group.first_link, group.end_link):
        if cage.links[poorer].enough and cage.links[poorer].better == link.other:
            cage.notes[_earliest_note(cage, hunter, poorer)] = clock

    if link.enough and clock - cage.notes[_earliest_note(cage, hunter, k)] < link.diet_memory:
        log(cage, IGNORED, hunter, prey)
        make_contact(cage, hunter, prey, ATTACK, k)
        return True
    noticeable = link.discrimination > 0.0 and cage.memories[prey].eggs > 0
    if not (noticeable and uniform(cage.world[0]) < link.discrimination):
        return False
    log(cage, REJECTED, hunter, prey)
    make_contact(cage, hunter, prey, ATTACK, k)
    if link.rejection_time > 0.0:
        cage.tallies[k].handling_hours += link.rejection_time
        cage.memories[hunter].meal = NOBODY
        stop(cage, hunter, HANDLING, link.rejection_time)
    return True


@kernel
def _earliest_note(cage: State, hunter: int, k: int) -> int:
    """Of the last `enough` encounters with the prey that is better than this link's."""
    link = cage.links[k]
    earliest = first = hunter * cage.world[0].notes_each + link.diet_note
    for note in range(first + 1, first + link.enough):
        if cage.notes[note] < cage.notes[earliest]:
            earliest = note
    return earliest
