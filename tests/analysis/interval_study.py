"""How often the 95% intervals and bands hold the truth, in simulated experiments.

python -m tests.analysis.interval_study [EXPERIMENTS [NAME]...]
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd

import analysis
from tests.analysis import plain

DENSITIES = (5, 10, 20, 40, 80, 160)
CAGE = {"a": 0.04, "h": 0.25}
GAMMARUS = {"a": 0.06, "h": 2.0}
HVH = {"a": 0.04, "h": 0.5, "m": -0.5}


@dataclass(frozen=True)
class Study:
    counts: str
    table: pd.DataFrame
    truth: dict
    replaced: bool = False
    likelihood: str | None = None

    def means(self):
        if self.counts == "cage":
            return plain.exact_cage_means(self.table, **self.truth)
        return plain.means(self.table, **self.truth, replaced=self.replaced)

    def draw(self, rng, mean):
        offered = self.table.N.to_numpy()
        return {
            "cage": lambda: plain.cage_kills(rng, self.table, **self.truth),
            "binomial": lambda: rng.binomial(offered, mean / offered),
            "beta-binomial": lambda: plain.beta_binomial(rng, offered, mean, 0.1),
            "negative binomial": lambda: plain.negative_binomial(rng, mean, 8),
            "regular": lambda: rng.binomial(
                np.ceil(1.3 * mean).astype(int), mean / np.ceil(1.3 * mean)
            ),
        }[self.counts]()

    def coverage(self, experiments, seed=1):
        """The share covered: each parameter, and the mean at the first, middle and last point."""
        rng, mean = np.random.default_rng(seed), self.means()
        points = self.table.assign(mean=mean).drop_duplicates()
        points = points.iloc[[0, len(points) // 2, -1]]
        model = "hvh" if "m" in self.truth else "rogers"
        a, h = self.truth["a"], self.truth["h"]
        derived = {"half_saturation": 1 / (a * h), "a_over_h": a / h}
        hits = []
        for _ in range(experiments):
            table = self.table.assign(eaten=self.draw(rng, mean))
            fit = analysis.fit(
                table, model, replaced=self.replaced, likelihood=self.likelihood, **plain.COLUMNS
            )
            low, high = fit.band(points.N, points.P)
            hits.append(
                [fit.interval[p][0] <= true <= fit.interval[p][1] for p, true in self.truth.items()]
                + list((low <= points["mean"]) & (points["mean"] <= high))
                + [_holds(fit.derived[name]["interval"], true) for name, true in derived.items()]
            )
        names = [*self.truth, "first", "middle", "last", *derived]
        return pd.Series(np.mean(hits, axis=0), names)


def _holds(interval, truth):
    return interval[0] <= truth <= interval[1]


def _single(replicates, densities=DENSITIES):
    return plain.design(densities, replicates=replicates)


def _crossed(replicates):
    return plain.design((5, 20, 80, 160), (1, 2, 4), replicates=replicates)


STUDIES = {
    "cage, 6 × 2": Study("cage", _single(2), CAGE),
    "cage, 6 × 3": Study("cage", _single(3), CAGE),
    "cage, 6 × 10": Study("cage", _single(10), CAGE),
    "cage to 640 prey, 8 × 5": Study("cage", _single(5, (*DENSITIES, 320, 640)), CAGE),
    "cage, 20 × 1": Study("cage", _single(1, range(8, 161, 8)), CAGE),
    "binomial, 6 × 3": Study("binomial", _single(3), CAGE),
    "binomial, most eaten, 6 × 4": Study(
        "binomial", _single(4, (2, 4, 8, 16, 32, 64)), {"a": 0.2, "h": 2.0}
    ),
    "beta-binomial, 6 × 3": Study("beta-binomial", _single(3), CAGE),
    "beta-binomial, 6 × 10": Study("beta-binomial", _single(10), CAGE),
    "beta-binomial, few prey, 6 × 5": Study(
        "beta-binomial", _single(5, (2, 4, 8, 16, 24, 32)), GAMMARUS
    ),
    "hvh, beta-binomial, 12 × 3": Study("beta-binomial", _crossed(3), HVH),
    "hvh, replaced, negative binomial, 12 × 3": Study("negative binomial", _crossed(3), HVH, True),
    "hvh, replaced, regular, 12 × 3": Study("regular", _crossed(3), HVH, True),
    "beta-binomial, fitted as such, 6 × 5": Study(
        "beta-binomial", _single(5), CAGE, likelihood="beta-binomial"
    ),
    "negative binomial, fitted as such, 6 × 5": Study(
        "negative binomial", _single(5), CAGE, True, "negative-binomial"
    ),
    "cage, least squares, 6 × 5": Study("cage", _single(5), CAGE, likelihood="least-squares"),
}

if __name__ == "__main__":
    experiments = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for name in sys.argv[2:] or STUDIES:
        study = STUDIES[name]
        shares = study.coverage(experiments)
        print(
            f"{name:42}", *(f"{key} {100 * share:.1f}" for key, share in shares.items()), flush=True
        )
