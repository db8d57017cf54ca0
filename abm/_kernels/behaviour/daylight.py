"""Dawn and dusk, which change every animal's speed, detection and wakefulness at one instant."""

from ..codes import ASLEEP, ATTACKS, DEAD, RESTING
from ..jit import kernel
from ..life.growth import renew_traits, weigh
from ..life.population import draw_sleep, set_fate, set_light
from ..structs import State
from ..traits import allows
from .activity import decide
from .motion import change_course


@kernel
def change_light(cage: State, night: bool) -> None:
    """A runner keeps its heading. One that is busy finishes what it is doing before it sleeps."""
    world = cage.world[0]
    set_light(cage, night)
    for i in range(world.places_used):
        animal = cage.animals[i]
        if animal.state == DEAD or not cage.groups[animal.group].keeps_hours:
            continue
        was_still = animal.speed == 0.0
        weigh(cage, i, 0.0)
        due = animal.weigh_at
        renew_traits(cage, i)
        animal.weigh_at = min(animal.weigh_at, due)
        set_fate(animal, world.now)
        draw_sleep(cage, i)
        if cage.memories[i].asleep:
            anew = allows(ATTACKS, animal.state) or animal.state == RESTING
        else:
            starts_or_stops = was_still != (animal.speed == 0.0) and allows(ATTACKS, animal.state)
            anew = animal.state == ASLEEP or starts_or_stops
        if anew:
            animal.tired = False
            decide(cage, i)
            change_course(cage, i)
    world.work += 200 * world.places_used
