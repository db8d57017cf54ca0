"""A simulated quasi-likelihood: the agents give each cell's mean, and the least of its variance.

With b the binomial (or Poisson) variance at the fitted mean, a cage's counts have the covariance

    that of the agents  +  α diag(b)  +  β diag(b²)  +  γ b bᵀ,

where α, β and γ are not negative and are fitted to the real scatter. The last two are what
differences between real predators add, for each prey apart and for all together.

The equations are those of Rasmussen and Williams (2006), Gaussian Processes for Machine Learning,
sections 2.2 and 5.4. One eigendecomposition serves every output, each with its own ratio of signal
to noise.
"""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from analysis.internal import Flags, Floats

from .cells import Cells

_RATIOS = np.geomspace(1e-2, 1e9, 34)
_SHORTEST, _LONGEST = 0.05, 30.0
_SLACK = 0.03  # the share of its distance from the focus by which a far point may be missed

MISFIT_P = 0.02


class _Spectrum(NamedTuple):
    deviance: float
    vectors: Floats
    inverse: Floats  # of each output's covariance matrix, along the vectors
    ratio: Floats


class Emulator:
    """It is most exact near the points marked `focus`, and only rough far from them.

    Attributes:
        lengths: Over which each input changes the outputs.
        error: Each output's mean square error at the focus.
    """

    def __init__(
        self, points: Floats, outputs: Floats, noise: Floats, focus: Flags, lengths: Floats
    ) -> None:
        """`noise` is each output's variance from simulation at the focus, and must be above 0."""
        self._points, self._centre = points, outputs[focus].mean(axis=0)
        scale = np.sqrt(noise)
        centred = (outputs - self._centre) / scale
        self._weight = (1 + _SLACK**2 * np.mean(centred**2, axis=1)) ** -0.5
        self._targets = centred * self._weight[:, None]
        self.lengths, best = self._tune(lengths)

        vectors, inverse = best.vectors, best.inverse
        solved = vectors @ (inverse * (vectors.T @ self._targets))
        self._coefficients = solved * self._weight[:, None] * best.ratio * scale
        precision = (vectors[focus] ** 2) @ inverse
        # Leaving a point out shows what the curve cannot follow, such as the steps in the kills
        # of a sated predator. The excess counts once it is past two standard errors.
        missed = np.mean((solved[focus] / self._weight[focus, None]) ** 2 / precision, axis=0)
        rough = np.maximum(missed - 1 - 2 * np.sqrt(2 / focus.sum()), 0)
        leverage = np.mean(1 - precision, axis=0)
        self.error = noise * (leverage * np.maximum(missed, 1) + rough)

    def __call__(self, points: Floats) -> Floats:
        return self._centre + _kernel(points, self._points, self.lengths) @ self._coefficients

    def _tune(self, lengths: Floats) -> tuple[Floats, _Spectrum]:
        """Halve or double each length in turn, for as long as the marginal likelihood rises."""
        best = self._decompose(lengths)
        for axis in np.eye(len(lengths)):
            for factor in (0.5, 2.0):
                start = best
                while _SHORTEST <= (trial := lengths * factor**axis) @ axis <= _LONGEST:
                    if (found := self._decompose(trial)).deviance >= best.deviance:
                        break
                    lengths, best = trial, found
                if best is not start:
                    break
        return lengths, best

    def _decompose(self, lengths: Floats) -> _Spectrum:
        kernel = _kernel(self._points, self._points, lengths)
        values, vectors = np.linalg.eigh(kernel * np.outer(self._weight, self._weight))
        inverse = 1 / (1 + np.outer(np.maximum(values, 0), _RATIOS))
        n = len(values)
        variance = np.maximum((vectors.T @ self._targets).T ** 2 @ inverse / n, 1e-3)
        deviance = n * np.log(variance) - np.log(inverse).sum(axis=0)
        chosen = deviance.argmin(axis=1)
        return _Spectrum(deviance.min(axis=1).sum(), vectors, inverse[:, chosen], _RATIOS[chosen])


def _kernel(one: Floats, other: Floats, lengths: Floats) -> Floats:
    """Matérn 5/2."""
    one, other = ((points - 0.5) * np.sqrt(5) / lengths for points in (one, other))
    square = np.sum(one**2, axis=1)[:, None] + np.sum(other**2, axis=1) - 2 * one @ other.T
    distance = np.sqrt(np.maximum(square, 0))
    return (1 + distance + square / 3) * np.exp(-distance)


@dataclass(frozen=True)
class Simulations:
    """What the simulations gave, by point and cell."""

    points: Floats
    means: Floats
    covariances: Floats
    replicates: Floats  # by cell, as a column

    @classmethod
    def of(cls, points: Floats, deaths: list[Floats]) -> "Simulations":
        apart = [cell - cell.mean(axis=1, keepdims=True) for cell in deaths]
        covariances = [np.einsum("pri,prj->pij", d, d) / (d.shape[1] - 1) for d in apart]
        means = np.stack([cell.mean(axis=1) for cell in deaths], axis=1)
        replicates = np.array([[cell.shape[1]] for cell in deaths], float)
        return cls(points, means, np.stack(covariances, axis=1), replicates)

    def __add__(self, other: "Simulations") -> "Simulations":
        points, means, covariances = (
            np.concatenate([getattr(self, name), getattr(other, name)])
            for name in ("points", "means", "covariances")
        )
        return Simulations(points, means, covariances, self.replicates)

    @property
    def variances(self) -> Floats:
        return np.diagonal(self.covariances, axis1=-2, axis2=-1)


def stabilised(cells: Cells, means: Floats) -> Floats:
    """Mean counts on the scale where one binomial or Poisson count has a variance of 1."""
    offered = np.maximum(cells.offered, 1)
    angle = np.arcsin(np.sqrt(np.minimum(means / offered, 1)))
    return 2 * np.where(cells.capped, np.sqrt(offered) * angle, np.sqrt(means))


class Likelihood:
    """Of the real counts, by an emulator of `runs` that is most exact at `focus`.

    Attributes:
        fitted: The mean counts at the most likely point of the focus.
        agents, extra: The two parts of each cell's covariance.
        mode: The most likely point.
        misfit: How many times further than chance the cells' means lie from the fitted ones.
        misfit_p: The chance of as much. Below `MISFIT_P`, the likelihood is widened to match.
        simulation_share: What the emulator's error adds to the variance of the data's means.
    """

    def __init__(
        self,
        cells: Cells,
        runs: Simulations,
        focus: Flags,
        lengths: Floats,
        scatter_is_free: bool,
    ) -> None:
        self.cells, self._dimensions = cells, runs.points.shape[1]
        self._observed = cells.means
        self._least = 0.05 / (cells.rows + runs.replicates)  # no emulated mean is certain to be 0
        dispersion = self._dispersion(runs, focus)
        noise = np.diagonal(dispersion, axis1=1, axis2=2) / runs.replicates
        outputs = self._unbiased(runs)[:, cells.live]
        self.emulator = Emulator(runs.points, outputs, noise[cells.live], focus, lengths)
        error = np.zeros_like(noise)
        error[cells.live] = self.emulator.error

        near = self.means(runs.points[focus])
        self.fitted = np.median(near, axis=0)
        for _ in range(2):  # the weights depend on the fit, and the fit on the weights
            unit = cells.unit_variance(self.fitted)
            self.agents = dispersion * _outer(np.sqrt(unit))
            self.extra = self._extra(unit)
            real = (self.agents + self.extra) / _outer(np.sqrt(unit)) / cells.rows[:, :, None]
            self._precision = np.linalg.inv(real + _diagonal(error))
            self.fitted = near[self._distance(near).argmin()]
        own = np.diagonal(real, axis1=1, axis2=2)
        self.simulation_share = float(np.mean((error / own)[cells.live]))

        self._widening = self._allow_for_misfit(runs.points[focus][self._distance(near).argmin()])
        self._scatter = self._scatter_term(runs, focus, unit) if scatter_is_free else None

    def __call__(self, points: Floats) -> Floats:
        distance = self._distance(self.means(points)) / self._widening
        if self._scatter:
            emulator, observed, variance = self._scatter
            distance += (emulator(points)[:, 0] - observed) ** 2 / variance
        return -distance / 2

    def without(self, rows: Flags) -> "Likelihood":
        """Of the other rows' means. The emulator and the scatter stay those of all the rows."""
        cells, other = self.cells, copy.copy(self)
        kept = cells.summed(np.where(rows, 0.0, 1.0)[:, None])
        other._observed = cells.summed(cells.kills * ~rows[:, None]) / np.maximum(kept, 1)
        other._precision = self._precision * (kept / cells.rows)[..., None]
        return other

    def means(self, points: Floats) -> Floats:
        """Emulated, by point, cell and column."""
        cells, offered = self.cells, np.maximum(self.cells.offered, 1)
        half = np.zeros((len(points), *offered.shape))
        half[:, cells.live] = np.maximum(self.emulator(points), 0) / 2
        share = np.sin(np.minimum(half / np.sqrt(offered), np.pi / 2)) ** 2
        most = np.where(cells.capped, offered - self._least, np.inf)
        return np.clip(np.where(cells.capped, offered * share, half**2), self._least, most)

    def _distance(self, means: Floats) -> Floats:
        """Mahalanobis, of deviance residuals, which stay right where all or none are eaten."""
        cells, real = self.cells, self._observed
        left = np.where(cells.capped, np.maximum(cells.offered, 1), np.nan)
        of_survivors = np.nan_to_num(special.kl_div(left - real, left - means))
        deviance = 2 * (special.kl_div(real, means) + of_survivors)
        residuals = np.sign(real - means) * np.sqrt(np.maximum(deviance, 0)) * cells.live
        return np.einsum("pci,cij,pcj->p", residuals, self._precision, residuals)

    def _dispersion(self, runs: Simulations, focus: Flags) -> Floats:
        """The agents' covariance over the binomial one. With nothing to measure, it tends to 1."""
        cells, means = self.cells, runs.means[focus]
        unit = means * np.where(cells.capped, 1 - means / np.maximum(cells.offered, 1), 1)
        unit = unit + runs.variances[focus] * cells.capped / (
            runs.replicates * np.maximum(cells.offered, 1)
        )
        prior = np.broadcast_to(1 / runs.replicates, cells.offered.shape)
        total = runs.covariances[focus].sum(axis=0) + _diagonal(prior)
        return total / _outer(np.sqrt(unit.sum(axis=0) + prior))

    def _unbiased(self, runs: Simulations) -> Floats:
        """The stabilised means, less the bias f″(m) Var(m) / 2 that the bent scale gives them."""
        cells = self.cells
        share = np.where(cells.capped, runs.means / np.maximum(cells.offered, 1), 0)
        unit = np.maximum(runs.means * (1 - share), 1e-12)
        bias = (2 * share - 1) / (4 * unit**1.5) * runs.variances / runs.replicates
        return stabilised(cells, runs.means) - bias

    def _residuals(self) -> tuple[Floats, Floats]:
        """Of each row, and the degrees of freedom that they have in each cell."""
        cells = self.cells
        if cells.replicated:
            return cells.kills - cells.means[cells.of_row], cells.rows[:, 0] - 1
        left = max(1 - self._dimensions / cells.live[cells.of_row].sum(), 0.2)
        return (cells.kills - self.fitted[cells.of_row]) * cells.live[cells.of_row], (
            cells.rows[:, 0] * left
        )

    def _extra(self, unit: Floats) -> Floats:
        """α, β and γ maximise a normal likelihood of the residuals, by Fisher scoring."""
        residuals, freedom = self._residuals()
        kept, live = freedom > 0, _outer(self.cells.live.astype(float))
        seen = self.cells.summed(_outer(residuals))[kept] / freedom[kept, None, None]
        parts = np.array([_diagonal(unit), _diagonal(unit**2), _outer(unit)]) * live
        root = np.sqrt(freedom[kept, None, None])
        extra = np.zeros_like(self.agents)
        for step in (1, *[0.5] * 8):
            white = np.linalg.inv(np.linalg.cholesky((self.agents + extra)[kept]))
            terms = np.array([*parts[:, kept], (seen - self.agents[kept]) * live[kept]])
            *columns, target = (root * white @ terms @ white.mT).reshape(len(terms), -1)
            sizes = optimize.nnls(np.transpose(columns), target, maxiter=100)[0]
            extra += step * (np.tensordot(sizes, parts, 1) - extra)
        return extra

    def _allow_for_misfit(self, start: Floats) -> float:
        """What the variance of the estimates must be multiplied by."""
        cells = self.cells

        def distance_and_slope(point: Floats) -> tuple[float, Floats]:
            steps = np.vstack([0 * point, 1e-4 * np.eye(len(point)), -1e-4 * np.eye(len(point))])
            here, *others = self._distance(self.means(point + steps))
            return here, np.subtract(*np.reshape(others, (2, -1))) / 2e-4

        limits = [(0, 1)] * len(start)
        found = optimize.minimize(distance_and_slope, start, jac=True, bounds=limits, tol=1e-4)
        self.mode, least = found.x, found.fun
        freedom = max(cells.live.sum() - self._dimensions, 1)
        residual = max(self._residuals()[1].sum(), 3)
        self.misfit = float(least / freedom)
        self.misfit_p = float(special.fdtrc(freedom, residual, self.misfit))
        # The extra variance is itself an estimate, so its share takes Student's quantile.
        extra, agents = (np.diagonal(part, axis1=1, axis2=2) for part in (self.extra, self.agents))
        share = np.mean((extra / (extra + agents))[cells.live])
        student = special.stdtrit(max(residual / max(2 * share**2, 1e-6), 2), 0.95)
        widening = (student / special.ndtri(0.95)) ** 2
        return float(widening * (self.misfit if self.misfit_p < MISFIT_P else 1))

    def _scatter_term(
        self, runs: Simulations, focus: Flags, unit: Floats
    ) -> tuple[Emulator, float, float]:
        """The log of the pooled dispersion: emulated, observed, and its sampling variance."""
        cells = self.cells
        residuals, freedom = self._residuals()
        by_row = np.sum(residuals**2 / unit[cells.of_row], axis=1)
        floor = 1 / freedom.sum()
        observed = by_row.sum() / freedom.sum() + floor
        variance = max(len(by_row) * by_row.var() / max(by_row.sum(), 1) ** 2, 2 * floor)
        terms = np.sum(runs.variances / unit, axis=2) * freedom / freedom.sum()
        simulated = np.log(terms.sum(axis=1) + floor)[:, None]
        shares = (terms[focus] + floor) / (terms[focus] + floor).sum(axis=1, keepdims=True)
        noise = np.array([np.sum(2 * shares.mean(axis=0) ** 2 / (runs.replicates[:, 0] - 1))])
        emulator = Emulator(runs.points, simulated, noise, focus, np.ones(self._dimensions))
        return emulator, np.log(observed), variance + emulator.error[0]


def _outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]


def _diagonal(vectors: Floats) -> Floats:
    return vectors[..., None] * np.eye(vectors.shape[-1])
