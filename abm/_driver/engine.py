"""Drive the compiled event loop: whole batches of trials, or one trial a stretch at a time."""

import math
import threading
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numba
import numpy as np

from .._kernels import codes, loop, structs
from .._kernels.life.growth import grown
from .._kernels.structs import Observations
from .._rules import rules_of
from .._spec.cage import Cage
from .build import blank, group_names
from .outcome import BINS_PER_DECADE, SIZES, Outcome, read_outcome
from .planning import Plan, plan_search
from .storage import allocate, arranged, enlarged

LOG_LIMIT = 1_000_000
_MOST_SIZE_CENSUSES = 100


class SimulationError(RuntimeError):
    """A trial could not be played to its end."""

    def __init__(self, replicate: int, seed: int, cause: str) -> None:
        super().__init__(replicate, seed, cause)
        self.replicate, self.seed, self.cause = replicate, seed, cause

    def __str__(self) -> str:
        return f"replicate {self.replicate} with seed {self.seed} failed: {self.cause}"


class CancelledError(Exception):
    """The caller asked for a batch to be abandoned."""


class Engine:
    """One cage's arrays, and the loop that plays trials in them.

    `plan` overrides the automatic choice, for tests and benchmarks. `trials` is how many will be
    played, if that is known. With `may_stop`, a population that fills the memory stops as it would
    at the limit on animals, and does not fail.
    """

    def __init__(
        self,
        cage: Cage,
        seed: int,
        first_replicate: int = 1,
        log_limit: int = LOG_LIMIT,
        plan: Plan | None = None,
        trials: float = math.inf,
        may_stop: bool = False,
    ) -> None:
        self.cage, self.seed, self.names = cage, seed, group_names(cage)
        self._may_stop = may_stop
        self._plan, self._rules = plan, {rule.address: rule for rule in rules_of(cage)}
        self._hours = trials * cage.duration
        self._peaks = [cage.groups[name].count for name in self.names]
        try:
            self.state = allocate(cage, seed, first_replicate, log_limit)
            self._arrange()
        except MemoryError:
            cause = f"there is not enough memory for {sum(self._peaks):,} animals. Use fewer."
            raise SimulationError(first_replicate, seed, cause) from None

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        # A rule's address holds only in the process that compiled it.
        for table in np.asarray(self.state.groups), np.asarray(self.state.links):
            for field in table.dtype.names or ():
                if field.endswith("_rule"):
                    table[field] = [old and self._rules[old].address for old in table[field]]
        self._rules = {rule.address: rule for rule in self._rules.values()}

    def run(
        self,
        times: Sequence[float],
        trials: int = 1,
        cancel: threading.Event | None = None,
        weigh_at: Collection[int] = (),
    ) -> Outcome:
        """Play `trials` replicates, counting at `times` and weighing at those positions in it.

        Called again, it carries on with the last trial.
        """
        links, groups = len(self.state.links), len(self.names)
        seen = Observations(
            np.array(times, np.float64),
            np.isin(np.arange(len(times)), list(weigh_at)),
            np.full((trials, len(times), groups), -1, np.int64),
            blank(structs.Ending, trials),
            blank(structs.Tally, (trials, links)),
            blank(structs.Ledger, (trials, groups)),
            blank(structs.Budget, (trials, groups * codes.STATE_COUNT)),
        )
        world = self.state.world[0]
        world.look = 0
        events, sizes = [], [np.zeros(0, SIZES)]
        while (status := loop.run_trials(self.state, seen)) != codes.FINISHED:
            if cancel is not None and cancel.is_set():
                raise CancelledError
            if status == codes.ARRAYS_FULL:
                events.append(self._take_log())
                self._enlarge()
            elif status == codes.LOOKING:
                sizes.append(self._sizes(world.look - 1, times[world.look - 1]))
            elif status != codes.PAUSED:
                raise SimulationError(self._replicate, self.seed, self._fault(status))
        events.append(self._take_log())
        return read_outcome(self.cage, seen, _joined(events), _joined(sizes))

    def edit(self, action: int, time: float, place: int = 0, group: int = 0, **new: float) -> None:
        """Ask for a change at `time`, which the trial has reached. The next `run` makes it."""
        values = (new.get(name, math.nan) for name in ("x", "y", "z", "mass", "speed", "radius"))
        np.asarray(self.state.edit)[0] = (action, group, place, time * loop.JUST_BEFORE, *values)

    def possible_states(self) -> list[int]:
        """Those that this cage's animals could be in, besides searching and dead."""
        tables = np.asarray(self.state.groups), np.asarray(self.state.links)
        on = {field for table in tables for field in table.dtype.names or () if table[field].any()}
        return [code for code, state in enumerate(codes.ACTIVITIES) if state.switch in on]

    def masses(self, places: Any, time: float) -> Any:
        """What the animals in these places weigh at `time`."""
        animals = np.asarray(self.state.animals)
        mass, since, owners = (animals[name][places] for name in ("mass", "weighed_at", "group"))
        for g in np.unique(owners):
            group, own = self.state.groups[g], owners == g
            mass[own] = grown(group, mass[own], time - since[own])
        return mass

    def _sizes(self, look: int, time: float) -> Any:
        animals = np.asarray(self.state.animals)
        places = np.flatnonzero((animals["state"] != codes.DEAD) & ~np.isnan(animals["mass"]))
        bins = np.floor(np.log10(self.masses(places, time)) * BINS_PER_DECADE + 1e-9).astype(int)
        half = 1 << 15  # more bins than doubles can fill
        keys, counts = np.unique(
            animals["group"][places] * 2 * half + bins + half, return_counts=True
        )
        sizes = np.zeros(len(keys), SIZES)
        sizes["replicate"], sizes["look"], sizes["count"] = self._replicate, look, counts
        sizes["group"], sizes["bin"] = keys // (2 * half), keys % (2 * half) - half
        return sizes

    @property
    def _replicate(self) -> int:
        world = self.state.world[0]
        return int(world.first_replicate + world.trial)

    def _take_log(self) -> Any:
        world = self.state.world[0]
        entries, world.logged = np.asarray(self.state.log)[: world.logged].copy(), 0
        return entries

    def _enlarge(self) -> None:
        world, alive = self.state.world[0], np.asarray(self.state.ledgers)["alive"]
        try:
            self.state = enlarged(self.state)
            if world.outgrown:
                self._peaks = np.maximum(self._peaks, alive).tolist()
                self._arrange()
        except MemoryError:
            if not self._may_stop or world.outgrown:  # new grids may be half laid
                raise SimulationError(
                    self._replicate,
                    self.seed,
                    f"it ran out of memory at {world.now:.6g} h, with {alive.sum():,} animals and "
                    f"{world.contacts_used // 2:,} pairs in contact. Use fewer animals.",
                ) from None
            world.trouble = codes.OVERCROWDED

    def _arrange(self) -> None:
        plan = self._plan or plan_search(self.cage, self._peaks, self._hours)
        self.state = arranged(self.state, plan, self._peaks)

    def _fault(self, status: int) -> str:
        world = self.state.world[0]
        if status == codes.BAD_RULE:
            rule = self._rules[world.bad_rule]
            return f"at {world.now:.6g} h {rule.describe_fault(world.bad_value)}"
        if status == codes.UNKNOWN_MEETING:
            return f"at {world.now:.6g} h two animals met in a way that the engine has no rule for."
        return (
            f"it is stuck at {world.now:.6g} h, where new prey are eaten as soon as they appear. "
            "Give a handling time above zero, or a smaller detection radius."
        )


def _joined(parts: list[Any]) -> Any:
    """NumPy is slow to join records, even a single array of them."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def size_censuses(cage: Cage) -> list[int]:
    """At which of its censuses a cage's animals are weighed: none if no mass can change."""
    if not cage.census_every or not any(map(cage.grows, cage.groups)):
        return []
    last = len(cage.census_times()) - 1
    return [*range(0, last, math.ceil(last / _MOST_SIZE_CENSUSES)), last]


def simulate(
    cage: Cage,
    seed: int,
    replicates: range,
    cancel: threading.Event | None = None,
    log_limit: int = LOG_LIMIT,
) -> Outcome:
    """Run whole trials. Each depends only on the cage, the seed and its replicate's number."""
    engine = Engine(
        cage, seed, replicates.start, log_limit, trials=len(replicates), may_stop=cage.can_multiply
    )
    return engine.run(cage.census_times(), len(replicates), cancel, size_censuses(cage))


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
