"""The kills of several kinds of predator together, beside those of independent predators.

Each kind takes prey as it does alone, from the one stock that they run down together (McCoy, Stier
and Osenberg 2012). Its rate is set to give the mean kills of its own cages at the same density, so
a fitted curve only says how that rate changes as the prey run down, and need not fit well.

Every figure is a smooth function of the treatments' means, so its variance follows from their own
scatter, whatever makes the cages differ.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from analysis._arrays import Flags, Floats, Indices
from analysis._comparison.fits import holm
from analysis._comparison.shares import SAME_DENSITY, Estimate
from analysis._data.tables.cells import Design
from analysis._data.tables.tallies import distinct
from analysis._estimators.estimates import LEVEL
from analysis._models.depletion import numerical_hazard, power_hazard

Verdict = Literal["risk reduction", "risk enhancement", "no clear effect", "untested"]

MOST_TREATMENTS = 2_000
SAME_DURATION = 1.05  # trials within this ratio of each other are taken to be as long
# Means do not run down quite as single cages do, and less so the more the cages differ. The
# standard error allowed for that is this, times the CV of the kills, times what the curves add to
# the multiplicative rule. It was set on the plain foragers of the tests, and checked on agents.
APPROXIMATION = 0.4
# A curve's coordinates are the log of its rate and of its handling over its searching time, at the
# middle density, and q. These weak priors about 0 keep them finite where the trials say nothing.
_PRIOR_SD = np.array([1e3, 2.5, 0.7])
_LIMITS = np.array([-30, -12, -0.9]), np.array([30, 12, 4])
_PROPORTIONAL, _SATURATED = np.array([0.0, -40, 0]), np.array([0.0, 40, 0])
_STEP = 1e-4


class Cages(NamedTuple):
    """Trials with one kind of prey. An entry may stand for several alike, or for their mean."""

    offered: Floats
    duration: Floats
    predators: Floats  # a column for each kind
    killed: Floats
    repeats: Floats
    within: Floats  # the sum of squares about an entry that is a mean


@dataclass(frozen=True)
class Contrast:
    """Mean kills per cage. The intervals are NaN if nothing shows how much cages vary.

    Attributes:
        expected: The least and the most for independent predators. They are equal unless one
            density leaves the response unknown.
        ratio: Observed over expected. Of a range, the interval is for all of it, and the estimate
            is for its nearer end, or NaN within it. So too `difference`.
        multiplicative: What the product of the shares that survive each kind gives. NaN with
            replaced prey.
    """

    n: int
    observed: Estimate
    expected: tuple[float, float]
    expected_interval: tuple[float, float]
    difference: Estimate
    ratio: Estimate
    p: float
    multiplicative: float
    p_multiplicative: float

    @property
    def is_range(self) -> bool:
        return self.expected[0] != self.expected[1]


class Level(NamedTuple):
    offered: float
    duration: float
    alone: dict[str, float]  # the mean kills of each kind's own cages, or its curve's
    contrast: Contrast


@dataclass(frozen=True)
class Combination:
    """The cages with one set of predators.

    Attributes:
        alone: For each kind, its number in the cages that stand for it alone.
        interpolated: Whether a curve stood in for such cages at some density.
        overall: Over all `levels`, with each cage counted once.
        p_holm: The P-value of `overall`, adjusted for the number of combinations.
    """

    predators: dict[str, float]
    alone: dict[str, float]
    levels: list[Level]
    interpolated: bool
    overall: Contrast
    p_holm: float = math.nan

    @property
    def verdict(self) -> Verdict:
        if math.isnan(self.p_holm):
            return "untested"
        if self.p_holm >= 1 - LEVEL:
            return "no clear effect"
        return "risk reduction" if self.overall.difference.estimate < 0 else "risk enhancement"

    @property
    def multiplicative_misleads(self) -> bool:
        """Whether that rule finds an effect which is not found, or is found to be the opposite."""
        whole = self.overall
        sign = (
            "risk reduction"
            if whole.observed.estimate < whole.multiplicative
            else "risk enhancement"
        )
        unclear = whole.p >= 1 - LEVEL
        opposite = self.verdict not in (sign, "no clear effect")
        return whole.p_multiplicative < 1 - LEVEL and (unclear or opposite)


@dataclass(frozen=True)
class Independence:
    """What is found in one experiment with several kinds of predator.

    Attributes:
        unmatched: The number of mixed cages with no cages of each kind alone to compare with.
        controlled: Whether prey died in predator-free cages, which was allowed for.
    """

    group: Mapping[str, Any]
    combinations: list[Combination]
    unmatched: int
    replaced: bool
    controlled: bool
    time_unit: str
    prey: str = "prey"
    warnings: Sequence[str] = ()


def find_independence(
    kinds: Sequence[str], cages: Cages, replaced: bool, time_unit: str, group: Mapping[str, Any]
) -> Independence:
    """Compare every mixture of `kinds` that was tried with the cages of each kind alone."""
    design = _Treatments(cages, replaced)
    mixed = np.flatnonzero(design.kinds > 1)
    found = []
    if design.n.size <= MOST_TREATMENTS:
        for numbers in np.unique(design.predators[mixed], axis=0):
            rows = mixed[(design.predators[mixed] == numbers).all(axis=1)]
            if combination := _combination(design, kinds, numbers, rows):
                found.append(combination)
    adjusted = holm(np.array([each.overall.p for each in found])).tolist()
    return Independence(
        group,
        [replace(each, p_holm=p) for each, p in zip(found, adjusted, strict=True)],
        unmatched=int(design.n[mixed].sum()) - sum(each.overall.n for each in found),
        replaced=replaced,
        controlled=bool(design.mean[design.kinds == 0].any()),
        time_unit=time_unit,
    )


class _Treatments:
    """The distinct treatments, with the variance of each mean and its degrees of freedom."""

    def __init__(self, cages: Cages, replaced: bool) -> None:
        keys = [cages.offered, cages.duration, *cages.predators.T]
        cell, first, self.n = distinct(keys, cages.repeats)
        self.offered, self.duration = cages.offered[first], cages.duration[first]
        self.predators, self.replaced = cages.predators[first], replaced
        self.kinds = (self.predators > 0).sum(axis=1)
        self.mean = np.bincount(cell, cages.repeats * cages.killed) / self.n
        squares = cages.repeats * (cages.killed - self.mean[cell]) ** 2 + cages.within
        self.scatter = np.bincount(cell, squares)
        # Counts that happen to be all alike still vary: as if by half a prey in one cage.
        self.least = 0.25 / self.n**2 * (not np.any(cages.killed % 1))
        self.df = np.maximum(self.n - 1, 1)
        own = np.maximum(self.scatter / self.df / self.n, self.least)
        self.variance = np.where(self.n > 1, own, np.nan)
        self._curves: dict[bytes, _Curve] = {}
        if (controls := np.flatnonzero(self.kinds == 0)).size:
            self.lend_variance(controls, (self.offered * self.duration)[controls])

    def lend_variance(self, rows: Indices, shape: Floats) -> None:
        """Give unreplicated treatments their scatter about a multiple of `shape`."""
        weights = self.n[rows] * shape
        if weights.sum() > 0:
            fitted = shape * (self.n[rows] @ self.mean[rows]) / weights.sum()
            self.use_residuals(rows, fitted, weights / weights.sum())

    def use_residuals(self, rows: Indices, fitted: Floats, leverage: Floats) -> None:
        free = 1 - leverage
        usable = np.isnan(self.variance[rows]) & (free > 0.02)
        lone = rows[usable]
        squares = (self.mean[lone] - fitted[usable]) ** 2 / free[usable]
        self.variance[lone], self.df[lone] = np.maximum(squares, self.least[lone]), free[usable]

    def curve(self, rows: Indices) -> "_Curve":
        if rows.tobytes() not in self._curves:
            self._curves[rows.tobytes()] = _Curve(self, rows)
        return self._curves[rows.tobytes()]

    def pooled(self, rows: Indices, level: int) -> Floats:
        """The weights of the means that give these treatments' kills at another's density."""
        same = rows[(self.offered[rows] == self.offered[level])]
        rows = same if same.size else rows
        weights = np.zeros(self.n.size)
        weights[rows] = self.n[rows] * self.offered[level] / (self.n[rows] @ self.offered[rows])
        return weights


class _Curve:
    """The flexible form for some treatments, and how it moves with their means and the priors.

    It gives those that are unreplicated their scatter about it.
    """

    def __init__(self, design: _Treatments, rows: Indices) -> None:
        from scipy.optimize import least_squares

        prey, time, n, mean = (
            x[rows] for x in (design.offered, design.duration, design.n, design.mean)
        )
        self.replaced, self.middle = design.replaced, float(np.exp(np.log(prey).mean()))
        self.pace = float((n @ mean + 0.5) / (n @ time))
        self.at = np.zeros(3)

        def slopes(at: Floats) -> Floats:
            kills = self.kills(at + _STEP * np.eye(4, 3, -1), prey, time)
            return (kills[1:] - kills[0]).T / _STEP

        def misses(at: Floats, error: Floats) -> Floats:
            return np.append((self.kills(at[None], prey, time)[0] - mean) / error, at / _PRIOR_SD)

        def jacobian(at: Floats, error: Floats) -> Floats:
            return np.vstack([slopes(at) / error[:, None], np.diag(1 / _PRIOR_SD)])

        fitted = mean
        for _ in range(2):  # the second time, with weights from the first curve
            share = (n * fitted + 0.5) / (n * prey + 1)
            variance = prey * share * (1 if self.replaced else np.maximum(1 - share, 0.05))
            dispersion = ((design.scatter[rows] / variance).sum() + 1) / ((n - 1).sum() + 1)
            error = np.sqrt(dispersion * variance / n)
            self.at = least_squares(misses, self.at, jacobian, _LIMITS, ftol=1e-4, args=(error,)).x
            fitted = self.kills(self.at[None], prey, time)[0]
        inverse = np.linalg.pinv(jacobian(self.at, error))
        self.by_mean = np.zeros((3, design.n.size))
        self.by_mean[:, rows], self.by_prior = inverse[:, :-3] / error, inverse[:, -3:]
        leverage = (slopes(self.at) * self.by_mean[:, rows].T).sum(axis=1)
        design.use_residuals(rows, fitted, leverage)

    def kills(self, at: Floats, prey: Floats, time: Floats) -> Floats:
        """A row for each row of coordinates."""
        rate, busy, q = self.pace * np.exp(at[:, :1]), np.exp(at[:, 1:2]), at[:, 2:]
        attack = rate * (1 + busy) / self.middle * (prey / self.middle) ** q
        handling = busy / (1 + busy) / rate
        if self.replaced:
            return attack * prey * time / (1 + attack * handling * prey)
        cages = Design(prey, np.ones(()), time)
        return -prey * np.expm1(-power_hazard(attack, handling, q, cages))


class _Source(NamedTuple):
    """What stands for one kind alone at one level."""

    weight: float  # its number in the mixture, over that in its own cages
    curve: _Curve | None  # None with one density
    means: Floats | None  # the weights of the means that give its kills; None to ask the curve


class _Figure(NamedTuple):
    """A number, with its slopes in the treatments' means and in the curves' priors."""

    value: float
    by_mean: Floats
    by_prior: dict[_Curve, Floats]


def _combination(
    design: _Treatments, names: Sequence[str], numbers: Floats, rows: Indices
) -> Combination | None:
    present = np.flatnonzero(numbers).tolist()
    own: dict[int, Flags] = {}
    alone = {}
    for k in present:
        single = (design.kinds == 1) & (design.predators[:, k] > 0)
        if not (tried := np.unique(design.predators[single, k])[::-1]).size:
            return None
        alone[k] = float(tried[np.abs(np.log(tried / numbers[k])).argmin()])
        own[k] = single & (design.predators[:, k] == alone[k])
    sources = {}
    for row in rows:
        found = [_source(design, own[k], row, numbers[k] / alone[k]) for k in present]
        if all(found):
            sources[row] = [each for each in found if each]
    if not sources:
        return None
    used, kinds = np.array(list(sources)), [names[k] for k in present]
    kills, figures = zip(*(_expect(design, row, sources[row]) for row in used), strict=True)
    if (prey := design.offered[used]).max() <= SAME_DENSITY * prey.min():
        design.lend_variance(used, prey)
    elif (design.n[used] == 1).any():
        design.curve(used)  # for the scatter about it
    levels = [
        Level(
            float(design.offered[row]),
            float(design.duration[row]),
            dict(zip(kinds, kills[i], strict=True)),
            _contrast(design, used[[i]], [figures[i]]),
        )
        for i, row in enumerate(used)
    ]
    return Combination(
        dict(zip(kinds, numbers[present].tolist(), strict=True)),
        dict(zip(kinds, alone.values(), strict=True)),
        levels,
        any(source.means is None for each in sources.values() for source in each),
        _contrast(design, used, figures),
    )


def _source(design: _Treatments, own: Flags, level: int, weight: float) -> _Source | None:
    """None unless the kind was alone for as long, and at this density or on both sides of it."""
    gap = np.abs(np.log(design.duration / design.duration[level]))
    rows = np.flatnonzero(own & (gap <= math.log(SAME_DURATION)))
    prey, offered = design.offered[rows], design.offered[level]
    if not rows.size or not prey.min() / SAME_DENSITY <= offered <= prey.max() * SAME_DENSITY:
        return None
    if prey.max() <= SAME_DENSITY * prey.min():
        design.lend_variance(rows, prey)
        return _Source(weight, None, design.pooled(rows, level))
    means = design.pooled(rows, level) if offered in prey else None
    return _Source(weight, design.curve(rows), means)


def _expect(
    design: _Treatments, level: int, sources: list[_Source]
) -> tuple[list[float], list[_Figure]]:
    """Each kind's kills alone; and together, the least, the most and the multiplicative rule's."""
    prey, time = design.offered[[level]], design.duration[[level]]
    controls = np.flatnonzero(design.kinds == 0)
    spans = design.duration[level] / design.duration
    # Deaths without predators are few, and so taken to be in proportion to the time.
    background = design.pooled(controls, level) * spans if controls.size else 0 * spans
    # The inputs: for each kind a curve's coordinates and a change in its kills, and then the deaths
    # in controls. Each is moved a little in a row of its own.
    size = 4 * len(sources) + 1
    moves = _STEP * np.eye(size + 1, size, -1)
    kills, shapes = [], []
    for k, (_, curve, means) in enumerate(sources):
        shapes.append(curve.at + moves[:, 4 * k : 4 * k + 3] if curve else None)
        if means is None:
            assert curve
            kills.append(curve.kills(curve.at + moves[:, 4 * k : 4 * k + 3], prey, time)[:, 0])
        else:
            kills.append(means @ design.mean - moves[:, 4 * k + 3])  # downwards, as all may be gone
    deaths = background @ design.mean + moves[:, -1]

    def figure(unknown: Floats, every: bool = False) -> _Figure:
        known = [unknown[None] if every or each is None else each for each in shapes]
        values = _together(sources, known, kills, deaths, float(prey[0]), design.replaced)
        slopes = (values[1:] - values[0]) / _STEP
        by_mean, by_prior = slopes[-1] * background, {}
        for k, (_, curve, means) in enumerate(sources):
            if means is not None:
                by_mean = by_mean - slopes[4 * k + 3] * means
            if curve:
                by_mean = by_mean + slopes[4 * k : 4 * k + 3] @ curve.by_mean
                by_prior[curve] = slopes[4 * k : 4 * k + 3] @ curve.by_prior
        return _Figure(float(values[0]), by_mean, by_prior)

    ends = [figure(_PROPORTIONAL)]
    ends.append(ends[0] if all(source.curve for source in sources) else figure(_SATURATED))
    return [float(each[0]) for each in kills], [*ends, figure(_PROPORTIONAL, every=True)]


def _together(
    sources: list[_Source],
    shapes: list[Floats],
    kills: list[Floats],
    deaths: Floats,
    prey: float,
    replaced: bool,
) -> Floats:
    """The kills in one trial, with each kind's rate scaled to give its own `kills` alone.

    Those include the `deaths` of the controls, which must count once in all.
    """
    spare = 1 - sum(source.weight for source in sources)
    if replaced:
        return spare * deaths + sum(s.weight * k for s, k in zip(sources, kills, strict=True))

    def hazard(killed: Floats) -> Floats:
        return -np.log1p(-np.minimum(killed / prey, 1 - 1e-9))

    terms = []
    for (weight, curve, _), shape, killed in zip(sources, shapes, kills, strict=True):
        q = np.where(np.abs(shape[:, 2]) < 1e-9, 1e-9, shape[:, 2])
        busy = np.exp(shape[:, 1]) * (prey / curve.middle if curve else 1) ** (1 + q)
        # With the share s left, the rate is in proportion to 1 / (s^-(1 + q) + busy).
        scale = np.expm1(q * hazard(killed)) / q + busy * killed / prey
        terms.append((weight * scale, busy, q))

    def loss(left: Floats) -> Floats:
        fed = sum(scale / (left ** -(1 + q) + busy) for scale, busy, q in terms)
        return np.maximum(fed + spare * hazard(deaths) * left, 1e-12 * left)

    one = np.ones(deaths.size)
    return -prey * np.expm1(-numerical_hazard(loss, Design(one, one, one)))


def _contrast(design: _Treatments, rows: Indices, figures: Sequence[list[_Figure]]) -> Contrast:
    weights = design.n[rows] / design.n[rows].sum()
    least, most, product = (_average(each, weights) for each in zip(*figures, strict=True))
    least, most = sorted((least, most), key=lambda figure: figure.value)
    own = np.zeros(design.n.size)
    own[rows] = weights
    observed = float(own @ design.mean)
    seen = _spread(design, _Figure(observed, own, {}))
    curved = bool(least.by_prior) and not design.replaced
    added = np.array([abs(first.value - rule.value) for first, _, rule in figures])
    sd = math.sqrt(weights @ (design.n * design.variance)[rows])
    cv = min(sd / observed, 1) if observed else 1
    doubt = APPROXIMATION * cv * float(weights @ added) if curved else 0.0
    low, high = (_spread(design, end, doubt) for end in (least, most))
    below, above = _test(observed, seen, least.value, low), _test(observed, seen, most.value, high)
    nearest = min(max(observed, least.value), most.value)
    if least.value < observed < most.value:
        nearest = math.nan
    p = below.p if observed < least.value else above.p if observed >= most.value else 1.0
    rule = _test(observed, seen, product.value, _spread(design, product))
    limit = math.inf if design.replaced else float(own @ design.offered)
    ends = [observed - seen.margin, observed + seen.margin]
    ends += [least.value - low.margin, most.value + high.margin]
    limits = np.clip(ends, 0, limit).tolist()
    single = math.isclose(least.value, most.value, rel_tol=1e-6)
    return Contrast(
        int(design.n[rows].sum()),
        Estimate(observed, *limits[:2]),
        (least.value, least.value if single else most.value),
        (limits[2], limits[3]),
        Estimate(observed - nearest, above.difference[0], below.difference[1]),
        Estimate(
            observed / nearest if nearest > 1e-6 else math.nan, above.ratio[0], below.ratio[1]
        ),
        math.nan if math.isnan(below.p) else p,
        math.nan if design.replaced else product.value,
        math.nan if design.replaced else rule.p,
    )


def _average(figures: Sequence[_Figure], weights: Floats) -> _Figure:
    by_prior: dict[_Curve, Floats] = {}
    for figure, weight in zip(figures, weights, strict=True):
        for curve, slopes in figure.by_prior.items():
            by_prior[curve] = by_prior.get(curve, 0) + weight * slopes
    value = float(weights @ [figure.value for figure in figures])
    return _Figure(value, weights @ np.array([figure.by_mean for figure in figures]), by_prior)


class _Spread(NamedTuple):
    variance: float
    noise: float  # half the variance of that variance, for Satterthwaite's degrees of freedom

    @property
    def df(self) -> float:
        return max(self.variance**2 / self.noise, 1) if self.noise > 0 else math.inf

    @property
    def quantile(self) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self.df, (1 + LEVEL) / 2))

    @property
    def margin(self) -> float:
        return self.quantile * math.sqrt(self.variance)


def _spread(design: _Treatments, figure: _Figure, doubt: float = 0) -> _Spread:
    used = np.abs(figure.by_mean) > 1e-9
    parts = figure.by_mean[used] ** 2 * design.variance[used]
    priors = sum(float(slopes @ slopes) for slopes in figure.by_prior.values())
    return _Spread(float(parts.sum()) + priors + doubt**2, float(parts**2 @ (1 / design.df[used])))


class _Test(NamedTuple):
    difference: tuple[float, float]
    ratio: tuple[float, float]
    p: float


def _test(observed: float, seen: _Spread, expected: float, spread: _Spread) -> _Test:
    """Welch's test of the difference, and Fieller's interval of the ratio, which agrees with it."""
    from scipy.special import stdtr

    both = _Spread(seen.variance + spread.variance, seen.noise + spread.noise)
    if not both.variance > 0:
        return _Test((math.nan, math.nan), (math.nan, math.nan), math.nan)
    gap, squared = observed - expected, both.quantile**2
    a, b = expected**2 - squared * spread.variance, observed * expected
    c = observed**2 - squared * seen.variance
    root = math.sqrt(max(b**2 - a * c, 0))
    ratio = c / (b + root) if c > 0 else 0.0, (b + root) / a if a > 0 else math.inf
    p = 2 * stdtr(both.df, -abs(gap) / math.sqrt(both.variance))
    return _Test((gap - both.margin, gap + both.margin), ratio, float(p))
