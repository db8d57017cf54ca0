"""Draw from a likelihood on the unit cube, by sequential Monte Carlo with tempering."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats

LogLikelihood = Callable[[Floats], Floats]
_RUNS, _PARTICLES = 4, 300
_PARTS, _DF = 4, 6  # of a proposal
_PER_DIMENSION, _MOST_ROUNDS, _WARM_UP = 100, 25, 25


def sample(
    loglik: LogLikelihood, size: tuple[int, int], power: float, rng: np.random.Generator
) -> Floats:
    """Draws, shaped `size`, from a density proportional to the likelihood to this power."""
    points = rng.random(size)
    logs, reached = loglik(points), 0.0
    while reached < power:
        step = _step(logs, power - reached)
        reached = power if step == power - reached else reached + step
        weights = np.cumsum(np.exp(step * (logs - logs.max())))
        chosen = np.searchsorted(
            weights, (np.arange(size[0]) + rng.random()) / size[0] * weights[-1]
        )
        points, logs = points[chosen], logs[chosen]
        for _ in range((2 + size[1]) * (2 if reached == power else 1)):
            _move(loglik, points, logs, reached, rng)
    return rng.permutation(points)


def representative(draws: Floats, count: int) -> Floats:
    """A few draws with nearly the means and covariances of all, by swapping each for the best."""
    scores = (draws - draws.mean(axis=0)) / (draws.std(axis=0) + 1e-12)
    products = (scores[:, :, None] * scores[:, None, :]).reshape(len(draws), -1)
    moments = np.hstack([scores, (products - products.mean(axis=0)) / 4])
    chosen = np.arange(count)
    for place in range(count):
        others = np.delete(chosen, place)
        gaps = np.sum((moments[others].sum(axis=0) + moments) ** 2, axis=1)
        gaps[others] = np.inf
        chosen[place] = gaps.argmin()
    return draws[chosen]


def _step(logs: Floats, most: float, one_in: int = 3) -> float:
    """About the largest rise in the power that leaves, in effect, one draw in so many."""
    step = most
    while True:
        weights = np.exp(step * (logs - logs.max()))
        if weights.sum() ** 2 >= len(logs) / one_in * (weights**2).sum():
            return step
        step /= 1.5


def _move(
    loglik: LogLikelihood, points: Floats, logs: Floats, power: float, rng: np.random.Generator
) -> None:
    """A Metropolis step along the line between two other draws, which follows a ridge."""
    count, dimensions = points.shape
    one, other = rng.integers(count, size=(2, count))
    reach = 2.38 / np.sqrt(2 * dimensions) * rng.choice([1.0, 0.5, 0.15], (count, 1))
    proposed = points + reach * (points[one] - points[other]) + rng.normal(0, 1e-6, points.shape)
    inside = np.all((proposed >= 0) & (proposed <= 1), axis=1)
    new = np.full(count, -np.inf)
    new[inside] = loglik(proposed[inside])
    taken = -rng.exponential(size=count) < power * (new - logs)
    points[taken], logs[taken] = proposed[taken], new[taken]


def chains(
    loglik: LogLikelihood, shape: tuple[int, int, int], thinning: int, rng: np.random.Generator
) -> Floats:
    """Markov chains, shaped (chain, draw, dimension), whose convergence can be checked.

    They start from separate runs of `sample`, so a peak that one run missed sets them apart.
    Each then takes Metropolis steps along the lines between the draws of its own run.
    """
    count, length, dimensions = shape
    runs = np.array([sample(loglik, (_PARTICLES, dimensions), 1.0, rng) for _ in range(_RUNS)])
    run, particle = np.divmod(np.arange(count), -(-count // _RUNS))
    points, kept = runs[run, particle], np.empty(shape)
    logs = loglik(points)
    for draw in range(length):
        one, other = rng.integers(_PARTICLES, size=(2, thinning, count))
        reach = 2.38 / np.sqrt(2 * dimensions) * rng.choice([1, 1, 0.5, 0.15], (thinning, count, 1))
        steps = reach * (runs[run, one] - runs[run, other])
        steps += rng.normal(0, 1e-7, steps.shape)
        for step, allowed in zip(steps, -rng.exponential(size=(thinning, count)), strict=True):
            proposed = points + step
            new = loglik(np.clip(proposed, 0, 1))
            taken = (allowed < new - logs) & np.all((proposed >= 0) & (proposed <= 1), axis=1)
            points[taken], logs[taken] = proposed[taken], new[taken]
        kept[:, draw] = points
    return kept


class _Mixture(NamedTuple):
    """Of Student's t distributions, whose heavy tails make it a safe proposal."""

    shares: Floats
    centres: Floats
    roots: Floats  # of the scale matrices

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        part = rng.choice(self.shares.size, count, p=self.shares)
        normal = rng.normal(size=(count, self.centres.shape[1]))
        student = normal / np.sqrt(rng.chisquare(_DF, (count, 1)) / _DF)
        return np.asarray(self.centres[part] + np.einsum("nij,nj->ni", self.roots[part], student))

    def parts(self, points: Floats) -> Floats:
        """The log of each part's density, less a constant that they share."""
        gaps = np.linalg.solve(self.roots, (points - self.centres[:, None]).swapaxes(1, 2))
        heights = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        falls = (_DF + points.shape[1]) / 2 * np.log1p((gaps**2).sum(axis=1) / _DF)
        return np.asarray(heights[:, None] - falls)

    def log_density(self, points: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self.parts(points)))

    @classmethod
    def about(cls, points: Floats, weights: Floats, rng: np.random.Generator) -> "_Mixture":
        """By a few steps of EM. Each part keeps some of the spread of the whole."""
        weights = weights / weights.sum()
        whole = np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0))
        whole += 1e-12 * np.eye(len(whole))
        centres = points[rng.choice(len(points), _PARTS, p=weights)]
        roots = np.asarray(np.linalg.cholesky([whole] * _PARTS), float)
        found = cls(np.full(_PARTS, 1 / _PARTS), centres, roots)
        doubt = len(whole) * (weights**2).sum()  # as much as one draw for each dimension
        for _ in range(15):
            own = np.exp(found.parts(points) - found.log_density(points)) * weights + 1e-300
            shares = own.sum(axis=1)
            centres = own @ points / shares[:, None]
            gaps = points - centres[:, None]
            scales = (gaps * own[..., None]).swapaxes(1, 2) @ gaps + doubt * whole
            roots = np.linalg.cholesky(scales / (shares + doubt)[:, None, None])
            found = cls(0.9 * shares / shares.sum() + 0.1 / _PARTS, centres, roots)
        return found


def thrifty_chains(
    log_density: LogLikelihood, shape: tuple[int, int, int], thinning: int, rng: np.random.Generator
) -> Floats:
    """As `chains`, for a costly density, in a space where the prior is a standard normal.

    Tempered importance sampling fits a proposal to the density. The chains then take
    Metropolis-Hastings steps to independent draws from it, which are evaluated all at once.
    """
    count, length, dimensions = shape
    proposal = _Mixture(np.ones(1), np.zeros((1, dimensions)), np.eye(dimensions)[None])
    settled = 0
    for _ in range(_MOST_ROUNDS):
        points = proposal.draw(_PER_DIMENSION * dimensions, rng)
        ratios = log_density(points) - proposal.log_density(points)
        power = _step(ratios, 1.0, 5)
        weights = np.exp(power * (ratios - ratios.max()))
        proposal = _Mixture.about(points, weights, rng)
        if (settled := settled + (power == 1)) == 3:
            break
    start = rng.choice(len(points), count, p=weights / weights.sum())
    points = points[start]
    ratios = log_density(points) - proposal.log_density(points)
    steps, kept = _WARM_UP + length * thinning, []
    offers = proposal.draw(steps * count, rng)
    offered = (log_density(offers) - proposal.log_density(offers)).reshape(steps, count)
    for offer, ratio in zip(offers.reshape(steps, count, -1), offered, strict=True):
        taken = -rng.exponential(size=count) < ratio - ratios
        points, ratios = np.where(taken[:, None], offer, points), np.where(taken, ratio, ratios)
        kept.append(points)
    return np.stack(kept[_WARM_UP::thinning], axis=1)


def rhat(draws: Floats) -> float:
    """Vehtari et al.'s (2021), of chains by draws: the worse of that for centre and for spread."""
    found = []
    for values in (draws, np.abs(draws - np.median(draws))):
        scores = _normal_scores(values)
        within, length = scores.var(axis=1, ddof=1).mean(), scores.shape[1]
        between = scores.mean(axis=1).var(ddof=1)
        found.append(np.sqrt((length - 1) / length + between / within) if within > 0 else np.inf)
    return float(max(found))


def effective_size(draws: Floats) -> float:
    """Their bulk effective sample size, with Geyer's initial monotone sequence."""
    scores = _normal_scores(draws)
    length = scores.shape[1]
    spectra = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectra)[:, :length].mean(axis=0) / length
    if not covariances[0] > 0:
        return 1.0
    total = covariances[0] + scores.mean(axis=1).var(ddof=1)
    correlations = 1 - (covariances[0] * length / (length - 1) - covariances) / total
    correlations[0] = 1
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum() - 1
    return float(scores.size / max(time, 1 / np.log10(scores.size)))


def _normal_scores(draws: Floats) -> Floats:
    """Each half of each chain, with every draw replaced by the normal quantile of its rank."""
    from scipy.special import ndtri

    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    ordered = np.sort(halves, axis=None)
    ranks = (ordered.searchsorted(halves, "left") + ordered.searchsorted(halves, "right") + 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (halves.size + 1 / 4)))
