"""The stage model against Rudolf's equations, written out plainly."""

import subprocess
import sys
from math import exp

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from analysis import StageModel
from analysis._dynamics.stage_equations import all_roots
from analysis._errors import DataError

STATE = ["prey", "juveniles", "adults"]
START = {"prey": 4, "juveniles": 0, "adults": 1}
BISTABLE = StageModel(5, K=60, a_n=1, gamma=2, a_c=2, delta=1, T_n=0.1)


def plain(model, state):
    p, (n, j, a) = model.parameters, state
    growth = p["r"] * n * (1 - n / p["K"])
    if "m" in p:
        busy = 1 + p["T_n"] * p["a_n"] * n + p["T_c"] * p["a_c"] * j
        births = a * (p["e_n"] * p["a_n"] * n + (p["e_c"] - 1) * p["a_c"] * j) / busy
        eaten, maturing = p["a_n"] * a * n / busy, p["m"] * j
    elif "a_c" not in p:
        by_young = p["alpha"] * exp(-p["gamma"] * a) * n * j
        births = a * p["e_n"] * p["a_n"] * n
        eaten, maturing = p["a_n"] * a * n + by_young, p["delta"] * by_young
    else:
        alpha, a_c = p["alpha"] * exp(-p["gamma"] * a), p["a_c"] * exp(-p["epsilon"] * a)
        busy = 1 + p["T_n"] * p["a_n"] * n + p["T_c"] * a_c * j
        by_young = alpha * n * j / (1 + p["T_n"] * alpha * n)
        births = a * (p["e_n"] * p["a_n"] * n + (p["e_c"] - 1) * a_c * j) / busy
        eaten, maturing = p["a_n"] * a * n / busy + by_young, p["delta"] * by_young
    return np.array([growth - eaten, births - maturing - p["mu_J"] * j, maturing - p["mu_A"] * a])


@pytest.mark.parametrize(
    ("model", "state", "leading"),
    [
        (StageModel(1, a_c=0), [2.32558, 0.82477, 1.23716], 0.0185),
        (StageModel(1), [4.72126, 0.77020, 1.15530], -0.0798),
        (StageModel(3), [1.76799, 0.61591, 0.40099], -0.0462),
        (StageModel(5), [5.01806, 0.60364, 0.54187], -0.0992),
    ],
)
def test_reference_equilibria(model, state, leading):
    table = model.equilibria()
    assert list(table.kind) == ["coexistence", "prey only", "empty"]
    assert list(table.loc[0, STATE]) == pytest.approx(state, abs=5e-6)
    assert table.leading_eigenvalue[0] == pytest.approx(leading, abs=5e-5)
    assert list(table.stable) == [leading < 0, False, False]


def test_reference_equilibrium_with_deaths_during_handling():
    handling = (1 - exp(-0.2 * 0.8)) / 0.2
    state = StageModel(T_n=handling, T_c=handling).equilibria().loc[0, STATE]
    assert list(state) == pytest.approx([4.4250, 0.7729, 1.1593], abs=5e-5)


@settings(max_examples=18)
@given(st.sampled_from([1, 3, 5]), st.integers(0, 10**6))
def test_equilibria_eigenvalues_and_invasion_match_the_plain_equations(equation, seed):
    rng, defaults = np.random.default_rng(seed), StageModel(equation).parameters
    values = {name: value * 4 ** rng.uniform(-1, 1) for name, value in defaults.items()}
    model = StageModel(equation, **values | ({"e_c": rng.uniform()} if "e_c" in values else {}))
    table = model.equilibria()
    spectra = table.filter(like="eigenvalue_").to_numpy()
    for state, eigenvalues in zip(table[STATE].to_numpy(), spectra, strict=True):
        assert plain(model, state) == pytest.approx(0, abs=1e-11)
        slopes = [(plain(model, state + h) - plain(model, state - h)) for h in 1e-6 * np.eye(3)]
        assert np.poly(eigenvalues) == pytest.approx(np.poly(np.divide(slopes, 2e-6)), 1e-5, 1e-7)
    invades = model.invasion_number > 1
    assert invades == (len(table) > 2) == (not table.stable.iloc[-2])


def test_three_equilibria_are_those_that_many_starts_find():
    found = set()
    for start in np.random.default_rng(1).uniform(-2, 4, (60, 3)):
        root, _, status, _ = fsolve(
            lambda x: plain(BISTABLE, np.exp(x.clip(-30, 30))) / np.exp(x.clip(-30, 30)),
            start,
            full_output=True,
            xtol=1e-12,
        )
        if status == 1:
            found.add(round(exp(root[2]), 5))
    table = BISTABLE.equilibria().query("kind == 'coexistence'")
    assert sorted(found) == pytest.approx(list(table.adults), abs=1e-5)
    assert list(table.stable) == [True, False, True]
    summary = BISTABLE.stability_map(K=[0.01, 60])
    assert list(summary.outcome) == ["no predator", "bistable"]
    assert list(summary.equilibria) == [0, 3]


def test_two_roots_within_one_step_of_the_scan_are_found():
    _, roots = all_roots(lambda _, x: (x - 0.43) ** 2 - 1e-12, np.linspace(0, 1, 11)[None])
    assert roots == pytest.approx([0.43 - 1e-6, 0.43 + 1e-6], abs=1e-12)


def test_invasion_threshold_is_the_printed_one():
    # e_n a_n K / (mu_A (1 + T_n a_n K)) - mu_J / m = 1
    threshold = (4 / 3) / (1 - 0.32 * 4 / 3)
    assert StageModel(K=threshold).invasion_number == pytest.approx(1)
    table = StageModel().sweep(K=threshold * np.array([1 - 1e-9, 1 + 1e-9]))
    assert list(table.kind) == ["prey only", "coexistence"]
    assert StageModel(5, delta=0.03, K=1e6, a_n=1e3).invasion_number < 1


def test_isoclines_are_eqs_2_and_4():
    lines = dict(list(StageModel(1).isoclines().groupby("isocline")))
    n, a, lam = lines["prey"].prey, lines["predator"].adults, 2 / 3
    room, deaths = 1 - n / 8, 0.2 + 0.1 * lam
    eq_2a = room * (1 + 0.32 * n) / (1 - room * 0.8 * lam * 0.5)  # with the missing T_c
    eq_2b = (0.25 * lam * a + deaths * (1 + 0.4 * lam * a)) / (0.4 * (0.5 - deaths * 0.8))
    np.testing.assert_allclose(lines["prey"].adults, eq_2a)
    np.testing.assert_allclose(lines["predator"].prey, eq_2b)
    assert len(n) == 200

    lines = dict(list(StageModel(3).isoclines().groupby("isocline")))
    n, a = lines["prey"].prey, lines["predator"].adults
    eq_4b = (1 + np.sqrt(1 + 4 * 0.1 / 0.09 * np.exp(0.5 * a))) / 2
    np.testing.assert_allclose(lines["prey"].adults, (1 - n / 8) * 0.4 / (0.4 + 0.2 / (0.3 * n)))
    np.testing.assert_allclose(lines["predator"].prey, eq_4b)


@pytest.mark.parametrize("model", [StageModel(1, a_c=0), StageModel(3), StageModel(5)])
def test_trajectory_follows_the_plain_equations(model):
    path = model.trajectory(100, **START, points=11)
    options = {"t_eval": path.time, "method": "DOP853", "rtol": 1e-10, "atol": 1e-12}
    expected = solve_ivp(lambda _, y: plain(model, y), (0, 100), [4, 0, 1], **options)
    np.testing.assert_allclose(path[STATE], expected.y.T, rtol=1e-6)


def test_absent_groups_stay_absent_and_deep_troughs_recover():
    alone = StageModel().trajectory(50, prey=1, juveniles=0, adults=0)
    np.testing.assert_allclose(alone.prey, 8 / (1 + 7 * np.exp(-0.4 * alone.time)), rtol=1e-7)
    assert (alone.adults == 0).all()
    assert (StageModel().trajectory(50, prey=0, juveniles=1, adults=1).prey == 0).all()
    prey = StageModel(a_c=0, K=60, a_n=1).trajectory(500, **START).prey
    assert 0 < prey.min() < 1e-20
    assert prey[prey.idxmin() :].max() > 30


def test_cannibalism_steadies_and_lets_enrichment_raise_both():
    table = StageModel().sweep(a_c=[0, 0.5], K=[4, 6, 8])
    without, cannibal = table[:3], table[3:]
    assert np.ptp(without.prey) < 1e-12
    assert (np.diff(cannibal[STATE], axis=0) > 0).all()
    outcomes = StageModel().stability_map(a_c=[0, 0.5], K=[1, 8]).outcome
    assert list(outcomes) == ["no predator", "unstable", "no predator", "stable"]


def test_a_large_sweep_equals_its_points_alone():
    model = StageModel(5)
    table = model.sweep(K=np.linspace(1, 20, 30), mu_J=np.linspace(0, 0.5, 20))
    for _, row in table.iloc[::140].iterrows():
        alone = model.replace(K=row.K, mu_J=row.mu_J).equilibria().iloc[0]
        assert list(row[STATE]) == pytest.approx(list(alone[STATE]))
        assert row.leading_eigenvalue == pytest.approx(alone.leading_eigenvalue)


def test_plots_show_what_was_computed():
    def legend(figure):
        return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]

    model = StageModel(a_c=0)
    path = model.trajectory(20, **START)
    assert list(model.plot_trajectory(path).axes[0].lines[0].get_ydata()) == list(path.prey)
    assert "Stable equilibrium" not in legend(model.plot_isoclines(path))
    assert "Predator isocline" not in legend(StageModel(a_n=0).plot_isoclines())
    assert "Unstable" in legend(model.plot_sweep(K=[4, 8]))
    figure = model.plot_stability_map(K=[1, 8], a_c=[0, 0.5])
    assert legend(figure) == ["No predator", "Stable", "Unstable"]
    assert figure.axes[0].collections[0].get_array().tolist() == [[0, 2], [0, 1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StageModel(2), "Give 1 .cannibalism"),
        (lambda: StageModel(3, T_n=0.8), "For T_n, use equation 1 or 5"),
        (lambda: StageModel(k=3), "no parameter 'k'. It has r, K"),
        (lambda: StageModel(K="8"), "K is '8'. Give a number above 0"),
        (lambda: StageModel(e_c=1.2), "at most 1"),
        (lambda: StageModel().sweep(), "No parameter is varied"),
        (lambda: StageModel().sweep(K=[1, np.nan]), "A value of K is nan"),
        (lambda: StageModel().sweep(K=range(1, 999), r=range(1, 999)), "at most 250,000"),
        (lambda: StageModel().plot_stability_map(K=[1, 2]), "needs two parameters"),
        (lambda: StageModel().plot_trajectory(100), "Pass the table"),
        (lambda: StageModel().trajectory(9, prey=-1, juveniles=0, adults=1), "prey is -1"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_importing_is_light():
    slow = {"scipy.integrate", "scipy.optimize", "matplotlib"}
    code = f"import sys, analysis._dynamics; print(sorted({slow} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
