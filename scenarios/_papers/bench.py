"""What a paper's study works with, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import analysis
from analysis.internal import Plot, Table

from .. import _catalogue
from .._api.result import Result
from .._api.run import run_in_memory
from .._errors import ScenarioError
from .._format.loading import load
from .._runner.progress import say
from .._runner.workers import Workers
from .checks import Check, Estimate


@dataclass(frozen=True)
class Study:
    """`method` and `reading` are sentences: how it was done, and what a reader should know."""

    checks: Sequence[Check]
    method: Sequence[str]
    reading: Sequence[str]
    figures: Mapping[str, Plot]
    tables: Mapping[str, Table] = field(default_factory=dict)


@dataclass
class Bench:
    pool: Workers
    seed: int = 1
    quick: bool = False
    data: Path | None = None
    progress: bool = False
    runs: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def run(self, name: str, replicates: int, quick: int, **values: Any) -> Result:
        """Simulate a catalogue scenario, with `quick` replicates in a quick run."""
        replicates = quick if self.quick else replicates
        # By its path, since a user's own file of that name would otherwise be taken for it.
        file = _catalogue.files()[name]
        scenario = load(file, {**values, "seed": self.seed, "replicates": replicates})
        if self.progress:
            say(scenario.title)
        result = run_in_memory(scenario, self.pool, self.progress)
        if result.warnings:  # a verdict on the trials that happened to finish could mislead
            raise ScenarioError(f"{name} cannot be judged. {result.warnings[0]}")
        trials = len(result.trials)
        self.runs.append(
            {"scenario": name, "set": values, "replicates": replicates, "trials": trials}
        )
        return result


def fitted(fit: analysis.Fit, name: str) -> Estimate:
    low, high = fit.interval[name]
    return Estimate(fit.estimates[name], (low, high))
