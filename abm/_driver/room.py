"""Enlarge the arrays that a trial has filled. Kernels cannot allocate, so they stop and ask."""

from typing import Any

import numpy as np

from .._kernels.layout import Animal, Contact, State, records
from .._kernels.queue import NEVER


def with_room(state: State) -> State:
    world = state.world[0]
    if world.contacts_used + 2 > len(state.contacts):
        state = state._replace(contacts=_more(Contact, state.contacts, 2 * len(state.contacts)))
    if world.places_used - world.vacancies < len(state.animals):
        return state
    places = len(state.animals) * 3 // 2 + 16
    due, whose = _queue(state, 1 << (places - 1).bit_length())
    return state._replace(
        animals=_more(Animal, state.animals, places),
        unplanned=_longer(state.unplanned, places),
        vacant=_longer(state.vacant, places),
        images=_longer(state.images, places * world.images_each),
        due=due,
        whose=whose,
    )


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
