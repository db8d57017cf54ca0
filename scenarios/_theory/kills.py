"""Expected kills in a well-mixed cage with one kind of predator and one kind of prey."""

import math

import numpy as np
from scipy import special

from abm import Cage

from .rates import attack_rate, contest_rate, handling_time

_MOST_KILLS = 1_000_000


def expected_kills(cage: Cage, eater: str, eaten: str) -> float:
    """Mean kills per cage, or NaN where there is no formula.

    It is exact for one predator, or for any number that share replaced prey without contests.
    Otherwise it is the limit for a trial that is long beside handling and contests.
    """
    predators, prey = cage.groups[eater].count, cage.groups[eaten]
    if predators == 0 or prey.count == 0:
        return 0.0
    if eater == eaten or other_influences(cage, eater, eaten):
        return math.nan
    a, h = attack_rate(cage, eater, eaten), handling_time(cage, eater, eaten)
    if a == 0:
        return 0.0
    rule = cage.interference.get(eater, {}).get(eater)
    contest = contest_rate(cage, eater, eater) * rule.time_lost if rule else 0.0
    if predators == 1 or (prey.replace and not contest):
        return predators * _lone_kills(a, h, prey.count, cage.duration, prey.replace)

    def kill_rate(n: float) -> float:
        return a * n * _searching(predators, a * n * h, contest)

    if prey.replace:
        return kill_rate(prey.count) * cage.duration
    # The time to eat the prey down to each level, on a grid in log N; then read off the level.
    logs = math.log(prey.count) - np.linspace(0, 4, 200) ** 2
    logs = np.maximum(logs, logs[0] - a * predators * cage.duration)
    if logs[1] == logs[-1]:
        logs = np.linspace(logs[0], logs[-1], 200)
    pace = np.array([n / kill_rate(n) for n in np.exp(logs)])
    times = np.append(0, np.cumsum(-np.diff(logs) * (pace[1:] + pace[:-1]) / 2))
    return prey.count - math.exp(np.interp(cage.duration, times, logs))


def other_influences(cage: Cage, eater: str, eaten: str) -> list[str]:
    """What else in this cage acts on the two groups, in words."""
    found = []
    for one, other, _ in cage.feeding_links():
        involved = {one, other} & {eater, eaten}
        if involved and (one, other) != (eater, eaten) and _present(cage, one, other):
            found.append(f"{one} also eats {other}")
    for one, other, _ in cage.interference_links():
        involved = {one, other} & {eater, eaten}
        if involved and (one, other) != (eater, eater) and _present(cage, one, other):
            found.append(f"{one} interferes with {other}")
    return found


def _present(cage: Cage, *groups: str) -> bool:
    return all(cage.groups[name].count for name in groups)


def _lone_kills(a: float, h: float, prey: int, duration: float, replaced: bool) -> float:
    """The sum over k of P(K ≥ k). The kth kill must come within T − (k − 1)h of searching."""
    meetings = a * prey * duration
    most = min(meetings + 10 * math.sqrt(meetings) + 30, duration / h + 1 if h else math.inf)
    most = most if replaced else min(most, prey)
    if most > _MOST_KILLS:
        return meetings / (1 + a * prey * h) if replaced else math.nan
    k = np.arange(1, int(most) + 1)
    search = np.maximum(duration - (k - 1) * h, 0.0)
    if replaced:
        return float(special.gammainc(k, a * prey * search).sum())
    return float(special.betainc(k, prey - k + 1, -np.expm1(-a * search)).sum())


def _searching(predators: int, handling: float, contest: float) -> float:
    """The mean number that are searching, in the steady state.

    S searching, H handling and F contesting pairs have weight (aNh)^H (ct/2)^F / (S! H! F!).
    Summed over H, F pairs have weight (1 + aNh)^(P − 2F) (ct/2)^F / ((P − 2F)! F!).
    """
    pairs = np.arange(predators // 2 + 1 if contest else 1)
    free = predators - 2 * pairs
    logs = free * math.log1p(handling) + special.xlogy(pairs, contest / 2)
    logs -= special.gammaln(free + 1) + special.gammaln(pairs + 1)
    weights = np.exp(logs - logs.max())
    return float(weights @ free / weights.sum()) / (1 + handling)
