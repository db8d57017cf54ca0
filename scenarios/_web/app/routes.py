"""What the page can ask for. It names files only by the tokens that it was given."""

import re
import secrets
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ... import _catalogue
from ..._errors import ScenarioError
from ..._format.schema import schema
from ..._format.source import MAX_BYTES
from . import editing, tasks, terms
from .calls import SHELL
from .jobs import Jobs

if TYPE_CHECKING:
    from .watching import Watch

LIMITS = {"data": 50_000_000, "scenario": MAX_BYTES}  # bytes of an upload
_MOST_WATCHED = 4
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows


class NotFoundError(Exception):
    pass


class Download(NamedTuple):
    name: str
    content: Path | bytes


def too_large(name: str, most: int) -> str:
    return f"{name} is larger than the app's limit of {most // 10**6} MB, so it was not read."


def file_name(given: str) -> str:
    """A name that any system can keep, and that no command would take for a flag or a path."""
    name = re.split(r"[/\\]", given)[-1]
    name = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in name)
    name = name.lstrip("-.~ ").rstrip(". ")
    while len(name.encode()) > 120:
        name = name[:20] + name[21:]
    taken = not name or _DEVICES.fullmatch(name) or name.casefold() in tasks.OWN_NAMES
    return f"my-{name or 'file'}" if taken else name


class App:
    """All that one server holds: uploads, jobs, and the cages that are being watched."""

    def __init__(self, folder: Path, workers: int | None) -> None:
        self._folder = folder
        self.jobs = Jobs(workers)
        self._uploads: dict[str, Path] = {}
        self._watches: dict[str, Watch] = {}
        self._drawing = threading.Lock()  # Matplotlib is for one thread at a time

    def close(self) -> None:
        self.jobs.close()

    def get(self, path: list[str]) -> Any:
        match path:
            case ["start"]:
                return {
                    "catalogue": editing.catalogue(),
                    "schema": schema(),
                    "labels": terms.LABELS,
                    "limits": LIMITS,
                    "shell": SHELL,
                }
            case ["jobs", token]:
                return _found(self.jobs.started, token).state()
            case ["jobs", token, "everything"]:
                archive = _found(self.jobs.started, token).archive()
                return Download(archive.name, archive)
            case ["jobs", token, "files", *name]:
                file = _found(_found(self.jobs.started, token).files, "/".join(name))
                return Download(file.name, file)
        raise NotFoundError

    def post(self, path: list[str], asked: dict[str, Any]) -> Any:
        match path:
            case ["jobs"]:
                return {"job": self._start(asked)}
            case ["jobs", token, "cancel"]:
                return self.jobs.cancel(_found(self.jobs.started, token))
            case ["scenario", "open"]:
                return editing.opened(self._origin(asked))
            case ["scenario", "check"]:
                return editing.checked(asked.get("document"))
            case ["scenario", "save"]:
                draft = self._draft(asked)
                return {"name": draft.file_name, "text": draft.text()}
            case ["watch"]:
                return self._watch(asked)
            case ["watch", token]:
                with self._drawing:
                    return _found(self._watches, token).step(asked.get("hours"))
        raise NotFoundError

    def upload(self, name: str, content: bytes) -> dict[str, str]:
        token, folder = self._new_folder()
        file = folder / file_name(name)
        file.write_bytes(content)
        self._uploads[token] = file
        return {"upload": token, "name": file.name}

    def _new_folder(self) -> tuple[str, Path]:
        token = secrets.token_hex(12)
        (self._folder / token).mkdir(parents=True)
        return token, self._folder / token

    def _origin(self, asked: dict[str, Any]) -> editing.Origin:
        if "upload" in asked:
            return editing.Origin(_found(self._uploads, asked["upload"]), listed=False)
        return editing.Origin(_found(_catalogue.files(), asked.get("catalogue")), listed=True)

    def _draft(self, asked: Any) -> editing.Draft:
        if not isinstance(asked, dict):
            raise ScenarioError("Choose a scenario first.")
        return editing.Draft(self._origin(asked), asked.get("document"))

    def _start(self, asked: dict[str, Any]) -> str:
        data = _found(self._uploads, asked["upload"]) if "upload" in asked else None
        draft = self._draft(asked["scenario"]) if "scenario" in asked else None
        task = tasks.task_of(asked, data, draft)
        token, folder = self._new_folder()
        self.jobs.start(token, task, folder)
        return token

    def _watch(self, asked: dict[str, Any]) -> dict[str, Any]:
        from .watching import Watch  # and with it the engine, which a fit does not need

        scenario, token = editing.loaded(asked.get("document")), secrets.token_hex(12)
        with self._drawing:
            watch = self._watches[token] = Watch(scenario, asked.get("treatment"))
            for old in list(self._watches)[:-_MOST_WATCHED]:
                del self._watches[old]
            return {"watch": token, **watch.opening()}


def _found(among: dict[str, Any], name: Any) -> Any:
    if not isinstance(name, str) or name not in among:
        raise NotFoundError
    return among[name]
