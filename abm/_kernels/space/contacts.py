"""Pairs that have met and not yet drawn apart, and so cannot meet again.

A contact is two neighbouring records: the even one is in the actor's list and holds the facts,
and the odd one is in the target's list. It lasts `until` the pair's current legs take them apart.

An animal may have thousands, so they are also filed in a hash table. Each record is the head of
one of its buckets, whether or not it is in use.
"""

import math

from ..codes import ATTACK, CONTEST, INTERRUPT, NOBODY, SENSE, STRIKE
from ..jit import inlined, kernel
from ..queue import stop_wandering
from ..structs import Animal, Contact, Link, State
from ..traits import scaled
from .geometry import dot, nearest_offset, relative_velocity, within

# A prey that flees from each of two threats in turn, as they close in, would turn ever faster and
# without end. So a threat alarms it again only once it has been this far off, in radii.
_CLEAR = 1.01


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
    contacts, until = cage.contacts, -math.inf
    if cage.animals[target].contacts == NOBODY:
        return until
    pair = _head(cage, actor, target).bucket
    while pair != NOBODY:
        contact = contacts[pair]
        if contact.owner == actor and contacts[pair + 1].owner == target and contact.kind == kind:
            until = max(until, contact.until)
        pair = contact.next_in_bucket
    return until


@kernel
def file_contacts(cage: State) -> None:
    """Make the hash table anew, for a new trial or a longer array."""
    world = cage.world[0]
    world.buckets = len(cage.contacts)
    for bucket in range(world.buckets):
        cage.contacts[bucket].bucket = NOBODY
    for pair in range(0, world.contacts_used, 2):
        if cage.contacts[pair].owner != NOBODY:
            _file(cage, pair)


@inlined
def _head(cage: State, actor: int, target: int) -> Contact:
    """What is looked up together is filed together: both ways round, and neighbouring places."""
    bucket = (int(min(actor, target)) * 0x9E3779B1 >> 8) + int(max(actor, target))
    return cage.contacts[bucket & (len(cage.contacts) - 1)]


@kernel
def _file(cage: State, pair: int) -> None:
    head = _head(cage, cage.contacts[pair].owner, cage.contacts[pair + 1].owner)
    cage.contacts[pair].next_in_bucket, head.bucket = head.bucket, pair


@kernel
def _unfile(cage: State, pair: int) -> None:
    contacts = cage.contacts
    head = _head(cage, contacts[pair].owner, contacts[pair + 1].owner)
    if head.bucket == pair:
        head.bucket = contacts[pair].next_in_bucket
    else:
        before = contacts[head.bucket]
        while before.next_in_bucket != pair:
            before = contacts[before.next_in_bucket]
        before.next_in_bucket = contacts[pair].next_in_bucket
    contacts[pair].owner = NOBODY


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
    _file(cage, pair)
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
        world.work += 20
        if keep and world.now <= contact.until:
            contact.until = _parting_time(cage, pair)
        else:
            _detach(cage, pair)
            _detach(cage, pair + 1)
            _unfile(cage, pair)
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
    link = cage.links[contact.link]
    radius = meeting_radius(link, contact.kind, actor, target)
    if contact.kind == SENSE and not link.hides:
        radius *= _CLEAR
    _, leave = within(nearest_offset(world, actor, target), velocity, radius)
    return world.now + max(leave, 0.0)


@kernel
def _attach(cage: State, end: int, owner: int) -> None:
    animal, contact = cage.animals[owner], cage.contacts[end]
    contact.owner, contact.previous, contact.next = owner, NOBODY, animal.contacts
    if animal.contacts != NOBODY:
        cage.contacts[animal.contacts].previous = end
    animal.contacts = end
    stop_wandering(cage, owner)


@kernel
def _detach(cage: State, end: int) -> None:
    contact = cage.contacts[end]
    if contact.previous == NOBODY:
        cage.animals[contact.owner].contacts = contact.next
    else:
        cage.contacts[contact.previous].next = contact.next
    if contact.next != NOBODY:
        cage.contacts[contact.next].previous = contact.previous
