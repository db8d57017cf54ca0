"""The calls whose results a release records. They run in a copy of the release's `inputs`."""

import json
import shlex
import warnings
from pathlib import Path

import pandas as pd

import abm
import analysis
import scenarios

from . import surface

HANDLING = "feeding.predator.prey.handling"
FREE = f'--free "{HANDLING}=5..60 min"'
READ = '--duration "6 h" --not-replaced'
PILOT = '--attack-rate "24 / d" --handling "18 min" --duration "1 h" --densities 2,4,8'
COMMANDS = {
    "run": "run small.toml --workers 1 --set log_events=true --set 'census_every=3 h'",
    "fit": f"fit trials.csv {READ} --pool site --model rogers --model holling2 --json",
    "fit-groups": f"fit trials.csv {READ} --by site --model rogers --bootstrap 100 --json",
    "fit-classes": f"fit classes.csv {READ} --offered n1 --offered n2 --eaten k1 --eaten k2 --json",
    "fit-scaling": f"fit masses.csv {READ} --model hvh --scaling a=power(mass) --json",
    "knockout": "knockout small.toml --workers 1 --json",
    "design": "design small.toml --experiments 10 --workers 1 --json",
    "sensitivity": f"sensitivity small.toml {FREE} --samples 8 --workers 1 --json",
    "calibrate": f"calibrate small.toml counts.csv {FREE} --workers 1 --json",
    "pilot": f"pilot {PILOT} --mechanistic --workers 1 --json",
    "reproduce": "reproduce delong-2014 --quick --workers 1 --json",
    "design-budget": "design small.toml --experiments 10 --cages 12 --arena 1 --duration '6 h' "
    "--workers 1 --json",
    "run-population": "run population.toml --workers 1",
}


def outputs(printed):
    """The shape of a command's JSON, and of each file that it has just written to `out`."""
    written = [path for path in sorted(Path("out").iterdir()) if path.stat().st_mtime > 1e6]
    found = {path.name: surface.file_shape(path) for path in written}
    if printed.startswith("{"):
        found["--json"] = {"keys": surface.shape(json.loads(printed))}
    return found


def arguments(command):
    return [*shlex.split(command), "--out", "out"]


def lists():
    """Names that users type, and orders that their programs count on."""
    found = {f"model {name}": {} for name in analysis.models()}
    found |= {f"scenario {name}": {} for name in scenarios.catalogue()}
    for name in ("first-cage", "switching"):
        with warnings.catch_warnings(action="ignore"):
            fits = scenarios.run(name, replicates=3, workers=1).fits
        found[f"fits of {name}"] = {
            "exactly": [[fit.model, fit.to_dict()["group"]] for fit in fits]
        }
    return found


def simulated():
    scenario = scenarios.load("small.toml")
    model = abm.CageModel(scenario.treatments[0], rng=1)
    return {
        "scenario": scenario,
        "cage": abm.Cage(duration=1, arena={"size": [1, 1]}, groups={"prey": {"count": 1}}),
        "model": model,
        "animal": next(iter(model.agents)),
        "run": scenarios.run(scenario, workers=1),
        "check": scenarios.check(scenario),
    }


def fitted():
    table = pd.read_csv("trials.csv")
    fit = analysis.fit(table, "rogers", duration=6)
    result = scenarios.fit("trials.csv", "rogers", duration="6 h", replaced=False, by="site")
    classes = {"offered": ["n1", "n2"], "eaten": ["k1", "k2"], "duration": "6 h", "replaced": False}
    return {
        "fit": fit,
        "bootstrap": fit.bootstrap(100),
        "compare": analysis.compare(table, ["rogers", "holling2"], duration=6),
        "type_test": analysis.type_test(table),
        "group_test": analysis.group_test(table, "rogers", by="site", duration=6),
        "scaling": analysis.Scaling.power("mass"),
        "file": result,
        "classes": scenarios.fit("classes.csv", **classes).fits[0],
        "field": analysis.FieldModel(),
        "stages": analysis.StageModel(1),
    }


def compared():
    return {
        "knockout": scenarios.knockout("small.toml", workers=1),
        "design": scenarios.design("small.toml", experiments=10, workers=1),
    }


def studied():
    free = [f"{HANDLING}=5..60 min"]
    rates = {"attack_rate": "24 / d", "handling": "18 min", "duration": "1 h"}
    return {
        "sensitivity": scenarios.sensitivity("small.toml", free, samples=8, workers=1),
        "calibrate": scenarios.calibrate("small.toml", "counts.csv", free, workers=1),
        "pilot": scenarios.pilot(**rates, densities=[2, 4, 8], mechanistic=True, workers=1),
        "reproduce": scenarios.reproduce("delong-2014", quick=True, workers=1),
    }


OBJECTS = {make.__name__: make for make in (simulated, fitted, compared, studied)}
