"""Turn a cage's description into the records that the kernels read.

Most fields name their own key, with `structs.source`. Only those that follow from several keys are
worked out here.

A study builds a new cage for every few trials, so this is written for speed: it looks only at the
keys that an entry has, and works in lists until the records are made.
"""

import bisect
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._kernels import codes, structs
from .._kernels.arrays import dtype_of
from .._rules import find
from .._spec.cage import Cage
from .._spec.habitat import Circles, Obstacles, Patches

Row = dict[str, Any]
# By attribute: the fields that take its value, each with `Source.equals`; and the keys inside it.
Tree = dict[str, tuple[list[tuple[str, str | None]], "Tree"]]

_NOTES = ("image_note", "capture_note", "diet_note", "egg_note")


def group_names(cage: Cage) -> list[str]:
    """The engine's order of groups. It is sorted, so the order in a file changes no result."""
    return sorted(cage.groups)


def link_pairs(cage: Cage) -> list[tuple[str, str]]:
    """The engine's order of links: both directions of every pair of groups that interact."""
    links = [*cage.feeding_links(), *cage.interference_links(), *cage.avoidance_links()]
    return sorted({pair for one, other, _ in links for pair in [(one, other), (other, one)]})


def only_turns(cage: Cage, name: str) -> bool:
    """Whether a group's members, left alone, do no more than turn and meet the walls."""
    return not (_decides_at_turns(cage, name) or cage.groups[name].near_walls)


def world_record(cage: Cage, seed: int, first_replicate: int, log_limit: int) -> Any:
    arena, stream = cage.arena, np.frombuffer(cage._stream(seed), "<u8")
    world = {
        "duration": cage.duration,
        **dict(zip(("width", "length", "depth"), arena.extent, strict=False)),
        "planar": arena.dimensions == 2,
        "curved": arena.diameter is not None,
        "remembers": _remembers(cage),
        "starts_at_night": bool(cage.daylight and cage.daylight.starts_at_night),
        "wrap": arena.walls == "wrap",
        "stream_high": stream[0],
        "stream_low": stream[1],
        "first_replicate": first_replicate,
        "max_animals": cage.animal_limit,
        "log_limit": log_limit if cage.log_events else 0,
    }
    return _table(structs.World, [world], cage)


def _remembers(cage: Cage) -> bool:
    """Whether any behaviour in the cage needs its animals to have a `structs.Memory`."""
    return (
        any(g.cone > -1 or g.keeps_to or g.by_day or g.by_night for g in cage.groups.values())
        or any(_steers(cage, name) for name in cage.groups)
        or any(
            r.outcome or r.diet_choice or r.chase or r.confusion for *_, r in cage.feeding_links()
        )
        or any(rule.flee for _, _, rule in cage.avoidance_links())
        or any(rule.kind for _, _, rule in cage.interference_links())
    )


def _steers(cage: Cage, name: str) -> bool:
    group = cage.groups[name]
    return bool(group.turn_cosine or group.after_kill or group.shoal or _heeds(cage, name))


def _habitat(cage: Cage) -> list[Circles]:
    """The engine's order of the kinds of feature."""
    return [table[name] for table in (cage.obstacles, cage.patches) for name in sorted(table)]


def _heeds(cage: Cage, name: str) -> int:
    return sum(1 << k for k, circles in enumerate(_habitat(cage)) if circles.acts_on(name))


def feature_records(cage: Cage) -> Any:
    """The largest of those that are scattered come first, while there is most room."""
    rows: list[Row] = []
    for kind, circles in enumerate(_habitat(cage)):
        row: Row = {"kind": kind, "radius": circles.diameter / 2, "room": circles.room(cage.arena)}
        if isinstance(circles, Patches):
            row |= circles.model_dump(include={"speed", "visibility", "safety"})
        elif isinstance(circles, Obstacles):
            row |= {"solid": True, "domed": circles.shape == "stone"}
        rows += [row | {"x": x, "y": y, "fixed": True} for x, y in circles.at or ()]
        rows += [row] * (circles.count or 0)
    rows.sort(key=lambda row: ("fixed" not in row, -row["radius"]))
    return _table(structs.Feature, rows, cage)


def group_records(cage: Cage) -> Any:
    owners, rows, clumps = [one for one, _ in link_pairs(cage)], [], 0
    for name in group_names(cage):
        group, diet = cage.warmed(name), cage.feeding.get(name, {}).values()
        derived: dict[str, Any] = {
            "hunts": bool(diet),
            "varies_in_handling": any(feeding.handling.cv for feeding in diet),
            "decides_at_turns": _decides_at_turns(cage, name),
            "clings": bool(group.keeps_to),
            "steers": _steers(cage, name),
            "heeds": _heeds(cage, name),
            "has_patches": any(patches.acts_on(name) for patches in cage.patches.values()),
            "keeps_hours": bool(group.by_day or group.by_night),
            "sleeps": any(h and h.activity < 1 for h in (group.by_day, group.by_night)),
            "offspring": group.offspring or name,
            "keeps_mass": bool(group.matures and group.matures.mass) or cage.grows(name),
            "first_link": bisect.bisect_left(owners, name),
            "end_link": bisect.bisect_right(owners, name),
            "first_clump": clumps,
        }
        rows.append(_read(structs.Group, "groups", group) | derived)
        clumps += rows[-1]["clumps"]
    return _table(structs.Group, rows, cage)


def link_records(cage: Cage) -> tuple[Any, int]:
    """The links, and how many notes each animal needs room for."""
    pairs = {pair: k for k, pair in enumerate(link_pairs(cage))}
    rows: dict[tuple[str, str], Row] = {
        (one, other): {"other": other, "reverse": pairs[other, one], **dict.fromkeys(_NOTES, -1)}
        for one, other in pairs
    }
    notes = dict.fromkeys(cage.groups, 0)
    for eater, eaten, feeding in cage.feeding_links():
        slowness, handling = cage.handling_factor(eater), feeding.handling
        rows[eater, eaten] |= _read(structs.Link, "feeding", feeding) | {
            "eats": True,
            "handling": slowness * handling.coefficient * handling.of_prey.coefficient,
            "handling_per_mass_ratio": slowness * (feeding.handling_per_mass_ratio or 0.0),
        }
        if feeding.chase:
            rows[eater, eaten]["chases"] = True
            if not feeding.chase.reach.value:  # the least distance that can be followed exactly
                least = 1e-7 * max(cage.arena.extent)
                rows[eater, eaten] |= {"strike_reach": least, "strike_reach_exponent": 0.0}
        choice = feeding.diet_choice
        for field, holder, room in (
            ("image_note", eater, feeding.search_image is not None),
            ("capture_note", eater, feeding.capture_concentration > 0),
            ("diet_note", eater, choice.encounters if choice else 0),
            ("egg_note", eaten, feeding.outcome is not None),
        ):
            if room:
                rows[eater, eaten][field], notes[holder] = notes[holder], notes[holder] + room
        if choice or feeding.discrimination:
            rows[eater, eaten]["chooses"] = True
        if choice:
            rows[eater, choice.better]["chooses"] = True
    for one, other, contest in cage.interference_links():
        larger = contest.time_lost if contest.larger_time_lost is None else contest.larger_time_lost
        for row in rows[one, other], rows[other, one]:
            row |= _read(structs.Link, "interference", contest) | {"larger_contest_time": larger}
    for one, threat, avoidance in cage.avoidance_links():
        rows[one, threat] |= _read(structs.Link, "avoidance", avoidance)
        rows[one, threat]["hides"] = avoidance.flee is None
    links = [_zeros(structs.Link) | row for row in rows.values()]
    _allow_meetings(links)
    return _table(structs.Link, links, cage), max(notes.values())


def variation_records(cage: Cage, groups: Any, links: Any) -> Any:
    """One for each field that comes from a trait with a `cage_cv`, and for capture."""
    rows: list[Row] = []

    def vary(table: Any, row: int, field: str, shape: float, **more: Any) -> None:
        place = {"of_link": table is links, "row": row, "offset": table.dtype.fields[field][1]}
        rows.append(
            place | {"usual": table[field][row], "concentration": shape, "power": 1.0} | more
        )

    for g, name in enumerate(group_names(cage)):
        group = cage.groups[name]
        for field, cv in _cage_cvs(structs.Group, "groups", group).items():
            if field == "radius" and group.detection_area:  # cv is the radius's, half the area's
                vary(groups, g, field, (2 * cv) ** -2, power=0.5)
            else:
                vary(groups, g, field, cv**-2)
    for k, (eater, eaten) in enumerate(link_pairs(cage)):
        if feeding := cage.feeding.get(eater, {}).get(eaten):
            for field, cv in _cage_cvs(structs.Link, "feeding", feeding).items():
                vary(links, k, field, cv**-2)
            if feeding.handling.cage_cv:
                vary(links, k, "handling", feeding.handling.cage_cv**-2)
                vary(links, k, "handling_per_mass_ratio", 0.0)
            if concentration := feeding.concentration(feeding.capture_cage_cv):
                vary(links, k, "capture", concentration, is_probability=True)
        if avoidance := cage.avoidance.get(eater, {}).get(eaten):
            for field, cv in _cage_cvs(structs.Link, "avoidance", avoidance).items():
                vary(links, k, field, cv**-2)
    return _table(structs.Variation, rows, cage)


def _cage_cvs(struct: type, section: str, entry: Any) -> dict[str, float]:
    return {field: cv for field, cv in _given(_cv_keys(struct, section), entry) if cv > 1e-9}


def _allow_meetings(links: list[Row]) -> None:
    """Note on each link which kinds of meeting it has, in which states, and within what reach."""
    dtype = dtype_of(structs.Link)
    for code, kind in enumerate(codes.MEETINGS):
        for link in (link for link in links if link[kind.switch]):
            link["kinds"] |= 1 << code
            link["ways"] |= 1 << 2 * code
            link["own_states"] |= kind.actors
            links[link["reverse"]]["own_states"] |= kind.targets
            if dtype[kind.switch] != np.bool_:
                link["fixed_reach"] = max(link["fixed_reach"], link[kind.switch])
    for link in links:
        link["other_states"] = links[link["reverse"]]["own_states"]


def date_records(cage: Cage) -> Any:
    rows: list[Row] = []
    if (light := cage.daylight) and any(g.by_day or g.by_night for g in cage.groups.values()):
        for change, first in (codes.DAWN, light.first_dawn), (codes.DUSK, light.first_dusk):
            rows.append({"first_at": first, "every": light.period, "action": change})
    for _, date in sorted(cage.calendar.items()):
        for action, amount, delay in [
            (codes.SPAWN, date.spawn, 0.0),
            (codes.STOCK, date.stock, 0.0),
            (codes.HARVEST_SHARE, date.harvest, 0.0),
            (codes.HARVEST_COUNT, date.harvest_count, 0.0),
            (codes.SEASON_BEGINS, date.growth_rate, 0.0),
            (codes.SEASON_ENDS, date.growth_rate, date.lasts or 0.0),
        ]:
            if amount is not None:
                derived = {"first_at": date.at + delay, "action": action, "amount": amount}
                rows.append(_read(structs.Date, "calendar", date) | derived)
    return _table(structs.Date, rows, cage)


def _decides_at_turns(cage: Cage, name: str) -> bool:
    if _heeds(cage, name):
        return True
    absent = _absent(structs.Group, "groups")
    return any(value != absent[field] for field, value in _given(_turn_keys(), cage.groups[name]))


def _read(struct: type, section: str, entry: Any) -> Row:
    """The fields of a record that come from one entry in a section of the cage."""
    row = _absent(struct, section).copy()
    row.update(_given(_all_keys(struct, section), entry))
    return row


def _given(tree: Tree, entry: Any) -> Iterator[tuple[str, Any]]:
    """Each field that the entry does not leave out, with its value."""
    for attribute, (fields, branches) in tree.items():
        if (value := getattr(entry, attribute)) is not None:
            for field, equals in fields:
                yield field, value if equals is None else value == equals
            if branches:
                yield from _given(branches, value)


def _keys(struct: type, section: str) -> dict[str, structs.Source]:
    keys = {field: key for field, key in vars(struct).items() if isinstance(key, structs.Source)}
    return {field: key for field, key in keys.items() if key.section == section}


def _tree(keys: dict[str, structs.Source]) -> Tree:
    tree: Tree = {}
    for field, key in keys.items():
        branches = tree
        for attribute in key.path:
            fields, branches = branches.setdefault(attribute, ([], {}))
        fields.append((field, key.equals))
    return tree


@functools.cache
def _all_keys(struct: type, section: str) -> Tree:
    return _tree(_keys(struct, section))


@functools.cache
def _turn_keys() -> Tree:
    return _tree({f: key for f, key in _keys(structs.Group, "groups").items() if key.at_turns})


@functools.cache
def _cv_keys(struct: type, section: str) -> Tree:
    return _tree(
        {
            field: key._replace(path=[*key.path[:-1], "cage_cv"])
            for field, key in _keys(struct, section).items()
            if key.path[-1] == "coefficient"
        }
    )


@functools.cache
def _absent(struct: type, section: str) -> Row:
    return {field: key.absent for field, key in _keys(struct, section).items()}


@functools.cache
def _zeros(struct: type) -> Row:
    return dict.fromkeys(dtype_of(struct).names or (), 0)


@functools.cache
def _named_fields(struct: type) -> list[str]:
    """Those that may hold a group or a rule. Both are whole numbers."""
    dtype = dtype_of(struct)
    return [name for name in dtype.names or () if dtype[name].kind == "i"]


def _table(struct: type, rows: list[Row], cage: Cage) -> Any:
    """Records from dicts, with names turned to numbers. A field that a dict leaves out is zero."""
    if not rows:
        return blank(struct, 0)
    zeros, values = _zeros(struct), []
    for given in rows:
        row = zeros | given
        assert len(row) == len(zeros), row.keys() - zeros.keys()
        for field in [field for field in _named_fields(struct) if isinstance(row[field], str)]:
            slot, name = field.removesuffix("_rule"), row[field]
            known = group_names(cage).index(name) if slot == field else find(name, slot).address
            row[field] = known
        values.append(tuple(row.values()))
    return np.array(values, dtype_of(struct)).view(np.recarray)


def blank(struct: type, shape: int | tuple[int, ...]) -> Any:
    """Zeroed records. It is quicker than `records`, as they need not start on a cache line."""
    return np.zeros(shape, dtype_of(struct)).view(np.recarray)
