import json

import numpy as np
import pytest

import scenarios
from scenarios._papers.delong_2014 import interference

PAPER = "delong-2014"


def test_it_is_complete(assert_complete):
    assert_complete()


def test_figure_1a():
    ends = interference(np.array([1e-7, 1e5]), np.array([[1], [0.5], [1.5]]))
    expected = [[-0.6491, -0.6491], [-0.0729, -1.3511], [-1.6121, -0.1693]]
    assert ends == pytest.approx(np.array(expected), abs=1e-4)


def test_interference_among_agents_follows_size_unless_speeds_keep_their_ratio(check):
    assert (
        check("ψ = 0.5", "agents")["verdict"] == check("ψ = 1.5", "agents")["verdict"] == "agrees"
    )
    low, high = check("Speed rule: with ψ = 1, m is independent")["interval"]
    assert abs(low + high) / 2 < high - low  # about four SEs
    assert check("Contests")["interval"][1] < 0


def test_the_command_gives_the_same_on_two_cores_whatever_files_lie_about(quick, tmp_path, cagesim):
    (tmp_path / PAPER).write_text("not a scenario")
    printed = cagesim("reproduce", PAPER, "--quick", "--json", "--workers", "2", "--out", "out")
    assert printed.code == 0
    saved = (tmp_path / "out" / "checks.json").read_text("utf-8")
    assert json.loads(printed.out) == json.loads(saved) == quick.to_dict()
    assert "few trials" in json.loads(saved)["warnings"][0]
    assert "few trials" in repr(quick).partition("Checks")[0]  # asked for, so in the answer
    assert (tmp_path / "out" / "report.html").read_text("utf-8").count("<img") == 2
    assert "Likely causes" in repr(quick)
    assert "without --data" in cagesim("reproduce", PAPER, "--data", "trials.csv").err


@pytest.mark.parametrize(
    ("paper", "options", "message"),
    [
        ("delong-2015", {}, "delong-2014"),
        (PAPER, {"data": "trials.csv"}, "without `data`"),
        (PAPER, {"seed": -1}, "0 or more"),
    ],
)
def test_bad_requests_are_refused(paper, options, message):
    with pytest.raises(scenarios.ScenarioError, match=message):
        scenarios.reproduce(paper, **options)
