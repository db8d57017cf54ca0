"""Users' own rules, ready to travel with a job. This does not import the engine."""

from abm import Cage, MechanismError
from abm.internal import PortableRule, rules_of

from .._errors import ScenarioError


def portable_rules(cage: Cage) -> list[PortableRule]:
    """The user's rules that a cage names."""
    try:
        return rules_of(cage)
    except MechanismError as error:
        raise ScenarioError(str(error)) from None
