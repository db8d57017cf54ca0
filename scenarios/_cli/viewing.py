"""The commands that show a cage, and the one that helps an editor."""

import json
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

import scenarios
from analysis.internal import worded

from .._errors import ScenarioError
from .._format.files import writing
from .options import Plugins, ScenarioArgument, Scheduler, Seed, Settings, Workers, load_scenario

Treatment = Annotated[
    str | None,
    typer.Option(
        metavar="LABEL_OR_N",
        help="A label, or a number from 1. By default, the one with the most animals.",
    ),
]
Replace = Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")]


def view(
    scenario: ScenarioArgument,
    treatment: Treatment = None,
    seed: Seed = None,
    settings: Settings = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="On this computer. By default, any free one.")
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Watch a cage live in the browser, with sliders for its values."""
    scenarios.view(
        load_scenario(scenario, settings, plugins, seed=seed),
        treatment=treatment,
        workers=workers,
        scheduler=scheduler,
        port=port,
        browser=not no_browser,
    )


def draw(
    scenario: ScenarioArgument,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .png, .pdf or .svg, or an animated .gif.")
    ],
    treatment: Treatment = None,
    replicate: Annotated[int, typer.Option(metavar="N", help="Which of its trials.")] = 1,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='When to stop, as "2 h". By default, the end.'),
    ] = None,
    tracks: Annotated[bool, typer.Option("--tracks", help="Draw the animals' paths.")] = False,
    frames: Annotated[int | None, typer.Option(metavar="N", help="In an animation.")] = None,
    seed: Seed = None,
    settings: Settings = None,
    plugins: Plugins = None,
    overwrite: Replace = False,
) -> None:
    """Draw one trial: a snapshot, the animals' tracks, or an animation."""
    with warnings.catch_warnings(record=True) as said:
        scenarios.draw(
            load_scenario(scenario, settings, plugins, seed=seed),
            file,
            treatment=treatment,
            replicate=replicate,
            until=until,
            tracks=tracks,
            frames=frames,
            overwrite=overwrite,
            progress=True,
        )
    for message in dict.fromkeys(str(warning.message) for warning in said):
        print(f"Warning: {worded(message)}", file=sys.stderr)
    print(f"Wrote {file}.")


def schema(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default, it is printed.")
    ] = None,
    overwrite: Replace = False,
) -> None:
    """Write a JSON Schema of scenario files, for completion in an editor."""
    text = json.dumps(scenarios.schema(), indent=1)
    if file is None:
        print(text)
        return
    if file.exists() and not overwrite:
        raise ScenarioError(f"{file} already exists, and was left as it is. Add --overwrite.")
    file.parent.mkdir(parents=True, exist_ok=True)
    with writing(file) as stream:
        print(text, file=stream)
    print(f"Wrote {file}. Begin each scenario beside it with the line:\n#:schema ./{file.name}")
