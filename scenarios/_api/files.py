"""The rules that every result folder keeps."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from .._errors import ScenarioError

_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    """A file that takes its name only once it is whole."""
    part = path.with_name(f".{path.name}.part")
    try:
        with part.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def digest(path: Path) -> str | None:
    """Line ends do not count, since Git on Windows changes them."""
    if not path.is_file():
        return None
    found = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            found.update(chunk.replace(b"\r", b""))
    return found.hexdigest()


def require_folder(path: Path) -> None:
    if path.exists() and not path.is_dir():
        raise ScenarioError(f"{path} is a file. The results need a folder: choose another.")


def other_files(path: Path, own: Iterable[str], ignored: Iterable[str] = ()) -> str:
    """Why a folder with no record of ours is not free, or "" if it is."""
    litter = {*_LITTER, *ignored, *(f".{name}.part" for name in own)}
    names = sorted(p.name for p in path.glob("*") if p.name not in litter)
    return f"already holds other files, such as {names[0]}" if names else ""


def refusal(path: Path, reason: str) -> ScenarioError:
    return ScenarioError(
        f"{path} {reason}. Nothing was written. Choose another folder with --out, or "
        "add --overwrite to replace cagesim's own files there and leave the rest."
    )
