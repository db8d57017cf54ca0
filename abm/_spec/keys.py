"""What a key of the schema declares about itself.

Checks, reports, `knockout`, `design` and theory all read these declarations, and keep no list of
keys. A key's meaning, which an editor shows, is the docstring beneath it:

    rest: Rest | None = key(None, mechanism="rest", theory=Role.HUNT, says="rests for ...")
    '''Searching and resting alternate.'''
"""

import enum
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, NamedTuple

from pydantic_core import PydanticUndefined


class Role(enum.Flag):
    """The part that a group plays. A key that is not a group's has ANY or NONE."""

    NONE = 0
    EATER = 1
    EATEN = 2
    AVOIDANCE = 4  # it hides, or is hidden from
    HUNT = EATER | EATEN
    ANY = HUNT | AVOIDANCE


class Whose(enum.Flag):
    """A group or a link's first group; and that group's prey or the link's second group."""

    NONE = 0
    OWN = 1
    OTHER = 2
    BOTH = OWN | OTHER


class Requirement(NamedTuple):
    """`met` takes the cage, and the table that holds the key."""

    met: Callable[[Any, Any], object]
    otherwise: str


@dataclass(frozen=True)
class Key:
    """Where a key declares nothing, theory declines, and reports quote it as it is.

    Attributes:
        default: Left out if the key must be given.
        mechanism: Its name in `knockout`, which removes together the keys of a table that share
            one. For a section, such as `avoidance`, each of its tables is that mechanism,
            unless it has a `kind`. `{table}` stands for the name of the key's own table.
        within: The names of the mechanisms that are keys inside its value, as a trait's `cv` is.
        off: A value, besides the default, at which it does nothing.
        bends: The roles in which it can make each prey's risk rise with density.
        theory: The roles in which theory allows for it. A key that must be given needs none.
        requires: What else the cage must have.
        masses: Whose body masses it uses.
        scales_with: Whose mass, if it is a trait with an exponent.
        says: Its phrase in a report, in which `{name}` is a value of the same table, with any
            unit. Of several, the first whose values are all given is used. A function takes
            the table and gives the phrase. It is "" if a report tells of the key in another way.
        inert: It only names or observes, and so must not change a trial.
        joins: For a section of links, the word between the two groups.
        written: A default that is a quantity, as a scenario would write it.
    """

    default: Any = PydanticUndefined
    _: KW_ONLY
    mechanism: str = ""
    within: Mapping[str, str] = field(default_factory=dict)
    off: Any = None
    bends: Role = Role.NONE
    theory: Role = Role.NONE
    requires: Requirement | None = None
    masses: Whose = Whose.NONE
    scales_with: Whose = Whose.OWN
    says: str | tuple[str, ...] | Callable[[Any], str] | None = None
    inert: bool = False
    joins: str = ""
    written: str = ""

    @property
    def required(self) -> bool:
        return self.default is PydanticUndefined

    def acts(self, value: Any) -> bool:
        """A table with a shorthand is off when that one value is, as a refuge of no places."""
        shorthand = getattr(value, "shorthand", None)
        bare = getattr(value, shorthand) if shorthand else value
        return bool(value is not None and value != self.default and bare != self.off)


key: Callable[..., Any] = Key  # typed so that it can stand as the default of any field
# One that theory allows for in every role, and that a report tells of in its own way.
core_key: Callable[..., Any] = partial(Key, theory=Role.ANY, says="")

WALLS = Requirement(
    lambda cage, _: cage.arena.walls != "wrap", "a wrapped arena has no walls to keep near"
)
TEMPERATURE = Requirement(
    lambda cage, _: cage.temperature is not None,
    'needs the cage\'s temperature, as temperature = "20 °C" at the top',
)
DAYLIGHT = Requirement(
    lambda cage, _: cage.daylight,
    'needs the hours of light, as daylight = { day = "14 h", night = "10 h" } at the top',
)
DEPTH = Requirement(
    lambda cage, _: cage.arena.dimensions == 3, "a flat arena is all floor. Give the arena a depth"
)
DETECTION = Requirement(
    lambda _, group: group.radius.value or group.detection_radius,
    "shapes the field of detection, so the group needs a detection_radius",
)
RUNS = Requirement(
    lambda _, group: group.run_time, "acts between runs, so the group needs a run_time"
)
