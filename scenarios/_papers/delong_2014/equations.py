"""Eq. 2.3, and the claims of Fig. 1."""

from typing import Any

import numpy as np

from ..checks import Check, Claim, above, at_least, below, between, inside, near

LOG_MASSES = np.linspace(-7, 5, 49)
PSIS = (0.5, 1.0, 1.5)
MEASURED_SLOPE = "−0.02 (−0.04 to 0.01)"

_CONSUMERS = np.arange(1.0, 11)
_SETS = 500
_NO_DATA = "The 33 measured values are at doi:10.5061/dryad.tr050, and are not read here."


def interference(
    mass: Any, psi: Any, gamma: Any = 0.25, s_0: Any = 10.0, speed_ratio: Any = 10.0
) -> np.ndarray:
    """The slope of log ã on log C. The arguments broadcast, and the defaults are Fig. 1a's."""
    relative = np.asarray(speed_ratio * mass**gamma / (s_0 * mass**psi) ** gamma)
    log_attack = np.log(np.hypot(relative[..., None] / _CONSUMERS**2, 1))
    centred = np.log(_CONSUMERS) - np.log(_CONSUMERS).mean()
    return log_attack @ centred / (centred @ centred)


def drawn_curves(seed: int) -> np.ndarray:
    """Fig. 1b: m for each drawn set of ψ, γ, s₀ and Δv₀, with a column for each mass."""
    sets = np.random.default_rng(seed).uniform(
        [0.5, 0.1, 0.001, 0], [1.5, 0.3, 1000, 10], (_SETS, 4)
    )
    return interference(10**LOG_MASSES, *sets.T[:, :, None])


def checks(drawn: np.ndarray) -> list[Check]:
    low, even, high = (interference(10**LOG_MASSES, psi) for psi in PSIS)
    explained = np.corrcoef(np.tile(LOG_MASSES, len(drawn)), drawn.ravel())[0, 1] ** 2
    apart = np.searchsorted(LOG_MASSES, LOG_MASSES[0] + 4)
    change = "m changes by {} from 10⁻⁷ to 10⁵ g"
    return [
        Claim(
            "With ψ = 1, m is independent of size",
            "Flat (Fig. 1a)",
            below(1e-9),
            f"m is {even.mean():.4f}, with a range of {{}}".replace("-", "−"),
            ".4f",
        ).judge("equations", np.ptp(even)),
        Claim(
            "With ψ = 0.5, interference grows with size", "m falls (Fig. 1a)", below(0), change
        ).judge("equations", low[-1] - low[0]),
        Claim("With ψ = 1.5, it weakens with size", "m rises (Fig. 1a)", above(0), change).judge(
            "equations", high[-1] - high[0]
        ),
        Claim(
            "With ψ = 1.5, a 10,000-fold mass can change m by 0.5",
            "−0.75 to −1.25",
            near(0.5, 0.2),
            "The most with Fig. 1a's values is {}",
        ).judge("equations", np.abs(high[apart:] - high[:-apart]).max()),
        Claim(
            "m lies between −2 and 0", "Always", at_least(_SETS), f"In {{}} of {_SETS} drawn sets"
        ).judge("equations", ((drawn >= -2) & (drawn <= 0)).all(axis=1).sum()),
        Claim(
            "Over drawn parameters, size has no systematic effect on m",
            "None (Fig. 1b)",
            below(0.05, ".0%"),
            "Size explains {} of its variance",
            ".2%",
        ).judge("equations", explained),
        Claim("Measured m does not change with size", MEASURED_SLOPE, inside(-0.04, 0.04)).skip(
            "data", _NO_DATA
        ),
        Claim("The mean of measured m", "About −0.7", between(-0.75, -0.65)).skip("data", _NO_DATA),
    ]
