"""What a paper's study works with, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from analysis.internal import Plot, Table

from .. import _catalogue
from .._errors import ScenarioError
from .._format.loading import load
from .._runner.playing import Tables, play
from .._runner.progress import say
from .._runner.workers import Workers
from .claims import Check

QUICK = "This quick run has few trials, so a verdict by agents may be down to chance."


class Study(NamedTuple):
    """`method` and `reading` are sentences: how it was done, and what a reader should know."""

    checks: Sequence[Check]
    method: Sequence[str]
    reading: Sequence[str]
    figures: Mapping[str, Plot]
    tables: Mapping[str, Table] = {}


class Run(NamedTuple):
    """A catalogue scenario that was simulated, with the keys that were `set` anew."""

    scenario: str
    set: dict[str, Any]
    replicates: int
    trials: int


class Reproduction(NamedTuple):
    """All that was found for one paper."""

    paper: str
    citation: str
    study: Study
    seed: int
    quick: bool
    runs: list[Run]
    warnings: list[str]


@dataclass
class Bench:
    """It simulates for a study, and keeps a record of what it ran."""

    pool: Workers
    seed: int = 1
    quick: bool = False
    data: Path | None = None
    progress: bool = False
    runs: list[Run] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def run(self, name: str, replicates: int, quick: int, **values: Any) -> Tables:
        """Simulate a catalogue scenario, with `quick` replicates in a quick run."""
        replicates = quick if self.quick else replicates
        # By its path, since a user's own file of that name would otherwise be taken for it.
        file = _catalogue.files()[name]
        scenario = load(file, {**values, "seed": self.seed, "replicates": replicates})
        if self.progress:
            say(scenario.title)
        tables = play(scenario, self.pool, self.progress)
        if tables.warnings:  # a verdict on the trials that happened to finish could mislead
            raise ScenarioError(f"{name} cannot be judged. {tables.warnings[0]}")
        self.runs.append(Run(name, values, replicates, tables.count))
        return tables

    def findings(self, paper: str, citation: str, study: Study) -> Reproduction:
        warnings = [QUICK, *self.warnings] if self.quick else self.warnings
        return Reproduction(paper, citation, study, self.seed, self.quick, self.runs, warnings)
