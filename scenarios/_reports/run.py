"""The report of a run, with what it measured inside its cages that no real experiment could see."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.internal import STATES
from analysis import Fit
from analysis.internal import (
    MOST_ROWS,
    Block,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Report,
    Table,
    counted,
    figures,
    first_rows,
    fitting_methods,
    listed,
    short_label,
    span,
    with_error,
)

from .._format.scenario import Link, Scenario, Treatment, links, setting_text
from .._responses.community import APPROXIMATE
from .._responses.individual import Individual
from .._responses.sizes import SizeFindings
from .._studies.avoidance import Strength
from .._studies.run import Budgets, Kills, Rate, RunFindings, of_link
from . import design
from .answers import curve_warnings, feeding_answer
from .individual import individual_blocks
from .populations import population_answer, population_blocks
from .responses import joint_blocks, response_blocks
from .sizes import size_blocks
from .treatments import theory_cell, theory_figure, theory_notes, treatment_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TREATMENTS, _MOST_PLOTTED_LINKS = 30, 6  # in the plot of kills

KillsByCage = dict[tuple[str, Link], Kills]

_MOST_LINKS, _MOST_GROUPS, _MOST_BARS = 12, 8, 30

_PER = "per searching predator and exposed prey"
_RATES = {  # each column of rates.csv: its name, its unit, and the fitted parameter that it mirrors
    "encounter_rate": ("Encounter rate", "arenas/h", ""),
    "attack_rate": ("Attack rate", "arenas/h", "a"),
    "handling_time": ("Handling time", "h", "h"),
}
_MEANINGS = {"γ": "loss of searching", "ε": "loss of exposure"}
_OBSTACLES = {
    "other threats": "the budget also holds hiding from other groups",
    "trials missing": "trials with threats are missing or cut short",
    "no hiding": "the animals never hid, or never came out",
}
_ERRORS = "budgets.csv has the errors."
# Okabe and Ito's palette, with grey for the state that an animal is in by default.
_PALETTE = ["#D0D0D0", "#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#CC79A7", "#009E73", "#000000"]
_PALETTE += ["#F0E442", "#882255", "#332288", "#999933"]  # its last, and three of Paul Tol's
_PALETTE += ["#CC6677", "#44AA99", "#AA4499", "#117733"]  # and four more
_COLOURS = dict(zip(STATES[1:], itertools.cycle(_PALETTE)))


def run_report(
    found: RunFindings, individuals: Sequence[Individual] = (), sizes: Sequence[SizeFindings] = ()
) -> Report:
    scenario, central = found.scenario, found.populations.central
    with_curves = any(not each.in_company for each in found.compared)
    feeding = [*_curves(found), *individual_blocks(individuals)]
    if found.kills is not None:
        feeding += _kills(scenario, found.kills, page_only=central or with_curves)
    feeding += _why_no_curve(found)
    populations = population_blocks(scenario, found.populations)
    community, asked = [*map(_noted, found.community.blocks())], found.community.is_the_question
    blocks = [
        *(community if asked else ()),
        *(population_answer(found.populations) if central else ()),
        *size_blocks(sizes),
        *(() if central else feeding_answer(found)),
        *map(Caution, found.warnings),
        *curve_warnings(found),
        *(populations + feeding if central else feeding + populations),
        *(() if asked else community),
        *avoidance(found.avoidance),
        *rates(scenario, found.rates),
        *time_budgets(scenario, found.budgets),
        Heading("Design"),
        Paragraph(design.setting(scenario)),
        *(dataclasses.replace(block, page_only=True) for block in _appendix(found)),
    ]
    return Report(scenario.title, f"{design.size(scenario)}.", blocks)


def _noted(block: Block) -> Block:
    """What the scenario itself puts in is no cause for a warning."""
    if isinstance(block, Caution) and block.text.endswith(APPROXIMATE):
        return Paragraph(block.text, brief=True)
    return block


def _curves(found: RunFindings) -> Iterator[Block]:
    for joint in found.joints:
        yield from joint_blocks(joint)
    for fitted, rates in found.curves:
        yield from response_blocks(fitted)
        if rates:
            yield beside_the_fit(rates, fitted.response.best)
    if found.more_curves:
        yield Paragraph(f"The fits of {counted(found.more_curves, 'more curve')} are in fits.json.")


def _kills(scenario: Scenario, kills: KillsByCage, page_only: bool) -> Iterator[Block]:
    columns: dict[str, Callable[[int, Treatment], str]] = {}
    for eater, eaten in (every := links(scenario)):
        name = _fate(scenario, eater, eaten)
        columns[name] = functools.partial(_mean_cell, kills, (eater, eaten))
        theory = "Theory" if len(every) == 1 else f"Theory ({eater}, {eaten})"
        columns[theory] = theory_cell((eater, eaten))
    if not columns:
        yield Paragraph("Nothing was eaten: the scenario has no feeding link.")
        return
    yield Heading("Kills in each treatment", page_only=page_only)
    if not page_only:
        caption = "Kills per cage: the mean, and the range of the middle 90% of cages."
        yield Plot(functools.partial(_draw_kills, scenario, kills), caption, "kills")
    caption = "Kills per cage, as mean ± standard error (SD). "
    table = treatment_table(scenario, columns, caption)
    yield dataclasses.replace(table, page_only=page_only, brief=not page_only)
    for note in theory_notes(scenario):
        yield Paragraph(note, page_only=page_only)


def _fate(scenario: Scenario, eater: str, eaten: str) -> str:
    rules = (cage.feeding.get(eater, {}).get(eaten) for cage in scenario.treatments)
    fates = {"parasitised" if rule.outcome else "eaten" for rule in rules if rule}
    return f"{eaten} {' or '.join(sorted(fates))} by {eater}"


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
    shown = links(scenario)[:_MOST_PLOTTED_LINKS]
    height = 1.3 + len(labels) * (0.25 + 0.08 * len(shown))
    figure, ax = row_axes([short_label(label) for label in labels], height)
    for k, (link, colour) in enumerate(zip(shown, colours(len(shown)), strict=True)):
        rows = [t for t, label in enumerate(labels) if (label, link) in kills]
        own = [kills[labels[t], link] for t in rows]
        y = np.array(rows) + 0.6 * ((k + 0.5) / len(shown) - 0.5)
        ax.hlines(y, [x.low for x in own], [x.high for x in own], color=colour, alpha=0.5, lw=3)
        name = _fate(scenario, *link)
        ax.plot([x.mean for x in own], y, "osD^vP"[k], color=colour, label=name, clip_on=False)
    sizes = [(len(labels), len(scenario.treatments), "treatments")]
    sizes += [(len(shown), len(links(scenario)), "links")]
    cut = [f"{part} of {whole:,} {what}" for part, whole, what in sizes if part < whole]
    note = f"\nThe first {listed(cut)} are shown" if cut else ""
    ax.set(xlabel=f"Prey killed (per cage){note}", xlim=(0, None), axisbelow=True)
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
    yield from design.tables(found.scenario)
    yield Heading("Methods")
    yield Paragraph(design.methods(found.scenario, found.version))
    fits = [fit for curve in found.curves for fit in curve.fitted.response.fits]
    if fitting := fitting_methods([*fits, *(each.joint.fit for each in found.joints)]):
        yield Paragraph(fitting)
    yield Listing("The scenario, with every default filled in", found.scenario.to_toml())


def beside_the_fit(measured: dict[str, Rate], fit: Fit) -> Table:
    fitted = {row["name"]: f"{row['estimate']}" for row in fit.rows()}
    if fit.model == "flexible":
        fitted["a"] = "rises with density"
    elif fit.model == "hvh":
        fitted["a"] += " (one predator)"
    rows = []
    for column, (name, unit, parameter) in _RATES.items():
        mean, error, *ends = measured[column]
        extent = "" if math.isnan(mean) else " to ".join(dict.fromkeys(map(figures, ends)))
        rows.append([name, with_error(mean, error), extent, fitted.get(parameter, ""), unit])
    caption = (
        f"Measured directly, as mean ± standard error. Encounters and kills are counted {_PER}, "
        "and handling per kill. A fit sees only the kills, so it puts any other lost time (rest, "
        "hiding, contests, failed attacks, digestion) into its a or h."
    )
    return Table(["Rate", "Measured", "Range of treatments", "Fitted", "Unit"], rows, caption)


def rates(scenario: Scenario, table: pd.DataFrame | None) -> Iterator[Block]:
    if table is None:
        return
    headers = {key: f"{name} ({unit})" for key, (name, unit, _) in _RATES.items()}
    if len(scenario.treatments) == 1:
        if met := table[table["pair_hours"] > 0].to_dict("records"):
            cells = [
                [row["eater"], row["eaten"], *(with_error(row[k], row[f"{k}_se"]) for k in _RATES)]
                for row in met[:MOST_ROWS]
            ]
            caption = f"Mean ± standard error. Rates are {_PER}." + first_rows(len(met), "links")
            yield Heading("Measured rates", page_only=True)
            yield Table(["Eater", "Eaten", *headers.values()], cells, caption, 2, page_only=True)
        return
    yield Heading("Measured rates in each treatment", page_only=True)
    for link in (every := links(scenario))[:_MOST_LINKS]:
        if (rows := of_link(table, link))["pair_hours"].sum():
            columns: Any = {text: functools.partial(_rate, rows, k) for k, text in headers.items()}
            caption = f"For {link[0]} eating {link[1]}, as mean ± standard error. Rates are {_PER}."
            yield dataclasses.replace(treatment_table(scenario, columns, caption), page_only=True)
    if len(every) > _MOST_LINKS:
        yield Paragraph("The other links' rates are in rates.csv.", page_only=True)


def _rate(rows: pd.DataFrame, column: str, _: int, cage: Treatment) -> str:
    if cage.label not in rows.index:
        return ""
    return with_error(*rows.loc[cage.label, [column, f"{column}_se"]])


def avoidance(found: Sequence[Strength]) -> Iterator[Block]:
    if not found:
        return
    yield Heading("The strength of avoidance")
    rows, notes = [], []
    for hider, threat, settings, obstacle, slopes, beyond_theory in found[:_MOST_LINKS]:
        title, lead = f"{hider} from {threat}", f"For {hider} hiding from {threat}"
        if settings:
            title += f" ({', '.join(f'{k} = {setting_text(v)}' for k, v in settings.items())})"
        for k, (letter, slope) in enumerate(slopes.items()):
            numbers = figures(slope.estimate), span(slope.low, slope.high)
            name = f"{_MEANINGS[letter]} {letter}"
            rows.append(["" if k else title, name, *numbers, theory_figure(slope.theory)])
        if obstacle:
            notes.append(f"{lead}, γ and ε cannot be measured, as {_OBSTACLES[obstacle]}.")
        elif beyond_theory:
            notes.append(f"{lead}, theory has no formula for: {'; '.join(beyond_theory)}.")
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
        if len(found) > _MOST_LINKS:
            caption += f" The first {_MOST_LINKS} are shown."
        yield Table(["Hiding", "Parameter", "Measured", "95% interval", "Theory"], rows, caption)
    yield from map(Paragraph, dict.fromkeys(notes))


def time_budgets(scenario: Scenario, budgets: Budgets | None) -> Iterator[Block]:
    if budgets is None:
        return
    yield Heading("Time budgets")
    if len(scenario.treatments) == 1:
        yield from _by_group(budgets.shares.droplevel("treatment").fillna(0.0))
    else:
        yield from _by_treatment(scenario, budgets.shares)
    if budgets.idle:
        text = f"Free to move or search at all times: {listed(budgets.idle)}."
        yield Paragraph(text, page_only=True)


def _by_group(shares: pd.DataFrame) -> Iterator[Block]:
    if alone := len(shares) == 1:
        yield _sentence(shares.index[0], shares)
    caption = "The share of its time that each group spent in each state. "
    yield _plot(shares, "Share of the time (%)", caption, "groups")
    header = ["Group", *(f"{state.title()} (%)" for state in shares)]
    rows = [[name, *(f"{100 * x:.1f}" for x in row)] for name, row in shares.iterrows()]
    caption += _ERRORS + first_rows(len(rows), "groups")
    yield Table(header, rows[:MOST_ROWS], caption, 1, page_only=alone)


def _by_treatment(scenario: Scenario, every: pd.DataFrame) -> Iterator[Block]:
    groups = every.index.unique("group")
    for name in groups[:_MOST_GROUPS]:
        shares = every.xs(name, level="group").dropna(axis=1, how="all").fillna(0.0)
        yield _sentence(name, shares)
        caption = f"The share of its time that {name} spent in each state. "
        yield _plot(shares, f"Share of the time of {name} (%)", caption, "treatments")
        columns: Any = {f"{s.title()} (%)": functools.partial(_share, shares[s]) for s in shares}
        table = treatment_table(scenario, columns, caption + _ERRORS)
        yield dataclasses.replace(table, page_only=True)
    if len(groups) > _MOST_GROUPS:
        yield Paragraph("The other groups' budgets are in budgets.csv.")


def _sentence(name: str, shares: pd.DataFrame) -> Paragraph:
    spent = (f"{_range(shares[state])} {state}" for state in shares)
    return Paragraph(f"The time of {name} was {listed(spent)}.")


def _range(shares: pd.Series) -> str:
    ends = dict.fromkeys(
        f"{100 * x:.{1 if 0 < x < 0.01 or 0.99 < x < 1 else 0}f}"
        for x in (shares.min(), shares.max())
    )
    return " to ".join(ends) + "%"


def _share(shares: pd.Series, _: int, cage: Treatment) -> str:
    return f"{100 * shares[cage.label]:.1f}" if cage.label in shares else ""


def _plot(shares: pd.DataFrame, label: str, caption: str, rows: str) -> Plot:
    if len(shares) > _MOST_BARS:
        caption += f"The first {_MOST_BARS} {rows} are shown."
    return Plot(functools.partial(_bars, 100 * shares[:_MOST_BARS], label), caption, label)


def _bars(shares: pd.DataFrame, label: str) -> "Figure":
    names = [short_label(name) for name in shares.index]
    figure, ax = row_axes(names, 1.2 + 0.22 * len(shares), fontsize="small")
    starts, rows = shares.cumsum(axis=1) - shares, range(len(shares))
    for state in shares:
        ax.barh(rows, shares[state], left=starts[state], label=state, color=_COLOURS[state])
    ax.set_xlabel(label, parse_math=False)
    ax.set_xlim(0, 100)
    figure.legend(loc="outside upper center", ncols=8, frameon=False, fontsize="small")
    return figure


def row_axes(names: Sequence[str], height: float, **text: Any) -> tuple["Figure", Any]:
    """A plot with a row for each name, from the top down."""
    from analysis.internal import new_panels

    figure, ((ax,),) = new_panels(height)
    ax.set_yticks(range(len(names)), names, parse_math=False, **text)
    ax.set_ylim(len(names) - 0.5, -0.5)
    return figure, ax
