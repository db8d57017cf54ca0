"""Which estimates the data cannot support, and signs that the form does not describe them."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._display.words import figures
from analysis._estimators.estimates import Diagnostic, Kind, hundredfold
from analysis._estimators.optimise import local_maxima
from analysis._estimators.sandwich import LEAST_VARIANCE
from analysis._estimators.solution import Solution
from analysis._models.forms import Form

FEWEST_SPARE_TRIALS = 3
_CLEAR = 0.001  # P-value
_MATERIAL = 0.02  # with enough cages, a departure of no consequence is significant too
LONG_HANDLING = 0.2  # as a share of the trial
_REMOTE = 20  # times the range of a covariate
_STEEP = 10  # so many powers of e for each standard deviation of a covariate make a step


def diagnose(solution: Solution, brief: bool = False) -> list[Diagnostic]:
    """The most basic fault of each parameter, without those that follow; then the whole fit's.

    `brief` leaves those last out. They take half of the time, and leave every estimate supported.
    """
    diagnostics: list[Diagnostic] = []
    kinds: dict[str, Kind] = {}

    def note(found: Iterable[Diagnostic]) -> None:
        for diagnostic in found:
            if fresh := tuple(name for name in diagnostic.parameters if name not in kinds):
                diagnostics.append(diagnostic._replace(parameters=fresh))
                kinds.update(dict.fromkeys(fresh, diagnostic.kind))

    for check in (_remote_reference, _design, _sample_size, _ranges, _plateau, _scatter):
        note(check(solution))
    note(_dependent(solution, dict(kinds)))
    note(_extrapolated(solution))
    note(too_wide(solution.problem.form, *solution.intervals.tolist()))
    if brief:
        return diagnostics
    whole = [*_search_limits(solution), *_local_maximum(solution)]
    whole += [*_at_boundary(solution), *_lack_of_fit(solution)]
    return [*diagnostics, *whole, *_short_trials(solution, kinds), *_confounded(solution)]


def without_kills(names: tuple[str, ...], trials: int) -> Diagnostic:
    if trials == 0:
        return Diagnostic(names, Kind.NO_TRIALS, "No trial had both predators and prey to fit.")
    return Diagnostic(
        names,
        Kind.NO_KILLS,
        "Nothing was eaten, so nothing can be estimated. Run longer trials or offer more prey.",
    )


def too_wide(form: Form, lows: Iterable[float], highs: Iterable[float]) -> Iterator[Diagnostic]:
    """Amounts whose intervals span a hundredfold. The ratio of an exponent's ends means nothing."""
    for parameter, low, high in zip(form.parameters, lows, highs, strict=True):
        if parameter.axis.extremes[0] == 0 and hundredfold(low, high):
            yield Diagnostic(
                (parameter.name,),
                Kind.WIDE,
                f"The interval of {parameter.name} spans more than a hundredfold, so the data do "
                "not fix even its order of magnitude. Add replicates, or fit a simpler form.",
            )


def _search_limits(solution: Solution) -> Iterator[Diagnostic]:
    """A warning, if an exponent or a slope went as far as it is sought, which is not very far."""
    problem = solution.problem
    for i, parameter in enumerate(problem.form.parameters):
        name, axis = parameter.name, parameter.axis
        if axis.extremes[0] == 0:
            continue
        for side, limit in enumerate(axis.limits):
            if np.isinf(solution.intervals[side, i]):
                what = "estimate" if solution.point[i] == limit else "interval"
                yield Diagnostic(
                    (),
                    Kind.SEARCH_LIMIT,
                    f"The search stops at {name} = {limit * problem.typical[i]:.3g}, and the "
                    f"{what} reached that limit. It is shown as unbounded, but nothing past it was "
                    "tried.",
                )


def _design(solution: Solution) -> Iterator[Diagnostic]:
    form, design = solution.problem.form, solution.problem.cells.design
    fed, known = design.predators > 0, solution.identified.parameters
    lost = tuple(name for name, ok in zip(form.names, known, strict=True) if not ok)
    one_density = np.ptp(design.offered[fed]) == 0
    rival = next((p.name for p in form.parameters if p.interference), None)
    if rival and np.ptp(design.predators[fed]) == 0:
        tied = () if one_density else tuple(n for n in lost if n in ("a", "h"))
        yield Diagnostic(
            (*tied, rival),
            Kind.ONE_PREDATOR_NUMBER,
            f"Every cage had the same number of predators, so interference ({rival}) cannot be "
            "estimated"
            + (f", nor what a lone predator would do ({', '.join(tied)})" if tied else "")
            + ". Vary the number of predators, or fit 'rogers'.",
        )
    if one_density and (lost or not design.covariates):
        yield Diagnostic(
            _of_feeding(solution),
            Kind.ONE_DENSITY,
            "Every cage had the same number of prey, so searching cannot be told from handling. "
            "Offer several densities.",
        )
    if "b" in form.names and "class" in design.covariates and "b" not in lost:
        totals = sum(prey for name, prey in design.covariates.items() if name[0] == "N")
        if np.max(totals) < 1.5 * np.min(totals):
            yield Diagnostic(
                tuple(name for name in form.names if name != "b"),
                Kind.ONE_TOTAL,
                "Every cage had about as many prey in all, which shows switching but cannot tell "
                "searching from handling. For a and h, offer other totals too.",
            )
    yield Diagnostic(
        lost,
        Kind.FEW_TREATMENTS,
        "The treatments are too few to separate the parameters. Cross more prey densities with "
        + ("more values of the other columns." if design.covariates else "more predator numbers.")
        if rival or design.covariates
        else "The treatments do not separate the parameters. Offer more prey densities, or fit a "
        "simpler form.",
    )


def _of_feeding(solution: Solution) -> tuple[str, ...]:
    """The parameters, less those of the prey's own deaths or growth."""
    own = ("r", "K") if solution.problem.cells.trials.growth else ("mu",)
    return tuple(name for name in solution.problem.form.names if name not in own)


def _sample_size(solution: Solution) -> Iterator[Diagnostic]:
    needed = solution.identified.rank + FEWEST_SPARE_TRIALS
    if solution.problem.cells.cages.sum() < needed:
        yield Diagnostic(
            solution.problem.form.names,
            Kind.FEW_TRIALS,
            f"With fewer than {needed} trials, their scatter and so the precision of the "
            "estimates cannot be judged. Add replicates.",
        )


def _ranges(solution: Solution) -> Iterator[Diagnostic]:
    names = solution.problem.form.names
    estimate = dict(zip(names, solution.estimates.tolist(), strict=True))
    low, high = (dict(zip(names, side, strict=True)) for side in solution.intervals.tolist())
    parameters = solution.problem.form.parameters
    meanings = {p.name: p.meaning for p in parameters}
    first = parameters[0]
    feeding = _of_feeding(solution)
    if solution.problem.cells.trials.growth and high.get("K") == np.inf:
        yield Diagnostic(
            ("K",),
            Kind.NO_UPPER_BOUND,
            "Growth did not clearly slow at these densities, so the carrying capacity (K) has only "
            "a lower limit. The other intervals allow for that.",
        )
    if feeding != names and first.meaning.startswith("attack") and low[first.name] == 0:
        yield Diagnostic(
            feeding,
            Kind.NO_FEEDING,
            "Prey did not clearly die faster with predators than without, so feeding cannot be "
            "estimated. Use more predators, longer trials or more replicates.",
        )
    if meanings.get("a") == "attack rate" and high["a"] == np.inf:
        yield Diagnostic(
            ("a",),
            Kind.NO_UPPER_BOUND,
            "The attack rate (a) has no upper bound: even at the lowest density, the predators ate "
            "all the prey or as many as they could handle. Add lower densities or shorter trials.",
        )
        for name in (p.name for p in parameters if p.interference):
            yield Diagnostic(
                (name,),
                Kind.ON_UNBOUNDED_ATTACK,
                f"Interference ({name}) acts on the attack rate, so it is as uncertain as that is.",
            )
    for name in (name for name in names if meanings[name].startswith("handling time")):
        if estimate[name] == 0:
            yield Diagnostic(
                (name,),
                Kind.AT_ZERO,
                f"The handling time ({name}) is at zero: kills do not level off over these "
                "densities, so only its upper limit means anything. Add higher densities.",
            )
        if low[name] == 0:
            yield Diagnostic(
                (name,),
                Kind.NEAR_ZERO,
                f"The handling time ({name}) cannot be told from zero, so the data set no maximum "
                "feeding rate. Add higher densities or more replicates.",
            )
    for parameter in parameters:
        name, axis = parameter.name, parameter.axis
        if math.isinf(low[name]) or math.isinf(high[name]) or (axis.logarithmic and low[name] == 0):
            yield Diagnostic(
                (name, "a") if parameter.interference and "a" in names else (name,),
                Kind.UNBOUNDED,
                f"The data do not bound {name}. "
                + (
                    "Fit a simpler form, or add treatments that would show its effect."
                    if len(names) > 2
                    else "Add treatments in which some of the prey are eaten, but not all."
                ),
            )
        if estimate[name] == axis.extremes[0]:
            yield Diagnostic(
                (name,),
                Kind.AT_ZERO if estimate[name] == 0 else Kind.AT_LIMIT,
                f"The best {name} ({parameter.meaning}) is {estimate[name]:g}, the least that it "
                "can be, so only its upper limit means anything.",
            )


def _plateau(solution: Solution) -> Iterator[Diagnostic]:
    problem, form = solution.problem, solution.problem.form
    if form.disc and "h" in form.names:
        design = problem.cells.design
        design = design.take(np.flatnonzero(design.predators > 0))
        values = form.resolve(problem.values(solution.point), design)
        # Crowley and Martin's plateau falls with the number of predators, so compare with the
        # rate of the same predators when they need not search.
        eager = {**values, **{name: 1e30 * values[name] for name in values.keys() & {"a", "b"}}}
        with np.errstate(all="ignore"):
            rates, plateaus = (form.rate(v, design.offered, design) for v in (values, eager))
            share = np.max(rates / plateaus)
        # Below half the plateau, no density has reached the half-saturation density.
        if share < 0.5:
            scaling = form.parameters[form.names.index("h")].rests_on
            yield Diagnostic(
                ("h", *(name for name in scaling if name in form.names)),
                Kind.NO_PLATEAU,
                f"Feeding reached only {share:.0%} of its fitted maximum, so the handling time "
                "(h) is an extrapolation. Add higher densities.",
            )


def _scatter(solution: Solution) -> Iterator[Diagnostic]:
    if solution.sandwich.dispersion < 1e-8:
        yield Diagnostic(
            solution.problem.form.names,
            Kind.NO_SCATTER,
            "Every count lies exactly on the curve, so the precision of the estimates cannot be "
            "judged. Add replicates or run longer trials.",
        )


def _confounded(solution: Solution) -> Iterator[Diagnostic]:
    form = solution.problem.form
    values = zip(form.names, solution.estimates, strict=True)
    if len(tied := [name for name, x in values if name in form.alike and np.isnan(x)]) > 1:
        yield Diagnostic(
            (),
            Kind.FEW_TREATMENTS,
            f"{' and '.join(tied)} act alike in these trials. Hold all but one of them with "
            "`fixed`, at values from another experiment.",
        )


def _lack_of_fit(solution: Solution) -> Iterator[Diagnostic]:
    """A warning, if the means stray from the curve far more than replicates from each other."""
    from scipy.special import fdtrc

    problem, cells = solution.problem, solution.problem.cells
    between_df = len(cells) - solution.identified.rank
    within_df = cells.cages.sum() - len(cells)
    if between_df < 1 or within_df < 1:
        return
    mean, _, variance = solution.moments()
    variance = np.maximum(variance, LEAST_VARIANCE)
    pooled = (cells.scatter / variance).sum() / within_df
    # The largest of three estimates, so that replicates that agree by chance raise no alarm:
    # the treatment's own, the pooled one, and the least that whole numbers allow.
    own = cells.scatter / np.maximum(cells.cages - 1, 1)
    least = problem.likelihood.counts * (mean % 1) * (1 - mean % 1)
    noise = np.max([own, pooled * variance, least], axis=0)
    misses = cells.cages * (cells.mean - mean) ** 2 / np.maximum(noise, LEAST_VARIANCE)
    if fdtrc(between_df, within_df, misses.sum() / between_df) > _CLEAR:
        return
    material = np.abs(cells.mean - mean) > _MATERIAL * np.abs(mean)
    worst = (misses * material).argmax()
    if not material[worst] or misses[worst] < 4:
        return
    prey, predators = cells.design.offered[worst], cells.design.predators[worst]
    yield Diagnostic(
        (),
        Kind.LACK_OF_FIT,
        f"The curve does not fit the treatment means (lack-of-fit test, P < {_CLEAR}). With "
        f"{prey:,.0f} prey and {predators:g} predator{'' if predators == 1 else 's'} "
        f"it gives {mean[worst]:,.2f} {'lost net of growth' if cells.trials.growth else 'kills'}, "
        f"against {cells.mean[worst]:,.2f} observed. The "
        "estimates describe the nearest curve of this form, and may not be the animals' own rates.",
    )


def _at_boundary(solution: Solution) -> Iterator[Diagnostic]:
    """Warnings, if the form or the likelihood was pushed to the edge of what it can describe."""
    problem, design = solution.problem, solution.problem.cells.design
    likelihood = problem.likelihood
    if likelihood.bounded and not problem.form.depletes:
        kills = problem.form.kills(problem.values(solution.point), design)
        if np.any(kills > 0.9999 * design.offered):
            yield Diagnostic(
                (),
                Kind.CAPPED,
                "This form ignores depletion, and at some densities it asks for all of the prey or "
                "more. It was capped there. Fit a form with depletion, such as 'rogers'.",
            )
    if likelihood.at_floor:
        yield Diagnostic(
            (),
            Kind.NOT_OVERDISPERSED,
            f"The counts are not overdispersed ({likelihood.extra_name} is at zero), so the "
            f"{likelihood.name} fit is that of the simpler likelihood.",
        )
    eaten, offered = problem.cells.trials.eaten, design.offered
    trials = problem.cells.trials
    amounts = (not likelihood.counts or trials.within is not None) and not trials.growth
    if amounts and eaten.max() <= 1 < offered.max() and np.any(eaten % 1):
        yield Diagnostic(
            (),
            Kind.PROPORTIONS,
            "No value of the prey eaten is above 1. If they are proportions, every estimate is "
            "wrong: multiply them by the prey offered.",
        )


def _short_trials(solution: Solution, kinds: Mapping[str, Kind]) -> Iterator[Diagnostic]:
    """A warning, if the trials held too few handling times for feeding to be a steady flow."""
    problem, cells = solution.problem, solution.problem.cells
    if not problem.form.disc or not solution.identified.parameters.all():
        return
    if kinds.get("h") in (Kind.DEPENDENT, Kind.UNBOUNDED, Kind.NO_FEEDING):
        return
    handling = problem.form.resolve(problem.values(solution.point), cells.design)["h"]
    if handling.max() < LONG_HANDLING * cells.design.duration.min():
        return
    # The median, because a steep law makes h vast in the few cages where nothing is eaten.
    weights = cells.cages * (cells.design.predators > 0)
    share = np.quantile(handling * np.ones(len(cells)), 0.5, weights=weights, method="inverted_cdf")
    share /= np.average(cells.design.duration, weights=weights)
    if not LONG_HANDLING < share < np.inf:
        return
    length = f"{share:.0%} of" if share < 1 else "longer than"
    yield Diagnostic(
        (),
        Kind.SHORT_TRIALS,
        f"The handling time is {length} a trial. The last kill counts even if its handling "
        "is unfinished, so h may be too low by more than its interval shows. Run longer trials.",
    )


# A coefficient is a rate at a reference point, which may lie outside the trials.


def _dependent(solution: Solution, kinds: Mapping[str, Kind]) -> Iterator[Diagnostic]:
    """A coefficient is no better known than its slopes, nor they if it may be zero or infinite."""
    form = solution.problem.form
    # The design's own check has traced what an undetermined parameter takes with it, and the
    # profile allows for one that is at zero.
    known = dict(zip(form.names, solution.identified.parameters, strict=True))
    weak = {name for name, kind in kinds.items() if known[name] and kind != Kind.AT_ZERO}
    for parameter in form.parameters:
        if names := " and ".join(name for name in parameter.rests_on if name in weak):
            yield Diagnostic(
                (parameter.name,),
                Kind.DEPENDENT,
                f"The coefficient {parameter.name} moves with {names}, which the data do not "
                "support, so it must not be quoted either.",
                names,
            )
    for parameter, low, high in zip(form.parameters, *solution.intervals.tolist(), strict=True):
        slopes = tuple(name for name in parameter.rests_on if name in known)
        if parameter.references and (low == 0 or high == np.inf):
            yield Diagnostic(
                slopes,
                Kind.DEPENDENT,
                f"The coefficient {parameter.name} may be zero or infinite, so how it changes "
                f"({', '.join(slopes)}) is not known either.",
                parameter.name,
            )


def _remote_reference(solution: Solution) -> Iterator[Diagnostic]:
    """A reference so remote that the coefficient met a search limit, which bends the whole fit."""
    form = solution.problem.form
    for name, place, fix in _distant(solution, _REMOTE):
        low, high = solution.intervals[:, form.names.index(name)]
        if not 0 < low <= high < np.inf:
            yield Diagnostic(
                form.names,
                Kind.REMOTE_REFERENCE,
                f"The coefficient {name} applies at {place}, so far outside the trials that the "
                f"best fit may have been missed. {fix}, and fit again.",
                place,
            )


def _distant(solution: Solution, spreads: float) -> Iterator[tuple[str, str, str]]:
    """Each coefficient that applies far from the trials, where that is, and how to move it."""
    form, design = solution.problem.form, solution.problem.cells.design
    for parameter in form.parameters:
        # With every slope held, the user has said how to get from the trials to the reference.
        free = set(parameter.rests_on) & set(form.names)
        for reference in parameter.references if free else ():
            fed = design.take(np.flatnonzero(design.predators > 0))
            if _far(reference.offset(fed.covariates), spreads):
                fix = "Set at= in its law to a value among the trials"
                fix = fix if reference.movable else "Use a unit that brings the masses near 1"
                yield parameter.name, f"{reference.quantity} = {reference.at:g}", fix


def _extrapolated(solution: Solution) -> Iterator[Diagnostic]:
    for name, place, fix in _distant(solution, 1):
        yield Diagnostic(
            (name,),
            Kind.EXTRAPOLATED,
            f"The coefficient {name} applies at {place}, far outside the trials. {fix}. The "
            "curves will be the same.",
            place,
        )
    predators = solution.problem.cells.design.predators
    predators = predators[predators > 0]
    if predators.min() > 1 and _far(np.log(predators)):
        yield Diagnostic(
            _of_a_lone_predator(solution),
            Kind.EXTRAPOLATED,
            f"The cages held {predators.min():g} to {predators.max():g} predators, "
            "so what a lone one would do depends on the form more than on the data. The curves "
            "hold for those numbers. Add cages with one predator.",
            "a lone predator",
        )


def _far(offsets: Floats, spreads: float = 1) -> bool:
    """Whether zero is further from the values than so many times their range."""
    return bool(0 < np.ptp(offsets) * (spreads + 1e-9) < max(offsets.min(), -offsets.max()))


def _of_a_lone_predator(solution: Solution) -> tuple[str, ...]:
    """The parameters whose meaning depends on how the form carries P down to 1."""
    problem, form = solution.problem, solution.problem.form
    if not form.disc or "a" not in form.names:
        return ()
    one = problem.cells.design.take(np.zeros(2, dtype=np.int64))
    pair = Design(one.offered, np.array([1.0, 2.0]), one.duration, one.covariates)
    values = form.resolve(problem.values(problem.starts[0]), pair)
    # Among few prey the rate shows a, and among very many it shows h.
    scarce, plenty = (form.rate(values, np.full(2, prey), pair) for prey in (1e-9, 1e30))
    changed = {"a": scarce, "h": plenty}
    names = [name for name, rates in changed.items() if np.ptp(rates) > 1e-6 * rates.max()]
    return tuple(name for name in (*names, "c") if names and name in form.names)


def _local_maximum(solution: Solution) -> Iterator[Diagnostic]:
    """A warning, if a covariate's slope ran off to infinity past an ordinary local maximum."""
    problem, form = solution.problem, solution.problem.form
    named = {name for p in form.parameters if p.references for name in p.rests_on}
    slopes = np.array([name in named for name in form.names])
    if not np.isinf(solution.estimates[slopes]).any():
        return
    (point,), (loglik,) = local_maxima(problem, problem.starts[:1], tolerance=1e-7)
    values, fall = solution.in_units(point), solution.loglik - loglik
    if fall < 0.05 or np.abs(point[slopes]).max() > _STEEP or not np.isfinite(values).all():
        return
    listed = ", ".join(f"{n} = {figures(v)}" for n, v in zip(form.names, values, strict=True))
    yield Diagnostic(
        (),
        Kind.LOCAL_MAXIMUM,
        "The best fit is a step in the covariate and not a smooth law, so look for something else "
        "that sets those trials apart. A search from ordinary starting values would stop at a "
        f"local maximum, {fall:.1f} lower in log-likelihood: {listed}.",
    )
