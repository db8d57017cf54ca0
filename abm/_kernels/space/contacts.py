"""Pairs that have met and not yet drawn apart, and so cannot meet again.

A contact is two neighbouring records: the even one is in the actor's list and holds the facts,
and the odd one is in the target's list. It lasts `until` the pair's current legs take them apart.
"""

import math

from ..codes import ATTACK, CONTEST, INTERRUPT, NOBODY, SENSE, STRIKE
from ..jit import inlined, kernel
from ..structs import Animal, Link, State
from ..traits import scaled
from .geometry import dot, nearest_offset, relative_velocity, within


@inlined
def meeting_radius(link: Link, kind: int, actor: Animal, target: Animal) -> float:
    """How near the two must come for each kind of meeting."""
    if kind == ATTACK:
        factor = scaled(link.detectability, link.detectability_exponent, target.mass)
        return actor.radius * factor * target.visibility
    if kind == SENSE:
        return link.sense_radius
    if kind == CONTEST:
        return link.contest_radius
    if kind == INTERRUPT:
        return link.interruption_radius
    if kind == STRIKE:
        return scaled(link.strike_reach, link.strike_reach_exponent, actor.mass)
    return math.nan


@kernel
def in_contact_until(cage: State, actor: int, target: int, kind: int) -> float:
    until = -math.inf
    end = cage.animals[target].contacts
    while end != NOBODY:
        contact = cage.contacts[end ^ 1]
        if end & 1 and contact.owner == actor and contact.kind == kind:
            until = max(until, contact.until)
        cage.world[0].work += 4
        end = cage.contacts[end].next
    return until


@kernel
def make_contact(cage: State, actor: int, target: int, kind: int, k: int) -> None:
    world = cage.world[0]
    pair = world.free_contact
    if pair == NOBODY:
        pair = world.contacts_used
        world.contacts_used += 2
    else:
        world.free_contact = cage.contacts[pair].next
    _attach(cage, pair, actor)
    _attach(cage, pair + 1, target)
    contact = cage.contacts[pair]
    contact.kind, contact.link = kind, k
    contact.until = _parting_time(cage, pair)


@kernel
def review_contacts(cage: State, i: int, keep: bool) -> None:
    """Drop the contacts of animal `i` that have ended, and follow the rest along its new leg."""
    world = cage.world[0]
    end = cage.animals[i].contacts
    while end != NOBODY:
        pair, end = end & ~1, cage.contacts[end].next
        contact = cage.contacts[pair]
        if keep and world.now <= contact.until:
            contact.until = _parting_time(cage, pair)
        else:
            _detach(cage, pair)
            _detach(cage, pair + 1)
            contact.next, world.free_contact = world.free_contact, pair


@kernel
def _parting_time(cage: State, pair: int) -> float:
    world = cage.world[0]
    actor = cage.animals[cage.contacts[pair].owner]
    target = cage.animals[cage.contacts[pair + 1].owner]
    velocity = relative_velocity(actor, target)
    if dot(velocity, velocity) == 0.0:
        return math.inf
    contact = cage.contacts[pair]
    radius = meeting_radius(cage.links[contact.link], contact.kind, actor, target)
    _, leave = within(nearest_offset(world, actor, target), velocity, radius)
    return world.now + max(leave, 0.0)


@kernel
def _attach(cage: State, end: int, owner: int) -> None:
    animal, contact = cage.animals[owner], cage.contacts[end]
    contact.owner, contact.previous, contact.next = owner, NOBODY, animal.contacts
    if animal.contacts != NOBODY:
        cage.contacts[animal.contacts].previous = end
    animal.contacts = end


@kernel
def _detach(cage: State, end: int) -> None:
    contact = cage.contacts[end]
    if contact.previous == NOBODY:
        cage.animals[contact.owner].contacts = contact.next
    else:
        cage.contacts[contact.previous].next = contact.next
    if contact.next != NOBODY:
        cage.contacts[contact.next].previous = contact.previous
