"""Plots of a calibration."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from analysis.internal import GREY, Floats, colours

from .._studies.calibration.cells import Cells
from .._studies.calibration.check import Check
from .._studies.calibration.columns import Count
from .._studies.calibration.posterior import QUANTILES
from .._studies.free import Free, short_names

_BLUE, _RED = colours(2)


def posterior_plot(free: Sequence[Free], draws: Floats) -> Figure:
    """Each value's draws on the diagonal, and each pair's below it."""
    size = len(free)
    side = min(4.2 + 1.7 * size, 13)
    figure = Figure(figsize=(max(side, 7.6), side * 0.8 if size > 1 else 3.6), layout="constrained")
    axes = figure.subplots(size, size, squeeze=False)
    values = [one.at(positions) for one, positions in zip(free, draws.T, strict=True)]
    windows = [_window(one, positions) for one, positions in zip(free, draws.T, strict=True)]
    names = [name.replace(".", ".\n", 2 if size > 3 else 0) for name in short_names(free)]
    labels = [f"{n} ({f.unit})" if f.unit else n for n, f in zip(names, free, strict=True)]
    for (row, column), ax in np.ndenumerate(axes):
        if column > row:
            ax.remove()
            continue
        ax.spines[["top", "right"]].set_visible(False)
        if row == column:
            _histogram(ax, free[row], values[row], windows[row])
        else:
            ax.plot(values[column][:1500], values[row][:1500], ".", ms=2, color=_BLUE, alpha=0.3)
            _scale(ax, "y", free[row], windows[row])
            if column == 0:
                ax.set_ylabel(labels[row], parse_math=False, fontsize="small")
        _scale(ax, "x", free[column], windows[column])
        if row == size - 1:
            ax.set_xlabel(labels[column], parse_math=False, fontsize="small")
    return figure


def _window(one: Free, positions: Floats) -> Floats:
    margin = np.ptp(positions) / 4
    ends = one.at(np.clip([positions.min() - margin, positions.max() + margin], 0, 1))
    return ends + np.array([-0.5, 0.5]) if one.whole else ends


def _histogram(ax: Axes, one: Free, values: Floats, window: Floats) -> None:
    edges = (np.geomspace if one.log else np.linspace)(window[0], window[1], 41)
    ax.hist(values, edges.tolist(), color=_BLUE, alpha=0.6)
    for value, style in zip(np.quantile(values, QUANTILES), "-::", strict=True):
        ax.axvline(value, color="black", ls=style, lw=1)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)


def _scale(ax: Axes, name: str, one: Free, window: Floats) -> None:
    axis: Axis = getattr(ax, f"{name}axis")
    ax.set(**{f"{name}scale": "log" if one.log else "linear", f"{name}lim": tuple(window)})
    if one.log and window[1] > 6 * window[0]:
        steps = (1.0,) if window[1] > 300 * window[0] else (1.0, 3.0)
        axis.set_major_locator(ticker.LogLocator(subs=steps))
    else:
        axis.set_major_locator(ticker.MaxNLocator(4))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def check_plot(cells: Cells, counts: Sequence[Count], check: Check) -> Figure:
    """Real counts on the agents' range: by prey offered, if nothing else sets cages apart."""
    figure = Figure(figsize=(7.6, 1 + 3.2 * len(counts)), layout="constrained")
    rng = np.random.default_rng(1)
    for k, (ax,) in enumerate(figure.subplots(len(counts), squeeze=False)):
        live = np.flatnonzero(cells.live[:, k])
        by_density = len(set(cells.offered[live, k])) == len(live)
        x = (cells.offered if by_density else check.mean)[:, k]
        rows = np.flatnonzero(cells.live[cells.of_row, k])
        rows = rng.permutation(rows)[:5000]
        jitter = rng.uniform(-1, 1, len(rows)) * 0.008 * x.max()
        bars = (x[live], check.low[live, k], check.high[live, k])
        width = 9 if len(live) < 20 else 4
        ax.vlines(*bars, color=_BLUE, alpha=0.3, lw=width, label="Agents: 90% of cages")
        real = (x[cells.of_row[rows]] + jitter, cells.kills[rows, k])
        ax.plot(*real, ".", color=GREY, alpha=0.5, ms=4, label="Real cages")
        order = live[np.argsort(x[live])]
        ax.plot(x[order], check.mean[order, k], "_-", color=_BLUE, label="Agents: mean")
        means = (x[live], cells.means[live, k])
        ax.plot(*means, "D", color=_RED, ms=5 if len(live) < 20 else 3, label="Real mean")
        offered, killed = (
            text[0].upper() + text[1:] for text in (f"{counts[k].group} offered", counts[k].meaning)
        )
        across = offered if by_density else "Agents' mean"
        ax.set_xlabel(f"{across} (per cage)", parse_math=False)
        ax.set_ylabel(f"{killed} (per cage)", parse_math=False)
        ax.set(xlim=(-0.02 * max(x.max(), 1), None), ylim=(-0.03 * ax.get_ylim()[1], None))
        ax.spines[["top", "right"]].set_visible(False)
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure
