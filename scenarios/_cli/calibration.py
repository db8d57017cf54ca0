"""The command that matches a scenario's agents to real trials."""

import functools
import sys
from typing import Annotated, Any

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
    Texts,
    Workers,
    load_scenario,
    option,
    pairs,
)


@data_options.with_data_flags
def calibrate(
    context: typer.Context,
    scenario: ScenarioArgument,
    data: data_options.Data,
    free: Free = None,
    column: Annotated[
        Texts,
        option(
            "COL=GROUP_OR_KEY",
            'The group that a column counts, as N01=small, or the key that it sets, as "mass='
            'groups.predator.mass mg". May be repeated.',
        ),
    ] = None,
    *,
    seed: Seed = None,
    settings: Settings = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    **reading: Any,
) -> None:
    """Find the values at which a scenario's agents match real trials.

    The file is read as by `cagesim fit`, and its rows stand in for the scenario's design. Prey
    are replaced as in SCENARIO, unless a flag says otherwise.
    """
    own = ("scenario", "data", "free", "settings", "plugins", "json")
    options = data_options.arguments(context, without=own) | {"column": _columns(column)}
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
