"""What a run and a design study say of scenarios whose truth is known."""

import functools
import math
from pathlib import Path

import numpy as np
import pytest

import analysis
import scenarios
from abm.internal import attack_rate, doubts, expected_kills
from benchmarks import audit_scenarios
from scenarios._responses import causes

CASES = Path(__file__).parent / "cases"
BOTH = {"treatments": [{"groups.crab.count": 1, "groups.whelk.count": 1}]}


def case(name, values=None):
    return scenarios.load(CASES / f"{name}.toml", values)


@functools.cache
def run(name):
    return scenarios.run(case(name), workers=1)


def said(result):
    return " ".join(repr(getattr(result, "report", result)).split())


def first_curve(result):
    return result._findings().curves[0].fitted


@pytest.mark.slow
def test_predators_that_never_meet_do_not_interfere():
    result = run("false_interference")
    assert result.fits[1].interval["m"][1] < 0
    found = first_curve(result)
    assert found.rivalry.verdict == "artefact"
    assert found.gaps[0].causes[0].name == "individual speeds (prey)"
    assert "artefact of depletion" in said(result)
    assert "interfere with each other" not in said(result)


@pytest.mark.slow
def test_contests_too_brief_to_matter_do_not_get_the_credit():
    brief = {"interference.predator.predator": {"radius": "1 mm", "time_lost": "1 s"}}
    result = scenarios.run(case("false_interference", brief), workers=1)
    assert first_curve(result).rivalry.verdict == "slight"


@pytest.mark.slow
def test_design_does_not_call_an_artefact_power():
    small = {
        "replicates": 2,
        "vary.groups.prey.count": [5, 20],
        "vary.groups.predator.count": [1, 8],
    }
    study = scenarios.design(case("false_interference", small), experiments=10, workers=1)
    assert "no interference to find" in said(study)
    assert "power to find interference" not in said(study)
    page = study.report.to_html()
    assert "fitted with hvh (f =" in page
    assert "Johansen" not in page


def test_theory_withholds_what_it_would_get_wrong():
    webs, shallow = (case(name).treatments[0] for name in ("maxwell_never_turns", "shallow"))
    assert math.isnan(expected_kills(webs, "web", "prey"))
    assert math.isnan(attack_rate(shallow, "predator", "prey"))
    assert "keep their Maxwell speeds" in said(scenarios.check(case("maxwell_never_turns")))
    assert "shallower or narrower" in said(scenarios.check(case("shallow")))
    turning = case("maxwell_never_turns", {"groups.prey.run_time": "30 min"}).treatments[0]
    assert expected_kills(turning, "web", "prey") == pytest.approx(764, abs=1)
    assert "walls" not in [each.name for each in doubts(turning, "web", "prey")]


def test_time_spent_on_another_prey_is_the_cause_and_the_walls_are_not(monkeypatch):
    """With all the replicates that a knockout may have, whatever they are estimated to cost."""
    monkeypatch.setattr(causes, "_USUAL_SECONDS", causes.SECONDS)
    causes._knock_out.cache_clear()
    result = run.__wrapped__("two_prey")
    (gap,) = first_curve(result).gaps
    assert [(cause.name, cause.about) for cause in gap.causes] == [("handling", ("other",))]
    assert gap.causes[0].effect == pytest.approx(1 / (1 + 40 * 0.08 / 3) - 1, abs=0.04)
    assert "The walls" not in said(result)


def test_several_prey_are_fitted_together_after_the_single_fits():
    crossed = {"vary.groups.other.count": [0, 10, 40], "vary.groups.prey.count": [5, 20, 80]}
    result = scenarios.run(
        case("two_prey", crossed | {"feeding.predator.other.handling": "40 min"})
    )
    *singles, joint = result.fits
    assert all(isinstance(fit, analysis.Fit) for fit in singles)
    for name, truth in {"h_prey": 1 / 3, "h_other": 2 / 3, "a_prey": 0.075}.items():
        assert abs(joint.estimates[name] - truth) < 3 * joint.se[name] < 0.3 * truth


@pytest.mark.slow
def test_the_other_predator_is_the_cause_and_a_reopened_folder_says_the_same(tmp_path):
    result = scenarios.run(case("mpe", BOTH), workers=1, out=tmp_path / "out")
    names = [cause.name for cause in first_curve(result).gaps[0].causes]
    assert "contests (crab with whelk)" in names
    assert "walls" not in names
    before = said(result)
    causes._knock_out.cache_clear()
    assert said(scenarios.load_result(tmp_path / "out")) == before


def test_without_evidence_the_cause_is_not_known():
    response = run("two_prey")._responses[0]
    (gap,) = causes.explain(response.series, response.best, {"a": -0.47}, None, seconds=0)
    assert not gap.causes
    assert math.isnan(gap.repeated)


def test_cannibals_give_back_their_handling_time():
    result = scenarios.run(
        case("cannibal", {"feeding.larva.larva.handling": "1 h"}), replicates=400
    )
    assert [result.fits[0].model, result.fits[-1].model] == ["rogers", "cannibal"]
    fit = result.fits[-1]
    assert abs(fit.estimates["h"] - 1) < 3 * fit.se["h"] < 0.5
    assert not any("predators" in warning for warning in fit.warnings)
    assert scenarios.fit(result.trials).fits[0].estimates == pytest.approx(fit.estimates, rel=1e-3)
    low, high = run("cannibal").fits[-1].interval["h"]
    assert low <= 1 / 3 < high < 1.5
    assert "Read the Cannibal fit" in said(run("cannibal"))


@pytest.mark.slow
def test_a_filter_feeder_gets_the_linear_form_and_a_clearance_rate():
    result = run("filter")
    assert [fit.model for fit in result.fits] == ["rogers", "linear"]
    litres = math.pi * 6.5**2 * 15 / 1000
    found = result.fits[1].derived["search_rate"]
    rate, (low, high) = found["estimate"], found["interval"]
    assert "clearance rate" in said(result)
    assert rate == pytest.approx(result.fits[1].estimates["a"] * litres)
    assert low < np.mean(result.rates["attack_rate"]) * litres < high
    assert "Add higher densities" not in said(result)


@pytest.mark.slow
def test_half_saturation_says_which_density_is_meant():
    fit = scenarios.run(case("beaker", {"temperature": "25 °C"}), workers=1).fits[0]
    (sentence,) = (text for text in fit.explain() if "half its maximum" in text)
    a, h = fit.estimates["a"], fit.estimates["h"]
    offered = float(sentence.split("about ")[1].split()[0])
    assert "present" in sentence
    assert offered == pytest.approx(24 / (2 * h) / -math.expm1(-a * 24 / 2), rel=0.06)


def test_none_removes_a_key_with_all_that_would_put_it_back():
    radius = "vary.interference.predator.predator.radius"
    varied = scenarios.load("first-cage", {radius: ["1 cm", "2 cm"]})
    for scenario in ("first-cage", varied):
        cages = scenarios.load(scenario, {"interference": None}).treatments
        assert not any(cage.interference for cage in cages)
    assert scenarios.load(varied, {radius: None}) == scenarios.load("first-cage")
    assert list(case("two_prey", {"groups.other": None}).treatments[0].feeding["predator"]) == [
        "prey"
    ]
    assert case("shallow", {"groups.prey.mortality": None}) == case("shallow")
    with pytest.raises(scenarios.ScenarioError, match="interferance"):
        scenarios.load("first-cage", {"interferance": None})
    with pytest.raises(scenarios.ScenarioError, match=r"put it back with groups\.whelk\.count"):
        case("mpe", {"groups.whelk": None})


@pytest.mark.slow
def test_a_slice_of_the_audit():
    from scipy.stats import binom

    found = audit_scenarios.tally(range(20_000, 20_028))
    for claim, level in audit_scenarios.LEVELS.items():
        times, cases = found[claim]
        assert times <= binom.ppf(0.999, cases, level), claim
    for effect in ("type II found", "type III found", "interference found", "planted cause named"):
        times, cases = found[effect]
        assert times >= cases / 2 > 0, effect
