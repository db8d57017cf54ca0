"""How counts scatter about a form's mean.

Each likelihood is written in a predictor η in which it is concave, so that its curvature can
steer the search from anywhere.
"""

from typing import Protocol

import numpy as np

from analysis._arrays import Floats
from analysis._models.forms import Form, Values
from analysis._tables.cells import Design


class Likelihood(Protocol):
    """Every method is for one cage, and broadcasts."""

    name: str

    def predictor(self, form: Form, values: Values, design: Design) -> Floats:
        """η under a form."""

    def moments(self, eta: Floats, offered: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean of the kills, its derivative in η, and their variance."""

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood less its constant, its slope in η, and minus its curvature."""

    def constant(self, offered: Floats, eaten: Floats) -> Floats:
        """The part of the log-likelihood that no parameter affects."""

    def ceiling(self, offered: Floats) -> Floats:
        """The most that can be eaten."""


class Binomial:
    """Prey are not replaced. Each survives with probability exp(−x), and η = log x."""

    name = "binomial"

    def predictor(self, form: Form, values: Values, design: Design) -> Floats:
        return np.log(form.hazard(values, design))

    def moments(self, eta: Floats, offered: Floats) -> tuple[Floats, Floats, Floats]:
        x = np.exp(eta)
        mean, survival = -offered * np.expm1(-x), np.exp(-x)
        return mean, offered * x * survival, mean * survival

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> tuple[Floats, Floats, Floats]:
        x = np.exp(eta)
        risk = -np.expm1(-x)
        for_survivors = (offered - eaten) * x
        for_eaten = eaten * x * np.exp(-x) / risk
        return (
            eaten * np.log(risk) - for_survivors,
            for_eaten - for_survivors,
            for_survivors + for_eaten * (x / risk - 1),
        )

    def constant(self, offered: Floats, eaten: Floats) -> Floats:
        return _log_factorial(offered) - _log_factorial(eaten) - _log_factorial(offered - eaten)

    def ceiling(self, offered: Floats) -> Floats:
        return offered


class Poisson:
    """Prey are replaced. The mean is f P T, and η is its logarithm."""

    name = "Poisson"

    def predictor(self, form: Form, values: Values, design: Design) -> Floats:
        rate = form.rate(values, design.offered, design.predators)
        return np.log(rate * design.predators * design.duration)

    def moments(self, eta: Floats, offered: Floats) -> tuple[Floats, Floats, Floats]:
        mean = np.exp(eta)
        return mean, mean, mean

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> tuple[Floats, Floats, Floats]:
        mean = np.exp(eta)
        return eaten * eta - mean, eaten - mean, mean

    def constant(self, offered: Floats, eaten: Floats) -> Floats:
        return -_log_factorial(eaten)

    def ceiling(self, offered: Floats) -> Floats:
        return np.full_like(offered, np.inf)


def _log_factorial(count: Floats) -> Floats:
    from scipy.special import gammaln

    return gammaln(count + 1)
