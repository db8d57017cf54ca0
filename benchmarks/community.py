"""False alarms and power with several predators and several prey, on agents.

python -m benchmarks.community predators|prey EXPERIMENTS [PART OF A CASE'S NAME]

One run of each case is cut into experiments, and the analysis sees only their counts.
"""

import sys
from typing import Any

import numpy as np

import scenarios
from analysis._comparison import preference
from analysis.internal import Cages, Choices, find_independence, find_preference

DENSITIES = [5, 10, 20, 40, 80]
ADDITIVE, SUBSTITUTIVE = [(1, 0), (0, 1), (1, 1)], [(2, 0), (0, 2), (1, 1)]
MIXTURES = [(4, 36), (10, 30), (20, 20), (30, 10), (36, 4)]
CAGE = {"duration": "12 h", "arena": {"size": ["1 m", "1 m"], "walls": "wrap"}}


def hunter(speed: float, cv: float) -> dict[str, Any]:
    speeds = {"value": f"{speed} m/h", "cv": cv}
    return {"speed": speeds, "run_time": "15 min", "detection_radius": "1 cm"}


def meal(minutes: float, cv: float, **more: Any) -> dict[str, Any]:
    return {"handling": {"value": f"{minutes} min", "cv": cv}, **more}


def predators(
    speed: float = 10,
    minutes: float = 45,
    cv: float = 0,
    densities: list[int] = DENSITIES,
    numbers: list[tuple[int, int]] = ADDITIVE,
    prey: dict[str, Any] | None = None,
    feeding: dict[str, Any] | None = None,
    **more: Any,
) -> dict[str, Any]:
    """The whelk is slower than the crab, both to search and to handle."""
    own = feeding or {}
    return CAGE | {
        "groups": {"crab": hunter(speed, cv), "whelk": hunter(0.6 * speed, cv), "prey": prey or {}},
        "feeding": {
            "crab": {"prey": meal(minutes, cv, **own)},
            "whelk": {"prey": meal(1.5 * minutes, cv, **own)},
        },
        "vary": {"groups.prey.count": densities},
        "treatments": [{"groups.crab.count": a, "groups.whelk.count": b} for a, b in numbers],
        **more,
    }


def prey(
    cv: float = 0,
    replace: bool = False,
    green: dict[str, Any] | None = None,
    brown: dict[str, Any] | None = None,
) -> dict[str, Any]:
    meals = {"green": meal(20, cv) | (green or {}), "brown": meal(20, cv) | (brown or {})}
    return CAGE | {
        "groups": {
            "predator": hunter(6, cv) | {"count": 1},
            **{name: {"replace": replace} for name in meals},
        },
        "feeding": {"predator": meals},
        "treatments": [{"groups.green.count": a, "groups.brown.count": b} for a, b in MIXTURES],
    }


IMAGE, TASTES = {"search_image": "1 h"}, {"capture": 0.5, "capture_cv": 0.5}
CONTESTS = {"crab": {"whelk": {"radius": "5 cm", "time_lost": "1 h"}}}
DYING = {"numbers": [(0, 0), *ADDITIVE], "prey": {"mortality": "0.02 /h"}}
# Each case has its scenario and the replicates of one experiment.
PREDATORS = {
    "Alike": (predators(), 10),
    "Alike, 3 replicates": (predators(), 3),
    "Differ": (predators(cv=0.5), 10),
    "Differ, 3 replicates": (predators(cv=0.5), 3),
    "Differ, 100 replicates": (predators(cv=0.5), 100),
    "Differ, each of 20 densities once": (predators(cv=0.5, densities=[*range(4, 81, 4)]), 1),
    "Differ, substitutive": (predators(cv=0.5, numbers=SUBSTITUTIVE), 10),
    "Differ, deaths in controls": (predators(cv=0.5, **DYING), 10),
    "Differ, type III": (predators(cv=0.5, feeding=IMAGE), 10),
    "Differ, replaced": (predators(cv=0.5, prey={"replace": True}), 10),
    "Differ, one density": (predators(cv=0.5, densities=[20]), 10),
    "Cages differ": (predators(3, 20, prey={"speed": {"value": "6 m/h", "cage_cv": 0.7}}), 10),
    "Contests": (predators(cv=0.5, interference=CONTESTS), 10),
}
PREY = {
    "Unselective": (prey(), 10),
    "Unselective, differ": (prey(0.5), 10),
    "Unselective, differ, 3 replicates": (prey(0.5), 3),
    "Unselective, differ, replaced": (prey(0.5, replace=True), 10),
    "Unselective, differ, unequal handling": (prey(0.5, brown=meal(80, 0.5)), 10),
    "Prefers 3 to 1, differ": (prey(0.5, brown={"capture": 1 / 3}), 10),
    "Tastes differ": (prey(0.5, green=TASTES, brown=TASTES), 10),
    "Search images": (prey(0.5, green=IMAGE, brown=IMAGE), 10),
}


def experiments(scenario: dict[str, Any], replicates: int, count: int) -> Any:
    trials = scenarios.run(scenario, replicates=replicates * count, seed=7, workers=1).trials
    return (part for _, part in trials.groupby((trials["replicate"] - 1) // replicates))


def of_predators(scenario: dict[str, Any], replicates: int, count: int) -> str:
    replaced, found = scenario["groups"]["prey"].get("replace", False), []
    for part in experiments(scenario, replicates, count):
        start, ones = part["prey_start"].to_numpy(float), np.ones(len(part))
        kills = part["prey_eaten_by_crab"] + part["prey_eaten_by_whelk"]
        dead = (kills if replaced else start - part["prey_end"]).to_numpy(float)
        numbers = part[["crab_start", "whelk_start"]].to_numpy(float)
        cages = Cages(start, ones, numbers, dead, ones, 0 * ones)
        whole = find_independence("AB", cages, replaced, "h", {}).combinations[0].overall
        tests = whole.p < 0.05, whole.p_multiplicative < 0.05
        found.append([*tests, whole.observed.estimate, *whole.expected, whole.multiplicative])
    alarms, by_rule, observed, least, most, rule = np.mean(found, axis=0)
    return (
        f"{alarms:.1%} | {observed / most:.3f} to {observed / least:.3f} | "
        f"rule {by_rule:.1%} | {observed / rule:.3f}"
    )


def of_prey(scenario: dict[str, Any], replicates: int, count: int) -> str:
    replaced, found = scenario["groups"]["green"]["replace"], []
    for part in experiments(scenario, replicates, count):
        offered = part[["green_start", "brown_start"]].to_numpy(float)
        eaten = part[["green_eaten_by_predator", "brown_eaten_by_predator"]].to_numpy(float)
        each = find_preference("AB", Choices(offered, eaten, replaced), {})
        assert each
        b = each.switching.b.estimate if each.switching else np.nan
        signs = each.switches and b > 1, each.switches and b < 1
        gone = eaten.sum() / offered.sum()
        found.append([bool(each.preferred), *signs, each.alpha[0].estimate, b, gone])
    prefers, more, less, alpha, b, gone = np.nanmean(found, axis=0)
    return (
        f"prefers {prefers:.1%} | α {alpha:.3f} | switching {more:.1%} | negative {less:.1%} | "
        f"b {b:.3f} | eaten {gone:.0%}"
    )


if __name__ == "__main__":
    preference.MOST_MIXTURES = 0  # each mixture's own α is not needed, and takes most of the time
    cases, study = (PREY, of_prey) if sys.argv[1] == "prey" else (PREDATORS, of_predators)
    for name, (scenario, replicates) in cases.items():
        if "".join(sys.argv[3:]) in name:
            count = int(sys.argv[2]) // (4 if replicates > 10 else 1)
            print(f"{name} | {count} | {study(scenario, replicates, count)}", flush=True)
