"""Whole experiments, from a scenario to the fit."""

import pytest

import scenarios
from tests.support import theory
from tests.support.sampling import Z, assert_mean

KILLS = "prey_eaten_by_predator"


def test_rogers_a_and_h_come_back_within_three_percent(small):
    small["arena"] = {"size": ["1 m", "1 m"], "walls": "wrap"}
    small["groups"]["predator"] |= {"speed": "10 m/h", "run_time": "6 min"}
    changes = {"groups.predator.detection_radius": "2 mm", "duration": "24 h", "replicates": 2000}
    small["vary"]["groups.prey.count"] = [5, 10, 20, 40, 80, 160, 320]
    (fit,) = scenarios.run(scenarios.load(small, changes)).fits
    assert all(Z * fit.se[name] < 0.03 * fit.estimates[name] for name in "ah")
    assert fit.estimates == pytest.approx({"a": 0.04, "h": 0.25}, rel=0.03)


def test_well_mixed(shared):
    result = scenarios.run(shared / "examples" / "well-mixed.toml")
    assert result.fits[0].estimates == pytest.approx({"a": 0.04063, "h": 0.25}, rel=0.03)
    assert "0.04063" in str(scenarios.check(result.scenario))


def test_standard_cage(shared):
    kills = scenarios.run(shared / "examples" / "standard-cage.toml").trials[KILLS]
    assert_mean(kills, 41.8, sharper_than=0.012)


def test_interference(shared):
    result = scenarios.run(shared / "examples" / "interference.toml")
    at_20 = result.trials.query("prey_start == 20")
    for predators, published in {1: 0.970, 2: 0.786, 4: 0.643, 8: 0.510}.items():
        c_t = 2 * 0.01 * theory.relative_speed(8, 8, 2) * 2
        rate = 1.28 * theory.contest_state(predators, 1.28 * 0.25, c_t)[0] / predators
        assert rate == pytest.approx(published, abs=5e-4)
        kills = at_20.query("predator_start == @predators")[KILLS]
        assert_mean(kills / predators / 200, rate, sharper_than=0.06)
    assert [fit.model for fit in result.fits] == ["holling2", "hvh"]
    assert result.fits[1].interval["m"][1] < 0


def test_cannibals(shared, tmp_path):
    result = scenarios.run(shared / "examples" / "cannibals.toml", out=tmp_path)
    trials = result.trials
    eaten = trials["small_eaten_by_large"] + trials["small_eaten_by_dragonfly"]
    assert (trials["small_start"] - trials["small_end"]).equals(eaten)
    assert trials["small_eaten_by_large"].any()
    assert "No curve was fitted" in str(result.report)
    assert all(fit.unsupported for fit in result.fits)
