"""The report of a design study."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from importlib import metadata
from typing import Any

from abm.internal import caveats
from analysis.internal import (
    FORMS,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Report,
    Table,
    counted,
    figures,
    listed,
    span,
)

from .._responses.series import find_series
from .._studies.design.plan import EXPONENTS, JULIANO, links_with_curves
from .._studies.design.search import Search, Tried
from .._studies.design.study import DesignResult
from .._studies.design.summary import LARGE, Summary
from .._studies.design.truth import predators_differ
from . import design, design_plots as plots, design_words as words
from .design_words import percent

_MOST_CURVES = 12
_FEW_EXPERIMENTS = 100


def design_report(result: DesignResult) -> Report:
    summary, scenario = result._summary, result.scenario
    analysis = summary.repeats.analysis
    cages = scenario.replicates * len(scenario.treatments)
    subtitle = (
        f"{counted(summary.experiments, 'simulated experiment')} of {counted(cages, 'cage')}, each "
        f"fitted with {analysis.model}. Seed {scenario.seed}."
    )
    blocks: list[Block] = [Bullets("In short:", conclusion(result)), *_warnings(summary)]
    blocks += _estimates(summary)
    blocks += _power(summary)
    if result._search:
        blocks += _comparison(result._search, result._screened)
    appendix = [
        Heading("Design"),
        Paragraph(design.setting(scenario)),
        *design.tables(scenario),
        Heading("Methods"),
        Paragraph(_methods(summary)),
        Paragraph(f"One experiment: {design.methods(scenario, metadata.version('cagesim'))}"),
        Listing("The scenario, with every default filled in", scenario.to_toml()),
    ]
    blocks += [dataclasses.replace(block, page_only=True) for block in appendix]
    return Report(f"Design study: {scenario.title}", subtitle, blocks)


def conclusion(result: DesignResult) -> list[str]:
    return [*_recommendation(result), *words.findings(result._summary)]


def _recommendation(result: DesignResult) -> Iterator[str]:
    if result._search is None or result._final is None:
        return
    search, (winner, written) = result._search, result._final
    best, scenario = winner.candidate, winner.candidate.scenario
    yield (
        f"For a budget of {search.builder.budget}, offer "
        f"{listed(words.densities(best, search.builder.analysis.eaten))} prey, with "
        f"{scenario.replicates} replicates of each treatment, {words.setting(best)}. That "
        f"takes {counted(best.cages, 'cage')} and about {best.prey:,} prey."
    )
    if written is None:
        yield "The scenario's own design does not fit this budget."
    elif written is winner:
        yield "That is the scenario's own design: no other that was tried did clearly better."
    else:
        measure = "power" if winner.power else "typical error"
        own, new = ((each.power or each.error).value for each in (written, winner))
        yield (
            f"Its {measure} is {percent(new)}, against {percent(own)} for the scenario's own "
            "design on the same budget."
        )


def _warnings(summary: Summary) -> Iterator[Block]:
    repeats = summary.repeats
    scenario, eater, eaten = repeats.scenario, repeats.analysis.eater, repeats.analysis.eaten
    found = []
    if summary.failed:
        found.append(
            f"In {summary.failed:,} of {summary.experiments:,} experiments, the fit gave an "
            "estimate that could not be quoted. They are counted in every figure."
        )
    if summary.lost_trials:
        found.append(
            f"{summary.lost_trials:,} of {summary.large_run_cages:,} trials failed or were stopped "
            "early. Their experiments were fitted without them, which may bias the estimates. "
            "cagesim run says why."
        )
    if summary.experiments < _FEW_EXPERIMENTS:
        found.append(
            f"With only {summary.experiments} experiments these figures are rough: a share can be "
            f"off by {percent(1 / math.sqrt(summary.experiments))}. Raise --experiments."
        )
    for parameters in summary.parameters.values():
        found += [
            f"The truth of {name} is in doubt, even from the large run: {e['large_run_problem']}."
            for name, e in parameters.items()
            if e["truth_from"] == LARGE and e["large_run_problem"]
        ]
    if others := [".".join(each) for each in links_with_curves(scenario) if each != (eater, eaten)]:
        found.append(
            f"Only {eater} eating {eaten} was studied. For another link, give --link "
            f"{listed(others, 'or')}."
        )
    for series in find_series(scenario):
        found += series.confounders if (series.eater, series.eaten) == (eater, eaten) else []
        if series.controls and (series.eater, series.eaten) == (eater, eaten):
            found.append("The fits use the true kills and no controls, so they are too precise.")
    names = repeats.analysis.parameters
    if "q" in names and "interference" in repeats.analysis.tests:
        found.append(
            "No form has both q and m, so each test ignores the other's effect. To judge one "
            "cleanly, fix the number of predators, or take out what makes the response type III."
        )
    yield from map(Caution, dict.fromkeys(found))


def _estimates(summary: Summary) -> Iterator[Block]:
    analysis = summary.repeats.analysis
    for curve in summary.repeats.curves[:_MOST_CURVES]:
        parameters = summary.parameters[curve.label]
        yield Heading(f"Estimates: {curve.label}" if curve.label else "Estimates")
        rows = [
            [
                *(name, e["truth_from"], figures(e["truth"]), figures(e["median"])),
                percent(e["relative_bias"], signed=True)
                if math.isfinite(e["relative_bias"])
                else figures(e["bias"], 2),
                *(span(*e["middle_90"]), percent(e["coverage"]), f"{e['failed']:,}"),
                f"{figures(e['large_run'])} ({percent(e['coverage_of_large_run'])})",
            ]
            for name, e in parameters.items()
        ]
        header = ["", "Truth from", "Truth", "Median", "Bias", "Middle 90%", "Coverage", "Failed"]
        units = listed(f"{name} is in {e['unit']}" for name, e in parameters.items() if e["unit"])
        caption = (
            f"{units}. Coverage is the share of 95% intervals that hold the truth. The large run "
            "is one fit to all the simulated cages, with the coverage of its value in brackets."
        )
        yield Table([*header, "Large run"], rows, caption, numbers_from=2)
        if failures := [
            f"{name}: {reason}, in {times:,}"
            for name, e in parameters.items()
            for reason, times in e["failures"].items()
        ]:
            yield Bullets("Why fits failed:", failures)
        yield from _why_the_large_run(parameters, predators_differ(curve, analysis))
        reasons = caveats(curve.cages, analysis.eater, analysis.eaten)
        if reasons and any(map(words.biased, parameters.values())):
            yield Bullets("Why the estimates may differ from theory:", reasons)
        yield Plot(
            functools.partial(plots.estimates, summary, curve.label),
            "The estimate from each simulated experiment. Extreme ones are put in the end bars.",
        )
    if (more := len(summary.repeats.curves) - _MOST_CURVES) > 0:
        yield Paragraph(f"The figures of {counted(more, 'more curve')} are in the JSON.")


def _why_the_large_run(parameters: dict[str, dict[str, Any]], differ: bool) -> Iterator[Block]:
    if not (names := [name for name, e in parameters.items() if e["truth_from"] == LARGE]):
        return
    why = f"Theory gives no value of {listed(names, 'or')} for these animals"
    if differ:
        why = "Each predator has its own rates, so theory gives no one value"
    text = (
        f"{why}, and the truth is what this design would find with endless replicates. Bias that "
        "more replicates would not cure therefore does not show."
    )
    means = [
        f"{name} = {figures(parameters[name]['theory'])}"
        for name in names
        if name in ("a", "h") and math.isfinite(parameters[name]["theory"])
    ]
    if means:
        text += f" The means over predators, which a fit does not estimate, are {listed(means)}."
    yield Paragraph(text)


def _power(summary: Summary) -> Iterator[Block]:
    rows = [
        [
            words.test_name(test) + (f" ({curve})" if curve else ""),
            f"{percent(e['power'])} ± {percent(e['power_se'])}",
            percent(e["opposite"]) if test in EXPONENTS else "",
            f"{e['failed']:,}",
        ]
        for (curve, test), e in summary.power.items()
    ]
    caption = (
        "Power is the share of experiments that are significant at 5%, ± its standard error. A "
        "test that failed found nothing. Where the animals have no such effect, it is the rate of "
        "false alarms."
    )
    header = ["Test", "Power", "With the wrong sign", "Failed"]
    if not any(test in EXPONENTS for _, test in summary.power):
        header, rows = header[:2] + header[3:], [row[:2] + row[3:] for row in rows]
    yield Heading("Power")
    yield Table(header, rows, caption, numbers_from=1)
    if summary.repeats.analysis.tests == (JULIANO,):
        yield Paragraph(
            "For the power to find an effect, put it in the scenario: a search_image for type III, "
            "contests among several numbers of predators for interference, or a second treatment."
        )


def _comparison(search: Search, screened: int) -> Iterator[Block]:
    eaten = search.builder.analysis.eaten
    of = "the estimates" if search.best.power or search.goal == "estimates" else search.goal
    yield Heading("The designs that were compared")
    yield Paragraph(
        f"Each was repeated {screened:,} times, and has as many replicates as the budget pays for. "
        f"Error is the root mean square of the relative errors of {of}, with a failed fit counted "
        "as 100%. A star marks the choice: the first design, unless another beat it by over a "
        "standard error. The figures above, and any check below, come from a full set of new "
        "experiments."
    )
    for step in search.steps:
        yield _designs(step.tried, step.chosen, eaten, f"{step.title}.")
    yield Plot(
        functools.partial(plots.comparison, search),
        "The designs, with one standard error on each side. The one chosen at each step is filled.",
    )
    caption = "The recommended design, with fewer and with more replicates than the budget allows."
    replicates = search.best.candidate.scenario.replicates
    same = next(each for each in search.scaled if each.candidate.scenario.replicates == replicates)
    yield _designs(search.scaled, same, eaten, caption)
    if search.notes:
        yield Bullets("Limits of the comparison:", list(dict.fromkeys(search.notes)))


def _designs(tried: Sequence[Tried], chosen: Tried, eaten: str, caption: str) -> Table:
    header = ["", "Prey offered", "Duration", "Arena", "Reps", "Cages", "Prey", "Failed", "Error"]
    rows = [
        [
            "*" * (each is chosen),
            " ".join(words.densities(each.candidate, eaten)),
            *(words.duration(each.candidate), words.arena(each.candidate)),
            *(f"{n:,}" for n in (each.candidate.scenario.replicates, each.candidate.cages)),
            *(f"{each.candidate.prey:,}", percent(each.failed)),
            *(f"{100 * s.value:.1f} ± {s.se:.1%}" for s in (each.error, each.power) if s),
        ]
        for each in tried
    ]
    return Table(header + ["Power"] * bool(chosen.power), rows, caption, numbers_from=4)


def _methods(summary: Summary) -> str:
    form = FORMS[summary.repeats.analysis.model]
    return (
        f"The whole experiment was simulated {summary.experiments:,} times, and each repeat was "
        f"fitted with {form.title}, f = {form.equation}, by maximum likelihood from its counts "
        "alone. The truth of a parameter is the value that kinetic theory gives for the animals' "
        "behaviour, or where it gives no one value, the fit to "
        f"{summary.large_run_cages:,} pooled cages of the same design. Bias is the median estimate "
        "less the truth. No failed fit was dropped: one with no interval counts as missing the "
        "truth, and as finding no effect. An exponent was significant if its 95% interval "
        "excluded 0. Treatments were compared by Welch's and Johansen's tests."
    )
