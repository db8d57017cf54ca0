"""Kills in many cages, and their fit."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import analysis
from abm import Cage

from ..._runner import batches
from ..._runner.columns import STOPPED, kills_column, trial_columns
from ..._runner.jobs import Job


def unobserved(cage: Cage) -> Cage:
    """The same trials, without the census and the log."""
    return cage.model_copy(update={"census_every": None, "log_events": None})


def play_kills(job: Job, eater: str, eaten: str, cancel: threading.Event | None) -> Any:
    """The kills in each replicate, with NaN for a trial that failed or was stopped."""
    played, kills = batches.play(job, cancel), np.full(len(job.replicates), np.nan)
    if "trials" in played:
        columns = dict(zip(trial_columns(job.cage), played["trials"].T, strict=True))
        found = columns[kills_column(eater, eaten)]
        if STOPPED in columns:
            found = np.where(np.isnan(columns[STOPPED]), found, np.nan)
        kills[played["replicate"] - job.replicates.start] = found
    return kills


def fit_kills(
    cages: Sequence[Cage], kills: Sequence[Any], eater: str, eaten: str, model: str
) -> analysis.Fit:
    """Fit the table that an experimenter would have, given the replicates of each cage."""
    layout = [(c.groups[eaten].count, c.groups[eater].count, c.duration) for c in cages]
    rows = np.repeat(np.array(layout, float), [len(each) for each in kills], axis=0)
    rows = np.column_stack([rows, np.concatenate(list(kills))])
    names = ["offered", "predators", "duration_h", "eaten"]
    return analysis.fit(
        pd.DataFrame(rows[~np.isnan(rows[:, -1])], columns=names),
        model,
        offered="offered",
        eaten="eaten",
        predators="predators",
        duration="duration_h",
        replaced=cages[0].groups[eaten].replace,
    )
