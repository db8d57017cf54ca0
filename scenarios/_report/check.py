"""What a scenario will do, before it is run."""

from collections.abc import Iterator

from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario
from .._running.cores import all_cores
from .._running.jobs import parcels
from .._theory.caveats import caveats
from .._theory.cost import trial_seconds
from .._theory.rates import attack_rate, handling_time
from . import design
from .blocks import Block, Bullets, Caution, Heading, Paragraph, Report, Table
from .treatments import THEORY, has_link, links, theory_cell, treatment_table
from .words import amount, counted, figures, listed


def check(scenario: ScenarioLike) -> Report:
    """Check a scenario, and describe its design, what theory expects, and its likely run time."""
    scenario = load(scenario)
    for cage in scenario.treatments:
        parcels(cage)
    columns = {f"{b} eaten by {a}, in theory": theory_cell((a, b)) for a, b in links(scenario)}
    blocks = [
        Heading("Design"),
        Paragraph(design.setting(scenario)),
        *design.tables(scenario),
        *_theory(scenario),
        Heading("Treatments"),
        treatment_table(scenario, columns, THEORY if columns else ""),
        Paragraph(_run_time(scenario)),
    ]
    return Report(scenario.title, f"The scenario is valid: {design.size(scenario)}.", blocks)


def _theory(scenario: Scenario) -> Iterator[Block]:
    rows, reasons = [], []
    for link in links(scenario):
        if cages := [cage for cage in scenario.treatments if has_link(cage, link)]:
            a = listed((figures(attack_rate(cage, *link), 4) for cage in cages), "or")
            h = listed((figures(handling_time(cage, *link), 4) for cage in cages), "or")
            rows.append([" eats ".join(link), a, h])
            reasons += caveats(cages, *link)
    if not rows:
        yield Caution("Nothing will be eaten: no treatment has a feeding link with both groups.")
        return
    yield Heading("What kinetic theory expects")
    yield Table(["Link", "Attack rate a (arenas/h)", "Handling time h (h)"], rows, numbers_from=1)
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
