"""Weigh the rivals by rows left out, and find what would tell them apart."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import special

from analysis.internal import Floats, representative

from .cages import Cages, Observed
from .posterior import Calibrated, Counts
from .rivals import INTERFERENCES, Rival

NEW_CAGES = 10
_RESAMPLES = 2000
_CLEAR = 4.0  # a smaller gap in log-probability rules nothing out, whatever its standard error
_WORTH_IT = 0.15  # the least rise in the chance of favouring the true rival
_DRAWS = 24
MISFIT_P = 0.01


@dataclass(frozen=True)
class Treatment:
    """New cages, and the mean kills that each rival expects in them."""

    predators: int
    offered: int  # of each class
    duration: float
    kills: dict[str, float]


@dataclass(frozen=True)
class Question:
    """One field of a `Rival`, and what the rows left out say of each answer.

    Attributes:
        weights: By answer, with the heaviest first.
        gaps: By answer, how far its log-probability of the rows is below the highest, and the SE.
        possible: The answers that are not ruled out.
        tested: Whether the real cages differ in a way that bears on it.
        treatment: What would best tell the possible answers apart, if anything would.
    """

    name: str
    weights: dict[str, float]
    gaps: dict[str, tuple[float, float]]
    possible: list[str]
    tested: bool
    treatment: Treatment | None


@dataclass(frozen=True)
class LeftOut:
    """How the real counts lie among the weighted rivals' predictions of them."""

    coverage: float  # of the central 90%, with a count on its edge taken in part
    misfit_p: float  # the chance that so many would lie to one side, treatment by treatment


def weights_of(counts: Counts, rivals: list[Calibrated], rng: np.random.Generator) -> Floats:
    """Pseudo-BMA+ (Yao et al. 2018): the share of each in the rows' probability, over resamples."""
    resamples = rng.gamma(counts.repeats, size=(_RESAMPLES, len(counts.repeats)))
    resamples *= counts.repeats.sum() / resamples.sum(axis=1, keepdims=True)
    logs = resamples @ np.transpose([rival.left_out for rival in rivals])
    logs += np.log([INTERFERENCES[rival.prior.rival.interference] for rival in rivals])
    return special.softmax(logs, axis=1).mean(axis=0)


def check(counts: Counts, rivals: list[Calibrated], weights: Floats) -> LeftOut:
    upper, lower = np.tensordot(weights, [rival.tails for rival in rivals], 1)
    repeats, chance = counts.repeats[counts.row], upper - lower
    inside = (np.clip(upper, 0.05, 0.95) - np.clip(lower, 0.05, 0.95)) / chance
    treatment = counts.cage * counts.seen.cages.classes + counts.kind
    sums = np.bincount(treatment, repeats * (upper + lower - 1) / 2)
    variances = np.bincount(treatment, repeats * (1 - chance**2) / 12)
    varied = variances > 0.02
    misfit = np.sum(sums[varied] ** 2 / variances[varied])
    p = special.chdtrc(varied.sum(), misfit) if varied.any() else 1.0
    return LeftOut(float(np.average(inside, weights=repeats)), float(p))


def questions(counts: Counts, rivals: list[Calibrated], weights: Floats) -> list[Question]:
    found, seen, rows = [], counts.seen, counts.repeats.sum()
    for name in Rival._fields:
        answers = np.array([getattr(rival.prior.rival, name) for rival in rivals])
        shares = {str(each): float(weights[answers == each].sum()) for each in np.unique(answers)}
        if len(shares) < 2:
            continue
        shares = dict(sorted(shares.items(), key=lambda item: -item[1]))
        best = {each: rivals[np.where(answers == each, weights, -1).argmax()] for each in shares}
        gaps, top = {}, max((r.left_out for r in best.values()), key=counts.repeats.dot)
        for each, rival in best.items():
            apart = top - rival.left_out
            gap = apart @ counts.repeats
            gaps[each] = float(gap), float(np.sqrt((apart - gap / rows) ** 2 @ counts.repeats))
        possible = [each for each, (gap, se) in gaps.items() if gap < max(_CLEAR, 2 * se)]
        numbers = np.unique(seen.cages.predators[seen.cages.predators > 0])
        tested = name != "interference" or numbers.size > 1
        doubted = {each: best[each] for each in possible}
        treatment = _telling(seen, doubted, name) if len(possible) > 1 else None
        found.append(Question(name, shares, gaps, possible, tested, treatment))
    return found


def _telling(seen: Observed, rivals: dict[str, Calibrated], question: str) -> Treatment | None:
    """The new cages whose mean kills would most often favour the true one of these rivals."""
    cages = _candidates(seen.cages.take(seen.cages.predators > 0), question)
    means, centres, spreads = {}, [], []
    for name, rival in rivals.items():
        theory = replace(rival.theory, cages=cages, stretch=None)
        mean, variance = (
            x.sum(axis=2) for x in theory.moments(representative(rival.scores, _DRAWS))
        )
        root = np.sqrt(mean + 0.1)
        noise = np.mean((variance + 0.1) / NEW_CAGES / (4 * root**2), axis=0)
        means[name] = mean.mean(axis=0)
        centres.append(root.mean(axis=0))
        spreads.append(np.sqrt(root.var(axis=0) + noise + (0.02 * centres[-1]) ** 2))
    centre, spread = np.array(centres)[..., None], np.array(spreads)[..., None]
    outcomes = centre + spread * special.ndtri((np.arange(100) + 0.5) / 100)
    logs = -(((outcomes[:, None] - centre) / spread) ** 2) / 2 - np.log(spread)
    right = np.mean(logs.argmax(axis=1) == np.arange(len(rivals))[:, None, None], axis=(0, 2))
    if right.max() < 1 / len(rivals) + _WORTH_IT:
        return None
    c = int(np.argmax(right >= right.max() - 0.01))  # the fewest animals among those that tie
    kills = {name: float(mean[c]) for name, mean in means.items()}
    return Treatment(int(cages.predators[c]), int(cages.offered[c, 0]), cages.duration[c], kills)


def _candidates(real: Cages, question: str) -> Cages:
    """Up to twice the real prey, and for interference up to four times the real predators."""
    prey, fewest, most = real.offered[real.offered > 0], real.predators.min(), real.predators.max()
    densities = np.unique(np.ceil(np.geomspace(prey.min() / 4, 2 * prey.max(), 7) - 1e-9))
    numbers = np.array([fewest])
    if question == "interference":
        numbers = np.unique([1, fewest, most, most + 1, 2 * most, 4 * most])
    predators, offered = np.transpose(list(product(numbers, densities)))
    time, size = (np.sort(x)[[len(x) // 2] * len(offered)] for x in (real.duration, real.size))
    return Cages(np.tile(offered[:, None], real.classes), predators, time, size, real.replaced)
