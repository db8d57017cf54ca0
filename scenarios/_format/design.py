"""Expand `vary` and `treatments` into one validated cage for each combination."""

import itertools
import json
import math
from collections import Counter
from typing import Annotated, Any, NamedTuple

from pydantic import Field, ValidationError

from abm.internal import (
    Cage,
    LabelledCage,
    Spec,
    SpecError,
    Text,
    Whole,
    check_text,
    flatten,
    identity,
    key as schema_key,
)

from .keys import Document, value_at, with_defaults, with_value
from .source import Place, Source, first_fault, shown
from .units import convert

FORMAT = 1
MAX_TREATMENTS = 10_000
MAX_TRIALS = 10_000_000
MAX_PARTS = 500_000  # groups and links, over all treatments
MAX_CELLS = 200_000_000  # numbers in trials.csv and census.csv


class Header(Spec):
    """The keys of a scenario that are about the experiment as a whole."""

    format: Annotated[Whole, Field(ge=1)] = FORMAT
    """The version of this format."""
    title: Text = ""
    """The report's heading."""
    replicates: Annotated[Whole, Field(ge=1)] = 10
    """Trials of each treatment."""
    seed: Annotated[Whole, Field(ge=0)] = 1
    """The same seed gives the same trials."""
    vary: dict[str, Any] = {}  # noqa: RUF012
    """Dotted keys, each with a list of values: "groups.prey.count" = [5, 10, 20]. Every combination
    is run."""
    treatments: list[dict[str, Any]] = []  # noqa: RUF012
    """Combinations of dotted keys, listed one by one. Each is crossed with [vary]."""


class Treatment(LabelledCage):
    """One cage of a design. `abm.CageModel` takes it as it is.

    It has all the keys of an `abm.Cage`, in metres, hours, grams and °C.

    Attributes:
        label: Its name in the `treatment` column of trials.csv.
        settings: The value of each key that the design varies, as the scenario gives it.
        given_label: The label that `[[treatments]]` gives it, or "".

    Example:
        >>> import scenarios
        >>> scenario = scenarios.load("first-cage", {"vary.groups.prey.count": [5, 50]})
        >>> cage = scenario.treatment(1)
        >>> cage.settings["groups.prey.count"], cage.groups["prey"].count
        (5, 5)
    """

    label: str = schema_key("", inert=True, says="")
    settings: dict[str, Any] = schema_key({}, inert=True, says="")

    def __repr__(self) -> str:
        return f"<Treatment {self.label!r}>"


def setting_text(value: Any) -> str:
    """A value of a varied key, as labels and tables show it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{k} = {setting_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return " x ".join(map(setting_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


class Setting(NamedTuple):
    key: str
    value: Any
    place: Place  # where the scenario gives it


def expand(header: Header, base: Document, source: Source) -> tuple[Treatment, ...]:
    listed = _listed(header, source)
    axes = _axes(header, source)
    _check_overlap(listed, axes, source)
    count = len(listed) * math.prod(map(len, axes))
    _check_counts(count, header, source)

    in_order = [*(s for _, settings in listed for s in settings), *(axis[0] for axis in axes)]
    keys = list(dict.fromkeys(setting.key for setting in in_order))
    treatments: list[Treatment] = []
    parts, cells = 0, 0.0
    fewest_parts = count * (len(keys) + _shared_parts(base, keys))
    for (label, settings), crossed in itertools.product(listed, itertools.product(*axes)):
        document = _apply(base, [*settings, *crossed], source)
        cage = _validate(document, [*settings, *crossed], source)
        named = [label] if label else [_named(setting) for setting in settings]
        name = ", ".join([*named, *map(_named, crossed)]) or "base"
        filled = with_defaults(document)
        values = {key: value_at(filled, key) for key in keys}
        treatments.append(
            Treatment.model_construct(**dict(cage), label=name, settings=values, given_label=label)
        )
        size = len(cage.groups) + len([*cage.feeding_links(), *cage.interference_links()])
        looks = cage.duration / cage.census_every if cage.census_every else 0
        parts += size + len(keys)
        cells += header.replicates * (3 + len(keys) + 2 * size + looks * (3 + len(cage.groups)))
        _check_volume(max(parts, fewest_parts), cells, source)
    _check_distinct(treatments, source)
    return tuple(treatments)


def _shared_parts(base: Document, keys: list[str]) -> int:
    """The groups and links that no treatment can take away."""

    def names(table: Any) -> list[str]:
        return list(table) if isinstance(table, dict) else []

    parts: list[tuple[str, ...]] = [("groups", name) for name in names(base.get("groups"))]
    for section in "feeding", "interference":
        for one in names(base.get(section)):
            parts += [(section, one, other) for other in names(base[section][one])]
    varied = {tuple(key.split(".")) for key in keys}
    return sum(varied.isdisjoint([part[:1], part[:2], part]) for part in parts)


def _named(setting: Setting) -> str:
    return f"{setting.key}={setting_text(setting.value)}"


def _listed(header: Header, source: Source) -> list[tuple[str, list[Setting]]]:
    listed = []
    for k, table in enumerate(header.treatments):
        values = dict(flatten(table))
        try:
            label = check_text(values.pop("label", ""))
        except SpecError as error:
            raise source.error(("treatments", k, "label"), str(error)) from None
        place = ("treatments", k)
        listed.append((label, [Setting(n, v, (*place, *n.split("."))) for n, v in values.items()]))
    return listed or [("", [])]


def _axes(header: Header, source: Source) -> list[list[Setting]]:
    axes = []
    for key, values in flatten(header.vary):
        place = ("vary", *key.split("."))
        if not isinstance(values, list) or not values:
            raise source.error(place, f"must be a list of values to try, not {shown(values)}")
        for text, times in Counter(map(setting_text, values)).most_common(1):
            if times > 1:
                raise source.error(place, f"lists {text} twice. For more trials, raise replicates")
        axes.append([Setting(key, value, place) for value in values])
    return axes


def _check_overlap(
    listed: list[tuple[str, list[Setting]]], axes: list[list[Setting]], source: Source
) -> None:
    """A key that `vary` sets would silently undo the same key, or a part of it, set earlier."""
    earlier: dict[str, Setting] = {}

    def note(setting: Setting) -> None:
        for key in itertools.accumulate(setting.key.split(".")[:8], "{}.{}".format):
            earlier.setdefault(key, setting)

    for _, settings in listed:
        for setting in settings:
            note(setting)
    for setting, *_ in axes:
        if clash := earlier.get(setting.key):
            raise source.error(clash.place, f"is also set by {setting.key} in [vary]. Keep one")
        note(setting)


def _apply(document: Document, settings: list[Setting], source: Source) -> Document:
    for key, value, place in settings:
        if key in Header.model_fields:
            raise source.error(place, "holds for the whole experiment, and cannot be varied")
        try:
            document = with_value(document, key, value)
        except SpecError as error:
            raise source.error(place, str(error)) from None
    for key, value, place in settings:
        if value_at(document, key) is None and value is not None:
            raise source.error(place, "is undone by another key of the same treatment. Keep one")
    return document


def _validate(document: Document, settings: list[Setting], source: Source) -> Cage:
    try:
        return Cage.model_validate(document, context=convert)
    except ValidationError as error:
        place, cause = first_fault(error, document)
    for setting in reversed(settings):
        path = tuple(setting.key.split("."))
        if place[: len(path)] == path:
            raise source.error(setting.place + place[len(path) :], cause)
    if settings:
        cause = (
            f"{cause.removesuffix('.')} (found in the treatment {', '.join(map(_named, settings))})"
        )
    raise source.error(place, cause)


def _check_counts(treatments: int, header: Header, source: Source) -> None:
    if treatments > MAX_TREATMENTS:
        raise source.error(
            ("vary",) if header.vary else ("treatments",),
            f"the design has more than the limit of {MAX_TREATMENTS:,} treatments. Vary fewer "
            "keys or values, or split it",
        )
    if treatments * header.replicates > MAX_TRIALS:
        raise source.error(
            ("replicates",),
            f"the design has {treatments * header.replicates:,} trials, and the limit is "
            f"{MAX_TRIALS:,}. Lower the replicates, or split it",
        )


def _check_volume(parts: int, cells: float, source: Source) -> None:
    if parts > MAX_PARTS:
        cause = f"the treatments have over the limit of {MAX_PARTS:,} groups, links and varied keys"
        raise source.error((), f"{cause} in all. Split the design")
    if cells > MAX_CELLS:
        cause = f"the results would hold more than the limit of {MAX_CELLS:,} numbers"
        raise source.error((), f"{cause}. Lower the replicates, or count less often")


def _check_distinct(treatments: list[Treatment], source: Source) -> None:
    labels: set[str] = set()
    cages: dict[str, str] = {}
    for treatment in treatments:
        if treatment.label in labels:
            cause = f'two treatments are both called "{treatment.label}". Give each its own label'
            raise source.error(("treatments",), cause)
        labels.add(treatment.label)
        described = json.dumps([treatment.given_label, identity(treatment)], sort_keys=True)
        twin = cages.setdefault(described, treatment.label)
        if twin != treatment.label:
            raise source.error(
                (),
                f'the treatments "{twin}" and "{treatment.label}" are the same cage, so their '
                "trials would be copies. Drop one, or list both in [[treatments]] with labels",
            )
