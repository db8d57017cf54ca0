"""Set the standard errors that a design study prints beside its figures' scatter over seeds.

python -m benchmarks.power_errors [SEEDS]
"""

import sys
import warnings
from typing import Any

import numpy as np
from scipy import stats

import scenarios

# The tutorial's last design: two curves of 56 cages, whose attack rates differ by 30%.
CAGES: dict[str, Any] = {
    "duration": "12 h",
    "replicates": 14,
    "arena": {"size": ["50 cm", "50 cm"], "walls": "wrap"},
    "groups": {
        "predator": {
            "count": 1,
            "speed": {"value": "4.172 m/h", "cv": 0.336},
            "run_time": "7.19 min",
            "detection_radius": "2.5 mm",
        },
        "prey": {},
    },
    "feeding": {"predator": {"prey": {"handling": {"value": "0.4731 h", "cv": 0.424}}}},
    "vary": {"groups.prey.count": [5, 15, 40, 80], "feeding.predator.prey.capture": [1, 0.7]},
}
TESTS = ("difference", "difference-a", "difference-h")


def main(seeds: int) -> None:
    found, lagged = [], []
    for seed in range(1, seeds + 1):
        result = scenarios.design(CAGES, seed=seed, workers=1)
        found.append([[result.power[test][key] for key in ("power", "power_se")] for test in TESTS])
        table = result.estimates.query("parameter == 'a'")
        ranks = table.pivot(index="experiment", columns="curve", values="estimate").rank()
        one, other = (ranks[curve] for curve in ranks)
        lagged.append([one.autocorr(), other.autocorr(), one.corr(other)])
    print("| Test | Mean power | Range | Printed SE | SD over seeds (95% interval) |")
    print("|---|--:|--:|--:|--:|")
    factors = np.sqrt((seeds - 1) / stats.chi2.ppf([0.975, 0.025], seeds - 1))
    for test, (power, se) in zip(TESTS, 100 * np.transpose(found, (1, 2, 0)), strict=True):
        sd, (low, high) = power.std(ddof=1), power.std(ddof=1) * factors
        cells = f"{power.mean():.1f}% | {power.min():.1f} to {power.max():.1f}% | {se.mean():.2f}"
        print(f"| {test} | {cells} | {sd:.2f} ({low:.2f} to {high:.2f}) |")
    print("\nPowers of the first test:", *(f"{100 * each[0][0]:.1f}" for each in found))
    names = ("successive experiments, first curve", "the same, second curve", "the two curves")
    for name, r in zip(names, np.transpose(lagged), strict=True):
        print(f"Rank correlation of a between {name}: {r.mean():.3f} ± {stats.sem(r):.3f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
