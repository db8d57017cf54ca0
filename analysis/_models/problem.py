"""A form and a likelihood joined to data: the function that the optimiser climbs."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from analysis._arrays import Floats
from analysis._models.forms import Form, Values
from analysis._models.likelihoods import Likelihood
from analysis._tables.cells import Cells, Design

_DIFFERENCE = 1e-7  # near the square root of the rounding error in η


@dataclass(frozen=True)
class Problem:
    """Points are coordinates (see `parameters`) on the last axis, with any batch axes before."""

    form: Form
    likelihood: Likelihood
    cells: Cells
    typical: Floats

    @classmethod
    def of(cls, form: Form, likelihood: Likelihood, cells: Cells) -> "Problem":
        return cls(form, likelihood, cells, np.array([p.typical(cells) for p in form.parameters]))

    def thinned(self, most: int) -> "Problem":
        return replace(self, cells=self.cells.thinned(most))

    @property
    def limits(self) -> Floats:
        """The lowest and the highest point."""
        return np.array([p.axis.limits for p in self.form.parameters]).T

    @property
    def starts(self) -> Floats:
        return np.array(list(product(*(p.starts for p in self.form.parameters))))

    def values(self, points: Floats) -> Values:
        """The parameters in the data's units, with a last axis for the design."""
        return {
            p.name: self.typical[i] * p.axis.value(points[..., i, None])
            for i, p in enumerate(self.form.parameters)
        }

    def predictor(self, points: Floats, design: Design) -> Floats:
        return self.likelihood.predictor(self.form, self.values(points), design)

    def linearise(self, points: Floats, design: Design) -> tuple[Floats, Floats]:
        """η, shaped (..., design), and its Jacobian, shaped (..., parameter, design).

        Differences spare each form its own derivatives. They go forward, to work at h = 0.
        """
        size = points.shape[-1]
        nudges = _DIFFERENCE * np.eye(size + 1, size, k=-1)
        eta = self.predictor(points[..., None, :] + nudges, design)
        return eta[..., 0, :], (eta[..., 1:, :] - eta[..., :1, :]) / _DIFFERENCE

    def evaluate(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood less its constant, its gradient, and its Gauss-Newton curvature."""
        cells = self.cells
        eta, jacobian = self.linearise(points, cells.design)
        height, slope, curvature = self.likelihood.kernel(eta, cells.offered, cells.mean)
        return (
            (height * cells.cages).sum(axis=-1),
            np.einsum("...pc,...c->...p", jacobian, slope * cells.cages),
            (jacobian * (curvature * cells.cages)[..., None, :]) @ jacobian.swapaxes(-1, -2),
        )
