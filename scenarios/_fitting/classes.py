"""Fits of several prey classes at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

import analysis
from analysis import ClassesFit, DataError, GroupTest
from analysis.internal import MOST_GROUPS, Columns, class_of, link_of, prey_lost, shows_replacement


def several_prey(
    table: pd.DataFrame,
    models: list[Any],
    columns: list[Columns],
    by: list[str],
    method: dict[str, Any],
) -> tuple[list[ClassesFit], None]:
    """Each model in each group, with the lowest AICc first."""
    for name in ("background", "scaling", "drop_impossible"):
        if method[name]:
            raise DataError(
                f"`{name}` is not available with several prey classes. Leave it out, or fit one "
                "class by naming its `offered` and `eaten`."
            )
    eaten = [found.eaten for found in columns]
    if len({link[1] for name in eaten if (link := link_of(name))}) > 1:
        raise DataError("Prey classes share one predator's time. Give `eaten` for one predator.")
    parts = table.groupby(by, dropna=False) if by else [((), table)]
    if len(parts) > MOST_GROUPS:
        raise DataError(f"`by` makes {len(parts):,} groups, past the limit of {MOST_GROUPS}.")
    fits = []
    for labels, part in parts:
        replaced = _replaced(part, eaten) if method["replaced"] is None else method["replaced"]
        group = [
            analysis.fit_classes(
                part,
                model,
                offered=[found.offered for found in columns],
                eaten=eaten,
                predators=columns[0].predators,
                duration=columns[0].duration,
                replaced=replaced,
                names=None if model == "composite" else _names(eaten),
                likelihood=method["likelihood"],
                fixed=method["fixed"],
            )
            for model in dict.fromkeys(models or ["holling2"])
        ]
        for fit in group:
            fit.group = dict(zip(by, labels, strict=True))
            if method["bootstrap"]:
                fit.resampled = fit.bootstrap(method["bootstrap"], method["seed"])
            if method["replaced"] is None:
                fit.notes.append(
                    f"Eaten prey were taken {'to' if replaced else 'not to'} be replaced."
                )
        fits += sorted(group, key=lambda fit: np.nan_to_num(fit.aicc, nan=np.inf))
    return fits, None


def differences(fits: Sequence[Any]) -> GroupTest | None:
    """Between the groups, under the model with the least AICc over all of them."""
    models = dict.fromkeys(fit.model for fit in fits)
    of_each = ([fit for fit in fits if fit.model == model] for model in models)
    best = min(of_each, key=lambda same: np.nansum([fit.aicc for fit in same]))
    return GroupTest(best) if len(best) > 1 else None


def _names(eaten: list[str]) -> list[str]:
    """What sets the columns apart, or else their whole names."""
    short = [
        link[0] if (link := link_of(name)) else kind[1] if (kind := class_of(name)) else name
        for name in eaten
    ]
    return short if len(set(short)) == len(short) else eaten


def _replaced(table: pd.DataFrame, eaten: list[str]) -> bool:
    """A run's table shows this by its counts at the start and the end."""
    shown = set()
    for name in eaten:
        if (lost := prey_lost(table, name)) is not None and table[name].any():
            shown.add(shows_replacement(table, lost, (table[name] > 0).to_numpy()))
    if len(shown) > 1:
        raise DataError("One class of prey was replaced and another was not. Fit each on its own.")
    return any(shown)
