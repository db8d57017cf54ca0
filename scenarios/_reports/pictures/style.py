"""How groups, states, masses and quantities look in a picture."""

import math
from typing import Any, NamedTuple

import numpy as np

from abm import Cage
from abm.internal import ACTIVITIES, CONTESTING, HANDLING
from analysis.internal import amount, colours

from ..._format.scenario import Scenario, Treatment

INK = "#1f2933"
MOST_DRAWN = 5000
KILL_FRAMES = 25  # for which a kill stays marked in a moving picture

# Shape as well as colour tells groups apart, so that a picture survives in grey.
_SHAPES = "o^sDvP"
_LARGEST, _SMALLEST = 9.0, 4.0  # points across, for the heaviest and the lightest group

# A state's look follows from what it allows, but for handling and contests, which have their own.
HUNTING = [code for code, state in enumerate(ACTIVITIES) if state.attacks]
HIDDEN = [code for code, state in enumerate(ACTIVITIES) if not state.exposed]
PAUSING = [
    code
    for code, state in enumerate(ACTIVITIES)
    if not state.moves and code not in (HANDLING, CONTESTING, *HIDDEN)
]


class Look(NamedTuple):
    colour: str
    shape: str


def fullest(scenario: Scenario) -> Treatment:
    """The treatment that is shown unless another is asked for."""
    return max(scenario.treatments, key=lambda cage: sum(g.count for g in cage.groups.values()))


def looks(cage: Cage) -> dict[str, Look]:
    """Groups that eat nothing come first, so that plain prey are blue dots in every cage."""
    names = sorted(cage.groups, key=lambda name: bool(cage.feeding.get(name)))
    return {
        name: Look(colour, _SHAPES[k % len(_SHAPES)])
        for k, (name, colour) in enumerate(zip(names, colours(len(names)), strict=True))
    }


def widths(cage: Cage, mass: Any, crowd: int) -> Any:
    """Of markers, in points: as the cube root of mass, or a lower power if that would not fit."""
    means = [group.mass.mean for group in cage.groups.values() if group.mass] or [1.0]
    spread = max(math.log(max(means) / min(means)), 1e-9)
    power = min(1 / 3, math.log(_LARGEST / _SMALLEST) / spread)
    middle = math.sqrt(_LARGEST * _SMALLEST)
    width = middle * (np.asarray(mass) / math.sqrt(max(means) * min(means))) ** power
    shrink = min(1.0, max(0.4, (300 / max(crowd, 1)) ** 0.3))
    return shrink * np.clip(np.nan_to_num(width, nan=middle), 0.5 * _SMALLEST, 2 * _LARGEST)


def handy_unit(value: float, unit: str) -> tuple[str, float]:
    """A unit that suits this many of `unit`, and how many of it make one `unit`."""
    number, name = amount(float(value), unit, digits=6).split()
    return name, float(f"{float(number) / value:.5g}") if name != "d" else 1 / 24


def frame_step(cage: Cage) -> float:
    """Hours in which the fastest animals go a fiftieth of the way across, even in a chase."""
    speeds = [g.speed.mean(g.mass) for g in map(cage.warmed, cage.groups)]
    bursts = [(name, link.chase) for name, _, link in cage.feeding_links()]
    flights = [(name, link.flee) for name, _, link in cage.avoidance_links()]
    speeds += [b.speed.mean(cage.groups[name].mass) for name, b in (*bursts, *flights) if b]
    step = 0.02 * max(cage.arena.extent) / max(speeds) if max(speeds) else math.inf
    return min(step, cage.duration / 100)


def smooth_step(cage: Cage) -> float:
    """The same for a whole trial that is watched live, which must end in a few minutes."""
    return max(frame_step(cage), cage.duration / 2400)


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
