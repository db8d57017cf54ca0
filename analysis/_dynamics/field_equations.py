"""Eqs. 8 to 10 of Aljetlawi et al. 2004, for many values of q at once."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._dynamics.inputs import monoporeia, saduria
from analysis._errors import DataError

Curve = Callable[[Any], Floats]
YEAR = 365


def saduria_attack(prey_mg: Any, predator_g: Any) -> Any:
    """Eq. 11 with Table 3: per day, for prey counted per 0.2 m² aquarium."""
    scale, gamma, beta, k = 0.003, -0.158, 0.692, 1.134
    ratio = prey_mg / predator_g**beta
    return scale * prey_mg**gamma * predator_g ** (1 / 3) * ratio * np.exp(-k * ratio)


def saduria_handling(prey_mg: Any, predator_g: Any) -> Any:
    """Eq. 4 with Table 4, in days."""
    return 0.022 * prey_mg**-0.101 * predator_g**-0.232 + 0.076 * prey_mg / predator_g


@dataclass(frozen=True, eq=False)
class FieldInputs:
    """`FieldModel` describes and checks each."""

    prey: pd.DataFrame = field(default_factory=monoporeia, repr=False)
    predators: pd.DataFrame = field(default_factory=saduria, repr=False)
    _: KW_ONLY
    q: float = 0.0025
    days: float = 340
    attack: Callable[[Any, Any], Any] = field(default=saduria_attack, repr=False)
    handling: Callable[[Any, Any], Any] = field(default=saduria_handling, repr=False)
    arena_m2: float = 0.2
    mating_day: float = 40
    male_share: float = 0.4
    release_day: float = 160
    fecundity: float = 30
    growth_start_day: float = 160
    growth_peak_day: float = 210
    growth_sigma: float = 0.3
    conversion_g_per_mg: float = 0.7 / 180
    metabolic_cost: float = 0.00005
    metabolic_exponent: float = 0.85


@dataclass(frozen=True)
class Period:
    """The days between two events. `start` has a row for each q and a column for each class."""

    first: float
    last: float
    start: Floats
    depletion: Curve

    def density(self, day: float) -> Floats:
        return self.start / (1 + self.depletion(day).reshape(self.start.shape))


class Season:
    """The prey from day 0 to `days`, under each of the values of q."""

    def __init__(self, model: FieldInputs, q: Floats, days: float) -> None:
        self.model, self.q = model, q
        prey = model.prey
        self._first_mass = prey.mass_mg.to_numpy()
        self._born = prey.parent.notna().to_numpy()
        self._parents = [list(prey.name).index(name) for name in prey.parent.dropna()]
        self._basic = prey.basic_growth_per_day.fillna(0).to_numpy()
        self._seasonal = self._seasonal_growth()
        self._refuse_runaway_growth(days)
        self._predator_g = model.predators.mass_g.to_numpy()[None, :]
        self._predators = model.predators.density_per_m2.to_numpy()

        events = {model.mating_day, model.release_day, model.growth_start_day}
        edges = sorted({0, days, *(day for day in events if day < days)})
        density = np.tile(prey.density_per_m2.to_numpy(), (len(q), 1))
        self.periods: list[Period] = []
        for first, last in pairwise(edges):
            self.periods.append(self._deplete(first, last, self._breed(first, density)))
            density = self.periods[-1].density(last)
        self.survivors = self._breed(days, density)

    def density(self, day: float) -> Floats:
        """Prey per m², after any event of that day."""
        period = next((period for period in self.periods if day < period.last), None)
        return self.survivors if period is None else period.density(day)

    def mass(self, day: float) -> Floats:
        """Prey mass. The paper's growth rate is relative: only then does it reach Table 1."""
        return self._first_mass * np.exp(self._log_growth(day))

    def _log_growth(self, day: float) -> Floats:
        days, pulse = self._growing(day)
        return self._basic * days + self._seasonal * pulse

    def _refuse_runaway_growth(self, day: float) -> None:
        if (runaway := np.abs(self._log_growth(day)) > math.log(1e9)).any():
            raise DataError(
                f"The mass of the class {self.model.prey.name[runaway].iloc[0]!r} changes over a "
                f"billionfold by day {day:g}. Growth rates are shares per day: 0.01 for 1%."
            )

    def _growing(self, day: float) -> tuple[Floats, Floats]:
        """Each class's days of growth so far, and the integral of the seasonal pulse over them.

        The pulse is the normal density of ln(day), with mean ln(growth_peak_day).
        """
        model = self.model
        peak, sigma = model.growth_peak_day, model.growth_sigma

        def integral(until: float) -> float:
            z = math.log(until / peak) / sigma - sigma if until else -math.inf
            return peak * math.exp(sigma**2 / 2) * math.erfc(-z / math.sqrt(2)) / 2

        old = min(model.growth_start_day, day)
        young = min(max(model.growth_start_day, model.release_day), day)
        return (
            day - np.where(self._born, young, old),
            integral(day) - np.where(self._born, integral(young), integral(old)),
        )

    def _seasonal_growth(self) -> Floats:
        """Each z, as given or as needed to reach `final_mass_mg`."""
        prey = self.model.prey
        days, pulse = self._growing(self.model.days)
        if (late := prey.final_mass_mg.notna() & (pulse < 1e-6)).any():
            raise DataError(
                f"The class {prey.name[late].iloc[0]!r} has a final_mass_mg, but no growing season "
                f"before day {self.model.days:g}. Set growth_start_day and growth_peak_day earlier."
            )
        needed = (np.log(prey.final_mass_mg / prey.mass_mg) - self._basic * days) / pulse
        return prey.seasonal_growth_per_day.fillna(needed).fillna(0).to_numpy()

    def _breed(self, day: float, density: Floats) -> Floats:
        density = density.copy()
        if day == self.model.mating_day:
            density[:, self._parents] *= 1 - self.model.male_share
        if day == self.model.release_day:
            density[:, self._born] = self.model.fecundity * density[:, self._parents]
            density[:, self._parents] = 0
        return density

    def _pressure(self, density: Floats, prey_mg: Floats, predator_g: Floats) -> Floats:
        """One predator's kills a day over N², with N per m², by q, prey class and predator.

        The attack rate was fitted to prey per aquarium, so N is scaled to that area.
        """
        masses = prey_mg[:, None], predator_g[:, None, :]
        attack = self.q[:, None, None] * self.model.arena_m2**2 * self._trait("attack", *masses)
        busy = attack * self._trait("handling", *masses) * density[:, :, None] ** 2
        return attack / (1 + busy.sum(axis=1, keepdims=True))

    def _trait(self, name: str, prey_mg: Floats, predator_g: Floats) -> Floats:
        try:
            value = np.asarray(getattr(self.model, name)(prey_mg, predator_g), dtype=float)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"{name} failed ({error}). It must take two arrays, prey mass in mg and predator "
                "mass in g, so write it with NumPy: np.exp for math.exp, np.where for if."
            ) from error
        if not 0 <= value.min() <= value.max() < math.inf:
            raise DataError(
                f"{name} is negative or not finite for prey of {prey_mg.min():.3g} to "
                f"{prey_mg.max():.3g} mg and predators of {predator_g.min():.3g} to "
                f"{predator_g.max():.3g} g. Check the function, and the prey's growth rates."
            )
        return value

    def _deplete(self, first: float, last: float, start: Floats) -> Period:
        """Eq. 8, solved for N0/N − 1, which cannot take a density below zero."""

        def rate(day: float, depletion: Floats) -> Floats:
            density = start / (1 + np.maximum(depletion, 0).reshape(start.shape))
            pressure = self._pressure(density, self.mass(day), self._predator_g)
            return (start * (pressure * self._predators).sum(axis=2)).ravel()

        return Period(first, last, start, _solve(rate, first, last, np.zeros(start.size)))

    def grow(self, period: Period, start_g: Floats) -> Curve:
        """Eqs. 9 and 10: the mass through a period of one predator for each q."""
        model = self.model

        def rate(day: float, relative: Floats) -> Floats:
            mass = np.maximum(relative * start_g, 1e-12)  # a starving predator can reach zero
            density, prey_mg = period.density(day), self.mass(day)
            kills = self._pressure(density, prey_mg, mass[:, None])[:, :, 0] * density**2
            cost = model.metabolic_cost * mass**model.metabolic_exponent
            return (model.conversion_g_per_mg * (kills @ prey_mg) - cost) / start_g

        relative = _solve(rate, period.first, period.last, np.ones_like(start_g))
        return lambda day: np.maximum(relative(day) * start_g, 1e-12)


def _solve(
    rate: Callable[[float, Floats], Floats], first: float, last: float, start: Floats
) -> Curve:
    from scipy.integrate import solve_ivp

    solution = solve_ivp(rate, (first, last), start, dense_output=True, rtol=1e-8, atol=1e-10)
    if not solution.success:
        raise DataError(f"The solver failed ({solution.message}) Check the units of the input.")
    return solution.sol
