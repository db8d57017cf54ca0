"""Body mass through time, and the traits that follow it."""

import math
from typing import Any

import numpy as np

from ..behaviour.motion import catch_up, change_course
from ..codes import BURSTS
from ..jit import inlined, kernel
from ..structs import Animal, Group, State
from ..traits import allows, scaled

MARGIN = 1.0 + 1e-6  # keeps the rough test for a meeting on the safe side of rounding
_DRIFT = 0.01  # traits are renewed before the mass has drifted by more than this share


def grown(group: Group, mass: Any, elapsed: Any) -> Any:
    """The solution of dW/dt = gW − mW^b: seasonal growth, less metabolic cost. Takes arrays too."""
    g, m, power = group.seasonal_rate, group.metabolism, 1.0 - group.metabolism_exponent
    if m == 0.0 or power == 0.0:
        return mass if g == m else mass * np.exp((g - m) * elapsed)
    span = power * elapsed if g == 0.0 else np.expm1(power * g * elapsed) / g
    return mass * (1.0 + (g - m / mass**power) * span) ** (1.0 / power)


_grown = kernel(grown)


@inlined
def mass_at(group: Group, animal: Animal, time: float) -> float:
    return _grown(group, animal.mass, time - animal.weighed_at)


@kernel
def weigh(cage: State, i: int, gain: float) -> None:
    animal, now = cage.animals[i], cage.world[0].now
    animal.mass = mass_at(cage.groups[animal.group], animal, now) + gain
    animal.weighed_at, animal.heaviest = now, max(animal.heaviest, animal.mass)


@kernel
def set_traits(cage: State, i: int) -> None:
    """Give the animal the traits of its mass, and say when that must next be done."""
    animal = cage.animals[i]
    group = cage.groups[animal.group]
    animal.speed = scaled(animal.speed_coefficient, group.speed_exponent, animal.mass)
    animal.speed *= group.speed_now
    animal.run_time = scaled(group.run_time, group.run_time_exponent, animal.mass)
    animal.radius = scaled(animal.radius_coefficient, group.radius_exponent, animal.mass)
    animal.radius *= group.detection_now
    now = cage.world[0].now
    animal.weigh_at = max(now + _time_to_weigh(group, animal), now * (1.0 + 1e-15))
    unusual = animal.mass < group.lightest or animal.mass > group.heaviest
    if unusual or animal.radius > group.widest or not group.any_yet:
        _extend_reach(cage, i)


@kernel
def _extend_reach(cage: State, i: int) -> None:
    """Allow for an animal that may see, or be seen, from further than any of its group so far."""
    animal = cage.animals[i]
    group = cage.groups[animal.group]
    group.any_yet, group.widest = True, max(group.widest, animal.radius)
    group.lightest = min(group.lightest, animal.mass)
    group.heaviest = max(group.heaviest, animal.mass)
    for k in range(group.first_link, group.end_link):
        link = cage.links[k]
        back = cage.links[link.reverse]
        mine = scaled(back.detectability, back.detectability_exponent, animal.mass)
        back.most_detectable = max(back.most_detectable, mine)
        others = cage.groups[link.other]
        attack = max(group.widest * link.most_detectable, others.widest * back.most_detectable)
        link.reach = back.reach = MARGIN * max(attack, link.fixed_reach, back.fixed_reach)
        group.reach, others.reach = max(group.reach, link.reach), max(others.reach, link.reach)


@kernel
def renew_traits(cage: State, i: int) -> None:
    """As `set_traits`, for an animal that may be in mid-run."""
    animal = cage.animals[i]
    before = animal.speed
    catch_up(animal, cage.world[0].now)
    set_traits(cage, i)
    if before > 0.0 and not allows(BURSTS, animal.state):
        faster = animal.speed / before
        animal.vx, animal.vy, animal.vz = animal.vx * faster, animal.vy * faster, animal.vz * faster
    change_course(cage, i)


@inlined
def _time_to_weigh(group: Group, animal: Animal) -> float:
    """Steps shorten towards a mass at which it starves or matures, to land just past it."""
    rate = group.seasonal_rate
    if group.metabolism > 0.0:
        rate -= scaled(group.metabolism, group.metabolism_exponent - 1.0, animal.mass)
    if rate == 0.0:
        return math.inf
    limit = group.maturation_mass if rate > 0.0 else group.starves_at * animal.heaviest
    pace = max(abs(rate), _DRIFT * group.seasonal_rate)  # growth and cost may cancel only briefly
    return min(_DRIFT, 0.9 * abs(math.log(limit / animal.mass)) + 1e-9) / pace
