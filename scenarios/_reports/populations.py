"""The part of a report that follows populations through time."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence

from analysis.internal import (
    MOST_ROWS,
    Answer,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Plot,
    Table,
    Tally,
    amount,
    counted,
    figures,
    first_rows,
    joined,
    listed,
)

from .._format.scenario import Scenario, links
from .._studies.populations import MOST_COMPARED, LongRun, Loss, Population, Populations, species_of
from . import population_plots as plots
from .answers import effect_sentences, effects_plot

_MOST_FIGURES, _MOST_BULLETS, _TERMINAL_ROWS = 3, 10, 40


def population_answer(found: Populations) -> Iterator[Block]:
    every = found.every
    finished = [p for p in every if p.finished]
    if stopped := sum(p.stopped for p in every):
        yield Answer(
            f"{_share(stopped, sum(p.trials for p in every))} stopped {_why(every)}. "
            "They are in no mean, so the means understate their treatments."
        )
    if not finished:
        return
    yield from map(Answer, list(effect_sentences(found.effects)) or _start_and_end(finished))
    notes = [_swings(finished) if found.effects else "", _harvest(finished), _fate(found)]
    yield Answer(" ".join(filter(None, notes)))
    if found.effects and len(every) > plots.COLUMNS:  # no one figure holds their time series
        yield effects_plot(found.effects)


def _start_and_end(every: Sequence[Population]) -> Iterator[str]:
    species = {name: None for p in every for name in species_of(p.cage)}
    said = []
    for name in species:
        own = [(p, species_of(p.cage)[name]) for p in every if name in species_of(p.cage)]
        if any(set(groups) & set(p.changing) for p, groups in own):
            start, end, born, eaten = (
                [sum(p.flows[group][flow] for group in groups) / p.finished for p, groups in own]
                for flow in ("Start", "End", "Born", "Eaten")
            )
            flows = [
                f"{_counts(n)} {how}" for n, how in ((born, "born"), (eaten, "eaten")) if any(n)
            ]
            between = f", with {listed(flows)}" if flows else ""
            said.append(f"{name} went from {_counts(start)} to {_counts(end)}{between}")
    more = f" The tables have {len(said) - MOST_COMPARED:,} more." if said[MOST_COMPARED:] else ""
    over = " of each treatment" if every[1:] else ""
    if said:
        yield f"In the mean cage{over}, {joined(said[:MOST_COMPARED])}.{more}"
    else:
        yield "No group's number changed."


def _counts(means: Sequence[float]) -> str:
    least, most = _count(min(means)), _count(max(means))
    return least if least == most else f"between {least} and {most}"


def _swings(every: Sequence[Population]) -> str:
    """Of the first group that changes. A mean over trials would hide cycles."""
    runs = [(p, name, p.long_run(name)) for p in every for name in p.changing]
    first = runs[0][1]
    cvs = [(run.cv, p) for p, name, run in runs if name == first and run and run.cv >= 0]
    text = ""
    if len(cvs) > 1:
        least, most = (pick(cvs, key=lambda pair: pair[0]) for pick in (min, max))
        text = (
            f"Over time, the CV of {first} is from {least[0]:.2f} in "
            f'"{plots.short_label(least[1])}" to {most[0]:.2f} in "{plots.short_label(most[1])}".'
        )
    if any(run and run.trend for *_, run in runs):
        text += " Some numbers were still rising or falling, so their means are no equilibrium."
    return text.strip()


def _harvest(every: Sequence[Population]) -> str:
    caught = {p: sum(flows["Harvested"] for flows in p.flows.values()) / p.finished for p in every}
    if not any(caught.values()):
        return ""
    if len(caught) == 1 or len(caught) > MOST_COMPARED:
        return f"The mean harvest of a trial was {_counts([*caught.values()])} animals."
    each = (f'{_count(number)} in "{plots.short_label(p)}"' for p, number in caught.items())
    return f"The mean harvest of a trial, in animals, was {listed(each)}."


def _fate(found: Populations) -> str:
    if not (losses := found.extinctions):
        return "No species died out in any trial that ran to its end."
    if len(losses) <= 2:
        each = [f"{loss.name} died out {_loss(loss, found.every)}" for loss in losses]
        return f"Extinctions: {joined(each)}."
    where = {loss.population for loss in losses}
    return (
        f"In some trials of {_share(len(where), len(found.every), 'treatment')}, "
        f"{listed((loss.name for loss in losses), 'or', most=4)} died out."
    )


def population_blocks(scenario: Scenario, found: Populations) -> list[Block]:
    if not (every := found.every):
        return []
    followed, main = [p for p in every if p.census is not None], found.central
    blocks: list[Block] = [Heading("Populations"), *_stops(every), *_losses(found)]
    blocks += _time_series(followed)
    if main and not followed:
        hint = 'To follow them through time, add census_every, such as "1 d", to the scenario.'
        blocks.append(Paragraph(f"The animals were counted only at the start and the end. {hint}"))
    if main:
        blocks += [*_long_run(followed, len(every) > 1), *_phase_planes(scenario, followed)]
    blocks += _sizes(followed)
    if found.life_cycle:
        blocks += _births_and_deaths(every)
    return blocks if main else [dataclasses.replace(block, page_only=True) for block in blocks]


def _why(every: Sequence[Population]) -> str:
    full = any(p.out_of_memory for p in every)
    return "when the memory ran out" if full else "at the limit on animals"


def _stops(every: Sequence[Population]) -> Iterator[Block]:
    items = [
        f"{_share(p.stopped, p.trials)}{_where(p, every)} "
        + ("filled the memory" if p.out_of_memory else f"reached {p.cage.animal_limit:,} animals")
        + f", at {_times(p.stopped_at)}."
        for p in every
        if p.stopped
    ]
    if items:
        lead = (
            f"Some trials stopped {_why(every)}. They are in no mean, interval or count "
            "of extinctions below. As they grew the most, the rest understate their treatment."
        )
        yield _bullets(lead, items)


def _losses(found: Populations) -> Iterator[Block]:
    every, extinct = found.every, []
    for loss in found.extinctions:
        stages = "" if loss.groups == [loss.name] else f" ({listed(loss.groups, most=4)})"
        extinct.append(f"{loss.name}{stages} died out {_loss(loss, every)}.")
    empty = [f"No {loss.name} were left {_loss(loss, every)}." for loss in found.emptied]
    if extinct:
        yield _bullets("Extinctions. These trials stay in every mean, with their zeros.", extinct)
    if empty:
        yield _bullets("Some groups ended empty while others of their species lived on.", empty)


def _loss(loss: Loss, every: Sequence[Population]) -> str:
    p = loss.population
    noun = "finished trial" if p.stopped else "trial"
    when = f", by the census at {_times(loss.times)}" if loss.times else ""
    return f"in {_share(loss.trials, p.finished, noun)}{_where(p, every)}{when}"


def _time_series(followed: Sequence[Population]) -> Iterator[Block]:
    if not followed:
        return
    shown = plots.spread(followed, _MOST_FIGURES * plots.COLUMNS)
    changing = plots.changing_groups(followed)
    if not changing:
        yield Paragraph("No group's number changed.")
        return
    groups = changing[: plots.ROWS]
    caption = "Animals alive at each census."
    caption += _part(len(shown), len(followed), "treatments")
    caption += _part(len(groups), len(changing), "groups")
    if still := [name for p in followed for name in p.cage.groups if name not in changing]:
        caption += f" The number of {listed(still, most=4)} never changed."
    each = math.ceil(len(shown) / math.ceil(len(shown) / plots.COLUMNS))
    for k in range(0, len(shown), each):
        draw = functools.partial(plots.time_series, shown[k : k + each], groups)
        yield Plot(draw, "Further treatments, on their own scales." if k else caption, "census")


def _long_run(followed: Sequence[Population], labelled: bool) -> Iterator[Block]:
    groups = plots.changing_groups(followed)
    pairs = [(p, name) for p in followed for name in groups if name in p.cage.groups]
    if not any(p.finished for p, _ in pairs):
        return
    rows = [(p, name, _long_run_cells(p.long_run(name))) for p, name in pairs[:MOST_ROWS]]
    caption = (
        "Animals per cage, over the censuses in the second half of each trial. Each trial gives "
        "one mean, and the interval is Student's, across trials. CV is the SD over time divided "
        "by the mean, averaged over the trials that had any. The range is of all those counts."
    )
    if any(p.finished == 1 for p, _ in pairs):
        caption += " One trial gives no interval: run more replicates."
    if any(cells["Trend"] for *_, cells in rows):
        caption += (
            " A trend marks a change of over 10% from the third quarter to the last, beyond any "
            "spread among trials: such a mean depends on the duration, and is no equilibrium."
        )
    yield Heading("Long-run numbers")
    yield from _table(rows, labelled, caption + first_rows(len(pairs), "rows"), brief=True)


def _long_run_cells(run: LongRun | None) -> dict[str, str]:
    header = ("Mean", "95% interval", "CV", "Range", "Trend")
    if run is None:
        return dict.fromkeys(header, "")
    scale = run.margin if run.margin > 0 else run.mean / 10 or 10
    places = min(3, max(0, 1 - math.floor(math.log10(scale))))
    low, high = max(run.mean - run.margin, 0), run.mean + run.margin
    cells = (
        f"{run.mean:,.{places}f}",
        f"{low:,.{places}f} to {high:,.{places}f}" if run.margin > 0 else "",
        "" if math.isnan(run.cv) else f"{run.cv:.2f}",
        f"{run.lowest:,.0f} to {run.highest:,.0f}",
        ("", "rising", "falling")[run.trend],
    )
    return dict(zip(header, cells, strict=True))


def _phase_planes(scenario: Scenario, followed: Sequence[Population]) -> Iterator[Block]:
    shown = plots.spread(followed, plots.COLUMNS)
    pairs = [
        (eater, eaten)
        for eater, eaten in links(scenario)
        if eater != eaten and any({eater, eaten} <= set(p.changing) for p in shown)
    ]
    if pairs:
        caption = (
            "Eaters against their food, in the first finished trial (or the first, if none "
            "finished). The circle is the start. A loop is a cycle, and a knot is a steady state."
        )
        caption += _part(len(shown), len(followed), "treatments")
        caption += _part(2, len(pairs), "feeding links")
        yield Plot(functools.partial(plots.phase_planes, shown, pairs[:2]), caption, "phases")


def _sizes(followed: Sequence[Population]) -> Iterator[Block]:
    weighed = [p for p in followed if p.finished and any(map(p.cage.grows, p.cage.groups))]
    if not weighed or not any(p.sizes for p in followed):
        return
    shown = plots.spread(weighed, plots.COLUMNS)
    species = list(
        dict.fromkeys(
            name
            for p in shown
            for name, groups in species_of(p.cage).items()
            if any(map(p.cage.grows, groups))
        )
    )
    caption = (
        "Body masses over time, with the groups of a species pooled: the mean over finished "
        "trials, in size classes 12% wide. A cohort shows as a band."
    )
    caption += _part(len(shown), len(weighed), "treatments") + _part(3, len(species), "species")
    yield Heading("Body sizes", page_only=True)
    yield Plot(functools.partial(plots.size_maps, shown, species[:3]), caption, "sizes")


def _births_and_deaths(every: Sequence[Population]) -> Iterator[Block]:
    pairs = [(p, name) for p in every if p.finished for name in p.changing]
    rows = []
    for p, name in pairs[:MOST_ROWS]:
        means = {key: total / p.finished for key, total in p.flows[name].items()}
        cells = {k: _count(v) if v or k in ("Start", "End") else "" for k, v in means.items()}
        rows.append((p, name, cells))
    if rows:
        caption = (
            "Animals per cage: the mean over finished trials, each of which is in trials.csv. "
            "Died is every death but being eaten or harvested."
        )
        yield Heading("Births and deaths")
        yield from _table(rows, len(every) > 1, caption + first_rows(len(pairs), "rows"))


def _table(
    rows: Sequence[tuple[Population, str, dict[str, str]]],
    labelled: bool,
    caption: str,
    brief: bool = False,
) -> Iterator[Block]:
    """A row for each treatment and group, without the columns that have nothing to show."""
    columns: dict[str, list[str]] = {"Treatment": [], "Group": [], "Trials": []}
    for k, (p, name, cells) in enumerate(rows):
        first = not k or rows[k - 1][0] is not p
        trials = f"{p.finished:,}" + (f" of {p.trials:,}" if p.stopped else "")
        lead = {"Treatment": plots.short_label(p) if first and labelled else "", "Group": name}
        for key, cell in (lead | {"Trials": trials if first else ""} | cells).items():
            columns.setdefault(key, []).append(cell)
    columns = {key: cells for key, cells in columns.items() if any(cells)}
    body = list(zip(*columns.values(), strict=True))
    long = len(body) > _TERMINAL_ROWS
    if long:
        yield Paragraph(f"The full table, of {len(body)} rows, is in report.html.")
    yield Table(
        list(columns), body, caption, 1 + labelled, page_only=long, brief=brief and not long
    )


def _bullets(lead: str, items: list[str]) -> Bullets:
    if len(items) > _MOST_BULLETS:
        more = len(items) - _MOST_BULLETS + 1
        items = [*items[: _MOST_BULLETS - 1], f"There are {more:,} more such cases in trials.csv."]
    return Bullets(lead, items)


def _count(mean: float) -> str:
    return f"{mean:,.0f}" if mean >= 100 or mean.is_integer() else figures(mean, 3)


def _share(part: int, whole: int, noun: str = "trial") -> str:
    return f"{part:,} of {counted(whole, noun)}"


def _where(p: Population, every: Sequence[Population]) -> str:
    return f' of "{plots.short_label(p)}"' if len(every) > 1 else ""


def _times(hours: Tally) -> str:
    def said(time: float) -> str:
        if hours.quantile(1) < 48:
            return amount(time, "h")
        return f"{time / 24:,.0f} d" if time >= 2400 else f"{time / 24:.3g} d"

    first, middle, last = map(said, hours.quantile((0, 0.5, 1)))
    if first == last:
        return first
    return f"{first} to {last}" + (f" (median {middle})" if len(hours) > 2 else "")


def _part(shown: int, total: int, what: str) -> str:
    return f" {shown} of the {total:,} {what} are shown." if shown < total else ""
