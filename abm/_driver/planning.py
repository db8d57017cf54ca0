"""Choose between grids, sweeps and neither, by a model of their costs. It changes no result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._kernels.structs import IN_CACHE, SWEEP_CAPACITY
from .._spec.cage import Cage
from .build import group_names, link_pairs, only_turns

Grid = tuple[int, ...]  # cells along each axis

# Nanoseconds, measured on cages of a hundred to a million animals.
_EVENT, _GRID_EVENT, _LINK, _CELL, _PAIR = 60.0, 40.0, 30.0, 8.0, 7.0
_SWEEP, _SWEEP_PLACE, _SWEEP_PARTNER, _SWEPT_LEG, _SWEPT_PAIR = 100.0, 0.12, 12.0, 20.0, 1.0
_ROUND, _ROUND_PARTNER = 150.0, 14.0
_MISS = 110.0  # to fetch one animal from main memory
_SIZING_SECONDS = 3e-3
_CELLS_PER_ANIMAL, _SPARE_CELLS = 4, 1024


class _Crowd(NamedTuple):
    size: float
    speed: float
    legs: float  # per animal and hour, whatever the grid
    plain_legs: float  # of those, the ones that a sweep could play
    first_legs: float  # and the ones that begin with the trial, and so end no sweep
    partners: list[tuple[int, float]]  # each group, and the reach between the two


class Plan(NamedTuple):
    grids: list[Grid]
    wanderers: Sequence[int] = ()  # the groups that are left to sweeps, which need flat grids
    seconds: float = math.nan  # the likely cost of an hour's legs and crossings


def plan_search(cage: Cage, counts: Sequence[float], hours: float = math.inf) -> Plan:
    """The cheapest for these numbers of animals, in the engine's order of groups.

    If all the `hours` to be played would pass sooner than grids could be sized, none are tried.
    """
    extent, crowds = cage.arena.extent, _crowds(cage, counts)
    flat = [(1,) * len(extent)] * len(crowds)
    costs = [_cost(g, flat, crowds, extent, 0.0) for g in range(len(crowds))]
    plans = [Plan(flat, (), 1e-9 * sum(costs))]
    if wanderers := _possible_wanderers(crowds):
        plans.append(Plan(flat, wanderers, 1e-9 * _swept_cost(wanderers, crowds, extent, costs)))
    events = sum(crowd.size * crowd.legs for crowd in crowds)
    brief = min(plan.seconds for plan in plans) * hours < _SIZING_SECONDS
    if not brief and sum(costs) > events * (_EVENT + _GRID_EVENT + _LINK):
        plans.append(_gridded(crowds, extent))
    return min(plans, key=lambda plan: plan.seconds)


def _possible_wanderers(crowds: Sequence[_Crowd]) -> list[int]:
    """The busiest groups among which no two animals react to each other."""
    chosen: dict[int, None] = {}
    for g in sorted(range(len(crowds)), key=lambda g: -crowds[g].size * crowds[g].plain_legs):
        linked = any(h == g or h in chosen for h, _ in crowds[g].partners)
        if crowds[g].plain_legs and not linked:
            chosen[g] = None
    return list(chosen)


def _gridded(crowds: Sequence[_Crowd], extent: Sequence[float]) -> Plan:
    ladders = [_ladder(extent, crowd.size) for crowd in crowds]
    grids = [ladder[len(ladder) * 2 // 3] for ladder in ladders]
    links = sum(len(crowd.partners) for crowd in crowds)
    paces = [_pace(g, grids, crowds, extent, 1.0) for g in range(len(crowds))]
    for g in list(range(len(crowds))) * (2 if links < 1000 else 0):
        costs = {}
        for grid in ladders[g]:
            grids[g] = grid
            costs[grid] = _cost(g, grids, crowds, extent, 1.0) + sum(
                paces[h][0] * _look(paces[h][1], reach, crowds[g], grid, extent, 1.0)
                for h, reach in crowds[g].partners
                if h != g
            )
        grids[g] = min(costs, key=costs.__getitem__)
        paces[g] = _pace(g, grids, crowds, extent, 1.0)
    cost = sum(_cost(g, grids, crowds, extent, 1.0) for g in range(len(crowds)))
    return Plan(grids, (), 1e-9 * cost)


def _crowds(cage: Cage, counts: Sequence[float]) -> list[_Crowd]:
    names = {name: g for g, name in enumerate(group_names(cage))}
    partners: dict[str, list[tuple[int, float]]] = {name: [] for name in names}
    for one, other in link_pairs(cage):
        partners[one].append(
            (names[other], max(_reach(cage, one, other), _reach(cage, other, one)))
        )
    crowds = []
    for name, count in zip(names, counts, strict=True):
        group = cage.warmed(name)
        speed = group.speed.mean(group.mass) / max(count, 1) ** (group.crowding_exponent or 0)
        if group.shoal:
            partners[name].append((names[name], group.shoal.radius.mean(group.mass)))
        walls = 0.6 * speed * sum(1 / side for side in cage.arena.extent)
        turns = 1 / group.run_time.mean(group.mass) if speed and group.run_time else 0.0
        lives = group.mortality.mean(group.mass) if group.mortality else 0.0
        lives += group.logistic.rate if group.logistic else 0.0
        first = 2 / cage.duration
        legs = walls + turns + lives + first
        plain = walls + turns if only_turns(cage, name) else 0.0
        crowds.append(_Crowd(count, speed, legs, plain, first, partners[name]))
    return crowds


def _reach(cage: Cage, one: str, other: str) -> float:
    rules = (cage.interference.get(one, {}).get(other), cage.avoidance.get(one, {}).get(other))
    radii = [rule.radius for rule in rules if rule]
    if feeding := cage.feeding.get(one, {}).get(other):
        hunter, prey = cage.groups[one], cage.groups[other]
        factor = feeding.detectability.extremes(prey.mass)[1] if feeding.detectability else 1.0
        radii.append(factor * hunter.radius.extremes(hunter.mass)[1])
    return max(radii, default=0.0)


def _ladder(extent: Sequence[float], count: float) -> list[Grid]:
    """Ever finer grids of roughly square cells."""
    ladder, size = [(1,) * len(extent)], max(extent)
    while True:
        size /= 1.4
        grid = tuple(max(1, round(side / size)) for side in extent)
        if math.prod(grid) > _CELLS_PER_ANIMAL * count + _SPARE_CELLS:
            return ladder
        ladder.append(grid)


def _miss(crowd: _Crowd) -> float:
    """The mean wait for one of a group's animals, which lengthens as they outgrow the caches."""
    return _MISS * crowd.size / (crowd.size + 16 * IN_CACHE)


def _cost(
    g: int, grids: Sequence[Grid], crowds: Sequence[_Crowd], extent: Sequence[float], gridded: float
) -> float:
    """Nanoseconds an hour for the events of group `g`, each with its look at its partners."""
    events, path = _pace(g, grids, crowds, extent, gridded)
    looks = (_look(path, r, crowds[h], grids[h], extent, gridded) for h, r in crowds[g].partners)
    return events * (_EVENT + gridded * (_GRID_EVENT + 2 * _miss(crowds[g])) + sum(looks))


def _pace(
    g: int, grids: Sequence[Grid], crowds: Sequence[_Crowd], extent: Sequence[float], gridded: float
) -> tuple[float, float]:
    """The group's events an hour, and an animal's path along one axis between two of them."""
    crowd = crowds[g]
    crossings = 0.6 * crowd.speed * sum((n - 1) / x for n, x in zip(grids[g], extent, strict=True))
    events = crowd.legs + crossings
    # After a meeting it looks again along all that is left of its path.
    met = sum(_meetings(crowd.speed, reach, extent) * crowds[h].size for h, reach in crowd.partners)
    return crowd.size * (events + gridded * met), 0.6 * crowd.speed / events


def _look(
    path: float, reach: float, others: _Crowd, grid: Grid, extent: Sequence[float], gridded: float
) -> float:
    """Nanoseconds for one look at another group."""
    spans = zip(grid, extent, strict=True)
    cells = math.prod(min(n, 1 + (path + 2 * reach) * n / side) for n, side in spans)
    seen, miss = others.size * cells / math.prod(grid), _miss(others)
    return (_PAIR + miss) * seen + gridded * (_LINK + (_CELL + miss / 4) * cells)


def _swept_cost(
    wanderers: Sequence[int],
    crowds: Sequence[_Crowd],
    extent: Sequence[float],
    flat_costs: Sequence[float],
) -> float:
    """Nanoseconds an hour for all events. Each that the loop still plays ends a sweep."""
    legs = sum(crowds[g].size * crowds[g].plain_legs for g in wanderers)
    events = sum(crowd.size * (crowd.legs - crowd.first_legs) for crowd in crowds)
    sweeps = events - legs + 2 * legs / SWEEP_CAPACITY
    for g in wanderers:
        for h, reach in crowds[g].partners:
            speed = max(crowds[g].speed, crowds[h].speed)
            sweeps += _meetings(speed, reach, extent) * crowds[g].size * crowds[h].size
    partners = sum(crowds[h].size for h in {h for g in wanderers for h, _ in crowds[g].partners})
    places = sum(crowd.size for crowd in crowds)
    # One animal's legs must be played one after another, however few lanes that fills.
    rounds = max(crowds[g].plain_legs for g in wanderers)
    saved = sum(flat_costs[g] * crowds[g].plain_legs / crowds[g].legs for g in wanderers)
    return (
        (sum(flat_costs) - saved)
        + legs * (_SWEPT_LEG + _SWEPT_PAIR * partners)
        + sweeps * (_SWEEP + _SWEEP_PLACE * places + _SWEEP_PARTNER * partners)
        + rounds * (_ROUND + _ROUND_PARTNER * partners)
    )


def _meetings(speed: float, reach: float, extent: Sequence[float]) -> float:
    """An hour, of one pair."""
    return speed * (2 * reach if len(extent) == 2 else math.pi * reach**2) / math.prod(extent)
