"""What a batch of trials gives back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels import codes
from .._kernels.structs import Observations
from .._spec.cage import Cage
from .build import group_names, link_pairs

Counts = NDArray[np.int64]
Hours = NDArray[np.float64]
Pair = tuple[str, str]

BINS_PER_DECADE = 20
FATES = ("born", "stocked", "matured", "died", "harvested")
_USED = ("used_once", "used_twice", "used_thrice", "used_more")
SIZES = np.dtype([(name, "<i8") for name in ("replicate", "look", "group", "bin", "count")])


@dataclass(frozen=True)
class Outcome:
    """The first axis of every array is the replicate. Tallies are as at the last time asked for."""

    ended_at: Hours
    overcrowded: NDArray[np.bool_]  # it stopped early, at the limit on animals
    alive: dict[str, Counts]  # by group; the second axis is the time; −1 after an early stop
    final: dict[str, Counts]  # alive at `ended_at`
    fates: dict[tuple[str, str], Counts]  # by (group, one of FATES); "matured" counts those out
    budgets: dict[tuple[str, str], Hours]  # animal-hours by (group, state)
    # By (eater, eaten):
    kills: dict[Pair, Counts]
    encounters: dict[Pair, Counts]
    pair_hours: dict[Pair, Hours]  # searching hunters × exposed prey, integrated over time
    handling_hours: dict[Pair, Hours]  # in full, even if the trial ended sooner
    eggs: dict[Pair, Counts]
    hosts: dict[Pair, Counts]  # the second axis: those given at least 1, 2, 3 and 4 eggs
    contests: dict[Pair, Counts]  # by pair of groups, as the cage lists them
    alarms: dict[Pair, Counts]  # by (the group that hid, the threat)
    # Records, whose groups are positions in `names`:
    names: list[str]
    events: Any  # structs.Entry; outcomes are positions in codes.OUTCOMES
    unlogged: Counts  # events past a trial's limit
    sizes: Any  # SIZES; a bin holds masses from 10 ** (bin / BINS_PER_DECADE) grams


def read_outcome(cage: Cage, seen: Observations, events: Any, sizes: Any) -> Outcome:
    names = group_names(cage)
    links = {pair: k for k, pair in enumerate(link_pairs(cage))}
    endings, tallies, ledgers, budgets = map(np.asarray, seen[3:])
    ended_at = endings["time"]
    hours = budgets["hours"] + budgets["animals"] * (ended_at[:, None] - budgets["since"])

    feeding = list(cage.feeding_links())

    def by_link(values: Any, rules: Any) -> dict[Pair, Any]:
        return {(one, other): values[:, links[one, other]] for one, other, _ in rules}

    return Outcome(
        ended_at=ended_at,
        overcrowded=endings["overcrowded"],
        alive={name: seen.alive[:, :, g] for g, name in enumerate(names)},
        final={name: ledgers["alive"][:, g] for g, name in enumerate(names)},
        fates={(name, fate): ledgers[fate][:, g] for g, name in enumerate(names) for fate in FATES},
        budgets={
            (name, state): hours[:, g * codes.STATE_COUNT + s]
            for g, name in enumerate(names)
            for s, state in enumerate(codes.STATES)
            if s != codes.DEAD
        },
        kills=by_link(tallies["kills"], feeding),
        encounters=by_link(tallies["encounters"], feeding),
        pair_hours=by_link(tallies["pair_hours"], feeding),
        handling_hours=by_link(tallies["handling_hours"], feeding),
        eggs=by_link(tallies["eggs"], feeding),
        hosts=by_link(np.array([tallies[name] for name in _USED]).transpose(1, 2, 0), feeding),
        contests={
            (one, other): tallies["contests"][:, min(links[one, other], links[other, one])]
            for one, other, _ in cage.interference_links()
        },
        alarms=by_link(tallies["alarms"], cage.avoidance_links()),
        names=names,
        events=events,
        unlogged=np.where(bool(cage.log_events), endings["unlogged"], 0),
        sizes=sizes,
    )
