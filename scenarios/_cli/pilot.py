"""The command that turns a pilot into a scenario."""

import functools
import re
import sys
from pathlib import Path
from typing import Annotated, Any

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
    switch,
)


@data_options.with_data_flags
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
    *,
    seed: Annotated[int, option("N", "Of the simulations. By default 1.")] = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    **reading: Any,
) -> None:
    """Write a scenario that reproduces a pilot, or a given a and h.

    Its predators differ from each other as much as the pilot's dispersion implies.
    """
    options = data_options.arguments(context, without=("data", "json"))
    options["densities"] = re.findall(r"[^\s,;\[\]]+", densities or "")
    result = console.asking(functools.partial(scenarios.pilot, data, progress=True), options)
    console.present(result, json, out)
    quoted = f'"{write}"' if " " in str(write) else write
    print(
        f"\nWrote {write}. Next: cagesim design {quoted}", file=sys.stderr if json else sys.stdout
    )
