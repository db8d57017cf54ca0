"""A result folder: the one sequence that claims, fills and writes it, so that nothing is lost.

1. `claim` locks the folder before the work. It refuses one that holds anything else, or whose
   files cannot be replaced, as when one is open in Excel.
2. The command writes drafts of its files. What the folder held is not touched.
3. `Folder.commit` gives all the drafts their names or none, and records their checksums. If it
   cannot, it keeps the new results in another folder, and says where.

Work that must outlive an interruption goes in `Folder.workshop`. A run that has no earlier
results to spare works in the folder itself, and commits first so that the record says whose it is.
"""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO, TypeVar

import filelock

from analysis.internal import Reported, strict, to_json

from .._errors import ScenarioError
from .._format.files import (
    Moves,
    as_bytes,
    draft_of,
    mark_for_excel,
    open_draft,
    require_replaceable,
    why_not,
)
from .._runner.resuming import how_to_resume, saving
from .paper import ESTIMATES, FIGURES, REPORT, paper_files
from .record import Record, changed_files, checksum, difference, digest, new_record, read_record
from .rescue import keep_elsewhere
from .workshop import WORKSHOP, Workshop

_LOCK = ".lock"
_LITTER = re.compile(r"\.lock|\.unfinished|\.DS_Store|Thumbs\.db|desktop\.ini|\..+\.(part|old)")
_FIGURE = re.compile(rf"{FIGURES}/[\w-]+\.(pdf|svg)")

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
        added: Those that it always writes, but that may be a user's in an earlier release's folder.
        inputs: The files that were read. They are never replaced.
        resumes: Whether it goes on from what the folder holds, and does not make it all again.
    """

    record: str
    identity: Mapping[str, Any]
    otherwise: Mapping[str, str]
    files: Sequence[str]
    optional: Sequence[str] = ()
    added: Sequence[str] = ()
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
    for_paper: bool = False,
) -> R:
    """Claim the folder, do the work, and write its results. With no `out`, only do the work.

    If the work is interrupted, the same request goes on from the jobs that its workers finished.

    Args:
        out: The folder.
        work: Gives the result.
        command: Such as "fit".
        document: The name of the JSON file, such as "fits.json".
        request: Everything but the input files that decides the results, as JSON values.
        inputs: The files that were read. They are never replaced.
        overwrite: Whether to write beside other files, or over other results.
        extras: Gives the text of each further file, by its name.
        for_paper: Whether to write estimates.csv and the figures too. The result must have `fits`.
    """
    if out is None:
        return work()
    inputs = list(inputs)
    sums = [{"name": file.name, "sha256": digest(file)} for file in inputs]
    identity = {"command": command, "request": strict(request), "inputs": sums}
    other = dict.fromkeys(identity, "the results of another command, other options or other input")
    names, added = [document, REPORT, *extras], [ESTIMATES] if for_paper else []
    order = Order("cagesim.json", identity, other, names, added=added, inputs=inputs)
    with claim(Path(out), order, overwrite) as folder:
        with saving(
            folder.workshop.open, folder.workshop.close, how_to_resume(Path(out), overwrite)
        ):
            result = work()
        texts = {name: text(result) for name, text in extras.items()}
        folder.commit(files_of(result, document, for_paper) | texts)
    return result


def files_of(result: Reported, document: str, for_paper: bool) -> dict[str, str | bytes]:
    """What every command writes, by name."""
    pages = paper_files(result) if for_paper else {REPORT: result.report.to_html()}
    return {document: to_json(result.to_dict()), **pages}


@contextlib.contextmanager
def claim(path: Path, order: Order, overwrite: bool) -> Iterator["Folder"]:
    """Take the folder for one command, or refuse and change nothing.

    A run over earlier results is given a folder inside `path`, and its files move up at the end.
    """
    folder = Folder(path, order, overwrite)
    if not (path / _LOCK).exists():
        folder.inspect()
    with _locked(path), folder.cleanup:
        held = folder.inspect()
        waits = order.resumes and folder.replaces_results(held)
        if held and order.resumes and not (folder.overwrite or waits):
            folder.resume(held)
        folder.test(held)
        if waits:
            inner = Folder(folder.workshop.open(), order, overwrite=True)
            begun = read_record(inner.path / order.record)
            if begun and not changed_files(inner.path, begun, (*order.files, *order.optional)):
                inner.resume(begun)
            with inner.cleanup:
                yield inner
            folder.adopt(inner)
        else:
            yield folder
        folder.workshop.close()


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """A folder that is made here is removed again if nothing is written to it."""
    made = [folder for folder in (path, *path.parents) if not folder.exists()]
    lock = filelock.FileLock(path / _LOCK, timeout=0)  # the system frees it if we are killed
    try:
        path.mkdir(parents=True, exist_ok=True)
        # On Windows, a lock that may not be made would look like one that is taken.
        with open_draft(path / f"test-{os.getpid()}"):
            pass
        with contextlib.suppress(OSError):
            draft_of(path / f"test-{os.getpid()}").unlink()
        lock.acquire()
    except filelock.Timeout:
        raise ScenarioError(
            f"Another run is writing to {path}. Wait for it, or choose another folder with `out`."
        ) from None
    except OSError as error:
        raise ScenarioError(
            f"Nothing can be written in {path}: {error.strerror}. Choose another folder with `out`."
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
        self.path, self._order, self.record = path, order, new_record(order.identity)
        self.workshop = Workshop(path, self.record, order.otherwise, overwrite)
        self.overwrite = self.workshop.overwrite
        self.cleanup = contextlib.ExitStack()  # of drafts that never took their names
        self._open: dict[str, TextIO] = {}
        self._drafts: dict[str, Path] = {}
        self._written: list[str] = []
        self._cleared = False  # of whatever it held before

    def inspect(self) -> Record | None:
        """The record that the folder holds, if this command may write there."""
        order = self._order
        figures = [self.path / FIGURES] if order.added else []
        for folder in (*figures, self.path, *self.path.parents):
            if folder.exists() and not folder.is_dir():
                raise ScenarioError(
                    f"{folder} is a file. The results need a folder: choose another."
                )
        inputs = [file for file in order.inputs if file.exists()]
        for own in (self.path / name for name in (order.record, *order.files, *order.added)):
            if own.is_dir() or (own.exists() and any(map(own.samefile, inputs))):
                raise ScenarioError(
                    f"The results would replace your own {own}. Choose another folder with `out`."
                )
        held = read_record(self.path / order.record)
        if not self.overwrite and (obstacle := self._obstacle(held)):
            raise ScenarioError(
                f"{self.path} {obstacle}. Nothing was written. Choose another folder with `out`, "
                "or add `overwrite=True` to replace cagesim's own files there and leave the rest."
            )
        return held

    def _obstacle(self, held: Record | None) -> str:
        order = self._order
        if held is None:
            others = sorted(p.name for p in self.path.glob("*") if not _LITTER.fullmatch(p.name))
            if others:
                return f"already holds other files, such as {others[0]}"
            return self.workshop.other_work()
        if other := difference(held, self.record, order.otherwise):
            return other
        for name in changed_files(self.path, held, self._own(held)):
            if order.resumes and held.get("finished") and not self._remade(name):
                return f"holds this run, but {name} was changed or removed"
            if (self.path / name).exists():
                return f"holds these results, but {name} has been edited"
        for name in filter(self._remade, (*order.added, *self._drafts)):
            if name not in held.get("files", ()) and (self.path / name).exists():
                return f"holds these results, and your own {name}"
        return ""

    def _own(self, held: Record | None) -> list[str]:
        """The names that new results replace or remove."""
        order, listed = self._order, (held or {}).get("files", ())
        found = [name for name in listed if name in order.optional or _FIGURE.fullmatch(name)]
        return [*order.files, *order.added, *found]

    def _remade(self, name: str) -> bool:
        """Whether it is a file for the paper, which a user may well edit or remove."""
        return name in self._order.added or bool(_FIGURE.fullmatch(name))

    def test(self, held: Record | None) -> None:
        """Refuse now what would fail after the work."""
        names = self._own(held)
        if self.record["finished"]:  # its tables are only read
            names = [n for n in names if self._remade(n) or n not in self.record["files"]]
        try:
            for name in (self._order.record, *names):
                require_replaceable(self.path / name)
        except OSError as error:
            raise ScenarioError(
                f"{why_not(error)} Nothing was changed. Close it and try again, or choose another "
                "folder with `out`."
            ) from None

    def replaces_results(self, held: Record | None) -> bool:
        if not self.overwrite or (held and not held.get("finished")):
            return bool(self.workshop.begun())
        return any((self.path / name).exists() for name in self._own(held))

    def resume(self, held: Record) -> None:
        self._cleared = True
        if held.get("finished"):
            self.record = held

    def draft(self, name: str) -> TextIO:
        """An open file, which takes its name at the next commit."""
        if name not in self._open:
            flat = self.path / name.replace("/", "-")
            self._drafts[name] = draft_of(flat)
            self.cleanup.callback(_remove, draft_of(flat))
            self._open[name] = self.cleanup.enter_context(open_draft(flat))
        return self._open[name]

    def adopt(self, inner: "Folder") -> None:
        """Commit the files of a finished folder inside this one."""
        names = [name for name in self._own(inner.record) if (inner.path / name).exists()]
        self._drafts = {name: inner.path / name for name in names}
        self._replace_or_keep(inner.record, {})

    def commit(self, files: Mapping[str, str | bytes] = {}, finished: bool = True) -> None:
        """Give their names to the drafts, and to `files`.

        A report and fits that come after the record is finished get no checksum.
        """
        for file in self._open.values():
            file.close()  # a full disk shows here, before anything is replaced
        for name in self._open:
            mark_for_excel(name, self._drafts[name])
        contents = {name: as_bytes(name, content) for name, content in files.items()}
        record = self.record
        if finished:
            sums = {name: digest(self.path / name) for name in self._written}
            sums |= {name: digest(draft) for name, draft in self._drafts.items()}
            sums |= {name: checksum([content]) for name, content in contents.items()}
            if record["finished"]:
                kept = {n: value for n, value in record["files"].items() if not self._remade(n)}
                sums = kept | {n: value for n, value in sums.items() if self._remade(n)}
            record = record | {"finished": True, "files": sums}
        self._replace_or_keep(record, contents)
        self._written += [] if finished else self._drafts
        self._open, self._drafts = {}, {}

    def _replace_or_keep(self, record: Record, contents: Mapping[str, bytes]) -> None:
        try:
            for name, content in contents.items():
                self.draft(name).buffer.write(content)
                self._open[name].close()
            self._replace(record)
        except (OSError, ScenarioError) as error:
            if not record["finished"] or self.path.name == WORKSHOP:  # it can be resumed
                raise
            files: dict[str, Path | bytes] = {name: self.path / name for name in record["files"]}
            files |= {**self._drafts, **contents, self._order.record: to_json(record).encode()}
            kept = keep_elsewhere(self.path, files)
            self.workshop.close()
            cause = why_not(error) if isinstance(error, OSError) else error.cause
            cause = cause.partition(" Nothing was written.")[0]
            raise ScenarioError(
                f"{cause} {self.path} was left as it was, and the new results are in {kept}."
            ) from None

    def _replace(self, record: Record) -> None:
        """Old files go first, so that an interruption never leaves them under a new record."""
        file = self.path / self._order.record
        if not self._cleared:
            old = self._own(self.inspect())  # the work may have taken hours
        elif self.record["finished"]:
            old = list(filter(self._remade, self._own(self.inspect())))
        else:
            old = []
        with Moves() as moves:
            for name in dict.fromkeys([*old, *self._drafts]):
                moves.set_aside(self.path / name)
            moves.write(file, to_json(record | {"finished": self.record["finished"]}))
            for name, draft in self._drafts.items():
                moves.move(draft, self.path / name)
            moves.write(file, to_json(record))
        if any(map(_FIGURE.fullmatch, old)):
            with contextlib.suppress(OSError):  # it is not empty
                (self.path / FIGURES).rmdir()
        self.record, self._cleared = record, True


def _remove(draft: Path) -> None:
    with contextlib.suppress(OSError):
        draft.unlink()
