"""A real Dask cluster of processes on loopback."""

import os
import signal
import socket
import threading
from pathlib import Path

import pytest

import scenarios
from tests.support.processes import contents, wait_until

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

PLUGIN = """
import abm

FULL = 3

@abm.mechanism("capture")
def filling_up(usual, situation):
    return usual * FULL / (FULL + situation.meals)
"""


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(cagesim):
    Path("mine.py").write_text(PLUGIN)
    command = ["run", "small.toml", "--plugin=mine.py", "--replicates=600"]
    values = ["feeding.predator.prey.capture_rule=filling_up", "groups.prey.speed=20 m/h"]
    command += [f"--set={value}" for value in (*values, "census_every=3 h")]
    assert cagesim(*command, "--out=here").code == 0

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**options, dashboard_address=None, silence_logs=50) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, pid = next(iter(client.run(os.getpid).items()))
        killed = threading.Event()

        def kill_in_mid_job():
            wait_until(lambda: client.processing()[victim])
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.set()

        threading.Thread(target=kill_in_mid_job, daemon=True).start()
        code, _, err = cagesim(*command, "--out=there", "--scheduler", cluster.scheduler_address)
        assert (code, killed.is_set()) == (0, True), err
        assert scenarios.run("small.toml", scheduler=client).trials.equals(
            scenarios.run("small.toml").trials
        )
    assert contents("there") == contents("here")


def test_a_scheduler_that_does_not_answer_is_explained(cagesim):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        code, _, err = cagesim("run", "small.toml", "--scheduler", address)
    assert (code, f"No Dask scheduler answered at {address}" in err) == (2, True)
    assert not Path("small-results").exists()
