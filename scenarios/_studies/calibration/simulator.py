"""Simulate the cages of a real experiment at chosen values."""

import math
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.internal import Outcome, trial_seconds
from analysis.internal import Floats

from ..._format.scenario import Scenario
from ..._runner.batches import Job
from ..._runner.workers import Workers
from ..free import Free, cage_with, play, settings_at, stopped_trials
from .columns import Count

SET_UP_SECONDS = 1e-3  # of a cage, whatever its number of trials

Task = tuple[list[Job], Sequence[Count], dict[str, Any]]


@dataclass
class Simulator:
    scenario: Scenario
    free: Sequence[Free]
    counts: Sequence[Count]
    cages: Sequence[dict[str, Any]]  # the settings of each
    pool: Workers
    trials: int = 0
    stopped: int = 0  # at the limit on living animals
    _next_replicate: int = 1_000_000_001  # past those of any run, whose trials may be the data

    def seconds(self, points: Floats) -> Floats:
        """Roughly what one trial of each cage takes, on average over these points."""
        each = [
            [trial_seconds(cage_with(self.scenario, own | values)) for own in self.cages]
            for values in (settings_at(self.free, point) for point in points)
        ]
        return np.mean(each, axis=0)

    def run(
        self, points: Floats, replicates: Sequence[int], advance: Callable[[int], None]
    ) -> list[Floats]:
        """For each cage, its deaths by point, replicate and column."""
        found: dict[int, list[Floats]] = {}
        for k, (deaths, stopped) in self.pool.map(_play, self._tasks(points, replicates)):
            found[k] = deaths
            self.stopped += stopped
            advance(1)
        self.trials += len(points) * sum(replicates)
        return [np.array([found[k][c] for k in sorted(found)]) for c in range(len(self.cages))]

    def warn_if_stopped(self) -> None:
        if self.stopped:
            warnings.warn(stopped_trials(self.stopped), stacklevel=4)

    def _tasks(self, points: Floats, replicates: Sequence[int]) -> Iterator[Task]:
        for point in points:
            values, first = settings_at(self.free, point), self._next_replicate
            self._next_replicate += max(replicates)  # or a point that recurs would repeat its luck
            jobs = [
                Job.of(cage_with(self.scenario, own | values), self.scenario.seed, numbers)
                for own, count in zip(self.cages, replicates, strict=True)
                for numbers in [range(first, first + count)]
            ]
            yield jobs, self.counts, values


def replicates_for(rows: Floats, seconds: Floats) -> list[int]:
    """Enough to outweigh the data over a round, and more while they cost less than the set-up."""
    return [
        math.ceil(max(12, real / 4, min(SET_UP_SECONDS / each, 50)))
        for real, each in zip(rows, seconds, strict=True)
    ]


def _play(task: Task, cancel: threading.Event | None) -> tuple[list[Floats], int]:
    jobs, counts, values = task
    outcomes = [play(job, cancel, values) for job in jobs]
    deaths = [np.column_stack([_deaths(one, count) for count in counts]) for one in outcomes]
    return deaths, sum(int(one.overcrowded.sum()) for one in outcomes)


def _deaths(outcome: Outcome, count: Count) -> Floats:
    if count.eater:
        return outcome.kills[count.eater, count.group].astype(float)
    kills = [kills for (_, eaten), kills in outcome.kills.items() if eaten == count.group]
    return np.sum([*kills, outcome.fates[count.group, "died"]], axis=0, dtype=float)
