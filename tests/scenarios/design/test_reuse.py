"""A design that uses its predators again."""

import numpy as np
import pytest

import scenarios
from scenarios._runner.batches import Job
from scenarios._studies.design.reuse import play_reused

CV = 0.4
TEXT = f"""
duration = "10 h"
replicates = 8
arena.size = ["20 cm", "20 cm"]
groups.predator = {{ count = 1, speed = "1 m/h", detection_radius = "1 cm" }}
groups.prey = {{ count = 10 }}
feeding.predator.prey.handling = {{ value = "30 min", cv = {CV} }}
vary."groups.prey.count" = [4, 12, 60, 120]
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "reuse.toml").write_text(TEXT)
    return scenarios.load(tmp_path / "reuse.toml")


def test_a_predator_keeps_its_traits_and_they_vary_as_the_engine_would_have_them(scenario):
    jobs = [Job.of(cage, 1, range(1, 201)) for cage in scenario.treatments[2:]]
    one, other = (play_reused(job, "predator", 0, None)["prey_eaten_by_predator"] for job in jobs)
    assert np.corrcoef(one, other)[0, 1] > 0.9
    fresh = jobs[1].simulate(None).kills["predator", "prey"]
    assert abs(other.mean() - fresh.mean()) < 4 * fresh.std() / 10
    assert other.std() == pytest.approx(fresh.std(), rel=0.3)


@pytest.mark.slow
def test_the_design_estimates_the_mean_handling_time(scenario):
    h = scenarios.design(scenario, reuse=True, experiments=20, workers=1).parameters["h"]
    assert h["truth"] == pytest.approx(0.5, abs=4 * h["large_run_se"])
    assert h["sd"] == pytest.approx(0.5 * CV / np.sqrt(8), rel=0.6)


def test_several_predators_in_a_cage_are_refused(scenario):
    with pytest.raises(scenarios.ScenarioError, match="single predators"):
        scenarios.design(scenarios.load(scenario, {"groups.predator.count": 2}), reuse=True)
