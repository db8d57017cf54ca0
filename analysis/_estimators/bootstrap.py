"""Refits of resampled trials, all maximised in one batch, and Efron's intervals from them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.tables.cells import Design, Sample
from analysis._errors import DataError
from analysis._estimators.clustered import ClusteredSolution
from analysis._estimators.estimates import LEVEL, Estimates
from analysis._estimators.optimise import local_maxima, with_fallback
from analysis._estimators.solution import Solution
from analysis._models.problem import Problem, quantities

_BATCH = 50_000  # resamples × distinct counts, at a time
_TAILS = np.array([1 - LEVEL, 1 + LEVEL]) / 2
_FEWEST, _MOST = 39, 100_000
_MOST_WORK = 50_000_000  # resamples × distinct counts
_FEW_TRIALS = 40


@dataclass(frozen=True, eq=False)
class Resampling:
    """A bootstrap of the parameters and derived quantities. `Bootstrap` describes its fields."""

    estimates: dict[str, float]
    unsupported: dict[str, str]
    samples: pd.DataFrame
    percentile: dict[str, tuple[float, float]]
    bca: dict[str, tuple[float, float]]
    warnings: list[str]
    solution: Solution | None = None
    points: Floats | None = None

    def band(self, design: Design) -> Floats:
        if (solution := self.solution) is None or self.points is None:
            return np.array(np.nan)
        curves = [
            solution.mean(solution.problem.predictor(points, design), design)
            for points in np.array_split(self.points, len(self.points) // 500 + 1)
        ]
        return np.where(solution.identified.means(design), percentile(np.vstack(curves)), np.nan)


def check_request(resamples: int, seed: int) -> None:
    if not isinstance(resamples, int | np.integer) or not _FEWEST <= resamples <= _MOST:
        raise DataError(
            f"`bootstrap` takes {_FEWEST} to {_MOST:,} resamples, not {resamples!r}. 999 is usual."
        )
    check_seed(seed)


def check_seed(seed: int) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise DataError(f"`seed` must be a whole number that is not negative, not {seed!r}.")


def resample(fit: Estimates, resamples: int, seed: int) -> Resampling:
    """Of a fit by maximum likelihood. Without a maximum, there are no samples or intervals."""
    if fit.trials.within is not None:
        raise DataError(
            "`bootstrap` draws single trials, and these rows are means. Leave it out: the fit's "
            "own intervals allow for their errors."
        )
    estimates = fit.values | {name: entry["estimate"] for name, entry in fit.derived.items()}
    unsupported = fit.unsupported | {
        name: entry["unsupported"] for name, entry in fit.derived.items() if entry["unsupported"]
    }
    plain, corrected = (dict.fromkeys(estimates, (np.nan, np.nan)) for _ in range(2))
    if not isinstance(solution := fit.curve, Solution):
        none = pd.DataFrame(columns=list(estimates), dtype=float)
        return Resampling(estimates, unsupported, none, plain, corrected, [])

    if isinstance(solution, ClusteredSolution):
        cages = np.ones(solution.levels)
        points, added = solution.reweighted(_weights(solution, resamples, seed))
        others, added_without = solution.reweighted(1 - np.eye(solution.levels))
    else:
        points, (others, cages) = refit(solution, resamples, seed), jackknife(solution)
        added = added_without = {}
    samples, left_out = _named(solution, points) | added, _named(solution, others) | added_without
    samples = {name: samples[name] for name in estimates}
    table, warnings = pd.DataFrame(samples), []
    for name, estimate in estimates.items():
        if np.isnan(estimate):
            table[name] = np.nan
            continue
        plain[name] = tuple(percentile(samples[name]).tolist())
        if name not in unsupported:
            corrected[name] = tuple(bca(samples[name], estimate, left_out[name], cages).tolist())
    if lost := [n for n in estimates if n not in unsupported and np.isnan(corrected[n]).any()]:
        warnings.append(
            f"There is no BCa interval for {', '.join(lost)}: the resamples are too few or "
            "too lopsided."
        )
    if cages.sum() < _FEW_TRIALS:
        warnings.append(
            f"With fewer than {_FEW_TRIALS} {units_of(fit)}, bootstrap intervals tend to be too "
            "narrow. Prefer the fit's own."
        )
    return Resampling(estimates, unsupported, table, plain, corrected, warnings, solution, points)


def units_of(fit: Estimates) -> str:
    """What is drawn with replacement."""
    clusters = fit.trials.clusters
    return "trials" if clusters is None else f"levels of {clusters.column!r}"


def _weights(solution: ClusteredSolution, resamples: int, seed: int) -> Floats:
    """How often each level is drawn in each resample."""
    levels, counts = solution.levels, solution.problem.cells.trials.size
    if counts * (resamples + levels) > _MOST_WORK:
        raise DataError(
            f"{resamples:,} resamples of {counts:,} counts in {levels:,} levels are past the "
            "limit. Ask for fewer, or use the default intervals."
        )
    rng = np.random.default_rng(seed)
    return rng.multinomial(levels, np.full(levels, 1 / levels), resamples).astype(float)


def _named(solution: Solution, points: Floats) -> dict[str, Floats]:
    values = dict(zip(solution.problem.form.names, solution.in_units(points).T, strict=True))
    return values | quantities(solution.problem, points)


def refit(solution: Solution, resamples: int, seed: int) -> Floats:
    """The best point for each resample of the trials.

    Drawing trials with replacement gives each distinct cage a multinomial weight. The distinct
    cages are sorted, so the order of the rows cannot matter.
    """
    problem, rng = solution.problem, np.random.default_rng(seed)
    outcomes, cell = problem.cells.outcomes
    if cell.size * resamples > _MOST_WORK:
        raise DataError(
            f"{resamples:,} resamples of {cell.size:,} distinct trials are past the limit "
            f"of {_MOST_WORK:,} in all. Ask for fewer, or use the default intervals."
        )
    holds, alike = problem.cells.distinct_cages()
    trials, batch = int(alike.sum()), max(_BATCH // cell.size, 1)
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))
    points = []
    for done in range(0, resamples, batch):
        size = min(batch, resamples - done)
        cages = np.ascontiguousarray(rng.multinomial(trials, alike / trials, size) @ holds)
        if problem.likelihood.extra_name:
            sample = Sample(outcomes.design, np.broadcast_to(outcomes.eaten, cages.shape), cages)
        else:
            eaten, cages = (np.add.reduceat(x, firsts, 1) for x in (cages * outcomes.eaten, cages))
            sample = Sample(problem.cells.design, eaten / np.maximum(cages, 1), cages)
        points.append(_maxima(replace(problem, sample=sample), solution.point, size))
    return np.concatenate(points)


def _maxima(problem: Problem, start: Floats, size: int) -> Floats:
    searches = [
        local_maxima(problem, np.tile(point, (size, 1)), tolerance=1e-8)
        for point in with_fallback(problem, start)
    ]
    points, logliks = (np.array(part) for part in zip(*searches, strict=True))
    points, logliks = points[logliks.argmax(axis=0), np.arange(size)], logliks.max(axis=0)
    # A search towards infinity stops when the gains vanish, at a value that means nothing.
    design, eaten, cages = problem.sample
    for i, limit in enumerate(problem.limits[1]):
        edge = np.where(np.arange(start.size) == i, limit, points)
        there = problem.likelihood.kernel(problem.predictor(edge, design), design.offered, eaten)[0]
        tied = (there * cages).sum(axis=-1) > logliks - 1e-5
        points[tied, i] = limit
    return points


def jackknife(solution: Solution) -> tuple[Floats, Floats]:
    """The point without one of each distinct cage, by a Newton step; and their numbers."""
    problem, point = solution.problem, solution.point
    design, eaten, cages = problem.cells.outcomes[0]
    eta, jacobian = problem.linearise(point, design)
    _, slope, curvature = problem.likelihood.kernel(eta, design.offered, eaten)
    jacobian = jacobian * (point != problem.limits).all(axis=0)[:, None]
    inverse = np.linalg.pinv((jacobian * curvature * cages) @ jacobian.T, rtol=1e-12)
    holds, alike = problem.cells.distinct_cages()
    return np.clip(point - holds @ (inverse @ (jacobian * slope)).T, *problem.limits), alike


def percentile(values: Floats, tails: Floats = _TAILS) -> Floats:
    """The (B + 1)p-th of B values, without interpolation, so that infinite ones do no harm."""
    ranks = np.clip(np.round((len(values) + 1) * tails), 1, len(values)).astype(int)
    return np.sort(values, axis=0)[ranks - 1]


def bca(values: Floats, estimate: float, left_out: Floats, cages: Floats) -> Floats:
    """Efron's (1987) interval. NaN where an end would lie beyond the resamples."""
    from scipy.special import ndtr, ndtri

    below = np.mean(values < estimate) + np.mean(values == estimate) / 2
    if not (0 < below < 1 and np.isfinite(left_out).all() and np.ptp(left_out) > 0):
        return np.full(2, np.nan)
    influence = (np.average(left_out, weights=cages) - left_out) / np.ptp(left_out)
    acceleration = (cages @ influence**3) / (6 * (cages @ influence**2) ** 1.5)
    z = ndtri(below) + ndtri(_TAILS)
    tails = ndtr(ndtri(below) + z / np.maximum(1 - acceleration * z, 1e-9))
    within = np.minimum(tails, 1 - tails) * (len(values) + 1) >= 0.5
    return np.where(within, percentile(values, tails), np.nan)
