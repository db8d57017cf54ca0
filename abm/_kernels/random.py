"""Random draws.

A trial's generator is SFC64, word for word as NumPy's. It is written out here so that a kernel can
seed each trial of a batch, and draw without a call through a pointer.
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


@kernel
def exponential(world: World) -> float:
    return -math.log(uniform(world))


@kernel
def in_disc(world: World) -> tuple[float, float, float]:
    """A uniform point of the unit disc, and its squared distance from the centre."""
    while True:
        x, y = 2.0 * uniform(world) - 1.0, 2.0 * uniform(world) - 1.0
        if x * x + y * y < 1.0:
            return x, y, x * x + y * y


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


@kernel
def gamma(world: World, shape: float) -> float:
    """With a mean of 1, by the method of Marsaglia and Tsang 2000."""
    boost = uniform(world) ** (1.0 / shape) if shape < 1.0 else 1.0
    d = shape + (shape < 1.0) - 1.0 / 3.0
    while True:
        z = normal(world)
        v = (1.0 + z / math.sqrt(9.0 * d)) ** 3
        if v > 0.0 and math.log(uniform(world)) < 0.5 * z * z + d * (1.0 - v + math.log(v)):
            return boost * d * v / shape


@kernel
def lognormal(world: World, sigma: float) -> float:
    """With a mean of 1."""
    return math.exp(sigma * (normal(world) - 0.5 * sigma)) if sigma > 0.0 else 1.0


@kernel
def wait(world: World, rate: float) -> float:
    """The time of the next event of a Poisson process."""
    return world.now + exponential(world) / rate if rate > 0.0 else math.inf


@kernel
def rounded(world: World, mean: float) -> int:
    """One of the two nearest whole numbers, with this mean."""
    return int(mean + uniform(world))
