"""The command that matches a scenario's agents to real trials."""

import functools
import sys
from typing import Annotated

import typer

import scenarios

from .._errors import ScenarioError
from . import console, data_options
from .options import (
    Free,
    Json,
    Out,
    Overwrite,
    Plugins,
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


def calibrate(
    context: typer.Context,
    scenario: ScenarioArgument,
    data: data_options.Data,
    free: Free = None,
    offered: data_options.Offered = None,
    eaten: data_options.Eaten = None,
    survivors: Annotated[Texts, option("COL", "Prey left alive, in place of --eaten.")] = None,
    predators: data_options.Predators = None,
    duration: Annotated[Text, option("COL_OR_TIME", 'A column, or a time such as "40 h".')] = None,
    replaced: Annotated[
        bool | None,
        switch("--replaced/--not-replaced", "Whether prey were replaced, if not as in SCENARIO."),
    ] = None,
    column: Annotated[
        Texts,
        option(
            "COL=GROUP_OR_KEY",
            'The group that a column counts, as N01=small, or the key that it sets, as "mass='
            'groups.predator.mass mg". May be repeated.',
        ),
    ] = None,
    only: data_options.Only = None,
    pool: data_options.Pool = None,
    drop_impossible: data_options.DropImpossible = False,
    sheet: data_options.Sheet = None,
    header_row: data_options.HeaderRow = None,
    separator: data_options.Separator = None,
    decimal: data_options.Decimal = None,
    encoding: data_options.Encoding = None,
    seed: Seed = None,
    settings: Settings = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Find the values at which a scenario's agents match real trials.

    The file is read as by `cagesim fit`, and its rows stand in for the scenario's design.
    """
    options = dict(context.params)  # scenarios.calibrate has an argument for each of the others
    for name in ("scenario", "data", "free", "settings", "plugins", "json"):
        del options[name]
    options |= {"only": pairs("--only", only, "spp=G.pulex"), "column": _columns(column)}
    loaded = load_scenario(scenario, settings, plugins)
    call = functools.partial(scenarios.calibrate, loaded, data, free or [], progress=True)
    result = console.asking(call, options)
    console.present(result, json, out)
    if out is not None:
        print(f"Scenario: {out / 'calibrated.toml'}", file=sys.stderr if json else sys.stdout)
    elif not json:
        print("\nFor the calibrated scenario and a report with plots, add --out DIR.")


def _columns(texts: Texts) -> dict[str, str]:
    given = pairs("--column", texts, "N01=small")
    for name in (name for name, targets in given.items() if len(targets) > 1):
        raise ScenarioError(f"--column {name} is given twice. A column stands for one thing.")
    return {name: target for name, (target,) in given.items()}
