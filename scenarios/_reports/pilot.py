"""What a pilot's scenario assumes, and how well it reproduces the pilot."""

import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.internal import (
    Answer,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Plot,
    Report,
    Table,
    Written,
    amount,
    figures,
    span,
)

from .._studies.pilot.tuning import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pilot_report(found: Findings) -> Report:
    target = found.target
    blocks: list[Block] = [
        _agreement(found),
        Answer(_outcome(found)),
        Answer(_meaning(found)),
        *map(Caution, found.warnings),
        Plot(
            functools.partial(_plot, found),
            "The scenario's mean kills and the range of its middle 90% of cages"
            + (", behind the pilot's own cages." if target.observed else "."),
        ),
        Heading("The scenario's values"),
        Table(
            ["", "Value", "Source"],
            [[name, *entry] for name, entry in found.values.items()],
            "Also assumed: wrapped walls, still prey, and that every encounter is a kill.",
        ),
    ]
    if target.notes:
        blocks.append(Bullets("How the pilot was read:", target.notes, brief=True))
    blocks.append(Listing("The scenario", found.text))
    how = "estimated from the counts" if target.individual else "tuned"
    subtitle = f"Animals of type II, {how} and then checked by simulation."
    return Report(f"A scenario from {target.source}", subtitle, blocks)


def _outcome(found: Findings) -> str:
    target, fitted = found.target, found.check.fitted
    (per, rate), (unit, time) = _unit(target.a, "per h"), _unit(target.h, "h")
    return (
        f"The scenario's simulated trials give a = {figures(fitted['a'] / rate)} arenas {per} and "
        f"h = {figures(fitted['h'] / time)} {unit}, against {figures(target.a / rate)} and "
        f"{figures(target.h / time)} "
        f"{'in the pilot' if target.observed else 'as given'}."
    )


def _agreement(found: Findings) -> Table:
    target, check = found.target, found.check
    (per, a_size), (unit, h_size) = _unit(target.a, "per h"), _unit(target.h, "h")
    names = [f"Attack rate a (arenas {per})", f"Handling time h ({unit})", "Dispersion"]
    sizes = {"a": a_size, "h": h_size, "dispersion": 1}
    given = (target.a / a_size, target.h / h_size, target.dispersion or math.nan)
    columns = {"": names, "Pilot" if target.observed else "Given": [*map(figures, given)]}
    if target.observed:
        ends = target.observed.intervals.items()
        spans = [span(low / sizes[name], high / sizes[name]) for name, (low, high) in ends]
        columns["95% interval"] = [*spans, "" if found.dispersion_error else "(given)"]
    columns["Simulated"] = [figures(check.fitted[name] / size) for name, size in sizes.items()]
    caption = (
        f"Simulated is the fit to {check.cages:,} new cages of the scenario, in the same design. "
        "Dispersion is the variance of the counts, over that of a "
        f"{'Poisson' if target.replaced else 'binomial'}."
    )
    return Table(list(columns), list(zip(*columns.values(), strict=True)), caption, 1, brief=True)


def _unit(value: float, usual: str) -> tuple[str, float]:
    return (value.unit, value.size) if isinstance(value, Written) else (usual, 1)


def _meaning(found: Findings) -> str:
    target, (a, h, cv, cv_h) = found.target, found.behaviour
    rate, time = amount(a, "1/h", 3, like=target.a), amount(h, "h", 3, like=target.h)
    own = f"The predators' own mean rates are a = {rate} and h = {time}."
    if cv_h is not None:
        return (
            "The predators are those that the individual model finds in the counts, with "
            f"coefficients of variation of {cv:.0%} in speed and {cv_h:.0%} in handling time. "
            f"{own} Nothing was tuned to the type II fit above, so that is a check. A small pilot "
            "says little of how much predators differ: try a higher `dispersion` before you rely "
            "on a power."
        )
    if cv == 0 and target.dispersion is None:
        return f"The predators are all alike. {own}"
    if cv == 0:
        floor = figures(found.check.fitted["dispersion"], 2)
        return (
            f"The predators are all alike, since chance alone gives a dispersion of {floor}. {own}"
        )
    text = (
        f"To give that dispersion, predators differ in speed and in handling time, with a "
        f"coefficient of variation of {cv:.0%}. {own}"
    )
    if target.observed and found.dispersion_error:
        text += (
            f" A dispersion from {target.observed.n:,} cages is uncertain by "
            f"{found.dispersion_error:.0%} or more, so try a higher one with `dispersion` before "
            "you rely on a power."
        )
    return text


def _plot(found: Findings) -> "Figure":
    from analysis.internal import GREY, colours, finish, new_axes

    kills, observed = found.check.kills, found.target.observed
    ax, (blue,), prey = new_axes(), colours(1), kills.index
    (mean,) = ax.plot(prey, kills["mean"], color=blue)
    band = ax.fill_between(prey, kills["low"], kills["high"], color=blue, alpha=0.2, lw=0)
    legend: list[tuple[Any, str]] = [(mean, "Scenario: mean"), (band, "Scenario: middle 90%")]
    if observed:
        cages = observed.cages
        jitter = np.random.default_rng(0).uniform(-0.008, 0.008, len(cages)) * max(prey)
        dots = ax.scatter(cages["offered"] + jitter, cages["eaten"], 14, GREY, alpha=0.7, lw=0)
        legend.append((dots, "Pilot means" if "n" in cages else "Pilot cages"))
    return finish(ax, "Prey offered (per cage)", "Prey killed (per cage)", legend)
