"""Cut a design into batches of trials, and play them on all cores."""

import itertools
import threading
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from abm._driver.engine import SimulationError, simulate
from abm._driver.outcome import Counts

from .._errors import ScenarioError
from .._format.scenario import Scenario
from .._theory.cost import trial_seconds

_SECONDS = 0.1  # long beside a batch's set-up, and short enough to share the work evenly
_MOST_NUMBERS = 1_000_000


class Batch(NamedTuple):
    treatment: int
    replicates: range


def plan(scenario: Scenario) -> list[Batch]:
    batches = []
    for t, cage in enumerate(scenario.treatments):
        numbers = len(cage.census_times()) * len(cage.groups) + len(list(cage.feeding_links()))
        size = max(1, int(min(_SECONDS / trial_seconds(cage), _MOST_NUMBERS / numbers)))
        replicates = range(1, scenario.replicates + 1)
        batches += [Batch(t, replicates[k : k + size]) for k in range(0, len(replicates), size)]
    return batches


def play(scenario: Scenario, batch: Batch, cancel: threading.Event | None = None) -> Counts:
    """A row per trial: each link's kills, then each group's count at each census."""
    cage = scenario.treatments[batch.treatment]
    try:
        outcome = simulate(cage, scenario.seed, batch.replicates, cancel)
    except SimulationError as error:
        raise ScenarioError(f'{scenario.name}: in the treatment "{cage.label}", {error}') from None
    return np.column_stack([*outcome.kills.values(), *(outcome.alive[g] for g in cage.groups)])


def play_all(
    scenario: Scenario, batches: Iterable[Batch], workers: int
) -> Generator[tuple[Batch, Counts]]:
    """Each batch's result as it finishes. Kernels release the GIL, so threads are enough."""
    waiting = iter(batches)
    running: dict[Future[Counts], Batch] = {}
    cancel = threading.Event()
    with ThreadPoolExecutor(workers) as pool:
        try:
            while True:
                for batch in itertools.islice(waiting, 2 * workers - len(running)):
                    running[pool.submit(play, scenario, batch, cancel)] = batch
                if not running:
                    return
                # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
                for future in wait(running, 0.1, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            cancel.set()
            pool.shutdown(cancel_futures=True)
