"""Cages that ended with more prey than they began with, and what the controls show of growth."""

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.columns import refuse
from analysis._errors import DataError

_PLAIN = 0.01  # one-sided P-value
_LEAST_GAIN = 0.02  # of the prey offered: less may be a habit of counting
_LEAST_RANGE = 1.5  # the ratio of the densities that it takes to see growth slow down


def decide_growth(
    given: bool | None, offered: Floats, lost: Floats, repeats: Floats, notes: list[str]
) -> bool:
    """Whether to fit growth: as given, or else if these controls plainly grew."""
    if given not in (None, True, False):
        raise DataError(f"`growth` must be True, False or None, not {given!r}.")
    if given is None and plainly_grew(offered, lost, repeats):
        notes.append(
            "The prey grew in cages without predators, so their growth was fitted together with "
            "feeding, as with `growth`."
        )
        return True
    return bool(given)


def refuse_gains(table: pd.DataFrame, offered: str, eaten: str, gained: Flags) -> None:
    """Raise if a cage gained prey, when growth is not fitted."""
    fix = (
        "If the prey grew, fit that with `growth`. If they cannot have, correct or empty those "
        "cells, or leave the rows out with `drop_impossible`."
    )
    survivors = eaten.removeprefix(f"{offered} less ") if isinstance(eaten, str) else eaten
    if survivors != eaten and survivors in table.columns:
        refuse(table, survivors, gained, f"exceeds {offered!r}", fix)
    refuse(table, eaten, gained, "is negative", fix)


def plainly_grew(offered: Floats, lost: Floats, repeats: Floats) -> bool:
    """Whether these controls gained prey, by more than a few miscounts would explain."""
    from scipy.special import stdtr

    gains = -lost / offered
    if (gains > 0).sum() < min(2, gains.size) or repeats.sum() < 2 or gains.mean() < _LEAST_GAIN:
        return False
    if (gains > _LEAST_GAIN).all():
        return True
    error = gains.std(ddof=1) / np.sqrt(gains.size)
    return bool(stdtr(gains.size - 1, -gains.mean() / error) < _PLAIN)


def growth_slows(offered: Floats, lost: Floats, duration: Floats, repeats: Floats) -> bool:
    """Whether these controls grew when sparse, and less at higher densities.

    No test is asked of the trend: were a doubtful one left out, it would be put down to feeding.
    """
    if offered.size == 0 or offered.max() < _LEAST_RANGE * offered.min():
        return False
    rates = np.log(np.maximum(1 - lost / offered, 0.01)) / duration
    slope, sparse = np.polyfit(offered / offered.max(), rates, 1, w=np.sqrt(repeats))
    return bool(sparse > 0 and slope < -1e-9 * sparse)
