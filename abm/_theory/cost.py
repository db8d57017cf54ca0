"""How long a trial will take, from the number of events that theory expects."""

from .._driver.build import group_names
from .._driver.planning import plan_search
from .._spec.cage import Cage
from .encounters import meeting_rate

# Seconds on one core of a 2021 server, measured on the standard cage and its variants.
_TRIAL, _MEETING = 1e-6, 1e-6


def trial_seconds(cage: Cage) -> float:
    """Good to a factor of about three, unless numbers change greatly during it."""
    counts = {name: _likely_count(cage, name) for name in group_names(cage)}
    meetings = 0.0
    for eater, eaten, rule in cage.feeding_links():
        hunter, prey = cage.warmed(eater), cage.warmed(eaten)
        rate = meeting_rate(cage, hunter, prey, hunter.radius) * counts[eaten]
        rate /= 1 + rate * rule.capture * rule.handling.mean(hunter.mass)
        renewed = prey.replace or cage.can_multiply or not rule.capture
        most = float("inf") if renewed else counts[eaten] / rule.capture
        meetings += min(counts[eater] * cage.duration * rate, most)
    pauses = [(a, b, rule.radius, rule.time_lost) for a, b, rule in cage.interference_links()]
    pauses += [(a, b, rule.radius, 0.0) for a, b, rule in cage.avoidance_links()]
    for one, other, radius, pause in pauses:
        speed = max(group.speed.mean(group.mass) for group in map(cage.warmed, (one, other)))
        rate = cage.arena.share_swept(radius) * speed * counts[other]
        meetings += counts[one] * cage.duration * rate / (1 + rate * pause)
    legs = plan_search(cage, list(counts.values())).seconds * cage.duration
    return _TRIAL + legs + _MEETING * meetings


def _likely_count(cage: Cage, name: str) -> float:
    group = cage.groups[name]
    dates = [date for date in cage.calendar.values() if date.group == name]
    count = group.count + sum((date.stock or 0) * date.times(cage.duration) for date in dates)
    if group.logistic and group.logistic.rate * cage.duration > 1:
        count = max(count, int(group.logistic.capacity / 2))
    return min(count, cage.animal_limit)
