"""Intervals and bands, against exact cases and against simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

import analysis
from tests.analysis import plain
from tests.analysis.interval_study import STUDIES


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cage, 6 × 10", "beta-binomial, 6 × 3"])
def test_coverage(name):
    experiments = 250
    error = np.sqrt(0.95 * 0.05 / experiments)
    shares = STUDIES[name].coverage(experiments)
    assert (abs(shares - 0.95) < 3.3 * error).all(), shares


def test_standard_errors_follow_a_dispersion_that_changes_with_density():
    """In these cages no single dispersion factor suits both a and h."""
    rng = np.random.default_rng(1)
    table = plain.design((5, 10, 20, 40, 80, 160, 320), replicates=20)
    fits = [
        analysis.fit(
            table.assign(eaten=plain.cage_kills(rng, table, 0.04, 0.25)), "rogers", **plain.COLUMNS
        )
        for _ in range(150)
    ]
    for name in "ah":
        actual = np.std([fit.estimates[name] for fit in fits], ddof=1)
        claimed = np.mean([fit.se[name] for fit in fits])
        assert claimed == pytest.approx(actual, rel=3.3 / np.sqrt(2 * len(fits)))


def test_the_band_of_one_treatment_is_students_interval_of_the_log_mean():
    eaten = np.array([11, 19, 14, 25, 16])
    table = plain.design((30,), replicates=5).assign(eaten=eaten)
    fit = analysis.fit(table, "holling2", replaced=True, **plain.COLUMNS)
    margin = stats.t.ppf(0.975, 4) * stats.sem(eaten) / eaten.mean()
    assert fit.band(30) == pytest.approx(eaten.mean() * np.exp([-margin, margin]), rel=1e-5)


def test_both_ends_lie_equally_far_down_a_plain_profile(crossed):
    table = crossed[crossed.P == 1]
    fit = analysis.fit(table, "rogers", **plain.COLUMNS)

    def fall(h):
        def loss(a):
            risk = plain.means(table, a=a, h=h) / table.N
            return -stats.binom.logpmf(table.eaten, table.N, risk).sum()

        return fit.loglik + optimize.minimize_scalar(loss, bounds=(0.01, 0.2)).fun

    low, high = fit.interval["h"]
    assert fall(low) == pytest.approx(fall(high), rel=0.002)
