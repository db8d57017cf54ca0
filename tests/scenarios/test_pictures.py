"""Pictures, and the parts of the live view that need no browser."""

import importlib.util
import threading

import numpy as np
import pytest
from matplotlib.collections import EllipseCollection, LineCollection
from PIL import Image, ImageSequence
from typer.testing import CliRunner

import abm
import scenarios
from analysis._display.outline import outline
from scenarios import ScenarioError
from scenarios._cli import app
from scenarios._reports.pictures import style
from scenarios._web.replicates import run_replicates
from scenarios._web.settings import Settings, sliders


@pytest.fixture(scope="module")
def small():
    values = {"groups.prey.count": 12, "groups.predator.count": 2, "duration": "2 h"}
    return scenarios.load("first-cage", values | {"title": r"$\oops$", "replicates": 2})


def _of_kind(ax, kind):
    return [each for each in ax.collections if isinstance(each, kind)]


def test_a_snapshot_shows_that_trial_of_the_run_to_scale(small):
    scenario = small.changed({"arena": {"diameter": "20 cm", "depth": "5 cm"}})
    above, side, *_ = scenarios.draw(scenario, replicate=2).axes
    model = abm.CageModel(scenario.treatments[0], rng=scenario.seed, replicate=2)
    model.advance(2)
    hunters = model.agents.select(lambda animal: animal.group == "predator")
    eaten, scales = scenarios.run(scenario).trials["prey_eaten_by_predator"][1], []
    for ax, plane, label in ((above, [0, 1], "y (cm)"), (side, [0, 2], "z (cm)")):
        prey, searching, _, handling, _, _, kills = ax.collections[:7]
        places = [*searching.get_offsets().tolist(), *handling.get_offsets().tolist()]
        expected = 100 * np.array(sorted(hunters.get("position")))[:, plane]
        assert np.array(sorted(places)) == pytest.approx(expected)
        assert len(prey.get_offsets()) == model.counts["prey"]
        assert len(kills.get_offsets()) == eaten > 0
        assert min([*searching.get_sizes(), *handling.get_sizes()]) > prey.get_sizes().max()
        (areas,) = _of_kind(ax, EllipseCollection)
        assert areas.get_widths().tolist() == [1.0] * hunters.get("state").count("searching")
        assert ax.get_ylabel() == label
        scales += np.diag(ax.transData.get_matrix())[:2].tolist()
    assert scales == pytest.approx([scales[0]] * 4)


def test_a_track_is_as_long_as_the_run_and_breaks_at_a_wrapped_wall():
    groups = {"walker": {"count": 1, "speed": "3 m/h"}}
    arena = {"size": ["1 m", "1 m"], "walls": "wrap"}
    figure = scenarios.draw({"duration": "2 h", "arena": arena, "groups": groups}, tracks=True)
    pieces = _of_kind(figure.axes[0], LineCollection)[0].get_segments()
    length = sum(np.linalg.norm(np.diff(piece, axis=0), axis=1).sum() for piece in pieces)
    assert len(pieces) > 4
    assert length == pytest.approx(6 * (1 - (len(pieces) - 1) / 359))  # a fix is lost at each wall


def test_an_animation_of_a_model_follows_its_own_rule(small, tmp_path):
    class Emptied(abm.CageModel):
        def step(self):
            super().step()
            self.remove_all_agents()

    model = Emptied(small.treatments[0], rng=1, step_hours=1)
    scenarios.draw(model)
    assert model.elapsed == 0
    figure = scenarios.draw(model, tmp_path / "trial.gif", frames=5)
    with Image.open(tmp_path / "trial.gif") as film:
        assert len({frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(film)}) == 5
    hours, predators = figure.axes[-1].lines[1].get_data()
    assert (set(predators[hours < 1]), set(predators[hours > 1])) == ({2}, {0})


def test_a_crowd_is_thinned_and_says_so(small):
    figure = scenarios.draw(small.changed({"groups.prey.count": 12_000}), until=0)
    prey, predators = (len(each.get_offsets()) for each in figure.axes[0].collections[:2])
    assert (prey <= style.MOST_DRAWN, predators) == (True, 2)
    assert {"Large groups are thinned.", "12,000"} <= {text.get_text() for text in figure.texts}


def test_the_command_writes_a_picture_and_replaces_none_unasked(small, tmp_path):
    small.save(tmp_path / "cage.toml")
    command = ["draw", str(tmp_path / "cage.toml"), str(tmp_path / "cage.svg"), "--until", "1 min"]
    assert CliRunner().invoke(app, command).exit_code == 0
    assert "already exists" in str(CliRunner().invoke(app, command).exception)
    assert r"$\oops$" in (tmp_path / "cage.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.doc", {}, "must end in .png"),
        ("a.gif", {"tracks": True}, "still picture"),
        ("a.png", {"frames": 5}, "Only an animation"),
        ("a.gif", {"frames": 5000}, "from 2 to 1,000"),
        ("a.gif", {"until": 0}, "some time to pass"),
        ("a.png", {"until": "3 h"}, "end at 2 h"),
        ("a.png", {"until": "1"}, "has no unit"),
        ("a.png", {"replicate": 0}, "counted from 1"),
    ],
)
def test_a_bad_request_is_explained(small, tmp_path, name, options, message):
    with pytest.raises(ScenarioError, match=message):
        scenarios.draw(small, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_without_the_extra_the_view_says_what_to_install(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ScenarioError, match=r'pip install -e "\.\[view\]"'):
        scenarios.view("first-cage")


@pytest.mark.slow
@pytest.mark.parametrize("name", scenarios.catalogue())
def test_the_cage_on_screen_is_the_designs_and_each_slider_moves_it(name):
    scenario = scenarios.load(name)
    cage = scenario.treatments[-1]
    settings = Settings(scenario, cage.label, scenario.seed)
    assert settings.cage._stream(1) == cage._stream(1)
    for slider in sliders(settings.unmoved):
        assert settings.moving(slider.key, slider.stops[slider.start]).cage == settings.cage
        beside = slider.stops[abs(slider.start - 1)]
        assert settings.moving(slider.key, beside).cage != settings.cage


def test_a_varied_key_moves_only_the_cage_on_screen():
    scenario = scenarios.load("first-cage")
    settings = Settings(scenario, scenario.treatment(1).label, 7)
    settings = settings.moving("groups.prey.count", 33).moving("duration", "1 h")
    assert (settings.cage.groups["prey"].count, settings.cage.duration) == (33, 1)
    assert settings.scenario() == scenario.changed({"duration": "1 h", "seed": 7})
    assert settings.choosing(scenario.treatment(2).label).moved == {"duration": "1 h"}


def test_a_single_cage_is_run_over_prey_counts_unless_stopped(small):
    settings, told, stop = Settings(small, "base", 1), [], threading.Event()
    shown = outline(run_replicates(settings, 1, None, told.append, stop))
    assert "2, 4, 8, 16, 32, 64 prey" in shown.answers[0].text
    assert shown.figure.name.startswith("response")
    assert told[-1] == 1
    stop.set()
    assert run_replicates(settings, 1, None, told.append, stop) is None


def test_an_animation_has_frames_enough_to_show_a_chase():
    """The fish dashes at 20 m/h, so it takes 1.8 s to go a fiftieth of the way across 50 cm."""
    assert 3600 * style.frame_step(scenarios.load("chase").treatments[0]) == pytest.approx(1.8)
