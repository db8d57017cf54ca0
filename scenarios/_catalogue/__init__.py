"""The scenarios that ship with cagesim."""

import os
import tomllib
from pathlib import Path

from .._errors import ScenarioError


def files() -> dict[str, Path]:
    paths = sorted(Path(__file__).parent.glob("*.toml"), key=lambda p: (p.stem != "first-cage", p))
    return {path.stem: path for path in paths}


def catalogue() -> dict[str, str]:
    """List the scenarios that ship with cagesim.

    Returns:
        The title of each, by the name that `load`, `run` and `new` take.

    Example:
        >>> import scenarios
        >>> "first-cage" in scenarios.catalogue()
        True
    """
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in files().items()}


def new(name: str, file: str | os.PathLike[str]) -> Path:
    """Copy a scenario from the catalogue to a new file, to be edited.

    Args:
        name: One of the names in `catalogue()`.
        file: Where to write it, with its comments. Missing folders are made.

    Returns:
        The path of the new file.

    Raises:
        ScenarioError: If the name is unknown, or the file exists already or cannot be written.

    Example:
        >>> import scenarios
        >>> path = scenarios.new("first-cage", "my-cage.toml")
        >>> scenarios.load(path).name
        'my-cage'
    """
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
