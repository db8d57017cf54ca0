"""What a pilot's scenario assumes, and how well it reproduces the pilot."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.internal import (
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Report,
    Table,
    figures,
    span,
    time_in,
    worded,
)

from .._studies.pilot.animals import Behaviour, Layout
from .._studies.pilot.target import Target
from .._studies.pilot.tuning import Simulated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSE = {"a": 0.05, "h": 0.05, "dispersion": 0.1}
_NAMES = {"a": "Attack rate a (arenas/h)", "h": "Handling time h (h)", "dispersion": "Dispersion"}


def pilot_report(layout: Layout, behaviour: Behaviour, check: Simulated, text: str) -> Report:
    target = layout.target
    wanted = {"a": target.a, "h": target.h, "dispersion": target.dispersion or math.nan}
    found = {**check.fit.estimates, "dispersion": check.fit.dispersion}
    intervals = _intervals(target)
    rows = [
        [title, figures(wanted[name]), *intervals.get(name, []), figures(found[name])]
        for name, title in _NAMES.items()
    ]
    header = ["", *(["Pilot", "95% interval"] if intervals else ["Given"]), "Simulated"]
    caption = (
        f"Simulated is the fit to {check.fit.n:,} new cages of the scenario, in the same design. "
        "Dispersion is the variance of the counts, over that of a "
        f"{'Poisson' if target.replaced else 'binomial'}."
    )
    blocks: list[Block] = [
        Table(header, rows, caption, numbers_from=1),
        Paragraph(_meaning(layout, behaviour, found["dispersion"])),
        *map(Caution, _misses(layout, behaviour, wanted, found)),
        *(Caution(worded(warning)) for warning in target.warnings),
        Plot(
            functools.partial(_plot, target, check),
            "The scenario's mean kills and the range of its middle 90% of cages"
            + (", behind the pilot's own cages." if target.fit else "."),
        ),
        Heading("The scenario's values"),
        Table(
            ["", "Value", "Source"],
            [[name, *entry] for name, entry in layout.values(behaviour).items()],
            "Also assumed: wrapped walls, still prey, and that every encounter is a kill.",
        ),
    ]
    if target.notes:
        blocks.append(Bullets("How the pilot was read:", [worded(n) for n in target.notes]))
    blocks.append(Listing("The scenario", text))
    subtitle = "Animals of type II, tuned and then checked by simulation."
    return Report(f"A scenario from {target.source}", subtitle, blocks)


def _intervals(target: Target) -> dict[str, list[str]]:
    if target.fit is None:
        return {}
    hour = time_in("h", f"1 {target.fit.time_unit}")
    a, h = (np.array(target.fit.interval[name]) for name in "ah")
    given = "(given)" * (target.dispersion != target.fit.dispersion)
    return {"a": [span(*a / hour)], "h": [span(*h * hour)], "dispersion": [given]}


def _meaning(layout: Layout, behaviour: Behaviour, dispersion: float) -> str:
    target = layout.target
    own = f"Their own mean rates are a = {figures(behaviour.a)} and h = {figures(behaviour.h)}."
    if behaviour.cv == 0:
        reason = (
            ""
            if target.dispersion is None
            else f", since chance alone gives a dispersion of {figures(dispersion, 2)}"
        )
        return f"The predators are all alike{reason}. {own}"
    text = (
        f"To give that dispersion, predators differ in speed and in handling time, with a "
        f"coefficient of variation of {behaviour.cv:.0%}. {own}"
    )
    if target.fit is not None and target.dispersion == target.fit.dispersion:
        # The relative SE of a χ² over its degrees of freedom.
        doubt = math.sqrt(2 / max(target.fit.n - 2, 1))
        text += (
            f" A dispersion from {target.fit.n:,} cages is uncertain by {doubt:.0%} or more, so "
            "try a higher one with --dispersion before you rely on a power."
        )
    return text


def _misses(
    layout: Layout, behaviour: Behaviour, wanted: dict[str, float], found: dict[str, float]
) -> Iterator[str]:
    if layout.target.dispersion is None:
        yield (
            "No dispersion was given, so the predators are all alike. Real ones differ, and power "
            "will come out too high. Give --dispersion, as cagesim fit prints it for like trials."
        )
    for name in ["dispersion"] if layout.mechanistic else _CLOSE:
        gap = found[name] / wanted[name] - 1
        if math.isnan(wanted[name]) or abs(gap) <= _CLOSE[name]:
            continue
        advice = "This design says little about it, or no predators of this kind give it."
        if name == "dispersion" and gap > 0 and behaviour.cv == 0:
            advice = "Predators cannot be more alike than this, so power may come out too low."
        elif name == "dispersion" and gap < 0:
            advice = "Differences between predators do not explain it all: power will be too high."
        what = {"a": "attack rate", "h": "handling time"}.get(name, name)
        yield (
            f"The scenario does not reproduce the {what}: it gives {figures(found[name])} for "
            f"{figures(wanted[name])}. {advice}"
        )


def _plot(target: Target, check: Simulated) -> "Figure":
    from analysis.internal import GREY, colours, finish, new_axes

    by_prey = defaultdict(list)
    for cell, kills in check.kills.items():
        by_prey[cell.prey].append(kills)
    pooled = [np.concatenate(parts) for parts in by_prey.values()]
    low, high = np.transpose([np.nanquantile(kills, [0.05, 0.95]) for kills in pooled])
    ax, (blue,), prey = new_axes(), colours(1), list(by_prey)
    legend: list[tuple[Any, str]] = [
        (ax.plot(prey, [np.nanmean(kills) for kills in pooled], color=blue)[0], "Scenario: mean"),
        (ax.fill_between(prey, low, high, color=blue, alpha=0.2, lw=0), "Scenario: middle 90%"),
    ]
    if target.fit is not None:
        trials = target.fit._trials.take(target.fit._trials.predators > 0)
        jitter = np.random.default_rng(0).uniform(-0.008, 0.008, trials.eaten.size) * max(prey)
        dots = ax.scatter(trials.offered + jitter, trials.eaten, 14, GREY, alpha=0.7, lw=0)
        legend.append((dots, "Pilot cages"))
    return finish(ax, "Prey offered (per cage)", "Prey killed (per cage)", legend)
