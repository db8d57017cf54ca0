"""What all plots share: the figure, colours, labels and the legend."""

import functools
import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

Legend = list[tuple[Artist, str]]

GREY = "#555555"
# Okabe and Ito's palette, less its yellow, which is faint on white.
_DISTINCT = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "os^v>pD<h"
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1.5, 1.5)), (0, (6, 1.5, 1.5, 1.5)), (0, (9, 3)))
_ENTRIES = 18  # in a column of a legend, on a figure of the usual height


class Style(NamedTuple):
    """Markers and dashes tell series apart in grey too."""

    colour: str
    marker: str = "o"
    dashes: Any = "-"


def styles(count: int, taken: int = 0) -> list[Style]:
    """For so many series, on axes that already have `taken` of them."""
    places = range(taken, taken + count)
    if taken:  # steps of the golden ratio never come back to a colour
        further = [to_hex(colormaps["plasma"](0.85 * (k * 0.618034 % 1))) for k in places]
        found = [*_DISTINCT[taken:], *further][:count]
    else:
        found = colours(count)
    return [
        Style(colour, MARKERS[k % len(MARKERS)], DASHES[k % len(DASHES)])
        for k, colour in zip(places, found, strict=True)
    ]


def colours(count: int) -> list[str]:
    """Colours that stay apart under colour blindness."""
    if count <= len(_DISTINCT):
        return list(_DISTINCT[:count])
    return [to_hex(rgba) for rgba in colormaps["viridis"](np.linspace(0, 0.9, count))]


def new_panels(
    height: float, rows: int = 1, columns: int = 1, width: float = 7.6, **shared: Any
) -> tuple[Figure, Any]:
    """A figure, and its axes by row and column, which are open at the top and the right."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def new_axes() -> Axes:
    return Figure(figsize=(7.6, 4.4), layout="constrained").add_subplot()


def make_room(figure: Figure, labels: Sequence[str]) -> None:
    """Enlarge a figure of `new_axes` for a long legend."""
    columns, lines = legend_columns(len(labels)), sum(1 + label.count("\n") for label in labels)
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    wide = columns * (0.6 + 0.07 * longest)
    figure.set_size_inches(max(7.6, 5 + wide), max(4.4, 0.6 + 0.19 * lines / columns))


def legend_columns(entries: int) -> int:
    return max(1, round((entries / _ENTRIES) ** 0.5))


def finish(ax: Axes, xlabel: str, ylabel: str, legend: Sequence[tuple[Artist, str]]) -> Figure:
    """Label the axes, and put the legend beside them, where it can cover no data."""
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    ax.set_ylim(bottom=-0.02 * ax.get_ylim()[1])
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e8e8e8", linewidth=0.6)
    ax.set_axisbelow(True)
    box = ax.legend(
        [handle for handle, _ in legend],
        ["label"] * len(legend),  # set below: Matplotlib hides one that starts with "_"
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize="small",
        handlelength=2.8,
        ncols=legend_columns(len(legend)),
    )
    for text, (_, label) in zip(box.get_texts(), legend, strict=True):
        text.set(text=label, parse_math=False)
    figure = ax.figure.figure  # the second step leaves a subfigure
    assert isinstance(figure, Figure)
    return showable(figure)


def showable(figure: Figure) -> Figure:
    """A notebook shows a figure only once pyplot has been used, unless it can draw itself."""
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()
