"""Drive the compiled event loop: whole batches of trials, or one trial a stretch at a time."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ._build import build, group_names, link_pairs, with_more_contacts
from ._kernels import layout, loop
from ._kernels.layout import Observations, records
from ._spec.cage import Cage

Counts = NDArray[np.int64]


class SimulationError(RuntimeError):
    """A trial could not be played to its end."""


class CancelledError(Exception):
    """The caller asked for a batch to be abandoned."""


@dataclass(frozen=True)
class Outcome:
    """A batch of trials. The first axis of every array is the replicate."""

    alive: dict[str, Counts]  # by group; the second axis is the time
    kills: dict[tuple[str, str], Counts]  # by (eater, eaten)
    encounters: dict[tuple[str, str], Counts]
    contests: dict[tuple[str, str], Counts]  # by pair of groups, as the cage lists them


class Engine:
    """One cage's arrays, and the loop that plays trials in them."""

    def __init__(self, cage: Cage, seed: int, first_replicate: int = 1) -> None:
        self.cage, self.seed = cage, seed
        self.names = group_names(cage)
        self.links = {pair: k for k, pair in enumerate(link_pairs(cage))}
        self.state = build(cage, seed, first_replicate)

    def run(
        self, times: Sequence[float], trials: int = 1, cancel: threading.Event | None = None
    ) -> Outcome:
        """Play `trials` replicates, counting at `times`. Called again, carry on with the trial."""
        seen = Observations(
            np.array(times, np.float64),
            np.zeros((trials, len(times), len(self.names)), np.int64),
            records(layout.Tally, (trials, len(self.links))),
        )
        world = self.state.world[0]
        world.look = 0
        while (status := loop.run_trials(self.state, seen)) != layout.FINISHED:
            if cancel is not None and cancel.is_set():
                raise CancelledError
            if status == layout.NEEDS_CONTACTS:
                self.state = with_more_contacts(self.state)
            elif status == layout.STUCK:
                raise SimulationError(
                    f"replicate {world.first_replicate + world.trial} with seed {self.seed} is "
                    f"stuck at {world.now:.6g} h: replaced prey are eaten as soon as they appear. "
                    "Give a handling time above zero, or a smaller detection radius."
                )
        return self._outcome(seen)

    def _outcome(self, seen: Observations) -> Outcome:
        feeding = {link[:2]: self.links[link[:2]] for link in self.cage.feeding_links()}
        contests = {
            (one, other): min(self.links[one, other], self.links[other, one])
            for one, other, _ in self.cage.interference_links()
        }
        return Outcome(
            alive={name: seen.alive[:, :, g] for g, name in enumerate(self.names)},
            kills={pair: seen.tallies.kills[:, k] for pair, k in feeding.items()},
            encounters={pair: seen.tallies.encounters[:, k] for pair, k in feeding.items()},
            contests={pair: seen.tallies.contests[:, k] for pair, k in contests.items()},
        )


def simulate(
    cage: Cage, seed: int, replicates: range, cancel: threading.Event | None = None
) -> Outcome:
    """Run whole trials. Each depends only on the cage, the seed and its replicate's number."""
    return Engine(cage, seed, replicates.start).run(cage.census_times(), len(replicates), cancel)


def load_kernels(on_compile: Callable[[], None]) -> None:
    """Have the kernels ready, calling `on_compile` first if they are not in the cache."""

    class Notice(numba.core.event.Listener):
        given = False

        def on_start(self, event: Any) -> None:
            if not self.given:
                self.given = True
                on_compile()

        def on_end(self, event: Any) -> None:
            pass

    empty = {"duration": 1.0, "arena": {"diameter": 1.0}, "groups": {"none": {"count": 0}}}
    with numba.core.event.install_listener("numba:compile", Notice()):
        simulate(Cage.model_validate(empty), 0, range(1))
