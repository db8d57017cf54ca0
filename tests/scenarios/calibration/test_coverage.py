"""The intervals, over many data sets that share one runs of runs."""

import numpy as np
import pytest
from scipy import special

import scenarios
from analysis._estimators.sampling import representative, sample
from scenarios._runner.workers import open_workers
from scenarios._studies.calibration.cells import Cells
from scenarios._studies.calibration.columns import Count
from scenarios._studies.calibration.likelihood import Likelihood, Simulations
from scenarios._studies.calibration.posterior import first_points, identify
from scenarios._studies.calibration.simulator import Simulator
from scenarios._studies.free import Free, read_free
from tests.support.sampling import Z

DATA_SETS, ROWS, OFFERED = 100, 16, [6, 40]
RANGES = ["feeding.predator.prey.handling=20..80 min", "groups.predator.detection_radius=3..10 mm"]
STEPS = (np.arange(30) + 0.5) / 30
GRID = np.stack(np.meshgrid(STEPS, STEPS, indexing="ij"), axis=-1).reshape(-1, 2)


def simulate(cage, points, replicates):
    scenario, free = read_free(scenarios.load(cage), RANGES, 2)
    cages = [{"groups.prey.count": count} for count in OFFERED]
    with open_workers(1, None, False) as pool:
        simulator = Simulator(scenario, free, [Count("", "", "prey", None)], cages, pool)
        return simulator.run(points, [replicates] * 2, lambda _: None)


@pytest.fixture(scope="module")
def runs(cage):
    points = first_points(2, np.random.default_rng(1))
    return Simulations.of(points, simulate(cage, points, 200))


@pytest.mark.slow
@pytest.mark.parametrize("cv", [0, 0.4], ids=["the agents", "predators that differ"])
def test_90_percent_intervals_cover_hidden_values(cage, runs, cv):
    hidden = np.random.default_rng(2).random((DATA_SETS, 2))
    real = scenarios.load(cage, {"feeding.predator.prey.handling.cv": cv})
    deaths = np.concatenate(simulate(real, hidden, ROWS), axis=1)
    offered, of_row = np.array(OFFERED, float)[:, None], np.repeat([0, 1], ROWS)
    ranks = []
    for truth, kills in zip(hidden, deaths, strict=True):
        cells = Cells([{}, {}], offered, offered > 0, of_row, kills)
        focus = np.sum((runs.means - cells.means) ** 2 / offered, axis=(1, 2)).argsort().argsort()
        logs = Likelihood(cells, runs, focus < 8, np.ones(2), False)(GRID)
        weights = special.softmax(logs)
        ranks.append(weights @ np.clip((truth - GRID) * len(STEPS) + 0.5, 0, 1))

    # The two values of a data set are correlated, so count them as one. Normal scores have a
    # variance of 1 if the posterior is right, which also catches intervals that are too wide.
    covered = np.mean(np.abs(np.subtract(ranks, 0.5)) < 0.45)
    assert abs(covered - 0.9) < Z * np.sqrt(0.9 * 0.1 / DATA_SETS)
    scores = special.ndtri(np.clip(ranks, 1e-6, 1 - 1e-6))
    assert abs(np.log(np.mean(scores**2))) < Z * np.sqrt(2 / DATA_SETS)


def test_a_few_draws_can_stand_for_all():
    draws = np.random.default_rng(1).normal(size=(4000, 4))
    few = representative(draws, 40)
    assert np.abs(few.mean(axis=0) - draws.mean(axis=0)).max() < 0.2 / np.sqrt(40)
    assert np.abs(few.var(axis=0) - draws.var(axis=0)).max() < np.sqrt(2 / 40)


def test_a_ridge_is_found_though_linear_ranges_bend_it():
    rng = np.random.default_rng(1)
    one = np.exp(rng.uniform(np.log(0.02), 0, 4000))
    draws = np.column_stack([one, 0.015 / one * rng.lognormal(0, 0.05, 4000), rng.random(4000)])
    free = [Free(key, key, 0, 1, "", False, False) for key in "xyz"]
    statuses, (ridge,) = identify(free, draws)
    assert statuses == ["confounded", "confounded", "not determined"]
    assert (ridge.exponents, ridge.product[0]) == ([1, 1], pytest.approx(0.015, rel=0.01))


def test_the_sampler_follows_a_thin_ridge():
    def loglik(points):
        return -0.5 * ((points.sum(axis=1) - 1) / 0.005) ** 2

    draws = sample(loglik, (4000, 2), 1.0, np.random.default_rng(1))
    effective = len(draws) / 4  # resampling keeps a third at worst, before the moves part them
    assert abs(draws.sum(axis=1).std() / 0.005 - 1) < Z / np.sqrt(2 * effective)
    assert abs(np.mean(draws[:, 0] < 0.25) - 0.25) < Z * np.sqrt(0.25 * 0.75 / effective)


@pytest.mark.parametrize(
    ("high", "middle", "spread", "status"),
    [
        (1.5, 0.75, 0.1, "determined"),
        (1.5, 0.75, 0.57, "weakly determined"),  # 0.19 to 1.32: most of the range
        (5.0, 0.75, 0.57, "weakly determined"),  # the same, which is also sevenfold
    ],
)
def test_only_a_narrow_interval_is_determined(high, middle, spread, status):
    values = middle + spread / 0.9 * np.linspace(-1, 1, 4000)
    one = Free("cv", "cv", 0, high, "", False, False)
    assert identify([one], values[:, None] / high)[0] == [status]
