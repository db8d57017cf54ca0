import math
import re

import numpy as np
import pytest
from scipy import stats

import scenarios
from scenarios import _catalogue
from scenarios._papers import PAPERS, claims
from scenarios._papers.claims import Claim, Estimate
from scenarios._reports.reproduction import check_row, totals

# Each rule, and estimates that agree, differ and are inconclusive.
RULES = [
    (claims.between(1, 2), Estimate(1.5, (1, 2)), Estimate(3, (2.1, 5)), Estimate(1.9, (0, 5))),
    (claims.near(-10, 0.1), Estimate(-10.9), Estimate(-8.9), Estimate(-10, (-10.5, -8.9))),
    (claims.as_printed(1.58, 0.01), Estimate(1.576), Estimate(1.574), Estimate(1.58, (1, 2))),
    (claims.above(0), Estimate(1, (0.1, 2)), Estimate(0), Estimate(1, (-0.1, 2))),
    (claims.below(0), Estimate(-1, (-2, -0.1)), Estimate(0), Estimate(1, (-2, 3))),
    (claims.at_least(3), Estimate(3), Estimate(2), Estimate(3, (2, 3))),
    (claims.at_most(0), Estimate(0), Estimate(4, (1, 7)), Estimate(4, (-1, 9))),
]


@pytest.mark.parametrize(("rule", "agrees", "differs", "spans"), RULES)
def test_a_rule_judges_the_whole_interval_and_no_missing_result(rule, agrees, differs, spans):
    claim = Claim("claim", "published", "Fig. 1", rule, cause="cause", doubt="doubt")
    judged = [claim.judge("agents", found) for found in (agrees, differs, spans, math.nan)]
    assert [check.verdict for check in judged] == ["agrees", "differs", *["inconclusive"] * 2]
    assert [check.note for check in judged] == ["", "cause", "doubt", "doubt"]
    assert check_row(judged[-1])["obtained"] == "undefined"
    assert claim.judge("agents", agrees, decisive=False).verdict == "inconclusive"


def test_a_count_is_unsure_of_the_cases_that_are():
    cases = [(rule, found) for rule, *estimates in RULES for found in estimates]
    assert claims.count_of(cases) == Estimate(12, (7, 14))
    assert claims.count_of(cases[:2]) == Estimate(1)


def test_what_was_built_in_is_never_counted_as_a_prediction():
    plain, given = (Claim("", "", "", claims.above(0), built_in=b) for b in (False, True))
    checks = [given.judge("agents", 1), plain.judge("agents", -1), plain.skip("data", "")]
    found = {kind: {v: n for v, n in row.items() if n} for kind, row in totals(checks).items()}
    assert found == {
        "predictions": {"differs": 1},
        "built_in": {"agrees": 1},
        "recomputed": {"not run": 1},
    }


def test_the_jackknife_of_a_mean_is_the_t_interval():
    sample = np.random.default_rng(1).exponential(size=12)
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert claims.of_means(lambda x: x, sample).ends == pytest.approx(tuple(expected))


def test_the_interval_of_a_ratio_of_ratios_covers_the_truth():
    rng, repeats, covered = np.random.default_rng(1), 600, 0
    for _ in range(repeats):
        first, second = (rng.normal(size=(60, 1)) + rng.normal(m, 1, (60, 2)) for m in ([8, 4], 6))
        low, high = claims.of_means(lambda a, b: a[0] / a[1] / (b[0] / b[1]), first, second).ends
        covered += low < 2 < high
    assert covered / repeats == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / repeats))


@pytest.mark.parametrize("name", [n for n in scenarios.catalogue() if n.startswith(PAPERS)])
def test_every_value_in_a_papers_scenario_has_its_source(name):
    """On its line or its table's, or in a comment above the list of treatments."""
    source = re.compile(r"#.*(published|derived|calibrated|assumed)", re.IGNORECASE)
    text = _catalogue.files()[name].read_text("utf-8")
    listed = bool(source.search(text.partition("[[treatments]]")[0].rstrip().split("\n\n")[-1]))
    table = ""
    for line in text.splitlines():
        table = line if line.startswith("[") else table
        key, _, value = line.partition(" = ")
        exempt = key.startswith(("#", "title", "label", "census_every", "replicates"))
        if re.search(r"\d", value) and not exempt:
            in_list = listed and table == "[[treatments]]"
            assert source.search(line) or source.search(table) or in_list, line


@pytest.mark.parametrize(
    ("rule", "form", "found", "obtained"),
    [
        (claims.between(-0.281, -0.034), ".3g", -0.28123, "−0.2812"),
        (claims.between(-0.281, -0.034), ".3g", -0.28076, "−0.281"),
        (claims.above(0.1), ".0%", 0.104, "10.4%"),
    ],
)
def test_a_result_gets_the_digits_that_show_why_it_differs(rule, form, found, obtained):
    check = Claim("", "", "", rule, f"{{:{form}}}").judge("agents", found)
    assert check_row(check)["obtained"] == obtained


def test_each_kind_of_rule_is_worded_with_its_own_limits():
    rows = [check_row(Claim("", "", "", rule).skip("data", "")) for rule, *_ in RULES]
    assert [row["rule"] for row in rows] == [
        "From 1 to 2",
        "Within 10%, an assumed limit",
        "From 1.575 to 1.585, the printed digits",
        "Above 0",
        "Below 0",
        "At least 3",
        "At most 0",
    ]
