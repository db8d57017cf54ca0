"""The type test, ranking, differences between groups, and the bootstrap."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import analysis
from tests.analysis import plain
from tests.analysis.size_study import group_errors, type_errors


@pytest.mark.parametrize(("search_image", "verdict"), [(0.5, "III"), (np.inf, "II")])
def test_replaced_prey_with_more_kills_than_prey(search_image, verdict):
    table = plain.design((3, 10, 30, 100), durations=(500,), replicates=10)
    meetings = 0.064 * table.N
    attacks = meetings * -np.expm1(-meetings * search_image)
    table["eaten"] = np.random.default_rng(1).poisson(500 * attacks / (1 + 0.25 * attacks))
    test = analysis.type_test(table, replaced=True, **plain.COLUMNS)
    assert test.type == verdict
    assert f"type {verdict}:" in repr(test)


def test_a_flat_risk_is_type_one_only_if_the_data_show_it():
    table = plain.design((10, 20, 40, 80), replicates=40)
    table["eaten"] = table.N // 2 + np.repeat([-3, 3] * 20, 4)
    assert analysis.type_test(table, **plain.COLUMNS).type == "I"
    assert analysis.type_test(table[:8], **plain.COLUMNS).type == "undetermined"


def test_predator_numbers_that_go_with_density_do_not_fake_a_hump():
    table = pd.concat([plain.design((10, 20, 40), (1,)), plain.design((20, 40, 80), (4,))] * 20)
    mean = plain.means(table, a=0.01, h=0.5)
    table["eaten"] = np.random.default_rng(1).binomial(table.N, mean / table.N)
    assert analysis.type_test(table, **plain.COLUMNS).type == "II"
    assert analysis.type_test(table, **plain.COLUMNS | {"predators": 1}).type == "III"


@pytest.mark.slow
@pytest.mark.parametrize(("counts", "replaced"), [("beta-binomial", False), ("regular", True)])
def test_the_size_of_the_type_test(counts, replaced):
    shares = type_errors(counts, replaced, 200)
    assert abs(shares.p - 0.05) < 3.3 * np.sqrt(0.05 * 0.95 / 200)


def test_the_size_of_the_group_test():
    assert (group_errors("beta-binomial", 50) < 0.05 + 3.3 * np.sqrt(0.05 * 0.95 / 50)).all()


def test_equal_groups_of_one_mean_each_give_welchs_test():
    rng = np.random.default_rng(1)
    groups = [rng.normal(mean, sd, 200) for mean, sd in ((9, 1), (9.2, 2), (9.5, 2))]
    table = plain.design((30, 40), durations=(1,), replicates=300)
    table = table.assign(eaten=np.concatenate(groups), g=np.repeat(list("xyz"), 200))
    columns = plain.COLUMNS | {"replaced": True, "likelihood": "least-squares"}
    test = analysis.group_test(table, lambda n, p, shift=0.0: 9 + shift, "g", **columns)
    pairs = ((0, 1), (0, 2), (1, 2))
    welch = [stats.ttest_ind(groups[i], groups[j], equal_var=False).pvalue for i, j in pairs]
    assert [entry["p"] for entry in test.differences] == pytest.approx(welch, rel=0.01)
    least = min(test.differences, key=lambda entry: entry["p"])
    assert least["p_holm"] == pytest.approx(3 * least["p"])


def test_the_design_decides_which_forms_are_ranked(crossed):
    table = pd.concat([crossed.assign(kind="b"), crossed[crossed.P == 1].assign(kind="a")])
    result = analysis.compare(table, by="kind", bootstrap=99, **plain.COLUMNS)
    lone, several = result.rankings
    assert {fit.model for fit in lone.fits} == {"linear", "rogers", "holling3", "flexible"}
    assert len(several.fits) == 8
    assert several.best.model in ("hvh", "beddington")
    assert [fit.resampled is not None for fit in lone.fits] == [True, False, False, False]
    assert sum(entry["weight"] for entry in several.entries) == pytest.approx(1)
    k, scale = several.entries[0]["k"], min(fit.dispersion for fit in several.fits)
    expected = -2 * several.best.loglik / scale + 2 * k + 2 * k * (k + 1) / (90 - k - 1)
    assert (k, several.entries[0]["score"]) == (4, pytest.approx(expected))


def test_a_batch_of_resamples_equals_refits_one_by_one(crossed):
    fit = analysis.fit(crossed, "hvh", **plain.COLUMNS)
    distinct = crossed.groupby(["N", "P", "duration_h", "eaten"]).size()
    weights = np.random.default_rng(7).multinomial(90, distinct / 90, 99)
    samples = fit.bootstrap(99, seed=7).samples
    for row in (0, 50, 98):
        table = distinct.index.repeat(weights[row]).to_frame(index=False)
        refit = analysis.fit(table, "hvh", **plain.COLUMNS)
        assert samples.loc[row, list("ahm")].to_dict() == pytest.approx(refit.estimates, rel=1e-3)
    assert (
        analysis.fit(crossed[::-1], "hvh", **plain.COLUMNS).bootstrap(99, 7).samples.equals(samples)
    )


def test_both_bootstrap_intervals_are_scipys_for_a_ratio():
    eaten = np.random.default_rng(1).negative_binomial(0.5, 0.005, 30)
    table = plain.design((1, 2), durations=(1,), replicates=15).assign(eaten=eaten)
    options = {"paired": True, "n_resamples": 20_000, "random_state": 1}

    def theirs(method):
        def ratio(kills, prey, axis):
            return kills.sum(axis) / prey.sum(axis)

        return stats.bootstrap((eaten, table.N), ratio, method=method, **options)

    resampled = analysis.fit(table, "linear", replaced=True, **plain.COLUMNS).bootstrap(20_000)
    plain_ends, corrected = theirs("percentile"), theirs("BCa")
    # A 2.5% point of 20,000 resamples has an error of 0.02 SE; 0.1 allows for two and the skew.
    slack = 0.1 * plain_ends.standard_error
    assert resampled.percentile["a"] == pytest.approx(plain_ends.confidence_interval, abs=slack)
    # BCa takes its upper end from near the 99.5% point, where the error is twice as large.
    assert resampled.bca["a"] == pytest.approx(corrected.confidence_interval, abs=2 * slack)
    assert resampled.band(1) == pytest.approx(resampled.percentile["a"])


@settings(max_examples=5)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 1, 2, 10, 50, 100_000]),
            st.sampled_from([0, 1, 1, 1, 3]),
            st.sampled_from([0, 0.3, 0.5, 1]),
            st.sampled_from("xxy"),
        ),
        min_size=1,
        max_size=14,
    ),
    st.booleans(),
)
def test_any_valid_table_can_be_compared(rows, replaced):
    table = pd.DataFrame(rows, columns=["N", "P", "share", "kind"]).assign(duration_h=24)
    table["eaten"] = (table.N * table.share).round() * (table.P > 0)
    options = {"by": "kind", "bootstrap": 39, "replaced": replaced}
    result = analysis.compare(table, ["rogers", "holling3"], **options, **plain.COLUMNS)
    assert "nan" not in repr(result).split()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["fits"]


def test_the_type_test_names_its_polynomial_and_gives_frairs_slope(shared):
    (text,) = analysis.type_test(pd.read_csv(shared / "data" / "gammarus.csv")).explain()
    assert "the cubic has a linear term of -0.540" in text
    assert "straight line, which frair_test fits, has a slope of -0.0793" in text


def test_durations_that_go_with_density_are_reported():
    table = plain.design((5, 10, 20, 40), replicates=3).assign(eaten=[1, 2, 3] * 4)
    test = analysis.type_test(table.assign(duration_h=table.N), **plain.COLUMNS)
    assert "The duration goes with the prey offered" in test.warnings[0]


def test_cages_with_a_certain_outcome_do_not_sharpen_the_ranking():
    table = plain.design((32, 64, 128), replicates=4)
    table["eaten"] = table.N.map({32: 21, 64: 23, 128: 23}) + np.resize([-4, 4, 3, -2, -3], 12)
    sure = plain.design((1, 2), replicates=30)
    padded = pd.concat([table, sure.assign(eaten=sure.N)])
    held = {"fixed": {"a": 0.5}, **plain.COLUMNS}
    few, many = (analysis.compare(t, "rogers", **held).rankings[0] for t in (table, padded))
    assert many.best.dispersion < few.best.dispersion / 5
    assert many.dispersion == pytest.approx(few.dispersion, rel=0.01)
