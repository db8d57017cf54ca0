"""Rudolf's prey, juvenile predators and adult predators, as tables and plots."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis._dynamics.inputs import number, numbers, whole
from analysis._dynamics.stage_equations import System, all_roots
from analysis._errors import DataError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Rudolf 2007, Fig. 2, with K and delta from Figs. 4 to 6.
_COMMON = {"r": 0.4, "K": 8.0, "a_n": 0.4, "e_n": 0.5, "mu_A": 0.2, "mu_J": 0.1}
_CANNIBALISM = {"a_c": 0.5, "e_c": 0.5, "T_n": 0.8, "T_c": 0.8}
_AVOIDANCE = {"alpha": 0.3, "delta": 0.3, "gamma": 0.5}
_DEFAULTS = {
    1: _COMMON | _CANNIBALISM | {"m": 0.3},
    3: _COMMON | _AVOIDANCE,
    5: _COMMON | _CANNIBALISM | _AVOIDANCE | {"epsilon": 0.3},
}
# At zero these leave a line of equilibria, or none that bounds the search.
_POSITIVE = {"r", "K", "mu_A", "m", "alpha", "delta"}
_STATE = ["prey", "juveniles", "adults"]
_MOST_POINTS = 250_000
_BLOCK = 500  # sets of parameters solved together, which bounds the memory
_MOST_STEPS = 1_000_000


class StageModel:
    """Prey and a predator with two stages (Rudolf 2007).

    Args:
        equation: 1 (cannibalism), 3 (juveniles avoid adults) or 5 (both).
        **parameters: They have the names of the paper's Table 1, and default to its Fig. 2. They
            may be in any one unit of time and of density, and the results are in the same.

    Attributes:
        parameters: The value of every parameter of the equation.
        invasion_number: Adults that one rare adult leaves among K prey.

    Example:
        >>> import analysis
        >>> first = analysis.StageModel(1).equilibria().iloc[0]
        >>> first["kind"], round(float(first["prey"]), 2), bool(first["stable"])
        ('coexistence', 4.72, True)
    """

    def __init__(self, equation: int = 1, **parameters: float) -> None:
        if equation not in tuple(_DEFAULTS):
            raise DataError(
                f"equation is {equation!r}. Give 1 (cannibalism), 3 (avoidance) or 5 (both)."
            )
        self._equation = equation
        self._parameters = _DEFAULTS[equation] | {
            name: number(name, value, **self._limits(name)) for name, value in parameters.items()
        }
        self._system = System(**self._parameters)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value!r}" for name, value in self._parameters.items())
        return f"StageModel({self._equation}, {values})"

    @property
    def parameters(self) -> Mapping[str, float]:
        """The value of every parameter of the equation."""
        return MappingProxyType(self._parameters)

    def replace(self, **parameters: float) -> "StageModel":
        """Make a copy with some parameters changed.

        Args:
            **parameters: The new values.

        Returns:
            The new model.
        """
        return StageModel(self._equation, **self._parameters | parameters)

    @property
    def invasion_number(self) -> float:
        """Adults that one rare adult leaves among K prey. The predator invades if it exceeds 1."""
        return float(self._system.invasion_number())

    def trajectory(
        self, duration: float, *, prey: float, juveniles: float, adults: float, points: int = 1001
    ) -> pd.DataFrame:
        """Follow the populations through time.

        Args:
            duration: How long, in the time unit of the rates.
            prey: The density of prey at the start.
            juveniles: The density of juvenile predators at the start.
            adults: The density of adult predators at the start.
            points: The number of evenly spaced times.

        Returns:
            The columns `time`, `prey`, `juveniles` and `adults`.
        """
        from scipy.integrate import solve_ivp

        duration = number("duration", duration, zero=False)
        times = np.linspace(0, duration, whole("points", points, 2, 1_000_000))
        first, *predators = map(number, _STATE, (prey, juveniles, adults))
        steps = iter(range(_MOST_STEPS))

        # Prey are followed as log(N / N0), which stays exact through the troughs of a cycle.
        def rates(time: float, state: Floats) -> tuple[float, ...]:
            if next(steps, None) is None:
                raise DataError(
                    f"The solver reached only time {time:.3g} in {_MOST_STEPS:,} steps. "
                    "Shorten duration, or check the units of the parameters."
                )
            change = self._system.rates(first * math.exp(min(state[0], 700)), *state[1:])
            return change if first else (0.0, *change[1:])

        floor = 1e-40 * self._system.K
        solution = solve_ivp(
            rates,
            (0, duration),
            [0, *predators],
            method="LSODA",
            t_eval=times,
            rtol=1e-10,
            atol=[1e-10, floor, floor],
        )
        if not solution.success:
            raise DataError(f"The solver failed ({solution.message}) Check the parameters' units.")
        states = [first * np.exp(solution.y[0]), *np.maximum(solution.y[1:], 0)]
        return pd.DataFrame({"time": times, **dict(zip(_STATE, states, strict=True))})

    def equilibria(self) -> pd.DataFrame:
        """Find every equilibrium with no negative density.

        Returns:
            A row for each, with its densities, eigenvalues and local stability. `kind` is
            "coexistence" (these come first), "prey only" or "empty".
        """
        states = np.vstack([self._system.coexistence(1)[1], [self._system.K, 0, 0], [0, 0, 0]])
        return _describe(self._system, states)

    def isoclines(self, points: int = 200) -> pd.DataFrame:
        """Find the "prey" and "predator" isoclines, with juveniles at dP_A/dt = 0.

        Args:
            points: The number of places at which each is sought.

        Returns:
            Points on them. They cover prey up to K, and adults to beyond every equilibrium.
        """
        system, top = self._system, self._system.isocline_height()
        points = whole("points", points, 2, 10_000)
        levels = np.linspace(0, system.K, points + 2)[1:-1]
        grid = np.tile(np.linspace(0, top, 200), (points, 1))
        rows, roots = all_roots(lambda rows, x: system.prey_growth(levels[rows], x), grid)
        adults = np.linspace(0, top, points)
        table = pd.DataFrame(
            {
                "isocline": ["prey"] * len(rows) + ["predator"] * points,
                "prey": np.concatenate([levels[rows], system.predator_isocline(adults)]),
                "adults": np.concatenate([roots, adults]),
            }
        )
        table = table[table.prey <= system.K].reset_index(drop=True)
        table.insert(2, "juveniles", system.steady_juveniles(table.prey, table.adults))
        return table

    def sweep(self, **values: ArrayLike) -> pd.DataFrame:
        """Find `equilibria` at every combination of the values given, as in `sweep(K=[2, 4, 8])`.

        Args:
            **values: For each parameter to vary, its values.

        Returns:
            For each combination, a row for each coexistence equilibrium, or one for the prey alone
            where there is none. Its rows share a label in the index.
        """
        grid = self._grid(values)
        tables = []
        for start in range(0, len(grid), _BLOCK):
            block = grid.iloc[start : start + _BLOCK]
            system = System(**self._parameters | {name: block[name].to_numpy() for name in block})
            rows, states = system.coexistence(len(block))
            alone = np.setdiff1d(np.arange(len(block)), rows)
            capacity = np.broadcast_to(system.K, len(block))[alone]
            rows, states = np.r_[rows, alone], np.vstack([states, np.outer(capacity, [1, 0, 0])])
            tables.append(_describe(system.take(rows), states).set_axis(start + rows))
        table = pd.concat(tables).sort_index(kind="stable")
        return pd.concat([grid.loc[table.index], table], axis=1)

    def stability_map(self, **values: ArrayLike) -> pd.DataFrame:
        """Find the outcome at every combination of the values given.

        Args:
            **values: For each parameter to vary, its values.

        Returns:
            A row for each. `outcome` is "no predator", "stable", "unstable" or "bistable".
            `leading_eigenvalue` is that of the most stable equilibrium, and `equilibria` counts
            those with coexistence.
        """
        table = self.sweep(**values)
        points = table.assign(equilibria=table.adults > 0).groupby(level=0)
        found, stable = points.equilibria.sum(), points.stable.sum()
        outcome = np.select(
            [found == 0, stable == 0, stable == 1],
            ["no predator", "unstable", "stable"],
            "bistable",
        )
        leading = points.leading_eigenvalue.min()
        summary = points[list(values)].first()
        return summary.assign(outcome=outcome, equilibria=found, leading_eigenvalue=leading)

    def plot_trajectory(self, trajectory: pd.DataFrame, ax: "Axes | None" = None) -> "Figure":
        """Draw the densities against time, with the coexistence equilibria.

        Args:
            trajectory: A table from `trajectory`.
            ax: Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The Matplotlib figure.
        """
        from analysis._dynamics import plots

        return plots.trajectory(trajectory, self.equilibria(), ax)

    def plot_isoclines(
        self, trajectory: pd.DataFrame | None = None, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw the isoclines and equilibria in the plane of prey and adults.

        Args:
            trajectory: A table from `trajectory`, to draw with them.
            ax: Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The Matplotlib figure.
        """
        from analysis._dynamics import plots

        return plots.isoclines(self._system, self.equilibria(), trajectory, ax)

    def plot_sweep(self, ax: "Axes | None" = None, **values: ArrayLike) -> "Figure":
        """Draw equilibrium densities against one parameter.

        Args:
            ax: Matplotlib axes to draw on. By default, those of a new figure.
            **values: One parameter, with two or more values.

        Returns:
            The Matplotlib figure.
        """
        from analysis._dynamics import plots

        _need_axes(values, 1, "plot_sweep(K=[2, 4, 8])")
        return plots.sweep(self.sweep(**values), *values, ax=ax)

    def plot_stability_map(self, ax: "Axes | None" = None, **values: ArrayLike) -> "Figure":
        """Draw the outcomes over two parameters.

        Args:
            ax: Matplotlib axes to draw on. By default, those of a new figure.
            **values: Two parameters, each with two or more values. The first runs along the x axis.

        Returns:
            The Matplotlib figure.
        """
        from analysis._dynamics import plots

        _need_axes(values, 2, "plot_stability_map(K=[2, 4, 8], a_n=[0.2, 0.4])")
        return plots.stability(self.stability_map(**values), *values, ax=ax)

    def _limits(self, name: str) -> dict[str, Any]:
        if name not in (known := _DEFAULTS[self._equation]):
            others = " or ".join(str(key) for key, names in _DEFAULTS.items() if name in names)
            hint = f" For {name}, use equation {others}." if others else ""
            raise DataError(
                f"Eq. {self._equation} has no parameter {name!r}. It has {', '.join(known)}.{hint}"
            )
        # With e_c above 1, predators could multiply on their own young alone.
        return {"zero": name not in _POSITIVE, "most": 1 if name == "e_c" else math.inf}

    def _grid(self, values: Mapping[str, ArrayLike]) -> pd.DataFrame:
        if not values:
            raise DataError("No parameter is varied. Name one with its values, as in K=[2, 4, 8].")
        axes = [numbers(name, x, _MOST_POINTS, **self._limits(name)) for name, x in values.items()]
        if (count := math.prod(map(len, axes))) > _MOST_POINTS:
            raise DataError(
                f"These values make {count:,} combinations. Give at most {_MOST_POINTS:,}."
            )
        return pd.MultiIndex.from_product(axes, names=list(values)).to_frame(index=False)


def _need_axes(values: Mapping[str, ArrayLike], count: int, example: str) -> None:
    if len(values) != count or any(len(set(np.ravel(x))) < 2 for x in values.values()):
        wanted = "one parameter" if count == 1 else "two parameters, each"
        raise DataError(f"This plot needs {wanted} with two or more values, as in {example}.")


def _describe(system: System, states: Floats) -> pd.DataFrame:
    table = pd.DataFrame(states, columns=_STATE)
    kind = np.select([table.adults > 0, table.prey > 0], ["coexistence", "prey only"], "empty")
    table.insert(0, "kind", kind)
    eigenvalues = system.eigenvalues(states)
    return table.assign(
        stable=eigenvalues[:, 0].real < 0,
        leading_eigenvalue=eigenvalues[:, 0].real,
        **{f"eigenvalue_{rank}": column for rank, column in enumerate(eigenvalues.T, 1)},
    )
