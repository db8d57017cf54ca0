"""The report of a run."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator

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
    with_error,
)

from .._api.result import Result
from .._format.scenario import Treatment
from .._responses.findings import assess
from .._responses.series import find_series
from . import design, measured, plots
from .avoidance import avoidance
from .budgets import time_budgets
from .populations import is_population_run, population_blocks
from .responses import response_blocks
from .treatments import Link, has_link, links, theory_cell, theory_notes, treatment_table

_MOST_SERIES = 12


def run_report(result: Result) -> Report:
    scenario = result.scenario
    curves = [response for response in result._responses if response.series.is_curve]
    blocks: list[Block] = [Paragraph(design.setting(scenario)), *map(Caution, result.warnings)]
    followed, populations = is_population_run(scenario), population_blocks(result)
    if followed:
        blocks += populations
    for response in curves[:_MOST_SERIES]:
        series, said = response.series, response_blocks(assess(response))
        blocks += _named(said, series.title) if len(curves) > 1 else said
        blocks += measured.beside_the_fit(result, series, response.best)
    if len(curves) > _MOST_SERIES:
        more = counted(len(curves) - _MOST_SERIES, "more curve")
        blocks.append(Paragraph(f"The fits of {more} are in fits.json."))
    if not followed:
        blocks += _kills(result, page_only=bool(curves))
        blocks += _why_no_curve(result, {each.series.link for each in curves})
        blocks += populations
    elif len(links(scenario)) in range(1, 7):  # Births and deaths already has the totals
        blocks += _kills(result, page_only=True)
        if find_series(scenario):  # the design asks for a curve
            blocks += _why_no_curve(result, {each.series.link for each in curves})

    blocks += avoidance(result)
    blocks += measured.rates(result)
    blocks += time_budgets(result)

    fitting = fitting_methods(fit for each in curves[:_MOST_SERIES] for fit in each.fits)
    appendix = [
        Heading("Design"),
        *design.tables(scenario),
        Heading("Methods"),
        Paragraph(design.methods(scenario, result._version)),
        *([Paragraph(fitting)] if fitting else []),
        Listing("The scenario, with every default filled in", scenario.to_toml()),
    ]
    blocks += [dataclasses.replace(block, page_only=True) for block in appendix]
    return Report(scenario.title, f"{design.size(scenario)}.", blocks)


def _named(blocks: Iterator[Block], curve: str) -> Iterator[Block]:
    """Warnings go to a stream of their own, where no heading says which curve they are about."""
    for block in blocks:
        yield Caution(f"For {curve}: {block.text}") if isinstance(block, Caution) else block


def _kills(result: Result, page_only: bool) -> Iterator[Block]:
    scenario = result.scenario
    columns = {}
    for eater, eaten in (found := links(scenario)):
        columns[f"{eaten} eaten by {eater}"] = _mean_cell(result, (eater, eaten))
        theory = "Theory" if len(found) == 1 else f"Theory ({eater}, {eaten})"
        columns[theory] = theory_cell((eater, eaten))
    if not columns:
        yield Paragraph("Nothing was eaten: the scenario has no feeding link.")
        return
    yield Heading("Kills in each treatment", page_only=page_only)
    if not page_only:
        caption = "Kills per cage: the mean, and the range of the middle 90% of cages."
        yield Plot(functools.partial(plots.kills_by_treatment, result), caption)
    caption = "Kills per cage, as mean ± standard error (SD). "
    yield dataclasses.replace(treatment_table(scenario, columns, caption), page_only=page_only)
    for note in theory_notes(scenario):
        yield Paragraph(note, page_only=page_only)


def _mean_cell(result: Result, link: Link) -> Callable[[int, Treatment], str]:
    def cell(_: int, cage: Treatment) -> str:
        kills = result._summary.kills[cage.label, link]
        if not kills or not has_link(cage, link):
            return ""
        n, mean = len(kills), kills.mean()
        if n == 1:
            return f"{mean:,.0f}"
        sd = kills.sd()
        error = sd / math.sqrt(n)
        return f"{with_error(mean, error) if error else f'{mean:,.0f} ± 0'} ({figures(sd, 2)})"

    return cell


def _why_no_curve(result: Result, fitted: set[Link]) -> Iterator[Block]:
    growing = [s for s in find_series(result.scenario) if s.renewed]
    if growing:
        yield Paragraph(
            f"No curve was fitted for {listed(series.title for series in growing)}: new prey "
            "arrive during a trial, so the kills are not a share of those offered. The measured "
            "rates hold all the same."
        )
    fitted = fitted | {(series.eater, series.eaten) for series in growing}
    if unfitted := [link for link in links(result.scenario) if link not in fitted]:
        yield Paragraph(
            f"No curve was fitted for {listed(f'{a} eating {b}' for a, b in unfitted)}. That takes "
            "two or more prey counts with all else alike but the predators' number, such as "
            f'"groups.{unfitted[0][1]}.count" = [5, 10, 20, 40, 80] under [vary].'
        )
