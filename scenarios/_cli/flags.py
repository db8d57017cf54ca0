"""What the command line calls the arguments that a message mentions."""

import functools
import re
from typing import Any

import typer

from analysis.internal import Argument

_RENAMED = {"models": "model", "overrides": "settings"}  # Python's name, and the command's


def as_typed(app: typer.Typer, argument: Argument) -> str:
    """`header_row=2` is --header-row 2, and `scenarios.fit` is cagesim fit."""
    name, value = argument
    commands, options = _known(app)
    if (command := name.removeprefix("scenarios.")) != name and command in commands:
        return f"cagesim {command}"
    if (option := options.get(_RENAMED.get(name, name))) is None:
        return str(argument)
    flag = max(option.opts, key=len)
    if value is ... or value is True:
        return flag
    if value is False and option.secondary_opts:
        return option.secondary_opts[0]
    if isinstance(value, dict):
        value = [f"{key}={each}" for key, each in value.items()]
    values = value if isinstance(value, list) else [value]
    return " ".join(f"{flag} {_quoted(str(each))}" for each in values)


@functools.cache
def _known(app: typer.Typer) -> tuple[set[str], dict[str, Any]]:
    group: Any = typer.main.get_command(app)
    options = [each for command in group.commands.values() for each in command.params]
    return set(group.commands), {o.name: o for o in options if o.param_type_name == "option"}


def _quoted(text: str) -> str:
    """Double quotes serve every shell, Windows' too."""
    return text if re.fullmatch(r"[\w.=/-]+", text) else f'"{text}"'
