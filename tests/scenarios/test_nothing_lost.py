"""Interruptions, full disks, rival runs and failed trials."""

import contextlib
import errno
import signal
import sqlite3
import sys
import threading
from pathlib import Path

import pytest

import abm
import scenarios
from abm._driver.engine import CancelledError
from scenarios._api import run
from scenarios._runner.batches import Job
from tests.support.processes import contents, start, wait_until

SMALL = Path(__file__).parents[1] / "support" / "scenario.toml"
# Several batches of trials.
LONG = {"groups.prey.count": 300, "groups.prey.speed": "5 m/h", "replicates": 500}
ARGUMENTS = ["run", SMALL, "--workers=1", *(f"--set={key}={value}" for key, value in LONG.items())]

# Every job but the first lasts until it is cancelled, so no machine can finish before the signal.
HELD = """
import concurrent.futures, itertools, signal, threading

signal.signal(signal.SIGINT, signal.default_int_handler)
submit, turns = concurrent.futures.ThreadPoolExecutor.submit, itertools.count()

def hold(pool, function, *arguments):
    if next(turns):
        (cancel,) = (each for each in arguments if isinstance(each, threading.Event))
        return submit(pool, lambda: cancel.wait() and function(*arguments))
    return submit(pool, function, *arguments)

concurrent.futures.ThreadPoolExecutor.submit = hold
"""

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    out = tmp_path_factory.mktemp("whole")
    scenarios.run(scenarios.load(SMALL, LONG), out=out)
    return contents(out)


def saved_batches(out):
    journal = f"file:{out / run.JOURNAL}?mode=ro"
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(sqlite3.connect(journal, uri=True)) as db,
    ):
        return db.execute("SELECT count(*) FROM batch").fetchone()[0]
    return 0


def resume(out, capsys):
    scenarios.run(scenarios.load(SMALL, LONG), out=out, progress=True)
    return capsys.readouterr().err


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_run_resumes_to_the_same_files(tmp_path, whole, capsys, name):
    with start(*ARGUMENTS, "--out", tmp_path, before=HELD) as process:
        try:
            wait_until(lambda: saved_batches(tmp_path) or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            with pytest.raises(scenarios.ScenarioError, match="Another run is writing"):
                scenarios.run(SMALL, out=tmp_path, overwrite=True)
            process.send_signal(getattr(signal, name))
            err = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert "Traceback" not in err
    if name == "SIGINT":
        assert (process.returncode, "same command" in err) == (130, True)
    assert not (tmp_path / "trials.csv").exists()
    assert "Resuming after" in resume(tmp_path, capsys)
    assert contents(tmp_path) == whole


def test_one_endless_trial_can_be_cancelled():
    endless = {"groups.prey.count": 50, "groups.prey.speed": "1 m/h", "duration": "1e8 h"}
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(CancelledError):
        Job.of(scenarios.load(SMALL, endless).treatments[0], 1, range(1)).simulate(cancel)


@pytest.mark.slow
@posix
def test_a_disk_that_fills_during_the_trials(tmp_path, whole, capsys):
    limit = "import resource as r, sys; sys.dont_write_bytecode = True\n"
    limit += "r.setrlimit(r.RLIMIT_FSIZE, (30_000, 30_000))"
    with start(*ARGUMENTS, "--out", tmp_path, before=limit) as process:
        err = process.stderr.read()
    assert (process.returncode, "Make room, and run the same command" in err) == (2, True)
    resume(tmp_path, capsys)
    assert contents(tmp_path) == whole


def test_a_disk_that_fills_while_the_tables_are_written(tmp_path, small, monkeypatch):
    def half(table, file, header):
        file.write("treatment,repl")
        raise OSError(errno.ENOSPC, "No space left on device")

    scenarios.run(small, out=tmp_path / "whole")
    with monkeypatch.context() as patch:
        patch.setattr(run, "write_rows", half)
        with pytest.raises(OSError, match="No space"):
            scenarios.run(small, out=tmp_path / "cut")
    assert set(contents(tmp_path / "cut")) == {"run.json", "scenario.toml", run.JOURNAL}
    with monkeypatch.context() as patch:
        patch.setattr(run, "source_hash", lambda: "a later engine")
        with pytest.raises(scenarios.ScenarioError, match="another version of cagesim"):
            scenarios.run(small, out=tmp_path / "cut")
    scenarios.run(small, out=tmp_path / "cut")
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


def test_overwriting_spares_a_users_file_that_has_the_name_of_an_optional_table(tmp_path, small):
    (tmp_path / "census.csv").write_text("mine")
    for _ in range(2):
        assert scenarios.run(small, out=tmp_path, overwrite=True).census is None
    assert (tmp_path / "census.csv").read_text() == "mine"


PLUGIN = """
import abm

@abm.mechanism("capture")
def fragile(usual, situation):
    return usual if situation.meals or situation.random > situation.setting else {}
"""


def test_a_failed_trial_is_named_and_the_others_are_kept(cagesim):
    Path("mine.py").write_text(PLUGIN.format(-1.0))
    command = ["run", "small.toml", "--replicates=20", "--plugin=mine.py"]
    rule = '--set=feeding.predator.prey.capture_rule={{name="fragile", setting={}}}'
    code, _, err = cagesim(*command, rule.format(0.1))
    result = scenarios.load_result("small-results")
    first = result.failures.iloc[0]
    assert code == 1
    assert f'replicate {first.replicate} of "{first.treatment}", with seed 3' in " ".join(
        err.split()
    )
    assert '"fragile" returned -1' in first.cause
    assert len(result.trials) + len(result.failures) == 60
    assert result.trials.merge(result.failures, on=["treatment", "replicate"]).empty

    Path("mine.py").write_text(PLUGIN.format(0.0))
    assert "another version of your own mechanisms" in cagesim(*command, rule.format(0.1)).err
    Path("mine.py").write_text(PLUGIN.format(-1.0))
    assert "Over 10 trials" in cagesim(*command, rule.format(1), "--out=all").err


def test_a_scenario_loads_no_code_by_itself(cagesim):
    Path("unloaded.py").write_text("raise SystemExit(99)")
    code, _, err = cagesim("run", "small.toml", "--set=feeding.predator.prey.capture_rule=unloaded")
    assert (code, "--plugin" in err, Path("small-results").exists()) == (2, True, False)
    assert "unloaded" not in abm._rules.REGISTRY
    Path("bad.py").write_text("import abm\n1 / 0")
    assert (
        "bad.py, line 2: ZeroDivisionError" in cagesim("check", "small.toml", "--plugin=bad.py").err
    )
