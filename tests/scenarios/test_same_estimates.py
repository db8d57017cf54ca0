"""`run`, `design`, `knockout` and `sensitivity` give the same estimates from the same trials."""

import math
from unittest import mock

import pytest
from hypothesis import given, settings, strategies as st

import scenarios
from scenarios._responses.series import find_curves
from scenarios._runner.batches import Job
from scenarios._runner.workers import open_workers
from scenarios._studies.design.experiments import links_with_curves, plan_analysis, repeat
from scenarios._studies.design.findings import summarise
from scenarios._studies.sensitivity import measure, plan_outputs

COSTLY = ("aljetlawi-2004", "cuthbert-2020", "delong-2014", "rudolf-2008")  # and their variants
CATALOGUE = [
    pytest.param(name, marks=[pytest.mark.slow] if name.startswith(COSTLY) else [])
    for name in scenarios.catalogue()
]


def key(group, model, parameter):
    return repr(sorted(group.items())), model, parameter


def group_of(series):
    return {"eater": series.eater, "eaten": series.eaten, **series.settings}


def of_run(scenario):
    fits = scenarios.run(scenario, workers=1).fits
    return {key(f.group, f.model, name): x for f in fits for name, x in f.estimates.items()}


def of_design(scenario):
    """Its first experiment, whose trials are those of a run. The call would make a hundred."""
    for link, pair in links_with_curves(scenario).items():
        plan = plan_analysis(scenario, link, None, "estimates")
        if plan.model == "flexible":  # which a run fits only if the counts call for it
            form = next(series.form for series in find_curves(scenario) if series.link == pair)
            plan = plan_analysis(scenario, link, form, "estimates")
        with open_workers(1, None, False) as pool:
            (repeats,) = repeat(plan, pool, False, range(1, 2), [scenario], large_run=1)
        for label, curve in summarise(repeats).curves.items():
            for name, accuracy in curve.parameters.items():
                place = key(group_of(repeats.curves[label]), plan.model, name)
                yield place, accuracy.rows["estimate"].item()
                if math.isfinite(pooled := accuracy.figures["large_run"]):
                    yield place, pooled


def of_sensitivity(scenario):
    """One of its experiments, given the trials of a run."""
    plan, replicates = plan_outputs(scenario, []), range(1, scenario.replicates + 1)
    jobs = [Job.of(cage, scenario.seed, replicates) for cage in scenario.treatments]
    [values], _ = measure(plan, [(jobs, {})], None)
    groups, group = map(group_of, plan.curves), None
    for output, value in zip(plan.outputs, values, strict=True):
        if output.model:
            group = next(groups) if output.name[0] == "a" else group
            yield key(group, output.model, output.name[0]), value


def of_knockout(scenario):
    """Its first run alone. Its flexible fit is of the fewest predators only, and so left out."""
    with mock.patch("scenarios._studies.knockout._active", return_value={}):
        responses = scenarios.knockout(scenario, workers=1).to_dict()["responses"]
    for response in responses:
        for name, entry in response["as_it_is"].items():
            if entry["model"] not in (None, "mean", "flexible"):
                yield key(response["group"], entry["model"], name), entry["estimate"]


def compare(scenario):
    """Gives how many of knockout's estimates were compared, since it withholds doubtful ones."""
    wanted, knocked = of_run(scenario), list(of_knockout(scenario))
    designed, sensed = list(of_design(scenario)), list(of_sensitivity(scenario))
    assert dict(designed).keys() == dict(sensed).keys()
    assert len(sensed) >= 2 * len(find_curves(scenario))
    for command, found in (("design", designed), ("sensitivity", sensed), ("knockout", knocked)):
        for place, value in found:
            assert value == pytest.approx(wanted[place], 1e-5, nan_ok=True), (command, place)
    return len(knocked)


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOGUE)
def test_the_catalogue(name):
    scenario = scenarios.load(name, {"replicates": 3})
    if find_curves(scenario):
        compare(scenario)
    else:
        assert not any(output.model for output in plan_outputs(scenario, []).outputs)
        with pytest.raises(scenarios.ScenarioError, match="no curve can be fitted"):
            scenarios.design(scenario)


@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.sampled_from([[1], [0, 1], [0, 1, 3]]), st.booleans())
def test_with_and_without_controls_rivals_and_replacement(seed, predators, replace):
    values = {"vary.groups.predator.count": predators, "groups.prey.replace": replace}
    assert compare(scenarios.load("controls", {**values, "seed": seed, "replicates": 6})) > 0
