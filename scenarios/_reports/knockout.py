"""The report of a knockout."""

import dataclasses
import functools
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib import metadata
from typing import TYPE_CHECKING, Any

from analysis.internal import (
    Answer,
    Block,
    Bullets,
    Caution,
    Heading,
    Paragraph,
    Plot,
    Report,
    Table,
    counted,
    digits_for,
    figures,
    label_of,
    listed,
    merged,
    span,
)

from .._responses.switches import WALLS
from .._studies.knockout import (
    MEANINGS,
    RELATIVE,
    Change,
    Effect,
    Estimate,
    Findings,
    Knockouts,
)
from . import design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RESPONSES, _MOST_ANSWERED = 12, 3
_METHOD = (
    "Each mechanism was switched off in turn, with all others left on, and the experiment was run "
    "again with independent random numbers. Kills are the mean over treatments. a, h and m are "
    "from the type II form, or the Hassell-Varley-Holling form if predator numbers differ. q is "
    "from the flexible form, fitted to the cages with the fewest predators; so is h if either q is "
    "above 0.2 with an interval that excludes 0. Intervals of a change are 95% Welch intervals "
    "from the two standard errors, on the log scale for kills, a and h. A change is called clear "
    "if P < 0.05 after Holm's correction over all the changes in that response."
)


def knockout_report(found: Findings) -> Report:
    scenario, responses = found.scenario, found.responses
    blocks: list[Block] = [*map(Caution, found.warnings), *map(Caution, _doubts(responses))]
    for k, response in enumerate(responses[:_MOST_RESPONSES]):
        if k < _MOST_ANSWERED:
            lead = f"For {response.series.title}: " if responses[1:] else ""
            blocks += [Answer(lead + text) for text in conclusion(response)]
        blocks += _response(response, k < _MOST_ANSWERED, named=len(responses) > 1)
    if len(responses) > _MOST_RESPONSES:
        more = counted(len(responses) - _MOST_RESPONSES, "more response")
        blocks.append(Paragraph(f"The JSON document has {more}."))
    blocks += [Heading("Design"), Paragraph(design.setting(scenario))]
    appendix = [
        *design.tables(scenario),
        Heading("Methods"),
        Paragraph(design.methods(scenario, metadata.version("cagesim"))),
        Paragraph(_METHOD),
    ]
    blocks += [dataclasses.replace(block, page_only=True) for block in appendix]
    return Report(f"Knockout: {scenario.title}", f"Each run: {design.size(scenario)}.", blocks)


def conclusion(response: Knockouts) -> list[str]:
    sentences = []
    for effect in response.clear:
        said = [_said(name, change) for name, change in effect.changes.items() if change.clear]
        sentences.append(f"Without {effect.mechanism}, {listed(said)}.")
    if unclear := [effect.mechanism for effect in response.unclear]:
        sentences.append(
            f"Switching off {listed(unclear, 'or', 100)} made no clear change. The intervals show "
            "how large a one could have been missed; more replicates narrow them."
        )
    return sentences or ["No change could be estimated."]


def _said(name: str, change: Change) -> str:
    verb = "rise" if change.change > 0 else "fall"
    subject = f"the kills {verb}" if name == "kills" else f"the fitted {MEANINGS[name]} {verb}s"
    if name in RELATIVE:
        return f"{subject} by {figures(abs(change.change), 2)}%"
    return f"{subject} from {change.before.value:z.2f} to {change.after.value:z.2f}"


def _response(response: Knockouts, answered: bool, named: bool) -> Iterator[Block]:
    series, effects = response.series, response.effects
    yield Heading(_capitalised(series.title))
    if not answered:
        yield Bullets("What each mechanism does:", conclusion(response))
    names = [name for name in MEANINGS if any(not e.changes[name].reason for e in effects)]
    if names:
        rows = [[e.mechanism, *(_cell(e.changes[name]) for name in names)] for e in effects]
        caption = (
            "The change when a mechanism is switched off, with its 95% interval. * marks one that "
            "is clear after allowing for the number of comparisons. Mechanisms interact, so the "
            "changes need not add up."
        )
        header = ["Switched off", *(_capitalised(_title(name)) for name in names)]
        yield Table(header, rows, caption, brief=answered and not named)
        caption = f"The change in {series.title} when each mechanism is switched off, with its 95% "
        caption += "interval. Filled points are clear."
        yield Plot(functools.partial(_plot, effects, names), caption)
    if any(effect.key == WALLS.key for effect in effects):
        yield Paragraph(_walls(response))
    rows = [
        [MEANINGS[name], *_estimate(found)]
        for name, found in response.estimates.items()
        if not found.reason
    ]
    if rows:
        header = ["As it is", "Estimate", "95% interval", "Unit", "Fit"]
        yield Table(header, rows, "With every mechanism on.")
    if gaps := _gaps(effects):
        yield Bullets("What could not be estimated:", gaps)
    if left_out := [text for text in response.warnings if text in series.confounders]:
        yield Bullets("What the fits leave out:", left_out)


def _doubts(responses: Sequence[Knockouts]) -> list[str]:
    """Without those that only say what the scenario has and the form lacks."""
    parts: list[tuple[str, Any]] = []
    for response in responses[:_MOST_RESPONSES]:
        of = f" of {response.series.title}" if responses[1:] else ""
        parts.append((f"the fit{of} as it is", response))
        parts += [(f"the fit{of} without {each.mechanism}", each) for each in response.effects]
    asked = {text for response in responses for text in response.series.confounders}
    return [_capitalised(text) for text in merged(parts, asked)]


def _estimate(found: Estimate) -> list[str]:
    digits = digits_for(found.value, *found.interval)
    fit = "" if found.model == "mean" else label_of(found.model)
    return [figures(found.value, digits), span(*found.interval, digits), found.unit, fit]


def _walls(response: Knockouts) -> str:
    cage = response.series.first
    text = "Without walls, an animal that leaves one side comes back at the other"
    if cage.arena.diameter is not None:
        same = "square of the same area" if cage.arena.dimensions == 2 else "box of the same volume"
        text += f", and the {cage.arena.shape} becomes a {same}"
    if any(group.near_walls for group in cage.groups.values()):
        text += ". Keeping near the walls goes with them"
    return f"{text}."


def _gaps(effects: list[Effect]) -> list[str]:
    mechanisms = defaultdict(list)
    for effect in effects:
        for name, change in effect.changes.items():
            if change.reason:
                mechanisms[name, change.reason].append(effect.mechanism)
    names = defaultdict(list)
    for (name, reason), which in mechanisms.items():
        when = "" if len(which) == len(effects) else f" without {listed(which)}"
        names[when, reason].append(name)
    return [f"The change in {listed(each)}{when}: {why}." for (when, why), each in names.items()]


def _title(name: str) -> str:
    return f"{MEANINGS[name]} (%)" if name in RELATIVE else MEANINGS[name]


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _cell(change: Change) -> str:
    if change.reason:
        return ""
    low, high = change.interval
    places = min(max(1 - math.floor(math.log10(high - low)), 0), 4) if high > low else 1
    numbers = [f"{x:+z.{places}f}" for x in (change.change, low, high)]
    mark = "*" if change.clear else ""
    return f"{numbers[0]}{mark}\n({numbers[1]}\u00a0to\u00a0{numbers[2]})"


def _plot(effects: list[Effect], names: list[str]) -> "Figure":
    from matplotlib.ticker import MaxNLocator

    from analysis.internal import GREY, colours, new_panels

    figure, (axes,) = new_panels(1.1 + 0.42 * len(effects), columns=len(names), sharey=True)
    (colour,) = colours(1)
    for ax, name in zip(axes, names, strict=True):
        ax.axvline(0, color=GREY, linewidth=0.8)
        for y, change in enumerate(effect.changes[name] for effect in effects):
            if not change.reason:
                ax.plot(change.interval, [y, y], color=colour, linewidth=2)
                ax.plot(
                    change.change, y, "o", color=colour, mfc=colour if change.clear else "white"
                )
        ax.set_xlabel(f"Change in\n{_title(name)}", fontsize="small")
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.margins(x=0.12)
        ax.tick_params(labelsize="small", left=False)
        ax.spines["left"].set_visible(False)
        ax.grid(axis="y", color="#e8e8e8", linewidth=0.6)
    labels = [textwrap.fill(f"without {effect.mechanism}", 28, max_lines=2) for effect in effects]
    axes[0].set_yticks(range(len(effects)), labels, parse_math=False)
    axes[0].set_ylim(len(effects) - 0.5, -0.5)
    return figure
