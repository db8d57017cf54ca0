"""Turn a cage's description into the arrays that the kernels work on."""

import math
from typing import Any

import numpy as np

from .._kernels import codes, layout
from .._kernels.layout import State
from .._kernels.machine.arrays import columns, dtype_of, records
from .._rules import address
from .._spec.cage import Cage
from .._spec.life import Date
from .._spec.links import Feeding
from .._spec.traits import Trait


def group_names(cage: Cage) -> list[str]:
    """The engine's order of groups. It is sorted, so the order in a file changes no result."""
    return sorted(cage.groups)


def link_pairs(cage: Cage) -> list[tuple[str, str]]:
    """The engine's order of links: both directions of every pair of groups that interact."""
    links = [*cage.feeding_links(), *cage.interference_links(), *cage.avoidance_links()]
    return sorted({pair for one, other, _ in links for pair in [(one, other), (other, one)]})


def only_turns(cage: Cage, name: str) -> bool:
    """Whether a group's members, left alone, do no more than turn and meet the walls."""
    return not (_habits(cage, name)["has_habits"] or cage.groups[name].near_walls)


def build(cage: Cage, seed: int, first_replicate: int, log_limit: int) -> State:
    """It is still to be arranged by a plan."""
    places = 1 + sum(group.count for group in cage.groups.values())
    leaves = 1 << (places - 1).bit_length()
    names = {name: g for g, name in enumerate(group_names(cage))}
    pairs = {pair: k for k, pair in enumerate(link_pairs(cage))}
    groups, links = _groups(cage, names, pairs), _links(cage, names, pairs)
    worlds = _world(cage, seed, first_replicate)
    worlds[0].images_each = images = links.image.max(initial=-1) + 1
    worlds[0].log_limit = log_limit if cage.log_events else 0
    situation = records(layout.Situation, 1)
    situation.temperature = math.nan if cage.temperature is None else cage.temperature
    return State(
        world=worlds,
        groups=groups,
        links=links,
        animals=records(layout.Animal, places),
        due=np.zeros(2 * leaves, np.int64),
        whose=np.zeros(2 * leaves, np.int32),
        cells=np.zeros(0, np.int32),
        heads=np.zeros(16, np.int32),
        wanders_until=np.zeros(0),
        legs=spare_legs(),
        partners=records(layout.Partner, 0),
        unplanned=np.zeros(places, np.int32),
        vacant=np.zeros(places, np.int32),
        contacts=records(layout.Contact, 64),
        images=np.zeros(places * images),
        clumps=records(layout.Point, groups.clumps.sum()),
        calendar=_calendar(cage, names),
        tallies=records(layout.Tally, len(links)),
        ledgers=records(layout.Ledger, len(groups)),
        budgets=records(layout.Budget, len(groups) * codes.STATE_COUNT),
        log=records(layout.Entry, 16_384 if cage.log_events else 1),
        situation=situation,
        edit=records(layout.Edit, 1),
    )


def spare_legs() -> Any:
    """Working space for sweeps, which holds nothing between them."""
    return columns(layout.Leg, layout.SWEEP_ROOM + 2 * layout.LANES)


def _table(kind: type, rows: list[dict[str, Any]]) -> Any:
    """Records from dicts. A field that a dict leaves out is zero."""
    dtype = dtype_of(kind)
    fields = dtype.names or ()
    assert all(row.keys() <= set(fields) for row in rows)
    values = [tuple(row.get(field, 0) for field in fields) for row in rows]
    return np.array(values, dtype).view(np.recarray)


def _power(name: str, trait: Trait | None, absent: float = 0.0) -> dict[str, float]:
    if trait is None:
        return {name: absent}
    return {name: trait.coefficient, f"{name}_exponent": trait.exponent}


def _either(value: float | None, absent: float) -> float:
    return absent if value is None else value


def _world(cage: Cage, seed: int, first_replicate: int) -> Any:
    arena, stream = cage.arena, np.frombuffer(cage._stream(seed), "<u8")
    world = {
        "duration": cage.duration,
        **dict(zip(("width", "length", "depth"), arena.extent, strict=False)),
        "flat": arena.dimensions == 2,
        "curved": arena.diameter is not None,
        "wrap": arena.walls == "wrap",
        "stream_high": stream[0],
        "stream_low": stream[1],
        "first_replicate": first_replicate,
        "max_animals": cage.animal_limit,
    }
    return _table(layout.World, [world])


def _groups(cage: Cage, names: dict[str, int], pairs: dict[tuple[str, str], int]) -> Any:
    groups = _table(
        layout.Group, [_traits(cage, n) | _habits(cage, n) | _life(cage, n, names) for n in names]
    )
    owners = [names[one] for one, _ in pairs]
    groups.first_link = np.searchsorted(owners, range(len(names)), "left")
    groups.end_link = np.searchsorted(owners, range(len(names)), "right")
    groups.first_clump = np.cumsum(groups.clumps) - groups.clumps
    return groups


def _traits(cage: Cage, name: str) -> dict[str, Any]:
    group = cage.warmed(name)
    return {
        "count": group.count,
        "replace": group.replace,
        "mass": group.mass.mean if group.mass else math.nan,
        "mass_sigma": group.mass.sigma if group.mass else 0.0,
        **_power("speed", group.speed),
        "speed_sigma": group.speed.sigma,
        **_power("run_time", group.run_time, math.inf),
        **_power("radius", group.radius),
        "radius_sigma": group.radius.sigma,
        "varies_in_handling": any(r.handling.cv for r in cage.feeding.get(name, {}).values()),
    }


def _habits(cage: Cage, name: str) -> dict[str, Any]:
    group = cage.groups[name]
    row: dict[str, Any] = {
        "maxwell": group.speed_distribution == "maxwell",
        "crowding_exponent": group.crowding_exponent or 0.0,
        "ambush_time": group.ambush_time or 0.0,
    }
    if rule := group.speed_rule:
        row |= {"speed_rule": address(rule.name, "speed"), "speed_setting": rule.setting}
    if rest := group.rest:
        row |= {"active_time": rest.active_time, "rest_time": rest.rest_time}
    if refuge := group.refuge:
        row |= {"refuge_places": refuge.places, "refuge_time": refuge.stay_time or math.inf}
    row["has_habits"] = any(row.values())  # each of the above acts at every turn
    if gut := group.gut:
        row |= {**_power("gut", gut.capacity), "emptying_time": gut.emptying_time}
    if edge := group.near_walls:
        row |= {"edge_width": edge.width, "edge_preference": edge.preference}
    if clumps := group.clumps:
        row |= {"clumps": clumps.count, "clump_spread": clumps.spread}
    return row


def _life(cage: Cage, name: str, names: dict[str, int]) -> dict[str, Any]:
    group = cage.groups[name]
    row: dict[str, Any] = {
        **_power("mortality", group.mortality),
        "logistic_rate": group.logistic.rate if group.logistic else 0.0,
        "capacity": group.logistic.capacity if group.logistic else math.inf,
        "offspring": names[group.offspring or name],
        "dispersal": _either(group.dispersal, -1.0),
        "maturation_food": math.inf,
        "maturation_mass": math.inf,
    }
    if matures := group.matures:
        row |= {
            "matures_into": names[matures.into],
            "keeps_mass": bool(matures.mass) or cage.grows(name),
            "maturation_rate": matures.rate or 0.0,
            "maturation_per_kill": matures.per_kill or 0.0,
            "maturation_food": matures.food or math.inf,
            "maturation_mass": matures.mass or math.inf,
        }
    if growth := group.growth:
        row |= {"efficiency": growth.efficiency, "starves_at": growth.starves_at}
        row |= _power("metabolism", growth.metabolism)
    return row


def _links(cage: Cage, names: dict[str, int], pairs: dict[tuple[str, str], int]) -> Any:
    rows: dict[tuple[str, str], dict[str, Any]] = {
        (one, other): {"other": names[other], "reverse": pairs[other, one], "image": -1}
        for one, other in pairs
    }
    images = dict.fromkeys(names, 0)
    for eater, eaten, feeding in cage.feeding_links():
        rows[eater, eaten] |= _feeding(feeding, cage.handling_factor(eater))
        rows[eaten, eater]["always_matters"] = True
        if feeding.search_image is not None:
            rows[eater, eaten]["image"], images[eater] = images[eater], images[eater] + 1
    for one, other, contest in cage.interference_links():
        for row in rows[one, other], rows[other, one]:
            row |= {"contest_radius": contest.radius, "contest_time": contest.time_lost}
            row["larger_contest_time"] = _either(contest.larger_time_lost, contest.time_lost)
    for one, threat, rule in cage.avoidance_links():
        rows[one, threat] |= {"sense_radius": rule.radius, "hide_time": rule.hide_time}
        rows[one, threat]["sense_probability"] = rule.probability
        for row in rows[one, threat], rows[threat, one]:
            row |= {"always_matters": True, "always_acts": True}
    return _table(layout.Link, list(rows.values()))


def _feeding(rule: Feeding, slowness: float) -> dict[str, Any]:
    handling = rule.handling
    row = {
        "eats": True,
        "always_acts": True,
        **_power("detectability", rule.detectability, 1.0),
        "capture": rule.capture,
        **_power("best_mass", rule.best_mass),
        "hump_sharpness": rule.sharpness,
        **_power("max_mass", rule.max_mass, math.inf),
        "search_image": _either(rule.search_image, -1.0),
        "failed_attack_time": rule.failed_attack_time or 0.0,
        "handling": slowness * handling.coefficient * handling.of_prey.coefficient,
        "handling_exponent": handling.exponent,
        "handling_prey_exponent": handling.prey_exponent,
        "handling_per_mass_ratio": slowness * (rule.handling_per_mass_ratio or 0.0),
        "handling_sigma": handling.sigma,
        "handling_shape": rule.shape,
        "offspring_per_kill": rule.offspring_per_kill or 0.0,
    }
    for slot, own in (("capture", rule.capture_rule), ("handling", rule.handling_rule)):
        if own:
            row |= {f"{slot}_rule": address(own.name, slot), f"{slot}_setting": own.setting}
    return row


def _calendar(cage: Cage, names: dict[str, int]) -> Any:
    rows = [
        {
            "first_at": date.at + delay,
            "every": date.every or math.inf,
            "group": names[date.group],
            "action": action,
            "amount": amount,
            "die_after": date.die_after or 0.0,
            "min_mass": date.min_mass or 0.0,
        }
        for _, date in sorted(cage.calendar.items())
        for action, amount, delay in _actions(date)
        if amount is not None
    ]
    return _table(layout.Date, rows)


def _actions(date: Date) -> list[tuple[int, float | None, float]]:
    """Each action's code, its amount if the date has one, and how long after the date it comes."""
    return [
        (codes.SPAWN, date.spawn, 0.0),
        (codes.STOCK, date.stock, 0.0),
        (codes.HARVEST_SHARE, date.harvest, 0.0),
        (codes.HARVEST_COUNT, date.harvest_count, 0.0),
        (codes.SEASON_BEGINS, date.growth_rate, 0.0),
        (codes.SEASON_ENDS, date.growth_rate, date.lasts or 0.0),
    ]
