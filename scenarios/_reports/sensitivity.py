"""The report of a sensitivity study."""

import functools
from collections.abc import Iterator, Sequence
from importlib import metadata
from typing import TYPE_CHECKING

import numpy as np

from analysis.internal import (
    Answer,
    Block,
    Caution,
    Floats,
    Heading,
    Paragraph,
    Plot,
    Report,
    Table,
    counted,
    figures,
    label_of,
    listed,
    merged,
)

from .._studies.free import Free, short_names
from .._studies.sensitivity import SMALL, Findings, Influences, Morris, Output, Sobol

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOT_FITTED = {
    "one prey count": "a, h and m were not fitted: the design must vary the number of prey.",
    "renewed prey": "a, h and m were not fitted: no form allows for prey that gain new members.",
    "one predator count": "m was not fitted: the design must vary the number of predators.",
}


def sensitivity_report(study: Findings) -> Report:
    free, scenario = study.free, study.scenario
    rows = [[one.key, one.span, "log" if one.log else "linear"] for one in free]
    caption = "Each is spread evenly on its scale. The indices hold for these ranges alone."
    blocks: list[Block] = [Answer(_conclusion(found)) for found in study.outputs]
    unfitted = f" {_NOT_FITTED[study.plan.obstacle]}" if study.plan.obstacle else ""
    blocks.append(Answer(f"That holds only within the ranges that were given.{unfitted}"))
    doubts = merged([(found.output.name, found) for found in study.outputs])
    blocks += [_totals(free, study.outputs), *map(Caution, [*doubts, *study.warnings])]
    for found in study.outputs:
        blocks += _section(free, found)
    blocks += [Heading("Ranges"), Table(["Value", "Range", "Scale"], rows, caption)]
    blocks += [Heading("Methods", page_only=True), Paragraph(_methods(study), page_only=True)]
    size = counted(len(scenario.treatments) * scenario.replicates, "cage")
    subtitle = f"{len(study.design.points):,} simulated experiments of {size} each."
    return Report(f"Sensitivity: {scenario.title}", subtitle, blocks)


def _totals(free: list[Free], outputs: Sequence[Influences]) -> Table:
    totals = {found.output.name: found.sobol.total for found in outputs if found.sobol}
    rows = [
        [name, one.span, *(_share(total[:, k]) for total in totals.values())]
        for k, (name, one) in enumerate(zip(short_names(free), free, strict=True))
    ]
    caption = "The share of the variance that involves each value (ST), with its 90% interval."
    return Table(["Value", "Range", *totals], rows, caption, brief=True)


def _section(free: list[Free], found: Influences) -> Iterator[Block]:
    output, sobol, morris = found.output, found.sobol, found.morris
    fit = f" of the {label_of(output.model)} fit" if output.model else ""
    yield Heading(f"{output.name} ({'log ' if output.log else ''}{output.meaning}{fit})")
    if sobol is None:
        return
    low, high = np.quantile(found.values[np.isfinite(found.values)], [0.05, 0.95])
    yield Paragraph(
        f"In 90% of the experiments it lay from {figures(low)} to {figures(high)} "
        f"{output.unit}".strip()
        + f". Simulation noise made up {_percent(sobol.noise[0])} of its variance."
    )
    rows = [
        [one.key, _share(sobol.first[:, k]), _share(sobol.total[:, k])]
        + ([figures(index[k], 2) for index in (morris.mu_star[0], morris.sigma)] if morris else [])
        for k, one in sorted(enumerate(free), key=lambda pair: -sobol.total[0, pair[0]])
    ]
    header = ["Value", "Alone (S1)", "In all (ST)", *(["μ*", "σ"] if morris else [])]
    caption = "Sobol's S1 and ST are shares of the variance that is not noise, with 90% intervals."
    if morris:
        caption += f" Noise alone gives a Morris μ* of {figures(morris.noise, 2)}."
    yield Table(header, rows, caption, numbers_from=1)
    draw = functools.partial(_plot, free, output, sobol, morris)
    yield Plot(draw, f"How much each value matters to {output.name}, with 90% intervals.")


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def _share(index: Floats) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(*index)


def _conclusion(found: Influences) -> str:
    output, (leaders, lesser, idle) = found.output, found.ranking
    name = f"For the {output.meaning} {output.name}" if output.model else f"For the {output.name}"
    if found.sobol is None:
        cause = "too many experiments gave no estimate" if found.failed else "it did not vary"
        return f"{name}: no Sobol indices, because {cause}."
    if not leaders:
        return f"{name}: no effect stands out from the simulation noise."
    text = f"{name}: {listed(leaders)} "
    text += "matters most." if len(leaders) == 1 else "matter most, in no clear order."
    if lesser:
        text += f" Next {'comes' if len(lesser) == 1 else 'come'} {listed(lesser)}."
    if idle:
        text += f" Under {SMALL:.0%} of the variance involves {listed(idle, 'or')}."
    return text


def _methods(study: Findings) -> str:
    design, scenario = study.design, study.scenario
    ranges = listed(
        (f"{one.key} ({'log-' if one.log else ''}uniform from {one.span})" for one in study.free),
        most=20,
    )
    return (
        f"We varied {ranges} in an individual-based model (cagesim {metadata.version('cagesim')}, "
        f"seed {scenario.seed}). At each set of values, "
        f"{counted(len(scenario.treatments), 'treatment')} "
        f"of {counted(scenario.replicates, 'replicate')} were simulated, and any functional "
        f"response was fitted to the counts. With SALib {metadata.version('SALib')}, we estimated "
        f"first-order and total Sobol indices from a base sample of {len(design.sobol):,}, and "
        f"Morris's elementary effects from {len(design.morris):,} trajectories on four levels. "
        "Both designs held a dummy factor, whose total index n measures the simulation noise. "
        "The Sobol indices were corrected for it, as S1 / (1 − n) and (ST − n) / (1 − n), and "
        "limited to between 0 and 1. Intervals are from 1,000 bootstrap resamples."
    )


def _plot(free: list[Free], output: Output, sobol: Sobol, morris: Morris | None) -> "Figure":
    from analysis.internal import GREY, colours, new_panels

    figure, ((left, right),) = new_panels(1.5 + 0.45 * len(free), columns=2, sharey=True)
    y, (blue, red, green) = np.arange(len(free)), colours(3)
    for (share, low, high), shift, colour, marker, label in (
        (sobol.first, -0.13, blue, "o", "Alone (S1)"),
        (sobol.total, 0.13, red, "s", "With interactions (ST)"),
    ):
        left.hlines(y + shift, low, high, color=colour, alpha=0.5, lw=2)
        left.plot(share, y + shift, marker, color=colour, label=label, clip_on=False)
    left.set(xlim=(0, 1), ylim=(len(free) - 0.5, -0.5), xlabel="Sobol: share of the variance")
    left.set_yticks(y, short_names(free), parse_math=False)

    if morris:
        mean, *ends = morris.mu_star
        right.hlines(y, *ends, color=green, alpha=0.5, lw=2)
        right.plot(mean, y, "D", color=green, label="Mean effect (μ*)", clip_on=False)
        right.axvline(morris.noise, color=GREY, ls=":", label="μ* of noise alone")
    unit = "natural log" if output.log else output.unit
    label = "Morris: change over the range"
    right.set(xlim=(0, None), xlabel=f"{label}\n({unit})" if unit else label)
    for ax in (left, right):
        ax.grid(axis="x", color="#e8e8e8", linewidth=0.6)
        ax.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure
