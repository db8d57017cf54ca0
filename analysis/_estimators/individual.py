"""The estimator for the exact distribution of kills, with intervals from the profile likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis._arrays import Flags, Floats
from analysis._data.tables.cells import Cells, Design, collapse
from analysis._data.tables.tallies import distinct
from analysis._data.tables.trials import Trials
from analysis._display.words import figures
from analysis._errors import DataError
from analysis._estimators.diagnostics import diagnose
from analysis._estimators.estimates import LEVEL, Diagnostic, Estimates, Kind
from analysis._estimators.maximum_likelihood import maximum_likelihood, without_artefacts
from analysis._estimators.optimise import maximise, with_best_scatter
from analysis._estimators.quasi_newton import Peak, ascend, profile_end
from analysis._estimators.sandwich import LEAST_VARIANCE, Sandwich
from analysis._estimators.solution import Identifiability, Solution
from analysis._models.forms import Form
from analysis._models.kills import FINE, ROUGH, Counts, Rule, Survival, survivals
from analysis._models.likelihoods import Likelihood, Triple, find_likelihood
from analysis._models.parameters import SPREAD, Values
from analysis._models.problem import Problem, differences, perturbed

NAME = "exact"
SPREADS = ("cv_a", "cv_h")
_MOST_KILLS = 100_000  # in one cage
_MOST_CHANCES = 50_000  # values of P(K ≥ k) in one evaluation of the likelihood
_STARTS = ((1.0, 0.12), (0.25, 0.8), (0.5, 0.35), (2.0, 0.6))  # SDs of log a and log h
_MANY_TRIALS = 2_000  # their log-likelihood has one peak, and adds up the rough rule's errors
_HOPELESS = 300.0  # a count's log-probability below this is softened while searching
_TIE = 5e-3
_NARROW = 0.08  # over so short a range of a coordinate, the log-likelihood is a parabola
_MOST_LISTED = 12
_LONG_TAIL = 2.0  # past this CV, a tenth of the predators make up half of a log-normal's mean
_BATCH = 4_000  # chances at a time, for a posterior
_CLOSE = 2  # a difference in AIC that decides nothing


class Expected(NamedTuple):
    """The kills to expect in one treatment."""

    offered: float
    predators: float
    duration: float
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Details:
    """How the fit compares with the usual one for overdispersed counts, and what it expects."""

    aic: float
    rival: str  # the likelihood's name
    rival_loglik: float
    rival_aic: float
    expected: list[Expected]  # in some of the treatments; none if covariates set them apart

    @property
    def winner(self) -> str | None:
        """ "individual", "rival", or None if the data do not tell them apart."""
        if not abs(self.aic - self.rival_aic) > _CLOSE:
            return None
        return "individual" if self.aic < self.rival_aic else "rival"


def chances_needed(trials: Trials) -> float:
    """About how many values of P(K ≥ k) one evaluation of the likelihood takes."""
    cells = collapse(trials)
    (_, eaten, _), cell = cells.outcomes
    most = np.zeros(len(cells))
    np.maximum.at(most, cell, eaten)
    lone = np.minimum(2 * np.bincount(cell), most + 1)
    return float(np.where(cells.design.predators == 1, lone, most + 1).sum())


def obstacle(trials: Trials) -> str | None:
    """Why these trials have no exact likelihood, or None if they have."""
    if trials.within is not None or trials.growth:
        return "it needs each cage's count of kills, and not means or prey that grow. Fit 'rogers'"
    if trials.clusters:
        return (
            "it takes each row to be a new predator in a new cage, so it cannot go with `random`, "
            "`cage` or `kill_times`. Fit 'rogers' with those: with `random`, it too gives the mean "
            "a and h and their CVs"
        )
    if np.any(trials.predators == 0):
        return (
            "it has no term for the deaths in predator-free controls. Give `background=False` to "
            "leave those rows out, or fit 'rogers', which allows for them"
        )
    if np.any(trials.predators != 1) and not trials.replaced:
        return (
            "several predators that share prey which are not replaced have no closed form. Keep "
            "the rows with one predator, with `only`, or fit simulated cages with "
            "`scenarios.calibrate`"
        )
    whole = (trials.eaten, trials.predators, *(() if trials.replaced else (trials.offered,)))
    if any(np.any(column % 1) for column in whole):
        return "it needs whole numbers of prey and predators. Fit 'rogers'"
    if trials.size and (trials.eaten.max() > _MOST_KILLS or chances_needed(trials) > _MOST_CHANCES):
        return (
            f"it is limited to {_MOST_KILLS:,} kills in a cage, and to about "
            f"{_MOST_CHANCES // 2:,} distinct counts. Fit 'rogers'"
        )
    return None


def individual(form: Form, likelihood: Likelihood, trials: Trials) -> Estimates:
    """`likelihood` is the usual one for the trials, and serves only to start the search."""
    if reason := obstacle(trials):
        raise DataError(f"The model 'individual' cannot be fitted to these trials: {reason}.")
    if not trials.eaten.any():
        return replace(maximum_likelihood(form, likelihood, trials), likelihood=NAME)
    cells = collapse(trials)
    search = _Search(Problem.of(form, likelihood, cells))
    solution = search.solve()
    values, se, low, high = _without_artefacts(solution).tolist()
    size, (rival, rival_loglik) = solution.identified.rank, _rival(form, cells)
    rival_size = size - int(search.spreads.sum()) + 1
    rival_aic = 2 * (rival_size - rival_loglik)
    details = Details(
        2 * (size - solution.loglik), rival, rival_loglik, rival_aic, _expected(solution)
    )
    return Estimates(
        form,
        trials,
        NAME,
        values=dict(zip(form.names, values, strict=True)),
        se=dict(zip(form.names, se, strict=True)),
        interval=dict(zip(form.names, zip(low, high, strict=True), strict=True)),
        diagnostics=_diagnostics(solution),
        curve=solution,
        loglik=solution.loglik,
        dispersion=solution.sandwich.dispersion,
        size=size,
        details=details,
    )


def _without_artefacts(solution: "IndividualSolution") -> Floats:
    """A log-normal's mean rises without bound with its CV, and stops only where the search does."""
    found, names = without_artefacts(solution), solution.problem.form.names
    for name in {"a", "h"}.intersection(names):
        if f"cv_{name}" in names:
            i, cv = names.index(name), found[:, names.index(f"cv_{name}")]
            if cv[0] == np.inf:
                found[:2, i] = np.inf, np.nan
            if cv[3] == np.inf and cv[0] > 1:
                found[3, i] = np.inf
    return found


def _rates(problem: Problem, points: Floats, design: Design) -> Floats:
    """log a, h and the SDs of their logarithms, shaped (..., 4, design). The SDs have no sign."""
    spreads = [p.axis is SPREAD for p in problem.form.parameters]
    return _resolved(problem.form, problem.values(np.where(spreads, abs(points), points)), design)


def _resolved(form: Form, values: Values, design: Design) -> Floats:
    values = form.resolve(values, design)
    sds = (np.sqrt(np.log1p(np.minimum(values[name], 1e4) ** 2)) for name in SPREADS)
    handling = values["h"] + 1e-12 * design.duration
    rows = np.log(np.maximum(values["a"], 1e-300)), handling, *sds
    return np.stack(np.broadcast_arrays(*rows), axis=-2)


def _linearised(problem: Problem, point: Floats, design: Design) -> tuple[Floats, Floats]:
    """The `rates` of `kills`, and their Jacobian, shaped (4, parameter, design)."""
    near = _rates(problem, perturbed(point), design)
    (log_a, h, sd_a, sd_h), slopes = near[0], differences(near.swapaxes(0, 1))
    slopes[0] -= sd_a * slopes[2]
    slopes[1] = slopes[1] / h - sd_h * slopes[3]
    return np.array([log_a - sd_a**2 / 2, np.log(h) - sd_h**2 / 2, sd_a, sd_h]), slopes


class _Search:
    """The likelihood is even in each SD, so the search lets them pass through zero."""

    def __init__(self, problem: Problem) -> None:
        self.problem, cells = problem, problem.cells
        (_, eaten, self.cages), cell = cells.outcomes
        self.counts = Counts(*cells.design[:3], cell, eaten, cells.trials.replaced)
        self.spreads = np.array([p.axis is SPREAD for p in problem.form.parameters])
        self.limits = problem.limits.copy()
        self.limits[0, self.spreads] = -self.limits[1, self.spreads]
        self.many = self.cages.sum() > _MANY_TRIALS

    def terms(self, point: Floats, rule: Rule) -> tuple[Floats, Floats]:
        rates, jacobian = _linearised(self.problem, point, self.problem.cells.design)
        logs, slopes = self.counts.log_probabilities(rates, rule)
        gradients = np.einsum("rpc,rc->pc", jacobian[..., self.counts.cell], slopes)
        return logs, np.where(abs(gradients) < 1e100, gradients, 0)

    def objective(self, point: Floats, rule: Rule | None = None) -> tuple[float, Floats]:
        logs, gradients = self.terms(point, rule or (FINE if self.many else ROUGH))
        excess = np.maximum(-np.nan_to_num(logs, nan=-1e300, neginf=-1e300) / _HOPELESS, 1)
        logs = np.where(excess > 1, -_HOPELESS * (1 + np.log(excess)), logs)
        return float(logs @ self.cages), gradients @ (self.cages / excess)

    def solve(self) -> "IndividualSolution":
        from scipy.special import stdtrit

        problem, identified = self.problem, self._identifiability()
        df = self.cages.sum() - identified.rank
        target = float(stdtrit(max(df, 1), (1 + LEVEL) / 2))
        peak, *lesser = self.peaks()
        for _ in range(3):
            peak = self._with_curvature(peak)
            ends = self._ends(peak, lesser, target, identified.parameters)
            best = max(ends, key=lambda end: end.loglik)
            if best.loglik < peak.loglik + 4 * _TIE:
                break
            peak = self._climb(self._unstuck(best.point), best.curvature, 1e-4)
        size = peak.point.size
        points = np.array([self._unsigned(end.point) for end in ends]).reshape(2, size, size)
        peak, held = self._at_edges(peak, ends)
        peak = ascend(
            lambda x: self.objective(x, FINE), peak.point, peak.curvature, self.limits, held, 1e-5
        )
        point = self._unsigned(peak.point)
        if peak.loglik < -_HOPELESS:
            logs = self.terms(point, FINE)[0]
            peak = peak._replace(loglik=float(logs @ self.cages))
            if not logs.min() > -1e7:
                raise DataError(
                    "With the values in `fixed`, a predator could not have handled as many prey as "
                    "were eaten. Fix h lower, or leave h or cv_h free."
                )
        for side, bound in zip(points, (np.minimum, np.maximum), strict=True):
            np.fill_diagonal(side, bound(side.diagonal(), point))
        curvature = self._with_curvature(peak).curvature
        sandwich = _information(curvature, self._estimated(point), df)
        found = IndividualSolution(problem, identified, point, peak.loglik, sandwich, points)
        cells, (mean, _, variance) = problem.cells, found.moments()
        squares = cells.scatter + cells.cages * (cells.mean - mean) ** 2
        pearson = (
            (squares / np.maximum(variance, LEAST_VARIANCE)).sum() / df if df > 0 else math.nan
        )
        return replace(found, sandwich=replace(sandwich, dispersion=float(pearson)))

    def _identifiability(self) -> Identifiability:
        """The mean curve must determine the rates, and the scatter is left to give the CVs."""
        problem = self.problem
        spreads = [p for p in problem.form.parameters if p.name in SPREADS]
        of_scatter = {name for p in spreads for name in (p.name, *p.rests_on)}
        of_mean = [name not in of_scatter for name in problem.form.names]
        space = Identifiability.of(problem).null_space * of_mean
        if len(space):
            _, sizes, space = np.linalg.svd(space, full_matrices=False)
            space = space[sizes > 0.5]
        return Identifiability(problem, space)

    def peaks(self) -> list[Peak]:
        """The highest first. Scatter may be put down to a or to h, so there are often two."""
        problem, names = self.problem, self.problem.form.names
        start = maximise(problem)[0] if not self.spreads.all() else problem.starts[0]
        # Keep off the plateaus where a is vast or h is nothing, on which the CVs have no effect.
        for i, parameter in enumerate(problem.form.parameters):
            if not parameter.multiplier and parameter.name in ("a", "h"):
                start[i] = np.clip(start[i], *{"a": (-6, 3), "h": (0.1, 3)}[parameter.name])
        if np.any(abs(start - problem.starts[0]) > 12):
            start = problem.starts[0]
        peaks: list[Peak] = []
        for sds in _STARTS[2:3] if self.many else _STARTS:
            if len(peaks) == 2 and abs(peaks[0].loglik - peaks[1].loglik) < 0.05:
                break
            point = start.copy()
            for name, sd in zip(SPREADS, sds, strict=True):
                if name in names and self.spreads[names.index(name)]:
                    point[names.index(name)] = sd
            gradients = self.terms(point, ROUGH)[1].clip(-30, 30)
            curvature = (gradients * self.cages) @ gradients.T + 0.1 * np.eye(point.size)
            peaks.append(self._climb(point, curvature, 0.01))
        best, *lesser = sorted(peaks, key=lambda peak: -peak.loglik)
        return [self._climb(best.point, best.curvature, 1e-4), *lesser]

    def _climb(self, start: Floats, curvature: Floats, tolerance: float) -> Peak:
        held = np.zeros(start.size, dtype=bool)
        return ascend(self.objective, start, curvature, self.limits, held, tolerance)

    def _unsigned(self, point: Floats) -> Floats:
        return np.where(self.spreads, abs(point), point)

    def _unstuck(self, point: Floats) -> Floats:
        return np.where(self.spreads & (abs(point) < 0.03), 0.03, point)

    def _with_curvature(self, peak: Peak) -> Peak:
        """With the SDs positive, and the observed curvature made positive definite."""
        point = self._unsigned(peak.point)
        loglik, gradient = self.objective(point)
        sizes = np.minimum(0.03 / np.sqrt(peak.curvature.diagonal()), 0.01)
        rows = [gradient - self.objective(point + step)[1] for step in np.diag(sizes)]
        curvature = np.array(rows) / sizes[:, None]
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return Peak(point, loglik, gradient, vectors * np.maximum(abs(values), 1e-6) @ vectors.T)

    def _ends(self, peak: Peak, lesser: list[Peak], target: float, wanted: Flags) -> list[Peak]:
        """Where each parameter's interval starts, and then where each ends."""
        covariance, ends = np.linalg.inv(peak.curvature), []
        margins = target * np.sqrt(covariance.diagonal())
        for sign, limits in zip((-1, 1), self.problem.limits, strict=True):
            for i, limit in enumerate(limits):
                room = abs(self.problem.limits[:, i] - peak.point[i]).min()
                if not wanted[i]:
                    ends.append(peak._replace(loglik=-math.inf))
                elif margins[i] < min(_NARROW, room / 6):
                    point = peak.point + sign * margins[i] * covariance[i] / covariance[i, i]
                    ends.append(peak._replace(point=point.clip(*self.limits), loglik=-math.inf))
                else:
                    search = self.objective, peak, self.limits
                    ends.append(profile_end(*search, i, limit, target, self._unstuck, peak))
        # A profile follows one ridge. Where another reaches further, go on from there.
        size, lesser = peak.point.size, [*lesser, *self._with_equal_handling(peak)]
        for place, limit in enumerate(self.problem.limits.ravel()):
            i, sign = place % size, 1 if place >= size else -1
            likely = [
                each._replace(point=self._unsigned(each.point))
                for each in (*ends, *lesser)
                if each.loglik > peak.loglik - 0.55 * target**2
            ]
            other = max(likely, key=lambda each: sign * each.point[i], default=peak)
            own, further = (sign * (each.point[i] - peak.point[i]) for each in (ends[place], other))
            if wanted[i] and further > 1.03 * own + 1e-6:
                search = self.objective, peak, self.limits
                ends[place] = profile_end(*search, i, limit, target, self._unstuck, other)
        return ends

    def _with_equal_handling(self, peak: Peak) -> list[Peak]:
        """The best point near a peak whose cv_h is small, with none.

        The largest count then sets a sharp limit to h, which a profile cannot follow.
        """
        names = np.array(self.problem.form.names)
        held = self.spreads & (names == "cv_h")
        if not 0 < peak.point[held].sum() < 0.1:
            return []
        start = np.where(held, 0, peak.point)
        start[names == "h"] -= 3 * peak.point[held].sum() + 0.005
        return [ascend(self.objective, start, peak.curvature, self.limits, held, 1e-3)]

    def _at_edges(self, peak: Peak, ends: list[Peak]) -> tuple[Peak, Flags]:
        """Move to each edge of a range that is as likely as the peak, and say which those are."""
        size, top = peak.point.size, peak.loglik
        held = np.zeros(size, dtype=bool)
        for place, (end, limit) in enumerate(zip(ends, self.problem.limits.ravel(), strict=True)):
            i = place % size
            if end.point[i] == limit and end.loglik > top - 4 * _TIE and not held[i]:
                more = held | (np.arange(size) == i)
                start = np.where(held, peak.point, end.point)
                found = ascend(self.objective, start, peak.curvature, self.limits, more, 1e-4)
                if found.loglik > top - _TIE:
                    peak, held = found, more
        return peak, held

    def _estimated(self, point: Floats) -> Flags:
        """The coordinates that have a variance. At zero, h keeps its own, for the sake of a's."""
        at_limit = (point == self.problem.limits).any(axis=0)
        return ~at_limit | ((point == 0) & ~self.spreads)


def _information(curvature: Floats, free: Flags, df: float) -> Sandwich:
    """A sandwich with nothing in it, since the likelihood models the scatter itself."""
    values, vectors = np.linalg.eigh(curvature[free][:, free])
    whitener = np.zeros((values.size, free.size))
    whitener[:, free] = (vectors / np.sqrt(values)).T
    meat = np.eye(values.size).ravel()
    return Sandwich(whitener, meat, meat, 1e-9 * np.outer(meat, meat), math.nan, df)


@dataclass(frozen=True)
class IndividualSolution(Solution):
    """The `Curve` of the exact model. Its `problem` gives only the coordinates and the cells."""

    _of_cells: list[Floats] = field(default_factory=list, repr=False)

    def _survivals(self, point: Floats, design: Design) -> list[list[tuple[float, Survival]]]:
        """For each cage, a mixture. A fraction of a prey is the chance of a whole one more."""
        replaced, size = self.problem.cells.trials.replaced, design.offered.size
        below = design.offered if replaced else np.floor(design.offered)
        offered = np.concatenate([below, below + 1])
        weights = np.concatenate([1 - (design.offered - below), design.offered - below])
        used = np.flatnonzero((weights > 0) & (offered > 0))
        rates = _linearised(self.problem, point, design)[0][:, used % size]
        columns = np.vstack([offered[used], design.duration[used % size], rates])
        which, member, _ = distinct(list(columns))
        found = survivals(columns[0, member], columns[1, member], columns[2:, member], replaced)
        mixtures: list[list[tuple[float, Survival]]] = [[] for _ in range(size)]
        for place, k in zip(used, which, strict=True):
            mixtures[place % size].append((weights[place], found[k]))
        return mixtures

    def _moments(self, point: Floats, design: Design) -> Floats:
        """As `Survival.moments`, shaped (6, design)."""
        if not design.offered.size:
            return np.zeros((6, 0))
        mixtures = self._survivals(point, design)
        found = [sum(weight * each.moments() for weight, each in parts) for parts in mixtures]
        return np.array(found).T * design.predators

    def _known(self, design: Design) -> Flags:
        closed = self.problem.cells.trials.replaced | (design.predators == 1)
        if not closed.all():
            raise DataError(
                "The model 'individual' has no closed form for several predators among prey that "
                "are not replaced. Simulate them, with `scenarios.calibrate` or `scenarios.pilot`."
            )
        return self.identified.means(design)

    def moments(self) -> Triple:
        if not self._of_cells:
            self._of_cells.extend(self._moments(self.point, self.problem.cells.design)[:2])
        mean, variance = self._of_cells
        return mean, mean, variance

    def predict(self, design: Design) -> Floats:
        return np.where(self._known(design), self._moments(self.point, design)[0], np.nan)

    def band(self, design: Design) -> Floats:
        """By the delta method, and out to the curves at the far end of an estimate at an edge."""
        known = self._known(design) & (self.sandwich.residual_df > 0)
        found = self._moments(self.point, design)
        jacobian = _linearised(self.problem, self.point, design)[1]
        precision = self.sandwich.precision(np.einsum("rpc,rc->pc", jacobian, found[2:]))
        mean, margins = found[0], np.outer([-1, 1], precision.quantile * precision.se)
        most = np.inf if self.problem.cells.trials.replaced else design.offered
        if self._open_ends.size:
            curves = [*(mean + margins), *(self._moments(x, design)[0] for x in self._open_ends)]
            band = np.clip([np.min(curves, axis=0), np.max(curves, axis=0)], 0, most)
        else:  # on the scale of the log odds, or with replaced prey of the log
            spared = np.maximum(1 - mean / most, 1e-12)
            odds = np.exp(np.clip(margins / np.maximum(mean * spared, 1e-300), -50, 50))
            band = mean * odds / (spared + (1 - spared) * odds)
        return np.where(known, band, np.nan)

    @cached_property
    def _open_ends(self) -> Floats:
        """The ends of the profiles, if the estimate is at an edge or an interval has no bound."""
        regular = np.isfinite(self.se) & np.isfinite(self.intervals).all(axis=0)
        wanted = self.identified.parameters & ~regular.all()
        return self.ends[:, wanted].reshape(-1, self.point.size)

    def count_range(self, design: Design, level: float = LEVEL) -> Floats:
        """The middle of the distribution of one cage's kills, shaped (side, design)."""
        if np.any(design.predators % 1):
            raise DataError("`predators` must be whole numbers, for a range of counts.")
        known, levels = self._known(design), np.array([1 - level, 1 + level]) / 2
        ends = np.zeros((2, design.offered.size))
        for i, parts in enumerate(self._survivals(self.point, design) if ends.size else []):
            for weight, each in parts:
                ends[:, i] += weight * each.quantiles(levels, int(design.predators[i]))
        return np.where(known, ends, np.nan)

    def nominal_se(self) -> Floats:
        return self.se

    def informed_dispersion(self) -> float:
        return self.sandwich.dispersion


def _rival(form: Form, cells: Cells) -> tuple[str, float]:
    """The log-likelihood of the same mean curve's usual fit, with overdispersed counts."""
    trials = cells.trials
    likelihood = find_likelihood("negative-binomial" if trials.replaced else "beta-binomial")
    problem = Problem.of(form, likelihood, cells)  # the CVs have no effect on a form's mean
    loglik = with_best_scatter(problem, maximise(problem)[0])[2]
    constants = likelihood.constant(trials.offered, trials.eaten) * trials.repeats
    return likelihood.name, loglik + float(np.sort(constants).sum())


def _expected(solution: IndividualSolution) -> list[Expected]:
    cells = solution.problem.cells
    if cells.design.covariates or not solution.identified.parameters.all():
        return []
    rows = np.unique(np.linspace(0, len(cells) - 1, _MOST_LISTED).round().astype(np.int64))
    design = cells.design.take(rows)
    table = np.vstack([*design[:3], solution.moments()[0][rows], solution.count_range(design)])
    return [Expected(*row) for row in table.T.tolist()]


def _diagnostics(solution: IndividualSolution) -> list[Diagnostic]:
    """Those of any fit, less any that concern Rogers' equation, and with the CVs' own words."""
    found = []
    for each in diagnose(solution):
        if each.kind in (Kind.SHORT_TRIALS, Kind.LOCAL_MAXIMUM):
            continue
        if len(each.parameters) == 1 and (name := each.parameters[0]) in SPREADS:
            trait = "attack rate" if name == "cv_a" else "handling time"
            messages = {
                Kind.AT_ZERO: f"The counts show no differences between predators in {trait}: "
                f"{name} is at zero, so only its upper limit means anything.",
                Kind.UNBOUNDED: f"The counts do not show how much predators differ in {trait} "
                f"({name}).",
            }
            each = each._replace(message=messages.get(each.kind, each.message))
        found.append(each)
    flagged = {name for each in found for name in each.parameters}
    vast = {name for each in found if each.kind == Kind.UNBOUNDED for name in each.parameters}
    values = dict(zip(solution.problem.form.names, solution.estimates, strict=True))
    for name in ("a", "h"):
        cv = values.get(f"cv_{name}", 0)
        if name in values and _LONG_TAIL < cv < math.inf and values[name] < math.inf:
            median = figures(values[name] / math.hypot(1, cv))
            message = (
                f"With cv_{name} = {figures(cv)}, the mean of {name} is set by the few predators "
                "in the far tail of a log-normal, whose shape the counts cannot check, so it must "
                f"not be quoted. The median predator has {name} = {median}. The fitted curve and "
                "the range of counts still hold."
            )
            # More replicates would narrow the interval, and leave the mean as doubtful.
            found = [d for d in found if (d.parameters, d.kind) != ((name,), Kind.WIDE)]
            found.append(Diagnostic((name,), Kind.DEPENDENT, message, "a log-normal's tail"))
        elif f"cv_{name}" in vast and name in values.keys() - flagged and cv > 1:
            message = (
                f"The mean of {name} rests on cv_{name}, which the data do not bound, so it must "
                "not be quoted either. The fitted curve and the range of counts still hold."
            )
            found.append(Diagnostic((name,), Kind.DEPENDENT, message, f"cv_{name}"))
    return found


def exact_loglik(problem: Problem) -> Callable[[Floats], Floats]:
    """The log-likelihood at each row of values, which are in the data's units."""
    cells, form = problem.cells, problem.form
    (_, eaten, cages), cell = cells.outcomes
    rows = max(int(_BATCH / chances_needed(cells.trials)), 1)
    offered, predators, duration = (np.tile(column, rows) for column in cells.design[:3])
    copies = (cell + len(cells) * np.arange(rows)[:, None]).ravel()
    replaced = cells.trials.replaced
    counts = Counts(offered, predators, duration, copies, np.tile(eaten, rows), replaced)

    def of_batch(values: Floats) -> Floats:
        named = {name: values[:, k, None] for k, name in enumerate(form.names)}
        log_a, h, sd_a, sd_h = _resolved(form, named, cells.design).swapaxes(0, 1)
        rates = np.array([log_a - sd_a**2 / 2, np.log(h) - sd_h**2 / 2, sd_a, sd_h])
        logs = counts.log_probabilities(rates.reshape(4, -1), ROUGH)[0]
        return logs.reshape(rows, -1) @ cages

    def loglik(values: Floats) -> Floats:
        batches = np.resize(values, (-(-len(values) // rows), rows, values.shape[1]))
        return np.concatenate([of_batch(batch) for batch in batches])[: len(values)]

    return loglik


def held_out(form: Form, likelihood: Likelihood, known: Trials, new: Trials) -> Floats:
    """The log-probability of each new count, at the estimates from the known ones."""
    problem = Problem.of(form, likelihood, collapse(known))
    design = Design(new.offered, new.predators, new.duration, new.covariates)
    counts = Counts(*design[:3], np.arange(new.eaten.size), new.eaten, new.replaced)
    rates = _linearised(problem, _Search(problem).peaks()[0].point, design)[0]
    return counts.log_probabilities(rates, FINE)[0]
