"""What the fits of a response show: why one is to be read, and how it stands beside theory."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd

from analysis import Fit
from analysis.internal import MOST_ROWS, warnings_of

from .caveats import blanks, caveats
from .fits import Response
from .theory import in_theory, kills_in_theory, predators_contest

CLOSE = 0.02  # the fitted forms are limits, and seldom come nearer to theory than this


class Agreement(NamedTuple):
    """How one estimate stands beside theory."""

    parameter: str
    verdict: Literal["unsupported", "within interval", "close", "above", "below"]
    gap: float  # as a share of the value in theory, or NaN if that is 0


class FitWarning(NamedTuple):
    text: str
    models: list[str]  # whose fits gave it
    expected: bool  # a form that is not to be read does not fit, which is no cause for alarm


@dataclass(frozen=True)
class Findings:
    """What a run has to say of one response.

    Attributes:
        theory: By model and then parameter; NaN or missing where there is no value.
        not_covered: Why theory leaves values out, or "".
        m_below_theory: Whether the value of m in theory is only an upper limit.
        type_in_doubt: Whether the type test finds type III, though q cannot be told from 0.
        controlled: Whether the fits are of all deaths, with predator-free cages as controls.
        agreements: Those of the a and h of the fit to read, where theory has a value.
        reasons: Why an estimate may differ from theory. Empty unless one does.
        expected_kills: Theory's curve, if it can be drawn beside the counts that were fitted.
    """

    response: Response
    theory: dict[str, dict[str, float]]
    not_covered: str
    m_below_theory: bool
    type_in_doubt: bool
    controlled: bool
    agreements: list[Agreement]
    reasons: list[str]
    warnings: list[FitWarning]
    expected_kills: pd.DataFrame | None


def assess(response: Response) -> Findings:
    series, best = response.series, response.best
    cages = list(series.cages.values())[:MOST_ROWS]
    theory = {fit.model: in_theory(series, fit.model) for fit in response.fits}
    agreements = [
        _agreement(best, name, value)
        for name in ("a", "h")
        if not math.isnan(value := theory[best.model].get(name, math.nan))
    ]
    reasons = []
    if any(each.verdict in ("above", "below") for each in agreements):
        reasons = [*caveats(cages, *series.link), *_limits_of_form(best.model)]
    controlled = "mu" in best.estimates
    drawable = not controlled and len(series.cages) <= MOST_ROWS
    return Findings(
        response,
        theory,
        not_covered=blanks(cages, *series.link),
        m_below_theory=predators_contest(series),
        type_in_doubt=response.shape.type == "III" and response.reason != "sigmoid",
        controlled=controlled,
        agreements=agreements,
        reasons=reasons,
        warnings=_warnings(response),
        expected_kills=kills_in_theory(series) if drawable else None,
    )


def _agreement(fit: Fit, name: str, theory: float) -> Agreement:
    (low, high), gap = fit.interval[name], fit.estimates[name] - theory
    share = gap / theory if theory else math.nan
    if name in fit.unsupported:
        return Agreement(name, "unsupported", share)
    if low <= theory <= high:
        return Agreement(name, "within interval", share)
    if abs(share) < CLOSE:
        return Agreement(name, "close", share)
    return Agreement(name, "above" if gap > 0 else "below", share)


def _limits_of_form(model: str) -> list[str]:
    limit = (
        "The fitted form is the limit for many prey and a long trial, and theory for a tiny "
        "detection radius. With many replicates, even a small departure shows."
    )
    power = "A power of density only approximates the way in which the attack rate rises."
    return [power, limit] if model == "flexible" else [limit]


def _warnings(response: Response) -> list[FitWarning]:
    """Each warning once."""
    models = defaultdict(list)
    for fit in response.fits:
        for warning in fit.warnings:
            models[warning].append(fit.model)
    misfits = {text for fit in response.fits for text in warnings_of(fit, "lack of fit")}
    return [
        FitWarning(text, own, text in misfits and response.best.model not in own)
        for text, own in models.items()
    ]
