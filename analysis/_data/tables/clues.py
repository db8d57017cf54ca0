"""What a table itself says about its predators and about replacement of prey.

A simulated table has the columns `GROUP_start`, `GROUP_end` and `EATEN_eaten_by_EATER`.
"""

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.columns import read_amounts
from analysis._errors import DataError, name_rows


def predator_column(table: pd.DataFrame, eaten: str) -> str | None:
    """`Y_start`, if the kills are in `X_eaten_by_Y`."""
    _, link, eater = str(eaten).partition("_eaten_by_")
    return f"{eater}_start" if link and f"{eater}_start" in table.columns else None


def prey_lost(table: pd.DataFrame, eaten: str) -> Floats | None:
    """`X_start` less `X_end`, if the kills are in `X_eaten_by_Y`."""
    prey, link, _ = str(eaten).partition("_eaten_by_")
    return _decline(table, prey) if link else None


def predators_lost(table: pd.DataFrame, eaten: str) -> Floats | None:
    """`Y_start` less `Y_end`, if the kills are in `X_eaten_by_Y`."""
    _, link, eater = str(eaten).partition("_eaten_by_")
    return _decline(table, eater) if link else None


def shows_replacement(table: pd.DataFrame, lost: Floats, has_kills: Flags) -> bool:
    """Whether the prey count held steady in the cages that had kills."""
    steady = has_kills & (lost == 0)
    falling = has_kills & (lost > 0)
    if steady.any() and falling.any():
        raise DataError(
            f"Prey seem to have been replaced in {name_rows(table.index[steady])} but not in "
            f"{name_rows(table.index[falling])}. Fit the two kinds of trial separately, or say "
            "which they all are with `replaced`."
        )
    return bool(np.any(steady))


def _decline(table: pd.DataFrame, group: str) -> Floats | None:
    start, end = f"{group}_start", f"{group}_end"
    if start not in table.columns or end not in table.columns:
        return None
    return read_amounts(table, start, "a count") - read_amounts(table, end, "a count")
