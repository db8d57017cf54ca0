"""The means, the likelihoods and the maximum, against plain versions of each."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import analysis
from analysis._data.tables.cells import Design
from analysis._models.depletion import rogers_hazard
from tests.analysis import plain


def magnitudes(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


@given(magnitudes(-12, 6), st.just(0.0) | magnitudes(-6, 3), magnitudes(0, 5), magnitudes(-2, 2))
def test_the_hazard_solves_rogers_equation(a, h, offered, duration):
    eaten = -offered * np.expm1(-rogers_hazard(a, h, Design(offered, 2.0, duration)))
    assert eaten == pytest.approx(plain.mean_kills(offered, 2, duration, a, h), rel=1e-10, abs=0)


def test_predictions_integrate_the_rate(crossed):
    fit = analysis.fit(crossed, "hvh", **plain.COLUMNS)
    a, h, m = fit.estimates.values()
    path = solve_ivp(
        lambda _, n: -3 * a * 3**m * n / (1 + a * 3**m * h * n), (0, 48), [70], rtol=1e-10
    )
    assert fit.predict(70, 3, "2 d") == pytest.approx(70 - path.y[0, -1], rel=1e-6)


@pytest.mark.parametrize("replaced", [False, True])
def test_the_maximum_is_that_of_a_plain_likelihood(replaced):
    table = plain.design((5, 20, 80), (1, 3), (12, 24), replicates=2)
    mean = plain.means(table, a=0.04, h=0.5, m=-0.5, replaced=replaced)
    rng = np.random.default_rng(1)
    table["eaten"] = rng.poisson(mean) if replaced else rng.binomial(table.N, mean / table.N)

    def law(a, h, m):
        mean = plain.means(table, a=a, h=h, m=m, replaced=replaced)
        return stats.poisson(mean) if replaced else stats.binom(table.N, mean / table.N)

    best = optimize.minimize(
        lambda x: -law(*x).logpmf(table.eaten).sum(),
        [0.04, 0.5, -0.5],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10},
    )
    fit = analysis.fit(table, "hvh", replaced=replaced, **plain.COLUMNS)
    pearson = ((table.eaten - law(*best.x).mean()) ** 2 / law(*best.x).var()).sum()
    assert list(fit.estimates.values()) == pytest.approx(best.x, rel=1e-4)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert fit.aicc == pytest.approx(2 * best.fun + 6 + 24 / (24 - 4), abs=1e-6)
    assert fit.dispersion == pytest.approx(pearson / (24 - 3), rel=1e-4)


def test_the_order_of_rows_changes_nothing(crossed):
    first, second = (
        analysis.fit(table, "hvh", **plain.COLUMNS)
        for table in (crossed, crossed.sample(frac=1, random_state=1))
    )
    assert first.estimates == second.estimates
    assert repr(first) == repr(second)


@pytest.mark.parametrize("factor", [1e-6, 3600])
def test_the_time_unit_only_rescales(crossed, factor):
    first, second = (
        analysis.fit(crossed.assign(duration_h=24 * k), "hvh", **plain.COLUMNS) for k in (1, factor)
    )
    for name, power in {"a": -1, "h": 1, "m": 0}.items():
        expected = np.array([first.estimates[name], first.se[name], *first.interval[name]])
        found = [second.estimates[name], second.se[name], *second.interval[name]]
        assert found == pytest.approx(expected * factor**power, rel=1e-5)


def test_huge_counts_and_many_distinct_rows():
    rng = np.random.default_rng(1)
    table = plain.design(np.geomspace(10, 100_000, 6000).round(), durations=(1,))
    table["duration_h"] = rng.uniform(0.5, 1.5, len(table))
    mean = plain.means(table, a=2, h=0.001)
    table["eaten"] = rng.binomial(table.N.astype(int), mean / table.N)
    fit = analysis.fit(table, "rogers", **plain.COLUMNS)
    assert fit.warnings == []
    for name, truth in {"a": 2, "h": 0.001}.items():
        assert abs(fit.estimates[name] - truth) < 4 * fit.se[name] < 0.02 * truth
        assert np.ptp(fit.interval[name]) == pytest.approx(2 * 1.96 * fit.se[name], rel=0.001)


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 2, 10, 50, 100_000]),
            st.sampled_from([0, 1, 2, 30]),
            st.sampled_from([1, 24]),
            st.floats(0, 1),
        ),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from(["rogers", "hvh"]),
    st.booleans(),
)
def test_any_valid_table_gives_ordinary_numbers_or_a_flag(rows, model, replaced):
    table = pd.DataFrame(rows, columns=["N", "P", "duration_h", "share"])
    table["eaten"] = (table.N * table.share).round()
    fit = analysis.fit(table, model, replaced=replaced, background=False, **plain.COLUMNS)
    assert "nan" not in " ".join([repr(fit), *fit.explain(), fit.method()]).split()
    for name in fit.estimates.keys() - fit.unsupported.keys():
        low, high = fit.interval[name]
        assert -np.inf < low < fit.estimates[name] < high < np.inf
        assert fit.se[name] > 0


def test_importing_is_light():
    heavy = "{'scipy', 'statsmodels', 'matplotlib', 'abm', 'scenarios'}"
    code = f"import sys, analysis; assert not {heavy} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)
