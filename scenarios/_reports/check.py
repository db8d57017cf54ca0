"""What a scenario will do, before it is run."""

from collections.abc import Iterator

from abm.internal import attack_rate, handling_time, trial_seconds
from analysis.internal import (
    MOST_ROWS,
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

from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario, has_link, links
from .._responses.caveats import caveats
from .._runner.rules import portable_rules
from .._runner.workers import all_cores
from . import design
from .treatments import theory_cell, theory_figure, theory_notes, treatment_table

_NONE = "no formula"


def check(scenario: ScenarioLike) -> Report:
    """Check a scenario, and describe its design, what theory expects, and its likely run time."""
    scenario = load(scenario)
    for cage in scenario.treatments:
        portable_rules(cage)
    columns = {f"{b} eaten by {a}, in theory": theory_cell((a, b)) for a, b in links(scenario)}
    blocks = [
        Heading("Design"),
        Paragraph(design.setting(scenario)),
        *design.tables(scenario),
        *_theory(scenario),
        Heading("Treatments"),
        treatment_table(scenario, columns, ""),
        Paragraph(_run_time(scenario)),
    ]
    return Report(scenario.title, f"The scenario is valid: {design.size(scenario)}.", blocks)


def _theory(scenario: Scenario) -> Iterator[Block]:
    rows, reasons = [], []
    for link in links(scenario):
        if cages := [cage for cage in scenario.treatments if has_link(cage, link)][:MOST_ROWS]:
            row = [" eats ".join(link)]
            for rate in (attack_rate, handling_time):
                row.append(listed((theory_figure(rate(c, *link), 4) or _NONE for c in cages), "or"))
            rows.append(row)
            reasons += caveats(cages, *link)
    if not rows:
        yield Caution("Nothing will be eaten: no treatment has a feeding link with both groups.")
        return
    yield Heading("What kinetic theory expects")
    yield Table(["Link", "Attack rate a (arenas/h)", "Handling time h (h)"], rows, numbers_from=1)
    yield from map(Paragraph, theory_notes(scenario))
    if reasons:
        yield Bullets("The results may differ from theory:", list(dict.fromkeys(reasons)))


def _run_time(scenario: Scenario) -> str:
    cores = min(all_cores(), scenario.replicates * len(scenario.treatments))
    seconds = scenario.replicates * sum(map(trial_seconds, scenario.treatments)) / cores
    hours = seconds / 3600
    likely = "under a second" if seconds < 1 else f"about {amount(hours, 'h', digits=1)}"
    return (
        f"Likely run time: {likely} for the trials on {counted(cores, 'core')}, and a few seconds "
        "for the report. The first run after installing also compiles, for up to a minute."
    )
