"""What the fits of a response show beside theory, and beside what the run measured."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd

from analysis import ClassesFit, Fit
from analysis.internal import MOST_ROWS, warnings_of

from .budgets import Measured
from .causes import SECONDS, Gap, explain
from .caveats import blanks, caveats
from .fits import Response
from .joint import Joint
from .rivalry import Rivalry, rivalry
from .series import Series
from .theory import in_daylight, in_theory, kills_in_theory, predators_contest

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
        overdispersed: Whether the kills clearly scatter more than the fit's likelihood expects.
        agreements: Those of the a and h of the fit to read, where theory has a value.
        doubts: The broken conditions that may put theory itself over 5% off, unless
            `not_covered` or a knockout names one.
        gaps: What is known of why each estimate that differs from theory does so.
        rivalry: The verdict on m, if it was estimated.
        joint: The fit of these prey together with others, if there is one.
        in_daylight: Theory's a and h without the night, if the animals only change their ways then.
        expected_kills: Theory's curve, if it can be drawn beside the counts that were fitted.
    """

    response: Response
    theory: dict[str, dict[str, float]]
    not_covered: str
    m_below_theory: bool
    type_in_doubt: bool
    controlled: bool
    overdispersed: bool
    agreements: list[Agreement]
    doubts: list[str]
    gaps: list[Gap]
    rivalry: Rivalry | None
    joint: Joint | None
    warnings: list[FitWarning]
    in_daylight: dict[str, float] | None
    expected_kills: pd.DataFrame | None


class JointFindings(NamedTuple):
    joint: Joint
    theory: dict[str, float]  # by parameter; NaN where there is no value
    agreements: list[Agreement]


def assess_joint(joint: Joint) -> JointFindings:
    theory = {
        f"{name}_{part.eaten}": value
        for part in joint.mixture.parts
        for name, value in in_theory(part, joint.fit.model).items()
        if name in ("a", "h")
    }
    agreements = [_agreement(joint.fit, n, x) for n, x in theory.items() if not math.isnan(x)]
    return JointFindings(joint, theory, agreements)


def assess(
    response: Response,
    measured: Measured | None = None,
    joints: Sequence[Joint] = (),
    seconds: float = SECONDS,
) -> Findings:
    """`seconds` bounds the simulation that may go into finding the causes of gaps."""
    series, best = response.series, response.best
    cages = list(series.cages.values())[:MOST_ROWS]
    theory = {fit.model: in_theory(series, fit.model) for fit in response.fits}
    agreements = agreements_of(series, best)
    apart = (each for each in agreements if each.verdict in ("above", "below"))
    sizes = {each.parameter: each.gap for each in apart if each.gap > -1}
    gaps, not_covered = explain(series, best, sizes, measured, seconds), blanks(cages, *series.link)
    # A list of what may be wrong gives way to what is known to be.
    known = any(cause.evidence == "knockout" for gap in gaps for cause in gap.causes)
    controlled = "mu" in best.estimates
    drawable = not controlled and len(series.cages) <= MOST_ROWS
    return Findings(
        response,
        theory,
        not_covered=not_covered,
        m_below_theory=predators_contest(series),
        type_in_doubt=response.type_in_doubt,
        controlled=controlled,
        overdispersed=best._found.unusual_dispersion and best.dispersion > 1,
        agreements=agreements,
        doubts=[] if known or not_covered else caveats(cages, *series.link),
        gaps=gaps,
        rivalry=rivalry(response, measured),
        joint=next((joint for joint in joints if joint.covers(series)), None),
        warnings=_warnings(response),
        in_daylight=in_daylight(series),
        expected_kills=kills_in_theory(series) if drawable else None,
    )


def agreements_of(series: Series, fit: Fit) -> list[Agreement]:
    """Those of a and h, where theory has a value."""
    theory = in_theory(series, fit.model, with_m=False)
    return [
        _agreement(fit, name, theory[name])
        for name in ("a", "h")
        if name in fit.estimates and not math.isnan(theory.get(name, math.nan))
    ]


def _agreement(fit: Fit | ClassesFit, name: str, theory: float) -> Agreement:
    (low, high), gap = fit.interval[name], fit.estimates[name] - theory
    share = gap / theory if theory else math.nan
    if name in fit.unsupported:
        return Agreement(name, "unsupported", share)
    if low <= theory <= high:
        return Agreement(name, "within interval", share)
    if abs(share) < CLOSE:
        return Agreement(name, "close", share)
    return Agreement(name, "above" if gap > 0 else "below", share)


def _warnings(response: Response) -> list[FitWarning]:
    """Each warning once."""
    models = defaultdict(list)
    superseded = response.reason in ("linear", "cannibal")  # the others' advice would mislead
    for fit in [response.best] if superseded else response.fits:
        for warning in fit.warnings:
            models[warning].append(fit.model)
    misfits = {text for fit in response.fits for text in warnings_of(fit, "lack of fit")}
    return [
        FitWarning(text, own, text in misfits and response.best.model not in own)
        for text, own in models.items()
    ]
