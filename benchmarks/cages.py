"""cagesim beside its rivals, on one core."""

import importlib.util
import math
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import scenarios
from abm import Cage
from abm._driver.engine import simulate
from abm._theory.cost import trial_seconds

from .rivals import batched_numpy, plain_mesa, smoldyn_cage

CAGES = Path(__file__).with_name("cages.toml")
ROUNDS = 3
_CLOSE_ROUNDS = 31  # the C stepper is so near that the machine's drift would decide the ratio
_C_CAGES = 300

Timing = tuple[float, Sequence[float]]  # CPU seconds, and each cage's kills
Simulator = Callable[[Cage, int], Timing]


def _timed(play: Callable[[Cage, int], Sequence[float]]) -> Simulator:
    def timed(cage: Cage, seed: int) -> Timing:
        start = time.process_time()
        kills = play(cage, seed)
        return time.process_time() - start, kills

    return timed


def _cagesim(cage: Cage, seed: int) -> Sequence[float]:
    outcome = simulate(cage, seed, range(1, 2 + int(0.1 / trial_seconds(cage))))
    return sum(outcome.kills.values()).tolist()


def c_stepper(source: Path, folder: str) -> Simulator:
    """A program that takes a number of cages, and prints seconds per cage and mean kills."""
    program = str(Path(folder) / "stepper")
    flags = ["-O3", "-march=native", "-ffast-math"]
    subprocess.run(["gcc", *flags, str(source), "-o", program, "-lm"], check=True)

    def play(cage: Cage, seed: int) -> Timing:
        seconds, kills = map(float, subprocess.check_output([program, str(_C_CAGES)]).split())
        return seconds * _C_CAGES, [kills] * _C_CAGES

    return play


def _rows(cage: Cage, simulators: dict[str, Simulator]) -> None:
    # They take turns, so that a busy spell on the machine slows all alike.
    times: dict[str, list[float]] = {name: [] for name in simulators}
    kills: dict[str, list[float]] = {name: [] for name in simulators}
    for seed in range(_CLOSE_ROUNDS):
        for name, play in simulators.items():
            if seed < ROUNDS or name in ("cagesim", "C"):
                seconds, counts = play(cage, seed)
                times[name].append(seconds / len(counts))
                kills[name] += counts
    exact, sd = statistics.fmean(kills["cagesim"]), statistics.stdev(kills["cagesim"])
    for name in simulators:
        ratios = (its / ours for its, ours in zip(times[name], times["cagesim"], strict=False))
        cages = len(kills[name]) if name != "C" else _C_CAGES  # it takes no seed
        mean, error = (
            statistics.fmean(kills[name]),
            sd * math.sqrt(1 / cages + 1 / len(kills["cagesim"])),
        )
        cells = [
            *(cage.label if name == "cagesim" else "", name),
            *(f"{1000 * statistics.median(times[name]):,.3f}", f"{statistics.median(ratios):,.2f}"),
            f"{mean:.2f}",
            "" if name == "cagesim" else f"{mean / exact - 1:+.1%} ± {error / exact:.1%}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def beside_rivals(stepper: Path | None) -> None:
    rivals = {"NumPy": _timed(batched_numpy.kills), "Mesa": _timed(plain_mesa.kills)}
    if importlib.util.find_spec("smoldyn"):
        rivals = {"Smoldyn": smoldyn_cage.timed_kills, **rivals}
    print("| Cage | Simulator | CPU ms per cage | Times cagesim's | Mean kills | Error ± SE |")
    print("|---|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for cage in scenarios.load(CAGES).treatments:
            simulate(cage, 0, range(1))
            c = {"C": c_stepper(stepper, folder)} if stepper and cage.label == "standard" else {}
            _rows(cage, {"cagesim": _timed(_cagesim), **c, **rivals})
