"""A predator's preference among prey in one cage, and whether it turns to the commoner.

Preference is Manly's α: each class's share of the risk per prey. For switching, the risk is also
a power b − 1 of the number offered, so that b is the exponent of Greenwood and Elton (1979).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis._comparison.fits import holm
from analysis._comparison.shares import Estimate
from analysis._data.tables.trials import Trials
from analysis._estimators.choices import Choices, Weights, fit_weights
from analysis._estimators.estimates import LEVEL
from analysis._models.depletion import concave_root

FEWEST_CAGES = 3
MOST_MIXTURES = 60  # that are each given their own preference
_LEAST_RANGE = 1.5  # of the ratios offered, for a test of switching
_LEAST_INFLATION = 0.25  # a few cages may be alike by chance
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class Diet(NamedTuple):
    """The cages with one mixture. Each list has an entry for each class.

    Attributes:
        eaten: Mean kills per cage.
        alpha: The preference among the classes that were there, in these cages alone.
    """

    offered: list[float]
    n: int
    eaten: list[float]
    alpha: list[Estimate]


class Switching(NamedTuple):
    """`with_total` says that the mixtures' ratios rise or fall with their totals."""

    b: Estimate
    p: float
    with_total: bool

    @property
    def verdict(self) -> Literal["switching", "negative switching", "no clear switching"]:
        if not self.p < 1 - LEVEL:
            return "no clear switching"
        return "switching" if self.b.estimate > 1 else "negative switching"


@dataclass(frozen=True)
class Preference:
    """What is found in the cages that held two or more classes.

    Attributes:
        cages: All of those.
        n: How many show a choice: something was eaten, and something was left.
        alpha: For each class. With switching, it holds where all are equally common.
        steady: The α of each class if there were no switching.
        p: For each class, of an α like that of no preference, with Holm's adjustment.
        obstacle: Why there is no α. "one-sided" is a choice so complete that it has no bound.
        switching: None if it could not be tested.
        ratios_vary: Whether the design allows that test.
    """

    group: Mapping[str, Any]
    names: list[str]
    cages: Choices
    n: int
    alpha: list[Estimate]
    steady: list[float]
    p: list[float]
    obstacle: Literal["too few", "one-sided"] | None
    switching: Switching | None
    ratios_vary: bool
    diets: list[Diet]
    predator: str = "predator"
    warnings: Sequence[str] = ()

    @property
    def switches(self) -> bool:
        """Either way."""
        return self.switching is not None and self.switching.verdict != "no clear switching"

    @property
    def preferred(self) -> list[str]:
        return self._clearly(1)

    @property
    def avoided(self) -> list[str]:
        return self._clearly(-1)

    def shares(self, offered: Floats, gone: Floats | float, switching: bool) -> Floats:
        """Each class's share of the kills in each mixture, once a share of all the prey is `gone`.

        With depletion, this is Manly's approximation to Wallenius' mean.
        """
        weights = np.array(self.steady) * np.ones_like(offered)
        if switching and self.switching:
            common = np.where(offered > 0, offered, 1) ** (self.switching.b.estimate - 1)
            weights = np.array([each.estimate for each in self.alpha]) * common
        eaten, total = weights * offered, np.clip(gone, 1e-6, 1 - 1e-6) * offered.sum(axis=1)

        def excess(search: Floats) -> tuple[Floats, Floats]:
            left = offered * np.exp(-weights * search[:, None])
            return (offered - left).sum(axis=1) - total, (left * weights).sum(axis=1)

        if not self.cages.replaced:
            search = concave_root(excess, total / eaten.sum(axis=1))
            eaten = -offered * np.expm1(-weights * search[:, None])
        return eaten / eaten.sum(axis=1, keepdims=True)

    def _clearly(self, sign: int) -> list[str]:
        return [
            name
            for name, alpha, p in zip(self.names, self.alpha, self.p, strict=True)
            if p < 1 - LEVEL and sign * (alpha.estimate - 1 / len(self.names)) > 0
        ]


def choices_of(trials: Trials, classes: int) -> Choices:
    """The cages behind a joint fit."""
    assert trials.cage is not None
    cage = np.unique(trials.cage, return_inverse=True)[1]
    offered, eaten = np.zeros((2, cage.max() + 1, classes))
    place = trials.covariates["class"].astype(int)
    offered[cage, place], eaten[cage, place] = trials.offered, trials.eaten
    return Choices(offered, eaten, trials.replaced)


def find_preference(
    names: Sequence[str], cages: Choices, group: Mapping[str, Any]
) -> Preference | None:
    """None unless some cage held two classes. A class that was only ever alone is left out."""
    cages = cages.take((cages.offered > 0).sum(axis=1) > 1)
    if not (mixed := cages.offered.sum(axis=0) > 0).any():
        return None
    names = [name for name, kept in zip(names, mixed, strict=True) if kept]
    cages = Choices(cages.offered[:, mixed], cages.eaten[:, mixed], cages.replaced)
    used, size = cages.take(cages.informative), len(names)
    enough = len(used.offered) >= FEWEST_CAGES and _linked(used.offered)
    fixed = _fit(used) if enough else None
    switching, chosen = None, fixed
    if fixed and _ratios_vary(used.offered) and (free := _fit(used, switching=True)):
        change, p = _tested(free, free.coefficients[-1:], np.eye(size)[:, -1:])
        b = Estimate(*(1 + change[:, 0]).tolist())
        switching = Switching(b, float(p[0]), _with_total(used.offered))
        chosen = fixed if switching.verdict == "no clear switching" else free
    alpha, p = _alphas(chosen, size)
    return Preference(
        group,
        names,
        cages,
        len(used.offered),
        alpha,
        [each.estimate for each in _alphas(fixed, size)[0]],
        (holm(p) if size > 2 else p).tolist(),
        obstacle=None if fixed else "one-sided" if enough else "too few",
        switching=switching,
        ratios_vary=_ratios_vary(cages.offered),
        diets=_diets(cages),
    )


def _terms(offered: Floats, switching: bool) -> Floats:
    """The first class has the weight 1, and each other a coefficient. Last comes b − 1."""
    cages, size = offered.shape
    terms = np.broadcast_to(np.eye(size)[:, 1:], (cages, size, size - 1))
    common = np.log(np.where(offered > 0, offered / offered.max(axis=1, keepdims=True), 1))
    return np.dstack([terms, common]) if switching else terms


def _fit(cages: Choices, switching: bool = False) -> Weights | None:
    return fit_weights(cages, _terms(cages.offered, switching))


def _contrasts(offered: Floats) -> Floats:
    """Each class's terms less those of the first class in its cage, in each distinct mixture."""
    mixtures = np.unique(offered, axis=0)
    terms, first = _terms(mixtures, switching=True), (mixtures > 0).argmax(axis=1)
    others = (mixtures > 0) & (np.arange(offered.shape[1]) != first[:, None])
    return (terms - terms[np.arange(len(terms)), first][:, None])[others]


def _linked(offered: Floats) -> bool:
    """Whether every class can be compared with every other, if only through a third."""
    return bool(np.linalg.matrix_rank(_contrasts(offered)[:, :-1]) == offered.shape[1] - 1)


def _ratios_vary(offered: Floats) -> bool:
    contrasts = _contrasts(offered)
    classes, ratios = contrasts[:, :-1], contrasts[:, -1]
    left = ratios - classes @ np.linalg.lstsq(classes, ratios, rcond=None)[0]
    return bool(np.abs(left).max() >= math.log(_LEAST_RANGE) / 2 - 1e-9)


def _with_total(offered: Floats) -> bool:
    mixtures = np.unique(offered, axis=0)
    totals = mixtures.sum(axis=1)
    if totals.max() < _LEAST_RANGE * totals.min():
        return False
    shares = [each for each in mixtures.T / totals if np.ptp(each) > 1e-9]
    return any(abs(np.corrcoef(each, np.log(totals))[0, 1]) > 0.7 for each in shares)


def _tested(found: Weights, values: Floats, gradients: Floats) -> tuple[Floats, Floats]:
    """Rows of estimates, low ends and high ends; and the P-values of 0."""
    from scipy.special import stdtr

    precision = found.sandwich.precision(gradients)
    nominal = ((found.sandwich.whitener @ gradients) ** 2).sum(axis=0)
    se = np.sqrt(nominal * np.maximum(precision.inflation, _LEAST_INFLATION))
    ends = values + np.array([[0], [-1], [1]]) * precision.quantile * se
    return ends, 2 * stdtr(precision.df, -np.abs(values) / se)


def _alphas(found: Weights | None, size: int) -> tuple[list[Estimate], Floats]:
    """The intervals are found for the logit of α."""
    from scipy.special import expit

    if found is None:
        return [_UNKNOWN] * size, np.full(size, np.nan)
    weights = np.exp(np.append(0, found.coefficients[: size - 1]))
    others = weights[:, None] * (1 - np.eye(size))
    gradients = np.zeros((found.coefficients.size, size))
    gradients[: size - 1] = (np.eye(size) - others / others.sum(axis=0))[1:]
    even = math.log(size - 1)
    ends, p = _tested(found, np.log(weights / others.sum(axis=0)) + even, gradients)
    return [Estimate(*each) for each in expit(ends - even).T.tolist()], p


def _diets(cages: Choices) -> list[Diet]:
    mixtures, member = np.unique(cages.offered, axis=0, return_inverse=True)
    if len(mixtures) > MOST_MIXTURES:
        return []
    diets = []
    for k, offered in enumerate(mixtures):
        own, there = cages.take(member.ravel() == k), np.flatnonzero(offered)
        used = Choices(own.offered[:, there], own.eaten[:, there], own.replaced)
        used = used.take(used.informative)
        found = _alphas(_fit(used) if len(used.offered) else None, there.size)[0]
        if len(used.offered) < FEWEST_CAGES:
            found = [_UNKNOWN._replace(estimate=each.estimate) for each in found]
        by_class = dict(zip(there.tolist(), found, strict=True))
        alphas = [by_class.get(i, _UNKNOWN) for i in range(offered.size)]
        eaten = own.eaten.mean(axis=0).tolist()
        diets.append(Diet(offered.tolist(), len(own.offered), eaten, alphas))
    return sorted(diets, key=lambda diet: (diet.offered[0] / sum(diet.offered), diet.offered))
