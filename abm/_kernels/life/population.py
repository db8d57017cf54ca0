"""Animals enter and leave the cage here, and nowhere else."""

import math

from .. import queue
from ..accounts import open_accounts, set_state
from ..behaviour.activity import decide
from ..behaviour.motion import alert_chasers, change_course, face
from ..codes import DEAD, DIED, FREE, NOBODY
from ..intrinsics import set_float
from ..jit import inlined, kernel
from ..random import beta, bits, gamma, heading, lognormal, normal, seed, uniform, wait
from ..space.arena import anywhere, is_inland, usual_place
from ..space.contacts import file_contacts, review_contacts
from ..space.geometry import Vector
from ..space.grid import cell_of, delist, enlist
from ..space.habitat import lay_out, locate
from ..space.surfaces import settle
from ..structs import Animal, State
from ..traits import scaled
from .growth import set_traits

_LEAST_FACTOR = 1e-3  # a gamma factor can be all but zero, and runs that short would never end


@inlined
def stock(cage: State, replicate: int) -> None:
    """Empty the cage and begin a trial."""
    world = cage.world[0]
    seed(world, replicate)
    _empty(cage)
    set_light(cage, world.starts_at_night)
    _vary(cage)
    total = 0
    for g in range(len(cage.groups)):
        cage.ledgers[g].alive = cage.groups[g].count  # so that the first out know of the rest
        total += cage.groups[g].count
    for k in range(len(cage.clumps)):
        cage.clumps[k].x, cage.clumps[k].y, cage.clumps[k].z = anywhere(world)
    lay_out(cage)

    # Places are dealt out at random because a tie in time goes to the lower place,
    # and no group must always win it.
    world.places_used = world.vacancies = total
    for i in range(total):
        swap = int(uniform(world) * (i + 1))
        cage.vacant[i] = cage.vacant[swap]
        cage.vacant[swap] = i
    for g in range(len(cage.groups)):
        for _ in range(cage.groups[g].count):
            cage.ledgers[g].alive -= 1
            add_animal(cage, g, usual_place(cage, g))


@inlined
def _empty(cage: State) -> None:
    world = cage.world[0]
    world.now = world.stalled_at = 0.0
    world.calendar_at = world.date_at = -1.0
    world.opening, world.regridded = True, False
    world.serials = world.unplanned = world.contacts_used = world.stalled = world.trouble = 0
    world.free_contact = NOBODY
    file_contacts(cage)
    queue.clear(cage.due, cage.whose)
    queue.clear(cage.logistic_due, cage.logistic_whose)
    open_accounts(cage)
    for i in range(len(cage.animals)):
        cage.animals[i].state, cage.animals[i].unplanned = DEAD, False
    for i in range(len(cage.wanders_until)):
        cage.wanders_until[i] = math.inf
    for cell in range(len(cage.cells)):
        cage.cells[cell] = NOBODY
    for k in range(len(cage.links)):
        cage.links[k].most_detectable = 0.0
    for k in range(len(cage.calendar)):
        cage.calendar[k].times_done = cage.calendar[k].stocked = 0
    for g in range(len(cage.groups)):
        group = cage.groups[g]
        group.any_yet, group.widest, group.reach = False, 0.0, 0.0
        group.lightest, group.heaviest = math.inf, 0.0
        group.seasons, group.seasonal_rate = 0, 0.0


@kernel
def _vary(cage: State) -> None:
    """Draw what sets this cage apart from its replicates."""
    world, factor = cage.world[0], 1.0
    for k in range(len(cage.variations)):
        varied = cage.variations[k]
        if varied.is_probability:
            value = beta(world, varied.usual, varied.concentration)
        else:
            if varied.concentration > 0.0:
                factor = max(gamma(world, varied.concentration), _LEAST_FACTOR)
            value = varied.usual * factor**varied.power
        if varied.of_link:
            set_float(cage.links[varied.row], varied.offset, value)
        else:
            set_float(cage.groups[varied.row], varied.offset, value)


@kernel
def set_light(cage: State, night: bool) -> None:
    cage.world[0].night = night
    for g in range(len(cage.groups)):
        group = cage.groups[g]
        group.activity_now = group.night_activity if night else group.day_activity
        group.speed_now = group.night_speed if night else group.day_speed
        group.detection_now = group.night_detection if night else group.day_detection


@kernel
def draw_sleep(cage: State, i: int) -> None:
    """Whether the animal sleeps until the light next changes."""
    activity = cage.groups[cage.animals[i].group].activity_now
    cage.memories[i].asleep = activity < 1.0 and uniform(cage.world[0]) > activity


@kernel
def add_animal(cage: State, g: int, place: Vector) -> int:
    world = cage.world[0]
    if world.vacancies > 0:
        world.vacancies -= 1
        i = int(cage.vacant[world.vacancies])
    else:
        i = world.places_used
        world.places_used += 1
    animal = cage.animals[i]
    world.serials += 1
    animal.serial, animal.stream, animal.mass = world.serials, bits(world), math.nan
    animal.contacts = NOBODY
    animal.x, animal.y, animal.z = place
    animal.t = animal.fed_at = world.now
    animal.vx = animal.vy = animal.vz = animal.gut = 0.0
    animal.meals = animal.brood = 0
    animal.cross_at, animal.tired = math.inf, False
    join(cage, i, g)
    if world.remembers:
        cage.memories[i].eggs, cage.memories[i].searched = 0, 0.0
        if cage.groups[g].clings:
            settle(cage, i)
            locate(cage, i)
    decide(cage, i)
    change_course(cage, i)
    return i


@kernel
def remove_animal(cage: State, i: int) -> None:
    world = cage.world[0]
    leave(cage, i)
    cage.animals[i].version += 1
    cage.vacant[world.vacancies] = i
    world.vacancies += 1
    queue.replan(cage, i)


@kernel
def join(cage: State, i: int, g: int) -> None:
    """Make the animal one of group `g`. It draws a mass if it has none."""
    world, animal, group = cage.world[0], cage.animals[i], cage.groups[g]
    animal.group, animal.food, animal.visibility = g, 0.0, 1.0
    _recount(cage, i, 1)
    enlist(cage, i, cell_of(cage, i))
    animal.inland = group.edge_width > 0.0 and is_inland(
        world, group.edge_width, animal.x, animal.y
    )
    for note in range(i * world.notes_each, (i + 1) * world.notes_each):
        cage.notes[note] = -math.inf
    if world.remembers:
        _clear_memory(cage, i)

    if math.isnan(animal.mass):
        animal.mass = animal.heaviest = group.mass * lognormal(world, group.mass_sigma)
    animal.weighed_at = world.now
    animal.speed_coefficient = group.speed * lognormal(world, group.speed_sigma)
    animal.radius_coefficient = group.radius * lognormal(world, group.radius_sigma)
    animal.handling_z = normal(world) if group.varies_in_handling else 0.0
    set_traits(cage, i)

    animal.mature_at = wait(world, group.maturation_rate)
    if animal.mass >= group.maturation_mass:
        animal.mature_at = world.now
    draw_death(cage, i)
    set_fate(animal, world.now)


@kernel
def _clear_memory(cage: State, i: int) -> None:
    world, memory, group = cage.world[0], cage.memories[i], cage.groups[cage.animals[i].group]
    memory.surface, memory.pace, memory.linger_until = FREE, 1.0, -math.inf
    memory.quarry = memory.first_chaser = NOBODY
    memory.has_killed = memory.shoaling = False
    locate(cage, i)
    draw_sleep(cage, i)
    if group.cone > -1.0 or group.steers:
        x, y, z = heading(bits(world), world.planar)
        face(cage, i, x, y, z)


@kernel
def leave(cage: State, i: int) -> None:
    set_state(cage, i, DEAD)
    if cage.world[0].remembers:
        alert_chasers(cage, i, True)
    delist(cage, i)
    review_contacts(cage, i, False)
    _recount(cage, i, -1)


@inlined
def draw_death(cage: State, i: int) -> None:
    animal = cage.animals[i]
    group = cage.groups[animal.group]
    rate = scaled(group.mortality, group.mortality_exponent, animal.mass)
    animal.die_at, animal.death = wait(cage.world[0], rate), DIED


@inlined
def set_fate(animal: Animal, now: float) -> None:
    animal.fate_at = now if animal.brood else min(animal.die_at, animal.mature_at, animal.weigh_at)


@inlined
def _recount(cage: State, i: int, change: int) -> None:
    world, animal = cage.world[0], cage.animals[i]
    group, ledger = cage.groups[animal.group], cage.ledgers[animal.group]
    ledger.alive += change
    world.outgrown |= ledger.alive > group.regrid_above
    if group.logistic_rate > 0.0:
        queue.schedule_logistic(cage, animal.group, -1.0)
        world.calendar_at = min(world.calendar_at, -1.0)
        moved = i
        if change > 0:
            animal.rank = ledger.on_roll
        else:
            moved = int(cage.rolls[group.first_on_roll + ledger.on_roll - 1])
            cage.animals[moved].rank = animal.rank
        cage.rolls[group.first_on_roll + animal.rank] = moved
        ledger.on_roll += change
