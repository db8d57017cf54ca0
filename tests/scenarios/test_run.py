"""The trial table, and what it does and does not depend on."""

import tomllib

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import abm
import analysis
import scenarios
from scenarios._runner import batches

KILLS = "prey_eaten_by_predator"


def test_the_python_interface_writes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = scenarios.load("first-cage")
    result = scenarios.run(scenario)
    fit = analysis.fit(
        result.trials, "rogers", offered="prey_start", eaten=KILLS, duration="duration_h"
    )
    assert fit.estimates == result.fits[0].estimates
    model = abm.CageModel(scenario.treatments[0], rng=1)
    model.step()
    assert set(model.agents.select(lambda animal: animal.group == "prey").get("mass")) == {0.0005}
    model.run_model()
    assert model.kills["predator", "prey"] == result.trials[KILLS][0]
    assert not list(tmp_path.iterdir())


def test_columns_and_rows_come_in_a_fixed_order(small):
    trials = scenarios.run(small).trials
    assert list(trials) == [
        *("treatment", "replicate", "duration_h", "groups.prey.count"),
        *("predator_start", "predator_end", "prey_start", "prey_end", KILLS),
    ]
    assert trials["replicate"].tolist() == [1, 2, 3, 4] * 3
    assert trials["prey_start"].tolist() == [5] * 4 + [20] * 4 + [80] * 4
    assert (trials["prey_start"] - trials["prey_end"] == trials[KILLS]).all()


@pytest.mark.parametrize("workers", [2, 5])
def test_workers_and_batches_change_nothing(small, workers, monkeypatch):
    alone = scenarios.run(small, replicates=50, workers=1).trials
    monkeypatch.setattr(batches, "_SECONDS", 1e-4)
    assert_frame_equal(scenarios.run(small, replicates=50, workers=workers).trials, alone)


def test_more_replicates_and_treatments_leave_old_trials_unchanged(small):
    before = scenarios.run(small).trials
    small["vary"] = {"groups.predator.count": [2, 1], "groups.prey.count": [80, 2, 20, 10, 5]}
    after = scenarios.run(small, replicates=9).trials
    both = before.merge(after, on=["predator_start", "prey_start", "replicate"])
    assert len(both) == len(before)
    assert both[f"{KILLS}_x"].equals(both[f"{KILLS}_y"])


def test_spelling_and_order_change_nothing_but_the_seed_does(small):
    before = scenarios.run(small).trials[KILLS]
    assert not scenarios.run(small, seed=4).trials[KILLS].equals(before)
    small["groups"] = dict(reversed(small["groups"].items()))
    respelt = scenarios.load(small, {"duration": "360 min", "title": "Another"})
    assert scenarios.run(respelt).trials[KILLS].equals(before)
    assert scenarios.run(tomllib.loads(respelt.to_toml())).trials[KILLS].equals(before)


def test_labelled_twins_are_independent(small):
    small["treatments"] = [{"label": "a"}, {"label": "b"}]
    kills = scenarios.run(small).trials[KILLS].tolist()
    assert kills[:12] != kills[12:]


def test_a_census_only_looks(small):
    result = scenarios.run(scenarios.load(small, {"census_every": "2.5 h"}))
    assert_frame_equal(result.trials, scenarios.run(small).trials)
    census = result.census
    assert list(census) == ["treatment", "replicate", "time_h", "predator", "prey"]
    assert census["time_h"].tolist() == [0, 2.5, 5, 6] * 12
    assert census["prey"][3::4].tolist() == result.trials["prey_end"].tolist()


def test_each_other_varied_key_gets_its_own_fit(small):
    small["vary"]["feeding.predator.prey.handling"] = ["10 min", "40 min"]
    result = scenarios.run(small, replicates=30)
    quick, slow = result.fits
    assert [fit.group for fit in result.individual_fits] == [quick.group, slow.group]
    assert [fit["model"] for fit in result.to_dict()["individual_fits"]] == ["individual"] * 2
    assert quick.group["feeding.predator.prey.handling"] == "10 min"
    assert (quick.n, slow.n) == (90, 90)
    assert quick.interval["h"][1] < slow.interval["h"][0]


def test_a_second_prey_is_flagged(small):
    small["groups"]["other"] = {"count": 10}
    small["feeding"]["predator"]["other"] = {"handling": "1 h"}
    fit, _joint = scenarios.run(small).fits
    assert any("predator also eats other" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    "change",
    [
        {"groups.predator.count": 0},
        {"groups.predator.speed": "0 m/h"},
        {"feeding.predator.prey.capture": 0},
        {"feeding.predator.prey.handling": "0 h", "groups.predator.detection_radius": "9 m"},
        {"vary.groups.prey.count": [0, 1], "replicates": 1},
        {"feeding": {}},
        {"feeding.predator.predator.handling": "1 h", "vary.groups.predator.count": [2, 6]},
    ],
    ids=str,
)
def test_a_degenerate_design_still_gets_a_report(small, change):
    result = scenarios.run(scenarios.load(small, change))
    assert isinstance(result.trials, pd.DataFrame)
    page = result.report.to_html()
    assert "Methods" in page
    assert " nan" not in str(result.report)


@pytest.mark.slow
def test_only_the_fit_to_be_read_warns_of_missing_the_means():
    crossed = scenarios.run("first-cage")
    assert "does not fit" in crossed.fits[0].warnings[-1]
    assert crossed.report.warnings == []
    assert "a further reason to read the HVH fit" in crossed.report.to_html()
    [warning] = scenarios.run("first-cage", replicates=300).report.warnings
    assert warning.startswith("The curve does not fit")
