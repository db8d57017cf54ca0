"""What the app calls each argument, and a message or an error in those terms."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from analysis.internal import Argument, InputError, parts, speak_in, worded

from ..._format.scenario import setting_text

# The page labels its controls from these, so a message names a control as the user sees it.
READING = {
    "offered": "Prey offered",
    "eaten": "Prey eaten",
    "survivors": "Prey left alive",
    "dead": "Prey found dead",
    "predators": "Predators",
    "duration": "Trial length",
    "replaced": "Eaten prey replaced",
    "area": "Arena area",
    "volume": "Arena volume",
    "se": "Standard error",
    "sd": "Standard deviation",
    "n": "Trials in each mean",
    "growth": "Prey growth",
    "only": "Keep only rows",
    "exclude": "Leave out rows",
    "controls": "Control rows",
    "pool": "Pool its groups",
    "drop_impossible": "Leave out impossible rows",
    "sheet": "Sheet",
    "header_row": "Row of column names",
    "no_header": "No column names",
    "missing": "Words for no value",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
}
FITTING = {
    "models": "Curve",
    "by": "Compare groups",
    "likelihood": "Likelihood",
    "background": "Deaths in controls",
    "scaling": "Scaling",
    "random": "Animal or block",
    "cage": "Cage counted again",
    "kill_times": "Time of each kill",
    "prior": "Priors",
    "bootstrap": "Bootstrap resamples",
}
RATES = {
    "attack_rate": "Attack rate",
    "handling": "Handling time",
    "dispersion": "Dispersion",
    "densities": "Prey counts",
}
BUDGET = {
    "cages": "Cages",
    "prey": "Prey in all",
    "goal": "What matters most",
    "arena": "Arena sizes",
    "experiments": "Simulated experiments",
}
LABELS = READING | FITTING | RATES | BUDGET | {"replicates": "Replicates", "seed": "Seed"}

_TABS = {"fit": "Fit my data", "run": "Simulate", "pilot": "Plan", "design": "Plan"}
# A value that is given for any other argument is an example, and no advice.
_ADVISED = ("missing", "drop_impossible", "no_header", "background", "exclude", "controls")
_OF_A_FILE = re.compile(r",? with no quotes(?: or unit)?(?=,)| in quotes(?=,)")


def in_the_app(argument: Argument) -> str:
    name, value = argument
    if name.startswith("scenarios."):
        command = name.removeprefix("scenarios.")
        return f"“{_TABS[command]}”" if command in _TABS else f"the command cagesim {command}"
    if name == "values":
        keys = {} if value is ... else value
        lines = [f"{key} = {setting_text(each)}" for key, each in keys.items()]
        return f"{', '.join(lines) or 'a change'} in the scenario"
    if name == "import":
        return "--plugin in a command, since the app never runs code from a file"
    if name not in LABELS:
        return f"--{name.replace('_', '-')} (in a command, and not in the app)"
    return f"“{LABELS[name]}”" if value in (..., True) else f"“{LABELS[name]}: {_shown(value)}”"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{key}={each}" for key, each in value.items()]
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "no" if value is False else str(value)


def said(message: str, columns: Collection[str] = ()) -> dict[str, Any]:
    """A message, with each setting that it advises, for the page to offer as a button."""
    with speak_in(in_the_app):
        return {"text": worded(message), "offers": list(_offers(message, columns))}


def _offers(message: str, columns: Collection[str]) -> Iterator[dict[str, Any]]:
    for part in parts(message):
        if isinstance(part, str) or part.name not in READING | FITTING:
            continue
        name, value = part.name, True if part == ("drop_impossible", ...) else part.value
        named = value if isinstance(value, list) else [value]
        advised = name in _ADVISED and value is not ... and "write a name and" not in message
        if advised or all(isinstance(each, str) and each in columns for each in named):
            yield _offer(name, value)
        elif name in ("by", "pool") and value is ...:
            yield from (_offer(name, column) for column in columns if f"{column!r} (" in message)


def _offer(name: str, value: Any) -> dict[str, Any]:
    label = LABELS[name] if value is True else f"{LABELS[name]}: {_shown(value)}"
    return {"label": label, "option": name, "value": value}


def fault_of(error: InputError, columns: Collection[str] = ()) -> dict[str, Any]:
    """`key` is the scenario's, for a fault that belongs beside a field of the form."""
    source, _, key = error.place.partition(": ")
    if source == "scenario":
        return said(_OF_A_FILE.sub("", error.cause)) | {"key": key}
    return said(error.question, columns) | {"option": error.option, "choices": error.choices}


def unexpected(error: BaseException) -> dict[str, Any]:
    if isinstance(error, MemoryError):
        return {"text": "This computer ran out of memory. Try fewer animals, trials or rows."}
    if isinstance(error, OSError):
        return {"text": f"A working file could not be used: {error.strerror or error}."}
    return {
        "text": f"cagesim met a fault of its own ({type(error).__name__}: {error}). The window "
        "in which it was started has the details."
    }
