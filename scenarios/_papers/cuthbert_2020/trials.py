"""Real and simulated trials of the 18 combinations in one table, and the paper's analysis."""

import functools
import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import analysis
from analysis.internal import find_column, read_counts, refuse

from ..._errors import ScenarioError
from ..claims import Estimate, fitted, of_means

FISH, SIZES = ("bluegill", "bass"), ("small", "medium", "large")
KEYS = ["fish", "prey_size", "fish_size"]
COMBINATIONS = list(itertools.product(FISH, SIZES, SIZES))  # in the order of Table 2
SOURCE = (
    "The trials are at doi:10.5061/dryad.7m0cfxppt, and in the R package BayesFR. Save them with "
    "the columns N0, NE, Predator, PredSize and PreySize, and name the file with `data`."
)

_TRIALS = 358
_SPECIES = {"lepomis macrochirus": "bluegill", "micropterus salmoides": "bass"}
_SPECIES |= {"bluegill": "bluegill", "largemouth bass": "bass", "bass": "bass"}
_FISH_G = {"bluegill": (1.65, 5.45, 12.29), "bass": (1.7, 4.95, 11.38)}  # Table 1
_PREY_G = (0.018, 0.035, 0.075)


def masses(fish: str, prey_size: str, fish_size: str) -> tuple[float, float]:
    return _FISH_G[fish][SIZES.index(fish_size)], _PREY_G[SIZES.index(prey_size)]


def _with_masses(table: pd.DataFrame) -> pd.DataFrame:
    known = [(*keys, *masses(*keys)) for keys in COMBINATIONS]
    columns = [*KEYS, "fish_g", "prey_g"]
    return table.join(pd.DataFrame(known, columns=columns).set_index(KEYS), on=KEYS).assign(hours=1)


def simulated(trials: pd.DataFrame) -> pd.DataFrame:
    table = trials.treatment.str.extract(r"(?P<fish_size>\w+) (?P<fish>\w+).*mass=(?P<mg>\d+)")
    sizes = {f"{1000 * mass:g}": size for mass, size in zip(_PREY_G, SIZES, strict=True)}
    table = table.assign(
        prey_size=table.mg.map(sizes),
        offered=trials.tilapia_start,
        eaten=trials.tilapia_eaten_by_fish,
    )
    return _with_masses(table[(table.offered < 64) | (table.prey_size == "small")])


def read(file: Path, warnings: list[str]) -> pd.DataFrame:
    given = analysis.read_table(file)
    try:
        table = _recognised(given)
    except analysis.DataError as error:
        raise ScenarioError(f"{file} is not Cuthbert's trials. {error} {SOURCE}") from None
    densities = table.groupby(KEYS).offered.nunique()
    for fish, prey, size in COMBINATIONS:
        if densities.get((fish, prey, size), 0) < 3:
            cause = f"has fewer than three densities of {prey} prey for {size} {fish}"
            raise ScenarioError(f"{file} {cause}, and all 18 combinations are needed. {SOURCE}")
    warnings += given.attrs["warnings"]
    if len(table) != _TRIALS:
        warnings.append(f"{file.name} has {len(table):,} trials, and the paper {_TRIALS}.")
    return _with_masses(table)


def _recognised(given: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(index=given.index)
    sizes = dict(zip(SIZES, SIZES, strict=True))
    for role, name, known in zip(
        KEYS, ("Predator", "PreySize", "PredSize"), (_SPECIES, sizes, sizes), strict=True
    ):
        column = find_column(given, name, role.replace("_", " "))
        table[role] = given[column].astype(str).str.strip().str.lower().map(known)
        fix = f"Use one of: {', '.join(known)}."
        refuse(given, column, table[role].isna().to_numpy(), "has an unknown name", fix)
    for role, name in (("offered", "N0"), ("eaten", "NE")):
        column = find_column(given, name, role)
        table[role] = read_counts(given, column, role)
    too_many = (table.eaten > table.offered).to_numpy()
    refuse(given, column, too_many, "has more eaten than offered", "Correct the counts.")
    return table


_CENTRE = 100  # of the mass ratios, which run from 22 to 683

_H_DEGREE = {"bluegill": 2, "bass": 3}  # Table 3

_COLUMNS: dict[str, Any] = {"offered": "offered", "eaten": "eaten", "duration": "hours"}

Keys = tuple[str, str, str]


class Responses:
    """The paper's own analysis, which is the same for the real fish and for the agents."""

    def __init__(self, trials: pd.DataFrame) -> None:
        self.trials = trials[[*KEYS, "fish_g", "prey_g", "offered", "eaten", "hours"]]
        groups = self.trials.groupby(KEYS)
        self.cages = {keys: groups.get_group(keys) for keys in COMBINATIONS}

    @functools.cached_property
    def fits(self) -> dict[Keys, analysis.Fit]:
        return {
            keys: analysis.fit(cages, "rogers", **_COLUMNS) for keys, cages in self.cages.items()
        }

    @functools.cached_property
    def slopes(self) -> pd.DataFrame:
        """The first-order logistic regressions, with the binomial SEs that the paper uses."""
        tests = (analysis.type_test(cages, **_COLUMNS) for cages in self.cages.values())
        slopes = pd.DataFrame([test.terms[1][0] for test in tests])
        return slopes.assign(negative=slopes.estimate < -1.96 * slopes.nominal_se)

    def _scaled(self, fish: str, h_degree: int) -> analysis.Fit:
        """One fit to all the trials of the species."""
        law = functools.partial(analysis.Scaling.ratio_polynomial, "fish_g", "prey_g", at=_CENTRE)
        scaling = {"a": law(degree=2), "h": law(degree=h_degree)}
        rows = self.trials[self.trials.fish == fish]
        return analysis.fit(rows, "rogers", scaling=scaling, **_COLUMNS)

    @functools.cached_property
    def attack_terms(self) -> dict[str, tuple[Estimate, Estimate]]:
        """The linear and quadratic terms of log a, with h as free to bend as in the paper."""
        fits = {fish: self._scaled(fish, degree) for fish, degree in _H_DEGREE.items()}
        return {fish: (fitted(fit, "a_r1"), fitted(fit, "a_r2")) for fish, fit in fits.items()}

    def handling_trend(self, fish: str) -> Estimate:
        return fitted(self._scaled(fish, 1), "h_r1")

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

    def regression_humps(self) -> Estimate:
        """How many species have a peak. It is sure only if the quadratic term is significant."""
        peaks = sure = 0
        for fish in FISH:
            if not math.isnan(self.regression_peak(fish)):
                found = self.estimates(fish, "a")
                peaks += 1
                if len(found) > 3:
                    terms, cov = np.polyfit(np.log(found.ratio), np.log(found.value), 2, cov=True)
                    sure += terms[0] + stats.t.ppf(0.975, len(found) - 3) * cov[0, 0] ** 0.5 < 0
        return Estimate(peaks, (sure, peaks) if sure < peaks else None)

    def peak(self, fish: str) -> float:
        linear, square = self.attack_terms[fish]
        return _peak(fish, linear.value, square.value, _CENTRE)

    def humps(self) -> Estimate:
        """How many species have a peak, from those with one throughout both terms' intervals."""
        sure = possible = 0
        for fish, terms in self.attack_terms.items():
            grid = itertools.product(*(np.linspace(*term.ends, 9) for term in terms))
            peaked = [not math.isnan(_peak(fish, r1, r2, _CENTRE)) for r1, r2 in grid]
            sure, possible = sure + all(peaked), possible + any(peaked)
        count = sum(not math.isnan(self.peak(fish)) for fish in FISH)
        return Estimate(count, (sure, possible) if sure < possible else None)

    def excess(self, size: str) -> Estimate:
        """How many more small prey are eaten than this size: raw means, at 2 to 32 a cage."""
        shared = self.trials[self.trials.offered <= 32]
        samples = (shared.eaten[shared.prey_size == name] for name in ("small", size))
        return of_means(lambda small, other: small / other - 1, *samples)


def _peak(fish: str, linear: float, square: float, centre: float) -> float:
    """The mass ratio at the top of a parabola; NaN unless that is among the ratios tried."""
    tried = [np.log(np.divide(*masses(*keys))) for keys in COMBINATIONS if keys[0] == fish]
    top = math.log(centre) - linear / (2 * square) if square < 0 else math.nan
    return math.exp(top) if min(tried) < top < max(tried) else math.nan
