"""The posterior, from rounds of simulation that close in on it, and what it determines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from analysis.internal import Floats, sample

from ..free import Free
from .cells import Cells
from .likelihood import Likelihood, Simulations, stabilised

DRAWS = 4000
FEWEST_ROUNDS, MOST_ROUNDS = 3, 8
# The emulator's error, over the data's own variance, at which the search may end. The intervals
# allow for it, so each further round doubles what is accepted.
_ENOUGH = 0.05

# Each round's points come from the likelihood so far, to this power, so that they overlap it.
_POWERS = (1 / 12, *[1 / 3] * MOST_ROUNDS)
_PROPOSALS = 300

LEVEL = 0.9
QUANTILES = (0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2)

# A value is determined only if its interval is within both of these.
_MOST_OF_RANGE, _MOST_FOLD = 0.5, 5

_INFLATION = 4.0  # knowing the other values would at least halve this one's interval
_LINKED = 0.5  # a partial correlation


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
    from scipy.stats import qmc  # which takes half a second, and a prediction seldom needs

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
    runs, lengths = Simulations.of(points, simulate(points)), np.ones(dimensions)
    gaps = cells.rows * (stabilised(cells, runs.means) - stabilised(cells, cells.means)) ** 2
    focus = gaps.sum(axis=(1, 2)).argsort(kind="stable").argsort() < size // 4

    for done in range(1, MOST_ROUNDS + 1):
        likelihood = Likelihood(cells, runs, focus, lengths, scatter_is_free)
        lengths = likelihood.emulator.lengths
        proposals = sample(likelihood, (_PROPOSALS, dimensions), _POWERS[done - 1], rng)
        settled = _covers(likelihood, runs.points[focus], proposals)
        precise = settled and likelihood.simulation_share < _ENOUGH * 2 ** (done - FEWEST_ROUNDS)
        if done == MOST_ROUNDS or (done >= FEWEST_ROUNDS and precise):
            break
        runs += Simulations.of(proposals[:size], simulate(proposals[:size]))
        focus = np.arange(len(runs.points)) >= len(runs.points) - size

    draws = sample(likelihood, (DRAWS, dimensions), 1.0, rng)
    return Posterior(draws, _best(likelihood, draws), likelihood, done, len(runs.points), settled)


def _covers(likelihood: Likelihood, simulated: Floats, wanted: Floats) -> bool:
    return bool(np.quantile(likelihood(simulated), 0.75) >= np.median(likelihood(wanted)))


def _best(likelihood: Likelihood, draws: Floats) -> Floats:
    """The medians, unless they fall off a bent ridge: then the nearest draw that is on it."""
    medians = np.median(draws, axis=0)
    candidates = np.vstack([medians, draws])
    logs = likelihood(candidates)
    good = candidates[logs >= np.median(logs)]
    return good[np.sum(((good - medians) / (draws.std(axis=0) + 1e-12)) ** 2, axis=1).argmin()]


@dataclass(frozen=True)
class Ridge:
    """Values that trade off. If all are amounts, the data fix a product of their powers."""

    keys: list[str]
    exponents: list[float] | None
    product: Floats | None  # its median and interval, in the units of the ranges

    def to_dict(self) -> dict[str, Any]:
        if self.product is None:
            return {"keys": self.keys, "product": None}
        found = {"median": self.product[0], "interval": self.product[1:]}
        return {"keys": self.keys, "product": {"exponents": self.exponents, **found}}


def identify(free: Sequence[Free], draws: Floats) -> tuple[list[str], list[Ridge]]:
    """Each value's status, and the ridges. Draws are positions in the ranges."""
    _, low, high = np.quantile(draws, QUANTILES, axis=0)
    # Draws that crowd against an end of the range were stopped by it, and not by the data.
    margin = (high - low) / 10
    at_low, at_high = (np.mean(gap < margin, axis=0) > 0.04 for gap in (draws, 1 - draws))
    ridges = _ridges(free, draws, at_low | at_high)
    tied = {key for ridge in ridges for key in ridge.keys}
    names = {
        (False, False): "determined",
        (True, False): "upper limit only",
        (False, True): "lower limit only",
        (True, True): "not determined",
    }
    statuses = []
    for i, one in enumerate(free):
        status = names[bool(at_low[i]), bool(at_high[i])]
        least, most = one.at(np.array([low[i], high[i]]))
        vague = high[i] - low[i] > _MOST_OF_RANGE or 0 < _MOST_FOLD * least < most
        if status == "determined" and vague:
            status = "weakly determined"
        statuses.append("confounded" if one.key in tied else status)
    return statuses, ridges


def _ridges(free: Sequence[Free], draws: Floats, open_ended: Any) -> list[Ridge]:
    if len(free) < 2:
        return []
    # A product of powers is straight on a log scale, even where a range is not.
    straight = np.array(
        [np.log(f.at(u)) if _has_log(f) else u for f, u in zip(free, draws.T, strict=True)]
    )
    correlation = np.corrcoef(straight)
    precision = np.linalg.inv(correlation + 1e-9 * np.eye(len(free)))
    inflation = np.diag(precision)
    partial = np.abs(precision) / np.sqrt(np.outer(inflation, inflation))
    loose = inflation > _INFLATION
    _, labels = connected_components((partial > _LINKED) & np.outer(loose, loose))
    ridges = []
    for label in np.unique(labels):
        own = np.flatnonzero(labels == label)
        if len(own) > 1 and open_ended[own].any():
            ridges.append(_ridge([free[k] for k in own.tolist()], straight[own]))
    return ridges


def _has_log(one: Free) -> bool:
    return not one.whole and (one.log or one.low == 0)


def _ridge(free: Sequence[Free], logs: Floats) -> Ridge:
    keys = [one.key for one in free]
    if not all(map(_has_log, free)):
        return Ridge(keys, None, None)
    narrowest = np.linalg.eigh(np.corrcoef(logs))[1][:, 0] / logs.std(axis=1)
    exponents = np.round(narrowest / narrowest[0], 1)
    return Ridge(keys, exponents.tolist(), np.exp(np.quantile(exponents @ logs, QUANTILES)))
