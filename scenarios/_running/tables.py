"""The trial and census tables, and their CSV form."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from abm._driver.outcome import Counts

from .._format.scenario import Scenario, Treatment, setting_text
from .batches import Batch

# A spreadsheet would run such text as a formula. A leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def kills_column(eater: str, eaten: str) -> str:
    return f"{eaten}_eaten_by_{eater}"


def assemble(
    scenario: Scenario, played: Mapping[Batch, Counts]
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The trials and, if it was asked for, the census; by treatment and then replicate."""
    treatments, n = scenario.treatments, scenario.replicates
    groups = list(dict.fromkeys(name for cage in treatments for name in cage.groups))
    links = dict.fromkeys(link[:2] for cage in treatments for link in cage.feeding_links())
    counted = [f"{name}_{when}" for name in groups for when in ("start", "end")]
    counted += [kills_column(*link) for link in links]
    counts = {column: np.zeros(len(treatments) * n, np.int64) for column in counted}
    censuses = []
    for batch in sorted(played, key=lambda batch: (batch.treatment, batch.replicates.start)):
        cage, numbers = treatments[batch.treatment], played[batch]
        first = batch.treatment * n + batch.replicates.start - 1
        rows = slice(first, first + len(numbers))
        own = [kills_column(eater, eaten) for eater, eaten, _ in cage.feeding_links()]
        for column, kills in zip(own, numbers.T, strict=False):
            counts[column][rows] = kills
        by_group = np.split(numbers[:, len(own) :], len(cage.groups), axis=1)
        alive = dict(zip(cage.groups, by_group, strict=True))
        for name, series in alive.items():
            counts[f"{name}_start"][rows], counts[f"{name}_end"][rows] = series.T[[0, -1]]
        if cage.census_every:
            censuses.append(_census(cage, batch.replicates, alive, groups))

    design = _design(scenario)
    trials = design.loc[design.index.repeat(n)].reset_index(drop=True)
    trials.insert(1, "replicate", np.tile(np.arange(1, n + 1), len(treatments)))
    trials = pd.concat([trials, pd.DataFrame(counts, copy=False)], axis=1)
    return trials, pd.concat(censuses, ignore_index=True) if censuses else None


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    guarded = table.copy(deep=False)
    for column in table.columns:
        if not pd.api.types.is_numeric_dtype(table[column]):
            risky = {text: f"'{text}" for text in table[column].unique() if _FORMULA.match(text)}
            guarded[column] = table[column].replace(risky) if risky else table[column]
    guarded.to_csv(file, index=False, lineterminator="\n")


def read_csv(path: Path, scenario: Scenario) -> pd.DataFrame:
    """The table that `write_csv` was given."""
    types = _design(scenario).dtypes.to_dict() | {"time_h": float}
    table = pd.read_csv(path, dtype=types, keep_default_na=False)
    for column in table.columns:
        if not pd.api.types.is_numeric_dtype(table[column]):
            texts = table[column].unique()
            guarded = {t: t[1:] for t in texts if t.startswith("'") and _FORMULA.match(t)}
            table[column] = table[column].replace(guarded) if guarded else table[column]
    return table


def _design(scenario: Scenario) -> pd.DataFrame:
    """A row per treatment."""
    treatments = scenario.treatments
    columns: dict[str, list[Any]] = {
        "treatment": [cage.label for cage in treatments],
        "duration_h": [cage.duration for cage in treatments],
    }
    for key in scenario.varied:
        values = [cage.settings[key] for cage in treatments]
        flags = all(isinstance(value, bool) for value in values)
        numbers = all(type(value) in (int, float) for value in values)
        columns[key] = values if flags or numbers else [setting_text(value) for value in values]
    return pd.DataFrame(columns)


def _census(
    cage: Treatment, replicates: range, alive: dict[str, Counts], groups: list[str]
) -> pd.DataFrame:
    times = cage.census_times()
    return pd.DataFrame(
        {
            "treatment": cage.label,
            "replicate": np.repeat(replicates, len(times)),
            "time_h": np.tile(times, len(replicates)),
            **{name: alive[name].ravel() if name in alive else 0 for name in groups},
        }
    )
