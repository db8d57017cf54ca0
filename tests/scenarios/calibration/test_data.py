"""How the rows of a table become cages."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from analysis import DataError
from analysis.internal import ReadingOptions, prepare
from scenarios._studies.calibration.cells import read_cells
from scenarios._studies.calibration.columns import map_columns
from scenarios._studies.free import read_free

TABLE = pd.DataFrame({"density": [5, 5, 20, 20], "eaten": [2, 3, 9, 7]})
TWO = pd.DataFrame({"N01": [5, 0, 5], "N02": [0, 8, 8], "NE1": [2, 0, 1], "NE2": [None, 3, 4]})


def read(scenario, table, column=None, drop=False, free="groups.predator.speed=1..2 m/h", **names):
    scenario, ranges = read_free(scenarios.load(scenario), free, 8)
    work = prepare(table, ReadingOptions(drop_impossible=drop, **names))
    layout = map_columns(work, scenario, ranges, column or {})
    return read_cells(work, layout, scenario), layout, " ".join(work.warnings)


@pytest.fixture
def two_prey(cage):
    groups = {"predator": cage["groups"]["predator"], "small": {"count": 1}, "large": {"count": 1}}
    feeding = {"predator": {name: {"handling": "1 h"} for name in ("small", "large")}}
    return cage | {"groups": groups, "feeding": feeding, "vary": {}}


def test_rows_stand_in_for_the_design_in_any_order(cage):
    table = TABLE.assign(predators=2, days=[1, 1, 1, 0.5])
    cells, again = read(cage, table)[0], read(cage, table[::-1])[0]
    last = {"groups.prey.count": 20, "groups.predator.count": 2, "duration": "0.5 d"}
    assert cells.means[cells.settings.index(last)] == 7
    assert sorted(cells.rows[:, 0]) == [1, 1, 2]
    assert cells.settings == again.settings
    assert np.array_equal(cells.kills, again.kills)


def test_a_column_can_set_any_key(cage):
    column = {"size": "groups.predator.mass mg"}
    cells = read(cage, TABLE.assign(size=[10, 20, 10, 10]), column)[0]
    assert {own["groups.predator.mass"] for own in cells.settings} == {"10 mg", "20 mg"}


def test_a_run_gives_back_its_own_treatments(cage):
    varied = scenarios.load(cage, {"vary.groups.prey.replace": [True, False], "replicates": 2})
    cells, _, warnings = read(varied, scenarios.run(varied, workers=1).trials)
    assert [own["groups.prey.replace"] for own in cells.settings] == list(~cells.capped[:, 0])
    assert (len(cells.settings), cells.capped.sum(), warnings) == (4, 2, "")


def test_kills_by_an_absent_eater_are_not_counted_as_evidence(two_prey):
    cannibals = {"groups.large.detection_radius": "1 cm", "feeding.large.small.handling": "1 h"}
    cages = scenarios.load(two_prey, cannibals | {"vary.groups.predator.count": [0, 1]})
    cells, layout, _ = read(cages, scenarios.run(cages, workers=1).trials)
    assert [count.eater for count in layout.counts] == ["predator", "predator", "large"]
    assert cells.live.tolist() == [[False, False, True], [True, True, True]]


def test_prey_are_matched_by_name_by_request_or_else_by_order(two_prey):
    def groups(table, column=None):
        _, layout, warnings = read(two_prey, table, column, duration="1 d")
        return [count.group for count in layout.counts], "by their order alone" in warnings

    assert groups(TWO) == (["small", "large"], True)
    assert groups(TWO, {"N01": "large"}) == (["large", "small"], False)
    names = ["offered_large", "offered_small", "eaten_large", "eaten_small"]
    assert groups(TWO.set_axis(names, axis=1)) == (["large", "small"], False)
    with pytest.raises(DataError, match="not clear which of them 'density' counts"):
        groups(TABLE)


def test_rows_that_are_left_out_are_named(cage):
    odd = pd.DataFrame({"density": [5, 5, 5], "eaten": [None, 1, 6], "predators": [1, 0, 1]})
    table = pd.concat([TABLE.assign(predators=1), odd], ignore_index=True)
    cells, _, warnings = read(cage, table, drop=True)
    assert len(cells.kills) == 4
    for said in ("missing value: row 4", "no predators: row 5", "than offered: row 6"):
        assert said in warnings
    assert "Prey died without predators" in warnings
    mortal = scenarios.load(cage, {"groups.prey.mortality": "0.1 / d"})
    assert len(read(mortal, table, drop=True)[0].kills) == 5


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE.assign(eaten=6), {}, "set `replaced`"),
        (TABLE.assign(eaten=1.5), {}, "not a whole number"),
        (TABLE.assign(time=3), {}, "'time' has no unit"),
        (TABLE[:2], {}, "at least 3"),
        (TABLE, {"free": "groups.prey.count=1..9"}, "cannot be free"),
        (TABLE, {"column": {"density": "pray"}}, 'Did you mean "prey"'),
        (TABLE, {"column": {"mass": "prey"}}, "no column 'mass'"),
        (pd.DataFrame({"density": range(1, 600), "eaten": 1}), {}, "limit of 500"),
    ],
)
def test_bad_data_are_explained(cage, table, options, message):
    with pytest.raises(DataError, match=message):
        read(cage, table, **options)


def test_a_varied_key_needs_a_column(cage):
    varied = scenarios.load(cage, {"vary.groups.prey.speed": ["1 m/h", "2 m/h"]})
    with pytest.raises(DataError, match=r"varies groups\.prey\.speed, and the data do not say"):
        read(varied, TABLE)
