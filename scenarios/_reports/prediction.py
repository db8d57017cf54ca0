"""The report of a prediction, and its plot."""

import functools
from collections.abc import Iterator
from importlib import metadata

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from analysis.internal import (
    GREY,
    MOST_ROWS,
    REFITS,
    Answer,
    Block,
    Bullets,
    Caution,
    Floats,
    Heading,
    Indices,
    Paragraph,
    Plot,
    Report,
    Table,
    amount,
    colours,
    counted,
    figures,
    first_rows,
    label_of,
    level_name,
    listed,
    new_panels,
    span,
    with_error,
)

from .._studies.prediction.equations import AGENTS
from .._studies.prediction.findings import (
    Forecast,
    GroupFindings,
    Prediction,
    Reach,
    in_group,
    name_of,
)
from .._studies.prediction.reading import Request
from .._studies.prediction.rivals import INTERFERENCES
from .._studies.prediction.weighing import NEW_CAGES, Question

_MOST_DRAWN = 24  # kinds of cage in a plot
_MOST_SAID = 2  # groups whose mechanisms are in the short answer
_PHRASES = {
    "none": "no interference",
    "neither": "plain search",
    "search image": "a search image",
    "refuge": "a refuge",
}
_TOPICS = {"interference": "Between predators", "shape": "With few prey"}
_VALUES = {
    "a": "Attack rate (arenas per {time})",
    "h": "Handling time ({time})",
    "cv_a": "CV of the attack rate",
    "cv_h": "CV of the handling time",
    "cage_share": "Share of that variance between cages",
    "time_lost": "Time lost to one neighbour, over time searching",
    "crowding": "Exponent of crowding",
    "handling_share": "Share of it that acts on handling too",
    "image_prey": "Prey at which one is met in a search image's life",
    "places": "Places in the refuge",
    "mortality": "Death rate of prey (per {time})",
    "size_exponent": "Exponent by which a falls with the arena's size",
}


def prediction_report(
    found: Prediction, source: str, notes: list[str], warnings: list[str]
) -> Report:
    kinds = _kinds(found)
    blocks: list[Block] = [Answer(_headline(found, kinds))]
    if found.request.origin != "own":
        blocks.append(Answer(_how_far(found)))
    for group in found.groups if len(found.groups) <= _MOST_SAID else []:
        blocks += map(Answer, _verdicts(group, found.request))
    caption = "The kills to expect in one cage: each method's mean, and its 90% interval."
    if len(kinds) > _MOST_DRAWN:
        caption += f" {_MOST_DRAWN} of the {len(kinds):,} kinds of cage are drawn."
    blocks.append(Plot(functools.partial(prediction_plot, found), caption, name="prediction"))
    blocks += [*map(Caution, warnings), *_scores(found), *_predictions(found, kinds)]
    for group in found.groups:
        blocks += _mechanisms(group, found.request, len(found.groups) > _MOST_SAID)
    blocks += _calibrated(found)
    blocks += [Heading("The data"), Bullets("How they were read:", notes)]
    blocks += [Heading("Methods", page_only=True), Paragraph(_methods(found), page_only=True)]
    trials = sum(len(one.group.seen.kills) for one in found.groups)
    rows = counted(len(found.request.table), "row")
    return Report(f"Prediction from {source}", f"{rows}, from {counted(trials, 'trial')}.", blocks)


def _kinds(found: Prediction) -> list[tuple[GroupFindings, Indices]]:
    """The rows of each kind of cage."""
    kinds = []
    for one in found.groups:
        place = found.request.cages.take(one.group.rows).distinct()[1]
        for name in found.request.settings:
            level = pd.factorize(found.request.table[name].iloc[one.group.rows])[0]
            place = np.unique(np.c_[place, level], axis=0, return_inverse=True)[1].ravel()
        kinds += [(one, one.group.rows[place == k]) for k in range(place.max() + 1)]
    return kinds


def _label(method: str) -> str:
    return "Agents" if method == AGENTS else label_of(method)


def _time(value: float, request: Request) -> str:
    return amount(value, "h") if request.timed else f"{value:g}"


def _headline(found: Prediction, kinds: list[tuple[GroupFindings, Indices]]) -> str:
    if found.scores and found.request.origin != "own" and not found.request.overlaps:
        first, *others = found.scores
        text = (
            f"On {counted(first.counts, 'count')} that played no part in the fit, the error (CRPS) "
            f"of {name_of(first.method)} is {figures(first.crps)} prey, and the 90% intervals hold "
            f"{first.coverage:.0%} of them."
        )
        said = [
            f"{figures(one.crps)} and {one.coverage:.0%} for {name_of(one.method)}"
            for one in others
        ]
        return f"{text} That compares with {listed(said)}." if said else text
    answered = [one for one in found.forecasts if np.isfinite(one.mean).any()]
    if not answered:
        return "The trials do not determine a prediction."
    said = []
    for one in (one for one in answered if one.method == answered[0].method):
        low, high = np.nanmin(one.mean), np.nanmax(one.mean)
        what = f"in {one.column!r}" if len(found.request.columns) > 1 else "kills"
        text = f"{span(low, high)} {what}"
        if len(kinds) == 1:
            text += f" (90% of cages: {_range(one.interval[kinds[0][1][0]])})"
        said.append(text)
    where = "a cage" if len(kinds) == 1 else f"the {len(kinds):,} kinds of cage"
    return f"By {name_of(answered[0].method)}, expect a mean of {listed(said)} in {where}."


def _range(ends: Floats) -> str:
    return f"{ends[0]:,.0f}" if ends[0] == ends[1] else f"{ends[0]:,.0f} to {ends[1]:,.0f}"


def _how_far(found: Prediction) -> str:
    furthest: dict[tuple[str, bool], Reach] = {}
    for reach in sorted((r for one in found.groups for r in one.reach), key=lambda r: -r.factor):
        furthest.setdefault((reach.what, reach.asked > reach.trials[1]), reach)
    said = []
    for (what, above), reach in furthest.items():
        value = {
            "predators": counted(int(reach.asked), "predator"),
            "prey": f"{reach.asked:,g} prey",
            "duration": f"a duration of {_time(reach.asked, found.request)}",
            "arena size": f"an arena of {reach.asked:g} {found.request.size_unit}",
        }[what]
        ratio = reach.factor if above else 1 / reach.factor
        said.append(f"to {value} ({ratio:.3g} times their {'most' if above else 'least'})")
    if any(one.newly_mixed for one in found.groups):
        said.append("to prey together that they offered only apart")
    if not said:
        return "The prey, predators and duration are each within the range of the trials."
    return f"It reaches beyond the trials {listed(said)}."


def _phrase(answer: str) -> str:
    return _PHRASES.get(answer, answer)


def _verdicts(found: GroupFindings, request: Request) -> Iterator[str]:
    for question in found.mixture.questions if found.mixture else []:
        lead = f"{in_group(found.group)}{_TOPICS[question.name]},"
        weighed = [f"{_phrase(one)} ({question.weights[one]:.0%})" for one in question.possible]
        if len(weighed) == 1:
            yield f"{lead} the trials favour {weighed[0]} clearly over the other rivals."
            continue
        text = f"{lead} the trials cannot tell {listed(weighed)} apart."
        if not question.tested:
            text = f"{lead} no mechanism can be tested with one number of them."
        if new := question.treatment:
            each = " of each class" if len(request.columns) > 1 else ""
            text += (
                f" Cages of {counted(new.predators, 'predator')} and {new.offered:,} prey{each} "
                "would help most."
            )
        else:
            text += f" {NEW_CAGES} more cages of one kind would help little."
        yield text


def _scores(found: Prediction) -> Iterator[Block]:
    scored = [one for one in found.forecasts if one.scored]
    if not scored:
        return
    several = len(found.request.columns) > 1
    rows = [
        [
            _label(one.method) + (f", {one.column}" if several else ""),
            f"{one.scored:,}",
            figures(one.crps),
            f"{one.coverage:.0%}",
            f"{np.nanmean(one.mean - one.kills):+,.2f}",
        ]
        for one in scored
    ]
    header = ["Method", "Counts", "CRPS", "In the 90% interval", "Mean less real"]
    yield Heading("Scores")
    yield Table(header, rows, "CRPS is an error in prey, so lower is better.", 1)


def _conditions(
    found: Prediction, kinds: list[tuple[GroupFindings, Indices]]
) -> dict[str, list[str]]:
    """What describes each kind of cage, by heading."""
    request, firsts = found.request, [rows[0] for _, rows in kinds]
    cages, several = request.cages.take(np.array(firsts)), len(request.columns) > 1
    columns = {
        "Group": [", ".join(map(str, one.group.label.values())) for one, _ in kinds],
        "Predators": [f"{number:,.0f}" for number in cages.predators],
        "Duration": [_time(time, request) for time in cages.duration],
        "Arena": [f"{size:g} {request.size_unit}" * bool(request.size_unit) for size in cages.size],
        "Prey": [(" + " if several else "").join(f"{n:,g}" for n in row) for row in cages.offered],
    }
    for name in request.settings:
        cells = request.table[name].iloc[firsts]
        columns[f"{name} (column)" if name in columns else name] = list(map(level_name, cells))
    return {name: texts for name, texts in columns.items() if any(texts)}


def _cell(one: Forecast, row: int) -> str:
    if np.isnan(one.mean[row]):
        return ""
    return f"{one.mean[row]:,.{2 if one.mean[row] < 1 else 1}f} ({_range(one.interval[row])})"


def _predictions(found: Prediction, kinds: list[tuple[GroupFindings, Indices]]) -> Iterator[Block]:
    shown = kinds[:MOST_ROWS]
    for k, column in enumerate(found.request.columns):
        table = {"Column": [column] * len(shown)} if len(found.request.columns) > 1 else {}
        table |= _conditions(found, shown)
        if len(set(table["Duration"])) == 1 and (len(shown) > 1 or not found.request.timed):
            del table["Duration"]
        for one in (one for one in found.forecasts if one.column == column):
            table[_label(one.method)] = [_cell(one, rows[0]) for _, rows in shown]
        real = [found.request.kills[rows, k] for _, rows in shown]
        if any(np.isfinite(kills).any() for kills in real):
            table["Real mean"] = [
                f"{np.nanmean(kills):,.1f}" if np.isfinite(kills).any() else "" for kills in real
            ]
        what = f"{column!r}" if len(found.request.columns) > 1 else "Kills"
        caption = f"{what} in one cage: the mean, and the range of 90% of cages."
        rows = [list(row) for row in zip(*table.values(), strict=True)]
        caption += first_rows(len(kinds), "kinds of cage")
        yield Table(list(table), rows, caption, len({"Column", "Group"} & set(table)), brief=True)


def _mechanisms(found: GroupFindings, request: Request, unsaid: bool) -> Iterator[Block]:
    if not (built := found.mixture):
        return
    yield Heading(f"{in_group(found.group)}The agents")
    yield from map(Paragraph, _verdicts(found, request) if unsaid else [])
    for question in built.questions:
        yield _question(question, request)
    yield Paragraph(
        f"With each trial left out in turn, {built.left_out.coverage:.0%} of the real counts lie "
        "in the central 90% of what the others predict."
    )
    rows, time = [], "h" if request.timed else "time unit"
    for name, classes in built.best.summary.items():
        for column, (median, low, high) in zip(request.columns, classes, strict=False):
            label = _VALUES[name].format(time=time) + (f", {column}" if len(classes) > 1 else "")
            rows.append([label, figures(median), span(low, high)])
    rival = built.best.prior.rival
    caption = (
        f"The agents with the most weight: {listed(map(_phrase, rival))}. The rates are means over "
        "predators. A value that the counts say little about keeps the range that was assumed."
    )
    if rival.interference == "crowding":
        fewest = counted(int(built.best.prior.fewest_predators), "predator")
        caption += f" The rates are for a cage of {fewest}."
    if built.best.prior.sizes_vary:
        caption += f" The arena is of {built.best.prior.size:g} {request.size_unit}."
    yield Table(["Value", "Median", "90% interval"], rows, caption, 1)


def _question(question: Question, request: Request) -> Table:
    header = [_TOPICS[question.name], "Weight", "Behind the best by", "Ruled out"]
    rows = [
        [
            _phrase(answer),
            f"{weight:.0%}",
            with_error(*question.gaps[answer]) if question.gaps[answer][0] else "",
            "no" if answer in question.possible else "yes",
        ]
        for answer, weight in question.weights.items()
    ]
    caption = "A gap is in the log-probability of the rows left out, with its standard error."
    if question.name == "interference":
        before = listed(f"{share:.0%} for {_phrase(one)}" for one, share in INTERFERENCES.items())
        caption += f" The weights start from {before}."
    if new := question.treatment:
        header.append("Kills in the new cages")
        for row, answer in zip(rows, question.weights, strict=True):
            row.append(figures(new.kills[answer]) if answer in new.kills else "")
        caption += (
            f" The new cages have {counted(new.predators, 'predator')} and {new.offered:,} prey, "
            f"and a duration of {_time(new.duration, request)}."
        )
    return Table(header, rows, caption, 1)


def _calibrated(found: Prediction) -> Iterator[Block]:
    if calibration := found.calibration:
        rows = [
            [one.key, one.text(v["median"]), f"{span(*v['interval'])} {one.unit}", v["status"]]
            for one, v in zip(calibration.free, calibration.parameters.values(), strict=True)
        ]
        yield Heading("The agents")
        yield Table(["Value", "Median", "90% interval", "Status"], rows, calibration.scenario.title)


def _methods(found: Prediction) -> str:
    draws = found.forecasts[0].draws.shape[1]
    text = (
        f"We predicted each cage from {draws:,} simulated counts (cagesim "
        f"{metadata.version('cagesim')}, seed {found.seed})."
    )
    if found.calibration:
        text += (
            " The agents were those of an individual-based scenario, calibrated by simulated "
            "quasi-likelihood and played at draws from its posterior."
        )
    elif built := found.groups[0].mixture:
        text += (
            " The agents were individual predators in a well-mixed arena, whose attack rates and "
            "handling times differed between animals and between cages. Their posterior came from "
            "weak priors and an approximation to the distribution of their kills, whose means "
            "were corrected by simulation, and each count was a trial at a draw from it."
        )
        if len(built.rivals) > 1:
            text += (
                f" {len(built.rivals)} rival sets of mechanisms were averaged with pseudo-BMA+ "
                "weights (Yao et al. 2018), from leave-one-out probabilities by importance "
                "sampling."
            )
    if forms := [label_of(one.method) for one in found.forecasts if one.method != AGENTS]:
        scatter = "negative binomial" if found.request.cages.replaced else "beta-binomial"
        text += (
            f" Equations ({listed(forms)}) were fitted by maximum likelihood with {scatter} "
            f"scatter, and their means were drawn from {min(draws, REFITS)} bootstrap refits."
        )
    return text


def prediction_plot(found: Prediction) -> Figure:
    """The methods side by side in each kind of cage, over any real counts."""
    kinds, columns = _kinds(found), found.request.columns
    kinds = [kinds[k] for k in np.unique(np.linspace(0, len(kinds) - 1, _MOST_DRAWN).astype(int))]
    conditions = _conditions(found, kinds)
    varied = {k: v for k, v in conditions.items() if len(set(v)) > 1} or conditions
    labels = [", ".join(parts) for parts in zip(*varied.values(), strict=True)]
    figure, axes = new_panels(1.2 + 3.2 * len(columns), len(columns), sharex=True)
    firsts, x = [rows[0] for _, rows in kinds], np.arange(len(kinds))
    for k, (ax,) in enumerate(axes):
        own = [one for one in found.forecasts if one.column == columns[k]]
        real = found.request.kills[:, k]
        slots = len(own) + int(np.isfinite(real).any())
        offsets = (np.arange(slots) - (slots - 1) / 2) * 0.6 / max(slots, 3)
        for one, colour, offset in zip(own, colours(len(own)), offsets, strict=False):
            ax.vlines(x + offset, *one.interval[firsts].T, color=colour, alpha=0.45, lw=3)
            ax.plot(x + offset, one.mean[firsts], "o", color=colour, ms=4, label=_label(one.method))
        if slots > len(own):
            places = np.concatenate([np.full(len(rows), c) for c, (_, rows) in enumerate(kinds)])
            counts = real[np.concatenate([rows for _, rows in kinds])]
            ax.plot(places + offsets[-1], counts, "_", color=GREY, ms=6, label="Real cages")
        name = columns[k] if len(columns) > 1 else "Kills"
        ax.set_ylabel(f"{name} (per cage)", parse_math=False)
        ax.set(xlim=(-0.6, len(kinds) - 0.4), ylim=(-0.03 * ax.get_ylim()[1], None))
    tilted = {"rotation": 45, "ha": "right"} if sum(map(len, labels)) > 55 else {}
    ax.set_xticks(x, labels, parse_math=False, fontsize="small", **tilted)
    ax.set_xlabel(", ".join(varied).capitalize(), parse_math=False)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    return figure
