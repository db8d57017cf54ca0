"""Which steps are rests: a hidden Markov model of their lengths.

A resting step is noise alone. A moving step has about the animal's own length, or is shorter
because it holds a turn. A lost step says nothing, and takes its state from its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis._arrays import Flags, Floats
from analysis._estimators.tracks.frames import Frames, squared

_CHUNK = 250  # steps; chunks are filtered side by side
_ROUNDS = 10
_SHORTEST = 3  # steps in a mean rest, or else sharp turns would pass for rests


class Rests(NamedTuple):
    """Each array has an entry for each frame."""

    unsure: Flags  # at rest, or in a step next to a rest
    resting: Floats  # the probability, or NaN
    counts: Floats  # expected steps from moving, of them to rest, from rest, of them to moving


def find_rests(frames: Frames, stride: int, noise: float, turning: float) -> Rests:
    """From steps of `stride` frames, of which the share `turning` hold a turn."""
    length = np.sqrt(squared(frames.displacement(stride)))[::stride]
    animal, piece = frames.animal[::stride], frames.piece[::stride]
    seen, dimensions = np.isfinite(length), frames.position.shape[1]
    length = np.nan_to_num(length)

    def by_animal(values: Floats, weights: Floats) -> Floats:
        usual = values @ weights / weights.sum()
        few = 3 * weights.sum() / max(np.count_nonzero(weights), 1) * 1e-2
        sums = np.bincount(animal, values * weights) + few * usual
        means: Floats = (sums / (np.bincount(animal, weights) + few))[animal]
        return means

    usual = float(length @ length / length.sum())
    least = (0.01 * usual) ** 2
    most = 1.3 * 2 * noise**2 + (0.05 * usual) ** 2
    jitter = max(2 * noise**2, least)  # the variance of a resting step on each axis
    slowest = max(0.15 * usual, min(3 * math.sqrt(jitter), 0.8 * usual))
    step = np.maximum(by_animal(length, length), slowest)
    scatter = jitter + (0.15 * step) ** 2
    ball = math.pi if dimensions == 2 else 4 / 3 * math.pi
    short = min(turning + 0.05, 0.7)
    stop, start = 0.02, 0.1
    joined = np.append(piece[1:] == piece[:-1], False) & seen & np.append(seen[1:], False)
    spans = {n: np.sqrt(squared(frames.displacement(n * stride)))[::stride] for n in (3, 7, 15)}
    creeping = np.zeros(len(length), bool)
    for _ in range(_ROUNDS):
        cut = (length < step) / (ball * step**dimensions)
        shell = dimensions * ball * np.maximum(length, step / 2) ** (dimensions - 1)
        whole = np.exp(-((length - step) ** 2) / (2 * scatter)) / np.sqrt(2 * math.pi * scatter)
        moving = (1 - short) * whole / shell + short * cut + 1e-6 / step**dimensions
        still = np.exp(-(length**2) / (2 * jitter)) / (2 * math.pi * jitter) ** (dimensions / 2)
        odds = np.where(creeping, 1e-3, np.where(seen, still / moving, 1.0))
        resting, counts = _smooth(odds, stop, start)
        for n, net in spans.items():  # a slow run, unlike a rest, gets somewhere
            within = minimum_filter1d(resting, n + 2) > 0.5
            far = np.roll(net, n // 2) > 4.5 * math.sqrt(jitter) + 0.05 * n * step
            creeping |= maximum_filter1d(within & far, n)
        counts *= joined[:, None]
        totals = counts.sum(axis=0)
        stop = float(np.clip((totals[1] + 1e-3) / (totals[0] + 1), 1e-6, 0.5))
        start = float(np.clip((totals[3] + 0.1) / (totals[2] + 1), 1e-6, 1 / _SHORTEST))
        at_rest, on_move = resting * seen, (1 - resting) * seen + 1e-12
        if at_rest.sum() > 10:
            jitter = float(np.clip(length**2 @ at_rest / at_rest.sum() / dimensions, least, most))
        step = np.maximum(by_animal(length, on_move), slowest)
        scatter = np.maximum(by_animal((length - step) ** 2, on_move), jitter)

    size = len(frames.piece)
    per_frame = np.zeros((size, 4))
    per_frame[::stride] = counts
    return Rests(
        np.repeat(maximum_filter1d(resting, 3) > 0.5, stride)[:size],
        np.repeat(np.where(seen, resting, np.nan), stride)[:size],
        per_frame,
    )


def _smooth(odds: Floats, stop: float, start: float) -> tuple[Floats, Floats]:
    """Forward and backward passes, given each step's likelihood of rest over that of moving."""
    size = len(odds)
    odds = np.append(odds, np.ones(-size % _CHUNK)).reshape(-1, _CHUNK).T.copy()
    filtered, expected = np.empty_like(odds), np.full(odds.shape[1], stop / (stop + start))
    for k in range(_CHUNK):
        weight = expected * odds[k]
        filtered[k] = weight / (weight + 1 - expected)
        expected = stop + filtered[k] * (1 - start - stop)
    resting, counts = filtered.copy(), np.zeros((4, *odds.shape))
    for k in range(_CHUNK - 2, -1, -1):
        expected = stop + filtered[k] * (1 - start - stop)
        stops = resting[k + 1] * (1 - filtered[k]) * stop / expected
        starts = (1 - resting[k + 1]) * filtered[k] * start / (1 - expected)
        resting[k] = resting[k + 1] - stops + starts
        counts[:, k] = 1 - resting[k], stops, resting[k], starts
    return resting.T.ravel()[:size].clip(0, 1), counts.T.reshape(-1, 4)[:size]
