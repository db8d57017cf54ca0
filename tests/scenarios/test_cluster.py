"""A real Dask cluster of processes on loopback."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import abm
import scenarios
from scenarios._runner import batches
from scenarios._runner.workers import open_workers
from scenarios._studies.pilot import tuning
from tests.support.processes import contents, start

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

LINK = "feeding.predator.prey"
PLUGIN = """
import abm

FULL = 12

@abm.mechanism("capture")
def filling_up(usual, situation):
    return usual * FULL / (FULL + situation.meals)
"""
MINE = ["small.toml", "--plugin=mine.py", f"--set={LINK}.capture_rule=filling_up"]
FREE = f"--free={LINK}.handling=5..60 min"
PILOT = ["--attack-rate=24 / d", "--handling=18 min", "--duration=1 h", "--densities=2,4,8"]
STUDIES = {
    "design": [*MINE, "--experiments=10"],
    "calibrate": [*MINE, "../counts.csv", FREE],
    "sensitivity": [*MINE, FREE, "--samples=8"],
    "knockout": MINE,
    "pilot": PILOT,
    "reproduce": ["delong-2014", "--quick", "--json"],
}


@pytest.fixture(scope="module")
def client():
    """Its workers start in another folder than any test's, so they have no file of a plug-in."""
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "silence_logs": 50}
    with (
        distributed.LocalCluster(**options, dashboard_address=None) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def jobs_played(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.slow
@pytest.mark.parametrize("command", STUDIES)
def test_a_study_gives_the_same_bytes(command, cagesim, client, text, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "ROUNDS", (300, 300))
    monkeypatch.setattr(tuning, "CHECK", 300)
    Path("counts.csv").write_text("offered,eaten\n" + "20,5\n20,7\n20,6\n20,9\n20,4\n20,7\n")
    files = ["--out=.", "--overwrite"] * (command != "reproduce")  # whose figures are slow
    found, before = [], jobs_played(client)
    for k, where in enumerate(["--workers=1", f"--scheduler={client.scheduler.address}"]):
        (folder := tmp_path / str(k)).mkdir()
        monkeypatch.chdir(folder)
        Path("small.toml").write_text(text)
        Path("mine.py").write_text(PLUGIN)
        code, out, err = cagesim(command, *STUDIES[command], *files, where)
        assert code == 0, err
        found.append((out, contents(folder)))
    assert found[0] == found[1]
    assert ("report.html" in found[0][1]) == bool(files)
    assert jobs_played(client) > before


@pytest.mark.slow
def test_a_mechanism_that_fails_on_a_worker_is_explained(cagesim, client):
    Path("mine.py").write_text(PLUGIN.replace("(FULL + situation.meals)", "(16 - situation.meals)"))
    errors = set()
    for where in ("--workers=1", f"--scheduler={client.scheduler.address}"):
        code, out, err = cagesim("design", *MINE, "--experiments=10", where)
        assert (code, out) == (2, "")
        errors.add(err.partition("Error: ")[2])
    (error,) = errors
    assert 'the capture rule "filling_up" returned 1.09' in error


def test_the_error_is_that_of_the_first_job_and_not_of_the_quickest():
    second_failed, second_was_seen = threading.Event(), threading.Event()
    turns = itertools.count()

    def refuse(job, _):
        if job == "first":
            assert second_was_seen.wait(120)
        second_failed.set()
        raise scenarios.ScenarioError(job)

    def idle():
        if second_failed.is_set() and next(turns) == 2:
            second_was_seen.set()

    with open_workers(2, None, False) as pool, pytest.raises(scenarios.ScenarioError) as error:
        list(pool.map(refuse, ["first", "second", "third"], idle))
    assert str(error.value) == "first"


SPLIT = """
import abm, numba, my_values

@numba.njit
def hungry(meals):
    return meals < my_values.FULL

@abm.mechanism("capture")
def sated(usual, situation):
    return usual * hungry(situation.meals)
"""


@pytest.mark.slow
def test_a_rule_takes_its_helpers_along_and_an_edit_to_them_is_seen(
    cagesim, client, small, monkeypatch
):
    Path("my_values.py").write_text("FULL = 0")
    monkeypatch.syspath_prepend(".")  # not where the workers are
    monkeypatch.setitem(sys.modules, "my_values", values := __import__("my_values"))
    scenario, digests = scenarios.load(small, {f"{LINK}.capture_rule": "sated"}), set()
    for full in (3, 5):  # the rule's own text, and its answer when tried, stay the same
        values.FULL = full
        exec(SPLIT, {})
        values.FULL = 1  # too late: the rule is compiled
        digests.add(abm._rules.REGISTRY["sated"].digest)
        kills = scenarios.run(scenario, scheduler=client).trials["prey_eaten_by_predator"]
        assert kills.max() == full
    assert len(digests) == 2


def test_jobs_with_two_rules_of_one_name_can_be_played_at_once(small, monkeypatch):
    """As when two commands share a worker."""
    scenario = scenarios.load(small, {f"{LINK}.capture_rule": "limited"})

    def job(most):
        @abm.mechanism("capture")
        def limited(usual, situation):
            return usual * (situation.meals < most)

        return batches.job(scenario, batches.plan(scenario)[-1])

    def in_step(*arguments):
        both.wait(120)
        return simulate(*arguments)

    both, simulate = threading.Barrier(2), batches.simulate
    monkeypatch.setattr(batches, "simulate", in_step)
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda each: each.simulate(None), [job(2), job(3)]))
    assert [outcome.kills["predator", "prey"].max() for outcome in outcomes] == [2, 3]


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(cagesim, client):
    Path("mine.py").write_text(PLUGIN)
    command = ["run", *MINE, "--replicates=600"]
    command += ["--set=groups.prey.speed=20 m/h", "--set=census_every=3 h"]
    here = cagesim(*command, "--out=here")
    killed = Path("killed").resolve()

    class KillInMidJob(distributed.WorkerPlugin):
        """The first worker to begin a job dies with it, however short the job is."""

        def transition(self, key, start, finish, **_):
            if finish == "executing":
                with contextlib.suppress(FileExistsError):
                    killed.touch(exist_ok=False)
                    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    client.register_plugin(KillInMidJob())
    code, out, err = cagesim(*command, "--out=there", "--scheduler", client.scheduler.address)
    assert (here.code, code, killed.exists()) == (0, 0, True), err
    assert contents("there") == contents("here")
    assert out.replace(f"there{os.sep}", f"here{os.sep}") == here.out
    assert scenarios.run("small.toml", scheduler=client).trials.equals(
        scenarios.run("small.toml").trials
    )
    client.wait_for_workers(2)


SCHEDULER = """
import asyncio, os
from distributed import Scheduler, SchedulerPlugin, Worker

class Die(SchedulerPlugin):
    left = 3
    def transition(self, key, start, finish, *_, **__):
        self.left -= finish == "forgotten"  # the client has taken that result
        if not self.left:
            os._exit(1)

async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        scheduler.add_plugin(Die())
        async with Worker(scheduler.address, nthreads=1, host="127.0.0.1"):
            print(scheduler.address, flush=True)
            await scheduler.finished()

asyncio.run(serve())
"""
# Two jobs at a time, so that most are still to be sent when the scheduler dies.
FEW_QUEUED = "from scenarios._runner import workers; workers._QUEUED_ON_A_CLUSTER = 2"


@pytest.mark.slow
def test_a_scheduler_that_dies_gives_one_line_and_the_run_resumes(cagesim):
    command = ["run", "small.toml", "--set=vary.groups.prey.count=[2,3,4,5,6,7,8,9,10,11,12,13]"]
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], **quiet) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            process = start(*command, "--out=there", "--scheduler", address, before=FEW_QUEUED)
            err = process.communicate(timeout=600)[1]
        finally:
            scheduler.kill()
    assert process.returncode == 2
    assert [line for line in err.splitlines() if not line.startswith("Trials")] == [
        f"Error: The scheduler at {address} has stopped answering. Finished work is saved in "
        "there, and the same command resumes it."
    ]
    assert "Resuming after" in cagesim(*command, "--out=there").err
    assert cagesim(*command, "--out=here").code == 0
    assert contents("there") == contents("here")


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_explained(cagesim):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        code, _, err = cagesim("run", "small.toml", "--scheduler", address)
    assert (code, f"No Dask scheduler answered at {address}" in err) == (2, True)
    assert not Path("small-results").exists()
