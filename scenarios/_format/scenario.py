"""A scenario: treatments, and how often to run each."""

import copy
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from abm.internal import LINKS, Cage, SpecError, flatten, loaded_rules, present, unknown_name

from .._errors import ScenarioError
from .design import FORMAT, Header, Treatment, expand, setting_text
from .files import require_new, writing
from .keys import NAMED, Document, overlap, with_defaults, with_value
from .source import Source, first_fault, plain_copy

__all__ = ["Link", "Scenario", "Treatment", "has_link", "links", "resolve", "setting_text"]

_TOP_LEVEL = [*Header.model_fields, *Cage.model_fields]


@dataclass(frozen=True, repr=False)
class Scenario:
    """A checked design. Make one with `scenarios.load`.

    Two are equal if their titles, replicates, seeds and treatments are.

    Attributes:
        title: The heading of its reports.
        replicates: The number of trials of each treatment.
        seed: The same seed gives the same trials.
        treatments: One cage for each combination of the keys that it varies.
        name: Its name in the catalogue, or that of its file without the ending.

    Example:
        >>> import scenarios
        >>> scenario = scenarios.load("first-cage").changed({"replicates": 3, "seed": 7})
        >>> scenario.name, scenario.replicates, scenario.seed
        ('first-cage', 3, 7)
        >>> scenario.save("mine.toml")
        >>> scenarios.load("mine.toml") == scenario
        True
    """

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
        """Pick one treatment.

        Args:
            which: Its label, as in trials.csv, or its number from 1.

        Returns:
            The treatment, which `abm.CageModel` takes as it is.
        """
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
        """Make a copy with some keys changed.

        Args:
            values: Dotted keys to set, as for `load`. A key that None removes must be there.

        Returns:
            The checked copy.
        """
        for key in (key for key, value in values.items() if value is None):
            table, last = _table_of(self._document, key), key.rpartition(".")[2]
            if last not in table and not any(overlap(key, x) for x in ("vary", *self.varied)):
                cause = unknown_name("key", last, table)
                raise ScenarioError(f"{self.name}: {key} cannot be removed: {cause}")
        return resolve(self._document, Source(self.name), self.name, self._file, values)

    def to_dict(self) -> dict[str, Any]:
        """Give its keys as plain data.

        Returns:
            A copy with every default filled in, to edit and give to `load`.
        """
        return copy.deepcopy(self._document)

    def save(self, file: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `to_toml()` to a file.

        Args:
            file: Where to write it. Missing folders are made.
            overwrite: Whether to replace a file that is already there.
        """
        require_new(Path(file), overwrite)
        with writing(Path(file)) as stream:
            stream.write(self.to_toml())

    def to_toml(self) -> str:
        """Give it as the text of a scenario file.

        Returns:
            TOML with every default filled in. Loading it gives the same trials.
        """
        return tomli_w.dumps(self._document)

    def _repr_html_(self) -> str:
        from .._reports.design import overview

        return overview(self)._repr_html_()

    def __getstate__(self) -> Any:
        """The user's own rules go with it, as the other process may never have defined them."""
        return vars(self), loaded_rules(self.treatments)

    def __setstate__(self, saved: Any) -> None:
        fields, rules = saved
        vars(self).update(fields)
        for rule in rules:
            rule.stand_by()

    def __repr__(self) -> str:
        size = f"{len(self.treatments)} treatments x {self.replicates} replicates"
        return f"<Scenario {self.title!r}: {size}>"


def resolve(
    document: Mapping[str, Any],
    source: Source,
    name: str,
    file: Path | None,
    values: Mapping[str, Any] | None,
) -> Scenario:
    """Set these dotted keys, check the whole, and fill in its defaults."""
    document = plain_copy(document, source)
    _check_top_level(document, source)
    if values:
        changes = Source(f"{source.name}, with {', '.join(map(str, values))[:200]} changed")
        removed = [str(key) for key, value in values.items() if value is None]
        if removed:
            _check_sections(document, source)
        # The design's own keys go first, so that they cannot put the others back.
        for key in sorted(removed, key=lambda key: not key.startswith(("vary", "treatments"))):
            if not _remove(document, key, changes):
                _check_key(document, key, changes)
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


def _check_top_level(document: Document, source: Source) -> None:
    version = document.get("format", FORMAT)
    if isinstance(version, int | float) and version > FORMAT:
        cause = f"this file is in format {version}, and this cagesim reads up to {FORMAT}. Upgrade"
        raise source.error(("format",), cause)
    if not document:
        raise source.error((), "is empty. For a start, copy first-cage with `scenarios.new`")
    for key, value in document.items():
        if key not in _TOP_LEVEL:
            raise source.error((key,), unknown_name("key", key, _TOP_LEVEL))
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

    place = tuple(key.split("."))
    if place[0] not in Cage.model_fields:
        raise source.error(place, unknown_name("key", place[0], _TOP_LEVEL))
    listed = [other for table in document.get("treatments", []) for other, _ in flatten(table)]
    vary.pop(key, None)
    for other in (other for other in (*listed, *vary) if overlap(key, other)):
        raise source.error(place, f"would be undone by {other}, which the design varies")
    if len(place) == 2 and place[0] in ("groups", *NAMED) and isinstance(value, dict):
        named = document.get(place[0], {})
        if isinstance(named, dict):  # a whole table may be a new one
            document = {**document, place[0]: named | {place[1]: {}}}
    try:
        changed = with_value({**document, "vary": vary}, key, value)
    except SpecError as error:
        raise source.error(place, str(error)) from None
    _check_top_level(changed, source)
    return changed


def _check_sections(document: Document, source: Source) -> None:
    """`_remove` walks these before the schema has checked them."""
    for section in (*LINKS, *NAMED):
        tables = document.get(section, {})
        if not isinstance(tables, dict) or not all(isinstance(x, dict) for x in tables.values()):
            raise source.error((section,), "must hold tables, each under its own heading")


def _check_key(document: Document, key: str, source: Source) -> None:
    """There is nothing to remove under a key that is not in use, but a misspelt one is a fault."""
    if key.startswith("vary."):
        varied = dict(flatten(document.get("vary", {})))
        raise source.error(("vary",), unknown_name("key", key.removeprefix("vary."), varied))
    if key not in Header.model_fields:
        _changed(document, key, {}, source)


def _table_of(document: Document, key: str) -> Document:
    """The table in which a dotted key would stand."""
    for part in ["vary"] if key.startswith("vary.") else key.split(".")[:-1]:
        document = document[part] if isinstance(document.get(part), dict) else {}
    return document


def _remove(document: Document, key: str, source: Source) -> bool:
    """Take a key out, with all that would put it back. False if it was not there."""
    vary = document["vary"] = dict(flatten(document.get("vary", {})))
    *path, last = key.replace('"', "").split(".", 1 if key.startswith("vary.") else -1)
    table = _table_of(document, key)
    there = last in table or any(f"{varied}.".startswith(f"{key}.") for varied in vary)
    table.pop(last, None)
    gone = [key]
    if path == ["groups"]:
        for section in LINKS:
            links = document.get(section, {})
            names = document.get("groups", {})
            gone += [f"{section}.{last}", *(f"{section}.{one}.{last}" for one in names)]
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
    listed = [other for each in document.get("treatments", []) for other, _ in flatten(each)]
    for other in (*listed, *vary):
        if any(overlap(other, each) for each in gone):
            cause = f"cannot be removed, as the design would put it back with {other}"
            raise source.error(tuple(key.split(".")), f"{cause}. Take that out too")
    # An empty table would make another random stream than the same cage written without it.
    for section in LINKS:
        kept = {one: others for one, others in document.pop(section, {}).items() if others}
        document |= {section: kept} if kept else {}
    return there


Link = tuple[str, str]  # the eater, and the eaten


def links(scenario: Scenario) -> list[Link]:
    found = (link[:2] for cage in scenario.treatments for link in cage.feeding_links())
    return list(dict.fromkeys(found))


def has_link(cage: Treatment, link: Link) -> bool:
    """Whether both the rule and the animals are there."""
    eater, eaten = link
    return eaten in cage.feeding.get(eater, {}) and present(cage, *link)
