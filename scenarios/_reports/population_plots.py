"""Plots of populations: grids of small panels, with a column for each treatment."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from abm.internal import BINS_PER_DECADE, size_censuses, unknown_name

from .._errors import ScenarioError
from .._runner.columns import STOPPED
from .._studies.populations import Population

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")

COLUMNS, ROWS = 4, 6
_MOST_POINTS = 600  # across a panel
_TIME_UNITS = (("years", 8766, 4), ("days", 24, 3), ("hours", 1, 1), ("minutes", 1 / 60, 0))


def census_plot(
    every: Sequence[Population],
    groups: str | Sequence[str] | None = None,
    treatments: str | Sequence[str] | None = None,
) -> "Figure":
    """Counts over time, with a row for each group and a column for each treatment's label.

    By default: up to six groups whose numbers change, in up to four treatments.
    """
    counted = {p.cage.label: p for p in every if p.census is not None}
    if not counted:
        raise ScenarioError(
            'There are no counts over time to plot. Add census_every, such as "1 d", to the '
            "scenario and run it again."
        )
    shown = [counted[label] for label in _named("treatment", treatments, counted)]
    shown = shown or spread(list(counted.values()), COLUMNS)
    known = dict.fromkeys(name for p in shown for name in p.cage.groups)
    changing = changing_groups(shown) or list(known)
    rows = _named("group", groups, known) or changing[:ROWS]
    figure = time_series(shown, rows)
    left_out = [
        f"{part:,} of {whole:,} {what}"
        for what, asked, part, whole in (
            ("treatments", treatments, len(shown), len(counted)),
            ("groups", groups, len(rows), len(changing)),
        )
        if not asked and part < whole
    ]
    if left_out:
        figure.supxlabel(f"{' and '.join(left_out)} are shown", fontsize="small")
    return figure


def spread(items: Sequence[T], most: int) -> list[T]:
    """At even steps from the first to the last."""
    return [items[round(k)] for k in np.linspace(0, len(items) - 1, min(most, len(items)))]


def changing_groups(shown: Iterable[Population]) -> list[str]:
    return list(dict.fromkeys(name for p in shown for name in p.changing))


def time_series(shown: Sequence[Population], groups: Sequence[str]) -> "Figure":
    from analysis.internal import colours

    figure, axes = _panels(shown, len(groups), 1.45 if len(groups) > 2 else 2.2)
    unit, hours = _time_unit(shown)
    key: dict[str, Any] = {}
    for row, name, colour in zip(axes, groups, colours(len(groups)), strict=True):
        for ax, p in zip(row, shown, strict=True):
            if name in p.cage.groups:
                key = _draw_counts(ax, p, name, hours, colour) | key
        row[0].set_ylabel(f"{_wrapped(name, 16)}\n(per cage)", parse_math=False)
        top = max(row[0].get_ylim()[1], 1)
        row[0].set_ylim(-0.03 * top, top)
        _whole_ticks(row[0].yaxis)
    for ax, p in zip(axes[-1], shown, strict=True):
        ax.set(xlabel=f"Time ({unit})", xlim=(0, p.cage.duration / hours))
    figure.legend(key.values(), key, loc="outside upper center", ncols=4, frameon=False, fontsize=8)
    return figure


def _draw_counts(ax: Any, p: Population, name: str, hours: float, colour: str) -> dict[str, Any]:
    """One trial is drawn beside the mean, in which cycles that are out of step would cancel."""
    assert p.census is not None
    census, times, key = p.census, p.census.times / hours, {}
    if p.finished:
        first = _outline(times, census.example(name))
        (key["One trial"],) = ax.plot(*first, color=colour, lw=1, zorder=3)
    if p.finished > 1:
        mean = _outline(times, census.mean(name))
        (key["Mean"],) = ax.plot(*mean, color="#222222", lw=0.8, ls="--")
        many = p.finished >= 20
        low, high = (census.quantile(name, share) for share in ((0.05, 0.95) if many else (0, 1)))
        starts = _stretches(len(times))
        band = times[starts], np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
        label = "Middle 90% of trials" if many else "Range of trials"
        key[label] = ax.fill_between(*band, color=colour, alpha=0.22, lw=0)
    for replicate, trial in p.first_stopped.items():
        counts = census.cut_short[replicate][name]
        x = np.append(times[: len(counts)], trial[STOPPED] / hours)
        y = np.append(counts, trial[f"{name}_end"])
        (key["Stopped at the limit"],) = ax.plot(
            *_outline(x, y), ":x", color="#555555", lw=0.9, markevery=[-1]
        )
    return key


def phase_planes(shown: Sequence[Population], links: Sequence[tuple[str, str]]) -> "Figure":
    from matplotlib.collections import LineCollection

    figure, axes = _panels(shown, len(links), 2.3 if len(shown) > 2 else 2.9, share_x="row")
    unit, hours = _time_unit(shown)
    end = max(p.cage.duration for p in shown) / hours
    for row, (eater, eaten) in zip(axes, links, strict=True):
        for ax, p in zip(row, shown, strict=True):
            ax.set_xlabel(f"{_wrapped(eaten, 16)} (per cage)", parse_math=False)
            if p.census is None or not {eater, eaten} <= set(p.cage.groups):
                continue
            path = np.column_stack([p.census.example(name) for name in (eaten, eater)])
            kept, times = spread(range(len(path)), 10_000), p.census.times / hours
            steps: Any = np.stack([path[kept[:-1]], path[kept[1:]]], axis=1)
            line = LineCollection(steps, array=times[kept[1:]], clim=(0, end), lw=0.9)
            ax.add_collection(line)
            ax.plot(*path[0], "o", color="#222222", mfc="white", ms=5)
        row[0].set_ylabel(f"{_wrapped(eater, 16)} (per cage)", parse_math=False)
        _whole_ticks(row[0].xaxis, 3 if len(shown) > 1 else 6)
        _whole_ticks(row[0].yaxis)
    figure.colorbar(line, ax=axes, label=f"Time ({unit})", aspect=20 * len(links))
    return figure


def size_maps(shown: Sequence[Population], species: Sequence[str]) -> "Figure":
    from matplotlib.colors import LogNorm

    figure, axes = _panels(shown, len(species), 2.8)
    unit, hours = _time_unit(shown)
    meshes = []
    for row, name in zip(axes, species, strict=True):
        for ax, p in zip(row, shown, strict=True):
            ax.set(yscale="log", xlim=(0, p.cage.duration / hours))
            if (table := size_table(p, name)).empty:
                continue
            times = table.columns.to_numpy() / hours
            x = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
            y = 10 ** (np.arange(table.index[0], table.index[-1] + 2) / BINS_PER_DECADE)
            meshes.append(ax.pcolormesh(x, y, np.ma.masked_equal(table, 0), cmap="viridis_r"))
        row[0].set_ylabel(f"{_wrapped(name, 24)}\nbody mass (g)", parse_math=False)
    for ax in axes[-1]:
        ax.set_xlabel(f"Time ({unit})")
    if meshes:
        low = min(mesh.get_array().min() for mesh in meshes)
        norm = LogNorm(low, max(10 * low, *(mesh.get_array().max() for mesh in meshes)))
        for mesh in meshes:
            mesh.set_norm(norm)
        figure.colorbar(meshes[0], ax=axes, label="Animals per cage and size class")
    return figure


def size_table(p: Population, species: str) -> pd.DataFrame:
    """Mean counts over the finished trials, by bin of mass and then time."""
    if not (sizes := p.sizes.get(species)):
        return pd.DataFrame()
    grams, hours = sizes.columns
    times = np.array(p.cage.census_times())[size_censuses(p.cage)]
    bins = np.rint(np.log10(grams) * BINS_PER_DECADE).astype(int)
    looks = np.searchsorted((times[1:] + times[:-1]) / 2, hours)
    counts = np.zeros((np.ptp(bins) + 1, len(times)))
    np.add.at(counts, (bins - bins.min(), looks), sizes.repeats)
    return pd.DataFrame(counts / p.finished, range(bins.min(), bins.max() + 1), times)


def _panels(
    shown: Sequence[Population], rows: int, height: float, share_x: Any = "col"
) -> tuple["Figure", Any]:
    from analysis.internal import new_panels

    width, height = max(7.6, 1.9 * len(shown)), 0.9 + rows * height
    figure, axes = new_panels(height, rows, len(shown), width, sharex=share_x, sharey="row")
    for ax in axes.flat:
        ax.tick_params(labelsize="small")
    for ax, p in zip(axes[0], shown, strict=True):
        if p.cage.label != "base":
            title = _wrapped(short_label(p), max(80 // len(shown), 20))
            ax.set_title(title, fontsize="small", parse_math=False)
    return figure, axes


def short_label(p: Population) -> str:
    """With spaces, at which a dotted key can be wrapped."""
    label = p.cage.label
    for key in p.cage.settings:
        words = re.sub(r"^(groups|calendar)\.", "", key).replace(".", " ")
        label = label.replace(f"{key}=", f"{words} = ")
    return label


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=5, placeholder="…")


def _whole_ticks(axis: Any, most: int = 5) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter("{x:,.0f}")


def _time_unit(shown: Sequence[Population]) -> tuple[str, float]:
    longest = max(p.cage.duration for p in shown)
    return next((name, size) for name, size, least in _TIME_UNITS if longest >= least * size)


def _stretches(points: int) -> Any:
    return np.array(spread(range(points), _MOST_POINTS))


def _outline(x: Any, y: Any) -> tuple[Any, Any]:
    """Fewer points, with every peak and trough kept: each stretch's lowest and highest."""
    if len(x) <= 2 * _MOST_POINTS:
        return x, y
    starts = _stretches(len(x))
    parts = zip(starts, np.split(y, starts[1:]), strict=True)
    kept = np.unique([0, *(k + f(part) for k, part in parts for f in (np.argmin, np.argmax))])
    return x[kept], y[kept]


def _named(what: str, asked: str | Sequence[str] | None, known: Iterable[str]) -> list[str]:
    names = [asked] if isinstance(asked, str) else list(asked or ())
    for name in names:
        if name not in known:
            raise ScenarioError(unknown_name(what, str(name), list(known)))
    return names
