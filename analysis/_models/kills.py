"""The exact distribution of the kills of predators that search, handle, and differ in both.

The k-th kill comes at the time W/a + (k − 1)h. W is the k-th least of N unit exponential times, or
with replaced prey a gamma time of shape k over N. So P(K ≥ k) is the chance that this is within
the trial, where log W, log a and log h are each a smooth function of a standard normal variable.

In the space of those three, the event lies on one side of a surface. Along a line that cuts the
surface steeply its chance is Φ(the distance to the cut), and a quadrature averages over parallel
lines. That has no spikes, whichever variable matters most, and keeps its relative accuracy in both
tails. Chances are carried as normal scores, z = Φ⁻¹(P(K ≥ k)), so that neither tail underflows.

`rates` always has four rows: the mean of log a, the log of the median h, and the SD of each.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats, Indices
from analysis._data.tables.tallies import distinct

_REACH, _PIECES = 3.0, 30  # log W is tabulated at the scores 3 sinh(x), for x within ±3
_KNOTS = 3 * np.sinh(np.linspace(-_REACH, _REACH, _PIECES + 1))
_HALF = np.sqrt(0.5)
_CERTAIN = 6.5  # a score beyond which a chance adds nothing to a mean
_SUMMED = 24  # counts whose chances are first worked out for a mean
_MOST_COUNTS = 4_000
_MOST_NODES = 12_000  # at once, to stay in the processor's cache


class Rule(NamedTuple):
    """The numbers of lines across the plane of W and a, and from there towards h."""

    searching: int
    handling: int


ROUGH, FINE = Rule(3, 15), Rule(7, 41)


@dataclass(frozen=True)
class Waits:
    """For some pairs of N and k, log W as a piecewise cubic in its normal score."""

    k: Floats
    shift: Floats  # −log N with replaced prey, whose table then depends on k alone
    first: Indices  # each pair's first piece
    pieces: Floats  # (coefficient, piece), about the knot at the left

    @classmethod
    def of(cls, offered: Floats, k: Floats, replaced: bool) -> "Waits":
        which, member, _ = distinct([k] if replaced else [offered, k])
        value, slope = _log_waits(offered[member, None], k[member, None], replaced)
        width = np.diff(_KNOTS)
        chord, left, right = np.diff(value) / width, slope[:, :-1], slope[:, 1:]
        bends = (3 * chord - 2 * left - right) / width, (left + right - 2 * chord) / width**2
        pieces = np.array([value[:, :-1], left, *bends]).reshape(4, -1)
        return cls(k, -np.log(offered) if replaced else np.zeros(k.size), which * _PIECES, pieces)

    def at(self, first: Indices, score: Floats) -> tuple[Floats, Floats]:
        """The table's value and slope. Beyond its ends it runs straight on."""
        inside = np.fmin(np.fmax(score, _KNOTS[0] + 1e-6), _KNOTS[-1] - 1e-6)
        piece = ((np.arcsinh(inside / 3) + _REACH) * (_PIECES / 2 / _REACH)).astype(np.int64)
        x = inside - _KNOTS[piece]
        c0, c1, c2, c3 = self.pieces.take(first + piece, axis=1)
        c3 *= x
        slope = c1 + x * (2 * c2 + 3 * c3)
        return c0 + x * (c1 + x * (c2 + c3)) + slope * (score - inside), slope


def _log_waits(offered: Floats, k: Floats, replaced: bool) -> tuple[Floats, Floats]:
    from scipy import special

    tail, early = special.ndtr(-abs(_KNOTS)), _KNOTS < 0
    if replaced:
        wait = np.hstack(
            [special.gammaincinv(k, tail[early]), special.gammainccinv(k, tail[~early])]
        )
        density = k * np.log(wait) - wait - special.gammaln(k)
    else:
        rest = offered - k + 1
        found, left = (
            _beta_quantile(k, rest, tail[early]),
            _beta_quantile(rest, k, tail[~early]),
        )
        wait = np.hstack([-np.log1p(-found), -np.log(left)])
        density = np.log(wait) + (k - 1) * np.log(-np.expm1(-wait)) - rest * wait
        density -= special.betaln(k, rest)
    return np.log(wait), np.exp(-(_KNOTS**2) / 2 - density) / np.sqrt(2 * np.pi)


def _beta_quantile(a: Floats, b: Floats, chance: Floats) -> Floats:
    """Far in the tail SciPy's may give NaN, and there the first term of the series is exact."""
    from scipy.special import betaincinv, betaln

    first = np.exp((np.log(chance * a) + betaln(a, b)) / a)
    found = betaincinv(a, b, chance)
    return np.where((first * b < 1e-9) | ~(found > 0), first, found)


def scores(waits: Waits, rates: Floats, duration: Floats, rule: Rule) -> tuple[Floats, Floats]:
    """The score of P(K ≥ k) for each pair, and its derivatives in the four `rates`."""
    search = waits.shift - rates[0] - np.log(duration)
    handle = np.log(np.maximum(waits.k - 1, 1e-100) / duration) + rates[1]
    columns = np.array([search, handle, rates[2], np.maximum(rates[3], 1e-7)])[..., None]
    step = _MOST_NODES // (rule.searching * rule.handling)
    with np.errstate(all="ignore"):
        parts = [
            _scores(waits, waits.first[i : i + step, None], columns[:, i : i + step], rule)
            for i in range(0, search.size, step)
        ]
    found = np.hstack(parts)
    return found[0], found[1:]


@cache
def _nodes(rule: Rule) -> tuple[Floats, Floats, Floats]:
    across, weights = np.polynomial.hermite_e.hermegauss(rule.searching)
    even = np.tile(np.linspace(-1, 1, rule.handling), rule.searching)
    return np.repeat(across, rule.handling), even, np.repeat(np.log(weights), rule.handling)


def _scores(waits: Waits, first: Indices, columns: Floats, rule: Rule) -> Floats:
    from scipy.special import erfcx, ndtri_exp

    search, handle, sd_a, sd_h = columns

    def cut(t: Floats, across: Floats, towards: Floats, angle: Floats, near: float) -> list[Floats]:
        """As `_meet`, with the scores of a and h before the last, for lines set off from zero."""
        of_w, of_a = np.cos(angle) * _HALF, np.sin(angle) * _HALF
        w0 = of_w * towards + of_a / _HALF * across
        a0 = of_a * towards - of_w / _HALF * across
        x0, y0 = search + sd_a * a0, handle - sd_h * _HALF * towards
        dy = sd_h * _HALF
        lines = np.array(np.broadcast_arrays(t, w0, of_w, x0, sd_a * of_a, y0, dy)).reshape(7, -1)
        found = _meet(waits, np.broadcast_to(first, t.shape).ravel(), lines, near)
        t, by_x, by_y, slope = found.reshape(4, *t.shape)
        return [t, by_x, by_y, a0 + of_a * t, (t - towards) * _HALF, slope]

    zero = np.zeros_like(search)
    angle = np.arctan2(sd_a, waits.at(first, zero)[1])
    middle, _, by_y, _, _, slope = cut(zero, zero, zero, angle, 0.02)
    across, even, log_weights = _nodes(rule)
    # In a tail, the lines that matter lie further out.
    towards = even * (4.2 + 0.7 * np.sqrt(1 + np.minimum(middle**2, 900)))
    log_weights = log_weights - towards**2 / 2
    log_weights -= np.log(np.exp(log_weights).sum(axis=1, keepdims=True))
    guess = middle + towards * (2 * by_y * sd_h * _HALF - 1)
    near = 3e-3 if rule == ROUGH else 1e-4
    t, by_x, by_y, z_a, z_h, _ = cut(guess, across, towards, np.arctan2(sd_a, slope), near)

    side = np.where(middle > 0, -1.0, 1.0)  # work with the smaller tail
    t = np.minimum(side * t, 25)
    mills = erfcx(-_HALF * t)
    logs = log_weights + np.log(mills / 2) - t * t / 2
    top = logs.max(axis=1, keepdims=True)
    shares = np.exp(logs - top)
    total = shares.sum(axis=1, keepdims=True)
    score = ndtri_exp(np.minimum(top + np.log(total), -1e-300))
    shares *= erfcx(-_HALF * score) / total / mills
    by_x, by_y = by_x * shares, by_y * shares
    slopes = [each.sum(axis=1) for each in (by_x, -by_y, -by_x * z_a, -by_y * z_h)]
    return np.array([(side * score)[:, 0], *slopes])


def _meet(waits: Waits, first: Indices, lines: Floats, near: float) -> Floats:
    """Where each line meets the surface, by Newton's method.

    Along a line, x and y are the logs of the shares of the trial spent searching and handling.
    The rows are the place t, how far it falls with x and with y, and the slope of log W there.
    """
    found, todo = np.empty((4, first.size)), np.arange(first.size)
    for round_ in range(30):
        t, w0, dw, x0, da, y0, dy = lines
        log_wait, slope = waits.at(first, w0 + dw * t)
        x, y, dx = x0 + log_wait + da * t, y0 + dy * t, slope * dw + da
        # Each way of writing eˣ + eʸ = 1 is nearly straight where the other is not.
        top = np.maximum(x, y)
        ex, ey = np.exp(x - top), np.exp(y - top)
        total, spare = ex + ey, -np.expm1(y)
        step = (top + np.log(total)) * total / (ex * dx + ey * dy)
        step = np.fmax(step, (x - np.log(spare)) / (dx + dy * (1 - spare) / spare))
        t -= step
        if round_ == 0:
            continue
        ex *= np.exp(np.minimum((dy - dx) * step, 1))
        steepness = ex * dx + ey * dy
        found[:, todo] = t, ex / steepness, ey / steepness, slope
        far = np.flatnonzero(abs(step) > near * (1 + abs(t)))
        if not far.size:
            break
        todo, first, lines = todo[far], first[far], lines.take(far, axis=1)
    return found


def between(upper: Floats, lower: Floats) -> tuple[Floats, Floats, Floats]:
    """log(Φ(upper) − Φ(lower)), and its derivative in each."""
    from scipy.special import erfcx, log_ndtr

    with np.errstate(all="ignore"):
        flip = upper + lower > 0
        high, low = np.where(flip, -lower, upper), np.where(flip, -upper, lower)
        log = log_ndtr(high)
        gap = np.minimum(log_ndtr(low) - log, -1e-12)
        gap = np.where(high < -1e3, np.minimum(gap, -1e-3), gap)  # where rounding has hidden it
        share = -np.expm1(gap)
        of_high = np.sqrt(2 / np.pi) / erfcx(-_HALF * high) / share
        of_low = np.sqrt(2 / np.pi) / erfcx(-_HALF * np.maximum(low, -1e100)) * np.exp(gap) / share
    return log + np.log(share), np.where(flip, of_low, of_high), -np.where(flip, of_high, of_low)


class Counts:
    """Some counts of kills, with all that their probabilities need but the rates.

    Args:
        offered: In each cell, as are `predators` and `duration`.
        cell: The cell of each count in `eaten`.
    """

    def __init__(
        self,
        offered: Floats,
        predators: Floats,
        duration: Floats,
        cell: Indices,
        eaten: Floats,
        replaced: bool,
    ) -> None:
        self.predators, self.cell, self.eaten = predators, cell, eaten.astype(np.int64)
        # A lone predator needs the chance of its own count; a share of a sum may be any up to it.
        self.lone = predators[cell] == 1
        self.shared = [np.flatnonzero(cell == c) for c in np.unique(cell[~self.lone])]
        sizes = [self.eaten[rows].max() + 1 for rows in self.shared]
        cells = [np.full(n, cell[rows[0]]) for n, rows in zip(sizes, self.shared, strict=True)]
        self.ends = np.cumsum([self.lone.sum(), *sizes])
        of = np.concatenate([cell[self.lone], *cells])
        k = np.concatenate([eaten[self.lone], *map(np.arange, sizes)])
        of, k = np.tile(of, 2), np.concatenate([k, k + 1])
        place, member, _ = distinct([of.astype(float), k])
        of, k, self.places = of[member], k[member], place.reshape(2, -1)
        self.open = (k > 0) & (replaced | (k <= offered[of]))
        self.sure = np.where(k > 0, -np.inf, np.inf)
        self.of, self.duration = of[self.open], duration[of[self.open]]
        self.waits = Waits.of(offered[self.of], k[self.open], replaced)

    def log_probabilities(self, rates: Floats, rule: Rule) -> tuple[Floats, Floats]:
        """Of each count, and their derivatives in the `rates` of its cell."""
        z, dz = self.sure.copy(), np.zeros((4, self.sure.size))
        z[self.open], dz[:, self.open] = scores(self.waits, rates[:, self.of], self.duration, rule)
        this, next_ = self.places
        log, of_this, of_next = between(z[this], z[next_])
        slopes = of_this * dz[:, this] + of_next * dz[:, next_]
        found = np.empty((5, self.eaten.size))
        found[:, self.lone] = np.vstack([log, slopes])[:, : self.ends[0]]
        for rows, start, end in zip(self.shared, self.ends, self.ends[1:], strict=False):
            predators = int(self.predators[self.cell[rows[0]]])
            found[:, rows] = _of_sums(
                log[start:end], slopes[:, start:end], predators, self.eaten[rows]
            )
        return found[0], found[1:]


def _of_sums(log: Floats, slopes: Floats, predators: int, totals: Indices) -> Floats:
    """The same for the sum of several predators' kills. Every term is positive, so tails hold."""
    log = np.maximum(log, -1e6)
    top = log.max()
    single = np.maximum(np.exp(log - top), 1e-290)
    others, scale = _power(single, predators - 1)
    terms = np.vstack([single, single * slopes])
    sums = np.array([terms[:, : k + 1] @ others[k::-1] for k in totals]).T
    chance = np.maximum(sums[0], 1e-300)
    return np.vstack([np.log(chance) + scale + top * predators, predators * sums[1:] / chance])


def _power(chances: Floats, times: int) -> tuple[Floats, float]:
    """The start of a repeated convolution, over its largest term, and the log of that term."""
    if times == 1:
        return chances, 0.0
    half, scale = _power(chances, times // 2)
    whole = np.convolve(half, half)[: chances.size]
    if times % 2:
        whole = np.convolve(whole, chances)[: chances.size]
    top = max(whole.max(), 1e-300)
    return whole / top, 2 * scale + float(np.log(top))


class Survival(NamedTuple):
    """P(K ≥ k) for one predator, at whole numbers that start from 1 and may skip some."""

    k: Floats
    chance: Floats
    slopes: Floats  # its derivatives in the rates

    def total(self, terms: Floats) -> Floats:
        """The sum over every k, of which `terms` are a sample."""
        return np.asarray(np.trapezoid(terms, self.k) + (terms[..., 0] + terms[..., -1]) / 2)

    def moments(self) -> Floats:
        """The mean, the variance, and the mean's derivatives in the rates."""
        mean = self.total(self.chance)
        variance = self.total((2 * self.k - 1) * self.chance) - mean**2
        return np.array([mean, max(variance, 0), *self.total(self.slopes)])

    def quantiles(self, levels: Floats, predators: int) -> Floats:
        """For each level, the least total that the kills stay within with that chance."""
        if predators == 1:
            beyond = np.interp(
                levels - 1, -np.r_[1, self.chance, 0], np.r_[0, self.k, self.k[-1] + 1]
            )
            return np.maximum(np.ceil(beyond - 1e-9) - 1, 0)
        from scipy.fft import irfft, rfft

        # No predator's kills need be followed past a count that the sum hardly ever reaches.
        most = self.quantiles(np.array([1 - 1e-5 / predators]), 1)[0] + 1
        unit = np.ceil(most * predators / 2**20)
        edges = np.ceil(np.arange(1, most / unit + 2) * unit - unit / 2)
        single = -np.diff(np.r_[1, np.interp(edges, self.k, self.chance, right=0), 0])
        size = 2 ** int(np.log2(single.size * predators) + 1)
        return unit * np.searchsorted(irfft(rfft(single, size) ** predators).cumsum(), levels)


def survivals(offered: Floats, duration: Floats, rates: Floats, replaced: bool) -> list[Survival]:
    """For each of some cages. Without replacement, `offered` are whole numbers from 1."""
    found = np.exp(np.minimum(rates[0] + _CERTAIN * rates[2], 50)) * offered * duration
    handled = duration * np.exp(np.minimum(_CERTAIN * rates[3] - rates[1], 50)) + 1
    high = np.floor(np.minimum(np.minimum(found + 7 * np.sqrt(found) + 10, handled), 1e12))
    ks = [
        _whole_numbers(1, most, _SUMMED) for most in (high if replaced else high.clip(1, offered))
    ]
    of, k = np.repeat(np.arange(offered.size), [each.size for each in ks]), np.concatenate(ks)
    known = np.zeros((7, 0))
    while k.size:  # halve each gap over which the chance falls far
        found = np.vstack(
            scores(Waits.of(offered[of], k, replaced), rates[:, of], duration[of], ROUGH)
        )
        known = np.hstack([known, np.vstack([of, k, found])])
        known = known[:, np.lexsort(known[1::-1])]
        steep = (
            -np.diff(known[2].clip(-_CERTAIN, _CERTAIN)) > 0.3 + abs(known[2, 1:]).clip(0, 5) / 5
        )
        wide = np.flatnonzero(steep & (np.diff(known[1]) > 1))
        of, k = known[0, wide].astype(np.int64), (known[1, wide] + known[1, wide + 1]) // 2
    return [
        _survival(part[1], part[2:])
        for part in np.split(known, np.flatnonzero(np.diff(known[0])) + 1, axis=1)
    ]


def _survival(k: Floats, rows: Floats) -> Survival:
    """From the scores at some counts, and their derivatives."""
    from scipy.special import ndtr

    start = max(int((rows[0] > _CERTAIN).sum()) - 1, 0)
    kept = slice(start, max(int((rows[0] > -_CERTAIN).sum()), start) + 1)
    k, rows = k[kept], rows[:, kept].clip(-1e6, 1e6)
    if k.size <= k[-1] - k[0]:
        every = _whole_numbers(k[0], k[-1], _MOST_COUNTS)
        k, rows = every, _monotone_cubic(np.log(k), rows, np.log(every))
    chance, slopes = ndtr(rows[0]), rows[1:] * np.exp(-(rows[0] ** 2) / 2) / np.sqrt(2 * np.pi)
    if k[0] > 1:
        return Survival(np.r_[1, k], np.r_[1, chance], np.c_[np.zeros(4), slopes])
    return Survival(k, chance, slopes)


def _monotone_cubic(x: Floats, rows: Floats, at: Floats) -> Floats:
    """Fritsch and Butland's interpolation. Importing SciPy's would take longer than a whole fit."""
    width = np.diff(x)
    chord = np.diff(rows) / width
    left, right = chord[:, :-1], chord[:, 1:]
    weight = (1 + width[1:] / (width[1:] + width[:-1])) / 3
    agree = left * right > 0
    inner = agree * left * right / np.where(agree, weight * right + (1 - weight) * left, 1)
    slope = np.hstack([chord[:, :1], inner, chord[:, -1:]])
    i = np.clip(np.searchsorted(x, at) - 1, 0, width.size - 1)
    t, chord = (at - x[i]) / width[i], chord[:, i]
    bend = (1 - t) * ((slope[:, i] - chord) * (1 - t) - (slope[:, i + 1] - chord) * t)
    return np.asarray(rows[:, i] + (at - x[i]) * (chord + bend))


def _whole_numbers(low: float, high: float, most: int) -> Floats:
    """All from `low` to `high`, or else `most` of them in nearly equal ratios."""
    if high - low < most:
        return np.arange(low, high + 1)
    return np.round(np.geomspace(low, high - most + 1, most)) + np.arange(most)
