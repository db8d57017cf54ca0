"""A picture: the arena to scale, a key with the counts, and the counts through time; a film."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import Collection, EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch, Rectangle, Wedge
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from PIL import Image

from abm.internal import CONTESTING, HANDLING, STATES, Scene, Trial
from analysis.internal import listed

from . import style
from .record import MOST_TRACKED, Record

FAINT = 0.25
OUTLINE = 1.6
MARKS: dict[str, dict[str, Any]] = {
    "contest": {"marker": "s", "facecolors": "none", "edgecolors": style.INK, "linewidths": 1.0},
    "egg": {"marker": "o", "facecolors": "none", "edgecolors": style.INK, "linewidths": 1.0},
    "kill": {"marker": "x", "color": style.INK, "linewidths": 1.2},
}
# A ring about an animal in each of these states.
RINGS: dict[int, dict[str, Any]] = {
    STATES.index(name): {"marker": shape, "facecolors": "none", "edgecolors": colour, "lw": 1.1}
    for name, shape, colour in [
        ("chasing", "D", "#b2182b"),
        ("fleeing", "p", "#7b3294"),
        ("lingering", "h", "#8c510a"),
        ("shoaling", "o", "#35978f"),
    ]
}
OBSTACLE, PATCH = "#9aa5b1", "#cfe8cf"

# Inches. Laid out by hand, so that nothing shifts between frames.
_WIDTH, _HEIGHT, _LEFT, _BOTTOM, _ARENA, _GAP, _SLIVER = 8.6, 5.2, 0.7, 0.6, 4.4, 0.55, 0.4
_PANEL, _PANEL_WIDTH, _LINE, _HEAD = 5.5, 2.9, 0.19, 0.55
_MOST_GROUPS = 6
_USED = "_used"  # among the counts of the key, where no group can have this name
_FRAME_MS, _LAST_MS, _FILM_COLOURS = 80, 1500, 64


class ArenaView:
    """`up` is the axis that points up the page: 1 from above, and 2 from the side."""

    def __init__(self, ax: Axes, trial: Trial, up: int) -> None:
        self.ax, self._trial, self._plane = ax, trial, [0, up]
        arena = trial.cage.arena
        unit, self._scale = style.handy_unit(max(arena.extent), "m")
        width, height = (self._scale * arena.extent[axis] for axis in self._plane)
        dashes = "--" if arena.walls == "wrap" else "-"
        wall: dict[str, Any] = {"fc": "#fafbfc", "ec": "#7b8794", "ls": dashes, "zorder": 0}
        self._floor: Patch = Rectangle((0, 0), width, height, **wall)
        if arena.diameter and up == 1:
            self._floor = Circle((width / 2, width / 2), width / 2, **wall)
        ax.add_patch(self._floor).set_clip_on(False)

        # The axes' box has the arena's proportions, unless that would make it a sliver.
        box = ax.get_window_extent()
        per_pixel = max(width / box.width, height / box.height)
        ax.set(xlim=(0, per_pixel * box.width), ylim=(0, per_pixel * box.height))
        ax.set(xlabel=f"x ({unit})", ylabel=f"{'xyz'[up]} ({unit})", frame_on=False)
        ax.tick_params(color="#7b8794")
        if arena.dimensions == 3:
            side = "From above" if up == 1 else "From the side"
            ax.set_title(side, loc="left", fontsize="medium", pad=4)

        self._add_habitat(up, height)
        self._looks = style.looks(trial.cage)
        self._colours = to_rgba_array([self._looks[name].colour for name in trial.names])
        self._shapes = np.array([self._looks[name].shape for name in trial.names])
        self._hunters = np.array([bool(trial.cage.feeding.get(name)) for name in trial.names])
        own: dict[str, Any] = {"clip_on": False}
        # One width of line to a collection: Matplotlib is slow to take a width for each animal.
        self._bodies = {
            (shape, busy): ax.scatter([], [], marker=shape, zorder=3, linewidths=line, **own)
            for busy, line in ((False, 0.8), (True, OUTLINE))
            for shape in dict.fromkeys(look.shape for look in self._looks.values())
        }
        self._marks = {
            name: ax.scatter([], [], zorder=5, **own, **mark) for name, mark in MARKS.items()
        }
        self._rings = {
            state: ax.scatter([], [], zorder=5, **own, **ring) for state, ring in RINGS.items()
        }
        self._areas = EllipseCollection(
            [], [], 0, units="xy", offsets=np.zeros((0, 2)), offset_transform=ax.transData
        )
        self._areas.set(edgecolor=style.INK, linewidth=0.5, zorder=4, clip_path=self._floor)
        ax.add_collection(self._areas, autolim=False)
        self._angles = np.array([trial.cage.groups[n].detection_angle or 360 for n in trial.names])
        self._cones = PolyCollection([], edgecolor=style.INK, linewidth=0.5, zorder=4)
        ax.add_collection(self._cones, autolim=False).set_clip_path(self._floor)

    @property
    def moving(self) -> list[Artist]:
        parts: list[Artist] = [*self._bodies.values(), *self._marks.values()]
        parts += [*self._rings.values(), self._areas, self._cones]
        return sorted(parts, key=lambda part: part.get_zorder())

    def show(self, scene: Scene, kills: Any, strength: Any) -> None:
        """`kills` are places, each marked with its `strength` from 0 to 1, which is for good."""
        places = self._flat(scene.position)
        widths = style.widths(self._trial.cage, scene.mass, len(places))
        edges = self._colours[scene.group]
        edges[np.isin(scene.state, style.HIDDEN), 3] = FAINT
        faces = np.where(np.isin(scene.state, style.PAUSING)[:, None], 1.0, edges)
        handling = scene.state == HANDLING
        edges[handling] = to_rgba(style.INK)
        for (shape, busy), bodies in self._bodies.items():
            own = (self._shapes[scene.group] == shape) & (handling == busy)
            bodies.set(offsets=places[own], sizes=widths[own] ** 2)
            bodies.set(facecolor=faces[own], edgecolor=edges[own])
        own = scene.state == CONTESTING
        self._marks["contest"].set(offsets=places[own], sizes=(1.3 * widths[own] + 3) ** 2)
        for state, rings in self._rings.items():
            own = scene.state == state
            rings.set(offsets=places[own], sizes=(1.3 * widths[own] + 3) ** 2)
        own = scene.eggs > 0
        self._marks["egg"].set(offsets=places[own], sizes=(1.3 * widths[own] + 3) ** 2)

        ink = np.tile(to_rgba(style.INK), (len(kills), 1))
        ink[:, 3] = strength
        burst = np.where(strength < 1, strength**3, 0)  # a new mark must show from under the hunter
        self._marks["kill"].set(offsets=self._flat(kills), sizes=30 + 170 * burst, color=ink)

        own = np.isin(scene.state, style.HUNTING) & self._hunters[scene.group] & (scene.radius > 0)
        angles = self._angles[scene.group]
        coned, own = own & (angles < 360), own & (angles == 360)
        self._cones.set_verts(
            [
                places[k] + self._scale * scene.radius[k] * self._cone(scene.facing[k], angles[k])
                for k in np.flatnonzero(coned)
            ]
        )
        self._cones.set(facecolor=edges[coned] * [1, 1, 1, 0.15])
        across = 2 * self._scale * scene.radius[own]
        self._areas.set_widths(across)
        self._areas.set_heights(across)
        self._areas.set(offsets=places[own], facecolor=edges[own] * [1, 1, 1, 0.15])

    def add_tracks(self, tracks: list[tuple[str, Any]]) -> None:
        for name, look in self._looks.items():
            lines = [self._flat(points) for group, points in tracks if group == name]
            few = self._trial.cage.groups[name].count <= 10
            width, alpha = (1.0, 0.8) if few else (0.6, 0.35)
            drawn = LineCollection(lines, colors=look.colour, lw=width, alpha=alpha, zorder=1)
            self.ax.add_collection(drawn, autolim=False)

    def _add_habitat(self, up: int, height: float) -> None:
        """From the side they are faint, as one may stand behind another."""
        for each in self._trial.features:
            x, y, radius = (self._scale * each[name] for name in ("x", "y", "radius"))
            shape: Patch = Circle((x, y), radius)
            if up == 2 and each["domed"]:
                shape = Wedge((x, 0), radius, 0, 180)
            elif up == 2:
                shape = Rectangle((x - radius, 0), 2 * radius, height)
            shape.set(color=OBSTACLE if each["solid"] else PATCH, alpha=1.0 if up == 1 else 0.4)
            shape.set(linewidth=0, zorder=0.6 if each["solid"] else 0.3)
            self.ax.add_patch(shape)

    def _cone(self, facing: Any, angle: float) -> Any:
        """The outline of a cone of unit radius, or in a deep arena that of its shadow."""
        half, turns = math.radians(angle / 2), np.linspace(-math.pi, math.pi, 73)
        seen = facing[self._plane]
        bearing = math.atan2(seen[1], seen[0])
        if self._trial.cage.arena.dimensions == 2:
            arc = bearing + turns * half / math.pi
            return np.vstack([[0, 0], np.column_stack([np.cos(arc), np.sin(arc)])])
        # Along each bearing, the shadow reaches as far as the cone's most level ray does.
        rise = np.linspace(-math.pi / 2, math.pi / 2, 61)[:, None]
        level, depth = np.hypot(*seen), facing[3 - self._plane[1]]
        inside = level * np.cos(turns) * np.cos(rise) + depth * np.sin(rise) >= math.cos(half)
        reach = (inside * np.cos(rise)).max(axis=0)[:, None]
        return reach * np.column_stack([np.cos(bearing + turns), np.sin(bearing + turns)])

    def _flat(self, positions: Any) -> Any:
        return self._scale * positions[:, self._plane]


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
        light = (", night" if trial.night else ", day") if trial.cage.daylight else ""
        self._clock.set_text(f"{trial.elapsed * self._per_hour:.2f} {self._unit}{light}{stopped}")
        numbers = {**trial.counts, "": sum(trial.kills.values())}
        numbers[_USED] = sum(trial.parasitised.values())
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
            if len(self._trial.parasitised) < len(self._trial.kills):
                rows.append(("", "killed", MARKS["kill"]))
            if self._trial.parasitised:
                rows.append((_USED, "parasitised", MARKS["egg"] | {"s": 80}))
            rows.append((None, "detection area, to scale", area))
            outlined = grey | {"edgecolors": style.INK, "linewidths": OUTLINE}
            rows.append((None, "handling prey", outlined))
        if CONTESTING in possible:
            rows.append((None, "in a contest", MARKS["contest"] | {"s": 80}))
        rows += [(None, STATES[s], ring | {"s": 80}) for s, ring in RINGS.items() if s in possible]
        for solid, label, colour in (True, "obstacle", OBSTACLE), (False, "patch", PATCH):
            if solid in self._trial.features["solid"]:
                rows.append((None, label, {"marker": "o", "color": colour, "s": 90}))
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
