"""`cagesim knockout`, against changes that are known in advance."""

import json
import math
import pickle
from pathlib import Path

import pytest

import scenarios
from scenarios._responses.switches import WALLS
from scenarios._studies.knockout import Change, Effect, Estimate, Measures, conclude
from tests.support.sampling import Z

WRAPPED = {"arena.size": ["1 m", "1 m"], "arena.walls": "wrap", "groups.prey.replace": True}
MIXED = WRAPPED | {"groups.predator.speed": "20 m/h", "groups.predator.run_time": "3 min"}
MIXED |= {"groups.predator.detection_radius": "1 mm", "duration": "100 h", "replicates": 30}
MIXED |= {"vary.groups.prey.count": [10, 30, 100, 300]}


def changes(scenario):
    return scenarios.knockout(scenario).table.set_index(["key", "parameter"]).sort_index()


def assert_change(row, expected):
    """The interval is of 1.96 standard errors."""
    assert abs(row["change"] - expected) < Z / 1.96 * (row["high"] - row["low"]) / 2


def test_rest_lowers_a_and_failed_attacks_raise_h(small):
    rest, failure = "groups.predator.rest", "feeding.predator.prey.failed_attack_time"
    values = {rest: {"active_time": "10 min", "rest_time": "5 min"}, failure: "5 min"}
    table = changes(scenarios.load(small, MIXED | values | {"feeding.predator.prey.capture": 0.5}))
    expected = {(rest, "a"): 50, (rest, "h"): 0, (failure, "a"): 0, (failure, "h"): -25}
    for place, change in expected.items():
        assert_change(table.loc[place], change)
        assert table.loc[place]["clear"] == bool(change)
    assert "groups.predator.count" in table.loc[rest, "m"]["reason"]
    assert math.isnan(table.loc[rest, "m"]["change"])


def test_a_search_image_makes_q_and_leaves_no_attack_rate_to_compare():
    table = changes(scenarios.load("search-image", {"replicates": 10}))
    table = table.loc["feeding.predator.prey.search_image"]
    assert table.loc["q", "clear"]
    assert_change(table.loc["q"], -table.loc["q", "with"])
    assert "type III" in table.loc["a", "reason"]


def test_crowding_makes_m(small):
    values = {"groups.predator.crowding_exponent": 1, "vary.groups.predator.count": [1, 2, 4]}
    table = changes(scenarios.load(small, MIXED | values | {"replicates": 6}))
    assert_change(table.loc["groups.predator.crowding_exponent", "m"], 1)


@pytest.mark.parametrize("depth", [{}, {"arena.depth": "20 cm"}])
def test_a_round_arena_is_wrapped_at_the_same_size(small, depth):
    near = {"groups.prey.near_walls": {"width": "2 cm", "preference": 3}}
    cage = scenarios.load(small, {"arena.diameter": "40 cm"} | depth | near).treatments[0]
    wrapped = WALLS.off(cage).arena
    assert (wrapped.walls, wrapped.dimensions) == ("wrap", cage.arena.dimensions)
    assert wrapped.measure == pytest.approx(cage.arena.measure)


def test_mechanisms_are_ranked_after_holms_correction():
    blank = Estimate()
    kills = {
        "slight": Change(blank, blank, 80, p=0.001),
        "doubtful": Change(blank, blank, 500, p=0.03),
        "unknown": Change(blank, blank, reason="no trial finished"),
        "halving": Change(blank, blank, -50, p=0.01),  # a greater factor than 1.8
        "idle": Change(blank, blank, 1, p=0.04),
    }
    effects = [Effect(name, "", {"kills": change}, []) for name, change in kills.items()]
    found = conclude(None, Measures({}, blank, False, []), effects)
    corrected = [effect.changes["kills"].p_holm for effect in found.effects]
    assert corrected == pytest.approx([0.004, 0.06, math.nan, 0.03, 0.06], nan_ok=True)
    assert [effect.mechanism for effect in found.clear] == ["halving", "slight"]
    assert [effect.mechanism for effect in found.unclear] == ["doubtful", "idle"]


def test_controls_keep_deaths_out_of_the_attack_rate_and_the_result_pickles():
    result = scenarios.knockout("controls")
    assert_change(result.table.set_index("parameter").loc["a"], 0)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), copy.report.to_html()) == (result.to_dict(), result.report.to_html())


def test_the_command_gives_strict_json_and_a_page_whatever_the_workers(cagesim):
    call = cagesim("knockout", "small.toml", "--json", "--out", "out", "--workers", 1)
    assert call.code == 0
    assert call.out == Path("out/knockout.json").read_text()
    assert call.out == cagesim("knockout", "small.toml", "--json", "--workers", 3).out
    (response,) = json.loads(call.out, parse_constant=pytest.fail)["responses"]
    (walls,) = response["knockouts"]
    assert walls["key"] == "arena.walls"
    assert walls["changes"]["q"]["change"] is None
    assert "four or more numbers of prey" in walls["changes"]["q"]["reason"]
    assert "What could not be estimated" in Path("out/report.html").read_text(encoding="utf-8")
    assert "holds the results" in cagesim("knockout", "small.toml", "--out", "out", "--seed", 9).err


def test_one_density_gives_the_kills_and_says_what_design_gives_more(cagesim):
    call = cagesim("knockout", "small.toml", "--set", "groups.prey.count=20", "--full")
    said = " ".join(call.out.split())
    assert "Kills (%)" in said
    assert "The change in a, h and q: it takes several numbers of prey" in said


def test_walls_that_cannot_be_wrapped_are_reported(cagesim):
    call = cagesim("knockout", "small.toml", "--set", "groups.predator.detection_radius=30 cm")
    assert "cannot be run without walls" in " ".join(call.err.split())


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("arena.walls=wrap", "nothing to switch off"),
        ("groups.predator.count=0", "nothing is eaten"),
    ],
)
def test_a_scenario_with_nothing_to_test_is_refused(cagesim, setting, message):
    code, out, err = cagesim("knockout", "small.toml", "--set", setting, "--out", "out")
    assert (code, out) == (2, "")
    assert message in err
    assert not Path("out").exists()
