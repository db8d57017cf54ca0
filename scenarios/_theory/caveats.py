"""The ways in which a cage departs from the well-mixed one that theory describes."""

from collections.abc import Iterable, Iterator

from abm import Cage

from .rates import handling_time


def caveats(cages: Iterable[Cage], eater: str, eaten: str) -> list[str]:
    """Why a fit to these cages may differ from theory, in words."""
    return list(dict.fromkeys(reason for cage in cages for reason in _caveats(cage, eater, eaten)))


def _caveats(cage: Cage, eater: str, eaten: str) -> Iterator[str]:
    hunter, prey, arena = cage.groups[eater], cage.groups[eaten], cage.arena
    radius = hunter.radius.mean(hunter.mass)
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
