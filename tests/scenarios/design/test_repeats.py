"""Bias, coverage and power, against exact results and plain refits."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import optimize, special, stats

import analysis
import scenarios
from analysis.internal import to_json
from scenarios._studies.design.experiments import named_curves
from tests.support.sampling import Z

COLUMNS = {"offered": "prey_start", "eaten": "prey_eaten_by_predator", "duration": "duration_h"}


def rogers_limit(a, h, counts):
    """Rogers' fit to the exact mean kills in one hour, with no help from cagesim."""
    means = []
    for n in counts:
        k = np.arange(1, n + 1)
        means.append(stats.binom.sf(k - 1, n, -np.expm1(-a * np.maximum(1 - (k - 1) * h, 0))).sum())
    n, eaten = np.array(counts), np.array(means)

    def deviance(logs):
        a, h = np.exp(logs)
        left = special.lambertw(a * h * n * np.exp(-a * (1 - h * n))).real / (a * h * n)
        return -(eaten * np.log1p(-left) + (n - eaten) * np.log(left)).sum()

    return np.exp(optimize.minimize(deviance, np.log([a, h]), method="Nelder-Mead").x)


def assert_share(found, expected, n):
    assert abs(found - expected) <= Z * math.sqrt(expected * (1 - expected) / n)


def test_short_trials_bias_the_handling_time(cage):
    counts = (2, 4, 8, 16, 32, 64)
    result = scenarios.design(cage("0.3 h", counts=counts), replicates=20, experiments=40)
    h, limit = result.parameters["h"], rogers_limit(1, 0.3, counts)[1]
    assert limit == pytest.approx(0.259, abs=0.001)
    assert (h["truth"], h["truth_from"]) == (0.3, "theory")
    assert abs(h["large_run"] - limit) <= Z * h["large_run_se"] < 0.005
    assert abs(h["median"] - limit) <= Z * 1.2533 * h["sd"] / math.sqrt(40) < 0.01
    assert h["coverage"] < 0.5 < h["coverage_of_large_run"]
    assert "more replicates will not cure" in " ".join(result.to_dict()["conclusion"])


def test_each_experiment_is_a_slice_of_a_run_fitted_as_a_user_would(cage):
    scenario = cage(
        treatments=[{"label": "x"}, {"label": "y", "feeding.predator.prey.capture": 0.7}]
    )
    result = scenarios.design(scenario, experiments=10)
    trials = scenarios.run(scenario, replicates=80).trials
    trials["which"] = trials["treatment"].str[0]
    tests = [
        analysis.group_test(rows, "rogers", "which", **COLUMNS)
        for _, rows in trials.groupby((trials["replicate"] - 1) // 8)
    ]
    for k, curve in enumerate(result.to_dict()["curves"]):
        a, fits = curve["parameters"]["a"], [test.fits[k] for test in tests]
        assert a["truth"] == pytest.approx((1, 0.7)[k])
        assert a["median"] == pytest.approx(np.median([fit.estimates["a"] for fit in fits]))
        assert a["sd"] == pytest.approx(np.std([fit.estimates["a"] for fit in fits], ddof=1))
        ends = np.array([fit.interval["a"] for fit in fits])
        assert a["coverage"] == np.mean((ends[:, 0] <= a["truth"]) & (a["truth"] <= ends[:, 1]))
    assert result.power["difference-a"]["power"] == np.mean([t.p["a"] < 0.05 for t in tests]) > 0


@pytest.mark.slow
def test_power_at_no_effect_is_nominal(cage):
    """A rough check. benchmarks/design.py --size makes a sharp one, of every test."""
    twins = cage(counts=(4, 16, 64), treatments=[{"label": "x"}, {"label": "y"}])
    result = scenarios.design(twins, experiments=100)
    for test in ("difference", "difference-a", "difference-h"):
        assert_share(result.power[test]["power"], 0.05, 100)
    assert_share(result.parameters["a"]["coverage_of_large_run"], 0.95, 100)
    assert "no clear difference" in result.to_dict()["conclusion"][0]


def test_contests_are_found_and_their_truth_is_the_large_run(cage):
    contests = {"predator": {"predator": {"radius": "2 cm", "time_lost": "0.2 h"}}}
    scenario = cage(counts=(16, 64), interference=contests, replicates=6)
    values = {"vary.groups.predator.count": [1, 4]}
    result = scenarios.design(scenarios.load(scenario, values), experiments=10)
    m = result.parameters["m"]
    assert (m["truth_from"], m["truth"]) == ("large run", m["large_run"])
    assert m["truth"] < -0.3
    assert result.power["interference"]["power"] >= 0.8
    assert result.power["interference"]["opposite"] == 0


def test_a_search_image_is_told_from_type_two(cage):
    scenario = scenarios.load(cage(), {"feeding.predator.prey.search_image": "2 min"})
    result = scenarios.design(scenario, experiments=10)
    assert result.to_dict()["model"] == "flexible"
    assert result.parameters["q"]["truth_from"] == result.parameters["a"]["truth_from"] != "theory"
    assert result.power["type-III"]["power"] - result.power["type-III"]["opposite"] >= 0.5


def test_failed_fits_are_counted_and_miss_the_truth(cage):
    scenario = cage(duration="1 min", counts=(1, 2, 3), replicates=2)
    result = scenarios.design(scenario, experiments=20)
    document = json.loads(to_json(result.to_dict()))
    kills = scenarios.run(scenario, replicates=40).trials
    empty = (kills.groupby((kills["replicate"] - 1) // 2)[COLUMNS["eaten"]].sum() == 0).sum()
    a = document["parameters"]["a"]
    assert a["failures"]["nothing was eaten"] == empty > 10
    assert a["coverage"] <= 1 - empty / 20 + 1e-12
    assert len(result.estimates) == 2 * document["experiments"] == 40
    assert "cannot be measured" in result.report.to_html()
    assert pickle.loads(pickle.dumps(result)).report.to_html() == result.report.to_html()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--experiments 3", "--experiments must be from 10"),
        ("--model roger", 'Did you mean "rogers"'),
        ("--link a.b", "predator.prey"),
        ("--goal difference", "needs two treatments"),
        ("--arena 2", "add --cages or --prey"),
        ("--cages 60 --replicates 4", "A budget sets the replicates"),
        ("--cages 0", "--cages must be from 1"),
        ("--cages 3", "is too small"),
        ("--cages 900000", "limit of 10,000,000"),
        ("--cages 60 --duration 5", "has no unit"),
        ("--replicates 9000", "limit of 10,000,000"),
        ("--set groups.prey.count=5", "no curve can be fitted"),
    ],
)
def test_bad_input(cagesim, arguments, message):
    call = cagesim("design", "first-cage", *arguments.split())
    assert (call.code, call.out) == (2, "")
    assert message in call.err


@pytest.mark.slow
def test_control_cages_are_used():
    """Without them, the fit finds 0.022 for a true 0.030."""
    result = scenarios.design("controls", replicates=5, experiments=40, workers=1)
    a = result.parameters["a"]
    assert (a["truth"], a["truth_from"]) == (pytest.approx(0.03), "theory")
    assert abs(a["large_run"] - 0.03) <= Z * a["large_run_se"] < 0.005
    assert_share(a["coverage"], 0.95, 40)
    assert result.to_dict()["large_run_cages"] == 100 * 5 * 12


def test_labelled_twins_share_controls_that_have_another_label(cage):
    dying, empty = {"groups.prey.mortality": "0.3 / h"}, {"groups.predator.count": 0}
    treatments = [{"label": "x"}, {"label": "y"}, {"label": "empty", **empty}]
    curves = named_curves(scenarios.load(cage(treatments=treatments), dying), "predator", "prey")
    assert curves["x"].controls == curves["y"].controls
    assert [control.given_label for control in curves["x"].controls] == ["empty"] * 5
    crossed = scenarios.load(
        cage(treatments=treatments[:2]), {**dying, "vary.groups.predator.count": [0, 1]}
    )
    for label, series in named_curves(crossed, "predator", "prey").items():
        assert [control.given_label for control in series.controls] == [label] * 5
