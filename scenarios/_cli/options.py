"""Arguments that several commands share."""

import re
import runpy
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import ScenarioError

if TYPE_CHECKING:
    from .._format.scenario import Scenario


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def switch(names: str, text: str) -> Any:
    return typer.Option(names, help=text, show_default=False)


Text = str | None
Texts = list[str] | None

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `cagesim list`.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="In place of the scenario's seed.")]
Replicates = Annotated[int | None, typer.Option(metavar="N", help="Trials of each treatment.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='Change a value, as --set "groups.prey.speed=1 m/h". May be repeated.',
    ),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. By default, all.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="Run this Python file first, for its own mechanisms."
    ),
]
Overwrite = Annotated[
    bool,
    typer.Option("--overwrite", help="Replace cagesim's files in a folder that holds others."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write report.html and the JSON to this folder.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and no tables.")]
Free = Annotated[
    Texts,
    option(
        "KEY=LOW..HIGH",
        'A value and its range, as "feeding.predator.prey.handling=1..60 min". Give it once for '
        "each value. Results are in the unit of LOW.",
    ),
]


def load_scenario(
    name: str, settings: list[str] | None, plugins: list[Path] | None, **options: int | None
) -> "Scenario":
    from .._format.loading import load

    for path in plugins or []:
        _run_plugin(path)
    values = dict(map(_setting, settings or []))
    return load(name, values | {key: value for key, value in options.items() if value is not None})


def _run_plugin(path: Path) -> None:
    """Run a user's Python file, which only --plugin ever asks for."""
    if not path.is_file():
        raise ScenarioError(f"--plugin {path}: there is no such file.")
    try:
        runpy.run_path(str(path), run_name="cagesim_plugin")
    except Exception as error:
        from abm import MechanismError

        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        cause = error if isinstance(error, MechanismError) else f"{type(error).__name__}: {error}"
        raise ScenarioError(f"{place}: {cause}") from None


def pairs(flag: str, texts: Texts, example: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise ScenarioError(f"{flag} {text}: write a name and a value, as {flag} {example}.")
        found.setdefault(name, []).append(value)
    return found


def _setting(text: str) -> tuple[str, Any]:
    """The value is TOML, except that a shell has usually taken the quotes off its text."""
    from .._format.source import parse

    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise ScenarioError(f'--set {text}: write KEY=VALUE, as --set "duration=12 h".')
    spellings = [value]
    if value.startswith(("[", "{")):
        quantity = r"""(?<=[\[,=])\s*([\d.][^,\]}"']*?[^\W\deE][^,\]}"']*?)\s*(?=[,\]}])"""
        spellings.append(re.sub(quantity, r'"\1"', value[:10_000]))
    for spelling in spellings if key != "title" else []:
        try:
            return key, parse(f"value = {spelling}", "--set")["value"]
        except ScenarioError:
            continue
    return key, value
