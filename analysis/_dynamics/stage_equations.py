"""Eqs. 1, 3 and 5 of Rudolf 2007 as one system, for many sets of parameters at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis._arrays import Floats, Indices

Values = Any  # numbers, or arrays that broadcast; complex when a derivative is taken

# Shares of the greatest possible density of adults, finer near zero.
_SCAN = np.concatenate([[0], np.geomspace(1e-8, 0.1, 120, endpoint=False), np.linspace(0.1, 1, 40)])


@dataclass(frozen=True)
class System:
    """Eq. 5 with a constant `m` added to maturation. A term that an equation lacks is zero."""

    r: Values
    K: Values
    a_n: Values
    e_n: Values
    mu_A: Values  # noqa: N815
    mu_J: Values  # noqa: N815
    T_n: Values = 0.0
    a_c: Values = 0.0
    e_c: Values = 0.0
    T_c: Values = 0.0
    m: Values = 0.0
    alpha: Values = 0.0
    delta: Values = 0.0
    gamma: Values = 0.0
    epsilon: Values = 0.0

    def take(self, rows: Indices) -> "System":
        return replace(self, **{name: x[rows] for name, x in vars(self).items() if np.ndim(x)})

    def _juvenile_attack(self, prey: Values, adults: Values) -> Values:
        """The risk that one juvenile poses to one prey."""
        attack = self.alpha * np.exp(-self.gamma * adults)
        return attack / (1 + self.T_n * attack * prey)

    def rates(self, prey: Values, juveniles: Values, adults: Values) -> tuple[Values, ...]:
        """dN/dt per prey, dP_J/dt and dP_A/dt."""
        cannibalism = self.a_c * np.exp(-self.epsilon * adults) * juveniles
        searching = adults / (1 + self.T_n * self.a_n * prey + self.T_c * cannibalism)
        risk = self._juvenile_attack(prey, adults) * juveniles
        maturing = self.m * juveniles + self.delta * risk * prey
        net_births = searching * (self.e_n * self.a_n * prey + (self.e_c - 1) * cannibalism)
        return (
            self.r * (1 - prey / self.K) - self.a_n * searching - risk,
            net_births - maturing - self.mu_J * juveniles,
            maturing - self.mu_A * adults,
        )

    def eigenvalues(self, states: Floats) -> Values:
        """Those of the Jacobian at each row of `states`, the largest real part first."""
        step = 1e-30  # an imaginary step gives derivatives that are exact to rounding
        columns = []
        for shift in 1j * step * np.eye(3):
            prey, juveniles, adults = (states + shift).T
            per_prey, *predators = self.rates(prey, juveniles, adults)
            columns.append(np.imag([prey * per_prey, *predators]) / step)
        return np.sort_complex(np.linalg.eigvals(np.transpose(columns)))[:, ::-1]

    def invasion_number(self) -> Values:
        """Offspring in an adult's life, times their chance of maturing, among K prey."""
        offspring = self.e_n * self.a_n * self.K / (1 + self.T_n * self.a_n * self.K) / self.mu_A
        maturation = self.m + self.delta * self._juvenile_attack(self.K, 0) * self.K
        return offspring * maturation / (maturation + self.mu_J)

    def most_adults(self) -> Values:
        """No equilibrium has as many: their deaths need more than the prey's best yield, rK/4."""
        return 1.01 * self.e_n * self.r * self.K / (4 * self.mu_A)

    def isocline_height(self) -> float:
        """Adults enough to show every equilibrium and the hump of the prey's isocline."""
        if self.delta:  # each maturation costs 1/δ prey, out of a yield of at most rK/4
            hump = self.delta * self.r * self.K / (4 * self.mu_A)
        else:  # above Eq. 2a without cannibalism
            hump = self.r * (1 / self.a_n + self.T_n * self.K / 4) if self.a_n else self.K
        return max(1.1 * hump, self.most_adults())

    def _juveniles_per_adult(self, adults: Values) -> tuple[Values, Values]:
        """(j0, j1) such that dP_A/dt = 0 at P_J / P_A = j0 + j1 / N."""
        if np.any(self.m):
            return self.mu_A / self.m, 0.0
        hiding = np.exp(np.minimum(self.gamma * adults, 200))  # capped against overflow
        return self.mu_A * self.T_n / self.delta, self.mu_A * hiding / (self.delta * self.alpha)

    def steady_juveniles(self, prey: Values, adults: Values) -> Values:
        j0, j1 = self._juveniles_per_adult(adults)
        return adults * (j0 + j1 / prey)

    def prey_growth(self, prey: Values, adults: Values) -> Values:
        """dN/dt per prey where dP_A/dt = 0. It is zero on the prey's isocline."""
        return self.rates(prey, self.steady_juveniles(prey, adults), adults)[0]

    def predator_isocline(self, adults: Values) -> Values:
        """The prey density that holds both stages steady (Eqs. 2b and 4b), or NaN if none does.

        The balance of births and deaths is N = k0 + k1/N + k2/N², with no k negative as long as
        e_c ≤ 1. So it has one positive root, to which Newton's method climbs from below.
        """
        j0, j1 = self._juveniles_per_adult(adults)
        cannibals = self.a_c * np.exp(-self.epsilon * adults) * adults
        c0, c1 = cannibals * j0, cannibals * j1
        deaths0, deaths1 = self.mu_A + self.mu_J * j0, self.mu_J * j1
        gain = self.a_n * (self.e_n - self.T_n * deaths0)
        gain = np.where(gain > 0, gain, np.nan)
        cost = 1 - self.e_c + self.T_c * deaths0
        k0 = (cost * c0 + deaths0 + deaths1 * self.T_n * self.a_n) / gain
        k1 = (cost * c1 + deaths1 * (1 + self.T_c * c0)) / gain
        k2 = deaths1 * self.T_c * c1 / gain
        prey = np.maximum(k0, np.maximum(np.sqrt(k1), np.cbrt(k2)))
        for _ in range(6):
            first, second = k1 / prey, k2 / prey**2
            prey = prey - (prey - k0 - first - second) / (1 + (first + 2 * second) / prey)
        return prey

    def coexistence(self, count: int) -> tuple[Indices, Floats]:
        """Every positive equilibrium of `count` sets of parameters: its set, and its state."""

        def along_isocline(rows: Indices, adults: Floats) -> Floats:
            system = self.take(rows)
            return system.prey_growth(system.predator_isocline(adults), adults)

        # Adults only ever raise the prey density that they need, so no invasion means no root.
        invaded = np.flatnonzero(np.broadcast_to(self.invasion_number() > 1, count))
        grid = np.broadcast_to(self.most_adults(), count)[invaded, None] * _SCAN
        found, adults = all_roots(lambda rows, x: along_isocline(invaded[rows], x), grid)
        system = self.take(invaded[found])
        prey = system.predator_isocline(adults)
        states = np.column_stack([prey, system.steady_juveniles(prey, adults), adults])
        return invaded[found], states


def all_roots(family: Callable[[Indices, Floats], Floats], grid: Floats) -> tuple[Indices, Floats]:
    """The roots of `family(row, x)` within each row of `grid`, as rows and places, in order.

    Two roots within one step of the grid give no change of sign. They leave a dip towards zero,
    so the point at each dip is first moved to the dip's bottom.
    """
    grid = grid.copy()
    values = family(np.arange(len(grid))[:, None], grid)
    side = np.sign(values[:, 1:-1])
    left, here, right = side * values[:, :-2], side * values[:, 1:-1], side * values[:, 2:]
    rows, before = np.nonzero((here < left) & (here <= right))
    if rows.size:
        sign = side[rows, before]
        bottom = _lowest(lambda x: sign * family(rows, x), *grid[rows, [before, before + 2]])
        grid[rows, before + 1], values[rows, before + 1] = bottom, family(rows, bottom)

    above = values > 0
    rows, before = np.nonzero(above[:, :-1] != above[:, 1:])
    low, high = grid[rows, before], grid[rows, before + 1]
    for _ in range(60):
        middle = (low + high) / 2
        onward = (family(rows, middle) > 0) == above[rows, before]
        low, high = np.where(onward, middle, low), np.where(onward, high, middle)
    return rows, (low + high) / 2


def _lowest(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    for _ in range(32):
        first, second = 0.55 * low + 0.45 * high, 0.45 * low + 0.55 * high
        falling = function(first) > function(second)
        low, high = np.where(falling, first, low), np.where(falling, high, second)
    return (low + high) / 2
