"""The exact distribution of kills against plain versions of it, and its fit against known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import analysis
import scenarios
from analysis import DataError, Scaling
from analysis._models.kills import FINE, Counts, survivals
from tests.support.sampling import Z

TRUTH = {"a": 1.0, "h": 0.3, "cv_a": 0.4, "cv_h": 0.3}


def probabilities(offered, counts, rates, replaced=False, predators=1):
    cell = np.array([[offered], [predators], [1]], dtype=float)
    every = Counts(*cell, np.zeros(len(counts), int), np.array(counts, float), replaced)
    logs, slopes = every.log_probabilities(np.array(rates)[:, None], FINE)
    return np.exp(logs), slopes


def played(rng, offered, a, h, cv_a, cv_h, replaced=False):
    """One predator to a cage, kill by kill, for one unit of time."""
    sds = np.sqrt(np.log1p(np.square([cv_a, cv_h])))
    a, h = (
        x * rng.lognormal(-(sd**2) / 2, sd, len(offered)) for x, sd in zip((a, h), sds, strict=True)
    )
    kills, clock = np.zeros(len(offered), int), np.zeros(len(offered))
    while (clock < 1).any():
        left = offered if replaced else offered - kills
        clock += rng.exponential(size=len(offered)) / np.maximum(a * left, 1e-99)
        kills += clock < 1
        clock += h
    return kills


def trials(replicates, seed=1, **changes):
    offered = np.tile([2, 4, 8, 16, 32, 64], replicates)
    eaten = played(np.random.default_rng(seed), offered, **(TRUTH | changes))
    return pd.DataFrame({"offered": offered, "eaten": eaten})


@pytest.fixture(scope="module")
def fit():
    return analysis.fit(trials(300), "individual", duration="1 h")


def test_like_predators_follow_the_binomial_formula_far_into_both_tails():
    counts = np.arange(700, 1060, 20)
    risk = [-np.expm1(-3 * (1 - (k - 1) * 0.0008)) for k in (counts, counts + 1)]
    above = stats.binom.sf(counts - 1, 1500, risk[0]) - stats.binom.sf(counts, 1500, risk[1])
    below = stats.binom.cdf(counts, 1500, risk[1]) - stats.binom.cdf(counts - 1, 1500, risk[0])
    expected = np.where(counts > 880, above, below)
    assert expected.min() < 1e-80
    found = probabilities(1500, counts, [np.log(3), np.log(0.0008), 0, 0])[0]
    assert found == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize(("replaced", "predators"), [(False, 1), (True, 1), (True, 3)])
def test_the_probabilities_are_the_frequencies_of_kills_played_out(replaced, predators):
    cages, sd = 20_000, np.sqrt(np.log(1.25))
    kills = played(
        np.random.default_rng(2), np.full(cages * predators, 12), 2, 0.1, 0.5, 0.5, replaced
    )
    kills = kills.reshape(predators, -1).sum(axis=0)
    rates = [np.log(2) - sd**2 / 2, np.log(0.1) - sd**2 / 2, sd, sd]
    counts = np.arange(kills.max() + 1)
    below = probabilities(12, counts, rates, replaced, predators)[0].cumsum()
    # Dvoretzky, Kiefer and Wolfowitz's bound, at a chance of 1 in 10,000.
    assert abs(below - np.bincount(kills).cumsum() / cages).max() < np.sqrt(np.log(2e4) / 2 / cages)
    [curve] = survivals(np.array([12.0]), np.ones(1), np.array(rates)[:, None], replaced)
    assert abs(predators * curve.moments()[0] - kills.mean()) < Z * kills.std() / np.sqrt(cages)
    levels = np.array([0.025, 0.975])
    assert curve.quantiles(levels, predators).tolist() == np.searchsorted(below, levels).tolist()


@settings(max_examples=15)
@given(
    st.integers(1, 60), st.floats(-3, 3), st.floats(-6, 0), st.floats(0.05, 2), st.floats(0.05, 2)
)
def test_the_probabilities_sum_to_one_and_their_slopes_are_right(offered, a, h, sd_a, sd_h):
    rates, counts = np.array([a, h, sd_a, sd_h]), np.arange(offered + 1)
    found, slopes = probabilities(offered, counts, rates)
    assert found.sum() == pytest.approx(1)
    step = np.array([1, -2, 3, 1]) * 1e-4
    high, low = (probabilities(offered, counts, rates + side * step)[0] for side in (1, -1))
    assert (high - low) / 2 == pytest.approx(found * (step @ slopes), rel=0.01, abs=1e-7)


def test_short_trials_give_the_true_rates_where_rogers_does_not(fit):
    for name, value in TRUTH.items():
        assert abs(fit.estimates[name] - value) < Z * fit.se[name]
    rogers = analysis.fit(trials(300), "rogers", duration="1 h")
    assert rogers.estimates["h"] < 0.3 - Z * fit.se["h"]
    assert fit.dispersion == pytest.approx(1, abs=Z * np.sqrt(3 / fit.n))


def test_it_is_compared_with_the_beta_binomial_fit(fit):
    rival = analysis.fit(trials(300), "rogers", likelihood="beta-binomial", duration="1 h")
    found = fit.to_dict()
    assert found["compared_with"]["aic"] == pytest.approx(6 - 2 * rival.loglik)
    assert found["aic"] == pytest.approx(8 - 2 * fit.loglik)
    assert "better than Rogers" in " ".join(str(fit).split())
    assert pickle.loads(pickle.dumps(fit)).to_dict() == found


def test_the_band_holds_the_mean_and_the_range_holds_the_counts(fit):
    table, (low, high) = trials(300), fit.band([4, 32])
    assert np.all((low < fit.predict([4, 32])) & (fit.predict([4, 32]) < high))
    low, high = fit.count_range(table.offered)
    assert 0.95 < table.eaten.between(low, high).mean() < 1


def test_the_mean_of_many_kills_is_the_sum_over_every_count():
    rates, counts = [np.log(3), np.log(0.002), 0.8, 0.5], np.arange(601)
    [curve] = survivals(np.array([600.0]), np.ones(1), np.array(rates)[:, None], False)
    assert curve.moments()[0] == pytest.approx(probabilities(600, counts, rates)[0] @ counts, 1e-3)


def test_very_unlike_predators_have_the_probabilities_of_a_plain_grid():
    of_a, of_h = np.meshgrid(np.linspace(-6, 6, 49), np.linspace(-6, 6, 401))
    weights = np.exp(-(of_a**2 + of_h**2) / 2)
    a, h = np.exp(1 + 2.3 * of_a), np.exp(-2 + 0.7 * of_h)
    risks = (-np.expm1(-a * np.maximum(1 - k * h, 0)) for k in range(8))
    beyond = [np.average(stats.binom.sf(k, 8, p), weights=weights) for k, p in enumerate(risks)]
    found = probabilities(8, np.arange(9), [1, -2, 2.3, 0.7])[0]
    assert found == pytest.approx(-np.diff([1, *beyond, 0]), rel=0.01)


def test_a_mean_that_rests_on_a_long_tail_is_unsupported(fit):
    found = analysis.fit(trials(100, a=4, h=0.05, cv_a=5), "individual", duration="1 h")
    assert found.interval["a"][1] < 100 * found.interval["a"][0]
    assert found.unsupported == {"a": "rests on a log-normal's tail"}
    assert found.derived["half_saturation"]["unsupported"]
    assert not fit.unsupported


def test_the_posterior_is_that_of_a_grid():
    table = trials(8).query("offered in (4, 16)")
    options = {"fixed": {"cv_a": 0, "cv_h": 0}, "prior": ["a=0.5..4", "h=0.1..0.4"]}
    table["eaten"] = played(np.random.default_rng(5), table.offered.to_numpy(), 1, 0.2, 0, 0)
    found = analysis.fit(table, "individual", duration="1 h", **options).posterior
    z = np.meshgrid(*[np.linspace(-4, 4, 81)] * 2)
    grid = {"a": 2**0.5 * 8 ** (z[0] / 3.92), "h": 0.2 * 4 ** (z[1] / 3.92)}
    weights = np.exp(-(z[0] ** 2 + z[1] ** 2) / 2)
    for prey, k in table.to_numpy():
        risks = (-np.expm1(-grid["a"] * np.maximum(1 - j * grid["h"], 0)) for j in (k - 1, k))
        weights *= stats.binom.sf(k - 1, prey, next(risks)) - stats.binom.sf(k, prey, next(risks))
    for name, values in grid.items():
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        error = Z / np.sqrt(found.ess[name])
        assert found.draws[name].mean() == pytest.approx(mean, abs=error * sd)
        assert found.draws[name].std() == pytest.approx(sd, rel=error)
    assert found.converged
    assert "the exact likelihood" in found.method()


@pytest.mark.slow
def test_groups_factors_and_several_predators_give_the_true_rates():
    rng, prey = np.random.default_rng(6), np.tile([2, 4, 8, 16, 32], 60)
    parts = []
    for water, a in (("cold", 0.5), ("warm", 1.0)):
        kills = [played(rng, prey, a, 0.3, 0.4, 0.3, replaced=True) for _ in range(3)]
        many = np.arange(prey.size) % 2
        eaten = kills[0] + many * (kills[1] + kills[2])
        columns = {"offered": prey, "eaten": eaten, "predators": 1 + 2 * many, "water": water}
        parts.append(pd.DataFrame(columns))
    table, how = pd.concat(parts, ignore_index=True), {"duration": "1 h", "replaced": True}
    [found] = scenarios.fit(table, "individual", scaling="a=factor(water, at=cold)", **how).fits
    for name, value in (TRUTH | {"a": 0.5, "a_water_warm": np.log(2)}).items():
        assert abs(found.estimates[name] - value) < Z * found.se[name]
    test = analysis.group_test(table, "individual", "water", **how)
    assert max(test.p["a"], test.p["all"]) < 0.01 < test.p["h"]


def test_a_cv_at_zero_has_an_upper_limit():
    found = analysis.fit(trials(50, cv_a=0, cv_h=0), "individual", duration="1 h")
    for name in ("cv_a", "cv_h"):
        assert found.interval[name][0] == 0 < found.interval[name][1] < 0.6


@pytest.mark.parametrize(
    "eaten", [[0] * 8, [2, 4, 8, 900] * 2, [0, 0, 0, 880, 1, 0, 0, 0], [1] * 8]
)
def test_ugly_counts_are_fitted_or_flagged(eaten):
    table = pd.DataFrame({"offered": [2, 4, 8, 900] * 2, "eaten": eaten})
    found = analysis.fit(table, "individual", duration="1 h")
    assert found.unsupported
    assert not any(eaten) or -30 < found.loglik <= 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predators": 2}, "no closed form.*calibrate"),
        ({"likelihood": "poisson"}, "its own likelihood"),
        ({"fixed": {"h": 2, "cv_h": 0}}, "could not have handled"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    with pytest.raises(DataError, match=message):
        analysis.fit(trials(2), "individual", duration="1 h", **options)


def test_it_follows_the_ranked_fits_of_a_file():
    found = scenarios.fit(trials(4), duration="1 h")
    assert [fit.model for fit in found.fits][4:] == ["individual"]
    assert len(found.comparison.rankings[0].fits) == 4


def test_columns_of_hosts_bring_the_parasitoid_form():
    hosts = np.tile([4, 8, 16, 32, 64], 40)
    used = np.random.default_rng(3).binomial(hosts, -np.expm1(-2 / (1 + 2 * 0.05 * hosts)))
    found = scenarios.fit(pd.DataFrame({"hosts": hosts, "parasitised": used}), duration="1 h")
    last = found.fits[-1]
    assert last.model == "parasitoid"
    assert any("speak of hosts" in warning for warning in found.warnings)
    for name, value in {"a": 2, "h": 0.05}.items():
        assert abs(last.estimates[name] - value) < Z * last.se[name]


def test_a_factor_is_the_fit_to_hand_made_columns():
    table = pd.concat([trials(5).assign(water="warm"), trials(5, 2, a=0.3).assign(water="cold")])
    table = table.assign(cold=(table.water == "cold") * 1.0).reset_index(drop=True)
    by_hand = analysis.fit(table, "rogers", duration=1, scaling={"a": Scaling.exponential("cold")})
    [found] = scenarios.fit(table, "rogers", duration=1, scaling="a=factor(water, at=warm)").fits
    assert list(found.estimates) == ["a", "h", "a_water_cold"]
    assert [*found.estimates.values()] == pytest.approx([*by_hand.estimates.values()], rel=1e-4)
    twin = pickle.loads(pickle.dumps(found))
    expected = by_hand.predict(9, covariates={"cold": [1, 0]})
    assert twin.predict(9, covariates={"water": ["cold", "warm"]}) == pytest.approx(expected, 1e-4)
    with pytest.raises(DataError, match="no level 'hot'"):
        found.predict(9, covariates={"water": "hot"})


def test_a_polynomial_is_the_fit_to_hand_made_columns():
    table = trials(10).assign(x=np.repeat([10, 15, 20, 25, 30], 12))
    table["square"] = (table.x - 20) ** 2
    terms = [Scaling.exponential("x", at=20), Scaling.exponential("square")]
    by_hand, found = (
        analysis.fit(table, "rogers", duration=1, scaling={"a": law}).estimates
        for law in (terms, Scaling.polynomial("x", at=20))
    )
    assert [*found.values()] == pytest.approx([*by_hand.values()], rel=1e-3)


def test_the_scaled_beta_binomial_has_a_precision_in_proportion_to_the_prey():
    rng, offered = np.random.default_rng(4), np.tile([5, 20, 80], 50)
    risk = -np.expm1(-1)
    eaten = rng.binomial(offered, rng.beta(offered / 3 * risk, offered / 3 * (1 - risk)))
    table = pd.DataFrame({"offered": offered, "eaten": eaten})
    found = analysis.fit(table, "linear", likelihood="scaled-beta-binomial", duration=1)
    risk, size = -np.expm1(-found.estimates["a"]), offered / found.scatter["phi"]
    expected = stats.betabinom.logpmf(eaten, offered, size * risk, size * (1 - risk)).sum()
    assert found.loglik == pytest.approx(expected)
    assert abs(np.log(found.scatter["phi"] / 3)) < Z * 4 / 3 * np.sqrt(2 / 150)


def test_a_pilot_takes_the_four_estimates(fit):
    from scenarios._studies.pilot import target, tuning

    template = tuning.Template(target.from_fit(fit, "a fit"), False)
    assert template.start == pytest.approx(tuple(fit.estimates.values()))
    text = template.text(template.start)
    assert f"cv = {fit.estimates['cv_h']:.3g} }}  # estimated by the individual model" in text
