"""Time a design study, or measure its tests' false alarms.

python -m benchmarks.design [--workers N] [--size]
"""

import argparse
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


def speed(workers: int) -> None:
    scenarios.run(CAGES, replicates=1)  # compiles, if it must
    wall, cpu = time.perf_counter(), time.process_time()
    result = scenarios.design(CAGES, experiments=EXPERIMENTS, workers=workers).to_dict()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(
        "| Experiments | Cages in each | Workers | Seconds | CPU seconds |\n|--:|--:|--:|--:|--:|"
    )
    print(f"| {result['experiments']:,} | {result['cages']} | {workers} | {wall:.1f} | {cpu:.1f} |")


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
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--size", action="store_true", help="the power at no effect, not the time")
    arguments = parser.parse_args()
    (size if arguments.size else speed)(arguments.workers)
