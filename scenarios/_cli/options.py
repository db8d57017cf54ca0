"""The flags that several commands share, each declared once."""

import inspect
import re
import runpy
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from .._errors import ScenarioError

if TYPE_CHECKING:
    from .._format.scenario import Scenario


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text)


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def switch(names: str, text: str) -> Any:
    return typer.Option(names, help=text, show_default=False)


Text = str | None
Texts = list[str] | None

Flags = Mapping[str, Any]
Command = TypeVar("Command", bound=Callable[..., None])

Replicates = Annotated[int | None, option("N", "Trials of each treatment.")]
Full = Annotated[bool, switch("--full", "Print the details too, and not only the short answer.")]
Free = Annotated[
    Texts,
    option(
        "KEY=LOW..HIGH",
        'A value and its range, as "feeding.predator.prey.handling=1..60 min". Give it once for '
        "each value. Results are in the unit of LOW.",
    ),
]


def scenario_flags(
    scenario: Annotated[str, argument("SCENARIO", "A TOML file, or a name from `cagesim list`.")],
    *,
    seed: Annotated[int | None, option("N", "In place of the scenario's seed.")] = None,
    settings: Annotated[
        Texts,
        option(
            "KEY=VALUE",
            'Change a value, as --set "groups.prey.speed=1 m/h". May be repeated.',
            "--set",
        ),
    ] = None,
    plugins: Annotated[
        list[Path] | None,
        option("FILE.py", "Run this Python file first, for its own mechanisms.", "--plugin"),
    ] = None,
) -> None:
    """Of a command that takes a scenario. `load_scenario` acts on them."""


def worker_flags(
    *,
    workers: Annotated[int | None, option("N", "Cores to use. By default, all.")] = None,
    scheduler: Annotated[
        Text, option("ADDRESS", "Run on the Dask cluster at this address.")
    ] = None,
) -> None:
    """Of a command that simulates many trials."""


def result_flags(
    *,
    out: Annotated[
        Path | None, option("DIR", "Write report.html and the JSON to this folder.")
    ] = None,
    overwrite: Annotated[
        bool, switch("--overwrite", "Replace cagesim's files in a folder that holds others.")
    ] = False,
    json: Annotated[bool, switch("--json", "Print one JSON document, and no tables.")] = False,
    full: Full = False,
) -> None:
    """Of a command that has a result. `console.present` acts on them."""


def takes(*groups: Callable[..., None]) -> Callable[[Command], Command]:
    """Give a command the parameters of each group, as its `**flags`, unless it has its own."""

    def give(command: Command) -> Command:
        signatures = [*map(inspect.signature, groups), inspect.signature(command)]
        merged = {name: p for each in signatures for name, p in each.parameters.items()}
        del merged["flags"]
        in_order = sorted(merged.values(), key=lambda p: (p.kind, p.default is not p.empty))
        vars(command)["__signature__"] = inspect.Signature(in_order)
        return command

    return give


def arguments(flags: Flags) -> dict[str, Any]:
    """The flags that a command's Python call takes as keywords, under the same names."""
    spent = {"data", "json", "full"}
    if "scenario" in flags:
        spent |= inspect.signature(scenario_flags).parameters.keys()
    return {name: value for name, value in flags.items() if name not in spent}


def load_scenario(flags: Flags, replicates: int | None = None) -> "Scenario":
    from .._format.loading import load

    for path in flags["plugins"] or []:
        _run_plugin(path)
    values = dict(map(_setting, flags["settings"] or []))
    given = {"seed": flags["seed"], "replicates": replicates}
    return load(flags["scenario"], values | {k: v for k, v in given.items() if v is not None})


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
