"""Calibrate one rival's agents, and score them on each row as if it had been left out."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from analysis.internal import Floats, Indices, thrifty_chains

from ..._runner.workers import Workers
from ..calibration.posterior import QUANTILES
from . import agents
from .cages import Observed
from .kinetics import Kinetics
from .rivals import Prior

_CHAINS, _LENGTH, _THINNING = 20, 20, 2
_MISHAPS = 0.002  # the share of counts that may be anything, so that no one count decides all
_STARTS, _STEP = 150, 1e-3
_THEORY_ERROR = 0.05  # the prior SD of each term in the correction, on a log scale
_MOST_CHECKED = 40  # cages
_TRIALS = (1200, 6000)  # the least and the most that the correction plays, in small cages
_ANIMALS = 600_000  # and the most animals in all of them


@dataclass(frozen=True)
class Counts:
    """The distinct rows of the real trials, with an entry for each prey class that a row holds."""

    seen: Observed
    repeats: Indices  # by row
    row: Indices  # the rest are by entry
    cage: Indices
    kind: Indices
    kills: Floats

    @classmethod
    def of(cls, seen: Observed) -> "Counts":
        rows, repeats = np.unique(np.c_[seen.of_row, seen.kills], axis=0, return_counts=True)
        cage = rows[:, 0].astype(np.int64)
        row, kind = np.nonzero(seen.cages.offered[cage])
        return cls(seen, repeats, row, cage[row], kind, rows[row, kind + 1])

    @functools.cached_property
    def _range(self) -> Floats:
        cages = self.seen.cages
        most = 2 * self.seen.kills.max(axis=0) + 0 * cages.offered
        return 1 + (most if cages.replaced else cages.offered)[self.cage, self.kind]

    def tails(self, theory: Kinetics, scores: Floats) -> Floats:
        """By draw and entry, the chance of as many kills or more, and that of more."""
        counts = self.kills + np.array([[0], [1]])
        tails = theory.at_least(scores, self.cage, self.kind, counts)
        tails[1] = np.minimum(tails[1], tails[0])
        return (1 - _MISHAPS) * tails + _MISHAPS * (1 - counts / self._range)[:, None]

    def logs(self, tails: Floats) -> Floats:
        """The log-probability of each row, by draw."""
        firsts = np.flatnonzero(np.diff(self.row, prepend=-1))
        return np.add.reduceat(np.log(tails[0] - tails[1]), firsts, axis=1)


@dataclass(frozen=True)
class Peak:
    """The most probable values of a rival, as scores of its prior."""

    theory: Kinetics
    scores: Floats
    height: float


@dataclass(frozen=True)
class Calibrated:
    """
    Attributes:
        scores: Draws from the posterior.
        left_out: The log-probability of each distinct row, had it been left out.
        tails: Likewise, as `Counts.tails` gives them.
    """

    theory: Kinetics
    scores: Floats
    left_out: Floats
    tails: Floats

    @property
    def prior(self) -> Prior:
        return self.theory.prior

    @property
    def summary(self) -> dict[str, Floats]:
        """Each value's median and 90% interval, in a row for each prey class if they differ."""
        values = self.prior.values(self.scores)
        return {name: np.quantile(each, QUANTILES, axis=0).T for name, each in values.items()}


def _log_posterior(counts: Counts, theory: Kinetics, scores: Floats) -> Floats:
    return counts.logs(counts.tails(theory, scores)) @ counts.repeats - np.sum(scores**2, 1) / 2


def find_peak(counts: Counts, prior: Prior, rng: np.random.Generator) -> Peak:
    theory = Kinetics(prior, counts.seen.cages)
    starts = rng.normal(size=(_STARTS, prior.dimensions)) * np.linspace(0, 1, _STARTS)[:, None]
    return _climb(counts, theory, starts[_log_posterior(counts, theory, starts).argmax()])


def _climb(counts: Counts, theory: Kinetics, start: Floats) -> Peak:
    steps = _STEP * np.vstack([0 * start, np.eye(len(start)), -np.eye(len(start))])
    rows = counts.repeats.sum()

    def loss(point: Floats) -> tuple[float, Floats]:
        here, *near = -_log_posterior(counts, theory, point + steps) / rows
        return here, np.subtract(*np.reshape(near, (2, -1))) / (2 * _STEP)

    options = {"maxfun": 60, "ftol": 1e-3 / rows}
    found = optimize.minimize(loss, start, jac=True, bounds=[(-5, 5)] * len(start), options=options)
    return Peak(theory, found.x, -found.fun * rows)


def corrected(counts: Counts, peak: Peak, rng: np.random.Generator, pool: Workers) -> Peak:
    """Play the real cages at the peak, and stretch the theory's time until its means match."""
    theory, cages, point = peak.theory, counts.seen.cages, peak.scores[None]
    chosen = np.sort(rng.permutation(len(cages))[:_MOST_CHECKED])
    some = replace(theory, cages=cages.take(chosen))
    animals = np.minimum(cages.offered + counts.seen.means, 2000).sum(axis=1) + 30 * cages.predators
    trials = min(np.clip(8 * counts.repeats.sum(), *_TRIALS), _ANIMALS / animals.mean())
    parts = 4 if theory.prior.rival.shape == "refuge" else 1  # whose places are rounded
    replicates = np.full(parts, max(int(trials / len(chosen) / parts), 3))
    deaths = agents.simulate(
        theory.prior, point.repeat(parts, 0), replicates, some.cages, rng, pool
    )

    (mean,), (variance,) = some.moments(point)
    longer = replace(some, stretch=np.full(mean.shape, 0.1)).moments(point)[0][0]
    error = np.sqrt((np.maximum(variance, deaths.var(axis=1)) + 0.05) / replicates.sum())
    terms = _terms(counts.seen)
    design = terms[chosen] * ((longer - mean) / 0.1 / error)[..., None]
    design, gaps = design.reshape(mean.size, -1), ((deaths.mean(axis=1) - mean) / error).ravel()
    precision = design.T @ design + np.eye(design.shape[1]) / _THEORY_ERROR**2
    stretch = terms @ np.linalg.solve(precision, design.T @ gaps)
    return _climb(counts, replace(theory, stretch=stretch), peak.scores)


def _terms(seen: Observed) -> Floats:
    """By cage and prey class, what the theory's error may depend on, each from −1 to 1."""
    cages = seen.cages
    columns = [np.log(np.maximum(cages.offered, 1))]
    columns += [np.log(x)[:, None] for x in (np.maximum(cages.predators, 1), cages.duration)]
    prey, predators, time = (2 * (x - x.min()) / (np.ptp(x) or np.inf) - 1 for x in columns)
    hunted = (cages.predators > 0)[:, None]
    terms = [np.ones(1), prey, prey**2, predators, prey * predators, time]
    if cages.classes > 1:
        terms += list(np.eye(cages.classes))
    return np.stack(np.broadcast_arrays(*(term * hunted for term in terms)), axis=-1)


def calibrate(counts: Counts, peak: Peak, rng: np.random.Generator) -> Calibrated:
    theory, size = peak.theory, len(peak.scores)
    near = counts.logs(counts.tails(theory, peak.scores + _STEP * np.eye(size + 1, size, k=-1)))
    slopes = (near[1:] - near[0]) / _STEP
    # The sampler starts from a standard normal, so it is given axes in which that is nearly right.
    axes = 1.2 * np.linalg.cholesky(
        np.linalg.inv(slopes * counts.repeats @ slopes.T + np.eye(size))
    )

    def density(points: Floats) -> Floats:
        return _log_posterior(counts, theory, peak.scores + points @ axes.T)

    draws = thrifty_chains(density, (_CHAINS, _LENGTH, size), _THINNING, rng)
    scores = rng.permutation(peak.scores + draws.reshape(-1, size) @ axes.T)
    tails = counts.tails(theory, scores)
    logs = counts.logs(tails)
    # Truncated importance weights (Ionides 2008) turn the posterior into that without each row.
    weights = np.exp(logs.min(axis=0) - logs)
    weights = np.minimum(weights, weights.mean(axis=0) * np.sqrt(len(scores)))
    weights /= weights.sum(axis=0)
    left_out = np.log(np.sum(weights * np.exp(logs), axis=0))
    return Calibrated(theory, scores, left_out, np.sum(tails * weights[:, counts.row], axis=1))
