"""What follows when two searchers get in each other's way."""

from .contacts import make_contact
from .jit import kernel
from .layout import CONTEST, CONTESTING, State
from .motion import stop


@kernel
def contest(cage: State, i: int, j: int, k: int) -> None:
    link = cage.links[k]
    cage.tallies[min(k, link.reverse)].contests += 1
    make_contact(cage, min(i, j), max(i, j), CONTEST, link.contest_radius)
    stop(cage, i, CONTESTING, link.contest_time)
    stop(cage, j, CONTESTING, link.contest_time)
