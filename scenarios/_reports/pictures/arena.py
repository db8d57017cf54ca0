"""The arena to scale, seen from above or from the side, and the animals in it."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patches import Circle, Patch, Rectangle

from abm.internal import CONTESTING, HANDLING, Scene, Trial

from . import style

FAINT = 0.25
OUTLINE = 1.6
MARKS: dict[str, dict[str, Any]] = {
    "contest": {"marker": "s", "facecolors": "none", "edgecolors": style.INK, "linewidths": 1.0},
    "kill": {"marker": "x", "color": style.INK, "linewidths": 1.2},
}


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
        self._areas = EllipseCollection(
            [], [], 0, units="xy", offsets=np.zeros((0, 2)), offset_transform=ax.transData
        )
        self._areas.set(edgecolor=style.INK, linewidth=0.5, zorder=4, clip_path=self._floor)
        ax.add_collection(self._areas, autolim=False)

    @property
    def moving(self) -> list[Artist]:
        parts: list[Artist] = [*self._bodies.values(), *self._marks.values(), self._areas]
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

        ink = np.tile(to_rgba(style.INK), (len(kills), 1))
        ink[:, 3] = strength
        burst = np.where(strength < 1, strength**3, 0)  # a new mark must show from under the hunter
        self._marks["kill"].set(offsets=self._flat(kills), sizes=30 + 170 * burst, color=ink)

        own = np.isin(scene.state, style.HUNTING) & self._hunters[scene.group] & (scene.radius > 0)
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

    def _flat(self, positions: Any) -> Any:
        return self._scale * positions[:, self._plane]
