"""DeLong (2014): whether mutual interference depends on body size."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from analysis.internal import GREY, Plot

from .._responses.fits import fit_form
from .._responses.series import find_curves
from .._runner.playing import Tables
from .bench import Bench, Study
from .claims import Check, Claim, Estimate, Rule, above, at_least, below, between, near, of_means
from .drawing import COLOURS, MARKERS, legend, panels

CITATION = (
    "DeLong (2014). The body-size dependence of mutual interference. Biology Letters 10: 20140261."
)

_METHOD = (
    "By the equations, m is the slope of log ã on log C in Eq. 2.3, for C = 1 to 10 consumers. "
    "Negative m is interference.",
    "With agents, m comes from a fit of the HVH form to the kills at each of four masses. Only the "
    "speeds and the times between turns change with mass. Nothing is calibrated, but the speed "
    "rule is given to the agents, so what follows from it counts as built in. The intervals "
    "include the form's lack of fit. Independence of "
    "size means a slope within ±0.04 for each tenfold mass, the wider end of the interval that the "
    "paper gives for its measured values.",
)
_READING = (
    "The range of C is not given, and m depends on it.",
    "The text regresses ã on C. Only a regression of their logarithms gives an exponent.",
    "The base of the logarithm of mass in the published slope is not given. It is taken as 10.",
    "Dividing speed by C² is a rule that the model imposes. It does not follow from meetings.",
)


def study(bench: Bench) -> Study:
    drawn = drawn_curves(bench.seed)
    fewer = {"vary.groups.consumer.count": [1, 3, 10]} if bench.quick else {}
    by_rule, by_contest = (
        exponents(bench.run(name, 8, quick=2, **fewer))
        for name in ("delong-2014", "delong-2014-contests")
    )
    plots = {
        "equations": Plot(
            partial(_draw_curves, drawn),
            "After Fig. 1: interference against mass by Eq. 2.3, for three values of ψ and for "
            "500 drawn sets of parameters.",
        ),
        "agents": Plot(
            partial(_draw_fits, by_rule, by_contest),
            "Interference fitted to the agents' kills, with 95% intervals. Lines are Eq. 2.3.",
        ),
    }
    checks = [*_by_equations(drawn), *_by_agents(by_rule, by_contest)]
    return Study(checks, _METHOD, _READING, plots)


# Eq. 2.3, and the claims of Fig. 1


LOG_MASSES = np.linspace(-7, 5, 49)
PSIS = (0.5, 1.0, 1.5)

_CONSUMERS = np.arange(1.0, 11)
_SETS = 500
_FLAT = between(-0.04, 0.04, why="by the interval in Results")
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


def _by_equations(drawn: np.ndarray) -> list[Check]:
    low, even, high = (interference(10**LOG_MASSES, psi) for psi in PSIS)
    slopes = np.polyfit(LOG_MASSES, drawn.T, 1)[0]
    apart = np.searchsorted(LOG_MASSES, LOG_MASSES[0] + 4)
    change = "m changes by {} from 10⁻⁷ to 10⁵ g"
    return [
        Claim(
            "With ψ = 1, m is independent of size",
            "Flat",
            "Fig. 1a",
            below(1e-9, why="to allow for rounding"),
            f"m is {even.mean():.4f}, with a range of {{:.4f}}".replace("-", "−"),
        ).judge("equations", np.ptp(even)),
        Claim(
            "With ψ = 0.5, interference grows with size", "m falls", "Fig. 1a", below(0), change
        ).judge("equations", low[-1] - low[0]),
        Claim("With ψ = 1.5, it weakens with size", "m rises", "Fig. 1a", above(0), change).judge(
            "equations", high[-1] - high[0]
        ),
        Claim(
            "With ψ = 1.5, a 10,000-fold mass can change m by 0.5",
            "−0.75 to −1.25",
            "Discussion",
            at_least(0.5),
            "The most with Fig. 1a's values is {}",
            changed=True,
        ).judge("equations", np.abs(high[apart:] - high[:-apart]).max()),
        Claim(
            "m lies between −2 and 0",
            "Always",
            "Model",
            at_least(_SETS),
            f"In {{}} of {_SETS} drawn sets",
        ).judge("equations", ((drawn >= -2) & (drawn <= 0)).all(axis=1).sum()),
        Claim(
            "Over drawn parameters, size has no systematic effect on m",
            "None",
            "Fig. 1b",
            _FLAT,
            "Mean slope of m for each tenfold mass, {:.3f}",
            changed=True,
        ).judge("equations", of_means(lambda mean: mean, slopes)),
        Claim(
            "Measured m does not change with size", "−0.02, from −0.04 to 0.01", "Results", _FLAT
        ).skip("data", _NO_DATA),
        Claim("The mean of measured m", "About −0.7", "Discussion", between(-0.75, -0.65)).skip(
            "data", _NO_DATA
        ),
    ]


# The agents: m from fits to their kills, and its slope on mass


def exponents(tables: Tables) -> pd.DataFrame:
    """A row for each ψ and mass."""
    rows = []
    for series in find_curves(tables.scenario):
        psi, mass = map(float, re.findall(r"[\d.]+", series.name))  # as in "psi 0.5, 10 g"
        fit = fit_form(series, tables.rows(series.labels), "hvh")
        rows.append((psi, mass, fit.estimates["m"], fit.se["m"], *fit.interval["m"]))
    return pd.DataFrame(rows, columns=["psi", "mass", "m", "se", "low", "high"])


def _combined(fits: pd.DataFrame, weights: np.ndarray) -> Estimate:
    """A weighted sum of the independent estimates of m."""
    value, half = weights @ fits.m, stats.norm.ppf(0.975) * np.linalg.norm(weights * fits.se)
    return Estimate(value, (value - half, value + half))


def slope(fits: pd.DataFrame) -> Estimate:
    centred = (np.log10(fits.mass) - np.log10(fits.mass).mean()).to_numpy()
    return _combined(fits, centred / (centred @ centred))


def _by_agents(by_rule: pd.DataFrame, by_contest: pd.DataFrame) -> list[Check]:
    def trend(fits: pd.DataFrame, text: str, published: str, rule: Rule, cause: str = "") -> Check:
        measure = "Slope of m for each tenfold mass, {:.3f}"
        claim = Claim(
            text, published, "Fig. 1a", rule, measure, cause, built_in=fits is not by_contest
        )
        return claim.judge("agents", slope(fits))

    low, even, high = (fits for _, fits in by_rule.groupby("psi"))
    level = float(interference(1.0, 1.0))
    return [
        trend(even, "Speed rule: with ψ = 1, m is independent of size", "Flat", _FLAT),
        Claim(
            "Speed rule: with ψ = 1, the fitted m is that of Eq. 2.3",
            f"{level:.3f}, computed".replace("-", "−"),
            "Eq. 2.3",
            near(level, 0.1),
            "{:.3f}",
            "ã is no power of C, so m depends on how the densities are weighted. A fit "
            "weights them by their kills, and the paper's regression equally.",
            built_in=True,
        ).judge("agents", _combined(even, np.full(len(even), 1 / len(even)))),
        trend(low, "Speed rule: with ψ = 0.5, interference grows with size", "m falls", below(0)),
        trend(high, "Speed rule: with ψ = 1.5, it weakens with size", "m rises", above(0)),
        trend(
            by_contest,
            "Contests: with ψ = 1, m is independent of size",
            "Flat, for the speed rule",
            _FLAT,
            "Larger consumers are faster, so they meet more often and lose more time. The result "
            "rests on the assumption that the arena, a contest's radius and its length are the "
            "same at every mass. It shows that ψ = 1 alone does not make m constant.",
        ),
    ]


# Figures


_MASS, _M = "Consumer mass (g)", "Mutual interference m"
_LINES = ("--", "-", "-.")


def _draw_curves(drawn: np.ndarray) -> Figure:
    figure, (fixed, random) = panels(1, 2, sharey=True)
    masses = 10**LOG_MASSES
    for psi, colour, line in zip(PSIS, COLOURS, _LINES, strict=False):
        fixed.plot(masses, interference(masses, psi), line, color=colour, label=f"ψ = {psi:g}")
    random.plot(masses, drawn.T, color=GREY, alpha=0.2, lw=0.5)
    random.plot(masses, drawn.mean(axis=0), "k", label="Mean of the drawn sets")
    random.axhline(-0.7, color=COLOURS[3], ls=":", lw=2, label="Published mean of data")
    fixed.set(xscale="log", xlabel=_MASS, ylabel=_M, ylim=(-2, 0.05))
    random.set(xscale="log", xlabel=_MASS)
    return legend(figure, 5)


def _draw_fits(by_rule: pd.DataFrame, by_contest: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(1, 2, sharey=True)
    masses = np.geomspace(by_rule.mass.min() / 3, by_rule.mass.max() * 3)
    for ax, table, title in ((left, by_rule, "Speed rule"), (right, by_contest, "Contests")):
        for psi, rows in table.groupby("psi"):
            k = PSIS.index(psi)
            ax.plot(masses, interference(masses, psi), _LINES[k], color=COLOURS[k], lw=1)
            ax.vlines(rows.mass, rows.low, rows.high, color=COLOURS[k])
            ax.plot(rows.mass, rows.m, MARKERS[k], color=COLOURS[k], label=f"ψ = {psi:g}")
        ax.set(xscale="log", xlabel=_MASS, title=title)
    left.set(ylabel=_M, ylim=(None, 0.05))
    return legend(figure)
