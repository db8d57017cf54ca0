"""The hazard: −log of the share of prey left once dN/dt = −P f(N) has run for the duration.

Unlike the number eaten, it stays precise both when almost none and when almost all are eaten.
Every solver converges to rounding error, because the optimiser takes differences of the result.
"""

from collections.abc import Callable

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design

_MOST_STEPS = 100
_ALL_EATEN = 40.0  # a hazard beyond which the survivors are below rounding error
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_NODES, _WEIGHTS = np.append((_NODES + 1) / 2, 1), _WEIGHTS / 2  # the last node is the end


def rogers_hazard(attack: Floats, handling: Floats, design: Design) -> Floats:
    """Solve Rogers' (1972) equation, x + b (1 − exp(−x)) = c, with b = ahN and c = aPT.

    The root is c − b + ω = log(b / ω), where ω is Wright's omega function of log b + b − c. It
    equals Lambert's W of b exp(b − c), without the exponential that overflows.
    """
    from scipy.special import wrightomega

    b = np.maximum(attack * handling * design.offered, 1e-300)
    c = attack * design.predators * design.duration
    log_b = np.log(b)
    omega = wrightomega(log_b + (b - c))
    x = np.where(omega > 1, log_b - np.log(np.maximum(omega, 1)), c - b + omega)
    # Both expressions cancel when x is small. One Newton step restores the lost digits.
    x = np.maximum(x, c / (1 + b))
    return x - (x - b * np.expm1(-x) - c) / (1 + b * np.exp(-x))


def power_hazard(attack: Floats, handling: Floats, q: Floats, design: Design) -> Floats:
    """For an attack rate that starts at `attack` and follows N^q.

    With b and c as in Rogers' equation, y + b (1 − exp(−x)) = c, where y = (exp(qx) − 1) / q is
    the time spent searching, times `attack`.
    """
    q = np.where(np.abs(q) < 1e-20, 1e-20, q)
    b, c = attack * handling * design.offered, attack * design.predators * design.duration

    def hazard(y: Floats) -> Floats:
        # If q < 0, the last prey goes at y = −1/q. A finite hazard beyond shows the way back.
        return np.log1p(np.maximum(q * y, 1e-15 - 1)) / q + np.maximum(-1 - q * y, 0)

    def excess(y: Floats) -> tuple[Floats, Floats]:
        x = hazard(y)
        return y - b * np.expm1(-x) - c, 1 + b * np.exp(-(1 + q) * x)

    return hazard(concave_root(excess, np.maximum(c / (1 + b), c - b)))


def hassell_hazard(b: Floats, c: Floats, handling: Floats, design: Design) -> Floats:
    """For the attack rate bN / (1 + cN). In u = exp(x) − 1, the time taken is concave."""
    prey, time = design.offered, design.predators * design.duration

    def excess(u: Floats) -> tuple[Floats, Floats]:
        taken = handling * prey * u / (1 + u) + (u / prey + c * np.log1p(u)) / b
        return taken - time, handling * prey / (1 + u) ** 2 + (1 / prey + c / (1 + u)) / b

    return np.log1p(concave_root(excess, time / (handling * prey + (1 / prey + c) / b)))


def concave_root(excess: Callable[[Floats], tuple[Floats, Floats]], below: Floats) -> Floats:
    """Newton's method, which on a rising concave function nears the root from below."""
    root, going = below, np.ones(np.shape(below), dtype=bool)
    for _ in range(_MOST_STEPS):
        value, slope = excess(root)
        step = -value / slope
        root = np.where(going, np.maximum(root + step, below), root)
        going = going & (step > 1e-9 * root)
        if not going.any():
            break
    return root


def numerical_hazard(loss: Callable[[Floats], Floats], design: Design) -> Floats:
    """For any dN/dt = −loss(N). The time to reach a hazard x is the integral of N / loss(N).

    That is found by Gauss-Legendre quadrature, and solved for the duration by Newton's method on
    logarithms, with bisection where a step leaves the bracket.
    """
    first = np.clip(loss(design.offered) / design.offered * design.duration, 1e-100, 1e100)
    nodes = _NODES.reshape(-1, *[1] * first.ndim)
    top = np.log(_ALL_EATEN)
    z = np.log(np.minimum(np.log1p(first), _ALL_EATEN))
    low, high = np.minimum(z, 0) - 30, np.full_like(z, np.inf)
    going = np.ones(z.shape, dtype=bool)
    for _ in range(_MOST_STEPS):
        x = np.exp(z)
        prey = design.offered * np.exp(-x * nodes)
        pace = np.clip(prey / loss(prey), 1e-150, 1e150)
        average = np.tensordot(_WEIGHTS, pace[:-1], 1)
        miss = np.log(x * average / design.duration)
        low, high = np.where(miss < 0, z, low), np.where(miss > 0, z, high)
        newton = np.minimum(z - np.clip(miss * average / pace[-1], -2, 2), top)
        close = ~(np.abs(newton - z) > 1e-8)
        inside = close | ((newton > low) & (newton < high))
        z = np.where(going, np.where(inside, newton, (low + np.minimum(high, top)) / 2), z)
        going &= ~close & (high - low > 1e-12)
        if not going.any():
            break
    return np.exp(z) - np.where(z >= top, np.minimum(miss, 0), 0)


def hazard_of_share(share: Floats) -> Floats:
    """For a form that ignores depletion, and so may ask for more than all of the prey."""
    most = 1 - 1e-9
    return -np.log1p(-np.minimum(share, most)) + 20 * np.log(np.maximum(share / most, 1))
