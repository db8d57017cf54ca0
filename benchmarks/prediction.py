"""Prediction: its speed, its errors on real rows held out, and its verdicts on known mechanisms.

python -m benchmarks.prediction
python -m benchmarks.prediction held-out FOLDER [FILE...]
python -m benchmarks.prediction mechanisms [DATA_SETS]
python -m benchmarks.prediction longer [DATA_SETS]
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scenarios
from scenarios._studies.prediction.findings import Forecast

# The file, the rows to learn from, the rows to predict, and whether prey were replaced.
PREDATORS = [
    ("hossie-2016.csv", "Npredator<=3", "Npredator>=6", False),
    ("lang-2012.csv", "Npredator<=2", "Npredator>=4", False),
    ("kratina-2009.csv", "Npredator<=2", "Npredator>=10", False),
    ("medoc-2013.csv", "Npredator<=2", "Npredator>=16", True),
    ("papanikolaou-2021.csv", "predators<=2", "predators>=4", False),
    ("jones-1988.csv", "Npredator<=10", "Npredator>=20", False),
    ("mills-2004.csv", "Npredator<=2", "Npredator>=12", True),
    ("mertz-1968.csv", "Npredator<=48", "Npredator>=192", False),
]
PREY = [
    ("colton-1987.csv", "", "N01>0 & N02>0", False),
    ("lester-2002.csv", "", "offered_a>0 & offered_b>0", True),
    ("long-2012.csv", "", "offered_a>0 & offered_b>0", False),
]

# Unlike the agents that a prediction builds, these have walls, moving prey and longer pauses.
CAGE = {
    "duration": "24 h",
    "arena": {"size": ["50 cm", "50 cm"]},
    "groups": {
        "predator": {
            "count": 1,
            "speed": "2 m/h",
            "run_time": "15 min",
            "detection_radius": {"value": "2 mm", "cv": 0.3},
        },
        "prey": {"count": 10, "speed": "0.3 m/h", "run_time": "30 min"},
    },
    "feeding": {"predator": {"prey": {"handling": {"value": "40 min", "cv": 0.2}}}},
}
MEETING = {"radius": "15 mm", "time_lost": "2 h"}
MECHANISMS: dict[str, dict[str, dict[str, Any]]] = {
    "interference": {
        "none": {},
        "contests": {"interference.predator.predator": MEETING},
        "interruption": {"interference.predator.predator": MEETING | {"kind": "interruption"}},
    },
    "shape": {
        "neither": {},
        "search image": {"feeding.predator.prey.search_image": "2 h"},
        "refuge": {"groups.prey.refuge": {"places": 3, "stay_time": "2 h"}},
    },
}
# The numbers of predators and of prey, and the replicates.
DESIGNS = {
    "interference": [([1, 2, 4, 8], [20, 160], 15), ([1, 2], [20, 160], 4)],
    "shape": [([1], [3, 6, 12, 24, 48, 96], 20), ([1], [24, 48, 96], 5)],
}


def simulated(
    values: dict[str, Any], predators: list[int], prey: list[int], replicates: int, seed: int
) -> pd.DataFrame:
    vary = {"groups.predator.count": predators, "groups.prey.count": prey}
    scenario = scenarios.load(CAGE | {"vary": vary, "replicates": replicates, "seed": seed}, values)
    trials = scenarios.run(scenario, workers=1).trials
    names = {"predator_start": "predators", "prey_start": "offered", "duration_h": "duration_h"}
    names["prey_eaten_by_predator"] = "eaten"
    return trials[list(names)].rename(columns=names)


def scores(result: scenarios.PredictionResult) -> pd.DataFrame:
    """By method, over all the counts."""
    table = result.table.dropna(subset="crps")
    table = table.assign(inside=table["observed"].between(table["low"], table["high"]))
    found = table.groupby("with", sort=False)
    return found.agg(crps=("crps", "mean"), inside=("inside", "mean"), n=("crps", "size"))


def speed() -> None:
    """The time that a user waits, on two cores, once the simulator is compiled."""
    values = MECHANISMS["interference"]["interruption"]
    trials = simulated(values, [1, 2], [5, 10, 20, 40, 80], 10, 1)
    new = pd.DataFrame({"predators": 8, "offered": [5, 10, 20, 40, 80]})
    wall, cpu = time.perf_counter(), time.process_time()
    scenarios.predict(trials, new, workers=2).report.to_html()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print("| Task | Time on two cores | CPU time | Target |\n|---|---|---|---|")
    task = f"A prediction from {len(trials)} made-up trials, with the report"
    print(f"| {task} | {wall:.1f} s | {cpu:.1f} s | 60 s |")


def held_out(folder: str, *files: str) -> None:
    for splits, equation in ((PREY, "holling2"), (PREDATORS, "beddington")):
        print("\n| File | Counts | Agents | Equation | Ratio | Agents' 90% | Equation's | CPU s |")
        print("|---|--:|--:|--:|--:|--:|--:|--:|")
        found = []
        for name, learn, ask, replaced in (s for s in splits if s[0] in files or not files):
            between = learn and f"{learn.replace('<=', '>')} & {ask.replace('>=', '<')}"
            start = time.process_time()
            result = scenarios.predict(
                Path(folder, name),
                hold_out=ask,
                exclude=between or None,
                replaced=replaced,
                with_=["agents", equation],
                workers=1,
            )
            found.append(scores(result))
            (ours, inside, n), (theirs, their_inside, _) = found[-1].to_numpy()
            print(
                f"| {name} | {n:.0f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} | "
                f"{inside:.0%} | {their_inside:.0%} | {time.process_time() - start:.0f} |",
                flush=True,
            )
        if found:
            print(f"| All | {_pooled(found)} | |")


def _pooled(found: list[pd.DataFrame]) -> str:
    """The counts, the geometric mean of the ratios, and the share of all counts that is inside."""
    crps, inside, n = np.transpose(found, (2, 1, 0))
    ours, theirs = np.sum(inside * n, axis=1) / n.sum(axis=1)
    ratio = np.exp(np.mean(np.log(crps[0] / crps[1])))
    return f"{n[0].sum():,.0f} | | | {ratio:.2f} | {ours:.0%} | {theirs:.0%}"


def mechanisms(data_sets: str = "6") -> None:
    print("| Truth | Trials | Most weight | Mean weight | Named alone | Ruled out |")
    print("|---|--:|--:|--:|--:|--:|")
    for question, truths in MECHANISMS.items():
        for design in DESIGNS[question]:
            for truth, values in truths.items():
                found = []
                for seed in range(1, int(data_sets) + 1):
                    trials = simulated(values, *design, seed)
                    result = scenarios.predict(
                        trials, trials[:1], with_="agents", draws=20, workers=1
                    )
                    said = result.to_dict()["groups"][0]["mechanisms"][question]
                    weights, possible = said["weights"], said["possible"]
                    first, alone = next(iter(weights)) == truth, possible == [truth]
                    found.append([first, weights[truth], alone, truth not in possible])
                first, weight, alone, lost = np.sum(found, axis=0)
                print(
                    f"| {truth} | {len(trials)} | {first:.0f} | {weight / len(found):.2f} | "
                    f"{alone:.0f} | {lost:.0f} |",
                    flush=True,
                )


def longer(data_sets: str = "6") -> None:
    """From trials of 3 h to trials of 24 h. No prediction can beat the true scenario's for long."""
    print("| CV | Counts | | | Agents over Rogers | Agents' 90% | Rogers' | Truth over Rogers |")
    print("|---|--:|---|---|--:|--:|--:|--:|")
    prey = [4, 8, 16, 32, 64]
    for cv in (0, 0.5):
        values: dict[str, Any] = {"groups.predator.detection_radius": {"value": "8 mm", "cv": cv}}
        values["feeding.predator.prey.handling"] = {"value": "40 min", "cv": cv}
        truth = simulated(values, [1], prey, 200, 0).groupby("offered")["eaten"]
        found, least = [], []
        for seed in range(1, int(data_sets) + 1):
            short, long = (
                simulated(values | {"duration": time}, [1], prey, 12, seed)
                for time in ("3 h", "24 h")
            )
            found.append(scores(scenarios.predict(short, long, draws=200, workers=1)))
            draws = np.array([truth.get_group(offered) for offered in long["offered"]])
            best = Forecast("truth", "eaten", draws, long["eaten"].to_numpy()).crps
            least.append(np.log(best / found[-1].loc["rogers", "crps"]))
        print(f"| {cv} | {_pooled(found)} | {np.exp(np.mean(least)):.2f} |", flush=True)


if __name__ == "__main__":
    commands = {"held-out": held_out, "mechanisms": mechanisms, "longer": longer}
    name, *arguments = sys.argv[1:] or [""]
    commands.get(name, speed)(*arguments)
