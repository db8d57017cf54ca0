"""The records and arrays that hold one cage.

Each class below names the fields of a NumPy record, so that mypy checks the kernels. A trait that
scales with mass is a coefficient, which is its value at one gram, and an exponent.

A field that has a `source` is filled from the cage's description. The rest start at zero, unless
`_driver/build.py` works them out.
"""

import math
from typing import Annotated, Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Tiny = Annotated[int, np.int8]
Small = Annotated[int, np.int32]
Word = Annotated[int, np.uint64]

WORD = 64  # bits in a word, and so animals in a set that one word holds
SWEEP_CAPACITY = 256  # legs in one sweep
RECENT = 512  # new legs that are remembered, for agendas; a power of two
IN_CACHE = 4096  # about as many animals as a core's own cache holds


class Source(NamedTuple):
    section: str
    path: list[str]
    absent: float
    equals: str | None
    at_turns: bool


def source(path: str, absent: float = 0, equals: str | None = None, at_turns: bool = False) -> Any:
    """Where a field's value comes from.

    Args:
        path: A section of the cage, then attributes of one of its entries. The name of a group
            becomes its number, and in a field `SLOT_rule` the name of a rule becomes its address.
        absent: The value if the entry leaves it out. Without an entry, the field is zero.
        equals: The field says whether the value is this word.
        at_turns: The mechanism acts at every turn, so a group that has it is never left to sweeps.
    """
    section, *attributes = path.split(".")
    return Source(section, attributes, absent, equals, at_turns)


class Leg:
    """A straight run from (x, y, z), begun at time t. It must fill whole rows: see gathering.py."""

    x: float
    y: float
    vx: float
    vy: float
    t: float
    leg_end: float
    decide_at: float  # when it next turns, or ends what keeps it still
    # These two are no part of it, but a scan then needs only one of the processor's lines.
    next: Small  # in the list of its cell
    group: Small
    z: float
    vz: float
    stream: Word  # its own random numbers, for its headings and the lengths of its runs
    wall: int  # the one that it is heading for


class Animal(Leg):
    """Its current leg, and then the rest. What every event needs comes first."""

    speed: float
    run_time: float
    interrupt_at: float  # the first of meet_at, cross_at and fate_at
    version: Small  # changes with each leg, which voids the meetings that others foresaw
    contacts: Small  # head of its list of contacts
    state: Tiny
    only_turns: bool  # its next decision is no more than a new heading
    unplanned: bool
    sitting: bool  # in ambush
    tired: bool  # it will rest at its next decision
    inland: bool  # outside the band along the walls
    meet_as_actor: bool
    meet_kind: Tiny
    meet_at: float  # the first meeting that it foresaw on this leg
    cross_at: float  # when it leaves its cell
    fate_at: float  # its next event of birth, growth, maturation or death
    previous: Small
    cell: Small
    cell_step: Small  # what to add to `cell` at cross_at
    partner: Small
    partner_version: Small
    meet_link: Small
    rank: Small  # in its group's roll, if that has one
    meals: Small
    radius: float
    # Who it is.
    serial: int
    mass: float  # as at weighed_at
    speed_coefficient: float
    radius_coefficient: float
    handling_z: float  # standard normal; by this its handling times differ from others'
    # What it has eaten.
    food: float
    gut: float  # as at fed_at
    fed_at: float
    # Its life.
    weighed_at: float
    heaviest: float
    weigh_at: float
    mature_at: float
    die_at: float
    brood: Small  # offspring due now
    death: Small  # the outcome to record at die_at
    visibility: float  # its patch's factor on the radius at which it is detected


class Memory:
    """What only some behaviours need of an animal. Unless `World.remembers`, there are none."""

    # The way that it faces, which it keeps while it is still. For a cone, or to steer by.
    facing_x: float
    facing_y: float
    facing_z: float
    searched: float  # hours, up to searched_at
    searched_at: float
    handling_left: float  # while it is interrupted; negative if it was not handling
    # The level line on which it follows a side wall, and when it will let go of its surface.
    along_x: float
    along_y: float
    leave_at: float
    eggs: Small  # laid in it
    meal: Small  # the group of the prey that it is handling, if that can be stolen
    surface: Tiny
    wall: Tiny  # the one that it is heading for, while its own `wall` is SURFACE
    asleep: bool  # or it will be, once it is free
    # Chases. Those that chase one animal form a list.
    quarry: Small
    chase_link: Small
    first_chaser: Small
    next_chaser: Small
    give_up_at: float
    aimed_at: float
    # Steering.
    has_killed: bool  # and has not searched since
    shoaling: bool  # its neighbours set the heading of this run
    linger_until: float
    # Habitat.
    feature: Small  # the one that it is heading for, while its `wall` is HABITAT
    patch: Small  # the one that it is in
    pace: float  # that patch's factor on its speed


class Partner:
    """An animal that a wanderer could meet."""

    who: int
    reach: float


class Agenda:
    """See space/agenda.py. It holds for as long as its owner's `version` and `cross_at` do."""

    version: Small
    first: Small
    cross_at: float
    new_legs: int  # as the world had counted them at the last look


class Prospect:
    """A meeting on an agenda."""

    time: float
    square: float  # of the distance
    kind: Small
    partner: Small
    version: Small  # the partner's
    link: Small  # from the owner's group to the partner's
    left: Small
    right: Small


class Group:
    first_link: Small
    end_link: Small
    count: int = source("groups.count")  # at the start
    replace: bool = source("groups.replace")
    # Its own grid: see space/grid.py.
    first_cell: Small
    columns: Small
    rows: Small
    layers: Small
    regrid_above: int
    hunts: bool
    wanders: bool  # see sweep.py
    # Traits. A sigma is the SD of the logarithm, between individuals.
    mass: float = source("groups.mass.mean", absent=math.nan)
    mass_sigma: float = source("groups.mass.sigma")
    speed: float = source("groups.speed.coefficient")
    speed_exponent: float = source("groups.speed.exponent")
    speed_sigma: float = source("groups.speed.sigma")
    run_time: float = source("groups.run_time.coefficient", absent=math.inf)
    run_time_exponent: float = source("groups.run_time.exponent")
    radius: float = source("groups.radius.coefficient")
    radius_exponent: float = source("groups.radius.exponent")
    radius_sigma: float = source("groups.radius.sigma")
    # The extremes so far, and the longest reach of its links, which follows from them.
    any_yet: bool
    widest: float
    lightest: float
    heaviest: float
    reach: float
    varies_in_handling: bool
    cone: float = source("groups.cone", absent=-1.0, at_turns=True)  # the cosine of half its angle
    # Activity.
    decides_at_turns: bool
    maxwell: bool = source("groups.speed_distribution", equals="maxwell", at_turns=True)
    crowding_exponent: float = source("groups.crowding_exponent", at_turns=True)
    speed_rule: int = source("groups.speed_rule.name", at_turns=True)  # an address, or zero
    speed_setting: float = source("groups.speed_rule.setting")
    ambush_time: float = source("groups.ambush_time", at_turns=True)
    active_time: float = source("groups.rest.active_time")
    rest_time: float = source("groups.rest.rest_time", at_turns=True)
    refuge_places: int = source("groups.refuge.places", at_turns=True)
    refuge_time: float = source("groups.refuge.stay_time", absent=math.inf)
    gut: float = source("groups.gut.capacity.coefficient")
    gut_exponent: float = source("groups.gut.capacity.exponent")
    emptying_time: float = source("groups.gut.emptying_time")
    edge_width: float = source("groups.near_walls.width")
    edge_preference: float = source("groups.near_walls.preference")
    first_clump: Small
    clumps: Small = source("groups.clumps.count")
    clump_spread: float = source("groups.clumps.spread")
    clings: bool
    wall_time: float = source("groups.keeps_to.walls.coefficient", at_turns=True)
    wall_time_exponent: float = source("groups.keeps_to.walls.exponent")
    floor_time: float = source("groups.keeps_to.floor.coefficient", at_turns=True)
    floor_time_exponent: float = source("groups.keeps_to.floor.exponent")
    top_time: float = source("groups.keeps_to.surface.coefficient", at_turns=True)
    top_time_exponent: float = source("groups.keeps_to.surface.exponent")
    # Steering, and habitat.
    steers: bool  # it has any of these
    turn_cosine: float = source("groups.turn_cosine", at_turns=True)
    linger_time: float = source("groups.after_kill.time.coefficient", at_turns=True)
    linger_time_exponent: float = source("groups.after_kill.time.exponent")
    linger_speed: float = source("groups.after_kill.speed")
    linger_run: float = source("groups.after_kill.run_time.coefficient")
    linger_run_exponent: float = source("groups.after_kill.run_time.exponent")
    linger_cosine: float = source("groups.cosine_after_kill")
    shoal_radius: float = source("groups.shoal.radius.coefficient", at_turns=True)
    shoal_radius_exponent: float = source("groups.shoal.radius.exponent")
    joins: float = source("groups.shoal.join")
    follows: float = source("groups.shoal.follow")
    heeds: int  # the set of the kinds of Feature that act on it
    has_patches: bool
    # Day and night.
    keeps_hours: bool
    sleeps: bool
    day_activity: float = source("groups.by_day.activity", absent=1.0)
    day_speed: float = source("groups.by_day.speed", absent=1.0)
    day_detection: float = source("groups.by_day.detection", absent=1.0)
    night_activity: float = source("groups.by_night.activity", absent=1.0)
    night_speed: float = source("groups.by_night.speed", absent=1.0)
    night_detection: float = source("groups.by_night.detection", absent=1.0)
    activity_now: float
    speed_now: float
    detection_now: float
    # Life.
    mortality: float = source("groups.mortality.coefficient")
    mortality_exponent: float = source("groups.mortality.exponent")
    logistic_rate: float = source("groups.logistic.rate")
    capacity: float = source("groups.logistic.capacity", absent=math.inf)
    first_on_roll: Small  # only a group with logistic growth has a roll
    offspring: Small
    dispersal: float = source("groups.dispersal", absent=-1.0)  # negative for anywhere
    matures_into: Small = source("groups.matures.into")
    keeps_mass: bool  # on maturing
    maturation_rate: float = source("groups.matures.rate")
    maturation_per_kill: float = source("groups.matures.per_kill")
    maturation_food: float = source("groups.matures.food", absent=math.inf)
    maturation_mass: float = source("groups.matures.mass", absent=math.inf)
    efficiency: float = source("groups.growth.efficiency")
    metabolism: float = source("groups.growth.metabolism.coefficient")
    metabolism_exponent: float = source("groups.growth.metabolism.exponent")
    starves_at: float = source("groups.growth.starves_at")
    seasons: Small  # of growth, now under way
    seasonal_rate: float


class Link:
    """What the animals of one group do on meeting those of another. Links come in pairs."""

    other: Small
    reverse: Small
    reach: float  # no animals of the two groups react to each other from further off
    # These five follow from `codes.MEETINGS`.
    own_states: Small  # in which one of this group can take either part in a meeting
    other_states: Small
    kinds: Small  # the set of those in which this group acts
    ways: Small  # the same set, with two bits to a kind
    fixed_reach: float  # the longest radius of those that do not depend on the animals
    eats: bool
    # Where this link's notes begin, among those of one animal. Negative if it has none.
    image_note: Small  # until when the eater holds its search image
    capture_note: Small  # the eater's own probability of capture
    diet_note: Small  # by the eater's search clock, when it met each of the last `enough`
    egg_note: Small  # the eggs that this link has laid in the host
    detectability: float = source("feeding.detectability.coefficient", absent=1.0)
    detectability_exponent: float = source("feeding.detectability.exponent")
    most_detectable: float
    capture: float = source("feeding.capture")
    capture_concentration: float = source("feeding.capture_concentration")  # zero if all are alike
    best_mass: float = source("feeding.best_mass.coefficient")
    best_mass_exponent: float = source("feeding.best_mass.exponent")
    hump_sharpness: float = source("feeding.sharpness")  # zero for no hump
    max_mass: float = source("feeding.max_mass.coefficient", absent=math.inf)
    max_mass_exponent: float = source("feeding.max_mass.exponent")
    search_image: float = source("feeding.search_image", absent=-1.0)  # negative for none
    failed_attack_time: float = source("feeding.failed_attack_time")
    handling: float
    handling_exponent: float = source("feeding.handling.exponent")
    handling_prey_exponent: float = source("feeding.handling.prey_exponent")
    handling_per_mass_ratio: float
    handling_sigma: float = source("feeding.handling.sigma")
    handling_shape: float = source("feeding.shape")  # of a gamma distribution, or zero if fixed
    offspring_per_kill: float = source("feeding.offspring_per_kill")
    capture_rule: int = source("feeding.capture_rule.name")
    capture_setting: float = source("feeding.capture_rule.setting")
    handling_rule: int = source("feeding.handling_rule.name")
    handling_setting: float = source("feeding.handling_rule.setting")
    chooses: bool  # an encounter must go through `choice.passes_over`
    better: Small = source("feeding.diet_choice.better")
    enough: Small = source("feeding.diet_choice.encounters")
    diet_memory: float = source("feeding.diet_choice.memory")
    parasitises: bool = source("feeding.outcome", equals="parasitise")
    discrimination: float = source("feeding.discrimination")
    rejection_time: float = source("feeding.rejection_time")
    chases: bool
    chase_speed: float = source("feeding.chase.speed.coefficient")
    chase_speed_exponent: float = source("feeding.chase.speed.exponent")
    strike_reach: float = source("feeding.chase.reach.coefficient")
    strike_reach_exponent: float = source("feeding.chase.reach.exponent")
    give_up: float = source("feeding.chase.give_up.coefficient", absent=math.inf)
    give_up_exponent: float = source("feeding.chase.give_up.exponent")
    confusion: float = source("feeding.confusion.strength")
    confusion_radius: float = source("feeding.confusion.radius.coefficient")
    confusion_radius_exponent: float = source("feeding.confusion.radius.exponent")
    contest_radius: float = source("interference.contest_radius")
    interruption_radius: float = source("interference.interruption_radius")
    stops_handling: bool = source("interference.stops_handling")
    steal: float = source("interference.steal")
    contest_time: float = source("interference.time_lost")
    larger_contest_time: float
    sense_radius: float = source("avoidance.radius")
    sense_probability: float = source("avoidance.probability")
    hide_time: float = source("avoidance.hide_time")
    hides: bool
    flee_speed: float = source("avoidance.flee.speed.coefficient")
    flee_speed_exponent: float = source("avoidance.flee.speed.exponent")
    flee_time: float = source("avoidance.flee.time.coefficient")
    flee_time_exponent: float = source("avoidance.flee.time.exponent")


class Feature:
    """One obstacle or patch. Those with a fixed place come first."""

    x: float
    y: float
    radius: float
    room: float  # the least distance from its centre to a side wall
    kind: Small  # which of the cage's tables it comes from
    fixed: bool
    solid: bool
    domed: bool
    speed: float
    visibility: float
    safety: float


class Date:
    first_at: float
    every: float = source("calendar.every", absent=math.inf)
    group: Small = source("calendar.group")
    action: Small
    amount: float
    die_after: float = source("calendar.die_after")
    min_mass: float = source("calendar.min_mass")
    times_done: int
    stocked: int  # so far, this time


class Variation:
    """One field of a Group or a Link that is drawn anew for each cage."""

    of_link: bool
    is_probability: bool  # it is then beta, and otherwise has a gamma factor
    row: Small
    offset: Small  # of the field, in bytes
    usual: float
    concentration: float  # or the gamma's shape; zero to share the factor of the one before
    power: float  # of the factor


class Tally:
    """What has happened along one link."""

    encounters: int
    kills: int
    contests: int
    alarms: int
    eggs: int
    # Hosts that have been given at least one egg, two, three and four.
    used_once: int
    used_twice: int
    used_thrice: int
    used_more: int
    handling_hours: float
    pair_hours: float  # of a searching hunter and an exposed prey
    exposure: float  # the prey's running total, when that was last brought up to date


class Ledger:
    """What has become of one group."""

    alive: int
    on_roll: int
    hunting: int
    exposed: int
    exposed_since: float
    exposed_hours: float  # the integral of `exposed` up to then
    fellow_hours: float  # the same, but for the one that is itself the hunter
    states: int  # the set of those that any of its animals is in
    born: int
    stocked: int
    matured: int  # out of it
    died: int
    harvested: int


class Budget:
    """One group's time in one state."""

    hours: float  # the integral of `animals` up to `since`
    animals: int
    since: float


class Contact:
    """One end of a meeting that is over, though the two have not yet drawn apart."""

    owner: Small
    next: Small
    previous: Small
    kind: Small
    link: Small
    # Contacts are also a hash table, by pair of animals: see space/contacts.py.
    bucket: Small
    next_in_bucket: Small
    until: float


class Point:
    x: float
    y: float
    z: float


class Entry:
    """A line of the event log."""

    replicate: int
    time: float
    outcome: Small
    who_group: Small
    whom_group: Small
    who: int
    whom: int
    who_mass: float
    whom_mass: float
    x: float
    y: float
    z: float


class Situation:
    """What a user's rule is told. The names are public."""

    time: float
    mass: float
    prey_mass: float
    meals: float
    hours_since_meal: float
    group_count: float
    x: float
    y: float
    z: float
    temperature: float
    setting: float
    random: float


class World:
    now: float
    duration: float
    calendar_at: float  # the next event that is no one animal's; negative if not yet known
    date_at: float  # the next of those that is a date in the calendar; likewise
    work: int  # roughly, nanoseconds since Python last had control
    unplanned: int
    sweep_hours: float  # how far one sweep may go; zero if no group wanders
    # The arena fills [0, width] x [0, length] x [0, depth]. A planar one has no depth.
    width: float
    length: float
    depth: float
    planar: bool
    curved: bool
    wrap: bool
    gridded: bool
    zoned: bool  # there is a grid or a band along the walls, or animals remember
    remembers: bool  # each animal has a Memory
    starts_at_night: bool
    night: bool
    # The generator's state, and what seeds it.
    rng_a: Word
    rng_b: Word
    rng_c: Word
    rng_count: Word
    stream_high: Word
    stream_low: Word
    # Where the batch has got to.
    first_replicate: int
    trial: int
    look: int
    begun: bool
    opening: bool  # no event has happened yet
    stalled: int  # events since the clock last moved
    stalled_at: float
    trouble: Small
    bad_rule: int
    bad_value: float
    # Bookkeeping.
    serials: int
    places_used: int
    vacancies: int
    max_animals: int
    free_contact: int
    contacts_used: int
    buckets: int  # how many there were when the contacts were filed
    new_legs: int
    free_prospect: int
    prospects_held: int
    short_of_prospects: bool
    listing: bool  # the animal that is looking about keeps an agenda
    notes_each: int
    outgrown: bool  # a group has outgrown its grid
    regridded: bool  # Python has laid new grids, and the animals must be put in them
    logged: int
    log_limit: int  # for each trial
    loggable: int  # events in this trial, logged or not


class Arena(NamedTuple):
    """The world's shape alone, as values that the compiler can see will not change in a loop."""

    width: float
    length: float
    depth: float
    planar: bool
    curved: bool
    wrap: bool


class Edit:
    """A script's change to one animal. NaN leaves a value alone."""

    action: Small
    group: Small
    place: int
    time: float
    x: float
    y: float
    z: float
    mass: float
    speed: float
    radius: float


class Ending:
    time: float
    overcrowded: bool
    unlogged: int


# What the rules of motion are given, so that the loop and the sweeps share them.
Shape = World | Arena

R_co = TypeVar("R_co", covariant=True)


class Records(Protocol, Generic[R_co]):
    def __getitem__(self, index: int) -> R_co: ...
    def __len__(self) -> int: ...


class State(NamedTuple):
    world: Records[World]  # exactly one, as are `situation` and `edit`
    groups: Records[Group]
    links: Records[Link]
    animals: Records[Animal]
    due: NDArray[np.int64]  # the event queue: see queue.py
    whose: NDArray[np.int32]
    # A queue of groups, by their next birth or death by crowding; negative if it is to be drawn.
    logistic_due: NDArray[np.int64]
    logistic_whose: NDArray[np.int32]
    cells: NDArray[np.int32]  # the head of each cell's list
    heads: NDArray[np.int32]  # where a scan has got to, in each of several lists
    # From here to `partners`: see sweep.py.
    wanders_until: NDArray[np.float64]  # by animal; infinite if its leg is the loop's to end
    swept: NDArray[np.int64]  # the places of those whose legs end in this sweep, in turn
    words: NDArray[np.uint64]  # for each of them, the random word for its next run
    runs: NDArray[np.float64]  # that run's length, and then each part of its heading
    ended: Records[Leg]  # the leg that ended, in case the sweep must go back
    came_near: NDArray[np.int64]  # those of them on whose new leg a partner might be met
    watchers: NDArray[np.int32]  # the groups that have a link with one that wanders
    partners: Records[Partner]
    unplanned: NDArray[np.int32]  # a stack of the animals whose next event is out of date
    vacant: NDArray[np.int32]  # a stack of the free places in `animals`
    rolls: NDArray[np.int32]  # the places of a group's members, from which to pick one by lot
    contacts: Records[Contact]  # their number is a power of two
    agendas: Records[Agenda]  # by animal
    prospects: Records[Prospect]
    recent: NDArray[np.int32]  # a ring of the animals that last began a leg
    memories: Records[Memory]  # by animal
    notes: NDArray[np.float64]  # by animal, then as its links say; −inf until they are made
    variations: Records[Variation]
    clumps: Records[Point]  # their centres
    features: Records[Feature]
    calendar: Records[Date]
    tallies: Records[Tally]  # by link
    ledgers: Records[Ledger]  # by group
    budgets: Records[Budget]  # by group, then state
    log: Records[Entry]
    situation: Records[Situation]
    edit: Records[Edit]


class Observations(NamedTuple):
    """What a batch of trials is asked to record."""

    times: NDArray[np.float64]
    pauses: NDArray[np.bool_]  # at which of the times Python wants to look for itself
    alive: NDArray[np.int64]  # by trial, time and group
    # By trial, as things stood at the last of the times:
    endings: Records[Ending]
    tallies: Any
    ledgers: Any
    budgets: Any
