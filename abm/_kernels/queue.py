"""The event queue: a tournament tree over each animal's next event.

Node 1 is the winner, and the children of node k are 2k and 2k + 1. Times are held as their bit
patterns, which sort as the times do and compare without a branch. A tie goes to the lower index.
"""

import math
from typing import Any

import numpy as np

from .intrinsics import choose, prefetch
from .jit import inlined, kernel
from .structs import State

NEVER = int(np.float64(np.inf).view(np.int64))


@kernel
def clear(due: Any, whose: Any) -> None:
    leaves = len(due) // 2
    for i in range(leaves):
        due[leaves + i] = NEVER
        whose[leaves + i] = i
    for node in range(leaves - 1, 0, -1):
        due[node] = NEVER
        whose[node] = whose[2 * node]


@inlined
def schedule(cage: State, i: int, time: float) -> None:
    _enter(cage.due, cage.whose, i, time)


@kernel
def schedule_logistic(cage: State, g: int, time: float) -> None:
    _enter(cage.logistic_due, cage.logistic_whose, g, time)


@inlined
def _enter(due: Any, whose: Any, i: int, time: float) -> None:
    node = (len(due) >> 1) + i
    key, winner = np.float64(time).view(np.int64), np.int64(i)
    if due[node] == key:
        return
    due[node] = key
    while node > 1:
        rival, rival_key = np.int64(whose[node ^ 1]), due[node ^ 1]
        winner = choose(rival_key < key + (node & 1), rival, winner)
        key = min(key, rival_key)
        node >>= 1
        due[node] = key
        whose[node] = winner


@kernel
def warm_up(cage: State, i: int) -> None:
    """In a large cage, fetch from memory an animal whose event is about sixteen away.

    That is the first in the same sixteenth of the tree as `i`, which has just been scheduled.
    """
    leaves = len(cage.due) >> 1
    soon = cage.whose[16 + 16 * i // leaves]
    for byte in range(0, 192, 64):
        prefetch(cage.animals, soon, byte)
    for level in range(7):
        prefetch(cage.due, (leaves + soon) >> level, 0)
        prefetch(cage.whose, (leaves + soon) >> level, 0)


@inlined
def first(due: Any, whose: Any) -> tuple[int, float]:
    """Whose event is next, and its time."""
    return np.int64(whose[1]), np.int64(due[1]).view(np.float64)  # type: ignore[return-value]


@kernel
def stop_wandering(cage: State, i: int) -> None:
    """If the end of this animal's leg was left to a sweep, put it in the queue."""
    animal = cage.animals[i]
    if cage.world[0].sweep_hours > 0.0 and cage.wanders_until[i] < math.inf:
        cage.wanders_until[i] = math.inf
        schedule(cage, i, min(animal.leg_end, animal.interrupt_at))


@inlined
def replan(cage: State, i: int) -> None:
    """Have the loop work out this animal's next event before the clock moves on."""
    world, animal = cage.world[0], cage.animals[i]
    if not animal.unplanned:
        animal.unplanned = True
        cage.unplanned[world.unplanned] = i
        world.unplanned += 1
