"""When two animals on straight legs are within a given distance: the roots of a quadratic."""

import math

from ..jit import inlined, kernel
from ..structs import Animal, Memory, Shape, World

Vector = tuple[float, float, float]


@inlined
def position(animal: Animal, time: float) -> Vector:
    run = time - animal.t
    return animal.x + animal.vx * run, animal.y + animal.vy * run, animal.z + animal.vz * run


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _dot(a: Vector, b: Vector, planar: bool) -> float:
    return a[0] * b[0] + a[1] * b[1] if planar else dot(a, b)


@inlined
def offset(origin: Vector, animal: Animal, time: float) -> Vector:
    x, y, z = position(animal, time)
    return x - origin[0], y - origin[1], z - origin[2]


@inlined
def relative_velocity(one: Animal, other: Animal) -> Vector:
    return other.vx - one.vx, other.vy - one.vy, other.vz - one.vz


@kernel
def nearest_offset(world: World, one: Animal, other: Animal) -> Vector:
    """From one animal to the other now, through a wrapped wall if that is shorter."""
    x, y, z = offset(position(one, world.now), other, world.now)
    if world.wrap:
        return _shortest(x, world.width), _shortest(y, world.length), _shortest(z, world.depth)
    return x, y, z


@inlined
def _shortest(gap: float, side: float) -> float:
    return gap - side * (int(gap > 0.5 * side) - int(gap < -0.5 * side))


@inlined
def within(gap: Vector, velocity: Vector, radius: float) -> tuple[float, float]:
    """The times between which |gap + velocity * t| < radius; (inf, -inf) if it never is."""
    a, b, c = dot(velocity, velocity), dot(gap, velocity), dot(gap, gap) - radius * radius
    if a == 0.0 and c < 0.0:
        return -math.inf, math.inf
    discriminant = b * b - a * c
    if a == 0.0 or discriminant <= 0.0:
        return math.inf, -math.inf
    q = -b - math.copysign(math.sqrt(discriminant), b)  # this form loses no digits
    return min(q / a, c / q), max(q / a, c / q)


@inlined
def passes_by(gap: Vector, velocity: Vector, reach: float) -> bool:
    """The cheapest test: seen from above, the line of their relative motion is out of reach."""
    sideways = gap[0] * velocity[1] - gap[1] * velocity[0]
    return sideways * sideways > reach * reach * _dot(velocity, velocity, True)


@inlined
def closes_in(gap: Vector, velocity: Vector, reach: float, span: float, planar: bool) -> bool:
    """True of every pair that comes within reach during `span`, and of few others."""
    a, b = _dot(velocity, velocity, planar), _dot(gap, velocity, planar)
    c = _dot(gap, gap, planar) - reach * reach
    return (c < 0.0) | ((b < 0.0) & (b * b > a * c) & (c + 2.0 * b * span < 0.0))


@inlined
def nears_an_image(world: Shape, gap: Vector, velocity: Vector, reach: float, span: float) -> bool:
    """Whether they come near opposite walls during `span`, and so might meet across them."""
    return (
        (max(abs(gap[0]), abs(gap[0] + velocity[0] * span)) + reach > world.width)
        | (max(abs(gap[1]), abs(gap[1] + velocity[1] * span)) + reach > world.length)
        | (max(abs(gap[2]), abs(gap[2] + velocity[2] * span)) + reach > (world.depth or math.inf))
    )


@kernel
def entry_time(world: World, one: Animal, other: Animal, radius: float, after: float) -> float:
    """With a view all round. Compiled apart, it pays nothing for the cone."""
    return _entry_time(world, one, other, radius, after, (0.0, 0.0, 0.0), -1.0)


@kernel
def cone_entry_time(
    world: World, one: Animal, other: Animal, radius: float, after: float, memory: Memory,
    cone: float,
) -> float:  # fmt: skip
    facing = (memory.facing_x, memory.facing_y, memory.facing_z)
    return _entry_time(world, one, other, radius, after, facing, cone)


@inlined
def _entry_time(
    world: World,
    one: Animal,
    other: Animal,
    radius: float,
    after: float,
    facing: Vector,
    cone: float,
) -> float:
    """The first time from now, and later than `after`, at which the two are within `radius`.

    Unless `cone` is −1, the other must also be within the angle of that cosine from `facing`.

    The answer is worked out from the start of the later leg, so it does not depend on when the
    question is asked. It only holds if it falls before either leg ends.
    """
    start = max(one.t, other.t)
    gap = offset(position(one, start), other, start)
    velocity = relative_velocity(one, other)
    span = min(one.leg_end, other.leg_end, world.duration) - start
    best = math.inf
    # Across wrapped walls the other animal has an image in each neighbouring copy of the arena.
    for i in _images(world, gap[0], velocity[0] * span, radius, world.width):
        for j in _images(world, gap[1], velocity[1] * span, radius, world.length):
            for k in _images(world, gap[2], velocity[2] * span, radius, world.depth):
                image = (
                    gap[0] + i * world.width,
                    gap[1] + j * world.length,
                    gap[2] + k * world.depth,
                )
                enter, leave = within(image, velocity, radius)
                time = max(start + enter, world.now)
                if after < time <= start + leave:
                    if cone > -1.0:
                        time = _in_cone_at(image, velocity, facing, cone, start, time, leave)
                    best = min(best, time)
    return best


@kernel
def _in_cone_at(
    gap: Vector, velocity: Vector, facing: Vector, cone: float, start: float, soonest: float,
    leave: float,
) -> float:  # fmt: skip
    """The first time from `soonest`, and up to `start + leave`, at which the gap is in the cone.

    It can only cross the cone's side where (gap · facing)² = cone² |gap|², which is a quadratic, or
    at the apex. Between those times it is inside throughout, or outside.
    """
    ahead, closing, square = dot(gap, facing), dot(velocity, facing), cone * cone
    a = closing * closing - square * dot(velocity, velocity)
    b = ahead * closing - square * dot(gap, velocity)
    c = ahead * ahead - square * dot(gap, gap)
    q = -b - math.copysign(math.sqrt(max(b * b - a * c, 0.0)), b)
    crossings = (
        q / a if a != 0.0 else math.inf,
        c / q if q != 0.0 else math.inf,
        -ahead / closing if closing != 0.0 else math.inf,
    )
    early = 0.0
    while early < leave:
        late = leave
        for crossing in crossings:
            if early < crossing < late:
                late = crossing
        t = 0.5 * (early + late) if late < math.inf else early
        there = (gap[0] + velocity[0] * t, gap[1] + velocity[1] * t, gap[2] + velocity[2] * t)
        if soonest <= start + late and dot(there, facing) > cone * math.sqrt(dot(there, there)):
            return max(start + early, soonest)
        early = late
    return math.inf


@inlined
def _images(world: World, gap: float, travel: float, radius: float, side: float) -> range:
    if not world.wrap or side == 0.0:
        return range(1)
    return range(
        -int(max(gap, gap + travel) + radius > side),
        1 + int(min(gap, gap + travel) - radius < -side),
    )
