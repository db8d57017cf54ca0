"""Tasks at work, each in a process that can be ended at once, and the files that they leave."""

import contextlib
import dataclasses
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from ..._errors import ScenarioError
from .calls import SHELL
from .tasks import LOOK, REPEAT, Task
from .terms import unexpected

MOST_AT_ONCE = 6
_MOST_IDLE = 2
_PATIENCE = 0.3  # seconds for which the page's question about a job waits for its end
_DIED = (
    "The work stopped without a result. The computer may have run out of memory, or the file may "
    "be damaged. The window in which cagesim was started may say more."
)


def end_with_its_own(worker: int) -> None:
    """A worker may have started processes for a study. It leads their group."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(worker)], capture_output=True)
        else:
            os.killpg(worker, signal.SIGTERM)


class Worker:
    """A process that takes one order at a time. It ends by itself if this one does."""

    def __init__(self) -> None:
        # -P: a script of the user's called analysis.py must not be taken for our package.
        command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
        pipe = subprocess.PIPE
        # After a cancelled study, what clears up behind its processes would report a leak.
        quiet = {"PYTHONWARNINGS": "ignore:resource_tracker"} | dict(os.environ)
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, env=quiet, start_new_session=True
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def do(self, order: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """Its news of this order. That simply ends, if the process does."""
        assert self._process.stdin
        assert self._process.stdout
        with contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps(order).encode() + b"\n")
            self._process.stdin.flush()
            yield from map(json.loads, iter(self._process.stdout.readline, b""))

    def end(self) -> None:
        if self.alive:
            end_with_its_own(self._process.pid)
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()


class Job:
    """`news` is what the page is told: its "status" is working, done, failed or cancelled."""

    def __init__(self, task: Task, folder: Path, worker: Worker) -> None:
        self.task, self.folder, self.worker = task, folder, worker
        self.news: dict[str, Any] = {"status": "working"}
        self.files: dict[str, Path] = {}  # that can be downloaded, once it is done
        self.over = threading.Event()
        self._packing = threading.Lock()

    def state(self) -> dict[str, Any]:
        self.over.wait(_PATIENCE)
        return self.news

    def lay_out(self) -> None:
        for name, content in self.task.inputs.items():
            if isinstance(content, Path):
                shutil.copyfile(content, self.folder / name)
            else:
                (self.folder / name).write_text(content, encoding="utf-8")

    def gather(self) -> dict[str, Any]:
        """Note its files, and give their names with the commands that would make them again."""
        found = sorted(file for file in self.folder.rglob("*") if file.is_file())
        self.files = {file.relative_to(self.folder).as_posix(): file for file in found}
        commands = [call.command() for call in self.task.calls]
        return {"files": list(self.files), "commands": commands, "inputs": list(self.task.inputs)}

    def archive(self) -> Path:
        """The results lie apart, so that the commands can be run beside them and compared."""
        if self.news["status"] != "done":
            raise ScenarioError("This work has no results.")
        archive = self.folder / f"{self.task.title}.zip"
        with self._packing:
            if not archive.exists():
                draft = self.folder / "packing"
                with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as packed:
                    packed.writestr(REPEAT, self._instructions())
                    for name, file in self.files.items():
                        made = f"from-the-app/{name.removeprefix('results/')}"
                        packed.write(file, name if name in self.task.inputs else made)
                draft.replace(archive)
        return archive

    def _instructions(self) -> str:
        lines = [
            f"# The results in from-the-app were made by cagesim {metadata.version('cagesim')}.",
            f"# To make them again, open {SHELL} in this folder, and run:",
            *self.news["commands"],
        ]
        return "\n".join(lines) + "\n"


class Jobs:
    """A worker that has finished is kept, since a new one takes seconds to load its libraries."""

    def __init__(self, cores: int | None) -> None:
        self.started: dict[str, Job] = {}
        self._cores = cores
        self._idle: list[Worker] = []
        self._lock = threading.Lock()
        self._closed = False

    def warm_up(self) -> None:
        with self._lock:
            self._idle.append(Worker())

    def start(self, token: str, task: Task, folder: Path) -> None:
        with self._lock:
            if self._closed:
                raise ScenarioError("cagesim is stopping.")
            if sum(not job.over.is_set() for job in self.started.values()) >= MOST_AT_ONCE:
                raise ScenarioError(
                    f"{MOST_AT_ONCE} tasks are at work already. Wait for one, or cancel it."
                )
            self._idle = [worker for worker in self._idle if worker.alive]
            worker = self._idle.pop() if self._idle else Worker()
            job = self.started[token] = Job(task, folder, worker)
        threading.Thread(target=self._follow, args=[job], daemon=True).start()

    def cancel(self, job: Job) -> dict[str, Any]:
        """When this returns, the work has stopped and its files are gone."""
        self._finish(job, {"status": "cancelled"}, sound=False)
        return job.news

    def close(self) -> None:
        with self._lock:
            self._closed, idle, self._idle = True, self._idle, []
        for job in list(self.started.values()):
            self.cancel(job)
        for worker in idle:
            worker.end()

    def _follow(self, job: Job) -> None:
        calls = [dataclasses.asdict(call) for call in job.task.calls]
        order = {"calls": calls, "folder": str(job.folder), "workers": self._cores}
        try:
            with self._lock:  # or a file could be copied in as a cancelled job's are removed
                job.lay_out()
            for news in job.worker.do(order):
                if news["status"] != "working":
                    keeps = news["status"] == "done" and job.task.calls[0].name != LOOK
                    self._finish(job, news | (job.gather() if keeps else {}), sound=True)
                    return
                with self._lock:
                    job.news = job.news if job.over.is_set() else news
            fault = {"text": _DIED}
        except OSError as error:
            fault = unexpected(error)
        self._finish(job, {"status": "failed", "fault": fault}, sound=False)

    def _finish(self, job: Job, news: dict[str, Any], sound: bool) -> None:
        """The first to call this decides how the job ended."""
        with self._lock:
            if job.over.is_set():
                return
            if sound and not self._closed and len(self._idle) < _MOST_IDLE:
                self._idle.append(job.worker)
            else:
                job.worker.end()
            if "files" not in news:
                shutil.rmtree(job.folder, ignore_errors=True)
            job.news = news
            job.over.set()
