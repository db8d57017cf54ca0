"""The design tables and the methods paragraph tell of every key that is in use."""
# One case to a line, however long.
# ruff: noqa: E501

import copy
import dataclasses
from typing import get_args

import pytest

import scenarios
from abm import Cage
from abm._spec.base import Spec
from abm._spec.groups import Group
from analysis._display.blocks import Table
from scenarios import Treatment
from scenarios._reports import design, phrases
from scenarios._responses.switches import switches


def scaled(value, **more):
    return {"value": value, "at": 2.0, "exponent": 0.5, "cage_cv": 0.1, **more}


RULE = {"name": "mine", "setting": 2.0}
EVERYTHING = {
    "duration": 10.0, "census_every": 1.0, "log_events": True, "max_animals": 900, "temperature": 12.0,
    "arena": {"diameter": 2.0, "depth": 1.0},
    "groups": {
        "a": {
            "species": "newt", "count": 2, "replace": True, "mass": {"mean": 2.0, "sd": 0.2},
            "speed": scaled(1.0, cv=0.2), "speed_distribution": "maxwell", "run_time": scaled(0.5),
            "detection_radius": scaled(0.01, cv=0.2), "ambush_time": 0.3,
            "rest": {"active_time": 1.0, "rest_time": 2.0},
            "near_walls": {"width": 0.1, "preference": 3.0},
            "refuge": {"places": 1, "stay_time": 1.0},
            "gut": {"capacity": scaled(1.0), "emptying_time": 3.0},
            "crowding_exponent": 2.0, "q10": {"at": 20.0, "speed": 2.0, "handling": 3.0},
            "speed_rule": RULE, "mortality": scaled(0.01), "offspring": "b", "dispersal": 0.1,
            "growth": {"efficiency": 0.2, "metabolism": scaled(0.001), "starves_at": 0.6},
        },
        "b": {
            "count": 9, "mass": 1.0, "detection_area": scaled(1e-4, cv=0.2),
            "clumps": {"count": 3, "spread": 0.1}, "logistic": {"rate": 0.1, "capacity": 50.0},
            "matures": {"into": "a", "rate": 0.1, "per_kill": 0.1, "food": 3.0, "mass": 4.0},
        },
    },
    "feeding": {
        "a": {"b": {
            "handling": scaled(0.2, cv=0.2, prey_at=1.0, prey_exponent=0.3), "capture": 0.5,
            "detectability": scaled(1.5), "best_prey_mass": scaled(1.0), "hump_sharpness": 2.0,
            "max_prey_mass": scaled(3.0), "handling_per_mass_ratio": 0.1,
            "handling_distribution": "gamma", "handling_shape": 3.0, "failed_attack_time": 0.1,
            "search_image": 0.5, "capture_rule": RULE, "handling_rule": RULE, "offspring_per_kill": 0.1,
        }},
        "b": {"b": {"handling": 0.1, "best_mass_ratio": 0.3, "max_mass_ratio": 0.6}},
    },
    "interference": {"a": {"a": {"radius": 0.02, "time_lost": 0.3, "larger_time_lost": 0.1}}},
    "avoidance": {"b": {"a": {"radius": 0.03, "hide_time": 0.4, "probability": 0.5}}},
    "calendar": {
        "spawning": {"at": 1.0, "every": 4.0, "group": "a", "spawn": 2.0, "die_after": 0.5, "min_mass": 1.0},
        "stocking": {"at": 1.0, "group": "b", "stock": 5},
        "netting": {"at": 1.0, "group": "b", "harvest": 0.5},
        "angling": {"at": 1.0, "group": "b", "harvest_count": 2},
        "summer": {"at": 1.0, "group": "b", "growth_rate": 0.01, "lasts": 2.0},
    },
}  # fmt: skip
HOURS = {"activity": 0.4, "speed": 0.6, "detection": 0.7}
BEHAVIOUR = {
    "duration": 10.0, "arena": {"size": [2.0, 2.0, 1.0]},
    "daylight": {"day": 3.0, "night": 2.0, "start": 1.0},
    "obstacles": {
        "stems": {"diameter": 0.01, "count": 3, "groups": ["a", "b"]},
        "stones": {"diameter": 0.1, "at": [[0.5, 0.5], [1.0, 1.5]], "shape": "stone"},
    },
    "patches": {
        "weed": {"diameter": 0.2, "count": 2, "groups": ["a", "b"], "speed": 0.5, "visibility": 0.4},
        "reed": {"diameter": 0.2, "at": [[0.5, 0.5], [1.0, 1.5]], "safety": 0.3},
    },
    "groups": {
        "a": {
            "count": 2, "mass": 2.0, "speed": 1.0, "run_time": 0.5, "detection_radius": 0.02,
            "detection_angle": 1.0, "turn_cosine": 0.3, "by_day": HOURS, "by_night": HOURS,
            "keeps_to": {"walls": scaled(0.1), "floor": scaled(0.2), "surface": scaled(0.3)},
            "after_kill": {"time": scaled(0.2), "speed": 0.4, "run_time": scaled(0.1), "turn_cosine": 0.2},
        },
        "b": {
            "count": 9, "mass": 1.0, "speed": 1.0, "run_time": 0.5,
            "shoal": {"radius": scaled(0.1), "join": 0.2, "follow": 0.3},
        },
        "c": {"count": 9},
    },
    "feeding": {"a": {
        "b": {
            "handling": 0.2, "capture": 0.4, "capture_cv": 0.2, "capture_cage_cv": 0.1,
            "chase": {"speed": scaled(3.0), "reach": scaled(0.005), "give_up": scaled(0.1)},
            "confusion": {"strength": 0.2, "radius": scaled(0.05)},
        },
        "c": {
            "handling": 0.1, "outcome": "parasitise", "discrimination": 0.4, "rejection_time": 0.01,
            "diet_choice": {"better": "b", "encounters": 2, "memory": 0.5},
        },
    }},
    "interference": {"a": {"a": {
        "radius": 0.02, "time_lost": 0.3, "kind": "interruption", "stops_handling": True, "steal": 0.2,
    }}},
    "avoidance": {"b": {"a": {"radius": 0.03, "flee": {"speed": scaled(2.0), "time": scaled(0.1)}}}},
}  # fmt: skip
BOX = {
    "duration": 1.0,
    "arena": {"size": [1.0, 2.0], "walls": "wrap"},
    "groups": {"a": {"count": 1}},
}
SWAPS = {"maxwell": "fixed", "gamma": "exponential", "wrap": "reflect", "a": "b", "b": "a"}
SWAPS |= {"stone": "stem", "parasitise": None, "interruption": None}
EXAMPLES = {"everything": EVERYTHING, "behaviour": BEHAVIOUR, "box": BOX}
EXAMPLES |= {key: BOX | {"arena": {key: 2.0, "depth": 0.5}} for key in ("area", "volume")}


def schema_keys(hint, path=()):
    """Each value's path, with * for a name that the user chooses."""
    if getattr(hint, "__origin__", None) is dict:
        return schema_keys(get_args(hint)[1], (*path, "*"))
    for each in (hint, *get_args(hint)):
        if isinstance(each, type) and issubclass(each, Spec):
            fields = each.model_fields.items()
            return {key for name, f in fields for key in schema_keys(f.annotation, (*path, name))}
    return {path}


def leaves(table, path=()):
    for key, value in table.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [(*path, key)]


def general(path):
    names = {"groups": 1, "calendar": 1, "feeding": 2, "interference": 2, "avoidance": 2}
    names |= {"obstacles": 1, "patches": 1}
    return tuple("*" if 0 < k <= names.get(path[0], 0) else key for k, key in enumerate(path))


def texts(*cages):
    treatments = tuple(Treatment.model_construct(**dict(cage)) for cage in cages)
    scenario = dataclasses.replace(BASE, treatments=treatments)
    return design.methods(scenario, "1"), f"{design.setting(scenario)} {[*design.tables(scenario)]}"


def with_another(table, path):
    """A copy with one value changed, whether or not that is valid."""
    key, inside = path[0], table if isinstance(table, dict) else dict(table)
    value = inside[key]
    if path[1:] and isinstance(value, Spec | dict):
        value = with_another(value, path[1:])
    elif isinstance(value, Spec):
        value = with_another(value, (value.shorthand,))
    elif isinstance(value, tuple):
        value = value[::-1]
    elif isinstance(value, str):
        value = SWAPS.get(value, "other")
    else:
        value = not value if isinstance(value, bool) else value * 2
    return (
        table | {key: value} if isinstance(table, dict) else table.model_copy(update={key: value})
    )


BASE = scenarios.load("first-cage")


def test_the_examples_here_use_every_key_of_the_schema():
    assert (
        schema_keys(Cage) - {general(p) for each in EXAMPLES.values() for p in leaves(each)}
        == set()
    )


@pytest.mark.parametrize("document", EXAMPLES.values(), ids=EXAMPLES)
def test_a_change_to_any_key_changes_the_methods_and_the_tables(document):
    cage = Cage(**document)
    before = texts(cage)
    assert " = " not in before[0].partition("time step")[2]  # how a key with no wording is quoted
    for path in leaves(document):
        after = texts(with_another(cage, path))
        assert after[0] != before[0], path
        assert after[1] != before[1], path


def test_a_key_with_no_wording_is_quoted():
    class Venomous(Group):
        venom: float | None = None

    assert phrases.told([Venomous(count=1, venom=2.5)]) == "venom = 2.5"


def test_a_mechanism_of_some_treatments_is_not_claimed_for_all():
    other = copy.deepcopy(EVERYTHING)
    del other["feeding"]["a"]["b"]["search_image"], other["avoidance"]
    other["groups"]["a"]["ambush_time"] = 0.5
    methods, _ = texts(Cage(**EVERYTHING), Cage(**other))
    assert "such a prey (in some treatments)" in methods
    assert "avoids each a (in some treatments)" in methods
    assert "exponential time of mean 18 min or 30 min;" in methods


def test_every_optional_key_has_a_knockout_that_leaves_a_valid_cage():
    removed = set()
    for document in (EVERYTHING, BEHAVIOUR):
        cage = Treatment.model_construct(**dict(Cage(**document)))
        for switch in switches(cage):
            if switch.paths or not cage.obstacles:  # stones need a floor, and so the walls
                assert switch not in list(switches(switch.off(cage)))
            removed |= set(map(general, switch.paths))
    left = {key for key in schema_keys(Cage) if not any(key[: len(p)] == p for p in removed)}
    assert {key[key.count("*") + 1] if "*" in key else key[0] for key in left} == {
        *("duration", "census_every", "log_events", "max_animals", "temperature", "arena"),
        *("species", "count", "mass", "speed", "run_time", "detection_radius", "detection_area"),
        *("replace", "offspring", "handling", "capture", "outcome", "daylight"),
    }


def test_one_treatment_gets_one_table_of_rates_and_one_of_time_budgets(small):
    spider = {"count": 1, "speed": "1 m/h", "detection_radius": "1 cm"}
    values = {"groups.prey.count": 40, "groups.spider": spider}
    result = scenarios.run(scenarios.load(small, values | {"feeding.spider.prey.handling": "1 h"}))
    tables = [block for block in result.report.blocks if isinstance(block, Table)]
    (rates,) = (table for table in tables if "Handling time (h)" in table.header)
    (budgets,) = (table for table in tables if "Handling (%)" in table.header)
    assert [(row[0], float(row[-1])) for row in rates.rows] == [("predator", 0.25), ("spider", 1)]
    shares = result.budgets.query("state == 'handling'").set_index("group")["share"]
    assert {row[0]: row[2] for row in budgets.rows} == {
        name: f"{100 * shares[name]:.1f}" for name in ("predator", "spider")
    }


def test_with_several_curves_each_warning_names_its_own_and_the_methods_count_all(small):
    report = scenarios.run(
        scenarios.load(small, {"vary.groups.predator.detection_radius": ["0 cm", "1 cm", "2 cm"]})
    ).report
    (nothing,) = (warning for warning in report.warnings if "Nothing was eaten" in warning)
    assert nothing.startswith('"predator.detection_radius = 0 cm": ')
    assert "to each of 2 sets of 12 trials" in report.to_html()
