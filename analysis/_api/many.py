"""Fit and test many simulated experiments, with the results that each would give alone.

They come in one table, which is read once. Its notes and warnings therefore speak of them all.
A fit may lack the warnings that leave all its estimates supported, which no study reads.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from analysis._api.fitter import Fitter
from analysis._arrays import Indices
from analysis._comparison.shape import Shape, judge_shapes
from analysis._data.tables.cells import by_design
from analysis._data.tables.trials import ColumnArguments, Trials, read_trials
from analysis._reports.fits import Fit


def fit_each(
    table: pd.DataFrame,
    model: str,
    experiment: Indices,
    count: int,
    *,
    background: bool,
    group: Mapping[str, Any],
    **columns: Unpack[ColumnArguments],
) -> list[Fit]:
    """As `fit`, for each of `count` experiments. `experiment` numbers the rows' own from 0."""
    fitter = Fitter(background=background)
    parts = _parts(fitter.read(table, columns), experiment, count)
    return by_design(parts, partial(fitter.fit_alike, model=model, group=group))


def shape_of_each(
    table: pd.DataFrame, experiment: Indices, count: int, **columns: Unpack[ColumnArguments]
) -> list[Shape]:
    """The findings of `type_test`, for experiments as in `fit_each`."""
    return by_design(_parts(read_trials(table, columns), experiment, count), judge_shapes)


def _parts(trials: Trials, experiment: Indices, count: int) -> list[Trials]:
    own = experiment[trials.positions]
    ends = np.cumsum(np.bincount(own, minlength=count))[:-1]
    return [trials.take(rows) for rows in np.split(np.argsort(own, kind="stable"), ends)]
