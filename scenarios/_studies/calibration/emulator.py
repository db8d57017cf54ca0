"""Smooth functions through noisy simulations: Gaussian processes that share one kernel.

The equations are those of Rasmussen and Williams (2006), Gaussian Processes for Machine Learning,
sections 2.2 and 5.4. One eigendecomposition serves every output, each with its own ratio of signal
to noise.
"""

from typing import NamedTuple

import numpy as np

from analysis.internal import Flags, Floats

_RATIOS = np.geomspace(1e-2, 1e9, 34)
_SHORTEST, _LONGEST = 0.05, 30.0
_SLACK = 0.03  # the share of its distance from the focus by which a far point may be missed


class _Spectrum(NamedTuple):
    deviance: float
    vectors: Floats
    inverse: Floats  # of each output's covariance matrix, along the vectors
    ratio: Floats


class Emulator:
    """It is most exact near the points marked `focus`, and only rough far from them.

    Attributes:
        lengths: Over which each input changes the outputs.
        error: Each output's mean square error at the focus.
    """

    def __init__(
        self, points: Floats, outputs: Floats, noise: Floats, focus: Flags, lengths: Floats
    ) -> None:
        """`noise` is each output's variance from simulation at the focus, and must be above 0."""
        self._points, self._centre = points, outputs[focus].mean(axis=0)
        scale = np.sqrt(noise)
        centred = (outputs - self._centre) / scale
        self._weight = (1 + _SLACK**2 * np.mean(centred**2, axis=1)) ** -0.5
        self._targets = centred * self._weight[:, None]
        self.lengths, best = self._tune(lengths)

        vectors, inverse = best.vectors, best.inverse
        solved = vectors @ (inverse * (vectors.T @ self._targets))
        self._coefficients = solved * self._weight[:, None] * best.ratio * scale
        precision = (vectors[focus] ** 2) @ inverse
        # Leaving a point out shows what the curve cannot follow, such as the steps in the kills
        # of a sated predator. The excess counts once it is past two standard errors.
        missed = np.mean((solved[focus] / self._weight[focus, None]) ** 2 / precision, axis=0)
        rough = np.maximum(missed - 1 - 2 * np.sqrt(2 / focus.sum()), 0)
        leverage = np.mean(1 - precision, axis=0)
        self.error = noise * (leverage * np.maximum(missed, 1) + rough)

    def __call__(self, points: Floats) -> Floats:
        return self._centre + _kernel(points, self._points, self.lengths) @ self._coefficients

    def _tune(self, lengths: Floats) -> tuple[Floats, _Spectrum]:
        """Halve or double each length in turn, for as long as the marginal likelihood rises."""
        best = self._decompose(lengths)
        for axis in np.eye(len(lengths)):
            for factor in (0.5, 2.0):
                start = best
                while _SHORTEST <= (trial := lengths * factor**axis) @ axis <= _LONGEST:
                    if (found := self._decompose(trial)).deviance >= best.deviance:
                        break
                    lengths, best = trial, found
                if best is not start:
                    break
        return lengths, best

    def _decompose(self, lengths: Floats) -> _Spectrum:
        kernel = _kernel(self._points, self._points, lengths)
        values, vectors = np.linalg.eigh(kernel * np.outer(self._weight, self._weight))
        inverse = 1 / (1 + np.outer(np.maximum(values, 0), _RATIOS))
        n = len(values)
        variance = np.maximum((vectors.T @ self._targets).T ** 2 @ inverse / n, 1e-3)
        deviance = n * np.log(variance) - np.log(inverse).sum(axis=0)
        chosen = deviance.argmin(axis=1)
        return _Spectrum(deviance.min(axis=1).sum(), vectors, inverse[:, chosen], _RATIOS[chosen])


def _kernel(one: Floats, other: Floats, lengths: Floats) -> Floats:
    """Matérn 5/2."""
    one, other = ((points - 0.5) * np.sqrt(5) / lengths for points in (one, other))
    square = np.sum(one**2, axis=1)[:, None] + np.sum(other**2, axis=1) - 2 * one @ other.T
    distance = np.sqrt(np.maximum(square, 0))
    return (1 + distance + square / 3) * np.exp(-distance)
