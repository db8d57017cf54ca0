"""Random draws, from the trial's generator and from each animal's own.

A trial's generator is SFC64, word for word as NumPy's. It is written out here so that a kernel can
seed each trial of a batch, and draw without a call through a pointer.

An animal's own stream gives the heading and the length of each of its runs, so that its path does
not depend on the order in which animals are moved. It is SplitMix64 (Steele et al. 2014).
"""

import math
from typing import Any

import numpy as np

from .intrinsics import as_float, as_word
from .jit import inlined, kernel
from .structs import World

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
def beta(world: World, mean: float, concentration: float) -> float:
    """Its variance is mean (1 − mean) / (1 + concentration)."""
    if not 1e-12 < mean < 1.0 - 1e-12:
        return mean
    x = mean * gamma(world, mean * concentration)
    y = (1.0 - mean) * gamma(world, (1.0 - mean) * concentration)
    if x + y == 0.0:  # so wide that it is all but a toss of a coin
        return 1.0 if uniform(world) < mean else 0.0
    return x / (x + y)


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


# An animal's own stream is plain arithmetic, with no branch, table or library call, so that a sweep
# can draw for several animals at once. Each draw has 32 bits, and each series is right to better
# than one of them.

_STRIDE = _U(0x9E3779B97F4A7C15)
_ONE, _ROOT_HALF, _WHOLE = map(as_word, (1.0, math.sqrt(0.5), 2.0**52))


@inlined
def heading(word: Any, planar: bool) -> tuple[float, float, float]:
    """Uniform over the circle, or the sphere."""
    x, y = _on_circle(_fraction(word >> _U(32)))
    if planar:
        return x, y, 0.0
    z = 2.0 * _fraction(word_of(word) >> _U(32)) - 1.0  # height is uniform over a sphere
    level = math.sqrt(1.0 - z * z)
    return x * level, y * level, z


@inlined
def run_length(word: Any) -> float:
    """Exponential, with a mean of 1."""
    return -_log(_fraction(word & _U(0xFFFFFFFF)))


@inlined
def advanced(stream: Any, runs: int) -> Any:
    return stream + _U(runs) * _STRIDE


@inlined
def word_of(state: Any) -> Any:
    """The random word for the run that a stream has come to."""
    state = (state ^ (state >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> _U(27))) * _U(0x94D049BB133111EB)
    return state ^ (state >> _U(31))


@inlined
def _fraction(half_word: Any) -> float:
    """(half_word + ½) / 2³², by way of a float between 1 and 2."""
    return as_float(_ONE | (half_word << _U(20))) - (1.0 - 2.0**-33)


@inlined
def _on_circle(turns: float) -> tuple[float, float]:
    """The sine of a quarter of the angle, by its series, and then the angle doubled twice."""
    a = (turns - 0.5) * (0.5 * math.pi)
    b = a * a
    tail = (1 / 120 - b * (1 / 5040)) + b * b * (1 / 362880 - b * (1 / 39916800))
    y = a * ((1.0 - b * (1 / 6)) + b * b * tail)
    x, y = 1.0 - 2.0 * (y * y), 2.0 * y * math.sqrt(1.0 - y * y)
    return 1.0 - 2.0 * (y * y), 2.0 * x * y


@inlined
def _log(x: float) -> float:
    """With x = m 2ᵏ and m near 1, log x = k log 2 + 2 artanh((m − 1) / (m + 1))."""
    word = as_word(x) + (_ONE - _ROOT_HALF)
    k = as_float(_WHOLE | (word >> _U(52))) - (2.0**52 + 1023.0)
    m = as_float(_ROOT_HALF + (word & _U(2**52 - 1)))
    a = (m - 1.0) / (m + 1.0)
    b = a * a
    tail = (2 / 5 + b * (2 / 7)) + b * b * (2 / 9 + b * (2 / 11))
    return k * math.log(2.0) + a * ((2.0 + b * (2 / 3)) + b * b * tail)
