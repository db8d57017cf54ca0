import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from tests.support.sampling import Z

HANDLING, RADIUS = "feeding.predator.prey.handling", "groups.predator.detection_radius"
SPEED = "groups.predator.speed"


def assert_recovered(result, key, truth):
    logs = np.log(result.draws[key])
    assert abs(logs.mean() - np.log(truth)) < Z * logs.std()
    assert result.parameters[key]["status"] == "determined"


@pytest.fixture(scope="module")
def result(cage, trials):
    wrong = scenarios.load(cage, {HANDLING: "3 min", RADIUS: "2 cm"})
    return scenarios.calibrate(wrong, trials, {HANDLING: "1 min..4 h", RADIUS: "0.1..3 cm"})


def test_hidden_values_are_recovered_in_the_unit_of_low(result):
    for key, truth in ((HANDLING, 30), (RADIUS, 0.5)):
        assert_recovered(result, key, truth)
        low, high = result.parameters[key]["interval"]
        assert high / low < 2
    assert result.warnings == []
    left_out = result.to_dict()["check"]["left_out"]
    assert left_out["coverage"] > 0.9 - Z * np.sqrt(0.09 / 24)
    assert left_out["rmse"] > result.to_dict()["check"]["rmse"]
    handling = result.scenario.treatments[0].feeding["predator"]["prey"].handling.value
    assert 60 * handling == pytest.approx(result.parameters[HANDLING]["median"], rel=1e-3)


def test_other_trials_are_predicted(cage, result):
    other = scenarios.load(cage, {"groups.prey.count": 15, "duration": "6 h", "replicates": 500})
    table = scenarios.run(other, workers=1).trials
    kills = table["prey_eaten_by_predator"]
    predicted = result.predict(table.assign(prey_start=[None, *table["prey_start"][1:]]))
    assert np.isnan(predicted.iloc[0, 0])
    # The error is about that of the mean of the 24 trials that were calibrated to.
    assert abs(predicted.iloc[1, 0] - kills.mean()) < Z * kills.std() / np.sqrt(24)


def test_speed_and_radius_cannot_be_told_apart(cage, trials):
    found = scenarios.calibrate(cage, trials, {SPEED: "0.5..8 m/h", RADIUS: "1..20 mm"})
    assert {own["status"] for own in found.parameters.values()} == {"confounded"}
    assert f"{SPEED} and {RADIUS} cannot be told apart" in found.warnings[0]
    (ridge,) = found.to_dict()["confounded"]
    assert ridge["product"]["exponents"] == pytest.approx([1, 1], abs=0.25)  # a = 2 r v / A


def test_excess_scatter_is_reported_and_can_be_calibrated(cage):
    real = scenarios.load(cage, {f"{HANDLING}.cv": 0.6, "groups.prey.count": 60, "replicates": 80})
    table = scenarios.run(real, workers=1).trials
    plain = scenarios.calibrate(cage, table, {HANDLING: "5..120 min"})
    assert "more dispersed than the agents'" in plain.warnings[0]
    assert "fail the check on rows left out" in " ".join(repr(plain).split())
    # Kills change less than in proportion to handling, so it is known less well than their mean.
    kills = table["prey_eaten_by_predator"]
    assert np.log(plain.draws[HANDLING]).std() > kills.sem() / kills.mean()

    varied = scenarios.calibrate(cage, table, {HANDLING: "5..120 min", f"{HANDLING}.cv": "0..2"})
    assert_recovered(varied, f"{HANDLING}.cv", 0.6)
    assert varied.to_dict()["check"]["scatter"]["verdict"] == "alike"
    assert not varied.to_dict()["check"]["left_out"]["fails"]


def test_a_range_that_misses_the_truth_is_reported(cage, trials):
    found = scenarios.calibrate(cage, trials, {HANDLING: "2..6 h"})
    assert found.parameters[HANDLING]["status"] != "determined"
    assert f"The best match has {HANDLING} at the lower end" in found.warnings[-1]
    assert "do not reproduce the mean counts" in repr(found)


def test_a_value_with_no_effect_is_not_determined(cage, trials):
    found = scenarios.calibrate(cage, trials[:12], {"groups.prey.mass": "1..100 mg"})
    assert found.parameters["groups.prey.mass"]["status"] == "not determined"


def test_replaced_prey(cage):
    real = scenarios.load(cage, {"groups.prey.count": 6, "groups.prey.replace": True})
    table = scenarios.run(real, workers=1).trials
    found = scenarios.calibrate(cage, table, {RADIUS: "1..30 mm"}, replaced=True)
    assert_recovered(found, RADIUS, 5)
    assert found.scenario.treatments[0].groups["prey"].replace


def test_the_command_writes_a_scenario_that_runs(cagesim):
    Path("counts.csv").write_text("N0;alive\n20;12\n20;14\n20;11\n20;15\n20;13\n")
    command = ["calibrate", "small.toml", "counts.csv", "--free", f"{HANDLING}=1 min..2 h"]
    call = cagesim(*command, "--duration", "6 h", "--json", "--out", "out")
    assert call.code == 0
    found = json.loads(call.out)["parameters"][HANDLING]
    assert found["interval"][0] < found["median"] < found["interval"][1]
    assert Path("out/calibration.json").read_text() == call.out
    assert Path("out/report.html").read_text(encoding="utf-8").count("<img") == 2
    assert pd.read_csv("out/draws.csv")[HANDLING].median() == pytest.approx(found["median"], 0.01)
    kills = scenarios.run("out/calibrated.toml", replicates=200).trials.query("prey_start == 20")
    kills = kills["prey_eaten_by_predator"]
    assert abs(kills.mean() - 7) < kills.std() / np.sqrt(5)

    refused = cagesim(*command, "--duration", "7 h", "--out", "out")
    assert (refused.code, "Nothing was written" in refused.err) == (2, True)
    bad = cagesim(*command, "--column", "N0=pray")
    assert (bad.code, "counts.csv: --column N0=pray" in bad.err) == (2, True)
