"""Predators in a well-mixed cage that ignore each other, kill by kill, with no equation."""

import numpy as np


def forage(rng, prey, attack, handling, duration=1.0, *, q=0.0, b=1.0, mu=0.0, replaced=False):
    """The deaths in each cage, by kind of prey.

    `prey` is by cage and kind of prey. `attack` and `handling` are by cage, predator and kind of
    prey. A prey's risk rises with its number to the power q, and with its share to the power b − 1.
    """
    start = np.array(prey, float)
    cages, kinds = start.shape
    attack, handling = np.broadcast_arrays(attack, handling, np.ones((cages, 1, kinds)))[:2]
    dead, now = np.zeros_like(start), np.zeros(cages)
    free = np.zeros((cages, attack.shape[1] + 1))  # the last "predator" is death by other causes
    going = np.arange(cages)
    while going.size:
        left = start[going] - (0 if replaced else dead[going])
        some = np.maximum(left, 1)
        met = left * some**q * (some / np.maximum(left.sum(axis=1, keepdims=True), 1)) ** (b - 1)
        rates = np.concatenate([attack[going] * met[:, None], mu * left[:, None]], axis=1)
        waits = rng.exponential(size=rates.shape) / np.maximum(rates, 1e-200)
        times = (np.maximum(free[going], now[going, None])[..., None] + waits).reshape(
            len(left), -1
        )
        who, what = np.divmod(times.argmin(axis=1), kinds)
        now[going] = times.min(axis=1)
        within = now[going] < duration
        going, who, what = going[within], who[within], what[within]
        dead[going, what] += 1
        fed = who < attack.shape[1]
        free[going[fed], who[fed]] = now[going[fed]] + handling[going[fed], who[fed], what[fed]]
    return dead


def factors(rng, cv, shape):
    """Log-normal, with a mean of 1."""
    sd = np.sqrt(np.log1p(cv**2))
    return rng.lognormal(-(sd**2) / 2, sd, shape)
