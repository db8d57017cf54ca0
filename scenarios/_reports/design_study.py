"""The report of a design study: its conclusion, estimates and power, and a budget's search."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from importlib import metadata
from typing import TYPE_CHECKING

import numpy as np

from analysis.internal import (
    FORMS,
    Answer,
    Block,
    Bullets,
    Caution,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Report,
    Table,
    counted,
    figures,
    listed,
    span,
)

from .._studies.design.budget import Candidate, Recommendation, Step, Tried, time_text
from .._studies.design.experiments import DIFFERENCE, EXPONENTS, INTERFERENCE, JULIANO, TYPE_III
from .._studies.design.findings import ENOUGH_POWER, LARGE, Accuracy, Curve, Findings, Power
from . import design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES, _MOST_ANSWERS = 12, 8
_SOUGHT = {TYPE_III: "a type III response", INTERFERENCE: "interference"}
_TESTS = {
    TYPE_III: "Type III: q differs from 0",
    JULIANO: "Type III: the type test",
    INTERFERENCE: "Interference: m differs from 0",
    DIFFERENCE: "Treatments differ in any way",
}
_REUSED = (
    " Each predator kept its traits from one treatment to the next, and every fit, the large one "
    "too, was a mixed model in which a and h varied between predators."
)


def design_report(found: Findings, recommendation: Recommendation | None) -> Report:
    scenario = found.scenario
    subtitle = (
        f"{counted(found.experiments, 'simulated experiment')} of {counted(found.cages, 'cage')}, "
        f"each fitted with {found.plan.model}. Seed {scenario.seed}."
    )
    if found.plan.reuse:
        subtitle += (
            f" Each curve has {counted(scenario.replicates, 'predator')}, used again in every "
            "treatment, and a and h are fitted as means over them."
        )
    said = conclusion(found, recommendation)
    blocks: list[Block] = [*map(Answer, said[:_MOST_ANSWERS])]
    if rest := said[_MOST_ANSWERS:]:
        blocks += [Heading("The rest of the conclusion"), Bullets("Also:", rest)]
    blocks += map(Caution, found.warnings)
    for name, curve in list(found.curves.items())[:_MOST_CURVES]:
        blocks += _estimates(name, curve, brief=len(found.curves) == 1)
    if (more := len(found.curves) - _MOST_CURVES) > 0:
        blocks.append(Paragraph(f"The figures of {counted(more, 'more curve')} are in the JSON."))
    blocks += _power(found)
    if recommendation:
        blocks += _comparison(recommendation)
    appendix = [
        Heading("Design"),
        Paragraph(design.setting(scenario)),
        *design.tables(scenario),
        Heading("Methods"),
        Paragraph(_methods(found)),
        Paragraph(f"One experiment: {design.methods(scenario, metadata.version('cagesim'))}"),
        Listing("The scenario, with every default filled in", scenario.to_toml()),
    ]
    blocks += [dataclasses.replace(block, page_only=True) for block in appendix]
    return Report(f"Design study: {scenario.title}", subtitle, blocks)


def conclusion(found: Findings, recommendation: Recommendation | None) -> list[str]:
    said = [("", text) for text in _recommended(recommendation)] if recommendation else []
    powers = sorted(found.power.items(), key=lambda item: bool(item[0][0]))  # between curves first
    for (name, test), power in (item for item in powers if item[1].verdict):
        said.append((name, _verdict(test, power) + (_each(found) if test == DIFFERENCE else "")))
    for name, curve in found.curves.items():
        said += [(name, _accuracy(*pair)) for pair in curve.parameters.items()]
    return [f"With {name}: {text[0].lower()}{text[1:]}" if name else text for name, text in said]


def _recommended(found: Recommendation) -> Iterator[str]:
    best, factor = found.best.candidate, found.best.candidate.choice.arena
    size = "of the present size"  # a multiple, since a pilot's scenario only assumes the size
    if factor != 1:
        flat = best.scenario.treatments[0].arena.dimensions == 2
        size = f"with {factor:g} times the present {'area' if flat else 'volume'}"
    yield (
        f"For a budget of {found.budget}, offer {listed(map(str, best.densities))} prey, with "
        f"{best.scenario.replicates} replicates of each treatment, for {_duration(best)}, in "
        f"arenas {size}. That takes {counted(best.cages, 'cage')} and about {best.prey:,} prey."
    )
    if found.written is None:
        yield "The scenario's own design does not fit this budget."
    elif found.written is found.best:
        yield "That is the scenario's own design: no other that was tried did clearly better."
    else:
        own, new = (_percent((x.power or x.error).value) for x in (found.written, found.best))
        yield (
            f"Its {'power' if found.best.power else 'typical error'} is {new}, against {own} for "
            "the scenario's own design on the same budget."
        )


def _accuracy(name: str, accuracy: Accuracy) -> str:
    entry = accuracy.figures
    what, truth = f"The {entry['meaning']} {name}", entry["truth"]
    if not accuracy.measurable:
        failed = _percent(entry["failed"] / len(accuracy.rows))
        return (
            f"{what} cannot be measured with this design: {failed} of the fits fail, mostly as "
            f"“{next(iter(entry['failures']))}”."
        )
    if math.isnan(truth):
        return f"{what} has no known truth, as even the large run gave no estimate."
    low, high = entry["middle_90"]
    if math.isfinite(entry["relative_bias"] + high):
        spread = (
            f"{_percent(low / truth - 1, '+')} to {_percent(high / truth - 1, '+')} off the truth"
        )
    else:
        spread = f"between {figures(low)} and {figures(high)}, for a truth of {figures(truth)}"
    text = f"{what} comes out {spread}, in nine experiments of ten."
    if accuracy.biased:
        side = "low" if entry["large_run"] < truth else "high"
        size = f"{_percent(abs(entry['large_run'] / truth - 1))} " if truth > 0 else ""
        text += f" Even the large run is {size}too {side}, so more replicates will not cure that."
    if accuracy.poor_coverage:
        text += f" Its 95% interval holds the truth {_percent(entry['coverage'])} of the time."
    return text


def _verdict(test: str, power: Power) -> str:
    share, sought = _percent(power.found), "the difference between the treatments"
    if test in EXPONENTS:
        sought = _SOUGHT[test]
        if math.isfinite(size := power.figures["effect"]):
            sought += f" ({EXPONENTS[test][0]} = {figures(size, 2)} in the large run)"
    if power.verdict == "artefact":
        return (
            "Nothing makes these predators meet or slow each other, so there is no interference to "
            f"find. {share} of experiments would still report it: those are false alarms, from "
            "chance or as an artefact of depletion."
        )
    if power.verdict != "no effect":
        verb = "meets" if power.verdict == "enough" else "falls short of"
        return f"The power to find {sought} is {share}, which {verb} the usual {ENOUGH_POWER:.0%}."
    if test in EXPONENTS:
        return (
            f"These animals show little or no sign of {sought}, yet {share} of experiments would "
            "report it."
        )
    return (
        f"Even the large run shows no clear difference between the treatments, yet {share} of "
        "experiments would report one."
    )


def _each(found: Findings) -> str:
    """The verdict is on the test of the whole curves, and not on any one parameter."""
    own = [
        f"{_percent(power.found)} for {test.removeprefix(f'{DIFFERENCE}-')}"
        for (_, test), power in found.power.items()
        if test.startswith(f"{DIFFERENCE}-")
    ]
    return f" That is for any difference. One at a time, it is {listed(own)}." if own else ""


def _estimates(label: str, curve: Curve, brief: bool) -> Iterator[Block]:
    entries = {name: each.figures for name, each in curve.parameters.items()}
    yield Heading(f"Estimates: {label}" if label else "Estimates")
    rows = [
        [
            *(name, e["truth_from"], figures(e["truth"]), figures(e["median"])),
            _percent(e["relative_bias"], "+")
            if math.isfinite(e["relative_bias"])
            else figures(e["bias"], 2),
            *(span(*e["middle_90"]), _percent(e["coverage"]), f"{e['failed']:,}"),
            f"{figures(e['large_run'])} ({_percent(e['coverage_of_large_run'])})",
        ]
        for name, e in entries.items()
    ]
    header = ["", "Truth from", "Truth", "Median", "Bias", "Middle 90%", "Coverage", "Failed"]
    units = listed(f"{name} is in {e['unit']}" for name, e in entries.items() if e["unit"])
    caption = (
        f"{units}. Coverage is the share of 95% intervals that hold the truth. The large run "
        "is one fit to all the simulated cages, with the coverage of its value in brackets."
    )
    if curve.controlled:
        caption += " The fits are of all deaths, with the predator-free cages as controls."
    yield Table([*header, "Large run"], rows, caption, numbers_from=2, brief=brief)
    if failures := [
        f"{name}: {reason}, in {times:,}"
        for name, e in entries.items()
        for reason, times in e["failures"].items()
    ]:
        yield Bullets("Why fits failed:", failures)
    if theory := {name: e["theory"] for name, e in entries.items() if e["truth_from"] == LARGE}:
        yield Paragraph(_why_the_large_run(theory, curve.predators_differ))
    if curve.reasons:
        yield Bullets("Theory itself may be over 5% off in these cages:", curve.reasons)
    if any(each.biased for each in curve.parameters.values()):
        yield Paragraph(
            "This study does not test why the large run differs from theory. For the causes "
            "and their sizes, give the scenario to `scenarios.run`."
        )
    yield Plot(
        functools.partial(_plot_estimates, curve),
        "The estimate from each simulated experiment. Extreme ones are put in the end bars.",
    )


def _why_the_large_run(theory: dict[str, float], predators_differ: bool) -> str:
    why = f"Theory gives no value of {listed(theory, 'or')} for these animals"
    if predators_differ:
        why = "Each predator has its own rates, so theory gives no one value"
    text = (
        f"{why}, and the truth is what this design would find with endless replicates. Bias that "
        "more replicates would not cure therefore does not show."
    )
    if means := [
        f"{n} = {figures(theory[n])}" for n in "ah" if math.isfinite(theory.get(n, math.nan))
    ]:
        text += f" In theory, the means over predators are {listed(means)}."
    return text


def _power(found: Findings) -> Iterator[Block]:
    rows = []
    for (curve, test), power in found.power.items():
        name = _TESTS.get(test) or f"Treatments differ in {test.removeprefix(f'{DIFFERENCE}-')}"
        if power.verdict == "artefact":
            name = "False alarms of interference: m differs from 0"
        entry = power.figures
        rows.append(
            [
                f"{name} ({curve})" if curve else name,
                f"{_percent(entry['power'])} ± {_percent(entry['power_se'])}",
                _percent(entry["opposite"]) if test in EXPONENTS else "",
                f"{entry['failed']:,}",
            ]
        )
    caption = (
        "Power is the share of experiments that are significant at 5%, ± its standard error. A "
        "test that failed found nothing. Where the animals have no such effect, it is the rate of "
        "false alarms."
    )
    header = ["Test", "Power", "With the wrong sign", "Failed"]
    if EXPONENTS.keys().isdisjoint(found.plan.tests):
        header, *rows = (row[:2] + row[3:] for row in (header, *rows))
    yield Heading("Power")
    sought = any(power.verdict for power in found.power.values())
    yield Table(header, rows, caption, numbers_from=1, brief=sought)
    if found.plan.tests == (JULIANO,):
        yield Paragraph(
            "For the power to find an effect, put it in the scenario: a search_image for type III, "
            "contests among several numbers of predators for interference, or a second treatment."
        )


def _comparison(found: Recommendation) -> Iterator[Block]:
    of = "the estimates" if found.best.power or found.goal == "estimates" else found.goal
    yield Heading("The designs that were compared")
    yield Paragraph(
        f"Each was repeated {found.screened:,} times, and has as many replicates as the budget "
        f"pays for. Error is the root mean square of the relative errors of {of}, with a failed "
        "fit counted as 100%. A star marks the choice: the first design, unless another beat it by "
        "over a standard error. The figures above, and any check below, come from a full set of "
        "new experiments."
    )
    for step in found.steps:
        yield _designs(step.tried, step.chosen, f"{step.title}.")
    yield Plot(
        functools.partial(_plot_comparison, found.steps),
        "The designs, with one standard error on each side. The one chosen at each step is filled.",
    )
    caption = "The recommended design, with fewer and with more replicates than the budget allows."
    same = next(x for x in found.scaled if x.candidate.cages == found.best.candidate.cages)
    yield _designs(found.scaled, same, caption)
    if found.notes:
        yield Bullets("Limits of the comparison:", list(dict.fromkeys(found.notes)))


def _designs(tried: Sequence[Tried], chosen: Tried, caption: str) -> Table:
    header = ["", "Prey offered", "Duration", "Arena", "Reps", "Cages", "Prey", "Failed", "Error"]
    rows = []
    for each in tried:
        one, factor = each.candidate, each.candidate.choice.arena
        row = ["*" if each is chosen else "", " ".join(map(str, one.densities)), _duration(one)]
        row.append("as given" if factor == 1 else f"× {factor:g}")
        row += [f"{n:,}" for n in (one.scenario.replicates, one.cages, one.prey)]
        scores = [f"{100 * s.value:.1f} ± {s.se:.1%}" for s in (each.error, each.power) if s]
        rows.append([*row, _percent(each.failed), *scores])
    return Table([*header, "Power"] if chosen.power else header, rows, caption, numbers_from=4)


def _methods(found: Findings) -> str:
    plan, form = found.plan, FORMS[found.plan.model]
    replaced = {c.groups[plan.eaten].replace for c in found.scenario.treatments}
    sources = {
        x.figures["truth_from"] for c in found.curves.values() for x in c.parameters.values()
    }
    theory = "the value that kinetic theory gives for the animals' behaviour"
    pooled = f"the fit to {found.large_run_cages:,} pooled cages of the same design"
    truth = pooled if LARGE in sources else theory
    if len(sources) > 1:
        truth = f"{theory}, or where it gives no one value, {pooled}"
    depletion = ", integrated as the prey run down" if form.depletes and False in replaced else ""
    sentences = [
        f"The whole experiment was simulated {found.experiments:,} times, and each repeat was "
        f"fitted with {plan.model} (f = {form.equation}{depletion}), by maximum likelihood from "
        "its counts alone.",
        f"The truth of a parameter is {truth}. Bias is the median estimate less the truth.",
    ]
    if found.failed:
        sentences.append(
            "No failed fit was dropped: one with no interval counts as missing the truth, and as "
            "finding no effect."
        )
    for test in (test for test in plan.tests if test in EXPONENTS):
        name, model = EXPONENTS[test][0], plan.model_with(test)
        source = "" if model == plan.model else f", from a further fit with {model},"
        sentences.append(
            f"The exponent {name}{source} was significant if its 95% interval excluded 0."
        )
    if JULIANO in plan.tests:
        sentences.append("The type of the response was tested in each repeat.")
    if DIFFERENCE in plan.tests:
        sentences.append("Treatments were compared by Welch's and Johansen's tests.")
    return " ".join(sentences) + (_REUSED if plan.reuse else "")


def _percent(share: float, sign: str = "") -> str:
    if not math.isfinite(share):
        return "n/a"
    places = int(0 < abs(share) < 0.095 or 0.995 <= share < 1)
    return f"{share:{sign}.{places}%}"


def _duration(candidate: Candidate) -> str:
    return listed((time_text(cage.duration) for cage in candidate.scenario.treatments), "or")


def _plot_estimates(curve: Curve) -> "Figure":
    from analysis.internal import colours, new_panels

    figure, (axes,) = new_panels(3.2, columns=len(curve.parameters))
    blue, orange = colours(2)
    for ax, (name, accuracy) in zip(axes, curve.parameters.items(), strict=True):
        entry, rows = accuracy.figures, accuracy.rows.dropna(subset="estimate")
        values, failed = rows["estimate"].to_numpy(), (rows["problem"] != "").to_numpy()
        if (finite := values[np.isfinite(values)]).size:
            low, high = np.quantile(finite, [0.25, 0.75])
            reach = 3 * (high - low)
            ends = max(finite.min(), low - reach), min(finite.max(), high + reach)
            values = np.clip(values, *ends)
            ax.hist(
                [values[~failed], values[failed]],
                bins=min(30, 2 * math.isqrt(values.size)),
                stacked=True,
                color=[blue, "#bbbbbb"],
                label=["Estimates", "Failed fits" if failed.any() else "_"],
            )
        if entry["truth_from"] != LARGE:
            ax.axvline(entry["truth"], color="black", label="Theory")
        ax.axvline(entry["large_run"], color=orange, linestyle="--", label="Large run")
        unit = f"\n({entry['unit']})" if entry["unit"] else ""
        ax.set_xlabel(f"{entry['meaning'].capitalize()} {name}{unit}")
        ax.locator_params(axis="x", nbins=4)
    axes[0].set_ylabel("Experiments")
    marks = {k: v for ax in axes for v, k in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(marks.values(), marks.keys(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def _plot_comparison(steps: Sequence[Step]) -> "Figure":
    from analysis.internal import colours, new_panels

    rows = sum(len(step.tried) + 1 for step in steps)
    figure, ((ax,),) = new_panels(1.2 + 0.21 * rows)
    labels: list[str] = []
    for step, colour in zip(steps, colours(len(steps)), strict=True):
        labels.append(step.title)
        for each in step.tried:
            score, candidate = each.power or each.error, each.candidate
            face = colour if each is step.chosen else "white"
            ax.errorbar(
                100 * score.value, len(labels), xerr=100 * score.se, fmt="o", color=colour, mfc=face
            )
            counts = [str(count) for count in candidate.densities]
            offered = " ".join(counts if len(counts) <= 10 else [counts[0], "…", counts[-1]])
            arena = "" if candidate.choice.arena == 1 else f"; arena × {candidate.choice.arena:g}"
            labels.append(f"{offered} prey; {_duration(candidate)}{arena}")
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    for label in ax.get_yticklabels():
        if any(label.get_text() == step.title for step in steps):
            label.set_fontweight("bold")
    measure = "Power (%)" if steps[0].chosen.power else "Typical error (% of the truth)"
    ax.set(xlabel=measure, xlim=(0, None), ylim=(len(labels) - 0.3, -0.7))
    ax.tick_params(axis="y", length=0)
    ax.grid(color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)
    return figure
