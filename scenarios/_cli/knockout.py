"""The command that switches mechanisms off."""

import scenarios

from . import console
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
    Workers,
    load_scenario,
)


def knockout(
    scenario: ScenarioArgument,
    out: Out = None,
    json: Json = False,
    seed: Seed = None,
    replicates: Replicates = None,
    settings: Settings = None,
    plugins: Plugins = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Switch each mechanism off in turn, to see which made the curve."""
    loaded = load_scenario(scenario, settings, plugins, seed=seed, replicates=replicates)
    result = scenarios.knockout(
        loaded, out=out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=True
    )
    console.present(result, json, out)
