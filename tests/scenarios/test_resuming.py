"""A study that is stopped goes on from its journal, and no kind of worker changes its results."""

import itertools
import os
from concurrent.futures import BrokenExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import abm
import scenarios
from scenarios._runner import batches, resuming, workers
from scenarios._runner.batches import Job
from scenarios._studies import sensitivity
from scenarios._studies.design import experiments
from scenarios._studies.free import read_free
from tests.support.processes import contents

FREE = "--free=feeding.predator.prey.handling=5..60 min"
DESIGN = ["design", "small.toml", "--experiments=12", "--workers=1"]
REAL = "offered,eaten,hours\n" + "".join(
    f"{offered},{eaten},6\n"
    for offered, eaten in zip(
        [5, 20, 80] * 4, [2, 7, 14, 3, 6, 16, 2, 8, 13, 4, 9, 15], strict=True
    )
)


@pytest.fixture(autouse=True)
def small_jobs(monkeypatch):
    monkeypatch.setattr(experiments, "_JOB_SECONDS", 0.01)
    monkeypatch.setattr(experiments, "_WORTH_STACKING", 4)
    monkeypatch.setattr(sensitivity, "_JOB_SECONDS", 0.1)


@pytest.fixture
def stop_after(monkeypatch):
    """Raise an error once so many jobs are saved. It gives the keys of all that ever are."""
    keep, kept = resuming.Savings.keep, []

    def arrange(jobs, error):
        def keep_and_count(self, key, result):
            keep(self, key, result)
            kept.append(key)
            if next(count) == jobs:
                raise error

        count = itertools.count(1)
        monkeypatch.setattr(resuming.Savings, "keep", keep_and_count)
        return kept

    return arrange


@pytest.mark.parametrize(
    "command",
    [
        DESIGN,
        pytest.param(["sensitivity", "small.toml", FREE, "--samples=8"], marks=pytest.mark.slow),
        pytest.param(["knockout", "small.toml"], marks=pytest.mark.slow),
        pytest.param(["calibrate", "small.toml", "real.csv", FREE], marks=pytest.mark.slow),
        pytest.param(["predict", "real.csv", "--draws=20"], marks=pytest.mark.slow),
    ],
    ids=lambda command: command[0],
)
def test_a_stopped_study_repeats_no_job_and_gives_the_same_files(command, cagesim, stop_after):
    Path("real.csv").write_text(REAL)
    kept = stop_after(2, KeyboardInterrupt)
    stopped = cagesim(*command, "--out=broken")
    assert stopped.code == 130
    assert "Stopped. Finished work is saved in broken, and the same command" in stopped.err
    assert "Resuming" in cagesim(*command, "--out=broken").err
    in_two_parts = sorted(kept)
    kept.clear()
    assert "Resuming" not in cagesim(*command, "--out=whole").err
    assert sorted(kept) == in_two_parts
    assert len(kept) > 2
    assert contents("broken") == contents("whole")


def test_unfinished_work_is_kept_from_another_request_and_from_a_slip(cagesim, stop_after):
    stop_after(1, KeyboardInterrupt)
    cagesim(*DESIGN, "--out=study")
    before = contents("study")
    assert "not yet finished" in cagesim(*DESIGN, "--seed=9", "--out=study").err
    assert contents("study") == before
    stop_after(1, scenarios.ScenarioError("A slip."))
    assert cagesim(*DESIGN, "--out=study").code == 2
    assert contents("study").keys() == before.keys()


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        DESIGN,
        ["calibrate", "small.toml", "real.csv", FREE],
        ["predict", "real.csv", "--scenario=small.toml", FREE],
    ],
    ids=lambda command: command[0],
)
def test_a_folder_is_refused_to_a_changed_plug_in(command, cagesim, monkeypatch):
    """Each study is stopped as it opens its journal, so that nothing is compiled or played."""

    def stop(self, *_):
        resuming.SAVINGS.get()._workshop()
        raise KeyboardInterrupt

    def call(most):
        rule = f"def limited(usual, situation):\n    return usual * (situation.meals < {most})\n"
        Path("mine.py").write_text(f"import abm\n@abm.mechanism('capture')\n{rule}")
        used = "--set=feeding.predator.prey.capture_rule=limited"
        return cagesim(*command, "--plugin=mine.py", used, "--out=study")

    monkeypatch.setattr(workers.Workers, "map", stop)
    Path("real.csv").write_text(REAL)
    assert [call(2).code, call(2).code] == [130, 130]
    assert "(not yet finished). Nothing was written" in " ".join(call(3).err.split())


def test_bad_input_leaves_nothing_in_the_way(cagesim, stop_after):
    stop_after(1, scenarios.ScenarioError("A range is too wide."))
    assert cagesim(*DESIGN, "--out=study").code == 2
    assert not Path("study").exists()


def test_a_lost_worker_says_how_to_resume(cagesim, monkeypatch):
    def broken(*_):
        raise BrokenExecutor

    monkeypatch.setattr(experiments, "_play", broken)
    monkeypatch.setattr(workers._Processes, "for_work", lambda *_: workers.ThreadPoolExecutor(1))
    assert "Nothing was saved. With --out, the same" in cagesim(*DESIGN).err
    error = cagesim(*DESIGN, "--out=study", "--overwrite").err
    assert "saved in study, and the same command, without --overwrite, resumes it" in error


def test_a_key_tells_apart_all_that_can_change_a_job(small):
    def key(values=None, **changes):
        scenario = scenarios.load(small, values or {})
        job = Job.of(scenario.treatments[0], scenario.seed, range(1, 5))
        return resuming.key_of(batches.play, replace(job, **changes))

    def with_rule(most):
        @abm.mechanism("capture")
        def limited(usual, situation):
            return usual * (situation.meals < most)

        return key({"feeding.predator.prey.capture_rule": "limited"})

    keys = [key(), key(seed=9), key(engine="other"), key(replicates=range(1, 6))]
    keys += [key({"duration": "6.000000001 h"}), key({"census_every": "1 h"})]
    keys += [with_rule(2), with_rule(3)]
    assert len(set(keys) - {None}) == len(keys)
    assert (key(), with_rule(2)) == (keys[0], keys[-2])
    long = np.zeros(5000)  # whose repr leaves out the middle
    assert resuming.key_of(len, long) != resuming.key_of(len, long + (np.arange(5000) == 2500))
    assert resuming.key_of(len, object()) is None


def test_processes_start_only_when_they_would_save_time():
    assert workers._Processes(1, None).for_work(1000, 0) is None
    assert workers._Processes(4, None).for_work(100, 1000) is None  # threads keep every core busy
    assert workers._Processes(4, None).for_work(100, 10)
    search = workers._Processes(4, None)
    assert [search.for_work(0.6, 0) for _ in range(3)] == [None, None, search]


@pytest.mark.slow
def test_processes_give_the_results_of_one_thread(small, monkeypatch):
    def study(pool):
        scenario = scenarios.load(small)
        plan = experiments.plan_analysis(scenario, None, None, "estimates")
        [found] = experiments.repeat(plan, pool, False, range(1, 13), [scenario])
        start, free = read_free(scenario, FREE.removeprefix("--free="), 1)
        outputs = sensitivity.find_influences(start, free, 8, pool, False).outputs
        pooled = found.pooled[""].columns.tolist()
        return repr([found.estimates, pooled, [each.values.tolist() for each in outputs]])

    monkeypatch.setattr(workers, "_START_SECONDS", 0)
    monkeypatch.setattr(workers, "all_cores", lambda: 2)
    with workers.open_workers(1, None, False) as one, workers.open_workers(2, None, False) as two:
        assert two.processes._free.get() is None  # which leaves every job to the other process
        assert study(one) == study(two)
        assert two.processes._pool.submit(os.getpid).result() != os.getpid()
