"""The way from a table to a fit."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis._inference.solution import solve
from analysis._models.forms import find_form
from analysis._models.likelihoods import Binomial, Likelihood, Poisson
from analysis._models.problem import Problem
from analysis._output.result import Fit
from analysis._tables.cells import collapse
from analysis._tables.trials import read_trials


def fit(
    table: pd.DataFrame,
    model: str,
    *,
    offered: str,
    eaten: str,
    predators: str | float | None = None,
    duration: str | float,
    replaced: bool | None = None,
    group: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit a functional response to feeding trials by maximum likelihood.

    Args:
        table: One row per cage.
        model: "rogers", "holling2" or "hvh".
        offered: The column with the number of prey at the start.
        eaten: The column with the number of prey killed.
        predators: A column or a number. By default `Y_start` if `eaten` is `X_eaten_by_Y`, and
            otherwise 1, unless a column looks like a number of predators.
        duration: A column, a number, or a time such as "40 h". Rates are in its unit.
        replaced: Whether eaten prey were replaced. By default, what the columns `X_start` and
            `X_end` show, and otherwise False.
        group: A label, copied to the result.

    Raises:
        DataError: If the input is bad. Valid data that cannot support an estimate give a fit
            that says so in `unsupported` and `warnings`.
    """
    form = find_form(model)
    trials = read_trials(
        table,
        offered=offered,
        eaten=eaten,
        predators=predators,
        duration=duration,
        replaced=replaced,
    )
    likelihood: Likelihood = Poisson() if trials.replaced else Binomial()
    solution = solve(Problem.of(form, likelihood, collapse(trials))) if trials.eaten.any() else None
    return Fit(model, dict(group or {}), form, trials, solution)
