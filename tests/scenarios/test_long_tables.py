"""A run's tables are read a chunk at a time, and tell the same as they would whole."""

import json
import pickle
import shutil

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import scenarios
from analysis._display.blocks import Plot
from scenarios._api import result as results
from scenarios._responses.fits import fit_response
from scenarios._runner import tables

pytestmark = pytest.mark.filterwarnings("ignore:.*(stopped early|cut short)")

PREY = "groups.prey.count"
BREEDING = {"groups.prey.logistic": {"rate": "0.2 / h", "capacity": 100}}
FITTED = {
    "many durations": {"vary.duration": [f"{hours} h" for hours in (1, 2, 3, 4, 9)]},
    "controls": {"vary.groups.predator.count": [0, 1, 3], "groups.prey.mortality": "0.05 / h"},
    "other losses": {"groups.prey.mortality": "0.05 / h", "groups.predator.mortality": "0.1 / h"},
    "stopped trials": {"feeding.predator.prey.offspring_per_kill": 1.5, "max_animals": 90},
    "replaced": {"groups.prey.replace": True},
}
OTHERS = {
    "no curve": {PREY: 20, "census_every": "2 h"},
    "populations": {**BREEDING, "vary": {PREY: [1, 40]}, "max_animals": 52, "census_every": "1 h"},
}


@pytest.fixture
def long(monkeypatch):
    """From here on, every table counts as long."""

    def begin(chunk=7):
        monkeypatch.setattr(tables, "CHUNK", chunk)
        monkeypatch.setattr(results, "_HELD", 0)

    return begin


def drawn(figure):
    """Every number in a plot."""
    parts = []
    for ax in figure.axes:
        parts += [np.ravel(line.get_xydata()) for line in ax.lines]
        parts += [path.vertices.ravel() for each in ax.collections for path in each.get_paths()]
    return np.concatenate([[], *parts])


def rounded(document):
    return json.loads(json.dumps(document), parse_float=lambda x: pytest.approx(float(x), 1e-6))


@pytest.mark.slow
@pytest.mark.parametrize("name", FITTED | OTHERS)
def test_the_report_does_not_depend_on_the_chunks(name, small, long):
    scenario = scenarios.load(small, (FITTED | OTHERS)[name] | {"replicates": 30})
    whole = scenarios.run(scenario).report
    long()
    for one, other in zip(scenarios.run(scenario).report.blocks, whole.blocks, strict=True):
        if not isinstance(one, Plot):
            assert one == other
        elif name in OTHERS:
            assert drawn(one.draw()) == pytest.approx(drawn(other.draw()))


@pytest.mark.parametrize("name", FITTED)
def test_fits_are_those_of_the_whole_table(name, small, long):
    long(chunk=70)
    result = scenarios.run(scenarios.load(small, FITTED[name]), replicates=120)
    (response,) = result._responses
    series, fits = response.series, response.fits
    rows, tally = result._tables.rows(series.labels), result._summary.table(series)
    assert len(tally) < len(rows)
    assert (len(rows) < len(result.trials)) == (name == "stopped trials")
    assert response.shape.to_dict() == rounded(fit_response(series, rows).shape.to_dict())
    for fit, wanted in zip(fits, fit_response(series, rows).fits, strict=True):
        assert fit.to_dict() == rounded(wanted.to_dict())
        assert_frame_equal(fit.residuals(), wanted.residuals())
    fit, wanted = fits[0], fit_response(series, rows).fits[0]
    assert fit.bootstrap(99).to_dict() == rounded(wanted.bootstrap(99).to_dict())
    for plot in ("plot", "plot_residuals"):
        found, due = (drawn(getattr(each, plot)()) for each in (fit, wanted))
        assert found == pytest.approx(due, rel=1e-6, abs=1e-6)


def test_the_band_over_time_is_that_of_the_whole_census(small, long):
    long()
    result = scenarios.run(scenarios.load(small, OTHERS["populations"]), replicates=30)
    finished = result.trials[result.trials.stopped_at_h.isna()][["treatment", "replicate"]]
    assert 0 < len(finished) < len(result.trials)
    for population in result._populations.every:
        own = result.census.merge(finished[finished.treatment == population.cage.label])
        counts = own.groupby("time_h")["prey"]
        assert population.census.mean("prey") == pytest.approx(counts.mean())
        for share in (0, 0.05, 0.95, 1):
            found = population.census.quantile("prey", share)
            assert found == pytest.approx(counts.quantile(share))


def test_a_long_table_is_read_only_when_a_script_asks(small, long, tmp_path):
    scenario = scenarios.load(small, {PREY: 5, "replicates": 12, "census_every": "2 h"})
    scenario = scenario.changed({"log_events": True})
    whole = scenarios.run(scenario)
    scenarios.run(scenario, out=tmp_path)
    long(chunk=10)
    result = scenarios.load_result(tmp_path)
    assert not {"trials", "census", "events"} & set(result._tables._held)
    assert repr(result) == repr(whole)
    for name in ("trials", "census", "events"):
        assert_frame_equal(getattr(result, name), getattr(whole, name))


@pytest.mark.parametrize("name", ["controls", "no curve", "populations", "hiding"])
def test_no_fit_or_report_holds_the_trials(name, small, long, tmp_path):
    long(chunk=50)
    scenario = name if name == "hiding" else scenarios.load(small, (FITTED | OTHERS)[name])
    result = scenarios.run(scenario, replicates=3, out=tmp_path)
    assert set(result._tables._held) == {"budgets", "rates", "failures"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stored"), [("controls", True), ("no curve", False), ("populations", True)]
)
def test_a_result_pickles_without_reading_a_long_table(name, stored, small, long, tmp_path):
    long(chunk=50)
    scenario = scenarios.load(small, (FITTED | OTHERS)[name])
    result = scenarios.run(scenario, replicates=3, out=tmp_path if stored else None)
    page = result.report.to_html()
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), copy.report.to_html()) == (result.to_dict(), page)
    assert str(pickle.loads(pickle.dumps(result.report))) == str(result.report)
    assert not {"trials", "census"} & {*copy._tables._held, *result._tables._held}
    assert_frame_equal(copy.trials, result.trials)
    for fit, before in zip(copy.fits, result.fits, strict=True):
        assert_frame_equal(fit.residuals(), before.residuals())


def test_short_trials_outlive_their_folder_and_long_ones_say_that_it_has_gone(
    small, long, tmp_path
):
    scenarios.run(small, out=tmp_path / "out")
    short = scenarios.load_result(tmp_path / "out")
    long()
    later = scenarios.load_result(tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    assert len(short.trials) == short.fits[0].n == 12
    with pytest.raises(scenarios.ScenarioError, match="was changed or removed"):
        _ = later.trials
