"""Draw from a likelihood on the unit cube, by sequential Monte Carlo with tempering."""

from collections.abc import Callable

import numpy as np

from analysis._arrays import Floats

LogLikelihood = Callable[[Floats], Floats]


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
