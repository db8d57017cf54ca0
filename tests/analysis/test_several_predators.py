"""Several kinds of predator beside independent ones, on foragers that are known to be so."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import scenarios
from analysis import DataError
from analysis._comparison.independence import Cages, find_independence
from analysis._reports.community import Community
from tests.support.foragers import factors, forage

ADDITIVE, DENSITIES = [(1, 0), (0, 1), (1, 1)], (5, 10, 20, 40, 80)
ATTACK, HANDLING = np.array([4, 2.5]), np.array([0.07, 0.11])


def design(numbers=ADDITIVE, densities=DENSITIES, replicates=1):
    rows = [(*pair, prey) for pair in numbers for prey in densities] * replicates
    return pd.DataFrame(rows, columns=["crab", "whelk", "offered"])


def trials(rng, replicates, cv=0.0, together=1.0, **options):
    """`together` multiplies the handling times in mixed cages."""
    table = design(replicates=replicates, **options)
    numbers = table[["crab", "whelk"]].to_numpy()
    slowed = np.where(numbers.all(axis=1, keepdims=True), together, 1)
    attack = numbers * ATTACK * factors(rng, cv, numbers.shape)
    handling = slowed * HANDLING * factors(rng, cv, numbers.shape)
    eaten = forage(rng, table[["offered"]], attack[..., None], handling[..., None])
    return table.assign(eaten=eaten[:, 0].astype(int))


def found(table, replaced=False):
    ones = np.ones(len(table))
    columns = [table[name].to_numpy(float) for name in ("offered", ["crab", "whelk"], "eaten")]
    cages = Cages(columns[0], table.get("time", ones) * ones, *columns[1:], ones, 0 * ones)
    cages = Cages(*map(np.asarray, cages))
    return find_independence(["crab", "whelk"], cages, replaced, "h", {})


def by_equations(table, q=0.0, mu=0.0):
    """So many times over that the curves' priors do not count, with a little scatter."""

    def deaths(crab, whelk, prey):
        def slope(_, left):
            attack = ATTACK * np.maximum(left, 0) ** (1 + q) / 20**q
            return -(attack / (1 + attack * HANDLING)) @ (crab, whelk) - mu * left

        return prey - solve_ivp(slope, (0, 1), [prey], rtol=1e-8, atol=1e-8).y[0, -1]

    exact = np.array([deaths(*row) for row in table.to_numpy()])
    return pd.concat([table.assign(eaten=exact + miss) for miss in (-1e-3, 1e-3) * 200])


@pytest.mark.parametrize(
    ("numbers", "equations"),
    [
        (ADDITIVE, {}),
        (ADDITIVE, {"q": 1}),
        ([(2, 0), (0, 2), (1, 1)], {}),
        ([(1, 0), (0, 1), (2, 1)], {}),
        ([(0, 0), *ADDITIVE], {"mu": 0.3}),
    ],
)
def test_the_expected_kills_are_those_of_the_integrated_equations(numbers, equations):
    (each,) = found(by_equations(design(numbers), **equations)).combinations
    ratios = [level.contrast.ratio.estimate for level in each.levels]
    # With background deaths, the curve of one kind is only near to the flexible form.
    assert ratios == pytest.approx([1] * 5, abs=0.02 if "mu" in equations else 0.002)


def test_a_curve_stands_in_between_densities_and_never_beyond_them():
    table = pd.concat([design(ADDITIVE[:2]), design(ADDITIVE[2:], (15, 30, 200))])
    result = found(by_equations(table))
    (each,) = result.combinations
    assert [level.offered for level in each.levels] == [15, 30]
    assert each.interpolated
    assert each.overall.ratio.estimate == pytest.approx(1, abs=0.002)
    assert result.unmatched == 400
    assert "400 cages" in Community([result]).blocks()[-2].text


def test_trials_of_another_length_are_not_compared():
    table = by_equations(design())
    result = found(table.assign(time=1 + table.crab * table.whelk))
    assert (result.combinations, result.unmatched) == ([], 2000)


def test_one_density_gives_the_range_from_the_multiplicative_rule_to_the_sum():
    table = design(densities=[20], replicates=3).assign(eaten=[9, 5, 13, 10, 6, 14, 11, 7, 15])
    (each,) = found(table).combinations
    assert each.overall.expected == pytest.approx((20 * (1 - 0.5 * 0.7), 16))
    assert each.overall.multiplicative == pytest.approx(13)
    assert each.verdict == "no clear effect"
    for eaten, verdict in {5: "risk reduction", 20: "risk enhancement"}.items():
        table.loc[table.crab * table.whelk > 0, "eaten"] = eaten
        assert found(table).combinations[0].verdict == verdict


def test_with_replaced_prey_it_is_welchs_test_of_the_sum():
    from scipy import stats

    table = design(densities=[20], replicates=3).assign(eaten=[9, 5, 9, 13, 6, 12, 11, 10, 21])
    whole = found(table, replaced=True).combinations[0].overall
    parts = np.array([4, 7, 39]) / 3  # each treatment's variance over its replicates
    t, df = (14 - 18) / np.sqrt(parts.sum()), parts.sum() ** 2 / (parts**2 / 2).sum()
    assert whole.expected == pytest.approx((18, 18))
    assert whole.p == pytest.approx(2 * stats.t.cdf(t, df))


def test_unlike_foragers_kill_as_expected_and_more_than_the_multiplicative_rule_says():
    (each,) = found(trials(np.random.default_rng(1), 400, cv=0.5)).combinations
    ratio = each.overall.ratio
    assert ratio.high - ratio.low < 0.1
    assert abs(ratio.estimate - 1) < ratio.high - ratio.low  # four standard errors
    assert each.overall.p_multiplicative < 1e-4


@pytest.mark.slow
def test_false_alarms_are_at_the_stated_level():
    count, table = 300, trials(np.random.default_rng(2), 6 * 300, cv=0.5)
    parts = table.groupby(np.arange(len(table)) // (len(table) // count))
    alarms = sum(found(part).combinations[0].verdict != "no clear effect" for _, part in parts)
    assert abs(alarms - 0.05 * count) < 3.5 * np.sqrt(count * 0.05 * 0.95)


@pytest.mark.parametrize("eaten", [[0] * 3, [20] * 3, [20, 0, 0], [0, 0, 20]])
@pytest.mark.parametrize("replicates", [1, 3])
@pytest.mark.parametrize("densities", [[20], [20, 40]])
def test_extreme_counts_are_reported_without_a_false_verdict(eaten, replicates, densities):
    table = design(densities=densities, replicates=replicates)
    share = np.tile(np.repeat(eaten, len(densities)), replicates) / 20
    result = found(table.assign(eaten=share * table.offered))
    verdict = result.combinations[0].verdict
    if replicates == len(densities) == 1:
        assert verdict == "untested"
    elif len(set(eaten)) == 1:
        assert verdict in ("no clear effect", "untested")
    elif replicates > 1:
        assert verdict == ("risk reduction" if eaten[0] else "risk enhancement")
    assert "nan" not in Community([result]).blocks()[1].text


@pytest.fixture(scope="module")
def rivals():
    return trials(np.random.default_rng(3), 6, together=2, densities=(10, 20, 40))


def fit(table, **options):
    return scenarios.fit(table, "rogers", duration="1 d", **options)


def test_a_file_opens_with_the_answer_and_keeps_it_in_its_json(rivals):
    result = pickle.loads(pickle.dumps(fit(rivals, predators=["crab", "whelk"])))
    (entry,) = json.loads(json.dumps(result.to_dict()))["several_predators"]
    assert entry["verdict"] == "risk reduction"
    assert entry["observed"]["estimate"] == pytest.approx(
        rivals.query("crab * whelk > 0").eaten.mean()
    )
    assert "In short\nTogether, 1 crab and 1 whelk killed" in str(result)
    assert "If independent" in [
        text.get_text() for text in result.plot().axes[0].get_legend().texts
    ]


def test_labels_blanks_and_means_give_the_same_ratio():
    def ratio(table, **options):
        entry = fit(table, **options).to_dict()["several_predators"][0]["ratio"]
        return pytest.approx([entry["estimate"], *entry["interval"]], rel=1e-4)

    kinds = ["crab", "whelk"]
    rivals = trials(np.random.default_rng(4), 7, cv=0.4, densities=(30, 60))  # so that no SD is 0
    expected = ratio(rivals, predators=kinds).expected
    labels = np.array(["Crabs alone", "whelk", "crab + Whelk"])[rivals.crab + 2 * rivals.whelk - 1]
    assert ratio(rivals.drop(columns=kinds).assign(who=labels), predators="who") == expected
    letters = np.array(["A", "B", "AB"])[rivals.crab + 2 * rivals.whelk - 1]
    assert ratio(rivals.drop(columns=kinds).assign(who=letters), predators="who") == expected
    assert ratio(rivals.replace({"crab": {0: np.nan}}), predators=kinds) == expected
    means = rivals.groupby([*kinds, "offered"]).eaten.agg(eaten="mean", sd="std", n="size")
    assert ratio(means.reset_index(), predators=kinds) == expected


def test_groups_are_compared_apart_and_share_their_controls(rivals):
    controls = design([(0, 0)], (10, 20, 40), 2).assign(eaten=[1, 2, 3, 0, 1, 4], site="none")
    table = pd.concat(
        [rivals.assign(site="A"), rivals.assign(site="B"), controls], ignore_index=True
    )
    first, second = fit(table, predators=["crab", "whelk"], by="site").to_dict()[
        "several_predators"
    ]
    assert (first["group"], second["group"]) == ({"site": "A"}, {"site": "B"})
    assert first["expected"] == second["expected"]
    assert first["expected"]["estimate"] < found(rivals).combinations[0].overall.expected[0]


def test_a_table_that_looks_like_it_says_how_to_ask_and_bad_columns_are_refused(rivals):
    assert "predators=['crab', 'whelk']" in " ".join(fit(rivals).notes)
    with pytest.raises(DataError, match="no column 'welk'"):
        fit(rivals, predators=["crab", "welk"])
    with pytest.raises(DataError, match="column of its own"):
        fit(rivals, predators=["crab", "Crab"])
    with pytest.raises(scenarios.ScenarioError, match="one kind of predator"):
        scenarios.pilot(rivals, predators=["crab", "whelk"], duration="1 d")
