"""The command that shows which of a scenario's values matter."""

from typing import Annotated

import scenarios

from . import console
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
    Workers,
    load_scenario,
    option,
)


def sensitivity(
    scenario: ScenarioArgument,
    free: Free = None,
    samples: Annotated[
        int, option("N", "Sobol's base sample, a power of two. By default 128.")
    ] = 128,
    replicates: Annotated[
        int | None, option("N", "Trials of each treatment. By default the scenario's, up to 20.")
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
    console.present(result, json, out)
