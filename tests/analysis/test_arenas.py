"""Arenas of known sizes: rates in real units, and fits and comparisons across sizes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import analysis
import scenarios
from analysis import DataError
from analysis._data.tables.sizes import read_sizes

RATE, HANDLING, HOURS = 0.02, 0.5, 12.0  # m²/h, and h


def trials(seed, areas=(0.1, 0.4, 1.6), rate=lambda area: RATE, replicates=4):
    """Poisson kills among replaced prey, by Holling's equation in prey per m²."""
    rows = [(area, prey) for area in areas for prey in (4, 8, 16, 32, 64, 128)] * replicates
    area, prey = np.array(rows).T
    met = rate(area) * prey / area
    eaten = np.random.default_rng(seed).poisson(HOURS * met / (1 + met * HANDLING))
    return pd.DataFrame({"Area (m²)": area, "offered": prey, "eaten": eaten})


READ = {"duration": "12 h", "replaced": True}


@pytest.mark.parametrize(
    ("name", "cells", "given", "expected"),
    [
        ("x", [1, 1], {"area": "900 cm^2"}, 0.09),
        ("x", [1, 1], {"area": "0,25m²"}, 0.25),
        ("x", [1, 1], {"volume": "250 mL"}, 0.25),
        ("x", [1, 1], {"volume": "1.5 m3"}, 1500),
        ("Floor (cm²)", [50, 50], {"area": "floor cm2"}, 0.005),
        ("floor", [50, 50], {"area": "floor cm2"}, 0.005),
        ("vol_ml", [500, 500], {"volume": "vol_ml"}, 0.5),
        ("TankVolumeL", [3, 3], {"volume": "TankVolumeL"}, 3),
        ("tank", ["2 L", "2000 ml"], {"volume": "tank"}, 2),
    ],
)
def test_sizes_are_read_as_people_write_them(name, cells, given, expected):
    sizes = read_sizes(pd.DataFrame({name: cells}), given.get("area"), given.get("volume"))
    assert sizes.values.tolist() == [expected] * 2


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"area": "2 L"}, "not a unit of area. For a volume, give `volume`"),
        ({"area": 0.25}, "needs its unit"),
        ({"area": "0 m2"}, "must lie between"),
        ({"volume": "1,500 mL"}, "ambiguous"),
        ({"volume": "2 gal"}, "not a unit of volume"),
        ({"area": "bare"}, "does not show its unit"),
        ({"area": "bare m2"}, "row 1"),
        ({"volume": "mixed"}, "row 1"),
        ({"area": "nowhere"}, "no column 'nowhere'"),
        ({"area": "1 m2", "volume": "1 L"}, "not both"),
    ],
)
def test_a_size_in_doubt_is_refused(given, cause):
    table = pd.DataFrame({"bare": [1, -1], "mixed": ["2 L", "2 m2"]})
    with pytest.raises(DataError, match=cause):
        read_sizes(table, given.get("area"), given.get("volume"))


@pytest.mark.parametrize("model", ["linear", "holling2", "individual"])
def test_one_size_adds_the_search_rate_and_changes_nothing_else(model):
    table, read = trials(1, [0.1]).iloc[:, 1:], {"duration": "0.5 d", "replaced": True}
    plain, sized = (analysis.fit(table, model, **read, volume=v) for v in (None, "500 mL"))
    assert (sized.estimates, sized.units) == (plain.estimates, plain.units)
    rate = sized.derived["search_rate"]
    assert rate["unit"] == "L/h"
    assert rate["estimate"] == pytest.approx(plain.estimates["a"] * 0.5 / 24)
    assert rate["interval"] == pytest.approx([end * 0.5 / 24 for end in plain.interval["a"]])
    assert {name: sized.derived[name] for name in plain.derived} == plain.derived


def test_an_attack_rate_that_was_fixed_gives_no_estimate_of_the_search_rate():
    fit = analysis.fit(trials(1), "holling2", **READ, area="Area (m²)", fixed={"a": 0.05})
    assert "search_rate" not in fit.derived
    assert fit.derived["half_saturation_density"]["unit"] == "prey/m²"


def test_a_sigmoid_form_has_its_search_rate_at_half_saturation():
    fit = analysis.fit(trials(1, [0.1]), "holling3", **READ, area="0.1 m2")
    half = (fit.estimates["a"] * fit.estimates["h"]) ** -0.5
    assert fit.derived["half_saturation_density"]["estimate"] == pytest.approx(half / 0.1)
    assert fit.derived["search_rate"]["estimate"] == pytest.approx(fit.estimates["a"] * half * 0.1)
    assert "search rate at half saturation" in [row["meaning"] for row in fit.derived_rows()]


# Each in prey and predators per m².
BY_DENSITY = {
    "rogers": lambda n, p, _: 0.02 * n / (1 + 0.01 * n),
    "holling3": lambda n, p, _: 4e-4 * n**2 / (1 + 2e-4 * n**2),
    "flexible": lambda n, p, _: 3e-3 * n**1.5 / (1 + 1.5e-3 * n**1.5),
    "hassell3": lambda n, p, _: 1e-3 * n**2 / (1 + 0.03 * n + 5e-4 * n**2),
    "hvh": lambda n, p, _: 0.04 * p**-0.5 * n / (1 + 0.02 * p**-0.5 * n),
    "ratio": lambda n, p, _: 0.1 * n / (p + 0.05 * n),
    "beddington": lambda n, p, area: 0.02 * n / (1 + 0.01 * n + 0.1 * (p - 1 / area)),
}


def exact(model):
    def eaten(area, prey, predators):
        def change(_, left):
            return -predators * BY_DENSITY[model](left / area, predators / area, area)

        return prey - solve_ivp(change, (0, 6), [prey], rtol=1e-10, atol=1e-10).y[0, -1]

    rows = [(s, n, p) for s in (0.1, 0.4, 1.6) for n in (5, 15, 45, 135) for p in (1, 3)]
    table = pd.DataFrame(rows, columns=["area_m2", "offered", "predators"])
    return table.assign(eaten=[eaten(*row) for row in rows])


@pytest.mark.parametrize("model", BY_DENSITY)
def test_each_form_follows_densities_within_a_fit_and_between_groups(model):
    table, read = exact(model), {"duration": "6 h", "area": "area_m2"}
    fit = analysis.fit(table, model, likelihood="least-squares", **read)
    assert fit.residuals().residual.abs().max() < 1e-3
    assert fit.estimates["h"] == pytest.approx(0.5, rel=1e-3)
    again = pickle.loads(pickle.dumps(fit))
    first = table.iloc[0]
    kills = again.predict(first.offered, first.predators, covariates={"area (m²)": first.area_m2})
    assert kills == pytest.approx(first.eaten, abs=1e-3)

    test = analysis.group_test(table, model, "area_m2", likelihood="least-squares", **read)
    for name in fit.estimates:
        values = [each.values[name] for each in test._compared]
        assert values == pytest.approx([values[0]] * 3, rel=0.02)


def test_the_same_animals_in_arenas_that_differ_are_not_told_apart():
    table = trials(2)
    per_arena = analysis.group_test(table, "holling2", "Area (m²)", **READ)
    real = analysis.group_test(table, "holling2", "Area (m²)", **READ, area="Area (m²)")
    assert per_arena.p["a"] < 1e-6 < 0.05 < real.p["a"]
    assert [fit.estimates for fit in real.fits] == [fit.estimates for fit in per_arena.fits]
    assert "no clear difference in a (as m²/h)" in real.explain()[0]
    rates = [fit.derived["search_rate"]["estimate"] for fit in real.fits]
    assert real.differences[0]["difference"] == pytest.approx(rates[1] - rates[0])
    faster = trials(2, rate=lambda area: RATE * (1 + 2 * (area > 1)))
    assert (
        analysis.group_test(faster, "holling2", "Area (m²)", **READ, area="Area (m²)").p["a"] < 0.01
    )


def test_a_coefficient_that_is_carried_takes_in_the_error_of_its_exponent():
    table = trials(3, (0.1, 1.6))
    test = analysis.group_test(table, "flexible", "Area (m²)", **READ, area="Area (m²)")
    # The large arena's trials, fitted directly as densities in the small one.
    large = table[table["Area (m²)"] > 1]
    direct = analysis.fit(large.assign(offered=large.offered / 16), "flexible", **READ)
    carried = test._compared[1]
    assert carried.values["a"] == pytest.approx(direct.estimates["a"], rel=1e-3)
    assert carried.se["a"] == pytest.approx(direct.se["a"], rel=1e-2)


def test_the_type_test_sees_densities_and_not_counts():
    table = trials(4, (0.1, 1.6), replicates=8)
    table = table[(table["Area (m²)"] > 1) == (table.offered < 20)]  # few prey in the large arena
    assert analysis.type_test(table, **READ).type == "III"
    assert analysis.type_test(table, **READ, area="Area (m²)").type == "II"


def test_clearance_at_one_density_is_compared_in_real_units():
    area = np.repeat([0.1, 0.4], 12)
    eaten = np.random.default_rng(5).binomial((200 * area).astype(int), -np.expm1(-0.05 / area))
    table = pd.DataFrame({"area_m2": area, "offered": 200 * area, "eaten": eaten})
    found = [
        analysis.compare(table, by="area_m2", duration="1 h", area=a) for a in (None, "area_m2")
    ]
    assert found[0].one_density["p"] < 0.05 < found[1].one_density["p"]
    for group in found[1].one_density["groups"]:
        low, high = group["search_rate"]["interval"]
        assert low < 0.05 < high


def test_each_prey_class_has_its_search_rate():
    rows = [(s, n, m) for s in (1.0, 4.0) for n in (10, 40, 160) for m in (10, 40, 160)]
    table = pd.DataFrame(rows, columns=["litres", "N01", "N02"])
    met = np.array([0.1 * table.N01, 0.3 * table.N02]) / table.litres.to_numpy()
    table["NE1"], table["NE2"] = met / (1 + 0.2 * met.sum(axis=0))
    read = {"duration": "1 h", "replaced": True, "likelihood": "least-squares", "volume": "litres"}
    derived = scenarios.fit(table, **read).fits[0].to_dict()["derived"]
    rates = [derived[f"search_rate_{k}"]["estimate"] for k in (1, 2)]
    assert rates == pytest.approx([0.1, 0.3], rel=1e-3)


def test_a_form_of_unknown_units_is_not_carried_between_sizes():
    def own(prey, _, a, h):
        return a * prey / (1 + a * h * prey)

    with pytest.raises(DataError, match="Fit each size apart"):
        analysis.fit(trials(1), own, **READ, area="Area (m²)")
    test = analysis.group_test(trials(1), own, "Area (m²)", **READ, area="Area (m²)")
    assert "may differ for that reason alone" in test.warnings[0]


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Area (m²)", "`area='Area (m²)'`"),
        ("tank_volume", "`volume='tank_volume L'`"),
        ("arena diameter", "add a column of areas"),
        ("body volume", None),
        ("prey per m2", None),
    ],
)
@pytest.mark.parametrize("grouped", [False, True])
def test_a_column_that_looks_like_a_size_is_named(name, advice, grouped):
    table = trials(1, replicates=1).rename(columns={"Area (m²)": name})
    result = scenarios.fit(table, "linear", by=name if grouped else None, **READ)
    said = [text for text in result.warnings if "looks like the size of the arena" in text]
    assert [advice in text for text in said] == ([True] if advice else [])


def test_the_table_of_a_run_is_compared_in_real_units_unasked():
    table = trials(2).rename(columns={"offered": "prey_start", "eaten": "prey_eaten_by_crab"})
    table["arena.diameter"] = [f"{200 * (s / np.pi) ** 0.5:.6g} cm" for s in table.pop("Area (m²)")]
    result = scenarios.fit(table, "holling2", **READ)
    assert result.comparison.group_test.p["a"] > 0.05
    for fit in result.fits:
        low, high = fit.derived["search_rate"]["interval"]
        assert 0.5 * RATE < low < high < 2 * RATE
