"""Turn a cage's description into the arrays that the kernels work on."""

import math
from typing import Any

import numpy as np

from ._kernels import layout
from ._kernels.layout import State, records
from ._spec.cage import Cage
from ._spec.groups import Group
from ._spec.traits import Trait


def group_names(cage: Cage) -> list[str]:
    """The engine's order of groups. It is sorted, so the order in a file changes no result."""
    return sorted(cage.groups)


def link_pairs(cage: Cage) -> list[tuple[str, str]]:
    """The engine's order of links: both directions of every pair of groups that interact."""
    links = [*cage.feeding_links(), *cage.interference_links()]
    return sorted({pair for one, other, _ in links for pair in [(one, other), (other, one)]})


def build(cage: Cage, seed: int, first_replicate: int) -> State:
    places = max(1, sum(group.count for group in cage.groups.values()))
    leaves = 1 << (places - 1).bit_length()
    groups, links = _groups_and_links(cage)
    return State(
        world=_world(cage, seed, first_replicate),
        groups=groups,
        links=links,
        tallies=records(layout.Tally, len(links)),
        animals=records(layout.Animal, places),
        contacts=records(layout.Contact, 64),
        runs=records(layout.Run, 32),
        vacant=np.zeros(places, np.int32),
        unplanned=np.zeros(places, np.int32),
        due=np.zeros(2 * leaves, np.int64),
        whose=np.zeros(2 * leaves, np.int32),
    )


def with_more_contacts(state: State) -> State:
    contacts = records(layout.Contact, 2 * len(state.contacts))
    contacts[: len(state.contacts)] = state.contacts
    return state._replace(contacts=contacts)


def _world(cage: Cage, seed: int, first_replicate: int) -> Any:
    worlds = records(layout.World, 1)
    world, arena = worlds[0], cage.arena
    world.duration = cage.duration
    world.width, world.length, world.depth = (*arena.extent, 0.0)[:3]
    world.curved, world.wrap = arena.diameter is not None, arena.walls == "wrap"
    world.stream_high, world.stream_low = np.frombuffer(cage._stream(seed), "<u8")
    world.first_replicate = first_replicate
    return worlds


def _groups_and_links(cage: Cage) -> tuple[Any, Any]:
    names = {name: g for g, name in enumerate(group_names(cage))}
    pairs = {pair: k for k, pair in enumerate(link_pairs(cage))}
    groups, links = records(layout.Group, len(names)), records(layout.Link, len(pairs))
    for name, g in names.items():
        _fill_group(groups[g], cage.groups[name])
    owners = [names[one] for one, _ in pairs]
    groups.first_link = np.searchsorted(owners, range(len(names)), "left")
    groups.end_link = np.searchsorted(owners, range(len(names)), "right")
    links.other = [names[other] for _, other in pairs]
    links.reverse = [pairs[other, one] for one, other in pairs]

    for eater, eaten, feeding in cage.feeding_links():
        link = links[pairs[eater, eaten]]
        link.eats = links[link.reverse].eaten = True
        link.capture = feeding.capture
        link.handling, link.handling_exponent = _power_law(feeding.handling)
    for one, other, rule in cage.interference_links():
        for link in links[pairs[one, other]], links[pairs[other, one]]:
            link.contest_radius, link.contest_time = rule.radius, rule.time_lost
    return groups, links


def _fill_group(record: layout.Group, group: Group) -> None:
    record.count, record.replace = group.count, group.replace
    record.maxwell = group.speed_distribution == "maxwell"
    record.mass = group.mass.quantile(0) if group.mass else math.nan
    record.mass_sigma = group.mass.sigma if group.mass else 0.0
    record.speed, record.speed_exponent = _power_law(group.speed)
    record.run_time, record.run_time_exponent = _power_law(group.run_time)
    record.radius, record.radius_exponent = _power_law(group.radius)


def _power_law(trait: Trait | None) -> tuple[float, float]:
    """Coefficient and exponent. A time that was not given never runs out."""
    return (trait.coefficient, trait.exponent) if trait else (math.inf, 0.0)
