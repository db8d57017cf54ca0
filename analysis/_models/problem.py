"""A form and a likelihood joined to data, and the quantities derived from its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

import numpy as np

from analysis._arrays import Floats, Indices
from analysis._data.tables.cells import Cells, Design, Sample
from analysis._models.forms import Form
from analysis._models.likelihoods import Likelihood
from analysis._models.parameters import Values

_DIFFERENCE = 1e-7  # near the square root of the rounding error in η
_MOST_STARTS = 400
MEANINGS = {
    "max_rate": "maximum feeding rate",
    "half_saturation": "half-saturation density of prey present",
    "a_over_h": "functional response ratio",
    "search_rate": "search rate",
    "half_saturation_density": "half-saturation density of prey present",
}
_WIDEST = 60.0  # the half-saturation density is sought within so many powers of e


@dataclass(frozen=True)
class Problem:
    """Points are coordinates (see `parameters`) on the last axis, with any batch axes before."""

    form: Form
    likelihood: Likelihood
    cells: Cells
    sample: Sample
    typical: Floats
    limits: Floats  # the lowest and the highest point
    starts: Floats

    @classmethod
    def of(cls, form: Form, likelihood: Likelihood, cells: Cells) -> "Problem":
        # Without an extra parameter, the likelihood depends on a cell only through its mean.
        means = Sample(cells.design, cells.mean, cells.cages)
        sample = cells.outcomes[0] if likelihood.extra_name else means
        starts = np.array(list(product(*(p.starts for p in form.parameters))), dtype=float)
        if len(starts) > _MOST_STARTS:
            others = np.random.default_rng(0).permutation(starts[1:])
            starts = np.vstack([starts[0], others[:_MOST_STARTS]])
        typical = np.array([p.typical(cells) for p in form.parameters])
        limits = np.array([p.axis.limits for p in form.parameters]).T
        problem = cls(form, likelihood.initialised(sample), cells, sample, typical, limits, starts)
        return problem._centred() if any(p.multiplier for p in form.parameters) else problem

    def _centred(self) -> "Problem":
        design, starts = self.sample.thinned(400).design, self.starts.copy()
        values = {**self.values(starts), **{k: np.array(v) for k, v in self.form.fixed.items()}}
        for i, parameter in enumerate(self.form.parameters):
            if parameter.multiplier is not None:
                starts[:, i] -= np.log(parameter.multiplier(values, design)).mean(axis=-1)
        return replace(self, starts=np.clip(starts, *self.limits))

    def thinned(self, most: int) -> "Problem":
        return replace(self, sample=self.sample.thinned(most))

    def values(self, points: Floats) -> Values:
        """The parameters in the data's units, with a last axis for the design."""
        return {
            p.name: self.typical[..., i, None] * p.axis.value(points[..., i, None])
            for i, p in enumerate(self.form.parameters)
        }

    def slopes(self, point: Floats) -> Floats:
        """The derivative of each parameter in its coordinate."""
        axes = (p.axis for p in self.form.parameters)
        return self.typical * [axis.slope(at) for axis, at in zip(axes, point, strict=True)]

    def predictor(self, points: Floats, design: Design) -> Floats:
        return self.likelihood.predictor(self.form, self.values(points), design)

    def linearise(self, points: Floats, design: Design) -> tuple[Floats, Floats]:
        """η, shaped (..., design), and its Jacobian, shaped (..., parameter, design)."""
        eta = self.predictor(perturbed(points), design)
        return eta[..., 0, :], differences(eta)

    def evaluate(
        self, points: Floats, resamples: Indices | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood less its constant, its gradient, and its Gauss-Newton curvature.

        If the sample is a batch, `resamples` says which of its rows each point belongs to.
        """
        design, eaten, cages = self.sample
        if resamples is not None and cages.ndim > 1:
            eaten, cages = eaten[resamples], cages[resamples]
        problem = self
        if resamples is not None and self.typical.ndim > 1:
            problem = replace(self, typical=self.typical[resamples])
        eta, jacobian = problem.linearise(points, design)
        loglik, slope, curvature = self.likelihood.kernel(eta, design.offered, eaten)
        return (
            (loglik * cages).sum(axis=-1),
            np.einsum("...pc,...c->...p", jacobian, slope * cages),
            (jacobian * (curvature * cages)[..., None, :]) @ jacobian.swapaxes(-1, -2),
        )


@dataclass(frozen=True)
class Stack:
    """Problems that differ only in their kills, to be searched together.

    Nearly all the time of one small fit goes on calling NumPy, and a stack shares those calls.
    A likelihood with an extra parameter, and trials that share cages or animals, must be alone.
    """

    problems: Sequence[Problem]

    @classmethod
    def of(cls, form: Form, likelihood: Likelihood, alike: Sequence[Cells]) -> "Stack":
        first = Problem.of(form, likelihood, alike[0])
        if likelihood.extra_name or any(p.multiplier for p in form.parameters):
            return cls([first, *(Problem.of(form, likelihood, cells) for cells in alike[1:])])
        problems = [first]  # whose starts and limits serve all
        for cells in alike[1:]:
            sample = Sample(cells.design, cells.mean, cells.cages)
            typical = np.array([p.typical(cells) for p in form.parameters])
            problems.append(
                Problem(form, likelihood, cells, sample, typical, first.limits, first.starts)
            )
        return cls(problems)

    def __len__(self) -> int:
        return len(self.problems)

    @property
    def first(self) -> Problem:
        return self.problems[0]

    @cached_property
    def starts(self) -> Floats:
        """Shaped (problem, start, coordinate)."""
        return np.array([problem.starts for problem in self.problems])

    @cached_property
    def _own(self) -> tuple[Floats, Floats]:
        typical = np.array([problem.typical for problem in self.problems])
        return typical[:, None], np.array([problem.sample.eaten for problem in self.problems])

    def rows(self, owners: Indices) -> Problem:
        """What evaluates rows of points, of which row k belongs to the problem `owners[k]`."""
        if len(self) == 1:
            return self.first
        (typical, eaten), (design, _, cages) = self._own, self.first.sample
        sample = Sample(design, eaten[owners], np.tile(cages, (owners.size, 1)))
        return replace(self.first, typical=typical[owners], sample=sample)

    def each(self, points: int) -> Problem:
        """`rows`, for so many points of each problem in turn."""
        return self.rows(np.repeat(np.arange(len(self)), points))

    def linearise(self, points: Floats) -> tuple[Floats, Floats]:
        """In the cells, at one point for each problem."""
        return self.each(1).linearise(points, self.first.cells.design)


def perturbed(points: Floats) -> Floats:
    """Each point, then copies with one coordinate raised, on a new axis before the last.

    Differences spare each form its own derivatives. They go forward, to work at h = 0.
    """
    return points[..., None, :] + _perturbations(points.shape[-1])


@cache
def _perturbations(size: int) -> Floats:
    return _DIFFERENCE * np.eye(size + 1, size, k=-1)


def differences(at_perturbed: Floats) -> Floats:
    return (at_perturbed[..., 1:, :] - at_perturbed[..., :1, :]) / _DIFFERENCE


def sources(form: Form) -> dict[str, list[str]]:
    """The quantities that a form has, each with the fitted parameters that it depends on."""
    found = _per_arena(form)
    if form.arena:
        found |= {name: [rate] for name, rate in search_rates(form).items()}
        if "half_saturation" in found:
            if form.fixed.keys().isdisjoint("ab"):
                found.setdefault("search_rate", found["half_saturation"])
            found["half_saturation_density"] = found["half_saturation"]
    return found


def search_rates(form: Form) -> dict[str, str]:
    """The attack rates that hold at any density, by the names that they have in real units."""
    return {
        f"search_rate{p.name[1:]}": p.name
        for p in form.parameters
        if form.arena and p.unit == "arenas/{time}" and p.name.partition("_")[0] == "a"
    }


def _per_arena(form: Form) -> dict[str, list[str]]:
    if not form.disc or "h" not in form.names or "h" in form.varying:
        return {}
    found = {"max_rate": ["h"]}
    if not form.varying.keys() - {"mu"}:
        shaping = (p.name for p in form.parameters if not p.interference)
        found["half_saturation"] = [n for n in shaping if n in ("a", "b", "c", "d", "h", "q")]
        if "a" in form.names:
            found["a_over_h"] = ["a", "h"]
    return found


def quantities(problem: Problem, points: Floats) -> dict[str, Floats]:
    """Each quantity at each point."""
    form = problem.form
    values = {**problem.values(points), **{k: np.array(v) for k, v in form.fixed.items()}}
    found, names = {}, sources(form)
    with np.errstate(all="ignore"):
        if "max_rate" in names:
            found["max_rate"] = 1 / values["h"]
        if "half_saturation" in names:
            log, one = np.zeros_like(values["h"]), np.ones(1)
            for step in _WIDEST / 2.0 ** np.arange(1, 56):
                prey = np.exp(log)
                share = form.rate(values, prey, Design(prey, one, one)) * values["h"]
                log += np.where(share > 0.5, -step, step)
            found["half_saturation"] = np.exp(np.where(abs(log) < _WIDEST - 1, log, log * np.inf))
        if "a_over_h" in names:
            unbounded = (points >= problem.limits[1])[..., form.names.index("a"), None]
            found["half_saturation"] = np.where(unbounded, 0.0, found["half_saturation"])
            found["a_over_h"] = np.where(unbounded, np.inf, values["a"] / values["h"])
        if form.arena:
            rates = {name: values[rate] for name, rate in search_rates(form).items()}
            if "half_saturation" in names and "search_rate" in names:
                # There f = 1 / 2h, which gives the attack rate even of a sigmoid response.
                rates.setdefault("search_rate", 1 / (values["h"] * found["half_saturation"]))
            found |= {name: rate * form.arena.rate_factor for name, rate in rates.items()}
            if "half_saturation" in names:
                found["half_saturation_density"] = found["half_saturation"] / form.arena.size
    return {name: value[..., 0] for name, value in found.items()}
