"""The a and h of the type II response that a link's behaviour gives, or NaN if theory has none."""

import math

from .. import Cage
from .._spec.traits import Trait
from .hunt import Hunt, hunt
from .memory import remembered
from .motion import active_share, in_cage, meeting_rate, relative_speed
from .scope import obstacles

__all__ = ["attack_rate", "contest_rate", "handling_time", "meeting_rate", "relative_speed"]


def attack_rate(cage: Cage, eater: str, eaten: str) -> float:
    """Kills per predator, exposed prey and hour as prey become scarce, in this arena."""
    link = covered(cage, eater, eaten)
    if link is None or cage.feeding[eater][eaten].search_image is not None:
        return math.nan
    return link.mean(link.attack) * active_share(cage.groups[eater])


def handling_time(cage: Cage, eater: str, eaten: str) -> float:
    """The time per kill as prey become plentiful: handling, failed attacks, and idle waits."""
    link, rule = covered(cage, eater, eaten), cage.feeding[eater][eaten]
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
def contest_rate(cage: Cage, one: str, other: str) -> float:
    """Contests per running pair and hour."""
    radius = Trait(value=cage.interference[one][other].radius)
    return meeting_rate(cage, in_cage(cage, one), in_cage(cage, other), radius)


@remembered
def covered(cage: Cage, eater: str, eaten: str) -> Hunt | None:
    return None if obstacles(cage, eater, eaten) else hunt(cage, eater, eaten)
