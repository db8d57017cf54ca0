"""From what the page asks to the calls that do it. Nothing that it sends can name a file."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._errors import ScenarioError
from .calls import Call
from .editing import Draft
from .terms import BUDGET, FITTING, RATES, READING

LOOK = "look"  # at a spreadsheet, which is the app's own and no public call
REPEAT = "how-to-repeat.txt"
_RESULTS, _PILOT, _PILOT_FILE, _PLAN = "results", "pilot", "pilot.toml", "plan"
OWN_NAMES = (REPEAT, "from-the-app", _RESULTS, _PILOT, _PILOT_FILE, _PLAN)  # no upload has these

_WHOLE = ("header_row", "bootstrap", "cages", "prey", "experiments", "densities")
_NUMBERS = ("dispersion", "arena", "fall")
_SWITCHES = ("replaced", "growth", "background", "drop_impossible", "no_header")
_LISTS = {
    *(
        "offered",
        "eaten",
        "survivors",
        "only",
        "exclude",
        "controls",
        "pool",
        "missing",
        "predators",
    ),
    *("predators", "models", "by", "scaling", "prior", "densities", "arena"),
}


@dataclass(frozen=True)
class Task:
    """`inputs` are put in the working folder first: a file's copy, or a text, by its name."""

    title: str  # the stem of its download
    calls: list[Call]
    inputs: Mapping[str, Path | str] = field(default_factory=dict)


def task_of(asked: Mapping[str, Any], data: Path | None, draft: Draft | None) -> Task:
    name, options = asked.get("task"), asked.get("options", {})
    if name in (LOOK, "fit") and data:
        given = _checked(options, READING | FITTING)
        call = Call(name, data.name, given if name == LOOK else given | {"out": _RESULTS})
        return Task(f"{data.stem}-fit", [call], {data.name: data})
    if name == "run" and draft:
        subject, inputs = draft.as_input()
        return Task(f"{Path(subject).stem}-run", [Call(name, subject, {"out": _RESULTS})], inputs)
    if name == "plan":
        return _plan(asked, data, draft)
    raise ScenarioError("There is no such task, or it lacks its spreadsheet or scenario.")


def _plan(asked: Mapping[str, Any], data: Path | None, draft: Draft | None) -> Task:
    budget = _checked(asked.get("budget", {}), [*BUDGET, "duration", "fall"], ["duration"])
    if not {"cages", "prey"} & budget.keys():
        raise ScenarioError("Give a budget: `cages`, `prey` or both.")
    fall, budget["out"] = budget.pop("fall", None), _PLAN
    if draft:
        subject, inputs = draft.as_input()
        return Task(f"{Path(subject).stem}-plan", [Call("design", subject, budget)], inputs)

    values = {}
    if budget.get("goal") == "difference":
        if fall is None or not 0 < fall < 100:
            raise ScenarioError("Give the fall in attack rate as a percentage between 0 and 100.")
        # A pilot's scenario has a capture of 1, and the attack rate is in proportion to it.
        values = {"vary.feeding.predator.prey.capture": [1, round(1 - fall / 100, 10)]}
    written = {"write": _PILOT_FILE, "out": _PILOT}
    design = Call("design", _PILOT_FILE, budget, values)
    if data is None:
        rates = _checked(asked.get("options", {}), [*RATES, "duration", "replaced"])
        if not {"attack_rate", "handling", "duration"} <= rates.keys():
            raise ScenarioError("Give `attack_rate`, `handling` and `duration`, with their units.")
        return Task("plan", [Call("pilot", None, rates | written), design])
    reading = _of_one_group(_checked(asked.get("options", {}), READING | FITTING), asked)
    calls = [Call("pilot", data.name, reading | written), design]
    return Task(f"{data.stem}-plan", calls, {data.name: data})


def _of_one_group(options: dict[str, Any], asked: Mapping[str, Any]) -> dict[str, Any]:
    """How a pilot reads the rows of the chosen group, as the fit read them."""
    if "cage" in options:
        raise ScenarioError(
            "These rows are repeated counts of the same cages, and a plan needs a row for each "
            "cage. Keep the last count with `only`, or plan from the fit's a and h."
        )
    if len(options.get("predators", ())) > 1:
        raise ScenarioError("A plan is for one kind of predator, and this fit has several.")
    reading = {name: value for name, value in options.items() if name in READING}
    if "predators" in reading:
        (reading["predators"],) = reading["predators"]
    group = asked.get("group") or {}
    if not isinstance(group, dict):
        raise ScenarioError("A group is given by its columns and their values.")
    # Added to the user's own conditions, another `only` could be taken as an alternative to them.
    name, sign = ("exclude", "!=") if "only" in reading else ("only", "=")
    if group:
        reading[name] = [*reading.get(name, []), *(f"{k}{sign}{v}" for k, v in group.items())]
    return reading


def _checked(given: Any, allowed: Iterable[str], lists: Iterable[str] = ()) -> dict[str, Any]:
    """The options in the types that the command would give them, without those left empty."""
    if not isinstance(given, dict):
        raise ScenarioError("The options must be given by name.")
    for name in given.keys() - set(allowed):
        raise ScenarioError(f"The app has no option {name!r} here.")
    options = {}
    for name, value in given.items():
        items = [x for x in (value if isinstance(value, list) else [value]) if x not in (None, "")]
        items = [_typed(name, item) for item in items]
        if items and (name in _LISTS or name in lists):
            options[name] = items
        elif len(items) > 1:
            raise ScenarioError(f"`{name}` takes one value.")
        elif items:
            options[name] = items[0]
    return options


def _typed(name: str, value: Any) -> Any:
    if (name in _SWITCHES) != isinstance(value, bool) or isinstance(value, list | dict):
        raise ScenarioError(f"`{name}` cannot be {value!r}.")
    if name not in (*_WHOLE, *_NUMBERS):
        return value if name in _SWITCHES else str(value)
    try:
        if math.isfinite(number := int(str(value)) if name in _WHOLE else float(value)):
            return number
    except (ValueError, OverflowError):
        pass
    kind = "a whole number, with no commas" if name in _WHOLE else "a number, with a decimal point"
    named = "The fall in attack rate" if name == "fall" else f"`{name}`"
    raise ScenarioError(f"{named} must be {kind}, not {value!r}.")
