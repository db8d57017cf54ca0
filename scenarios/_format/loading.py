"""From a name, a file or a dict to a checked scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.internal import unknown_name

from .. import _catalogue
from .._errors import ScenarioError
from .scenario import Scenario, resolve
from .source import Source, read

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load(scenario: ScenarioLike, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A name in the catalogue, a TOML file, a dict of the same shape, or a `Scenario`.
        values: Dotted keys to change: `{"groups.prey.speed": "1 m/h"}`. A key that the scenario
            varies is fixed at the value. `"vary.KEY"` takes a list of values to try. None removes
            a key, with its keys in [vary]; and a group, with its links and dates too.

    Returns:
        The scenario, with a checked cage for each treatment.

    Raises:
        ScenarioError: If it is not valid, with the place, the cause and the fix.

    Example:
        >>> import scenarios
        >>> scenario = scenarios.load("first-cage", {"duration": "90 min", "replicates": 4})
        >>> scenario.replicates, scenario.treatment(1).duration
        (4, 1.5)
    """
    if isinstance(scenario, Scenario) and not values:
        return scenario
    return resolve(*_open(scenario), values)


def _open(scenario: ScenarioLike) -> tuple[Mapping[str, Any], Source, str, Path | None]:
    if isinstance(scenario, Scenario):
        return scenario._document, Source(scenario.name), scenario.name, scenario._file
    if isinstance(scenario, Mapping):
        return scenario, Source("scenario"), "scenario", None
    if not isinstance(scenario, str | os.PathLike):
        raise TypeError(f"a scenario is a name, a path or a dict, not {type(scenario).__name__}")
    given, listed = os.fspath(scenario), _catalogue.files()
    path = Path(given)
    if not os.path.isfile(path):  # noqa: PTH113 - unlike Path's, it takes any text without raising
        if given not in listed:
            raise ScenarioError(_not_found(path, list(listed)))
        path = listed[given]
    return *read(path, given), path.stem, path.resolve()


def _not_found(path: Path, listed: list[str]) -> str:
    if os.path.isdir(path):  # noqa: PTH112
        return f"{path} is a folder. Give the scenario file, such as {path / 'scenario.toml'}."
    for near in (f"{path}.toml", f"{path}.txt", f"{path}.toml.txt"):  # Notepad adds .txt
        if os.path.isfile(near):  # noqa: PTH113
            return f"There is no file {path}. Did you mean {near}?"
    in_catalogue = unknown_name("scenario", str(path), listed)
    return f"There is no file {path}, and the catalogue does not have it either: {in_catalogue}"
