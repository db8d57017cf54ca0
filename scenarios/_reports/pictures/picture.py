"""A whole picture: the arena, a key with the counts, and the counts through time. And a film."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from PIL import Image

from abm.internal import CONTESTING, HANDLING, STATES, Scene
from analysis.internal import listed

from . import style
from .arena import FAINT, MARKS, OUTLINE, ArenaView
from .record import MOST_TRACKED, Record

# Inches. Laid out by hand, so that nothing shifts between frames.
_WIDTH, _HEIGHT, _LEFT, _BOTTOM, _ARENA, _GAP, _SLIVER = 8.6, 5.2, 0.7, 0.6, 4.4, 0.55, 0.4
_PANEL, _PANEL_WIDTH, _LINE, _HEAD = 5.5, 2.9, 0.19, 0.55
_MOST_GROUPS = 6
_FRAME_MS, _LAST_MS, _FILM_COLOURS = 80, 1500, 64


class Picture:
    """It shows the record's trial as it stands, up to a time `until`."""

    def __init__(
        self, record: Record, until: float, dpi: float, title: str = "", subtitle: str = ""
    ) -> None:
        self.record, self._trial, cage = record, record.trial, record.trial.cage
        page = (_WIDTH, _HEIGHT + _HEAD if title or subtitle else _HEIGHT)
        self.figure = Figure(page, dpi, facecolor="w")
        self._canvas = FigureCanvasAgg(self.figure)
        self._background: Any = None
        self._write(_LEFT, _HEIGHT + 0.32, style.shortened(title, 80), weight="bold", size=11)
        self._write(_LEFT, _HEIGHT + 0.1, style.shortened(subtitle, 115), size=9)
        self._views = [ArenaView(ax, self._trial, up) for up, ax in enumerate(self._boxes(), 1)]

        self._unit, self._per_hour = style.handy_unit(until or cage.duration, "h")
        self._looks = dict(list(style.looks(cage).items())[:_MOST_GROUPS])
        self._clock = self._write(_PANEL, _BOTTOM + _ARENA - 0.08, "", weight="bold", size=11)
        self._numbers: dict[str, Text] = {}
        lowest = self._key(_BOTTOM + _ARENA - 0.4)
        self._note = self._write(_PANEL, lowest, "", size=8, style="italic")

        height = min(1.9, lowest - _BOTTOM - _LINE)
        chart = self._chart = self._box(_PANEL + 0.6, _BOTTOM, _PANEL_WIDTH - 0.6, height)
        chart.set(xlabel=f"Time ({self._unit})", ylabel="Alive (per cage)", ylim=(0, 1))
        start, end = (record.start, until) if until > record.start else (0.0, cage.duration)
        chart.set_xlim(start * self._per_hour, end * self._per_hour)
        chart.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        chart.spines[["top", "right"]].set_visible(False)
        self._lines = {
            name: chart.plot([], [], color=colour, marker=shape, ms=5, markevery=[-1])[0]
            for name, (colour, shape) in self._looks.items()
        }
        for line in self._lines.values():
            line.set_clip_on(False)

    def update(self, memory: float = math.inf) -> None:
        """A kill's mark fades away over `memory` hours."""
        trial, record, scene = self._trial, self.record, self._trial.scene()
        every = math.ceil(len(scene.serial) / style.MOST_DRAWN)
        notes = [f"Tracks of {MOST_TRACKED} animals only."] if record.untracked else []
        if every > 1:
            scene, notes = _thinned(scene, every), [*notes, "Large groups are thinned."]
        self._note.set_text(" ".join(notes))
        strength = 1 - (trial.elapsed - record.kills[:, 0]) / memory
        for view in self._views:
            view.show(scene, record.kills[strength > 0, 1:], strength[strength > 0].clip(0, 1))

        stopped = ", stopped at max_animals" if trial.overcrowded else ""
        self._clock.set_text(f"{trial.elapsed * self._per_hour:.2f} {self._unit}{stopped}")
        numbers = {**trial.counts, "": sum(trial.kills.values())}
        for name, text in self._numbers.items():
            text.set_text(f"{numbers[name]:,}")
        counts = dict(zip(trial.cage.groups, np.transpose(record.counts), strict=True))
        for name, line in self._lines.items():
            line.set_data(np.multiply(record.times, self._per_hour), counts[name])
        if (most := max(counts[name].max() for name in self._lines)) > self._chart.get_ylim()[1]:
            self._chart.set_ylim(0, most * (1.1 if self._background is None else 1.5))
            self._background = None

    def add_tracks(self) -> None:
        tracks = self.record.tracks()
        for view in self._views:
            view.add_tracks(tracks)

    def frame(self) -> Image.Image:
        """Only what moves is drawn again, which is ten times as quick as drawing it all."""
        moving: list[Artist] = [part for view in self._views for part in view.moving]
        moving += [self._clock, self._note, *self._numbers.values(), *self._lines.values()]
        if self._background is None:
            for part in moving:
                part.set_visible(False)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        for part in moving:
            part.set_visible(True)
            if not isinstance(part, Collection) or np.size(part.get_offsets()):
                self.figure.draw_artist(part)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _boxes(self) -> list[Axes]:
        """A view from above and, for a deep arena, one from the side at the same scale."""
        across, *ups = self._trial.cage.arena.extent
        height = _ARENA - (_GAP + 0.1) * (len(ups) - 1)
        scale = min(_ARENA / across, height / sum(ups))
        if len(ups) == 2 and scale * min(ups) < _SLIVER:
            scale = min(scale, (height - _SLIVER) / max(ups))
        top, boxes = _BOTTOM + _ARENA - 0.1 * (len(ups) - 1), []
        for side in ups:
            tall = max(scale * side, _SLIVER)
            boxes.append(self._box(_LEFT, top - tall, max(scale * across, _SLIVER), tall))
            top -= tall + _GAP
        return boxes

    def _key(self, y: float) -> float:
        """Gives the height of the first free line below it."""
        cage, grey = self._trial.cage, {"marker": "o", "color": "#7b8794"}
        rows: list[tuple[str | None, str, dict[str, Any]]] = [
            (name, name, {"marker": shape, "color": colour})
            for name, (colour, shape) in self._looks.items()
        ]
        if more := len(cage.groups) - len(rows):
            rows.append((None, f"and {more} more groups", {"marker": ""}))
        if HANDLING in (possible := self._trial.engine.possible_states()):
            area = {"facecolors": "#d55e0026", "edgecolors": style.INK, "linewidths": 0.4, "s": 90}
            rows += [("", "killed", MARKS["kill"]), (None, "detection area, to scale", area)]
            outlined = grey | {"edgecolors": style.INK, "linewidths": OUTLINE}
            rows.append((None, "handling prey", outlined))
        if CONTESTING in possible:
            rows.append((None, "in a contest", MARKS["contest"] | {"s": 80}))
        for states, look in (style.PAUSING, {"facecolors": "w"}), (style.HIDDEN, {"alpha": FAINT}):
            if names := [STATES[code] for code in possible if code in states]:
                rows.append((None, listed(names, "or"), grey | look))
        if any(group.mass for group in cage.groups.values()):
            rows.append((None, "heavier is drawn larger", grey | {"s": 100}))
        canvas = self._box(0, 0, _WIDTH, _HEIGHT)
        canvas.set(xlim=(0, _WIDTH), ylim=(0, _HEIGHT))
        canvas.set_axis_off()
        for counted, label, mark in rows:
            sized: dict[str, Any] = {"s": 40, **mark}
            canvas.scatter(_PANEL + 0.08, y, **sized)
            self._write(_PANEL + 0.27, y, style.shortened(label, 28))
            if counted is not None:
                self._numbers[counted] = self._write(_PANEL + _PANEL_WIDTH, y, "", ha="right")
            y -= _LINE
        return y

    def _write(self, x: float, y: float, text: str, **font: Any) -> Text:
        where = self.figure.dpi_scale_trans
        font = {"size": 10, "va": "center", "color": style.INK, **font}
        return self.figure.text(x, y, text, transform=where, parse_math=False, **font)

    def _box(self, x: float, y: float, width: float, height: float) -> Axes:
        across, up = self.figure.get_size_inches()
        return self.figure.add_axes((x / across, y / up, width / across, height / up))


class Film:
    """Frames into a GIF."""

    def __init__(self) -> None:
        self._frames: list[Image.Image] = []

    def add(self, frame: Image.Image) -> None:
        """With one palette throughout, what stays still is stored once and never flickers."""
        if not self._frames:
            self._palette = frame.quantize(_FILM_COLOURS, Image.Quantize.MAXCOVERAGE)
        self._frames.append(frame.quantize(palette=self._palette, dither=Image.Dither.NONE))

    def gif(self) -> bytes:
        first, *rest = self._frames
        durations, file = [*[_FRAME_MS] * len(rest), _LAST_MS], io.BytesIO()
        first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
        return file.getvalue()


def _thinned(scene: Scene, every: int) -> Scene:
    """The same animals are kept from frame to frame, and small groups are kept whole."""
    small = np.bincount(scene.group)[scene.group] <= style.MOST_DRAWN // 10
    kept = small | (scene.serial % every == 0)
    return Scene(scene.time, *(column[kept] for column in scene[1:]))
