import math
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import scenarios


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_loads_however_it_was_saved(tmp_path, text, small, encoding, line_end):
    path = tmp_path / "saved.toml"
    path.write_bytes(text.replace("10 mg", "10000 µg").replace("\n", line_end).encode(encoding))
    assert scenarios.load(path) == scenarios.load(small)


@pytest.mark.parametrize(
    "speed", ["36 m/h", "1 cm/s", "1cm/s", "1 cm s-1", "1 cm·s⁻¹", "0.6 m per min", "864 m / d"]
)
def test_units_are_converted(small, speed):
    cage = scenarios.load(small, {"groups.predator.speed": speed}).treatments[0]
    assert cage.groups["predator"].speed.value == 36


@pytest.mark.parametrize("area", ["3 cm^2", "3 cm2", "3 cm²", "300 mm**2"])
def test_an_area_gives_a_radius(small, area):
    cage = scenarios.load(small, {"groups.predator.detection_area": area}).treatments[0]
    assert cage.groups["predator"].radius.value == pytest.approx(math.sqrt(3e-4 / math.pi))


def test_treatments_are_crossed_with_vary(small):
    small["treatments"] = [
        {"label": "slow", "groups.predator.speed": "1 m/h"},
        {"groups": {"predator": {"mass": {"sd": "0.1 g"}}}},
    ]
    scenario = scenarios.load(small)
    first, *_, last = scenario.treatments
    assert len(scenario.treatments) == 6
    assert first.label == "slow, groups.prey.count=5"
    assert last.label == "groups.predator.mass.sd=0.1 g, groups.prey.count=80"
    assert (first.groups["predator"].speed.value, first.groups["predator"].mass.sd) == (1, 0)
    assert (last.groups["predator"].mass.mean, last.groups["predator"].mass.sd) == (1, 0.1)
    assert last.settings["groups.predator.speed"] == "2 m/h"


def test_a_value_fixes_a_varied_key_or_varies_another(small):
    scenario = scenarios.load(small)
    changes = {"groups.prey.count": np.int64(7), "vary.groups.predator.count": range(1, 3)}
    changed = scenarios.load(scenario, changes)
    counts = [[group.count for group in cage.groups.values()] for cage in changed.treatments]
    assert counts == [[1, 7], [2, 7]]
    assert scenario == scenarios.load(small)


def test_the_resolved_scenario_names_every_default(small):
    del small["seed"]
    resolved = tomllib.loads(scenarios.load(small).to_toml())
    assert (resolved["format"], resolved["seed"], resolved["arena"]["walls"]) == (1, 1, "reflect")
    assert resolved["feeding"]["predator"]["prey"]["capture"] == 1
    assert resolved["groups"]["prey"].items() >= {
        *{"species": "prey", "speed": "0 m/h", "replace": False}.items(),
        ("speed_distribution", "fixed"),
    }


def test_every_scenario_in_the_catalogue_is_valid():
    assert next(iter(scenarios.catalogue())) == "first-cage"
    for name, title in scenarios.catalogue().items():
        assert scenarios.load(name).title == title


KEYS = [
    *("duration", "title", "seed", "format", "arena", "arena.size", "arena.depth", "groups"),
    *("groups.prey", "groups.prey.mass", "groups.prey.mass.sd", "groups.predator.speed.at"),
    *("feeding", "feeding.prey", "feeding.prey.prey", "interference.prey.prey.radius"),
    *("vary", "vary.duration", "vary.groups", "vary.arena.size", "treatments", "census_every"),
]
VALUES = st.recursive(
    st.sampled_from(["1 h", "2 m", "1 g", "", "x", "1e-400 m", -1, 0, 2, 0.5, True, math.nan]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from([*KEYS, "mean", "count", "label"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(KEYS), VALUES, min_size=1, max_size=2))
def test_any_change_gives_a_scenario_or_a_clear_error(change):
    try:
        changed = scenarios.load("first-cage", {"groups.prey.count": 5} | change)
    except scenarios.ScenarioError as error:
        message = str(error)
    else:
        message = scenarios.check(changed).subtitle
    assert message.startswith(("first-cage", "The scenario is valid"))
