"""Animals that are used again, cages that are counted again, and timed kills."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import analysis
import scenarios
from benchmarks.clusters import HOURS, A, H, counted, reused, timed

DAY = {"duration": "24 h"}


def risk(a, h, prey, hours=HOURS):
    b = a * h * prey
    return 1 - special.wrightomega(np.log(b) + b - a * hours) / b


def grid_loglik(table, a, h, cv_a, cv_h):
    """The mixed model's likelihood, summed over a plain grid of both traits."""
    z = np.linspace(-5, 5, 81)
    weights = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    sa, sh = np.sqrt(np.log1p(np.square([cv_a, cv_h])))
    own_a, own_h = a * np.exp(sa * z - sa**2 / 2), h * np.exp(sh * z - sh**2 / 2)
    prey = table.offered.unique()
    p = np.clip(risk(own_a[:, None, None], own_h[:, None], prey), 1e-300, 1 - 1e-15)
    total = 0
    for _, rows in table.groupby("animal"):
        k = rows.eaten.to_numpy()
        logs = np.log(p) @ k + np.log1p(-p) @ (prey - k) + np.log(special.comb(prey, k)).sum()
        total += np.log(weights @ np.exp(logs) @ weights)
    return total


@pytest.fixture(scope="module")
def animals():
    return reused(np.random.default_rng(1), 0.4, "binomial", animals=12)


@pytest.fixture(scope="module")
def mixed(animals):
    return analysis.fit(animals, "rogers", random="animal", **DAY)


def test_the_mixed_fit_is_the_maximum_of_a_plain_quadrature(animals, mixed):
    found = np.array(list(mixed.estimates.values()))
    assert mixed.scatter == {"dispersion": 1}
    assert mixed.loglik == pytest.approx(grid_loglik(animals, *found), abs=0.01)
    best = optimize.minimize(lambda x: -grid_loglik(animals, *np.exp(x)), np.log(found), tol=0.01)
    assert found == pytest.approx(np.exp(best.x), rel=0.01)


def test_the_linear_form_agrees_with_lme4():
    # glmer(cbind(eaten, offered - eaten) ~ 1 + (1 | animal), binomial("cloglog"), nAGQ = 25)
    eaten = [2, 6, 7, 4, 7, 15, 1, 2, 6, 3, 9, 14, 0, 3, 4, 4, 8, 17, 2, 3, 9, 3, 4, 12]
    table = pd.DataFrame({"animal": np.repeat(range(8), 3), "offered": [5, 10, 20] * 8})
    fit = analysis.fit(table.assign(eaten=eaten), "linear", random="animal", duration=1)
    intercept, sd = -0.36680, 0.64277
    assert fit.estimates["a"] == pytest.approx(np.exp(intercept + sd**2 / 2), rel=2e-3)
    assert fit.estimates["cv_a"] == pytest.approx(np.sqrt(np.expm1(sd**2)), rel=5e-3)


def test_the_curve_is_the_mean_over_animals_and_each_has_its_own(animals, mixed):
    a, h, cv_a, cv_h = mixed.estimates.values()
    sa, sh = np.sqrt(np.log1p(np.square([cv_a, cv_h])))
    za, zh = np.random.default_rng(2).normal(size=(2, 200_000))
    kills = 40 * risk(a * np.exp(sa * za - sa**2 / 2), h * np.exp(sh * zh - sh**2 / 2), 40)
    assert mixed.predict(40) == pytest.approx(kills.mean(), abs=4 * stats.sem(kills))
    assert list(mixed.levels.level) == list(range(12))
    most = animals[animals.offered == 160].eaten
    assert stats.spearmanr(mixed.levels.h, most).statistic < -0.8
    assert mixed.residuals().pearson.std() < 1.1


def test_errors_count_animals_and_not_rows(animals, mixed):
    """Copying every row tells nothing new about the population."""
    copied = pd.concat([animals] * 4, ignore_index=True)
    again = analysis.fit(copied, "rogers", random="animal", bootstrap=199, **DAY)
    assert again.se["h"] == pytest.approx(mixed.se["h"], rel=0.2)
    assert np.ptp(again.band(80)) == pytest.approx(np.ptp(mixed.band(80)), rel=0.2)
    assert again.resampled.samples.h.std() == pytest.approx(again.se["h"], rel=0.25)
    once, four = (analysis.type_test(t, random="animal", **DAY) for t in (animals, copied))
    assert np.log(four.p) == pytest.approx(np.log(once.p), rel=0.01)


def test_the_order_of_the_rows_does_not_matter_and_fits_pickle(animals, mixed):
    again = analysis.fit(animals.sample(frac=1, random_state=1), "rogers", random="animal", **DAY)
    assert again.estimates == pytest.approx(mixed.estimates)
    assert pickle.loads(pickle.dumps(mixed)).to_dict() == mixed.to_dict()


@pytest.mark.parametrize("model", ["linear", "flexible", "hassell3", "juliano", "hollingsII"])
def test_any_form_can_vary(animals, model):
    fit = analysis.fit(animals, model, random="animal", **DAY)
    assert fit.interval["cv_a"][0] <= fit.estimates["cv_a"] < fit.interval["cv_a"][1]
    json.dumps(fit.to_dict(), allow_nan=False)


def test_an_animal_that_never_fed_is_named(animals):
    table = animals.assign(eaten=animals.eaten.where(animals.animal != 3, 0))
    fit = analysis.fit(table, "rogers", random="animal", **DAY)
    assert any("where 'animal' is 3." in warning for warning in fit.warnings)


@pytest.mark.slow
def test_like_groups_are_seldom_called_different():
    rng, alarms, plain = np.random.default_rng(3), [], []
    for _ in range(60):
        table = pd.concat([reused(rng, 0.3, "agents").assign(group=k) for k in (0, 1)])
        alarms.append(analysis.group_test(table, "rogers", "group", random="animal", **DAY).p)
        plain.append(analysis.group_test(table, "rogers", "group", **DAY).p)
    most = stats.binom.ppf(0.999, 60, 0.05)
    assert (pd.DataFrame(alarms) < 0.05).sum().max() <= most
    assert (pd.DataFrame(plain) < 0.05).sum()["all"] > most  # which `random` is there to prevent


def test_repeated_counts_are_fitted_by_their_increments():
    table = counted(np.random.default_rng(4), 0)
    kills = table.groupby("cage").eaten.diff().fillna(table.eaten)
    steps = pd.DataFrame({"offered": table.offered - table.eaten + kills, "eaten": kills})
    plain = analysis.fit(steps[steps.offered > 0], "rogers", duration="6 h")
    start = table[table.hours == 6].assign(hours=0, eaten=0)
    alive = pd.concat([start, table], ignore_index=True).sample(frac=1, random_state=1)
    alive = alive.assign(survivors=alive.offered - alive.eaten).drop(columns="eaten")
    for fit in (analysis.fit(each, "rogers", cage="cage") for each in (table, alive)):
        assert fit.estimates == pytest.approx(plain.estimates, rel=1e-4)
        assert (fit.n, fit.loglik) == (18, pytest.approx(plain.loglik))
        assert fit.predict(40) == pytest.approx(plain.predict(40, duration=24), rel=1e-4)
    result = scenarios.fit(table, "rogers", cage="cage", **DAY)
    assert (result.rows_left_out, result.warnings) == ([], [])


@pytest.mark.parametrize("cv_h", [0, 0.5])
def test_timed_kills_give_the_true_rates(cv_h):
    table = timed(np.random.default_rng(5), cv_h, cages=120)
    fit = scenarios.fit(table, "rogers", cage="cage", **DAY).fits[0]
    for name, truth in {"a": A, "h": H}.items():
        assert abs(fit.estimates[name] - truth) < 4 * fit.se[name] < 0.2 * truth
    assert fit.n == 120


def test_kill_times_may_have_their_own_unit():
    table = timed(np.random.default_rng(6), 0)
    minutes = table.assign(t_min=60 * table.pop("kill_time"))
    fit = analysis.fit(minutes, "rogers", cage="cage", kill_times="t_min", **DAY)
    unnamed = minutes.rename(columns={"t_min": "time (min)"})
    assert scenarios.fit(unnamed, "rogers", cage="cage", **DAY).fits[0].estimates == fit.estimates
    assert fit.interval["h"][0] < H < fit.interval["h"][1] < 2 * H


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"eaten": [3, 2, 4, 5]}, {"cage": "jar"}, "falls from one count"),
        ({"hours": [6, 6, 6, 12]}, {"cage": "jar"}, "repeated within a cage"),
        ({"offered": [9, 8, 20, 20]}, {"cage": "jar"}, "changes within a cage"),
        ({"jar": ["a", None, "b", "b"]}, {"random": "jar"}, "is empty"),
        ({"jar": "a"}, {"random": "jar"}, "several levels"),
        ({}, {"kill_times": "hours"}, "needs `cage`"),
        ({}, {"random": "jars"}, "Did you mean 'jar'"),
    ],
)
def test_bad_clusters_are_refused(change, options, message):
    table = pd.DataFrame({"jar": list("aabb"), "hours": [6, 12] * 2, "offered": [9, 9, 20, 20]})
    with pytest.raises(analysis.DataError, match=message):
        analysis.fit(table.assign(**{"eaten": [2, 3, 4, 7]} | change), "rogers", **options)


def test_the_joint_test_is_of_the_curves_and_shared_animals_are_named():
    rng = np.random.default_rng(11)
    table = pd.concat([reused(rng, 0, "binomial").assign(group=k) for k in (0, 1)])
    test = analysis.group_test(table, "rogers", "group", random="animal", **DAY)
    assert any(fit.estimates[name] == 0 for fit in test.fits for name in ("cv_a", "cv_h"))
    assert 0 < test.p["all"] < 1
    assert "a and h taken together" in test.explain()[-1]
    assert "ignore the pairing" in test.warnings[0]
    table["animal"] += 8 * table["group"]
    apart = analysis.group_test(table, "rogers", "group", random="animal", **DAY)
    assert not any("pairing" in warning for warning in apart.warnings)
