"""A fit in words."""

import math
from typing import TYPE_CHECKING

from analysis._models.forms import Form
from analysis._output.numbers import digits_for, figures, span
from analysis._tables.times import UNKNOWN_UNIT

if TYPE_CHECKING:
    from analysis._output.result import Fit


def rows(fit: "Fit", form: Form) -> list[dict[str, str]]:
    table = []
    for parameter in form.parameters:
        name = parameter.name
        estimate, interval = _estimate_and_interval(fit, name)
        if reason := fit.unsupported.get(name):
            value = fit.estimates[name]
            if math.isnan(value):
                estimate = f"not estimable: {reason}"
            elif value == 0 or math.isinf(value):
                estimate = f"unsupported: {reason}"
            else:
                estimate = f"({figures(value, 2)}) unsupported: {reason}"
        table.append(
            {
                "name": name,
                "meaning": parameter.meaning,
                "estimate": estimate,
                "interval": interval,
                "unit": fit.units[name],
            }
        )
    return table


def summary(fit: "Fit") -> str:
    label = "".join(f", {key} = {value}" for key, value in fit.group.items())
    table = [["", "", "estimate", "95% interval", "unit"], *(list(r.values()) for r in fit.rows())]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        [
            f"{fit.model}{label}: {_trials(fit)}, prey {'' if fit.replaced else 'not '}replaced",
            *("  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in table),
            f"log-likelihood {fit.loglik:.2f}, AICc {fit.aicc:.2f}, "
            f"dispersion {fit.dispersion:.2f}".replace("nan", "n/a"),
            *fit.notes,
            *(f"Warning: {warning}" for warning in fit.warnings),
        ]
    )


def explain(fit: "Fit", form: Form) -> list[str]:
    sentences = []
    for parameter in form.parameters:
        if reason := fit.unsupported.get(parameter.name):
            sentences.append(
                f"These data do not support an estimate of the {parameter.meaning} "
                f"({parameter.name}): {reason}."
            )
        elif parameter.name in _MEANINGS:
            sentences.append(_MEANINGS[parameter.name](fit))
    if {"a", "h"} <= fit.estimates.keys() - fit.unsupported.keys():
        half = figures(1 / (fit.estimates["a"] * fit.estimates["h"]))
        sentences.append(
            f"{_predator(fit)} feeds at half its maximum rate at {half} prey per cage."
        )
    if not fit.unsupported and not 2 / 3 < fit.dispersion < 3 / 2:
        sentences.append(
            f"Kills scatter {'less' if fit.dispersion < 1 else 'more'} about the curve than "
            f"{'Poisson' if fit.replaced else 'binomial'} counts would (dispersion "
            f"{figures(fit.dispersion, 2)}). The intervals allow for that."
        )
    return sentences


def method(fit: "Fit", form: Form, likelihood: str | None) -> str:
    if likelihood is None:
        return f"No curve was fitted: {next(iter(fit.unsupported.values()))}."
    mean = (
        "Eaten prey were replaced, so the expected kills in a trial of length T were fPT."
        if fit.replaced
        else "Eaten prey were not replaced, so the expected kills were found by integrating "
        "dN/dt = −Pf over each trial."
    )
    unit = "unit of the trial durations" if fit.time_unit == UNKNOWN_UNIT else _period(fit)
    return (
        f"We fitted {form.title}, f = {form.equation}, to {_trials(fit)} by maximum likelihood "
        f"with {likelihood} errors, where f is the kill rate of each of P predators among N prey. "
        f"{mean} Rates are per arena and per {unit}. The 95% intervals are profile-likelihood "
        "intervals, rescaled by a bias-reduced sandwich estimate of variance with "
        "Satterthwaite's degrees of freedom, to allow for over- or underdispersion that differs "
        "between treatments. Bands on curves are pointwise, and use the same variance."
    )


def _attack_rate(fit: "Fit") -> str:
    estimate, interval = _estimate_and_interval(fit, "a")
    return (
        f"{_predator(fit)} clears the equivalent of {estimate} arenas of prey per {_period(fit)} "
        f"of searching (95% interval {interval}). This attack rate sets the kills when prey are "
        "scarce, and holds only for an arena of this size."
    )


def _handling_time(fit: "Fit") -> str:
    estimate, interval = _estimate_and_interval(fit, "h")
    unit = "time units" if fit.time_unit == UNKNOWN_UNIT else fit.time_unit
    return (
        f"Each kill keeps a predator from searching for {estimate} {unit} (95% interval "
        f"{interval}), so it can eat at most {figures(1 / fit.estimates['h'])} prey per "
        f"{_period(fit)}, however many there are."
    )


def _interference(fit: "Fit") -> str:
    estimate, interval = _estimate_and_interval(fit, "m")
    low, high = fit.interval["m"]
    evidence = f"(m = {estimate}, 95% interval {interval})"
    change, least, most = (100 * (2**m - 1) for m in (fit.estimates["m"], low, high))
    doubling = "Doubling their number"
    if high < 0:
        return (
            f"The predators interfere with each other {evidence}. {doubling} cuts each one's "
            f"attack rate by {figures(-change, 2)}% ({span(-most, -least, 2)}%)."
        )
    if low > 0:
        return (
            f"The predators do better in company {evidence}. {doubling} raises each one's "
            f"attack rate by {figures(change, 2)}% ({span(least, most, 2)}%)."
        )
    return (
        f"There is no clear sign of interference between the predators {evidence}. {doubling} "
        f"could cut each one's attack rate by {figures(-least, 2)}% or raise it by "
        f"{figures(most, 2)}%."
    )


_MEANINGS = {"a": _attack_rate, "h": _handling_time, "m": _interference}


def _estimate_and_interval(fit: "Fit", name: str) -> tuple[str, str]:
    digits = digits_for(fit.estimates[name], *fit.interval[name])
    return figures(fit.estimates[name], digits), span(*fit.interval[name], digits)


def _predator(fit: "Fit") -> str:
    return "A lone predator" if "m" in fit.estimates else "A predator"


def _period(fit: "Fit") -> str:
    names = {"s": "second", "min": "minute", "h": "hour", "d": "day", "wk": "week"}
    return names.get(fit.time_unit, fit.time_unit)


def _trials(fit: "Fit") -> str:
    return f"{fit.n:,} trial{'s' * (fit.n != 1)}"
