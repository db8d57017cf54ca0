"""Prey that grow while they are eaten, after Rosenbaum and Rall (2018):

    dN/dt = rN(1 − N/K) − Pf.

A trial's "kills" are then its net loss, the prey offered less those left, which is negative where
growth won. The likelihoods are of the number left, and η is minus the logarithm of its mean.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Cells, Design, Sample
from analysis._data.tables.trials import Trials
from analysis._errors import DataError
from analysis._models.forms import Form
from analysis._models.likelihoods import (
    Likelihood,
    NegativeBinomial,
    Normal,
    Poisson,
    Triple,
    find_likelihood,
)
from analysis._models.parameters import SLOPE, Axis, Parameter, Values

_MOST_STEPS = 150
_FEWEST_STEPS = 4
_STRIDE = 0.25  # the change in log N that one step may make
_EXTINCT = -30.0  # log of the share that is left
_MANY = 1_000  # prey in every cage, beyond which whole numbers are as good as densities

# The coordinate is −log(1 + 1/K), so that no limit to growth is an ordinary end of its range.
_CAPACITY_AXIS = Axis(
    lambda x: 1 / np.expm1(-x),
    lambda x: np.exp(-x) / np.expm1(-x) ** 2,
    (-8.0, -1e-9),
    (0.0, np.inf),
    lambda multiple: -np.log1p(1 / multiple),
)
GROWTH_RATE = Parameter(
    "r",
    "growth rate of the prey",
    "per {time}",
    replace(SLOPE, limits=(-30.0, 30.0)),
    lambda cells: float(1 / cells.design.duration.mean()),
    (0.5,),
)
CAPACITY = Parameter(
    "K",
    "carrying capacity",
    "prey/arena",
    _CAPACITY_AXIS,
    lambda cells: float(cells.design.offered.max()),
    (-0.4,),
)


class _WithGrowth(Form):
    def hazard(self, values: Values, design: Design) -> Floats:
        """By Runge-Kutta steps in log N. Their length varies smoothly, as differences need."""
        values = self.resolve(values, design)
        # f is not defined without predators, where it is multiplied by zero.
        some = design._replace(predators=np.where(design.predators > 0, design.predators, 1))
        r = values["r"]
        crowding = r / values["K"] if "K" in values else 0.0

        def pace(x: Floats) -> Floats:
            prey = design.offered * np.exp(np.minimum(np.maximum(x, 2 * _EXTINCT), 60))
            return r - crowding * prey - self.rate(values, prey, some) * design.predators / prey

        first = pace(np.zeros(1))
        x, left = np.zeros_like(first), design.duration + np.zeros_like(first)
        least = _FEWEST_STEPS / design.duration + 2 * np.abs(r)
        for _ in range(_MOST_STEPS):
            # Once few prey are left, their exact number matters less.
            step = np.minimum(left, 1 / (least + np.abs(first) / (_STRIDE * (1 + np.abs(x) / 4))))
            second = pace(x + step / 2 * first)
            third = pace(x + step / 2 * second)
            x = x + step / 6 * (first + 2 * (second + third) + pace(x + step * third))
            left = np.where(x > _EXTINCT, left - step, 0)
            if not (left > 0).any():
                break
            first = pace(x)
        return -np.fmax(x, _EXTINCT)


def with_growth(form: Form, logistic: bool) -> Form:
    """The prey also grow at the rate r, which if `logistic` falls to zero at K prey."""
    added = (GROWTH_RATE, CAPACITY) if logistic else (GROWTH_RATE,)
    if clash := {"r", "K"} & set(form.names):
        raise DataError(f"The name {min(clash)!r} is kept for `growth`. Rename that parameter.")
    if not form.depletes:
        raise DataError(
            f"{form.label!r} ignores depletion, so it cannot be fitted with `growth`. Choose a "
            "form such as 'rogers'."
        )
    feeding = (replace(p, typical=partial(_typical_of_feeding, p)) for p in form.parameters)
    law = "rN(1 − N/K)" if logistic else "rN"
    remark = (
        f"The prey also grew {'logistically' if logistic else 'exponentially'}, so the number left "
        f"was found by integrating dN/dt = {law} − Pf over each trial (after Rosenbaum and Rall "
        "2018). Growth was fitted together with feeding, "
        "and the errors are those of the number left."
    )
    return replace(
        _WithGrowth(**vars(form)),
        parameters=(*feeding, *added),
        exact=None,
        controls=True,
        remarks=(*form.remarks, remark),
    )


def _typical_of_feeding(parameter: Parameter, cells: Cells) -> float:
    """From the rough number eaten: what the controls would have had left, less what was left."""
    design, control = cells.design, cells.design.predators == 0
    rates = np.log(np.maximum(1 - cells.mean / design.offered, 0.01)) / design.duration
    r = rates[control].mean() if control.any() else max(rates.max(), 0)
    eaten = design.offered * -np.expm1((np.minimum(rates - r, 0)) * design.duration)
    eaten = eaten * np.exp(r * design.duration / 2)
    return parameter.typical(replace(cells, mean=np.maximum(eaten, 0.01 * design.offered)))


class _OfThoseLeft(Likelihood):
    """Turns the likelihood that follows it among the bases to the number left."""

    def predictor(self, form: Form, values: Values, design: Design) -> Floats:
        with np.errstate(all="ignore"):  # the search strays where a form overflows
            return np.fmax(form.hazard(values, design), -60) - np.log(design.offered)

    def moments(self, eta: Floats, offered: Floats) -> Triple:
        left, slope, variance = super().moments(-eta, offered)  # type: ignore[safe-super]
        return offered - left, slope, variance

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        loglik, slope, curvature = super().kernel(-eta, offered, offered - eaten)  # type: ignore[safe-super]
        return loglik, -slope, curvature

    def constant(self, offered: Floats, eaten: Floats) -> Floats:
        return super().constant(offered, offered - eaten)


@dataclass(frozen=True)
class _Gamma(Likelihood):
    """For densities, whose errors are in proportion to them. cv is their coefficient of variation.

    Where some are zero, `shift` is added to them all and to their means.
    """

    name = "gamma"
    counts = False
    extra_name = "cv"
    extra_limits = (1e-4, 10.0)
    extra: float = 0.2
    shift: float = 0.0

    def moments(self, eta: Floats, offered: Floats) -> Triple:
        mean = np.exp(eta)
        return mean, mean, (self.extra * (mean + self.shift)) ** 2

    def kernel(self, eta: Floats, offered: Floats, eaten: Floats) -> Triple:
        from scipy.special import gammaln

        mean, shape = np.exp(eta), self.extra**-2
        ratio, share = (eaten + self.shift) / (mean + self.shift), mean / (mean + self.shift)
        at_best = shape * (np.log(shape) - 1) - gammaln(shape)
        return (
            shape * (np.log(ratio) - ratio + 1) + at_best,
            shape * (ratio - 1) * share,
            shape * np.maximum(ratio, 1) * share**2,
        )

    def constant(self, offered: Floats, eaten: Floats) -> Floats:
        return -np.log(eaten + self.shift)


class _GammaLeft(_OfThoseLeft, _Gamma):
    pass


class _NegativeBinomialLeft(_OfThoseLeft, NegativeBinomial):
    pass


class _PoissonLeft(_OfThoseLeft, Poisson):
    pass


class _NormalLeft(_OfThoseLeft, Normal):
    def initialised(self, sample: Sample) -> Self:
        return super().initialised(_left(sample))

    def optimised(self, eta: Floats, sample: Sample) -> Self:
        return super().optimised(-eta, _left(sample))


def _left(sample: Sample) -> Sample:
    return sample._replace(eaten=sample.design.offered - sample.eaten)


def likelihood_with_growth(name: str | None, trials: Trials) -> Likelihood:
    """The one that is named, or else negative binomial for counts and gamma for densities."""
    left = trials.offered - trials.eaten
    whole = trials.within is None and np.allclose(left, np.round(left), 0, 1e-6)
    if name is None:
        # Densities that were scaled up from a sample are whole, but share a large factor.
        if whole and (left < _MANY).any() and np.gcd.reduce(np.round(left).astype(np.int64)) < 5:
            return _NegativeBinomialLeft()
        shift = left[left > 0].min() if left.any() and not left.all() else float(not left.any())
        return _GammaLeft(shift=float(shift))
    chosen = find_likelihood(name)
    others = {
        Normal: _NormalLeft(),
        Poisson: _PoissonLeft(),
        NegativeBinomial: _NegativeBinomialLeft(),
    }
    if type(chosen) not in others or (chosen.counts and not whole):
        raise DataError(
            f"A {chosen.name} `likelihood` cannot describe these numbers of prey that grow. Leave "
            "it out, or choose least-squares."
        )
    return others[type(chosen)]
