"""Which prey were taken, given how many: the likelihood behind Manly's preference.

If each kill falls on a prey with a chance in proportion to its class's weight, the kills follow
Wallenius' distribution, or the multinomial if prey are replaced. Neither depends on how fast the
predator kills, so handling, interference and differences in appetite drop out.
"""

from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis._estimators.sandwich import ClusterSandwich

_NODES = np.linspace(-14, 7, 43)  # in standard deviations; the lower tail is the longer
_STEP, _FARTHEST, _MOST_STEPS = 1e-4, 15, 60


class Choices(NamedTuple):
    """A row for each cage, and a column for each class."""

    offered: Floats
    eaten: Floats
    replaced: bool

    def take(self, rows: np.ndarray) -> "Choices":
        return Choices(self.offered[rows], self.eaten[rows], self.replaced)

    @property
    def informative(self) -> np.ndarray:
        """The cages with a choice, in which something was eaten and something was left."""
        left = self.replaced or (self.offered > self.eaten).any(axis=1)
        return ((self.offered > 0).sum(axis=1) > 1) & self.eaten.any(axis=1) & left


class Weights(NamedTuple):
    """The coefficients of the log weights, and their uncertainty."""

    coefficients: Floats
    sandwich: ClusterSandwich


def scores(log_weights: Floats, cages: Choices) -> Floats:
    """The slope of each cage's log-likelihood in each class's log weight."""
    weights, eaten = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)), cages.eaten
    total = eaten.sum(axis=1, keepdims=True)
    pull = weights * (cages.offered if cages.replaced else cages.offered - eaten)
    remaining = pull.sum(axis=1, keepdims=True)
    if cages.replaced:
        return eaten - total * pull / remaining
    # The likelihood is the mean of Π (1 − exp(−wᵢs))^kᵢ over an exponential s with the rate
    # `remaining`. In log s, that is a concave bump, which the trapezoidal rule sums closely.
    rates, z = weights / remaining, np.log1p(total)
    for _ in range(12):
        x = np.clip(rates * np.exp(z), 1e-12, 600)
        g = x / np.expm1(x)
        bend = (eaten * g * (g + x - 1)).sum(axis=1, keepdims=True) + np.exp(z)
        z = z + np.clip(((eaten * g).sum(axis=1, keepdims=True) + 1 - np.exp(z)) / bend, -1, 1)
    z = z + _NODES / np.sqrt(bend)
    x = np.clip(rates[:, None] * np.exp(z)[..., None], 1e-200, 600)
    height = (eaten[:, None] * np.log(-np.expm1(-x))).sum(axis=2) + z - np.exp(z)
    mass = np.exp(height - height.max(axis=1, keepdims=True))
    gained = eaten * np.einsum("cn,cnk->ck", mass, x / np.expm1(x)) / mass.sum(axis=1)[:, None]
    return gained - gained.sum(axis=1, keepdims=True) * pull / remaining


def fit_weights(cages: Choices, terms: Floats) -> Weights | None:
    """Log weights that are linear in `terms`, which are by cage, class and coefficient.

    None if a coefficient has no finite estimate, or the cages cannot tell them all apart.
    """
    size = terms.shape[2]
    rows = np.column_stack([cages.offered, cages.eaten])
    _, first, member, alike = np.unique(rows, True, True, True, axis=0)
    cages, terms, at = cages.take(first), terms[first], np.zeros(size)

    def slopes(coefficients: Floats) -> Floats:
        return np.einsum("ck,ckp->cp", scores(terms @ coefficients, cages), terms)

    for _ in range(_MOST_STEPS):
        score = slopes(at)
        bends = np.stack([score - slopes(at + move) for move in _STEP * np.eye(size)], 2) / _STEP
        values, axes = np.linalg.eigh((bends + bends.swapaxes(1, 2)) / 2)
        informations = (axes * np.maximum(values, 0)[:, None]) @ axes.swapaxes(1, 2)
        information = np.tensordot(alike, informations, 1)
        if np.linalg.eigvalsh(information)[0] < 1e-3 or np.abs(at).max() > _FARTHEST:
            return None
        step = np.linalg.solve(information, alike @ score)
        if np.abs(step).max() < 1e-6:
            member = member.ravel()
            return Weights(at, ClusterSandwich.of_levels(score[member], informations[member], 1.0))
        at = at + step / max(np.abs(step).max(), 1)
    return None
