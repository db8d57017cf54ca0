"""The event queue: a tournament tree over each animal's next event.

Node 1 is the winner, and the children of node k are 2k and 2k + 1. Times are held as their bit
patterns, which sort as the times do and compare without a branch. A tie goes to the lower index.
"""

import numpy as np

from .jit import inlined, kernel
from .layout import State

_NEVER = int(np.float64(np.inf).view(np.int64))


@kernel
def clear(cage: State) -> None:
    leaves = len(cage.due) // 2
    for i in range(leaves):
        cage.due[leaves + i] = _NEVER
        cage.whose[leaves + i] = i
    for node in range(leaves - 1, 0, -1):
        cage.due[node] = _NEVER
        cage.whose[node] = cage.whose[2 * node]


@inlined
def schedule(cage: State, i: int, time: float) -> None:
    one = np.uint64(1)  # unsigned indices spare numba's test for negative ones
    node = np.uint64(len(cage.due) // 2 + i)
    key, winner = np.float64(time).view(np.int64), np.int64(i)
    cage.due[node] = key
    while node > one:
        rival, rival_key = cage.whose[node ^ one], cage.due[node ^ one]
        lost = (rival_key - key - np.int64(node & one)) >> 63  # all ones, or all zeros
        key = min(key, rival_key)
        winner ^= (winner ^ rival) & lost
        node >>= one
        cage.due[node] = key
        cage.whose[node] = winner


@inlined
def first(cage: State) -> tuple[int, float]:
    """Whose event is next, and its time."""
    return np.int64(cage.whose[1]), np.int64(cage.due[1]).view(np.float64)  # type: ignore[return-value]


@inlined
def replan(cage: State, i: int) -> None:
    """Have the loop work out this animal's next event before the clock moves on."""
    world, animal = cage.world[0], cage.animals[i]
    if not animal.unplanned:
        animal.unplanned = True
        cage.unplanned[world.unplanned] = i
        world.unplanned += 1
