"""What `cagesim sensitivity` does, as one call."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from abm import Cage
from abm.internal import trial_seconds
from analysis.internal import Floats

from .._errors import ScenarioError
from .._format.loading import ScenarioLike, load
from .._format.scenario import Scenario
from .._runner.jobs import Job
from .._runner.progress import progress_bar
from .._runner.workers import open_workers
from .._studies.free import Free, Ranges, announce, cage_with, read_free, settings_at
from .._studies.sensitivity.indices import make_design, require_salib
from .._studies.sensitivity.outputs import Plan, Task, measure, plan_outputs
from .._studies.sensitivity.result import Finding, SensitivityResult
from .folder import ReportFolder

MOST_FREE, MOST_OUTPUTS = 20, 100
SAMPLES, REPLICATES = 128, 20
EXPERIMENTS_FILE = "experiments.csv"

_SAMPLE_SIZES = [2**power for power in range(3, 15)]
_SET_UP_SECONDS, _FIT_SECONDS = 1e-3, 1e-2


def sensitivity(
    scenario: ScenarioLike,
    free: Ranges,
    *,
    samples: int = SAMPLES,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> SensitivityResult:
    """Morris and Sobol indices of the kills, and of the fitted a, h and m. It needs SALib.

    Args:
        scenario: A `Scenario`, or anything that `load` takes. Its whole design is run, and
            fitted, at each set of values.
        free: The values to vary, and the range of each: `{"groups.prey.speed": "0.1..2 m/h"}`.
        samples: Sobol's base sample, a power of two. Four times as many halve the intervals.
        replicates: Of each treatment in each experiment. By default the scenario's, up to 20.

    The other arguments are those of `run`. No file is written unless `out` is given.
    """
    require_salib()
    if samples not in _SAMPLE_SIZES:
        raise ScenarioError(
            f"--samples must be a power of two from 8 to {_SAMPLE_SIZES[-1]:,}, such as 64, 128 "
            f"or 256, not {samples}."
        )
    given = load(scenario, {} if seed is None else {"seed": seed})
    replicates = min(given.replicates, REPLICATES) if replicates is None else replicates
    start, ranges = read_free(load(given, {"replicates": replicates}), free, MOST_FREE)
    plan = plan_outputs(load(start, settings_at(ranges, [0.5] * len(ranges))))
    if not plan.links:
        raise ScenarioError(f"Nothing eats in {given.name}. Give it a [feeding.EATER.EATEN] table.")
    if len(plan.outputs) > MOST_OUTPUTS:
        raise ScenarioError(
            f"{given.name} has {len(plan.outputs):,} kills and fitted parameters to study, and the "
            f"limit is {MOST_OUTPUTS}. Fix some of the keys that it varies with --set."
        )
    folder = None
    if out is not None:
        asked = [{"key": one.key, **one.to_dict()} for one in ranges]
        folder = ReportFolder(
            Path(out),
            "sensitivity",
            "sensitivity.json",
            {"scenario": start.to_toml(), "free": asked, "samples": samples},
            overwrite=overwrite,
            extras=(EXPERIMENTS_FILE,),
        )

    design = make_design(len(ranges), int(samples), start.seed)
    points = design.points
    announce(len(points) * _seconds(start, ranges, plan, design.sobol[:8, 0, :-1]), progress)
    values, stopped = np.zeros((len(points), len(plan.outputs))), 0
    with open_workers(workers, scheduler, progress) as pool:
        pool.prepare()
        with progress_bar("Experiments", len(points), progress) as advance:
            for k, (found, cut_short) in pool.map(measure, _tasks(start, ranges, plan, points)):
                values[k] = found
                stopped += cut_short
                advance(1)

    findings = [Finding.of(*pair, design) for pair in zip(plan.outputs, values.T, strict=True)]
    result = SensitivityResult(start, ranges, design, findings, stopped)
    if folder is not None:
        table = result.experiments.to_csv(index=False, float_format="%.6g", lineterminator="\n")
        folder.write(result.report, result.to_dict(), {EXPERIMENTS_FILE: table})
    return result


def _cages(scenario: Scenario, values: dict[str, Any]) -> list[Cage]:
    return [
        cage_with(scenario, {k: v for k, v in cage.settings.items() if v is not None} | values)
        for cage in scenario.treatments
    ]


def _tasks(scenario: Scenario, free: list[Free], plan: Plan, points: Floats) -> Iterator[Task]:
    """No two cages share a replicate's number, so that equal values still get new noise."""
    first, count = 1, scenario.replicates
    for point in points:
        values, jobs = settings_at(free, point), []
        for cage in _cages(scenario, values):
            jobs.append(Job.of(cage, scenario.seed, range(first, first + count)))
            first += count
        yield plan, jobs, values


def _seconds(scenario: Scenario, free: list[Free], plan: Plan, points: Floats) -> float:
    """Of one experiment, roughly."""
    for corner in (0, 1):  # a bad one is refused at once
        _cages(scenario, settings_at(free, [corner] * len(free)))
    cages = [cage for point in points for cage in _cages(scenario, settings_at(free, point))]
    simulating = sum(_SET_UP_SECONDS + scenario.replicates * trial_seconds(cage) for cage in cages)
    return simulating / len(points) + _FIT_SECONDS * len(plan.curves)
