"""Diagnostics of a coefficient: a rate at a reference point that may lie outside the trials."""

from collections.abc import Iterator, Mapping

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._display.numbers import figures
from analysis._estimators.estimates import Diagnostic, Kind
from analysis._estimators.optimise import local_maxima
from analysis._estimators.solution import Solution

_REMOTE = 20  # times the range of a covariate
_STEEP = 10  # so many powers of e for each standard deviation of a covariate make a step


def dependent(solution: Solution, kinds: Mapping[str, Kind]) -> Iterator[Diagnostic]:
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
    for parameter, low, high in zip(form.parameters, *solution.intervals, strict=True):
        slopes = tuple(name for name in parameter.rests_on if name in known)
        if parameter.references and (low == 0 or high == np.inf):
            yield Diagnostic(
                slopes,
                Kind.DEPENDENT,
                f"The coefficient {parameter.name} may be zero or infinite, so how it changes "
                f"({', '.join(slopes)}) is not known either.",
                parameter.name,
            )


def without_artefacts(solution: Solution) -> Floats:
    """Rows of estimates, errors, low and high ends, less those that a search limit has set.

    Where an exponent runs off to infinity, its coefficient stops only because the search does.
    """
    form = solution.problem.form
    found = np.vstack([solution.estimates, solution.se, solution.intervals])
    infinite = np.isinf(found)
    for i, parameter in enumerate(form.parameters):
        others = infinite[:, [name in parameter.rests_on for name in form.names]]
        if others.any() and not infinite[0, i]:
            found[0 if others[0].any() else 1 :, i] = np.nan
    return found


def remote_reference(solution: Solution) -> Iterator[Diagnostic]:
    """A reference so remote that the coefficient met a search limit, which bends the whole fit."""
    form = solution.problem.form
    lows, highs = (dict(zip(form.names, side, strict=True)) for side in solution.intervals)
    for name, place, fix in _distant(solution, _REMOTE):
        if not 0 < lows[name] <= highs[name] < np.inf:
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
    fed = design.take(np.flatnonzero(design.predators > 0))
    for parameter in form.parameters:
        # With every slope held, the user has said how to get from the trials to the reference.
        free = set(parameter.rests_on) & set(form.names)
        for reference in parameter.references if free else ():
            if _far(reference.offset(fed.covariates), spreads):
                fix = "Set at= in its law to a value among the trials"
                fix = fix if reference.movable else "Use a unit that brings the masses near 1"
                yield parameter.name, f"{reference.quantity} = {reference.at:g}", fix


def extrapolated(solution: Solution) -> Iterator[Diagnostic]:
    for name, place, fix in _distant(solution, 1):
        yield Diagnostic(
            (name,),
            Kind.EXTRAPOLATED,
            f"The coefficient {name} applies at {place}, far outside the trials. {fix}. The "
            "curves will be the same.",
            place,
        )
    design = solution.problem.cells.design
    design = design.take(np.flatnonzero(design.predators > 0))
    if _far(np.log(design.predators)) and design.predators.min() > 1:
        yield Diagnostic(
            _of_a_lone_predator(solution),
            Kind.EXTRAPOLATED,
            f"The cages held {design.predators.min():g} to {design.predators.max():g} predators, "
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


def local_maximum(solution: Solution) -> Iterator[Diagnostic]:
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
