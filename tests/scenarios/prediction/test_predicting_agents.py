"""The agents that a prediction builds, against their theory and against known truth."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from benchmarks.prediction import CAGE, MECHANISMS, simulated
from scenarios._runner.workers import open_workers
from scenarios._studies.prediction import agents, posterior
from scenarios._studies.prediction.cages import Cages, Observed
from scenarios._studies.prediction.kinetics import Kinetics
from scenarios._studies.prediction.rivals import Prior, Rival
from tests.support.sampling import Z

PLAIN = Rival("none", "neither")


def prior_of(rival, classes=1, attack=0.04, handling=0.8, mortality=None):
    a, h = attack * np.array([1, 0.5]), handling * np.array([1, 2])
    return Prior(rival, a[:classes], h[:classes], 10, 4, 1, 1.2, 1, mortality, False)


def cages_of(offered, predators, replaced=False):
    count = len(predators)
    offered = np.array(offered, float).reshape(count, -1)
    return Cages(
        offered, np.array(predators, float), np.full(count, 24.0), np.ones(count), replaced
    )


def play(prior, cages, trials, score=0.0):
    scores = np.full((1, prior.dimensions), score)
    with open_workers(1, None, False) as pool:
        rng = np.random.default_rng(1)
        return agents.simulate(prior, scores, np.array([trials]), cages, rng, pool)


@pytest.mark.parametrize(
    ("prior", "cages"),
    [
        (prior_of(PLAIN), cages_of([4, 60], [1, 4])),
        (prior_of(Rival("contests", "neither")), cages_of([20, 20], [2, 5], replaced=True)),
        (prior_of(Rival("interruption", "neither")), cages_of([20, 100], [2, 6])),
        (prior_of(Rival("crowding", "refuge")), cages_of([5, 60], [1, 4])),
        (prior_of(Rival("none", "search image")), cages_of([20, 60], [1, 2])),
        (prior_of(PLAIN, classes=2), cages_of([[40, 20], [10, 60]], [1, 2])),
        (prior_of(PLAIN, mortality=0.01), cages_of([40, 40], [0, 1])),
        (prior_of(PLAIN, attack=1e-5), cages_of([1e6], [1])),
        (prior_of(PLAIN, handling=1e-3), cages_of([5e4], [1])),
    ],
)
def test_the_theory_is_near_enough_to_be_corrected(prior, cages):
    """The correction's prior allows 5% on the mean. The SD is held to 15%."""
    trials = 60 if cages.offered.max() > 1000 else 250
    deaths = play(prior, cages, trials)
    (mean,), (variance,) = Kinetics(prior, cages).moments(np.zeros((1, prior.dimensions)))
    error = deaths.std(axis=1) / np.sqrt(trials)
    assert np.all(abs(deaths.mean(axis=1) - mean) < 0.05 * mean + Z * error)
    assert np.all(abs(np.log(deaths.var(axis=1) / variance)) / 2 < 0.15 + Z / np.sqrt(2 * trials))


def test_simulation_corrects_a_theory_that_is_wrong(monkeypatch):
    prior, rows = prior_of(PLAIN), cages_of([10] * 40 + [80] * 40, [1] * 80)
    cages, place = rows.distinct()
    kills = play(prior, cages, 80)[place, np.arange(80)]
    counts, crowd = posterior.Counts.of(Observed.of(rows, kills)), Kinetics._crowd

    def too_fast(self, values):
        found = crowd(self, values)
        return found._replace(budget=1.25 * found.budget)

    monkeypatch.setattr(Kinetics, "_crowd", too_fast)
    rng = np.random.default_rng(1)
    with open_workers(1, None, False) as pool:
        peak = posterior.corrected(counts, posterior.find_peak(counts, prior, rng), rng, pool)
    assert np.exp(peak.theory.stretch) == pytest.approx(np.full((2, 1), 0.8), abs=0.07)


def test_a_row_left_out_is_scored_as_by_a_refit_without_it():
    kills = np.array([[12.0], [13], [15], [14], [13], [16], [12], [20]])
    rows, prior = cages_of([40] * 8, [1] * 8), prior_of(PLAIN)
    whole, rest = (
        posterior.Counts.of(Observed.of(rows.take(np.arange(n)), kills[:n])) for n in (8, 7)
    )
    rng = np.random.default_rng(1)
    fit, refit = (
        posterior.calibrate(c, posterior.find_peak(c, prior, rng), rng) for c in (whole, rest)
    )
    exact, flattered = (
        np.log(np.exp(whole.logs(whole.tails(each.theory, each.scores))[:, -1]).mean())
        for each in (refit, fit)
    )
    assert abs(fit.left_out[-1] - exact) < (flattered - exact) / 2 > 0.2


def test_longer_trials_of_predators_that_differ():
    values = {"groups.predator.detection_radius": {"value": "8 mm", "cv": 0.5}}
    values["feeding.predator.prey.handling"] = {"value": "40 min", "cv": 0.5}
    short = simulated(values | {"duration": "3 h"}, [1], [8, 64], 40, 1)
    long = simulated(values, [1], [64], 100, 1)
    result = scenarios.predict(short, long, draws=200, workers=1)
    ours, rogers = result.to_dict()["predictions"]
    assert ours["crps"] < rogers["crps"]
    assert ours["coverage"] > 0.9 - Z * np.sqrt(0.09 / len(long))
    assert "a duration of 24 h (8 times their most)" in " ".join(repr(result).split())
    assert any("steady over time" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "truth", "design"),
    [
        ("interference", "interruption", ([1, 2, 4, 8], [20, 160], 25)),
        ("shape", "refuge", ([1], [3, 6, 12, 48], 25)),
    ],
)
def test_the_true_mechanism_gets_the_most_weight(question, truth, design):
    trials = simulated(MECHANISMS[question][truth], *design, 1)
    found = scenarios.predict(trials, trials[:1], with_="agents", draws=20).to_dict()
    said = found["groups"][0]["mechanisms"][question]
    assert next(iter(said["weights"])) == truth
    assert not {"none", "neither"} & set(said["possible"])


@pytest.mark.slow
def test_a_design_that_cannot_tell_says_so_and_names_one_that_would():
    trials = simulated(MECHANISMS["shape"]["refuge"], [1], [40, 80, 160], 5, 1)
    result = scenarios.predict(trials, pd.DataFrame({"offered": [60]}), draws=20)
    said = result.to_dict()["groups"][0]["mechanisms"]["shape"]
    assert {"refuge", "neither"} <= set(said["possible"])
    assert said["treatment"]["offered"] < 40
    assert "cannot tell" in repr(result)


@pytest.mark.slow
def test_interference_that_no_trial_shows_is_called_an_assumption():
    trials = simulated({}, [1], [10, 80], 8, 1).drop(columns="predators")
    new = pd.DataFrame({"offered": [80], "predators": [4]})
    one, two = (scenarios.predict(trials, new, draws=40, workers=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert any("largely an assumption" in warning for warning in one.warnings)
    assert len(one.to_dict()["groups"][0]["mechanisms"]["interference"]["possible"]) == 4


@pytest.mark.slow
def test_deaths_in_controls_are_predicted_with_the_kills():
    values = {"groups.prey.mortality": "0.01 / h"}
    scenario = scenarios.load(
        CAGE | {"vary": {"groups.predator.count": [0, 1], "groups.prey.count": [20, 80]}}, values
    )
    trials = scenarios.run(scenario, replicates=25, workers=1).trials
    names = {"predator_start": "predators", "prey_start": "offered", "prey_end": "alive"}
    table = trials[list(names)].rename(columns=names)
    found = scenarios.predict(table, duration="24 h", draws=200).table
    misses = (found["mean"] - found["observed"]).groupby([found["with"], found["predators"]])
    assert (abs(misses.mean()) < Z * misses.sem()).all()
    assert found.query("predators == 0")["mean"].min() > 2


@pytest.mark.slow
def test_prey_offered_apart_share_the_predators_time_when_together():
    apart = pd.DataFrame({"offered_a": [60, 20, 0, 0] * 4, "offered_b": [0, 0, 60, 20] * 4})
    kills = np.tile([20, 12, 10, 8], 4) + np.repeat([-2, -1, 1, 2], 4)
    for name in "ab":
        apart[f"eaten_{name}"] = kills * (apart[f"offered_{name}"] > 0)
    new = pd.DataFrame({"offered_a": [60, 60, 0], "offered_b": [60, 0, 60]})
    result = scenarios.predict(apart, new, duration="24 h", draws=100)
    found = result.to_dict()["predictions"]
    assert [one["column"] for one in found] == ["eaten_a", "eaten_b"] * 2
    for one in found:
        together, *alone = one["mean"]
        assert min(alone) == 0 < together < max(alone)
    for ours, theirs in zip(found[:2], found[2:], strict=True):
        error = np.sqrt((np.var(ours["draws"][0]) + np.var(theirs["draws"][0])) / 100)
        assert abs(ours["mean"][0] - theirs["mean"][0]) < Z * error
    assert any("no preference" in warning for warning in result.warnings)
    assert len(result.plot().axes) == 2
    assert "eaten_b" in repr(result)
