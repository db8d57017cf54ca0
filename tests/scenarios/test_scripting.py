"""Building scenarios in Python, notebooks, and the JSON Schema."""

import json
import tomllib
from pathlib import Path

import jsonschema
import pytest
from typer.testing import CliRunner

import analysis
import scenarios
from scenarios import ScenarioError, _catalogue
from scenarios._cli import app

MARKUP = "<script>alert(1)</script>"
SPIDER = {"count": 1, "speed": "1 m/h", "detection_radius": "1 cm"}


@pytest.fixture(scope="module")
def first():
    return scenarios.load("first-cage")


def test_a_group_can_be_added_and_removed_with_its_links(first):
    more = first.changed(
        {
            "groups.spider": SPIDER,
            "feeding.spider.prey.handling": "5 min",
            "feeding.predator.spider": {"handling": "1 h"},
            "calendar.release": {"at": "1 h", "group": "spider", "stock": 2},
            "vary.groups.spider.count": [1, 2],
        }
    )
    assert len(more.treatments) == 2 * len(first.treatments)
    assert more.treatment(2).feeding["spider"]["prey"].handling.value == pytest.approx(5 / 60)
    back = more.changed({"groups.spider": None})
    assert (back, back.name) == (first, "first-cage")
    assert back.treatment(1)._stream(1) == first.treatment(1)._stream(1)


def test_keys_can_be_removed_and_the_original_is_untouched(first):
    text = first.to_toml()
    plain = first.changed({"vary.groups.predator.count": None, "groups.predator.count": 3})
    assert plain.varied == ["groups.prey.count"]
    assert first.changed({"groups.prey.speed": None}).treatment(1).groups["prey"].speed.value == 0
    first.to_dict()["groups"].clear()
    assert first.to_toml() == text
    assert scenarios.load(first.to_dict()) == first
    with pytest.raises(ScenarioError, match=r'cannot be removed.*Did you mean "speed"'):
        first.changed({"groups.prey.sped": None})
    with pytest.raises(ScenarioError, match='Did you mean "prey"'):
        first.changed({"groups.pray.count": 3})


def test_a_treatment_is_found_by_label_or_number(first):
    last = first.treatments[-1]
    assert first.treatment(last.label) is first.treatment(24) is first.treatment("24") is last
    for which in (0, 25, "nothing"):
        with pytest.raises(ScenarioError, match="from 1 to 24"):
            first.treatment(which)


def test_a_saved_scenario_loads_back_and_replaces_nothing_unasked(first, tmp_path):
    first.save(path := tmp_path / "new" / "cage.toml")
    with pytest.raises(ScenarioError, match="already exists"):
        first.changed({"seed": 2}).save(path)
    assert scenarios.load(path) == first


@pytest.mark.slow
def test_results_show_in_a_notebook_with_markup_as_text(first):
    values = {"title": MARKUP, "groups.predator.count": 1, "replicates": 4}
    result = scenarios.run(scenario := first.changed(values))
    table = result.trials.assign(site=[MARKUP, "b"] * 12)
    columns = {"offered": "prey_start", "eaten": "prey_eaten_by_predator", "duration": "duration_h"}
    both = analysis.compare(table, ["rogers", "linear"], by="site", **columns)
    parts = [both, both.fits[0], both.rankings[0], both.type_tests[0], both.group_test]
    for shown in (scenario, scenarios.check(scenario), result, *parts):
        page = shown._repr_html_()
        assert "&lt;script&gt;" in page
        assert "<table>" in page
        assert not any(tag in page for tag in ("<script", "<body", "<html"))
    assert f">{both.fits[0].rows()[0]['estimate']}</td>" in both.fits[0]._repr_html_()
    figure = result.plot()
    assert "Kinetic theory" in [text.get_text() for text in figure.axes[0].get_legend().texts]
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(CliRunner().invoke(app, ["schema"]).stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


def _validate(validator, paths):
    assert paths
    for path in paths:
        validator.validate(tomllib.loads(path.read_text("utf-8")))


def test_the_catalogue_and_saved_scenarios_fit_the_schema(validator, first):
    stored = Path(__file__).parent.glob("fixtures/*/scenario.toml")
    _validate(validator, [*_catalogue.files().values(), *stored])
    validator.validate(first.to_dict() | {"vary": {"groups": {"prey": {"count": [1, 2]}}}})


def test_the_shared_examples_fit_the_schema(validator, shared):
    _validate(validator, list((shared / "examples").glob("*.toml")))


@pytest.mark.parametrize(
    "change",
    [
        {"durration": "1 h"},
        {"duration": 12},
        {"duration": "12"},
        {"arena": {"size": ["1 m", "1 m"], "diameter": "1 m"}},
        {"arena": {"diameter": "1 m", "walls": "sticky"}},
        {"groups": {"prey": {"speed": {"valu": "1 m/h"}}}},
        {"feeding": {"predator": {"prey": {"handling": "1 h", "capture": 1.5}}}},
        {"vary": {"groups.prey.cuont": [1, 2]}},
        {"vary": {"groups.prey.count": [1.5]}},
        {"treatments": [{"groups.prey.mass.mean": 3}]},
    ],
)
def test_the_schema_and_the_loader_refuse_the_same_slips(validator, first, change):
    document = first.to_dict() | change
    assert not validator.is_valid(document)
    with pytest.raises(ScenarioError):
        scenarios.load(document)


def test_a_whole_table_adds_a_date_but_a_misspelt_name_does_not(cagesim):
    date = 'calendar.more={at="1 h", group="prey", stock=5}'
    assert cagesim("run", "small.toml", "--set", date, "--out", "out").code == 0
    trials = scenarios.load_result("out").trials
    assert (trials.prey_start + 5 - trials.prey_eaten_by_predator == trials.prey_end).all()
    assert (
        'Did you mean "prey"' in cagesim("check", "small.toml", "--set", "groups.pray.mass=1 g").err
    )
