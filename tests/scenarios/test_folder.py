"""The command line, and the folder that it writes."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import scenarios
from scenarios._runner import batches
from tests.support.processes import contents

FIXTURES = Path(__file__).parent / "fixtures"


def test_list_new_check_run(cagesim):
    assert "first-cage" in cagesim("list").out
    assert cagesim("new", "first-cage", "mine.toml").code == 0
    checked = cagesim("check", "mine.toml").out
    for expected in ("24 treatments", "0.06495", "Likely run time"):
        assert expected in checked
    code, out, err = cagesim("run", "mine.toml", "--full")
    assert code == 0
    assert "288/288" in err
    for expected in ("Rogers", "HVH", "Theory", "The predators interfere"):
        assert expected in out
    files = contents("mine-results")
    figures = {name for name in files if name.startswith("figures/")}
    assert len(figures) == 8
    assert f"Figures: {Path('mine-results/figures')}" in out
    assert set(files) - figures == {
        *("trials.csv", "budgets.csv", "rates.csv", "estimates.csv"),
        *("fits.json", "report.html", "scenario.toml", "run.json"),
    }
    assert [fit["model"] for fit in json.loads(files["fits.json"])["fits"]] == ["rogers", "hvh"]
    assert json.loads(files["run.json"]).items() >= {"format": 1, "seed": 1}.items()
    assert files["report.html"].count(b"data:image/png") == 4
    assert b"http:" not in files["report.html"]

    assert cagesim("run", "mine-results/scenario.toml", "--out", "again").code == 0
    assert contents("again") == files


def test_set_takes_values_as_a_shell_leaves_them(cagesim):
    settings = ["arena.size=[1 m, 2 m]", "groups.prey.mass={mean=2 mg, sd=1e-1 mg}", "title=7"]
    settings += ["groups.prey.replace=true", "vary.groups.prey.count=[1, 2]", "duration=2 h"]
    assert cagesim("run", "small.toml", *(f"--set={s}" for s in settings), "--seed", 9).code == 0
    scenario = scenarios.load_result("small-results").scenario
    cage = scenario.treatments[1]
    assert (scenario.title, scenario.seed, cage.duration, cage.arena.size) == ("7", 9, 2, (1, 2))
    prey = cage.groups["prey"]
    assert (prey.count, prey.replace, prey.mass.sd) == (2, True, 1e-4)


def test_a_folder_that_holds_anything_else_is_kept(cagesim):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    run = ("run", "small.toml", "--out", "out")
    assert "already holds other files, such as notes.txt" in cagesim(*run).err
    assert cagesim(*run, "--overwrite", "--set", "census_every=1 h").code == 0
    before = contents("out")
    assert "another scenario" in cagesim(*run).err
    assert contents("out") == before
    assert cagesim(*run, "--overwrite").code == 0
    assert set(contents("out")) == {name for name in before if "census" not in name}
    assert cagesim(*run).code == 0
    Path("out/trials.csv").write_text("edited")
    assert "trials.csv was changed" in cagesim(*run).err
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_users_own_scenario_file_is_never_replaced(cagesim, text):
    Path("small.toml").rename("scenario.toml")
    assert "your own" in cagesim("run", "scenario.toml", "--out", ".", "--overwrite").err
    assert contents(".") == {"scenario.toml": text.encode()}


def test_an_interrupted_run_resumes(tmp_path, small, monkeypatch):
    scenarios.run(small, out=tmp_path / "whole")
    play, played = batches.play, []

    def play_two(job, cancel):
        if job.cage.groups["prey"].count == 80 and "stopped" not in played:
            cancel.wait(0.5)
            played.append("stopped")
            raise KeyboardInterrupt
        played.append(job.cage.groups["prey"].count)
        return play(job, cancel)

    monkeypatch.setattr(batches, "play", play_two)
    with pytest.raises(KeyboardInterrupt):
        scenarios.run(small, out=tmp_path / "cut", workers=1)
    with pytest.raises(scenarios.ScenarioError, match="did not finish"):
        scenarios.load_result(tmp_path / "cut")
    scenarios.run(small, out=tmp_path / "cut", workers=1)
    assert played == [5, 20, "stopped", 80]
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_users_text_stays_text(tmp_path, small):
    labels = ["=1+1", "'-x", "<b>[red]$x^$", "NA", "007"]
    small["title"] = "<script>alert(1)</script>"
    small["groups"]["prey"]["count"] = 5
    small["vary"], small["census_every"] = {}, "3 h"
    small["treatments"] = [{"label": label} for label in labels]
    result = scenarios.run(small, out=tmp_path)
    written = pd.read_csv(tmp_path / "trials.csv", keep_default_na=False)["treatment"].unique()
    assert list(written) == ["'=1+1", "''-x", *labels[2:]]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;b&gt;[red]$x^$" in page
    assert labels[2] in str(result.report)
    loaded = scenarios.load_result(tmp_path)
    assert_frame_equal(loaded.trials, result.trials)
    assert_frame_equal(loaded.census, result.census)


def test_a_folder_of_format_1_opens():
    result = scenarios.load_result(FIXTURES / "format-1")
    stored = json.loads((FIXTURES / "format-1" / "fits.json").read_text())["fits"]
    assert (len(result.trials), len(result.census)) == (24, 72)
    for fit, before in zip(result.fits, stored, strict=True):
        assert fit.estimates == pytest.approx(before["estimates"], rel=1e-4)


def test_a_folder_of_format_1_with_every_table_opens():
    result = scenarios.load_result(FIXTURES / "format-1-population")
    tables = ("trials", "census", "sizes", "budgets", "rates", "events")
    for name in tables:
        rows = (result.folder / f"{name}.csv").read_text().count("\n") - 1
        assert len(getattr(result, name)) == rows > 0
    assert result.plot(groups=["prey"]).axes


def test_help_imports_nothing_slow():
    script = "import sys, scenarios._cli; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic", "pint", "numba", "pandas", "mesa"} & set(modules)
