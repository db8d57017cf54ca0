"""Cages for tests, in metres, hours and grams."""

import numpy as np
from hypothesis import strategies as st
from pydantic import ValidationError

from abm import Cage
from abm._driver.engine import Engine, simulate
from abm._driver.planning import Plan, _crowds, _possible_wanderers
from abm._kernels.codes import OUTCOMES

LINK = ("predator", "prey")


def cage(predator=None, prey=None, feeding=None, arena=None, duration=1.0, **more):
    return Cage(
        duration=duration,
        arena=arena or {"size": [1, 1], "walls": "wrap"},
        groups={
            "predator": {"count": 1, "detection_radius": 0.01, **(predator or {})},
            "prey": {"count": 10, **(prey or {})},
        },
        feeding={"predator": {"prey": {"handling": 0.0, **(feeding or {})}}},
        **more,
    )


def trials(cage, n, seed=1):
    return simulate(cage, seed, range(1, n + 1))


def counted(outcome, name):
    replicates = outcome.events["replicate"][outcome.events["outcome"] == OUTCOMES.index(name)]
    return np.bincount(replicates - 1, minlength=len(outcome.ended_at))


def plan(design, cells=1, swept=False):
    """With `swept`, as many groups wander as can, whatever that costs."""
    grids = [(cells,) * design.arena.dimensions] * len(design.groups)
    crowds = _crowds(design, [group.count for _, group in sorted(design.groups.items())])
    return Plan(grids, _possible_wanderers(crowds) if swept else ())


def history(design, seed, search, times=None):
    """Every event's time, place and animals, to the last bit, in two trials."""
    events = Engine(design, seed, plan=search).run(times or [design.duration], 2).events
    return [events[name].tobytes() for name in events.dtype.names]


SEARCHES = {
    "flat": lambda design, *_: plan(design),
    "gridded": lambda design, *_: plan(design, cells=7),
    "swept": lambda design, *_: plan(design, swept=True),
}

ARENAS = [
    {"size": [1, 0.7]},
    {"size": [1, 0.7], "walls": "wrap"},
    {"size": [1, 0.7, 0.8]},
    {"size": [1, 0.7, 0.8], "walls": "wrap"},
    {"diameter": 1},
    {"diameter": 1, "depth": 0.7},
]


@st.composite
def any_cage(draw, most=12):
    """Small cages, rich in edge cases: zero counts, speeds, radii and times, and shared radii."""
    names = ["a", "b", "c"][: draw(st.integers(1, 3))]
    radii = st.sampled_from([0.0, 0.02, 0.1, 0.3])
    times = st.sampled_from([0.0, 0.05, 0.5])
    groups = {
        name: {
            "count": draw(st.integers(0, most)),
            "mass": {"mean": 1.0, "sd": draw(st.sampled_from([0.0, 0.1]))},
            "speed": {"value": draw(st.sampled_from([0.0, 0.3, 3.0])), "at": 1.0, "exponent": 0.3},
            "speed_distribution": draw(st.sampled_from(["fixed", "maxwell"])),
            "run_time": draw(st.sampled_from([None, 0.05, 1.0])),
            "detection_radius": {
                "value": draw(radii),
                "at": 1.0,
                "exponent": draw(st.sampled_from([0.0, 0.3])),
            },
            "replace": draw(st.booleans()),
        }
        for name in names
    }
    feeding, interference = {}, {}
    for one in names:
        for other in names:
            if draw(st.booleans()):
                handling = draw(times)
                if groups[other]["replace"] and groups[one]["detection_radius"]["value"] > 0.02:
                    handling += 0.01  # or the cage may rightly be refused as endless
                rule = {"handling": handling, "capture": draw(st.sampled_from([0.0, 0.3, 1.0]))}
                if one == other and groups[one]["replace"]:
                    rule["capture"] *= 0.1  # each newcomer eats in turn, a chain that must die out
                feeding.setdefault(one, {})[other] = rule
            if one <= other and draw(st.booleans()):
                rule = {"radius": draw(radii), "time_lost": draw(times)}
                interference.setdefault(one, {})[other] = rule
    arena = draw(st.sampled_from(ARENAS))
    return Cage(
        duration=2.0, arena=arena, groups=groups, feeding=feeding, interference=interference
    )


GROUP_OPTIONS = [
    {"ambush_time": 0.2, "run_time": 0.1},
    {"rest": {"active_time": 0.3, "rest_time": 0.1}},
    {"clumps": {"count": 2, "spread": 0.2}},
    {"near_walls": {"width": 0.1, "preference": 3}},
    {"refuge": {"places": 2}},
    {"refuge": {"places": 1, "stay_time": 0.2}, "speed": 1.0, "run_time": 0.1},
    {"gut": {"capacity": 1.5, "emptying_time": 0.3}},
    {"crowding_exponent": 0.5},
    {"mortality": {"value": 0.3, "at": 1.0, "exponent": -0.25}},
    {"logistic": {"rate": 2.0, "capacity": 8}, "dispersal": 0.1},
    {"growth": {"efficiency": 0.02, "metabolism": {"value": 0.4, "at": 1.0, "exponent": 0.75}}},
]
LINK_OPTIONS = [
    {"search_image": 0.2},
    {"best_mass_ratio": 0.9, "max_mass_ratio": 1.1},
    {"detectability": {"at": 1.6, "exponent": 0.2}},
    {"failed_attack_time": 0.05, "handling_distribution": "exponential"},
    {"offspring_per_kill": 0.3},
]
DATES = [
    {"at": 0.5, "every": 0.7, "spawn": 1.5, "die_after": 0.5},
    {"at": 0.0, "every": 1.0, "stock": 40},
    {"at": 1.0, "harvest": 0.5},
    {"at": 0.3, "every": 0.5, "harvest_count": 2, "min_mass": 1.0},
    {"at": 0.2, "growth_rate": 0.2, "lasts": 0.5},
]


@st.composite
def any_living_cage(draw):
    """As `any_cage`, with some of every optional mechanism."""
    plain = draw(any_cage()).model_dump(exclude_defaults=True)
    names = list(plain["groups"])

    def some(options):
        chosen = draw(st.lists(st.sampled_from(options), max_size=3))
        return {key: value for option in chosen for key, value in option.items()}

    def table(one, other, section):
        return plain.setdefault(section, {}).setdefault(one, {}).setdefault(other, {})

    for k, (name, group) in enumerate(plain["groups"].items()):
        for trait in ("speed", "detection_radius"):
            group[trait].setdefault("exponent", 0.0)
        group |= some(GROUP_OPTIONS)
        if "clumps" in group or "walls" in plain["arena"]:
            group.pop("near_walls", None)
        if k + 1 < len(names) and draw(st.booleans()):
            when = draw(st.sampled_from([{"rate": 1}, {"per_kill": 0.5}, {"mass": 1.05}]))
            group["matures"] = {"into": names[k + 1], **when}
        if group.get("replace"):  # among many, each newcomer would eat another without end
            plain.get("feeding", {}).get(name, {}).pop(name, None)
        for link in plain.get("feeding", {}).get(name, {}).values():
            link |= some(LINK_OPTIONS)
        if draw(st.booleans()):
            radius, threat = draw(st.sampled_from([0.02, 0.1])), draw(st.sampled_from(names))
            table(name, threat, "avoidance").update(radius=radius, hide_time=0.1, probability=0.7)
        if draw(st.booleans()):
            plain.setdefault("calendar", {})[name] = {"group": name, **draw(st.sampled_from(DATES))}
    return Cage(**plain, log_events=True, max_animals=100)


HABITS = [
    {"detection_angle": 60},
    {"detection_angle": 180},
    {"detection_angle": 300},
    {"keeps_to": {"walls": 0.3}},
    {"keeps_to": {"walls": {"value": 0.2, "at": 1.0, "exponent": 0.5}, "floor": 0.5}},
    {"keeps_to": {"floor": 5.0, "surface": 0.1}},
    {"by_night": {"activity": 0.5, "speed": 0.5, "detection": 1.1}},
    {"by_day": {"speed": 0.0, "detection": 0.0}},
    {"run_time": {"value": 0.2, "cage_cv": 0.5}},
    {"turn_cosine": 0.7, "run_time": 0.1},
    {"after_kill": {"time": 0.2, "speed": 0.3, "run_time": 0.03, "turn_cosine": -0.4}},
    {"shoal": {"radius": 0.25, "join": 0.4, "follow": 0.5}, "run_time": 0.1},
]
CHASES = [
    None,
    {"speed": 4.0, "reach": 0.01},
    {"speed": 1.0, "reach": 0.0, "give_up": 0.2},
    {"speed": {"value": 3.0, "at": 1.0, "exponent": 0.3}, "reach": 0.1, "give_up": 0.05},
]
FLIGHTS = [{"speed": 3.0, "time": 0.1}, {"speed": 0.5, "time": 1.0}]
HABITATS = [
    {"obstacles": {"stems": {"count": 6, "diameter": 0.1}}},
    {"obstacles": {"stones": {"count": 1, "diameter": 0.5, "shape": "stone", "groups": ["a"]}}},
    {"patches": {"weed": {"count": 2, "diameter": 0.25, "speed": 0.3, "visibility": 0.5}}},
    {"patches": {"sand": {"at": [[0.5, 0.35]], "diameter": 0.6, "speed": 2.0, "safety": 0.5}}},
]
TASTES = [
    {"outcome": "parasitise"},
    {"outcome": "parasitise", "discrimination": 0.5, "rejection_time": 0.02},
    {"capture": 0.03, "capture_cv": 0.5, "capture_cage_cv": 0.5},
    {"confusion": {"radius": 0.2, "strength": 1.0}},
]
MANNERS = [{}, {"stops_handling": True}, {"steal": 0.7}, {"larger_time_lost": 0.0}]


@st.composite
def any_behaving_cage(draw):
    """As `any_cage` or `any_living_cage`, with as many behaviours as may be combined."""
    design = draw(any_cage() | any_living_cage())
    design = changed(design, (), log_events=True, daylight={"day": 0.5, "night": 0.25})
    for name in list(design.groups):
        for habit in draw(st.lists(st.sampled_from(HABITS), max_size=4)):
            design = changed(design, ("groups", name), **habit)
    for eater, eaten, _ in list(design.feeding_links()):
        choice = {"better": draw(st.sampled_from(list(design.groups))), "memory": 0.2}
        tastes = [*TASTES, {"diet_choice": choice | {"encounters": 2}}]
        for taste in draw(st.lists(st.sampled_from(tastes), max_size=2)):
            design = changed(design, ("feeding", eater, eaten), **taste)
        design = changed(design, ("feeding", eater, eaten), chase=draw(st.sampled_from(CHASES)))
        if draw(st.booleans()):
            flight = {"radius": 0.08, "flee": draw(st.sampled_from(FLIGHTS))}
            known = design.model_dump(exclude_unset=True).get("avoidance", {})
            known.setdefault(eaten, {})[eater] = flight
            design = changed(design, (), avoidance=known)
    for habitat in draw(st.lists(st.sampled_from(HABITATS), max_size=3)):
        design = changed(design, (), **habitat)
    for one, other, _ in list(design.interference_links()):
        for manner in draw(st.lists(st.sampled_from(MANNERS), max_size=3)):
            design = changed(design, ("interference", one, other), kind="interruption", **manner)
    return design


def changed(design, place, **keys):
    """With these keys in the table at `place`, or as it was if they are refused there."""
    table = plain = design.model_dump(exclude_unset=True)
    for name in place:
        table = table[name]
    table |= keys
    try:
        return Cage(**plain)
    except ValidationError:
        return design
