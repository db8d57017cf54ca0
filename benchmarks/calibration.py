"""Calibration: its speed, the coverage of its intervals, and a prediction of real counts.

python -m benchmarks.calibration [gammarus.csv]
python -m benchmarks.calibration coverage [DATA_SETS]
python -m benchmarks.calibration colton colton-1987.csv
"""

import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import analysis
import scenarios

from .fitting import made_up_trials

HANDLING, RADIUS = "feeding.predator.prey.handling", "groups.predator.detection_radius"


def cage(duration: str, arena: dict[str, Any], speed: str, prey: list[str]) -> dict[str, Any]:
    """One predator among still prey. Every value is assumed."""
    predator = {"count": 1, "speed": speed, "run_time": "30 min", "detection_radius": "5 mm"}
    return {
        "duration": duration,
        "arena": arena,
        "groups": {"predator": predator} | {name: {"count": 10} for name in prey},
        "feeding": {"predator": {name: {"handling": "30 min"} for name in prey}},
    }


def speed(path: str | None = None) -> None:
    """The time that a user waits, on two cores, once the simulator is compiled."""
    table = analysis.read_table(path) if path else made_up_trials()
    scenario = cage("40 h", {"diameter": "20 cm"}, "0.5 m/h", ["prey"])
    scenarios.run(scenario, replicates=1)
    free = {HANDLING: "10 min..20 h", RADIUS: "0.1..20 mm"}
    wall, cpu = time.perf_counter(), time.process_time()
    result = scenarios.calibrate(scenario, table, free, duration="40 h", pool="spp", workers=2)
    result.report.to_html()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(result, end="\n\n")
    print("| Task | Time on two cores | CPU time | Target |\n|---|---|---|---|")
    task = f"Two values calibrated to {len(table)} {'real' if path else 'made-up'} trials"
    print(f"| {task}, with the report | {wall:.1f} s | {cpu:.1f} s | 60 s |")


def coverage(data_sets: str = "100") -> None:
    """Hide values drawn from the ranges, simulate 40 trials, and calibrate to them."""
    scenario = cage("12 h", {"size": ["50 cm", "50 cm"]}, "2 m/h", ["prey"])
    scenario |= {"replicates": 8, "vary": {"groups.prey.count": [4, 8, 16, 32, 64]}}
    ranges = {HANDLING: (5, 120, "min"), RADIUS: (1, 20, "mm")}
    free = {key: f"{low}..{high} {unit}" for key, (low, high, unit) in ranges.items()}
    cases = {"The agents themselves": 0.0, "Predators that differ, unknown to the agents": 0.4}
    print("| Data from | Handling | Radius | Median width | Said to be more dispersed |")
    print("|---|---|---|---|---|")
    for number, (case, cv) in enumerate(cases.items()):
        rng = np.random.default_rng(number)
        covered, widths, flagged = [], [], []
        for seed in range(int(data_sets)):
            hidden = {key: np.exp(rng.uniform(*np.log(ends[:2]))) for key, ends in ranges.items()}
            values = {key: {"value": f"{hidden[key]} {ranges[key][2]}", "cv": cv} for key in ranges}
            trials = scenarios.run(scenarios.load(scenario, values), seed=seed, workers=1).trials
            found = scenarios.calibrate(scenario, trials, free, seed=seed, workers=1).to_dict()
            ends = {key: found["parameters"][key]["interval"] for key in ranges}
            covered.append([low <= hidden[key] <= high for key, (low, high) in ends.items()])
            widths += [high / low for low, high in ends.values()]
            flagged.append(found["check"]["scatter"]["verdict"] == "more")
        shares = " | ".join(f"{share:.0%}" for share in np.mean(covered, axis=0))
        print(
            f"| {case} | {shares} | × {np.median(widths):.2f} | {np.mean(flagged):.0%} |",
            flush=True,
        )


def colton(path: str) -> pd.DataFrame:
    """Fit the rows with one kind of prey, and predict those with both."""
    table = analysis.read_table(path)
    alone = (table["N01"] == 0) | (table["N02"] == 0)
    single, mixed = table[alone], table[~alone]
    scenario = cage("24 h", {"size": ["20 cm", "20 cm"]}, "1 m/h", ["first", "second"])
    free = {}
    for prey in ("first", "second"):
        free[f"feeding.predator.{prey}.handling"] = "2 min..3 h"
        free[f"feeding.predator.{prey}.capture"] = "0.01..1"
    columns = {"N01": "first", "N02": "second"}
    agents = scenarios.calibrate(scenario, single, free, column=columns, duration="24 h")
    equation = analysis.fit_classes(single, duration="24 h")
    errors = {}
    for name, model in (("Calibrated agents", agents), ("Two-prey equation", equation)):
        gaps = model.predict(mixed) - mixed[["NE1", "NE2"]]
        errors[name] = {
            "RMSE": np.sqrt(np.mean(gaps**2)),
            "Mean absolute error": np.mean(abs(gaps)),
        }
        errors[name] |= {f"Bias of {column}": gaps[column].mean() for column in gaps}
    found = pd.DataFrame(errors).T
    print(f"{agents}\n\n{equation}\n\nFrom {len(single)} rows, the {len(mixed)} mixed rows:")
    print(found.round(2).to_string())
    return found


if __name__ == "__main__":
    studies: dict[str, Any] = {"coverage": coverage, "colton": colton}
    if sys.argv[1:] and sys.argv[1] in studies:
        studies[sys.argv[1]](*sys.argv[2:3])
    else:
        speed(*sys.argv[1:2])
