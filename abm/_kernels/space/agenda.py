"""All the meetings that an animal has foreseen on its leg, kept in order.

In a heap of hatchlings that cannot yet eat each other, each meets all the rest with no change of
course. To look at all the rest again after each meeting would cost n³. One that is in contact with
many therefore lists its prospects, and from then on looks only at those who have begun a new leg.
Like a grid, an agenda never changes who meets whom, or when.

An agenda is a skew heap. Prospect 0 is never used, and stands for none.
"""

import math

from ..codes import NOBODY
from ..jit import inlined, kernel
from ..structs import RECENT, Prospect, State
from .geometry import dot, nearest_offset

_CROWD = 8  # contacts, from which it pays to keep an agenda


@inlined
def note_new_leg(cage: State, i: int) -> None:
    world = cage.world[0]
    cage.recent[world.new_legs & (RECENT - 1)] = i
    world.new_legs += 1


@kernel
def open_agenda(cage: State, i: int) -> int:
    """How many of the latest new legs the animal must look at, or −1 if it must look all round.

    If it is to keep an agenda, `World.listing` is set.
    """
    world, animal, agenda = cage.world[0], cage.animals[i], cage.agendas[i]
    missed, agenda.new_legs = world.new_legs - agenda.new_legs, world.new_legs
    holds = agenda.version == animal.version and agenda.cross_at == animal.cross_at
    agenda.cross_at = math.nan
    if not _has_contacts(cage, i, _CROWD):
        return -1
    if world.prospects_held + world.places_used + RECENT >= len(cage.prospects):
        world.short_of_prospects = True
        return -1
    world.listing, agenda.version, agenda.cross_at = True, animal.version, animal.cross_at
    if holds and missed <= RECENT and _has_contacts(cage, i, missed):
        return missed
    _clear(cage, i)
    return -1


@inlined
def _has_contacts(cage: State, i: int, wanted: int) -> bool:
    """Its contacts are a measure of what it would cost to look all round."""
    end = int(cage.animals[i].contacts)
    while wanted > 0 and end != NOBODY:
        wanted, end = wanted - 1, int(cage.contacts[end].next)
    return wanted <= 0


@kernel
def shelve(cage: State, i: int, k: int) -> int:
    """Move the meeting that the animal holds, if any, to its agenda. Gives the new prospect."""
    world, animal = cage.world[0], cage.animals[i]
    if animal.meet_at == math.inf:
        return 0
    world.prospects_held += 1
    new = world.free_prospect or world.prospects_held
    prospect = cage.prospects[new]
    if world.free_prospect:
        world.free_prospect = prospect.right
    gap = nearest_offset(world, animal, cage.animals[animal.partner])
    prospect.time, prospect.kind, prospect.square = animal.meet_at, animal.meet_kind, dot(gap, gap)
    prospect.partner, prospect.version, prospect.link = animal.partner, animal.partner_version, k
    prospect.left = prospect.right = 0
    cage.agendas[i].first = _merged(cage, new, cage.agendas[i].first)
    animal.meet_at = math.inf
    return new


@kernel
def drop_first(cage: State, i: int) -> None:
    first = int(cage.agendas[i].first)
    cage.agendas[i].first = _merged(cage, cage.prospects[first].left, cage.prospects[first].right)
    _free(cage, first)


@kernel
def _clear(cage: State, i: int) -> None:
    prospects, top = cage.prospects, int(cage.agendas[i].first)
    while top:
        left, right = int(prospects[top].left), int(prospects[top].right)
        if left:
            prospects[top].left, prospects[left].right = prospects[left].right, top
        else:
            _free(cage, top)
        top = left or right
    cage.agendas[i].first = 0


@inlined
def _free(cage: State, spent: int) -> None:
    world = cage.world[0]
    cage.prospects[spent].right, world.free_prospect = world.free_prospect, spent
    world.prospects_held -= 1


@kernel
def _merged(cage: State, one: int, other: int) -> int:
    prospects, tail = cage.prospects, 0
    while one and other:
        if _sooner(prospects[other], prospects[one]):
            one, other = other, one
        prospects[tail].left = tail = one
        one, prospects[tail].right = int(prospects[tail].right), prospects[tail].left
    prospects[tail].left = one or other
    return int(prospects[0].left)


@inlined
def _sooner(one: Prospect, other: Prospect) -> bool:
    """The order of `search._consider`."""
    if one.time != other.time:
        return one.time < other.time
    return (one.kind, one.square, one.partner) < (other.kind, other.square, other.partner)
