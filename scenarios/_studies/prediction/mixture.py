"""The rivals' agents, calibrated and weighed, and the counts that they predict together."""

import threading
from dataclasses import dataclass

import numpy as np

from analysis.internal import Floats, representative

from ..._runner.progress import progress_bar
from ..._runner.workers import Workers
from . import agents, posterior, weighing
from .cages import Cages, Observed
from .posterior import Calibrated
from .rivals import Prior, rivals_for
from .weighing import LeftOut, Question

_HOPELESS = 8.0  # a peak so far below the highest is not worth the trials that would correct it
_SETS = 80  # of values, at which the trials of a prediction are played


@dataclass(frozen=True)
class Mixture:
    rivals: list[Calibrated]
    weights: Floats
    questions: list[Question]
    left_out: LeftOut

    @property
    def best(self) -> Calibrated:
        return self.rivals[int(self.weights.argmax())]


def weigh_rivals(
    seen: Observed, wanted: Cages, seed: int, pool: Workers, progress: bool
) -> Mixture:
    """`wanted` only says which mechanisms the prediction will depend on."""
    counts = posterior.Counts.of(seen)
    priors = [Prior.of(rival, seen, wanted) for rival in rivals_for(seen.cages, wanted)]
    last, *streams = np.random.default_rng(seed).spawn(len(priors) + 1)
    pool.prepare()
    with progress_bar("Calibrating", 2 * len(priors), progress) as advance:
        peaks = [posterior.find_peak(counts, *each) for each in zip(priors, streams, strict=True)]
        highest = max(peak.height for peak in peaks)
        jobs, found = [], {}
        for peak, rng in zip(peaks, streams, strict=True):
            if peak.height > highest - _HOPELESS:
                peak = posterior.corrected(counts, peak, rng, pool)
            jobs.append((counts, peak, rng))
            advance(1)
        for k, rival in pool.map(_calibrate, jobs):  # on long arrays, NumPy releases the GIL
            found[k] = rival
            advance(1)
    rivals = [found[k] for k in range(len(jobs))]
    weights = weighing.weights_of(counts, rivals, last)
    questions = weighing.questions(counts, rivals, weights)
    return Mixture(rivals, weights, questions, weighing.check(counts, rivals, weights))


def _calibrate(
    job: tuple[posterior.Counts, posterior.Peak, np.random.Generator], _: threading.Event | None
) -> Calibrated:
    return posterior.calibrate(*job)


def draw_counts(
    mixture: Mixture, cages: Cages, draws: int, seed: int, pool: Workers, progress: bool
) -> Floats:
    """Deaths by cage, draw and prey class. Each rival plays its weight's share of the trials."""
    rng, sets = np.random.default_rng([seed, 1]), min(_SETS, draws)
    owner = np.searchsorted(np.cumsum(mixture.weights), (np.arange(sets) + 0.5) / sets)
    replicates = np.diff(np.arange(sets + 1) * draws // sets)
    played = []
    with progress_bar("Predicting ", draws, progress) as advance:
        for k in np.unique(owner):
            rival, own = mixture.rivals[k], replicates[owner == k]
            scores = representative(rival.scores, len(own)) if len(own) > 9 else rival.scores
            played.append(
                agents.simulate(rival.prior, scores[: len(own)], own, cages, rng, pool, advance)
            )
    return rng.permutation(np.concatenate(played, axis=1), axis=1)
