"""A search and profiles for a likelihood that is costly, and has a gradient but no curvature.

`optimise` takes many cheap steps from many points. Here each step teaches the next its curvature.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis._arrays import Flags, Floats

Objective = Callable[[Floats], tuple[float, Floats]]  # the log-likelihood and its gradient
_MOST_STEPS = 80
_MOST_ROUNDS = 14


class Peak(NamedTuple):
    point: Floats
    loglik: float
    gradient: Floats
    curvature: Floats  # minus the Hessian, as far as it has been learnt


def ascend(
    objective: Objective,
    start: Floats,
    curvature: Floats,
    limits: Floats,
    held: Flags,
    tolerance: float,
) -> Peak:
    """BFGS within limits, with Powell's damping, until a step promises less than `tolerance`."""
    low, high = limits
    point, reach = start.clip(low, high), 1.0
    loglik, gradient = objective(point)
    for _ in range(_MOST_STEPS):
        free = ~held & ~np.where(gradient < 0, point <= low, point >= high)
        step = _newton(curvature, gradient, free)
        if (outward := free & np.where(step < 0, point <= low, point >= high)).any():
            step = _newton(curvature, gradient, free & ~outward)
        if not step @ gradient > 2 * tolerance:
            break
        # Levenberg's damping shortens a step most where the surface is flat.
        damping = abs(gradient[free]).max() / reach / 256
        while abs(step).max() > reach:
            step = _newton(curvature + damping * np.eye(point.size), gradient, free)
            damping *= 3
        if step @ gradient < tolerance and reach < 0.1:
            break
        tried = (point + step).clip(low, high)
        value, slope = objective(tried)
        step, change = tried - point, gradient - slope
        pushed = curvature @ step
        expected = step @ pushed
        if 0 < expected < 1e100 and value > loglik - 10 * (step @ gradient) - 1:
            weight = 1.0
            if step @ change < 0.2 * expected:
                weight = 0.8 * expected / (expected - step @ change)
            change = weight * change + (1 - weight) * pushed
            curvature = curvature + np.outer(change, change) / (step @ change)
            curvature = curvature - np.outer(pushed, pushed) / expected
        if value > loglik:
            point, loglik, gradient = tried, value, slope
            reach = min(max(reach, 2 * abs(step).max()), 4)
        else:
            reach = max(abs(step).max(), reach / 100) / 3
    return Peak(point, loglik, gradient, curvature)


def _newton(curvature: Floats, gradient: Floats, free: Flags) -> Floats:
    step, matrix = np.zeros(gradient.size), curvature[free][:, free]
    ridge = np.diag(1e-10 * matrix.diagonal() + 1e-9)
    step[free] = np.linalg.solve(matrix + ridge, gradient[free])
    return step


def profile_end(
    objective: Objective,
    peak: Peak,
    limits: Floats,
    index: int,
    limit: float,
    target: float,
    unstick: Callable[[Floats], Floats],
    inside: Peak,
) -> Peak:
    """The best point on the way to `limit` at which the root of twice the fall is `target`.

    `unstick` moves a start off any place where the gradient vanishes by symmetry. The search sets
    out from `inside`, which is the peak, or a point on that side of it that falls no further.
    """
    held, origin = np.arange(peak.point.size) == index, peak.point[index]
    sign, room = np.sign(limit - origin), abs(limit - origin)
    if room == 0:
        return peak
    near, far, found = abs(inside.point[index] - origin), np.inf, inside
    if inside.point[index] == limit:
        return inside
    variance = _newton(peak.curvature, held * 1.0, np.ones_like(held))[index]
    distance = min(1.1 * near or min(target * np.sqrt(variance), 1), room)
    for _ in range(_MOST_ROUNDS):
        position = origin + sign * distance if distance < room else limit
        base = found if peak.loglik - found.loglik < target**2 else inside
        # Along the ridge, the other coordinates move so as to keep their gradients at zero.
        free = ~held & (base.point > limits[0]) & (base.point < limits[1])
        drift = -_newton(base.curvature, base.curvature[index], free) * (
            position - base.point[index]
        )
        start = np.where(held, position, unstick(base.point + drift / max(abs(drift).max() / 2, 1)))
        found = ascend(objective, start, base.curvature, limits, held, 3e-3)
        root = np.sqrt(2 * max(peak.loglik - found.loglik, 1e-12))
        if root < target:
            inside, near = found, distance
        else:
            far = distance
        if near == room:
            break
        slope = -sign * found.gradient[index] / root
        proposal = distance + (target - root) / slope if slope > 0 else np.inf
        if abs(root - target) < 0.03 * target and abs(proposal - distance) < 0.1 * distance:
            position = origin + sign * min(proposal, room)
            return found._replace(point=np.where(held, position, found.point))
        if far - near < 0.003 * near:
            return inside
        if not near < proposal < far:
            proposal = (near + far) / 2
        distance = min(proposal, 4 * distance, room)
    return found
