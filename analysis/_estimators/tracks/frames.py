"""Tracks laid end to end on one grid of frames, with lost frames left empty."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from analysis._arrays import Flags, Floats, Indices
from analysis._data.tracks.reading import Track
from analysis._display.words import amount
from analysis._errors import DataError

_LONGEST_GAP = 20  # frames, beyond which a track goes on as a new piece
_JUMP = 3.0  # times the fastest pace that an animal keeps up for three steps in five


@dataclass(frozen=True)
class Frames:
    """A row for each frame of each animal. Nothing is measured from one piece to another."""

    interval: float  # hours
    position: Floats  # NaN where the frame was lost
    animal: Indices
    piece: Indices
    lost: float  # the share of frames between an animal's first and last
    jumps: int

    @property
    def seen(self) -> Flags:
        return np.isfinite(self.position[:, 0])

    def displacement(self, lag: int) -> Floats:
        """From each frame to the one `lag` later."""
        moved = np.full_like(self.position, np.nan)
        moved[:-lag] = self.position[lag:] - self.position[:-lag]
        moved[:-lag][self.piece[lag:] != self.piece[:-lag]] = np.nan
        return moved

    def last_seen(self, lag: int) -> Floats:
        """Where the animal had last been seen, `lag` frames before each frame."""
        places = np.arange(len(self.piece))
        latest = np.maximum.accumulate(np.where(self.seen, places, 0))[np.maximum(places - lag, 0)]
        known = (self.piece[latest] == self.piece) & (places >= lag)
        return np.where(known[:, None], self.position[latest], np.nan)


def squared(vectors: Floats) -> Floats:
    return dot(vectors, vectors)


def dot(one: Floats, other: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", one, other)
    return products


def on_frames(tracks: list[Track]) -> Frames:
    interval = _interval(tracks)
    positions, pieces, jumps, spanned, begun = [], [], 0, 0.0, 0
    for track in tracks:
        gaps = np.maximum(np.round(np.diff(track.time) / interval), 1)
        pace = np.sqrt(squared(np.diff(track.position, axis=0))) / gaps
        kept_up = np.quantile(median_filter(pace, 5, mode="mirror"), 0.99)
        jump = (pace > _JUMP * kept_up) & (kept_up > 0)
        breaks = jump | (gaps > _LONGEST_GAP)
        places = np.append(0, np.cumsum(np.where(breaks, 1, gaps))).astype(int)
        position = np.full((places[-1] + 1, track.position.shape[1]), np.nan)
        position[places] = track.position
        starts = np.zeros(len(position), int)
        starts[places[1:][breaks]] = starts[0] = 1
        positions.append(position)
        pieces.append(begun + np.cumsum(starts))
        begun, jumps, spanned = pieces[-1][-1], jumps + int(jump.sum()), spanned + gaps.sum() + 1
    animal = np.repeat(np.arange(len(tracks)), [len(each) for each in pieces])
    lost = 1 - sum(len(track.time) for track in tracks) / float(spanned)
    return Frames(interval, np.concatenate(positions), animal, np.concatenate(pieces), lost, jumps)


def _interval(tracks: list[Track]) -> float:
    """The time between frames. It is a mean, because times are often rounded."""
    each = [np.diff(track.time) for track in tracks]
    gaps = np.concatenate(each)
    interval = float(np.quantile(gaps, 0.1, method="lower"))
    for _ in range(3):
        interval = float(gaps[(gaps > 0.5 * interval) & (gaps < 1.55 * interval)].mean())
    counts = gaps / interval
    if np.mean(np.abs(counts - np.maximum(np.round(counts), 1)) > 0.35) > 0.1:
        raise DataError(
            "The times are not those of evenly spaced frames, with or without some lost. If they "
            "were rounded, give a column of frames and `frame_rate`. If videos differ in their "
            "rates, tell them apart with `by`."
        )
    for track, own in zip(tracks, each, strict=True):
        if len(own) >= 30:
            single = own[own < 1.55 * interval]
            single = single if 20 * len(single) > len(own) else own
            if (
                abs(single.mean() - interval)
                > 0.02 * interval + 4 * single.std() / len(single) ** 0.5
            ):
                raise DataError(
                    f"Animal {track.name!r} has a frame every {amount(single.mean(), 'h', 3)}, "
                    "unlike others of its group. Tell the videos apart with `by`, or give them "
                    "one at a time."
                )
    return interval
