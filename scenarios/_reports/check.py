"""The report of `check`."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from analysis.internal import (
    Answer,
    Block,
    Bullets,
    Caution,
    Heading,
    Paragraph,
    Report,
    Table,
    amount,
    counted,
    listed,
)

from .._format.scenario import Treatment
from .._responses.caveats import in_words, no_formula
from .._studies.check import Forecast
from . import design
from .treatments import theory_figure, treatment_table


def check_report(found: Forecast) -> Report:
    scenario = found.scenario
    columns = {
        f"{eaten} eaten by {eater}, in theory": _column(expected.kills)
        for (eater, eaten), expected in found.theory.items()
    }
    groups, *rules = design.tables(scenario)
    blocks = [
        Answer(design.setting(scenario)),
        Answer(_run_time(found.seconds, found.cores)),
        Heading("Design"),
        replace(groups, brief=True),
        *rules,
        *_theory(found),
        Heading("Treatments"),
        replace(treatment_table(scenario, columns, ""), brief=len(scenario.treatments) > 1),
    ]
    return Report(scenario.title, f"The scenario is valid: {design.size(scenario)}.", blocks)


def _column(values: list[float]) -> Callable[[int, Treatment], str]:
    return lambda row, _: theory_figure(values[row])


def _theory(found: Forecast) -> Iterator[Block]:
    if not found.theory:
        yield Caution("Nothing will be eaten: no treatment has a feeding link with both groups.")
        return
    rows = [
        [
            " eats ".join(link),
            _either((a, theory_figure(a, 4)) for a in expected.attack_rates),
            _either((a, f"{theory_figure(a)} {unit}") for a, unit in expected.search_rates),
            _either((h, _time(h, expected.written)) for h in expected.handling_times),
        ]
        for link, expected in found.theory.items()
    ]
    yield Heading("What kinetic theory expects")
    header = ["Link", "Attack rate a (arenas/h)", "In real units", "Handling time h"]
    known = any(x >= 0 for expected in found.theory.values() for x in expected.attack_rates)
    yield Table(header, rows, numbers_from=1, brief=known)
    for link, expected in found.theory.items():
        if expected.not_covered:
            yield Paragraph(no_formula(expected.not_covered, *link))
    if reasons := [in_words(x) for expected in found.theory.values() for x in expected.departures]:
        yield Answer("The results may differ from theory by over 5%. The details say why.")
        lead = "The results may differ from theory by over 5%:"
        yield Bullets(lead, list(dict.fromkeys(reasons)))


def _either(values: Iterable[tuple[float, str]]) -> str:
    return listed(("no formula" if math.isnan(value) else text for value, text in values), "or")


def _time(hours: float, like: float | None) -> str:
    return "" if math.isnan(hours) else amount(hours, "h", like=like)


def _run_time(seconds: float, cores: int) -> str:
    hours = seconds / 3600
    likely = "under a second" if seconds < 1 else f"about {amount(hours, 'h', digits=1)}"
    return (
        f"Likely run time: {likely} for the trials on {counted(cores, 'core')}, and a few seconds "
        "for the report. The first run after installing also compiles, for up to a minute."
    )
