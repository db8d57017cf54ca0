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

ROUNDS = 5
Timing = tuple[float, float]  # CPU seconds per cage, and mean kills


def timed(play: Callable[[], Sequence[int]]) -> Timing:
    start = time.process_time()
    kills = play()
    return (time.process_time() - start) / len(kills), statistics.fmean(kills)


def c_stepper(source: Path, folder: str) -> Callable[[int], Timing]:
    """A program that takes a number of cages, and prints seconds per cage and mean kills."""
    program = str(Path(folder) / "stepper")
    flags = ["-O3", "-march=native", "-ffast-math"]
    subprocess.run(["gcc", *flags, str(source), "-o", program, "-lm"], check=True)
    return lambda _: tuple(map(float, subprocess.check_output([program, "2000"]).split()))


def standard_cage(stepper: Path | None, folder: str) -> None:
    scenario = scenarios.load(Path(__file__).with_name("standard-cage.toml"))
    cage = scenario.treatments[0]
    dt = cage.groups["predator"].radius.value / (2 * cage.groups["predator"].speed.value)
    scenarios.run(scenario, replicates=1)

    def ours(seed: int) -> Sequence[int]:
        return scenarios.run(scenario, seed=seed, workers=1).trials["prey_eaten_by_predator"]

    simulators = {
        "cagesim": lambda seed: timed(lambda: ours(seed)),
        **({"C, fixed step": c_stepper(stepper, folder)} if stepper else {}),
        "NumPy, batched": lambda seed: timed(lambda: batched_numpy.kills(cage, dt, 200, seed)),
        "Mesa, plain": lambda seed: timed(lambda: [plain_mesa.kills(cage, dt, seed)]),
    }
    # They take turns, so that a busy spell on the machine slows all alike.
    rounds = [{name: play(seed) for name, play in simulators.items()} for seed in range(ROUNDS)]
    print("| Simulator | CPU ms per cage | Times cagesim's | Mean kills |\n|---|--:|--:|--:|")
    for name in simulators:
        seconds = statistics.median(each[name][0] for each in rounds)
        ratio = statistics.median(each[name][0] / each["cagesim"][0] for each in rounds)
        kills = statistics.fmean(each[name][1] for each in rounds)
        print(f"| {name} | {1000 * seconds:,.2f} | {ratio:,.1f} | {kills:.1f} |")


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
    with tempfile.TemporaryDirectory() as scratch:
        standard_cage(parser.parse_args().c_stepper, scratch)
    start_up()
