"""What the trials.csv of a run says of its predators, its prey and its treatments.

Such a table has the columns `GROUP_start`, `GROUP_end` and `EATEN_eaten_by_EATER`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis._arrays import Flags, Floats
from analysis._data.tables.columns import read_amounts
from analysis._data.tables.names import link_of
from analysis._display.words import listed
from analysis._errors import DataError, name_rows


def predator_column(table: pd.DataFrame, eaten: str) -> str | None:
    """`Y_start`, if the kills are in `X_eaten_by_Y`."""
    link = link_of(eaten)
    return f"{link[1]}_start" if link and f"{link[1]}_start" in table.columns else None


def is_cannibalism(eaten: str) -> bool:
    """Whether the kills are in `X_eaten_by_X`."""
    link = link_of(eaten)
    return link is not None and link[0] == link[1]


def prey_lost(table: pd.DataFrame, eaten: str) -> Floats | None:
    """`X_start` less `X_end`, if the kills are in `X_eaten_by_Y`."""
    return _decline(table, link[0]) if (link := link_of(eaten)) else None


def predators_lost(table: pd.DataFrame, eaten: str) -> Floats | None:
    """`Y_start` less `Y_end`, if the kills are in `X_eaten_by_Y`."""
    return _decline(table, link[1]) if (link := link_of(eaten)) else None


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


def all_replaced(table: pd.DataFrame, eaten: list[str]) -> bool:
    """Whether the counts at the start and the end show that every prey class was replaced."""
    shown = set()
    for name in eaten:
        if (lost := prey_lost(table, name)) is not None and table[name].any():
            shown.add(shows_replacement(table, lost, (table[name] > 0).to_numpy()))
    if len(shown) > 1:
        raise DataError("One class of prey was replaced and another was not. Fit each on its own.")
    return any(shown)


def varied_keys(table: pd.DataFrame, eaten: Sequence[str]) -> list[str]:
    """What differs between treatments besides the counts and the time."""
    links = [link for name in eaten if (link := link_of(name))]
    free = {"duration", "duration_h", "census_every", "treatment", "replicate"}
    free |= {f"groups.{group}.count" for link in links for group in link}
    keys = [
        name
        for name in table.columns
        if name not in free
        and not (link_of(name) or str(name).endswith(("_start", "_end")))
        and table[name].nunique(dropna=False) > 1
    ]
    if "treatment" not in table.columns:
        return [name for name in keys if "." in str(name)]
    within = table.groupby("treatment")
    return [name for name in keys if within[name].nunique(dropna=False).max() == 1]


def other_links(table: pd.DataFrame, link: tuple[str, str], classes: int) -> list[str]:
    """Warnings of what the other links of a run do to the fit of this one."""
    prey, eater = link
    if prey == eater:
        return [
            f"The {eater} eat each other, so the predators run down with the prey and none can "
            "eat itself. Only the form 'cannibal' allows for that, and it takes every attack to "
            "succeed. In any other, and in the type test, the curve is not that of one predator."
        ]
    links = {name: link_of(name) for name in table.columns}
    others = [
        other[0]
        for name, other in links.items()
        if other and other != link and other[1] == eater and table[name].any()
    ]
    if not others or classes > 1:
        return []
    return [
        f"The {eater} also ate {listed(others)}, which took handling time that this fit leaves "
        "out. To fit the prey together, give `eaten` once for each."
    ]


def _decline(table: pd.DataFrame, group: str) -> Floats | None:
    start, end = f"{group}_start", f"{group}_end"
    if start not in table.columns or end not in table.columns:
        return None
    return read_amounts(table, start, "a count") - read_amounts(table, end, "a count")
