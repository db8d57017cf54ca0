"""A cage as it would be written without cagesim. Each rival gives the kills in its cages."""

from abm import Cage


def fixed_step(cage: Cage) -> float:
    """r / 2v for the predator, in hours."""
    predator = cage.groups["predator"]
    return predator.radius.value / (2 * predator.speed.value)
