"""Standard errors that take the scatter at each design point from the data.

The binomial and Poisson likelihoods give sound estimates whatever the scatter, but not sound
errors, and one dispersion factor cannot mend them when the dispersion changes with density.
This is the HC2 sandwich (MacKinnon and White 1985), with Satterthwaite's degrees of freedom.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._models.problem import Problem

LEVEL = 0.95
LEAST_VARIANCE = 1e-12  # where all prey are sure to be eaten, the variance underflows


class Spread(NamedTuple):
    """The uncertainty of some functions of the parameters."""

    se: Floats
    inflation: Floats  # the variance, over the one that the likelihood alone would give
    quantile: Floats  # of Student's t, for a two-sided interval


@dataclass(frozen=True)
class Sandwich:
    whitener: Floats  # maps gradients to axes on which the information is the identity
    meat: Floats  # the variance of the score on those axes, flattened
    unsteadiness: Floats  # gives the denominator of Satterthwaite's formula
    dispersion: float  # Pearson's χ² per residual degree of freedom
    residual_df: float

    @classmethod
    def at(cls, problem: Problem, point: Floats, free: Flags) -> "Sandwich":
        """Linearise the fit at `point`, in the coordinates that are `free`."""
        cells = problem.cells
        eta, jacobian = problem.linearise(point, cells.design)
        mean, slope, variance = problem.likelihood.moments(eta, cells.offered)
        variance = np.maximum(variance, LEAST_VARIANCE)
        scores = jacobian * free[:, None] * slope / np.sqrt(variance)
        whitener = _inverse_root((scores * cells.cages) @ scores.T)
        scores = whitener @ scores

        squares = cells.scatter + cells.cages * (cells.mean - mean) ** 2
        residual_df = cells.cages.sum() - len(whitener)
        pooled = float((squares / variance).sum() / residual_df) if residual_df else np.nan
        df = cells.cages * (1 - (scores**2).sum(axis=0))
        # A lone cage that the curve must pass through shows nothing of its own scatter.
        local = np.where(df > 0.01, squares / np.maximum(df, 0.01), np.fmax(pooled, 1) * variance)
        # Whole numbers with a mean of 4.9 have a variance of at least 0.9 × 0.1, even if every
        # cage happened to give 5.
        fraction = mean % 1
        dispersions = np.maximum(local, fraction * (1 - fraction)) / variance

        shares = _outer(scores) * cells.cages
        return cls(
            whitener=whitener,
            meat=shares @ dispersions,
            unsteadiness=(shares / np.maximum(df, 0.01)) @ shares.T,
            dispersion=pooled,
            residual_df=residual_df,
        )

    def spread(self, gradients: Floats) -> Spread:
        """For the functions whose gradients in the coordinates are the columns of `gradients`."""
        from scipy.special import stdtrit

        whitened = self.whitener @ gradients
        nominal = (whitened**2).sum(axis=0)
        informed = nominal > 0
        weights = _outer(whitened) / np.where(informed, nominal, 1)
        inflation = np.where(informed, self.meat @ weights, np.fmax(self.dispersion, 1))
        unsteadiness = (weights * (self.unsteadiness @ weights)).sum(axis=0)
        df = np.clip(1 / np.maximum(unsteadiness, 1e-12), 1, max(self.residual_df, 1))
        return Spread(np.sqrt(nominal * inflation), inflation, stdtrit(df, (1 + LEVEL) / 2))


def _outer(columns: Floats) -> Floats:
    """Each column's outer product with itself, flattened."""
    size, count = columns.shape
    return (columns[:, None] * columns[None, :]).reshape(size * size, count)


def _inverse_root(information: Floats) -> Floats:
    """W such that WᵀW is a generalised inverse, with a row for each informed direction."""
    size = np.sqrt(np.diag(information))
    scale = np.divide(1, size, out=np.zeros_like(size), where=size > 1e-6)
    eigenvalues, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    kept = eigenvalues > 1e-11
    return (vectors[:, kept] / np.sqrt(eigenvalues[kept])).T * scale
