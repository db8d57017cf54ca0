"""Slow, obvious versions of the models, and counts drawn from them, free of `analysis`."""

import math
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import bdtrc

COLUMNS = {"offered": "N", "eaten": "eaten", "predators": "P", "duration": "duration_h"}


def design(offered, predators=(1,), durations=(24,), replicates=1):
    points = list(product(offered, predators, durations)) * replicates
    return pd.DataFrame(points, columns=["N", "P", "duration_h"])


def mean_kills(offered, predators, duration, a, h, m=0.0, replaced=False):
    a *= predators**m
    if replaced:
        return a * offered / (1 + a * h * offered) * predators * duration

    def excess(eaten):  # Rogers' equation as he wrote it
        return eaten - offered * -math.expm1(min(a * (h * eaten - predators * duration), 700))

    return brentq(excess, 0, offered, xtol=1e-300, rtol=1e-15, maxiter=2000)


def means(table, **parameters):
    points = zip(table.N, table.P, table.duration_h, strict=True)
    return np.array([mean_kills(*point, **parameters) for point in points])


def exact_cage_means(table, a, h):
    """The sum over k of P(K ≥ k), for one predator with a fixed handling time."""

    def mean(offered, duration):
        k = np.arange(1, offered + 1)
        risk = -np.expm1(-a * np.maximum(duration - (k - 1) * h, 0))
        return bdtrc(k - 1, offered, risk).sum()

    return np.array([mean(*point) for point in zip(table.N, table.duration_h, strict=True)])


def cage_kills(rng, table, a, h):
    """One predator searches for an exponential time, kills, handles, and searches again."""
    left = table.N.to_numpy()[:, None] - np.arange(table.N.max())
    searches = np.where(left > 0, rng.exponential(size=left.shape) / (a * left.clip(1)), np.inf)
    kill_times = (searches + h).cumsum(axis=1) - h
    return (kill_times <= table.duration_h.to_numpy()[:, None]).sum(axis=1)


def beta_binomial(rng, offered, mean, correlation):
    size = 1 / correlation - 1
    return rng.binomial(offered, rng.beta(size * mean / offered, size * (1 - mean / offered)))


def negative_binomial(rng, mean, shape):
    return rng.poisson(rng.gamma(shape, mean / shape))
