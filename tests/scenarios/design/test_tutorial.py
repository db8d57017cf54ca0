"""Every command of docs/tutorial.md, in order."""

import json
import re
import shlex
from pathlib import Path

import pytest

import scenarios

TUTORIAL = Path(__file__).parents[3] / "docs" / "tutorial.md"


@pytest.mark.slow
def test_the_tutorial_ends_in_a_design_within_its_budget(cagesim):
    blocks = re.findall(r"```sh\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL)
    commands = [shlex.split(line) for block in blocks for line in block.splitlines()]
    assert {"fit", "pilot", "design"} <= {command[1] for command in commands}
    for program, *arguments in commands:
        fewer = ["--experiments", "10"] * (arguments[0] == "design")
        call = cagesim(*arguments, *fewer)
        assert (program, call.code) == ("cagesim", 0), call.err

    document = json.loads(Path("plan/design.json").read_text())
    recommended = scenarios.load("plan/recommended.toml")
    cages = recommended.treatments * recommended.replicates
    assert len(cages) == document["cages"] <= document["budget"]["cages"]
    prey = sum(cage.groups["prey"].count for cage in cages)
    assert prey == document["budget"]["recommended"]["prey"] <= document["budget"]["prey"]
    assert document["parameters"]["h"]["truth_from"] == "large run"  # as the predators differ
