"""One density gives a share eaten and a clearance rate, against their closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analysis
import scenarios
from tests.analysis.summary_study import reduced

KILLS = {"A": [4, 7, 5, 9, 6, 5], "B": [12, 9, 14, 11, 15, 8]}


def table(kills=KILLS, **columns):
    rows = [(kind, count) for kind, counts in kills.items() for count in counts]
    return pd.DataFrame(rows, columns=["kind", "eaten"]).assign(offered=20, **columns)


def shares(trials, **options):
    return analysis.compare(trials, "rogers", by="kind", duration="4 h", **options).one_density


@pytest.mark.parametrize("predators", [1, 3])
@pytest.mark.parametrize("replaced", [False, True])
def test_the_estimates_and_the_test_are_the_usual_ones(predators, replaced):
    found = shares(table(predators=predators), replaced=replaced)
    for group, kills in zip(found["groups"], KILLS.values(), strict=True):
        share = np.mean(kills) / 20
        rate = (share if replaced else -np.log(1 - share)) / (4 * predators)
        assert group["share_eaten"]["estimate"] == pytest.approx(share, rel=1e-5)
        assert group["clearance_rate"]["estimate"] == pytest.approx(rate, rel=1e-5)
    welch = stats.ttest_ind(*KILLS.values(), equal_var=False).pvalue
    assert [found["p"], found["differences"][0]["p"]] == pytest.approx([welch] * 2, rel=1e-3)


def test_deaths_in_the_controls_give_abbotts_correction():
    trials = pd.concat([table(predators=1), table({"none": [2, 1, 3, 2]}, predators=0)])
    [first, _] = shares(trials.reset_index(drop=True))["groups"]
    assert first["share_eaten"]["estimate"] == pytest.approx((0.3 - 0.1) / (1 - 0.1), rel=1e-4)


def test_growth_in_the_controls_gives_frosts_clearance_rate():
    trials = pd.DataFrame({"kind": "A", "offered": 100.0, "predators": [0, 0, 0, 2, 2, 2]})
    trials["left"] = [140.5, 150, 159.5, 70.5, 75, 79.5]
    [group] = shares(trials)["groups"]
    assert group["clearance_rate"]["estimate"] == pytest.approx(np.log(150 / 75) / 8, rel=1e-4)


def test_groups_that_ate_none_or_all_have_a_limit_and_are_tested():
    found = shares(table({"A": [0] * 6, "B": [20] * 6}))
    none, all_ = (group["share_eaten"]["interval"] for group in found["groups"])
    exact = stats.binomtest(0, 120).proportion_ci().high
    assert [*none, *all_] == pytest.approx([0, exact, 1 - exact, 1])
    assert found["p"] < 0.001


def test_means_give_the_same_shares():
    means = reduced(table(), keys=["kind", "offered"])
    assert shares(means)["p"] == pytest.approx(shares(table())["p"], rel=1e-4)


def test_the_shares_take_the_place_of_the_curve_in_the_report_alone():
    result = scenarios.fit(table(), by="kind", duration="4 h")
    assert "The groups differ in their clearance rate" in str(result)
    assert "handling time" not in str(result)
    assert result.plot().axes[0].get_xlabel() == "Share eaten"
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["one_density"]["groups"][1]["group"] == {"kind": "B"}
    assert [fit["unsupported"]["a"] for fit in document["fits"]] == ["one prey density only"] * 2


def test_several_densities_have_no_shares(crossed):
    assert analysis.compare(crossed, "linear", offered="N", predators="P").one_density is None


def test_predator_numbers_that_are_already_apart_need_no_column():
    def report(predators):
        result = scenarios.fit(table(predators=predators), by="kind", duration="4 h")
        return " ".join(str(result).split())

    apart = report([1] * 6 + [2] * 6)
    assert "different numbers of predators" in apart
    assert "name their column" not in apart
    assert "name their column" in report([1, 2] * 6)
