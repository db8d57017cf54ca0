"""An animal's own random stream, which gives the heading and the length of each of its runs.

Its path therefore does not depend on the order in which animals are moved. The generator is
SplitMix64 (Steele et al. 2014). Everything here is plain arithmetic, with no branch, table or
library call, so that a sweep can draw for several animals at once. Each draw has 32 bits, and each
series is right to better than one of them.
"""

import math
from typing import Any

import numpy as np

from ..jit import inlined

_U: Any = np.uint64
_STRIDE = _U(0x9E3779B97F4A7C15)
_ONE, _ROOT_HALF, _WHOLE = (np.float64(x).view(_U) for x in (1.0, math.sqrt(0.5), 2.0**52))


@inlined
def heading(word: Any, flat: bool) -> tuple[float, float, float]:
    """Uniform over the circle, or the sphere."""
    x, y = _on_circle(_fraction(word >> _U(32)))
    if flat:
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
    return _U(_ONE | (half_word << _U(20))).view(np.float64) - (1.0 - 2.0**-33)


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
    word = np.float64(x).view(np.uint64) + (_ONE - _ROOT_HALF)
    k = _U(_WHOLE | (word >> _U(52))).view(np.float64) - (2.0**52 + 1023.0)
    m = _U(_ROOT_HALF + (word & _U(2**52 - 1))).view(np.float64)
    a = (m - 1.0) / (m + 1.0)
    b = a * a
    tail = (2 / 5 + b * (2 / 7)) + b * b * (2 / 9 + b * (2 / 11))
    return k * math.log(2.0) + a * ((2.0 + b * (2 / 3)) + b * b * tail)
