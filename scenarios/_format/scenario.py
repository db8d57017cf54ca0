"""A scenario: treatments, and how often to run each."""

import copy
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from abm.internal import LabelledCage, flatten, key as schema_key, present, unknown_name

from .._errors import ScenarioError
from .files import writing
from .keys import Document


class Treatment(LabelledCage):
    """One cage of a design. `abm.CageModel` takes it as it is.

    Attributes:
        label: Its name in the `treatment` column of trials.csv.
        settings: The value of each key that the design varies, as the scenario gives it.
    """

    label: str = schema_key("", inert=True, says="")
    settings: dict[str, Any] = schema_key({}, inert=True, says="")

    def __repr__(self) -> str:
        return f"<Treatment {self.label!r}>"


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked design. Make one with `scenarios.load`."""

    title: str
    replicates: int
    seed: int
    treatments: tuple[Treatment, ...]
    name: str = field(compare=False)
    _document: Document = field(compare=False)
    _file: Path | None = field(compare=False)

    @property
    def varied(self) -> list[str]:
        """The dotted keys that `vary` and `treatments` set."""
        return list(self.treatments[0].settings)

    def treatment(self, which: int | str) -> Treatment:
        """A treatment by its label, as in trials.csv, or by its number from 1."""
        labelled = {cage.label: cage for cage in self.treatments}
        if isinstance(which, str) and which in labelled:
            return labelled[which]
        if isinstance(which, numbers.Integral) or str(which).isdecimal():
            if 1 <= int(which) <= len(labelled):
                return self.treatments[int(which) - 1]
            cause = f"treatments are numbered from 1 to {len(labelled)}, not {which}."
        else:
            cause = unknown_name("treatment", str(which), labelled).partition(" The choices")[0]
            cause += f" Give a number from 1 to {len(labelled)}, or a label as in trials.csv."
        raise ScenarioError(f"{self.name}: {cause}")

    def changed(self, values: Mapping[str, Any]) -> "Scenario":
        """A checked copy, with dotted keys set as by `load`.

        Besides, None removes a key. A group that is removed takes its links, its dates and its keys
        in [vary] with it.
        """
        from .loading import load

        document, rest = self.to_dict(), {}
        for key, value in values.items():
            if value is None:
                _remove(document, key, self.name)
            else:
                rest[key] = value
        if rest:
            return load(replace(self, _document=document), rest)
        return replace(load(document), name=self.name, _file=self._file)

    def to_dict(self) -> dict[str, Any]:
        """A copy of its keys, with every default filled in, to edit and give to `load`."""
        return copy.deepcopy(self._document)

    def save(self, file: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `to_toml()` to a file."""
        if Path(file).exists() and not overwrite:
            raise ScenarioError(
                f"{file} already exists, and was left as it is. Choose another name, or add "
                "overwrite=True."
            )
        Path(file).parent.mkdir(parents=True, exist_ok=True)
        with writing(Path(file)) as stream:
            stream.write(self.to_toml())

    def to_toml(self) -> str:
        """The scenario with every default filled in. Loading it gives the same trials."""
        return tomli_w.dumps(self._document)

    def _repr_html_(self) -> str:
        from analysis.internal import Listing, Paragraph, Report

        from .._reports import design

        listing = Listing("The scenario, with every default filled in", self.to_toml())
        blocks = [Paragraph(design.setting(self)), *design.tables(self), listing]
        return Report(self.title, f"{design.size(self)}.", blocks)._repr_html_()

    def __repr__(self) -> str:
        size = f"{len(self.treatments)} treatments x {self.replicates} replicates"
        return f"<Scenario {self.title!r}: {size}>"


def _remove(document: Document, key: str, name: str) -> None:
    vary = document["vary"] = dict(flatten(document.get("vary", {})))
    *path, last = key.split(".", 1) if key.startswith("vary.") else key.split(".")
    table = document
    for part in path:
        table = table[part] if isinstance(table.get(part), dict) else {}
    if last not in table and key not in vary:
        raise ScenarioError(f"{name}: {key} cannot be removed: {unknown_name('key', last, table)}")
    table.pop(last, None)
    gone = [key]
    if path == ["groups"]:
        for section in ("feeding", "interference", "avoidance"):
            links = document.get(section, {})
            gone += [f"{section}.{last}", *(f"{section}.{one}.{last}" for one in links)]
            links.pop(last, None)
            for others in links.values():
                others.pop(last, None)
        for label, date in list(document.get("calendar", {}).items()):
            if date.get("group") == last:
                gone.append(f"calendar.{label}")
                del document["calendar"][label]
    for varied in list(vary):
        if any(f"{varied}.".startswith(f"{each}.") for each in gone):
            del vary[varied]
    # An empty table would make another random stream than the same cage written without it.
    for section in ("feeding", "interference", "avoidance"):
        kept = {one: others for one, others in document.pop(section, {}).items() if others}
        document |= {section: kept} if kept else {}


def setting_text(value: Any) -> str:
    """A value of a varied key, as labels and tables show it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k} = {setting_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return " x ".join(map(setting_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


Link = tuple[str, str]  # the eater, and the eaten


def links(scenario: Scenario) -> list[Link]:
    found = (link[:2] for cage in scenario.treatments for link in cage.feeding_links())
    return list(dict.fromkeys(found))


def has_link(cage: Treatment, link: Link) -> bool:
    """Whether both the rule and the animals are there."""
    eater, eaten = link
    return eaten in cage.feeding.get(eater, {}) and present(cage, *link)
