import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios._runner.batches import Job
from scenarios._studies.sensitivity import (
    Sobol,
    make_design,
    measure,
    morris_indices,
    plan_outputs,
    rank,
    sobol_indices,
)
from tests.support.sampling import Z

HANDLING, RADIUS = "feeding.predator.prey.handling", "groups.predator.detection_radius"
STRETCH = Z / 1.645  # from half a 90% interval to the tests' tolerance


def test_indices_of_a_noisy_function_are_those_of_the_function():
    """With x, y uniform on ±1/2, 2x + y + 4xy has the variances 4/12, 1/12 and 16/144."""
    design = make_design(3, 1024, 1)
    x, y, _ = (design.points - 0.5).T
    noise = np.random.default_rng(1).normal(0, 0.5, len(x))
    crossed, walked = design.split(2 * x + y + 4 * x * y + noise)
    found, signal = sobol_indices(crossed), 76 / 144
    for (share, low, high), exact in (
        (found.first, np.array([48, 12, 0]) / 76),
        (found.total, np.array([64, 28, 0]) / 76),
        (found.noise, 0.25 / (0.25 + signal)),
    ):
        tolerance = STRETCH * np.maximum(high - share, share - low)
        assert np.all(np.abs(share - exact) <= tolerance)
        assert np.all(tolerance < 0.3)  # uncorrected, the idle total would be 0.32

    walk = morris_indices(design.morris, walked)
    error = 1 / np.sqrt(len(walked))
    assert np.all(np.abs(walk.mu - [2, 1, 0]) < Z * walk.sigma * error)
    spread = 0.5 * np.sqrt(2) * 1.5  # of a difference of two noises, over a step of 2/3
    assert abs(walk.noise - spread * np.sqrt(2 / np.pi)) < Z * spread * error


def test_failed_fits_cost_their_block_and_too_many_cost_the_indices():
    design = make_design(1, 16, 1)
    values, _ = design.split(design.points[:, 0])
    values[:3, 1] = np.nan
    assert np.array_equal(sobol_indices(values).total, sobol_indices(values[3:]).total)
    values[:9, 1] = np.inf
    assert sobol_indices(values) is None
    assert sobol_indices(np.ones_like(values)) is None


def test_the_radius_decides_a_and_the_handling_time_h(cage):
    free = {HANDLING: "20..80 min", RADIUS: "4..16 mm"}
    result = scenarios.sensitivity(cage, free, samples=16, replicates=40)
    for output, cause, other in (("a", RADIUS, HANDLING), ("h", HANDLING, RADIUS)):
        indices = result.indices.loc[output]
        assert indices.ST[cause] > 0.5 > indices.ST[other]
        assert f"{output}: {cause} matters most" in repr(result)
    assert result.indices.mu["kills", HANDLING] < 0 < result.indices.mu["kills", RADIUS]
    assert result.to_dict()["outputs"]["h"]["noise"]["share"] > 0


def test_m_is_fitted_where_predator_numbers_vary(cage):
    crowded = cage | {
        "interference": {"predator": {"predator": {"radius": "4 cm", "time_lost": "1 h"}}},
        "vary": {"groups.prey.count": [10, 60], "groups.predator.count": [1, 3]},
    }
    key = "interference.predator.predator.time_lost"
    result = scenarios.sensitivity(crowded, {key: "0..2 h"}, samples=8, replicates=20)
    assert result.indices.mu["m", key] < 0
    assert list(result.experiments) == [key, "kills", "a", "h", "m"]


def one_experiment(scenario):
    """Its outputs and its count of stopped trials, from the trials that a run would play."""
    replicates = range(1, scenario.replicates + 1)
    jobs = [Job.of(cage, scenario.seed, replicates) for cage in scenario.treatments]
    [values], stopped = measure(plan_outputs(scenario, []), [(jobs, {})], None)
    return values, stopped


def test_control_cages_are_used():
    """a = 2 r v / A = 0.030. Without the controls, the fit gives 0.0225."""
    scenario = scenarios.load("controls")
    (_, a, _), _ = one_experiment(scenario)
    assert abs(a - 0.030) < Z * scenarios.run(scenario).fits[0].se["a"] < 0.030 - 0.0225


@pytest.mark.slow
def test_control_cages_are_used_in_a_whole_study():
    result = scenarios.sensitivity("controls", {HANDLING: "14..16 min"}, samples=8, replicates=10)
    a = result.experiments["a"]
    assert abs(a.mean() - 0.030) < Z * a.sem() < 0.003


def test_stopped_trials_are_left_out_as_in_a_run(cage):
    """Predators breed as they eat, and in some cages reach the limit on living animals."""
    breeding = {"feeding.predator.prey.offspring_per_kill": 1, "max_animals": 30}
    design = {"vary.groups.prey.count": [5, 15], "groups.prey.replace": True, "replicates": 40}
    scenario = scenarios.load(cage, breeding | design | {"duration": "3 h"})
    with pytest.warns(UserWarning, match="stopped early"):
        run = scenarios.run(scenario)
    finished = run.trials[run.trials["stopped_at_h"].isna()]
    kills = finished.groupby("treatment")["prey_eaten_by_predator"].mean().mean()
    values, stopped = one_experiment(scenario)
    assert stopped == 80 - len(finished)
    assert values == pytest.approx([kills, *run.fits[0].estimates.values()])


def test_values_are_ranked_by_their_intervals():
    total = np.array(
        [[0.3, 0.5, 0.01, 0.1, 0.04], [0.2, 0.4, 0, 0.06, 0], [0.45, 0.6, 0.03, 0.2, 0.1]]
    )
    found = rank(list("vwxyz"), Sobol(total, total, np.array([0.1, 0, 0.2])))
    assert found == (["w", "v"], ["y"], ["x"])
    assert not rank(list("vwxyz"), Sobol(total, total, np.array([0.9, 0.7, 1]))).leaders


def test_the_result_pickles(cage):
    one = scenarios.load(cage, {"groups.prey.count": 20})
    result = scenarios.sensitivity(one, {HANDLING: "1..2 h"}, samples=8, replicates=2)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.to_dict(), copy.report.to_html()) == (result.to_dict(), result.report.to_html())
    assert result.warnings == result.report.warnings


def test_the_command(cagesim):
    options = ["--set", "groups.prey.count=20", "--samples", 8, "--json", "--out", "out"]
    call = cagesim("sensitivity", "small.toml", "--free", f"{HANDLING}=1min..2h", *options)
    found = json.loads(call.out)
    assert found["parameters"][HANDLING]["range"] == [1, 120]
    assert list(found["outputs"]) == ["kills"]
    assert len(pd.read_csv("out/experiments.csv")) == found["simulation"]["experiments"]
    assert "a, h and m were not fitted" in Path("out/report.html").read_text(encoding="utf-8")
    bad = cagesim("sensitivity", "small.toml", "--free", f"{HANDLING}=1..2 h", "--samples", 100)
    assert (bad.code, "power of two" in bad.err) == (2, True)


def test_without_salib_it_says_what_to_install(cage, monkeypatch):
    monkeypatch.setitem(sys.modules, "SALib", None)
    with pytest.raises(scenarios.ScenarioError, match=r'pip install -e "\.\[studies\]"'):
        scenarios.sensitivity(cage, {HANDLING: "1..2 h"})
