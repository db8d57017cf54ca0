"""From a name, a file or a dict to a checked scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from abm.internal import Cage, SpecError, flatten, unknown_name

from .. import _catalogue
from .._errors import ScenarioError
from .design import FORMAT, Header, expand
from .faults import first_fault
from .keys import Document, with_defaults, with_value
from .scenario import Scenario
from .source import Source, plain_copy, read

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def load(scenario: ScenarioLike, values: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario.

    Args:
        scenario: A name in the catalogue, a TOML file, a dict of the same shape, or a `Scenario`.
        values: Dotted keys to change, as `--set` does: `{"groups.prey.speed": "1 m/h"}`. A key that
            the scenario varies is fixed at the value. `"vary.KEY"` takes a list of values to try.

    Raises:
        ScenarioError: with the place, the cause and the fix.
    """
    if isinstance(scenario, Scenario) and not values:
        return scenario
    document, source, name, file = _open(scenario)
    document = plain_copy(document, source)
    _check_top_level(document, source)
    if values:
        changes = Source(f"{source.name}, with {', '.join(map(str, values))[:200]} changed")
        for key, value in plain_copy(values, changes).items():
            document = _changed(document, key, value, changes)
        source = changes

    top = {key: value for key, value in document.items() if key in Header.model_fields}
    base = {key: value for key, value in document.items() if key not in top}
    try:
        header = Header.model_validate(top)
    except ValidationError as error:
        raise source.error(*first_fault(error, top)) from None
    treatments = expand(header, base, source)

    title = header.title or name
    resolved: Document = {"format": FORMAT, "title": title, "replicates": header.replicates}
    resolved |= {"seed": header.seed, **with_defaults(base)}
    resolved["groups"] = {
        group: {"species": group, **table} if isinstance(table, dict) else table
        for group, table in resolved.get("groups", {}).items()
    }
    resolved |= {key: top[key] for key in ("vary", "treatments") if top.get(key)}
    return Scenario(title, header.replicates, header.seed, treatments, name, resolved, file)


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


def _check_top_level(document: Document, source: Source) -> None:
    version = document.get("format", FORMAT)
    if isinstance(version, int | float) and version > FORMAT:
        cause = f"this file is in format {version}, and this cagesim reads up to {FORMAT}. Upgrade"
        raise source.error(("format",), cause)
    if not document:
        raise source.error((), "is empty. For a start, run: cagesim new first-cage my-cage.toml")
    known = [*Header.model_fields, *Cage.model_fields]
    for key, value in document.items():
        if key not in known:
            raise source.error((key,), unknown_name("key", key, known))
        if key in ("groups", "vary") and not isinstance(value, dict):
            raise source.error((key,), f"must be a table, under a heading such as [{key}]")
    listed = document.get("treatments", [])
    if not isinstance(listed, list) or not all(isinstance(table, dict) for table in listed):
        cause = "must be a list of tables. Head each with [[treatments]], in double brackets"
        raise source.error(("treatments",), cause)


def _changed(document: Document, key: str, value: Any, source: Source) -> Document:
    vary = dict(flatten(document.get("vary", {})))
    if key.startswith("vary."):
        return {**document, "vary": {**vary, key.removeprefix("vary.").replace('"', ""): value}}
    if key in Header.model_fields:
        document = {**document, key: value}
        _check_top_level(document, source)
        return document

    def overlaps(other: str) -> bool:
        return f"{other}.".startswith(f"{key}.") or f"{key}.".startswith(f"{other}.")

    place = tuple(key.split("."))
    if place[0] not in Cage.model_fields:
        known = [*Header.model_fields, *Cage.model_fields]
        raise source.error(place, unknown_name("key", place[0], known))
    listed = [other for table in document.get("treatments", []) for other, _ in flatten(table)]
    vary.pop(key, None)
    for other in filter(overlaps, [*listed, *vary]):
        raise source.error(place, f"would be undone by {other}, which the design varies")
    if len(place) == 2 and place[0] in ("groups", "calendar") and isinstance(value, dict):
        named = document.get(place[0], {})
        if isinstance(named, dict):  # a whole table may be a new one
            document = {**document, place[0]: named | {place[1]: {}}}
    try:
        changed = with_value({**document, "vary": vary}, key, value)
    except SpecError as error:
        raise source.error(place, str(error)) from None
    _check_top_level(changed, source)
    return changed
