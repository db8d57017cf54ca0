"""Size the arrays to a plan, and to a trial's growth. Kernels cannot allocate, so they ask."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._kernels.codes import NOBODY
from .._kernels.layout import WORD, Animal, Contact, Partner, State
from .._kernels.machine.arrays import records
from .._kernels.queue import NEVER
from .planning import Plan


def arranged(state: State, plan: Plan, counts: Sequence[int]) -> State:
    """It is planned anew when a group has come to outnumber `counts` by far."""
    groups, world = np.asarray(state.groups), state.world[0]
    shapes = np.array([(*grid, 1)[:3] for grid in plan.grids])
    sizes = shapes.prod(axis=1)
    groups["columns"], groups["rows"], groups["layers"] = shapes.T
    groups["first_cell"] = np.cumsum(sizes) - sizes
    groups["regrid_above"] = 2 * np.array(counts) + 32
    # Once there is a grid, animals hold times for leaving its cells, which must be kept up.
    world.gridded = gridded = bool(world.gridded or sizes.max() > 1)
    world.zoned = gridded or bool(groups["edge_width"].any())
    wanderers = () if gridded else plan.wanderers
    groups["wanders"] = [g in wanderers for g in range(len(groups))]
    world.sweep_hours = world.duration if wanderers else 0.0
    world.outgrown, world.regridded = False, True
    cells = np.full(sizes.sum(), NOBODY, np.int32)
    return _with_room_to_sweep(state._replace(cells=cells, wanders_until=np.zeros(0)))


def with_room(state: State) -> State:
    world = state.world[0]
    if world.contacts_used + 2 > len(state.contacts):
        state = state._replace(contacts=_more(Contact, state.contacts, 2 * len(state.contacts)))
    if world.places_used - world.vacancies < len(state.animals):
        return state
    places = len(state.animals) * 3 // 2 + 16
    due, whose = _queue(state, 1 << (places - 1).bit_length())
    state = state._replace(
        animals=_more(Animal, state.animals, places),
        unplanned=_longer(state.unplanned, places),
        vacant=_longer(state.vacant, places),
        images=_longer(state.images, places * world.images_each),
        due=due,
        whose=whose,
    )
    return _with_room_to_sweep(state)


def _with_room_to_sweep(state: State) -> State:
    places = len(state.animals) if state.world[0].sweep_hours else 0
    until = np.full(WORD * math.ceil(places / WORD), math.inf)
    until[: len(state.wanders_until)] = state.wanders_until
    return state._replace(wanders_until=until, partners=records(Partner, places))


def _longer(array: Any, length: int) -> Any:
    return np.pad(array, (0, length - len(array)))


def _more(layout: type, array: Any, length: int) -> Any:
    more = records(layout, length)
    more[: len(array)] = array
    return more


def _queue(state: State, leaves: int) -> tuple[Any, Any]:
    """The same events, in a tournament tree with more leaves."""
    old = len(state.due) // 2
    due, whose = np.full(2 * leaves, NEVER, np.int64), np.zeros(2 * leaves, np.int32)
    due[leaves : leaves + old], whose[leaves:] = state.due[old:], np.arange(leaves)
    while leaves > 1:
        left = np.arange(leaves, 2 * leaves, 2)
        winners = left + (due[left + 1] < due[left])
        due[left // 2], whose[left // 2] = due[winners], whose[winners]
        leaves //= 2
    return due, whose
