"""Where the walls are, as the tracks show them."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, QhullError

from analysis._arrays import Floats, Indices
from analysis._estimators.tracks.frames import Frames, squared

_FILLED = 0.9  # a disc fills 0.79 of its square, and a square 0.64 of its disc
_FILLED_BY_ONE = 0.8
_BAND = 0.05  # of the arena's width
_BLUR = 2.0  # noise puts the outermost sightings about so many SDs beyond a wall


class Outline(NamedTuple):
    """The rectangle or disc that holds some positions most tightly, seen from above."""

    shape: str
    size: tuple[float, float]
    filled: float  # by the positions' convex hull
    touched: int  # of 32 directions from its middle, in how many an animal reached it
    inside: Floats  # each position's distance from it
    clearance: Floats  # and from the hull, which no wall of a convex arena crosses

    @property
    def is_wall(self) -> bool:
        """In the open, tracks thin out towards their edge and fill no regular shape."""
        band = 3 * _BAND * min(self.size)
        crowded = np.mean(self.inside < band) > 0.5 * even_share(self.size, band)
        return bool(self.filled > _FILLED and crowded and self.touched >= 8)


@dataclass(frozen=True)
class Enclosure:
    """The arena that the animals' centres can reach, in metres."""

    shape: str  # "box", "disc", or "none" if the tracks show no walls
    size: tuple[float, ...]  # with no walls, the extent of the tracks
    count: int  # of arenas side by side
    band: float  # the width that counts as at the wall

    @property
    def even(self) -> float:
        """The share of time in the band, for an animal that is indifferent to walls."""
        return math.nan if self.shape == "none" else even_share(self.size, self.band)


def even_share(size: tuple[float, ...], band: float) -> float:
    return 1 - max(1 - 2 * band / size[0], 0) * max(1 - 2 * band / size[1], 0)


class Walls:
    """Each frame's distance from the walls, which is NaN if it was lost."""

    def __init__(self, frames: Frames, shape: str | None) -> None:
        position, seen = frames.position, np.flatnonzero(frames.seen)
        self.clearance = np.where(frames.seen, np.inf, np.nan)
        self._inside = self.clearance.copy()
        self._extent = tuple(np.ptp(position[seen], axis=0).tolist())
        self._outlines: list[Outline] = []
        self._shape = "none"
        if shape == "none":
            return
        arenas = _arenas(frames, seen, shape)
        if len(arenas) > 1 and shape is None:
            shape = _shape_of_all([position[rows, :2] for rows in arenas])
        for rows in arenas:
            if outline := _outline(position[rows, :2], shape):
                self._outlines.append(outline)
                self.clearance[rows], self._inside[rows] = outline.clearance, outline.inside
        shown = [each.shape for each in self._outlines if shape or each.is_wall]
        if 2 * len(shown) > len(self._outlines):
            self._shape = max(sorted(set(shown)), key=shown.count)
        elif len(self._outlines) < 2:
            self.clearance[seen] = _known_to_be_open(position[seen, :2], frames.animal[seen])
        if position.shape[1] == 3:
            z = position[:, 2]
            self.clearance = np.minimum(
                self.clearance, np.minimum(z - np.nanmin(z), np.nanmax(z) - z)
            )

    def enclosure(self, noise: float) -> Enclosure:
        if self._shape == "none":
            return Enclosure("none", self._extent, 0, math.nan)
        sides = np.median([each.size for each in self._outlines], axis=0).tolist()
        size = tuple(max(s - 2 * _BLUR * noise, s / 2) for s in (*sides, *self._extent[2:]))
        band = max(_BAND * min(size[:2]), 5 * noise)
        return Enclosure(self._shape, size, len(self._outlines), band)

    def at_wall(self, noise: float) -> Floats:
        """1 for each frame in the band along the side walls, 0 for the others, NaN if unknown."""
        near = self._inside - _BLUR * noise < self.enclosure(noise).band
        return np.where(np.isfinite(self._inside) & (self._shape != "none"), near, np.nan)


def _arenas(frames: Frames, seen: Indices, shape: str | None) -> list[Indices]:
    """The frames of each arena: animals may share one, or have a well or a video each."""
    flat = frames.position[:, :2]
    each = np.split(seen, np.flatnonzero(np.diff(frames.animal[seen])) + 1)
    if not 1 < len(each) <= 1000:
        return [seen]
    low = np.array([flat[rows].min(axis=0) for rows in each])
    high = np.array([flat[rows].max(axis=0) for rows in each])
    overlap = ((low[:, None] <= high) & (high[:, None] >= low)).all(axis=2)
    count, labels = connected_components(overlap, directed=False)
    if count > 1:
        sides = np.array([high[labels == k].max(0) - low[labels == k].min(0) for k in range(count)])
        usual = np.median(sides, axis=0)
        if np.mean((np.abs(sides - usual) < 0.15 * usual).all(axis=1)) > 0.7:
            return [seen[labels[frames.animal[seen]] == k] for k in range(count)]
    own = [o for rows in each if (o := _outline(flat[rows], shape)) and o.filled > 0.95]
    if 2 * len(own) <= len(each) or not (whole := _outline(flat[seen], shape)):
        return [seen]
    shifted = math.prod(whole.size) > 1.1 * np.median([math.prod(o.size) for o in own])
    return each if shifted else [seen]


def _shape_of_all(arenas: list[Floats]) -> str | None:
    """Tracks apart that are alike in size need not fill their wells so closely to show them."""
    filled = {
        shape: np.median([o.filled if (o := _outline(each, shape)) else 0.0 for each in arenas])
        for shape in ("box", "disc")
    }
    best = max(filled, key=filled.__getitem__)
    return best if filled[best] > _FILLED_BY_ONE else None


def _known_to_be_open(points: Floats, animal: Indices) -> Floats:
    """Clearance within ground that other animals covered, or this one earlier.

    Where no wall bounds a track, its own hull runs through its turns, and would hide them. Tracks
    that seldom return to known ground have no walls to fear.
    """
    clearance, stride = np.full(len(points), -np.inf), 1 + len(points) // 20_000
    for block in np.array_split(np.arange(len(points)), min(24, len(points))):
        later = np.searchsorted(animal, animal[block[-1]], side="right")
        known = np.concatenate([points[: block[0] : stride], points[later::stride]])
        if len(known) > 2:
            with contextlib.suppress(QhullError):
                clearance[block] = _within(ConvexHull(known), points[block])
    return clearance if np.mean(clearance > 0) > 0.5 else np.full(len(points), np.inf)


def _within(hull: ConvexHull, points: Floats) -> Floats:
    distance = np.full(len(points), np.inf)
    for edge in hull.equations[:: 1 + len(hull.equations) // 400]:
        np.minimum(distance, -(points @ edge[:2] + edge[2]), out=distance)
    return distance


def _outline(points: Floats, shape: str | None) -> Outline | None:
    points = points - points.mean(axis=0)
    try:
        hull = ConvexHull(points)
    except QhullError:  # all on one line
        return None
    clearance, corners = _within(hull, points), points[hull.vertices]

    step = np.quantile(np.sqrt(squared(np.diff(points, axis=0))), 0.9)

    def touched(inside: Floats, middle: Any, width: float) -> int:
        x, y = (points[inside < max(2 * step, 0.01 * width)] - middle).T
        return len(np.unique(np.floor(np.arctan2(y, x) * 16 / math.pi)))

    # The least rectangle has a side along an edge of the hull.
    turns = [np.array([[a, -b], [b, a]]) for a, b, _ in hull.equations]
    turned = points @ min(turns, key=lambda turn: np.ptp(corners @ turn, axis=0).prod())
    short, long = sorted(np.ptp(turned, axis=0).tolist())
    inside = np.minimum(turned - turned.min(axis=0), turned.max(axis=0) - turned).min(axis=1)
    filled, reached = hull.volume / (long * short), touched(inside, corners.mean(axis=0), short)
    box = Outline("box", (long, short), filled, reached, inside, clearance)

    terms = np.column_stack([2 * corners, np.ones(len(corners))])
    centre = np.linalg.lstsq(terms, squared(corners), rcond=None)[0][:2]
    out = np.sqrt(squared(points - centre))
    rim = float(out.max())
    filled, reached = hull.volume / (math.pi * rim**2), touched(rim - out, centre, 2 * rim)
    disc = Outline("disc", (2 * rim, 2 * rim), filled, reached, rim - out, clearance)
    if shape is None:
        return max(box, disc, key=lambda each: each.filled)
    return box if shape == "box" else disc
