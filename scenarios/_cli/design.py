"""The command that judges a design, or finds one for a budget."""

import sys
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
    Text,
    Texts,
    Workers,
    load_scenario,
    option,
)


def design(
    context: typer.Context,
    scenario: ScenarioArgument,
    replicates: Replicates = None,
    experiments: Annotated[int, option("N", "Times to repeat it. By default 500.")] = 500,
    model: Annotated[
        Text, option("NAME", "The form to fit. By default rogers, hvh or flexible, as suits it.")
    ] = None,
    link: Annotated[Text, option("EATER.EATEN", "Which link, if several have a curve.")] = None,
    cages: Annotated[int | None, option("N", "A budget: recommend a design within it.")] = None,
    prey: Annotated[int | None, option("N", "A budget of prey, alone or with --cages.")] = None,
    goal: Annotated[
        str,
        option(
            "NAME",
            "What to judge designs by: estimates (the default), one parameter such as h, or the "
            "power for type-III, interference or difference.",
        ),
    ] = "estimates",
    duration: Annotated[
        Texts,
        option(
            "TIME",
            "With a budget, a duration that you could use. May be repeated. By default half, once "
            "and twice the scenario's.",
        ),
    ] = None,
    arena: Annotated[
        list[float] | None,
        option(
            "FACTOR",
            "With a budget, a multiple of the arena's area or volume that you could use. May be "
            "repeated. By default 0.5, 1 and 2.",
        ),
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None,
        option("DIR", "A folder for the report. With a budget, by default NAME-design."),
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Find an experiment's bias and power, or the best design for a budget.

    It simulates the whole experiment many times, and fits each repeat as you would.
    """
    loaded = load_scenario(scenario, settings, plugins)
    if out is None and (cages, prey) != (None, None):
        out = Path(f"{loaded.name}-design")
    options = {**context.params, "out": out}
    for name in ("scenario", "settings", "plugins", "json"):
        del options[name]
    result = scenarios.design(loaded, **options, progress=True)
    console.present(result, json, out)
    if out is not None and result.recommended is not None:
        print(f"Recommended: {out / 'recommended.toml'}", file=sys.stderr if json else sys.stdout)
