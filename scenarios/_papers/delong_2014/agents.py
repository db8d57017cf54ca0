"""m from fits to the agents' kills, and its slope on mass."""

import numpy as np
import pandas as pd
from scipy import stats

import analysis

from ..checks import Check, Claim, Estimate, above, below, inside, near
from .equations import interference

_SLOPE = "Slope of m for each tenfold mass, {}"


def exponents(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each ψ and mass."""
    rows = []
    cases = trials.treatment.str.extract(r"psi ([\d.]+), ([\d.]+) g").astype(float)
    for (psi, mass), cages in trials.groupby([cases[0], cases[1]]):
        fit = analysis.fit(
            cages,
            "hvh",
            offered="resource_start",
            eaten="resource_eaten_by_consumer",
            predators="consumer_start",
            duration="duration_h",
            replaced=True,
        )
        rows.append((psi, mass, fit.estimates["m"], fit.se["m"], *fit.interval["m"]))
    return pd.DataFrame(rows, columns=["psi", "mass", "m", "se", "low", "high"])


def _combined(fits: pd.DataFrame, weights: np.ndarray) -> Estimate:
    """A weighted sum of the independent estimates of m."""
    value, half = weights @ fits.m, stats.norm.ppf(0.975) * np.linalg.norm(weights * fits.se)
    return Estimate(value, (value - half, value + half))


def slope(fits: pd.DataFrame) -> Estimate:
    centred = (np.log10(fits.mass) - np.log10(fits.mass).mean()).to_numpy()
    return _combined(fits, centred / (centred @ centred))


def checks(by_rule: pd.DataFrame, by_contest: pd.DataFrame) -> list[Check]:
    low, even, high = (fits for _, fits in by_rule.groupby("psi"))
    flat, level = inside(-0.04, 0.04), float(interference(1.0, 1.0))
    return [
        Claim(
            "Speed rule: with ψ = 1, m is independent of size", "Flat", flat, _SLOPE, ".3f"
        ).judge("agents", slope(even)),
        Claim(
            "Speed rule: with ψ = 1, the fitted m is that of Eq. 2.3",
            f"{level:.3f}, computed".replace("-", "−"),
            near(level, 0.1),
            form=".3f",
            cause="ã is no power of C, so m depends on how the densities are weighted. A fit "
            "weights them by their kills, and the paper's regression equally.",
        ).judge("agents", _combined(even, np.full(len(even), 1 / len(even)))),
        Claim(
            "Speed rule: with ψ = 0.5, interference grows with size",
            "m falls",
            below(0),
            _SLOPE,
            ".3f",
        ).judge("agents", slope(low)),
        Claim(
            "Speed rule: with ψ = 1.5, it weakens with size", "m rises", above(0), _SLOPE, ".3f"
        ).judge("agents", slope(high)),
        Claim(
            "Contests: with ψ = 1, m is independent of size",
            "Flat, for the speed rule",
            flat,
            _SLOPE,
            ".3f",
            "Larger consumers are faster, so they meet more often and lose more time. The result "
            "rests on the assumption that the arena, a contest's radius and its length are the "
            "same at every mass. It shows that ψ = 1 alone does not make m constant.",
        ).judge("agents", slope(by_contest)),
    ]
