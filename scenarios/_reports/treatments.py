"""A table with a row for each treatment, shared by `check` and `run`."""

import math
from collections.abc import Callable

from abm.internal import expected_kills
from analysis.internal import MOST_ROWS, Table, figures, first_rows

from .._format.scenario import Link, Scenario, Treatment, has_link, links, setting_text
from .._responses.caveats import blanks, caveats

THEORY = (
    "Theory is the mean for a well-mixed cage. Unless a lone predator only searches and handles, "
    "it is the limit for a long trial."
)


def labelled(scenario: Scenario) -> dict[str, dict[str, str]]:
    """If every treatment has a label: by label, the settings that it stands for."""
    firsts = {cage.given_label: cage.settings for cage in scenario.treatments}
    if "" in firsts:
        return {}
    keys = [
        key
        for key in scenario.varied
        if all(c.settings[key] == firsts[c.given_label][key] for c in scenario.treatments)
    ]
    return {name: {key: setting_text(first[key]) for key in keys} for name, first in firsts.items()}


def treatment_table(
    scenario: Scenario, columns: dict[str, Callable[[int, Treatment], str]], caption: str
) -> Table:
    """Each treatment's label and settings, then those of `columns` that have anything to show."""
    cages = scenario.treatments[:MOST_ROWS]
    cells = {}
    if any(cage.given_label for cage in cages) or not scenario.varied:
        cells["Treatment"] = [cage.given_label or cage.label for cage in cages]
    named = set(next(iter(labelled(scenario).values()), ()))  # the design tables give these
    for key in (key for key in scenario.varied if key not in named):
        name = key.removeprefix("groups.").replace(".", " ")
        cells[name] = [setting_text(cage.settings[key]) for cage in cages]
    numbers_from = int("Treatment" in cells)
    for name, cell in columns.items():
        if any(column := [cell(t, cage) for t, cage in enumerate(cages)]):
            cells[name] = column
    if any("theory" in name.lower() for name in cells.keys() & columns.keys()):
        caption += THEORY
    caption += first_rows(len(scenario.treatments), "treatments")
    return Table(list(cells), list(zip(*cells.values(), strict=True)), caption, numbers_from)


def theory_figure(value: float, digits: int = 3) -> str:
    return "" if math.isnan(value) else figures(value, digits)


def theory_cell(link: Link) -> Callable[[int, Treatment], str]:
    def cell(_: int, cage: Treatment) -> str:
        return theory_figure(expected_kills(cage, *link)) if has_link(cage, link) else ""

    return cell


def theory_notes(scenario: Scenario) -> list[str]:
    """For each link, why its kills in theory have blanks, and why they may be off."""
    notes = []
    for link in links(scenario):
        cages = [cage for cage in scenario.treatments[:MOST_ROWS] if has_link(cage, link)]
        notes.append(blanks(cages, *link))
        valued = (cage for cage in cages if not math.isnan(expected_kills(cage, *link)))
        if broken := " ".join(caveats(valued, *link)):
            notes.append(f"For {' eating '.join(link)}, theory may be over 5% off. {broken}")
    return [note for note in notes if note]
