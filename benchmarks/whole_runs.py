"""Whole commands: start-up, two workers, Ctrl-C, and a million small trials. Needs POSIX."""

import itertools
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .cages import CAGES

_TRIALS = """
import sys, time, scenarios
cage = scenarios.load(sys.argv[1], {"treatments": []})
scenarios.run(cage, replicates=1)
print(flush=True), input()
start = time.perf_counter()
scenarios.run(cage, replicates=int(sys.argv[2]), workers=int(sys.argv[3]))
print(time.perf_counter() - start)
"""
_EACH = 15_000  # trials for each of two workers
_ONE_CAGE = ("--set=treatments=[]", "--overwrite")


def _start(*arguments: object, **environment: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-m", "scenarios", *map(str, arguments)],
        env=os.environ | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def _command(*arguments: object, **environment: str) -> tuple[float, float]:
    """Seconds, and the peak memory in MiB."""
    start, process = time.perf_counter(), _start(*arguments, **environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"cagesim {arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )


def _together(processes: int, trials: int, workers: int) -> float:
    command = [sys.executable, "-c", _TRIALS, str(CAGES), str(trials), str(workers)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    started = [subprocess.Popen(command, **pipes) for _ in range(processes)]
    for process in started:
        process.stdout.readline()
    for process in started:
        print(file=process.stdin, flush=True)
    return max(float(process.communicate()[0]) for process in started)


def _answer_to_ctrl_c(out: Path) -> float:
    process = _start("run", CAGES, *_ONE_CAGE, "--set=duration=1e7 h", "--out", out)
    time.sleep(6)
    start = time.perf_counter()
    process.send_signal(signal.SIGINT)
    process.wait()
    return time.perf_counter() - start


def whole_runs() -> None:
    def row(what: str, figure: str) -> None:
        print(f"| {what} | {figure} |", flush=True)

    print("| What | Figure |\n|---|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch) / "out"
        first = ("run", "first-cage", "--out", out, "--overwrite")
        row("`cagesim --help`", f"{min(_command('--help')[0] for _ in range(3)):.2f} s")
        cold = _command(*first, NUMBA_CACHE_DIR=scratch)[0]
        row("`cagesim run first-cage`, compiling", f"{cold:.0f} s")
        warm = statistics.median(_command(*first)[0] for _ in range(9))
        row("`cagesim run first-cage`, warm", f"{warm:.1f} s")
        share = statistics.median(
            _together(2, _EACH, 1) / _together(1, 2 * _EACH, 2) for _ in range(5)
        )
        row("Two workers, against two separate processes", f"{share:.0%}")
        row("Answer to Ctrl-C inside one long trial", f"{_answer_to_ctrl_c(out):.2f} s")
        for census, trials in itertools.product((False, True), (100_000, 1_000_000)):
            small = ("--set=vary.groups.prey.count=[2, 4, 8, 16]", f"--replicates={trials // 4}")
            looks = ["--set=census_every=6 h"] * census
            seconds, memory = _command("run", CAGES, *_ONE_CAGE, *small, *looks, "--out", out)
            size = (out / "report.html").stat().st_size / 1000
            figures = f"{seconds:.0f} s, {memory:.0f} MiB, report {size:.0f} kB"
            what = "a census every 6 h" if census else "their fit and report"
            row(f"{trials:,} small trials, with {what}", figures)
