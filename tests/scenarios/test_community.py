"""What a run says by itself of several predators and of several prey."""

from pathlib import Path

import scenarios

RIVALS = Path(__file__).parent / "cases" / "mpe.toml"
FEW = {"vary.groups.prey.count": [10, 40], "replicates": 30}


def together(values):
    result = scenarios.run(scenarios.load(RIVALS, FEW | values), workers=1)
    return result._community.document()["several_predators"]


def test_contests_are_risk_reduction_and_without_them_there_is_none():
    contests = {
        "interference.crab.whelk.radius": "15 cm",
        "interference.crab.whelk.time_lost": "2 h",
    }
    (entry,) = together(contests)
    assert entry["verdict"] == "risk reduction"
    (entry,) = together({"interference": None})
    low, high = entry["ratio"]["interval"]
    assert abs(entry["ratio"]["estimate"] - 1) < high - low < 0.3  # four standard errors


def test_deaths_from_other_causes_need_controls():
    (entry,) = together({"groups.prey.mortality": "0.03 /h", "replicates": 4})
    assert "add cages without crab and whelk" in entry["warnings"][0]


def test_the_table_of_a_run_gives_the_same_answer_through_the_command(cagesim):
    result = scenarios.run(scenarios.load(RIVALS, FEW | {"replicates": 4}), workers=1)
    result.trials.to_csv("trials.csv", index=False)
    kinds = ("--predators", "crab_start", "--predators", "whelk_start")
    counts = ("--offered", "prey_start", "--survivors", "prey_end", "--model", "rogers")
    call = cagesim("fit", "trials.csv", *kinds, *counts)
    assert call.code == 0, call.err
    answer = result._community.blocks()[1].text
    assert answer in " ".join(call.out.split())
    call = cagesim("fit", "trials.csv", *kinds, "--eaten", "prey_eaten_by_crab")
    assert call.code == 2
    assert "kills of one kind" in " ".join(call.err.split())


def test_the_switching_scenario_shows_preference_a_test_a_plot_and_a_form():
    result = scenarios.run("switching", replicates=4, workers=1)
    (entry,) = result.to_dict()["several_prey"]
    assert entry["switching"]["verdict"] == "switching"
    assert entry["fit"]["interval"]["b"][0] > 1.5
    alphas = [mixture["alpha"]["green"]["estimate"] for mixture in entry["mixtures"]]
    assert alphas == sorted(alphas)
    assert "In short\nThe predator shows switching" in str(result.report)
    assert "No curve was fitted" not in str(result.report)
    assert result.plot().axes[0].get_ylabel() == "Share of green in the kills"


def test_rudolfs_experiment_has_several_predators_and_no_preference_among_cannibals():
    found = scenarios.run("rudolf-2008", workers=1)._community
    (entry,) = found.document()["several_predators"]
    assert (entry["prey"], entry["predators"]) == ("small", {"anax": 1, "large": 20})
    assert [level["offered"] for level in entry["treatments"]] == [10, 30, 50]
    assert not found.prey
