"""What a design could determine even from perfect counts."""

from dataclasses import dataclass

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._data.tables.cells import Design
from analysis._models.problem import Problem

_NEGLIGIBLE = 1e-6  # ten times the error of the finite differences


@dataclass(frozen=True)
class Identifiability:
    """The directions in which the parameters can move without changing any fitted mean.

    They are found at an unremarkable point, so they depend on the design and not on the estimate.
    """

    problem: Problem
    blind: Floats  # orthonormal rows

    @classmethod
    def of(cls, problem: Problem) -> "Identifiability":
        _, jacobian = problem.linearise(problem.starts[0], problem.cells.design)
        eigenvalues, vectors = np.linalg.eigh(jacobian @ jacobian.T)
        return cls(problem, vectors[:, eigenvalues < _NEGLIGIBLE**2 * eigenvalues[-1]].T)

    @property
    def rank(self) -> int:
        return self.blind.shape[1] - self.blind.shape[0]

    @property
    def parameters(self) -> Flags:
        """Which parameters are determined."""
        return self._determined(np.eye(self.blind.shape[1]))

    def means(self, design: Design) -> Flags:
        """Where the expected kills are determined."""
        return self._determined(self.problem.linearise(self.problem.starts[0], design)[1])

    def _determined(self, gradients: Floats) -> Flags:
        unseen = np.linalg.norm(self.blind @ gradients, axis=0)
        return unseen <= 100 * _NEGLIGIBLE * np.linalg.norm(gradients, axis=0)
