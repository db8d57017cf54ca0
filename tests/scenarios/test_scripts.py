"""The scripts in examples/ run, and show what they say they show."""

import runpy
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def _run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")


def test_faster_prey_give_a_higher_attack_rate():
    still, slow, fast = (fit.interval["a"] for fit in _run("sweep")["result"].fits)
    assert still[1] < slow[0] < slow[1] < fast[0]


def test_the_intervention_changes_the_trial_only_from_its_hour(capsys):
    model = _run("intervention")["model"]
    lines = capsys.readouterr().out.splitlines()
    plain, changed = lines[2:8], lines[10:]
    assert [row.split() for row in plain[:2]] == [row.split() for row in changed[:2]]
    assert model.counts == {"predator": 2, "prey": 120 - model.kills["predator", "prey"]}


def test_learning_makes_the_share_eaten_rise_at_first():
    eaten = _run("own_mechanism")["eaten"]
    assert eaten[40] / 40 > 1.5 * eaten[5] / 5
