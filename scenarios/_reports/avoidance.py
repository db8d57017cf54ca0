"""Rudolf's (2007) γ and ε, measured from the time that animals spent hiding.

With P threats, he multiplies the hider's attack rate by exp(−γP) and its risk by exp(−εP).
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from abm.internal import hiding_obstacles, log_share_out, present, threats_to
from analysis.internal import Block, Caution, Heading, Paragraph, Table, figures, listed, span

from .._api.result import Result
from .._format.scenario import Treatment, setting_text
from .._responses.series import conditions
from .treatments import theory_figure

_MOST = 12
_SELDOM = 0.02  # theory leaves out other pauses, so it is shown only if they take less than this
_MEANINGS = {"γ": "loss of searching", "ε": "loss of exposure"}


class Slope(NamedTuple):
    estimate: float
    low: float
    high: float
    theory: float
    bends: bool  # whether the shares clearly depart from an exponential


class Strength(NamedTuple):
    hider: str
    threat: str
    setting: str  # what sets these cages apart from the link's others
    slopes: dict[str, Slope]  # by Greek letter; empty if they cannot be measured
    note: str


def avoidance(result: Result) -> Iterator[Block]:
    found = strengths(result)
    if not found:
        return
    yield Heading("The strength of avoidance")
    rows, notes = [], []
    for hider, threat, setting, slopes, note in found[:_MOST]:
        title = f"{hider} from {threat}" + f" ({setting})" * bool(setting)
        for k, (letter, slope) in enumerate(slopes.items()):
            numbers = figures(slope.estimate), span(slope.low, slope.high)
            name = f"{_MEANINGS[letter]} {letter}"
            rows.append(["" if k else title, name, *numbers, theory_figure(slope.theory)])
        notes += [Paragraph(f"For {hider} hiding from {threat}, {note}.")] * bool(note)
        if bent := [letter for letter, slope in slopes.items() if slope.bends]:
            yield Caution(
                f"The hiding of {title} is not exponential in the number of threats, so "
                f"{listed(bent)} would come out otherwise for other numbers."
            )
    if rows:
        caption = (
            "Per threat in the cage. With P threats, Rudolf (2007) multiplies the hider's attack "
            "rate by exp(−γP) and its risk by exp(−εP). Each is the least-squares slope through "
            "the origin of −ln(share) on P: for γ, the searching share of the time spent searching "
            "or hiding; for ε, the share of all time not spent hiding. A threat that is sensed "
            "before it can strike lowers the risk further, by a factor that ε leaves out. Theory "
            "is for a long trial."
        )
        caption += f" The first {_MOST} are shown." * (len(found) > _MOST)
        yield Table(["Hiding", "Parameter", "Measured", "95% interval", "Theory"], rows, caption)
    yield from dict.fromkeys(notes)


def strengths(result: Result) -> list[Strength]:
    """For each set of treatments that differ only in the number of a link's threats."""
    if result.budgets is None:
        return []
    alike: dict[tuple[str, str, str], list[Treatment]] = defaultdict(list)
    for cage in result.scenario.treatments:
        for hider, threat, _ in cage.avoidance_links():
            if present(cage, hider):
                alike[hider, threat, conditions(cage, threat)].append(cage)
    tables = dict(iter(result.budgets.set_index("state").groupby(["treatment", "group"])))
    found = []
    for (hider, threat, _), cages in alike.items():
        if len({cage.groups[threat].count for cage in cages}) < 2:
            continue
        apart = [
            f"{key} = {setting_text(value)}"
            for key, value in cages[0].settings.items()
            if all(cage.settings[key] == value for cage in cages)
            and any(cage.settings[key] != value for cage in result.scenario.treatments)
        ]
        measured = _measure(result, tables, cages, hider, threat)
        found.append(Strength(hider, threat, ", ".join(apart), *measured))
    return found


def _measure(
    result: Result, tables: Any, cages: list[Treatment], hider: str, threat: str
) -> tuple[dict[str, Slope], str]:
    cages = [cage for cage in cages if cage.groups[threat].count > (hider == threat)]
    if any(set(threats_to(cage, hider)) - {threat} for cage in cages):
        return {}, "γ and ε cannot be measured, as the budget also holds hiding from other groups"
    finished = result._summary.finished
    if not cages or any(finished[cage.label] < result.scenario.replicates for cage in cages):
        return {}, "γ and ε cannot be measured, as trials with threats are missing or cut short"
    own = [tables[cage.label, hider] for cage in cages]
    theirs = [tables[cage.label, threat] for cage in cages]
    hours = np.array([cage.duration * result.scenario.replicates for cage in cages])
    threats = np.array([rows["animal_hours"].sum() for rows in theirs]) / hours - (hider == threat)

    def column(state: str, name: str) -> Any:
        return np.array([rows[name].get(state, 0.0) for rows in own])

    hid, hid_se = column("hiding", "share"), column("hiding", "share_se")
    out, out_se = column("searching", "share"), column("searching", "share_se")
    if not (out.min() > 0 and hid.max() > 0):
        return {}, "γ and ε cannot be measured, as the animals never hid, or never came out"

    reasons = hiding_obstacles(cages[0], hider, threat)
    if min(rows["share"]["searching"] for rows in theirs) < 1 - _SELDOM:
        reasons.append(f"{threat} that often stop")
    expected = np.array([math.nan if reasons else -log_share_out(c, hider, threat) for c in cages])
    busy = (1 - hid - out).max() > _SELDOM
    reasons += [f"ε, when {hider} often stop for other things"] * bool(busy)
    freedom = result.scenario.replicates - 1
    # The two shares' covariance is not recorded. This takes them to be opposed, as they nearly are.
    error = (hid_se + out_se * hid / out) / (hid + out)
    slopes = {
        "γ": _slope(threats, np.log1p(hid / out), error, expected, freedom),
        "ε": _slope(
            threats,
            -np.log1p(-hid),
            hid_se / (1 - hid),
            expected * (math.nan if busy else 1),
            freedom,
        ),
    }
    return slopes, f"theory has no formula for: {'; '.join(dict.fromkeys(reasons))}" * bool(reasons)


def _slope(x: Any, y: Any, error: Any, expected: Any, freedom: int) -> Slope:
    weights = x / (x @ x)
    slope = float(weights @ y)
    half = float(special.stdtrit(freedom, 0.975) * np.linalg.norm(weights * error))
    miss = abs(y - slope * x)
    bends = bool(np.any((miss > 0.05 * y) & (miss > 4 * error + 2 * half * x)))
    return Slope(slope, slope - half, slope + half, float(weights @ expected), bends)
