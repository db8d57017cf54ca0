"""What theory expects of a response. No fit sees it."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from abm import Cage
from abm.internal import attack_rate, expected_kills, handling_time, other_influences
from analysis.internal import FORMS

from .._format.scenario import Treatment
from .series import Series

# The units of an a that, with q = 0 and one predator, is the rate at which a searcher kills.
_PLAIN_ATTACK = ("arenas/{time}", "arenas/{time}/prey^q")
_ALIKE = 0.1  # an SD of logarithms whose square, and so its effect on a mean curve, is 1%


def in_theory(series: Series, model: str, with_m: bool = True) -> dict[str, float]:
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
        values["a"] = common(lambda cage: rate(cage, 1))
        if with_m:  # which costs the most
            values["m"] = common(exponent)
    elif model in ("rogers", "holling2", "linear"):
        values["a"] = common(lambda cage: attack_rate(cage, eater, eaten))
    if dying := series.first.groups[eaten].mortality:
        values["mu"] = dying.mean(series.first.groups[eaten].mass)
    return values


def in_daylight(series: Series) -> dict[str, float] | None:
    """Theory's a and h if night never fell. None unless it is the night that changes them."""
    groups = [series.first.groups[name] for name in series.link]
    if not any(group.by_night for group in groups) or any(group.by_day for group in groups):
        return None

    def lit(cage: Treatment) -> Treatment:
        awake = {name: g.model_copy(update={"by_night": None}) for name, g in cage.groups.items()}
        return cage.model_copy(update={"groups": awake})

    values = in_theory(series.changed(lit), series.type_ii)
    return values if math.isfinite(values.get("a", math.nan) + values["h"]) else None


def true_values(series: Series, model: str) -> dict[str, float]:
    """What a fit of any form ought to find, by parameter, or NaN if theory cannot say.

    It is stricter than `in_theory`: among other animals, a fit does not estimate those rates.
    """
    cage, (eater, eaten) = series.first, series.link
    values = dict.fromkeys(FORMS[model].names, math.nan)
    if eater == eaten or any(other_influences(c, eater, eaten) for c in series.cages.values()):
        return values
    rates = in_theory(series, series.type_ii)
    constant = not (math.isnan(rates.get("a", math.nan)) or series.may_be_sigmoid)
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
