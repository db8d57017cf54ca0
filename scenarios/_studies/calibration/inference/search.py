"""Rounds of simulation that close in on the values which the data allow."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from analysis.internal import Floats

from ..cells import Cells
from .likelihood import Bank, Likelihood, steadied
from .sampler import sample

DRAWS = 4000
FEWEST_ROUNDS, MOST_ROUNDS = 3, 8
# The emulator's error, over the data's own variance, at which the search may end. The intervals
# allow for it, so each further round doubles what is accepted.
_ENOUGH = 0.05

# Each round's points come from the likelihood so far, to this power, so that they overlap it.
_POWERS = (1 / 12, *[1 / 3] * MOST_ROUNDS)
_SCOUTS = 300


@dataclass(frozen=True)
class Posterior:
    """Points are positions in the ranges, from 0 to 1."""

    draws: Floats
    best: Floats
    likelihood: Likelihood
    rounds: int
    points: int
    settled: bool  # whether the last round's points lay where the draws do


def round_size(dimensions: int) -> int:
    return 12 * (dimensions + 1)


def first_points(dimensions: int, rng: np.random.Generator) -> Floats:
    """A space-filling design. It runs a little over the edges, so that some points lie on them."""
    points = qmc.Halton(dimensions, seed=rng).random(round_size(dimensions))
    return np.clip(1.1 * points - 0.05, 0, 1)


def search(
    cells: Cells,
    simulate: Callable[[Floats], list[Floats]],
    points: Floats,
    scatter_is_free: bool,
    rng: np.random.Generator,
) -> Posterior:
    """`simulate` gives each cell's deaths by point, replicate and column."""
    size, dimensions = points.shape
    bank, lengths = Bank.of(points, simulate(points)), np.ones(dimensions)
    gaps = cells.rows * (steadied(cells, bank.means) - steadied(cells, cells.means)) ** 2
    focus = gaps.sum(axis=(1, 2)).argsort(kind="stable").argsort() < size // 4

    for done in range(1, MOST_ROUNDS + 1):
        likelihood = Likelihood(cells, bank, focus, lengths, scatter_is_free)
        lengths = likelihood.emulator.lengths
        scouts = sample(likelihood, (_SCOUTS, dimensions), _POWERS[done - 1], rng)
        settled = _covers(likelihood, bank.points[focus], scouts)
        precise = settled and likelihood.simulation_share < _ENOUGH * 2 ** (done - FEWEST_ROUNDS)
        if done == MOST_ROUNDS or (done >= FEWEST_ROUNDS and precise):
            break
        bank += Bank.of(scouts[:size], simulate(scouts[:size]))
        focus = np.arange(len(bank.points)) >= len(bank.points) - size

    draws = sample(likelihood, (DRAWS, dimensions), 1.0, rng)
    return Posterior(draws, _best(likelihood, draws), likelihood, done, len(bank.points), settled)


def _covers(likelihood: Likelihood, simulated: Floats, wanted: Floats) -> bool:
    return bool(np.quantile(likelihood(simulated), 0.75) >= np.median(likelihood(wanted)))


def _best(likelihood: Likelihood, draws: Floats) -> Floats:
    """The medians, unless they fall off a bent ridge: then the nearest draw that is on it."""
    medians = np.median(draws, axis=0)
    candidates = np.vstack([medians, draws])
    logs = likelihood(candidates)
    good = candidates[logs >= np.median(logs)]
    return good[np.sum(((good - medians) / (draws.std(axis=0) + 1e-12)) ** 2, axis=1).argmin()]
