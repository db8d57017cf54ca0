"""The short answer of a feeding experiment, with the figure and the table that go with it."""

import functools
import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from abm.internal import handling_time, mechanisms
from analysis import Fit
from analysis.internal import (
    MOST_ROWS,
    Answer,
    Block,
    Caution,
    Plot,
    Table,
    amount,
    amounts,
    clause,
    comparison_sentence,
    estimates_sentence,
    figures,
    first_rows,
    joined,
    label_of,
    lead,
    listed,
    merged,
    quoted,
    real_column,
    short_label,
    tagged,
    together,
    type_sentence,
    with_error,
)

from .._format.scenario import Scenario, setting_text
from .._responses.findings import CLOSE, agreements_of
from .._responses.series import Series
from .._studies.run import Curve, RunFindings
from .._studies.treatments import Compared, Effect, plain_key
from .causes import rivalry_sentence
from .responses import agreement_sentence, estimates_table
from .treatments import labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINKS, _MOST_GROUPS, _MOST_NAMED, _MOST_PANELS = 3, 3, 4, 3
_MOST_LINES = 12  # in a first figure
_MANY_MECHANISMS = 3
_NOTABLE = 0.05  # as a share of a group's time
_STATES = {  # those whose names do not serve
    "recovering": "recovering from failed attacks",
    "interrupted": "interrupted by neighbours",
    "sheltering": "in the refuge",
    "clinging": "on a surface",
    "in_patch": "in a patch",
}
_UNITS = {"kills": "", "attack rate": "arenas/h", "numbers": ""}


def feeding_answer(found: RunFindings) -> Iterator[Block]:
    alone = [each for each in found.compared if not each.in_company][:_MOST_LINKS]
    panel, leads = list(_one_panel(found)), sum(map(_lines, alone)) <= _MOST_LINES
    leads |= len(alone) != 1 or len(alone[0].tested) < len(alone[0].fits)  # nothing else has all
    yield from panel if leads else ()
    for compared in alone:
        yield from _curves(found, compared, named=len(found.compared) > 1)
    effects, answered = found.effects, found.community.is_the_question
    if answered:  # of mixtures, which the community's own answer compares better
        effects = [e for e in effects if e.key and not (e.within and not e.within[0])]
    yield from map(Answer, effect_sentences(effects))
    if not (alone or effects or answered):
        yield Answer(_kills(found))
    yield from map(Answer, filter(None, [_eggs(found), _time(found)]))
    if effects and not alone:
        yield effects_plot(effects)
    yield from () if leads else panel  # after the plot of the estimates, which then opens


def _lines(compared: Compared) -> int:
    """In one panel, each curve has a line for each number of predators and each duration."""
    every = (response.series for response in compared.responses)
    return sum(
        len({(c.groups[s.eater].count, c.duration) for c in s.cages.values()}) for s in every
    )


def _one_panel(found: RunFindings) -> Iterator[Plot]:
    """Every curve that is compared. One alone has its own figure."""
    alone = [each for each in found.compared if not each.in_company]
    expected = {id(each.fitted.response): each.fitted.expected_kills for each in found.curves}
    fits, names, theory = [], [], []
    for compared in alone:
        factor, levels = _names(found.scenario, compared)
        for level, response, fit in zip(levels, compared.responses, compared.fits, strict=True):
            link = " eating ".join(response.series.link) if len(alone) > 1 else ""
            name = _tag(factor, level) if len(levels) > 1 else ""
            fits.append(fit)
            names.append(", ".join(filter(None, [link, name])))
            theory.append(expected.get(id(response)))
    if len(fits) > 1:
        yield together(fits, names, theory, "Kinetic theory")


def curve_warnings(found: RunFindings) -> Iterator[Block]:
    """Of the fits that the short answer gives, and not of what the scenario itself puts in."""
    parts, asked, instant = [], [], []
    for compared in found.compared:
        if compared.in_company:
            continue
        factor, levels = _names(found.scenario, compared)
        names = [_tag(factor, level) for level in levels]
        for name, response, fit in zip(names, compared.responses, compared.fits, strict=True):
            if len(found.compared) > 1:
                name = response.series.title
            stands_in = response.reason == "linear" and "h" in fit.unsupported
            if stands_in and handling_time(response.series.first, *response.series.link) == 0:
                instant.append(quoted(name))  # its own warning would ask for more prey
                fit = response.best
            parts.append((quoted(name), fit))
            asked += response.left_out(fit)
    yield from map(Caution, merged(parts, set(asked)))
    if instant:
        yield Caution(
            f"In {listed(instant, most=3)}, h must not be quoted: handling takes no time."
        )


def _curves(found: RunFindings, compared: Compared, named: bool) -> Iterator[Block]:
    responses, first = compared.responses, compared.responses[0]
    factor, levels = _names(found.scenario, compared)
    names = [_tag(factor, level) for level in levels]
    assessed = [c for c in found.curves if c.fitted.response.series.link == first.series.link]
    said = []
    if not any(response.reason == "cannibal" for response in responses):
        types = {name: each.shape.type for name, each in zip(names, responses, strict=True)}
        said.append(type_sentence(types, "curves"))
    if len(responses) == 1:
        handling = first.series.written_handling
        said.append(estimates_sentence(first.best, label_of(first.best.model), handling))
    elif test := compared.test:
        model = listed((label_of(fit.model) for fit in test.fits), "or")
        said.append(comparison_sentence(test, [levels[k] for k in compared.tested], factor, model))
        if apart := [quoted(name) for k, name in enumerate(names) if k not in compared.tested]:
            said.append(f"That leaves out {listed(apart, most=3)}, for needing another form.")
    opening = f"For {' eating '.join(first.series.link)}: " if named else ""
    yield Answer(opening + " ".join(said))
    notes = _of_one(assessed[0]) if len(responses) == len(assessed) == 1 else _of_several(compared)
    if len(assessed) == len(responses):
        notes += [_handling(names, compared.fits, assessed), _capture(names, assessed)]
    if any(each.left_out(fit) for each, fit in zip(responses, compared.fits, strict=True)):
        notes.append(
            "The fitted form leaves out part of what happens in these cages, so its estimates "
            "describe the curve and not the behaviour alone."
        )
    if doubt := [n for n, each in zip(names, responses, strict=True) if each.type_in_doubt]:
        where = f"In {listed(map(quoted, doubt), most=3)}, type" if names[1:] else "Type"
        notes.insert(0, f"{where} III is in doubt: the Flexible fit cannot tell q from 0.")
    if bent := [n for n, each in zip(names, responses, strict=True) if each.sigmoid_by_form_alone]:
        where = f"In {listed(map(quoted, bent), most=3)}, type" if names[1:] else "Type"
        notes.insert(0, f"{where} III rests on the curve's form: no rise in risk was seen.")
    if text := " ".join(filter(None, notes)):
        yield Answer(text)
    if len(responses) > 1:
        yield _table(factor, levels, compared)
        if compared.test:
            caption = (
                "The supported estimates of the curves that were compared, with 95% intervals."
            )
            yield Plot(
                functools.partial(_estimates_plot, compared, names), caption, name="estimates"
            )
    elif assessed:
        yield estimates_table(assessed[0].fitted, [first.best], brief=True)


def _estimates_plot(compared: Compared, names: Sequence[str]) -> "Figure":
    assert compared.test
    return compared.test._plot([names[k] for k in compared.tested])


def _tag(key: str, level: str) -> str:
    return tagged(".".join(key.split(".")[-2:]), level)


def _names(scenario: Scenario, compared: Compared) -> tuple[str, list[str]]:
    """What sets the curves apart, if it is one key, and a short name for each."""
    every: list[Series] = [response.series for response in compared.responses]
    keys = list(every[0].settings)
    labels = [{cage.given_label for cage in series.cages.values()} for series in every]
    given = [""] * len(every)
    if all(len(own) == 1 and "" not in own for own in labels) and len(set().union(*labels)) > 1:
        given = [label for (label,) in labels]
        implied = next(iter(labelled(scenario).values()), {})
        keys = [key for key in keys if key not in implied]
    values = [[setting_text(series.settings[key]) or "none" for key in keys] for series in every]
    if len(keys) == 1 and not any(given):
        return plain_key(keys[0]), [value for (value,) in values]
    forms = ["{1}"] if len(keys) == 1 else ["{} = {}"] * len(keys)
    names = [
        ", ".join([*filter(None, [label]), *map(str.format, forms, map(plain_key, keys), own)])
        for label, own in zip(given, values, strict=True)
    ]
    return "", names


def _of_one(curve: Curve) -> list[str]:
    found, response = curve.fitted, curve.fitted.response
    notes = []
    if found.rivalry and (hvh := response.fit_of("hvh")):
        notes.append(rivalry_sentence(found.rivalry, hvh, response.series))
    if found.overdispersed:
        notes.append(
            "Replicates differ by more than chance alone would make them (dispersion "
            f"{figures(response.best.dispersion, 2)}), which the intervals allow for."
        )
    if by_day := found.in_daylight:
        notes.append(
            f"In constant daylight, kinetic theory would give a = {figures(by_day['a'])} arenas/h "
            f"and h = {figures(by_day['h'])} h."
        )
    if len([*mechanisms(response.series.first)]) >= _MANY_MECHANISMS:
        notes.append("To see what each mechanism does to this curve, use `scenarios.knockout`.")
    return [agreement_sentence(found, "In that fit"), *notes]


def _of_several(compared: Compared) -> list[str]:
    found = defaultdict(list)
    for response, fit in zip(compared.responses, compared.fits, strict=True):
        for each in agreements_of(response.series, fit):
            if each.verdict != "unsupported" and math.isfinite(each.gap):
                found[each.parameter].append(each)
    said = []
    for name, own in found.items():
        gaps = dict.fromkeys(f"{pick(each.gap for each in own):+z.0%}" for pick in (min, max))
        agree = sum(each.verdict in ("within interval", "close") for each in own)
        said.append(f"{name} is {' to '.join(gaps)} off, and agrees in {agree} of {len(own)}")
    if not said:
        return []
    return [f"Beside kinetic theory, {joined(said)} (within the interval, or {CLOSE:.0%})."]


def _handling(names: Sequence[str], fits: Sequence[Fit], curves: Sequence[Curve]) -> str:
    longer = [
        (name, curve.measured["handling_time"].mean)
        for name, fit, curve in zip(names, fits, curves, strict=True)
        if curve.holds_more_than_handling(fit)
    ]
    if not longer:
        return ""
    where = f"In {listed((quoted(name) for name, _ in longer), most=3)}, the"
    where = "The" if len(longer) == len(names) else where
    like = curves[0].fitted.response.series.written_handling
    measured = listed((amount(hours, "h", 3, like) for _, hours in longer), "or", most=3)
    return f"{where} fitted h is longer than the handling that was measured ({measured} a kill)."


def _capture(names: Sequence[str], curves: Sequence[Curve]) -> str:
    """Only where it emerges, and is not a number in the scenario."""
    if not any(curve.fitted.response.series.capture_emerges for curve in curves):
        return ""
    shares = {name: c.capture for name, c in zip(names, curves, strict=True) if c.capture >= 0}
    if not shares:
        return ""
    if len(names) == 1 or len(shares) > _MOST_NAMED + 1:
        return f"The share of encounters that ended in a kill was {_range([*shares.values()])}."
    each = (f"{_range([share])} in {quoted(name)}" for name, share in shares.items())
    return f"The share of encounters that ended in a kill was {listed(each)}."


def _table(factor: str, names: Sequence[str], compared: Compared) -> Table:
    fits = compared.fits[:MOST_ROWS]
    units = defaultdict(list)
    for fit in fits:
        for name, unit in fit.units.items():
            units[name].append(unit)
    columns = {factor or "Treatment": list(names[:MOST_ROWS])}
    if len({fit.model for fit in fits}) > 1:
        columns["Fit"] = [label_of(fit.model) for fit in fits]
    for name, own in units.items():
        unit = listed(own, "or")
        columns[f"{name} ({unit})" if unit else name] = [_cell(fit, name) for fit in fits]
    columns |= real_column(fits)
    caption = (
        f"The {listed((label_of(fit.model) for fit in fits), 'or')} fit of each curve, with 95% "
        f"intervals. Rates are per predator and per arena.{first_rows(len(names), 'curves')}"
    )
    return Table(list(columns), list(zip(*columns.values(), strict=True)), caption, brief=True)


def _cell(fit: Fit, name: str) -> str:
    if name in fit.unsupported:
        return "unsupported"
    rows = (row for row in fit.rows() if row["name"] == name)
    return next((f"{row['estimate']} ({row['interval']})" for row in rows), "")


def effect_sentences(effects: Sequence[Effect]) -> Iterator[str]:
    """A sentence for each factor, or for each level of the one that is held."""
    alike = defaultdict(list)
    for effect in effects:
        levels = tuple(level.name for level in effect.contrast.levels)
        alike[effect.within, effect.key, effect.averaged, levels].append(effect)
    several = len({effect.names for effect in effects}) > 1
    for (within, key, averaged, _), own in alike.items():
        start = lead(plain_key(key), own[0].contrast)
        if within:
            start = f"With {_held(within)}, {start[0].lower()}{start[1:]}"
        if averaged:
            start += ", on average over the rest of the design"
        clauses = [clause(_what(e, several), e.contrast, _UNITS[e.measure]) for e in own]
        yield f"{start}, {joined(clauses)}."


def _held(within: tuple[str, str]) -> str:
    return f"{plain_key(within[0])} = {within[1]}" if within[0] else quoted(within[1])


def _what(effect: Effect, several: bool) -> str:
    if effect.measure == "numbers":
        return f"the long-run number of {effect.names[0]}"
    eater, eaten = effect.names
    if effect.measure == "kills":
        return f"the number of {eaten} taken by each {eater}"
    return "the measured attack rate" + (f" of {eater} on {eaten}" if several else "")


def _kills(found: RunFindings) -> str:
    """For a design with nothing to compare."""
    means = defaultdict(list)
    for (_, link), kills in (found.kills or {}).items():
        means[link].append(kills)
    said = []
    for (eater, eaten), own in list(means.items())[:_MOST_LINKS]:
        ends = (pick(kills.mean for kills in own) for pick in (min, max))
        number = " to ".join(dict.fromkeys(map(figures, ends)))
        if len(own) == 1 and own[0].error > 0:
            number = f"{with_error(own[0].mean, own[0].error)} (SE)"
        said.append(f"{eater} took {number} {eaten}")
    if not said:
        return "Nothing was eaten: no finished trial had both a predator and its prey."
    return f"In the mean cage, {listed(said)}."


def _eggs(found: RunFindings) -> str:
    said = [
        f"{_range(shares)} of the eggs of {eater} went into a {host} that already held one"
        for (eater, host), shares in found.wasted_eggs.items()
    ]
    return f"Depending on the treatment, {listed(said)}." if said else ""


def _time(found: RunFindings) -> str:
    if found.budgets is None:
        return ""
    shares = found.budgets.shares.drop(columns=["searching", "handling"], errors="ignore")
    shares = shares.loc[:, shares.max() >= _NOTABLE]
    said = []
    for name in shares.index.unique("group"):
        own = shares.xs(name, level="group").dropna(axis=1, how="all").fillna(0.0)
        if spent := [
            f"{_range(own[state].tolist())} of the time {_STATES.get(state, state)}"
            for state in own
        ]:
            said.append(f"each {name} spent on average {listed(spent)}")
    if not said:
        return ""
    over = "Depending on the treatment" if found.scenario.treatments[1:] else "In these cages"
    return f"{over}, {', and '.join(said[:_MOST_GROUPS])}."


def _range(shares: Sequence[float]) -> str:
    ends = (min(shares), max(shares))
    texts = (f"{100 * x:.{1 if 0 < x < 0.01 or 0.99 < x < 1 else 0}f}" for x in ends)
    return " to ".join(dict.fromkeys(texts)) + "%"


def effects_plot(effects: Sequence[Effect]) -> Plot:
    shown = [effect for effect in effects if effect.key == effects[0].key]
    caption = "The mean of each treatment, with its 95% interval."
    if any(effect.averaged for effect in shown):
        caption = "Means over the rest of the design, with 95% intervals."
    return Plot(functools.partial(_draw_effects, shown), caption, name="treatments")


def _draw_effects(effects: Sequence[Effect]) -> "Figure":
    from analysis.internal import colours, new_panels

    panels = defaultdict(list)
    for effect in effects:
        panels[effect.measure, effect.names].append(effect)
    shown = list(panels.values())[:_MOST_PANELS]
    longest = max((effect.contrast.levels for effect in effects), key=len)
    names = list(
        dict.fromkeys(x.name for x in (*longest, *(x for e in effects for x in e.contrast.levels)))
    )
    along = amounts(names) is not None  # words are read better down the side
    height = 3.4 if along else 1.5 + 0.28 * len(names)
    figure, (axes,) = new_panels(height, columns=len(shown), sharey=not along)
    held = list(dict.fromkeys(effect.within for effect in effects))
    key: dict[str, Any] = {}
    for ax, own in zip(axes, shown, strict=True):
        for effect in own:
            k, levels = held.index(effect.within), effect.contrast.levels
            places = [names.index(x.name) + 0.08 * (k - (len(held) - 1) / 2) for x in levels]
            values, lows, highs = ([x[i] for x in levels] for i in (1, 2, 3))
            colour = colours(len(held))[k]
            (ax.vlines if along else ax.hlines)(places, lows, highs, color=colour)
            points = (places, values) if along else (values, places)
            style = "osD"[k] + ("-" if along else "")
            (line,) = ax.plot(*points, style, color=colour, clip_on=False)
            key |= {_held(effect.within): line} if effect.within else {}
        what = _what(own[0], len(panels) > 2).removeprefix("the ").removeprefix("number of ")
        unit = _UNITS[own[0].measure]
        what = textwrap.fill(what[0].upper() + what[1:] + (f" ({unit})" if unit else ""), 30)
        measure, factor = (ax.yaxis, ax.xaxis) if along else (ax.xaxis, ax.yaxis)
        measure.set_label_text(what, parse_math=False)
        factor.set_ticks(range(len(names)), map(short_label, names), parse_math=False)
        if along:
            factor.set_label_text(plain_key(own[0].key), parse_math=False)
            ax.set_ylim(bottom=0)
        else:
            ax.set(xlim=(0, None), ylim=(len(names) - 0.5, -0.5))
    if key:
        legend = figure.legend(
            key.values(), key, loc="outside upper center", ncols=3, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure
