"""What the papers' figures share."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.internal import colours, new_panels

COLOURS = colours(6)
MARKERS = "osD^vP"


def panels(
    rows: int, columns: int, height: float = 3.4, **shared: Any
) -> tuple[Figure, list[Axes]]:
    figure, axes = new_panels(height, rows, columns, **shared)
    for ax in axes.flat:
        ax.tick_params(labelsize="small")
    return figure, list(axes.flat)


def legend(figure: Figure, columns: int = 4) -> Figure:
    """One legend for all panels, above them, where it can cover no data."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= {k: v for k, v in zip(labels, handles, strict=True) if k not in entries}
        ax.title.set_fontsize("medium")
    style: dict[str, Any] = {"frameon": False, "fontsize": "small", "loc": "outside upper center"}
    figure.legend(entries.values(), entries.keys(), ncols=columns, **style)
    return figure
