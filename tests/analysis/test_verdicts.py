"""What a fit of data claims, against tables whose truth is known."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
import scenarios
from benchmarks.audit_tables import COLUMNS, DESIGNS, LEVELS, Truth, audit
from tests.analysis import plain

DAY = {"duration": "24 h"}
SIGMOID = pd.DataFrame({"offered": np.repeat([5, 10, 20, 40, 80, 160, 320], 2)})
SIGMOID["eaten"] = [0, 1, 2, 3, 9, 10, 20, 22, 27, 29, 30, 28, 30, 32]
FOUR = pd.DataFrame({"offered": [5, 5, 40, 40], "eaten": [4, 5, 10, 11]})
FIVE = pd.DataFrame({"offered": [5, 10, 20, 40, 80], "eaten": [4, 7, 10, 12, 13]})


def within(made, chances, level):
    """Whether a claim that is false at that level would be made so often once in 1,000."""
    return made <= stats.binom.isf(0.001, chances, level) if level else made == 0


def test_an_early_rise_is_found_and_the_polynomial_is_said_to_miss_it():
    test = analysis.type_test(SIGMOID, **DAY)
    assert (test.type, test.polynomial_type) == ("III", "II")
    assert "Juliano's test would read that as type II" in test.explain()[0]
    assert test.exponent["q"] == pytest.approx(1.83, abs=0.005)


@pytest.mark.parametrize("replaced", [False, True])
def test_the_test_of_q_is_the_one_that_its_interval_inverts(replaced):
    rng, found = np.random.default_rng(1), set()
    for table in (Truth(q, replicates=3, replaced=replaced).table(rng) for q in (0, 0.3, 0.6, 1)):
        exponent = analysis.type_test(table, replaced=replaced, **COLUMNS).exponent
        fit = analysis.fit(table, "flexible", replaced=replaced, **COLUMNS)
        low, high = fit.interval["q"]
        assert exponent["q"] == pytest.approx(fit.estimates["q"], abs=0.005)
        assert (exponent["p_zero"] < 0.05) == (not low < 0 < high)
        assert (exponent["p_one"] < 0.025) == (high < 1)
        found.add(low > 0)
    assert found == {True, False}


def test_the_type_on_a_wide_range():
    rng = np.random.default_rng(1)
    assert {Truth(q=1).type_found(rng) for _ in range(10)} == {"III"}
    found = Counter(Truth().type_found(rng) for _ in range(20))
    assert within(found["III"], 20, 0.06)
    assert within(20 - found["II"], 20, 0.1)


def test_a_falling_risk_past_the_hump_is_not_called_type_two():
    truth, rng = (
        replace(DESIGNS["40 to 160 prey, past the hump"], q=1),
        np.random.default_rng(1),
    )
    tests = [analysis.type_test(truth.table(rng), **COLUMNS) for _ in range(15)]
    assert sum(test.polynomial_type == "II" for test in tests) > 10
    assert within(sum(test.type == "II" for test in tests), 15, 0.05)


def test_short_trials_that_raise_q_are_not_called_type_three():
    table = plain.design((20, 40, 80, 160), replicates=400)
    table["eaten"] = plain.cage_kills(np.random.default_rng(1), table, a=0.2 / 24, h=16)
    test = analysis.type_test(table, **plain.COLUMNS)
    assert test.exponent["q"] > 0
    assert test.exponent["p_zero"] < 0.05
    assert test.type == "undetermined"
    assert "longer trials" in test.explain()[0]


def test_background_deaths_do_not_hide_the_rise():
    rng = np.random.default_rng(1)
    table = Truth(q=1, replicates=8).table(rng)
    table = pd.concat([table, table.assign(P=0, eaten=0)], ignore_index=True)
    table["eaten"] += rng.binomial(table.N - table.eaten, 0.03)
    [test] = analysis.compare(table, "linear", **COLUMNS).type_tests
    assert test.type == "III"
    assert "background deaths" in test.method()


def test_a_ranking_at_odds_with_the_test_says_so_in_every_report():
    forms = ["linear", "rogers"]
    found = analysis.compare(SIGMOID, forms, **DAY)
    assert "The test finds type III, but rogers ranks first" in found.rankings[0].warnings[0]
    groups = pd.concat([SIGMOID.assign(site=site) for site in "xyz"])
    one, several = (
        scenarios.fit(t, forms, **DAY, by=by) for t, by in ((SIGMOID, []), (groups, "site"))
    )
    for report in (found, one, several):
        assert "ranking disagree" in " ".join(str(report).split())
    assert not analysis.compare(SIGMOID, **DAY).rankings[0].warnings


@pytest.mark.parametrize("table", [FOUR, FIVE])
def test_a_small_sample_has_no_winner(table):
    result = scenarios.fit(table, **DAY)
    [ranking] = result.to_dict()["rankings"]
    assert {entry[key] for entry in ranking["entries"] for key in ("weight", "delta")} == {None}
    assert result.fits[0].model == "rogers"
    page = result.report.to_html()
    for claim in ("best of these", "were ranked", "likelihood-ratio", "scatter less"):
        assert claim not in page


def test_a_dispersion_near_zero_makes_no_gap():
    [ranking] = analysis.compare(pd.concat([FIVE, FIVE]), **DAY).rankings
    assert min(fit.dispersion for fit in ranking.fits) < 0.002
    assert ranking.dispersion == pytest.approx(2 / (2 + 10 - 3))
    assert "do not tell it from holling3" in " ".join(ranking.explain())


def test_a_hundredfold_interval_is_marked_but_not_what_is_well_known():
    fit = analysis.fit(SIGMOID, "flexible", **DAY)
    assert fit.interval["a"][1] > 100 * fit.interval["a"][0]
    assert fit.unsupported == {"a": "interval spans a hundredfold"}
    assert fit.derived["half_saturation"]["unsupported"] is None


def test_a_limit_of_the_search_is_stated():
    table = plain.design((2, 4, 8, 16, 32), replicates=3)
    table["eaten"] = [0, 0, 0, 6, 6, 0, 0, 0, 7, 5, 0, 0, 0, 5, 6]
    fit = analysis.fit(table, "flexible", replaced=True, **plain.COLUMNS)
    assert any("The search stops at q = 10" in warning for warning in fit.warnings)
    assert "search stops" not in " ".join(analysis.fit(SIGMOID, "flexible", **DAY).warnings)


def test_h_and_m_are_worded_as_properties_of_the_curve():
    table = Truth(m=-0.6, predators=(1, 2, 4)).table(np.random.default_rng(1))
    text = " ".join(analysis.fit(table, "hvh", **COLUMNS).explain())
    assert "need not be the time that a predator spends on each kill" in text
    assert "the counts alone do not show the cause" in text


@pytest.mark.slow
def test_a_slice_of_the_audit():
    made = audit(60, seed=2)
    for claim, level in LEVELS.items():
        assert within(sum(made[claim]), len(made[claim]), level), claim
    for found in ("Type III found", "Type II found", "The true form first"):
        assert np.mean(made[found]) > 0.4, found
