"""The predictive check: fresh trials of the calibrated agents, beside the real ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.internal import Floats

from .cells import Cells
from .likelihood import MISFIT_P, Likelihood
from .posterior import LEVEL, QUANTILES

CHECK_DRAWS = 40

_COPIES = 999  # of the experiment
_SCATTER_P = 0.01  # on each side


@dataclass(frozen=True)
class Check:
    """
    Attributes:
        mean, low, high: Of the agents' counts, by cell and column.
        inside: The share of real counts from `low` to `high`.
        expected_inside: The agents' own share, which is above 90% because counts are whole.
        scatter: The variance of the real counts over that of the agents'.
        scatter_p: The share of simulated experiments with as much scatter.
        rmse: Of the real counts about `mean`.
    """

    mean: Floats
    low: Floats
    high: Floats
    inside: float
    expected_inside: float
    scatter: float
    scatter_p: float
    scatter_verdict: str
    misfit: float
    misfit_p: float
    rmse: float

    @property
    def misfits(self) -> bool:
        return self.misfit_p < MISFIT_P

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": LEVEL,
            "inside": self.inside,
            "expected_inside": self.expected_inside,
            "rmse": self.rmse,
            "scatter": {
                "ratio": self.scatter,
                "p": self.scatter_p,
                "verdict": self.scatter_verdict,
            },
            "means": {
                "ratio": self.misfit,
                "p": self.misfit_p,
                "verdict": "differ" if self.misfits else "agree",
            },
        }


def predictive_check(
    cells: Cells, deaths: list[Floats], likelihood: Likelihood, rng: np.random.Generator
) -> Check:
    """`deaths` holds each cell's trials, by posterior draw, replicate and column."""
    pooled = [cell.reshape(-1, cell.shape[-1]) for cell in deaths]
    mean = np.array([cell.mean(axis=0) for cell in pooled])
    low, high = np.stack(
        [np.quantile(cell, QUANTILES[1:], axis=0, method="inverted_cdf") for cell in pooled], axis=1
    )
    row, live = cells.of_row, cells.live[cells.of_row]
    inside = (cells.kills >= low[row]) & (cells.kills <= high[row])
    own = np.array(
        [((c >= a) & (c <= b)).mean(0) for c, a, b in zip(pooled, low, high, strict=True)]
    )

    real, copies = _scatter(cells, deaths, mean, rng)
    more, less = ((1 + np.sum(side)) / (1 + _COPIES) for side in (copies >= real, copies <= real))
    return Check(
        mean,
        low,
        high,
        inside=float(inside[live].mean()),
        expected_inside=float(own[row][live].mean()),
        scatter=real / copies.mean() if copies.any() else np.inf if real else 1.0,
        scatter_p=float(more),
        scatter_verdict="more" if more < _SCATTER_P else "less" if less < _SCATTER_P else "alike",
        misfit=likelihood.misfit,
        misfit_p=likelihood.misfit_p,
        rmse=float(np.sqrt(np.mean((cells.kills - mean[row])[live] ** 2))),
    )


def _scatter(
    cells: Cells, deaths: list[Floats], mean: Floats, rng: np.random.Generator
) -> tuple[float, Floats]:
    """Pearson's sum of squares, of the real experiment and of copies made from the trials."""
    unit = cells.unit_variance((mean + cells.means) / 2)
    real, copies = 0.0, np.zeros(_COPIES)
    for c, trials in enumerate(deaths):
        count = trials.shape[1]
        apart = (trials - trials.mean(axis=1, keepdims=True)) * np.sqrt(count / (count - 1))
        apart = apart.reshape(-1, trials.shape[-1])
        kills = cells.kills[cells.of_row == c]
        real += np.sum((kills - (cells.means if cells.replicated else mean)[c]) ** 2 / unit[c])
        for part in np.array_split(np.arange(_COPIES), 1 + len(kills) // 1000):
            drawn = apart[rng.integers(len(apart), size=(len(part), len(kills)))]
            if cells.replicated:
                drawn -= drawn.mean(axis=1, keepdims=True)
            copies[part] += np.sum(drawn**2 / unit[c], axis=(1, 2))
    return float(real), copies
