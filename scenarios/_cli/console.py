"""Talking to the user: what a console cannot show, results, and questions."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer

from analysis.internal import to_json, worded

if TYPE_CHECKING:
    from analysis.internal import Reported

Outcome = TypeVar("Outcome")

SCREEN = 35  # lines that a command prints without --full, warnings and paths among them
_CLOSING = 3  # of those, kept for a gap above the paths and a command's own last words

# A question mark in place of a minus sign would change a result.
_SPELT = dict.fromkeys("−–—⁻─", "-") | dict.fromkeys("‘’′", "'") | dict.fromkeys("“”", '"')
_SPELT |= {"±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "→": "->"}
_SPELT |= {"²": "^2", "³": "^3", "°": "deg", "µ": "u"}


def prepare() -> None:
    """Redirected on Windows, the output is in a code page that lacks most symbols."""
    codecs.register_error("cagesim", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cagesim")


def present(result: "Reported", flags: Mapping[str, Any], **files: str) -> None:
    """Print a command's results, as tables or as JSON, and say where its `files` are."""
    from analysis.internal import show, show_warnings

    named = {"Report": "report.html", **files} if flags["out"] is not None else {}
    if flags["json"]:
        show_warnings(result.report)
        sys.stdout.write(to_json(result.to_dict()))
    else:
        show(result.report, None if flags["full"] else SCREEN - len(named) - _CLOSING)
    if named:
        remark("".join(f"\n{what}: {flags['out'] / name}" for what, name in named.items()), flags)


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


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    name = unicodedata.name(character, "")
    if character not in _SPELT and name.startswith("GREEK"):
        letter = name.partition(" WITH")[0].split()[-1]
        return letter.title() if character.isupper() else letter.lower()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELT.get(character) or bare or character.encode("ascii", "backslashreplace").decode()
