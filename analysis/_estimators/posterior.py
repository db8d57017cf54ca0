"""A fit's posterior: its priors, times a likelihood that is as wide as the scatter warrants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis._arrays import Floats
from analysis._estimators.clustered import ClusteredSolution
from analysis._estimators.estimates import LEVEL, Estimates
from analysis._estimators.individual import SPREADS, chances_needed, exact_loglik
from analysis._estimators.sampling import chains, effective_size, rhat, thrifty_chains
from analysis._estimators.solution import Solution
from analysis._models.priors import Prior, Range, Z, prior_of

MOST_RHAT, LEAST_ESS = 1.01, 400  # as Vehtari et al. (2021) advise
_CHAINS, _DRAWS = 16, 250
_THRIFTY = 4, 500  # chains and draws, for the individual model
_MOST_CHANCES = 600  # in its likelihood; more are slow, and enough to make it nearly normal
_MOST_CELLS = 2_000  # with more, the likelihood is normal, and slow to evaluate
_REACH = 2.0  # z is this times the logit of a place in the cube, so that far tails are within reach
_TAILS = np.array([1 - LEVEL, 1 + LEVEL]) / 2


@dataclass(frozen=True, eq=False)
class Draws:
    """`Posterior` describes the fields that it shares."""

    priors: dict[str, Prior]
    draws: dict[str, Floats]
    rhat: dict[str, float]
    ess: dict[str, float]
    approximate: bool  # whether the likelihood was taken to be normal
    conflicts: list[str]  # parameters whose prior range and own interval do not overlap
    undetermined: list[str]  # those that the data do not support, and that were given no prior

    @property
    def unsettled(self) -> list[str]:
        """The parameters that fail a check of convergence."""
        return [
            n for n in self.draws if not (self.rhat[n] <= MOST_RHAT and self.ess[n] >= LEAST_ESS)
        ]

    def interval(self, name: str) -> tuple[float, float]:
        low, high = np.quantile(self.draws[name], _TAILS).tolist()
        return low, high


def draw_posterior(fit: Estimates, ranges: Mapping[str, Range], seed: int) -> Draws | None:
    """None if nothing was fitted, or if the likelihood needs an approximation that fails."""
    if (curve := fit.curve) is None:
        return None
    parameters = fit.form.parameters
    priors = {p.name: prior_of(p, ranges.get(p.name), _usual(fit, p.name)) for p in parameters}
    exact = type(curve) in (Solution, ClusteredSolution)
    exact = exact and isinstance(curve, Solution) and len(curve.problem.cells) <= _MOST_CELLS
    costly = fit.form.individual and chances_needed(fit.trials) <= _MOST_CHANCES
    loglik: Callable[[Floats], Floats] | None
    if isinstance(curve, Solution) and (exact or costly):
        loglik = exact_loglik(curve.problem) if costly else _adjusted(curve)
    else:
        loglik = _normal(fit)
    if loglik is None:
        return None
    least = np.array([p.axis.extremes[0] for p in parameters])

    def values_at(z: Floats) -> Floats:
        return np.stack([p.value(z[..., k]) for k, p in enumerate(priors.values())], axis=-1)

    def density(z: Floats) -> Floats:
        values = values_at(z)
        with np.errstate(all="ignore"):
            logs = np.where((values >= least).all(axis=-1), loglik(values), -np.inf)
        return np.fmax(logs - (z**2).sum(axis=-1) / 2, -1e12)

    def in_cube(places: Floats) -> Floats:
        z = _scores(places)
        return density(z) + np.log(2 + 2 * np.cosh(z / _REACH)).sum(axis=-1)

    def drawn(effort: int) -> Floats:
        if costly:
            return thrifty_chains(density, (*_THRIFTY, size), effort, rng)
        return _scores(chains(in_cube, (_CHAINS, _DRAWS, size), 4 * size * effort, rng))

    rng, size = np.random.default_rng(seed), len(priors)
    conflicts = [
        name
        for name, (low, high) in ranges.items()
        if name in priors and (fit.interval[name][0] > high or fit.interval[name][1] < low)
    ]
    # A CV's default prior is narrow enough to hold back what the trials would allow.
    held_back = [n for n in priors if n in SPREADS and fit.interval[n][1] > 2 * priors[n].high]
    undetermined = [n for n in priors if n in (*fit.unsupported, *held_back) and n not in ranges]
    approximate = not (exact or costly)
    for effort in (1, 4):
        values = values_at(drawn(effort))
        draws = {name: values[..., k].copy() for k, name in enumerate(priors)}
        checks = ({n: check(x) for n, x in draws.items()} for check in (rhat, effective_size))
        found = Draws(
            priors, draws, next(checks), next(checks), approximate, conflicts, undetermined
        )
        if not found.unsettled:
            break
    return found


def _scores(places: Floats) -> Floats:
    places = np.clip(places, 1e-15, 1 - 1e-15)
    return _REACH * np.log(places / (1 - places))


def _usual(fit: Estimates, name: str) -> float:
    """The size of a parameter that the design and the largest counts suggest."""
    if name in SPREADS:
        return 0.1
    curve, parameter = fit.curve, fit.form.parameters[fit.form.names.index(name)]
    if isinstance(curve, Solution) and name in (names := curve.problem.form.names):
        problem = curve.problem
        if parameter.axis.logarithmic:
            return float(problem.values(problem.starts[0])[name][0])
        return float(problem.typical[names.index(name)])
    sizes = np.abs([fit.values[name], *fit.interval[name], 1.0])
    return float(sizes[(sizes > 0) & np.isfinite(sizes)][0])


def _adjusted(solution: Solution) -> Callable[[Floats], Floats]:
    """Chandler and Bate's (2007) vertical adjustment, with Student's t for the normal.

    The fall from the maximum in each direction is scaled as the profile intervals scale it: by the
    sandwich's variance in that direction. The shape of the likelihood is kept.
    """
    problem, sandwich = solution.problem, solution.sandwich
    design, eaten, cages = problem.sample
    rank, likelihood = len(sandwich.whitener), problem.likelihood
    usual = 1 / max(sandwich.dispersion, 1) if sandwich.dispersion > 0 else 1.0
    whiten: Any
    inverse: Any
    if sandwich.residual_df < 3 or not sandwich.dispersion > 1e-8 or rank == 0:
        whiten, inverse = np.zeros((problem.typical.size, 1)), np.zeros((1, 1))
    else:
        widths = sandwich.precision(np.eye(problem.typical.size)).quantile / Z
        whiten = np.linalg.pinv(sandwich.whitener)
        covariance = sandwich.covariance * np.outer(widths, widths)
        inverse = np.linalg.inv(whiten.T @ covariance @ whiten + 1e-3 * np.eye(rank))
    axes = [p.axis for p in problem.form.parameters]
    logged = np.array([axis.logarithmic for axis in axes])
    shifted = np.array([axis.value is np.expm1 for axis in axes])

    def loglik(values: Floats) -> Floats:
        named = {name: values[:, k, None] for k, name in enumerate(problem.form.names)}
        eta = likelihood.predictor(problem.form, named, design)
        fall = likelihood.kernel(eta, design.offered, eaten)[0] @ cages - solution.loglik
        ratios = values / problem.typical
        points = np.where(logged | shifted, np.log(ratios + shifted), ratios)
        for k, axis in enumerate(axes):
            if axis.inverse:
                points[:, k] = axis.inverse(ratios[:, k])
        gaps = (np.clip(points, *problem.limits) - solution.point) @ whiten
        lengths = (gaps**2).sum(axis=1)
        return fall * np.where(lengths > 0, ((gaps @ inverse) * gaps).sum(axis=1) / lengths, usual)

    return loglik


def _normal(fit: Estimates) -> Callable[[Floats], Floats] | None:
    """With the estimates' covariance, in the logarithm of each that is clearly above zero."""
    from scipy.special import stdtrit

    if fit.curve is None:
        return None
    names, axes = fit.form.names, [p.axis for p in fit.form.parameters]
    values, se = np.array([[fit.values[n], fit.se[n]] for n in names]).T
    low, high = np.array([fit.interval[n] for n in names]).T
    at_zero = (values == 0) & ~(se > 0)
    if not np.isfinite([values, low, high, np.where(at_zero, 0, se)]).all():
        return None
    covariance, df = fit.curve.covariance(names, [axis.logarithmic for axis in axes])
    logged = (low > 0) & [axis.extremes[0] == 0 for axis in axes]
    own = np.sqrt(np.where(at_zero, 1, np.diag(covariance)))
    correlation = np.where(
        at_zero | at_zero[:, None], np.eye(own.size), covariance / own / own[:, None]
    )
    with np.errstate(all="ignore"):
        widths = np.where(logged, se / values, se) * stdtrit(df, _TAILS[1]) / Z
        centre = np.where(logged, np.log(values), values)
    # Where the interval reaches zero, its upper end says more than the error does.
    widths = np.where(low == 0, (high - values) / Z, widths)
    inverse = np.linalg.pinv(correlation)

    def loglik(points: Floats) -> Floats:
        gaps = (np.where(logged, np.log(points), points) - centre) / widths
        return np.asarray(-((gaps @ inverse) * gaps).sum(axis=1) / 2)

    return loglik
