"""Many cages at once, in float32 arrays. Animal 0 of each cage is its predator."""

import numpy as np
from numpy.typing import NDArray

from abm import Cage


def kills(cage: Cage, dt: float, cages: int, seed: int) -> list[int]:
    rng = np.random.default_rng(seed)
    predator, prey = cage.groups["predator"], cage.groups["prey"]
    shape = (cages, 1 + prey.count)
    sides = np.float32(cage.arena.extent)[:, None, None]
    stride = dt * np.float32([predator.speed.value] + [prey.speed.value] * prey.count)
    handling = round(cage.feeding["predator"]["prey"].handling.value / dt)
    place = sides * rng.random((2, *shape), np.float32)
    move = np.empty_like(place)

    def turn(rows: NDArray[np.intp], columns: NDArray[np.intp] | int) -> None:
        angle = rng.uniform(0, 2 * np.pi, len(rows))
        move[:, rows, columns] = stride[columns] * np.array([np.cos(angle), np.sin(angle)])

    turn(*np.indices(shape).reshape(2, -1))
    alive = np.ones((cages, prey.count), bool)
    busy = np.zeros(cages, int)
    for _ in range(round(cage.duration / dt)):
        turning = rng.poisson(place[0].size * dt / prey.run_time.value)  # all have one run time
        turn(rng.integers(shape[0], size=turning), rng.integers(shape[1], size=turning))
        searching = busy == 0
        busy -= ~searching
        place += move
        place[:, ~searching, 0] -= move[:, ~searching, 0]
        np.negative(move, out=move, where=(place < 0) & (move < 0) | (place > sides) & (move > 0))
        gap = place[:, :, 1:] - place[:, :, :1]
        near = (gap[0] ** 2 + gap[1] ** 2 < predator.radius.value**2) & alive
        fed = np.flatnonzero(near.any(axis=1) & searching)
        alive[fed, near[fed].argmax(axis=1)] = False
        busy[fed] = handling
        turn(fed, 0)
    return (~alive).sum(axis=1).tolist()
