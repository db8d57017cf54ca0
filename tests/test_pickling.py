"""Every kind of result crosses to another process whole, and shows itself as all the others do."""

import multiprocessing
import pickle

import pandas as pd
import pytest

import analysis
import scenarios
from tests.support.walker import walk

SMALL = {"vary.groups.predator.count": [1], "replicates": 4}
FREE = {"feeding.predator.prey.handling": "5..60 min"}
TABLE = pd.DataFrame(
    {
        "offered": [5, 10, 20, 40, 80] * 4,
        "eaten": [3, 5, 9, 15, 22, 2, 6, 8, 14, 20, 2, 4, 10, 16, 24, 3, 4, 7, 13, 21],
        "pond": ["north"] * 10 + ["south"] * 10,
    }
)
TIME = {"duration": "12 h"}


def small():
    return scenarios.load("first-cage", SMALL)


RESULTS = {
    "Fit": lambda: analysis.fit(TABLE, "rogers", **TIME),
    "Bootstrap": lambda: analysis.fit(TABLE, "rogers", **TIME).bootstrap(50),
    "Posterior": lambda: analysis.fit(TABLE, "rogers", prior="h=0.1..2", **TIME).posterior,
    "TypeTest": lambda: analysis.type_test(TABLE, **TIME),
    "GroupTest": lambda: analysis.group_test(TABLE, "rogers", "pond", **TIME),
    "Comparison": lambda: analysis.compare(TABLE, ["rogers"], **TIME),
    "Ranking": lambda: analysis.compare(TABLE, ["rogers", "linear"], **TIME).rankings[0],
    "ClassesFit": lambda: analysis.fit_classes(
        TABLE.assign(others=10, lost=[4, 3, 3, 2, 1] * 4),
        offered=["offered", "others"],
        eaten=["eaten", "lost"],
        **TIME,
    ),
    "FitResult": lambda: scenarios.fit(TABLE, "rogers", by="pond", **TIME),
    "Result": lambda: scenarios.run(small()),
    "KnockoutResult": lambda: scenarios.knockout("controls", replicates=4),
    "DesignResult": lambda: scenarios.design(small(), experiments=10),
    "PilotResult": lambda: scenarios.pilot(TABLE, pool="pond", **TIME),
    "TracksResult": lambda: scenarios.tracks(walk(1, animals=4, seconds=40)),
    "CalibrationResult": lambda: scenarios.calibrate(small(), TABLE, FREE, pool="pond", **TIME),
    "PredictionResult": lambda: scenarios.predict(TABLE, pool="pond", draws=50, **TIME),
    "SensitivityResult": lambda: scenarios.sensitivity(small(), FREE, samples=16),
    "ReproductionResult": lambda: scenarios.reproduce("delong-2014", quick=True),
}
COSTLY = {"PilotResult", "CalibrationResult", "SensitivityResult", "ReproductionResult"}
COSTLY |= {"PredictionResult"}


def test_no_kind_of_result_is_left_out():
    public = [getattr(p, name) for p in (analysis, scenarios) for name in p.__all__]
    reported = {each.__name__ for each in public if hasattr(each, "report")}
    assert reported == set(RESULTS)


@pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=pytest.mark.slow if k in COSTLY else ()) for k in RESULTS]
)
def test_a_copy_says_and_draws_the_same(kind):
    result = RESULTS[kind]()
    copy, report = pickle.loads(pickle.dumps((result, result.report)))
    assert type(copy).__name__ == kind
    assert (copy.to_dict(), copy.warnings) == (result.to_dict(), result.warnings)
    assert repr(copy.report) == repr(report) == repr(result.report)
    assert copy._repr_html_() == report._repr_html_()
    assert copy.plot().axes


@pytest.mark.slow
def test_a_pool_of_fresh_processes_runs_and_fits():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        (result,) = pool.map(scenarios.run, [small()])
    assert result.to_dict() == scenarios.run(small()).to_dict()
