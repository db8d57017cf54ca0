"""Draw from a likelihood on the unit cube, by sequential Monte Carlo with tempering."""

from collections.abc import Callable

import numpy as np

from analysis._arrays import Floats

LogLikelihood = Callable[[Floats], Floats]
_RUNS, _PARTICLES = 4, 300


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


def _step(logs: Floats, most: float) -> float:
    """About the largest rise in the power that leaves an effective third of the draws."""
    step = most
    while True:
        weights = np.exp(step * (logs - logs.max()))
        if weights.sum() ** 2 >= len(logs) / 3 * (weights**2).sum():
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
