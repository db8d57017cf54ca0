"""Draw scenarios at random, run each, and check every finding of its report against the truth.

    python -m benchmarks.audit_scenarios --first 100000 --count 1000

The truth is what was built into the scenario, or else a far larger run with another seed. A named
cause is checked by such a run without it, made here by editing the scenario and not by the code
that named it. The rough sizes in abm/_theory/mixing.py were set on seeds below 10,000.
"""

import argparse
import copy
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import analysis
import scenarios
from abm.internal import doubts, expected_kills, simulate, trial_seconds
from analysis.internal import group_test_of

Document = dict[str, Any]
Check = tuple[str, bool]  # a row of the table, and whether this case counts towards it

KINDS = (
    *("plain", "no handling", "search image", "contests", "several predators", "unequal prey"),
    *("other prey", "other predator", "Maxwell speeds", "shallow", "alike", "unlike"),
    *("rest", "failed attacks"),
)
_UNNAMED = "kills in theory over 5% off, with no condition named"
# The share of its cases that each kind of false claim may reach.
LEVELS = {
    "type III called II or I": 0.05,
    "type II called III": 0.06,
    "type II called I": 0.05,
    "type I called II": 0.06,
    "type I called III": 0.06,
    "interference claimed with no mechanism": 0.0,
    "contests called an artefact": 0.05,
    "alike curves said to differ": 0.05,
    "said to differ from theory, but does not": 0.05,
    "said to agree with theory, but does not": 0.05,
    _UNNAMED: 0.0,
    "named cause is false": 0.05,
    "real gap put down to chance": 0.05,
}
_LARGE_SECONDS, _MOST_REPLICATES = 0.025, 400


def draw(seed: int, fineness: float = 1) -> tuple[str, Document]:
    """In metres and hours. The speed follows from an attack rate that makes a usable curve.

    `fineness` shrinks the radius and lengthens the path, which makes the cage better mixed.
    """
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    solid = kind == "shallow" or rng.random() < 0.25
    radius = between(0.04, 0.08) if solid else between(0.005, 0.03)
    prey_move = kind == "unequal prey" or (kind == "Maxwell speeds" and rng.random() < 0.6)
    if prey_move:  # each then costs as much as the predator, so their paths are kept short
        solid, radius = False, between(0.02, 0.04)
    radius /= math.sqrt(fineness) if solid else fineness
    depth = radius * between(0.5, 12) if kind == "shallow" else 1.0
    arena: Document = {"size": ["1 m", "1 m", *([f"{depth} m"] if solid else [])]}
    measure = depth
    if (shape := rng.integers(3)) == 0 and kind != "shallow":
        arena["walls"] = "wrap"
    elif shape == 1:
        arena = {"diameter": "1 m"} | ({"depth": f"{depth} m"} if solid else {})
        measure *= math.pi / 4
    several = kind in ("contests", "several predators", "unequal prey")
    attack, capture = between(0.04, 0.15) / (2 if several else 1), rng.choice([1, 1, 0.5])
    speed = attack / capture * measure / (math.pi * radius**2 if solid else 2 * radius)
    moves = {"speed": f"{speed} m/h", "run_time": f"{between(0.15, 3) / speed} h"}
    handling = between(2, 6) / (64 * attack)
    hunter = {"count": 1, "detection_radius": f"{radius} m"}
    prey: Document = {"replace": bool(rng.random() < 0.3)}
    rule: Document = {"handling": f"{handling} h", "capture": float(capture)}
    vary: Document = {"groups.prey.count": [4, 8, 16, 32, 64]}
    document: Document = {"duration": "10 h", "replicates": int(rng.integers(8, 21)), "seed": seed}
    document |= {"arena": arena, "groups": {"predator": hunter, "prey": prey}, "vary": vary}
    document["feeding"] = {"predator": {"prey": rule}}
    contest = {"radius": f"{radius * between(1.5, 3)} m", "time_lost": f"{between(1, 3)} h"}

    if several:
        vary |= {"groups.prey.count": [4, 16, 64], "groups.predator.count": [1, 2, 5]}
    if kind == "unequal prey":
        moves["speed"] = {"value": moves["speed"], "cv": between(0.4, 1)}
        prey["replace"] = False
    if kind == "Maxwell speeds":
        moves["speed_distribution"] = "maxwell"
        moves["run_time"] = f"{between(0.3, 300)} h"
    (prey if prey_move else hunter).update(moves)
    if kind == "no handling":
        rule["handling"] = "0 h"
    elif kind == "search image":
        rule["search_image"] = f"{capture / (attack * between(20, 40))} h"
        rule["handling"] = f"{handling / 2} h"
    elif kind == "contests":
        document["interference"] = {"predator": {"predator": contest}}
    elif kind == "other prey":
        document["groups"]["other"] = {"count": int(between(10, 40)), "replace": True}
        document["feeding"]["predator"]["other"] = dict(rule)
    elif kind == "other predator":
        document["groups"]["rival"] = moves | {"count": 3}
        document["interference"] = {"predator": {"rival": contest}}
    elif kind == "alike":
        vary["temperature"] = ["10 °C", "20 °C"]  # on which nothing depends
    elif kind == "unlike":
        vary["feeding.predator.prey.capture"] = [float(capture), float(capture) / 2]
    elif kind == "rest":
        hunter["rest"] = {
            "active_time": f"{between(0.2, 3)} h",
            "rest_time": f"{between(0.1, 2)} h",
        }
    elif kind == "failed attacks":
        rule |= {"capture": 0.5, "failed_attack_time": f"{handling * between(0.2, 1)} h"}
    return kind, document


def large_run(document: Document) -> pd.DataFrame:
    cages = scenarios.load(document).treatments
    replicates = int(np.clip(_LARGE_SECONDS / sum(map(trial_seconds, cages)), 50, _MOST_REPLICATES))
    parts = []
    for cage in cages:
        outcome = simulate(cage, document["seed"] + 10**9, range(1, replicates + 1))
        predators = cage.groups["predator"].count
        unfinished = sum(outcome.handling_hours.values()) - outcome.budgets["predator", "handling"]
        columns = {"eaten": outcome.kills["predator", "prey"], "predators": predators}
        columns |= {"offered": cage.groups["prey"].count, "duration": cage.duration}
        columns |= {"label": cage.label, "unfinished": unfinished.mean() / predators}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def without(document: Document, cause: str) -> Document | None:
    """The scenario without a named cause, or None if it has no such thing."""
    document = copy.deepcopy(document)
    groups, arena = document["groups"], scenarios.load(document).treatments[0].arena
    if cause in ("walls", "mixing"):
        sides = [math.sqrt(arena.measure / math.prod(arena.extent[2:]))] * 2 + [*arena.extent[2:]]
        document["arena"] = {"size": [f"{side} m" for side in sides], "walls": "wrap"}
    if cause == "mixing":  # a smaller radius, where the report's own knockout widens the arena
        for table in (
            *groups.values(),
            *document.get("interference", {}).get("predator", {}).values(),
        ):
            _scale(table, "detection_radius", 0.25)
            _scale(table, "radius", 0.25)
            _scale(table, "speed", 4 ** (arena.dimensions - 1))
    elif cause == "handling" and "other" in groups:
        document["feeding"]["predator"]["other"]["handling"] = "0 h"
    elif cause.startswith("contests") and "interference" in document:
        del document["interference"]
    elif cause.startswith("individual speeds"):
        groups["prey"]["speed"] = groups["prey"]["speed"]["value"]
    elif cause.startswith("Maxwell"):
        for group in groups.values():
            group.pop("speed_distribution", None)
    elif cause.startswith("rest"):
        del groups["predator"]["rest"]
    elif cause.startswith("cost of failed"):
        del document["feeding"]["predator"]["prey"]["failed_attack_time"]
    elif cause != "walls":
        return None
    return document


def _scale(table: Document, key: str, factor: float) -> None:
    if isinstance(table.get(key), dict):
        _scale(table[key], "value", factor)
    elif key in table:
        number, unit = table[key].split()
        table[key] = f"{float(number) * factor} {unit}"


class Truth:
    """The large runs of one scenario, each made once."""

    def __init__(self, document: Document, model: str) -> None:
        self.document, self.model = document, model
        self.table = large_run(document)
        self._fits: dict[str, analysis.Fit | None] = {}

    def value(self, name: str, cause: str = "") -> float:
        """What endless replicates would give, without a cause if one is named."""
        if cause not in self._fits:
            self._fits[cause] = self._fit(cause)
        fit = self._fits[cause]
        return fit.estimates[name] if fit else math.nan

    def effect(self, name: str, cause: str) -> float:
        """On the log of the estimate over its value in theory."""
        walled = cause == "mixing" and self.document["arena"].get("walls") != "wrap"
        before, after = self.value(name, "walls" if walled else ""), self.value(name, cause)
        rule = self.document["feeding"]["predator"]["prey"]
        if cause.startswith("rest") and name == "a":
            active, rest = map(_hours, self.document["groups"]["predator"]["rest"].values())
            after *= active / (active + rest)
        if cause.startswith("cost of failed") and name == "h":
            after *= 1 + _hours(rule["failed_attack_time"]) / _hours(rule["handling"])
        return math.log(before / after) if before > 0 and after > 0 else math.nan

    def _fit(self, cause: str) -> analysis.Fit | None:
        table = self.table
        if cause == "unfinished handling":
            table = table.assign(duration=table["duration"] + table["unfinished"])
        elif cause:
            if (document := without(self.document, cause)) is None:
                return None
            table = large_run(document)
        replaced = self.document["groups"]["prey"]["replace"]
        columns = table[["offered", "eaten", "predators", "duration"]]
        return analysis.fit(columns, self.model, replaced=replaced)


def _hours(text: str) -> float:
    return float(text.split()[0])


def audit(seed: int) -> Iterator[Check]:
    kind, document = draw(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = scenarios.run(document, workers=1)
    if kind in ("alike", "unlike"):
        fits = [response.fits[0] for response in result._responses]
        differ = group_test_of(fits).p["all"] < 0.05
        yield "alike curves said to differ" if kind == "alike" else "difference found", differ
        return
    found = result._findings().curves[0].fitted
    yield from _type(kind, found.response.shape.type)
    if found.rivalry and kind == "contests":
        yield "contests called an artefact", found.rivalry.verdict in ("artefact", "slight")
        yield "interference found", found.rivalry.verdict == "interference"
    elif found.rivalry:
        claimed = found.rivalry.verdict not in ("artefact", "unclear")
        yield "interference claimed with no mechanism", claimed
        yield "m named as an artefact, with no mechanism", found.rivalry.verdict == "artefact"
    truth = Truth(document, found.response.best.model)
    yield from theory_of_kills(result.scenario, truth.table)
    yield from _agreements(found, truth)
    yield from _causes(kind, found, truth)


def _type(kind: str, verdict: str) -> Iterator[Check]:
    if kind == "search image":
        yield "type III called II or I", verdict in ("I", "II")
        yield "type III found", verdict == "III"
    elif kind == "no handling":
        yield "type I called II", verdict == "II"
        yield "type I called III", verdict == "III"
    else:
        yield "type II called III", verdict == "III"
        yield "type II called I", verdict == "I"
        yield "type II found", verdict == "II"


def theory_of_kills(scenario: scenarios.Scenario, table: pd.DataFrame) -> Iterator[Check]:
    """A treatment is off if it lies over 5% away by three standard errors."""
    means = table.groupby("label")["eaten"].agg(["mean", "sem"])
    for cage in scenario.treatments:
        if math.isnan(value := expected_kills(cage, "predator", "prey")):
            continue
        mean, error = means.loc[cage.label]
        if doubts(cage, "predator", "prey"):
            yield (
                "kills in theory over 5% off, with a condition named",
                abs(value / mean - 1) > 0.05,
            )
        else:
            off = abs(value - mean) > 0.05 * mean + 3 * error
            yield _UNNAMED, off


def audit_theory(seed: int) -> Iterator[Check]:
    """One better-mixed cage in which theory names no condition, to within about 1.5%."""
    _, document = draw(seed, fineness=3)
    cages = scenarios.load(document).treatments
    cage = cages[np.random.default_rng(seed).integers(len(cages))]
    value = expected_kills(cage, "predator", "prey")
    if value > 0 and not doubts(cage, "predator", "prey"):
        replicates = int(min(3000 / value, 0.3 / trial_seconds(cage))) + 30
        kills = simulate(cage, seed, range(1, replicates + 1)).kills["predator", "prey"]
        error = kills.std() / math.sqrt(replicates)
        yield _UNNAMED, abs(value - kills.mean()) > 0.05 * kills.mean() + 2 * error


def _agreements(found: Any, truth: Truth) -> Iterator[Check]:
    fit = found.response.best
    for name, verdict, gap in found.agreements:
        theory = found.theory[fit.model][name]
        if verdict == "unsupported" or not theory:
            continue
        real, (low, high) = truth.value(name) / theory - 1, fit.interval[name]
        apart = verdict in ("above", "below")
        yield "said to differ from theory, but does not", apart and real * np.sign(gap) < 0.01
        missed = abs(real) > 0.05 and not low <= truth.value(name) <= high
        yield "said to agree with theory, but does not", not apart and missed
        if abs(real) > 0.25:
            yield "gap of over 25% found", apart


def _causes(kind: str, found: Any, truth: Truth) -> Iterator[Check]:
    planted = {"other prey": "handling", "other predator": "contests"}.get(kind)
    for gap in found.gaps:
        name, theory = gap.parameter, found.theory[truth.model][gap.parameter]
        for cause in gap.causes:
            real = truth.effect(name, cause.name) * np.sign(cause.effect)
            yield "named cause is false", not real > 0.01
        real = truth.value(name) / theory - 1
        if abs(real) > 0.1:
            yield "cause named for a real gap of over 10%", bool(gap.causes)
            seen = found.response.best.estimates[name] / theory - 1
            yield "real gap put down to chance", math.isfinite(gap.repeated) and real / seen > 0.5
        if planted and name == "a":
            yield "planted cause named", any(c.name.startswith(planted) for c in gap.causes)


def tally(
    seeds: range, check: Callable[[int], Iterator[Check]] = audit
) -> dict[str, tuple[int, int]]:
    """For each row, how often it happened and in how many cases."""
    times: Counter[str] = Counter()
    cases: Counter[str] = Counter()
    for seed in seeds:
        for row, happened in check(seed):
            times[row] += bool(happened)
            cases[row] += 1
    return {
        row: (times[row], cases[row]) for row in [*LEVELS, *sorted(cases.keys() - LEVELS.keys())]
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=100_000, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="how many scenarios")
    parser.add_argument("--theory", action="store_true", help="check only the kills in theory")
    given = parser.parse_args()
    print("| Finding | Times | Cases | Share | Level |\n|---|--:|--:|--:|--:|")
    seeds = range(given.first, given.first + given.count)
    for row, (times, cases) in tally(seeds, audit_theory if given.theory else audit).items():
        if not cases:
            continue
        level = f"{LEVELS[row]:.0%}" if row in LEVELS else ""
        print(f"| {row} | {times:,} | {cases:,} | {times / cases:.1%} | {level} |")


if __name__ == "__main__":
    main()
