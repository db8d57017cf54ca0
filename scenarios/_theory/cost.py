"""How long a trial will take, from the number of events that theory expects."""

from abm import Cage

from .rates import attack_rate, contest_rate, handling_time

# Seconds on one core of a 2021 server, measured on the standard cage and its variants.
_TRIAL, _LEG, _MEETING, _PAIR = 1e-6, 65e-9, 400e-9, 4e-9


def trial_seconds(cage: Cage) -> float:
    """Good to a factor of about three. It overlooks that eaten prey stop costing anything."""
    groups, duration = cage.groups, cage.duration
    watched = dict.fromkeys(groups, 0)
    for one, other, _ in [*cage.feeding_links(), *cage.interference_links()]:
        watched[one] += groups[other].count
        watched[other] += groups[one].count * (one != other)

    seconds = _TRIAL
    for name, group in groups.items():
        speed = group.speed.mean(group.mass)
        walls = 0.6 * speed * sum(1 / side for side in cage.arena.extent)
        turns = 1 / group.run_time.mean(group.mass) if speed and group.run_time else 0
        legs = 2 + (walls + turns) * duration
        seconds += group.count * legs * (_LEG + _PAIR * watched[name])
    for eater, eaten, rule in cage.feeding_links():
        prey = groups[eaten]
        rate = attack_rate(cage, eater, eaten) * prey.count
        kills = groups[eater].count * duration * rate
        kills /= 1 + rate * handling_time(cage, eater, eaten)
        kills = kills if prey.replace else min(kills, prey.count)
        seconds += kills / max(rule.capture, 1e-6) * (_MEETING + 2 * _PAIR * watched[eater])
    for one, other, contest in cage.interference_links():
        rate = contest_rate(cage, one, other) * groups[other].count
        contests = groups[one].count * duration * rate / (1 + rate * contest.time_lost)
        seconds += contests * (_MEETING + 2 * _PAIR * watched[one])
    return seconds
