"""Play every trial of a scenario, and hold its tables."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._format.scenario import Scenario
from . import batches
from .columns import STOPPED, UNLOGGED, filled_the_memory, ran_to_the_end
from .journal import Journal
from .progress import progress_bar, say
from .tables import Rows, by_treatment, pieces
from .workers import Workers


class Tables:
    """The tables of a scenario's trials, in memory or in files. It pickles as it stands.

    Args:
        scenario: What was played.
        held: The pieces of each table that is in memory.
        read: Gives the pieces of any other table, as often as it is asked. It must pickle.
    """

    def __init__(
        self,
        scenario: Scenario,
        held: dict[str, list[pd.DataFrame]],
        read: Callable[[str], Iterable[pd.DataFrame]] | None = None,
    ) -> None:
        self.scenario, self._held, self._read = scenario, held, read

    def whole(self, name: str) -> pd.DataFrame | None:
        """One of `TABLES`, or None if the run has no such table."""
        if name not in self._held:
            self._held[name] = list(self._read(name)) if self._read else []
        parts = self._held[name]
        if len(parts) > 1:
            parts[:] = [pd.concat(parts, ignore_index=True)]
        return parts[0] if parts else None

    def pieces(self, name: str) -> Iterable[pd.DataFrame]:
        """A table that is in a file is never held whole for this."""
        if self._read and name not in self._held:
            return self._read(name)
        table = self.whole(name)
        return [] if table is None else [table]

    def stream(self, name: str) -> Iterator[tuple[str, Rows]]:
        return by_treatment(self.pieces(name))

    @property
    def trials(self) -> pd.DataFrame:
        return self.whole("trials")

    @property
    def census(self) -> pd.DataFrame | None:
        return self.whole("census")

    @property
    def count(self) -> int:
        """How many rows `trials` has."""
        failures = self.whole("failures")
        planned = len(self.scenario.treatments) * self.scenario.replicates
        return planned if failures is None else planned - len(failures)

    def rows(self, labels: Iterable[str]) -> pd.DataFrame:
        """The trials of these treatments that ran to their end. It reads the whole table."""
        found = [self._positions[label] for label in labels if label in self._positions]
        rows = self.trials.iloc[np.concatenate(found) if found else []]
        return rows[ran_to_the_end(rows)]

    @functools.cached_property
    def _positions(self) -> dict[str, Any]:
        return self.trials.groupby("treatment", sort=False).indices

    @functools.cached_property
    def warnings(self) -> list[str]:
        """What is missing from the tables, and why."""
        found = []
        if (failures := self.whole("failures")) is not None:
            first = failures.iloc[0]
            found.append(
                f"{len(failures):,} trials failed and are left out, which may bias the rest. "
                f'The first is replicate {first["replicate"]} of "{first["treatment"]}", with seed '
                f"{first['seed']}: {first['cause']}"
            )
        stopped, first, unlogged = self._cut_short()
        if stopped:
            cage = self.scenario.treatment(first["treatment"])
            living = filled_the_memory(cage, first)
            why = "when the memory ran out" if living else "at the limit on living animals"
            advice = "use fewer animals, or more memory" if living else "raise max_animals"
            found.append(
                f"{stopped:,} trials stopped early, {why}. The first is replicate "
                f'{first["replicate"]} of "{cage.label}", which reached '
                f"{living or cage.animal_limit:,} at {first[STOPPED]:.4g} h. What they had "
                f"recorded is kept, and marked in the column {STOPPED}. To go further, {advice}."
            )
        if unlogged:
            found.append(
                f"The event log is cut short: {unlogged:,} late events are missing, as the column "
                f"{UNLOGGED} shows. To log them all, run fewer or shorter trials."
            )
        return found

    def _cut_short(self) -> tuple[int, dict[str, Any], int]:
        """How many trials stopped early, the first of them, and how many events were not logged."""
        stopped, first, unlogged = 0, {}, 0
        if any(cage.can_multiply or cage.log_events for cage in self.scenario.treatments):
            for _, rows in self.stream("trials"):
                early = ~ran_to_the_end(rows)
                if early.any() and not stopped:
                    first = {name: column[early.argmax()] for name, column in rows.items()}
                stopped += int(early.sum())
                unlogged += int(np.sum(rows.get(UNLOGGED, 0)))
        return stopped, first, unlogged


def play(scenario: Scenario, pool: Workers, progress: bool = False) -> Tables:
    """Simulate every trial, in memory."""
    played: dict[batches.Batch, batches.Played] = {}
    planned = fill(played, scenario, pool, progress)
    held = defaultdict(list)
    for name, piece in pieces(scenario, planned, played.pop):
        held[name].append(piece)
    return Tables(scenario, dict(held))


def fill(
    store: Journal | dict[batches.Batch, batches.Played],
    scenario: Scenario,
    pool: Workers,
    progress: bool,
) -> list[batches.Batch]:
    """Play every batch that the store lacks. Gives them all, in order."""
    planned, saved = batches.plan(scenario), set(store)
    wanted = [batch for batch in planned if batch not in saved]
    total = len(scenario.treatments) * scenario.replicates
    done = total - sum(len(batch.replicates) for batch in wanted)
    if progress and done:
        say(f"Resuming after {done:,} finished trials.")
    jobs = (batches.job(scenario, batch) for batch in wanted)
    idle = store.save_if_due if isinstance(store, Journal) else None
    with progress_bar("Trials", total, progress) as advance:
        advance(done)
        for k, played in pool.map(batches.play, jobs, idle):
            store[wanted[k]] = played
            advance(len(wanted[k].replicates))
    return planned
