"""Roughly how far a cage is from the well-mixed one, as a share of its kills.

Each size has the order that the physics gives it, and a coefficient on the high side of what
simulation shows. They decide which conditions are named, and are never printed or used to correct
a value. benchmarks/audit_scenarios.py holds them to the engine.
"""

import math

from .._spec.cage import Cage
from .._spec.groups import Group
from .encounters import Hunt, in_cage
from .scope import Condition


def too_narrow(cage: Cage, eater: str, eaten: str) -> bool:
    """Whether the ball that a predator watches does not fit in the arena."""
    return 2 * _radius(cage, eater, eaten) > min(cage.arena.extent)


def lasting_speeds(cage: Cage, eater: str, eaten: str, link: Hunt) -> dict[Condition, float]:
    """Theory mixes Maxwell speeds, but one that is kept for long marks an animal out."""
    hunter, prey = in_cage(cage, eater), in_cage(cage, eaten)
    attack, handling = link.mean(link.attack), link.mean(link.handling)
    hazard = attack * hunter.count / (1 + attack * handling * prey.count)
    variance = 4 / math.pi - 1 if cage.arena.dimensions == 2 else 3 * math.pi / 8 - 1
    squares = _speed(hunter) ** 2 + _speed(prey) ** 2
    found = {}
    for name, group, rate in ((eaten, prey, hazard), (eater, hunter, attack * prey.count)):
        if group.speed_distribution == "maxwell" and _speed(group):
            ended = min(rate * _run_time(cage, group), 1.0)  # the share of runs that a kill ends
            if name == eater:  # which costs it only if it then handles, or runs out of prey
                emptied = 0.0 if prey.replace else hazard * _run_time(cage, group)
                ended = min(ended * attack * handling * prey.count + emptied, 1.0) / 2
            weight = (_speed(group) ** 2 / squares) ** 2
            found[Condition("speeds last", name)] = variance * weight * ended
    return found


def poor_mixing(cage: Cage, eater: str, eaten: str, link: Hunt) -> dict[Condition, float]:
    hunter, prey, arena = in_cage(cage, eater), in_cage(cage, eaten), cage.arena
    radius, mover = _radius(cage, eater, eaten), max(hunter, prey, key=_speed)
    if not _speed(mover):
        return {Condition("nothing moves", eater, eaten): math.inf}
    meets, attack = link.mean(link.meets), link.mean(link.attack)
    if not attack:
        return {}
    caught, time = attack / meets, _run_time(cage, mover)
    searching = 1 / (1 + attack * link.mean(link.handling) * prey.count)
    # In a plane a path crosses itself more and more often, and in a volume it does not.
    returns = 1 + math.log1p(cage.duration / time) / 2 if arena.dimensions == 2 else 1.0
    retraced = caught * returns * radius / (_speed(mover) * time)
    # A search that starts with prey in reach has the head start of crossing its own radius.
    within = arena.share_within(radius)
    searches = 1 / cage.duration + attack * prey.count * searching
    head_start = within / meets * searches + within * caught * (hunter.count - 1)
    found = {
        Condition("short runs"): retraced,
        Condition("long runs"): min(attack * hunter.count * time, 1.0) / 2,
        Condition("prey within reach"): head_start,
    }
    if arena.walls == "reflect":
        sides = sum(2 / side for side in arena.extent)  # wall per area, for a disc as for a square
        found[Condition("walls")] = radius * sides * (0.3 + 0.4 * caught)
    return found | lasting_speeds(cage, eater, eaten, link)


def _radius(cage: Cage, eater: str, eaten: str) -> float:
    hunter, seen = cage.groups[eater], cage.feeding[eater][eaten].detectability
    return hunter.radius.mean(hunter.mass) * (seen.mean(cage.groups[eaten].mass) if seen else 1.0)


def _speed(group: Group) -> float:
    return group.speed.mean(group.mass)


def _run_time(cage: Cage, group: Group) -> float:
    return min(group.run_time.mean(group.mass), cage.duration) if group.run_time else cage.duration
