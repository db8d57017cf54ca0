"""The arena: its walls, the band along them that some animals prefer, and where newcomers go.

Sweeps run `next_wall` and `meet_wall` for several animals at once, so those branch only on the
arena's shape.
"""

import math

from ..codes import BURSTS, NOBODY
from ..intrinsics import choose
from ..jit import inlined, kernel
from ..random import in_disc, normal, uniform
from ..structs import Animal, Feature, Group, Shape, State, World
from ..traits import allows
from .geometry import Vector, dot, within

# What ends a leg. EDGE is the inner edge of the band. The last two have their own files.
NO_WALL, X_WALL, Y_WALL, Z_WALL, CURVED, EDGE, SURFACE, HABITAT = range(-1, 7)

# An animal that left a curved wall at a shallower angle would bounce along it without end.
_SHALLOWEST = 1e-4


@inlined
def next_wall(world: Shape, animal: Animal) -> tuple[float, int]:
    """How long the animal can run from the start of its leg, and the wall that it then meets."""
    if world.curved:
        time, wall = _time_to_rim(world, animal), CURVED
    else:
        along_x = _time_to_side(animal.x, animal.vx, world.width)
        along_y = _time_to_side(animal.y, animal.vy, world.length)
        time, wall = min(along_x, along_y), choose(along_y < along_x, Y_WALL, X_WALL)
    if not world.planar:
        along_z = _time_to_side(animal.z, animal.vz, world.depth)
        time, wall = min(time, along_z), choose(along_z < time, Z_WALL, wall)
    return max(time, 0.0), wall


@inlined
def meet_wall(world: Shape, animal: Animal, wall: int) -> None:
    if world.curved:
        _leave_rim(world, animal, wall == CURVED)
    else:
        animal.x, animal.vx = _leave_side(world, wall == X_WALL, animal.x, animal.vx, world.width)
        animal.y, animal.vy = _leave_side(world, wall == Y_WALL, animal.y, animal.vy, world.length)
    if not world.planar:
        animal.z, animal.vz = _leave_side(world, wall == Z_WALL, animal.z, animal.vz, world.depth)


@inlined
def _time_to_side(position: float, velocity: float, side: float) -> float:
    ahead = choose(velocity > 0.0, side, 0.0)
    return choose(velocity == 0.0, math.inf, (ahead - position) / velocity)


@inlined
def _leave_side(
    world: Shape, met: bool, position: float, velocity: float, side: float
) -> tuple[float, float]:
    after = choose(world.wrap, velocity, -velocity)
    return choose(met, choose(after < 0.0, side, 0.0), position), choose(met, after, velocity)


@inlined
def _time_to_rim(world: Shape, animal: Animal) -> float:
    rim = 0.5 * world.width
    x, y = animal.x - rim, animal.y - rim
    a = animal.vx * animal.vx + animal.vy * animal.vy
    b = x * animal.vx + y * animal.vy
    c = x * x + y * y - rim * rim
    return choose(a == 0.0, math.inf, (math.sqrt(max(b * b - a * c, 0.0)) - b) / a)


@inlined
def _leave_rim(world: Shape, animal: Animal, met: bool) -> None:
    rim, vx, vy = 0.5 * world.width, animal.vx, animal.vy
    x, y = animal.x - rim, animal.y - rim
    distance = math.sqrt(x * x + y * y)
    x, y = x / distance, y / distance
    outward = x * vx + y * vy
    push = outward + max(abs(outward), _SHALLOWEST * math.sqrt(vx * vx + vy * vy))
    animal.x = choose(met, rim * (1.0 + x), animal.x)
    animal.y = choose(met, rim * (1.0 + y), animal.y)
    animal.vx, animal.vy = choose(met, vx - push * x, vx), choose(met, vy - push * y, vy)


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
    if animal.vx == 0.0 and animal.vy == 0.0:
        return math.inf
    if animal.inland:
        return max(leave, 0.0)
    if not (enter < leave and leave > 0.0):
        return math.inf
    least = 1e-6 * world.width  # or it is the edge that it just left
    roughly = leave * max(abs(animal.vx), abs(animal.vy))  # which spares most a slow `hypot`
    ahead = roughly > least or (
        2.0 * roughly > least and leave * math.hypot(animal.vx, animal.vy) > least
    )
    return max(enter, 0.0) if ahead else math.inf


@kernel
def meet_edge(world: World, group: Group, animal: Animal) -> None:
    """It leaves the band with probability 1 / preference, or else turns back as from a mirror.

    In the long run the band is then `preference` times as crowded as the rest.
    """
    if (
        animal.inland
        or allows(BURSTS, animal.state)
        or uniform(world) * group.edge_preference < 1.0
    ):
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


@kernel
def anywhere(world: World) -> Vector:
    z = world.depth * uniform(world) if world.depth > 0.0 else 0.0
    if world.curved:
        x, y, _ = in_disc(world)
        return 0.5 * world.width * (1.0 + x), 0.5 * world.width * (1.0 + y), z
    return world.width * uniform(world), world.length * uniform(world), z


@kernel
def near(world: World, centre: Vector, spread: float) -> Vector:
    """A normal scatter about `centre`, folded back into the arena."""
    z = _fold(world, centre[2] + spread * normal(world), world.depth) if world.depth else 0.0
    rim = 0.5 * world.width
    while True:
        x = _fold(world, centre[0] + spread * normal(world), world.width)
        y = _fold(world, centre[1] + spread * normal(world), world.length)
        if not world.curved or math.hypot(x - rim, y - rim) <= rim * (1.0 + 1e-12):
            return x, y, z


@kernel
def usual_place(cage: State, g: int) -> Vector:
    """Where a member of group `g` would be found. Only a buried clump puts it in an obstacle."""
    group, place = cage.groups[g], _any_usual_place(cage, g)
    for _ in range(100 if group.heeds else 0):
        height = 0.0 if group.floor_time > 0.0 else place[2]  # it may be about to settle
        if feature_at(cage, g, (place[0], place[1], height), True) == NOBODY:
            break
        place = _any_usual_place(cage, g)
    return place


@kernel
def feature_at(cage: State, g: int, place: Vector, solid: bool) -> int:
    """The obstacle, or else the patch, that holds this place and acts on group `g`."""
    for k in range(len(cage.features)):
        feature = cage.features[k]
        gap = from_centre(feature, place)
        inside = feature.solid == solid and dot(gap, gap) < feature.radius**2
        if inside and allows(cage.groups[g].heeds, feature.kind):
            return k
    return NOBODY


@inlined
def from_centre(feature: Feature, place: Vector) -> Vector:
    return place[0] - feature.x, place[1] - feature.y, place[2] if feature.domed else 0.0


@kernel
def _any_usual_place(cage: State, g: int) -> Vector:
    world, group = cage.world[0], cage.groups[g]
    if group.clumps:
        clump = cage.clumps[group.first_clump + int(uniform(world) * group.clumps)]
        return near(world, (clump.x, clump.y, clump.z), group.clump_spread)
    while True:
        place = anywhere(world)
        if group.edge_width == 0.0 or not is_inland(world, group.edge_width, place[0], place[1]):
            return place
        if uniform(world) * group.edge_preference < 1.0:
            return place


@inlined
def _fold(world: World, position: float, side: float) -> float:
    if world.wrap:
        return position - side * math.floor(position / side)
    return abs(position - 2.0 * side * math.floor(position / (2.0 * side) + 0.5))
