"""The command that turns a pilot into a scenario."""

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
    Scheduler,
    Text,
    Workers,
    option,
    pairs,
    switch,
)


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
