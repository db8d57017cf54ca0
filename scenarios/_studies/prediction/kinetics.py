"""What kinetic theory expects of the agents' counts, quickly enough to sample a posterior.

The k-th kill is made if the time X spent on finding k prey, and the time Y spent on handling those
before it, fit into the predators' time. Each of X and Y is taken to be normal after a power
transform, matched to three cumulants of its logarithm. It is an approximation, which
`posterior.py` corrects by simulation. No prediction is taken from it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from analysis.internal import Floats, Indices

from .cages import Cages
from .rivals import Prior, Values

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_RUNNING = 4 / np.pi - 1  # how much more often a running neighbour is met than a still one
_TINY = 1e-12
_GRID = 48  # counts at which a distribution is found, for its moments
_LADDER = 2.0 ** np.arange(5, 32)  # to find where a distribution ends
_CHUNK = 20_000  # numbers in an array that stays in the cache


class _Time(NamedTuple):
    """The first three cumulants of the logarithm of a time."""

    mean: Floats
    variance: Floats | float
    third: Floats | float

    def times(self, factor: "_Time", power: Floats | float = 1.0) -> "_Time":
        """Multiplied by a power of an independent factor."""
        return _Time(
            self.mean + power * factor.mean,
            self.variance + power * power * factor.variance,
            self.third + power * power * power * factor.third,
        )

    def transformed(self) -> Floats:
        """The log of its median, the power that makes it normal, and its spread then."""
        variance = self.variance + 1e-6
        power = np.clip(-self.third / (3 * variance**2), -0.5, 1.0) + 1e-7
        square = 2 * variance / (1 + np.sqrt(1 + 10 * power**2 * variance))
        median = self.mean + power * square / 2 * (1 + 1.5 * power**2 * square)
        return np.array(np.broadcast_arrays(median, power, np.sqrt(square)))


def _within(one: _Time, other: _Time) -> Floats:
    """The chance that two times add up to under 1. Quadrature is over the narrower of them."""
    x, y = one.transformed(), other.transformed()
    width_x, width_y = (np.exp(np.minimum(t[0, -1], 0)) * t[2, -1] for t in (x, y))
    over_x = (width_x < width_y) & (y[0] > -20)
    (median, power, spread), wide = np.where(over_x, x, y), np.where(over_x, y, x)
    chance = np.zeros_like(median)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        log = median + np.log(np.maximum(1 + power * spread * node, _TINY)) / power
        left = 1 - np.exp(np.minimum(log, 0))
        gap = np.log(left + _TINY) - wide[0]
        chance += weight * (left > 0) * special.ndtr(np.expm1(wide[1] * gap) / (wide[1] * wide[2]))
    return chance


def _log_wait(noise: Floats, power: Floats) -> _Time:
    """A sum of waits with mean 1 and this squared CV. It is close to exact for one wait or many."""
    first = np.minimum(noise, 1)
    variance = noise * np.maximum(1 + 1.9 * power * noise, 0.5)
    variance /= 1 + noise * np.maximum(1 / 3 - power, 0)
    return _Time(
        -variance / 2 * (1 - 0.3 * first), variance, -3 * power * variance**2 * (1 - 0.11 * first)
    )


def _variation(values: Values, predators: Floats) -> tuple[_Time, _Time]:
    """The factors on a cage's a and h. Its predators add their attack rates, and their 1 / h."""
    share, found = values["cage_share"], []
    for name in ("cv_a", "cv_h"):
        own = (1 - share) * values[name] ** 2
        variance = np.log1p(own / predators)
        mean = -variance / 2 if name == "cv_a" else variance / 2 - np.log1p(own)
        found.append(_Time(mean, variance, 0.0).times(_gamma_factor(share * values[name] ** 2)))
    return found[0], found[1]


def _gamma_factor(square_cv: Floats) -> _Time:
    shape = 1 / np.maximum(square_cv, 1e-6)
    return _Time(
        special.digamma(shape) - np.log(shape), special.zeta(2, shape), -2 * special.zeta(3, shape)
    )


def _free_share(predators: Floats, strength: Floats) -> Floats:
    """Of predators that contest in pairs, the share not doing so, by the states' recurrence."""
    free = (np.sqrt(1 + 4 * strength * predators) - 1) / (2 * strength)
    for fewer in range(min(int(predators.max()), 40) - 1, -1, -1):
        free = np.maximum(predators - fewer, 0) / (1 + strength * free)
    return free / predators


@dataclass(frozen=True)
class Kinetics:
    """The agents of one rival in some cages.

    Attributes:
        stretch: By cage and prey class, the log of a factor on the predators' time.
    """

    prior: Prior
    cages: Cages
    stretch: Floats | None = None

    def at_least(self, scores: Floats, cage: Indices, kind: Indices, counts: Floats) -> Floats:
        """P(kills ≥ count), shaped (row of `counts`, draw, entry).

        The rows of `counts` are found by one rule, so that their differences are smooth.
        """
        parts = np.array_split(scores, min(1 + len(scores) * counts.size // _CHUNK, len(scores)))
        with np.errstate(over="ignore"):
            found = [self._at_least(self.prior.values(part), cage, kind, counts) for part in parts]
        return np.concatenate(found, axis=1)

    def moments(self, scores: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the kills, by draw, cage and prey class."""
        cage, kind = np.nonzero(self.cages.offered)
        reached = self._on_grid(scores, cage, kind, np.tile(_LADDER, (len(cage), 1))).mean(axis=0)
        most = _LADDER[np.minimum((reached > 2e-3).sum(axis=1), len(_LADDER) - 1)]
        if not self.cages.replaced:
            most = np.minimum(most, self.cages.offered[cage, kind])
        steps = np.arange(_GRID)
        beyond = np.maximum(most - _GRID, 0)[:, None]
        counts = 1 + steps + np.round(beyond * (steps / steps[-1]) ** 2)
        chances = self._on_grid(scores, cage, kind, counts)
        weights = np.gradient(counts, axis=1)
        weights[:, [0, -1]] = (weights[:, [0, -1]] + 1) / 2
        mean, variance = np.zeros((2, len(scores), *self.cages.offered.shape))
        mean[:, cage, kind] = np.sum(chances * weights, axis=2)
        variance[:, cage, kind] = np.sum(chances * weights * (2 * counts - 1), axis=2)
        return mean, np.maximum(variance - mean**2, 0)

    def _on_grid(self, scores: Floats, cage: Indices, kind: Indices, counts: Floats) -> Floats:
        cage, kind = (np.repeat(each, counts.shape[1]) for each in (cage, kind))
        return self.at_least(scores, cage, kind, counts.reshape(1, -1)).reshape(-1, *counts.shape)

    def _at_least(self, values: Values, cage: Indices, kind: Indices, counts: Floats) -> Floats:
        cages, k = self.cages, np.maximum(counts, 1)[:, None]
        crowd = self._crowd(values)
        a, h, image = (x[:, cage, kind] for x in (crowd.a, crowd.h, crowd.image))
        budget, delay, spared = (x[:, cage] for x in (crowd.budget, crowd.delay, crowd.spared))
        if self.stretch is not None:
            budget = budget * np.exp(self.stretch[cage, kind])
        predators, prey = np.maximum(cages.predators, 1)[cage], cages.offered[cage, kind]
        hunted = cages.predators[cage] > 0
        if "places" in values:
            prey = prey - values["places"] * hunted
        possible = prey > 0 if cages.replaced else np.clip(prey - k + 1, 0, 1)

        # The k waits at an attack rate of 1: their sum, its squared CV, and the power for its skew.
        c1, c2, c3, *c4 = _sums(prey, k, cages.replaced, 4 if "image_prey" in values else 3)
        wait, noise, power = c1, c2 / c1**2, 1 - 2 * c3 * c1 / (3 * c2**2)
        steepness: Floats | float = 1.0  # of the rate of kills in the attack rate, on log scales
        if c4:
            met = np.minimum(c1 / c2 / image, 30)
            lapsed = np.exp(-met)
            rest = 1 / (1 - lapsed) - 1 / met
            wait = image * c2 + rest * c1
            noise = (image**2 * c4[0] + 2 * image * rest * c3 + rest**2 * c2) / wait**2
            noise, steepness = noise * (1 + 2 * met * lapsed), 1 + met * lapsed / (1 - lapsed)
            wait = wait + np.minimum(k, predators) * c1 / k  # each one's first only primes it
        search, handled = wait / a, k - 1 - spared

        if "mortality" in values:  # other deaths count as so much more time, and take no handling
            dying = values["mortality"] * cages.duration[cage]
            killed = hunted * np.maximum(1 - dying / wait, 0)
            budget = budget * hunted + dying / a * delay
            handled, steepness = handled * killed, np.asarray(steepness * killed, np.float64)
        handling = np.maximum(handled, 0) * h + _TINY * budget
        finding = search * delay
        pauses = (
            2 * self.prior.pauses(cages)[cage] * (1 - 1 / delay) / np.maximum(finding, budget / 10)
        )
        waits = _log_wait(noise, power)
        of_a, of_h = _variation(values, predators)
        if cages.classes == 1:
            x = _Time(np.log(finding / budget), pauses, 0.0).times(waits).times(of_a, -steepness)
        else:  # the handling of other prey is part of finding this one
            others, slope, scatter = _other_prey(crowd, cages, cage, kind, search)
            whole = finding + others
            scatter = np.log1p((scatter + pauses * finding**2) / whole**2)
            x = _Time(np.log(whole / budget) - scatter / 2, scatter, 0.0)
            x = x.times(waits, (finding + slope) / whole).times(of_a, -steepness * finding / whole)
            # One factor acts on both times, so each takes its share of their covariance.
            together = (others + handling) ** 2 / (others**2 + handling**2)
            of_h = of_h._replace(variance=of_h.variance * together)
            x = x.times(of_h, others / whole)
        y = _Time(np.log(handling / budget), 0.0, 0.0).times(of_h)
        return np.where(counts[:, None] < 1, 1.0, possible * _within(x, y))

    def _crowd(self, values: Values) -> "_Crowd":
        cages, kind = self.cages, self.prior.rival.interference
        predators, time = np.maximum(cages.predators, 1), cages.duration
        arena, speed, slowness = self.prior.in_cages(values, cages)
        a = values["a"][:, None] * (arena * speed)[..., None]
        h = values["h"][:, None] * slowness[..., None]
        image = values.get("image_prey", np.ones((1, 1))) / (arena * speed)
        strength = values.get("time_lost", np.zeros((1, 1))) * arena
        prey = np.maximum(cages.offered - values.get("places", np.zeros((1, 1)))[..., None], 0)

        # Time spent handling over time spent searching, at the mean number of prey in the trial.
        rate = a * -np.expm1(-prey / image[..., None]) if "image_prey" in values else a
        load = np.sum(rate * h * prey, axis=2)
        for _ in range(0 if cages.replaced else 3):
            search = predators * time / (1 + load + strength * (predators - 1))
            load = np.sum(-np.expm1(-rate * search[..., None]) * h * prey, axis=2) / search
        delay = np.ones_like(load)
        if kind == "interruption":
            lost = strength * (predators - 1)
            delay = 1 + lost * (1 + _RUNNING / (1 + load + lost))
        elif kind == "contests":
            free = _free_share(predators, strength * (1 + _RUNNING) / (1 + load) ** 2 + 1e-9)
            delay = 1 + (1 / free - 1) * (1 + load)
        image = image[..., None] + 0 * a
        if "image_prey" in values:  # an image fades during a pause too
            # The length of a spell of search, in the lives of an image.
            spell = (self.prior.pauses(cages) / delay)[..., None] * a * image
            searching = 1 / delay[..., None]
            image = image / (searching - (1 - searching) * spell * np.expm1(-1 / spell))
            rate = a * -np.expm1(-prey / image)
        busy = load / (load + delay)
        # The others' last meals are unfinished at the end. Predators that differ also catch less
        # than one that had the sum of their rates.
        spared = (predators - 1) * busy * np.maximum(0.5, 1 - time / h.max(axis=2))
        own = 1 - values["cage_share"]
        unlike = np.log1p(own * values["cv_a"] ** 2) + np.log1p(own * values["cv_h"] ** 2)
        budget = predators * time * np.exp(-busy * (1 - busy) * unlike * (1 - 1 / predators))
        return _Crowd(a, h, image, rate, prey, budget, delay, spared)


class _Crowd(NamedTuple):
    """By draw and cage, and for the first five by prey class."""

    a: Floats
    h: Floats
    image: Floats
    rate: Floats  # the attack rate less what a lapsed search image costs
    exposed: Floats
    budget: Floats  # all the predators' time
    delay: Floats  # time spent searching or on neighbours, over time spent searching
    spared: Floats  # kills whose handling falls after the end


def _other_prey(
    crowd: _Crowd, cages: Cages, cage: Indices, kind: Indices, search: Floats
) -> Floats:
    """The time spent on the other classes in a search: its mean, slope in log search, variance."""
    found = np.zeros((3, *search.shape))
    for other in range(cages.classes):
        hazard, h = crowd.rate[:, cage, other] * search, crowd.h[:, cage, other]
        risk = hazard if cages.replaced else -np.expm1(-hazard)
        left = 1 if cages.replaced else 1 - risk
        load = (kind != other) * crowd.exposed[:, cage, other] * h
        found += [load * risk, load * hazard * left, load * risk * h * left]
    return found


def _sums(prey: Floats, k: Floats, replaced: bool, count: int) -> list[Floats]:
    """Over k kills, the sum of each power of 1 / (the prey that were left to find)."""
    if replaced:
        return [k / np.maximum(prey, 1e-3) ** power for power in range(1, count + 1)]
    # Past the last prey the midpoint rule would diverge, so the last is summed apart.
    last = np.maximum(prey - k + 1, 1)
    low, high = 1 / (last + 0.5), 1 / (last + k - 0.5)
    sums = [1 / last + np.log(low / high)]
    return (
        sums
        + [last**-p + (low ** (p - 1) - high ** (p - 1)) / (p - 1) for p in (2, 3, 4)][: count - 1]
    )
