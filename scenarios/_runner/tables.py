"""A run's tables and their CSV files, a piece at a time so that none need be held whole."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.internal import BINS_PER_DECADE, OUTCOMES, STATES, group_names

from .._format.scenario import Scenario, Treatment, setting_text
from .._format.sheets import unguarded, write_rows as write_rows
from .batches import Batch, Played, ratio
from .columns import STOPPED, trial_columns

TABLES = ("trials", "census", "budgets", "rates", "sizes", "events", "failures")
TEXT_COLUMNS = ("group", "state", "eater", "eaten", "outcome", "who_group", "whom_group", "cause")

CHUNK = 20_000  # rows that are read at a time

Piece = tuple[str, pd.DataFrame]
Rows = dict[str, Any]  # arrays, by column


def pieces(
    scenario: Scenario, batches: list[Batch], played: Callable[[Batch], Played]
) -> Iterator[Piece]:
    """Each table's name and next rows, by treatment and then replicate. `trials` always has one."""
    design = design_table(scenario)
    groups = list(dict.fromkeys(name for cage in scenario.treatments for name in cage.groups))
    counted = list(dict.fromkeys(c for cage in scenario.treatments for c in trial_columns(cage)))
    for t, own in itertools.groupby(batches, lambda batch: batch.treatment):
        cage = scenario.treatments[t]
        sums: dict[str, Any] = {}
        for batch in own:
            arrays = played(batch)
            yield "trials", _trials(cage, design, t, counted, arrays)
            if len(arrays["failed"]):
                failures = {"replicate": arrays["failed"], "seed": scenario.seed}
                yield "failures", _labelled(cage, {**failures, "cause": arrays["causes"].tolist()})
            if "trials" not in arrays:
                continue
            for name in ("budgets", "rates"):
                sums[name] = sums.get(name, 0) + arrays[name].sum(axis=0)
            if cage.census_every:
                yield "census", _census(cage, groups, arrays)
            if len(arrays["sizes"]):
                yield "sizes", _sizes(cage, arrays["sizes"])
            if cage.log_events:
                yield "events", _events(cage, arrays["events"])
        if sums:
            yield "budgets", _budgets(cage, sums["budgets"])
            if sums["rates"].size:
                yield "rates", _rates(cage, sums["rates"])


def by_treatment(parts: Iterable[pd.DataFrame]) -> Iterator[tuple[str, Rows]]:
    """A label and its next rows, until the table ends. They may end in the middle of a trial."""
    for chunk in (part.iloc[k : k + CHUNK] for part in parts for k in range(0, len(part), CHUNK)):
        columns = {name: column.to_numpy() for name, column in chunk.items()}
        for label, own in chunk.groupby("treatment", sort=False).indices.items():
            yield label, {name: column[own] for name, column in columns.items()}


def design_table(scenario: Scenario) -> dict[str, Any]:
    """The columns that describe a treatment, each with a row per treatment."""
    treatments = scenario.treatments
    columns: dict[str, Any] = {
        "treatment": np.array([cage.label for cage in treatments], object),
        "duration_h": np.array([cage.duration for cage in treatments]),
    }
    for key in scenario.varied:
        values = [cage.settings[key] for cage in treatments]
        flags = all(isinstance(value, bool) for value in values)
        if flags or all(type(value) in (int, float) for value in values):
            columns[key] = np.array(values)
        else:
            columns[key] = np.array([setting_text(value) for value in values], object)
    return columns


def _labelled(cage: Treatment, columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({"treatment": cage.label, **columns})


def _trials(
    cage: Treatment, design: dict[str, Any], t: int, counted: list[str], arrays: Played
) -> pd.DataFrame:
    replicates = arrays.get("replicate", np.zeros(0, int))
    n = len(replicates)
    own = dict(zip(trial_columns(cage), arrays["trials"].T, strict=True)) if n else {}
    columns = {"treatment": None, "replicate": replicates}
    columns |= {name: np.repeat(values[t : t + 1], n) for name, values in design.items()}
    for name in counted:
        if name == STOPPED:
            columns[name] = own.get(name, np.full(n, np.nan))
        else:
            columns[name] = own.get(name, np.zeros(n)).astype(np.int64)
    return pd.DataFrame(columns)


def _census(cage: Treatment, groups: list[str], arrays: Played) -> pd.DataFrame:
    times, counts = cage.census_times(), arrays["census"].reshape(-1, len(cage.groups))
    reached = counts[:, 0] >= 0
    alive = dict(zip(cage.groups, counts[reached].T, strict=True))
    when = {
        "replicate": np.repeat(arrays["replicate"], len(times))[reached],
        "time_h": np.tile(times, len(arrays["replicate"]))[reached],
    }
    return _labelled(cage, when | {name: alive.get(name, 0) for name in groups})


def _sizes(cage: Treatment, sizes: Any) -> pd.DataFrame:
    bins, where = np.unique(sizes["bin"], return_inverse=True)
    edges = np.array([[f"{10 ** (k / BINS_PER_DECADE):.5g}" for k in (b, b + 1)] for b in bins])
    low, high = edges.astype(float)[where].T
    columns = {
        "replicate": sizes["replicate"],
        "time_h": np.array(cage.census_times())[sizes["look"]],
        "group": np.array(group_names(cage), object)[sizes["group"]],
    }
    return _labelled(cage, columns | {"from_g": low, "to_g": high, "count": sizes["count"]})


def _events(cage: Treatment, events: Any) -> pd.DataFrame:
    names = np.array([*group_names(cage), ""], object)  # nobody's group is −1
    columns = {
        "replicate": events["replicate"],
        "time_h": events["time"],
        "outcome": np.array(OUTCOMES, object)[events["outcome"]],
    }
    for role in ("who", "whom"):
        columns[role], columns[f"{role}_group"] = events[role], names[events[f"{role}_group"]]
        columns[f"{role}_mass_g"] = events[f"{role}_mass"]
    return _labelled(cage, columns | {f"{axis}_m": events[axis] for axis in "xyz"})


def _budgets(cage: Treatment, sums: Any) -> pd.DataFrame:
    rows = [
        (cage.label, name, state, float(f"{each[1]:.10g}"), *ratio(each))
        for name, by_state in zip(cage.groups, sums, strict=True)
        for state, each in zip(STATES[1:], by_state, strict=True)
        if each[1] > 0 or state == "searching"
    ]
    columns = ["treatment", "group", "state", "animal_hours", "share", "share_se"]
    return pd.DataFrame(rows, columns=columns)


def _rates(cage: Treatment, sums: Any) -> pd.DataFrame:
    rows = [
        (
            *(cage.label, eater, eaten, int(met[1]), int(killed[1]), float(f"{met[2]:.10g}")),
            *(*ratio(met), *ratio(killed), *ratio(handled)),
        )
        for (eater, eaten, _), (met, killed, handled) in zip(
            cage.feeding_links(), sums, strict=True
        )
    ]
    columns = ["treatment", "eater", "eaten", "encounters", "kills", "pair_hours"]
    for name in ("encounter_rate", "attack_rate", "handling_time"):
        columns += [name, f"{name}_se"]
    return pd.DataFrame(rows, columns=columns)


def read_csv(path: Path, scenario: Scenario) -> Iterator[pd.DataFrame]:
    """The table that `write_rows` was given, a chunk at a time."""
    design = design_table(scenario)
    types = {key: str if v.dtype == object else v.dtype for key, v in design.items()}
    if path.stem != "census":  # whose other columns are named by the user
        types |= dict.fromkeys(TEXT_COLUMNS, str)
    options = {"dtype": types | {"time_h": float}, "keep_default_na": False, "na_values": [""]}
    with pd.read_csv(path, chunksize=CHUNK, **options) as chunks:
        yield from map(unguarded, chunks)
