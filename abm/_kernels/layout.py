"""The records and arrays that hold one cage.

Each class below names the fields of a NumPy record, so that mypy checks the kernels.
"""

from typing import Annotated, Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Small = Annotated[int, np.int32]
NOBODY = -1

# What an animal is doing.
DEAD, SEARCHING, HANDLING, CONTESTING = range(4)
STATE_NAMES = ("dead", "searching", "handling", "contesting")

# What one animal does to another when they meet.
ATTACK, CONTEST = range(2)

# Why the event loop returned.
FINISHED, PAUSED, NEEDS_CONTACTS, STUCK = range(4)


class Animal:
    # The current leg: a straight run from (x, y, z), begun at time t.
    x: float
    y: float
    z: float
    t: float
    vx: float
    vy: float
    vz: float
    leg_end: float
    next: Small  # in the list of its group
    previous: Small
    group: Small
    state: Small
    decide_at: float  # when it next turns, or ends what keeps it still
    wall: Small  # the one that it is heading for
    version: Small  # changes with each leg, which voids the meetings that others foresaw
    # The first meeting that it foresaw on this leg.
    meet_at: float
    partner: Small
    partner_version: Small
    meet_link: Small
    meet_kind: Small
    meet_as_actor: bool
    unplanned: bool
    contacts: Small  # head of its list of contacts
    # Who it is.
    serial: int
    mass: float
    speed: float
    run_time: float
    radius: float


class Group:
    count: int  # at the start
    alive: int
    first: Small  # head of the list of its animals
    first_link: Small
    end_link: Small
    replace: bool
    maxwell: bool
    mass: float  # the median
    mass_sigma: float  # SD of log mass
    # A trait is `coefficient * mass ** exponent`.
    speed: float
    speed_exponent: float
    run_time: float
    run_time_exponent: float
    radius: float
    radius_exponent: float


class Link:
    """What the animals of one group do on meeting those of another. Links come in pairs."""

    other: Small
    reverse: Small
    reach: float  # no animals of the two groups react to each other from further off
    eats: bool
    eaten: bool
    capture: float
    handling: float
    handling_exponent: float
    contest_radius: float
    contest_time: float


class Tally:
    """What has happened along one link."""

    encounters: int
    kills: int
    contests: int


class Contact:
    """One end of a meeting that is over, though the two have not yet drawn apart."""

    owner: Small
    next: Small
    previous: Small
    kind: Small
    radius: float
    until: float


class Run:
    """A uniform heading, and an exponential time of mean 1."""

    x: float
    y: float
    z: float
    time: float


class World:
    now: float
    duration: float
    # The arena fills [0, width] x [0, length] x [0, depth]. A flat one has no depth.
    width: float
    length: float
    depth: float
    curved: bool
    wrap: bool
    # Four words of generator state.
    rng_a: Annotated[int, np.uint64]
    rng_b: Annotated[int, np.uint64]
    rng_c: Annotated[int, np.uint64]
    rng_count: Annotated[int, np.uint64]
    runs_left: int
    stream_high: Annotated[int, np.uint64]
    stream_low: Annotated[int, np.uint64]
    # Where the batch has got to.
    first_replicate: int
    trial: int
    look: int
    begun: bool
    opening: bool  # no event has happened yet
    work: int  # roughly, nanoseconds since Python last had control
    stalled: int  # meetings since the clock last moved
    last_meeting: float
    # Bookkeeping.
    born: int
    vacancies: int
    unplanned: int
    free_contact: int
    contacts_used: int


R_co = TypeVar("R_co", covariant=True)


class Records(Protocol, Generic[R_co]):
    def __getitem__(self, index: int) -> R_co: ...
    def __len__(self) -> int: ...


class State(NamedTuple):
    world: Records[World]  # exactly one
    groups: Records[Group]
    links: Records[Link]
    tallies: Records[Tally]  # one for each link
    animals: Records[Animal]
    contacts: Records[Contact]
    runs: Records[Run]  # drawn ahead
    vacant: NDArray[np.int32]  # a stack of the free places in `animals`
    unplanned: NDArray[np.int32]  # a stack of the animals whose next event is out of date
    due: NDArray[np.int64]  # the event queue: see queue.py
    whose: NDArray[np.int32]


class Observations(NamedTuple):
    """What a batch of trials is asked to record."""

    times: NDArray[np.float64]
    alive: NDArray[np.int64]  # by trial, time and group
    tallies: Any  # by trial and link, at the last of the times


def records(layout: type, shape: int | tuple[int, ...]) -> Any:
    """A zeroed array of records with the fields of `layout`."""
    fields = [
        (name, getattr(hint, "__metadata__", [hint])[0])
        for name, hint in layout.__annotations__.items()
    ]
    return np.zeros(shape, np.dtype(fields, align=True)).view(np.recarray)
