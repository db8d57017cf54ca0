"""Aljetlawi's year on the sea floor, for the published size classes or a user's."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._dynamics.field_equations import YEAR, FieldInputs, Season
from analysis._dynamics.inputs import (
    ALL,
    number,
    numbers,
    read_predators,
    read_prey,
    whole,
)
from analysis._errors import DataError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LIMITS: dict[str, dict[str, Any]] = {
    "q": {},
    "days": {"zero": False, "most": YEAR},
    "arena_m2": {"zero": False},
    "mating_day": {"most": YEAR},
    "male_share": {"most": 1},
    "release_day": {"most": YEAR},
    "fecundity": {},
    "growth_start_day": {"most": YEAR},
    "growth_peak_day": {"zero": False, "most": YEAR},
    "growth_sigma": {"zero": False, "most": 10},
    "conversion_g_per_mg": {},
    "metabolic_cost": {},
    "metabolic_exponent": {"most": 2},
}
_MOST_Q = 500
_SEARCHED = np.geomspace(1e-8, 1e3, 67)


@dataclass(frozen=True, eq=False)
class FieldModel(FieldInputs):
    """A year of size-structured predation (Aljetlawi et al. 2004, J. Anim. Ecol. 73: 239-252).

    Every default is the paper's, for Saduria eating Monoporeia. Each argument is also an attribute.
    Days count from the first sample.

    Args:
        prey: A row per size class, with `mass_mg` and `density_per_m2`. It may have `name`,
            `observed_per_m2`, `final_mass_mg`, `seasonal_growth_per_day`, `basic_growth_per_day`
            and `parent`.
        predators: A row per size class, with `mass_g`, `density_per_m2` and perhaps `name`.
        q: The attack rate in the field over that in the laboratory.
        days: The day of the last sample, at most 365.
        attack: A function of arrays of prey mass in mg and predator mass in g. It gives the a (per
            day) of aN² / (1 + ahN²). For the model to pickle, it must not be a lambda.
        handling: The same for h, in days.
        arena_m2: The area of the arena in which N counts the prey.
        mating_day: The day on which the males among the parents die.
        male_share: The share of the parents that are male.
        release_day: The day on which the young are released and their mothers die.
        fecundity: The young of each mother.
        growth_start_day: The day on which the prey start to grow.
        growth_peak_day: The day on which their seasonal growth is fastest.
        growth_sigma: The width of that season, as a standard deviation of ln(day).
        conversion_g_per_mg: The mass that a predator gains, in g for each mg of prey.
        metabolic_cost: The mass that a predator of 1 g loses, in g a day.
        metabolic_exponent: The power of its mass by which that loss grows.

    Example:
        >>> import analysis
        >>> analysis.FieldModel().survival()["name"].tolist()
        ['0+', '1+', '2+']
    """

    def __post_init__(self) -> None:
        checked = {name: number(name, getattr(self, name), **to) for name, to in _LIMITS.items()}
        checked["prey"] = read_prey(self.prey)
        checked["predators"] = read_predators(self.predators)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name in ("attack", "handling"):
            if not callable(getattr(self, name)):
                raise DataError(
                    f"{name} must be a function of both masses, "
                    f"as in {name}=lambda prey_mg, predator_g: 0.05."
                )
        if self.mating_day > self.release_day:
            raise DataError(
                f"mating_day ({self.mating_day:g}) is after release_day ({self.release_day:g}). "
                "Count both from the first sample, with mating first."
            )

    def replace(self, **changes: Any) -> "FieldModel":
        """Make a copy with some arguments changed.

        Args:
            **changes: The new values.

        Returns:
            The new model.
        """
        return replace(self, **changes)

    def trajectory(self) -> pd.DataFrame:
        """Follow the prey through the year.

        Returns:
            `density_per_m2` and `mass_mg` of each prey class, daily, after that day's events.
        """
        season = Season(self, np.array([self.q]), self.days)
        days = np.append(np.arange(self.days), self.days)
        return _product(day=days, name=self.prey.name).assign(
            density_per_m2=np.ravel([season.density(day) for day in days]),
            mass_mg=np.ravel([season.mass(day) for day in days]),
        )

    def survival(self, q: ArrayLike | None = None) -> pd.DataFrame:
        """Find the prey left on the last day.

        Args:
            q: One value of q or several. By default, the model's.

        Returns:
            A row for each q and class. `survival` is the share left of what there would be with no
            predators. For newborn it includes the loss of their mothers. Classes that would be gone
            anyway are left out.
        """
        values = self._q_values(q)
        untouched, *left = Season(self, np.append(0, values), self.days).survivors
        there = untouched > 0
        survivors = np.array(left)[:, there]
        return _product(q=values, name=self.prey.name[there]).assign(
            survivors_per_m2=survivors.ravel(),
            observed_per_m2=np.tile(self.prey.observed_per_m2[there], len(values)),
            survival=(survivors / untouched[there]).ravel(),
        )

    def estimate_q(self) -> pd.DataFrame:
        """Find the q that matches `observed_per_m2`.

        Returns:
            A row for each class and for "all classes". The last minimises the squared differences
            of log densities. Where no single q does the job, `q` is NaN and `note` says why.
            `fitted_per_m2` is at the q of all classes.
        """
        from scipy.optimize import brentq, minimize_scalar

        untouched, *scan = Season(self, np.append(0, _SEARCHED), self.days).survivors
        seen = self._observed(untouched)
        observed, log_q = seen.observed_per_m2.to_numpy(), np.log(_SEARCHED)
        misses = np.log(np.array(scan)[:, seen.index] / observed)

        # Solving a bracket's end again could flip a sign that is within the solver's error.
        known = dict(zip(log_q, misses, strict=True))

        def miss(at: float) -> Floats:
            if at not in known:
                left = Season(self, np.exp([at]), self.days).survivors[0, seen.index]
                known[at] = np.log(left / observed)
            return known[at]

        rows = []
        for i, column in enumerate(misses.T):
            crossings = np.flatnonzero(np.diff(column > 0))
            roots = [brentq(lambda x, i=i: miss(x)[i], *log_q[k : k + 2]) for k in crossings]
            if len(roots) == 1:
                rows.append((np.exp(roots[0]), ""))
            elif roots:
                rows.append(
                    (np.nan, f"Several fit: {', '.join(f'{q:.3g}' for q in np.exp(roots))}")
                )
            else:
                rows.append((np.nan, _out_of_range(too_many_left=column[0] > 0)))

        squares = (misses**2).sum(axis=1)
        best = int(squares.argmin())
        # A gain below the solver's error is a plateau, not a minimum.
        if squares[best] < squares[[0, -1]].min() - 1e-6:
            bounds = log_q[[best - 1, best + 1]]
            found = minimize_scalar(lambda x: (miss(x) ** 2).sum(), bounds=bounds).x
            fitted = observed * np.exp(miss(found))
            rows.append((np.exp(found), ""))
        else:
            fitted = np.full_like(observed, np.nan)
            rows.append((np.nan, _out_of_range(too_many_left=misses[best].sum() > 0)))
        names = pd.Index([*seen.name, ALL], name="name")
        table = pd.DataFrame(rows, columns=["q", "note"], index=names)
        table.insert(1, "observed_per_m2", np.append(observed, observed.sum()))
        table.insert(2, "fitted_per_m2", np.append(fitted, fitted.sum()))
        return table

    def predator_growth(
        self,
        q: ArrayLike | None = None,
        *,
        start_g: float = 0.066,
        start_age_years: float = 1,
        years: int = 9,
    ) -> pd.DataFrame:
        """Follow the mass of one predator. Every year repeats the prey of the first, to day 365.

        Args:
            q: One value of q or several. By default, the model's.
            start_g: Its mass at the start. The default is a Saduria of 15 mm, interpolated in Table
                1.
            start_age_years: Its age at the start.
            years: How many years to follow it, from 1 to 100.

        Returns:
            `mass_g` by `age_years`, monthly, for each q.
        """
        values = self._q_values(q)
        mass = np.full(len(values), number("start_g", start_g, zero=False))
        months = np.arange(12 * whole("years", years, 1, 100) + 1)
        ages = number("start_age_years", start_age_years) + months / 12
        season, days = Season(self, values, YEAR), np.arange(12) * YEAR / 12
        masses = []
        for period in season.periods * int(years):
            curve = season.grow(period, mass)
            masses += [curve(day) for day in days if period.first <= day < period.last]
            mass = curve(period.last)
        return _product(q=values, age_years=ages).assign(mass_g=np.ravel([*masses, mass], "F"))

    def plot_trajectory(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the density of each prey class through the year, and what was observed at its end.

        Args:
            ax: Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The Matplotlib figure.
        """
        from analysis._dynamics import plots

        return plots.year(self.trajectory(), self.prey, ax)

    def plot_survival(self, q: ArrayLike | None = None, ax: "Axes | None" = None) -> "Figure":
        """Draw survival against q, with the observed survival.

        Args:
            q: The values of q. By default, from 0.00001 to 1.
            ax: Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The Matplotlib figure.
        """
        from analysis._dynamics import plots

        values = np.geomspace(1e-5, 1, 61) if q is None else numbers("q", q, _MOST_Q, zero=False)
        return plots.survival(self.survival(np.unique(values)), self.q, ax)

    def plot_predator_growth(
        self, q: ArrayLike | None = None, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """Draw the curves of `predator_growth`.

        Args:
            q: One value of q or several. By default, the model's.
            ax: Matplotlib axes to draw on. By default, those of a new figure.
            **options: The other arguments of `predator_growth`.

        Returns:
            The Matplotlib figure.
        """
        from analysis._dynamics import plots

        return plots.growth(self.predator_growth(q, **options), ax)

    def _q_values(self, q: ArrayLike | None) -> Floats:
        return numbers("q", self.q if q is None else q, _MOST_Q)

    def _observed(self, untouched: Floats) -> pd.DataFrame:
        seen = self.prey[self.prey.observed_per_m2.notna()]
        if seen.empty:
            raise DataError(
                "prey has no observed_per_m2. To estimate q, add that column, with the density "
                f"of at least one class on day {self.days:g}."
            )
        faults = {
            "was observed at 0, which has no logarithm": seen.observed_per_m2 == 0,
            f"is absent on day {self.days:g} even with no predators": untouched[seen.index] == 0,
        }
        for fault, rows in faults.items():
            if rows.any():
                raise DataError(
                    f"The class {seen.name[rows].iloc[0]!r} {fault}. "
                    "Leave its observed_per_m2 blank."
                )
        return seen


def _product(**levels: Any) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return index.to_frame(index=False)


def _out_of_range(*, too_many_left: bool) -> str:
    if too_many_left:
        return f"These predators cannot eat so many, with q up to {_SEARCHED[-1]:g}"
    return f"More were observed than survive with q as low as {_SEARCHED[0]:g}"
