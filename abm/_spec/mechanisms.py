"""The mechanisms that act in a cage."""

from .cage import Cage


def can_bend(cage: Cage, eater: str, eaten: str) -> bool:
    """Whether a mechanism could make each prey's risk rise with density."""
    rule, groups = cage.feeding[eater][eaten], (cage.groups[eater], cage.groups[eaten])
    own_rules = rule.capture_rule or any(group.speed_rule for group in groups)
    refuge = groups[1].refuge
    return bool(rule.search_image is not None or (refuge and refuge.places) or own_rules)
