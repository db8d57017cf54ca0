"""Prey that grow, against SciPy's integrator and a simulation of single births and deaths."""

import pickle

import numpy as np
import pytest

import analysis
import scenarios
from analysis import DataError
from tests.analysis import plain
from tests.analysis.summary_study import left_by_equation, left_by_events, reduced

TRUTH = {"a": 0.04, "h": 0.15, "r": 0.02, "K": 500}
COLUMNS = {"offered": "N", "predators": "P"}
DESIGN = plain.design((20, 40, 80, 160, 320, 640), (0, 1), replicates=3)


def trials(noise=0.05, **truth):
    errors = np.random.default_rng(1).lognormal(0, noise, len(DESIGN))
    return DESIGN.assign(left=left_by_equation(DESIGN, **truth) * errors)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("rogers", TRUTH),
        ("rogers", {"a": 0.3, "h": 0.05, "r": 0.06, "K": 2000}),
        ("flexible", TRUTH | {"a": 0.002, "q": 0.8}),
    ],
)
def test_nearly_exact_densities_give_back_the_truth(model, truth):
    fit = analysis.fit(trials(1e-4, **truth), model, **COLUMNS)
    assert fit.estimates == pytest.approx(truth, rel=3e-3)
    assert fit.likelihood == "gamma"


@pytest.mark.slow
def test_counts_of_single_births_and_kills_are_fitted():
    table = plain.design((20, 80, 320, 640), (0, 1), replicates=50)
    table["left"] = left_by_events(np.random.default_rng(1), table, **TRUTH)
    fit = analysis.fit(table, "rogers", **COLUMNS)
    assert fit.likelihood == "negative binomial"
    for name, value in TRUTH.items():
        assert abs(fit.estimates[name] - value) < 3.5 * fit.se[name] < 0.4 * value


def test_growth_in_the_controls_is_fitted_and_announced():
    result = scenarios.fit(trials(**TRUTH), "rogers", **COLUMNS)
    [fit] = pickle.loads(pickle.dumps(result)).fits
    assert any("prey grew in cages without" in note for note in result.notes)
    assert (fit.n, fit.unsupported, result.comparison.type_tests) == (36, {}, [])
    assert "rN(1 − N/K) − Pf" in fit.method()
    low, high = fit.band(20, predators=0)
    assert low < fit.predict(20, predators=0) < high < 0
    assert fit.plot().axes[0].get_ylim()[0] < fit.residuals().eaten.min() < 0


def test_controls_at_one_density_give_exponential_growth():
    table = trials(a=0.04, h=0.15, r=0.02).query("P == 1 or N == 80")
    assert list(analysis.fit(table, "rogers", **COLUMNS).estimates) == ["a", "h", "r"]


def test_the_unit_of_density_does_not_matter():
    table = trials(**TRUTH)
    fit, scaled = (
        analysis.fit(table.assign(N=table.N * k, left=table.left * k), "rogers", **COLUMNS)
        for k in (1, 1e-3)
    )
    assert scaled.interval["a"] == pytest.approx(fit.interval["a"], rel=1e-3)
    assert scaled.estimates["h"] == pytest.approx(1e3 * fit.estimates["h"], rel=1e-3)


def test_means_of_prey_that_grow_give_the_fit_of_their_trials():
    table = trials(**TRUTH)
    raw, fit = (analysis.fit(t, "rogers", **COLUMNS) for t in (table, reduced(table, eaten="left")))
    for name, ends in raw.interval.items():
        assert fit.interval[name] == pytest.approx(ends, rel=2e-3)


def test_without_controls_the_option_is_named():
    table = trials(a=0.04, h=0.5, r=0.03).query("P == 1")
    with pytest.raises(DataError, match=r"'left' exceeds 'N'.*`growth`"):
        analysis.fit(table, "rogers", **COLUMNS)
    with pytest.raises(DataError, match="`growth` needs controls"):
        analysis.fit(table, "rogers", growth=True, **COLUMNS)
    fit = analysis.fit(table, "rogers", growth=True, fixed={"r": 0.03}, **COLUMNS)
    assert abs(fit.estimates["a"] - 0.04) < 3.5 * fit.se["a"]


@pytest.mark.parametrize(
    "options", [{"replaced": True}, {"background": True}, {"likelihood": "binomial"}], ids=str
)
def test_what_cannot_go_with_growth_is_refused(options):
    with pytest.raises(DataError, match=f"`{next(iter(options))}`"):
        analysis.fit(trials(**TRUTH), "rogers", growth=True, **COLUMNS, **options)


@pytest.mark.slow
def test_the_studies_say_why_they_cannot_use_growth():
    table = trials(**TRUTH).round()
    with pytest.raises(scenarios.ScenarioError, match="the prey grew"):
        scenarios.pilot(table, **COLUMNS)
    with pytest.raises(DataError, match="prey that grow"):
        scenarios.calibrate("first-cage", table, {"groups.predator.speed": "1..9 m/h"}, **COLUMNS)
