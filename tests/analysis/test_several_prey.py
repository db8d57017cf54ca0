"""Preference and switching, on foragers whose choices are known."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import nchypergeom_wallenius

import scenarios
from analysis._comparison import preference
from analysis._comparison.preference import find_preference
from analysis._data.tables.cells import Design
from analysis._estimators.choices import Choices, scores
from analysis._models.classes import switching
from analysis._reports.community import Community
from analysis._reports.preference import PreyChoice
from tests.support.foragers import factors, forage

MIXTURES = [(2, 18), (5, 15), (10, 10), (15, 5), (18, 2)]


def cages(rng, replicates, attack, mixtures=MIXTURES, cv=0.0, replaced=False, **options):
    prey = np.tile(np.array(mixtures, float), (replicates, 1))
    appetite, pace = factors(rng, cv, (2, len(prey), 1, 1))
    eaten = forage(rng, prey, attack * appetite, 0.04 * pace, replaced=replaced, **options)
    return Choices(prey, eaten, replaced)


def within(value, truth):
    """Four standard errors."""
    return abs(value.estimate - truth) < value.high - value.low


@pytest.mark.parametrize("counts", [(3, 9, 1, 2), (40, 25, 31, 4), (6, 50, 6, 20), (9, 9, 0, 1)])
def test_the_score_is_that_of_wallenius_distribution(counts):
    first, second, eaten, other = counts
    odds = 2.5 * np.exp([-1e-3, 1e-3])
    logs = nchypergeom_wallenius.logpmf(eaten, first + second, first, eaten + other, odds)
    cage = Choices(np.array([[first, second]]), np.array([[eaten, other]]), False)
    slope = np.diff(logs)[0] / 2e-3
    assert scores(np.log([[2.5, 1]]), cage)[0] == pytest.approx([slope, -slope], abs=2e-3)


@pytest.mark.parametrize("replaced", [False, True])
def test_a_fixed_preference_is_recovered_and_is_no_switching(replaced):
    made = cages(np.random.default_rng(1), 150, [3, 1], cv=0.8, replaced=replaced)
    found = find_preference("AB", made, {})
    assert found.alpha[0].high - found.alpha[0].low < 0.03
    assert within(found.alpha[0], 0.75)
    assert within(found.switching.b, 1)
    assert (found.preferred, found.avoided) == (["A"], ["B"])
    forage_ratio = made.eaten.sum(axis=0) / made.offered.sum(axis=0)
    assert replaced or not within(found.alpha[0], forage_ratio[0] / forage_ratio.sum())


def test_three_prey_are_compared_though_never_all_together():
    mixtures = [(15, 15, 0), (0, 15, 15), (0, 5, 20)]
    found = find_preference("ABC", cages(np.random.default_rng(2), 60, [2, 1.2, 0.4], mixtures), {})
    assert all(map(within, found.alpha, np.array([2, 1.2, 0.4]) / 3.6))
    assert "A" in found.preferred
    assert "C" in found.avoided
    plot = next(
        block for block in Community(prey=[PreyChoice(found)]).blocks() if "draw" in vars(block)
    )
    assert len(plot.draw().axes) == 3


@pytest.mark.parametrize(("b", "verdict"), [(2, "switching"), (0.5, "negative switching")])
def test_the_exponent_is_recovered_with_replaced_prey(b, verdict):
    made = cages(np.random.default_rng(3), 40, [2, 1], replaced=True, b=b)
    found = find_preference("AB", made, {})
    assert found.switching.verdict == verdict
    assert within(found.switching.b, b)
    assert within(found.alpha[0], 2 / 3)


@pytest.mark.slow
@pytest.mark.parametrize("mixtures", [MIXTURES, [(4, 8, 16), (16, 4, 8), (8, 16, 4)]])
def test_unselective_foragers_raise_false_alarms_at_the_stated_level(monkeypatch, mixtures):
    monkeypatch.setattr(preference, "MOST_MIXTURES", 0)
    count, made = 300, cages(np.random.default_rng(4), 6 * 300, 1.5, mixtures, cv=0.6)
    parts = np.arange(len(made.eaten)).reshape(count, -1)
    found = [find_preference("ABC"[: len(mixtures[0])], made.take(rows), {}) for rows in parts]
    for alarms in (
        sum(bool(f.preferred or f.avoided) for f in found),
        sum(f.switches for f in found),
    ):
        assert abs(alarms - 0.05 * count) < 3.5 * np.sqrt(count * 0.05 * 0.95)


@pytest.mark.parametrize(
    ("eaten", "obstacle"),
    [([[4, 0]] * 4, "one-sided"), ([[10, 10]] * 4, "too few"), ([[0, 0]] * 4, "too few")],
)
def test_counts_that_show_no_bounded_choice_give_no_number(eaten, obstacle):
    found = find_preference("AB", Choices(np.full((4, 2), 10.0), np.array(eaten, float), False), {})
    assert (found.obstacle, found.preferred, found.switching) == (obstacle, [], None)
    blocks = Community(prey=[PreyChoice(found)]).blocks()
    assert "4 mixed cages" in blocks[1].text
    assert all(block.draw().axes for block in blocks if "draw" in vars(block))


def test_one_ratio_gives_a_preference_and_no_test_of_switching():
    made = cages(np.random.default_rng(5), 8, [3, 1], [(10, 10), (30, 30), (10, 0)])
    found = find_preference("AB", made, {})
    assert (found.preferred, found.switching, found.ratios_vary) == (["A"], None, False)


@pytest.mark.parametrize("b", [0.6, 1, 2.5])
@pytest.mark.parametrize("prey", [(30, 10, 0), (5, 40, 20), (0, 25, 0)])
def test_the_form_with_switching_is_the_integral_of_its_rates(b, prey):
    a, h, prey = np.array([1.5, 0.5, 1]), np.array([0.03, 0.06, 0.01]), np.array(prey, float)

    def slope(_, left):
        met = a * left.sum() * (left / left.sum()) ** b
        return -2 * met / (1 + met @ h)

    exact = prey - solve_ivp(slope, (0, 0.7), prey, rtol=1e-9, atol=1e-9).y[:, -1]
    values = {f"a_{n}": x for n, x in zip("ABC", a, strict=True)} | {"b": b}
    values |= {f"h_{n}": x for n, x in zip("ABC", h, strict=True)}
    there = np.flatnonzero(prey)
    ones = np.ones(there.size)
    covariates = {"class": there * ones} | {f"N{i}": n * ones for i, n in enumerate(prey)}
    design = Design(prey[there], 2 * ones, 0.7 * ones, covariates)
    kills = switching("ABC").kills({k: np.array(v) for k, v in values.items()}, design)
    assert kills == pytest.approx(exact[there], rel=1e-5)


def table_of(made):
    names = ["offered_red", "offered_blue", "eaten_red", "eaten_blue"]
    return pd.DataFrame(np.hstack([made.offered, made.eaten]), columns=names)


def test_a_file_opens_with_switching_and_its_joint_form_finds_the_true_values():
    mixtures = [(80, 0), (0, 80), (20, 0), (0, 20), (10, 30), (20, 20), (30, 10), (20, 60)]
    made = cages(np.random.default_rng(6), 12, [1.5, 0.8], mixtures, b=2)
    result = pickle.loads(pickle.dumps(scenarios.fit(table_of(made), duration="1 d")))
    assert [fit.model for fit in result.fits] == ["holling2"]
    (entry,) = json.loads(json.dumps(result.to_dict()))["several_prey"]
    joint = entry["fit"]
    for name, truth in {"b": 2, "a_red": 1.5, "a_blue": 0.8, "h_red": 0.04}.items():
        assert abs(joint["estimates"][name] - truth) < 4 * joint["se"][name] < 0.6 * truth
    assert "In short\nThe predator shows switching" in str(result)
    assert result.plot().axes[0].get_xlabel() == "Share of red offered"


def test_one_total_supports_only_the_exponent():
    made = cages(np.random.default_rng(7), 6, [1.5, 0.8], replaced=True, b=2)
    (fit,) = scenarios.fit(table_of(made), "switching", duration="1 d", replaced=True).fits
    assert fit.estimates.keys() - fit.unsupported.keys() == {"b"}


def test_sated_foragers_with_their_own_tastes_look_like_negative_switching():
    rng, prey = np.random.default_rng(8), np.tile(np.array(MIXTURES, float), (100, 1))
    eaten = forage(rng, prey, 20 * factors(rng, 1, (len(prey), 1, 2)), 0.05, replaced=True)
    found = find_preference("AB", Choices(prey, eaten, True), {})
    assert found.switching.verdict == "negative switching"
    assert (
        "differ from each other in their tastes"
        in Community(prey=[PreyChoice(found)]).blocks()[1].text
    )
