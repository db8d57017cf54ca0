"""Talking to the user: what a console cannot show, results, and questions."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from analysis.internal import spell_out_streams, to_json, worded

if TYPE_CHECKING:
    from analysis.internal import Reported

Outcome = TypeVar("Outcome")

SCREEN = 35  # lines that a command prints without --full, warnings and paths among them


def prepare() -> None:
    """Redirected on Windows, the output is in a code page that lacks most symbols."""
    spell_out_streams()


def present(result: "Reported", flags: Mapping[str, Any], after: int = 3, **files: str) -> None:
    """Print a command's results, as tables or as JSON, and say where its `files` are.

    `after` is the most lines that the command itself goes on to print.
    """
    from analysis.internal import show, show_warnings

    named = {"Report": "report.html", **files} if flags["out"] is not None else {}
    if flags["json"]:
        show_warnings(result.report)
        sys.stdout.write(to_json(result.to_dict()))
    else:
        paths = len(named) + 1 if named else 0
        show(result.report, None if flags["full"] else SCREEN - paths - after)
    if named:
        remark("".join(f"\n{what}: {flags['out'] / name}" for what, name in named.items()), flags)


def for_a_paper(flags: Mapping[str, Any]) -> dict[str, str]:
    """The `files` of `present` that a run and a fit share."""
    drawn = flags["out"] is not None and (flags["out"] / "figures").is_dir()
    return {"Estimates": "estimates.csv"} | ({"Figures": "figures"} if drawn else {})


def remark(text: str, flags: Mapping[str, Any]) -> None:
    """Print a line that is no part of the results, and so must stay out of their JSON."""
    print(text, file=sys.stderr if flags["json"] else sys.stdout)


def quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def asking(call: Callable[..., Outcome], options: Mapping[str, Any]) -> Outcome:
    """Make a call. If it needs a choice, and someone is at the terminal, ask and call again."""
    from analysis import DataError

    while True:
        try:
            return call(**options)
        except DataError as error:
            if not (error.option and sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
                raise
            options = {**options, error.option: _ask(error.question, error.option, error.choices)}


def _ask(cause: str, option: str, choices: list[str]) -> str:
    typer.echo(worded(cause), err=True)
    # Letters, because a choice may itself be a number.
    keys = dict(zip("abcdefghijklmnopqrstuvwxyz", choices, strict=False))
    for key, choice in keys.items():
        typer.echo(f"  {key}) {choice}", err=True)
    typed = typer.prompt(worded(f"Type a letter, or a value for `{option}`"), err=True).strip()
    answer = keys.get(typed, typed)
    typer.echo(worded(f'Next time, add `{option}` "{answer}".\n'), err=True)
    return answer
