"""The states of an animal, the kinds of meeting, and the other small integers used for names.

The two tables here are the only word on what a state allows and who can meet whom. The search for
meetings, the sweeps, the time budgets and the pictures all follow from them. A set of states is an
integer with one bit for each, which kernels test with `traits.allows`.
"""

from typing import NamedTuple

NOBODY = -1


class Activity(NamedTuple):
    """A state, and what it allows. Nothing has a default, so a new state must answer for each."""

    name: str
    moves: bool
    attacks: bool
    contests: bool
    senses: bool  # notices threats
    exposed: bool  # can be detected, sensed and eaten
    persists: bool  # goes on when the animal matures into another group
    switch: str | None  # the field of a Group or Link without which it never occurs


Y, N = True, False
# fmt: off
ACTIVITIES = (
    #                     moves attacks contests senses exposed persists switch
    Activity("dead",        N,     N,      N,      N,      N,      N,    None),
    Activity("searching",   Y,     Y,      Y,      Y,      Y,      N,    None),
    Activity("handling",    N,     N,      N,      N,      Y,      Y,    "eats"),
    Activity("recovering",  N,     N,      N,      N,      Y,      Y,    "failed_attack_time"),
    Activity("contesting",  N,     N,      N,      N,      Y,      Y,    "contest_radius"),
    Activity("sated",       N,     N,      N,      N,      Y,      Y,    "emptying_time"),
    Activity("resting",     N,     N,      N,      N,      Y,      Y,    "rest_time"),
    Activity("hiding",      N,     N,      N,      Y,      N,      Y,    "hides"),
    Activity("sheltering",  N,     N,      N,      N,      N,      N,    "refuge_places"),
    Activity("interrupted", N,     N,      N,      N,      Y,      Y,    "interruption_radius"),
    Activity("clinging",    Y,     Y,      Y,      Y,      Y,      N,    "clings"),
    Activity("asleep",      N,     N,      N,      N,      Y,      N,    "sleeps"),
    Activity("chasing",     Y,     N,      N,      Y,      Y,      N,    "chases"),
    Activity("fleeing",     Y,     N,      N,      Y,      Y,      N,    "flee_time"),
    Activity("lingering",   Y,     Y,      Y,      Y,      Y,      N,    "linger_time"),
    Activity("shoaling",    Y,     Y,      Y,      Y,      Y,      N,    "shoal_radius"),
    Activity("in_patch",    Y,     Y,      Y,      Y,      Y,      N,    "has_patches"),
)
# fmt: on
STATES, STATE_COUNT = tuple(state.name for state in ACTIVITIES), len(ACTIVITIES)
DEAD, SEARCHING, HANDLING, RECOVERING, CONTESTING, SATED, RESTING, HIDING, SHELTERING = range(9)
INTERRUPTED, CLINGING, ASLEEP, CHASING, FLEEING, LINGERING, SHOALING, IN_PATCH = range(
    9, STATE_COUNT
)


def _states_with(ability: str) -> int:
    return sum(1 << code for code, state in enumerate(ACTIVITIES) if getattr(state, ability))


MOVES, ATTACKS, CONTESTS = map(_states_with, ["moves", "attacks", "contests"])
SENSES, EXPOSED, PERSISTS = map(_states_with, ["senses", "exposed", "persists"])
BURSTS = MOVES & ~ATTACKS  # at a speed of their own, and heedless of surfaces and the band


class Meeting(NamedTuple):
    """What one animal, the actor, can do to another, the target.

    A kind also needs its distance in `contacts.meeting_radius`, and its effect in `meetings.react`.
    """

    name: str
    actors: int  # the states in which an animal can do it
    targets: int  # the states in which it can be done to an animal
    symmetric: bool  # the two play the same part, so that a pair meets once and not twice
    switch: str  # the field of a Link that turns it on: a flag, or else its radius


# Of the meetings that are due at one instant, the first in this table comes first.
MEETINGS = (
    Meeting("sense", SENSES, EXPOSED, symmetric=False, switch="sense_radius"),
    Meeting("attack", ATTACKS, EXPOSED, symmetric=False, switch="eats"),
    # Only at the actor's own quarry: see `search.meeting_time`.
    Meeting("strike", 1 << CHASING, EXPOSED, symmetric=False, switch="chases"),
    Meeting("contest", CONTESTS, CONTESTS, symmetric=True, switch="contest_radius"),
    # At least one of the two must also be free to contest: see `search.meeting_time`.
    Meeting("interrupt", EXPOSED, EXPOSED, symmetric=True, switch="interruption_radius"),
)
KIND_COUNT = len(MEETINGS)
SENSE, ATTACK, STRIKE, CONTEST, INTERRUPT = range(KIND_COUNT)

# What the event log says happened.
OUTCOMES = (
    *("killed", "missed", "primed", "contested", "hid"),
    *("born", "stocked", "matured", "died", "starved", "harvested"),
    *("disturbed", "stole", "ignored", "parasitised", "rejected"),
    *("chased", "escaped", "fled"),
)
KILLED, MISSED, PRIMED, CONTESTED, HID, BORN, STOCKED, MATURED, DIED, STARVED, HARVESTED = range(11)
DISTURBED, STOLE, IGNORED, PARASITISED, REJECTED, CHASED, ESCAPED, FLED = range(11, len(OUTCOMES))

# What an animal clings to. TOP is the water's surface.
FREE, WALLS, FLOOR, TOP = range(4)

# What a date in the calendar brings.
SPAWN, STOCK, HARVEST_SHARE, HARVEST_COUNT, SEASON_BEGINS, SEASON_ENDS, DAWN, DUSK = range(8)

# What a script asks for between steps.
NO_EDIT, ADD, REMOVE, CHANGE = range(4)

# Why the event loop returned, if it did.
RUNNING, FINISHED, PAUSED, LOOKING, ARRAYS_FULL = range(5)
OVERCROWDED, STUCK, BAD_RULE, UNKNOWN_MEETING = range(5, 9)
