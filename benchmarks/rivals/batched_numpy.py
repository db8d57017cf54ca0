"""Many cages at once, in float32 arrays whose last two axes are the cage and the animal."""

import numpy as np
from numpy.typing import NDArray

from abm import Cage

from . import fixed_step

_ANIMALS_AT_ONCE = 10_000  # the quickest size of batch, whose arrays stay in the cache


def kills(cage: Cage, seed: int) -> list[int]:
    rng, dt = np.random.default_rng(seed), fixed_step(cage)
    counts = [group.count for group in cage.groups.values()]
    ends = np.cumsum(counts)
    members = dict(zip(cage.groups, map(slice, ends - counts, ends), strict=True))
    shape = (max(1, _ANIMALS_AT_ONCE // ends[-1]), ends[-1])
    stride = dt * np.repeat([group.speed.value for group in cage.groups.values()], counts)
    sides = np.float32(cage.arena.extent)[:, None, None]
    place = sides * rng.random((len(sides), *shape), np.float32)
    move = np.empty_like(place)

    def turn(cages: NDArray[np.intp], animals: NDArray[np.intp]) -> None:
        direction = rng.standard_normal((len(sides), len(cages)))
        move[:, cages, animals] = stride[animals] * direction / np.linalg.norm(direction, axis=0)

    turn(*np.indices(shape).reshape(2, -1))
    alive, free_at = np.ones(shape, bool), np.zeros(shape, np.int32)
    turning = alive.size * dt / cage.groups["prey"].run_time.value
    for step in range(round(cage.duration / dt)):
        turn(*np.divmod(rng.integers(alive.size, size=rng.poisson(turning)), shape[1]))
        searching = (free_at <= step) & alive
        place += move * searching.astype(np.float32)
        out = np.flatnonzero((place < 0) | (place > sides))
        move.flat[out] = -np.copysign(move.flat[out], place.flat[out])
        for eater, eaten, rule in cage.feeding_links():
            hunters, prey = members[eater], members[eaten]
            squares = sum((x[:, hunters, None] - x[:, None, prey]) ** 2 for x in place)
            near = np.flatnonzero(squares < cage.groups[eater].radius.value ** 2)
            c, i, j = np.unravel_index(near, squares.shape)
            i, j = i + hunters.start, j + prey.start
            able = np.flatnonzero(searching[c, i] & alive[c, j])
            if not able.size:
                continue
            for animal in (i, j) if able.size > 1 else ():  # one kill each, and no prey twice
                able = able[np.unique((c * shape[1] + animal)[able], return_index=True)[1]]
            c, i, j = c[able], i[able], j[able]
            alive[c, j] = searching[c, i] = False
            free_at[c, i] = step + 1 + round(rule.handling.value / dt)
            turn(c, i)
    return (~alive).sum(axis=1).tolist()
