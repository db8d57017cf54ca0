"""What theory expects of a response, and what its fits show beside that. No fit sees it."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from abm import Cage
from abm.internal import attack_rate, expected_kills, handling_time, other_influences
from analysis import Fit
from analysis.internal import FORMS, MOST_ROWS, warnings_of

from .caveats import blanks, caveats
from .fits import Response
from .series import Series

# The units of an a that, with q = 0 and one predator, is the rate at which a searcher kills.
_PLAIN_ATTACK = ("arenas/{time}", "arenas/{time}/prey^q")
_ALIKE = 0.1  # an SD of logarithms whose square, and so its effect on a mean curve, is 1%

CLOSE = 0.02  # the fitted forms are limits, and seldom come nearer to theory than this


def in_theory(series: Series, model: str) -> dict[str, float]:
    """The animals' own rates, by parameter. NaN or missing unless one holds in every cage."""
    eater, eaten = series.link
    cages = list({cage.groups[eater].count: cage for cage in series.cages.values()}.values())
    cages.append(series.first)  # under crowding, the number of prey may matter too

    def common(value: Callable[[Cage], float]) -> float:
        values = [value(cage) for cage in cages]
        return values[0] if np.allclose(values, values[0], rtol=1e-6, atol=1e-300) else math.nan

    def rate(cage: Cage, predators: int) -> float:
        groups = cage.groups | {eater: cage.groups[eater].model_copy(update={"count": predators})}
        return attack_rate(cage.model_copy(update={"groups": groups}), eater, eaten)

    def exponent(cage: Cage) -> float:
        predators = max(cage.groups[eater].count, 2) + 1
        lone, among = rate(cage, 1), rate(cage, predators)
        return round(math.log(among / lone, predators), 9) + 0.0 if lone and among else math.nan

    values = {"h": common(lambda cage: handling_time(cage, eater, eaten))}
    if model == "hvh":
        values |= {"a": common(lambda cage: rate(cage, 1)), "m": common(exponent)}
    elif model in ("rogers", "holling2"):
        values["a"] = common(lambda cage: attack_rate(cage, eater, eaten))
    if dying := series.first.groups[eaten].mortality:
        values["mu"] = dying.mean(series.first.groups[eaten].mass)
    return values


def true_values(series: Series, model: str) -> dict[str, float]:
    """What a fit of any form ought to find, by parameter, or NaN if theory cannot say.

    It is stricter than `in_theory`: among other animals, a fit does not estimate those rates.
    """
    cage, (eater, eaten) = series.first, series.link
    values = dict.fromkeys(FORMS[model].names, math.nan)
    if eater == eaten or any(other_influences(c, eater, eaten) for c in series.cages.values()):
        return values
    rates = in_theory(series, series.type_ii)
    constant = not (math.isnan(rates["a"]) or series.may_be_sigmoid)
    rivalry = cage.interference.get(eater, {}).get(eater) or cage.avoidance
    undisturbed = not (rivalry or any(group.crowding_exponent for group in cage.groups.values()))
    for parameter in FORMS[model].parameters:
        name = parameter.name
        if name == "h":
            values[name] = rates["h"]
        elif constant and parameter.unit in _PLAIN_ATTACK and name != "d":
            values[name] = rates["a"]
        elif constant and (name == "q" or (parameter.interference and undisturbed)):
            values[name] = 0.0
    return values


def predators_differ(series: Series) -> bool:
    """If so, each has its own a and h, and a fit to their pooled counts gives neither mean."""
    hunter = series.first.groups[series.eater]
    handling = series.first.feeding[series.eater][series.eaten].handling
    ranges = (trait.extremes(hunter.mass) for trait in (hunter.speed, hunter.radius, handling))
    return any(high > low * math.exp(8 * _ALIKE) for low, high in ranges)  # they span eight SDs


def predators_contest(series: Series) -> bool:
    """If so, m lies below its value in theory, which counts only crowding."""
    rule = series.first.interference.get(series.eater, {}).get(series.eater)
    return bool(rule and rule.radius and (rule.time_lost or rule.larger_time_lost))


def kills_in_theory(series: Series) -> pd.DataFrame | None:
    """The mean kills in each cage that theory covers, as `Fit.plot` takes a reference."""
    eater, eaten = series.link
    rows = [
        (c.groups[eaten].count, c.groups[eater].count, c.duration, expected_kills(c, eater, eaten))
        for c in series.cages.values()
    ]
    table = pd.DataFrame(rows, columns=["offered", "predators", "duration", "eaten"]).dropna()
    return table if len(table) else None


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
