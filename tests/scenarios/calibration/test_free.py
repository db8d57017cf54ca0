import pytest
from hypothesis import given, strategies as st

import scenarios
from scenarios import ScenarioError
from scenarios._studies.free import Free, cage_with, read_free, settings_at

HANDLING = "feeding.predator.prey.handling"


def read(scenario, free):
    return read_free(scenarios.load(scenario), free, 4)


@pytest.mark.parametrize(
    ("ends", "low", "high", "unit"),
    [
        ("1 min..60 min", 1, 60, "min"),
        ("1..60 min", 1, 60, "min"),
        ("1 min .. 60", 1, 60, "min"),
        ("1min..2h", 1, 120, "min"),
        ("0.5 h..90 min", 0.5, 1.5, "h"),
        ("0..1e2 s", 0, 100, "s"),
        (("30 s", "1 min"), 30, 60, "s"),
    ],
)
def test_a_range_is_in_the_unit_of_its_low_end(cage, ends, low, high, unit):
    (one,) = read(cage, {HANDLING: ends})[1]
    assert (one.low, one.high, one.unit, one.log) == (low, high, unit, low > 0)


def test_plain_numbers_counts_and_temperatures(cage):
    texts = ["feeding.predator.prey.capture=0.1..1", "groups.predator.count=1..4"]
    capture, count, heat = read(cage, [*texts, "temperature=10 °C..303.15 K"])[1]
    assert (capture.unit, capture.whole, capture.setting(capture.at(1))) == ("", False, 1)
    assert [count.setting(count.at(u)) for u in (0, 0.4, 0.7, 1)] == [1, 1, 2, 4]
    assert (heat.high, heat.log) == (30, False)


def test_a_free_trait_keeps_its_scaling_and_its_spread():
    ranges = {f"{HANDLING}.cv": "0..1", HANDLING: "1..4 h", "groups.predator.speed": "1..4 m/h"}
    scenario, free = read("first-cage", ranges)
    counts = {"groups.prey.count": 1, "groups.predator.count": 1}
    found = cage_with(scenario, counts | settings_at(free, [0.5] * 3))
    speed, handling = found.groups["predator"].speed, found.feeding["predator"]["prey"].handling
    assert (speed.value, speed.exponent, handling.value, handling.cv) == (2, 0.25, 2, 0.5)


def test_a_free_key_leaves_the_design(cage):
    assert read(cage, "groups.prey.count=5..50")[0].varied == []


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([], "Name a value and its range"),
        ([HANDLING], "write KEY=LOW..HIGH"),
        ([f"{HANDLING}=1-60 min"], "with two dots"),
        ([f"{HANDLING}=1...60 min"], "with two dots"),
        ([f"{HANDLING}=1..60"], "has no unit"),
        ([f"{HANDLING}=1..60 m"], 'minutes are "min"'),
        ([f"{HANDLING}=2 h..60 min"], "LOW must be below HIGH, but they are 2 and 1 h"),
        ([f"{HANDLING}=-1..60 min"], "cannot be negative"),
        ([f"{HANDLING}=1..1e999 min"], "too large"),
        ([f"{HANDLING}=1..2 h", f"{HANDLING}.value=1..3 h"], "is free already"),
        (["feeding.predator.prey.handlin=1..2 h"], 'Did you mean "handling"'),
        (["feeding.predator.prey.capture=0..2"], "must be 1 or less"),
        (["feeding.predator.prey.capture=0..1 h"], "must be a plain number"),
        (["groups.prey.replace=0..1"], "must be true or false"),
        (["arena.size=1..2 m"], "several lengths"),
        (["seed=1..5"], "cannot be free"),
        ([f"{HANDLING}=1..2 h"] * 5, "the limit is 4"),
        (
            ["groups.predator.detection_area=1..2 cm2", "groups.predator.detection_radius=1..2 cm"],
            "says the same thing",
        ),
    ],
)
def test_a_bad_range_is_explained(cage, texts, message):
    with pytest.raises(ScenarioError, match=message):
        read(cage, texts)


@given(st.floats(1e-6, 1e6), st.floats(1.001, 1e6), st.floats(0, 1), st.booleans())
def test_settings_stay_within_the_range(low, ratio, position, log):
    one = Free("k", "k", low, low * ratio, "", log, False)
    assert one.low <= one.setting(one.at(position), 3) <= one.high
