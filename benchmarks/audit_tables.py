"""Verdicts on tables of counts, checked against the truth that made the tables.

python -m benchmarks.audit_tables [TABLES]           random tables, every kind of finding
python -m benchmarks.audit_tables types [TABLES]     the type, on stated designs
python -m benchmarks.audit_tables engine [TABLES]    the type, on the agents' own short trials
python -m benchmarks.audit_tables calibrate [TABLES] the statuses of a calibration

The counts are drawn here, with no code from `analysis`.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import analysis
import scenarios

from .calibration import HANDLING, RADIUS, cage

COLUMNS: dict[str, Any] = {"offered": "N", "eaten": "eaten", "predators": "P", "duration": 1}
WIDE = (3, 6, 12, 25, 50, 100, 200, 600)
SCATTERS = ("plain", "over", "under")
Claims = Iterator[tuple[str, bool]]

# The most often that each false claim may be made, as a share of the chances to make it.
LEVELS = {
    "Type II called III": 0.06,
    "Type III called II or I": 0.05,
    "Type I called II or III": 0.10,
    "The true form ruled out": 0.05,
    "Test and ranking at odds, unsaid": 0.0,
    "m told from 0, with no interference": 0.05,
    "Like groups differ, in one test": 0.05,
    "An unmarked interval misses the truth": 0.05,
    "An unmarked estimate is tenfold off": 0.01,
    "An unmarked interval spans a hundredfold": 0.0,
}


@dataclass(frozen=True)
class Truth:
    """A response over a trial of length 1, and the experiment that is made on it."""

    q: float = 0.0
    most: float = 30.0  # the kills that one predator has time for, 1 / h
    half: float = 40.0  # the prey at which it feeds half as fast
    m: float = 0.0
    linear: bool = False
    densities: tuple[int, ...] = WIDE
    predators: tuple[int, ...] = (1,)
    replicates: int = 5
    replaced: bool = False
    scatter: str = "plain"

    @property
    def values(self) -> dict[str, float]:
        h = 0 if self.linear else 1 / self.most
        return {"a": self.most / self.half ** (1 + self.q), "h": h, "q": self.q, "m": self.m}

    def rate(self, prey: Any, predators: Any) -> Any:
        meetings = self.values["a"] * predators**self.m * prey ** (1 + self.q)
        return predators * meetings / (1 + meetings * self.values["h"])

    def means(self, prey: Any, predators: Any) -> Any:
        if self.replaced:
            return self.rate(prey, predators)

        def risk(log: Any) -> Any:
            return self.rate(np.exp(log), predators) / np.exp(log)

        log, steps = np.log(prey), 100
        for _ in range(steps):  # the midpoint rule
            log = log - risk(log - risk(log) / steps / 2) / steps
        return prey - np.exp(log)

    def table(self, rng: np.random.Generator) -> pd.DataFrame:
        points = list(product(self.densities, self.predators)) * self.replicates
        prey, predators = np.array(points).T
        mean = self.means(prey, predators)
        if self.scatter == "under":  # the mean of three cages, rounded at random
            eaten = np.floor(self._draw(rng, 3 * prey, 3 * mean) / 3 + rng.random(mean.size))
        else:
            if self.scatter == "over" and self.replaced:
                mean = mean * rng.gamma(10, 1 / 10, mean.size)
            elif self.scatter == "over":  # each cage has its own risk; the CV is up to 0.3
                risk = np.clip(mean / prey, 1e-9, 1 - 1e-9)
                mean = prey * rng.beta(10, 10 * (1 - risk) / risk)
            eaten = self._draw(rng, prey, mean)
        return pd.DataFrame({"N": prey, "P": predators, "eaten": eaten})

    def _draw(self, rng: np.random.Generator, prey: Any, mean: Any) -> Any:
        return rng.poisson(mean) if self.replaced else rng.binomial(prey, mean / prey)

    def type_found(self, rng: np.random.Generator) -> str:
        return analysis.type_test(self.table(rng), replaced=self.replaced, **COLUMNS).type


def random_truth(rng: np.random.Generator) -> Truth:
    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    kind = rng.choice(["I", "II", "III", "several"], p=[0.1, 0.35, 0.35, 0.2])
    half, lowest = spread(10, 100), spread(2, 10)
    densities = np.geomspace(lowest, lowest * spread(8, 200), rng.integers(5, 9)).round()
    return Truth(
        q=float(kind == "III"),
        most=half * spread(0.2, 1.5),
        half=half,
        m=float(rng.choice([0, rng.uniform(-0.9, -0.3)])) if kind == "several" else 0.0,
        linear=kind == "I",
        densities=tuple(int(n) for n in np.unique(densities)),
        predators=(1, 2, 4) if kind == "several" else (1,),
        replicates=int(rng.integers(2, 5 if kind == "several" else 9)),
        replaced=bool(rng.random() < 0.3),
        scatter=str(rng.choice(SCATTERS)),
    )


def claims(truth: Truth, rng: np.random.Generator) -> Claims:
    """Each claim that one table gave a chance to make, and whether it was made."""
    table, columns = truth.table(rng), COLUMNS | {"replaced": truth.replaced}
    found = analysis.compare(table, **columns)
    [ranking], [test] = found.rankings, found.type_tests
    fits = {fit.model: fit for fit in found.fits}
    model = "holling2" if truth.replaced else "rogers"
    if truth.linear:
        model = "linear"
        yield "Type I called II or III", test.type in ("II", "III")
    elif truth.q:
        model = "holling3"
        yield "Type III called II or I", test.type in ("I", "II")
        yield "Type III found", test.type == "III"
    else:
        model = "hvh" if truth.m else model
        yield "Type II called III", test.type == "III"
        yield "Type II found", test.type == "II"

    delta = {entry["model"]: entry["delta"] for entry in ranking.entries}
    named = " ".join(ranking.explain())
    if named:
        yield "The true form ruled out", model not in named.replace(".", " ").split()
        yield "The true form first", delta[model] == 0
        q = fits["flexible"].estimates["q"]
        sigmoid = ranking.best.model == "holling3" or (ranking.best.model == "flexible" and q > 0)
        if test.type != "undetermined" and sigmoid != (test.type == "III"):
            yield "Test and ranking at odds, unsaid", "disagree" not in " ".join(ranking.warnings)
    if "hvh" in fits:
        low, high = fits["hvh"].interval["m"]
        quoted = "m" not in fits["hvh"].unsupported
        if truth.m:
            yield "Interference found", quoted and high < 0
        else:
            yield "m told from 0, with no interference", quoted and not low <= 0 <= high
    yield from _marks(fits[model], truth)
    if truth.predators == (1,) and rng.random() < 0.5:
        yield from _groups(table, truth, model, rng)


def _marks(fit: analysis.Fit, truth: Truth) -> Claims:
    for name, estimate in fit.estimates.items():
        yield "Estimates marked as unsupported", name in fit.unsupported
        if name in fit.unsupported:
            continue
        (low, high), true = fit.interval[name], truth.values[name]
        yield "An unmarked interval misses the truth", not low <= true <= high
        if name != "m":
            yield "An unmarked estimate is tenfold off", not 0.1 < estimate / true < 10
            yield "An unmarked interval spans a hundredfold", high >= 100 * low


def _groups(table: pd.DataFrame, truth: Truth, model: str, rng: np.random.Generator) -> Claims:
    """A second group, which is the same or feeds twice as fast at every density."""
    alike = rng.random() < 0.6
    other = truth if alike else replace(truth, most=2 * truth.most)
    both = pd.concat([table.assign(g=1), other.table(rng).assign(g=2)], ignore_index=True)
    p = analysis.group_test(both, model, "g", replaced=truth.replaced, **COLUMNS).p
    if alike:
        yield from (("Like groups differ, in one test", x < 0.05) for x in p.values() if x >= 0)
    else:
        yield "A twofold difference found", p["all"] < 0.05


def audit(tables: int, seed: int = 1) -> dict[str, list[bool]]:
    made = defaultdict(list)
    for number in range(tables):
        rng = np.random.default_rng([seed, number])
        for claim, happened in claims(random_truth(rng), rng):
            made[claim].append(bool(happened))
    return made


def _show(made: dict[str, list[bool]]) -> None:
    print("| Finding | Chances | Share | At most |\n|---|--:|--:|--:|")
    for claim in [*(c for c in LEVELS if c in made), *sorted(made.keys() - LEVELS.keys())]:
        share, size = np.mean(made[claim]), len(made[claim])
        error, level = np.sqrt(share * (1 - share) / size), LEVELS.get(claim)
        limit = "" if level is None else f"{level:.0%}"
        print(f"| {claim} | {size:,} | {share:.1%} ± {error:.1%} | {limit} |")


DESIGNS = {
    "3 to 600 prey": Truth(),
    "overdispersed": Truth(scatter="over"),
    "underdispersed": Truth(scatter="under"),
    "replaced": Truth(replaced=True),
    "replaced, overdispersed": Truth(replaced=True, scatter="over"),
    "1, 2 and 4 predators, m = −0.5": Truth(predators=(1, 2, 4), m=-0.5),
    "half-saturation 15, 15 kills": Truth(half=15, most=15),
    "5 to 320 prey": Truth(densities=(5, 10, 20, 40, 80, 160, 320)),
    "2 to 64 prey, half-saturation 10": Truth(densities=(2, 4, 8, 16, 32, 64), half=10, most=15),
    "5 to 40 prey": Truth(densities=(5, 10, 20, 30, 40)),
    "40 to 160 prey, past the hump": Truth(densities=(40, 60, 80, 120, 160)),
}


def types(tables: str = "200") -> None:
    print("| Design | III called III | III called II | II called II | II called III |")
    print("|---|--:|--:|--:|--:|")
    for number, (name, truth) in enumerate(DESIGNS.items()):
        rng, shares = np.random.default_rng(number), []
        for q, order in ((1, ("III", "II")), (0, ("II", "III"))):
            found = Counter(replace(truth, q=q).type_found(rng) for _ in range(int(tables)))
            shares += [f"{found[kind] / int(tables):.1%}" for kind in order]
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


def engine(tables: str = "100") -> None:
    """Type II agents with a fixed handling time of 30 min, in trials of a few handling times."""
    print("| Trial | Replicates | Called II | Called III |\n|---|--:|--:|--:|")
    for seed, (minutes, replicates) in enumerate([(45, 5), (100, 5), (200, 5), (200, 30)]):
        scenario = cage(f"{minutes} min", {"size": ["30 cm", "30 cm"]}, "2 m/h", ["prey"])
        scenario["vary"] = {"groups.prey.count": list(WIDE)}
        pool = scenarios.run(scenario, replicates=500, seed=seed, workers=1).trials
        cages, rng = pool.groupby("prey_start"), np.random.default_rng(seed)
        samples = (cages.sample(replicates, random_state=rng) for _ in range(int(tables)))
        found = Counter(analysis.type_test(sample).type for sample in samples)
        shares = [f"{found[kind] / int(tables):.0%}" for kind in ("II", "III")]
        print(f"| {minutes} min | {replicates} | {' | '.join(shares)} |", flush=True)


def calibrate(tables: str = "30") -> None:
    """Hide three values, of which the counts say much, something and little."""
    scenario = cage("12 h", {"size": ["50 cm", "50 cm"]}, "2 m/h", ["prey"])
    scenario |= {"replicates": 6, "vary": {"groups.prey.count": [4, 12, 36]}}
    free = {HANDLING: "5..120 min", RADIUS: "1..20 mm", f"{HANDLING}.cv": "0..1.5"}
    rng, made = np.random.default_rng(1), defaultdict(list)
    for seed in range(int(tables)):
        handling, radius = np.exp(rng.uniform(np.log([5, 1]), np.log([120, 20])))
        hidden = dict(zip(free, (handling, radius, cv := rng.uniform(0, 1.5)), strict=True))
        values = {HANDLING: {"value": f"{handling} min", "cv": cv}, RADIUS: f"{radius} mm"}
        trials = scenarios.run(scenarios.load(scenario, values), seed=seed, workers=1).trials
        found = scenarios.calibrate(scenario, trials, free, seed=seed, workers=1).parameters
        for key, true in hidden.items():
            made[f"{key} determined"].append(known := found[key]["status"] == "determined")
            if known:
                low, high = found[key]["interval"]
                made["A determined 90% interval misses"].append(not low <= true <= high)
                off = not 1 / 3 < found[key]["median"] / true < 3
                made["A determined value is threefold off"].append(off)
    _show(made)


if __name__ == "__main__":
    studies = {"types": types, "engine": engine, "calibrate": calibrate}
    first, *rest = sys.argv[1:] or ["1000"]
    if first in studies:
        studies[first](*rest)
    else:
        _show(audit(int(first)))
