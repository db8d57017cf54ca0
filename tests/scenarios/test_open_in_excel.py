"""Files that another program holds open, with the refusals that Windows would give."""

import errno
import json
import os
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import scenarios
from scenarios import ScenarioError
from scenarios._api import run, workshop
from scenarios._format import files
from scenarios._runner import batches
from tests.scenarios.test_report_folder import write
from tests.support.processes import contents


@pytest.fixture
def held(monkeypatch):
    """The paths that are held, each with the number of tries that it will refuse."""
    tries = {}

    def refusing(function, count):
        def call(*arguments, **options):
            for path in map(Path, arguments[:count]):
                if tries.get(path):
                    tries[path] -= 1
                    raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return function(*arguments, **options)

        return call

    monkeypatch.setattr(os, "replace", refusing(os.replace, 2))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink, 1))
    monkeypatch.setattr(files, "PAUSES", (0, 0, 0))
    return tries


@pytest.fixture
def tiny(small):
    """With nothing to fit."""
    small["groups"]["prey"]["count"], small["vary"] = 5, {}
    return small


def test_an_open_file_is_found_before_the_work(tmp_path, held):
    write(tmp_path)
    before, held[tmp_path / "fits.json"] = contents(tmp_path), 99
    with pytest.raises(ScenarioError, match=r"fits\.json cannot be replaced.*Excel"):
        write(tmp_path, seed=2, overwrite=True, during=lambda: pytest.fail("The work began."))
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["fits.json", "report.html", "cagesim.json", ".report.html.part"])
def test_a_file_opened_during_the_work_loses_neither_study(tmp_path, held, name):
    out = tmp_path / "out"
    write(out)
    write(tmp_path / "expected", seed=2)
    (tmp_path / "out-2").mkdir()
    before = contents(out)
    with pytest.raises(ScenarioError, match=r"left as it was, and the new results are in .*out-3"):
        write(out, seed=2, overwrite=True, during=lambda: held.update({out / name: 99}))
    assert {n: text for n, text in contents(out).items() if n != name or n in before} == before
    assert contents(tmp_path / "out-3") == contents(tmp_path / "expected")


def test_a_scanner_that_lets_go_is_waited_for(tmp_path, held):
    write(tmp_path)
    write(tmp_path, 2, lambda: held.update({tmp_path / "fits.json": 3}), overwrite=True)
    assert json.loads((tmp_path / "fits.json").read_text()) == {"seed": 2}
    assert set(contents(tmp_path)) == {"fits.json", "report.html", "cagesim.json"}


def test_results_outlive_a_drive_that_goes_away(tmp_path, monkeypatch):
    def unplug():
        (tmp_path / "drive").rename(tmp_path / "gone")

    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    with pytest.raises(ScenarioError, match=r"the new results are in .*temporary"):
        write(tmp_path / "drive" / "out", seed=2, during=unplug)
    [kept] = (tmp_path / "temporary").iterdir()
    assert json.loads((kept / "fits.json").read_text()) == {"seed": 2}


def test_a_run_keeps_the_old_one_until_it_is_whole(tmp_path, tiny, held, monkeypatch):
    out, play = tmp_path / "out", batches.play
    scenarios.run(tiny, out=out)
    scenarios.run(tiny, out=tmp_path / "expected", seed=9)
    before, expected = contents(out), contents(tmp_path / "expected")

    def opening(job, cancel):
        held[out / "trials.csv"] = 99
        return play(job, cancel)

    with monkeypatch.context() as patch:
        patch.setattr(batches, "play", opening)
        with pytest.raises(ScenarioError, match=r"trials\.csv cannot be replaced.*out-2"):
            scenarios.run(tiny, out=out, seed=9, overwrite=True)
    assert (contents(out), contents(tmp_path / "out-2")) == (before, expected)
    scenarios.run(tiny, out=out)  # only reads the table that is open
    held.clear()

    def stop(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(run, "write_rows", stop)
        with pytest.raises(KeyboardInterrupt):
            scenarios.run(tiny, out=out, seed=9, overwrite=True)
    assert {n: text for n, text in contents(out).items() if workshop.WORKSHOP not in n} == before
    monkeypatch.setattr(batches, "play", lambda *_: pytest.fail("It did not resume."))
    result = scenarios.run(tiny, out=out, seed=9)
    assert (contents(out), result.folder) == (expected, out)


def test_units_survive_a_double_click(tmp_path, tiny):
    """Excel takes UTF-8 only after a byte-order mark, and otherwise the local code page."""
    labels = ["20 °C", "50 µm"]
    tiny |= {"treatments": [{"label": label} for label in labels], "census_every": "3 h"}
    scenarios.run(tiny | {"treatments": [{"label": "plain"}]}, out=tmp_path)
    assert (tmp_path / "trials.csv").read_bytes().startswith(b"treatment,")
    result = scenarios.run(tiny, out=tmp_path, overwrite=True)
    for file in tmp_path.glob("*.csv"):
        assert file.read_bytes().isascii() or file.read_bytes().startswith(b"\xef\xbb\xbftreat")
    assert list(pd.read_csv(tmp_path / "trials.csv")["treatment"].unique()) == labels
    for each in (result, scenarios.load_result(tmp_path)):
        assert list(each.census["treatment"].unique()) == labels
    write(tmp_path / "study", extras={"table.csv": lambda _: "unit\nµm\n"})
    assert (tmp_path / "study" / "table.csv").read_bytes() == "unit\nµm\n".encode("utf-8-sig")
    write(tmp_path / "study", extras={"table.csv": lambda _: ""})  # it is not taken as edited
