"""Published patterns that must emerge from the mechanisms, and what a run reports of them."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import analysis
import scenarios
from scenarios._studies.avoidance import strengths
from scenarios._studies.run import pooled
from tests.support.sampling import Z, assert_mean

KILLS = "prey_eaten_by_predator"
COLUMNS = {"offered": "prey_start", "eaten": KILLS, "duration": "duration_h", "replaced": True}
MANUAL = Path(__file__).parents[2] / "docs" / "mechanisms.md"


def said(result):
    return " ".join(str(result.report).split())


def assert_recovered(fit, truth, sharper_than):
    for name, value in truth.items():
        assert Z * fit.se[name] < sharper_than, name
        assert abs(fit.estimates[name] - value) < Z * fit.se[name], name


@pytest.mark.slow
def test_the_search_image_example_is_of_type_iii_and_without_it_of_type_ii(shared):
    scenario = scenarios.load(shared / "examples" / "search-image.toml")
    result = scenarios.run(scenario)
    for prey, kills in result.trials.groupby("prey_start")[KILLS]:
        attacks = 0.064 * prey * -math.expm1(-0.064 * prey * 0.5)
        assert_mean(kills / 500, attacks / (1 + attacks * 0.25), sharper_than=0.16)
    assert "The response is of type III" in said(result)
    plain = scenarios.load(scenario, {"feeding.predator.prey": {"handling": "15 min"}})
    assert "The response is of type II:" in said(scenarios.run(plain, replicates=30))


def test_a_type_iii_response_gets_type_iii_fits(tmp_path):
    result = scenarios.run("search-image", replicates=10, out=tmp_path)
    fits = json.loads((tmp_path / "fits.json").read_text())["fits"]
    assert [fit["model"] for fit in fits] == ["holling2", "holling3", "flexible"]
    assert fits[2]["interval"]["q"][0] > 0.5
    assert "The Holling II fit is of type II, and should not be quoted" in said(result)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for part in ("Residuals of the Flexible fit", "Time budgets", "it has a search image"):
        assert part in page


def test_the_attack_rate_forms_aljetlawis_ridge_and_gives_back_its_exponents():
    scenario = scenarios.load("size-ridge", {"vary.groups.prey.count": [10, 40, 160]})
    result = scenarios.run(scenario, replicates=20)
    masses = {
        cage.label: (cage.groups["predator"].mass.mean, 1000 * cage.groups["prey"].mass.mean)
        for cage in scenario.treatments
    }
    tables = [result.trials.copy(), result.rates.copy()]
    for table in tables:
        table[["g", "mg"]] = np.array([masses[label] for label in table["treatment"]])
    ridge = tables[1].pivot_table("attack_rate", "g", "mg").idxmax(axis=1)
    assert ridge.tolist() == [0.2, 0.6, 1.5]  # the nearest to 0.743 mg × (predator / g)^0.692

    scaling = {
        "a": analysis.Scaling.aljetlawi_attack("g", "mg"),
        "h": analysis.Scaling.aljetlawi_handling("g", "mg"),
    }
    fit = analysis.fit(tables[0], "holling2", scaling=scaling, **COLUMNS)
    assert_recovered(fit, {"gamma": -0.158, "beta": 0.692, "k": 1.134}, sharper_than=0.1)
    assert_recovered(fit, {"eta_prey": -0.101, "eta_predator": -0.232}, sharper_than=0.3)


def test_delongs_rule_gives_m_of_minus_two_and_zero():
    result = scenarios.run("crowding", replicates=80)
    still_prey, still_predator = (fit for fit in result.fits if fit.model == "hvh")
    assert_recovered(still_prey, {"m": -2}, sharper_than=0.08)
    assert_recovered(still_predator, {"m": 0}, sharper_than=0.08)


def test_rudolfs_gamma_and_epsilon_are_measured():
    result = scenarios.run("hiding")
    (found,) = strengths(result.scenario, result.budgets, result._summary.finished)
    expected = 2 * 0.01 * 8 * 1.5  # the rate at which one adult passes, times hide_time
    for slope in found.slopes.values():
        error = (slope.high - slope.low) / 4
        assert abs(slope.estimate - expected) < Z * error < 0.05 * expected
        assert slope.theory == pytest.approx(expected)
        assert not slope.bends
    assert "loss of exposure ε" in said(result)


def test_hiding_from_two_groups_is_not_put_down_to_one():
    other = {"radius": "1 cm", "hide_time": "1 h"}
    scenario = scenarios.load("hiding", {"avoidance.young.prey": other, "replicates": 2})
    assert "γ and ε cannot be measured" in said(scenarios.run(scenario))


def test_controls_take_background_deaths_out_of_the_attack_rate():
    (fit,) = scenarios.run("controls", replicates=300).fits
    assert_recovered(fit, {"a": 0.03, "mu": 0.5 / 24}, sharper_than=0.003)
    alone = scenarios.load("controls", {"groups.predator.count": 1})
    (fit,) = scenarios.run(alone).fits
    assert fit.interval["a"][1] < 0.03
    assert any("add controls" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        ({"groups.prey.replace": True}, "die of other causes"),
        ({"groups.prey.mass": "1 g", "groups.prey.growth.metabolism": "1 mg/d"}, "prey.growth"),
        ({"groups.prey.mortality": "0 / d", "groups.prey.refuge": 3}, "in a refuge"),
        ({"groups.prey.mortality": "0 / d", "groups.predator.mortality": "1 / d"}, "predator die"),
    ],
)
def test_other_confounders_get_a_warning_and_no_death_rate(values, warning):
    fit = scenarios.run(scenarios.load("controls", values), replicates=5).fits[0]
    assert "mu" not in fit.estimates
    assert any(warning in text for text in fit.warnings)


def test_prey_that_breed_get_no_curve_and_no_error():
    scenario = scenarios.load(
        "controls", {"groups.prey.logistic": {"rate": "3 / d", "capacity": 99}}
    )
    result = scenarios.run(scenario, replicates=5)
    assert (result.trials[KILLS] > result.trials["prey_start"]).any()
    assert result.fits == []
    assert "new prey arrive during a trial" in said(result)


def test_the_measured_rates_are_those_of_the_behaviour_where_the_fit_is_not():
    result = scenarios.run("handling", replicates=10)
    rows = result.rates[result.rates["treatment"].str.startswith("failed")]
    rate, error = pooled(rows, "encounter_rate")
    assert abs(rate - 0.064) < Z * error < 0.005
    assert pooled(rows, "handling_time") == pytest.approx((0.25, 0))
    assert result.fits[2].interval["h"][0] > 0.25
    assert "Handling time 0.250 0.250" in said(result)
    assert "Predator eating prey (failed attacks)" in said(result)


def test_the_manuals_own_mechanism_runs_through_the_plugin_flag(cagesim):
    manual = MANUAL.read_text(encoding="utf-8").partition("## Your own mechanism")[2]
    code = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    assert len(code.splitlines()) < 20
    Path("practice.py").write_text(code, encoding="utf-8")
    rule = re.search(r"^handling_rule = (.*)", manual, re.MULTILINE)[1]
    given = ["small.toml", "--set", f"feeding.predator.prey.handling_rule={rule}"]
    assert "--plugin" in cagesim("run", *given).err
    call = cagesim("run", *given, "--plugin", "practice.py", "--out", "out", "--full")
    assert call.code == 0
    assert "no formula for: feeding.predator.prey.handling_rule" in " ".join(call.out.split())
    result = scenarios.load_result("out")
    hours = sum(0.25 * (1 + 0.5 ** (k / 5)) / 2 for n in result.trials[KILLS] for k in range(n))
    assert result.rates["handling_time"] @ result.rates["kills"] == pytest.approx(hours)
