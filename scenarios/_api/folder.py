"""A result folder: the one sequence that claims, fills and writes it, so that nothing is lost.

1. `claim` refuses a folder that holds anything else, before the work, and locks it.
2. The command writes drafts of its files. What the folder held is not touched.
3. `Folder.commit` gives the drafts their names, and records them with their checksums.

A command that resumes also commits before its work, so that its record says whose journal it is.
"""

import contextlib
import hashlib
import json
import os
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, TextIO, TypeVar

import filelock

from analysis.internal import Reported, strict, to_json

from .._errors import ScenarioError
from .._format.files import draft_of, open_draft, writing

FORMAT = 1
REPORT = "report.html"

_LOCK = ".lock"
_LITTER = (_LOCK, ".DS_Store", "Thumbs.db", "desktop.ini")
_PACKAGES = ("cagesim", "numba", "numpy", "pandas", "scipy")

Record = dict[str, Any]
R = TypeVar("R", bound=Reported)


@dataclass(frozen=True)
class Order:
    """What a command asks of a folder.

    Attributes:
        record: The name of the file that says what the folder holds.
        identity: All that decides the results, as the record's keys and JSON values.
        otherwise: For keys of `identity`, what a folder holds if that one differs.
        files: The names that are the command's own.
        optional: Those that are its own only where the record lists them.
        inputs: The files that were read. They are never replaced.
        resumes: Whether it goes on from what the folder holds, and does not make it all again.
    """

    record: str
    identity: Mapping[str, Any]
    otherwise: Mapping[str, str]
    files: Sequence[str]
    optional: Sequence[str] = ()
    inputs: Sequence[Path] = ()
    resumes: bool = False


def into_folder(
    out: str | os.PathLike[str] | None,
    work: Callable[[], R],
    command: str,
    document: str,
    request: Mapping[str, Any],
    inputs: Iterable[Path] = (),
    overwrite: bool = False,
    extras: Mapping[str, Callable[[R], str]] = {},
) -> R:
    """Claim the folder, do the work, and write its results. With no `out`, only do the work.

    Args:
        out: The folder.
        work: Gives the result.
        command: Such as "fit".
        document: The name of the JSON file, such as "fits.json".
        request: Everything but the input files that decides the results, as JSON values.
        inputs: The files that were read. They are never replaced.
        overwrite: Whether to write beside other files, or over other results.
        extras: Gives the text of each further file, by its name.
    """
    if out is None:
        return work()
    inputs = list(inputs)
    sums = [{"name": file.name, "sha256": digest(file)} for file in inputs]
    identity = {"command": command, "request": strict(request), "inputs": sums}
    other = dict.fromkeys(identity, "the results of another command, other options or other input")
    order = Order("cagesim.json", identity, other, [document, REPORT, *extras], inputs=inputs)
    with claim(Path(out), order, overwrite) as folder:
        result = work()
        folder.draft_results(result, document)
        for name, text in extras.items():
            folder.draft(name).write(text(result))
        folder.commit()
    return result


@contextlib.contextmanager
def claim(path: Path, order: Order, overwrite: bool) -> Iterator["Folder"]:
    """Take the folder for one command, or refuse and change nothing."""
    folder = Folder(path, order, overwrite)
    if not (path / _LOCK).exists():
        folder.inspect()
    with _locked(path), folder.cleanup:
        held = folder.inspect()
        if held and order.resumes and not overwrite:
            folder.resume(held)
        yield folder


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """A folder that is made here is removed again if nothing is written to it."""
    made = [folder for folder in (path, *path.parents) if not folder.exists()]
    path.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path / _LOCK, timeout=0)  # the system frees it if we are killed
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ScenarioError(
            f"Another run is writing to {path}. Wait for it, or choose another folder with `out`."
        ) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # Windows removes it on release
            (path / _LOCK).unlink()
        lock.release()
        with contextlib.suppress(OSError):  # it is not empty
            for folder in made:
                folder.rmdir()


class Folder:
    """Made by `claim`."""

    def __init__(self, path: Path, order: Order, overwrite: bool) -> None:
        self.path, self._order, self._overwrite = path, order, overwrite
        self.record: Record = {
            "format": FORMAT,
            **order.identity,
            "finished": False,
            "files": {},
            "python": platform.python_version(),
            "packages": {name: metadata.version(name) for name in _PACKAGES},
        }
        self.cleanup = contextlib.ExitStack()  # of drafts that never took their names
        self._drafts: dict[str, TextIO] = {}
        self._written: list[str] = []
        self._cleared = False  # of whatever it held before

    def inspect(self) -> Record | None:
        """The record that the folder holds, if this command may write there."""
        order = self._order
        for folder in (self.path, *self.path.parents):
            if folder.exists() and not folder.is_dir():
                raise ScenarioError(
                    f"{folder} is a file. The results need a folder: choose another."
                )
        inputs = [file for file in order.inputs if file.exists()]
        for own in (self.path / name for name in (order.record, *order.files)):
            if own.is_dir() or (own.exists() and any(map(own.samefile, inputs))):
                raise ScenarioError(
                    f"The results would replace your own {own}. Choose another folder with `out`."
                )
        held = read_record(self.path / order.record)
        if not self._overwrite and (obstacle := self._obstacle(held)):
            raise ScenarioError(
                f"{self.path} {obstacle}. Nothing was written. Choose another folder with `out`, "
                "or add `overwrite=True` to replace cagesim's own files there and leave the rest."
            )
        return held

    def _obstacle(self, held: Record | None) -> str:
        order = self._order
        names = (*order.files, *order.optional)
        if held is None:
            litter = {*_LITTER, *(draft_of(Path(name)).name for name in (order.record, *names))}
            others = sorted(p.name for p in self.path.glob("*") if p.name not in litter)
            return f"already holds other files, such as {others[0]}" if others else ""
        for key, content in order.otherwise.items():
            if held.get(key) != self.record[key]:
                return f"holds {content}"
        if (held["format"], held["packages"]["cagesim"]) != (FORMAT, metadata.version("cagesim")):
            return "holds results made by another version of cagesim"
        for name in changed_files(self.path, held, names):
            if order.resumes:
                return f"holds this run, but {name} was changed or removed"
            if (self.path / name).exists():
                return f"holds these results, but {name} has been edited"
        return ""

    def resume(self, held: Record) -> None:
        self._cleared = True
        if held.get("finished"):
            self.record = held

    def draft(self, name: str) -> TextIO:
        """An open file, which takes its name at the next commit."""
        if name not in self._drafts:
            self.cleanup.callback(draft_of(self.path / name).unlink, missing_ok=True)
            self._drafts[name] = self.cleanup.enter_context(open_draft(self.path / name))
        return self._drafts[name]

    def draft_results(self, result: Reported, document: str) -> None:
        self.draft(document).write(to_json(result.to_dict()))
        self.draft(REPORT).write(result.report.to_html())

    def commit(self, finished: bool = True) -> None:
        """Files that come after the record is finished get no checksum: they can be made again."""
        for file in self._drafts.values():
            file.close()  # a full disk shows here, before anything is replaced
        if not self._cleared:
            self._clear()
        for name in self._drafts:
            draft_of(self.path / name).replace(self.path / name)
        self._written += self._drafts
        self._drafts = {}
        if finished and not self.record["finished"]:
            files = {name: digest(self.path / name) for name in self._written}
            self.record |= {"finished": True, "files": files}
            self._write_record()

    def _clear(self) -> None:
        """Old files go first, so that an interruption never leaves them under a new record."""
        held = self.inspect() or {}  # the work may have taken hours
        listed = [name for name in self._order.optional if name in held.get("files", ())]
        for name in (*self._order.files, *listed):
            (self.path / name).unlink(missing_ok=True)
        self._write_record()
        self._cleared = True

    def _write_record(self) -> None:
        with writing(self.path / self._order.record) as file:
            file.write(to_json(self.record))


def read_record(file: Path) -> Record | None:
    """None unless it is there, and is one of ours."""
    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        ours = isinstance(record["format"], int) and record["packages"]["cagesim"]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return record if ours and isinstance(record.get("files", {}), dict) else None


def changed_files(path: Path, record: Record, names: Iterable[str]) -> list[str]:
    files = record.get("files", {})
    return [name for name in names if name in files and digest(path / name) != files[name]]


def digest(path: Path) -> str | None:
    """Line ends do not count, since Git on Windows changes them."""
    if not path.is_file():
        return None
    found = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            found.update(chunk.replace(b"\r", b""))
    return found.hexdigest()
