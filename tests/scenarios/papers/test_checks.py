import math
import re

import numpy as np
import pytest

import scenarios
from scenarios import _catalogue
from scenarios._papers import PAPERS, checks
from scenarios._papers.checks import Claim, Estimate

# Each rule, an estimate that it passes, and one that it fails.
RULES = [
    (checks.between(1, 2), Estimate(1.9, (0, 5)), Estimate(2.1, (0, 5))),
    (checks.near(-10, 0.1), Estimate(-10.9), Estimate(-8.9)),
    (checks.overlaps(1, 2), Estimate(3, (1.9, 4)), Estimate(0, (-1, 0.9))),
    (checks.inside(1, 2), Estimate(1.5, (1.1, 1.9)), Estimate(1.5, (1.1, 2.1))),
    (checks.above(0), Estimate(1, (0.1, 2)), Estimate(1, (-0.1, 2))),
    (checks.below(0), Estimate(-1, (-2, -0.1)), Estimate(-1, (-2, 0.1))),
    (checks.at_least(3), Estimate(3), Estimate(2)),
]


@pytest.mark.parametrize(("rule", "passes", "fails"), RULES)
def test_a_rule_can_pass_and_fail_and_never_passes_a_missing_result(rule, passes, fails):
    claim = Claim("claim", "published", rule, cause="cause")
    judged = [claim.judge("agents", found) for found in (passes, fails, math.nan)]
    assert [check.verdict for check in judged] == ["agrees", "differs", "differs"]
    assert [check.note for check in judged] == ["", "cause", "cause"]
    assert judged[-1].obtained == "undefined"


def test_the_jackknife_of_a_mean_is_the_t_interval():
    sample = np.random.default_rng(1).exponential(size=12)
    assert checks.of_means(lambda x: x, sample).ends == pytest.approx(checks.mean_of(sample).ends)


def test_the_interval_of_a_ratio_of_ratios_covers_the_truth():
    rng, repeats, covered = np.random.default_rng(1), 600, 0
    for _ in range(repeats):
        first, second = (rng.normal(size=(60, 1)) + rng.normal(m, 1, (60, 2)) for m in ([8, 4], 6))
        low, high = checks.of_means(lambda a, b: a[0] / a[1] / (b[0] / b[1]), first, second).ends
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


def test_a_result_gets_the_digits_that_show_why_it_differs():
    claim = Claim("", "", checks.between(-0.281, -0.034))
    assert claim.judge("agents", -0.28123).obtained == "−0.2812"
    assert claim.judge("agents", -0.28076).obtained == "−0.281"
    assert Claim("", "", checks.above(0.1), form=".0%").judge("data", 0.104).obtained == "10.4%"
