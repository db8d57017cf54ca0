"""Find the values marked as calibrated in the papers' scenarios. It runs no other treatment.

python -m scenarios._papers.calibration               # Rudolf (2008)
python -m scenarios._papers.calibration cuthbert.csv  # Cuthbert et al. (2020), from their trials
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _catalogue
from .._format.loading import load
from .._runner.playing import play
from .._runner.workers import Workers, open_workers
from .cuthbert_2020.trials import read
from .rudolf_2008.claims import ALPHA, BETA, DAYS, UNSTRUCTURED, composite

Keys = dict[str, Any]


class Target(NamedTuple):
    """The `means` that a `measure` of each trial should have, in each of a scenario's `cages`."""

    scenario: str
    cages: Sequence[Keys]
    measure: Callable[[pd.DataFrame], pd.Series]
    means: Any
    replicates: int


class Solution(NamedTuple):
    gap: float  # the distance from the target's means
    values: Keys


def _document(name: str) -> Keys:
    return load(_catalogue.files()[name]).to_dict()


def solve(pool: Workers, target: Target, start: Keys, fixed: Keys | None = None) -> Solution:
    """Least squares by Gauss-Newton, on log values, with steps wide enough to beat the noise.

    `start` maps a key, or several joined by spaces, to its first value and its unit. A value with
    no unit is a share.
    """
    base = _document(target.scenario) | {"replicates": target.replicates, "vary": {}}

    def values_at(logs: np.ndarray) -> Keys:
        values = dict(fixed or {})
        for (keys, (_, unit)), x in zip(start.items(), np.exp(logs), strict=True):
            values |= dict.fromkeys(keys.split(), f"{x} {unit}" if unit else min(float(x), 1.0))
        return values

    def simulated(logs: np.ndarray) -> Any:
        cages = [cage | values_at(logs) for cage in target.cages]
        trials = play(load(base | {"treatments": cages}), pool).trials
        return target.measure(trials).groupby(trials.treatment, sort=False).mean().to_numpy()

    path = [np.log([value for value, _ in start.values()])]
    for _ in range(8):
        steps = 0.2 * np.eye(len(start))
        slopes = [(simulated(path[-1] + s) - simulated(path[-1] - s)) / 0.4 for s in steps]
        step = np.linalg.lstsq(np.transpose(slopes), target.means - simulated(path[-1]))[0]
        path.append(path[-1] + step * 0.5 / max(np.abs(step).max(), 0.5))
    best = np.mean(path[-4:], axis=0)
    return Solution(float(np.linalg.norm(simulated(best) - target.means)), values_at(best))


def _cages(smalls: Sequence[int], large: int, anax: int) -> list[Keys]:
    counts = {"groups.large.count": large, "groups.anax.count": anax}
    return [{"groups.small.count": small, **counts} for small in smalls]


def _with_search_image(pool: Workers, hunter: str, cages: list[Keys], dead: Any) -> Solution:
    """The detection radius trades off against the search image, so that is tried on a grid."""
    target = Target("rudolf-2008", cages, lambda t: 1 - t.small_end / t.small_start, dead, 60)
    radius, image = f"groups.{hunter}.detection_radius", f"feeding.{hunter}.small.search_image"
    grid = (({radius: (5 / h**0.25, "cm")}, {image: f"{h} h"}) for h in (0.5, 2, 8, 32))
    return min((solve(pool, target, *point) for point in grid), key=lambda found: found.gap)


def rudolf_2008(pool: Workers) -> Iterator[Solution]:
    """The paper prints no counts, so the targets are its fitted curves."""
    cages = _cages([small for small, _ in UNSTRUCTURED], 0, 1)
    yield (anax := _with_search_image(pool, "anax", cages, composite(UNSTRUCTURED).small.values))

    alive, key = np.exp(-ALPHA * DAYS), "groups.anax.detection_radius"
    target = Target("rudolf-2008", _cages([0], 20, 1), lambda t: t.large_end / 20, alive, 400)
    yield solve(pool, target, {"feeding.anax.large.capture": (0.3, "")}, {key: anax.values[key]})

    dead = 1 - np.exp(-BETA * 20 * np.array([10, 30, 50]))
    yield _with_search_image(pool, "large", _cages([10, 30, 50], 20, 0), dead)

    pair = _document("rudolf-2008-cups")["treatments"][-1:]
    target = Target("rudolf-2008-cups", pair, lambda t: 2 - t.first_end - t.second_end, 0.7, 3000)
    keys = "feeding.first.second.max_mass_ratio feeding.second.first.max_mass_ratio"
    yield solve(pool, target, {keys: (0.4, "")})


def cuthbert_2020(pool: Workers, file: Path) -> Iterator[Solution]:
    """Each species, from the trials of medium fish with medium fry."""

    def scaled(trials: pd.DataFrame) -> pd.Series:  # the scatter of a count grows about as its root
        return trials.tilapia_eaten_by_fish / np.sqrt(trials.tilapia_start)

    real = read(file, []).query("fish_size == 'medium' and prey_size == 'medium'")
    treatments = {cage["label"]: cage for cage in _document("cuthbert-2020")["treatments"]}
    link = "feeding.fish.tilapia"
    start = {f"{link}.capture": (0.2, ""), f"{link}.handling.value": (3, "min")}
    for fish, rows in real.groupby("fish", sort=False):
        means = rows.groupby("offered").eaten.mean()
        cage = treatments[f"medium {fish}"] | {"groups.tilapia.mass": "35 mg"}
        cages = [cage | {"label": str(n), "groups.tilapia.count": int(n)} for n in means.index]
        target = Target("cuthbert-2020", cages, scaled, (means / means.index**0.5).values, 150)
        yield solve(pool, target, start, {"groups.fish.species": cage["groups.fish.species"]})


if __name__ == "__main__":
    with open_workers(None, None, False) as team:
        for found in cuthbert_2020(team, Path(sys.argv[1])) if sys.argv[1:] else rudolf_2008(team):
            print(found.values, f"misses its target by {found.gap:.3f}", flush=True)
