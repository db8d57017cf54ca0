"""Morris and Sobol indices by SALib, allowing for the noise of simulation.

Every experiment has its own random numbers, so noise would pass for an effect of every value.
Both designs therefore get one more factor, which changes nothing. Its indices measure the noise.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.internal import Floats

from ..._errors import ScenarioError

LEVEL = 0.9

_RESAMPLES = 1000
_FEWEST_BLOCKS = 4


@dataclass(frozen=True)
class Design:
    """Positions from 0 to 1, by block, run and factor. The last factor is the idle one."""

    sobol: Floats
    morris: Floats

    @property
    def points(self) -> Floats:
        """Every run, in order, without the idle factor."""
        factors = self.sobol.shape[-1]
        return np.vstack([part.reshape(-1, factors) for part in (self.sobol, self.morris)])[:, :-1]

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """A value for each of `points`, by block and run."""
        sobol, morris = np.split(values, [self.sobol[..., 0].size])
        return sobol.reshape(self.sobol.shape[:2]), morris.reshape(self.morris.shape[:2])


@dataclass(frozen=True)
class Sobol:
    """Shares of the variance that is not noise. Each index has rows: estimate, low and high."""

    first: Floats
    total: Floats
    noise: Floats  # its share of all the variance


@dataclass(frozen=True)
class Morris:
    """Changes in the output over a whole range."""

    mu: Floats
    mu_star: Floats  # rows: estimate, low and high
    sigma: Floats
    noise: float  # the mu_star of a value with no effect


def require_salib() -> None:
    try:
        import SALib  # noqa: F401
    except ImportError:
        raise ScenarioError(
            'Sensitivity needs SALib. In the clone of cagesim, run: pip install -e ".[studies]"'
        ) from None


def make_design(dimensions: int, samples: int, seed: int) -> Design:
    from SALib.sample import morris, sobol

    factors, rng = dimensions + 1, np.random.default_rng(seed)
    crossed = sobol.sample(_problem(factors), samples, calc_second_order=False, seed=rng)
    walked = morris.sample(_problem(factors), max(samples // 4, 8), seed=rng)
    return Design(
        crossed.reshape(-1, factors + 2, factors), walked.reshape(-1, factors + 1, factors)
    )


def sobol_indices(values: Floats) -> Sobol | None:
    """None if too few blocks are whole, or if the output does not vary."""
    from SALib.analyze import sobol

    kept = values[_whole(values)]
    if not len(kept) or np.ptp(kept[:, [0, -1]]) == 0:
        return None
    problem = _problem(values.shape[1] - 2)
    options = {"num_resamples": _RESAMPLES, "keep_resamples": True, "seed": 1}
    found = sobol.analyze(problem, kept.ravel(), calc_second_order=False, **options)
    first, total = (np.vstack([found[key], found[f"{key}_conf_all"]]) for key in ("S1", "ST"))
    # Noise adds its share n to every total index, and dilutes the rest by 1 − n.
    noise = total[:, -1:]
    signal = np.maximum(1 - noise, 1e-9)
    shares = (first[:, :-1] / signal, (total[:, :-1] - noise) / signal, noise[:, 0])
    return Sobol(*map(_with_interval, shares))


def morris_indices(points: Floats, values: Floats) -> Morris | None:
    from SALib.analyze import morris

    if not (kept := _whole(values)).any():
        return None
    factors = points.shape[-1]
    inputs, outputs = points[kept].reshape(-1, factors), values[kept].ravel()
    found = morris.analyze(_problem(factors), inputs, outputs, _RESAMPLES, LEVEL, seed=1)
    mu, mu_star, margin, sigma = (
        np.asarray(found[key], float) for key in ("mu", "mu_star", "mu_star_conf", "sigma")
    )
    with_interval = np.array([mu_star, np.maximum(mu_star - margin, 0), mu_star + margin])
    return Morris(mu[:-1], with_interval[:, :-1], sigma[:-1], float(mu_star[-1]))


def _whole(values: Floats) -> Any:
    """The blocks with every value, or none if they are too few to stand for the ranges."""
    whole = np.isfinite(values).all(axis=1)
    return whole & (whole.sum() >= max(len(values) / 2, _FEWEST_BLOCKS))


def _with_interval(shares: Floats) -> Floats:
    """The first row is the estimate, and the others are resamples."""
    ends = np.quantile(shares[1:], [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)
    return np.clip([shares[0], *ends], 0, 1)


def _problem(factors: int) -> dict[str, Any]:
    names = [f"x{k}" for k in range(factors)]
    return {"num_vars": factors, "names": names, "bounds": [[0.0, 1.0]] * factors}
