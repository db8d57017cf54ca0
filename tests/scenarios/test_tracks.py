"""Tracks of known movement give it back, whatever the layout of their file."""

import functools
import json
import math

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import scenarios
from analysis import DataError
from scenarios import ScenarioError
from scenarios._cli import app
from tests.support.walker import from_engine, walk

slow = functools.partial(pytest.param, marks=pytest.mark.slow)


def first(data, **options):
    return scenarios.tracks(data, **options).to_dict()["groups"][0]


def motion(group):
    """In mm/s and seconds."""
    return group["speed"]["estimate"] / 3.6, group["persistence_time"]["estimate"] * 3600


@functools.cache
def small():
    return walk(1, persistence=2, animals=3, seconds=40, width=100).round(2)


@functools.cache
def expected():
    return pytest.approx(motion(first(small())), rel=1e-6)


# Each film has enough turns in the open for a standard error of 4% or less in persistence.
@pytest.mark.parametrize(
    "given",
    [
        {"arena": "disc", "width": 90, "lost": 0.15, "persistence": 2},
        slow({"arena": "box", "width": 80, "persistence": 3}),
        slow({"arena": "none", "speed": 3, "persistence": 2}),
        slow({"arena": "box", "dimensions": 3, "speed": 20, "persistence": 1}),
        slow({"arena": "box", "smooth": True, "persistence": 2}),
    ],
)
def test_a_plain_walker_gives_back_its_speed_and_persistence(given):
    group = first(walk(2, animals=80, seconds=60, **given))
    speed, persistence = motion(group)
    assert speed == pytest.approx(given.get("speed", 12), rel=0.02)
    assert persistence == pytest.approx(given["persistence"], rel=0.15)
    assert group["noise"] * 1000 == pytest.approx(0.04 * given.get("speed", 12), rel=0.1)
    assert group["arena"]["shape"] == given["arena"]
    assert group["rest_share"]["estimate"] < 0.01
    assert (group["wall_time"], group["warnings"]) == (None, [])


@pytest.mark.slow
def test_walls_that_are_ignored_shorten_persistence():
    table = walk(2, animals=40, seconds=60, width=80, persistence=3)
    assert motion(first(table, arena="none"))[1] < 0.7 * 3


def test_the_engine_is_given_back_as_a_scenario_that_runs(tmp_path):
    rules = {"rest": {"active_time": "12 s", "rest_time": "5 s"}, "keeps_to": {"walls": "8 s"}}
    group = {"speed": {"value": "12 mm/s", "cv": 0.2}, "run_time": "2 s", **rules}
    table = from_engine(3, group, {"size": ["20 cm", "15 cm"]}, animals=150, seconds=50, lost=0.05)
    result = scenarios.tracks(table, write=tmp_path / "filmed.toml")
    cage = scenarios.load(tmp_path / "filmed.toml").treatment(1)
    found = cage.groups["animal"]
    # Three standard errors or so: of 150 animals, 400 rests and 1,500 turns in the open.
    assert found.speed.value / 3.6 == pytest.approx(12, rel=0.05)
    assert found.speed.cv == pytest.approx(0.2, abs=0.04)
    assert found.run_time.value * 3600 == pytest.approx(2, rel=0.15)
    assert found.rest.rest_time * 3600 == pytest.approx(5, rel=0.2)
    assert found.rest.active_time * 3600 == pytest.approx(12, rel=0.2)
    assert found.keeps_to.walls.value * 3600 == pytest.approx(8, rel=0.4)
    assert cage.arena.size == pytest.approx((0.2, 0.15), rel=0.02)
    curve = result.to_dict()["groups"][0]["displacement"]
    assert curve["simulated"] == pytest.approx(curve["real"], rel=0.1)
    brief = scenarios.load(tmp_path / "filmed.toml", {"duration": "10 s", "replicates": 1})
    assert scenarios.run(brief, workers=1).to_dict()


@pytest.mark.parametrize(
    ("given", "said"),
    [({"persistence": 0.04}, "too sparse"), ({"width": 12}, "within two steps of a wall")],
)
def test_tracks_that_cannot_tell_give_no_number_and_no_scenario(given, said, tmp_path):
    table = walk(4, animals=30, seconds=20, **given)
    assert first(table)["speed"]["estimate"] is None
    with pytest.raises(ScenarioError, match=said):
        scenarios.tracks(table, write=tmp_path / "none.toml")
    assert not list(tmp_path.iterdir())


def test_wells_side_by_side_each_have_their_walls():
    table = walk(5, animals=24, seconds=80, arena="disc", width=60, persistence=1.5)
    table["x_mm"] += 70 * (table["id"] % 6)
    table["y_mm"] += 70 * ((table["id"] - 1) // 6)
    group = first(table)
    assert (group["arena"]["shape"], group["arena"]["count"]) == ("disc", 24)
    assert motion(group) == pytest.approx((12, 1.5), rel=0.15)


def test_scattered_tracks_and_a_straight_line_show_no_walls():
    scattered = walk(6, animals=30, seconds=10, arena="none", width=1e5)
    line = small().assign(x_mm=small()["time_s"] * 3, y_mm=2.0)
    assert [first(table)["arena"]["shape"] for table in (scattered, line)] == ["none", "none"]
    assert first(line)["speed"]["estimate"] == pytest.approx(3 * 3.6)


def test_a_slip_of_the_tracker_is_left_out():
    table = small().copy()
    table.loc[300, "x_mm"] -= 40 * np.sign(table.loc[300, "x_mm"])
    group = first(table)
    assert motion(group) == pytest.approx(motion(first(small())), rel=0.05)
    assert group["warnings"][0].startswith("Left out 2 steps")


def test_order_units_place_and_bearing_change_nothing():
    table = small().sample(frac=1, random_state=1)
    turned = (table["x_mm"] + 1j * table["y_mm"]) * np.exp(0.6j) / 10 + 500
    other = pd.DataFrame({"Animal": table["id"], "Time (min)": table["time_s"] / 60 + 7})
    other["X position (cm)"], other["posY [cm]"] = np.real(turned), np.imag(turned)
    assert motion(first(other)) == pytest.approx(motion(first(small())), rel=0.01)


def test_groups_are_kept_apart_though_their_ids_repeat():
    fast = small().assign(time_s=small()["time_s"] / 2, species="Gammarus p.")
    result = scenarios.tracks(pd.concat([small().assign(species="2"), fast]))
    slower, faster = map(motion, result.to_dict()["groups"])
    assert faster == pytest.approx((2 * slower[0], slower[1] / 2))
    assert list(result.scenario.treatment(1).groups) == ["group_2", "Gammarus_p"]
    sexed = small().assign(sex=small()["id"] % 2)
    assert "differ in 'sex'" in scenarios.tracks(sexed).warnings[0]


def test_trackmate(tmp_path):
    lines = [
        "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME",
        "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame",
        "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame",
        ",,,(quality),(micron),(micron),(micron),(sec),",
    ]
    for k, (who, t, x, y) in enumerate(small().itertuples(index=False)):
        lines.append(f"ID{k},{k},{who},1.5,{1000 * x:.1f},{1000 * y:.1f},0.0,{t},{round(5 * t)}")
    (file := tmp_path / "spots.csv").write_text("\n".join(lines))
    assert motion(first(file)) == expected()
    assert not any("Left out" in text for text in scenarios.tracks(file).warnings)


@pytest.mark.parametrize("animals", [[1, 2, 3], [2]])
def test_deeplabcut(animals, tmp_path):
    columns, kept = {}, small()[small()["id"].isin(animals) & (small()["time_s"] != 10)]
    for who in animals:
        own = small()[small()["id"] == who].reset_index()
        for part, ahead in (("head", 30), ("tail", -30)):
            columns["net", f"fish{who}", part, "x"] = own["x_mm"] * 4 + ahead
            columns["net", f"fish{who}", part, "y"] = own["y_mm"].mask(own["time_s"] == 10, 0) * 4
            columns["net", f"fish{who}", part, "likelihood"] = 0.99 - 0.9 * (own["time_s"] == 10)
    poses = pd.DataFrame(columns).rename_axis(
        columns=["scorer", "individuals", "bodyparts", "coords"]
    )
    (poses if len(animals) > 1 else poses.droplevel(1, axis=1)).to_csv(file := tmp_path / "dlc.csv")
    options = {"scale": "0.25 mm", "frame_rate": 5}
    assert motion(first(file, **options)) == pytest.approx(motion(first(kept)), rel=1e-6)
    with pytest.raises(DataError, match="Did you mean 'head'"):
        scenarios.tracks(file, body_part="haed", **options)


def test_a_column_for_each_animal_and_a_row_of_units(tmp_path):
    wide = small().pivot_table(index="time_s", columns="id")
    wide.columns = [f"{axis[0]}{who}" for axis, who in wide.columns]
    names, *rows = wide.rename_axis("time").to_csv(sep=";", decimal=",").splitlines()
    (file := tmp_path / "wide.csv").write_text("\n".join(["Dish 4", names, "s" + ";mm" * 6, *rows]))
    assert motion(first(file)) == expected()


@pytest.mark.parametrize(
    ("names", "options", "said"),
    [
        ({"x_mm": "x", "y_mm": "y_px"}, {}, "No unit of length is known for 'x' and 'y_px'"),
        ({"time_s": "time"}, {}, "No unit is known for 'time'"),
        ({"time_s": "frame"}, {}, "counts frames"),
        ({"time_s": "time"}, {"frame_rate": 5}, "has fractions"),
        ({"id": "who"}, {}, "seen twice at one time"),
        ({}, {"scale": "2 cm"}, "already name their unit"),
        ({}, {"scale": "0.2"}, "length of one pixel"),
        ({}, {"time_unit": "min"}, "already names its unit"),
        ({}, {"frame_rate": 5}, "holds times"),
        ({}, {"frame_rate": math.nan}, "must be above 0"),
        ({}, {"body_part": "head"}, "DeepLabCut"),
    ],
)
def test_nothing_is_guessed_or_ignored(names, options, said):
    with pytest.raises(DataError, match=said):
        scenarios.tracks(small().rename(columns=names), **options)


def test_videos_at_two_rates_are_not_taken_for_one():
    table = small().assign(time_s=lambda t: t["time_s"] * np.where(t["id"] == 1, 1.2, 1))
    with pytest.raises(DataError, match="unlike others of its group"):
        scenarios.tracks(table)


def test_the_command_writes_a_new_file_only(tmp_path):
    small().to_csv(file := tmp_path / "tracks.csv", index=False)
    command = ["tracks", str(file), "--write", str(tmp_path / "new.toml"), "--json"]
    printed = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert motion(json.loads(printed)["groups"][0]) == expected()
    (tmp_path / "new.toml").write_text("mine")
    assert "already exists" in str(CliRunner().invoke(app, command).exception)
    assert (tmp_path / "new.toml").read_text() == "mine"
    with pytest.raises(ScenarioError, match="your data"):
        scenarios.tracks(file, write=file, overwrite=True)
