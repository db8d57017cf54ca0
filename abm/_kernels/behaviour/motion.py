"""Legs: every change to an animal's velocity goes through here."""

import math

from ..accounts import set_state
from ..codes import BURSTS, NOBODY
from ..jit import inlined, kernel
from ..queue import replan
from ..random import advanced, heading, run_length, word_of
from ..space.agenda import note_new_leg
from ..space.arena import EDGE, next_wall, time_to_edge
from ..space.contacts import review_contacts
from ..space.geometry import position
from ..space.grid import cell_of, move_to_cell
from ..space.habitat import mind_habitat
from ..space.surfaces import mind_surfaces
from ..structs import Animal, Shape, State, World
from ..traits import allows


@inlined
def catch_up(animal: Animal, now: float) -> None:
    """End the current leg here."""
    animal.x, animal.y, animal.z = position(animal, now)
    animal.t = now


@inlined
def turn(world: World, animal: Animal, speed: float) -> None:
    word = word_of(animal.stream)
    x, y, z = heading(word, world.planar)
    animal.stream = advanced(animal.stream, 1)
    animal.vx, animal.vy, animal.vz = speed * x, speed * y, speed * z
    animal.decide_at = animal.t + animal.run_time * run_length(word)


@inlined
def aim(world: Shape, animal: Animal) -> None:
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
    note_new_leg(cage, i)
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
    if world.remembers:
        _mind_the_rest(cage, i)
    if world.gridded:
        move_to_cell(cage, i, cell_of(cage, i))


@kernel
def _mind_the_rest(cage: State, i: int) -> None:
    animal = cage.animals[i]
    group = cage.groups[animal.group]
    if group.clings and not allows(BURSTS, animal.state):
        mind_surfaces(cage, i)
    if group.heeds:
        mind_habitat(cage, i)
    if group.cone > -1.0 or group.steers:
        face(cage, i, animal.vx, animal.vy, animal.vz)
    if cage.memories[i].first_chaser != NOBODY:
        alert_chasers(cage, i, False)


@kernel
def alert_chasers(cage: State, i: int, gone: bool) -> None:
    """End the legs of those that chase this animal, so that they aim again or give up.

    In a ring of animals that chase each other, each aims only once in an instant.
    """
    now, j = cage.world[0].now, int(cage.memories[i].first_chaser)
    while j != NOBODY:
        chaser, memory = cage.animals[j], cage.memories[j]
        if gone or memory.aimed_at < now or not _in_a_ring(cage, j):
            chaser.decide_at = chaser.leg_end = now
            chaser.version += 1
            replan(cage, j)
        if gone:
            memory.quarry = NOBODY
        j = int(memory.next_chaser)


@kernel
def _in_a_ring(cage: State, i: int) -> bool:
    j = i
    for _ in range(cage.world[0].places_used):
        j = int(cage.memories[j].quarry)
        if j == i:
            return True
        if j == NOBODY:
            break
    return False


@kernel
def face(cage: State, i: int, x: float, y: float, z: float) -> None:
    """Point the animal's cone this way. Given no direction, it stays as it was."""
    size, memory = math.sqrt(x * x + y * y + z * z), cage.memories[i]
    if size > 0.0:
        memory.facing_x, memory.facing_y, memory.facing_z = x / size, y / size, z / size
