"""The commands that find, check, run and show a scenario."""

import json
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import scenarios
from analysis.internal import worded

from .._errors import ScenarioError
from .._format.files import writing
from . import console, options
from .options import Replicates, Text, argument, arguments, load_scenario, option, switch, takes

Treatment = Annotated[
    Text,
    option("LABEL_OR_N", "A label, or a number from 1. By default, the one with the most animals."),
]
Replace = Annotated[bool, switch("--overwrite", "Replace FILE if it exists.")]
Port = Annotated[int | None, option("N", "On this computer. By default, any free one.")]
NoBrowser = Annotated[bool, switch("--no-browser", "Only print the page's address.")]


def app(
    port: Port = None,
    no_browser: NoBrowser = False,
    workers: Annotated[int | None, option("N", "Cores to use. By default, all.")] = None,
) -> None:
    """Fit your data, simulate and plan, in the browser."""
    scenarios.app(port=port, browser=not no_browser, workers=workers)


def list_catalogue() -> None:
    """List the scenarios that come with cagesim."""
    titles = scenarios.catalogue()
    width = max(map(len, titles))
    for name, title in titles.items():
        print(f"{name:{width}}  {title}")


def new(
    name: Annotated[str, argument("NAME", "A name from `cagesim list`.")],
    file: Annotated[Path, argument("FILE", "The new file, as my-cage.toml.")],
) -> None:
    """Copy a scenario from the catalogue, to edit as your own."""
    path = scenarios.new(name, file)
    print(f"Wrote {path}. Edit it, then try: cagesim check {console.quoted(path)}")


@takes(options.scenario_flags)
def check(replicates: Replicates = None, full: options.Full = False, **flags: Any) -> None:
    """Check a scenario, and show its design, theory and run time."""
    loaded = load_scenario(flags, replicates)
    from analysis.internal import show

    show(scenarios.check(loaded), None if full else console.SCREEN)


@takes(options.scenario_flags, options.worker_flags, options.result_flags)
def run(
    out: Annotated[
        Path | None, option("DIR", "The result folder. By default, NAME-results.")
    ] = None,
    replicates: Replicates = None,
    **flags: Any,
) -> None:
    """Simulate an experiment, fit what emerged, and write a report."""
    loaded = load_scenario(flags, replicates)
    flags["out"] = out or Path(f"{loaded.name}-results")
    try:
        result = scenarios.run(loaded, **arguments(flags), progress=True)
    except KeyboardInterrupt:
        again = (
            "the same command, without --overwrite," if flags["overwrite"] else "the same command"
        )
        typer.echo(f"Stopped. Finished trials are saved: {again} resumes the run.", err=True)
        raise typer.Exit(130) from None
    console.present(result, flags, after=0, Trials="trials.csv", **console.for_a_paper(flags))
    if result.failures is not None:
        raise typer.Exit(1)


@takes(options.scenario_flags, options.worker_flags)
def view(
    treatment: Treatment = None,
    port: Port = None,
    no_browser: NoBrowser = False,
    **flags: Any,
) -> None:
    """Watch a cage live in the browser, with sliders for its values."""
    loaded = load_scenario(flags)
    scenarios.view(
        loaded, treatment=treatment, port=port, browser=not no_browser, **arguments(flags)
    )


@takes(options.scenario_flags)
def draw(
    context: typer.Context,
    file: Annotated[Path, argument("FILE", "A .png, .pdf or .svg, or an animated .gif.")],
    treatment: Treatment = None,
    replicate: Annotated[int, typer.Option(metavar="N", help="Which of its trials.")] = 1,
    until: Annotated[
        Text,
        option("TIME", 'When to stop, as "2 h". By default, the end.'),
    ] = None,
    tracks: Annotated[bool, switch("--tracks", "Draw the animals' paths.")] = False,
    frames: Annotated[int | None, option("N", "In an animation.")] = None,
    overwrite: Replace = False,
    **flags: Any,
) -> None:
    """Draw one trial: a snapshot, the animals' tracks, or an animation."""
    with warnings.catch_warnings(record=True) as said:
        scenarios.draw(load_scenario(flags), **arguments(context.params), progress=True)
    for message in dict.fromkeys(str(warning.message) for warning in said):
        print(f"Warning: {worded(message)}", file=sys.stderr)
    print(f"Wrote {file}.")


def schema(
    file: Annotated[Path | None, argument("[FILE]", "By default, it is printed.")] = None,
    overwrite: Replace = False,
) -> None:
    """Write a JSON Schema of scenario files, for completion in an editor."""
    text = json.dumps(scenarios.schema(), indent=1)
    if file is None:
        print(text)
        return
    if file.exists() and not overwrite:
        raise ScenarioError(f"{file} already exists, and was left as it is. Add --overwrite.")
    with writing(file) as stream:
        print(text, file=stream)
    print(f"Wrote {file}. Begin each scenario beside it with the line:\n#:schema ./{file.name}")
