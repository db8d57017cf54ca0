"""Write a file so that it is never seen half done."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from .._errors import ScenarioError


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
        draft_of(path).replace(path)
    finally:
        draft_of(path).unlink(missing_ok=True)
