"""How a run's attack rate, in real units, changes with the size of the arena, and why.

It is the rate that the cages measured, which needs no form. A cause is named only if the smallest
and largest arenas, simulated again without it, are clearly more alike. As in `causes`, the seed is
fixed and the effort follows from the cages alone.
"""

import contextlib
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy import special

from abm.internal import SimulationError, identity, names_rules, trial_seconds
from analysis.internal import RateAt, SizeEffect, between

from .._format.scenario import Link, Scenario, Treatment, has_link, links, setting_text
from .._runner.batches import Job, ratio, ratio_sums
from .arenas import size_of
from .causes import SECONDS, Change, anew, candidates
from .series import Series

_SEED = 20_040_301
_MOST_EFFECTS, _MOST_EXPLAINED, _MOST_KNOCKOUTS = 12, 2, 8
_FEWEST, _MOST = 10, 1_000  # replicates
_LEVEL = 0.05  # of naming any false cause
_LEAST_PART = 0.15  # of the logarithm of the ratio
_SIZE_KEYS = ("size", "diameter", "depth", "area", "volume")


class SizeCause(NamedTuple):
    """A mechanism as `causes.Cause` names it, and the effect of size that is left without it."""

    name: str
    about: tuple[str, ...]
    without: SizeEffect


@dataclass(frozen=True)
class SizeFindings:
    """`causes` has the greatest first. It is None if none was looked for."""

    link: Link
    settings: dict[str, Any]  # what sets its cages apart from the link's others
    effect: SizeEffect
    causes: list[SizeCause] | None


def size_findings(
    scenario: Scenario, rates: pd.DataFrame | None, finished: Mapping[str, int]
) -> list[SizeFindings]:
    if rates is None or len({cage.arena.measure for cage in scenario.treatments}) < 2:
        return []
    found: list[SizeFindings] = []
    every = list(_alike_but_for_size(scenario))[:_MOST_EFFECTS]
    for link, sizes in every:
        rows = rates[(rates["eater"] == link[0]) & (rates["eaten"] == link[1])]
        rows = rows.dropna(subset="attack_rate")
        own = [_pooled(cages, rows, finished) for cages in sizes]
        others = [cages[0] for other, (cages, *_) in every if other == link]
        settings = _apart(link, sizes[0][0], others)
        label = {"": " eating ".join(link)} if len(others) < len(every) else {}
        label |= {key: setting_text(value) or "none" for key, value in settings.items()}
        effect, causes = between(own, group=label), None
        if effect.sign and sum(f.causes is not None for f in found) < _MOST_EXPLAINED:
            ends = (sizes[own.index(each)] for each in (effect.rates[0], effect.rates[-1]))
            causes = _causes(link, [_middle(cages, link) for cages in ends], effect)
        found.append(SizeFindings(link, settings, effect, causes))
    return found


def _alike_but_for_size(scenario: Scenario) -> Iterator[tuple[Link, list[list[Treatment]]]]:
    """By link, the cages of each size that differ besides only in its numbers and the duration."""
    for link in links(scenario):
        alike: dict[str, dict[float, list[Treatment]]] = defaultdict(lambda: defaultdict(list))
        for cage in scenario.treatments:
            if has_link(cage, link) and all(cage.groups[name].count for name in link):
                keys = identity(cage)
                keys |= {"duration": 0, "arena": [cage.arena.shape, cage.arena.walls]}
                for name in link:
                    keys["groups"][name].pop("count", None)
                alike[json.dumps(keys, sort_keys=True)][size_of(cage).size].append(cage)
        yield from ((link, [*sizes.values()]) for sizes in alike.values() if len(sizes) > 1)


def _apart(link: Link, cage: Treatment, others: Sequence[Treatment]) -> dict[str, Any]:
    """What sets this cage apart from the link's others whose sizes are compared."""
    free = ["duration", *(f"groups.{name}.count" for name in link)]
    free += [f"arena.{key}" for key in _SIZE_KEYS]
    found = {
        key: value
        for key, value in cage.settings.items()
        if key not in free and len({setting_text(other.settings[key]) for other in others}) > 1
    }
    shapes = {other.arena.shape for other in others}
    return found | ({"arena": cage.arena.shape} if len(shapes) > 1 else {})


def _pooled(cages: Sequence[Treatment], rows: pd.DataFrame, finished: Mapping[str, int]) -> RateAt:
    """All the kills at one size, over all the hours of searching among prey."""
    rows = rows[rows["treatment"].isin([cage.label for cage in cages])]
    weights = rows["pair_hours"] / rows["pair_hours"].sum()
    variances = ((weights * rows["attack_rate_se"]) ** 2).to_numpy(float)
    dfs = np.array([finished[label] - 1 for label in rows["treatment"]], float)
    with np.errstate(all="ignore"):
        df = float(variances.sum() ** 2 / (variances**2 / dfs).sum())
    rate = float(weights @ rows["attack_rate"])
    return RateAt.of(size_of(cages[0]), rate, math.sqrt(variances.sum()), df)


def _middle(cages: Sequence[Treatment], link: Link) -> Treatment:
    return sorted(cages, key=lambda cage: cage.groups[link[1]].count)[len(cages) // 2]


def _causes(link: Link, ends: list[Treatment], effect: SizeEffect) -> list[SizeCause] | None:
    """None if the knockouts would take too long, or would run the user's own code."""
    if any(map(names_rules, ends)):
        return None
    tried: list[tuple[str, tuple[str, ...], Change]] = [("", (), anew)]
    tried += list(candidates(Series(*link, dict(enumerate(ends)))))[:_MOST_KNOCKOUTS]
    changed = {}
    for name, about, change in tried:
        with contextlib.suppress(ValidationError):
            changed[name, about] = [change(cage) for cage in ends]
    costs = {key: sum(map(trial_seconds, cages)) for key, cages in changed.items()}
    if _FEWEST * sum(costs.values()) > SECONDS / 4:  # its fast animals cost by far the most
        changed.pop(("mixing", ()), None)
    if (replicates := min(int(SECONDS / sum(costs[key] for key in changed)), _MOST)) < _FEWEST:
        return None
    effects = {
        key: between(
            [_simulated(link, *pair, replicates) for pair in zip(cages, ends, strict=True)]
        )
        for key, cages in changed.items()
    }
    again = effects.pop(("", ()))
    if again.sign != effect.sign:
        return None
    found, z = [], special.ndtri(1 - _LEVEL / max(len(effects), 1))
    for (name, about), after in effects.items():
        before = effects.get(("walls", ()), again) if name == "mixing" else again
        gain = effect.sign * math.log(before.ratio.estimate / after.ratio.estimate)
        least = _LEAST_PART * abs(math.log(again.ratio.estimate))
        if gain > max(least, z * math.hypot(before.log_se, after.log_se)):
            found.append(SizeCause(name, about, after))
    return sorted(found, key=lambda cause: abs(math.log(cause.without.ratio.estimate)))


def _simulated(link: Link, cage: Treatment, like: Treatment, replicates: int) -> RateAt:
    """Per arena of `like`: a cage that is made wider has its animals as much faster."""
    unseen = cage.model_copy(update={"log_events": None, "census_every": None})
    try:
        outcome = Job.of(unseen, _SEED, range(1, replicates + 1)).simulate(None)
    except SimulationError:
        return RateAt.of(size_of(like), math.nan, math.nan, math.nan)
    captures = outcome.kills[link] + outcome.eggs[link]
    rate, se = ratio(ratio_sums(captures, outcome.pair_hours[link]))
    return RateAt.of(size_of(like), rate, se, replicates - 1)
