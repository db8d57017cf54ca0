"""What the command line calls the arguments that a message mentions."""

import functools
import re
from collections.abc import Mapping
from typing import Any

import typer

from analysis.internal import Argument

# Python's name, and the command's.
_RENAMED = {"models": "model", "values": "settings", "import": "plugins"}


def as_typed(app: typer.Typer, running: str, argument: Argument) -> str:
    """`header_row=2` is --header-row 2, and `scenarios.fit` is cagesim fit.

    A flag that the `running` command lacks is given with a command that has it. What no command
    has stays in Python's terms.
    """
    name, value = argument
    commands = _parameters(app)
    if name.startswith("scenarios.") and (command := name.partition(".")[2]) in commands:
        return f"cagesim {command}"
    name = _RENAMED.get(name, name)
    if own := commands.get(running, {}).get(name):
        return _typed(own, value)
    for command, parameters in commands.items():
        if (other := parameters.get(name)) and other.param_type_name == "option":
            return f"{_typed(other, value)} (in cagesim {command})"
    return str(argument)


@functools.cache
def _parameters(app: typer.Typer) -> dict[str, dict[str, Any]]:
    group: Any = typer.main.get_command(app)
    return {name: {p.name: p for p in command.params} for name, command in group.commands.items()}


def _typed(parameter: Any, value: Any) -> str:
    if parameter.param_type_name != "option":
        name = parameter.name.upper()
        return name if value is ... else f"{name} {_quoted(_text(value))}"
    flag = max(parameter.opts, key=len)
    if value is ... or value is True:
        return flag
    if value is False and parameter.secondary_opts:
        return parameter.secondary_opts[0]
    if value is False or value is None:
        return f"no {flag}"
    if isinstance(value, Mapping):
        value = [f"{key}={_text(each)}" for key, each in value.items()]
    values = value if isinstance(value, list | tuple) else [value]
    texts = [_text(each) for each in values]
    if not parameter.multiple:
        texts = [",".join(texts)]
    return " ".join(f"{flag} {_quoted(text)}" for text in texts)


def _text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(text: str) -> str:
    """Double quotes serve every shell, Windows' too, unless it would read what they hold."""
    if re.fullmatch(r"[\w.=/-]+", text):
        return text
    return f"'{text}'" if re.search(r'["$]', text) and "'" not in text else f'"{text}"'
