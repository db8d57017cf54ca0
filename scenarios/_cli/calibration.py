"""The commands that leave some of a scenario's values free."""

import functools
import sys
from pathlib import Path
from typing import Annotated

import typer

import scenarios

from .._errors import ScenarioError
from . import console
from .fitting import Text, Texts, _option, _pairs, _switch
from .options import (
    Json,
    Out,
    Overwrite,
    Plugins,
    ScenarioArgument,
    Scheduler,
    Seed,
    Settings,
    Workers,
    load_scenario,
)

Free = Annotated[
    Texts,
    _option(
        "KEY=LOW..HIGH",
        'A value and its range, as "feeding.predator.prey.handling=1..60 min". Give it once for '
        "each value. Results are in the unit of LOW.",
    ),
]


def calibrate(
    context: typer.Context,
    scenario: ScenarioArgument,
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="CSV, TSV or a workbook, with a row per cage.")
    ],
    free: Free = None,
    offered: Annotated[
        Texts, _option("COL", "Prey at the start. Repeat it, and --eaten, for each prey class.")
    ] = None,
    eaten: Annotated[Texts, _option("COL", "Prey killed.")] = None,
    survivors: Annotated[Texts, _option("COL", "Prey left alive, in place of --eaten.")] = None,
    predators: Annotated[Text, _option("COL_OR_NUMBER", "Predators in a cage.")] = None,
    duration: Annotated[Text, _option("COL_OR_TIME", 'A column, or a time such as "40 h".')] = None,
    replaced: Annotated[
        bool | None,
        _switch("--replaced/--not-replaced", "Whether prey were replaced, if not as in SCENARIO."),
    ] = None,
    column: Annotated[
        Texts,
        _option(
            "COL=GROUP_OR_KEY",
            'The group that a column counts, as N01=small, or the key that it sets, as "mass='
            'groups.predator.mass mg". May be repeated.',
        ),
    ] = None,
    only: Annotated[Texts, _option("COL=VALUE", "Keep only these rows. May be repeated.")] = None,
    pool: Annotated[Texts, _option("COL", "Ignore this column's groups. May be repeated.")] = None,
    drop_impossible: Annotated[
        bool, _switch("--drop-impossible", "Leave out rows with more eaten than offered.")
    ] = False,
    sheet: Annotated[Text, _option("NAME", "A workbook's sheet, by name or number.")] = None,
    header_row: Annotated[int | None, _option("N", "The row that holds the column names.")] = None,
    separator: Annotated[Text, _option("CHARACTER", "One character, tab or space.")] = None,
    decimal: Annotated[Text, _option("MARK", "point or comma.")] = None,
    encoding: Annotated[Text, _option("NAME", "Of a text file, such as cp1250.")] = None,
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
    options |= {"only": _pairs("--only", only, "spp=G.pulex"), "column": _columns(column)}
    loaded = load_scenario(scenario, settings, plugins)
    call = functools.partial(scenarios.calibrate, loaded, data, free or [], progress=True)
    result = console.asking(call, options)
    console.present(result.report, result.to_dict(), json, out)
    if out is not None:
        print(f"Scenario: {out / 'calibrated.toml'}", file=sys.stderr if json else sys.stdout)
    elif not json:
        print("\nFor the calibrated scenario and a report with plots, add --out DIR.")


def sensitivity(
    scenario: ScenarioArgument,
    free: Free = None,
    samples: Annotated[
        int, _option("N", "Sobol's base sample, a power of two. By default 128.")
    ] = 128,
    replicates: Annotated[
        int | None, _option("N", "Trials of each treatment. By default the scenario's, up to 20.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Show which values matter to the kills, and to a, h and m.

    It gives Morris and Sobol indices, allowing for simulation noise.
    """
    result = scenarios.sensitivity(
        load_scenario(scenario, settings, plugins),
        free or [],
        samples=samples,
        replicates=replicates,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        progress=True,
    )
    console.present(result.report, result.to_dict(), json, out)


def _columns(texts: Texts) -> dict[str, str]:
    pairs = _pairs("--column", texts, "N01=small")
    for name in (name for name, targets in pairs.items() if len(targets) > 1):
        raise ScenarioError(f"--column {name} is given twice. A column stands for one thing.")
    return {name: target for name, (target,) in pairs.items()}
