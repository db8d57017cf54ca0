"""Time design and sensitivity studies, or measure the false alarms of a design's tests.

python -m benchmarks.design [--workers N]... [--against CLONE] [--size]
"""

import argparse
import os
import subprocess
import sys
import time
from typing import Any

import scenarios

EXPERIMENTS = 1000

# A day of one predator among 5 to 160 moving prey: 6 densities × 10 replicates.
CAGES: dict[str, Any] = {
    "duration": "24 h",
    "replicates": 10,
    "arena": {"size": ["1 m", "1 m"], "walls": "wrap"},
    "groups": {
        "predator": {
            "count": 1,
            "speed": "10 m/h",
            "run_time": "6 min",
            "detection_radius": "2 mm",
        },
        "prey": {"speed": "2.5 m/h", "run_time": "6 min"},
    },
    "feeding": {"predator": {"prey": {"handling": "15 min"}}},
    "vary": {"groups.prey.count": [5, 10, 20, 40, 80, 160]},
}


# The same response from a slow predator among still prey. Its trials cost less than its fits.
CHEAP = {
    "groups.prey.speed": "0 m/h",
    "groups.predator.speed": "1 m/h",
    "groups.predator.run_time": "1 h",
    "groups.predator.detection_radius": "2 cm",
}
FREE = {"groups.predator.speed": "0.5..2 m/h", "feeding.predator.prey.handling": "5..30 min"}


def speed(counts: list[int], version: str) -> None:
    cheap = scenarios.load(CAGES, CHEAP)
    studies: dict[str, Any] = {
        "`design`, 1,000 experiments, still prey": lambda workers: scenarios.design(
            cheap, experiments=EXPERIMENTS, workers=workers
        ),
        "`design`, 200 experiments, moving prey": lambda workers: scenarios.design(
            CAGES, experiments=200, workers=workers
        ),
        "`sensitivity`, 448 experiments, still prey": lambda workers: scenarios.sensitivity(
            cheap, FREE, samples=64, workers=workers
        ),
    }
    scenarios.sensitivity(cheap, FREE, samples=8, workers=1)  # imports, and compiles if it must
    for name, study in studies.items():
        for workers in counts:
            wall, cpu = time.perf_counter(), sum(os.times()[:4])  # with that of any processes
            study(workers).to_dict()
            wall, cpu = time.perf_counter() - wall, sum(os.times()[:4]) - cpu
            print(f"| {name} | {version} | {workers} | {wall:.1f} | {cpu:.1f} |", flush=True)


def size(workers: int) -> None:
    """Still prey are quicker to simulate, and give the same response."""
    still = {"groups.prey.speed": "0 m/h"}
    rivals = {"vary.groups.predator.count": [1, 2, 4], "vary.groups.prey.count": [10, 30, 90, 160]}
    no_effect: dict[str, dict[str, Any]] = {
        "type-III": {},
        "interference": {**rivals, "replicates": 5},
        "difference": {"treatments": [{"label": "one"}, {"label": "its twin"}]},
    }
    print("| Test | Significant, with no effect |\n|---|--:|")
    for goal, values in no_effect.items():
        scenario = scenarios.load(CAGES, still | values)
        result = scenarios.design(scenario, experiments=EXPERIMENTS, goal=goal, workers=workers)
        for test, entry in result.power.items():
            if test.startswith(goal):
                print(f"| {test} | {entry['power']:.1%} ± {entry['power_se']:.1%} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, action="append", help="by default 1, and then 2")
    parser.add_argument("--against", metavar="CLONE", help="time another version too")
    parser.add_argument("--size", action="store_true", help="the power at no effect, not the time")
    parser.add_argument("--as-other", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    counts = arguments.workers or [1, 2]
    if arguments.size:
        size(counts[-1])
    elif arguments.as_other:
        speed(counts, "other")
    else:
        print("| Study | Version | Workers | Seconds | CPU seconds |\n|---|---|--:|--:|--:|")
        speed(counts, "this")
        if arguments.against:
            command = [
                sys.executable,
                "-P",
                __file__,
                "--as-other",
                *(f"--workers={n}" for n in counts),
            ]
            subprocess.run(command, env=os.environ | {"PYTHONPATH": arguments.against}, check=True)
