"""The report of a run."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from analysis.internal import (
    Block,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Report,
    counted,
    figures,
    fitting_methods,
    listed,
    short_label,
    with_error,
)

from .._format.scenario import Link, Scenario, Treatment, links
from .._studies.run import Kills, RunFindings
from . import design, measured
from .populations import population_blocks
from .responses import response_blocks
from .treatments import theory_cell, theory_notes, treatment_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TREATMENTS, _MOST_LINKS = 30, 6  # in the plot of kills

KillsByCage = dict[tuple[str, Link], Kills]


def run_report(found: RunFindings) -> Report:
    scenario, central = found.scenario, found.populations.central
    feeding = list(_curves(found))
    if found.kills is not None:
        feeding += _kills(scenario, found.kills, page_only=central or bool(found.curves))
    feeding += _why_no_curve(found)
    populations = population_blocks(scenario, found.populations)
    blocks = [
        Paragraph(design.setting(scenario)),
        *map(Caution, found.warnings),
        *(populations + feeding if central else feeding + populations),
        *measured.avoidance(found.avoidance),
        *measured.rates(scenario, found.rates),
        *measured.time_budgets(scenario, found.budgets),
        *(dataclasses.replace(block, page_only=True) for block in _appendix(found)),
    ]
    return Report(scenario.title, f"{design.size(scenario)}.", blocks)


def _curves(found: RunFindings) -> Iterator[Block]:
    for fitted, rates in found.curves:
        for block in response_blocks(fitted):
            # Warnings go to a stream of their own, where no heading says which curve is meant.
            if isinstance(block, Caution) and len(found.curves) > 1:
                yield Caution(f"For {fitted.response.series.title}: {block.text}")
            else:
                yield block
        if rates:
            yield measured.beside_the_fit(rates, fitted.response.best)
    if found.more_curves:
        yield Paragraph(f"The fits of {counted(found.more_curves, 'more curve')} are in fits.json.")


def _kills(scenario: Scenario, kills: KillsByCage, page_only: bool) -> Iterator[Block]:
    columns: dict[str, Callable[[int, Treatment], str]] = {}
    for eater, eaten in (every := links(scenario)):
        columns[f"{eaten} eaten by {eater}"] = functools.partial(_mean_cell, kills, (eater, eaten))
        theory = "Theory" if len(every) == 1 else f"Theory ({eater}, {eaten})"
        columns[theory] = theory_cell((eater, eaten))
    if not columns:
        yield Paragraph("Nothing was eaten: the scenario has no feeding link.")
        return
    yield Heading("Kills in each treatment", page_only=page_only)
    if not page_only:
        caption = "Kills per cage: the mean, and the range of the middle 90% of cages."
        yield Plot(functools.partial(_draw_kills, scenario, kills), caption)
    caption = "Kills per cage, as mean ± standard error (SD). "
    yield dataclasses.replace(treatment_table(scenario, columns, caption), page_only=page_only)
    for note in theory_notes(scenario):
        yield Paragraph(note, page_only=page_only)


def _mean_cell(kills: KillsByCage, link: Link, _: int, cage: Treatment) -> str:
    if (own := kills.get((cage.label, link))) is None:
        return ""
    if math.isnan(own.sd):
        return f"{own.mean:,.0f}"
    mean = with_error(own.mean, own.error) if own.error else f"{own.mean:,.0f} ± 0"
    return f"{mean} ({figures(own.sd, 2)})"


def _draw_kills(scenario: Scenario, kills: KillsByCage) -> "Figure":
    from analysis.internal import colours

    labels = [cage.label for cage in scenario.treatments[:_MOST_TREATMENTS]]
    shown = links(scenario)[:_MOST_LINKS]
    height = 1.3 + len(labels) * (0.25 + 0.08 * len(shown))
    figure, ax = measured.row_axes([short_label(label) for label in labels], height)
    for k, (link, colour) in enumerate(zip(shown, colours(len(shown)), strict=True)):
        rows = [t for t, label in enumerate(labels) if (label, link) in kills]
        own = [kills[labels[t], link] for t in rows]
        y = np.array(rows) + 0.6 * ((k + 0.5) / len(shown) - 0.5)
        ax.hlines(y, [x.low for x in own], [x.high for x in own], color=colour, alpha=0.5, lw=3)
        name = f"{link[1]} eaten by {link[0]}"
        ax.plot([x.mean for x in own], y, "osD^vP"[k], color=colour, label=name, clip_on=False)
    ax.set(xlabel="Prey killed (per cage)", xlim=(0, None), axisbelow=True)
    ax.grid(axis="x", color="#e8e8e8", linewidth=0.6)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize="small")
    return figure


def _why_no_curve(found: RunFindings) -> Iterator[Block]:
    if found.renewed:
        yield Paragraph(
            f"No curve was fitted for {listed(series.title for series in found.renewed)}: new prey "
            "arrive during a trial, so the kills are not a share of those offered. The measured "
            "rates hold all the same."
        )
    if unvaried := found.unvaried:
        yield Paragraph(
            f"No curve was fitted for {listed(f'{a} eating {b}' for a, b in unvaried)}. That takes "
            "two or more prey counts with all else alike but the predators' number, such as "
            f'"groups.{unvaried[0][1]}.count" = [5, 10, 20, 40, 80] under [vary].'
        )


def _appendix(found: RunFindings) -> Iterator[Block]:
    yield Heading("Design")
    yield from design.tables(found.scenario)
    yield Heading("Methods")
    yield Paragraph(design.methods(found.scenario, found.version))
    if fitting := fitting_methods(fit for c in found.curves for fit in c.fitted.response.fits):
        yield Paragraph(fitting)
    yield Listing("The scenario, with every default filled in", found.scenario.to_toml())
