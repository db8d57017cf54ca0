"""Which column of a table of tracks is which, and in what units."""

import math
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from analysis._arrays import Floats
from analysis._data.files.table import read_grid, table_in
from analysis._data.tables.columns import read_numbers
from analysis._data.tables.conditions import Conditions, select
from analysis._data.tables.roles import find_column
from analysis._data.tracks import layouts
from analysis._data.tracks.layouts import FRAMES, HOURS, METRES, parse
from analysis._display.words import counted, listed
from analysis._errors import DataError, found_in, name_rows

_ANIMAL = "animal|individual|ind|indiv|subject|particle|object|fish|larva|identity|tag"
# For each role, patterns of a name without its unit, the surest first.
_NAMES = {
    "id": (
        "(track|trajectory)(id|no|nr|number)",
        f"({_ANIMAL})(id|no|nr|number|name)?|id({_ANIMAL})",
        "id",
        "track|trajectory|name",
    ),
    "time": ("t|time", "(trial|recording|elapsed|video)time|timestamp|datetime"),
    "frame": ("frame(no|nr|number|idx|index|id)?",),
    "x": ("x",),
    "y": ("y",),
    "z": ("z", "depth|height"),
}
_GROUP = re.compile("group|species|treatment")
_RECORDING = re.compile(
    "(video|trial|recording|replicate|rep|file|arena|dish|well|tank|cage)(id|no|nr|number|name)?"
)
_SCALE = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?|\.\d+)? ?([^\W\d]+)(?: ?(?:/|per) ?(?:px|pixel))?")


@dataclass(frozen=True)
class TrackOptions:
    """How to read tracks. `scenarios.tracks` explains each."""

    id: str | None = None
    time: str | None = None
    x: str | None = None
    y: str | None = None
    z: str | None = None
    by: Sequence[str] = ()
    only: Conditions = None
    scale: str | None = None
    time_unit: str | None = None
    frame_rate: float | None = None
    body_part: str | None = None
    likelihood: float | None = None
    sheet: str | int | None = None
    header_row: int | None = None
    missing: str | float | Sequence[str | float] | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Track:
    """One animal's sightings, in order of time. In hours and metres."""

    name: str
    time: Floats
    position: Floats


@dataclass
class Tracks:
    """The tracks of each group, under its (column, value) pairs."""

    groups: dict[tuple[tuple[str, str], ...], list[Track]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_tracks(data: pd.DataFrame | Sequence[Path], options: TrackOptions) -> Tracks:
    """The animals of several files are taken to be different animals."""
    found = Tracks()
    if options.likelihood is not None and not 0 <= options.likelihood <= 1:
        raise DataError(f"`likelihood` must be from 0 to 1, not {options.likelihood}.")
    if options.frame_rate is not None and not 0 < options.frame_rate < math.inf:
        raise DataError(f"`frame_rate` must be above 0 frames a second, not {options.frame_rate}.")
    if isinstance(data, pd.DataFrame):
        for name in ("sheet", "header_row", "missing", "separator", "decimal", "encoding"):
            if getattr(options, name) is not None:
                raise DataError(f"`{name}` is for a file, and this is a table. Leave it out.")
        _add(found, _stacked(data.rename(columns=str), False, options, found), options, "")
    else:
        if len({os.path.realpath(file) for file in data}) < len(data):
            raise DataError("A file is given twice, so its animals would count twice.")
        for file in data:
            with found_in(file):
                table = _open(file, options, found)
                _add(found, table, options, f"{file.stem} " if len(data) > 1 else "")
    if len({t.position.shape[1] for tracks in found.groups.values() for t in tracks}) > 1:
        raise DataError("Some files have two dimensions and some three. Give them apart.")
    found.notes, found.warnings = (list(dict.fromkeys(x)) for x in (found.notes, found.warnings))
    return found


def _open(file: Path, options: TrackOptions, found: Tracks) -> pd.DataFrame:
    said = found.notes, found.warnings
    grid, separator = read_grid(file, options.sheet, options.encoding, options.separator, *said)
    grid, header, poses = layouts.with_one_header(grid, options.header_row)
    table = table_in(grid, separator, options.decimal, header, False, options.missing, *said)
    table.attrs.clear()
    return _stacked(table, poses, options, found)


def _stacked(
    table: pd.DataFrame, poses: bool, options: TrackOptions, found: Tracks
) -> pd.DataFrame:
    if poses:
        least = layouts.LIKELIHOOD if options.likelihood is None else options.likelihood
        return layouts.from_poses(table, options.body_part, least, found.notes)
    for name in ("body_part", "likelihood"):
        if getattr(options, name) is not None:
            raise DataError(f"`{name}` is for DeepLabCut's files, and this is not one.")
    return table if options.x else layouts.from_wide(table, found.notes)


def _add(found: Tracks, table: pd.DataFrame, options: TrackOptions, prefix: str) -> None:
    if options.only:
        kept, words = select(table, options.only, "only")
        found.notes.append(f"Only the {kept.sum():,} rows where {words} were kept.")
        table = table[kept]
    axes, position = _positions(table, options, found.notes)
    clock, time = _times(table, options, found.notes)
    who = _column(table, "id", options.id)
    others = [n for n in table.columns if n not in (*axes, clock, who) and table[n].notna().any()]
    by = list(dict.fromkeys(find_column(table, name, "`by`") for name in options.by))
    if not by and (by := [n for n in others if _GROUP.fullmatch("".join(parse(n).words))]):
        found.notes.append(f"Groups were taken from {listed(map(repr, by))}.")
    videos = [n for n in others if n not in by and _RECORDING.fullmatch("".join(parse(n).words))]
    identity = [n for n in videos if table[n].nunique() > 1] + ([who] if who else [])
    found.notes.append(
        f"Animals were told apart by {listed(map(repr, identity))}."
        if identity
        else "No column names the animal, so a file was taken to hold one."
    )
    seen = np.isfinite(position).all(axis=1)
    labelled = table[[*by, *identity]].notna().all(axis=1).to_numpy() & np.isfinite(time)
    if (unplaced := seen & ~labelled).any():
        found.warnings.append(
            f"Left out {name_rows(list(table.index[unplaced]))}, with no animal, group or time."
        )
    keep = seen & labelled
    if not keep.any():
        needed = listed(map(repr, [*by, *identity, clock, *axes]))
        raise DataError(f"No row has a value in each of {needed}.")
    table, time, position = table[keep], time[keep], position[keep]
    keys = [table[name].to_numpy() for name in (*by, *identity)] or [np.ones(len(table), int)]
    animals = table.groupby(keys, sort=False).ngroup().to_numpy()
    order = np.lexsort((time, animals))
    for rows in np.split(order, np.flatnonzero(np.diff(animals[order])) + 1):
        labels = [_label(key[rows[0]]) for key in keys]
        name = prefix + " ".join(labels[len(by) :] or ["1"])
        if (twice := np.flatnonzero(np.diff(time[rows]) == 0)).size:
            where = name_rows(list(table.index[rows[twice[0] : twice[0] + 2]]))
            raise DataError(
                f"Animal {name!r} is seen twice at one time, in {where}. Name the column of "
                "animals with `id`, and any that tells videos apart with `by`. If times were "
                "rounded, give a column of frames and `frame_rate`."
            )
        group = tuple(zip(by, labels, strict=False))
        found.groups.setdefault(group, []).append(Track(name, time[rows], position[rows]))
    for name in (n for n in others if n not in (*by, *identity)):
        levels = table[name].nunique()
        if not 1 < levels <= animals.max() or table[name].groupby(animals).nunique().max() > 1:
            continue
        if not by or table.groupby(by)[name].nunique().max() > 1:
            found.warnings.append(
                f"Animals that differ in {name!r} ({counted(levels, 'value')}) were taken "
                "together. To estimate them apart, name the column with `by`."
            )


def _label(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _column(table: pd.DataFrame, role: str, given: str | None) -> str | None:
    if given is not None:
        return find_column(table, given, f"`{role}`")
    stems = {name: "".join(parse(name).words) or _bare(parse(name).unit) for name in table.columns}
    for pattern in _NAMES[role]:
        names = [name for name, stem in stems.items() if re.fullmatch(pattern, stem)]
        if role != "id":  # x_mm is better than x_px beside it
            names = [n for n in names if parse(n).unit in METRES | HOURS] or names
        if role == "z" and pattern != "z":  # a constant depth is the water's
            names = [n for n in names if 2 * table[n].nunique() > min(len(table), 200)]
        if len(names) > 1 and role not in ("time", "frame"):
            raise DataError(f"Several columns could be {role}.", option=role, choices=names)
        if names:
            return str(names[0])
    if role in ("x", "y"):
        raise DataError(f"No column is named {role}.", option=role, choices=list(stems))
    return None


def _bare(unit: str) -> str:
    """What a column holds whose whole name is a unit."""
    if unit in FRAMES:
        return "frame"
    return "time" if unit in HOURS else ""


def _positions(
    table: pd.DataFrame, options: TrackOptions, notes: list[str]
) -> tuple[list[str], Floats]:
    values = {}
    for axis in "xyz":
        if (name := _column(table, axis, getattr(options, axis))) is not None:
            if name in values:
                raise DataError(f"Column {name!r} is given for two axes.")
            numbers = read_numbers(table, name, axis)
            if axis != "z" or np.unique(numbers[np.isfinite(numbers)]).size > 1:
                values[name] = numbers
    sizes = {name: METRES.get(parse(name).unit) for name in values}
    said = listed(map(repr, values))
    if options.scale is not None:
        scale = _scale(options.scale)
        if all(sizes.values()) and not all(math.isclose(s or 0, scale) for s in sizes.values()):
            raise DataError(f"{said} already name their unit. Leave out `scale`, or rename them.")
        sizes = {name: size or scale for name, size in sizes.items()}
        said += f", in units of {scale * 1000:.6g} mm"
    if bare := [name for name, size in sizes.items() if size is None]:
        raise DataError(
            f"No unit of length is known for {listed(map(repr, bare))}. Give the length of one "
            'pixel or unit, as `scale="0.25 mm"`, or put the unit in the names, as x_mm.'
        )
    notes.append(f"Positions are {said}.")
    return list(values), np.column_stack([values[n] * (sizes[n] or 0.0) for n in values])


def _scale(text: str) -> float:
    match = _SCALE.fullmatch(unicodedata.normalize("NFKC", str(text)).casefold().strip())
    if not match or match[2] not in METRES or not 1e-12 < float(match[1] or 1) < 1e12:
        raise DataError(
            f'`scale` is the length of one pixel or unit in m, cm, mm or µm, as "0.25 mm", and '
            f"not {text!r}."
        )
    return float(match[1] or 1) * METRES[match[2]]


def _times(table: pd.DataFrame, options: TrackOptions, notes: list[str]) -> tuple[str, Floats]:
    name, frame = _column(table, "time", options.time), _column(table, "frame", None)
    if options.frame_rate is not None:
        if options.time_unit is not None:
            raise DataError("Give `time_unit` for times or `frame_rate` for frames, and not both.")
        name = name if options.time else frame or name
    name = name or frame
    if name is None:
        raise DataError("No column holds times or frames.", option="time", choices=list(table))
    unit = parse(name).unit
    if options.frame_rate is not None:
        if unit in HOURS:
            raise DataError(f"{name!r} holds times, and not frames. Leave out `frame_rate`.")
        frames = read_numbers(table, name, "frames")
        if (np.abs(frames - np.round(frames)) > 1e-6).any():
            raise DataError(f"{name!r} has fractions, so it is not frames. Give `time_unit`.")
        notes.append(f"Frames are {name!r}, at {options.frame_rate:g} a second.")
        return name, frames / options.frame_rate / 3600
    if name == frame or unit in FRAMES:
        raise DataError(f"{name!r} counts frames. Give the frames a second, as `frame_rate=25`.")
    if (hours := _clock(table[name])) is not None:
        notes.append(f"Times are {name!r}, read as a clock.")
        return name, hours
    given = options.time_unit
    if given is not None and given not in HOURS:
        raise DataError(f"`time_unit` is ms, s, min or h, and not {given!r}.")
    if given is not None and unit in HOURS and HOURS[unit] != HOURS[given]:
        raise DataError(f"{name!r} already names its unit. Leave out `time_unit`, or rename it.")
    if (unit := given or unit) not in HOURS:
        raise DataError(
            f'No unit is known for {name!r}. Give it, as `time_unit="s"`, or put it in the name, '
            "as time_s. If these are frames, give `frame_rate`."
        )
    notes.append(f"Times are {name!r}, in {unit}.")
    return name, read_numbers(table, name, "time") * HOURS[unit]


def _clock(column: pd.Series) -> Floats | None:
    """Hours, from times such as 00:01:02.4 or 2024-05-01 10:00:02.4."""
    if column.dtype.kind in "iufb" or column.isna().all():
        return None
    if column.dtype.kind not in "mM":
        texts = column.dropna().astype(str)
        if texts.str.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?").all():
            column = pd.to_timedelta(column, errors="coerce")
        elif texts.str.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d").all():
            column = pd.to_datetime(column, format="ISO8601", utc=True, errors="coerce")
        else:
            return None
    return ((column - column.min()) / pd.Timedelta(hours=1)).to_numpy(float)
