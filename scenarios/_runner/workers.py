"""Spread jobs over this machine's cores, or over a Dask cluster."""

import contextlib
import functools
import itertools
import logging
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import dataclass
from typing import Any, TypeVar

from .._errors import ScenarioError
from .progress import say

J = TypeVar("J")
R = TypeVar("R")

_COMPILING = "Compiling the simulator. This happens once, and takes up to a minute."
_CONNECT_SECONDS = 3
_QUEUED_ON_A_CLUSTER = 1000  # enough for an adaptive cluster to see that it should grow


@dataclass(frozen=True)
class Workers:
    """Made by `open_workers`."""

    executor: Executor
    queued: int
    cancel: threading.Event | None = None
    prepare: Callable[[], None] = lambda: None

    def map(
        self,
        function: Callable[[J, threading.Event | None], R],
        jobs: Iterable[J],
        idle: Callable[[], None] | None = None,
    ) -> Generator[tuple[int, R]]:
        """Each job's position and result, as it finishes. Both must be fit to pickle.

        The function's second argument is an event that is set when its result is no longer wanted.
        `idle` is called several times a second. If jobs raise `ScenarioError`, that of the first
        in order is raised, so that the message does not depend on the workers.
        """
        self.prepare()
        waiting: Iterator[tuple[int, J]] = enumerate(jobs)
        running: dict[Future[R], int] = {}
        refusal = None
        while True:
            for k, job in itertools.islice(waiting, self.queued - len(running)):
                running[self.executor.submit(function, job, self.cancel)] = k
            if not running:
                break
            # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
            done = wait(running, 0.1, FIRST_COMPLETED).done
            if idle:
                idle()
            for future in sorted(done, key=lambda each: each.exception() is not None):
                if future not in running:
                    continue
                k = running.pop(future)
                if isinstance(error := future.exception(), ScenarioError):
                    refusal, waiting = error, iter(())
                    running = {earlier: j for earlier, j in running.items() if j < k}
                else:
                    yield k, future.result()
        if refusal:
            raise refusal


def all_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)  # honours a cluster job's allocation
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextlib.contextmanager
def open_workers(workers: int | None, scheduler: Any, progress: bool) -> Iterator[Workers]:
    """`scheduler` is None, a Dask scheduler's address, or a `distributed.Client`."""
    if workers is not None and not 1 <= workers <= 1024:
        raise ScenarioError(f"The number of workers must be from 1 to 1024, not {workers}.")
    if workers is not None and scheduler is not None:
        raise ScenarioError("Give `workers` or `scheduler`, not both: a cluster has its own.")
    if scheduler is not None:
        with _cluster(scheduler, progress) as executor:
            yield Workers(executor, _QUEUED_ON_A_CLUSTER)
        return
    from abm.internal import load_kernels  # `check` needs `all_cores`, and no numba

    prepare = functools.partial(load_kernels, lambda: say(_COMPILING) if progress else None)
    workers, cancel = workers or all_cores(), threading.Event()
    pool = ThreadPoolExecutor(workers)  # kernels release the GIL, so threads are enough
    try:
        yield Workers(pool, 2 * workers, cancel, functools.cache(prepare))
    finally:
        cancel.set()
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(scheduler: Any, progress: bool) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise ScenarioError(
            'A scheduler needs Dask. In the clone of cagesim, run: pip install -e ".[cluster]"'
        ) from None

    with contextlib.ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError, TypeError) as error:
                raise ScenarioError(
                    f"No Dask scheduler answered at {scheduler} ({str(error).splitlines()[0]}). "
                    "Give the address that it printed when it started, as tcp://HOST:8786."
                ) from None
            stack.callback(_close, client)
        if progress and not client.nthreads():
            say("The scheduler has no workers yet. Waiting for some.")
        executor = client.get_executor(pure=False)
        stack.callback(executor.shutdown, wait=False)
        try:
            yield executor
        except (
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
            CancelledError,
        ) as error:
            raise ScenarioError(
                f"The cluster gave up on a job ({type(error).__name__}). Its logs say why. "
                "Each needs this version of cagesim installed."
            ) from error


def _close(client: Any) -> None:
    """Dask would log a traceback for each result that is on its way and no longer wanted."""
    log = logging.getLogger("tornado.application")
    before, log.disabled = log.disabled, True
    try:
        client.close()
    finally:
        log.disabled = before
