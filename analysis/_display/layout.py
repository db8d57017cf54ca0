"""Matplotlib's constrained layout, with less measuring for a figure of one panel."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

_MOST_PASSES = 2


def lay_out(figure: Figure, renderer: Any) -> None:
    """Measuring the labels takes nearly all of the time, and Matplotlib always does it twice.

    Once is enough, unless the panel's new size gives it other ticks.
    """
    if (engine := figure.get_layout_engine()) is None:
        return
    if isinstance(engine, ConstrainedLayoutEngine) and _is_one_panel(figure):
        [ax], pads = figure.axes, engine.get()
        for _ in range(_MOST_PASSES):
            room = _room(figure, renderer, figure.dpi * pads["w_pad"], figure.dpi * pads["h_pad"])
            if min(room.width, room.height) <= 0:
                break
            ticks = _ticks(ax)
            ax.set_position(room.transformed(figure.transFigure.inverted()))
            ax.set_in_layout(True)  # which setting its position has undone
            if _ticks(ax) == ticks:
                return
    engine.execute(figure)


def _is_one_panel(figure: Figure) -> bool:
    return len(figure.axes) == 1 and not figure.texts and figure.axes[0].get_aspect() == "auto"


def _room(figure: Figure, renderer: Any, across: float, down: float) -> Bbox:
    """What the labels and legends leave to the panel, in pixels, given the padding."""
    [ax], whole = figure.axes, figure.bbox
    inner, outer = ax.bbox, ax.get_tightbbox(renderer, for_layout_only=True) or ax.bbox
    left, right = inner.x0 - outer.x0 + across, outer.x1 - inner.x1 + across
    bottom, top = inner.y0 - outer.y0 + down, outer.y1 - inner.y1 + down
    for legend in figure.legends:  # each is outside, above or below
        box = legend.get_window_extent(renderer)
        if box.y0 < whole.y1 - box.y1:
            bottom += box.height + 2 * down
        else:
            top += box.height + 2 * down
    return Bbox.from_extents(left, bottom, whole.x1 - right, whole.y1 - top)


def _ticks(ax: Axes) -> list[list[float]]:
    return [list(axis.get_majorticklocs()) for axis in (ax.xaxis, ax.yaxis)]
