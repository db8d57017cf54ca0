"""Adjust the animals until the pilot, simulated many times over, is fitted as the real one was.

A fit to predators that differ, or to short trials, does not return their mean rates. So each
round simulates the pilot's own cages, fits them, and corrects a, h and the variance in proportion.
"""

import functools
import math
import threading
import tomllib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from analysis import Fit

from ..._format.loading import load
from ..._runner.jobs import Job
from ..._runner.workers import Workers
from ..design.counts import fit_kills, play_kills
from .animals import Behaviour, Layout
from .target import Cell

MOST_CV = 2.0
ROUNDS = (2_000, 2_000, 2_000, 2_000, 4_000, 4_000, 8_000, 16_000)  # cages
CHECK = 16_000
CAGES = sum(ROUNDS) + CHECK

_FIRST_CV = 0.4
_MOST_CELLS = 60
_BATCH = 1_000
_MOST_STEP = 2.0  # the factor by which one round may change a value
_MOST_DRIFT = 30.0  # and all of them together


class Simulated(NamedTuple):
    fit: Fit
    kills: dict[Cell, Any]


def tune(
    layout: Layout, seed: int, pool: Workers, advance: Callable[[int], None]
) -> tuple[Behaviour, Simulated]:
    """The behaviour, and a check of it on trials that played no part in finding it."""
    target = layout.target
    simulate = functools.partial(_simulate, layout, seed, pool, advance)
    behaviour, floor = Behaviour(target.a, target.h, 0.0), math.nan
    for cages in ROUNDS:
        fit = simulate(behaviour, range(cages)).fit
        a, h, cv = behaviour
        if not layout.mechanistic:
            a = _corrected(a, target.a, fit.estimates["a"])
            h = _corrected(h, target.h, fit.estimates["h"])
        if cv == 0:
            floor = fit.dispersion  # of predators that are all alike
        if target.dispersion is not None and target.dispersion > floor:
            # The dispersion above that floor is nearly in proportion to the variance.
            step = _ratio(target.dispersion - floor, fit.dispersion - floor, _MOST_STEP**2)
            cv = min(cv * math.sqrt(step), MOST_CV) if cv else _FIRST_CV
        behaviour = Behaviour(a, h, cv)
    return behaviour, simulate(behaviour, range(max(ROUNDS), max(ROUNDS) + CHECK))


def _corrected(value: float, wanted: float, found: float) -> float:
    value *= _ratio(wanted, found, _MOST_STEP)
    return min(max(value, wanted / _MOST_DRIFT), wanted * _MOST_DRIFT)


def _ratio(wanted: float, found: float, most: float) -> float:
    if math.isnan(found):
        return 1.0
    return min(max(wanted / found, 1 / most), most) if found > 0 else most


def _simulate(
    layout: Layout,
    seed: int,
    pool: Workers,
    advance: Callable[[int], None],
    behaviour: Behaviour,
    span: range,
) -> Simulated:
    """About `len(span)` cages in the pilot's proportions. Spans that are apart share no trial."""
    shares = _shares(layout.target.cells)
    document = tomllib.loads(layout.text(behaviour))
    document["vary"] = {}
    document["treatments"] = [
        {"groups.prey.count": n, "groups.predator.count": p, "duration": f"{hours} h"}
        for n, p, hours in shares
    ]
    cages = load(document).treatments
    jobs = []
    for k, (cage, share) in enumerate(zip(cages, shares.values(), strict=True)):
        replicates = range(span.start + 1, span.start + 1 + math.ceil(share * len(span)))
        starts = range(0, len(replicates), _BATCH)
        jobs += [(k, Job.of(cage, seed, replicates[j : j + _BATCH])) for j in starts]
    done, left = {}, len(span)
    for j, found in pool.map(_play, (job for _, job in jobs)):
        done[j] = found
        advance(min(len(found), left))
        left = max(left - len(found), 0)
    kills = [
        np.concatenate([done[j] for j, (owner, _) in enumerate(jobs) if owner == k])
        for k in range(len(cages))
    ]
    fit = fit_kills(cages, kills, "predator", "prey", "rogers")
    return Simulated(fit, dict(zip(shares, kills, strict=True)))


def _shares(cells: dict[Cell, int]) -> dict[Cell, float]:
    """Of a pilot whose cages nearly all differ, an even sample stands for the rest."""
    if len(cells) > _MOST_CELLS:
        cages = [cell for cell, count in cells.items() for _ in range(count)]
        sample = [cages[round(k)] for k in np.linspace(0, len(cages) - 1, _MOST_CELLS)]
        cells = {cell: sample.count(cell) for cell in sample}
    total = sum(cells.values())
    return {cell: count / total for cell, count in cells.items()}


def _play(job: Job, cancel: threading.Event | None) -> Any:
    return play_kills(job, "predator", "prey", cancel)
