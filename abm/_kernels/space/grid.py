"""Each group's animals, listed by the cell of its own grid that they are in.

A grid of one cell is a flat list. A finer one saves looking at distant animals, at the price of an
event each time that one crosses into another cell. It never changes who meets whom, or when.
"""

import math
from typing import Any

import numpy as np

from .. import queue
from ..codes import DEAD, NOBODY
from ..jit import inlined, kernel
from ..structs import Animal, State
from .geometry import position


@kernel
def enlist(cage: State, i: int, cell: int) -> None:
    animal, first = cage.animals[i], cage.cells[cell]
    animal.cell, animal.previous, animal.next = cell, NOBODY, first
    if first != NOBODY:
        cage.animals[first].previous = i
    cage.cells[cell] = i


@kernel
def delist(cage: State, i: int) -> None:
    animal = cage.animals[i]
    if animal.previous == NOBODY:
        cage.cells[animal.cell] = animal.next
    else:
        cage.animals[animal.previous].next = animal.next
    if animal.next != NOBODY:
        cage.animals[animal.next].previous = animal.previous


@kernel
def cell_of(cage: State, i: int) -> int:
    world, animal = cage.world[0], cage.animals[i]
    group = cage.groups[animal.group]
    x, y, z = position(animal, world.now)
    column, row = _index(x, world.width, group.columns), _index(y, world.length, group.rows)
    layer = _index(z, world.depth, group.layers)
    return group.first_cell + column + group.columns * (row + group.rows * layer)


@kernel
def move_to_cell(cage: State, i: int, cell: int) -> None:
    """List the animal in `cell`, and work out when its leg takes it out again."""
    world, animal = cage.world[0], cage.animals[i]
    if cell != animal.cell:
        delist(cage, i)
        enlist(cage, i, cell)
    group = cage.groups[animal.group]
    rest, column = divmod(np.uint32(cell - group.first_cell), np.uint32(group.columns))
    layer, row = divmod(np.uint32(rest), np.uint32(group.rows))
    animal.cross_at = math.inf
    _cross_if_sooner(animal, animal.x, animal.vx, column, world.width, group.columns, 1)
    _cross_if_sooner(animal, animal.y, animal.vy, row, world.length, group.rows, group.columns)
    plane = group.columns * group.rows
    _cross_if_sooner(animal, animal.z, animal.vz, layer, world.depth, group.layers, plane)
    animal.cross_at = max(animal.cross_at, world.now)


@kernel
def fill_new_grids(cage: State) -> None:
    """Everyone looks about again a moment later, so as to disturb nothing that is due now."""
    world = cage.world[0]
    for i in range(world.places_used):
        animal = cage.animals[i]
        if animal.state != DEAD:
            enlist(cage, i, cell_of(cage, i))
            animal.cross_at, animal.cell_step = np.nextafter(world.now, math.inf), 0
            animal.interrupt_at = min(animal.meet_at, animal.cross_at, animal.fate_at)
            queue.schedule(cage, i, min(animal.interrupt_at, animal.leg_end))
    world.regridded = False


@inlined
def span(start: float, end: float, reach: float, side: float, cells: int, wrap: bool) -> range:
    """The cells along one axis that lie within reach of a path. Wrapped, they need `% cells`."""
    if cells == 1:
        return range(1)
    scale, reach = cells / side, min(reach, side) + 1e-9 * side
    low = math.floor((min(start, end) - reach) * scale)
    high = math.floor((max(start, end) + reach) * scale) + 1
    if wrap:
        return range(low, min(high, low + cells))
    return range(max(low, 0), min(high, cells))


@inlined
def _index(position: float, side: float, cells: int) -> int:
    return 0 if cells == 1 else min(max(int(position * cells / side), 0), cells - 1)


@inlined
def _cross_if_sooner(
    animal: Animal, start: float, velocity: float, index: Any, side: float, cells: int, step: int
) -> None:
    line = np.int64(index) + (velocity > 0.0)
    if velocity != 0.0 and 0 < line < cells:  # the outermost lines are walls
        time = animal.t + (line * side / cells - start) / velocity
        if time < animal.cross_at:
            animal.cross_at, animal.cell_step = time, step if velocity > 0.0 else -step
