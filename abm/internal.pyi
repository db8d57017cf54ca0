from ._driver.build import group_names as group_names
from ._driver.engine import (
    LOG_LIMIT as LOG_LIMIT,
    CancelledError as CancelledError,
    SimulationError as SimulationError,
    load_kernels as load_kernels,
    simulate as simulate,
    size_censuses as size_censuses,
)
from ._driver.outcome import BINS_PER_DECADE as BINS_PER_DECADE, Outcome as Outcome
from ._kernels.cache import source_hash as source_hash
from ._kernels.codes import (
    ACTIVITIES as ACTIVITIES,
    CONTESTING as CONTESTING,
    HANDLING as HANDLING,
    OUTCOMES as OUTCOMES,
    STATES as STATES,
)
from ._rules import (
    PortableRule as PortableRule,
    loaded_rules as loaded_rules,
    names_rules as names_rules,
    rules_of as rules_of,
)
from ._spec.arena import Arena as Arena
from ._spec.base import (
    Dimension as Dimension,
    Spec as Spec,
    SpecError as SpecError,
    Text as Text,
    Whole as Whole,
    check_text as check_text,
    flatten as flatten,
    keys_of as keys_of,
    meanings as meanings,
    unknown_name as unknown_name,
)
from ._spec.cage import (
    LINKS as LINKS,
    OBSERVING as OBSERVING,
    Cage as Cage,
    LabelledCage as LabelledCage,
    identity as identity,
)
from ._spec.groups import Date as Date, Group as Group
from ._spec.habitat import Obstacles as Obstacles, Patches as Patches
from ._spec.keys import Whose as Whose, key as key
from ._spec.links import Feeding as Feeding
from ._spec.mechanisms import (
    can_bend as can_bend,
    mechanisms as mechanisms,
    needing_walls as needing_walls,
    present as present,
)
from ._spec.traits import (
    BodyMass as BodyMass,
    HandlingTrait as HandlingTrait,
    IndividualTrait as IndividualTrait,
    Trait as Trait,
)
from ._theory.cost import trial_seconds as trial_seconds
from ._theory.encounters import log_share_out as log_share_out
from ._theory.response import (
    attack_rate as attack_rate,
    departures as departures,
    doubts as doubts,
    expected_kills as expected_kills,
    handling_time as handling_time,
    not_covered as not_covered,
)
from ._theory.scope import (
    Condition as Condition,
    arrivals_and_dates as arrivals_and_dates,
    hiding_obstacles as hiding_obstacles,
    other_influences as other_influences,
    threats_to as threats_to,
)
from ._trial import Scene as Scene, Trial as Trial, trial_of as trial_of
