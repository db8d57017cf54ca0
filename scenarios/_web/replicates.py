"""Run the replicates behind the page's button."""

import threading
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from abm.internal import CancelledError
from analysis.internal import Answer, Report

from .._api.run import run_in_memory
from .._runner.workers import Workers, open_workers
from .settings import Settings

Progress = Callable[[float], None]


@dataclass(frozen=True)
class _Watched(Workers):
    tell: Progress = lambda _: None
    stop: threading.Event = field(default_factory=threading.Event)

    def map(self, function: Any, jobs: Iterable[Any], idle: Any = None) -> Generator[Any]:
        def check() -> None:
            if self.stop.is_set():
                raise CancelledError

        waiting = list(jobs)
        for done, answer in enumerate(super().map(function, waiting, check), 1):
            self.tell(done / len(waiting))
            yield answer


def run_replicates(
    settings: Settings,
    workers: int | None,
    scheduler: str | None,
    tell: Progress,
    stop: threading.Event,
) -> Report | None:
    """The run's report, or None if it was stopped."""
    scenario, note = settings.experiment()
    try:
        with open_workers(workers, scheduler, progress=False) as pool:
            result = run_in_memory(scenario, _Watched(**vars(pool), tell=tell, stop=stop))
    except CancelledError:
        return None
    first = [Answer(note)] if note else []  # a plain paragraph would be folded away
    return replace(result.report, blocks=[*first, *result.report.blocks])
