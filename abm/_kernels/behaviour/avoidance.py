"""What follows when an animal senses a threat."""

from ..accounts import log
from ..codes import HID, HIDING, SENSE
from ..jit import inlined
from ..layout import State
from ..random import uniform
from ..space.contacts import make_contact
from .motion import stop


@inlined
def sense(cage: State, i: int, threat: int, k: int) -> None:
    """An animal that is already hiding starts its wait again, which gives Rudolf's exp(−γP)."""
    world, link, animal = cage.world[0], cage.links[k], cage.animals[i]
    make_contact(cage, i, threat, SENSE, k)
    if uniform(world) < link.sense_probability:
        cage.tallies[k].alarms += 1
        log(cage, HID, i, threat)
        left = animal.decide_at - world.now if animal.state == HIDING else 0.0
        stop(cage, i, HIDING, max(link.hide_time, left))
