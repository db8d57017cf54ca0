"""Whether the attack rate grows as a power q of the prey present: 0 in type II, 1 in Holling's III.

The flexible form describes the early rise and the late fall on any range of densities, as no
polynomial does. The tests are those that its profile interval for q inverts, at far less cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Cells, Design
from analysis._estimators.optimise import best_of, highest_peaks, local_maxima
from analysis._estimators.sandwich import Sandwich
from analysis._models import parameters as known
from analysis._models.depletion import power_hazard
from analysis._models.forms import Form, Power, with_background
from analysis._models.likelihoods import likelihood_for
from analysis._models.parameters import Values
from analysis._models.problem import Problem, Stack

_Q = 2  # the place of q among the parameters
_STARTS = np.array([[0.0, 0.4], [2.5, 0.65], [-1.0, 0.05]])  # coordinates of a and h
_TOLERANCE = 1e-6  # in log-likelihood


@dataclass(frozen=True)
class Exponent:
    """The flexible form at its best, and at its best with q held at 0 and at 1."""

    problem: Problem
    point: Floats
    loglik: float
    inflation: float  # of the variance of q, by the sandwich
    df: float
    held: dict[float, float]  # log-likelihoods, by q
    means: Floats  # the expected kills in each cell

    @classmethod
    def of_each(cls, alike: Sequence[Cells]) -> list[Self]:
        """For experiments that differ only in their kills."""
        form, likelihood = _form(alike[0]), likelihood_for(None, alike[0].trials.replaced)
        stack = Stack.of(form, likelihood, alike)
        starts, held = _profile(stack, np.tile([0.0, 1.0], (len(stack), 1)))
        points, logliks = best_of(2, *local_maxima(stack.each(2), starts, tolerance=_TOLERANCE))
        eta, jacobians = stack.linearise(points)
        moments = likelihood.moments(eta, alike[0].design.offered)
        jacobians = jacobians * (points < stack.first.limits[1])[..., None]
        along_q = np.eye(points.shape[1])[:, [_Q]]
        _, precision = Sandwich.of_each(alike, jacobians, moments, True, along_q)
        inflations, df = np.maximum(precision.inflation[:, 0], 1e-6), precision.df[:, 0]
        by_q = [{0.0: at_zero, 1.0: at_one} for at_zero, at_one in held.reshape(-1, 2)]
        parts = zip(stack.problems, points, logliks, inflations, df, by_q, moments[0], strict=True)
        return [cls(*own) for own in parts]

    @property
    def q(self) -> float:
        return float(self.point[_Q])

    @property
    def at_limit(self) -> bool:
        return bool(self.q in self.problem.limits[:, _Q])

    def above(self, q: float) -> float:
        """The one-sided P-value for an exponent above this one. One less it is for below."""
        from scipy.special import stdtr

        if q not in self.held:
            hold([self], [q])
        root = np.sqrt(2 * max(self.loglik - self.held[q], 0) / self.inflation)
        return float(stdtr(self.df, -root if self.q > q else root))

    @cached_property
    def handling_share(self) -> float:
        """The handling time over the length of a trial, in the median cage."""
        design = self.problem.cells.design
        handling = _rates(self.problem.values(self.point), design, 1.0)[1]
        return float(np.median((handling / design.duration)[design.predators > 0]))

    def means_in(self, design: Design) -> Floats:
        """The expected kills."""
        if design is self.problem.cells.design:
            return self.means
        eta = self.problem.predictor(self.point, design)
        return self.problem.likelihood.moments(eta, design.offered)[0]


def hold(alike: Sequence[Exponent], qs: Sequence[float]) -> None:
    """Give each its log-likelihood at a further q of its own. Together, that is far quicker."""
    if alike:
        logliks = _profile(Stack([each.problem for each in alike]), np.array(qs)[:, None])[1]
        for each, q, loglik in zip(alike, qs, logliks, strict=True):
            each.held[q] = loglik


def _profile(stack: Stack, exponents: Floats) -> tuple[Floats, Floats]:
    """For each problem in turn, the best point at each q in its row, and its log-likelihood."""
    count = exponents.shape[1]
    starts = np.tile(stack.starts[:, :1, None], (1, count, len(_STARTS), 1))
    starts[..., :_Q], starts[..., _Q] = _STARTS, exponents[..., None]
    owners, held = np.arange(len(stack)).repeat(count), np.arange(starts.shape[-1]) == _Q
    return highest_peaks(stack, owners, starts.reshape(-1, *starts.shape[2:]), held, _TOLERANCE)


def _rates(values: Values, design: Design, density: Floats | float) -> tuple[Floats, Floats]:
    """The attack rate and the handling time. Each may follow a power of the predator number."""
    attack, handling = values["a"] * density ** values["q"], values["h"]
    if "m" not in values:
        return attack, handling
    predators = np.where(design.predators > 0, design.predators, 1)
    return attack * predators ** values["m"], handling * predators ** values["w"]


def _form(cells: Cells) -> Form:
    fed = cells.design.predators > 0
    # With a at a low density among those offered, it hardly moves with q.
    centre = float(np.exp(np.quantile(np.log((cells.design.offered * cells.crowding)[fed]), 0.25)))

    def rate(values: Values, prey: Floats, design: Design) -> Floats:
        attack, handling = _rates(values, design, prey / centre)
        return attack * prey / (1 + attack * prey * handling)

    def hazard(values: Values, design: Design) -> Floats:
        return power_hazard(*_rates(values, design, design.offered / centre), values["q"], design)

    parameters = [replace(known.ATTACK_RATE, axis=known.COEFFICIENT), known.HANDLING_TIME]
    parameters.append(known.SHAPE)
    if np.ptp(cells.design.predators[fed]) > 0:
        parameters += [replace(known.INTERFERENCE, name=name, starts=(0.0,)) for name in "mw"]
    varying, arena = {}, cells.trials.arena
    if arena and arena.mixed and np.ptp(cells.design.offered[fed]) > 0:
        # A rate that is higher in the small arenas would otherwise pass for a rise with density.
        parameters.append(replace(known.INTERFERENCE, name="s", starts=(0.0,)))
        varying["a"] = lambda v, design: v["a"] * arena.crowding(design.covariates) ** v["s"]
    form = Form("", "", tuple(parameters), rate, hazard, depletes=not cells.trials.replaced)
    form = replace(form, varying=varying, arena=arena, powers={"a": Power(1, "q")})
    return form if fed.all() else with_background(form)
