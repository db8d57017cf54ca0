"""The report of a sensitivity study."""

from collections.abc import Iterator
from importlib import metadata
from typing import TYPE_CHECKING

import numpy as np

from analysis.internal import (
    Block,
    Bullets,
    Caution,
    Floats,
    Heading,
    Paragraph,
    Plot,
    Report,
    Table,
    counted,
    figures,
    listed,
)

from .._studies.free import Free, stopped_trials
from .._studies.sensitivity.result import Finding, SensitivityResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MODELS = {"rogers": "Rogers", "holling2": "Holling II", "hvh": "HVH"}
_NOISY = 0.5  # of the variance
_WIDE = 0.5  # an index's interval
_SMALL = 0.05  # a total index


def sensitivity_report(result: SensitivityResult) -> Report:
    free, findings, scenario = result._free, result._findings, result.scenario
    rows = [[one.key, one.span, "log" if one.log else "linear"] for one in free]
    caption = "Each is spread evenly on its scale. The indices hold for these ranges alone."
    blocks: list[Block] = [Table(["Value", "Range", "Scale"], rows, caption)]
    if result._stopped:
        blocks.append(Caution(stopped_trials(result._stopped)))
    for found in findings:
        blocks += _section(free, found)
    widths = [np.ptp(np.hstack([s.first, s.total])[1:], axis=0) for f in findings if (s := f.sobol)]
    if widths and np.max(widths) > _WIDE:
        samples = len(result._design.sobol)
        blocks.append(
            Caution(
                f"Some Sobol intervals span over {_WIDE:g}, so those indices are rough. To halve "
                f"them, raise --samples from {samples:,} to {4 * samples:,}."
            )
        )
    conclusions = [_conclusion(free, found) for found in findings]
    models = {found.output.model for found in findings}
    if models == {None}:
        conclusions.append("a, h and m were not fitted: the design must vary the number of prey.")
    elif "hvh" not in models:
        conclusions.append("m was not fitted: the design must vary the number of predators.")
    blocks += [Heading("Conclusion"), Bullets("Within these ranges:", conclusions)]
    blocks += [Heading("Methods", page_only=True), Paragraph(_methods(result), page_only=True)]
    size = counted(len(scenario.treatments) * scenario.replicates, "cage")
    subtitle = f"{len(result.experiments):,} simulated experiments of {size} each."
    return Report(f"Sensitivity: {scenario.title}", subtitle, blocks)


def _section(free: list[Free], found: Finding) -> Iterator[Block]:
    output, sobol, morris = found.output, found.sobol, found.morris
    fit = f" of the {_MODELS[output.model]} fit" if output.model else ""
    yield Heading(f"{output.name} ({'log ' * output.log}{output.meaning}{fit})")
    if found.failed:
        outcome = (
            "The indices leave out the samples that hold them, and so those parts of the ranges."
        )
        yield Caution(
            f"{found.failed:,} of {len(found.values):,} experiments gave no usable estimate of "
            f"{output.name}, as happens when all or none of the prey are eaten. "
            f"{outcome if sobol else 'That leaves too few for Sobol indices.'} Narrow the ranges, "
            "or widen the design's prey densities."
        )
    if sobol is None:
        return
    low, high = np.quantile(found.values[np.isfinite(found.values)], [0.05, 0.95])
    yield Paragraph(
        f"In 90% of the experiments it lay from {figures(low)} to {figures(high)} "
        f"{output.unit}".strip()
        + f". Simulation noise made up {_percent(sobol.noise[0])} of its variance."
    )
    if sobol.noise[0] > _NOISY:
        yield Caution(
            f"Most of the variance of {output.name} is simulation noise, so its indices say "
            "little. Raise --replicates, unless these values simply have no effect on it."
        )
    rows = [
        [one.key, _share(sobol.first[:, k]), _share(sobol.total[:, k])]
        + ([figures(index[k], 2) for index in (morris.mu_star, morris.sigma)] if morris else [])
        for k, one in sorted(enumerate(free), key=lambda pair: -sobol.total[0, pair[0]])
    ]
    header = ["Value", "Alone (S1)", "In all (ST)", *(["μ*", "σ"] if morris else [])]
    caption = "Sobol's S1 and ST are shares of the variance that is not noise, with 90% intervals."
    if morris:
        caption += f" Noise alone gives a Morris μ* of {figures(morris.noise, 2)}."
    yield Table(header, rows, caption, numbers_from=1)

    def draw() -> "Figure":
        from .sensitivity_plots import indices_plot

        return indices_plot(free, output, sobol, morris)

    yield Plot(draw, f"How much each value matters to {output.name}, with 90% intervals.")


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def _share(index: Floats) -> str:
    return "{:.2f} ({:.2f} to {:.2f})".format(*index)


def _conclusion(free: list[Free], found: Finding) -> str:
    name = found.output.name
    if found.sobol is None:
        cause = "too many fits gave no estimate" if found.failed else "it did not vary"
        return f"{name}: no Sobol indices, because {cause}."
    total, low, high = found.sobol.total
    order = np.argsort(-total, kind="stable")
    clear = [k for k in order if low[k] > 0 and total[k] >= _SMALL]
    if not clear or found.sobol.noise[2] >= 1:
        return f"{name}: no effect stands out from the simulation noise."
    leaders = [k for k in clear if high[k] >= low[clear[0]]]
    text = f"{name}: {listed(free[k].key for k in leaders)} "
    text += "matters most." if len(leaders) == 1 else "matter most, in no clear order."
    if lesser := [free[k].key for k in clear if k not in leaders]:
        text += f" Next {'comes' if len(lesser) == 1 else 'come'} {listed(lesser)}."
    if idle := [free[k].key for k in order if high[k] < _SMALL]:
        text += f" Under {_SMALL:.0%} of the variance involves {listed(idle, 'or')}."
    return text


def _methods(result: SensitivityResult) -> str:
    design, scenario = result._design, result.scenario
    ranges = listed(
        (f"{one.key} ({'log-' * one.log}uniform from {one.span})" for one in result._free), most=20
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
