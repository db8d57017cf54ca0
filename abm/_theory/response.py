"""The functional response that a link's behaviour gives in a well-mixed cage: a, h and the kills.

Each is NaN where theory has no formula, and `not_covered` then says why. Where it has one,
`doubts` names the broken conditions that may put it over 5% off.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from .._spec.cage import Cage
from .._spec.mechanisms import present
from .encounters import Hunt, active_share, contest_rate, hunt, in_cage, spread
from .mixing import lasting_speeds, poor_mixing, too_narrow
from .scope import Condition, obstacles, obstacles_to_kills, remembered

_ALIKE = 0.1  # a coefficient of variation whose square, and so its effect on a mean, is 1%
_MOST_TERMS = 1_000_000
_TOLERATED, _HOPELESS = 0.04, 0.1  # rough errors past which a value is doubted, and withheld


def attack_rate(cage: Cage, eater: str, eaten: str) -> float:
    """Kills per predator, exposed prey and hour as prey become scarce, in this arena."""
    link = hunt(cage, eater, eaten)
    if link is None or cage.feeding[eater][eaten].search_image is not None:
        return math.nan
    if too_narrow(cage, eater, eaten):
        return math.nan
    return link.mean(link.attack) * active_share(cage.groups[eater])


def handling_time(cage: Cage, eater: str, eaten: str) -> float:
    """The time per kill as prey become plentiful: handling, failed attacks, and idle waits."""
    link, rule = hunt(cage, eater, eaten), cage.feeding[eater][eaten]
    if link is None:
        return math.nan
    if (kills := link.mean(link.attack)) == 0:
        return math.nan if rule.failed_attack_time else link.mean(link.handling)
    failures = (
        link.meets * link.edible - link.attack if rule.failed_attack_time else 0 * link.attack
    )
    lost = link.attack * link.handling + failures * (rule.failed_attack_time or 0.0)
    hunter = cage.groups[eater]
    if hunter.ambush_time and not link.sitting.any():
        # A search may begin with a wait, in which no still prey is met. Rests cut it short.
        waking = 1 / hunter.rest.active_time if hunter.rest else 0.0
        wait = (1 - link.runs) / (1 / hunter.ambush_time + link.runs * waking)
        lost += (link.attack + failures) * wait / active_share(hunter)
    return link.mean(lost) / kills


@remembered
def expected_kills(cage: Cage, eater: str, eaten: str) -> float:
    """Mean kills per cage.

    It is exact for predators that only search and handle, alone or among replaced prey.
    Otherwise it is the limit for a trial that is long beside every pause.
    """
    if not present(cage, eater, eaten):
        return 0.0
    link = _examine(cage, eater, eaten)
    if not isinstance(link, Hunt):
        return math.nan
    prey = cage.groups[eaten]
    exposed = max(prey.count - (prey.refuge.places if prey.refuge else 0), 0)
    if exposed == 0 or not link.attack.any():
        return 0.0
    together = cage.groups[eater].count if _share_a_fate(cage, eater, eaten) else 1
    kills = _exact(cage, eater, eaten, link, exposed) if together == 1 else None
    if kills is None:
        kills = _in_the_limit(cage, eater, eaten, link, exposed, together)
    return cage.groups[eater].count // together * float(link.hunters @ kills)


def not_covered(cage: Cage, eater: str, eaten: str) -> list[Condition]:
    """What keeps theory from giving any of this link's numbers."""
    examined = _examine(cage, eater, eaten)
    found = [] if isinstance(examined, Hunt) else list(examined)
    if cage.feeding[eater][eaten].search_image is not None:
        found.append(Condition("attack rate rises"))
    return found


@remembered
def _examine(cage: Cage, eater: str, eaten: str) -> Hunt | list[Condition]:
    found = obstacles(cage, eater, eaten) or obstacles_to_kills(cage, eater, eaten)
    if too_narrow(cage, eater, eaten):
        found.append(Condition("too narrow", eater))
    if found:
        return found
    if (link := hunt(cage, eater, eaten)) is None:
        return [Condition("too varied")]
    if cage.groups[eaten].replace and _differ(link.attack.T, link.prey, link.hunters):
        return [Condition("safer prey accumulate", eaten)]
    lasting = lasting_speeds(cage, eater, eaten, link)
    if kept := [each.about for each, size in lasting.items() if size > _HOPELESS]:
        return [Condition("speeds kept", name) for name in kept]
    if _share_a_fate(cage, eater, eaten):
        speed = in_cage(cage, eater).speed.extremes(cage.groups[eater].mass)
        unequal = _contest(cage, eater) and speed[1] > speed[0] * math.exp(8 * _ALIKE)
        traits = (link.attack, link.handling)
        if unequal or any(_differ(each, link.hunters, link.prey) for each in traits):
            return [Condition("unequal competitors", eater)]
    return link


def _differ(values: Any, rows: Any, columns: Any) -> bool:
    """Whether the rows differ, within a typical column."""
    mean = rows @ values
    return bool(rows @ (values - mean) ** 2 @ columns > _ALIKE**2 * (mean**2 @ columns))


def _contest(cage: Cage, eater: str) -> float:
    """The rate at which a searching pair contests, times the time that it loses."""
    rule = cage.interference.get(eater, {}).get(eater)
    return contest_rate(cage, eater, eater) * rule.time_lost if rule else 0.0


def _share_a_fate(cage: Cage, eater: str, eaten: str) -> bool:
    several = cage.groups[eater].count > 1
    return several and (not cage.groups[eaten].replace or _contest(cage, eater) > 0)


def _exact(cage: Cage, eater: str, eaten: str, link: Hunt, exposed: int) -> Any:
    """For each kind of hunter, the sum over k of P(K ≥ k); or None if that sum does not apply.

    The kth kill must come within the searching that k − 1 handling times leave.
    """
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    pauses = hunter.rest or hunter.ambush_time or rule.failed_attack_time
    if pauses or rule.search_image is not None or (prey.mortality and prey.mortality.value):
        return None
    if any(spread(row, link.prey) > 1e-9 for row in link.handling):
        return None
    a, h = link.attack @ link.prey, link.handling[:, 0]
    meetings = a.max() * exposed * cage.duration
    most = min(meetings + 10 * math.sqrt(meetings) + 30, math.inf if prey.replace else exposed)
    if h.min() > 0:
        meals = cage.duration / h.min() + 1
        most = min(
            most,
            meals + (10 * math.sqrt(meals / rule.shape) + 30 / rule.shape if rule.shape else 0),
        )
    quantiles, weights = _uniform(48 if rule.shape else 1)
    if most * link.attack.size * weights.size > _MOST_TERMS:
        return None

    k = np.arange(1, int(most) + 1)[:, None]
    handled = k - 1.0
    if rule.shape:  # a sum of gamma times is a gamma time
        handled = np.nan_to_num(special.gammaincinv(handled * rule.shape, quantiles)) / rule.shape
    search = np.maximum(cage.duration - handled * h[:, None, None], 0.0)
    if prey.replace:
        reached = special.gammainc(k, a[:, None, None] * exposed * search)
    else:
        risk = -np.expm1(-(link.meets * link.capture)[:, None, None] * search[..., None])
        found = (risk * link.edible[:, None, None]) @ link.prey
        reached = special.betainc(k, exposed - k + 1, np.minimum(found, 1.0))
    return reached.sum(axis=1) @ weights


@functools.cache
def _uniform(points: int) -> tuple[Any, Any]:
    """Gauss-Legendre quadrature from 0 to 1."""
    x, weights = np.polynomial.legendre.leggauss(points)
    return (x + 1) / 2, weights / 2


def _in_the_limit(
    cage: Cage, eater: str, eaten: str, link: Hunt, exposed: int, hunters: int
) -> Any:
    """For each kind of hunter, the steady rate of killing, integrated as the prey run down."""
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    contest = _contest(cage, eater) if hunters > 1 else 0.0
    dying = prey.mortality.value if prey.mortality else 0.0
    risk, failure = link.meets * link.capture, rule.failed_attack_time or 0.0
    pause = risk * link.handling + (link.meets - risk) * failure
    stops = 1.0 if failure else link.capture

    def change(time: float, state: Any) -> Any:
        """The state is the hours searched, and then the kills, by each kind."""
        searched = 0.0 if prey.replace else np.maximum(state[: len(risk), None], 0.0)
        left = exposed * link.prey * link.edible * np.exp(-risk * searched - dying * time)
        worth = np.ones(len(risk))  # of an hour's search, beside that of a steady runner
        if rule.search_image is not None:
            worth = -np.expm1(-exposed * (link.meets @ link.prey) * rule.search_image)
        elif hunter.ambush_time:
            rates = ((left * stops * each).sum(axis=1) for each in (link.running, link.sitting))
            waking = 1 / hunter.rest.active_time if hunter.rest else 0.0
            runs = link.runs[:, 0]
            worth = _ambush(
                next(rates), next(rates), runs, 1 / (hunter.ambush_time * runs) + waking
            )
        away = worth * (left * pause).sum(axis=1) + 1 / active_share(hunter) - 1
        searching = worth * _searching(hunters, away, contest)
        return np.concatenate([searching, searching * (left * risk).sum(axis=1)])

    start = np.zeros(2 * len(risk))
    if prey.replace and not dying:
        return change(0.0, start)[len(risk) :] * cage.duration
    end = integrate(change, start, cage.duration)[len(risk) :]
    return end if prey.replace else np.minimum(end, exposed)


def _ambush(running: Any, sitting: Any, runs: Any, switching: Any) -> Any:
    """The rate of stops over its time average, for a search that starts afresh after each.

    It is the mean first passage of a two-state Markov chain, whose two rates sum to `switching`.
    """
    mean = runs * running + (1 - runs) * sitting
    both = running * sitting / np.maximum(mean, 1e-300)
    return (switching + both) / (switching + running + sitting - mean)


def _searching(predators: int, away: Any, contest: float) -> Any:
    """The mean number that are searching, in the steady state.

    S searching, H away (x hours for each hour of search) and F contesting pairs have weight
    x^H (ct/2)^F / (S! H! F!). Summed over H, F pairs have weight
    (1 + x)^(P − 2F) (ct/2)^F / ((P − 2F)! F!).
    """
    pairs = np.arange(predators // 2 + 1 if contest else 1)
    free = predators - 2 * pairs
    logs = free * np.log1p(away)[:, None] + special.xlogy(pairs, contest / 2)
    logs -= special.gammaln(free + 1) + special.gammaln(pairs + 1)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights @ free / weights.sum(axis=1) / (1 + away)


# The 5(4) pair of Dormand and Prince (1980), as in SciPy's RK45. The last stage is at the answer.
_NODES = (1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1)
_WEIGHTS = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (-71 / 57600, 0, 71 / 16695, -71 / 1920, 17253 / 339200, -22 / 525, 1 / 40)
_RELATIVE, _ABSOLUTE = 1e-6, 1e-12  # the error allowed in a step


def integrate(change: Callable[[float, Any], Any], start: Any, duration: float) -> Any:
    """y(duration), where dy/dt = change(t, y) and y(0) = start; or NaN if it has no value.

    scipy.integrate takes far longer to import than a report's equations take to solve.
    """
    time, state, step = 0.0, start, duration / 100
    slopes = np.empty((len(_ERROR), len(start)))
    slopes[0] = change(time, state)
    while time + step > time:
        for k, (node, weights) in enumerate(zip(_NODES, _WEIGHTS, strict=True), 1):
            tried = state + step * np.dot(weights, slopes[:k])
            slopes[k] = change(time + node * step, tried)
        allowed = _ABSOLUTE + _RELATIVE * np.maximum(abs(state), abs(tried))
        error = float(np.max(step * abs(np.dot(_ERROR, slopes)) / allowed))
        if error <= 1:
            time, state, slopes[0] = time + step, tried, slopes[-1]
        factor = 0.9 * max(error, 1e-5) ** -0.2 if math.isfinite(error) else 0.0
        step = min(step * max(factor, 0.2), duration - time)
    return state if math.isclose(time, duration) else np.full(len(start), math.nan)


def doubts(cage: Cage, eater: str, eaten: str) -> list[Condition]:
    """The broken conditions that may put theory's numbers over 5% off, with the worst first.

    Small ones are named only if they add up, and only until the rest could not matter.
    """
    link = hunt(cage, eater, eaten)
    if link is None or too_narrow(cage, eater, eaten) or not present(cage, eater, eaten):
        return []
    sizes = poor_mixing(cage, eater, eaten, link)
    if not math.isnan(expected_kills(cage, eater, eaten)):
        sizes |= _short_trial(cage, eater, eaten, link)
    named = []
    while sum(sizes.values()) > _TOLERATED:
        named.append(max(sizes, key=sizes.__getitem__))
        del sizes[named[-1]]
    return named


def _short_trial(cage: Cage, eater: str, eaten: str, link: Hunt) -> dict[Condition, float]:
    """Rough sizes, as in `mixing`, for kills that are only the limit for a long trial."""
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    spells = [rule.failed_attack_time, rule.search_image]
    for group in (hunter, prey):
        spells += [group.ambush_time, group.rest.rest_time if group.rest else None]
    longest, sizes = max(spell or 0.0 for spell in spells), {}
    if longest:
        sizes[Condition("long spells")] = longest / cage.duration
    if rule.search_image:
        sizes[Condition("few prey for a search image")] = 0.4 / max(prey.count, 1)
    if longest or prey.mortality or _share_a_fate(cage, eater, eaten):
        handling = link.mean(link.handling)
        load = link.mean(link.attack) * handling * prey.count
        sizes[Condition("unsteady start")] = 0.7 * handling / cage.duration * load / (1 + load)
    if hunter.count > 1 and (lost := _contest(cage, eater) * (hunter.count - 1)):
        contest = cage.interference[eater][eater]
        reach = contest.radius * sum(2 / side for side in cage.arena.extent)
        run = hunter.speed.mean(hunter.mass) * (
            hunter.run_time.mean(hunter.mass) if hunter.run_time else cage.duration
        )
        uneven = reach + contest.radius / run + contest.time_lost / cage.duration
        sizes[Condition("wide contests")] = uneven * lost / (1 + lost)
    return sizes


def departures(cage: Cage, eater: str, eaten: str) -> Iterator[Condition]:
    """The `doubts`, and why a fit may differ even from a theory that is right."""
    if link := hunt(cage, eater, eaten):
        yield from doubts(cage, eater, eaten)
        yield from _mechanisms(cage, eater, eaten, link)


def _mechanisms(cage: Cage, eater: str, eaten: str, link: Hunt) -> Iterator[Condition]:
    hunter, prey = cage.groups[eater], cage.groups[eaten]
    if spread(link.hunters @ link.attack, link.prey) > _ALIKE:
        yield Condition("prey differ", eaten)
    if (
        max(spread(each @ link.prey, link.hunters) for each in (link.attack, link.handling))
        > _ALIKE
    ):
        yield Condition("predators differ", eater)
    if hunter.ambush_time and link.sitting.any():
        yield Condition("ambush")
    if handling_time(cage, eater, eaten) > 0.05 * cage.duration:
        yield Condition("long handling")
    if cage.interference.get(eater, {}).get(eater) and hunter.count > 1:
        yield Condition("contests")
    if prey.refuge and prey.refuge.places:
        yield Condition("refuge", eaten)
    if prey.mortality and prey.mortality.value:
        yield Condition("prey die", eaten)
