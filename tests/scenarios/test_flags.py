"""Each front end words the arguments of a message in its own terms."""

import functools
import json
from pathlib import Path

import pytest

import scenarios
from analysis._display.terms import speak_in, worded
from scenarios._cli import app
from scenarios._cli.flags import as_typed
from scenarios._web.settings import explained


def said(command, message):
    with speak_in(functools.partial(as_typed, app, command)):
        return worded(message)


@pytest.mark.parametrize(
    ("command", "mention", "typed"),
    [
        ("run", "`seed`", "--seed"),
        ("fit", "`header_row=2`", "--header-row 2"),
        ("run", "`overwrite=True`", "--overwrite"),
        ("run", "`overwrite=False`", "no --overwrite"),
        ("run", "`seed=None`", "no --seed"),
        ("fit", "`replaced=False`", "--not-replaced"),
        ("fit", '`duration="24 h"`', '--duration "24 h"'),
        ("fit", '`models=["rogers", "hvh"]`', "--model rogers --model hvh"),
        ("pilot", "`densities=(5, 10)`", '--densities "5,10"'),
        ("run", '`values={"duration": "12 h"}`', '--set "duration=12 h"'),
        ("run", '`values={"log_events": True, "seed": 2}`', "--set log_events=true --set seed=2"),
        ("fit", "`only={'size': '5\" tank'}`", "--only 'size=5\" tank'"),
        ("pilot", "`data`", "DATA"),
        ("reproduce", "`data`", "--data"),
        ("run", "`scenarios.fit`", "cagesim fit"),
        ("run", "`by`", "--by (in cagesim fit)"),
        ("calibrate", '`likelihood="poisson"`', "--likelihood poisson (in cagesim fit)"),
    ],
)
def test_a_mention_becomes_what_one_would_type(command, mention, typed):
    assert said(command, f"Give {mention}.") == f"Give {typed}."
    assert worded(mention) == mention


@pytest.mark.parametrize(
    "text",
    [
        "No command has `covariates`, `scenarios.load` or `file`.",
        "There is no column '`seed`', nor \"`out=1`\".",
        "There is no column 'my `seed` count', nor \"a `seed` b\".",
        "A lone ` or `two words` or `seed=not a value` is no mention.",
    ],
)
def test_other_text_stays_as_it_is(text):
    assert said("run", text) == text


def test_a_users_backticks_reach_the_terminal_as_typed(cagesim):
    assert '"`seed`"' in cagesim("draw", "small.toml", "a.png", "--treatment", "`seed`").err
    assert "my `seed` run" in cagesim("check", "small.toml", "--set", "title=my `seed` run").out


def test_one_error_in_three_front_ends(cagesim):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    assert "with --out, or add --overwrite to" in cagesim("run", "small.toml", "--out=out").err
    with pytest.raises(scenarios.ScenarioError, match="`out`, or add `overwrite=True` to") as bad:
        scenarios.run("small.toml", out="out")
    assert "the option overwrite=True (not on this page)" in explained(bad.value)
    error = scenarios.ScenarioError('Try `seed=2`, or `values={"duration": "1 h"}`.')
    assert explained(error) == "Try Seed = 2, or duration = 1 h in the scenario file."


def test_the_page_names_the_key_that_it_could_not_change(small):
    with pytest.raises(scenarios.ScenarioError) as bad:
        scenarios.load(small, {"groups.prey.speed": "-1 m/h"})
    assert explained(bad.value).startswith("groups.prey.speed: ")


def test_the_json_of_a_run_is_the_same_whoever_asks(cagesim):
    values = {"feeding.predator.prey.offspring_per_kill": 1.5, "max_animals": 90}
    settings = [f"--set={key}={value}" for key, value in values.items()]
    printed = json.loads(cagesim("run", "small.toml", "--json", *settings).out)
    assert printed["fits"]
    assert printed["warnings"]
    assert printed == json.loads(Path("small-results/fits.json").read_text())
    assert printed == scenarios.load_result("small-results").to_dict()
