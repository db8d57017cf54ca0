"""The functional responses that can be fitted, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from analysis._arrays import Floats
from analysis._errors import DataError, suggest
from analysis._models.parameters import ATTACK_RATE, HANDLING_TIME, INTERFERENCE, Parameter
from analysis._tables.cells import Design

Values = Mapping[str, Floats]  # by parameter; each broadcasts against the design


@dataclass(frozen=True)
class Form:
    """A functional response.

    `rate(values, N, P)` is f, the kills per predator and unit of time. `hazard(values, design)`
    is −log of the share of prey left once dN/dt = −P f(N) has run for the duration. Unlike the
    number eaten, it stays precise both when almost none and when almost all are eaten.
    """

    title: str
    equation: str
    parameters: tuple[Parameter, ...]
    rate: Callable[[Values, Floats, Floats], Floats]
    hazard: Callable[[Values, Design], Floats]


def rogers_hazard(attack: Floats, handling: Floats, design: Design) -> Floats:
    """Solve Rogers' (1972) equation, x + b (1 − exp(−x)) = c, with b = ahN and c = aPT.

    The root is c − b + ω = log(b / ω), where ω is Wright's omega function of log b + b − c. It
    equals Lambert's W of b exp(b − c), without the exponential that overflows.
    """
    from scipy.special import wrightomega

    b = np.maximum(attack * handling * design.offered, 1e-300)
    c = attack * design.predators * design.duration
    log_b = np.log(b)
    omega = wrightomega(log_b + (b - c))
    x = np.where(omega > 1, log_b - np.log(np.maximum(omega, 1)), c - b + omega)
    # Both expressions cancel when x is small. One Newton step restores the lost digits.
    x = np.maximum(x, c / (1 + b))
    return x - (x - b * np.expm1(-x) - c) / (1 + b * np.exp(-x))


def _type_two(
    title: str,
    equation: str,
    parameters: tuple[Parameter, ...],
    attack: Callable[[Values, Floats], Floats],
) -> Form:
    """Holling's disc equation, with an attack rate that may depend on the number of predators."""

    def rate(values: Values, prey: Floats, predators: Floats) -> Floats:
        encounters = attack(values, predators) * prey
        return encounters / (1 + encounters * values["h"])

    def hazard(values: Values, design: Design) -> Floats:
        return rogers_hazard(attack(values, design.predators), values["h"], design)

    return Form(title, equation, parameters, rate, hazard)


_HOLLING = _type_two(
    "Holling's type II response",
    "aN / (1 + ahN)",
    (ATTACK_RATE, HANDLING_TIME),
    lambda values, _: values["a"],
)
_HVH = _type_two(
    "the Hassell-Varley-Holling response",
    "aP^m N / (1 + aP^m hN)",
    (ATTACK_RATE, HANDLING_TIME, INTERFERENCE),
    lambda values, predators: values["a"] * predators ** values["m"],
)

# Rogers' equation is the integral of Holling's, so the two names fit the same model.
FORMS = {"rogers": _HOLLING, "holling2": _HOLLING, "hvh": _HVH}


def find_form(name: str) -> Form:
    if name not in FORMS:
        raise DataError(f"There is no model {name!r}. {suggest(name, FORMS)}")
    return FORMS[name]
