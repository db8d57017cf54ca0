"""Find the values marked as calibrated in the papers' scenarios. It runs no other treatment.

python tests/scenarios/papers/calibration.py [FILE_OF_CUTHBERT'S_TRIALS]
"""

import sys

import numpy as np
import pandas as pd

import analysis
import scenarios


def solve(name, treatments, start, measure, target, replicates):
    """Least squares by Gauss-Newton, on log values, with steps wide enough to beat the noise.

    `start` maps a key, or several joined by spaces, to its first value and its unit.
    """
    base = scenarios.load(name)._document | {"replicates": replicates, "vary": {}}

    def simulated(logs):
        values = {}
        for (keys, (_, unit)), x in zip(start.items(), np.exp(logs), strict=True):
            values |= dict.fromkeys(keys.split(), f"{x} {unit}" if unit else min(float(x), 1.0))
        trials = scenarios.run(base | {"treatments": [t | values for t in treatments]}).trials
        return measure(trials).groupby(trials.treatment, sort=False).mean().to_numpy()

    path = [np.log([value for value, _ in start.values()])]
    for _ in range(8):
        steps = 0.2 * np.eye(len(start))
        slopes = [(simulated(path[-1] + s) - simulated(path[-1] - s)) / 0.4 for s in steps]
        step = np.linalg.lstsq(np.transpose(slopes), target - simulated(path[-1]))[0]
        path.append(path[-1] + step * min(1, 0.5 / np.abs(step).max()))
    best = np.mean(path[-4:], axis=0)
    obtained = simulated(best)
    print(name, dict(zip(start, np.exp(best).round(4).tolist(), strict=True)))
    print("  target", np.round(target, 2), "obtained", obtained.round(2), flush=True)
    return np.linalg.norm(obtained - target), np.exp(best)


def with_search_image(cages, hunter, measure, target):
    """The best radius. It trades off against the search image, so that is tried on a grid."""
    found = []
    for hours in (0.5, 2, 8, 32):
        print("Search image of", hours, "h")
        image = {f"feeding.{hunter}.small.search_image": f"{hours} h"}
        start = {f"groups.{hunter}.detection_radius": (5 / hours**0.25, "cm")}
        gap, (radius,) = solve(
            "rudolf-2008", [c | image for c in cages], start, measure, target, 60
        )
        found.append((gap, hours, radius))
    print("Best gap, search image and radius:", min(found))
    return min(found)[2]


def rudolf():
    def cages(smalls, large, anax, **more):
        counts = {"groups.large.count": large, "groups.anax.count": anax}
        return [{"groups.small.count": small, **counts, **more} for small in smalls]

    def dead(trials):
        return 1 - trials.small_end / trials.small_start

    small = np.array([10, 30, 50, 70])
    fit = {"a": 0.0062, "h_small": 0.1769, "h_large": 0, "alpha": 0, "duration": 14}
    target = analysis.composite_response(small, 0 * small, **fit).small.to_numpy() / small
    radius = with_search_image(cages(small.tolist(), 0, 1), "anax", dead, target)

    alone = cages([0], 20, 1, **{"groups.anax.detection_radius": f"{radius} cm"})
    start, target = {"feeding.anax.large.capture": (0.3, "")}, np.exp([-0.1423 * 14])
    solve("rudolf-2008", alone, start, lambda trials: trials.large_end / 20, target, 400)

    target = 1 - np.exp(-0.0008 * 20 * small[:3])
    with_search_image(cages([10, 30, 50], 20, 0), "large", dead, target)

    pair = scenarios.load("rudolf-2008-cups")._document["treatments"][-1:]
    start = {"feeding.first.second.max_mass_ratio feeding.second.first.max_mass_ratio": (0.4, "")}
    solve("rudolf-2008-cups", pair, start, lambda t: 2 - t.first_end - t.second_end, [0.7], 3000)


def cuthbert(file):
    real = pd.read_csv(file).query("PredSize == 'medium' and PreySize == 'medium'")
    start = {
        "feeding.fish.tilapia.capture": (0.2, ""),
        "feeding.fish.tilapia.handling.value": (3, "min"),
    }
    for fish in scenarios.load("cuthbert-2020")._document["treatments"][1::3]:
        rows = real[real.Predator == fish["groups.fish.species"]]
        means = rows.groupby("N0").NE.mean()
        cages = [
            fish | {"label": str(n), "groups.tilapia.count": n, "groups.tilapia.mass": "35 mg"}
            for n in means.index
        ]

        def scaled(trials):  # the scatter of a count grows about as its root
            return trials.tilapia_eaten_by_fish / np.sqrt(trials.tilapia_start)

        print(fish["label"])
        solve("cuthbert-2020", cages, start, scaled, (means / means.index**0.5).to_numpy(), 150)


if __name__ == "__main__":
    cuthbert(sys.argv[1]) if sys.argv[1:] else rudolf()
