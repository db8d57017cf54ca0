"""The effect of the arena's size on the attack rate, in words, a figure and JSON."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from analysis._comparison.shares import Estimate
from analysis._comparison.size_effect import SizeEffect
from analysis._display.blocks import Answer, Block, Heading, Paragraph, Plot, Table
from analysis._display.words import figures, listed, span
from analysis._reports.wording import as_entry, figures_with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ANSWERS, _MOST_DRAWN = 2, 6


def size_sentence(effect: SizeEffect) -> str:
    first, last = effect.rates[0], effect.rates[-1]
    what = "search rate" if effect.model else "measured attack rate"
    what += " at half saturation" if effect.at_half else ""
    what += f" of the {effect.model} fits" if effect.model and not effect.pooled else ""
    opening = f"For {_label(effect)}, the" if effect.group else "The"
    sizes = f"from {first.arena} to {last.arena}"
    if math.isnan(effect.ratio.estimate):
        return f"{opening} data cannot tell how the {what} changes {sizes}."
    verdict = ("shows no clear change", "rises", "falls")[effect.sign]
    rates = ""
    if not effect.pooled:
        ends = (figures(each.rate.estimate) for each in (first, last))
        rates = f"{' to '.join(ends)} {first.arena.rate_unit}, "
    return (
        f"{opening} {what}, in real units, {verdict} as the arena grows {sizes}: {rates}× "
        f"{figures(effect.ratio.estimate)} (95% interval {span(*effect.ratio[1:])}), or as "
        f"{first.arena.kind} to the power {_power(effect.exponent)}."
    )


def _power(exponent: Estimate) -> str:
    return "{:z.2f} ({:z.2f} to {:z.2f})".format(*exponent)


def pooling_warnings(effects: Sequence[SizeEffect]) -> list[str]:
    changing = [effect for effect in effects if effect.pooled and effect.sign]
    if not changing:
        return []
    where = f" for {listed(map(_label, changing), most=3)}" if changing[0].group else ""
    return [
        f"The search rate changes with the size of the arena{where}, but the fits have one rate "
        "for all sizes, and may rank wrongly. Fit each size apart, by naming its column with `by`."
    ]


def fitted_size_blocks(effects: Sequence[SizeEffect]) -> Iterator[Block]:
    """For real trials."""
    if not effects:
        return
    yield Heading("Size of the arena")
    told = Answer if len(effects) <= _MOST_ANSWERS else Paragraph
    yield from (told(size_sentence(effect)) for effect in effects)
    if any(effect.sign for effect in effects):
        yield Paragraph(
            "Counts alone do not show why. Do not carry this rate to another size of arena, or to "
            "the field. If the cause may be where the animals stay, film them for "
            "`scenarios.tracks`."
        )
    for pooled, model in dict.fromkeys((effect.pooled, effect.model) for effect in effects):
        how = (
            f"The {model} form was fitted again, with its attack rate at equal densities as a "
            "power of the arena's size."
            if pooled
            else f"Each size has its own {model} fit, and the ratio has Welch's interval."
        )
        yield Paragraph(how, page_only=True)
    yield from size_details(effects)


def size_details(effects: Sequence[SizeEffect], brief: bool = False) -> Iterator[Block]:
    """The rate at each size, as a figure and a table."""
    shown = [e for e in effects if not e.pooled and not math.isnan(e.ratio.estimate)]
    if not shown:
        return
    alike = [e for e in shown if e.rates[0].arena.kind == shown[0].rates[0].arena.kind]
    caption = (
        "The attack rate in real units, with 95% intervals. In a well-mixed arena it is the same "
        "at every size."
    )
    yield Plot(partial(_draw, alike[:_MOST_DRAWN]), caption, name="arena-size")
    rows = [
        [_label(effect), str(each.arena), figures_with_interval(each.rate), each.arena.rate_unit]
        for effect in shown
        for each in effect.rates
    ]
    start = 0 if shown[0].group else 1
    header = ["Group", "Arena", "Rate (95% interval)", "Unit"]
    yield Table(
        header[start:], [row[start:] for row in rows], brief=brief and len(rows) <= _MOST_DRAWN
    )


def size_document(effect: SizeEffect) -> dict[str, Any]:
    arena = effect.rates[0].arena
    return {
        "group": dict(effect.group),
        "model": effect.model or None,
        "sizes": [each.arena.size for each in effect.rates],
        "size_unit": arena.unit,
        "rates": None if effect.pooled else [as_entry(each.rate) for each in effect.rates],
        "unit": arena.rate_unit,
        "ratio": as_entry(effect.ratio),
        "exponent": as_entry(effect.exponent),
    }


def _label(effect: SizeEffect) -> str:
    return ", ".join(f"{k} = {value}" if k else str(value) for k, value in effect.group.items())


def _draw(effects: Sequence[SizeEffect]) -> "Figure":
    from analysis._display.canvas import Legend, colours, finish, new_axes

    ax, arena = new_axes(), effects[0].rates[0].arena
    legend: Legend = []
    for effect, colour, marker in zip(effects, colours(len(effects)), "os^Dvp", strict=False):
        sizes = [each.arena.size for each in effect.rates]
        values, lows, highs = zip(*(each.rate for each in effect.rates), strict=True)
        ax.vlines(sizes, lows, highs, color=colour)
        (line,) = ax.plot(sizes, values, marker=marker, color=colour)
        legend.append((line, _label(effect).replace(", ", "\n") or effect.model or "Measured"))
    ax.set_xscale("log")
    ticks = sorted({each.arena.size for effect in effects for each in effect.rates})
    if len(ticks) <= _MOST_DRAWN:
        ax.set_xticks(ticks, [f"{size:.3g}" for size in ticks])
        ax.set_xticks([], minor=True)
    xlabel = f"{arena.kind.capitalize()} of the arena ({arena.unit})"
    return finish(ax, xlabel, f"Attack rate ({arena.rate_unit})", legend)
