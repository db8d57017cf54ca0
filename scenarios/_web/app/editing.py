"""A scenario in the form: its keys as they were written, to the page and back."""

import contextlib
import itertools
import math
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from abm.internal import flatten
from analysis.internal import counted

from ... import _catalogue
from ..._errors import ScenarioError
from ..._format.keys import Document
from ..._format.loading import load
from ..._format.scenario import Scenario
from ..._format.source import Source, plain_copy, read
from ..._runner.rules import portable_rules

_EXACT_IN_JAVASCRIPT = 2**53


class Origin(NamedTuple):
    file: Path
    listed: bool  # in the catalogue

    def written(self) -> tuple[Document, Source]:
        """With the design in dotted keys, which a file may write as tables within tables."""
        document, source = read(self.file, self.file.name)
        document = plain_copy(document, source)
        if "vary" in document:
            document["vary"] = _dotted(document["vary"])
        if isinstance(document.get("treatments"), list):
            document["treatments"] = [_dotted(each) for each in document["treatments"]]
        return document, source


def _dotted(table: Any) -> Any:
    return dict(flatten(table)) if isinstance(table, dict) else table


class Draft(NamedTuple):
    """What the form holds, and where it began."""

    origin: Origin
    document: Any

    @property
    def changed(self) -> bool:
        return loaded(self.document).to_dict() != self._first()

    def _first(self) -> Document | None:
        with contextlib.suppress(ScenarioError):  # it may have been mended in the form
            return load(self.origin.written()[0]).to_dict()
        return None

    @property
    def file_name(self) -> str:
        stem = self.origin.file.stem
        return f"{stem.removesuffix('-changed')}-changed.toml" if self.changed else f"{stem}.toml"

    def text(self) -> str:
        """The first file's comments are about its own values, so a changed one has none."""
        if self.changed:
            return tomli_w.dumps(_from_the_page(self.document))
        return self.origin.written()[1].text

    def as_input(self) -> tuple[str, dict[str, Path | str]]:
        """What a command calls it, and the file that it then needs, if any."""
        if self.origin.listed and not self.changed:
            return self.origin.file.stem, {}
        return self.file_name, {self.file_name: self.text()}


def catalogue() -> list[dict[str, str]]:
    files = _catalogue.files()
    return [
        {"name": name, "title": title, "about": _about(files[name].read_text("utf-8"))}
        for name, title in _catalogue.catalogue().items()
    ]


def _about(text: str) -> str:
    """The comment at the head of a file."""
    lines = [line for line in text.splitlines() if not line.startswith("#:")]
    head = itertools.takewhile(lambda line: line.startswith("#"), lines)
    return " ".join(" ".join(line.lstrip("#") for line in head).split())[:2_000]


def opened(origin: Origin) -> dict[str, Any]:
    """A file with a bad value opens too, to be mended in the form."""
    document, source = origin.written()
    return {"name": origin.file.stem, "about": _about(source.text), "document": _as_json(document)}


def _as_json(value: Any) -> Any:
    """As text, what JavaScript could not hold as a number."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return str(value) if isinstance(value, int) and abs(value) >= _EXACT_IN_JAVASCRIPT else value


def _from_the_page(document: Any) -> Document:
    if not isinstance(document, dict):  # `load` would take a text for the name of a file
        raise ScenarioError("A scenario must be given as its keys and values.")
    seed = document.get("seed")
    if isinstance(seed, str) and seed.isdecimal() and len(seed) < 30:
        document = document | {"seed": int(seed)}
    return plain_copy(document, Source("scenario"))


def loaded(document: Any) -> Scenario:
    scenario = load(_from_the_page(document))
    for cage in scenario.treatments:
        portable_rules(cage)  # refuses a rule that would need the user's code
    return scenario


def checked(document: Any) -> dict[str, Any]:
    """The size of a valid design. Its treatments are numbered as for the commands."""
    from ..._reports.pictures.style import fullest

    scenario = loaded(document)
    labels = [cage.label for cage in scenario.treatments]
    replicates = counted(scenario.replicates, "replicate")
    return {
        "size": f"{counted(len(labels), 'treatment')} × {replicates}",
        "treatments": labels,
        "fullest": fullest(scenario).label,
    }
