import numpy as np
import pandas as pd
import pytest

import scenarios
from scenarios._papers.cuthbert_2020 import claims, depletion, trials
from scenarios._papers.cuthbert_2020.trials import Responses

PAPER = "cuthbert-2020"


@pytest.mark.slow
def test_it_is_complete(assert_complete):
    assert_complete()


def test_without_the_trials_it_says_where_they_are(quick):
    skipped = quick.checks[quick.checks.by == "data"]
    assert set(skipped.verdict) == {"not run"}
    assert skipped.note.str.contains("doi:10.5061/dryad.7m0cfxppt").all()


def test_the_hump_given_to_the_agents_comes_back_and_needs_its_cause(check):
    for fish in trials.FISH:
        found = check(f"attack rate of {fish} has a hump", "agents")
        assert (found["verdict"], found["built_in"]) == ("agrees", True)
    assert check("even if capture has none")["estimate"] == 0


def test_short_trials_bias_the_handling_time_of_agents(check):
    assert check("trial of 0.5 h")["interval"][1] < -0.1


def test_the_depletion_equation_has_the_papers_example():
    assert depletion.by_equation(5, 0.01, 1).eaten[:12:3].tolist() == [2, 4, 8, 16]


def test_the_masses_and_attack_rates_are_those_of_the_scenarios():
    for cage in scenarios.load(PAPER, {"groups.tilapia.count": 2}).treatments:
        row = pd.DataFrame({"treatment": [cage.label], "tilapia_start": 2})
        (found,) = trials.simulated(row.assign(tilapia_eaten_by_fish=0)).itertuples()
        masses = [cage.groups[name].mass.mean for name in ("fish", "tilapia")]
        assert [found.fish_g, found.prey_g] == pytest.approx(masses)
    for cage in scenarios.load(f"{PAPER}-depletion", {"groups.tilapia.count": 2}).treatments:
        fish, a = cage.groups["fish"], float(cage.label.split(",")[0].removeprefix("a = "))
        assert fish.speed.value * cage.arena.share_swept(fish.radius.value) == pytest.approx(
            a, 1e-3
        )


def test_the_published_trials_give_table_2(shared):
    warnings = []
    real = Responses(trials.read(shared / "data" / "cuthbert-2020.csv", warnings))
    assert not warnings
    # One slope was rounded twice, so it lies just over half a digit from the printed value.
    assert np.abs(real.slopes.estimate - np.array(claims._TABLE_2, float)).max() < 0.0051
    assert [row[-1] for row in claims.slopes_table(real).rows].count("agrees") == 17
    assert real.regression_peak("bass") < real.regression_peak("bluegill")
    for size, (published, interval) in claims.EXCESS.items():
        found = real.excess(size)
        assert (found.value, *found.ends) == pytest.approx((published, *interval), abs=0.005)
    assert {check.verdict for check in claims.of_data(real)[6:9]} == {"inconclusive"}


HEADER = "N0,NE,Predator,PredSize,PreySize\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("N0,NE\n2,1\n", "Predator"),
        (HEADER + "2,1,pike,small,small\n", "unknown name"),
        (HEADER + "2,3,bass,small,small\n", "more eaten than offered"),
        (HEADER + "2,1,bass,small,small\n", "all 18 combinations"),
    ],
)
def test_other_files_are_refused(tmp_path, text, message):
    file = tmp_path / "mine.csv"
    file.write_text(text)
    with pytest.raises(scenarios.ScenarioError, match=f"mine.csv.*{message}"):
        scenarios.reproduce(PAPER, data=file, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
