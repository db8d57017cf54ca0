"""Standard errors that take the scatter at each design point from the data.

The binomial and Poisson likelihoods give sound estimates whatever the scatter, but not sound
errors, and one dispersion factor cannot mend them when the dispersion changes with density.
This is a bias-reduced sandwich with Satterthwaite's degrees of freedom, after Bell and McCaffrey
(2002). Both corrections need a working model of the dispersion, here a smooth trend in the mean.
Where rows share an animal or a cage, the same corrections are made with that as the unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from analysis._arrays import Floats, Indices
from analysis._data.tables.cells import Cells, stacked
from analysis._estimators.estimates import LEVEL
from analysis._models.likelihoods import Triple

LEAST_VARIANCE = 1e-12  # where all prey are sure to be eaten, the variance underflows
_LEAST_DF = 0.01


class Precision(NamedTuple):
    """The uncertainty of some functions of the parameters."""

    se: Floats
    inflation: Floats  # the variance, over the one that the likelihood alone would give
    df: Floats
    quantile: Floats  # of Student's t, for a two-sided interval


@dataclass(frozen=True)
class Sandwich:
    """Within `of_each`, every field has a leading axis, of experiments."""

    whitener: Floats  # maps gradients to axes on which the information is the identity
    meat: Floats  # the variance of the score on those axes, flattened
    smooth_meat: Floats  # the same, with dispersions on their trend
    meat_variance: Floats  # gives the denominator of Satterthwaite's formula
    dispersion: float  # Pearson's χ² per residual degree of freedom
    residual_df: float

    @classmethod
    def of(cls, cells: Cells, jacobian: Floats, moments: Triple, counts: bool) -> "Sandwich":
        """For any model of the cells, given the Jacobian of its predictor and its moments."""
        mean, slope, variance = moments
        if counts:
            variance = np.maximum(variance, LEAST_VARIANCE)
        scores = jacobian * slope[..., None, :] / np.sqrt(variance)[..., None, :]
        trials, cell = cells.trials, cells.of_trial
        if (clusters := trials.clusters) and (clusters.varies or clusters.steps is None):
            pearson = ((trials.eaten - mean[cell]) / np.sqrt(variance[cell]))[:, None]
            level = np.unique(clusters.of_row[trials.positions], return_inverse=True)[1]
            dispersion = float((pearson**2).sum() / max(cell.size - len(scores), 1))
            return ClusterSandwich.of_rows(
                level, scores.T[cell] * pearson, scores.T[cell], dispersion
            )
        whitener = _inverse_root((scores * cells.cages) @ scores.mT)
        scores = whitener @ scores

        squares = cells.scatter + cells.cages * (cells.mean - mean) ** 2
        residual_df = cells.cages.sum() - whitener.any(axis=-1).sum(axis=-1)
        pooled = (squares / variance).sum(axis=-1) / np.where(residual_df, residual_df, np.nan)
        shares = _outer(scores) * cells.cages
        leverage = cells.cages * (scores**2).sum(axis=-2)
        df = np.maximum(cells.cages - leverage, _LEAST_DF)
        # Whole numbers with a mean of 4.9 have a variance of at least 0.9 × 0.1, even if every
        # cage happened to give 5.
        least = np.maximum(counts * (mean % 1) * (1 - mean % 1) / variance, 1e-9)
        size = slope if cells.trials.growth else mean  # with growth, the number left
        trend = _trend(np.maximum(squares / variance / df, least), np.log(size), df)

        # Under the trend, this is what the squares should come to, per unit of dispersion:
        # fitting takes away some of a cell's own scatter, and brings in some from the others.
        smooth_meat = _times(shares, trend)
        expected = cells.cages - 2 * leverage + _times(shares.mT, smooth_meat) / trend
        own = squares / variance / np.maximum(expected, _LEAST_DF)
        # A lone cage that the curve must pass through shows nothing of its own scatter.
        unseen = np.fmax(pooled, 1)[..., None]
        meat = _times(shares, np.where(df > _LEAST_DF, np.maximum(own, least), unseen))
        if cells.trials.cage is not None:
            # Prey classes in one cage meet the same predator, so their counts are correlated.
            i, j, products = cells.companions()
            miss, size = cells.mean - mean, np.sqrt(variance * np.maximum(expected, _LEAST_DF))
            shared = (products + cells.cages[i] * miss[i] * miss[j]) / (size[i] * size[j])
            cross = (scores[:, i] * cells.cages[i] * shared) @ scores[:, j].T
            meat += (cross + cross.T).ravel()
        return cls(
            whitener=whitener,
            meat=meat,
            smooth_meat=smooth_meat,
            meat_variance=(shares * (trend**2 / df)[..., None, :]) @ shares.mT,
            dispersion=pooled if pooled.ndim else float(pooled),
            residual_df=residual_df,
        )

    @classmethod
    def of_each(
        cls,
        alike: Sequence[Cells],
        jacobians: Floats,
        moments: Triple,
        counts: bool,
        gradients: Floats,
    ) -> tuple[list["Sandwich"], Precision]:
        """For experiments that differ only in their kills; with the `precision` of each, by row."""
        if len(alike) == 1:  # its rows may share animals or cages
            mean, slope, variance = moments
            one = cls.of(alike[0], jacobians[0], (mean[0], slope[0], variance[0]), counts)
            return [one], Precision(*(values[None] for values in one.precision(gradients)))
        every = cls.of(stacked(alike), jacobians, moments, counts)
        fields: list[Any] = list(vars(every).values())
        found = [cls(*own) for own in zip(*fields[:4], fields[4].tolist(), fields[5], strict=True)]
        for k in np.flatnonzero(~every.whitener.any(axis=-1).all(axis=-1)):
            found[k] = found[k]._informed()
        return found, every.precision(gradients)

    def _informed(self) -> "Sandwich":
        """Without the axes that a stack keeps, as zeros, for directions with no information."""
        kept = self.whitener.any(axis=-1)
        pairs = np.outer(kept, kept).ravel()
        meats = self.meat[pairs], self.smooth_meat[pairs], self.meat_variance[pairs][:, pairs]
        return Sandwich(self.whitener[kept], *meats, self.dispersion, self.residual_df)

    @property
    def covariance(self) -> Floats:
        """Of the coordinates."""
        size = len(self.whitener)
        return self.whitener.T @ self.meat.reshape(size, size) @ self.whitener

    def precision(self, gradients: Floats) -> Precision:
        """For the functions whose gradients in the coordinates are the columns of `gradients`."""
        from scipy.special import stdtrit

        whitened = self.whitener @ gradients
        nominal = (whitened**2).sum(axis=-2)
        informed = nominal > 0
        weights = _outer(whitened) / np.where(informed, nominal, 1)[..., None, :]
        unseen = np.fmax(self.dispersion, 1)[..., None]
        inflation = np.maximum(np.where(informed, _times(weights.mT, self.meat), unseen), 0)
        meat_variance = (weights * (self.meat_variance @ weights)).sum(axis=-2)
        df = _times(weights.mT, self.smooth_meat) ** 2 / np.maximum(meat_variance, 1e-300)
        most = np.maximum(self.residual_df, 1)[..., None]
        df = np.minimum(np.maximum(np.where(informed, df, np.inf), 1), most)
        return Precision(np.sqrt(nominal * inflation), inflation, df, stdtrit(df, (1 + LEVEL) / 2))


@dataclass(frozen=True)
class ClusterSandwich(Sandwich):
    """From the scatter of the levels' scores: the estimator CR2, with its degrees of freedom."""

    shares: Floats  # each level's part of the information, on the whitened axes
    corrections: Floats  # for the part of each level's scatter that fitting takes away

    @classmethod
    def of_rows(
        cls, level: Indices, scores: Floats, slopes: Floats, dispersion: float
    ) -> "ClusterSandwich":
        """Each row has a score, and slopes whose outer product is its information."""
        sums = np.column_stack([np.bincount(level, x) for x in (*scores.T, *_outer(slopes.T))])
        size, totals = scores.shape[1], sums.astype(float)
        return cls.of_levels(totals[:, :size], totals[:, size:].reshape(-1, size, size), dispersion)

    @classmethod
    def of_levels(
        cls, scores: Floats, informations: Floats, dispersion: float, added: Floats | None = None
    ) -> "ClusterSandwich":
        """`added` is a further covariance of the coordinates, from another source."""
        whitener = _inverse_root(informations.sum(axis=0))
        shares = whitener @ informations @ whitener.T
        leverages, axes = np.linalg.eigh(shares)
        # What one level alone determines leaves no scatter, and takes the likelihood's variance.
        alone = leverages > 1 - 1e-6
        factors = np.where(alone, 0, np.maximum(1 - leverages, 1e-6) ** -0.5)
        corrections = (axes * factors[:, None]) @ axes.swapaxes(1, 2)
        corrected = np.einsum("gij,gj->gi", corrections, scores @ whitener.T)
        meat = corrected.T @ corrected
        meat += np.einsum("gik,gk,gjk->ij", axes, alone * max(dispersion, 1), axes)
        if added is not None:
            back = np.linalg.pinv(whitener)
            meat += back.T @ added @ back
        unused, df = np.zeros(0), len(scores) - 1
        return cls(whitener, meat.ravel(), unused, unused, dispersion, df, shares, corrections)

    def precision(self, gradients: Floats) -> Precision:
        from scipy.special import stdtrit

        whitened = self.whitener @ gradients
        nominal = (whitened**2).sum(axis=0)
        informed = nominal > 0
        whitened = whitened / np.sqrt(np.where(informed, nominal, 1))
        inflation = np.where(informed, self.meat @ _outer(whitened), np.fmax(self.dispersion, 1))
        inflation = np.maximum(inflation, 0)
        # Satterthwaite's formula is (tr Γ)² / tr Γ², where Γ is a diagonal less one of low rank.
        corrected = self.corrections @ whitened
        shared = self.shares @ corrected
        diagonal, overlap = (corrected * shared).sum(axis=1), (shared**2).sum(axis=1)
        squares = (diagonal * (diagonal - 2 * overlap)).sum(axis=0)
        squares += (np.einsum("gic,gjc->ijc", shared, shared) ** 2).sum(axis=(0, 1))
        df = (diagonal - overlap).sum(axis=0) ** 2 / np.maximum(squares, 1e-300)
        df = np.clip(np.where(informed, df, np.inf), 1, max(self.residual_df, 1))
        return Precision(np.sqrt(nominal * inflation), inflation, df, stdtrit(df, (1 + LEVEL) / 2))


def _trend(dispersions: Floats, log_mean: Floats, df: Floats) -> Floats:
    """Dispersion as a power of the mean: a gamma regression, with a N(0, 1) prior on the power."""
    total = df.sum(axis=-1, keepdims=True)
    x = np.clip(log_mean - _dot(log_mean, df) / total, -50, 50)
    half_df, power = total / 2, np.zeros_like(total)
    for _ in range(10):
        weights = df * dispersions * np.exp(-power * x)
        weights /= weights.sum(axis=-1, keepdims=True)
        centre = _dot(x, weights)
        step = (half_df * centre - power) / (half_df * _dot((x - centre) ** 2, weights) + 1)
        power += np.minimum(np.maximum(step, -0.3), 0.3)
        if np.abs(step).max() < 1e-9:
            break
    shape = np.exp(power * x)
    return shape * (_dot(dispersions / shape, df) / total)


def _dot(one: Floats, other: Floats) -> Floats:
    return np.vecdot(one, other)[..., None]


def _times(matrix: Floats, vector: Floats) -> Floats:
    return (matrix @ vector[..., None])[..., 0]


def _outer(columns: Floats) -> Floats:
    """Each column's outer product with itself, flattened."""
    *before, size, count = columns.shape
    return (columns[..., None, :] * columns[..., None, :, :]).reshape(*before, size * size, count)


def _inverse_root(information: Floats) -> Floats:
    """W such that WᵀW is a generalised inverse, with a row for each informed direction.

    In a stack, any other direction has a row of zeros.
    """
    size = np.sqrt(information.diagonal(0, -2, -1))
    scale = np.divide(1, size, out=np.zeros_like(size), where=size > 1e-6)[..., None, :]
    eigenvalues, vectors = np.linalg.eigh(information * (scale.mT * scale))
    kept = eigenvalues > 1e-11
    root = vectors.mT / np.sqrt(np.where(kept, eigenvalues, np.inf))[..., None] * scale
    return root if kept.ndim > 1 else root[kept]
