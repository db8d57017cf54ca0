"""One feeding link, for each kind of hunter (rows) and each kind of prey (columns)."""

from typing import Any, NamedTuple

import numpy as np

from .. import Cage
from .._spec.groups import Group
from .._spec.links import Feeding
from .motion import (
    FINE_STEP,
    Animals,
    active_share,
    animals,
    at_mass,
    closing_speed,
    in_cage,
    lognormal,
    running_share,
)

_MOST_PAIRS = 200_000


class Hunt(NamedTuple):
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


def hunt(cage: Cage, eater: str, eaten: str) -> Hunt | None:
    """None if the animals vary in more ways, or more widely, than the quadrature can follow."""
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
    room = np.log(at_mass(rule.max_mass, one.mass)[:, None] / other.mass)
    step = _step(hunter, prey, rule.max_mass.exponent)
    return np.clip(0.5 + room / step, 0, 1) if step else 1.0 * (room >= -1e-12)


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
