"""Every command of docs/tutorial.md, in order, and every result that it quotes."""

import json
import re
import shlex
from pathlib import Path

import pytest

import scenarios

TUTORIAL = Path(__file__).parents[3] / "docs" / "tutorial.md"


def said(pattern, text):
    found = re.search(pattern, text)
    assert found, f"{pattern} is not in: {text}"
    return found.groups()


@pytest.mark.slow
def test_the_tutorial_quotes_what_its_commands_print(cagesim):
    source = TUTORIAL.read_text(encoding="utf-8")
    blocks = re.findall(r"```sh\n(.*?)```", source, re.DOTALL)
    printed = []
    for program, *arguments in (shlex.split(x) for block in blocks for x in block.splitlines()):
        call = cagesim(*arguments, *([] if arguments[0] == "fit" else ["--workers", "1"]))
        assert (program, call.code) == ("cagesim", 0), call.err
        printed.append(" ".join(call.out.split()))
    page, (_, fit, _, plan, power, *_) = " ".join(source.split()), printed

    (verdict,) = said(r"The response is (.*?)\.", fit)
    assert f"| {verdict[0].upper()}{verdict[1:]}" in page
    a, h = said(r"attack rate is (.*?\)) and the handling time is (.*?\))", fit)
    assert f"a = {a}, h = {h.replace('h/prey', 'h')}" in page
    assert "| {} |".format(*said(r"\(dispersion ([\d.]+)\)", fit)) in page

    offer = said(r"offer (.*? prey, with \d+ replicates) of each treatment, (for .*?),", plan)
    assert "the pilot's own {}, {}.".format(*offer) in page
    assert "That is the scenario's own design: no other that was tried did clearly better" in plan
    assert said(r"(That takes \d+ cages)", plan)[0] in page
    errors = said(r"rate a comes out (.*?) off .* time h comes out (.*?) off", plan)
    assert "a comes out {} off the truth, and h {}.".format(*errors) in page

    assert said(r"(The power to find the difference .*? is \d+%)", power)[0] in page
    assert "lies in a, the power is only {}.".format(*said(r"it is (\d+%) for a", power)) in page

    document = json.loads(Path("plan/design.json").read_text())
    best = document["budget"]["recommended"]
    assert f"a typical error of {best['error']:.0%}" in page
    assert f"fitted {document['budget']['experiments_per_candidate']} times" in page
    recommended = scenarios.load("plan/recommended.toml")
    cages = recommended.treatments * recommended.replicates
    assert len(cages) == document["cages"] <= document["budget"]["cages"]
    prey = sum(cage.groups["prey"].count for cage in cages)
    assert prey == best["prey"] <= document["budget"]["prey"]
    assert document["parameters"]["h"]["truth_from"] == "large run"  # as the predators differ
