"""How often animals meet in a well-mixed cage, and what comes of it.

First the animals, as the points of a quadrature, and the rate at which two groups meet. Then the
time that such meetings cost in hiding. Last, a feeding link, for each kind of hunter and of prey.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._spec.cage import Cage
from .._spec.groups import Group
from .._spec.links import Feeding
from .._spec.traits import Trait
from .scope import hiding_obstacles, obstacles, remembered

FINE_STEP = 0.05  # in standard deviations of log mass
_MOST_PAIRS = 200_000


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


@remembered
def contest_rate(cage: Cage, one: str, other: str) -> float:
    """Contests per running pair and hour."""
    radius = Trait(value=cage.interference[one][other].radius)
    return meeting_rate(cage, in_cage(cage, one), in_cage(cage, other), radius)


def log_share_out(cage: Cage, hider: str, threat: str) -> float:
    """ln(searching / (searching + hiding)) in a long trial, among threats that never stop.

    A spell in the open ends at the rate λ of alarms for a runner. One in hiding ends at the first
    gap of `hide_time` between alarms, which come at the rate λ₀ for a still animal. So the share is
    1 / (1 + (λ / λ₀)(exp(λ₀ hide_time) − 1)), which for a still animal is Rudolf's exp(−γP).
    """
    if hiding_obstacles(cage, hider, threat):
        return math.nan
    rule = cage.avoidance[hider][threat]
    runner, threats = in_cage(cage, hider), in_cage(cage, threat)
    still = runner.model_copy(update={"speed": runner.speed.model_copy(update={"value": 0.0})})
    out, hidden = (
        rule.probability
        * threats.count
        * meeting_rate(cage, each, threats, Trait(value=rule.radius))
        for each in (runner, still)
    )
    hide_time = rule.hide_time or 0.0
    if hidden == 0:
        return -math.log1p(out * hide_time)
    alarms = hidden * hide_time
    return -alarms - math.log(math.exp(-alarms) - out / hidden * math.expm1(-alarms))


class Hunt(NamedTuple):
    """One feeding link, for each kind of hunter (rows) and each kind of prey (columns)."""

    hunters: Any  # the share of each kind, which sum to 1
    prey: Any
    running: Any  # encounters per pair and hour, while the hunter runs
    sitting: Any  # and while it lies in wait
    runs: Any  # a column: the share of its searching that it runs
    edible: Any  # the share of this kind of prey that fits its gape
    capture: Any  # of those that do
    handling: Any

    @property
    def meets(self) -> Any:
        return self.runs * self.running + (1 - self.runs) * self.sitting

    @property
    def attack(self) -> Any:
        """Kills per pair and hour of searching."""
        return self.meets * self.edible * self.capture

    def mean(self, values: Any) -> float:
        return float(self.hunters @ values @ self.prey)


@remembered
def hunt(cage: Cage, eater: str, eaten: str) -> Hunt | None:
    """None if it has no theory, or the animals vary more than the quadrature can follow."""
    if obstacles(cage, eater, eaten):
        return None
    hunter, prey, rule = in_cage(cage, eater), in_cage(cage, eaten), cage.feeding[eater][eaten]
    limits = [trait for trait in (rule.best_mass, rule.max_mass) if trait]
    ratio, handling = rule.handling_per_mass_ratio, rule.handling
    one = animals(
        hunter,
        hunter.radius,
        by_mass=bool(limits or ratio or handling.exponent or hunter.ambush_time),
        fine=any(trait.exponent for trait in limits),
        deft=bool(handling.cv),
    )
    matters = limits or ratio or handling.prey_exponent or rule.detectability or prey.ambush_time
    other = animals(prey, by_mass=bool(matters), fine=bool(limits))
    best = rule.best_mass
    coarse = best and _step(hunter, prey, best.exponent) ** 2 * rule.sharpness > 1
    if coarse or one.weight.size * other.weight.size > _MOST_PAIRS:
        return None

    seen = (
        at_mass(rule.detectability, other.mass) if rule.detectability else np.ones_like(other.mass)
    )
    swept = cage.arena.share_swept(one.radius[:, None] * seen)
    moves = running_share(prey, other.mass) * active_share(prey)

    def meets(speed: Any) -> Any:
        passing = closing_speed(cage, hunter, speed, prey, other.speed)
        return swept * (moves * passing + (1 - moves) * speed[:, None])

    return Hunt(
        one.weight,
        other.weight,
        meets(one.speed),
        meets(0 * one.speed),
        running_share(hunter, one.mass)[:, None],
        _edible(rule, hunter, prey, one, other),
        _capture(rule, one, other),
        _handling(rule, one, other) * cage.handling_factor(eater),
    )


def _step(hunter: Group, prey: Group, exponent: float) -> float:
    """Between neighbouring points, in the log of prey mass over a power of the hunter's."""
    own, other = (group.mass.sigma if group.mass else 0.0 for group in (hunter, prey))
    return FINE_STEP * max(abs(exponent) * own, other)


def _edible(rule: Feeding, hunter: Group, prey: Group, one: Animals, other: Animals) -> Any:
    if rule.max_mass is None:
        return np.ones((one.mass.size, other.mass.size))
    margin = np.log(at_mass(rule.max_mass, one.mass)[:, None] / other.mass)
    step = _step(hunter, prey, rule.max_mass.exponent)
    return np.clip(0.5 + margin / step, 0, 1) if step else 1.0 * (margin >= -1e-12)


def _capture(rule: Feeding, one: Animals, other: Animals) -> Any:
    if rule.best_mass is None:
        return np.full((one.mass.size, other.mass.size), rule.capture)
    x = other.mass / at_mass(rule.best_mass, one.mass)[:, None]
    return rule.capture * (x * np.exp(1 - x)) ** rule.sharpness


def _handling(rule: Feeding, one: Animals, other: Animals) -> Any:
    time = at_mass(rule.handling, one.mass)[:, None] * at_mass(rule.handling.of_prey, other.mass)
    time += (rule.handling_per_mass_ratio or 0.0) * other.mass / one.mass[:, None]
    return time * lognormal(rule.handling.sigma, one.deftness)[:, None]


def spread(values: Any, weights: Any) -> float:
    """The coefficient of variation."""
    mean = weights @ values
    return float(np.sqrt(weights @ (values - mean) ** 2) / mean) if mean > 0 else 0.0
