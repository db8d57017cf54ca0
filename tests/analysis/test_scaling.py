"""Covariates and prey classes: the parameters that made the counts must come back."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import analysis
from analysis import Scaling
from tests.analysis import plain


def assert_recovered(fit, truth):
    assert fit.estimates.keys() == truth.keys()
    for name, value in truth.items():
        assert abs(fit.estimates[name] - value) < 3.5 * fit.se[name], (name, fit)


def sized(offered, predator_masses, prey_masses, replicates):
    rows = list(product(offered, predator_masses, prey_masses)) * replicates
    return pd.DataFrame(rows, columns=["N", "Wp", "Wn"]).assign(P=5, duration_h=1)


def with_kills(table, attack, handling):
    rows = zip(table.N, attack, handling, strict=True)
    mean = np.array([plain.mean_kills(n, 5, 1, a, h) for n, a, h in rows])
    return table.assign(eaten=np.random.default_rng(1).binomial(table.N, mean / table.N))


@pytest.mark.parametrize("full", [False, True])
def test_aljetlawis_equations(full):
    table = sized((60, 160, 460), (0.08, 0.5, 1.6, 4.5), (0.1, 0.3, 0.75, 2.3), 40)
    wn, wp = table.Wn, table.Wp
    attack = 0.003 * wn**0.842 * wp**-0.692 * np.exp(-1.134 * wn / wp**0.692)
    attack *= wp**0.2 * np.sqrt(wp ** (2 / 3) + 2 * wn ** (2 / 3)) if full else wp ** (1 / 3)
    handling = 0.022 * wn**-0.101 * wp**-0.232 + 0.076 * wn / wp
    scaling = {
        "a": Scaling.aljetlawi_attack("Wp", "Wn", full=full),
        "h": Scaling.aljetlawi_handling("Wp", "Wn"),
    }
    table = with_kills(table, attack * table.N, handling)
    fit = analysis.fit(table, "rogers3", scaling=scaling, **plain.COLUMNS)
    truth = {"a": 0.003, "h": 0.022, "gamma": -0.158, "beta": 0.692, "k": 1.134, "h_d": 0.076}
    truth |= {"eta_prey": -0.101, "eta_predator": -0.232} | (
        {"alpha": 0.2, "theta": 2} if full else {}
    )
    assert_recovered(fit, truth)
    assert fit.se["beta"] < 0.05
    at = fit.parameters_at({"Wp": 1.6, "Wn": 0.75}).iloc[0]
    assert abs(at.h - 0.05593) < at.h_high - at.h_low < 0.01


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_power_laws_humps_and_temperature_in_any_mass_unit(unit):
    table = sized((10, 40, 160), (1, 10, 100), (0.01, 0.05, 0.2), 12)
    table["celsius"] = np.repeat([-1, 10, 25], len(table) // 3)
    r = np.log(table.Wp / table.Wn)
    warmth = (1 / 293.15 - 1 / (table.celsius + 273.15)) / 8.617333e-5
    attack = 0.01 * np.exp(1.2 * r - 0.1 * r**2 + 0.4 * warmth)
    table = with_kills(table, attack, 2 * table.Wp**-0.4 * table.Wn**0.6)
    table[["Wp", "Wn"]] *= unit
    scaling = {
        "a": [Scaling.ratio_polynomial("Wp", "Wn"), Scaling.arrhenius("celsius")],
        "h": [Scaling.power("Wp"), Scaling.power("Wn", at=unit)],
    }
    fit = analysis.fit(table, "rogers", scaling=scaling, **plain.COLUMNS)
    truth = {"a": 0.01, "a_r1": 1.2, "a_r2": -0.1, "a_E": 0.4, "h_Wp": -0.4, "h_Wn": 0.6}
    assert_recovered(fit, truth | {"h": 2 * unit**0.4})
    assert fit.unsupported == ({} if unit == 1 else {"h": "extrapolated to Wp = 1"})
    fitted = fit.predict(table.N, 5, covariates=table)
    assert fitted == pytest.approx(fit.residuals().fitted.to_numpy())


def test_a_covariate_that_does_not_vary_is_flagged(crossed):
    scaling = {"a": Scaling.power("mass")}
    fit = analysis.fit(crossed.assign(mass=3), "hvh", scaling=scaling, **plain.COLUMNS)
    assert fit.unsupported == dict.fromkeys(["a", "a_mass"], "too few distinct treatments")


def two_prey(numbers, attack, power=1):
    def change(_, prey):
        meetings = np.multiply(attack, prey**power)
        return -meetings / (1 + meetings @ [0.3, 0.8])

    return numbers - solve_ivp(change, (0, 24), numbers, rtol=1e-8, atol=1e-8).y[:, -1]


@pytest.mark.parametrize(
    ("model", "attack"), [("holling2", (0.03, 0.06)), ("holling3", (0.002, 0.004))]
)
def test_prey_offered_alone_predict_the_mixtures(model, attack):
    power = 1 + (model == "holling3")
    alone = np.array([pair for n in (10, 30, 90, 200) for pair in ((n, 0), (0, n))], dtype=float)
    risk = np.array([two_prey(pair, attack, power) for pair in alone]) / np.maximum(alone, 1)
    offered = np.tile(alone, (30, 1)).astype(int)
    eaten = np.random.default_rng(1).binomial(offered, np.tile(risk, (30, 1)))
    table = pd.DataFrame(np.hstack([offered, eaten]), columns=["N01", "N02", "NE1", "NE2"])
    fit = analysis.fit_classes(table, model, duration="24 h")
    assert_recovered(fit, {"a_1": attack[0], "h_1": 0.3, "a_2": attack[1], "h_2": 0.8})

    # With the fitted values put in, the prediction must be the integral itself.
    held = {"h_1": 0.3, "h_2": 0.8}
    fit = analysis.fit_classes(table, model, duration="24 h", fixed=held)
    found = fit.predict(pd.DataFrame({"N01": [40], "N02": [70]})).iloc[0].to_numpy()
    expected = two_prey(np.array([40.0, 70]), list(fit.estimates.values()), power)
    assert found == pytest.approx(expected, rel=1e-6)


def test_a_class_counted_twice_adds_no_precision():
    """Two classes with the same counts are one class, split in half, and no more informative."""
    table = plain.design((10, 40, 160), replicates=30)
    mean = plain.means(table.assign(N=2 * table.N), a=0.04, h=0.25)
    table["eaten"] = np.random.default_rng(1).binomial(table.N, mean / table.N / 2)
    columns = {"offered": ["N", "M"], "eaten": ["eaten", "again"], "duration": 24}
    twice = analysis.fit_classes(
        table.assign(M=table.N, again=table.eaten), fixed={"h_1": 0.25, "h_2": 0.25}, **columns
    )
    whole = table.assign(N=2 * table.N, eaten=2 * table.eaten)
    once = analysis.fit(whole, "rogers", fixed={"h": 0.25}, **plain.COLUMNS)
    assert twice.estimates["a_1"] == pytest.approx(once.estimates["a"], rel=1e-5)
    # The corrections for leverage differ by about one cage in 30.
    assert twice.se["a_1"] == pytest.approx(once.se["a"], rel=1 / 30)
    # Whole cages are resampled, so the same seed draws the same resamples.
    halves, wholes = twice.bootstrap(199), once.bootstrap(199)
    assert halves.samples["a_1"].to_numpy() == pytest.approx(wholes.samples["a"], rel=1e-3)
    assert halves.bca["a_1"] == pytest.approx(wholes.bca["a"], rel=1e-3)


RUDOLF = {"a": 0.0062, "h_small": 0.1769, "h_large": 0.3538, "alpha": 0.1423}


@pytest.mark.parametrize(
    ("beta", "k", "small"), [(0, 1, 17.642), (0.0008, 1, 21.358), (0.0008, 0.135, 18.202)]
)
def test_rudolfs_three_variants(beta, k, small):
    deaths = analysis.composite_response(30, 20, **RUDOLF, beta=beta, k=k, duration=14).iloc[0]
    assert (deaths.small, deaths.large) == pytest.approx((small, 17.272), abs=1e-3)
    assert deaths.by_cannibals == pytest.approx(30 * (1 - np.exp(-k * beta * 600)))


def test_the_composite_response_is_recovered():
    rows = list(product((10, 30, 50, 70), (0, 20), (0, 1))) * 100
    table, truth = pd.DataFrame(rows, columns=["S", "L", "P"]), RUDOLF | {"beta": 8e-4, "k": 0.4}
    mean = analysis.composite_response(table.S, table.L, **truth, duration=14, predators=table.P)
    rng = np.random.default_rng(1)
    table["dS"], table["dL"] = (
        rng.binomial(table.S, mean.small / table.S),
        rng.binomial(table.L, mean.large / 20),
    )
    columns = {"offered": ["S", "L"], "eaten": ["dS", "dL"], "predators": "P", "duration": "14 d"}
    free = analysis.fit_classes(table, "composite", **columns)
    assert free.unsupported.keys() == {"h_large", "k"}
    assert "h_large and k act alike" in free.warnings[-1]
    held = {"k": truth.pop("k")}
    assert_recovered(analysis.fit_classes(table, "composite", fixed=held, **columns), truth)
