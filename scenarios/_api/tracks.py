"""The call that measures movement from tracks, and writes it as a scenario."""

import dataclasses
import functools
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import DataError
from analysis.internal import (
    Data,
    Report,
    Reported,
    TrackOptions,
    as_list,
    files_of,
    found_in,
    listed,
    measure_movement,
    read_tracks,
)

from .._errors import ScenarioError
from .._format.files import require_free, writing
from .._format.loading import load
from .._format.scenario import Scenario
from .._reports.tracks import tracks_report
from .._studies.tracks import Filmed, Findings, study
from .folder import into_folder

_MOST_GROUPS = 30
_UNITS = {
    "speed": "m/h",
    "persistence_time": "h",
    "speed_cv": None,
    "rest_share": None,
    "rest_time": "h",
    "active_time": "h",
    "wall_share": None,
}


class TracksResult(Reported):
    """How filmed animals move, as `tracks` returns it. Lengths are in metres and times in hours.

    Attributes:
        text: The scenario as a file, or "" if the tracks gave no speed.
        warnings: What was left out, and what the tracks cannot tell.

    Example:
        >>> import numpy as np, pandas as pd, scenarios
        >>> angle = np.random.default_rng(1).normal(0, 0.3, 2000).cumsum()
        >>> path = {"x_cm": np.cos(angle).cumsum(), "y_cm": np.sin(angle).cumsum()}
        >>> result = scenarios.tracks(pd.DataFrame({"time_s": range(2000), **path}))
        >>> list(result.table["measure"][:2]), list(result.scenario.treatment(1).groups)
        (['speed', 'persistence_time'], ['animal'])
    """

    def __init__(self, findings: Findings) -> None:
        self._findings, self.text, self.warnings = findings, findings.text, findings.warnings

    @functools.cached_property
    def scenario(self) -> Scenario:
        """The scenario, with a group for each that has a speed."""
        if not self.text:
            raise ScenarioError(" ".join(["The tracks give no scenario.", *self.warnings]))
        return load(tomllib.loads(self.text))

    @property
    def table(self) -> pd.DataFrame:
        """A row for each group and measure, with its 95% interval."""
        return pd.DataFrame(
            {"group": group.name, "measure": name}
            | getattr(group.movement, name)._asdict()
            | {"unit": unit}
            for group in self._findings.groups
            for name, unit in _UNITS.items()
        )

    @property
    def individuals(self) -> pd.DataFrame:
        """A row for each animal."""
        each = [{"group": g.name, **g.movement.individuals} for g in self._findings.groups]
        return pd.concat(map(pd.DataFrame, each), ignore_index=True)

    def _report(self) -> Report:
        return tracks_report(self._findings)

    def _document(self) -> dict[str, Any]:
        found = self._findings
        return {
            "source": found.source,
            "level": 0.95,
            "groups": [_group(group) for group in found.groups],
            "scenario": self.text or None,
            "notes": found.notes,
            "warnings": self.warnings,
        }


def tracks(
    data: Data,
    *,
    write: str | os.PathLike[str] | None = None,
    id: str | None = None,
    time: str | None = None,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    by: str | Sequence[str] | None = None,
    only: str | Sequence[str] | Mapping[str, Any] | None = None,
    scale: str | None = None,
    time_unit: str | None = None,
    frame_rate: float | None = None,
    arena: str | None = None,
    body_part: str | None = None,
    likelihood: float | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    seed: int = 1,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> TracksResult:
    """Estimate speed, persistence, rest and time at the walls from tracks, and make a scenario.

    Args:
        data: A file, several files or a DataFrame, with a row for each animal and frame. The
            files of DeepLabCut and TrackMate are read as they are exported.
        write: A new file for the scenario. Without it, none is written.
        id: The column that names the animal. Like the next four, it is usually recognised.
        time: The column of times, or of frames.
        x: The column of positions on one level axis.
        y: On the other.
        z: On the upright axis, in three dimensions.
        by: Columns whose groups are estimated apart. By default group, species and treatment.
        only: Keep only these rows, as "time_s>60".
        scale: The length of one pixel or unit, as "0.25 mm", unless the names give it, as x_mm.
        time_unit: "ms", "s", "min" or "h", unless the column's name gives it, as time_s.
        frame_rate: Frames a second, for a column of frames.
        arena: "box", "disc", or "none" for no walls. By default it is found from the tracks.
        body_part: Which of DeepLabCut's points to follow.
        likelihood: DeepLabCut's points count as lost under this; by default 0.6.
        sheet: A workbook's sheet, by name or by number from 1.
        header_row: The row that holds the column names, counted from 1.
        missing: A word or a number that stands for no value, or a list of them.
        separator: One character, "tab" or "space".
        decimal: "point" or "comma".
        encoding: Of a text file, such as "cp1250".
        seed: Of the simulated animals in the plot. The estimates do not depend on it.
        out: A folder for report.html and tracks.json.
        overwrite: Replace the file `write`, and cagesim's own files in a folder that holds others.

    Returns:
        Each group's estimates with 95% intervals, in metres and hours, and the scenario.

    Raises:
        DataError: If the tracks cannot be read, or a unit is not known.
        ScenarioError: If `write` exists, or the tracks give no speed to write.

    Example:
        >>> import numpy as np, pandas as pd, scenarios
        >>> angle = np.random.default_rng(1).normal(0, 0.3, 2000).cumsum()
        >>> path = {"x_cm": np.cos(angle).cumsum(), "y_cm": np.sin(angle).cumsum()}
        >>> result = scenarios.tracks(pd.DataFrame({"time_s": range(2000), **path}))
        >>> round(result.to_dict()["groups"][0]["speed"]["estimate"])  # 1 cm/s, in m/h
        36
    """
    given: dict[str, Any] = locals() | {"by": as_list(by)}
    options = TrackOptions(**{f.name: given[f.name] for f in dataclasses.fields(TrackOptions)})
    if arena not in (None, "box", "disc", "none"):
        raise ScenarioError(f"`arena` is box, disc or none, and not {arena!r}.")
    if not 0 <= seed < 2**63:
        raise ScenarioError(f"`seed` must be a whole number from 0 up, not {seed}.")
    inputs = [] if isinstance(data, pd.DataFrame) else files_of(data)
    if not (inputs or isinstance(data, pd.DataFrame)):
        raise DataError("Give a file of tracks, a list of files or a DataFrame.")
    file = None if write is None else Path(write)
    if file is not None:
        require_free(file, [each for each in inputs if each.exists()], overwrite)
    read = read_tracks(data if isinstance(data, pd.DataFrame) else inputs, options)
    if len(read.groups) > _MOST_GROUPS:
        raise DataError(
            f"There are {len(read.groups):,} groups, over the limit of {_MOST_GROUPS}. Name "
            "another column with `by`, or choose some with `only`."
        )
    source = listed(each.name for each in inputs) if inputs else "a table"

    def work() -> TracksResult:
        measured = []
        for labels, animals in read.groups.items():
            with found_in(", ".join([source, *map(" = ".join, labels)])):
                measured.append((dict(labels), measure_movement(animals, arena)))
        return TracksResult(study(source, measured, read.notes, read.warnings, seed))

    request = dataclasses.asdict(options) | {"arena": arena, "seed": seed}
    if isinstance(data, pd.DataFrame):
        request["table"] = [pd.util.hash_pandas_object(data).sum()]
    result = into_folder(out, work, "tracks", "tracks.json", request, inputs, overwrite)
    if file is not None:
        _ = result.scenario  # only one that loads is written
        require_free(file, inputs, overwrite)
        with writing(file) as stream:
            stream.write(result.text)
    return result


def _group(group: Filmed) -> dict[str, Any]:
    seen = group.movement
    measures = {name: getattr(seen, name) for name in _UNITS}
    return {
        "group": group.labels,
        "name": group.name,
        **{
            name: {"estimate": each.estimate, "interval": each[1:], "unit": _UNITS[name]}
            for name, each in measures.items()
        },
        "animals": seen.animals,
        "positions": seen.sightings,
        "frame_interval": seen.interval,
        "lost_share": seen.lost,
        "noise": seen.noise,
        "speed_cv_within": seen.cv_within,
        "arena": dataclasses.asdict(seen.arena) | {"even_share": seen.arena.even},
        "wall_time": group.wall_time,
        "displacement": {
            "lag": seen.lags,
            "real": [each.estimate for each in seen.displacement],
            "interval": [each[1:] for each in seen.displacement],
            "simulated": group.simulated,
        },
        "individuals": pd.DataFrame(seen.individuals).to_dict("records"),
        "warnings": group.warnings,
    }
