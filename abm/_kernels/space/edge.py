"""A band along the side walls that some animals prefer.

An animal that would leave the band does so with probability 1 / preference, and otherwise turns
back as from a mirror. In the long run the band is then `preference` times as crowded as the rest.
"""

import math

from ..jit import inlined, kernel
from ..layout import Animal, Group, World
from ..random import uniform
from .geometry import within

EDGE = 4  # follows the codes of the arena's own walls


@kernel
def is_inland(world: World, width: float, x: float, y: float) -> bool:
    if world.curved:
        rim = 0.5 * world.width
        return math.hypot(x - rim, y - rim) < rim - width
    return width < x < world.width - width and width < y < world.length - width


@kernel
def time_to_edge(world: World, width: float, animal: Animal) -> float:
    """How long until the animal crosses the band's inner edge, in either direction."""
    if world.curved:
        rim = 0.5 * world.width
        gap, velocity = (animal.x - rim, animal.y - rim, 0.0), (animal.vx, animal.vy, 0.0)
        enter, leave = within(gap, velocity, rim - width)
    else:
        enter, leave = _between(animal.x, animal.vx, width, world.width - width)
        enter_y, leave_y = _between(animal.y, animal.vy, width, world.length - width)
        enter, leave = max(enter, enter_y), min(leave, leave_y)
    speed = math.hypot(animal.vx, animal.vy)
    if speed == 0.0:
        return math.inf
    if animal.inland:
        return max(leave, 0.0)
    ahead = enter < leave and leave * speed > 1e-6 * world.width  # not the edge that it just left
    return max(enter, 0.0) if ahead else math.inf


@kernel
def meet_edge(world: World, group: Group, animal: Animal) -> None:
    if animal.inland or uniform(world) * group.edge_preference < 1.0:
        animal.inland = not animal.inland
        return
    x, y = animal.x - 0.5 * world.width, animal.y - 0.5 * world.length
    if world.curved:
        push = 2.0 * (x * animal.vx + y * animal.vy) / (x * x + y * y)
        animal.vx, animal.vy = animal.vx - push * x, animal.vy - push * y
    elif 0.5 * world.width - abs(x) < 0.5 * world.length - abs(y):
        animal.vx = -animal.vx
    else:
        animal.vy = -animal.vy


@inlined
def _between(position: float, velocity: float, low: float, high: float) -> tuple[float, float]:
    if velocity == 0.0:
        return (-math.inf, math.inf) if low < position < high else (math.inf, -math.inf)
    one, other = (low - position) / velocity, (high - position) / velocity
    return min(one, other), max(one, other)
