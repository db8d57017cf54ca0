"""The ways in which a cage departs from the well-mixed one that theory describes."""

from collections.abc import Iterator

from .._spec.cage import Cage
from .encounters import Hunt, hunt, in_cage, spread
from .response import ALIKE, handling_time
from .scope import Condition


def departures(cage: Cage, eater: str, eaten: str) -> Iterator[Condition]:
    """Why trials, or a fit to them, may differ from the numbers that theory does give."""
    if link := hunt(cage, eater, eaten):
        yield from _mixing(cage, eater, eaten)
        yield from _mechanisms(cage, eater, eaten, link)


def _mixing(cage: Cage, eater: str, eaten: str) -> Iterator[Condition]:
    hunter, prey, arena = in_cage(cage, eater), in_cage(cage, eaten), cage.arena
    seen = cage.feeding[eater][eaten].detectability
    radius = hunter.radius.mean(hunter.mass) * (seen.mean(prey.mass) if seen else 1.0)
    speed, mover = max(((g.speed.mean(g.mass), g) for g in (hunter, prey)), key=lambda x: x[0])
    if speed == 0:
        yield Condition("nothing moves", eater, eaten)
        return
    if arena.walls == "reflect":
        yield Condition("walls")
    run = speed * (mover.run_time.mean(mover.mass) if mover.run_time else cage.duration)
    if run < 20 * radius:
        yield Condition("short runs")
    elif arena.share_swept(radius) * run > 0.05:
        yield Condition("long runs")
    if arena.share_within(radius) * prey.count > 0.1:
        yield Condition("prey within reach")
    if handling_time(cage, eater, eaten) > 0.05 * cage.duration:
        yield Condition("long handling")
    if cage.interference.get(eater, {}).get(eater) and hunter.count > 1:
        yield Condition("contests")


def _mechanisms(cage: Cage, eater: str, eaten: str, link: Hunt) -> Iterator[Condition]:
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    if spread(link.hunters @ link.attack, link.prey) > ALIKE:
        yield Condition("prey differ", eaten)
    if max(spread(each @ link.prey, link.hunters) for each in (link.attack, link.handling)) > ALIKE:
        yield Condition("predators differ", eater)
    if hunter.ambush_time and link.sitting.any():
        yield Condition("ambush")
    if rule.search_image and prey.count < 10:
        yield Condition("few prey for a search image")
    spells = [rule.failed_attack_time, rule.search_image]
    for group in (hunter, prey):
        spells += [group.ambush_time, group.rest.rest_time if group.rest else None]
    if max(spell or 0.0 for spell in spells) > 0.05 * cage.duration:
        yield Condition("long spells")
    if prey.refuge and prey.refuge.places:
        yield Condition("refuge", eaten)
    if prey.mortality and prey.mortality.value:
        yield Condition("prey die", eaten)
