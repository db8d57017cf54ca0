"""A design study's findings, in plain words."""

import math
from collections.abc import Iterator
from typing import Any

from analysis.internal import figures, listed

from .._studies.design.candidates import Candidate, time_text
from .._studies.design.plan import DIFFERENCE, EXPONENTS, INTERFERENCE, JULIANO, TYPE_III
from .._studies.design.summary import THEORY, Summary

ENOUGH_POWER = 0.8
MATERIAL_BIAS = 0.05

_SMALL_EXPONENT = 0.05
_CLEAR = 0.001  # P-value, in the large run
_SOUGHT = {TYPE_III: "a type III response", INTERFERENCE: "interference"}


def percent(share: float, signed: bool = False) -> str:
    if not math.isfinite(share):
        return "n/a"
    places = int(0 < abs(share) < 0.095 or 0.995 <= share < 1)
    return f"{share:{'+' * signed}.{places}%}"


def test_name(test: str) -> str:
    names = {
        TYPE_III: "Type III: q differs from 0",
        JULIANO: "Type III: Juliano's test",
        INTERFERENCE: "Interference: m differs from 0",
        DIFFERENCE: "Treatments differ in any way",
    }
    return names.get(test) or f"Treatments differ in {test.removeprefix(f'{DIFFERENCE}-')}"


def densities(candidate: Candidate, eaten: str) -> list[str]:
    counts = {cage.groups[eaten].count for cage in candidate.scenario.treatments}
    return [str(count) for count in sorted(counts)]


def duration(candidate: Candidate) -> str:
    return listed((time_text(cage.duration) for cage in candidate.scenario.treatments), "or")


def arena(candidate: Candidate) -> str:
    return "as given" if candidate.choice.arena == 1 else f"× {candidate.choice.arena:g}"


def setting(candidate: Candidate) -> str:
    """The arena is given as a multiple, since a pilot's scenario only assumes its size."""
    factor, flat = candidate.choice.arena, candidate.scenario.treatments[0].arena.dimensions == 2
    size = f"with {factor:g} times the present {'area' if flat else 'volume'}"
    return f"for {duration(candidate)}, in arenas {'of the present size' if factor == 1 else size}"


def findings(summary: Summary) -> Iterator[str]:
    for curve, parameters in summary.parameters.items():
        for name, entry in parameters.items():
            yield _of(curve, _parameter(name, entry, summary.experiments))
    for (curve, test), entry in summary.power.items():
        if sentence := _power(test, entry, summary.effects.get((curve, test), {})):
            yield _of(curve, sentence)


def biased(entry: dict[str, Any]) -> bool:
    """Whether even the large run is off, by more than a little and more than chance."""
    gap = abs(entry["large_run"] - entry["truth"])
    scale = entry["truth"] if math.isfinite(entry["relative_bias"]) else 1.0
    return entry["truth_from"] == THEORY and gap > max(
        MATERIAL_BIAS * scale, 2 * entry["large_run_se"]
    )


def _of(curve: str, sentence: str) -> str:
    return f"With {curve}: {sentence[0].lower()}{sentence[1:]}" if curve else sentence


def _parameter(name: str, entry: dict[str, Any], experiments: int) -> str:
    what, truth = f"The {entry['meaning']} {name}", entry["truth"]
    if entry["failed"] > experiments / 2:
        return (
            f"{what} cannot be measured with this design: {percent(entry['failed'] / experiments)} "
            f"of the fits fail, mostly as “{next(iter(entry['failures']))}”."
        )
    low, high = entry["middle_90"]
    if math.isnan(truth):
        return f"{what} has no known truth, as even the large run gave no estimate."
    if math.isfinite(entry["relative_bias"] + high):
        ends = (percent(end / truth - 1, signed=True) for end in (low, high))
        spread = "{} to {} off the truth".format(*ends)
    else:
        spread = f"between {figures(low)} and {figures(high)}, for a truth of {figures(truth)}"
    text = f"{what} comes out {spread}, in nine experiments of ten."
    if biased(entry):
        side = "low" if entry["large_run"] < truth else "high"
        size = f"{percent(abs(entry['large_run'] / truth - 1))} " if truth > 0 else ""
        text += f" Even the large run is {size}too {side}, so more replicates will not cure that."
    if entry["coverage"] + 2 * entry["coverage_se"] < 0.9:
        text += f" Its 95% interval holds the truth {percent(entry['coverage'])} of the time."
    return text


def _power(test: str, entry: dict[str, Any], effect: dict[str, float]) -> str:
    power = entry["power"]
    if test in EXPONENTS:
        (name, _, sign), size = EXPONENTS[test], effect["effect"]
        shown = f"{name} = {figures(size, 2)} in the large run"
        power -= entry["opposite"]
        if sign * size < max(_SMALL_EXPONENT, 3 * effect["effect_se"]):
            return (
                f"These animals show little or no sign of {_SOUGHT[test]} ({shown}), yet "
                f"{percent(power)} of experiments would report it."
            )
        sought = f"{_SOUGHT[test]} ({shown})" if math.isfinite(size) else _SOUGHT[test]
    elif test == DIFFERENCE:
        if effect.get("large_run_p", 0) > _CLEAR:
            return (
                "Even the large run shows no clear difference between the treatments, yet "
                f"{percent(power)} of experiments would report one."
            )
        sought = "the difference between the treatments"
    else:
        return ""
    verdict = "meets" if power >= ENOUGH_POWER else "falls short of"
    return (
        f"The power to find {sought} is {percent(power)}, which {verdict} the usual "
        f"{percent(ENOUGH_POWER)}."
    )
