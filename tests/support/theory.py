"""Exact results, written out as the literature has them and apart from the product's own."""

import itertools
import math

import numpy as np
from scipy import special, stats


def relative_speed(u, v, dimensions, maxwell=False):
    u, v = sorted((u, v))
    if maxwell:
        return math.hypot(u, v)
    if dimensions == 3:
        return v + u**2 / (3 * v)
    return 2 / math.pi * (u + v) * special.ellipe(4 * u * v / (u + v) ** 2)


def swept(radius, dimensions):
    return 2 * radius if dimensions == 2 else math.pi * radius**2


def kill_moments(a, h, prey, duration):
    """The mean and variance of the kills by one predator, without replacement."""
    k = np.arange(1, prey + 1)
    at_least = stats.binom.sf(k - 1, prey, 1 - np.exp(-a * np.maximum(duration - (k - 1) * h, 0)))
    mean = at_least.sum()
    return mean, ((2 * k - 1) * at_least).sum() - mean**2


def contest_state(predators, a_n_h, c_t):
    """E[S] and E[S(S − 1)/2], where S predators are searching."""
    total = searching = pairs = 0.0
    for handling, contests in itertools.product(range(predators + 1), repeat=2):
        s = predators - handling - 2 * contests
        if s >= 0:
            weight = a_n_h**handling * (c_t / 2) ** contests
            weight /= math.factorial(s) * math.factorial(handling) * math.factorial(contests)
            total += weight
            searching += weight * s
            pairs += weight * s * (s - 1) / 2
    return searching / total, pairs / total
