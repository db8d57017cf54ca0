"""Arenas given by their area or volume, and values that come back as they were written."""

import pickle
import tomllib

import pandas as pd
import pytest

import scenarios
from abm.internal import Dimension
from analysis.internal import ReadingOptions, amount, prepare
from scenarios import ScenarioError
from scenarios._format.units import convert
from scenarios._studies.calibration.cells import read_cells
from scenarios._studies.calibration.columns import map_columns
from scenarios._studies.free import cage_with


def scenario(arena, **more):
    return scenarios.load(
        {
            "duration": "90 min",
            "replicates": 2,
            "arena": arena,
            "groups": {
                "crab": {"count": 1, "speed": "3 mm/s", "detection_radius": "0.4 in"},
                "prey": {"count": 30, "mortality": "0.02 / day", "mass": "1500 mg"},
            },
            "feeding": {"crab": {"prey": {"handling": "90 s"}}},
            **more,
        }
    )


@pytest.mark.parametrize(
    ("arena", "lengths"),
    [
        ({"area": "900 cm²"}, ["30 cm", "30 cm"]),
        ({"volume": "8 L"}, ["20 cm"] * 3),
        ({"volume": "4500 mL", "depth": "5 cm"}, ["30 cm", "30 cm", "5 cm"]),
        ({"area": "0.09 m^2", "depth": "5 cm"}, ["30 cm", "30 cm", "5 cm"]),
    ],
)
def test_an_area_or_a_volume_is_its_stated_shape(arena, lengths):
    given, spelt_out = scenario(arena), scenario({"size": lengths})
    assert given.treatments[0].arena.extent == spelt_out.treatments[0].arena.extent
    assert tomllib.loads(given.to_toml())["arena"] == arena | {"walls": "reflect"}


def test_the_trials_are_those_of_the_lengths():
    given, spelt_out = scenario({"area": "900 cm²"}), scenario({"size": ["30 cm", "30 cm"]})
    one, other = (scenarios.run(each, workers=1).trials for each in (given, spelt_out))
    assert one.prey_eaten_by_crab.sum() > 0
    pd.testing.assert_frame_equal(one, other)


@pytest.mark.parametrize(
    ("arena", "cause"),
    [
        ({"area": "2 L"}, "not a unit of area"),
        ({"volume": 2}, "has no unit"),
        ({"volume": "0 L"}, "arena.volume"),
        ({"area": "1 m^2", "diameter": "1 m"}, "not both"),
        ({"area": "1 m^2", "volume": "1 L"}, "not both"),
    ],
)
def test_a_bad_size_is_refused(arena, cause):
    with pytest.raises(ScenarioError, match=cause):
        scenario(arena)


def test_setting_one_way_to_give_the_size_removes_the_other():
    cube = scenario({"size": ["1 m", "1 m"]}).changed({"arena.volume": "1 m^3"})
    assert cube.treatments[0].arena.extent == (1, 1, 1)
    assert cube.changed({"arena.diameter": "1 m"}).treatments[0].arena.shape == "disc"


@pytest.mark.parametrize(
    ("written", "unit", "printed"),
    [
        ("3 mm / s", "m/h", "3 mm/s"),
        ("3 mm s^-1", "m/h", "3 mm s⁻¹"),
        ("0.02 / d", "1/h", "0.02 per d"),
        ("0.02 1/d", "1/h", "0.02 per d"),
        ("12.3456 cm^2", "m^2", "12.3456 cm²"),
        ("1500 mL", "m^3", "1500 mL"),
        ("2 weeks", "h", "2 weeks"),
        ("59 F", "degC", "59 °F"),
        ("0 °F", "degC", "0 °F"),
        ("288.15 K", "degC", "288.15 K"),
        ("1.5 rad", "deg", "1.5 rad"),
    ],
)
def test_a_value_comes_back_as_written_and_reads_in_again(written, unit, printed):
    dimension = Dimension("quantity", unit, "")
    value = pickle.loads(pickle.dumps(convert(written, dimension)))
    assert amount(value, unit) == printed
    assert convert(printed, dimension) == value
    assert amount(2 * value, unit, 6, like=value).split(" ", 1)[1] == printed.split(" ", 1)[1]


def test_a_report_has_the_users_units():
    page = scenarios.check(scenario({"volume": "8000 mL"})).to_html()
    for written in ("90 min", "3 mm/s", "0.4 in", "0.02 per day", "1500 mg", "90 s", "8000 mL"):
        assert written in page
    assert "10.8 m/h" not in page


@pytest.mark.parametrize(
    ("arena", "given", "measures"),
    [
        ({"diameter": "1 m"}, {"area": "floor cm2"}, [0.04, 0.16]),
        ({"size": ["1 m", "1 m", "10 cm"]}, {"area": "floor cm2"}, [0.004, 0.016]),
        ({"volume": "1 L"}, {"volume": "tank"}, [0.002, 0.008]),
        ({"volume": "1 L"}, {"volume": "3 L"}, [0.003]),
    ],
)
def test_a_column_sets_the_arena_that_is_calibrated(arena, given, measures):
    table = pd.DataFrame({"floor": [400, 1600] * 2, "tank": ["2 L", "8 L"] * 2})
    work = prepare(table.assign(offered=20, eaten=5), ReadingOptions(duration="1 h", **given))
    start = scenario(arena)
    cells = read_cells(work, map_columns(work, start, [], {}), start)
    found = sorted(cage_with(start, own).arena.measure for own in cells.settings)
    assert found == pytest.approx(measures)


@pytest.mark.slow
def test_a_pilot_in_a_volume_has_the_rates_that_were_given():
    given = {"attack_rate": "1 / h", "handling": "180 s", "duration": "10 min", "workers": 1}
    result = scenarios.pilot(**given, densities=[2, 4, 8], volume="250 mL", mechanistic=True)
    assert 'volume = "250 mL"' in result.text
    assert '"180 s"' in result.text
    assert "Handling time h (s)" in result.report.to_html()
    assert result.scenario.treatments[0].arena.dimensions == 3
    assert result.to_dict()["simulated"]["a"] == pytest.approx(1, rel=0.1)
