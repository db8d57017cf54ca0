"""How often animals meet in a well-mixed cage, from their speeds and radii."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .. import Cage
from .._spec.groups import Group
from .._spec.traits import Trait

FINE_STEP = 0.05  # in standard deviations of log mass


class Animals(NamedTuple):
    """The points of a quadrature over a group's individuals."""

    weight: Any
    mass: Any
    speed: Any
    radius: Any
    deftness: Any  # a standard normal, which sets its own handling time


def animals(
    group: Group,
    radius: Trait | None = None,
    *,
    by_mass: bool,
    fine: bool = False,
    deft: bool = False,
) -> Animals:
    """`by_mass` says whether anything but speed and radius depends on mass.

    A hump or a gape needs the `fine` grid, since Gauss-Hermite quadrature suits only smooth traits.
    """
    radius = radius or Trait(value=0.0)
    sigmas = (group.speed.sigma, getattr(radius, "sigma", 0.0))
    varies = group.mass and group.mass.sd and (by_mass or group.speed.exponent or radius.exponent)
    axes = [_fine_grid() if varies and fine else _normal(15 if varies else 1)]
    axes += [_normal(9 if spread else 1) for spread in (*sigmas, deft)]
    z = [each.ravel() for each in np.meshgrid(*(points for points, _ in axes), indexing="ij")]
    weight = np.prod(np.meshgrid(*(weights for _, weights in axes), indexing="ij"), axis=0).ravel()
    mass = np.full(weight.size, group.mass.mean if group.mass else 1.0)
    if varies and group.mass:
        mass *= lognormal(group.mass.sigma, z[0])
    speed = at_mass(group.speed, mass) * lognormal(sigmas[0], z[1])
    return Animals(weight, mass, speed, at_mass(radius, mass) * lognormal(sigmas[1], z[2]), z[3])


def at_mass(trait: Trait, mass: Any) -> Any:
    return trait.coefficient * mass**trait.exponent


def lognormal(sigma: float, z: Any) -> Any:
    """A factor with a mean of 1."""
    return np.exp(sigma * (z - sigma / 2))


@functools.cache
def _normal(points: int) -> tuple[Any, Any]:
    z, weights = np.polynomial.hermite_e.hermegauss(points)  # SciPy's imports scipy.linalg
    return z, weights / weights.sum()


def _fine_grid() -> tuple[Any, Any]:
    z = FINE_STEP * np.arange(-110, 111)
    weights = np.exp(-(z**2) / 2)
    return z, weights / weights.sum()


def in_cage(cage: Cage, name: str) -> Group:
    """The group, with its speed at this cage's temperature and among its own number."""
    group = cage.warmed(name)
    speed = group.speed.value / max(group.count, 1) ** (group.crowding_exponent or 0.0)
    return group.model_copy(update={"speed": group.speed.model_copy(update={"value": speed})})


def running_share(group: Group, mass: Any) -> Any:
    """The share of its searching time in which it runs, and does not lie in wait."""
    if not (group.ambush_time and group.run_time):
        return np.ones_like(mass)
    run = at_mass(group.run_time, mass)
    return run / (run + group.ambush_time)


def active_share(group: Group) -> float:
    rest = group.rest
    return rest.active_time / (rest.active_time + rest.rest_time) if rest else 1.0


def closing_speed(cage: Cage, one: Group, u: Any, other: Group, v: Any) -> Any:
    """For each pair of speeds: `u` down the rows, and `v` along them."""
    maxwell = (group.speed_distribution == "maxwell" for group in (one, other))
    return relative_speed(
        u[:, None], v[None, :], next(maxwell), next(maxwell), cage.arena.dimensions
    )


def meeting_rate(cage: Cage, one: Group, other: Group, radius: Trait) -> float:
    """2 r w / A in two dimensions and π r² w / V in three, averaged over two running groups."""
    seekers, sought = animals(one, radius, by_mass=False), animals(other, by_mass=False)
    speeds = closing_speed(cage, one, seekers.speed, other, sought.speed)
    return float((seekers.weight * cage.arena.share_swept(seekers.radius)) @ speeds @ sought.weight)


def relative_speed(u: Any, v: Any, u_maxwell: bool, v_maxwell: bool, dimensions: int) -> Any:
    """The mean speed of one animal as seen from another, given their own mean speeds."""
    if u_maxwell and v_maxwell:
        return np.hypot(u, v)
    if u_maxwell or v_maxwell:
        # The mean length of a Gaussian vector plus a fixed one: a non-central chi distribution.
        mean, fixed = (u, v) if u_maxwell else (v, u)
        mean = np.maximum(mean, np.maximum(1e-6 * fixed, 1e-100))
        variance = mean**2 * (2 / math.pi if dimensions == 2 else math.pi / 8)
        speed = mean * special.hyp1f1(-0.5, dimensions / 2, -(fixed**2) / (2 * variance))
        return np.where(u + v > 0, speed, 0.0)
    slow, fast = np.minimum(u, v), np.maximum(u, v)
    ratio = slow / np.where(fast > 0, fast, 1.0)
    if dimensions == 3:
        return fast * (1 + ratio**2 / 3)
    return 2 / math.pi * (u + v) * special.ellipe(np.minimum(4 * ratio / (1 + ratio) ** 2, 1.0))
