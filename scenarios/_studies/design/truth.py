"""The values that theory gives for a form's parameters."""

import math

from abm import Cage
from abm.internal import attack_rate, can_bend, handling_time, other_influences
from analysis.internal import FORMS

from .plan import Analysis, Curve

# Forms whose a, with q = 0 and one predator, is the rate at which a searcher kills.
_PLAIN_ATTACK = ("arenas/{time}", "arenas/{time}/prey^q")
_ALIKE = 0.1  # an SD of logarithms whose square, and so its effect on a mean curve, is 1%


def mechanistic(curve: Curve, analysis: Analysis) -> dict[str, float]:
    """By parameter, with NaN where theory gives none, or not the same one in every cage."""
    each = [_in_cage(cage, analysis) for cage in curve.cages]
    found = {}
    for name in analysis.parameters:
        first, *others = (values.get(name, math.nan) for values in each)
        found[name] = first if all(math.isclose(first, other) for other in others) else math.nan
    return found


def predators_differ(curve: Curve, analysis: Analysis) -> bool:
    """If so, each has its own a and h, and a fit to their pooled counts gives neither mean."""
    for cage in curve.cages:
        hunter = cage.groups[analysis.eater]
        handling = cage.feeding[analysis.eater][analysis.eaten].handling
        for trait in (hunter.speed, hunter.radius, handling):
            low, high = trait.extremes(hunter.mass)  # eight SDs apart
            if high > low * math.exp(8 * _ALIKE):
                return True
    return False


def _in_cage(cage: Cage, analysis: Analysis) -> dict[str, float]:
    eater, eaten = analysis.eater, analysis.eaten
    if eater == eaten or other_influences(cage, eater, eaten):
        return {}
    a, h = attack_rate(cage, eater, eaten), handling_time(cage, eater, eaten)
    values = {"h": h}
    if math.isnan(a) or can_bend(cage, eater, eaten):
        return values
    values["q"] = 0.0
    rivalry = cage.interference.get(eater, {}).get(eater) or cage.avoidance
    undisturbed = not (rivalry or any(g.crowding_exponent for g in cage.groups.values()))
    for parameter in FORMS[analysis.model].parameters:
        if parameter.unit in _PLAIN_ATTACK and parameter.name != "d":
            values[parameter.name] = a
        elif parameter.interference and undisturbed:
            values[parameter.name] = 0.0
    return values
