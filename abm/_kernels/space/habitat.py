"""Obstacles, which turn an animal back as a mirror does, and patches, which it runs through.

Each is a circle on the floor, wholly inside the arena. It stands through the whole depth, unless it
is a stone, which is half a ball. No obstacle overlaps another, and no patch another patch.
"""

import math

from ..accounts import search_state, set_state
from ..codes import ATTACKS, CHASING, NOBODY
from ..jit import kernel
from ..structs import State
from ..traits import allows
from .arena import HABITAT, anywhere, feature_at, from_centre, is_inland
from .geometry import dot, position, within

_GRAZE = 1e-5  # a path that cuts less than this share of a patch's radius passes it by


@kernel
def lay_out(cage: State) -> None:
    """Scatter those that have no fixed place. The cage's checks have made sure of room."""
    world = cage.world[0]
    for k in range(len(cage.features)):
        feature = cage.features[k]
        clear = feature.fixed
        while not clear:
            feature.x, feature.y, _ = anywhere(world)
            clear = is_inland(world, feature.room, feature.x, feature.y)
            for earlier in range(k):
                other = cage.features[earlier]
                apart = (other.x - feature.x) ** 2 + (other.y - feature.y) ** 2
                if other.solid == feature.solid and apart < (other.radius + feature.radius) ** 2:
                    clear = False
            world.work += 2 * k


@kernel
def locate(cage: State, i: int) -> None:
    """Find the patch of an animal that was put here. From in an obstacle, it goes to the rim."""
    world, animal = cage.world[0], cage.animals[i]
    group = cage.groups[animal.group]
    k = feature_at(cage, animal.group, (animal.x, animal.y, animal.z), True)
    if k != NOBODY:
        feature = cage.features[k]
        x, y, z = from_centre(feature, (animal.x, animal.y, animal.z))
        size = math.sqrt(x * x + y * y + z * z)
        if size == 0.0:
            x = size = 1.0
        scale = feature.radius / size
        animal.x, animal.y = feature.x + scale * x, feature.y + scale * y
        animal.z = scale * z if feature.domed else animal.z
        animal.inland = is_inland(world, group.edge_width, animal.x, animal.y)
    _enter(cage, i, feature_at(cage, animal.group, (animal.x, animal.y, animal.z), False))


@kernel
def mind_habitat(cage: State, i: int) -> None:
    """Have `meet_habitat` called if this leg reaches an obstacle or the border of a patch."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    heeds, here = cage.groups[animal.group].heeds, position(animal, world.now)
    world.work += 4 * len(cage.features)
    for k in range(len(cage.features)):
        feature = cage.features[k]
        velocity = (animal.vx, animal.vy, animal.vz if feature.domed else 0.0)
        gap, square = from_centre(feature, here), dot(velocity, velocity)
        if square == 0.0 or not allows(heeds, feature.kind):
            continue
        if k == memory.patch:
            run = within(gap, velocity, feature.radius)[1]
        elif dot(gap, velocity) < 0.0 and (feature.solid or memory.patch == NOBODY):
            run, leave = within(gap, velocity, feature.radius)
            if not feature.solid and leave * math.sqrt(square) < _GRAZE * feature.radius:
                continue
        else:
            continue
        time = world.now + max(run, 0.0)
        if time < animal.leg_end:
            animal.leg_end, animal.wall, memory.feature = time, HABITAT, k


@kernel
def meet_habitat(cage: State, i: int) -> None:
    """A chase ends at an obstacle."""
    world, animal, memory = cage.world[0], cage.animals[i], cage.memories[i]
    feature = cage.features[memory.feature]
    if not feature.solid:
        _enter(cage, i, NOBODY if memory.patch == memory.feature else memory.feature)
        return
    normal = from_centre(feature, (animal.x, animal.y, animal.z))
    velocity, size = (animal.vx, animal.vy, animal.vz), math.sqrt(dot(normal, normal))
    outward = dot(normal, velocity) / size
    push = (max(abs(outward), 1e-9 * math.sqrt(dot(velocity, velocity))) - outward) / size
    animal.vx, animal.vy = animal.vx + push * normal[0], animal.vy + push * normal[1]
    animal.vz += push * normal[2]
    if animal.state == CHASING:
        memory.give_up_at = animal.decide_at = world.now


@kernel
def _enter(cage: State, i: int, patch: int) -> None:
    """A runner keeps its heading."""
    animal, memory = cage.animals[i], cage.memories[i]
    pace, animal.visibility = 1.0, 1.0
    if patch != NOBODY:
        pace, animal.visibility = cage.features[patch].speed, cage.features[patch].visibility
    faster = pace / memory.pace
    animal.vx, animal.vy, animal.vz = animal.vx * faster, animal.vy * faster, animal.vz * faster
    memory.patch, memory.pace = patch, pace
    if allows(ATTACKS, animal.state):
        set_state(cage, i, search_state(cage, i))
