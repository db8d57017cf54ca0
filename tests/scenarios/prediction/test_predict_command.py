"""What `predict` reads, writes and refuses."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from analysis import DataError

TRIALS = pd.DataFrame(
    {
        "offered": [10, 40] * 6,
        "eaten": [6, 13, 7, 16, 5, 12, 8, 15, 4, 17, 6, 11],
        "hours": 24,
    }
)


def by_rogers(data=TRIALS, new=None, **options):
    return scenarios.predict(data, new, with_="rogers", draws=60, **options)


def test_the_command_keeps_to_its_interface(cagesim):
    longer = pd.DataFrame({"offered": [40, 10, 40], "eaten": [25, 9, 39], "hours": 48})
    pd.concat([TRIALS, longer]).to_csv("trials.csv", index=False)
    command = "predict trials.csv --hold-out hours>24 --draws 50 --json --out out"
    call = cagesim(*command.split())
    assert call.code == 0
    assert Path("out/prediction.json").read_text() == call.out
    found = json.loads(call.out)
    assert [one["with"] for one in found["predictions"]] == ["agents", "rogers"]
    assert found["reach"] == [2, 2, 2]
    real = longer["eaten"].to_numpy()[:, None]
    for one in found["predictions"]:
        draws, (low, high) = np.array(one["draws"]), np.transpose(one["interval"])
        assert draws.shape == (3, 50)
        assert draws.dtype.kind == "i"
        assert one["mean"] == pytest.approx(draws.mean(axis=1))
        crps = abs(draws - real).mean() - abs(draws[:, None] - draws[..., None]).mean() / 2
        assert one["crps"] == pytest.approx(crps)
        assert one["coverage"] == pytest.approx(np.mean((low <= real.T) & (high >= real.T)))
    assert len(pd.read_csv("out/predictions.csv")) == 6


def test_rows_held_out_play_no_part():
    def held_out(kills):
        data = pd.concat([TRIALS, pd.DataFrame({"offered": [80], "eaten": kills, "hours": 24})])
        result = scenarios.predict(data.reset_index(drop=True), hold_out="offered>40", draws=20)
        return [one["draws"] for one in result.to_dict()["predictions"]]

    assert held_out(0) == held_out(80)


def test_every_new_row_has_an_entry_in_its_own_unit():
    new = pd.DataFrame({"offered": [40, None, 0, 40], "days": [1, 1, 1, 2]})
    result = by_rogers(new=new)
    (found,) = result.to_dict()["predictions"]
    assert "crps" not in found
    assert (found["mean"][1], found["draws"][1], found["mean"][2]) == (None, None, 0)
    assert 12 < found["mean"][0] < 16 < 22 < found["mean"][3] < 29
    assert "no prediction for row" in result.warnings[0]
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert result.plot().axes


def test_survivors_and_groups_are_read_in_both_tables():
    alive = TRIALS.assign(alive=TRIALS["offered"] - TRIALS["eaten"]).drop(columns="eaten")
    data = pd.concat([alive.assign(kind="slow"), alive.assign(kind="fast", hours=6)])
    new = pd.DataFrame({"kind": ["slow", "fast", "other"], "offered": 40, "hours": 6, "alive": 30})
    table = by_rogers(data.reset_index(drop=True), new, by="kind").table
    assert table["observed"].tolist() == [10, 10, 10]
    assert table["mean"][0] < 6 < 12 < table["mean"][1]
    assert np.isnan(table["mean"][2])


def test_means_stand_for_their_trials():
    means = TRIALS.groupby("offered")["eaten"].agg(["mean", "std"]).reset_index()
    options = {"eaten": "mean", "sd": "std", "n": 6, "duration": "24 h"}
    table = by_rogers(means, pd.DataFrame({"offered": [10, 40]}), **options).table
    assert table["mean"].tolist() == pytest.approx([6, 14], abs=1.5)


def test_a_larger_arena_dilutes_the_prey():
    new = pd.DataFrame({"offered": 10, "area (m²)": [1, 10]})
    result = by_rogers(TRIALS.assign(**{"area (m²)": 1}), new, area="area (m²)")
    assert result.table["mean"][1] < result.table["mean"][0] / 2
    assert "did not vary the arena size" in result.warnings[0]


def test_what_it_cannot_know_is_said():
    new = pd.DataFrame({"offered": [20], "temperature": 25})
    said = by_rogers(TRIALS.assign(temperature=15), new).warnings
    assert any("no account of column 'temperature'" in warning for warning in said)
    assert "scores flatter" in by_rogers().warnings[0]
    emptied = by_rogers(TRIALS.assign(eaten=TRIALS["offered"]), new[["offered"]])
    assert "no usable estimate of a" in emptied.warnings[0]
    more = scenarios.predict(TRIALS, new.assign(predators=3), with_="beddington", draws=20)
    assert more.table["mean"].isna().all()
    assert any("do not determine" in warning for warning in more.warnings)


@pytest.mark.slow
def test_a_scenario_of_ones_own(cagesim):
    TRIALS.to_csv("trials.csv", index=False)
    Path("new.csv").write_text("offered,predators\n40,1\n40,2\n")
    free = "--free=feeding.predator.prey.handling=10 min..4 h"
    call = cagesim("predict", "trials.csv", "new.csv", "--scenario=small.toml", "--json", free)
    ours = json.loads(call.out)["predictions"][0]
    assert 11 < ours["mean"][0] < 17 < 21 < ours["mean"][1]

    scattered = TRIALS.assign(offered=40, eaten=[3, 25, 14] * 4)
    result = scenarios.predict(
        scattered, hold_out="eaten=14", scenario="small.toml", free=free[7:], draws=40
    )
    assert any("for new cages do not allow for that" in said for said in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hold_out": "offered>0"}, "marks every row"),
        ({"hold_out": "offered>10", "new": TRIALS}, "not both"),
        ({"with_": "rodgers"}, "Did you mean 'rogers'"),
        ({"draws": 3}, "must be from 20"),
        ({"new": pd.DataFrame({"prey": [3]})}, "no column 'offered'"),
        ({"new": pd.DataFrame({"offered": [2.5]})}, "is not whole"),
        ({"new": pd.DataFrame({"offered": [5], "predators": 1.5})}, "not a whole number"),
        ({"new": pd.DataFrame({"offered": [5], "eaten": 6})}, "is not from 0 to 'offered'"),
        ({"data": TRIALS.drop(columns="hours"), "new": TRIALS}, "that of the trials is not known"),
        ({"data": TRIALS.assign(hours=range(1, 13)), "new": TRIALS[["offered"]]}, "which differ"),
        ({"data": TRIALS.assign(eaten=0)}, "No prey were eaten"),
        ({"data": TRIALS.assign(kind="crab"), "predators": "kind"}, "needs their number"),
        ({"data": TRIALS[:2]}, "at least 3"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(DataError, match=message):
        scenarios.predict(**{"data": TRIALS} | options)


@pytest.mark.parametrize("given", ["1 m²", "area (m²)"])
def test_an_arena_that_only_the_new_cages_name_is_used(given):
    data = TRIALS.assign(**{"area (m²)": 1}) if given[0] == "a" else TRIALS
    result = by_rogers(data, pd.DataFrame({"offered": 10, "area_cm2": [1e4, 1e5]}), area=given)
    assert result.table["area_m2"].tolist() == [1, 10]
    assert result.table["mean"][1] < result.table["mean"][0] / 2
    assert not any("no account" in said for said in result.warnings)


@pytest.mark.parametrize(
    ("data", "new", "said"),
    [
        ({}, {"temperature": 25}, "no account of 'temperature'"),
        ({}, {"area (m²)": 25}, "give the size of the trials'"),
        ({}, {"time": 30}, "were taken to be in h"),
        ({"Predator": "crab"}, {"Predator": "whelk"}, "no account of column 'Predator'"),
        ({"mass": np.linspace(1, 2, 12)}, {"mass": 9.5}, "no account of column 'mass'"),
        ({"mass": np.linspace(1, 2, 12)}, {"mass": 1.5}, None),
        ({}, {"eaten": 9, "hours": 24, "predators": 1}, None),
    ],
)
def test_no_column_of_the_new_cages_is_silently_ignored(data, new, said):
    warnings = by_rogers(TRIALS.assign(**data), pd.DataFrame({"offered": [20], **new})).warnings
    assert [said in each for each in warnings] == ([True] if said else [])


def test_entries_line_up_with_the_rows_of_a_file(tmp_path):
    new = tmp_path / "new.csv"
    new.write_text("Tank,offered,time\n1,10,1 d\n,,\nTank,offered,time\n2,40,1 d\nTotal,,\n")
    data = pd.concat([TRIALS.assign(tank=1), TRIALS.assign(tank=2)], ignore_index=True)
    result = by_rogers(data, new, by="tank")
    assert result.table["row"].tolist() == [2, 3, 4, 5]
    assert result.table["mean"].tolist() == pytest.approx([6, np.nan, np.nan, 14], 0.2, nan_ok=True)
    assert "Left out rows 4, 6" in result.warnings[0]


def test_the_trials_are_no_test_of_themselves():
    more = pd.concat([TRIALS, TRIALS[:2]], ignore_index=True)
    result = by_rogers(new=more)
    assert "played no part" not in str(result)
    assert "scores flatter" in result.warnings[0]
    assert "played no part" in " ".join(str(by_rogers(new=TRIALS[:2])).split())


def test_a_group_held_out_is_not_said_to_be_pooled():
    data = pd.concat([TRIALS.assign(kind="a"), TRIALS.assign(kind="b")], ignore_index=True)
    (said,) = by_rogers(data, hold_out="kind=b").warnings
    assert "no account of column 'kind'" in said


def test_deaths_from_other_causes_are_named():
    hunted, new = TRIALS.assign(predators=1), pd.DataFrame({"offered": [40], "predators": 0})
    data = pd.concat(
        [hunted, hunted.assign(predators=0, eaten=[0, 2, 1, 5] * 3)], ignore_index=True
    )
    result = by_rogers(data, new)
    assert 2 < result.table["mean"][0] < 5
    assert "include deaths from other causes" in result.warnings[0]
    assert "No death rate was fitted" in by_rogers(hunted, new).warnings[0]


@pytest.mark.parametrize("controls", ["predator=none", None])
@pytest.mark.parametrize("kinds", [["none"], ["fish", "none"]])
def test_new_controls_are_marked_as_the_trials_are(controls, kinds):
    empty = TRIALS.assign(predator="none", eaten=[0, 1] * 6)
    data = pd.concat([TRIALS.assign(predator="fish"), empty], ignore_index=True)
    table = by_rogers(
        data, pd.DataFrame({"offered": 40, "predator": kinds}), controls=controls
    ).table
    assert table["predators"].tolist() == [kind == "fish" for kind in kinds]


@pytest.mark.slow
def test_a_scenario_and_the_equations_get_the_same_cages(cagesim):
    data = TRIALS.rename(columns={"hours": "Time"}).assign(speed=2)
    new = pd.DataFrame({"offered": 40, "Time": [24, 6, 24, 24], "speed": [2, 2, 2, 0.01]})
    result = scenarios.predict(
        data,
        new.assign(area_m2=[1, 1, 50, 1]),
        area="1 m²",
        scenario="small.toml",
        free="feeding.predator.prey.handling=10 min..4 h",
        column={"Time": "duration h", "speed": "groups.predator.speed m/h"},
        draws=40,
    )
    agents, rogers = result.table["mean"].to_numpy().reshape(2, 4)
    assert (agents[1:] < agents[0] / 2).all()
    assert (rogers[1:3] < rogers[0] / 2).all()
    assert "the 4 kinds of cage" in " ".join(str(result).split())
    assert any("Only the scenario's agents use 'speed'" in said for said in result.warnings)


def test_two_prey_are_known_by_their_columns():
    red = TRIALS.rename(columns={"offered": "offered_red", "eaten": "eaten_red"})
    result = by_rogers(red.assign(offered_blue=[30, 10] * 6, eaten_blue=[30, 10] * 6))
    assert any("a for 'eaten_blue'" in said for said in result.warnings)
