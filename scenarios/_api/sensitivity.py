"""The call that shows which of a scenario's values matter."""

import functools
import os
from typing import Any

import numpy as np
import pandas as pd

from analysis.internal import Report, Reported

from .._errors import ScenarioError
from .._format.loading import ScenarioLike, load
from .._reports.sensitivity import sensitivity_report
from .._runner.workers import open_workers
from .._studies.free import Ranges, read_free
from .._studies.sensitivity import (
    LEVEL,
    Findings,
    Influences,
    Morris,
    find_influences,
    require_salib,
)
from .folder import into_folder
from .simulating import request_of, runnable

MOST_FREE, SAMPLES, REPLICATES = 20, 128, 20

_SAMPLE_SIZES = [2**power for power in range(3, 15)]


class SensitivityResult(Reported):
    """How much each free value matters to the kills, a, h and m, as `sensitivity` returns it.

    Attributes:
        scenario: What was run at each set of values, with the replicates that it had.
        warnings: Fits that failed, trials that stopped, and indices that noise has drowned.

    Example:
        >>> import scenarios
        >>> free = {"groups.predator.speed": "1..10 m/h"}
        >>> cage = scenarios.load("controls", {"groups.prey.count": 20})
        >>> result = scenarios.sensitivity(cage, free, samples=8, replicates=4)
        >>> list(result.experiments)
        ['groups.predator.speed', 'kills']
        >>> list(result.indices)
        ['S1', 'ST', 'mu', 'mu_star', 'sigma']
    """

    def __init__(self, findings: Findings) -> None:
        self._findings, self.scenario = findings, findings.scenario
        own = [warning for found in findings.outputs for warning in found.warnings]
        self.warnings = [*own, *findings.warnings]

    @functools.cached_property
    def experiments(self) -> pd.DataFrame:
        """A row per simulated experiment: its values, in the units of LOW, and its outputs."""
        study = self._findings
        columns = zip(study.free, study.design.points.T, strict=True)
        table = {one.key: one.at(positions) for one, positions in columns}
        return pd.DataFrame(table | {found.output.name: found.values for found in study.outputs})

    @property
    def indices(self) -> pd.DataFrame:
        """By output and key: Sobol's `S1` and `ST`, and Morris's `mu`, `mu_star` and `sigma`."""
        rows = {
            (found.output.name, key): own
            for found in self._findings.outputs
            for key, own in self._by_key(found).items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["output", "key"])
        return table[["S1", "ST", "mu", "mu_star", "sigma"]]

    def _report(self) -> Report:
        return sensitivity_report(self._findings)

    def _document(self) -> dict[str, Any]:
        study = self._findings
        outputs = {
            found.output.name: {
                "unit": found.output.unit,
                "scale": "log" if found.output.log else "linear",
                "model": found.output.model,
                "failed": found.failed,
                "noise": {
                    "share": found.sobol and found.sobol.noise[0],
                    "interval": found.sobol and found.sobol.noise[1:],
                    "mu_star": found.morris and found.morris.noise,
                },
                "indices": self._by_key(found),
            }
            for found in study.outputs
        }
        effort = {"seed": self.scenario.seed, "samples": len(study.design.sobol)}
        effort |= {"trajectories": len(study.design.morris), "stopped": study.stopped}
        effort |= {"experiments": len(self.experiments), "replicates": self.scenario.replicates}
        ranges = {one.key: one.to_dict() for one in study.free}
        document = {"parameters": ranges, "outputs": outputs, "level": LEVEL, "simulation": effort}
        return document | {"warnings": self.warnings}

    def _by_key(self, found: Influences) -> dict[str, dict[str, Any]]:
        blank = np.full((3, len(self._findings.free)), np.nan)
        first, total = (found.sobol.first, found.sobol.total) if found.sobol else (blank, blank)
        walk = found.morris or Morris(blank[0], blank, blank[0], np.nan)
        return {
            one.key: {
                "S1": first[0, k],
                "S1_interval": first[1:, k],
                "ST": total[0, k],
                "ST_interval": total[1:, k],
                "mu": walk.mu[k],
                "mu_star": walk.mu_star[0, k],
                "mu_star_interval": walk.mu_star[1:, k],
                "sigma": walk.sigma[k],
            }
            for k, one in enumerate(self._findings.free)
        }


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
        seed: In place of the scenario's own.
        workers: How many cores to use; by default all. It never changes the result.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to use in their place.
        out: A folder for report.html, sensitivity.json and experiments.csv. Without it, no file
            is written.
        overwrite: Replace cagesim's own files in a folder that holds something else.
        progress: Show a progress bar on standard error.

    Returns:
        The indices of each output with 90% intervals, and the experiments behind them.

    Raises:
        ScenarioError: If a range cannot be used, or a trial fails.

    Example:
        >>> import scenarios
        >>> free = {"groups.predator.speed": "1..10 m/h", "groups.prey.mortality": "0.1..0.2 / d"}
        >>> cage = scenarios.load("controls", {"groups.prey.count": 20})
        >>> result = scenarios.sensitivity(cage, free, samples=8, replicates=10)
        >>> result.indices.loc["kills", "ST"].idxmax()
        'groups.predator.speed'
    """
    require_salib()
    if samples not in _SAMPLE_SIZES:
        raise ScenarioError(
            f"`samples` must be a power of two from 8 to {_SAMPLE_SIZES[-1]:,}, such as 64, 128 "
            f"or 256, not {samples}."
        )
    given = runnable(scenario, seed=seed)
    replicates = min(given.replicates, REPLICATES) if replicates is None else replicates
    start, ranges = read_free(load(given, {"replicates": replicates}), free, MOST_FREE)

    def work() -> SensitivityResult:
        with open_workers(workers, scheduler, progress) as pool:
            return SensitivityResult(find_influences(start, ranges, int(samples), pool, progress))

    request = request_of(start)
    request |= {"free": [{"key": one.key, **one.to_dict()} for one in ranges], "samples": samples}
    extras = {"experiments.csv": _experiments_csv}
    return into_folder(out, work, "sensitivity", "sensitivity.json", request, [], overwrite, extras)


def _experiments_csv(result: SensitivityResult) -> str:
    return str(result.experiments.to_csv(index=False, float_format="%.6g", lineterminator="\n"))
