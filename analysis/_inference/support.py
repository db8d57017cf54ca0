"""Which estimates the data cannot support, and why."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis._inference.solution import Solution

_FEWEST_SPARE_TRIALS = 3


class Doubt(NamedTuple):
    parameters: tuple[str, ...]
    reason: str  # short enough for a table
    warning: str


def find_doubts(solution: Solution) -> list[Doubt]:
    """The most basic doubt about each parameter. Those that follow from it are dropped."""
    doubts: list[Doubt] = []
    doubted: set[str] = set()
    for check in (_design, _sample_size, _ranges, _plateau, _scatter):
        for doubt in check(solution):
            if fresh := tuple(name for name in doubt.parameters if name not in doubted):
                doubts.append(doubt._replace(parameters=fresh))
                doubted.update(fresh)
    return doubts


def without_kills(names: tuple[str, ...], trials: int) -> Doubt:
    if trials == 0:
        return Doubt(names, "no usable trials", "No trial had both predators and prey to fit.")
    return Doubt(
        names,
        "nothing was eaten",
        "Nothing was eaten, so nothing can be estimated. Run longer trials or offer more prey.",
    )


def _names(solution: Solution) -> tuple[str, ...]:
    return tuple(p.name for p in solution.problem.form.parameters)


def _design(solution: Solution) -> Iterator[Doubt]:
    cells, names = solution.problem.cells, _names(solution)
    if "m" in names and np.ptp(cells.predators) == 0:
        alone = cells.predators[0] == 1
        yield Doubt(
            ("m",) if alone else ("a", "m"),
            "one predator number only",
            "Every cage had the same number of predators, so interference (m) cannot be estimated"
            + ("" if alone else ", nor the attack rate of a lone predator (a)")
            + ". Vary the number of predators, or fit 'rogers'.",
        )
    if np.ptp(cells.offered) == 0:
        yield Doubt(
            names,
            "one prey density only",
            "Every cage had the same number of prey, so searching cannot be told from handling. "
            "Offer several densities.",
        )
    known = solution.identified.parameters
    yield Doubt(
        tuple(name for name, ok in zip(names, known, strict=True) if not ok),
        "too few distinct treatments",
        "The treatments are too few to separate the parameters. Cross more prey densities with "
        "more predator numbers.",
    )


def _sample_size(solution: Solution) -> Iterator[Doubt]:
    needed = solution.identified.rank + _FEWEST_SPARE_TRIALS
    if solution.problem.cells.cages.sum() < needed:
        yield Doubt(
            _names(solution),
            "too few trials",
            f"With fewer than {needed} trials, their scatter and so the precision of the "
            "estimates cannot be judged. Add replicates.",
        )


def _ranges(solution: Solution) -> Iterator[Doubt]:
    names = _names(solution)
    estimate = dict(zip(names, solution.estimates, strict=True))
    low, high = (dict(zip(names, side, strict=True)) for side in solution.intervals)
    if high.get("a") == np.inf:
        yield Doubt(
            ("a",),
            "no upper bound",
            "The attack rate (a) has no upper bound: even at the lowest density, the predators ate "
            "all the prey or as many as they could handle. Add lower densities or shorter trials.",
        )
        if "m" in names:
            yield Doubt(
                ("m",),
                "depends on a, which has no upper bound",
                "Interference (m) acts on the attack rate, so it is as uncertain as that is.",
            )
    if estimate.get("h") == 0:
        yield Doubt(
            ("h",),
            "at zero",
            "The handling time (h) is at zero: kills do not level off over these densities, so "
            "only its upper limit means anything. Add higher densities.",
        )
    if low.get("h") == 0:
        yield Doubt(
            ("h",),
            "cannot be told from zero",
            "The handling time (h) cannot be told from zero, so the data set no maximum feeding "
            "rate. Add higher densities or more replicates.",
        )
    for name in names:
        if np.isinf([low[name], high[name]]).any() or (name == "a" and low[name] == 0):
            yield Doubt(
                (name, "a") if name == "m" else (name,),
                "not bounded by the data",
                f"The data do not bound {name}. Add treatments in which some of the prey are "
                "eaten, but not all.",
            )


def _plateau(solution: Solution) -> Iterator[Doubt]:
    problem = solution.problem
    values = problem.values(solution.point)
    if "h" in values:
        rates = problem.form.rate(values, problem.cells.offered, problem.cells.predators)
        # Below half the plateau, no density has reached the half-saturation density.
        if (share := np.max(rates * values["h"])) < 0.5:
            yield Doubt(
                ("h",),
                "plateau not reached",
                f"Feeding reached only {share:.0%} of its fitted maximum, so the handling time "
                "(h) is an extrapolation. Add higher densities.",
            )


def _scatter(solution: Solution) -> Iterator[Doubt]:
    if solution.sandwich.dispersion < 1e-8:
        yield Doubt(
            _names(solution),
            "no scatter to judge it by",
            "Every count lies exactly on the curve, so the precision of the estimates cannot be "
            "judged. Add replicates or run longer trials.",
        )
