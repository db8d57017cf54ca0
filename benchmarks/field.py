"""Time and memory at the scale of the field: python -m benchmarks.field"""

import argparse
import math
import multiprocessing
import statistics
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import scenarios

SIZES = (10_000, 100_000, 1_000_000)
_STANDARD = scenarios.load(Path(__file__).with_name("cages.toml"), {"treatments": []})
_ANIMAL_HOURS = 4_000_000  # in each measurement, so that small plots are timed as well as large
_HOURS = 4
_ROUNDS = 5


def sea_floor() -> None:
    scenario = scenarios.load("sea-floor", {"replicates": 1})
    _load_kernels()
    seconds = statistics.median(_timed(scenario, seed)[0] for seed in (1, 2, 3))
    print("| Scenario | CPU seconds per trial |\n|---|--:|")
    print(f"| `sea-floor`: 5,750 prey, ten predator classes, 340 days | {seconds:.1f} |")


def crowds(sizes: Sequence[int] = SIZES) -> None:
    """The standard cage, widened at the same density. Each size has a fresh process."""
    _load_kernels()  # so that no process's peak includes compiling
    print(
        "\n| Moving animals | CPU µs per animal and hour | Times the first | Peak MiB "
        "| Kills per predator |\n|--:|--:|--:|--:|--:|"
    )
    # The sizes take turns, so that a busy spell on the machine slows all alike.
    rounds = [[_apart(animals) for animals in sizes] for _ in range(_ROUNDS)]
    for k, animals in enumerate(sizes):
        costs, peaks, kills = zip(*(each[k] for each in rounds), strict=True)
        ratios = sorted(each[k][0] / each[0][0] for each in rounds)
        spread = f" ({ratios[0]:.2f} to {ratios[-1]:.2f})" * (k > 0)
        print(
            f"| {animals:,} | {1e6 * statistics.median(costs):.2f} "
            f"| {statistics.median(ratios):.2f}{spread} | {max(peaks) / 2**20:,.0f} "
            f"| {kills[0]:.2f} |"
        )


def _apart(animals: int) -> tuple[float, int, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_crowd, animals).result()


def _crowd(animals: int) -> tuple[float, int, float]:
    """Seconds per animal and hour with the set-up, peak bytes, and kills per predator."""
    predators = round(animals / 101)
    changes = {
        "arena.size": [f"{math.sqrt(animals / 101)} m"] * 2,
        "groups.predator.count": predators,
        "groups.prey.count": animals - predators,
        "duration": f"{_HOURS} h",
        "replicates": math.ceil(_ANIMAL_HOURS / (animals * _HOURS)),
    }
    scenario = scenarios.load(_STANDARD, changes)
    _load_kernels()
    seconds, result = _timed(scenario, 1)
    kills = result.trials["prey_eaten_by_predator"].mean() / predators
    return seconds / (scenario.replicates * animals * _HOURS), _peak_bytes(), kills


def _timed(scenario: scenarios.Scenario, seed: int) -> tuple[float, scenarios.Result]:
    start = time.process_time()
    result = scenarios.run(scenario, seed=seed, workers=1)
    return time.process_time() - start, result


def _load_kernels() -> None:
    scenarios.run(_STANDARD, replicates=1, workers=1)


def _peak_bytes() -> int:
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("animals", type=int, nargs="*", help="time only plots of these sizes")
    if not (sizes := parser.parse_args().animals):
        sea_floor()
    crowds(sizes or SIZES)
