"""The scenarios that ship with cagesim."""

import os
import tomllib
from pathlib import Path

from .._errors import ScenarioError


def files() -> dict[str, Path]:
    paths = sorted(Path(__file__).parent.glob("*.toml"), key=lambda p: (p.stem != "first-cage", p))
    return {path.stem: path for path in paths}


def catalogue() -> dict[str, str]:
    """The name and title of each scenario that ships with cagesim."""
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in files().items()}


def new(name: str, file: str | os.PathLike[str]) -> Path:
    """Copy a scenario from the catalogue to a new file, to be edited."""
    if name not in files():
        from abm.internal import unknown_name

        raise ScenarioError(unknown_name("scenario", name, files()))
    path = Path(file)
    if path.exists():
        raise ScenarioError(f"{path} already exists, and was left as it is. Choose another name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as copy:
            copy.write(files()[name].read_text("utf-8"))
    except OSError as error:
        raise ScenarioError(f"{path} cannot be written: {error.strerror}.") from None
    return path
