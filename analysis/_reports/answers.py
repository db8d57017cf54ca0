"""The sentences of "In short" that the reports of real and of simulated trials share."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from analysis._comparison.contrasts import Contrast, Level, amounts, of_parameter
from analysis._display.words import Written, amount, figures, listed, p_clause, span
from analysis._models.parameters import Parameter
from analysis._models.problem import search_rates
from analysis._reports.comparisons import GroupTest

_MOST_ESTIMATES, _MOST_PARAMETERS, _MOST_NAMED = 6, 4, 3


def type_sentence(types: Mapping[str, str], what: str = "groups") -> str:
    """From each group's name and the verdict of its type test."""
    named = defaultdict(list)
    for name, verdict in types.items():
        named[verdict].append(name)

    def said(verdict: str) -> str:
        close = "close to" if verdict == "I" else "of"
        return "of no clear type" if verdict == "undetermined" else f"{close} type {verdict}"

    if len(named) == 1:
        every = {1: "", 2: f" in both {what}"}.get(len(types), f" in all {len(types):,} {what}")
        return f"The response is {said(next(iter(named)))}{every}."
    parts = [
        f"{said(verdict)} in {listed(map(quoted, names))}"
        if len(types) <= _MOST_NAMED + 1
        else f"{said(verdict)} in {len(names):,}"
        for verdict, names in sorted(named.items(), key=lambda pair: -len(pair[1]))
    ]
    among = "The" if len(types) <= _MOST_NAMED + 1 else f"Of the {len(types):,} {what}, the"
    return f"{among} response is {', '.join(parts[:-1])}, and {parts[-1]}."


def estimates_sentence(fit: Any, name: str, handling: float | None = None) -> str:
    """What one fit finds. `name` is what the report calls it, and `handling` a scenario's own."""
    rows = fit.rows()
    if len(rows) > _MOST_ESTIMATES:
        sound = len(rows) - len(fit.unsupported)
        return f"The data support {sound} of the {len(rows)} estimates of the {name} fit."
    said = []
    for row, parameter in zip(rows, fit._found.form.parameters, strict=True):
        places = [f"{r.quantity} = {r.at:g}" for r in parameter.references if r.movable]
        where = f" at {listed(places)}" if places else ""
        value = f"{row['estimate']} {row['unit']}".strip()
        if row["name"] not in fit.unsupported:
            value += f" ({row['interval']}){_restated(fit, parameter, handling)}"
            said.append(f"the {_meaning(fit, parameter)}{where} is {value}")
    whole = listed(said).replace(",,", ",").rstrip(",") if said else ""
    arena = fit._found.form.arena
    per = f" for an arena of {arena}" if arena and arena.mixed else ""
    text = whole and f"In the {name} fit{per}, with 95% intervals, {whole}."
    if lost := [_meaning(fit, p) for p in fit._found.form.parameters if p.name in fit.unsupported]:
        text += f" The data do not support an estimate of the {listed(lost, 'or the')}."
    return text.strip()


def _restated(fit: Any, parameter: Parameter, handling: float | None) -> str:
    """An attack rate in real units, or a handling time in the user's."""
    value, arena = fit.estimates[parameter.name], fit._found.form.arena
    if parameter.name in search_rates(fit._found.form).values():
        return f", or {figures(value * arena.rate_factor)} {arena.rate_unit},"
    if parameter.name == "h" and isinstance(handling, Written) and handling.size != 1 and value:
        return f", or {amount(value, 'h', 3, like=handling)},"
    return ""


def _meaning(fit: Any, parameter: Parameter) -> str:
    """With its name, if another parameter has the same meaning, as those of prey classes do."""
    alike = sum(p.meaning == parameter.meaning for p in fit._found.form.parameters)
    return f"{parameter.meaning} {parameter.name}" if alike > 1 else parameter.meaning


def comparison_sentence(test: GroupTest, names: Sequence[str], factor: str, model: str) -> str:
    """How the fits of several groups differ. `factor` is what their `names` are levels of."""
    first = test._found.fits[0]
    contrasts = {
        parameter: of_parameter(names, test._found, parameter.name)
        for parameter in first.form.parameters
        if parameter.name in test.p
    }
    shown = list(contrasts)
    if len(shown) > _MOST_PARAMETERS:
        shown.sort(key=lambda parameter: not contrasts[parameter].clear)
    clauses = [
        clause(f"the {_meaning(test.fits[0], p)}", contrasts[p], first.units[p.name])
        for p in shown[:_MOST_PARAMETERS]
    ]
    if math.isnan(joint := test.p["all"]):
        whole = f"In the {model} fits, the curves cannot be compared as wholes."
    else:
        verdict = "differ" if test._found.differ("all") else "show no clear difference"
        whole = f"The {model} curves {verdict} ({p_clause(joint)})."
    if not clauses:
        return whole
    return f"{whole} {lead(factor, contrasts[shown[0]])}, {joined(clauses)}."


def lead(factor: str, found: Contrast) -> str:
    """The start of a sentence that goes on with one `clause` or several."""
    first, last = found.levels[0].name, found.levels[-1].name
    if not found.ordered:
        what = f"levels of {factor}" if factor else "treatments"
        return f"Among the {len(found.levels):,} {what}"
    if factor and amounts([first, last]):
        return f"As {factor} goes from {first} to {last}"
    return f"From {f'{factor} ' if factor else ''}{quoted(first)} to {quoted(last)}"


def clause(what: str, found: Contrast, unit: str = "") -> str:
    """As "the attack rate rises from 1.00 to 2.00 arenas/h (P = 0.0010)". `what` is singular."""
    known, unit = found.quoted, f" {unit}" if unit else ""
    if len(known) < 2:
        return f"{what} cannot be compared, for want of supported estimates"
    first, last = known[0], known[-1]
    least, most = (pick(known, key=lambda level: level.value) for pick in (min, max))
    digits = 4 if least.value < most.value and figures(least.value) == figures(most.value) else 3

    def at(level: Level) -> str:
        return figures(level.value, digits)

    if least.value == most.value and len(known) == len(found.levels):
        return f"{what} is {at(first)}{unit} throughout"
    evidence = "not tested" if found.shape == "untested" else p_clause(found.p)
    if found.ratio:
        ratio, low, high = found.ratio
        evidence = f"× {figures(ratio)}, 95% interval {span(low, high)}; {evidence}"
    if len(known) < len(found.levels):
        evidence += f"; {len(known):,} of {len(found.levels):,} are supported"
    if found.shape in ("rises", "falls"):
        return f"{what} {found.shape} from {at(first)} to {at(last)}{unit} ({evidence})"
    if found.shape in ("peak", "trough"):
        there, back, turn = ("rises", "falls", most)
        if found.shape == "trough":
            there, back, turn = back, there, least
        return (
            f"{what} {there} from {at(first)} to a {found.shape} of {at(turn)}{unit} at "
            f"{quoted(turn.name)}, and {back} again to {at(last)} ({evidence})"
        )
    if found.shape == "unclear":
        extent = f"{at(first)} and {at(last)}"
        if len(found.levels) > 2:  # the extremes need not be the first and the last
            extent = f"all between {at(least)} and {at(most)}"
        return f"{what} shows no clear difference ({extent}{unit}; {evidence})"
    if len(known) <= _MOST_NAMED:
        each = (f"{at(x)}{'' if k else unit} in {quoted(x.name)}" for k, x in enumerate(known))
        return f"{what} is {listed(each)} ({evidence})"
    return (
        f"{what} ranges from {at(least)}{unit} in {quoted(least.name)} to {at(most)} in "
        f"{quoted(most.name)} ({evidence})"
    )


def joined(clauses: Sequence[str]) -> str:
    *others, last = clauses
    return f"{'; '.join(others)}; and {last}" if others else last


def tagged(factor: str, name: str) -> str:
    """A level on its own, where a bare amount would not say what it is."""
    return f"{factor} = {name}" if factor and amounts([name]) else name


def quoted(name: str) -> str:
    """A label that is words stands in quotes, and an amount does not."""
    return name if amounts([name]) else f'"{name}"'
