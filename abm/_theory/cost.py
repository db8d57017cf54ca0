"""How long a trial will take, from the number of events that theory expects."""

import math

from .._driver.build import group_names, only_turns
from .._driver.planning import plan_search
from .._spec.cage import Cage
from .._spec.groups import Group
from .._spec.links import Feeding
from .encounters import meeting_rate

# Seconds on one core of a 2021 server, measured on the standard cage and its variants.
_TRIAL, _ANIMAL, _MEETING, _CROWDED_MEETING = 4e-6, 1.5e-7, 7e-7, 4e-6
_HUNTERS_LEG, _DECISION, _FEATURE, _WEIGHING = 8e-8, 5e-8, 5e-9, 3e-7
_WRAPPED = 1.5  # each look must allow for the images across the walls
_WEIGHINGS_PER_E_FOLD = 100  # of mass: see `growth._DRIFT`


def trial_seconds(cage: Cage) -> float:
    """Good to a factor of about three, unless numbers change greatly during it."""
    counts = _likely_counts(cage)
    groups = {name: cage.warmed(name) for name in counts}
    seconds = _TRIAL + _ANIMAL * sum(counts.values())

    # For one searcher: its meetings an hour, and the hours that it loses for each of searching.
    rates, lost = {}, dict.fromkeys(counts, 0.0)
    for eater, eaten, rule in cage.feeding_links():
        hunter, prey = groups[eater], groups[eaten]
        rate = meeting_rate(cage, hunter, prey, hunter.radius) * counts[eaten]
        capture = _likely_capture(rule, hunter, prey)
        if rule.search_image is not None:
            capture *= -math.expm1(-rate * rule.search_image)
        rates[eater, eaten] = rate, capture
        lost[eater] += rate * capture * _likely_handling(rule, hunter, prey)
        if eater == eaten and hunter.clumps:
            seconds += _CROWDED_MEETING * _meetings_in_clumps(cage, hunter, capture)
    pauses = [(a, b, rule.radius, rule.time_lost) for a, b, rule in cage.interference_links()]
    pauses += [(a, b, rule.radius, 0.0) for a, b, rule in cage.avoidance_links()]
    for one, other, radius, pause in pauses:
        speed = max(groups[name].speed.mean(groups[name].mass) for name in (one, other))
        rate = cage.arena.share_swept(radius) * speed * counts[other]
        seconds += _MEETING * counts[one] * cage.duration * rate / (1 + rate * pause)

    eaten_over = dict.fromkeys(counts, 0.0)  # how many times, at the first rate of feeding
    multiplies, met = cage.can_multiply, dict.fromkeys(counts, 0.0)
    for (eater, eaten), (rate, capture) in rates.items():
        meetings = counts[eater] * cage.duration * rate / (1 + lost[eater])
        met[eaten] += meetings
        lasts = multiplies or groups[eaten].replace or cage.feeding[eater][eaten].outcome
        if meetings and not lasts:
            eaten_over[eaten] += meetings * capture / counts[eaten]
    left = {name: 1 / (1 + x / 2) for name, x in eaten_over.items()}
    seconds += _MEETING * sum(met[name] * left[name] for name in counts)

    scarcest = min(left.values())
    active = {name: n * left[name] / (1 + lost[name] * scarcest) for name, n in counts.items()}
    legs = plan_search(cage, list(active.values())).seconds * cage.duration
    seconds += legs * (_WRAPPED if cage.arena.walls == "wrap" else 1.0)
    return seconds + sum(count * _own_seconds(cage, name) for name, count in active.items())


def _likely_counts(cage: Cage) -> dict[str, float]:
    counts: dict[str, float] = {name: cage.groups[name].count for name in group_names(cage)}
    for name, group in cage.groups.items():
        if group.logistic and group.logistic.rate * cage.duration > 1:
            counts[name] = max(counts[name], int(group.logistic.capacity / 2))
    for date in cage.calendar.values():
        times, group = date.times(cage.duration), cage.groups[date.group]
        counts[date.group] += (date.stock or 0) * times
        if date.spawn and times:  # one brood at a time, most of which dies young
            present = 1 - date.at / cage.duration
            counts[group.offspring or date.group] += date.spawn * counts[date.group] * present / 2
    return {name: min(count, cage.animal_limit) for name, count in counts.items()}


def _likely_capture(rule: Feeding, hunter: Group, prey: Group) -> float:
    if prey.mass is None:
        return rule.capture
    if rule.max_mass and prey.mass.quantile(-2) > rule.max_mass.mean(hunter.mass):
        return 0.0
    if rule.best_mass and rule.sharpness:
        x = prey.mass.mean / rule.best_mass.mean(hunter.mass)
        return float(rule.capture * min(x * math.exp(1 - x), 1.0) ** rule.sharpness)
    return rule.capture


def _likely_handling(rule: Feeding, hunter: Group, prey: Group) -> float:
    hours = rule.handling.mean(hunter.mass)
    if prey.mass:
        hours *= rule.handling.of_prey.mean(prey.mass)
        if hunter.mass:
            hours += (rule.handling_per_mass_ratio or 0.0) * prey.mass.mean / hunter.mass.mean
    return hours


def _meetings_in_clumps(cage: Cage, group: Group, capture: float) -> float:
    """At the start, each meets all that are within reach of it, unless it catches one."""
    assert group.clumps
    radius, spread = group.radius.mean(group.mass), group.clumps.spread
    share = -math.expm1(-((radius / (2 * spread)) ** 2)) if spread else 1.0
    near = group.count / group.clumps.count * share ** (cage.arena.dimensions / 2)
    return float(group.count * near / (1 + near * capture))


def _own_seconds(cage: Cage, name: str) -> float:
    """For one animal, beyond the plan's cost of its legs."""
    group = cage.groups[name]
    growth = sum(d.log_growth(cage.duration) for d in cage.calendar.values() if d.group == name)
    seconds = _WEIGHING * _WEIGHINGS_PER_E_FOLD * growth
    speed = group.speed.mean(group.mass)
    turns = cage.duration / group.run_time.mean(group.mass) if speed and group.run_time else 0.0
    if name in cage.feeding:
        bounces = 0.6 * speed * cage.duration * sum(1 / side for side in cage.arena.extent)
        seconds += _HUNTERS_LEG * (turns + bounces)
    if not only_turns(cage, name):
        tables = [*cage.obstacles.values(), *cage.patches.values()]
        features = sum(len(t.at or ()) + (t.count or 0) for t in tables if t.acts_on(name))
        seconds += turns * (_DECISION + _FEATURE * features)
    return seconds
