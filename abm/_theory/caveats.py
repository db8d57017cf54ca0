"""The ways in which a cage departs from the well-mixed one that theory describes."""

from collections.abc import Iterable, Iterator

from .. import Cage
from .hunt import Hunt, spread
from .kills import ALIKE, not_covered
from .motion import in_cage
from .rates import covered, handling_time


def caveats(cages: Iterable[Cage], eater: str, eaten: str) -> list[str]:
    """Why a fit to these cages may differ from theory, in words."""
    return list(dict.fromkeys(reason for cage in cages for reason in _caveats(cage, eater, eaten)))


def blanks(cages: Iterable[Cage], eater: str, eaten: str) -> str:
    """Why theory leaves some of this link's numbers out, or "" if it leaves none."""
    cages = list(cages)
    found = list(dict.fromkeys(x for cage in cages for x in not_covered(cage, eater, eaten)))
    if any(cage.feeding[eater][eaten].search_image is not None for cage in cages):
        found.append("an attack rate under a search image, which makes it rise with density")
    return f"For {eater} eating {eaten}, theory has no formula for: {'; '.join(found)}." * bool(
        found
    )


def _caveats(cage: Cage, eater: str, eaten: str) -> Iterator[str]:
    if link := covered(cage, eater, eaten):
        yield from _mixing(cage, eater, eaten)
        yield from _mechanisms(cage, eater, eaten, link)


def _mixing(cage: Cage, eater: str, eaten: str) -> Iterator[str]:
    hunter, prey, arena = in_cage(cage, eater), in_cage(cage, eaten), cage.arena
    seen = cage.feeding[eater][eaten].detectability
    radius = hunter.radius.mean(hunter.mass) * (seen.mean(prey.mass) if seen else 1.0)
    speed, mover = max(((g.speed.mean(g.mass), g) for g in (hunter, prey)), key=lambda x: x[0])
    if speed == 0:
        yield f"Neither {eater} nor {eaten} moves, so only prey that start within reach are eaten."
        return
    if arena.walls == "reflect":
        yield (
            "The walls reflect. A predator beside a wall searches less ground, and turns back "
            "over ground that it has cleared, which lowers the attack rate."
        )
    run = speed * (mover.run_time.mean(mover.mass) if mover.run_time else cage.duration)
    if run < 20 * radius:
        yield (
            "Runs between turns are short beside the detection radius, so the same ground is "
            "searched again and again, which lowers the attack rate."
        )
    elif arena.share_swept(radius) * run > 0.05:
        yield (
            "One straight run sweeps a large share of the arena, so the animals may be poorly "
            "mixed. Give a shorter run_time if they should turn more often."
        )
    if arena.share_within(radius) * prey.count > 0.1:
        yield (
            "At high densities a prey is often within reach as soon as a search starts, which "
            "raises the kills above theory and shortens the fitted handling time."
        )
    if handling_time(cage, eater, eaten) > 0.05 * cage.duration:
        yield (
            "Handling takes over a twentieth of the trial. The last kill counts though its "
            "handling is cut short, so the fitted handling time comes out too low."
        )
    if cage.interference.get(eater, {}).get(eater) and hunter.count > 1:
        yield (
            "Predators lose time in contests. HVH's power law only approximates that, so its a "
            "and h take up some of the difference."
        )


def _mechanisms(cage: Cage, eater: str, eaten: str, link: Hunt) -> Iterator[str]:
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    if spread(link.hunters @ link.attack, link.prey) > ALIKE:
        yield (
            f"Some {eaten} are at more risk than others, and go first. Theory's a and h hold at "
            "the start of a trial, and a fit gives a lower attack rate."
        )
    if max(spread(each @ link.prey, link.hunters) for each in (link.attack, link.handling)) > ALIKE:
        yield (
            f"Each {eater} has its own attack rate or handling time. Theory's a and h are "
            "averages, and the average of several curves is not the curve of the averages."
        )
    if hunter.ambush_time and link.sitting.any():
        yield (
            "A kill cuts a run short more often than a wait, so the curve under ambush is not "
            "quite of type II. Theory's a and h are its limits for few and for many prey."
        )
    if rule.search_image and prey.count < 10:
        yield (
            "A search image depends on the gaps between encounters, which among few prey are not "
            "quite random. Kills can then fall several per cent below theory."
        )
    spells = [rule.failed_attack_time, rule.search_image]
    for group in (hunter, prey):
        spells += [group.ambush_time, group.rest.rest_time if group.rest else None]
    if max(spell or 0.0 for spell in spells) > 0.05 * cage.duration:
        yield (
            "A rest, a wait, a failed attack or a search image lasts over a twentieth of the "
            "trial, and theory is the limit for a long one."
        )
    if prey.refuge and prey.refuge.places:
        yield f"Theory's attack rate is on the {eaten} outside the refuge; a fit counts them all."
    if prey.mortality and prey.mortality.value:
        yield f"Some {eaten} die before they are found, which lowers an a fitted to kills alone."
