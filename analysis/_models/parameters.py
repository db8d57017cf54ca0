"""The parameters of the forms, and the coordinates in which they are searched.

A coordinate is free of units and of order one, because each parameter is divided by a typical
value taken from the data. One set of starts, limits and tolerances then serves every table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Cells, Design

Values = Mapping[str, Floats]  # by parameter; each broadcasts against the design


@dataclass(frozen=True)
class Axis:
    """How a coordinate maps to a multiple of the typical value."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    limits: tuple[float, float]  # where the search stops
    extremes: tuple[float, float]  # the values that those limits stand for
    inverse: Callable[[Floats], Floats] | None = None  # of an unusual `value`

    @property
    def logarithmic(self) -> bool:
        return self.value is np.exp


POSITIVE = Axis(np.exp, np.exp, (-18.0, 18.0), (0.0, np.inf))
# For a coefficient of a power, which moves by many orders of magnitude with the exponent.
COEFFICIENT = Axis(np.exp, np.exp, (-150.0, 150.0), (0.0, np.inf))
NON_NEGATIVE = Axis(np.expm1, np.exp, (0.0, 14.0), (0.0, np.inf))
EXPONENT = Axis(np.positive, np.ones_like, (-10.0, 10.0), (-np.inf, np.inf))
SLOPE = Axis(np.positive, np.ones_like, (-100.0, 100.0), (-np.inf, np.inf))
ABOVE_MINUS_ONE = Axis(np.positive, np.ones_like, (-0.9999, 10.0), (-1.0, np.inf))

# A log-normal's coefficient of variation, by the SD of its logarithm.
SPREAD = Axis(
    lambda sd: np.sqrt(np.expm1(sd**2)),
    lambda sd: np.exp(sd**2) / np.sqrt(np.expm1(sd**2 + 1e-30) / (sd**2 + 1e-30)),
    (0.0, 4.0),
    (0.0, np.inf),
)


def unity(_: Cells) -> float:
    return 1.0


class Reference(NamedTuple):
    """The value of a covariate at which a coefficient applies."""

    quantity: str
    at: float
    offset: Callable[[Mapping[str, Floats]], Floats]  # of each cage from it, on the law's scale
    movable: bool = True  # by `at`; the law's factor is then 1 there


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    unit: str  # with {time} for the unit of the durations
    axis: Axis
    typical: Callable[[Cells], float]
    starts: tuple[float, ...]  # coordinates; the first is an unremarkable one
    # What a coefficient is multiplied by. The product, not the coefficient, starts as typical.
    multiplier: Callable[[Values, Design], Floats] | None = None
    rests_on: tuple[str, ...] = ()  # the parameters of the multiplier
    references: tuple[Reference, ...] = ()
    interference: bool = False  # whether it takes several predator numbers to estimate
    diverges_with: tuple[str, ...] = ()  # the parameters that go to infinity with this one


def fastest_clearance(cells: Cells) -> float:
    return _fastest(cells, cells.design.offered)


def shortest_time_per_kill(cells: Cells) -> float:
    return 1 / _fastest(cells, 1.0)


def _fastest(cells: Cells, per: Floats | float) -> float:
    effort = per * cells.design.predators * cells.design.duration
    return float((cells.mean / np.where(effort > 0, effort, np.inf)).max())


def per_prey(cells: Cells) -> float:
    return float(np.exp(-np.log(cells.design.offered).mean()))


def _per_rival(cells: Cells) -> float:
    return float(1 / max(cells.design.predators.max() - 1, 1))


def _death_rate(cells: Cells) -> float:
    exposure = cells.cages * cells.design.offered * cells.design.duration
    control = cells.design.predators == 0
    deaths = (cells.cages * cells.mean)[control].sum()
    return float((deaths + 0.5) / exposure[control].sum())


ATTACK_RATE = Parameter(
    "a", "attack rate", "arenas/{time}", POSITIVE, fastest_clearance, (0.0, -2.0, 2.0, 5.0)
)
HANDLING_TIME = Parameter(
    "h", "handling time", "{time}/prey", NON_NEGATIVE, shortest_time_per_kill, (0.4, 0.0, 0.9)
)
ATTACK_CV = Parameter("cv_a", "CV of the attack rate", "", SPREAD, unity, (0.5,))
HANDLING_CV = Parameter("cv_h", "CV of the handling time", "", SPREAD, unity, (0.4,))
INTERFERENCE = Parameter(
    "m", "interference exponent", "", EXPONENT, unity, (-0.2, -1.5, 1.0), interference=True
)
RIVALRY = Parameter(
    "c", "interference", "per rival", NON_NEGATIVE, _per_rival, (0.5, 0.0, 3.0), interference=True
)
SHAPE = Parameter("q", "shape exponent", "", ABOVE_MINUS_ONE, unity, (0.3, -0.5, 1.5))
LEVELLING = Parameter(
    "c",
    "levelling of the attack rate",
    "per prey",
    NON_NEGATIVE,
    per_prey,
    (0.7, 0.0, 3.0),
    diverges_with=("b", "d"),
)
BASE_ATTACK = Parameter(
    "d", "attack rate among few prey", "arenas/{time}", NON_NEGATIVE, fastest_clearance, (0.2, 2.0)
)
BACKGROUND = Parameter(
    "mu", "background death rate", "per {time}", NON_NEGATIVE, _death_rate, (0.7,)
)
