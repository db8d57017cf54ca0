"""Fits and estimates in words."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from analysis._comparison.shares import Estimate
from analysis._data.times import UNKNOWN_UNIT
from analysis._display.words import counted, digits_for, figures, span
from analysis._estimators.estimates import Estimates
from analysis._models.catalogue import FORMS
from analysis._models.problem import MEANINGS, search_rates
from analysis._models.scaling import LOG_RATIO


def uses_hosts(fit: Estimates) -> bool:
    return fit.form.title == FORMS["parasitoid"].title


def rows(fit: Estimates) -> list[dict[str, str]]:
    return [
        _row(n, p.meaning, fit.values[n], fit.interval[n], fit.units[n], fit.unsupported.get(n))
        for n, p in zip(fit.form.names, fit.form.parameters, strict=True)
    ]


def derived_rows(fit: Estimates) -> list[dict[str, str]]:
    return [_row(name, _meaning(fit, name), **entry) for name, entry in fit.derived.items()]


def real_rows(fit: Any) -> list[dict[str, str]]:
    """Those of a public fit's search rates, if the size of its arena is known."""
    rows = derived_rows(fit._found) if fit._found.form.arena else []
    return [row for row in rows if row["name"].startswith("search_rate")]


def real_column(fits: Sequence[Any]) -> dict[str, list[str]]:
    """For a table with a row for each public fit: a column of their search rates, or none."""
    found = [next((r for r in real_rows(fit) if r["name"] == "search_rate"), None) for fit in fits]
    if not (rows := [row for row in found if row]):
        return {}
    units = {row["unit"] for row in rows}

    def cell(row: dict[str, str] | None) -> str:
        if row is None or ":" in row["estimate"]:
            return "unsupported" if row else ""
        unit = f" {row['unit']}" if len(units) > 1 else ""
        return f"{row['estimate']} ({row['interval']}){unit}"

    sigmoid = [not search_rates(fit._found.form) for fit in fits]
    name = "Search rate" + (" at half saturation" if any(sigmoid) else "")
    return {f"{name} ({min(units)})" if len(units) == 1 else name: [*map(cell, found)]}


def _meaning(fit: Estimates, name: str) -> str:
    if rate := search_rates(fit.form).get(name):
        return f"search rate: {rate} in real units"
    return MEANINGS[name] + (" at half saturation" if name == "search_rate" else "")


def _row(
    name: str,
    meaning: str,
    estimate: float,
    interval: tuple[float, float],
    unit: str,
    unsupported: str | None,
) -> dict[str, str]:
    digits = digits_for(estimate, *interval)
    if not unsupported:
        text = figures(estimate, digits)
    elif math.isnan(estimate):
        text = f"not estimable: {unsupported}"
    elif estimate == 0 or math.isinf(estimate):
        text = f"unsupported: {unsupported}"
    else:
        text = f"({figures(estimate, 2)}) unsupported: {unsupported}"
    ends = span(*interval, digits)
    return {"name": name, "meaning": meaning, "estimate": text, "interval": ends, "unit": unit}


def explain(fit: Estimates) -> list[str]:
    sentences = []
    for parameter in fit.form.parameters:
        value, ends = fit.values[parameter.name], fit.interval[parameter.name]
        digits = digits_for(value, *ends)
        estimate, interval = figures(value, digits), span(*ends, digits)
        if reason := fit.unsupported.get(parameter.name):
            sentences.append(
                f"These data do not support an estimate of the {parameter.meaning} "
                f"({parameter.name}): {reason}."
            )
        elif parameter.meaning.startswith(LOG_RATIO):
            ratio, low, high = (math.exp(min(x, 700)) for x in (value, *ends))
            sentences.append(
                f"The {parameter.meaning.removeprefix('log ')}, is {figures(ratio)} (95% interval "
                f"{span(low, high)}), which is exp({parameter.name})."
            )
        elif parameter.meaning in _MEANINGS:
            sentences.append(_MEANINGS[parameter.meaning](fit, estimate, interval))
        else:
            amount = f"{estimate} {fit.units[parameter.name]}".strip()
            if places := [f"{r.quantity} = {r.at:g}" for r in parameter.references if r.movable]:
                amount += f" at {' and '.join(dict.fromkeys(places))}"
            sentences.append(
                f"The {parameter.meaning} ({parameter.name}) is {amount} (95% interval {interval})."
            )
    half = fit.derived.get("half_saturation")
    if half and not half["unsupported"]:
        offered = ", which is not the number offered" if fit.form.depletes else ""
        sentences.append(
            f"{_predator(fit)} feeds at half its maximum rate while {figures(half['estimate'])} "
            f"prey are present{offered}.{_offered_at_half(fit)}"
        )
    if fit.unusual_dispersion:
        sentences.append(
            f"Kills scatter {'less' if fit.dispersion < 1 else 'more'} about the curve than "
            f"{fit.likelihood} counts would (dispersion "
            f"{figures(fit.dispersion, 2)}). The intervals allow for that."
        )
    return sentences


def _offered_at_half(fit: Estimates) -> str:
    """Prey that run down are fewer on average than were offered, which is what a plot shows."""
    plain = fit.form.depletes and not (fit.form.covariates or fit.form.controls)
    if not plain or "h" not in fit.values or np.ptp(fit.trials.duration) > 0:
        return ""
    offered = fit.derived["half_saturation"]["estimate"] * np.geomspace(1, 1e4, 200)
    half = fit.trials.duration[0] / fit.values["h"] / 2
    needed = float(np.interp(half, fit.predict(offered, 1, None, None), offered, right=math.nan))
    if math.isnan(needed):
        return ""
    return f" As they run down, it takes about {figures(needed, 2)} at the start of such a trial."


def method(fit: Estimates) -> str:
    form = fit.form
    if fit.curve is None:
        return f"No curve was fitted: {next(iter(fit.unsupported.values()))}."
    if fit.trials.growth:
        mean = "Eaten prey were not replaced."
    elif form.depletes:
        mean = (
            "Eaten prey were not replaced, so the expected kills were found by integrating "
            "dN/dt = −Pf over each trial."
        )
    else:
        replaced = fit.trials.replaced
        cause = "Eaten prey were replaced" if replaced else "Depletion of the prey was ignored"
        mean = f"{cause}, so the expected kills in a trial of length T were fPT."
    if fit.trials.within is not None:
        mean += " The trials were known through the mean, the error and the number of each set."
    how = f"maximum likelihood with {fit.likelihood} errors"
    how = fit.likelihood if "sigma" in fit.scatter else how
    fitted = (
        f"We fitted {form.title}, f = {form.equation}, to {counted(fit.n, 'trial')} by {how}, "
        "where f is the kill rate of each of P predators among N prey. "
        f"{' '.join([mean, *form.remarks])} "
        f"{rates(fit)}"
    )
    if all(math.isnan(end) for ends in fit.interval.values() for end in ends):
        return fitted
    return (
        f"{fitted} The 95% intervals are profile-likelihood "
        "intervals, rescaled by a bias-reduced sandwich estimate of variance with "
        "Satterthwaite's degrees of freedom, to allow for over- or underdispersion that differs "
        "between treatments. Bands on curves are pointwise, and use the same variance."
    )


def rates(fit: Estimates) -> str:
    unit = "unit of the trial durations" if fit.trials.time_unit == UNKNOWN_UNIT else _period(fit)
    if arena := fit.form.arena:
        return f"Rates are per arena of {arena}, and per {unit}."
    return f"Rates are per arena and per {unit}."


def _attack_rate(fit: Estimates, estimate: str, interval: str) -> str:
    if real := fit.derived.get("search_rate"):
        row = _row("", "", real["estimate"], real["interval"], real["unit"], None)
        return (
            f"On this curve, {_predator(fit).lower()} that is searching clears {row['estimate']} "
            f"{row['unit']} of prey (95% interval {row['interval']}), which is {estimate} arenas "
            f"of {fit.form.arena} per {_period(fit)}. That is its search or clearance rate, and "
            "sets the kills when prey are scarce."
        )
    return (
        f"On this curve, {_predator(fit).lower()} clears the equivalent of {estimate} arenas of "
        f"prey per {_period(fit)} of searching (95% interval {interval}). This attack rate sets "
        "the kills when prey are scarce, and holds only for an arena of this size."
    )


def _handling_time(fit: Estimates, estimate: str, interval: str) -> str:
    unit = "time units" if fit.trials.time_unit == UNKNOWN_UNIT else fit.trials.time_unit
    whose = "a lone predator's" if fit.form.predator_dependent else "each predator's"
    return (
        f"The handling time is {estimate} {unit} (95% interval {interval}): {whose} curve levels "
        f"off at {figures(1 / fit.values['h'])} prey per {_period(fit)}. It is a property of the "
        "curve, and need not be the time that a predator spends on each kill."
    )


def _interference(fit: Estimates, estimate: str, interval: str) -> str:
    evidence = f"(m = {estimate}, 95% interval {interval})"
    change, least, most = (100 * (2**m - 1) for m in (fit.values["m"], *fit.interval["m"]))
    doubling = "Doubling their number"
    if fit.sign("m") < 0:
        other = (
            "prey that hide" if fit.trials.replaced else "prey that hide, or easy prey running out"
        )
        return (
            f"The fitted attack rate falls with the number of predators {evidence}. {doubling} "
            f"cuts that rate by {figures(-change, 2)}% ({span(-most, -least, 2)}%). Interference "
            f"would do that, but so would {other}, so the counts alone do not show the cause."
        )
    if fit.sign("m") > 0:
        return (
            f"The fitted attack rate rises with the number of predators {evidence}. {doubling} "
            f"raises that rate by {figures(change, 2)}% ({span(least, most, 2)}%)."
        )
    return (
        f"There is no clear sign of interference between the predators {evidence}. {doubling} "
        f"could cut each one's attack rate by {figures(-least, 2)}% or raise it by "
        f"{figures(most, 2)}%."
    )


def _shape(fit: Estimates, estimate: str, interval: str) -> str:
    if fit.sign("q") > 0:
        verdict = "rises with prey density, as in a type III response"
    elif fit.sign("q") < 0:
        verdict = "falls with prey density, which a type II response does not allow for"
    else:
        verdict = "shows no clear change with prey density"
    return f"The fitted attack rate {verdict} (q = {estimate}, 95% interval {interval})."


_MEANINGS = {
    "attack rate": _attack_rate,
    "handling time": _handling_time,
    "interference exponent": _interference,
    "shape exponent": _shape,
}


def _predator(fit: Estimates) -> str:
    return "A lone predator" if fit.form.predator_dependent else "A predator"


def _period(fit: Estimates) -> str:
    names = {"s": "second", "min": "minute", "h": "hour", "d": "day", "wk": "week"}
    return names.get(fit.trials.time_unit, fit.trials.time_unit)


def fitting_methods(fits: Iterable[Any]) -> str:
    """No sentence is said twice, so fits that were made alike are counted in one."""
    alike: dict[tuple[str, str], list[int]] = {}
    for fit in fits:
        before, _, after = fit.method().partition(counted(fit.n, "trial"))
        alike.setdefault((before, after), []).append(fit.n)
    texts = (
        before + _trials(sizes) + after if after else before  # an unfitted curve names no trials
        for (before, after), sizes in alike.items()
    )
    return each_once(texts)


def each_once(texts: Iterable[str]) -> str:
    """The sentences of paragraphs that are alike, each once and beside its variants."""
    in_step = itertools.zip_longest(*(text.split(". ") for text in texts))
    sentences = (f"{said.rstrip('.')}." for same in in_step for said in same if said)
    return " ".join(dict.fromkeys(sentences))


def _trials(sizes: list[int]) -> str:
    text = counted(max(sizes), "trial")
    if min(sizes) < max(sizes):
        text = f"{min(sizes):,} to {text}"
    return f"each of {len(sizes):,} sets of {text}" if len(sizes) > 1 else text


def where(group: Mapping[str, Any]) -> str:
    return f" ({', '.join(f'{key} = {value}' for key, value in group.items())})" if group else ""


def as_text(value: Estimate) -> list[str]:
    """A ratio or a share and its ends: to two decimals, or more if the interval is narrow."""
    width = value.high - value.low
    places = 2 if not 0 < width < 0.04 else 3 if width > 0.004 else 4
    return [f"{x:.{places}f}" for x in value]


def with_interval(value: Estimate) -> str:
    """Blank if there is no estimate, and without the interval if that is unknown."""
    if math.isnan(value.estimate):
        return ""
    middle, low, high = as_text(value)
    if math.isnan(value.low + value.high):
        return middle
    return f"{middle} ({low} {'or more' if value.high == math.inf else f'to {high}'})"


def figures_with_interval(value: Estimate) -> str:
    """To significant digits, for a quantity of any size."""
    digits = digits_for(*value)
    if math.isinf(value.estimate):
        return span(value.low, value.high, digits)
    return f"{figures(value.estimate, digits)} ({span(value.low, value.high, digits)})"


def as_entry(value: Estimate) -> dict[str, Any]:
    return {"estimate": value.estimate, "interval": (value.low, value.high)}
