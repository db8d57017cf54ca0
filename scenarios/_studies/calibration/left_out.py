"""The check of a calibration on rows that were left out of it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.internal import Floats, sample

from .likelihood import Likelihood
from .posterior import LEVEL, QUANTILES

_FOLDS, _DRAWS = 5, 200
_POOR, _P = 0.8, 0.01  # a coverage fails if it is below the first, and as rare as the second


@dataclass(frozen=True)
class LeftOut:
    """
    Attributes:
        treatments: Whether whole kinds of cage were left out, and not only some rows of each.
        coverage: Of the central 90%. A count on its edge is taken in part, so 90% is expected.
        p: The chance of as low a coverage, were the rows independent.
        rmse: Of the real counts about the mean that the other rows predict.
    """

    treatments: bool
    folds: int
    coverage: float
    p: float
    rmse: float

    @property
    def fails(self) -> bool:
        return self.coverage < _POOR and self.p < _P


def check_left_out(
    likelihood: Likelihood, points: Floats, deaths: list[Floats], rng: np.random.Generator
) -> LeftOut | None:
    """Draw the posterior again without each fold, and move the agents' counts to its means.

    `deaths` holds each cell's trials, by row of `points`, replicate and column. None for means.
    """
    cells, dimensions = likelihood.cells, points.shape[1]
    if cells.from_means:
        return None
    treatments = len(cells.settings) > dimensions + 1
    fold = (cells.of_row if treatments else rng.permutation(len(cells.of_row))) % _FOLDS
    played = likelihood.means(points)
    below, at_most, mean = np.zeros((3, *cells.kills.shape))
    for out in (fold == k for k in np.unique(fold)):
        means = likelihood.means(sample(likelihood.without(out), (_DRAWS, dimensions), 1.0, rng))
        for c in np.unique(cells.of_row[out]):
            luck = (deaths[c] - played[:, c, None]).reshape(-1, deaths[c].shape[-1])
            counts = luck + means[np.arange(len(luck)) % _DRAWS, c] + rng.random(luck.shape)
            counts = np.floor(counts).clip(0, np.where(cells.capped[c], cells.offered[c], np.inf))
            rows = np.flatnonzero(out & (cells.of_row == c))
            mean[rows] = means[:, c].mean(axis=0)
            for k, ordered in enumerate(np.sort(counts, axis=0).T):
                for found, side in ((below, "left"), (at_most, "right")):
                    found[rows, k] = ordered.searchsorted(cells.kills[rows, k], side) / len(luck)
    live = cells.live[cells.of_row]
    low, high = below[live] - 1e-9, at_most[live] + 1e-9
    inside = (high.clip(*QUANTILES[1:]) - low.clip(*QUANTILES[1:])) / (high - low)
    p = special.bdtr(round(inside.sum()), inside.size, LEVEL)
    rmse = np.sqrt(np.mean((cells.kills - mean)[live] ** 2))
    return LeftOut(treatments, len(np.unique(fold)), float(inside.mean()), float(p), float(rmse))
