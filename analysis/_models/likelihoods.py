"""How counts scatter about a form's mean.

The binomial and Poisson likelihoods are written in a predictor η in which they are concave, so
that their curvature can steer the search from anywhere. The others add one parameter for the
scatter, which is fitted in turn with the form's.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design, Sample
from analysis._errors import DataError, suggest
from analysis._models.forms import Form
from analysis._models.parameters import Values

Triple = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class Likelihood(ABC):
    """Every method is for one cage, and broadcasts."""

    name: ClassVar[str]
    counts: ClassVar[bool] = True  # whether the data are whole numbers
    bounded: ClassVar[bool] = False  # whether no more can be eaten than were offered
    extra_name: ClassVar[str | None] = None
    extra_limits: ClassVar[tuple[float, float]]
    extra: float = 0.05

    @property
    def at_floor(self) -> bool:
        """Whether a parameter for overdispersion found none."""
        return bool(self.counts and self.extra_name and self.extra == self.extra_limits[0])

    def predictor(self, form: Form, values: Values, design: Design) -> Floats:
        """η: the logarithm of the hazard if `bounded`, and otherwise of the mean."""
        with np.errstate(all="ignore"):  # the search strays where a form overflows
            eta = np.log(
                form.hazard(values, design) if self.bounded else form.kills(values, design)
            )
        return np.minimum(np.fmax(eta, -200), 200)

    @abstractmethod
    def moments(self, eta: Floats, offered: Floats) -> Triple:
        """The mean of the kills, its derivative in η, and their variance."""

    @abstractmethod
    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        """The log-likelihood less its constant, its slope in η, and minus its curvature."""

    def constant(self, offered: Floats, eaten: Floats) -> Floats:
        """The part of the log-likelihood that no parameter affects."""
        ways = _log_gamma(offered + 1) - _log_gamma(offered - eaten + 1) if self.bounded else 0
        return ways - _log_gamma(eaten + 1)

    def initialised(self, sample: Sample) -> Self:
        """With a value of the extra parameter to start from."""
        return self

    def optimised(self, eta: Floats, sample: Sample) -> Self:
        """With the best value of the extra parameter for these means."""

        def loss(log: float) -> float:
            tried = replace(self, extra=np.exp(log))
            return -float(tried.kernel(eta, sample.design.offered, sample.eaten)[0] @ sample.cages)

        bounds = np.log(self.extra_limits)
        best, least = _golden_section(loss, *bounds)
        at_floor = loss(bounds[0]) < least + 1e-5
        return replace(self, extra=self.extra_limits[0] if at_floor else float(np.exp(best)))


class Binomial(Likelihood):
    """Each prey survives with probability exp(−x), and η = log x."""

    name = "binomial"
    bounded = True

    def moments(self, eta: Floats, offered: Floats) -> Triple:
        x = np.exp(eta)
        mean, survival = -offered * np.expm1(-x), np.exp(-x)
        return mean, offered * x * survival, mean * survival

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        x = np.exp(eta)
        risk = -np.expm1(-x)
        for_survivors = (offered - eaten) * x
        for_eaten = eaten * x * np.exp(-x) / risk
        return (
            eaten * np.log(risk) - for_survivors,
            for_eaten - for_survivors,
            for_survivors + for_eaten * (x / risk - 1),
        )


class BetaBinomial(Binomial):
    """The risk varies between cages. rho is the correlation of the fates of two prey in one."""

    name = "beta-binomial"
    extra_name = "rho"
    extra_limits = (1e-7, 0.999)

    def moments(self, eta: Floats, offered: Floats) -> Triple:
        mean, slope, variance = super().moments(eta, offered)
        return mean, slope, variance * (1 + (offered - 1) * self.correlation(offered))

    def correlation(self, offered: Floats) -> Floats | float:
        return self.extra

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        from scipy.special import digamma

        rho = self.correlation(offered)
        x, size, alive = np.minimum(np.exp(eta), 500), 1 / rho - 1, offered - eaten
        alpha, beta = -size * np.expm1(-x), size * np.exp(-x)
        pull = (digamma(alpha + eaten) - digamma(alpha)) - (digamma(beta + alive) - digamma(beta))
        return (
            _log_rising(alpha, eaten) + _log_rising(beta, alive) - _log_rising(size, offered),
            pull * beta * x,
            offered * x**2 * beta / alpha / (1 + (offered - 1) * rho),
        )


class ScaledBetaBinomial(BetaBinomial):
    """The beta's precision is N / phi, so the dispersion levels off at 1 + phi as N grows."""

    name = "scaled beta-binomial"
    extra_name = "phi"
    extra_limits = (1e-5, 1e6)

    def correlation(self, offered: Floats) -> Floats:
        return self.extra / (offered + self.extra)


class Poisson(Likelihood):
    name = "Poisson"

    def moments(self, eta: Floats, offered: Floats) -> Triple:
        mean = np.exp(eta)
        return mean, mean, mean

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        mean = np.exp(eta)
        return eaten * eta - mean, eaten - mean, mean


class NegativeBinomial(Likelihood):
    """The variance is mean + phi mean². R's theta is 1 / phi."""

    name = "negative binomial"
    extra_name = "phi"
    extra_limits = (1e-7, 1e3)

    def moments(self, eta: Floats, offered: Floats) -> Triple:
        mean = np.exp(eta)
        return mean, mean, mean * (1 + self.extra * mean)

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        mean, size = np.exp(eta), 1 / self.extra
        return (
            _log_rising(size, eaten)
            + eaten * (eta - np.log(size))
            - (size + eaten) * np.log1p(mean / size),
            (eaten - mean) * size / (size + mean),
            (size + eaten) * size * mean / (size + mean) ** 2,
        )


class Normal(Likelihood):
    """Least squares, for means or densities. sigma is the standard deviation about the curve."""

    name = "least squares"
    counts = False
    extra_name = "sigma"

    def moments(self, eta: Floats, offered: Floats) -> Triple:
        mean = np.exp(eta)
        return mean, mean, np.full_like(mean, self.extra**2)

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        mean = np.exp(eta) / self.extra
        miss = eaten / self.extra - mean
        return -(miss**2) / 2 - np.log(self.extra), miss * mean, mean**2

    def constant(self, offered: Floats, eaten: Floats) -> Floats:
        return np.full_like(eaten, -np.log(2 * np.pi) / 2)

    def initialised(self, sample: Sample) -> Self:
        return replace(self, extra=0.1 * float(sample.eaten.max()))

    def optimised(self, eta: Floats, sample: Sample) -> Self:
        variance = np.average((sample.eaten - np.exp(eta)) ** 2, weights=sample.cages)
        return replace(self, extra=float(max(np.sqrt(variance), 1e-6 * sample.eaten.max())))


_BY_NAME = {
    "binomial": Binomial(),
    "poisson": Poisson(),
    "beta-binomial": BetaBinomial(),
    "scaled-beta-binomial": ScaledBetaBinomial(),
    "negative-binomial": NegativeBinomial(),
    "least-squares": Normal(),
}


def find_likelihood(name: str) -> Likelihood:
    key = str(name).strip().lower().replace(" ", "-").replace("_", "-")
    if key not in _BY_NAME:
        raise DataError(f"There is no likelihood {name!r}. {suggest(name, _BY_NAME)}")
    return _BY_NAME[key]


def likelihood_for(name: str | None, replaced: bool) -> Likelihood:
    """The one that is named, or else the usual one for such trials."""
    return find_likelihood(name or ("poisson" if replaced else "binomial"))


def _golden_section(loss: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The minimum and its loss. Importing SciPy's would take longer than a whole fit."""
    share = (3 - 5**0.5) / 2
    best = low + share * (high - low)
    least = loss(best)
    while abs(high - low) > 1e-6:  # `best` is nearer to `low`, which may be the greater
        tried = best + share * (high - best)
        if (value := loss(tried)) < least:
            low, best, least = best, tried, value
        else:
            low, high = tried, low
    return best, least


def _log_gamma(x: Floats | float) -> Floats:
    from scipy.special import gammaln

    return gammaln(x)


def _log_rising(start: Floats | float, steps: Floats) -> Floats:
    return _log_gamma(start + steps) - _log_gamma(start)
