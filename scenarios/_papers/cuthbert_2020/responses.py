"""The paper's analysis, for any table of its 18 combinations."""

import functools
import math

import numpy as np
import pandas as pd

import analysis

from ..checks import Estimate, of_means
from .trials import COMBINATIONS, FISH, KEYS, masses

_CENTRE = 100  # of the mass ratios, which run from 22 to 683

Keys = tuple[str, str, str]


class Responses:
    def __init__(self, trials: pd.DataFrame) -> None:
        self.trials = trials[[*KEYS, "fish_g", "prey_g", "offered", "eaten", "hours"]]
        groups = self.trials.groupby(KEYS)
        self.cages = {keys: groups.get_group(keys) for keys in COMBINATIONS}

    @functools.cached_property
    def fits(self) -> dict[Keys, analysis.Fit]:
        return {keys: _rogers(cages) for keys, cages in self.cages.items()}

    @functools.cached_property
    def slopes(self) -> pd.DataFrame:
        """The first-order logistic regressions, with the binomial SEs that the paper uses."""
        terms = [
            analysis.type_test(cages, offered="offered", eaten="eaten", duration="hours").terms[1][
                0
            ]
            for cages in self.cages.values()
        ]
        slopes = pd.DataFrame(terms)
        return slopes.assign(negative=slopes.estimate < -1.96 * slopes.nominal_se)

    @functools.cached_property
    def scaled(self) -> dict[str, analysis.Fit]:
        law = functools.partial(analysis.Scaling.ratio_polynomial, "fish_g", "prey_g", at=_CENTRE)
        scaling = {"a": law(degree=2), "h": law(degree=1)}
        return {fish: _rogers(self.trials[self.trials.fish == fish], scaling) for fish in FISH}

    def estimates(self, fish: str, name: str) -> pd.DataFrame:
        """The estimates of a or h that have a logarithm, with the mass ratio of each."""
        rows = [
            (np.divide(*masses(*keys)), fit.estimates[name], name not in fit.unsupported)
            for keys, fit in self.fits.items()
            if keys[0] == fish and 0 < fit.estimates[name] < math.inf
        ]
        return pd.DataFrame(rows, columns=["ratio", "value", "supported"])

    def regression(self, fish: str, name: str) -> np.ndarray:
        """As in the paper, a polynomial through those estimates, on log scales."""
        found = self.estimates(fish, name)
        if len(found) < 3:
            return np.full(3, np.nan)
        return np.polyfit(np.log(found.ratio), np.log(found.value), 2)

    def regression_peak(self, fish: str) -> float:
        square, linear, _ = self.regression(fish, "a")
        return _peak(fish, linear, square, 1)

    def peak(self, fish: str) -> float:
        estimates = self.scaled[fish].estimates
        return _peak(fish, estimates["a_r1"], estimates["a_r2"], _CENTRE)

    def excess(self, size: str) -> Estimate:
        """How many more small prey are eaten than prey of this size, at 2 to 32 a cage."""
        shared = self.trials[self.trials.offered <= 32]
        small, other = (
            [cages.eaten for _, cages in shared[shared.prey_size == name].groupby(KEYS)]
            for name in ("small", size)
        )
        # Each combination has the same weight, as in least-squares means.
        return of_means(lambda *means: sum(means[:6]) / sum(means[6:]) - 1, *small, *other)


def _peak(fish: str, linear: float, square: float, centre: float) -> float:
    """The mass ratio at the top of a parabola; NaN unless that is among the ratios tried."""
    tried = [np.log(np.divide(*masses(*keys))) for keys in COMBINATIONS if keys[0] == fish]
    top = math.log(centre) - linear / (2 * square) if square < 0 else math.nan
    return math.exp(top) if min(tried) < top < max(tried) else math.nan


def _rogers(
    cages: pd.DataFrame, scaling: dict[str, analysis.Scaling] | None = None
) -> analysis.Fit:
    return analysis.fit(
        cages, "rogers", offered="offered", eaten="eaten", duration="hours", scaling=scaling
    )
