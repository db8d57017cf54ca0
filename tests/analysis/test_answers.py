"""The short answer of a fit, and the contrasts and merged warnings behind every short answer."""

import numpy as np
import pandas as pd
import pytest

import scenarios
from analysis.internal import Answer, clause, lead, of_means


def answer(result):
    return " ".join(block.text for block in result.report.blocks if isinstance(block, Answer))


def trials(attack, handling, most=160, seed=1):
    """Poisson kills of replaced prey in 24 h, on Holling's curve with each group's a and h."""
    rng, offered = np.random.default_rng(seed), np.repeat(np.geomspace(2, most, 6).round(), 15)
    parts = [
        pd.DataFrame({"temp": name, "offered": offered}).assign(
            eaten=rng.poisson(24 * a * offered / (1 + a * handling * offered))
        )
        for name, a in attack.items()
    ]
    return pd.concat(parts, ignore_index=True)


def fit(table, **options):
    return scenarios.fit(table, "holling2", by="temp", duration="24 h", replaced=True, **options)


@pytest.mark.parametrize(
    ("means", "shape"),
    [
        ([1, 2, 3], "rises"),
        ([3, 2, 1], "falls"),
        ([1, 5, 2], "peak"),
        ([5, 1, 4], "trough"),
        ([1, 3.1, 3], "rises"),  # the middle is not clearly above the end
        ([2, 2.1, 2], "unclear"),
    ],
)
def test_a_shape_follows_the_amounts_and_not_the_order_given(means, shape):
    names, order = np.array(["5 °C", "10 °C", "20 °C"]), [1, 2, 0]
    found = of_means(names[order].tolist(), np.array(means)[order], [0.1] * 3, [9] * 3)
    assert found.shape == shape
    assert [level.value for level in found.levels] == means
    assert lead("warmth", found) == "As warmth goes from 5 °C to 20 °C"


def test_the_extremes_of_an_unclear_change_are_not_given_as_its_ends():
    found = of_means(["1", "2", "3"], [2, 2.2, 2.1], [1] * 3, [9] * 3)
    assert "all between 2.00 and 2.20" in clause("it", found)


@pytest.mark.parametrize("names", [["30 s", "1 min", "2 min"], ["red", "green", "blue"]])
def test_levels_with_no_one_scale_neither_rise_nor_fall(names):
    found = of_means(names, [1, 2, 3], [0.1] * 3, [9] * 3)
    assert found.shape == "differs"
    assert "rises" not in clause("it", found)


@pytest.mark.parametrize(("n", "spreads"), [(2, [1] * 3), (3, [1] * 8), (10, [1, 1, 2, 4])])
def test_equal_means_are_seldom_said_to_differ(n, spreads):
    rng, repeats = np.random.default_rng(1), 1000
    samples = 50 + rng.normal(size=(repeats, n, len(spreads))) * spreads
    names, df = [str(k) for k in range(len(spreads))], [n - 1] * len(spreads)
    alarms = sum(of_means(names, x.mean(0), x.std(0, ddof=1) / n**0.5, df).clear for x in samples)
    assert 0 < alarms / repeats < 0.05 + 3 * (0.05 * 0.95 / repeats) ** 0.5


def test_two_temperatures_are_compared_in_the_answer():
    result = fit(trials({"25 °C": 0.1, "8 °C": 0.05}, handling=0.5))
    text = answer(result)
    assert "As temp goes from 8 °C to 25 °C, the attack rate rises" in text
    assert "the handling time shows no clear difference" in text
    low, high = map(float, text.partition("95% interval ")[2].partition(";")[0].split(" to "))
    assert 1 < low < 2 < high


def test_an_unsupported_estimate_is_not_quoted_and_is_warned_of_once():
    result = fit(trials({f"{k} °C": 0.02 * k for k in range(1, 7)}, handling=0.001, most=20))
    assert all("h" in each.unsupported for each in result.fits)
    assert "the handling time cannot be compared" in answer(result)
    [warning] = result.report.warnings
    assert "h in all 6 fits" in warning


def test_a_form_that_cannot_be_sigmoid_says_so_in_the_answer():
    offered = np.repeat([2, 4, 8, 16, 32, 64, 128], 12)
    kills = np.random.default_rng(1).poisson(40 * offered**2 / (400 + offered**2))
    table = pd.DataFrame({"offered": offered, "eaten": kills})
    result = scenarios.fit(table, "holling2", duration="24 h", replaced=True)
    assert "of type III. The holling2 fit cannot describe that." in answer(result)
