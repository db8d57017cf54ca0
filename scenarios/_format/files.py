"""Write files so that none is seen half done, though other programs may hold them open."""

import codecs
import contextlib
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from .._errors import ScenarioError

# Seconds between tries. A virus scanner or OneDrive soon lets go of a file; Excel does not.
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)


def require_new(path: Path, overwrite: bool, advice: str = "Choose another name") -> None:
    if path.exists() and not overwrite:
        raise ScenarioError(
            f"{path} already exists, and was left as it is. {advice}, or add `overwrite=True`."
        )


def require_free(file: Path, inputs: list[Path], overwrite: bool) -> None:
    """Of the argument `write`, which never replaces the data."""
    if file.is_dir() or any(file.exists() and file.samefile(each) for each in inputs):
        raise ScenarioError(f"{file} is a folder or your data. Give `write` another name.")
    require_new(file, overwrite, "Give `write` another name")
    require_replaceable(file)


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def open_draft(path: Path) -> TextIO:
    return draft_of(path).open("w", encoding="utf-8", errors="replace", newline="")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """A file that takes its name only once it is whole. Its folder is made if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with open_draft(path) as file:
            yield file
        _patiently(lambda: draft_of(path).replace(path))
    finally:
        draft_of(path).unlink(missing_ok=True)


def _mark(name: str, chunks: Iterable[bytes]) -> bytes:
    """What begins a file: for a CSV a byte-order mark, without which Excel shows °C as Â°C.

    One in plain ASCII gets none, since some programs take it for a part of the first name.
    """
    needed = name.endswith(".csv") and not all(chunk.isascii() for chunk in chunks)
    return codecs.BOM_UTF8 if needed else b""


def as_bytes(name: str, content: str | bytes) -> bytes:
    """What a file of this name holds."""
    if isinstance(content, bytes):
        return content
    encoded = content.encode("utf-8", errors="replace")
    return _mark(name, [encoded]) + encoded


def mark_for_excel(name: str, path: Path) -> None:
    """Do as `as_bytes` does, for the draft of a file that was written a piece at a time."""
    with path.open("rb") as file:
        if not (mark := _mark(name, iter(lambda: file.read(1 << 20), b""))):
            return
    try:
        with path.open("rb") as file, draft_of(path).open("wb") as marked:
            marked.write(mark)
            shutil.copyfileobj(file, marked)
        _patiently(lambda: draft_of(path).replace(path))
    finally:
        draft_of(path).unlink(missing_ok=True)


def require_replaceable(path: Path) -> None:
    """Raise what replacing the file would raise, and leave it as it is."""
    if path.is_file():
        _patiently(lambda: path.open("r+b").close())
        _patiently(lambda: path.replace(path))  # Windows refuses even this to an open file


def why_not(error: OSError) -> str:
    """A sentence that names the user's file, and not our draft of it."""
    names = [str(name) for name in (error.filename, error.filename2) if name]
    name = min(names, key=len, default="A file")
    if isinstance(error, PermissionError):
        return f"{name} cannot be replaced: it is open in a program such as Excel, or is read-only."
    return f"{name} cannot be written: {error.strerror or error}."


class Moves(contextlib.ExitStack):
    """Changes to files, which are all undone if the `with` block fails."""

    def __init__(self) -> None:
        super().__init__()
        self._aside: list[Path] = []

    def move(self, source: Path, target: Path) -> None:
        if not target.parent.exists():
            target.parent.mkdir()
            self._on_failure(target.parent.rmdir)
        _patiently(lambda: source.replace(target))
        self._on_failure(lambda: target.replace(source))

    def set_aside(self, path: Path) -> None:
        """Remove a file, if it is there."""
        if path.is_file():
            self._aside.append(path.with_name(f".{path.name}.old"))
            self.move(path, self._aside[-1])

    def write(self, path: Path, text: str) -> None:
        """Replace a small file in one step, so that it is never missing."""
        before = path.read_bytes() if path.exists() else None
        with writing(path) as file:
            file.write(text)
        self._on_failure(path.unlink if before is None else lambda: path.write_bytes(before))

    def _on_failure(self, undo: Callable[[], object]) -> None:
        def leave(failure: object, *_: object) -> None:
            if failure:
                with contextlib.suppress(OSError):  # the rest must still be undone
                    _patiently(undo)

        self.push(leave)

    def __exit__(self, *failure: Any) -> None:
        super().__exit__(*failure)
        if not failure[0]:
            for path in self._aside:
                with contextlib.suppress(OSError):
                    _patiently(path.unlink)


def _patiently(action: Callable[[], object]) -> None:
    for pause in PAUSES:
        try:
            action()
        except PermissionError:
            time.sleep(pause)
        else:
            return
    action()
