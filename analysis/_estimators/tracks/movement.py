"""Speed and persistence, from moments that noise, lost frames and walls leave alone.

Velocity forgets itself as exp(−t/τ). So of two displacements in a row, each of m frames, the
second follows any earlier displacement exp(−mΔ/τ) times as closely as the first does. The three
share no frame's noise with it. The mean square over 2m frames, less that over m, has no noise
either, and gives the speed. Only stretches that begin too far from a wall to reach it are used:
that is a choice on the past, and so favours neither straight nor winding ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from analysis._arrays import Flags, Floats, Indices
from analysis._data.tracks.reading import Track
from analysis._errors import DataError
from analysis._estimators.tracks.frames import Frames, dot, on_frames, squared
from analysis._estimators.tracks.rests import Rests, find_rests
from analysis._estimators.tracks.walls import Enclosure, Walls

FEWEST_FRAMES = 10  # of a track
FEWEST_ANIMALS = 3  # for intervals between animals
_FEWEST_STRETCHES = 50
_BLOCKS = 10
_LAGS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)


class Measure(NamedTuple):
    """An estimate and its 95% interval, or NaN."""

    estimate: float = math.nan
    low: float = math.nan
    high: float = math.nan

    @property
    def known(self) -> bool:
        return not math.isnan(self.estimate)

    def through(self, function: Callable[[float], float]) -> "Measure":
        """The measure of a monotonic function of it."""
        if not self.known:
            return self
        return Measure(function(self.estimate), *sorted(map(function, self[1:])))


UNKNOWN = Measure()


@dataclass(frozen=True)
class Movement:
    """What a group's tracks show, in metres and hours.

    `obstacle` says why there is no speed: "short" tracks, "sparse" frames or a "cramped" arena.
    """

    animals: int
    too_short: int
    sightings: int
    interval: float
    lost: float
    jumps: int
    arena: Enclosure
    lags: Floats
    displacement: list[Measure]  # the root mean square, at each lag
    obstacle: str = ""
    noise: float = math.nan  # the SD on each axis
    speed: Measure = UNKNOWN  # the mean over animals, while they move
    persistence_time: Measure = UNKNOWN
    speed_cv: Measure = UNKNOWN  # between animals
    cv_within: float = math.nan  # of one animal's speed
    rest_step: float = math.nan  # the time over which rests were looked for
    rest_share: Measure = UNKNOWN
    rest_time: Measure = UNKNOWN
    active_time: Measure = UNKNOWN
    wall_share: Measure = UNKNOWN
    unmeasured: int = 0  # animals that hardly moved in the open
    individuals: dict[str, Any] = field(default_factory=dict)  # columns


class _Stretches(NamedTuple):
    """Pairs of displacements of `lag` frames, for each frame at which a usable one begins."""

    lag: int
    rows: Indices
    first: Floats  # the first's product with an earlier displacement
    second: Floats
    gain: Floats  # the square of both together, less the mean square of one
    single: Floats  # that mean square

    @property
    def decay(self) -> float:
        """Frames⁻¹: the interval over the persistence time."""
        return _decay(self.first.sum(), self.second.sum(), self.lag)

    @property
    def directed(self) -> bool:
        """Whether both displacements clearly follow the earlier one."""
        if len(self.rows) < _FEWEST_STRETCHES:
            return False
        errors = [math.sqrt(self.lag * (each @ each)) for each in (self.first, self.second)]
        return bool(self.first.sum() > 5 * errors[0] and self.second.sum() > 3 * errors[1])


def measure_movement(tracks: list[Track], shape: str | None = None) -> Movement:
    """`shape` is "box", "disc" or "none", or else it is found from the tracks."""
    kept = [track for track in tracks if len(track.time) >= FEWEST_FRAMES]
    if not kept:
        raise DataError(
            f"No animal is seen in {FEWEST_FRAMES} frames or more. Check that `id` names the "
            "column of animals."
        )
    frames = on_frames(kept)
    walls, unit = Walls(frames, shape), frames.animal
    if len(kept) < FEWEST_ANIMALS:
        unit = np.arange(len(unit)) * _BLOCKS // len(unit)
    lags, displacement = _displacement(frames, unit)
    found = Movement(
        animals=len(kept),
        too_short=len(tracks) - len(kept),
        sightings=int(frames.seen.sum()),
        interval=frames.interval,
        lost=frames.lost,
        jumps=frames.jumps,
        arena=walls.enclosure(0.0),
        lags=lags,
        displacement=displacement,
    )
    found = _with_motion(found, frames, walls, unit)
    noise = found.noise if found.speed.known else 0.0
    at_wall = walls.at_wall(noise)
    if not found.speed.known:  # nor then is the noise, which blurs the walls
        at_wall[:] = np.nan
    own = {
        "wall_share": _means(frames.animal, at_wall),
        "frames": np.bincount(frames.animal, frames.seen).astype(int),
    }
    return replace(
        found,
        arena=walls.enclosure(noise),
        wall_share=_share(unit, at_wall),
        individuals={"id": [track.name for track in kept], **found.individuals, **own},
    )


def _with_motion(found: Movement, frames: Frames, walls: Walls, unit: Indices) -> Movement:
    everywhere, nowhere = frames.seen, np.zeros(len(unit), bool)
    shortest = _stretches(frames, 1, everywhere, nowhere)
    if len(shortest.rows) < _FEWEST_STRETCHES:
        return replace(found, obstacle="short")

    # A first look, walls and rests included, gives the noise and the scale of a step.
    looks = (_stretches(frames, lag, everywhere, nowhere) for lag in (1, 2, 4, 8, 16, 32))
    if (rough := next((each for each in looks if each.directed), None)) is None:
        cramped = _cramped(walls, 2 * math.sqrt(shortest.single.mean()), everywhere)
        return replace(found, obstacle="cramped" if cramped else "sparse")
    if (lag := int(min(0.2 / max(rough.decay, 1e-9), 4 * rough.lag))) > rough.lag:
        longer = _stretches(frames, lag, everywhere, nowhere)
        rough = longer if longer.directed else rough
    decay, dimensions = max(rough.decay, 0.0), frames.position.shape[1]
    noise = _noise(shortest, decay, dimensions)
    stride = _stride(frames, noise, decay)
    rests = find_rests(frames, stride, noise, -math.expm1(-decay * stride)) if stride else None
    unsure = nowhere if rests is None else rests.unsure

    # Then stretches of movement that cannot have met a wall.
    reach, cv_within = _pace(frames, stride or rough.lag, noise, unsure)

    def in_the_open(lag: int) -> _Stretches:
        return _stretches(frames, lag, walls.clearance > 2 * lag * reach + 3 * noise, unsure)

    shortest = best = in_the_open(1)
    for lag in _LAGS[1:]:
        # Longer lags are deaf to noise and to a body's wobble, but see fewer turns.
        longest, fewest = (0.5, 0.4) if _noisy(best, noise, decay) else (0.12, 0.8)
        if lag * decay > longest and best.directed:
            break
        longer = in_the_open(lag)
        if len(longer.rows) < fewest * len(shortest.rows) and best.directed:
            break
        best = longer if longer.directed else best
    cramped = _cramped(walls, 2 * reach + 3 * noise, everywhere & ~unsure)
    if not best.directed:
        return replace(found, obstacle="cramped" if cramped else "sparse")
    if best.decay > 1.25 or best.decay * best.lag > 2:
        return replace(found, obstacle="sparse")
    noise = _noise(shortest, max(best.decay, 0.0), dimensions)
    for_speed = in_the_open(min(stride or best.lag, best.lag))
    found = _with_speed(
        replace(found, noise=noise, cv_within=cv_within), frames, unit, best, for_speed
    )
    if not found.speed.known:
        return replace(found, obstacle="cramped") if cramped else found
    return found if rests is None else _with_rests(found, frames, unit, rests, stride)


def _noisy(stretches: _Stretches, noise: float, decay: float) -> bool:
    """Whether noise adds over a tenth to the variance that turns give the estimate of decay.

    Along an unbroken row of stretches, its products with movement cancel.
    """
    if not stretches.directed:
        return True
    lag, rows = stretches.lag, stretches.rows
    blur = noise**2 * _gain(lag, decay) / max(stretches.gain.mean(), 1e-300)
    broken = 1 - np.isin(rows + lag, rows).mean()
    return bool(24 * blur**2 + 6 * broken * blur * lag**2 > 0.15 * decay * lag**6)


def _cramped(walls: Walls, margin: Floats | float, among: Flags) -> bool:
    return bool(np.sum((walls.clearance > margin) & among) < 0.25 * among.sum())


def _stretches(frames: Frames, lag: int, allowed: Flags, unsure: Flags) -> _Stretches:
    earlier = frames.last_seen(1) - frames.last_seen(1 + lag)
    one, both = frames.displacement(lag), frames.displacement(2 * lag)
    doubts = np.append(0, np.cumsum(unsure))
    ends = np.minimum(np.arange(len(unsure)) + 2 * lag, len(unsure))
    usable = np.isfinite(earlier[:, 0] + one[:, 0] + both[:, 0]) & (doubts[ends] == doubts[:-1])
    rows = np.flatnonzero(usable & allowed)
    earlier, one, both = earlier[rows], one[rows], both[rows]
    single = (squared(one) + squared(both - one)) / 2
    first, second = dot(one, earlier), dot(both - one, earlier)
    return _Stretches(lag, rows, first, second, squared(both) - single, single)


def _decay(first: Any, second: Any, lag: int) -> Any:
    with np.errstate(all="ignore"):
        return np.log(first / second) / lag


def _mean_square(lag: int, decay: Any) -> Any:
    """Fürth's mean square displacement over so many frames, for a step of length 1."""
    u = np.maximum(lag * decay, 1e-6)
    return 2 * lag**2 * (u + np.expm1(-u)) / u**2


def _gain(lag: int, decay: Any) -> Any:
    return _mean_square(2 * lag, decay) - _mean_square(lag, decay)


def _noise(steps: _Stretches, decay: float, dimensions: int) -> float:
    """What a step's mean square has beyond movement."""
    if not len(steps.rows):
        return 0.0
    moved = steps.gain.mean() * _mean_square(1, decay) / _gain(1, decay)
    return math.sqrt(max(steps.single.mean() - moved, 0.0) / (2 * dimensions))


def _stride(frames: Frames, noise: float, decay: float) -> int:
    """The fewest frames over which moving stands out from noise, or 0 if it never does."""
    for lag in _LAGS:
        squares = squared(frames.displacement(lag))
        if lag > 1 and lag * decay > 1:
            break
        # Weighted by itself, so that rests do not count. Noise alone gives 8 or 10 variances.
        if np.nansum(squares**2) > 26 * noise**2 * np.nansum(squares):
            return lag
    return 0


def _pace(frames: Frames, lag: int, noise: float, unsure: Flags) -> tuple[Floats, float]:
    """How far each frame's animal may go in a frame, and the CV of one animal's speed."""
    length = np.sqrt(squared(frames.displacement(lag)))
    length[unsure] = np.nan
    usual = _means(frames.animal, length)[frames.animal]
    if not (measured := np.isfinite(length) & (usual > 0)).any():
        return np.full(len(length), np.inf), 0.0
    low, middle, high, top = np.quantile(
        length[measured] / usual[measured], [0.25, 0.5, 0.75, 0.84]
    )
    spread = min((high - low) / 1.349, top - middle)  # turns only ever shorten a step
    cv = math.sqrt(max(spread**2 - 2 * noise**2 / np.mean(usual[measured] ** 2), 0.0))
    return usual / lag * (1.1 + 2 * cv), cv


def _with_speed(
    found: Movement, frames: Frames, unit: Indices, turns: _Stretches, steps: _Stretches
) -> Movement:
    def paces(labels: Indices, chosen: Any = slice(None)) -> Floats:
        """Each one's speed, but for a factor that depends on the persistence."""
        size, whose = labels.max() + 1, labels[steps.rows[chosen]]
        count = np.bincount(whose, minlength=size)
        gain = np.bincount(whose, steps.gain[chosen], size) / np.maximum(count, 1)
        return np.sqrt(np.where((count >= 5 * steps.lag) & (gain > 0), gain, np.nan))

    def factor(decay: Any) -> Any:
        """Mean squares give the root mean square speed, which is above the mean."""
        return 1 / np.sqrt(_gain(steps.lag, decay) * (1 + found.cv_within**2)) / frames.interval

    def follow(labels: Indices) -> tuple[Any, Any]:
        size, whose = labels.max() + 1, labels[turns.rows]
        return np.bincount(whose, turns.first, size), np.bincount(whose, turns.second, size)

    pace = paces(unit)
    if (measured := np.isfinite(pace)).sum() < 2:
        return replace(found, obstacle="short")
    first, second = follow(unit)
    sums = np.column_stack([first / pace**2, second / pace**2, pace, measured])[measured]
    decay = _jackknife(sums, lambda s: _decay(s[0], s[1], turns.lag))
    speed = _jackknife(sums, lambda s: np.log(s[2] / s[3] * factor(_decay(s[0], s[1], turns.lag))))
    if not (decay.known and speed.known):
        return replace(found, obstacle="sparse")

    def as_time(rate: float) -> float:
        return frames.interval / rate if rate > 0 else math.inf

    own = paces(frames.animal)
    places = np.arange(len(steps.rows), dtype=np.float64)
    early = places < _means(frames.animal[steps.rows], places)[frames.animal[steps.rows]]
    halves = paces(frames.animal, early) - paces(frames.animal, ~early)
    own_decay = _decay(*follow(frames.animal), turns.lag)
    return replace(
        found,
        speed=speed.through(math.exp),
        persistence_time=decay.through(as_time),
        speed_cv=_spread(own, halves),
        unmeasured=int(np.isnan(own).sum()),
        individuals={
            "speed": own * factor(decay.estimate),
            "persistence_time": frames.interval / np.where(own_decay > 0, own_decay, np.nan),
        },
    )


def _spread(values: Floats, halves: Floats) -> Measure:
    """The CV between animals, less the error that the two halves of each track show."""
    both = np.isfinite(values + halves)
    if (count := int(both.sum())) < FEWEST_ANIMALS:
        return UNKNOWN
    values, error = values[both], np.mean(halves[both] ** 2) / 4
    factors = np.append(1.0, (count - 1) / special.chdtri(count - 1, [0.025, 0.975]))
    variances = np.maximum(values.var(ddof=1) * factors - error, 0)
    return Measure(*(np.sqrt(variances) / values.mean()).tolist())


def _with_rests(
    found: Movement, frames: Frames, unit: Indices, rests: Rests, stride: int
) -> Movement:
    step = stride * frames.interval
    own = found.individuals | {"rest_share": _means(frames.animal, rests.resting)}
    share = _share(unit, rests.resting)
    found = replace(found, rest_step=step, rest_share=share, individuals=own)
    sums = np.column_stack([np.bincount(unit, column) for column in rests.counts.T])
    if share.estimate < 0.01 or min(sums[:, 1].sum(), sums[:, 3].sum()) < 5:
        return found

    def log_spell(s: Floats, k: int) -> Any:
        """The mean spell of a process in continuous time that is seen once a step."""
        either = s[1] / s[0] + s[3] / s[2]
        return np.log(step * s[k] / s[k + 1] * either / -np.log1p(-either))

    active = _jackknife(sums, lambda s: log_spell(s, 0))
    rest = _jackknife(sums, lambda s: log_spell(s, 2))
    if not (active.known and rest.known):
        return found
    return replace(found, active_time=active.through(math.exp), rest_time=rest.through(math.exp))


def _displacement(frames: Frames, unit: Indices) -> tuple[Floats, list[Measure]]:
    """As it was seen: with noise, rests and walls."""
    sizes = np.sort(np.bincount(frames.piece))
    usual = sizes[np.searchsorted(np.cumsum(sizes), sizes.sum() / 2)]
    lags, found = [], []
    for lag in np.unique(np.geomspace(1, max(usual // 4, 2), 16).astype(int)).tolist():
        mean = _mean(unit, squared(frames.displacement(lag)))
        if mean.known:
            lags.append(lag * frames.interval)
            found.append(mean.through(lambda square: math.sqrt(max(square, 0.0))))
    return np.array(lags), found


def _means(labels: Indices, values: Floats) -> Floats:
    known = np.isfinite(values)
    counts = np.bincount(labels, known)
    return np.bincount(labels, np.where(known, values, 0)) / np.where(counts, counts, np.nan)


def _mean(unit: Indices, values: Floats) -> Measure:
    known = np.isfinite(values)
    sums = np.column_stack([np.bincount(unit, x) for x in (np.where(known, values, 0), known)])
    return _jackknife(sums[sums[:, 1] > 0], lambda s: s[0] / s[1])


def _share(unit: Indices, values: Floats) -> Measure:
    return _mean(unit, values).through(lambda share: round(min(max(share, 0.0), 1.0), 4))


def _jackknife(sums: Any, statistic: Callable[..., Any]) -> Measure:
    """A function of the columns' totals, with a t interval from leaving out each row in turn."""
    if (count := len(sums)) < 2:
        return UNKNOWN
    total = sums.sum(axis=0)
    with np.errstate(all="ignore"):
        estimate = float(statistic(total))
        error = math.sqrt((count - 1) * np.var(statistic((total - sums).T)))
    if not math.isfinite(estimate + error):
        return UNKNOWN
    half = min(float(special.stdtrit(count - 1, 0.975)) * error, 500.0)
    return Measure(estimate, estimate - half, estimate + half)
