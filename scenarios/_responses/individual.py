"""The exact distribution of kills, fitted beside a run's type II curves where it suits them."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from analysis import Fit
from analysis.internal import defer_residuals, individual_beside

from .fits import Response, fit_form
from .series import Series
from .theory import in_theory


class Individual(NamedTuple):
    series: Series
    fit: Fit
    theory: dict[str, float]  # the predators' mean a and h; NaN where there is no value


def fit_individuals(
    responses: Sequence[Response], rows: Callable[[Any], pd.DataFrame]
) -> list[Individual]:
    """No fits at all if the curves are so many, or so long, that they would slow the run."""
    plain = [r for r in responses if r.series.is_curve and r.reason == "type II"]
    plain = [r for r in plain if r.series.eater != r.series.eaten]
    fits, found = individual_beside([response.fits[0] for response in plain])[0], []
    for fit in fits:
        series = next(r.series for r in plain if r.fits[0].group == fit.group)
        fit.warnings.extend(series.confounders)
        defer_residuals(fit, functools.partial(_in_full, series, rows))
        found.append(Individual(series, fit, in_theory(series, series.type_ii)))
    return found


def _in_full(series: Series, rows: Callable[[Any], pd.DataFrame]) -> Fit:
    return fit_form(series, rows(series.labels), "individual")
