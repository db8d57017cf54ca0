"""Fits from arenas of different sizes, carried to one size so that they can be compared."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis._arrays import Floats
from analysis._data.arena import Arena
from analysis._estimators.estimates import LEVEL, Curve, Estimates


def common_arena(fits: Sequence[Estimates]) -> Arena | None:
    """The middle one of the fits' arenas. None if they are alike, or their sizes unknown."""
    arenas = [fit.trials.arena for fit in fits if fit.trials.arena]
    if len(arenas) < len(fits) or len({arena.kind for arena in arenas}) != 1:
        return None
    middle = arenas[0].among(np.array([arena.size for arena in arenas]))
    return replace(middle, mixed=False) if middle.mixed else None


def in_one_arena(fits: Sequence[Estimates], arena: Arena) -> list[Estimates]:
    """Each fit's parameters in that arena, with a plain attack rate in real units.

    They serve tests and plots of the parameters, and have no curve to predict with.
    """
    return [_carried(fit, arena) for fit in fits]


@dataclass(frozen=True)
class _Carried:
    """The errors of parameters that are linear in a curve's own, on the scale of the tests."""

    curve: Curve
    names: Sequence[str]
    logged: Sequence[bool]
    jacobian: Floats
    errors: Floats

    def covariance(self, names: Sequence[str], _: Sequence[bool]) -> tuple[Floats, Floats]:
        own, df = self.curve.covariance(self.names, self.logged)
        places = [self.names.index(name) for name in names]
        rows = self.jacobian[places]
        return rows @ np.nan_to_num(own) @ rows.T, df[places]

    def nominal_se(self) -> Floats:
        return self.errors


def _carried(fit: Estimates, arena: Arena) -> Estimates:
    from scipy.special import stdtrit

    form, parameters = fit.form, list(fit.form.parameters)
    assert form.arena is not None
    names, logged = form.names, [p.axis.logarithmic for p in parameters]
    crowding, known = form.arena.size / arena.size, {**form.fixed, **fit.values}
    factors, jacobian = np.ones(len(names)), np.eye(len(names))
    for i, name in enumerate(names):
        if (power := form.powers.get(name)) is None:
            continue
        with np.errstate(all="ignore"):
            factors[i] = np.power(crowding, power.at(known))
        if parameters[i].unit == "arenas/{time}":
            factors[i] *= arena.rate_factor
            parameters[i] = replace(parameters[i], unit=arena.rate_unit)
        else:
            parameters[i] = replace(parameters[i], unit=f"{parameters[i].unit} at {arena}")
        if not logged[i]:
            jacobian[i, i] = factors[i]
        elif power.plus in names:
            jacobian[i, names.index(power.plus)] = math.log(crowding)

    def scaled(by_name: dict[str, Any]) -> dict[str, Any]:
        return {n: np.multiply(by_name[n], k).tolist() for n, k in zip(names, factors, strict=True)}

    values, se, nominal = scaled(fit.values), scaled(fit.se), scaled(fit.nominal_se)
    interval = {name: tuple(ends) for name, ends in scaled(fit.interval).items()}
    curve: Any = None
    if fit.curve:
        curve = _Carried(fit.curve, names, logged, jacobian, np.zeros(0))
        covariance, df = curve.covariance(names, logged)
        for i in np.flatnonzero(np.count_nonzero(jacobian, axis=1) > 1).tolist():  # by an exponent
            name, spread = names[i], math.sqrt(max(covariance[i, i], 0))
            if se[name] > 0:
                nominal[name] *= values[name] * spread / se[name]
                se[name] = values[name] * spread
            margin = min(spread * float(stdtrit(df[i], (1 + LEVEL) / 2)), 700)
            interval[name] = (values[name] / math.exp(margin), values[name] * math.exp(margin))
        curve = replace(curve, errors=np.array([*nominal.values()]))
    form = replace(form, parameters=tuple(parameters))
    return replace(fit, form=form, values=values, se=se, interval=interval, curve=curve)
