"""Spread jobs over this machine's cores, or over a Dask cluster.

The kernels release the GIL, so trials need only threads. Fits and the building of cages hold it, so
a long study of those is shared with other processes.
"""

import contextlib
import functools
import itertools
import logging
import math
import os
import queue
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from .._errors import ScenarioError
from .progress import say
from .resuming import NOT_SAVED, SAVINGS, Savings, WorkersLostError, key_of

J = TypeVar("J")
R = TypeVar("R")

_COMPILING = "Compiling the simulator. This happens once, and takes up to a minute."
_CONNECT_SECONDS = 3
_QUEUED_ON_A_CLUSTER = 1000  # enough for an adaptive cluster to see that it should grow
_START_SECONDS = 1.5  # of a process, which imports the libraries and loads the kernels
_IDLE_SECONDS = 20  # after which a process ends, as it must if its parent was killed
_MOST_PROCESSES = 32  # each takes about 300 MB, and Windows can wait on no more than 60
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    """Made by `open_workers`."""

    executor: Executor
    queued: int
    cancel: threading.Event | None = None
    prepare: Callable[[], None] = lambda: None
    progress: bool = False
    processes: "_Processes | None" = None
    # The cause, if an error is the loss of a worker or a scheduler. With None, if all are lost.
    loss: Callable[[BaseException | None], str] = lambda _: ""

    def suited_to(self, python_seconds: float, kernel_seconds: float) -> "Workers":
        """Those that would soonest do so much work, in and out of the GIL. No result changes."""
        if self.processes and (pool := self.processes.for_work(python_seconds, kernel_seconds)):
            return replace(self, executor=pool, processes=None, loss=_process_lost)
        return self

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

        Within `resuming.saving`, results are kept, and a job that was done before is not repeated.
        """
        self.prepare()
        savings = SAVINGS.get()
        try:
            if savings is None:
                yield from self._map(function, jobs, idle)
            else:
                yield from self._map_saving(function, jobs, savings)
        except Exception as error:
            if cause := self.loss(error):
                raise WorkersLostError(f"{cause} {NOT_SAVED}") from None
            raise

    def _map_saving(
        self,
        function: Callable[[J, threading.Event | None], R],
        jobs: Iterable[J],
        savings: Savings,
    ) -> Iterator[tuple[int, R]]:
        savings.open(self.progress)
        begun: list[tuple[int, str | None]] = []
        known: deque[tuple[int, str]] = deque()

        def fresh() -> Iterator[J]:
            for k, job in enumerate(jobs):
                if (key := key_of(function, job)) and savings.journal.holds(key):
                    known.append((k, key))
                else:
                    begun.append((k, key))
                    yield job

        def recalled() -> Iterator[tuple[int, R]]:
            while known:
                k, key = known.popleft()
                yield k, savings.recall(key)

        for place, result in self._map(function, fresh(), savings.journal.save_if_due):
            k, key = begun[place]
            if key:
                savings.keep(key, result)
            yield from recalled()
            yield k, result
        yield from recalled()

    def _map(
        self,
        function: Callable[[J, threading.Event | None], R],
        jobs: Iterable[J],
        idle: Callable[[], None] | None,
    ) -> Iterator[tuple[int, R]]:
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
            if not done and self.loss(None):
                raise CancelledError
            for future in sorted(done, key=_failed):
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


def _failed(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None


class _Processes(Executor):
    """This process and others, each of which does one job at a time.

    They are started once threads have lost, or are about to lose, the time that that takes. This
    one works on while they load. A thread takes each job to the first that is free.
    """

    def __init__(self, most: int, threads: Executor) -> None:
        self._most, self._threads, self._lost = min(most, _MOST_PROCESSES), threads, 0.0
        self._pool: Any = None
        self._free: queue.SimpleQueue[Any] = queue.SimpleQueue()  # the pool, once for each of its
        self._free.put(None)  # and this process

    def for_work(self, python_seconds: float, kernel_seconds: float) -> Executor | None:
        total = python_seconds + kernel_seconds
        if (gain := python_seconds - total / self._most) <= 0 or self._most == 1:
            return None
        self._lost += gain
        return self if self._lost > _START_SECONDS * (1 - 1 / self._most) else None

    def submit(self, function: Callable[..., R], /, *arguments: Any, **_: Any) -> Future[R]:
        if self._pool is None:  # not sooner, or each process would compile the kernels
            self._start(function)
        return self._threads.submit(self._do, function, *arguments)

    def _start(self, function: Callable[..., Any]) -> None:
        import loky  # unlike multiprocessing, it does not run the user's script again

        others = min(self._most - 1, math.ceil(self._lost))
        self._pool = loky.ProcessPoolExecutor(
            others,
            timeout=_IDLE_SECONDS,
            initializer=signal.signal,  # Ctrl-C is the parent's to answer
            initargs=(signal.SIGINT, signal.SIG_IGN),
            env=_ONE_THREAD,
        )
        for _ in range(others):  # if one dies, its first job says so
            loading = self._pool.submit(_load, function)
            loading.add_done_callback(lambda _: self._free.put(self._pool))

    def _do(self, function: Callable[[J, Any], R], job: J, cancel: threading.Event | None) -> R:
        pool = self._free.get()
        try:
            if cancel is not None and cancel.is_set():
                raise CancelledError
            return (
                function(job, cancel) if pool is None else pool.submit(function, job, None).result()
            )
        finally:
            self._free.put(pool)

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)


def _load(_function: Callable[..., Any]) -> None:
    """To unpickle the function imports what it needs."""
    from abm.internal import load_kernels

    load_kernels(lambda: None)


def _process_lost(error: BaseException | None) -> str:
    lost = isinstance(error, BrokenExecutor)
    return "A worker died, as it may if memory runs out: try fewer `workers`." if lost else ""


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
        with _cluster(scheduler, progress) as pool:
            yield pool
        return
    from abm.internal import load_kernels  # `check` needs `all_cores`, and no numba

    prepare = functools.partial(load_kernels, lambda: say(_COMPILING) if progress else None)
    workers, cancel = workers or all_cores(), threading.Event()
    threads = ThreadPoolExecutor(workers)
    processes = _Processes(min(workers, all_cores()), threads)
    try:
        yield Workers(threads, 2 * workers, cancel, functools.cache(prepare), progress, processes)
    finally:
        cancel.set()
        processes.close()
        threads.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(scheduler: Any, progress: bool) -> Iterator[Workers]:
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
            stack.enter_context(_hushed())
            stack.callback(client.close)
        if progress and not client.nthreads():
            say("The scheduler has no workers yet. Waiting for some.")
        executor = client.get_executor(pure=False)
        stack.callback(executor.shutdown, wait=False)
        address = client.scheduler.address

        def loss(error: BaseException | None) -> str:
            cut = isinstance(error, distributed.comm.CommClosedError)
            if cut or client.status != "running" or not client.scheduler_comm:
                return f"The scheduler at {address} has stopped answering."
            if isinstance(error, distributed.KilledWorker | CancelledError):
                return (
                    f"The cluster gave up on a job ({type(error).__name__}). Its logs say why. "
                    "Each worker needs this version of cagesim."
                )
            return ""

        yield Workers(executor, _QUEUED_ON_A_CLUSTER, progress=progress, loss=loss)


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """Dask logs a traceback for each result that is lost with a scheduler, or not wanted."""
    logs = [logging.getLogger(name) for name in ("tornado.application", "distributed.client")]
    before = [log.disabled for log in logs]
    for log in logs:
        log.disabled = True
    try:
        yield
    finally:
        for log, disabled in zip(logs, before, strict=True):
            log.disabled = disabled
