"""Foreseeing an animal's next meeting.

Whenever an animal starts a leg or enters a cell, it looks at the legs of those near it that it
could react to, or that could react to it, and keeps the first meeting. Every pair is so covered
by whichever of the two looked last.
"""

import math

import numpy as np

from ..codes import ATTACK, CONTESTS, DEAD, INTERRUPT, MEETINGS, NOBODY, STRIKE
from ..gathering import abreast
from ..intrinsics import lowest_bit, prefetch
from ..jit import inlined, kernel, vectorised
from ..lanes import LANES, true_lanes
from ..structs import RECENT, WORD, Animal, State
from ..traits import allows
from .agenda import drop_first, open_agenda, shelve
from .contacts import in_contact_until, meeting_radius
from .geometry import (
    Vector,
    closes_in,
    cone_entry_time,
    dot,
    entry_time,
    nearest_offset,
    nears_an_image,
    offset,
    passes_by,
    position,
    relative_velocity,
)
from .grid import span

# By kind of meeting. numba freezes these into the code.
_ACTORS = np.array([kind.actors for kind in MEETINGS])
_TARGETS = np.array([kind.targets for kind in MEETINGS])
_SYMMETRIC = np.array([kind.symmetric for kind in MEETINGS])
_EVERY_LANE = np.uint64(2**LANES - 1)


@inlined
def foresee(cage: State, i: int) -> None:
    animal = cage.animals[i]
    animal.meet_at = math.inf
    missed = -1 if animal.contacts == NOBODY else open_agenda(cage, i)
    if missed < 0:
        _look_round(cage, i)
    if cage.world[0].listing:
        _follow_agenda(cage, i, missed)


@kernel
def _follow_agenda(cage: State, i: int, missed: int) -> None:
    """Add the legs that have begun since its last look, and find the first prospect that holds."""
    world, animal, agenda = cage.world[0], cage.animals[i], cage.agendas[i]
    for leg in range(world.new_legs - missed, world.new_legs):
        j = int(cage.recent[leg & (RECENT - 1)])
        k = _link_between(cage, animal.group, cage.animals[j].group)
        if k != NOBODY and j != i:
            _consider(cage, i, j, k)
            shelve(cage, i, k)
    world.listing = False
    while agenda.first:
        first = cage.prospects[agenda.first]
        j, k, version = int(first.partner), int(first.link), first.version
        drop_first(cage, i)
        if cage.animals[j].version == version:
            _consider(cage, i, j, k)
            time = animal.meet_at
            if time < math.inf and shelve(cage, i, k) == agenda.first:
                animal.meet_at = time
                return


@inlined
def _look_round(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    group, here = cage.groups[animal.group], position(animal, world.now)
    if not world.gridded and _could_meet_most(cage, animal):
        _scan_places(cage, i, here)
        return
    for k in range(group.first_link, group.end_link):
        if not _could_meet(cage, animal, k):
            continue
        if world.gridded:
            _scan_cells(cage, i, k, here)
        else:
            world.work += 10 + 4 * cage.ledgers[cage.links[k].other].alive
            _scan(cage, i, k, here, cage.cells[cage.links[k].other])


@inlined
def _could_meet(cage: State, animal: Animal, k: int) -> bool:
    link = cage.links[k]
    any_able = link.other_states & cage.ledgers[link.other].states
    return any_able != 0 and allows(link.own_states, animal.state)


@inlined
def _could_meet_most(cage: State, animal: Animal) -> bool:
    """Whether it is quicker to go through every place than along the list of each group."""
    group, spare = cage.groups[animal.group], 2 * cage.world[0].places_used + 48
    for k in range(group.first_link, group.end_link):
        spare -= 16 + 5 * cage.ledgers[cage.links[k].other].alive * _could_meet(cage, animal, k)
        if spare < 0:
            return True
    return False


@kernel
def _scan_cells(cage: State, i: int, k: int, here: Vector) -> None:
    world, animal, link = cage.world[0], cage.animals[i], cage.links[k]
    others, reach, wrap = cage.groups[link.other], link.reach, world.wrap
    there = position(animal, min(animal.leg_end, animal.cross_at, world.duration))
    columns = span(here[0], there[0], reach, world.width, others.columns, wrap)
    rows = span(here[1], there[1], reach, world.length, others.rows, wrap)
    heads, lists = cage.heads, 0
    for layer in span(here[2], there[2], reach, world.depth, others.layers, wrap):
        for row in rows:
            line = _wrapped(row, others.rows) + others.rows * _wrapped(layer, others.layers)
            for column in columns:
                cell = others.first_cell + _wrapped(column, others.columns) + others.columns * line
                world.work += 20
                heads[lists] = cage.cells[cell]
                prefetch(cage.animals, max(heads[lists], 0), 0)
                lists += heads[lists] != NOBODY
                if lists == len(heads):
                    _scan_abreast(cage, i, k, here, lists)
                    lists = 0
    if lists:
        _scan_abreast(cage, i, k, here, lists)


@kernel
def _scan_abreast(cage: State, i: int, k: int, here: Vector, lists: int) -> None:
    """Along several lists at once. In a large cage, their waits for memory then overlap."""
    animals, heads = cage.animals, cage.heads
    while lists:
        longer = 0
        for n in range(lists):
            j = int(heads[n])
            heads[longer] = after = animals[j].next
            prefetch(animals, max(after, 0), 0)
            longer += after != NOBODY
            _look_at(cage, i, j, k, here)
        lists = longer


@inlined
def _wrapped(index: int, cells: int) -> int:
    return index if 0 <= index < cells else index % cells


@inlined
def _scan(cage: State, i: int, k: int, here: Vector, j: int) -> None:
    """Along a list, from animal `j`."""
    while j != NOBODY:
        _look_at(cage, i, j, k, here)
        j = cage.animals[j].next


@vectorised
def _scan_places(cage: State, i: int, here: Vector) -> None:
    """Through every place, several to an instruction, whatever group is in it."""
    world, animals = cage.world[0], cage.animals
    animal, now = animals[i], world.now
    reach, time = cage.groups[animal.group].reach, min(animal.leg_end, world.duration) - now
    world.work += 2 * world.places_used
    for first in range(0, world.places_used, WORD):
        near = np.uint64(0)
        for bit in range(0, min(WORD, world.places_used - first), LANES):
            others = abreast(animals, first + bit)
            gap, velocity = offset(here, others, now), relative_velocity(animal, others)
            lanes = true_lanes(passes_by(gap, velocity, reach)) ^ _EVERY_LANE
            if world.wrap:
                lanes |= true_lanes(nears_an_image(world, gap, velocity, reach, time))
            near |= lanes << np.uint64(bit)
        while near:
            j = first + lowest_bit(near)
            near &= near - np.uint64(1)
            if j != i and animals[j].state != DEAD:
                k = _link_between(cage, animal.group, animals[j].group)
                if k != NOBODY:
                    _look_at(cage, i, j, k, here)


@inlined
def _link_between(cage: State, g: int, other: int) -> int:
    """By halving, since a group's links are in the order of the groups at their other end."""
    k, count = int(cage.groups[g].first_link), cage.groups[g].end_link - cage.groups[g].first_link
    while count > 1:
        half = count >> 1
        k, count = k + half * (cage.links[k + half].other <= other), count - half
    return k if count and cage.links[k].other == other else NOBODY


@inlined
def _look_at(cage: State, i: int, j: int, k: int, here: Vector) -> None:
    """Rough tests first, which nearly every pair fails."""
    world, animal, other = cage.world[0], cage.animals[i], cage.animals[j]
    gap, velocity = offset(here, other, world.now), relative_velocity(animal, other)
    reach = cage.links[k].reach
    wide = passes_by(gap, velocity, reach)
    if world.wrap or not wide:
        time = min(animal.leg_end, other.leg_end, world.duration) - world.now
        near = not wide and closes_in(gap, velocity, reach, time, False)
        if (near or (world.wrap and nears_an_image(world, gap, velocity, reach, time))) and i != j:
            _consider(cage, i, j, k)
            if world.listing:
                shelve(cage, i, k)


@kernel
def meeting_time(cage: State, actor: int, target: int, k: int, kind: int) -> float:
    """When the actor next meets the target in this way, if neither changes course."""
    link, one, other = cage.links[k], cage.animals[actor], cage.animals[target]
    able = allows(_ACTORS[kind], one.state) and allows(_TARGETS[kind], other.state)
    if not (able and allows(link.kinds, kind)) or (_SYMMETRIC[kind] and actor > target):
        return math.inf
    if kind == INTERRUPT and not (allows(CONTESTS, one.state) or allows(CONTESTS, other.state)):
        return math.inf
    radius = meeting_radius(link, kind, one, other)
    if radius == 0.0:  # two on one wall do pass through each other
        return math.inf
    world, after = cage.world[0], in_contact_until(cage, actor, target, kind)
    if world.remembers:
        memory, cone = cage.memories[actor], cage.groups[one.group].cone
        if kind == STRIKE and memory.quarry != target:
            return math.inf
        if kind == ATTACK and cone > -1.0:
            return cone_entry_time(world, one, other, radius, after, memory, cone)
    return entry_time(world, one, other, radius, after)


@kernel
def _consider(cage: State, i: int, j: int, k: int) -> None:
    """Work out exactly each way in which `i` and `j` could meet, and keep the first so far."""
    world, animal, other = cage.world[0], cage.animals[i], cage.animals[j]
    world.work += 50
    # The order depends only on the pair, so that a tie ends the same whoever foresaw it.
    reverse = int(cage.links[k].reverse)
    lower, higher = (k, reverse) if i < j else (reverse, k)
    ways = np.uint64(cage.links[lower].ways | cage.links[higher].ways << 1)
    while ways:
        way = lowest_bit(ways)
        ways &= ways - np.uint64(1)
        kind, as_actor = way >> 1, (i < j) != (way & 1)
        actor, target, link = (i, j, k) if as_actor else (j, i, reverse)
        time = meeting_time(cage, actor, target, link, kind)
        if time > animal.meet_at or time >= min(animal.leg_end, other.leg_end):
            continue
        # At the opening every hunter is about to look for itself, and takes the nearest prey.
        if world.opening and time == 0.0 and kind == ATTACK and not as_actor:
            continue
        if time == animal.meet_at:  # at one instant, it goes by kind and then by distance
            new = nearest_offset(world, animal, other)
            held = nearest_offset(world, animal, cage.animals[animal.partner])
            if (kind, dot(new, new), j) >= (animal.meet_kind, dot(held, held), animal.partner):
                continue
        animal.meet_at, animal.partner, animal.partner_version = time, j, other.version
        animal.meet_link, animal.meet_kind, animal.meet_as_actor = link, kind, as_actor
