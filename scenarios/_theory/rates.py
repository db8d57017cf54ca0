"""Encounter rates in a well-mixed cage, from speeds and radii."""

import math
from typing import Any

import numpy as np
from scipy import special

from abm import Cage
from abm._spec.groups import Group
from abm._spec.traits import Trait

# Gauss-Hermite quadrature, to average over a group's log-normal masses.
_Z, _WEIGHTS = special.roots_hermitenorm(31)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def attack_rate(cage: Cage, eater: str, eaten: str) -> float:
    """Kills per searching predator, prey and hour, in this arena."""
    hunter = cage.groups[eater]
    rate = meeting_rate(cage, hunter, cage.groups[eaten], hunter.radius)
    return rate * cage.feeding[eater][eaten].capture


def handling_time(cage: Cage, eater: str, eaten: str) -> float:
    return cage.feeding[eater][eaten].handling.mean(cage.groups[eater].mass)


def contest_rate(cage: Cage, one: str, other: str) -> float:
    """Contests per searching pair and hour."""
    radius = Trait(value=cage.interference[one][other].radius)
    return meeting_rate(cage, cage.groups[one], cage.groups[other], radius)


def meeting_rate(cage: Cage, one: Group, other: Group, radius: Trait) -> float:
    """2 r w / A in two dimensions and π r² w / V in three, averaged over both groups' masses."""
    speeds = relative_speed(
        _by_mass(one.speed, one)[:, None],
        _by_mass(other.speed, other)[None, :],
        one.speed_distribution == "maxwell",
        other.speed_distribution == "maxwell",
        cage.arena.dimensions,
    )
    rates = np.array([cage.arena.share_swept(r) for r in _by_mass(radius, one)])[:, None] * speeds
    for _ in range(2):
        rates = rates[0] if len(rates) == 1 else _WEIGHTS @ rates
    return float(rates)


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


def _by_mass(trait: Trait, group: Group) -> Any:
    """The trait at each point of the quadrature, or its one value."""
    if group.mass and group.mass.sd and trait.exponent:
        return trait.coefficient * np.array([group.mass.quantile(z) for z in _Z]) ** trait.exponent
    return np.array([trait.mean(group.mass)])
