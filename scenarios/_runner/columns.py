"""The columns of trials.csv that a cage's trials fill."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abm import Cage
from abm.internal import Outcome

STOPPED = "stopped_at_h"
UNLOGGED = "events_not_logged"

Reader = Callable[[Outcome], Any]


def kills_column(eater: str, eaten: str, cage: Cage | None = None) -> str:
    """Given a cage in which the link is a parasitoid's, the column of hosts used."""
    rule = cage and cage.feeding.get(eater, {}).get(eaten)
    return f"{eaten}_{'parasitised' if rule and rule.outcome else 'eaten'}_by_{eater}"


def ran_to_the_end(trials: Mapping[str, Any]) -> Any:
    """For each row, whether that trial ran for the whole duration."""
    if STOPPED in trials:
        return np.isnan(trials[STOPPED])
    return np.ones(len(trials["replicate"]), bool)


def filled_the_memory(cage: Cage, stopped: Mapping[str, Any]) -> int:
    """The animals in a stopped trial, if it stopped short of the cage's limit; and otherwise 0."""
    living = int(sum(stopped[f"{name}_end"] for name in cage.groups))
    return living if living < cage.animal_limit else 0


def trial_columns(cage: Cage) -> dict[str, Reader]:
    """Each column's name, and how to read it from an outcome."""
    columns: dict[str, Reader] = {}
    for name in cage.groups:
        columns[f"{name}_start"] = _entry("alive", name, (slice(None), 0))
        columns[f"{name}_end"] = _entry("final", name)
    for eater, eaten, rule in cage.feeding_links():
        if rule.outcome:
            columns |= _egg_columns(cage, eater, eaten)
        else:
            columns[kills_column(eater, eaten)] = _entry("kills", (eater, eaten))
    for name in cage.groups:
        for fate in _fates(cage, name):
            columns[f"{name}_{fate}"] = _entry("fates", (name, fate))
    if cage.can_multiply:
        columns[STOPPED] = lambda outcome: np.where(outcome.overcrowded, outcome.ended_at, np.nan)
    if cage.log_events:
        columns[UNLOGGED] = lambda outcome: outcome.unlogged
    return columns


def _egg_columns(cage: Cage, eater: str, host: str) -> dict[str, Reader]:
    link = eater, host

    def exactly(eggs: int) -> Reader:
        return lambda outcome: outcome.hosts[link][:, eggs - 1] - outcome.hosts[link][:, eggs]

    return {
        kills_column(eater, host, cage): _entry("hosts", link, (slice(None), 0)),
        f"{host}_eggs_by_{eater}": _entry("eggs", link),
        f"{host}_with_1_egg_by_{eater}": exactly(1),
        f"{host}_with_2_eggs_by_{eater}": exactly(2),
        f"{host}_with_3_eggs_by_{eater}": exactly(3),
        f"{host}_with_more_eggs_by_{eater}": _entry("hosts", link, (slice(None), 3)),
    }


def _entry(field: str, key: Any, index: Any = ...) -> Reader:
    return lambda outcome: getattr(outcome, field)[key][index]


def _fates(cage: Cage, name: str) -> list[str]:
    """Those that can befall this group, besides being eaten."""
    group = cage.groups[name]
    dates = [date for date in cage.calendar.values() if date.group == name]
    parents = {eater for eater, _, rule in cage.feeding_links() if rule.offspring_per_kill}
    parents |= {date.group for date in cage.calendar.values() if date.spawn}
    possible = {
        "born": group.logistic or any((cage.groups[p].offspring or p) == name for p in parents),
        "stocked": any(date.stock for date in dates),
        "matured": group.matures,
        "died": any((group.mortality, group.logistic, group.growth, *(d.die_after for d in dates))),
        "harvested": any(date.harvest or date.harvest_count for date in dates),
    }
    return [fate for fate, can in possible.items() if can]
