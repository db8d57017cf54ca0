"""Plots of a design study."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._studies.design.search import Search
from .._studies.design.summary import THEORY, Summary
from . import design_words as words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def estimates(summary: Summary, curve: str) -> "Figure":
    from matplotlib.figure import Figure

    from analysis.internal import colours

    parameters = summary.parameters[curve]
    figure = Figure(figsize=(7.6, 3.2), layout="constrained")
    axes = figure.subplots(1, len(parameters), squeeze=False)[0]
    blue, orange = colours(2)
    for ax, (name, entry) in zip(axes, parameters.items(), strict=True):
        rows = summary.rows(curve, name).dropna(subset="estimate")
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
        if entry["truth_from"] == THEORY:
            ax.axvline(entry["truth"], color="black", label="Theory")
        ax.axvline(entry["large_run"], color=orange, linestyle="--", label="Large run")
        unit = f"\n({entry['unit']})" if entry["unit"] else ""
        ax.set_xlabel(f"{entry['meaning'].capitalize()} {name}{unit}")
        ax.locator_params(axis="x", nbins=4)
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("Experiments")
    marks = {k: v for ax in axes for v, k in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(marks.values(), marks.keys(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def comparison(search: Search) -> "Figure":
    from matplotlib.figure import Figure

    from analysis.internal import colours

    eaten = search.builder.analysis.eaten
    height = 1.2 + 0.21 * sum(len(step.tried) + 1 for step in search.steps)
    figure = Figure(figsize=(7.6, height), layout="constrained")
    ax = figure.add_subplot()
    labels: list[str] = []
    for step, colour in zip(search.steps, colours(len(search.steps)), strict=True):
        labels.append(step.title)
        for each in step.tried:
            score, candidate = each.power or each.error, each.candidate
            face = colour if each is step.chosen else "white"
            ax.errorbar(
                100 * score.value, len(labels), xerr=100 * score.se, fmt="o", color=colour, mfc=face
            )
            counts = words.densities(candidate, eaten)
            offered = " ".join(counts if len(counts) <= 10 else [counts[0], "…", counts[-1]])
            arena = f"; arena {words.arena(candidate)}" * (candidate.choice.arena != 1)
            labels.append(f"{offered} prey; {words.duration(candidate)}{arena}")
    ax.set_yticks(range(len(labels)), labels, fontsize="small")
    for label in ax.get_yticklabels():
        if any(label.get_text() == step.title for step in search.steps):
            label.set_fontweight("bold")
    measure = "Power (%)" if search.best.power else "Typical error (% of the truth)"
    ax.set(xlabel=measure, xlim=(0, None), ylim=(len(labels) - 0.3, -0.7))
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)
    return figure
