"""The CPU time of fits, tests and bootstraps, after start-up.

python -m benchmarks.fitting [gammarus.csv [schroeder-2016.csv]]
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import analysis
from benchmarks.clusters import reused

_REPEATS = 7


def made_up_trials() -> pd.DataFrame:
    """The shape of frair's `gammarus`: 2 predators × 7 densities × 16 overdispersed counts."""
    rng = np.random.default_rng(1)
    density = np.tile([2, 4, 6, 8, 10, 20, 30], 32)
    risk = 1 / (1 + 0.1 * density)
    eaten = rng.binomial(density, rng.beta(4 * risk, 4 * (1 - risk)))
    return pd.DataFrame({"density": density, "eaten": eaten, "spp": np.repeat(["x", "y"], 112)})


def _seconds(task: Callable[[], object]) -> float:
    task()
    times = []
    for _ in range(_REPEATS):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return float(np.median(times))


def fitting(path: str | None = None, animals: str | None = None) -> None:
    """Print a Markdown table of median CPU times."""
    table = analysis.read_table(path) if path else made_up_trials()
    columns = {"offered": "density", "eaten": "eaten", "duration": "40 h"}
    fit = analysis.fit(table, "rogers", **columns)
    million = table.sample(1_000_000, replace=True, random_state=1)
    tasks = {
        "One Rogers fit, with intervals": lambda: analysis.fit(table, "rogers", **columns),
        "One individual fit, with intervals": lambda: analysis.fit(table, "individual", **columns),
        "999 bootstrap refits, with both intervals": lambda: fit.bootstrap(999),
        "Type test": lambda: analysis.type_test(table, **columns),
        "Two groups, fitted and compared": lambda: analysis.group_test(
            table, "rogers", "spp", **columns
        ),
        "Four forms ranked, and the type test": lambda: analysis.compare(table, **columns),
        "One fit of the rows resampled to a million": lambda: analysis.fit(
            million, "rogers", **columns
        ),
    }
    fish = reused(np.random.default_rng(1), 0.4, "beta-binomial", animals=114)
    how: dict[str, Any] = {"random": "animal", "duration": "24 h"}
    if animals:
        fish = analysis.read_table(animals)
        how = {"random": "ID", "offered": "N0", "eaten": "NE", "duration": "Time", "predators": 1}
    tasks[f"A mixed fit of {len(fish)} other trials, with `random`"] = lambda: analysis.fit(
        fish, "rogers", drop_impossible=True, **how
    )
    print(f"| Task ({len(table)} {'real' if path else 'made-up'} trials) | CPU time |\n|---|---|")
    for name, task in tasks.items():
        print(f"| {name} | {1000 * _seconds(task):.0f} ms |", flush=True)


if __name__ == "__main__":
    fitting(*sys.argv[1:3])
