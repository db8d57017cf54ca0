"""One record of reading options serves every call and command that reads trials."""

import dataclasses
import inspect
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
import typer
from hypothesis import given, settings, strategies as st

import scenarios
from analysis import DataError
from analysis.internal import ReadingOptions, prepare
from scenarios._cli import app

CALLS = ["fit", "pilot", "calibrate"]
DEFAULTS = dataclasses.asdict(ReadingOptions())
TRIALS = pd.DataFrame(
    {"offered": [5, 10, 20, 40, 80] * 2, "eaten": [4, 7, 11, 15, 17, 3, 8, 9, 16, 19]}
)
FREE = "feeding.predator.prey.handling=1..60 min"


def call(name, data, **options):
    arguments = ("first-cage", data, FREE) if name == "calibrate" else (data,)
    return getattr(scenarios, name)(*arguments, **options)


@pytest.mark.parametrize("name", CALLS)
def test_each_option_is_a_keyword_with_an_explanation_and_a_flag(name):
    function = getattr(scenarios, name)
    keywords = inspect.signature(function).parameters
    flags = {flag.name: flag for flag in typer.main.get_command(app).commands[name].params}
    for option, default in DEFAULTS.items():
        assert keywords[option].default == default
        assert inspect.getdoc(function).count(f"\n    {option}: ") == 1
        assert f"--{option.replace('_', '-')}" in flags[option].opts


@pytest.mark.parametrize("name", CALLS)
def test_a_misspelt_keyword_is_refused(name):
    with pytest.raises(TypeError, match="unexpected keyword argument 'seperator'"):
        call(name, TRIALS, seperator=";")


@pytest.mark.parametrize("name", CALLS)
def test_each_call_gives_the_same_question_about_the_same_file(name, tmp_path):
    path = tmp_path / "twice.csv"
    TRIALS.assign(killed=TRIALS.eaten).to_csv(path, index=False)
    with pytest.raises(DataError) as caught:
        call(name, path)
    error = caught.value
    assert (error.place, error.option, error.choices) == (str(path), "eaten", ["eaten", "killed"])
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_later_option_is_recorded_only_when_it_is_used():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Later(ReadingOptions):
        exclude: list | None = None
        no_header: bool = False

    released = ReadingOptions().request()
    assert Later().request() == Later(exclude=()).request() == released  # () is a flag not given
    assert Later(no_header=True).request() == released | {"no_header": True}


def test_a_folder_records_one_column_of_survivors_as_the_release_did(cagesim):
    TRIALS.rename(columns={"eaten": "alive"}).to_csv("left.csv", index=False)
    flags = ["--survivors", "alive", "--model", "rogers", "--out", "out"]
    assert cagesim("fit", "left.csv", *flags).code == 0
    assert json.loads(Path("out/cagesim.json").read_text())["request"]["survivors"] == "alive"


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.sampled_from("abc"), min_size=10, max_size=10), st.data())
def test_only_keeps_just_the_rows_asked_for_and_leaves_the_callers_table(labels, data):
    wanted = data.draw(st.lists(st.sampled_from(labels), min_size=1))
    table = TRIALS.assign(site=labels)
    table.attrs["notes"] = ["Read."]
    kept = prepare(table, ReadingOptions(only={"Site": wanted}))
    assert list(kept.table.index) == [k for k, label in enumerate(labels) if label in wanted]
    assert (len(kept.notes), len(table), table.attrs["notes"]) == (2, 10, ["Read."])


@pytest.mark.parametrize("classes", [1, 2])
def test_the_fits_of_a_file_survive_pickling(classes):
    table = TRIALS
    if classes == 2:
        table = TRIALS.set_axis(["N01", "NE1"], axis=1).assign(N02=10, NE2=[5, 4, 3, 2, 1] * 2)
    result = scenarios.fit(table, "holling2", duration="1 h")
    page = result.report.to_html()
    again = pickle.loads(pickle.dumps(result))
    assert again.to_dict() == result.to_dict()
    assert again.report.to_html() == page
