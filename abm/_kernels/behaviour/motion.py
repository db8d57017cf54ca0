"""Legs: every change to an animal's velocity goes through here."""

import math

from ..accounts import set_state
from ..codes import NOBODY
from ..jit import inlined, kernel
from ..queue import replan
from ..random import advanced, heading, run_length, word_of
from ..space.arena import EDGE, next_wall, time_to_edge
from ..space.contacts import review_contacts
from ..space.geometry import position
from ..space.grid import cell_of, move_to_cell
from ..space.surfaces import mind_surfaces
from ..structs import Animal, Runner, Shape, State, World


@inlined
def catch_up(animal: Runner, now: float) -> None:
    """End the current leg here."""
    animal.x, animal.y, animal.z = position(animal, now)
    animal.t = now


@inlined
def turn(world: World, animal: Animal, speed: float) -> None:
    word = word_of(animal.stream)
    x, y, z = heading(word, world.flat)
    animal.stream = advanced(animal.stream, 1)
    animal.vx, animal.vy, animal.vz = speed * x, speed * y, speed * z
    animal.decide_at = animal.t + animal.run_time * run_length(word)


@inlined
def aim(world: Shape, animal: Runner) -> None:
    """Work out where a new leg will end, if nothing interrupts it."""
    run, animal.wall = next_wall(world, animal)
    animal.leg_end = min(animal.t + run, animal.decide_at)


@kernel
def halt(cage: State, i: int, state: int, until: float) -> None:
    animal = cage.animals[i]
    set_state(cage, i, state)
    animal.vx = animal.vy = animal.vz = 0.0
    animal.decide_at = until
    animal.only_turns = animal.tired = False


@kernel
def stop(cage: State, i: int, state: int, duration: float) -> None:
    """Keep the animal still for a while."""
    now = cage.world[0].now
    catch_up(cage.animals[i], now)
    halt(cage, i, state, now + duration)
    change_course(cage, i)


@kernel
def change_course(cage: State, i: int) -> None:
    """Begin a leg from outside the loop's own handling of this animal."""
    begin_leg(cage, i)
    replan(cage, i)


@inlined
def begin_leg(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    aim(world, animal)
    animal.version += 1
    if world.zoned:
        _mind_the_zones(cage, i)
    if animal.contacts != NOBODY:
        review_contacts(cage, i, True)


@kernel
def _mind_the_zones(cage: State, i: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    group = cage.groups[animal.group]
    width = group.edge_width
    time = world.now + time_to_edge(world, width, animal) if width > 0.0 else math.inf
    if time < animal.leg_end:
        animal.leg_end, animal.wall = time, EDGE
    if group.clings:
        mind_surfaces(cage, i)
    if group.cone > -1.0:
        face(cage, i, animal.vx, animal.vy, animal.vz)
    if world.gridded:
        move_to_cell(cage, i, cell_of(cage, i))


@kernel
def face(cage: State, i: int, x: float, y: float, z: float) -> None:
    """Point the animal's cone this way. Given no direction, it stays as it was."""
    size, memory = math.sqrt(x * x + y * y + z * z), cage.memories[i]
    if size > 0.0:
        memory.facing_x, memory.facing_y, memory.facing_z = x / size, y / size, z / size
