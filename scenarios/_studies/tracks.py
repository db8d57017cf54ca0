"""From measured movement to a scenario, and the engine's animals beside the real ones."""

import json
import math
import re
import tomllib
import unicodedata
from dataclasses import dataclass, field

import numpy as np

from abm.internal import Trial
from analysis.internal import (
    FEWEST_ANIMALS,
    FEWEST_FRAMES,
    Floats,
    Measure,
    Movement,
    amount,
    counted,
    figures,
    listed,
)

from .._errors import ScenarioError
from .._format.loading import load

SIMULATED = 1000  # animals
_MOST_LEGS = 20_000  # of each, which ends the comparison early
_DIFFERS = 0.15
_VARYING = 0.3  # the CV of one animal's speed, which is 0.42 or 0.52 for Maxwell's

_OBSTACLES = {
    "short": "Too little movement was seen in unbroken runs of frames to estimate speed or "
    "persistence. Give longer tracks, or ones with fewer lost frames.",
    "sparse": "The frames are too sparse to tell speed or persistence: one step says next to "
    "nothing of the next. Either the animals turn more than once between frames, and need filming "
    "at a higher rate, or they move too little to be told from the noise.",
    "cramped": "The animals are mostly within two steps of a wall, so their own turns "
    "cannot be told from the wall's, and neither speed nor persistence is given. Film at a higher "
    'rate or in a larger arena. If there are no walls, give `arena="none"`.',
}


@dataclass
class Filmed:
    """One group of animals."""

    labels: dict[str, str]
    name: str  # in the scenario
    movement: Movement
    warnings: list[str] = field(default_factory=list)
    simulated: Floats | None = None  # the root mean square displacement at the movement's lags

    @property
    def title(self) -> str:
        return ", ".join(f"{column} = {value}" for column, value in self.labels.items())

    @property
    def wall_time(self) -> float | None:
        """The mean stay that gives the share of time at the walls, if that is clearly high."""
        seen, arena = self.movement, self.movement.arena
        if not (seen.speed.known and seen.wall_share.low > arena.even + 0.05 * (1 - arena.even)):
            return None
        clinging = min((seen.wall_share.estimate - arena.even) / (1 - arena.even), 0.99)
        length, width = arena.size[:2]
        area_per_edge = length * width / (2 * (length + width))  # a disc's is its square's
        chord = (math.pi if len(arena.size) == 2 else 4) * area_per_edge
        return clinging / (1 - clinging) * chord / seen.speed.estimate

    @property
    def speed_varies(self) -> bool:
        return self.movement.cv_within > _VARYING


@dataclass
class Findings:
    source: str
    groups: list[Filmed]
    notes: list[str]
    general: list[str]  # warnings that are of no one group
    text: str  # the scenario, or "" if no group has a speed

    @property
    def warnings(self) -> list[str]:
        own = [f"{g.title}: {w}" if g.labels else w for g in self.groups for w in g.warnings]
        return [*self.general, *own]


def study(
    source: str,
    measured: list[tuple[dict[str, str], Movement]],
    notes: list[str],
    warnings: list[str],
    seed: int,
) -> Findings:
    groups: list[Filmed] = []
    for labels, movement in measured:
        group = Filmed(labels, _name(labels, {each.name for each in groups}), movement)
        if movement.speed.known:
            try:
                group.simulated = _simulate(group, seed)
            except ScenarioError as error:
                group.warnings.append(f"No scenario has these values. Check the units. ({error})")
        group.warnings += _doubts(group)
        groups.append(group)
    usable = [group for group in groups if group.simulated is not None]
    general = list(warnings)
    if not usable:
        return Findings(source, groups, notes, general, "")
    host = next((g for g in usable if g.movement.arena.shape != "none"), usable[0])
    if others := [g.title for g in usable if not _same_arena(g.movement, host.movement)]:
        general.append(
            f"The scenario has the arena of {host.title}. The tracks of {listed(others)} show "
            "another, or none."
        )
    return Findings(source, groups, notes, general, _scenario(source, usable, host))


def _same_arena(one: Movement, other: Movement) -> bool:
    if one.arena.shape != other.arena.shape:
        return False
    return one.arena.shape == "none" or np.allclose(one.arena.size, other.arena.size, rtol=0.1)


def _name(labels: dict[str, str], taken: set[str]) -> str:
    text = unicodedata.normalize("NFKD", "_".join(labels.values())).encode("ascii", "ignore")
    stem = re.sub(r"[\W_]+", "_", text.decode()).strip("_")[:24].strip("_") or "animal"
    name = stem = stem if stem[0].isalpha() else f"group_{stem}"
    for number in range(2, len(taken) + 3):
        if name.casefold() in map(str.casefold, taken):
            name = f"{stem}_{number}"
    return name


def _doubts(group: Filmed) -> list[str]:
    seen, doubts = group.movement, []
    if seen.obstacle:
        doubts.append(_OBSTACLES[seen.obstacle])
    if seen.too_short:
        tracks = counted(seen.too_short, "track")
        doubts.append(f"Left out {tracks} of fewer than {FEWEST_FRAMES} frames.")
    if seen.jumps:
        doubts.append(
            f"Left out {counted(seen.jumps, 'step')} of over three times the fastest pace that "
            "the animal kept up, as slips of the tracker. If the animals hop, the speed is too low."
        )
    if not seen.speed.known:
        return doubts
    persistence = seen.persistence_time
    if seen.animals < FEWEST_ANIMALS:
        doubts.append(
            f"With {counted(seen.animals, 'animal')}, the intervals come from ten stretches of "
            "time. They hold for what was filmed, and not for other animals."
        )
    elif seen.unmeasured:
        doubts.append(
            f"Speed and persistence leave out {counted(seen.unmeasured, 'animal')} that were seen "
            "too little on the move and away from the walls."
        )
    if persistence.estimate < 2 * seen.interval:
        doubts.append(
            "The frames are sparse: the animals keep a heading for under two of them. The speed "
            "then rests on how they are assumed to turn between frames. Film at a higher rate."
        )
    if persistence.high > 3 * persistence.low:
        doubts.append(
            "Too few turns were seen away from the walls to know the persistence time within a "
            "factor of three. Film for longer, or in a larger arena."
        )
    if persistence.estimate > seen.active_time.estimate:
        doubts.append(
            "The animals mostly stop before they turn. The persistence time counts only turns on "
            "the move, and the scenario's animals also take a new heading after each rest."
        )
    if math.isnan(seen.rest_step):
        doubts.append(
            "The noise is too large to tell rest from movement. If the animals rest, their speed "
            "while moving is higher than that given."
        )
    elif seen.rest_time.estimate < 5 * seen.rest_step:
        doubts.append(
            f"Rests were looked for in steps of {amount(seen.rest_step, 'h', 2)}, and last under "
            "five of them. Shorter ones are missed, which lowers the speed."
        )
    elif seen.rest_share.estimate >= 0.01 and not seen.rest_time.known:
        doubts.append("Too few rests began and ended to time them, so the scenario has none.")
    if group.speed_varies:
        doubts.append(
            f"An animal's own speed varies (CV {seen.cv_within:.2f}), so its slowest runs may "
            "count as rests, and the speed is then that of the others."
        )
    if group.simulated is not None and (gap := _largest_gap(seen, group.simulated)):
        lag, ratio = gap
        doubts.append(
            f"Over {amount(lag, 'h', 2)}, simulated animals get {figures(ratio, 2)} times as far "
            "as the real ones. These move in some way that the scenario lacks."
        )
    return doubts


def _largest_gap(seen: Movement, simulated: Floats) -> tuple[float, float] | None:
    """The lag and the ratio, where the engine is well outside the real animals' interval."""
    # Stretches of one track give no honest interval for lags near their own length.
    longest = seen.lags.max(initial=0) / (10 if seen.animals < FEWEST_ANIMALS else 1)
    gaps = [
        (float(lag), float(value / real.estimate))
        for lag, real, value in zip(seen.lags, seen.displacement, simulated, strict=True)
        if lag <= longest
        if value < real.low / (1 + _DIFFERS) or value > real.high * (1 + _DIFFERS)
    ]
    return max(gaps, key=lambda gap: abs(math.log(gap[1])), default=None)


def _simulate(group: Filmed, seed: int) -> Floats:
    """The group as it is written, in its own arena, and seen through the same noise."""
    seen = group.movement
    hours = float(seen.lags.max(initial=seen.interval))
    document = tomllib.loads("\n".join([*_arena(seen), *_group(group, seen)]))
    document["groups"][group.name]["count"] = SIMULATED
    leg = min(seen.persistence_time.estimate, min(seen.arena.size) / seen.speed.estimate)
    if seen.arena.shape == "none":  # walls that next to none will meet
        side = 1000 * seen.speed.estimate * hours
        document["arena"] = {"size": [f"{side:.4g} m"] * len(seen.arena.size)}
    cage = load(document | {"duration": f"{1.01 * hours:.6g} h"}).treatment(1)
    trial = Trial(cage, seed, 0)
    start, squares = trial.scene().position, np.full(len(seen.lags), np.nan)
    for k in np.flatnonzero(seen.lags < _MOST_LEGS * leg):
        trial.advance(seen.lags[k] - trial.elapsed)
        squares[k] = np.mean(np.sum((trial.scene().position - start) ** 2, axis=1))
    return np.sqrt(squares + 2 * len(seen.arena.size) * seen.noise**2)


def _scenario(source: str, groups: list[Filmed], host: Filmed) -> str:
    title = "".join(c for c in f"Animals as filmed in {source}"[:150] if c.isprintable())
    lines = [
        "# Movement measured from tracks, with 95% intervals. Tracks do not show feeding: to hunt,",
        "# a group needs a detection_radius, and a table [feeding.EATER.EATEN] with its handling.",
        f"title = {json.dumps(title, ensure_ascii=False)}",
        'duration = "1 h"  # assumed',
        "replicates = 10",
        "seed = 1",
        "",
        *_arena(host.movement),
    ]
    for group in groups:
        lines += ["", *_group(group, host.movement)]
    return "\n".join(lines) + "\n"


def _arena(seen: Movement) -> list[str]:
    arena = seen.arena
    sizes = arena.size if arena.shape != "none" else [max(arena.size)] * len(arena.size)
    sides = [_quantity(side, "m") for side in sizes]
    if arena.shape == "disc":
        depth = [f"depth = {side}" for side in sides[2:]]
        return ["[arena]  # as far as the animals' centres went", f"diameter = {sides[0]}", *depth]
    origin = "as far as the animals' centres went"
    if arena.shape == "none":
        origin = "assumed: the tracks show no walls, and this is their extent"
    return [f"[arena]  # {origin}", f"size = [{', '.join(sides)}]"]


def _group(group: Filmed, host: Movement) -> list[str]:
    seen = group.movement
    speed = _quantity(seen.speed.estimate, "m/h")
    if seen.speed_cv.estimate >= 0.02:
        speed = f"{{ value = {speed}, cv = {seen.speed_cv.estimate:.2g} }}"
    lines = [
        f"[groups.{group.name}]",
        f"count = {seen.animals}  # the number of tracks",
        f"speed = {speed}  # {_interval(seen.speed, 'm/h')}",
    ]
    if group.speed_varies:
        lines.append(f'speed_distribution = "maxwell"  # its own CV is {seen.cv_within:.2f}')
    if math.isfinite((run := seen.persistence_time).estimate):
        lines.append(f"run_time = {_quantity(run.estimate, 'h')}  # {_interval(run, 'h')}")
    if seen.rest_time.known:
        active, rest = (_quantity(m.estimate, "h") for m in (seen.active_time, seen.rest_time))
        lines.append(f"rest = {{ active_time = {active}, rest_time = {rest} }}")
    if (stay := group.wall_time) and host.arena.shape != "none":
        lines.append(
            f"keeps_to = {{ walls = {_quantity(stay, 'h')} }}  # gives the time seen at the walls"
        )
    return lines


def _quantity(value: float, unit: str) -> str:
    return f'"{amount(value, unit).replace("µ", "u")}"'


def _interval(measure: Measure, unit: str) -> str:
    if math.isinf(measure.high):
        return f"{amount(measure.low, unit, 3)} or more"
    return f"{amount(measure.low, unit, 3)} to {amount(measure.high, unit, 3)}"
