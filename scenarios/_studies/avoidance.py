"""Rudolf's (2007) γ and ε, measured from the time that animals spent hiding.

With P threats, he multiplies the hider's attack rate by exp(−γP) and its risk by exp(−εP).
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from abm.internal import hiding_obstacles, log_share_out, present, threats_to

from .._format.scenario import Scenario, Treatment
from .._responses.caveats import in_words
from .._responses.series import conditions

_SELDOM = 0.02  # theory leaves out other pauses, so it is shown only if they take less than this


class Slope(NamedTuple):
    estimate: float
    low: float
    high: float
    theory: float
    bends: bool  # whether the shares clearly depart from an exponential


class Strength(NamedTuple):
    hider: str
    threat: str
    settings: dict[str, Any]  # what sets these cages apart from the link's others
    obstacle: Literal["other threats", "trials missing", "no hiding"] | None = None
    slopes: Mapping[str, Slope] = {}  # by Greek letter; empty if there is an obstacle
    beyond_theory: Sequence[str] = ()  # what theory has no formula for


def strengths(
    scenario: Scenario, budgets: pd.DataFrame, finished: Mapping[str, int]
) -> list[Strength]:
    """For each set of treatments that differ only in the number of a link's threats.

    `finished` counts the trials that ran to their end, by label.
    """
    alike: dict[tuple[str, str, str], list[Treatment]] = defaultdict(list)
    for cage in scenario.treatments:
        for hider, threat, rule in cage.avoidance_links():
            if present(cage, hider) and not rule.flee:
                alike[hider, threat, conditions(cage, threat)].append(cage)
    tables = dict(iter(budgets.set_index("state").groupby(["treatment", "group"]))) if alike else {}
    found = []
    for (hider, threat, _), cages in alike.items():
        if len({cage.groups[threat].count for cage in cages}) < 2:
            continue
        apart = {
            key: value
            for key, value in cages[0].settings.items()
            if all(cage.settings[key] == value for cage in cages)
            and any(cage.settings[key] != value for cage in scenario.treatments)
        }
        risky = [cage for cage in cages if cage.groups[threat].count > (hider == threat)]
        if any(set(threats_to(cage, hider)) - {threat} for cage in risky):
            found.append(Strength(hider, threat, apart, "other threats"))
        elif not risky or any(finished[cage.label] < scenario.replicates for cage in risky):
            found.append(Strength(hider, threat, apart, "trials missing"))
        else:
            link = Strength(hider, threat, apart)
            found.append(_measured(link, risky, tables, scenario.replicates))
    return found


def _measured(link: Strength, cages: list[Treatment], tables: Any, replicates: int) -> Strength:
    hider, threat = link.hider, link.threat
    own = [tables[cage.label, hider] for cage in cages]
    theirs = [tables[cage.label, threat] for cage in cages]
    hours = np.array([cage.duration * replicates for cage in cages])
    threats = np.array([rows["animal_hours"].sum() for rows in theirs]) / hours - (hider == threat)

    def column(state: str, name: str) -> Any:
        return np.array([rows[name].get(state, 0.0) for rows in own])

    hid, hid_se = column("hiding", "share"), column("hiding", "share_se")
    out, out_se = column("searching", "share"), column("searching", "share_se")
    if not (out.min() > 0 and hid.max() > 0):
        return link._replace(obstacle="no hiding")

    reasons = [in_words(each) for each in hiding_obstacles(cages[0], hider, threat)]
    if min(rows["share"]["searching"] for rows in theirs) < 1 - _SELDOM:
        reasons.append(f"{threat} that often stop")
    expected = np.array([math.nan if reasons else -log_share_out(c, hider, threat) for c in cages])
    # The two shares' covariance is not recorded. This takes them to be opposed, as they nearly are.
    error = (hid_se + out_se * hid / out) / (hid + out)
    gamma = _slope(threats, np.log1p(hid / out), error, expected, replicates - 1)
    epsilon = _slope(threats, -np.log1p(-hid), hid_se / (1 - hid), expected, replicates - 1)
    if (1 - hid - out).max() > _SELDOM:
        reasons.append(f"ε, when {hider} often stop for other things")
        epsilon = epsilon._replace(theory=math.nan)
    slopes = {"γ": gamma, "ε": epsilon}
    return link._replace(slopes=slopes, beyond_theory=list(dict.fromkeys(reasons)))


def _slope(x: Any, y: Any, error: Any, expected: Any, freedom: int) -> Slope:
    weights = x / (x @ x)
    slope = float(weights @ y)
    half = float(special.stdtrit(freedom, 0.975) * np.linalg.norm(weights * error))
    miss = abs(y - slope * x)
    bends = bool(np.any((miss > 0.05 * y) & (miss > 4 * error + 2 * half * x)))
    return Slope(slope, slope - half, slope + half, float(weights @ expected), bends)
