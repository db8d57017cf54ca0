"""Every form against its equation, written plainly and integrated by a general solver."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import analysis
from analysis._data.tables.cells import Design
from analysis._models.catalogue import FORMS
from analysis._models.depletion import numerical_hazard, power_hazard
from analysis._models.forms import with_background
from tests.analysis import plain

A, B, C, D, H, M, Q = 0.03, 0.004, 0.2, 0.01, 0.7, -0.6, 0.8
VALUES = {"a": A, "b": B, "c": C, "d": D, "h": H, "m": M, "q": Q, "mu": 0.02}


def disc(attack, prey):
    return attack * prey / (1 + attack * H * prey)


RATES = {  # of the prey left, the predators, and the prey offered
    "linear": lambda n, p, n0: A * n,
    "rogers": lambda n, p, n0: disc(A, n),
    "holling3": lambda n, p, n0: disc(A * n, n),
    "flexible": lambda n, p, n0: disc(A * n**Q, n),
    "hassell3": lambda n, p, n0: disc(B * n / (1 + C * n), n),
    "rogers3": lambda n, p, n0: disc(A * n0, n),
    "rogers_flexible": lambda n, p, n0: disc(A * n0**Q, n),
    "flexpnr": lambda n, p, n0: disc(B * n0**Q, n),
    "rogers_hassell": lambda n, p, n0: disc(B * n0 / (1 + C * n0), n),
    "juliano": lambda n, p, n0: disc((D + B * n0) / (1 + C * n0), n),
    "parasitoid": lambda n, p, n0: A * n / (1 + A * H * n0),
    "hvh": lambda n, p, n0: disc(A * p**M, n),
    "ratio": lambda n, p, n0: disc(A / p, n),
    "beddington": lambda n, p, n0: A * n / (1 + A * H * n + C * (p - 1)),
    "crowley_martin": lambda n, p, n0: disc(A, n) / (1 + C * (p - 1)),
}


def integrated(rate, offered, predators, duration, mu=0.0):
    def change(_, prey):
        return -predators * rate(max(prey[0], 0), predators, offered) - mu * prey

    return offered - solve_ivp(change, (0, duration), [offered], rtol=1e-9, atol=1e-9).y[0, -1]


@pytest.mark.parametrize("background", [False, True])
@pytest.mark.parametrize("name", RATES)
def test_the_mean_is_the_integral_of_the_rate(name, background):
    form = with_background(FORMS[name]) if background else FORMS[name]
    points = [(3.0, 1.0, 5.0), (40.0, 3.0, 24.0), (1e5, 2.0, 24.0)]
    kills = form.kills({k: np.array([v]) for k, v in VALUES.items()}, Design(*np.array(points).T))
    expected = [integrated(RATES[name], *point, mu=0.02 * background) for point in points]
    assert kills == pytest.approx(expected, rel=1e-6)


@settings(max_examples=40)
@given(st.floats(-6, 2), st.floats(-4, 1), st.floats(-0.5, 3), st.floats(0, 5))
def test_the_numerical_hazard_agrees_with_the_exact_one(log_a, log_h, q, log_offered):
    a, h, design = 10**log_a, 10**log_h, Design(*np.array([[10**log_offered], [1], [10]]))
    exact = power_hazard(a * design.offered**q, h, np.array(q), design)
    found = numerical_hazard(lambda n: 1 / (1 / (a * n ** (1 + q)) + h), design)
    assert np.expm1(-found) == pytest.approx(np.expm1(-exact), rel=1e-6, abs=0)


def test_published_check_values():
    rudolf = {"a": np.array(0.0062), "h": np.array(0.1769)}
    kills = FORMS["rogers3"].kills(rudolf, Design(np.array([10.0, 30, 50, 70]), 1, 14))
    assert kills == pytest.approx([5.5392, 24.9554, 43.0796, 57.1058], abs=1e-4)
    aljetlawi = {"a": np.array(0.001076), "h": np.array(0.05593)}
    kills = FORMS["holling3"].kills(aljetlawi, Design(np.array([260.0]), 5, 1))
    assert kills == pytest.approx(67.146, rel=3e-4)  # a is given to four digits


@pytest.mark.parametrize("name", ["flexible", "holling3", "rogers_hassell", "beddington"])
def test_huge_counts_in_any_time_unit_and_order(name):
    table = plain.design(np.geomspace(100, 100_000, 7).round(), (1, 2, 4), (1,), replicates=2)
    truth = {"a": 1e-4, "b": 1e-4, "c": 1e-4, "h": 2e-4, "q": 1.2}
    truth |= {"a": 0.3, "c": 0.5} if name == "beddington" else {}
    design = Design(*table.to_numpy(dtype=float).T)
    risk = FORMS[name].kills({k: np.array(v) for k, v in truth.items()}, design) / table.N
    table["eaten"] = np.random.default_rng(1).binomial(table.N.astype(int), risk)
    fit = analysis.fit(table, name, **plain.COLUMNS)
    assert all(abs(value - truth[k]) < 4 * fit.se[k] for k, value in fit.estimates.items())
    other = analysis.fit(table[::-1].assign(duration_h=3600), name, **plain.COLUMNS)
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert other.interval["h"] == pytest.approx(np.multiply(fit.interval["h"], 3600), rel=1e-5)


@pytest.mark.parametrize("replaced", [False, True])
def test_a_users_function_fits_as_the_built_in_form_does(crossed, replaced):
    def mine(prey, predators, a, wait, m):
        return a * predators**m * prey / (1 + a * predators**m * wait * prey)

    own, usual = (
        analysis.fit(crossed, f, replaced=replaced, **plain.COLUMNS) for f in (mine, "hvh")
    )
    assert own.model == "mine"
    assert own.loglik == pytest.approx(usual.loglik, abs=1e-6)
    assert own.interval["wait"] == pytest.approx(usual.interval["h"], rel=1e-3)


def test_controls_give_the_background_rate_and_correct_the_attack_rate():
    table = plain.design((5, 20, 80, 160), (0, 1))
    risk = np.tile([integrated(RATES["rogers"], *row, 0.02) / row[0] for row in table.values], 30)
    table = plain.design((5, 20, 80, 160), (0, 1), replicates=30)
    table["eaten"] = np.random.default_rng(1).binomial(table.N, risk)
    fit = analysis.fit(table, "rogers", **plain.COLUMNS)
    assert all(abs(value - VALUES[k]) < 3.3 * fit.se[k] for k, value in fit.estimates.items())
    assert fit.predict(50, 0) == pytest.approx(-50 * math.expm1(-24 * fit.estimates["mu"]))
    assert analysis.fit(table, "rogers", background=False, **plain.COLUMNS).interval["a"][0] > A

    table["kind"] = np.where(table.P == 0, "control", np.where(table.index < 120, "x", "y"))
    fits = analysis.group_test(table, "rogers", "kind", **plain.COLUMNS).fits
    assert [(fit.group["kind"], fit.n) for fit in fits] == [("x", 180), ("y", 180)]


LAWS = {
    "beta-binomial": lambda n, mean, rho: stats.betabinom(
        n, mean / n * (1 / rho - 1), (1 - mean / n) * (1 / rho - 1)
    ),
    "negative-binomial": lambda n, mean, phi: stats.nbinom(1 / phi, 1 / (1 + phi * mean)),
    "least-squares": lambda n, mean, sigma: stats.norm(mean, sigma),
}


@pytest.mark.parametrize("likelihood", LAWS)
def test_each_likelihood_reaches_the_maximum_of_scipys(likelihood):
    table = plain.design((5, 20, 80, 160), replicates=6)
    mean = plain.means(table, a=0.04, h=0.5)
    table["eaten"] = plain.beta_binomial(np.random.default_rng(1), table.N, mean, 0.2)
    table["eaten"] *= 0.9 if likelihood == "least-squares" else 1
    fit = analysis.fit(table, "rogers", likelihood=likelihood, **plain.COLUMNS)

    def loss(logs):
        a, h, extra = np.exp(logs)
        law = LAWS[likelihood](table.N.to_numpy(), plain.means(table, a=a, h=h), extra)
        return -(law.logpdf if likelihood == "least-squares" else law.logpmf)(table.eaten).sum()

    found = np.log([*fit.estimates.values(), *fit.scatter.values()])
    assert loss(found) == pytest.approx(-fit.loglik, abs=1e-7)
    assert optimize.minimize(loss, found + 0.1).fun == pytest.approx(-fit.loglik, abs=1e-5)
    assert fit.aicc == pytest.approx(-2 * fit.loglik + 6 + 24 / 20)


def test_derived_quantities(crossed):
    fit = analysis.fit(crossed, "flexible", **plain.COLUMNS)
    a, h, q = fit.estimates.values()
    expected = {"max_rate": 1 / h, "half_saturation": (a * h) ** (-1 / (1 + q)), "a_over_h": a / h}
    assert {k: v["estimate"] for k, v in fit.derived.items()} == pytest.approx(expected)
    assert all(v["interval"][0] < expected[k] < v["interval"][1] for k, v in fit.derived.items())


def test_fixing_a_parameter_gives_the_simpler_form(crossed):
    held = analysis.fit(crossed, "hvh", fixed={"m": -1}, **plain.COLUMNS)
    ratio = analysis.fit(crossed, "ratio", **plain.COLUMNS)
    assert (held.aicc, *held.interval["a"]) == pytest.approx((ratio.aicc, *ratio.interval["a"]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": lambda n, p: n}, "must take N, P and then"),
        ({"model": lambda n, p, a: math.exp(a * n)}, "Write it with NumPy"),
        ({"likelihood": "poison"}, "Did you mean 'poisson'"),
        ({"background": True}, "needs controls"),
        ({"fixed": {"q": 1}}, "no parameter 'q' to fix"),
        ({"fixed": {"h": -1}}, "at least 0"),
        ({"fixed": {"a": 1, "h": 1}}, "nothing to fit"),
        ({"scaling": {"a": "mass"}}, "maps parameters to terms"),
        ({"scaling": {"a": analysis.Scaling.power("mass")}}, "no column 'mass'"),
        ({"bootstrap": 10**9}, "39 to 100,000 resamples"),
    ],
)
def test_bad_options(crossed, arguments, message):
    with pytest.raises(analysis.DataError, match=message):
        analysis.fit(crossed, **{"model": "rogers"} | plain.COLUMNS | arguments)
