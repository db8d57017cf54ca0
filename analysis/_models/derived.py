"""Quantities that follow from a disc equation's parameters, for a lone predator."""

import numpy as np

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._models.forms import Form
from analysis._models.problem import Problem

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
