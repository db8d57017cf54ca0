"""The end of a smooth initial value problem.

scipy.integrate takes far longer to import than a report's equations take to solve.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

# The 5(4) pair of Dormand and Prince (1980), as in SciPy's RK45. The last stage is at the answer.
_NODES = (1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
_WEIGHTS = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (-71 / 57600, 0, 71 / 16695, -71 / 1920, 17253 / 339200, -22 / 525, 1 / 40)
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12  # the error allowed in a step


def integrate(change: Callable[[float, Any], Any], start: Any, duration: float) -> Any:
    """y(duration), where dy/dt = change(t, y) and y(0) = start; or NaN if it has no value."""
    time, state, step = 0.0, start, duration / 100
    slopes = np.empty((len(_ERROR), len(start)))
    slopes[0] = change(time, state)
    while time + step > time:
        for k, (node, weights) in enumerate(zip(_NODES, _WEIGHTS, strict=True), 1):
            tried = state + step * np.dot(weights, slopes[:k])
            slopes[k] = change(time + node * step, tried)
        allowed = _ABSOLUTE + _RELATIVE * np.maximum(abs(state), abs(tried))
        error = float(np.max(step * abs(np.dot(_ERROR, slopes)) / allowed))
        if error <= 1:
            time, state, slopes[0] = time + step, tried, slopes[-1]
        factor = 0.9 * max(error, 1e-5) ** -0.2 if math.isfinite(error) else 0.0
        step = min(step * max(factor, 0.2), duration - time)
    return state if math.isclose(time, duration) else np.full(len(start), math.nan)
