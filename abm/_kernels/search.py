"""Foreseeing an animal's next meeting.

Whenever an animal starts a leg, it looks at the legs of all those that it could react to, or that
could react to it, and keeps the first meeting. Every pair is so covered by whichever of the two
changed course last.
"""

import math

from .contacts import in_contact_until
from .geometry import (
    dot,
    entry_time,
    might_meet,
    nearest_offset,
    offset,
    position,
    relative_velocity,
)
from .jit import inlined, kernel
from .layout import ATTACK, CONTEST, NOBODY, SEARCHING, State


@inlined
def foresee(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    group, now = cage.groups[animal.group], world.now
    here = position(animal, now)
    horizon = min(animal.leg_end, world.duration)
    animal.meet_at = math.inf
    for k in range(group.first_link, group.end_link):
        link = cage.links[k]
        if animal.state != SEARCHING and not link.eaten:
            continue
        j = cage.groups[link.other].first
        world.work += 4 * cage.groups[link.other].alive
        while j != NOBODY:
            other = cage.animals[j]
            gap, velocity = offset(here, other, now), relative_velocity(animal, other)
            span = min(horizon, other.leg_end) - now
            if might_meet(world, gap, velocity, link.reach, span) and i != j:
                _consider(cage, i, j, k)
            j = other.next


@kernel
def attack_time(cage: State, hunter: int, prey: int, k: int) -> float:
    """When the hunter next encounters the prey, if neither changes course."""
    if not cage.links[k].eats or cage.animals[hunter].state != SEARCHING:
        return math.inf
    return _meeting_time(cage, hunter, prey, ATTACK, cage.animals[hunter].radius)


@kernel
def _meeting_time(cage: State, actor: int, target: int, kind: int, radius: float) -> float:
    after = in_contact_until(cage, actor, target, kind)
    return entry_time(cage.world[0], cage.animals[actor], cage.animals[target], radius, after)


@kernel
def _consider(cage: State, i: int, j: int, k: int) -> None:
    """Work out exactly each way in which `i` and `j` could meet."""
    link = cage.links[k]
    _offer(cage, i, j, k, ATTACK, True, attack_time(cage, i, j, k))
    # At the opening every hunter is about to look for itself, and must be left to take the nearest.
    if not cage.world[0].opening:
        _offer(cage, i, j, link.reverse, ATTACK, False, attack_time(cage, j, i, link.reverse))
    if link.contest_radius > 0.0 and cage.animals[i].state == cage.animals[j].state == SEARCHING:
        time = _meeting_time(cage, min(i, j), max(i, j), CONTEST, link.contest_radius)
        _offer(cage, i, j, k, CONTEST, True, time)


@kernel
def _offer(cage: State, i: int, j: int, k: int, kind: int, as_actor: bool, time: float) -> None:
    """Keep this meeting if it is the first so far. Of two at one instant, the nearer is first."""
    world, animal, other = cage.world[0], cage.animals[i], cage.animals[j]
    if time > animal.meet_at or time >= min(animal.leg_end, other.leg_end):
        return
    if time == animal.meet_at:
        new = nearest_offset(world, animal, other)
        held = nearest_offset(world, animal, cage.animals[animal.partner])
        if dot(new, new) >= dot(held, held):
            return
    animal.meet_at, animal.partner, animal.partner_version = time, j, other.version
    animal.meet_link, animal.meet_kind, animal.meet_as_actor = k, kind, as_actor
