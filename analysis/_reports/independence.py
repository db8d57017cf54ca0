"""Several kinds of predator beside independent ones, in words, a figure and JSON."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from analysis._comparison.independence import (
    MOST_TREATMENTS,
    Combination,
    Contrast,
    Independence,
)
from analysis._comparison.shares import Estimate
from analysis._display.blocks import (
    MOST_ROWS,
    Answer,
    Block,
    Caution,
    Heading,
    Paragraph,
    Plot,
    Table,
    first_rows,
)
from analysis._display.words import counted, figures, listed, p_clause, p_value, span
from analysis._reports.wording import as_entry, where, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ANSWERED, _MOST_SHOWN = 2, 12
_MOST_APART = 8  # densities that are drawn evenly spaced, so that their marks have room


def independence_blocks(every: Sequence[Independence]) -> Iterator[Block]:
    pairs = [(found, each) for found in every for each in found.combinations]
    if every:
        yield Heading("Several predators")
    if len(pairs) > _MOST_ANSWERED:
        yield from _overview(pairs)
    for k, (found, each) in enumerate(pairs[:_MOST_SHOWN]):
        few = len(pairs) <= _MOST_ANSWERED
        yield (
            Answer(_answer(found, each)) if few else Paragraph(_answer(found, each), page_only=True)
        )
        caption = (
            f"Kills by {_title(found, each)} together, beside those expected of independent "
            "predators, with 95% intervals."
        )
        name = "predators-together" + (f"-{k + 1}" if k else "")
        yield Plot(partial(draw_together, found, each), caption, name)
        yield _table(found, each, few)
        yield from (Paragraph(text, page_only=not few) for text in _limits(each))
    for found in every:
        yield from map(Caution, warnings_of(found))
    if pairs:
        yield Paragraph(_method([found for found, _ in pairs]), page_only=True)


def warnings_of(found: Independence) -> list[str]:
    said = list(found.warnings)
    if found.unmatched:
        said.append(
            f"{counted(found.unmatched, 'cage')} with several kinds of predator"
            f"{where(found.group)} could not be compared with independent ones. That takes each "
            "kind alone for as long, at the same prey density or on both sides of it, and at "
            f"most {MOST_TREATMENTS:,} treatments in all."
        )
    return said


def _title(found: Independence, each: Combination) -> str:
    return listed(f"{n:,g} {name}" for name, n in each.predators.items()) + where(found.group)


def _answer(found: Independence, each: Combination) -> str:
    whole, verdict = each.overall, each.verdict
    least, most = map(figures, whole.expected)
    said = f"Together, {_title(found, each)} killed {figures(whole.observed.estimate)} {found.prey}"
    said += " per cage" + (", with deaths from other causes" if found.controlled else "")
    if whole.is_range:
        said += (
            f". Independent predators would kill {least} to {most}, a range that one prey "
            "density cannot narrow."
        )
    else:
        said += f", where independent predators would kill {least}."
    if verdict == "untested":
        return f"{said} Without replicates, nothing shows whether that is more than chance."
    said += " That is" if verdict != "no clear effect" else " There is no clear"
    said += f" {verdict}" if verdict != "no clear effect" else " risk reduction or enhancement"
    test = p_clause(each.p_holm) + (", adjusted" if len(found.combinations) > 1 else "")
    if whole.is_range and verdict == "no clear effect":
        said += f" (95% interval {_changes(whole.ratio)} kills)."
    elif math.isnan(whole.ratio.estimate):
        said += f" ({test})."
    else:
        change = ("at least " if whole.is_range else "") + _change(whole.ratio.estimate)
        said += f": {change} kills (95% interval {_changes(whole.ratio)}, {test})."
    if each.multiplicative_misleads:
        kind = "reduction" if whole.observed.estimate < whole.multiplicative else "enhancement"
        said += (
            " The multiplicative rule, which takes each prey's risk to stay the same as the prey "
            f"run down, expects {figures(whole.multiplicative)} and would report risk {kind}."
        )
    return said


def _change(ratio: float) -> str:
    size = 100 * abs(ratio - 1)
    return f"{size:,.{0 if size >= 9.95 else 1}f}% {'fewer' if ratio < 1 else 'more'}"


def _changes(ratio: Estimate) -> str:
    return f"{_change(ratio.low)} to {_change(ratio.high) if ratio.high < math.inf else 'any more'}"


def _cells(contrast: Contrast, replaced: bool) -> list[str]:
    cells = [f"{contrast.n:,}", figures(contrast.observed.estimate), span(*contrast.expected)]
    rule = [] if replaced else [figures(contrast.multiplicative)]
    ratio, (_, low, high) = with_interval(contrast.ratio), contrast.ratio
    if not ratio and math.isfinite(low + high):
        ratio = f"({low:.2f} to {high:.2f})"
    return [*cells, ratio, *rule]


def _header(replaced: bool) -> list[str]:
    header = ["Cages", "Killed", "If independent", "Ratio (95% interval)"]
    return header if replaced else [*header, "Multiplicative rule"]


def _level_names(found: Independence, each: Combination) -> list[str]:
    timed = len({level.duration for level in each.levels}) > 1
    return [
        f"{level.offered:,g}" + (f" for {level.duration:g} {found.time_unit}" if timed else "")
        for level in each.levels
    ]


def _table(found: Independence, each: Combination, few: bool) -> Table:
    rows = [
        [name, *_cells(level.contrast, found.replaced)]
        for name, level in zip(_level_names(found, each), each.levels[:MOST_ROWS], strict=False)
    ]
    if len(rows) > 1:
        rows.append(["All", *_cells(each.overall, found.replaced)])
    caption = f"Mean kills per cage by {_title(found, each)}. A ratio below 1 is risk reduction."
    caption += first_rows(len(each.levels), "treatments")
    return Table(["Prey", *_header(found.replaced)], rows, caption, 1, brief=few, page_only=not few)


def _overview(pairs: Sequence[tuple[Independence, Combination]]) -> Iterator[Block]:
    verdicts = Counter(each.verdict for _, each in pairs)
    words = {"untested": "no test is possible", "no clear effect": "there is no clear effect"}
    parts = (f"{words.get(v, f'there is {v}')} in {n:,}" for v, n in verdicts.most_common())
    yield Answer(
        f"Of {len(pairs):,} mixtures of predators, each set beside independent predators, "
        f"{listed(parts)}."
    )
    rows = [
        [
            f"{_title(found, each)} on {found.prey}",
            *_cells(each.overall, replaced=True)[1:],
            p_value(each.p_holm),
            each.verdict,
        ]
        for found, each in pairs[:MOST_ROWS]
    ]
    caption = "Mean kills per cage. P has Holm's adjustment for the mixtures within each group."
    header = ["Predators", *_header(replaced=True)[1:], "P", "Verdict"]
    yield Table(header, rows, caption + first_rows(len(pairs), "mixtures"), brief=True)


def _limits(each: Combination) -> Iterator[str]:
    if each.overall.is_range:
        yield (
            "The low end is for predators whose kills are in proportion to the prey left, and the "
            "high end for those that kill at a steady pace until none is left. Any type II "
            "response lies between, but a type III may lie below. For one figure, try each kind "
            "alone at lower densities too."
        )
    if scaled := [f"{n:,g} {name}" for name, n in each.alone.items() if n != each.predators[name]]:
        yield (
            f"The rates per predator come from cages with {listed(scaled)}. So any effect is "
            "beside that of predators on others of their own kind."
        )
    if each.interpolated:
        yield "Where a kind was not tried alone at a density, its fitted curve stands in."


def _method(every: Sequence[Independence]) -> str:
    said = []
    if any(found.replaced for found in every):
        said.append(
            "With replaced prey, the kills expected of independent predators were the sum of each "
            "kind's kills alone."
        )
    if not all(found.replaced for found in every):
        said.append(
            "The kills expected of independent predators came from integrating the sum of their "
            "feeding rates as the prey ran down (McCoy, Stier and Osenberg 2012). Each kind's rate "
            "followed a flexible response, fitted to its cages alone where they had several "
            "densities, and was scaled to its mean kills at the same density. Intervals include an "
            "allowance for treating means as single cages."
        )
    said.append(
        "Deaths in predator-free controls were counted once."
        if any(found.controlled for found in every)
        else "All the deaths that were counted were taken to be kills."
    )
    said.append(
        "Intervals of the ratio are Fieller's, with each treatment's own variance, the delta "
        "method and Satterthwaite's degrees of freedom."
    )
    return " ".join(said)


def draw_together(found: Independence, each: Combination) -> "Figure":
    import numpy as np
    from matplotlib.transforms import offset_copy

    from analysis._display.canvas import GREY, Legend, colours, finish, new_axes

    ax, levels = new_axes(), each.levels
    x = np.array([level.offered for level in levels])
    if len(levels) <= _MOST_APART or len(set(x)) < len(levels):
        x = np.arange(len(levels))
        ax.set_xticks(x, _level_names(found, each))
        ax.set_xlim(-0.6, len(levels) - 0.4)
    blue, orange, green = colours(3)

    def beside(points: float) -> Any:
        return offset_copy(ax.transData, ax.figure.figure, points, units="points")

    def marks(y: Sequence[float], shift: float, marker: str, colour: str, **style: Any) -> Any:
        ax.update_datalim(np.column_stack([x, y]))
        return ax.plot(x, y, marker, color=colour, transform=beside(shift), **style)[0]

    def bars(ends: Sequence[tuple[float, float]], shift: float, colour: str, width: float) -> Any:
        for at, (low, high) in zip(x, ends, strict=True):
            if not math.isnan(low + high):
                ax.update_datalim([(at, high)])
                style = {"lw": width, "solid_capstyle": "butt", "transform": beside(shift)}
                ax.plot([at, at], [low, high], color=colour, **style)

    contrasts = [level.contrast for level in levels]
    bars([(c.observed.low, c.observed.high) for c in contrasts], 5, orange, 1.2)
    bars([c.expected_interval for c in contrasts], -5, blue, 1.2)
    bars([c.expected for c in contrasts], -5, blue, 6)
    marks([c.expected[1] for c in contrasts], -5, "s", blue)
    legend: Legend = [
        (marks([c.observed.estimate for c in contrasts], 5, "o", orange), "Together"),
        (marks([c.expected[0] for c in contrasts], -5, "s", blue), "If independent"),
    ]
    if not found.replaced:
        rule = marks([c.multiplicative for c in contrasts], -14, "D", green, mfc="none", ms=5)
        legend.append((rule, "Multiplicative rule"))
    for (name, n), marker in zip(each.alone.items(), "^v<>PX", strict=False):
        alone = marks([level.alone[name] for level in levels], 14, marker, GREY, mfc="none", ms=5)
        legend.append((alone, f"{n:,g} {name} alone"))
    ax.margins(x=0.08)
    ax.autoscale_view()
    return finish(ax, "Prey offered (per cage)", "Prey killed (per cage)", legend)


def independence_documents(every: Sequence[Independence]) -> list[dict[str, Any]]:
    """An entry for each combination of predators in each group."""
    return [
        {
            "group": found.group,
            "prey": found.prey,
            "predators": each.predators,
            "predators_alone": each.alone,
            "replaced": found.replaced,
            "verdict": each.verdict,
            **_document(each.overall),
            "p_holm": each.p_holm,
            "treatments": [
                {"offered": level.offered, "duration": level.duration, "alone": level.alone}
                | _document(level.contrast)
                for level in each.levels
            ],
            "warnings": warnings_of(found),
        }
        for found in every
        for each in found.combinations
    ]


def _document(contrast: Contrast) -> dict[str, Any]:
    expected = math.nan if contrast.is_range else contrast.expected[0]
    return {
        "n": contrast.n,
        "observed": as_entry(contrast.observed),
        "expected": as_entry(Estimate(expected, *contrast.expected_interval))
        | {"range": contrast.expected},
        "difference": as_entry(contrast.difference),
        "ratio": as_entry(contrast.ratio),
        "p": contrast.p,
        "multiplicative": {"expected": contrast.multiplicative, "p": contrast.p_multiplicative},
    }
