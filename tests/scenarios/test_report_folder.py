"""The folder of a command that writes a report never loses a file."""

import json

import numpy as np
import pytest

from analysis._display.result import Reported
from analysis.internal import Report, to_json
from scenarios import ScenarioError
from scenarios._api.folder import into_folder


class Found(Reported):
    def __init__(self, seed):
        self.seed = seed

    def _report(self):
        return Report("Title", "", [])

    def _document(self):
        return {"seed": self.seed}


def write(path, seed=1, during=lambda: None, **options):
    def work():
        during()
        return Found(seed)

    into_folder(path, work, "fit", "fits.json", {"seed": seed, "by": ("a",)}, **options)


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_the_same_request_may_write_again(tmp_path):
    write(tmp_path)
    before = contents(tmp_path)
    (tmp_path / "fits.json").unlink()
    write(tmp_path)
    assert contents(tmp_path) == before
    assert set(before) == {"fits.json", "report.html", "cagesim.json"}


@pytest.mark.parametrize("change", ["options", "data", "report", "record"])
def test_anything_else_is_refused_until_overwrite_and_other_files_stay(tmp_path, change):
    data, out = tmp_path / "data.csv", tmp_path / "out"
    data.write_text("1")
    write(out, inputs=[data])
    (out / "notes.txt").write_text("mine")
    edited = {"data": data, "report": out / "report.html", "record": out / "cagesim.json"}
    if change in edited:
        edited[change].write_text("2")
    before, seed = contents(out), 1 + (change == "options")
    with pytest.raises(ScenarioError, match="Nothing was written"):
        write(out, seed, inputs=[data])
    assert contents(out) == before
    write(out, seed, inputs=[data], overwrite=True)
    assert (out / "notes.txt").read_text() == "mine"
    assert json.loads((out / "fits.json").read_text()) == {"seed": seed}


def test_an_input_is_never_replaced(tmp_path):
    (tmp_path / "fits.json").write_text("mine")
    with pytest.raises(ScenarioError, match="your own"):
        write(tmp_path, inputs=[tmp_path / "fits.json"], overwrite=True)


def fail(*_):
    raise OSError("No space left on device")


def test_old_results_stay_until_all_the_new_ones_are_written(tmp_path):
    write(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(OSError, match="No space"):
        write(tmp_path, seed=2, overwrite=True, extras={"last.csv": fail})
    assert contents(tmp_path) == before


def test_work_that_fails_leaves_no_folder(tmp_path):
    with pytest.raises(OSError, match="No space"):
        write(tmp_path / "new" / "out", during=fail)
    assert not contents(tmp_path)


def test_the_folder_is_locked_during_the_work(tmp_path):
    with pytest.raises(ScenarioError, match="Another run is writing"):
        write(tmp_path, during=lambda: write(tmp_path, seed=2, overwrite=True))


def test_a_file_that_arrives_during_the_work_is_kept(tmp_path):
    with pytest.raises(ScenarioError, match="other files, such as report"):
        write(tmp_path, during=lambda: (tmp_path / "report.html").write_text("mine"))
    assert contents(tmp_path) == {"report.html": b"mine"}


def test_json_is_strict_and_ascii():
    text = to_json({"é": np.array([1.5, np.nan]), 2: (np.inf, np.int64(3), np.True_)})
    assert text.isascii()
    assert json.loads(text) == {"é": [1.5, None], "2": [None, 3, True]}
