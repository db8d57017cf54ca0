"""Estimates that the data cannot support are flagged, each for its own reason."""

import json

import numpy as np
import pandas as pd
import pytest

import analysis
from tests.analysis import plain


def fit_counts(kills, model="rogers", predators=1):
    rows = [(offered, eaten) for offered, counts in kills.items() for eaten in counts]
    table = pd.DataFrame(rows, columns=["N", "eaten"]).assign(P=predators, duration_h=24)
    return analysis.fit(table, model, **plain.COLUMNS)


def both(reason):
    return {"a": reason, "h": reason}


@pytest.mark.parametrize(
    ("kills", "flags"),
    [
        ({10: [1, 2, 3], 20: [4, 5, 6], 40: [11, 12, 14]}, {"h": "at zero"}),
        ({10: [1, 3, 5], 20: [4, 5, 8], 40: [8, 10, 14]}, {"h": "cannot be told from zero"}),
        (
            {100: [38, 39, 40] * 3, 200: [73, 74, 75] * 3, 400: [132, 134, 136] * 3},
            {"h": "plateau not reached"},
        ),
        ({2: [2] * 3, 4: [4] * 3, 20: [7, 8, 10], 40: [6, 8, 9]}, {"a": "no upper bound"}),
        ({5: [5] * 3, 10: [10] * 3}, {"a": "no upper bound", "h": "at zero"}),
        ({20: [4, 5, 6, 7, 8, 9]}, both("one prey density only")),
        ({5: [0] * 3, 10: [0] * 3}, both("nothing was eaten")),
        ({5: [3], 20: [7], 80: [9]}, both("too few trials")),
        ({5: [3] * 3, 80: [9] * 3}, both("no scatter to judge it by")),
        ({0: [0, 0]}, both("no usable trials")),
    ],
)
def test_flags(kills, flags):
    fit = fit_counts(kills)
    assert fit.unsupported == flags
    assert fit.warnings
    for row in fit.rows():
        if row["name"] in flags:
            assert flags[row["name"]] in row["estimate"]
            assert any(flags[row["name"]] in sentence for sentence in fit.explain())
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["unsupported"] == flags


def test_an_unbounded_attack_rate_is_infinite_and_keeps_its_lower_limit():
    fit = fit_counts({2: [2] * 3, 4: [4] * 3, 20: [7, 8, 9], 40: [7, 8, 9]})
    assert fit.estimates == pytest.approx({"a": np.inf, "h": 24 / 8}, rel=1e-5)
    assert 0 < fit.interval["a"][0] < fit.interval["a"][1] == np.inf
    low, high = fit.band(4)
    assert low < 3.99
    assert high == 4


def test_predators_that_add_no_deaths_to_the_controls():
    fit = fit_counts({10: [1, 3, 2, 2, 3, 1], 40: [6, 9, 8, 9, 10, 7]}, predators=[0, 1] * 6)
    assert fit.unsupported == both("no more deaths than in the controls")
    assert fit.interval["mu"][0] < -np.log(1 - 61 / 300) / 24 < fit.interval["mu"][1]


def test_one_density_predicts_only_that_density():
    fit = fit_counts({20: [4, 5, 6, 7, 8, 9]})
    assert np.isnan(list(fit.estimates.values())).all()
    assert fit.predict([20, 40]) == pytest.approx([6.5, np.nan], nan_ok=True)


@pytest.mark.parametrize(("predators", "lost"), [(1, {"m"}), (2, {"a", "m"})])
def test_interference_needs_several_predator_numbers(crossed, predators, lost):
    table = crossed[predators == crossed.P]
    hvh, rogers = (analysis.fit(table, model, **plain.COLUMNS) for model in ("hvh", "rogers"))
    assert hvh.unsupported == dict.fromkeys(lost, "one predator number only")
    assert np.isnan([[hvh.estimates[name], *hvh.interval[name]] for name in lost]).all()
    assert hvh.interval["h"] == pytest.approx(rogers.interval["h"], rel=1e-3)
    assert hvh.aicc == pytest.approx(rogers.aicc)
    assert np.isnan(hvh.predict(20, predators=4))


def test_two_treatments_cannot_give_three_parameters(crossed):
    table = crossed.query("(N == 20 and P == 2) or (N == 160 and P == 4)")
    fit = analysis.fit(table, "hvh", **plain.COLUMNS)
    assert fit.unsupported == dict.fromkeys("ahm", "too few distinct treatments")


def test_the_right_form_draws_no_warning_and_the_wrong_one_does(crossed):
    assert analysis.fit(crossed, "hvh", **plain.COLUMNS).warnings == []
    assert "does not fit" in analysis.fit(crossed, "rogers", **plain.COLUMNS).warnings[-1]


def test_handling_that_fills_much_of_a_trial_is_reported():
    # The bias is about 15% of h; this many cages bring the standard error near 1%.
    table = plain.design((5, 10, 20, 40, 80), replicates=500)
    table["eaten"] = plain.cage_kills(np.random.default_rng(1), table, a=0.02, h=7.2)
    fit = analysis.fit(table, "rogers", **plain.COLUMNS)
    assert fit.interval["h"][1] < 7.2
    assert "h may be too low" in fit.warnings[-1]
