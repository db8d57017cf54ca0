"""The commands that go from a pilot to a design."""

import functools
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

import scenarios

from . import console, data_options
from .options import (
    Json,
    Out,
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
    pairs,
    switch,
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


def pilot(
    context: typer.Context,
    data: Annotated[
        Path | None,
        typer.Argument(metavar="[DATA]", help="A spreadsheet of trials, or the fits.json of one."),
    ] = None,
    write: Annotated[Path, option("FILE", "The scenario. By default pilot.toml.")] = Path(
        "pilot.toml"
    ),
    attack_rate: Annotated[
        Text, option("RATE", 'In place of DATA: a, in arenas per time, as "0.06 / h".')
    ] = None,
    handling: Annotated[Text, option("TIME", 'In place of DATA: h, as "20 min".')] = None,
    densities: Annotated[
        Text, option("N,N,N", "Without a spreadsheet, the prey counts behind a and h.")
    ] = None,
    dispersion: Annotated[
        float | None, option("NUMBER", "As cagesim fit prints it. By default the pilot's.")
    ] = None,
    mechanistic: Annotated[
        bool, switch("--mechanistic", "a and h are the predators' own rates, and not a fit's.")
    ] = False,
    area: Annotated[Text, option("AREA", 'Of your arena, as "900 cm^2".')] = None,
    duration: Annotated[Text, option("COL_OR_TIME", 'A column, or a time as "24 h".')] = None,
    predators: data_options.Predators = None,
    replaced: data_options.Replaced = None,
    offered: Annotated[Text, option("COL", "Prey at the start.")] = None,
    eaten: Annotated[Text, option("COL", "Prey killed.")] = None,
    survivors: data_options.Survivors = None,
    only: data_options.Only = None,
    pool: data_options.Pool = None,
    drop_impossible: data_options.DropImpossible = False,
    sheet: data_options.Sheet = None,
    header_row: data_options.HeaderRow = None,
    separator: data_options.Separator = None,
    decimal: data_options.Decimal = None,
    encoding: data_options.Encoding = None,
    seed: Annotated[int, option("N", "Of the simulations. By default 1.")] = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a scenario that reproduces a pilot, or a given a and h.

    Its predators differ from each other as much as the pilot's dispersion implies.
    """
    options = dict(context.params)  # scenarios.pilot has an argument of the same name for each
    for name in ("data", "json"):
        del options[name]
    options["only"] = pairs("--only", only, "spp=G.pulex")
    options["densities"] = re.findall(r"[^\s,;\[\]]+", densities or "")
    result = console.asking(functools.partial(scenarios.pilot, data, progress=True), options)
    console.present(result, json, out)
    quoted = f'"{write}"' if " " in str(write) else write
    print(
        f"\nWrote {write}. Next: cagesim design {quoted}", file=sys.stderr if json else sys.stdout
    )
