"""What follows an encounter between a hunter and its prey."""

import math

from ..accounts import log
from ..codes import (
    ATTACK,
    CHASING,
    HANDLING,
    KILLED,
    MISSED,
    NOBODY,
    PARASITISED,
    PRIMED,
    RECOVERING,
    STRIKE,
)
from ..jit import inlined, kernel
from ..life.growth import mass_at
from ..life.history import nourish
from ..life.population import add_animal, remove_animal
from ..random import beta, gamma, uniform
from ..space.arena import usual_place
from ..space.contacts import make_contact, meeting_radius
from ..space.neighbours import neighbours
from ..space.search import meeting_time
from ..structs import State
from ..traits import ask_rule, scaled
from .activity import carry_on, gut_content
from .chase import begin_chase
from .choice import passes_over
from .motion import stop


@inlined
def encounter(cage: State, hunter: int, prey: int, k: int) -> None:
    world, reverse = cage.world[0], int(cage.links[k].reverse)
    # Two cannibals may sight each other at the same instant. Either is as likely to strike first.
    mutual = meeting_time(cage, prey, hunter, reverse, ATTACK) <= world.now
    if mutual and (uniform(world) < 0.5) == (prey < hunter):
        hunter, prey, k = prey, hunter, reverse

    link = cage.links[k]
    cage.tallies[k].encounters += 1
    if link.chooses and passes_over(cage, hunter, prey, k):
        return
    attacks = _renew_image(cage, hunter, k, world.now)
    if link.chases and attacks and _must_chase(cage, hunter, prey, k):
        begin_chase(cage, hunter, prey, k)
    else:
        _attack(cage, hunter, prey, k, attacks)


@kernel
def _must_chase(cage: State, hunter: int, prey: int, k: int) -> bool:
    link, one, other = cage.links[k], cage.animals[hunter], cage.animals[prey]
    far = meeting_radius(link, STRIKE, one, other) < meeting_radius(link, ATTACK, one, other)
    return far and _fits_the_gape(cage, hunter, prey, k)


@inlined
def strike(cage: State, hunter: int, prey: int, k: int) -> None:
    """A chaser has come within reach. Of two that reach each other, either may strike first."""
    world, reverse = cage.world[0], int(cage.links[k].reverse)
    mutual = meeting_time(cage, prey, hunter, reverse, STRIKE) <= world.now
    if mutual and (uniform(world) < 0.5) == (prey < hunter):
        hunter, prey, k = prey, hunter, reverse
    _attack(cage, hunter, prey, k, True)
    if cage.animals[hunter].state == CHASING:
        carry_on(cage, hunter)


@kernel
def _attack(cage: State, hunter: int, prey: int, k: int, attacks: bool) -> None:
    """Unless it `attacks`, the hunter is only primed."""
    world, link = cage.world[0], cage.links[k]
    probability = _capture(cage, hunter, prey, k) if attacks else 0.0
    if uniform(world) < probability:
        if link.parasitises:
            _lay_egg(cage, hunter, prey, k)
        else:
            _kill(cage, hunter, prey, k)
        return
    log(cage, MISSED if attacks else PRIMED, hunter, prey)
    make_contact(cage, hunter, prey, ATTACK, k)
    if attacks and link.failed_attack_time > 0.0 and _fits_the_gape(cage, hunter, prey, k):
        stop(cage, hunter, RECOVERING, link.failed_attack_time)


@inlined
def _renew_image(cage: State, hunter: int, k: int, start: float) -> bool:
    """Whether the hunter has this prey in mind. It will for a while from `start`."""
    world, link = cage.world[0], cage.links[k]
    if link.search_image < 0.0:
        return True
    image = hunter * world.notes_each + link.image_note
    held = world.now <= cage.notes[image]
    cage.notes[image] = start + link.search_image
    return held


@inlined
def _fits_the_gape(cage: State, hunter: int, prey: int, k: int) -> bool:
    link = cage.links[k]
    gape = scaled(link.max_mass, link.max_mass_exponent, cage.animals[hunter].mass)
    return not cage.animals[prey].mass > gape * (1.0 + 1e-12)  # true of a prey with no mass


@inlined
def _capture(cage: State, hunter: int, prey: int, k: int) -> float:
    link, prey_mass = cage.links[k], cage.animals[prey].mass
    probability = _own_capture(cage, hunter, k) if link.capture_note >= 0 else link.capture
    if not _fits_the_gape(cage, hunter, prey, k):
        probability = 0.0
    if link.hump_sharpness > 0.0:  # Aljetlawi et al. 2004, Eq. 2, scaled to a peak of 1
        x = prey_mass / scaled(link.best_mass, link.best_mass_exponent, cage.animals[hunter].mass)
        probability *= min(x * math.exp(1.0 - x), 1.0) ** link.hump_sharpness
    if cage.world[0].remembers:
        probability *= _exposure(cage, hunter, prey, k)
    if link.capture_rule:
        rule, setting = link.capture_rule, link.capture_setting
        return ask_rule(cage, hunter, rule, setting, probability, prey_mass, 1)
    return probability


@kernel
def _exposure(cage: State, hunter: int, prey: int, k: int) -> float:
    """The factor on capture from the prey's patch and from its neighbours."""
    link, patch = cage.links[k], cage.memories[prey].patch
    factor = 1.0 if patch == NOBODY else 1.0 - cage.features[patch].safety
    if link.confusion > 0.0:
        mass = cage.animals[hunter].mass
        radius = scaled(link.confusion_radius, link.confusion_radius_exponent, mass)
        factor /= 1.0 + link.confusion * neighbours(cage, prey, radius, hunter)[0]
    return factor


@kernel
def _own_capture(cage: State, hunter: int, k: int) -> float:
    """Drawn at its first attack, and kept for as long as it is in its group."""
    world, link = cage.world[0], cage.links[k]
    note = hunter * world.notes_each + link.capture_note
    if cage.notes[note] < 0.0:
        cage.notes[note] = beta(world, link.capture, link.capture_concentration)
    return float(cage.notes[note])


@kernel
def _handling(cage: State, hunter: int, prey_mass: float, k: int) -> float:
    """Aljetlawi et al. 2004, Eq. 4, varied between hunters and then between kills."""
    link, animal = cage.links[k], cage.animals[hunter]
    time = scaled(link.handling, link.handling_exponent, animal.mass)
    time = scaled(time, link.handling_prey_exponent, prey_mass)
    if link.handling_per_mass_ratio > 0.0:
        time += link.handling_per_mass_ratio * prey_mass / animal.mass
    if link.handling_sigma > 0.0:
        time *= math.exp(link.handling_sigma * (animal.handling_z - 0.5 * link.handling_sigma))
    if link.handling_shape > 0.0:
        time *= gamma(cage.world[0], link.handling_shape)
    if link.handling_rule:
        rule, setting = link.handling_rule, link.handling_setting
        return ask_rule(cage, hunter, rule, setting, time, prey_mass, 1e300)
    return time


@inlined
def _kill(cage: State, hunter: int, prey: int, k: int) -> None:
    now, link, animal = cage.world[0].now, cage.links[k], cage.animals[hunter]
    group, prey_group = cage.groups[animal.group], cage.groups[link.other]
    log(cage, KILLED, hunter, prey)
    meal = mass_at(prey_group, cage.animals[prey], now)
    handling = _handling(cage, hunter, meal, k)
    cage.tallies[k].kills += 1
    cage.tallies[k].handling_hours += handling
    _renew_image(cage, hunter, k, now + handling)
    if group.emptying_time > 0.0:
        animal.gut = gut_content(group, animal, now) + meal
    animal.meals, animal.fed_at = animal.meals + 1, now
    if cage.world[0].remembers:
        cage.memories[hunter].meal, cage.memories[hunter].has_killed = link.other, True

    remove_animal(cage, prey)
    if prey_group.replace:
        add_animal(cage, link.other, usual_place(cage, link.other))
    stop(cage, hunter, HANDLING, handling)
    nourish(cage, hunter, meal, link.offspring_per_kill)


@kernel
def _lay_egg(cage: State, hunter: int, host: int, k: int) -> None:
    """The host carries on as it was. Only its first egg brings offspring, and none is a meal."""
    world, link, tally = cage.world[0], cage.links[k], cage.tallies[k]
    log(cage, PARASITISED, hunter, host)
    note = host * world.notes_each + link.egg_note
    cage.notes[note] = eggs = max(cage.notes[note], 0.0) + 1.0
    cage.memories[host].eggs += 1
    tally.eggs += 1
    tally.used_once += eggs == 1.0
    tally.used_twice += eggs == 2.0
    tally.used_thrice += eggs == 3.0
    tally.used_more += eggs == 4.0

    mass = mass_at(cage.groups[link.other], cage.animals[host], world.now)
    handling = _handling(cage, hunter, mass, k)
    tally.handling_hours += handling
    _renew_image(cage, hunter, k, world.now + handling)
    animal = cage.animals[hunter]
    animal.meals, animal.fed_at = animal.meals + 1, world.now
    cage.memories[hunter].meal, cage.memories[hunter].has_killed = NOBODY, True
    make_contact(cage, hunter, host, ATTACK, k)
    stop(cage, hunter, HANDLING, handling)
    if cage.memories[host].eggs == 1:
        nourish(cage, hunter, 0.0, link.offspring_per_kill)
