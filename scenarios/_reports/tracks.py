"""The report of what tracks show."""

import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from analysis.internal import (
    FEWEST_ANIMALS,
    Answer,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Measure,
    Movement,
    Paragraph,
    Plot,
    Report,
    Table,
    amount,
    counted,
    digits_for,
    figures,
    listed,
    merged,
    span,
)

from .._studies.tracks import SIMULATED, Filmed, Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHOD = (
    "Rests were found by a hidden Markov model of step lengths. The persistence time is that in "
    "which the correlation of velocities falls to 1/e, and was estimated from products of "
    "displacements that share no frame. Speed is the mean over animals while they move, from the "
    "growth of the mean square displacement, which position noise does not affect. Both use only "
    "stretches of movement that began too far from a wall to reach it. No lost frame was filled "
    f"in. Intervals are jackknife t intervals over animals (with fewer than {FEWEST_ANIMALS}, over "
    "ten stretches of time), and a χ² interval for the spread. They take the animals to be "
    "independent."
)
_MOST_ANSWERED = 6  # groups
_NO_TURNS = "no turns seen"
_SHAPES = {"box": ("rectangle", "box"), "disc": ("disc", "cylinder")}


def tracks_report(found: Findings) -> Report:
    groups = found.groups
    blocks: list[Block] = [Answer(_answer(group)) for group in groups[:_MOST_ANSWERED]]
    if more := len(groups[_MOST_ANSWERED:]):
        blocks.append(Answer(f"The details give {counted(more, 'more group')}."))
    blocks += map(Caution, [*found.general, *merged([(group.title, group) for group in groups])])
    for group in groups:
        blocks += _group(group, brief=len(groups) == 1)
    blocks.append(Bullets("How the tracks were read:", found.notes, brief=True))
    if found.text:
        blocks.append(Heading("Scenario", page_only=True))
        blocks.append(Listing("The scenario", found.text, page_only=True))
    blocks += [Heading("Methods", page_only=True), Paragraph(_METHOD, page_only=True)]
    animals = counted(sum(group.movement.animals for group in found.groups), "animal")
    seen = counted(sum(group.movement.sightings for group in found.groups), "position")
    return Report(f"Tracks: {found.source}", f"{animals}, {seen}.", blocks)


def _answer(group: Filmed) -> str:
    seen, said = group.movement, []
    for words, row in (
        ("move at {}", _row("", seen.speed, *_speed_unit(seen))),
        ("keep their heading for {}", _row("", seen.persistence_time, "s", 3600)),
        ("rest for {} of the time", _row("", seen.rest_share, "%", 100)),
    ):
        if row and row[1] == _NO_TURNS:
            said.append("are not seen to turn")
        elif row and row[1] == "0.0" and not row[2]:
            said.append("are not seen to rest")
        elif row:
            _, estimate, interval, unit = row
            value = estimate + (unit if unit == "%" else f" {unit}")
            said.append(words.format(f"{value} ({interval})" if interval else value))
    who = f"With {group.title}, the animals" if group.labels else "The animals"
    return f"{who} {listed(said)}." if said else f"{who} gave no measure of their movement."


def _speed_unit(seen: Movement) -> tuple[str, float]:
    return ("mm/s", 1 / 3.6) if seen.speed.estimate < 360 else ("cm/s", 1 / 36)


def _group(group: Filmed, brief: bool) -> Iterator[Block]:
    seen = group.movement
    yield Heading(group.title if group.labels else "The filming and the arena")
    rows = [
        _row("Speed while moving", seen.speed, *_speed_unit(seen)),
        _row("Persistence time", seen.persistence_time, "s", 3600),
        _row("Spread of speed between animals", seen.speed_cv, "% (CV)", 100),
        _row("Time at rest", seen.rest_share, "%", 100),
        _row("Mean rest", seen.rest_time, "s", 3600),
        _row("Mean spell of moving", seen.active_time, "s", 3600),
        _row("Time at the walls", seen.wall_share, "%", 100),
    ]
    if rows := [row for row in rows if row]:
        yield Table(["Measure", "Estimate", "95% interval", "Unit"], rows, brief=brief)
    yield Paragraph(f"{_filming(seen)} {_walls(group)}")
    if len(seen.lags):
        caption = (
            "Root mean square displacement, with rests, walls and noise. Bars are 95% intervals."
        )
        if group.simulated is not None:
            caption += (
                f" The line is {SIMULATED:,} of the scenario's animals in the engine, with the "
                "same noise. Its values were estimated over the shortest times, so the longer "
                "ones test it."
            )
        yield Plot(functools.partial(_plot, group), caption)


def _row(name: str, measure: Measure, unit: str, factor: float) -> list[str]:
    if not measure.known:
        return []
    value, low, high = (each * factor for each in measure)
    if unit.startswith("%"):
        return [name, f"{value:.1f}", f"{low:.1f} to {high:.1f}" if high >= 0.05 else "", unit]
    digits = min(digits_for(value, low, high), 4)
    estimate = figures(value, digits) if math.isfinite(value) else _NO_TURNS
    return [name, estimate, span(low, high, digits) if math.isfinite(low) else "", unit]


def _filming(seen: Movement) -> str:
    text = (
        f"{counted(seen.animals, 'animal')} in {len(seen.arena.size)}D, with a frame every "
        f"{amount(seen.interval, 'h', 3)} and {100 * seen.lost:.1f}% of frames lost."
    )
    if seen.speed.known:
        share = seen.noise / (seen.speed.estimate * seen.interval)
        text += (
            f" Position noise is about {amount(seen.noise, 'm', 2)} on each axis, or "
            f"{100 * share:.0f}% of a frame's step."
        )
    return text


def _walls(group: Filmed) -> str:
    arena = group.movement.arena
    if arena.shape == "none":
        return "No rectangular or round wall was found, so there is no time at the walls."
    sides = [amount(side, "m", 3) for side in arena.size]
    size = " × ".join(sides)
    if arena.shape == "disc":
        size = " and ".join([f"{sides[0]} across", *(f"{side} deep" for side in sides[2:])])
    shape = _SHAPES[arena.shape][len(sides) - 2]
    where = f"a {shape}" if arena.count == 1 else f"{arena.count:,} arenas, typically a {shape}"
    text = f"They keep within {where}, {size}."
    if group.movement.wall_share.known:
        text += (
            f" At the walls means within {amount(arena.band, 'm', 2)} of a side, where an even "
            f"spread would put them {100 * arena.even:.0f}% of the time."
        )
    if stay := group.wall_time:
        text += f" Following a wall for a mean of {amount(stay, 'h', 2)} gives the excess."
    return text


def _plot(group: Filmed) -> "Figure":
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    from analysis.internal import colours, new_panels

    seen = group.movement
    figure, ((ax,),) = new_panels(4.0)
    real, simulated = colours(2)
    seconds = seen.lags * 3600
    value, low, high = ([1000 * each[k] for each in seen.displacement] for k in range(3))
    ax.vlines(seconds, low, high, color=real)
    ax.plot(seconds, value, "o", color=real, label="Real", zorder=3)
    if group.simulated is not None:
        ax.plot(seconds, 1000 * group.simulated, color=simulated, label="Simulated")
    if min(value) > 0:
        ax.set(yscale="log", ylim=(min(value) / 1.5, 1.5 * max(high)))
    ax.set(xscale="log", xlabel="Time apart (s)", ylabel="Displacement (mm)")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick:g}"))
        axis.set_minor_formatter(NullFormatter())
    ax.legend(frameon=False, loc="lower right")
    return figure
