"""Time cagesim beside its rivals, in one run: python -m benchmarks [--c-stepper FILE.c]"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import scenarios

from .rivals import batched_numpy, plain_mesa

Row = tuple[float, float, int]  # CPU seconds per cage, mean kills, cages


def timed(play: Callable[[], Sequence[int]], repeats: int = 1) -> Row:
    best = float("inf")
    for _ in range(repeats):
        start = time.process_time()
        kills = play()
        best = min(best, time.process_time() - start)
    return best / len(kills), statistics.fmean(kills), len(kills)


def c_stepper(source: Path, cages: int) -> Row:
    """A program that takes a number of cages, and prints seconds per cage and mean kills."""
    with tempfile.TemporaryDirectory() as folder:
        program = str(Path(folder) / "stepper")
        flags = ["-O3", "-march=native", "-ffast-math"]
        subprocess.run(["gcc", *flags, str(source), "-o", program, "-lm"], check=True)
        runs = [subprocess.check_output([program, str(cages)]).split() for _ in range(3)]
    return *min((float(seconds), float(kills)) for seconds, kills in runs), cages


def standard_cage(stepper: Path | None) -> None:
    scenario = scenarios.load(Path(__file__).with_name("standard-cage.toml"))
    cage = scenario.treatments[0]
    dt = cage.groups["predator"].radius.value / (2 * cage.groups["predator"].speed.value)
    scenarios.run(scenario, replicates=1)
    rows = {
        "cagesim": timed(
            lambda: scenarios.run(scenario, workers=1).trials["prey_eaten_by_predator"], 3
        )
    }
    if stepper:
        rows["C, fixed step"] = c_stepper(stepper, scenario.replicates)
    rows["NumPy, batched"] = timed(lambda: batched_numpy.kills(cage, dt, 200))
    rows["Mesa, plain"] = timed(lambda: plain_mesa.kills(cage, dt, 3))
    print("| Simulator | CPU ms per cage | Times cagesim's | Mean kills | Cages |")
    print("|---|--:|--:|--:|--:|")
    for name, (seconds, kills, cages) in rows.items():
        ratio = seconds / rows["cagesim"][0]
        print(f"| {name} | {1000 * seconds:,.3f} | {ratio:,.2f} | {kills:.1f} | {cages:,} |")


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str) -> float:
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "scenarios", *arguments],
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                capture_output=True,
                check=True,
            )
            return time.perf_counter() - start

        run = ("run", "first-cage", "--out", f"{folder}/out", "--overwrite")
        print("\n| Command | Seconds |\n|---|--:|")
        print(f"| `cagesim --help` | {min(seconds('--help') for _ in range(3)):.2f} |")
        print(f"| `cagesim run first-cage`, compiling | {seconds(*run):.1f} |")
        print(f"| `cagesim run first-cage`, warm | {min(seconds(*run) for _ in range(3)):.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--c-stepper", type=Path, help="C source of a fixed-step standard cage")
    standard_cage(parser.parse_args().c_stepper)
    start_up()
