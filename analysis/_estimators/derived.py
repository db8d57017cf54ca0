"""Quantities that follow from a disc equation's parameters, for a lone predator."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._estimators.solution import Solution
from analysis._models.forms import Form
from analysis._models.problem import Problem, differences, nudged

MEANINGS = {
    "max_rate": "maximum feeding rate",
    "half_saturation": "half-saturation density",
    "a_over_h": "functional response ratio",
}
_WIDEST = 60.0  # the half-saturation density is sought within so many powers of e


def sources(form: Form) -> dict[str, list[str]]:
    """The quantities that a form has, each with the fitted parameters that it depends on."""
    if not form.disc or "h" not in form.names or "h" in form.varying:
        return {}
    found = {"max_rate": ["h"]}
    if not form.varying.keys() - {"mu"}:
        shaping = (p.name for p in form.parameters if not p.interference)
        found["half_saturation"] = [n for n in shaping if n in ("a", "b", "c", "d", "h", "q")]
        if "a" in form.names:
            found["a_over_h"] = ["a", "h"]
    return found


def quantities(problem: Problem, points: Floats) -> dict[str, Floats]:
    """Each quantity at each point."""
    form = problem.form
    values = {**problem.values(points), **{k: np.array(v) for k, v in form.fixed.items()}}
    found, names = {}, sources(form)
    with np.errstate(all="ignore"):
        if "max_rate" in names:
            found["max_rate"] = 1 / values["h"]
        if "half_saturation" in names:
            log, one = np.zeros_like(values["h"]), np.ones(1)
            for step in _WIDEST / 2.0 ** np.arange(1, 56):
                prey = np.exp(log)
                share = form.rate(values, prey, Design(prey, one, one)) * values["h"]
                log += np.where(share > 0.5, -step, step)
            found["half_saturation"] = np.exp(np.where(abs(log) < _WIDEST - 1, log, log * np.inf))
        if "a_over_h" in names:
            found["a_over_h"] = values["a"] / values["h"]
    unbounded = (
        (points >= problem.limits[1])[..., form.names.index("a")] if "a_over_h" in found else 0
    )
    limits = {"half_saturation": 0.0, "a_over_h": np.inf}
    return {
        name: np.where(unbounded, limits[name], value[..., 0]) if name in limits else value[..., 0]
        for name, value in found.items()
    }


def derive(
    form: Form,
    solution: Solution | None,
    unsupported: Mapping[str, str],
    units: Mapping[str, str],
    time: str,
) -> dict[str, dict[str, Any]]:
    found = _estimates_and_intervals(solution) if solution and sources(form) else {}
    unit = {
        "max_rate": f"prey/{time}",
        "half_saturation": "prey/arena",
        "a_over_h": f"({units.get('a')})/({units.get('h')})",
    }
    derived = {}
    for name, parameters in sources(form).items():
        estimate, low, high = found.get(name, [math.nan] * 3)
        doubted = [p for p in parameters if p in unsupported]
        reason = f"rests on {' and '.join(doubted)}" if doubted else None
        if reason is None and not 0 < low <= high < math.inf:
            reason = "not bounded by the data"
        derived[name] = {
            "estimate": estimate,
            "interval": (low, high),
            "unit": unit[name],
            "unsupported": reason,
        }
    return derived


def _estimates_and_intervals(solution: Solution) -> dict[str, list[float]]:
    """An interval ends where the coordinates' Wald ellipse reaches furthest along its gradient.

    It also takes in the ends of the parameters' profiles, which matter where those are lopsided.
    """
    problem, point, sandwich = solution.problem, solution.point, solution.sandwich
    depends, known = sources(problem.form), np.isfinite(solution.se)
    near = quantities(problem, nudged(point))
    with np.errstate(all="ignore"):
        gradients = differences(np.log(np.column_stack(list(near.values()))))
    gradients = np.where(np.isfinite(gradients) & known[:, None], gradients, 0)
    spread = sandwich.spread(gradients)
    reach = spread.quantile / np.where(spread.se > 0, spread.se, np.inf)
    steps = (sandwich.covariance @ gradients * reach).T
    ends = quantities(problem, np.clip(point + np.array([-steps, steps]), *problem.limits))
    profiled, found = quantities(problem, solution.ends[:, solution.identified.parameters]), {}
    for i, name in enumerate(near):
        reached = np.concatenate([near[name][:1], ends[name][:, i], profiled[name].ravel()])
        hull = [reached.min(), reached.max()] if sandwich.residual_df > 0 else [np.nan] * 2
        found[name] = [near[name][0], *hull]
    with np.errstate(divide="ignore"):
        found["max_rate"][1:] = 1 / solution.intervals[::-1, problem.form.names.index("h")]
    estimates = dict(zip(problem.form.names, solution.estimates, strict=True))
    return {
        name: [float(value) for value in values]
        for name, values in found.items()
        if not np.isnan([estimates[parameter] for parameter in depends[name]]).any()
    }
