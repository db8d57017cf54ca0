"""How much of its time an animal spends hiding."""

import math

from .. import Cage
from .._spec.keys import Role
from .._spec.traits import Trait
from .motion import in_cage, meeting_rate
from .scope import arrivals_and_dates, unknown


def hiding_obstacles(cage: Cage, hider: str, threat: str) -> list[str]:
    found = unknown(cage, Role.AVOIDANCE)
    found += unknown(cage.avoidance[hider][threat], Role.AVOIDANCE, f"avoidance.{hider}.{threat}.")
    for name in (hider, threat):
        group = cage.groups[name]
        found += [
            *unknown(group, Role.AVOIDANCE, f"groups.{name}."),
            *arrivals_and_dates(cage, name),
        ]
        slowest, fastest = group.speed.extremes(group.mass)
        found += [f"{name} that differ widely in speed"] * (fastest > 2.2 * slowest)
    return found + ["animals that hide from their own group"] * (hider == threat)


def log_share_out(cage: Cage, hider: str, threat: str) -> float:
    """ln(searching / (searching + hiding)) in a long trial, among threats that never stop.

    A spell in the open ends at the rate λ of alarms for a runner. One in hiding ends at the first
    gap of `hide_time` between alarms, which come at the rate λ₀ for a still animal. So the share is
    1 / (1 + (λ / λ₀)(exp(λ₀ hide_time) − 1)), which for a still animal is Rudolf's exp(−γP).
    """
    if hiding_obstacles(cage, hider, threat):
        return math.nan
    rule, runner, threats = (
        cage.avoidance[hider][threat],
        in_cage(cage, hider),
        in_cage(cage, threat),
    )
    still = runner.model_copy(update={"speed": runner.speed.model_copy(update={"value": 0.0})})
    out, hidden = (
        rule.probability
        * threats.count
        * meeting_rate(cage, each, threats, Trait(value=rule.radius))
        for each in (runner, still)
    )
    if hidden == 0:
        return -math.log1p(out * rule.hide_time)
    alarms = hidden * rule.hide_time
    return -alarms - math.log(math.exp(-alarms) - out / hidden * math.expm1(-alarms))
