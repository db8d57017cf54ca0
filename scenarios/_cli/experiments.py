"""The commands that find, check and run a scenario."""

from pathlib import Path
from typing import Annotated

import typer

import scenarios

from . import console
from .options import (
    Json,
    Overwrite,
    Plugins,
    Replicates,
    ScenarioArgument,
    Scheduler,
    Seed,
    Settings,
    Workers,
    load_scenario,
)


def list_catalogue() -> None:
    """List the scenarios that come with cagesim."""
    titles = scenarios.catalogue()
    width = max(map(len, titles))
    for name, title in titles.items():
        print(f"{name:{width}}  {title}")


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `cagesim list`.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The new file, as my-cage.toml.")],
) -> None:
    """Copy a scenario from the catalogue, to edit as your own."""
    path = scenarios.new(name, file)
    quoted = f'"{path}"' if " " in str(path) else path
    print(f"Wrote {path}. Edit it, then try: cagesim check {quoted}")


def check(
    scenario: ScenarioArgument,
    seed: Seed = None,
    replicates: Replicates = None,
    settings: Settings = None,
    plugins: Plugins = None,
) -> None:
    """Check a scenario, and show its design, theory and run time."""
    loaded = load_scenario(scenario, settings, plugins, seed=seed, replicates=replicates)
    from analysis.internal import show

    show(scenarios.check(loaded))


def run(
    scenario: ScenarioArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder. By default, NAME-results."),
    ] = None,
    seed: Seed = None,
    replicates: Replicates = None,
    settings: Settings = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Simulate an experiment, fit what emerged, and write a report."""
    loaded = load_scenario(scenario, settings, plugins, seed=seed, replicates=replicates)
    out = out or Path(f"{loaded.name}-results")
    try:
        result = scenarios.run(
            loaded,
            out=out,
            workers=workers,
            scheduler=scheduler,
            overwrite=overwrite,
            progress=True,
        )
    except KeyboardInterrupt:
        again = "the same command, without --overwrite," if overwrite else "the same command"
        typer.echo(f"Stopped. Finished trials are saved: {again} resumes the run.", err=True)
        raise typer.Exit(130) from None
    console.present(result, json, out, Trials="trials.csv")
    if result.failures is not None:
        raise typer.Exit(1)
