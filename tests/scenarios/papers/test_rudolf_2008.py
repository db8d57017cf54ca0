import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scenarios._papers import calibration
from scenarios._papers.rudolf_2008 import anova, claims
from scenarios._runner.workers import open_workers

PAPER = "rudolf-2008"


def test_it_is_complete(assert_complete):
    assert_complete()


def test_the_published_curves():
    small = claims.composite(claims.UNSTRUCTURED).small * [10, 30, 50, 70]
    assert small.tolist() == pytest.approx([5.5392, 24.9554, 43.0796, 57.1058], abs=1e-4)
    mixed = [50 * claims.composite([(30, 20)], *v).small[0] for v in claims.VARIANTS.values()]
    assert mixed == pytest.approx([17.642, 21.358, 18.202], abs=1e-3)


def test_the_published_k_is_the_cannibals_final_survival_and_not_their_effect(check):
    assert check("k is the share")["estimate"] == pytest.approx(0.136, abs=1e-3)
    assert check("multiplies cannibalism by k")["interval"][0] > claims.K


def test_the_calibration_still_holds(check):
    for words in ("type III", "Attack coefficient", "Handling time", "Loss rate", "coefficient β"):
        assert check(words)["built_in"]
    for words, target in (("Loss rate", 0.1423), ("coefficient β", 0.0008), ("two size", 0.7)):
        low, high = check(words)["interval"]
        assert abs(check(words)["estimate"] - target) < high - low  # about four SEs
    assert check("Handling time")["verdict"] == "agrees"


def test_calibrating_again_finds_the_catalogues_capture_of_large_larvae():
    cages = [{"groups.small.count": 0, "groups.large.count": 20, "groups.anax.count": 1}]
    alive, key = np.exp(-claims.ALPHA * claims.DAYS), "feeding.anax.large.capture"
    target = calibration.Target(PAPER, cages, lambda t: t.large_end / 20, alive, 100)
    with open_workers(1, None, False) as pool:
        found = calibration.solve(pool, target, {key: (0.6, "")})
    # The share alive has an SE of 6% in 2,000 larvae, and so its logarithm, the rate, one of 3%.
    assert found.values[key] == pytest.approx(0.229, rel=4 * 0.03)


def test_size_structure_is_predicted_to_cut_the_predators_impact(check):
    for total in (50, 70):
        found = check(f"48%, at {total} prey")
        low, high = found["interval"]
        assert 0 < low < 0.48
        assert high > 0.25
        assert not found["built_in"]


def test_the_range_of_one_experiment_is_that_of_a_difference_of_small_means():
    samples = [pd.Series(stats.norm.ppf(np.linspace(0.0001, 0.9999, 5000), m)) for m in (0, 1)]
    found = claims.in_one_experiment(lambda a, b: b - a, samples, (2, 3))
    # Such a quantile of 20,000 draws has an SE of 0.017.
    expected = stats.norm.interval(0.95, 1, np.sqrt(1 / 2 + 1 / 3))
    assert found.ends == pytest.approx(expected, abs=4 * 0.017)


def test_the_analysis_of_variance_matches_regression():
    values = np.random.default_rng(1).normal(size=(3, 2, 2, 4, 3))
    found = anova.p_values(values, ["a", "b", "c"])
    a, b, c, _ = (index.ravel() for index in np.indices((3, 2, 2, 3)))
    y = values[:, :, :, 2].ravel()
    error = ((values - values.mean(axis=-1, keepdims=True))[:, :, :, 2] ** 2).sum() / 24
    a, b, c = np.array([[1, 0], [0, 1], [-1, -1]])[a], 2 * b[:, None] - 1, 2 * c[:, None] - 1
    for name, contrasts in {"a": a, "c": c, "b × c": b * c, "a × b × c": a * b * c}.items():
        explained = contrasts @ np.linalg.lstsq(contrasts, y, rcond=None)[0]
        freedom = contrasts.shape[1]
        expected = stats.f.sf(explained @ explained / freedom / error, freedom, 24)
        assert found[name][2] == pytest.approx(expected)
