"""What an onlooker notes of a trial: counts through time, where the kills were, and tracks."""

from typing import Any

import numpy as np

from abm.internal import Trial

MOST_TRACKED = 200
_MOST_KILLS = 5000
_MOST_COUNTS = 2000


class Record:
    """Call `note` at the start, and after each stretch that the trial plays."""

    def __init__(self, trial: Trial, tracks: bool = False) -> None:
        self.trial, self.start = trial, trial.elapsed
        self.times: list[float] = []
        self.counts: list[list[int]] = []  # by time, then by group in the cage's order
        self.kills = np.zeros((0, 4))  # time, x, y, z
        self.untracked = False  # whether any animal was passed over
        self._followed: dict[int, int] | None = {} if tracks else None
        self._fixes: list[Any] = []

    def note(self) -> None:
        trial = self.trial
        if len(self.times) > _MOST_COUNTS:
            self.times, self.counts = self.times[::2], self.counts[::2]
        self.times.append(trial.elapsed)
        self.counts.append(list(trial.counts.values()))
        if len(new := trial.latest_kills) and len(self.times) > 1:
            found = np.column_stack([new[name] for name in ("time", "x", "y", "z")])
            self.kills = np.vstack([self.kills, found])[-_MOST_KILLS:]
        if self._followed is not None:
            self._fix(self._followed)

    def _fix(self, followed: dict[int, int]) -> None:
        scene = self.trial.scene()
        new = np.flatnonzero(~np.isin(scene.serial, list(followed)))
        spare = MOST_TRACKED - len(followed)
        self.untracked |= len(new) > spare
        rarest_first = np.argsort(np.bincount(scene.group)[scene.group[new]], kind="stable")
        for k in new[rarest_first[:spare]]:
            followed[int(scene.serial[k])] = int(scene.group[k])
        kept = np.isin(scene.serial, list(followed))
        self._fixes.append(np.column_stack([scene.serial[kept], scene.position[kept]]))

    def tracks(self) -> list[tuple[str, Any]]:
        """Each unbroken stretch of a track, with the group in which its animal was first seen."""
        if not self._followed:
            return []
        fixes = np.vstack(self._fixes)
        fixes = fixes[np.argsort(fixes[:, 0], kind="stable")]
        arena, moves = self.trial.cage.arena, np.abs(np.diff(fixes, axis=0))
        breaks = moves[:, 0] > 0
        if arena.walls == "wrap":
            breaks |= (moves[:, 1 : 1 + arena.dimensions] > np.array(arena.extent) / 2).any(axis=1)
        pieces = np.split(fixes, np.flatnonzero(breaks) + 1)
        return [(self.trial.names[self._followed[int(p[0, 0])]], p[:, 1:]) for p in pieces]
