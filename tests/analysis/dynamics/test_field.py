"""The field model against closed forms, the paper, and a plain simulation in small steps."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from analysis import FieldModel
from analysis._errors import DataError

PAPER = FieldModel()
PREY = pd.DataFrame({"name": ["small", "large"], "mass_mg": [0.3, 1], "density_per_m2": [900, 400]})


def one_class(mass, **columns):
    return pd.DataFrame({mass: [1.0], **columns})


def plain_year(q, days, step):
    """Euler steps of Eqs. 8 to 10: the prey, and a predator that starts at 0.5 g."""
    n, w = np.array([0, 2450, 2000, 1300.0]), np.array([0.01, 0.24, 0.71, 1.28])
    predators = np.append(PAPER.predators.density_per_m2, 0)
    masses = np.append(PAPER.predators.mass_g, 0.5)
    for day in np.arange(0, days, step):
        if day == 40:
            n[3] *= 0.6
        if day == 160:
            n[0], n[3] = 30 * n[3], 0
        attacks = q * PAPER.attack(w[:, None], masses) * (0.2 * n[:, None]) ** 2
        kills = attacks / (1 + (attacks * PAPER.handling(w[:, None], masses)).sum(axis=0))
        n = n - step * kills @ predators
        masses[-1] += step * (0.7 / 180 * w @ kills[:, -1] - 0.00005 * masses[-1] ** 0.85)
        if day >= 160:
            pulse = math.exp(-(math.log(day / 210) ** 2) / 0.18) / (0.3 * math.sqrt(2 * math.pi))
            w = w + step * w * ([0.002, 0, 0, 0] + pulse * np.array([0.0125, 0.00486, 0.00322, 0]))
    return np.append(n[:3], masses[-1])


def plain_limit(q, days):
    """Richardson's extrapolation, which leaves an error of the order of (step × rate)²."""
    return 2 * plain_year(q, days, 0.25) - plain_year(q, days, 0.5)


def test_reference_aquarium():
    assert PAPER.attack(0.75, 1.6) == pytest.approx(0.001076, abs=5e-7)
    assert PAPER.handling(0.75, 1.6) == pytest.approx(0.05593, abs=5e-6)
    prey = pd.DataFrame({"mass_mg": [0.75], "density_per_m2": [260 / 0.2]})
    predators = pd.DataFrame({"mass_g": [1.6], "density_per_m2": [5 / 0.2]})
    left = FieldModel(prey, predators, q=1, days=1).survival().survivors_per_m2[0]
    assert 260 - 0.2 * left == pytest.approx(67.146, abs=5e-4)


@settings(max_examples=10)
@given(st.floats(-5, 1), st.floats(0.01, 1), st.floats(10, 5000), st.floats(0.05, 2))
def test_one_class_follows_eq_6(log_a, h, density, area):
    a, n, effort = 10**log_a, density * area, 3 * area * 30
    model = FieldModel(
        one_class("mass_mg", density_per_m2=density),
        one_class("mass_g", density_per_m2=3),
        q=0.5,
        days=30,
        attack=lambda *_: 2 * a,
        handling=lambda *_: h,
        arena_m2=area,
    )
    b = effort - (a * h * n**2 - 1) / (a * n)
    expected = (math.sqrt(4 * h / a + b**2) - b) / (2 * h)
    assert area * model.survival().survivors_per_m2[0] == pytest.approx(expected, rel=1e-5)


def test_survivors_and_predator_growth_match_the_plain_year():
    survivors = PAPER.survival().survivors_per_m2
    np.testing.assert_allclose(survivors, plain_limit(0.0025, 340)[:3], rtol=1e-4)
    growth = PAPER.predator_growth([0, 0.0025], start_g=0.5, years=2).set_index(["q", "age_years"])
    assert growth.mass_g[0.0025, 2] == pytest.approx(plain_limit(0.0025, 365)[3], rel=1e-4)
    starved = (0.5**0.15 - 0.15 * 0.00005 * 365 * np.arange(25) / 12) ** (1 / 0.15)
    np.testing.assert_allclose(growth.mass_g[0], starved, rtol=1e-7)


def test_table_2_grows_the_prey_to_the_masses_of_table_1():
    end = PAPER.trajectory().query("day == 340")
    assert list(end.mass_mg[:3]) == pytest.approx([0.12, 0.56, 1.24], abs=0.006)


def test_breeding_without_predators():
    density = PAPER.replace(q=0).trajectory().set_index(["name", "day"]).density_per_m2
    assert list(density["spawners"][[39, 40, 159, 160]]) == [1300, 780, 780, 0]
    assert list(density["0+"][[159, 160, 340]]) == [0, 23400, 23400]


def test_final_masses_are_reached_by_old_and_newborn():
    prey = PAPER.prey.assign(seasonal_growth_per_day=None, final_mass_mg=[0.2, 0.6, 0.5, None])
    end = FieldModel(prey, growth_start_day=0, days=300.5).trajectory().tail(4)
    assert list(end.mass_mg) == pytest.approx([0.2, 0.6, 0.5, 1.28])


def test_the_papers_q_is_recovered_from_its_observations():
    table = PAPER.estimate_q()
    assert table.q["0+"] == pytest.approx(0.0025, rel=0.05)
    assert 0.001 < table.q["all classes"] < 0.003
    near = PAPER.survival(table.q["all classes"] * np.array([0.99, 1, 1.01]))
    squares = (np.log(near.survivors_per_m2 / near.observed_per_m2) ** 2).groupby(near.q).sum()
    assert squares.argmin() == 1


def test_a_known_q_is_recovered_on_other_classes():
    left = FieldModel(PREY, days=30).survival(0.01).survivors_per_m2
    table = FieldModel(PREY.assign(observed_per_m2=left), days=30).estimate_q()
    assert list(table.q) == pytest.approx([0.01] * 3, rel=1e-4)


@pytest.mark.parametrize(("seen", "note"), [(1000, "More were observed"), (5, "cannot eat")])
def test_no_q_is_given_where_none_fits(seen, note):
    table = FieldModel(PREY.assign(observed_per_m2=[seen, None]), days=0.1).estimate_q()
    assert table.q.isna().all()
    assert table.note.str.contains(note).all()


def test_plots_show_what_was_computed():
    model = FieldModel(PREY.assign(observed_per_m2=[450, None]), days=20)
    lines = model.plot_survival([0.1, 0.001]).axes[0].lines
    assert list(lines[0].get_ydata()) == list(model.survival([0.001, 0.1]).survival[::2])
    assert list(lines[2].get_ydata()) == pytest.approx([0.5, 0.5])
    assert model.plot_trajectory().axes[0].lines[1].get_ydata()[0] == 400
    lines = model.plot_predator_growth([0.001, 0.01], years=1, start_g=2).axes[0].lines
    assert [line.get_ydata()[0] for line in lines] == [2, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prey": "prey.csv"}, "must be a pandas DataFrame"),
        ({"prey": PREY[:0]}, "prey has 0 rows"),
        ({"predators": PREY}, "predators has no column 'mass_g'"),
        ({"prey": PREY.assign(observed=1)}, "Did you mean 'observed_per_m2'"),
        ({"prey": PREY.assign(mass_mg=["0.3", "1,5"])}, "row 1, mass_mg is '1,5'"),
        ({"prey": PREY.assign(mass_mg=[0, 1])}, "row 0, mass_mg is 0. Give a number above 0"),
        ({"prey": PREY.assign(density_per_m2=[1, None])}, "row 1, density_per_m2 is blank"),
        ({"prey": PREY.assign(name="x")}, "rows 0, 1, a name is used twice"),
        ({"prey": PREY.assign(parent=["lage", None])}, "Did you mean 'large'"),
        ({"prey": PREY.assign(parent=["large", None])}, "row 0, a class with a parent"),
        ({"prey": PAPER.prey.assign(final_mass_mg=2)}, "Leave one blank"),
        ({"prey": PREY.assign(final_mass_mg=2), "days": 100}, "no growing season"),
        ({"prey": PREY.assign(basic_growth_per_day=5)}, "0.01 for 1%"),
        ({"prey": PREY, "days": 1}, "no observed_per_m2"),
        ({"prey": PREY.assign(observed_per_m2=0), "days": 1}, "'small' was observed at 0"),
        ({"days": 1}, "'0\\+' is absent on day 1"),
        ({"days": 400}, "at most 365"),
        ({"mating_day": 200}, "after release_day"),
        ({"handling": 0.05}, "must be a function"),
        ({"attack": lambda prey, _: math.exp(prey)}, "write it with NumPy"),
        ({"attack": lambda prey, _: prey - 1}, "attack is negative"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(DataError, match=message):
        FieldModel(**arguments).estimate_q()
