"""The parameters of the forms, and the coordinates in which they are searched.

A coordinate is free of units and of order one, because each parameter is divided by a typical
value taken from the data. One set of starts, limits and tolerances then serves every table.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis._arrays import Floats
from analysis._tables.cells import Cells


@dataclass(frozen=True)
class Axis:
    """How a coordinate maps to a multiple of the typical value."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    limits: tuple[float, float]  # where the search stops
    extremes: tuple[float, float]  # the values that those limits stand for


POSITIVE = Axis(np.exp, np.exp, (-18.0, 18.0), (0.0, np.inf))
NON_NEGATIVE = Axis(np.expm1, np.exp, (0.0, 14.0), (0.0, np.inf))
EXPONENT = Axis(np.positive, np.ones_like, (-10.0, 10.0), (-np.inf, np.inf))


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    unit: str  # with {time} for the unit of the durations
    axis: Axis
    typical: Callable[[Cells], float]
    starts: tuple[float, ...]  # coordinates; the first is an unremarkable one


def _fastest_clearance(cells: Cells) -> float:
    return float(np.max(cells.mean / (cells.offered * cells.predators * cells.duration)))


def _shortest_time_per_kill(cells: Cells) -> float:
    return float(1 / np.max(cells.mean / (cells.predators * cells.duration)))


ATTACK_RATE = Parameter(
    "a", "attack rate", "arenas/{time}", POSITIVE, _fastest_clearance, (0.0, -2.0, 2.0, 5.0)
)
HANDLING_TIME = Parameter(
    "h", "handling time", "{time}/prey", NON_NEGATIVE, _shortest_time_per_kill, (0.4, 0.0, 0.9)
)
INTERFERENCE = Parameter(
    "m", "interference exponent", "", EXPONENT, lambda _: 1.0, (-0.2, -1.5, 1.0)
)
