"""Random draws.

The generator is SFC64, word for word as NumPy's. It is written out here so that a kernel can seed
each trial of a batch, and draw without a call through a pointer.
"""

import math
from typing import Any

import numpy as np

from .jit import inlined, kernel
from .layout import World

_U: Any = np.uint64


@inlined
def bits(world: World) -> Any:
    a, b, c = world.rng_a, world.rng_b, world.rng_c
    word = a + b + world.rng_count
    world.rng_count += _U(1)
    world.rng_a = b ^ (b >> _U(11))
    world.rng_b = c + (c << _U(3))
    world.rng_c = ((c << _U(24)) | (c >> _U(40))) + word
    return word


@kernel
def seed(world: World, replicate: int) -> None:
    world.rng_a = world.stream_high
    world.rng_b = world.stream_low
    world.rng_c = _U(replicate)
    world.rng_count = _U(1)
    for _ in range(32):  # neighbouring replicates differ in one bit; 12 rounds would mix it in
        bits(world)


@inlined
def uniform(world: World) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(bits(world) >> _U(12)) + 0.5) * 2.0**-52


@inlined
def exponential(world: World) -> float:
    return -math.log(uniform(world))


@inlined
def in_disc(world: World) -> tuple[float, float, float]:
    """A uniform point of the unit disc, and its squared distance from the centre."""
    while True:
        word = bits(world)
        x = (np.int64(word >> _U(32)) + 0.5) * 2.0**-31 - 1.0
        y = (np.int64(word & _U(0xFFFFFFFF)) + 0.5) * 2.0**-31 - 1.0
        square = x * x + y * y
        if square < 1.0:
            return x, y, square


@inlined
def heading(world: World) -> tuple[float, float, float]:
    """A uniform unit vector, by von Neumann's method in 2D and Marsaglia's in 3D."""
    x, y, square = in_disc(world)
    if world.depth == 0.0:
        scale = 1.0 / square
        return (x * x - y * y) * scale, 2.0 * x * y * scale, 0.0
    scale = 2.0 * math.sqrt(1.0 - square)
    return x * scale, y * scale, 1.0 - 2.0 * square


@kernel
def normal(world: World) -> float:
    x, _, square = in_disc(world)
    return x * math.sqrt(-2.0 * math.log(square) / square)


@kernel
def maxwell(world: World) -> float:
    """The length of a Gaussian velocity, scaled to a mean of 1."""
    square = 2.0 * exponential(world)
    if world.depth == 0.0:
        return math.sqrt(square * 2.0 / math.pi)
    return math.sqrt((square + normal(world) ** 2) * math.pi / 8.0)
