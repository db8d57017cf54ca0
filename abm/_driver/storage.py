"""Make a cage's arrays, and size them to a plan and to its growth. Kernels cannot allocate."""

import itertools
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._kernels import codes, structs, sweep
from .._kernels.arrays import aligned, records
from .._kernels.lanes import LANES
from .._kernels.queue import NEVER
from .._kernels.structs import WORD, State
from .._spec.cage import Cage
from . import build
from .planning import Plan

# Linux and macOS grant more than there is, and then end the program or grind to a halt.
_MEMORY = (
    os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ())
    else math.inf
)


def allocate(cage: Cage, seed: int, first_replicate: int, log_limit: int) -> State:
    """It is still to be arranged by a plan."""
    places = _whole(1 + sum(group.count for group in cage.groups.values()), LANES)
    leaves = 1 << (places - 1).bit_length()
    groups, (links, notes) = build.group_records(cage), build.link_records(cage)
    worlds = build.world_record(cage, seed, first_replicate, log_limit)
    worlds[0].notes_each = notes
    situation = build.blank(structs.Situation, 1)
    np.asarray(situation)["temperature"] = (
        math.nan if cage.temperature is None else cage.temperature
    )
    return State(
        world=worlds,
        groups=groups,
        links=links,
        animals=records(structs.Animal, places),
        due=np.zeros(2 * leaves, np.int64),
        whose=np.zeros(2 * leaves, np.int32),
        logistic_due=np.zeros(2 << len(groups).bit_length(), np.int64),
        logistic_whose=np.zeros(2 << len(groups).bit_length(), np.int32),
        cells=np.zeros(0, np.int32),
        heads=np.zeros(16, np.int32),
        wanders_until=np.zeros(0),
        **_NO_SWEEPS,
        watchers=np.zeros(0, np.int32),
        partners=build.blank(structs.Partner, 0),
        unplanned=np.zeros(places, np.int32),
        vacant=np.zeros(places, np.int32),
        rolls=np.zeros(0, np.int32),
        contacts=build.blank(structs.Contact, 64),
        agendas=build.blank(structs.Agenda, places),
        prospects=build.blank(structs.Prospect, 0),
        recent=np.zeros(structs.RECENT, np.int32),
        memories=records(structs.Memory, places if worlds[0].remembers else 0),
        notes=np.zeros(places * notes),
        variations=build.variation_records(cage, groups, links),
        clumps=build.blank(structs.Point, sum(np.asarray(groups)["clumps"].tolist())),
        features=build.feature_records(cage),
        calendar=build.date_records(cage),
        tallies=build.blank(structs.Tally, len(links)),
        ledgers=build.blank(structs.Ledger, len(groups)),
        budgets=build.blank(structs.Budget, len(groups) * codes.STATE_COUNT),
        log=build.blank(structs.Entry, 16_384 if cage.log_events else 1),
        situation=situation,
        edit=build.blank(structs.Edit, 1),
    )


def arranged(state: State, plan: Plan, counts: Sequence[int]) -> State:
    """It is planned anew when a group has come to outnumber `counts` by far."""
    groups, world = np.asarray(state.groups), state.world[0]
    sizes = [math.prod(grid) for grid in plan.grids]
    shapes = zip(*((*grid, 1)[:3] for grid in plan.grids), strict=True)
    groups["columns"], groups["rows"], groups["layers"] = shapes
    groups["first_cell"] = list(itertools.accumulate(sizes[:-1], initial=0))
    groups["regrid_above"] = [2 * count + 32 for count in counts]
    # Once there is a grid, animals hold times for leaving its cells, which must be kept up.
    world.gridded = gridded = bool(world.gridded or max(sizes) > 1)
    world.zoned = gridded or bool(world.remembers or max(groups["edge_width"].tolist()) > 0)
    wanderers = () if gridded else plan.wanderers
    groups["wanders"] = [g in wanderers for g in range(len(groups))]
    world.sweep_hours = world.duration if wanderers else 0.0
    world.outgrown, world.regridded = False, True
    others = np.asarray(state.links)["other"]
    starts, ends = groups["first_link"], groups["end_link"]
    linked = {h for g in wanderers for h in others[starts[g] : ends[g]].tolist()}
    watchers = np.array(sorted(linked), np.int32)
    cells = np.full(sum(sizes), codes.NOBODY, np.int32)
    return _with_sweep_arrays(
        state._replace(
            cells=cells, rolls=_rolls(state), watchers=watchers, wanders_until=np.zeros(0)
        )
    )


def _rolls(state: State) -> Any:
    """The same rolls, each with room for as many as its group can have before the next plan."""
    groups, rolls, first = np.asarray(state.groups), [np.zeros(0, np.int32)], 0
    for g in np.flatnonzero(groups["logistic_rate"]).tolist():
        group = state.groups[g]
        members = state.rolls[group.first_on_roll :][: state.ledgers[g].on_roll]
        rolls.append(_longer(members, group.regrid_above + 1))
        group.first_on_roll, first = first, first + len(rolls[-1])
    return np.concatenate(rolls)


def enlarged(state: State) -> State:
    world = state.world[0]
    if world.contacts_used + 2 > len(state.contacts):
        state = state._replace(
            contacts=_more(structs.Contact, state.contacts, 2 * len(state.contacts))
        )
    if world.short_of_prospects:
        world.short_of_prospects = False
        room = 2 * (len(state.prospects) + len(state.animals) + structs.RECENT)
        state = state._replace(prospects=_more(structs.Prospect, state.prospects, room))
    if world.places_used - world.vacancies < len(state.animals):
        return state
    places = _whole(len(state.animals) * 3 // 2 + 16, LANES)
    due, whose = _queue(state, 1 << (places - 1).bit_length())
    state = state._replace(
        animals=_more(structs.Animal, state.animals, places),
        memories=_more(structs.Memory, state.memories, places if world.remembers else 0),
        agendas=_more(structs.Agenda, state.agendas, places),
        unplanned=_longer(state.unplanned, places),
        vacant=_longer(state.vacant, places),
        notes=_longer(state.notes, places * world.notes_each),
        due=due,
        whose=whose,
    )
    return _with_sweep_arrays(state)


def _with_sweep_arrays(state: State) -> State:
    if not state.world[0].sweep_hours:
        return state
    places = _whole(len(state.animals), WORD)
    until = aligned(8 * places).view(float)
    until[:] = math.inf
    until[: len(state.wanders_until)] = state.wanders_until
    partners = build.blank(structs.Partner, places)
    return state._replace(wanders_until=until, partners=partners, **_sweep_space(sweep.COLUMN))


def _sweep_space(legs: int) -> dict[str, Any]:
    """It holds nothing from one sweep to the next."""
    return {
        "swept": np.zeros(2 * legs, np.int64),
        "words": aligned(8 * legs).view(np.uint64),
        "runs": aligned(4 * 8 * legs).view(float),
        "ended": records(structs.Leg, legs),
        "came_near": np.zeros(legs, np.int64),
    }


_NO_SWEEPS = _sweep_space(0)


def _whole(count: int, unit: int) -> int:
    return unit * math.ceil(count / unit)


def _longer(array: Any, length: int) -> Any:
    longer = np.zeros(length, array.dtype)
    longer[: len(array)] = array
    return longer


def _more(struct: type, array: Any, length: int) -> Any:
    if (length + len(array)) * array.itemsize > _MEMORY:
        raise MemoryError
    more = records(struct, length)
    more[: len(array)] = array
    return more


def _queue(state: State, leaves: int) -> tuple[Any, Any]:
    """The same events, in a tournament tree with more leaves."""
    old = len(state.due) // 2
    due, whose = np.full(2 * leaves, NEVER, np.int64), np.zeros(2 * leaves, np.int32)
    due[leaves : leaves + old], whose[leaves:] = state.due[old:], np.arange(leaves)
    while leaves > 1:
        left = np.arange(leaves, 2 * leaves, 2)
        winners = left + (due[left + 1] < due[left])
        due[left // 2], whose[left // 2] = due[winners], whose[winners]
        leaves //= 2
    return due, whose
