"""Real trials, gathered into cells: the rows that the scenario treats as the same cage."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm import Cage
from analysis import DataError
from analysis.internal import (
    Flags,
    Floats,
    Indices,
    Prepared,
    Reader,
    Spread,
    just_below_zero,
    link_of,
    plainly_grew,
    read_amounts,
    read_numbers,
    refuse,
    refuse_gains,
    without_slips,
)

from ..._format.scenario import Scenario
from ..._runner.columns import STOPPED
from ..free import cage_with
from .columns import ColumnMap

MOST_CELLS = 500
_MOST_TRIALS = 1_000_000
NO_GROWTH = (
    "Agents are matched to counts of deaths, which prey that grow do not give. Estimate a and h "
    "with `scenarios.fit` and `growth`, and give them to `scenarios.pilot` as `attack_rate` and "
    "`handling`."
)


@dataclass(frozen=True)
class Cells:
    """Arrays have an axis of cells or rows, and then one of the columns of kills."""

    settings: list[dict[str, Any]]
    offered: Floats
    capped: Flags  # whether no more can die than were offered
    of_row: Indices
    kills: Floats  # by row
    from_means: bool = False  # if so, the rows only share the real trials' means and scatter

    @functools.cached_property
    def rows(self) -> Floats:
        """How many each cell has, as a column."""
        return np.bincount(self.of_row)[:, None].astype(float)

    @functools.cached_property
    def means(self) -> Floats:
        return self.summed(self.kills) / self.rows

    @functools.cached_property
    def live(self) -> Flags:
        """The counts that can be anything but zero."""
        return (self.offered > 0) | (self.means > 0)

    @property
    def replicated(self) -> bool:
        """Whether scatter can be measured within cells, where a poor fit cannot add to it."""
        return len(self.of_row) - len(self.settings) >= max(4, len(self.of_row) / 3)

    def summed(self, by_row: Floats) -> Floats:
        sums = np.zeros((len(self.settings), *by_row.shape[1:]))
        np.add.at(sums, self.of_row, by_row)
        return sums

    def unit_variance(self, means: Floats) -> Floats:
        """Binomial, or else Poisson. Half a prey more each way keeps it above zero."""
        dead = means + 0.5 / self.rows
        alive = np.maximum(self.offered - means, 0) + 0.5 / self.rows
        return np.where(self.capped, dead * alive / (dead + alive), dead)


def distinct(by_key: dict[str, list[Any]], rows: Indices) -> tuple[list[dict[str, Any]], Indices]:
    """The different settings among these rows, and each row's place in them."""
    found: dict[str, dict[str, Any]] = {}
    names = []
    for row in rows:
        own = {key: values[row] for key, values in by_key.items() if values[row] is not None}
        names.append(repr(own))
        found.setdefault(names[-1], own)
        if len(found) > MOST_CELLS:
            raise DataError(
                f"The rows make more than the limit of {MOST_CELLS} different cages, each of which "
                "must be simulated many times. Round the columns that describe a cage, or keep "
                "fewer rows with `only`."
            )
    order = {name: k for k, name in enumerate(sorted(found))}  # so that row order cannot matter
    return [found[name] for name in order], np.array([order[name] for name in names], np.int64)


def read_settings(table: pd.DataFrame, mapping: ColumnMap) -> tuple[dict[str, list[Any]], Flags]:
    """Each key's value in each row, and the rows that lack one."""
    by_key = {key: source.read(table, key) for key, source in mapping.sources.items()}
    missing = np.zeros(len(table), bool)
    for key, source in mapping.sources.items():
        if source.column and "" not in source.spellings:  # a treatment may leave a key unset
            missing |= [value is None for value in by_key[key]]
    return by_key, missing


def read_cells(work: Prepared, mapping: ColumnMap, scenario: Scenario) -> Cells:
    table, counts = work.table, mapping.counts
    by_key, missing = read_settings(table, mapping)
    offered = np.column_stack([read_amounts(table, c.offered, "offered") for c in counts])
    kills = np.column_stack([read_numbers(table, c.column, "eaten") for c in counts])
    kills[(offered == 0) & np.isnan(kills)] = 0  # a class that is absent is often left blank
    spread = Spread(table, work.means, work.notes, work.warnings) if work.means else None
    if spread:
        _require_usable_means(spread, len(counts))
        missing |= np.isnan(spread.trials())

    reader = Reader(table, "", work.notes, work.warnings)
    reasons = {"a missing value": missing | np.isnan(kills).any(axis=1)}
    reasons["no prey"] = offered.sum(axis=1) == 0
    if STOPPED in table.columns:
        reasons["stopped early"] = table[STOPPED].notna().to_numpy()
    used = reader.keep(reasons, np.ones(len(table), bool))

    settings, cell = distinct(by_key, np.flatnonzero(used))
    cages = [cage_with(scenario, own) for own in settings]
    capped, safe = np.zeros(kills.shape, bool), np.zeros(len(table), bool)
    if cages:
        capped[used] = np.array([[_capped(c, n.group) for n in counts] for c in cages])[cell]
        safe[used] = np.array([all(_safe(c, n.group) for n in counts) for c in cages])[cell]
    idle = np.zeros(kills.shape, bool)  # kills by an eater that is not in the cage
    for k, count in enumerate(counts):
        if count.eater and not _can_appear(cages):
            idle[used, k] = np.array([not c.groups[count.eater].count for c in cages], bool)[cell]
    controls = safe & (offered[:, 0] > 0)
    if work.options.growth or (
        work.options.growth is None
        and plainly_grew(offered[controls, 0], kills[controls, 0], np.ones(controls.sum()))
    ):
        raise DataError(NO_GROWTH)
    if spread:
        kills[just_below_zero(kills, offered)] = 0
    if work.options.drop_impossible:
        used = reader.keep({"more left than offered": kills.min(axis=1) < 0}, used)
    for count, dead in zip(counts, kills.T, strict=True):
        refuse_gains(table, count.offered, count.column, used & (dead < 0))
        fix = "Give each cage's count, or for means `n` with `se` or `sd`."
        if not spread:
            refuse(table, count.column, dead % 1 > 0, "is not a whole number", fix)
    most = np.where(capped[:, 0], offered[:, 0], np.inf)
    if spread:
        kills[:, 0] = without_slips(kills[:, 0], most, table, work.notes)
    used = reader.keep({"no predators": safe}, used)
    if kills[safe].any():
        work.warnings.append(
            "Prey died without predators, and the scenario has no such deaths, so it will put "
            f"them down to the predators. To allow for them, free groups.{counts[0].group}."
            "mortality."
        )
    impossible = (kills > offered) & (capped | ((offered == 0) & ~_can_appear(cages)))
    if work.options.drop_impossible:
        used = reader.keep({"more eaten than offered": impossible.any(axis=1)}, used)
    for k, count in enumerate(counts):
        fix = (
            "If eaten prey were replaced, set `replaced`. "
            "Otherwise correct those rows, or leave them out with `drop_impossible`."
        )
        refuse(table, count.column, used & impossible[:, k], f"exceeds {count.offered!r}", fix)
        if link_of(count.column) and len(set(capped[used, k])) == 1 and not _can_appear(cages):
            own = Reader(table, count.column, warnings=work.warnings)
            own.replacement(not capped[used, k][0], used & (kills[:, k] > 0))
    if used.sum() < 3:
        raise DataError(f"Only {used.sum()} rows can be used, and it takes at least 3.")

    settings, cell = distinct(by_key, np.flatnonzero(used))
    member = np.flatnonzero(used)[np.unique(cell, return_index=True)[1]]
    offered[idle & ~(idle & (kills > 0)).any(axis=0)] = 0
    rows = kills[used]
    if spread:
        trials, squares = spread.read(kills[:, 0], most, used, counts=True)
        rows, cell = stand_ins(rows[:, 0], trials[used].astype(int), squares[used], cell)
    order = np.lexsort((*rows.T, cell))
    return Cells(settings, offered[member], capped[member], cell[order], rows[order], bool(spread))


def _require_usable_means(spread: Spread, classes: int) -> None:
    if classes > 1:
        raise DataError(
            "Means cannot be used with several prey classes, whose kills in a cage go together. "
            "Give a row per cage."
        )
    if not (spread.columns.se or spread.columns.sd):
        raise DataError("To calibrate to means, give their errors with `se` or `sd`.")
    if np.nansum(spread.trials()) > _MOST_TRIALS:
        raise DataError(f"The means stand for more than the limit of {_MOST_TRIALS:,} trials.")


def stand_ins(
    means: Floats, trials: Indices, squares: Floats, cell: Indices
) -> tuple[Floats, Indices]:
    """Rows with each mean and sum of squares, spaced as normal quantiles; and their cells."""
    from scipy.special import ndtri

    row = np.repeat(np.arange(means.size), trials)
    place = np.arange(row.size) - np.searchsorted(row, row)
    scores = ndtri((place + 0.5) / trials[row])
    scale = np.sqrt(squares / np.maximum(np.bincount(row, scores**2), 1e-12))
    return (means[row] + scores * scale[row])[:, None], cell[row]


def _can_appear(cages: list[Cage]) -> np.bool_:
    return np.bool_(any(c.can_multiply or any(g.matures for g in c.groups.values()) for c in cages))


def _capped(cage: Cage, prey: str) -> bool:
    return not (cage.groups[prey].replace or _can_appear([cage]))


def _safe(cage: Cage, prey: str) -> bool:
    """Whether nothing in this cage can kill these prey."""
    group = cage.groups[prey]
    hunted = any(cage.groups[a].count for a, eaten, _ in cage.feeding_links() if eaten == prey)
    return not (hunted or group.mortality or group.growth or cage.calendar or _can_appear([cage]))
