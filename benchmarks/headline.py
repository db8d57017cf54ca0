"""The headline figures, beside another version's, in about five minutes. Needs POSIX.

python -m benchmarks.headline OTHER_CLONE [--c-stepper FILE.c]
"""

import argparse
import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import scenarios
from abm._theory.cost import trial_seconds

from .cages import CAGES, c_stepper

HERE = Path(__file__).parent
_ROUNDS, _CLOSE_ROUNDS, _WHOLE_RUNS = 7, 31, 3
_ROUND_SECONDS = 0.06
_USE_NUMBA = "import numba; numba.njit(lambda: 0)()"

Environment = dict[str, str]
Player = Callable[[dict[str, Any], int, int], Any]  # see player.py


def _run(environment: Environment, folder: str) -> tuple[float, float]:
    """The CPU seconds and the wall seconds of a newcomer's first command."""
    command = [sys.executable, "-m", "scenarios", "run", "first-cage", "--workers=1"]
    with tempfile.TemporaryDirectory(dir=folder) as empty:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        start = time.perf_counter()
        process = subprocess.Popen(command, env=environment, cwd=empty, **quiet)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed in {environment['PYTHONPATH']}")
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start


def _runs(versions: list[Environment], folder: str) -> None:
    print("| `cagesim run first-cage` | This version | The other | Ratio |\n|---|--:|--:|--:|")
    caches = [{"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} for _ in range(_WHOLE_RUNS)]
    for what in "compiling", "warm":
        rounds = [[_run(version | cache, folder) for version in versions] for cache in caches]
        for k, clock in enumerate(("CPU", "wall")):
            ours, theirs = (statistics.median(each[v][k] for each in rounds) for v in (0, 1))
            _row(f"{what}, {clock} s", f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}")


@contextlib.contextmanager
def _player(environment: Environment) -> Iterator[Player]:
    command = [sys.executable, "-P", str(HERE / "player.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=environment, **pipes) as process:

        def play(*request: Any) -> Any:
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield play


def _documents() -> Iterator[tuple[str, dict[str, Any]]]:
    for file in CAGES, HERE / "behaviours.toml":
        document = tomllib.loads(file.read_text("utf-8"))
        for treatment in document["treatments"]:
            yield treatment["label"], document | {"treatments": [treatment]}


def _cages(ours: Player, theirs: Player, stepper: Callable[..., Any] | None) -> None:
    """They take turns, so that a busy spell on the machine slows all alike."""
    print("| Cage | CPU ms | The other's | Ratio | Same kills |\n|---|--:|--:|--:|---|")
    rival = []
    for label, document in _documents():
        (cage,) = scenarios.load(document).treatments
        trials, close = 1 + int(_ROUND_SECONDS / trial_seconds(cage)), label == "standard"
        ours(document, 0, 1), theirs(document, 0, 1)
        rounds = []
        for seed in range(_CLOSE_ROUNDS if close else _ROUNDS):
            rounds.append((ours(document, seed, trials), theirs(document, seed, trials)))
            if close and stepper:
                seconds, kills = stepper(cage, seed)
                rival.append(seconds / len(kills) / rounds[-1][0][0])
        cells = [f"{1000 * statistics.median(new[0] for new, _ in rounds):.3f}", "", "", ""]
        if rounds[0][1]:
            same = all(new[1] == old[1] for new, old in rounds)
            cells[1:] = (
                f"{1000 * statistics.median(old[0] for _, old in rounds):.3f}",
                f"{statistics.median(new[0] / old[0] for new, old in rounds):.2f}",
                f"{'yes' if same else 'NO'}, in {trials * len(rounds):,} trials",
            )
        _row(label, *cells)
    if rival:
        low, middle, high = statistics.quantiles(rival)
        print(
            f"\nThe C stepper takes {middle:.2f} times as long on the standard cage "
            f"(quartiles {low:.2f} and {high:.2f}, over {len(rival)} rounds)."
        )


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def headline(other: Path, stepper: Path | None, runs: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        versions = [os.environ | {"PYTHONPATH": str(p.resolve())} for p in (HERE.parent, other)]
        if runs:
            # pip leaves the libraries' bytecode on disk, so a newcomer does not wait for that.
            bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
            versions = [version | bytecode for version in versions]
            _run(versions[0], folder)
            subprocess.run([sys.executable, "-c", _USE_NUMBA], env=versions[0], check=True)
            _runs(versions, folder)
            print()
        with _player(versions[0]) as ours, _player(versions[1]) as theirs:
            _cages(ours, theirs, c_stepper(stepper, folder) if stepper else None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="a clone of the version to compare with")
    parser.add_argument("--c-stepper", type=Path, help="C source of a fixed-step standard cage")
    parser.add_argument("--cages-only", action="store_true", help="leave out the whole runs")
    arguments = parser.parse_args()
    headline(arguments.other, arguments.c_stepper, not arguments.cages_only)
