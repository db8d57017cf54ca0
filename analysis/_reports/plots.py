"""The data beside the fitted curves, and then the plots that check or compare fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from analysis._arrays import Floats
from analysis._data.tables.cells import Design
from analysis._data.tables.columns import read_amounts
from analysis._data.tables.tallies import quantile, row_at
from analysis._data.tables.trials import Trials
from analysis._data.times import UNKNOWN_UNIT
from analysis._display.canvas import (
    DASHES,
    GREY,
    Legend,
    Style,
    colours,
    finish,
    make_room,
    new_axes,
    showable,
    styles,
)
from analysis._display.words import short_label
from analysis._errors import DataError
from analysis._estimators.bootstrap import Resampling
from analysis._estimators.estimates import Estimates
from analysis._estimators.mixed import Levels
from analysis._models.priors import Prior
from analysis._reports.wording import uses_hosts

_COLUMNS = ("offered", "predators", "duration", "eaten")
_MOST_SERIES = 10
_MOST_DURATIONS = 4
_MOST_DOTS = 1_500  # in one plot, so that a file's size does not grow with the table
_MOST_MEANS = 60  # in one series
_MOST_LINES = 60  # of single animals or cages
_HOSTS = {"prey": "hosts", "eaten": "parasitised", "predator": "parasitoid"}
_BAND = "_band"  # a label that no legend shows
_PANEL = "_cagesim_panel"  # the attribute of axes that says what is drawn on them

_DOT: dict[str, Any] = {"ls": "", "ms": 3.5, "mew": 0, "alpha": 0.4}
_MEAN: dict[str, Any] = {"ls": "", "ms": 6.5, "mec": "white", "mew": 0.7, "zorder": 3}
_REFERENCE: dict[str, Any] = _MEAN.copy()
_REFERENCE |= {"marker": "D", "ms": 7, "mfc": "none", "mec": "k", "zorder": 2.5}
_THIN: dict[str, Any] = {"lw": 0.6, "alpha": 0.5, "zorder": 1.5}
[_BLUE] = colours(1)
_PLAIN = Style(GREY)


@dataclass(frozen=True)
class _View:
    """Which condition runs along the x axis, and which one tells the series apart."""

    x: str
    series: str
    xlabel: str
    ylabel: str
    per_predator: bool

    def y(self, kills: Floats, predators: Floats) -> Floats:
        return kills / predators if self.per_predator else kills

    def name(self, level: float) -> str:
        noun = "prey" if self.series == "offered" else "predator" if level == 1 else "predators"
        return f"{level:,g} {noun}" if level else f"No {noun}"


RESPONSE = _View("offered", "predators", "Prey offered (per cage)", "Prey eaten per cage", False)
INTERFERENCE = _View(
    "predators", "offered", "Predators (per cage)", "Prey eaten per predator", True
)


class Layer(NamedTuple):
    """One fit in a panel, with the name of its group, if it has one."""

    fit: Estimates
    model: str
    name: str = ""
    reference: pd.DataFrame | None = None


class _Series(NamedTuple):
    """Cages that differ only along the x axis."""

    cages: pd.DataFrame
    level: str  # of the view's `series`
    duration: str
    covariates: str
    arena: str  # its size, unless that is a covariate


@dataclass
class _Drawn:
    """A layer, made ready to draw."""

    layer: Layer
    series: list[_Series]
    marks: pd.DataFrame
    total: int  # how many series it has, drawn or not
    scaled: set[str]  # what the counts were scaled to the median of
    styles: list[Style] = field(default_factory=list)


@dataclass
class _Panel:
    """What axes already show, so that a further fit gets its own style and the legend names all."""

    first: Artist | None = None
    taken: int = 0  # styles
    tallest: float = 0
    drawn: list[_Drawn] = field(default_factory=list)
    legend: Legend = field(default_factory=list)  # of a plot that is not of curves


def _panel(ax: Axes) -> _Panel:
    panel: _Panel | None = vars(ax).get(_PANEL)
    if panel is None or panel.first not in ax.get_children():  # as after `ax.clear()`
        panel = vars(ax)[_PANEL] = _Panel(ax.add_artist(Artist()))
    return panel


def draw(
    view: _View, layers: Sequence[Layer], ax: Axes | None = None, reference_label: str = ""
) -> Figure:
    """Every layer in one panel: its cages, their means, and its curves with their bands."""
    new, ax = ax is None, ax or new_axes()
    panel, duration = _panel(ax), _common_duration([layer.fit.trials for layer in layers])
    ready = [_prepare(view, layer, duration) for layer in layers]
    _give_styles(ready, panel)
    dots = _MOST_DOTS // max(sum(len(each.series) for each in ready), 1)
    for each in ready:
        _draw_layer(ax, view, each, max(dots, 5), alone=len(ready) == len(each.series) == 1)
        for table in (*(series.cages for series in each.series), each.marks):
            panel.tallest = max(panel.tallest, *view.y(table.eaten, table.predators), 0)
    panel.drawn += ready
    bands = [each for each in ax.collections if each.get_label() == _BAND]
    for band in bands:  # many would hide the curves
        band.set_alpha(max(0.18 * min(1, 6 / len(bands)), 0.02))
    fits = [each.layer.fit for each in panel.drawn]
    legend = [*_names(panel.drawn), *_key(panel.drawn)]
    if any(len(each.marks) for each in panel.drawn):
        legend.append((Line2D([], [], **_REFERENCE), fill(reference_label or "Reference", 24)))

    ax.autoscale()
    # A band may be vast where the data are poor, and must not flatten them.
    growth = any(fit.trials.growth for fit in fits)
    beside = (vars(other).get(_PANEL) for other in ax.get_shared_y_axes().get_siblings(ax))
    if (tallest := max(each.tallest for each in beside if each)) > 0 and not growth:
        ax.set_ylim(top=min(ax.get_ylim()[1], 2 * tallest))
    ax.xaxis.set_major_locator(
        MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    xlabel, ylabel = (_for_hosts(text, fits) for text in (view.xlabel, _ylabel(view, panel.drawn)))
    figure = _finish(ax, growth, xlabel, ylabel, legend)
    if new:
        make_room(figure, [label for _, label in legend])
    return figure


def _common_duration(trials: Sequence[Trials]) -> float | None:
    """Durations that are few each get their own series. Many are scaled to the median one."""
    if all(np.unique(each.duration).size <= _MOST_DURATIONS for each in trials):
        return None
    durations = np.concatenate([each.duration for each in trials])
    return float(quantile(durations, np.concatenate([each.repeats for each in trials]), 0.5))


def _prepare(view: _View, layer: Layer, duration: float | None) -> _Drawn:
    fit, trials = layer.fit, layer.fit.trials
    data = pd.DataFrame({name: getattr(trials, name) for name in (*_COLUMNS, "repeats")})
    data["within"] = np.nan if trials.within is None else trials.within
    columns = {name: f"covariate {name}" for name in trials.covariates}
    data = data.assign(**{columns[name]: values for name, values in trials.covariates.items()})
    covariates = list(columns.values())
    numeric = [column for name, column in columns.items() if name not in trials.levels]
    factors = [column for column in covariates if column not in numeric]
    marks = _read_reference(layer.reference)
    marks = marks.assign(**{**data[covariates].min(), **data[numeric].median()})
    data = data[data.predators > 0] if view.per_predator else data
    common = {} if duration is None else {"duration": duration}
    # Combinations of covariates are treated as durations are.
    if numeric and len(data[covariates].drop_duplicates()) > _MOST_SERIES:
        common |= data[numeric].median().to_dict()
    if common:
        data, marks = (_scale_to(common, fit, table) for table in (data, marks))

    keys = [view.series, "duration", *covariates]
    shown = every = data[keys].drop_duplicates().sort_values(keys)
    if len(every) > _MOST_SERIES:  # the levels of a factor are groups, and none is left out
        parts = [part for _, part in every.groupby(factors)] if factors else [every]
        most = max(_MOST_SERIES // len(parts), 1)
        shown = pd.concat([part.iloc[_spread(len(part), most)] for part in parts])
    series = []
    for key, cages in data.merge(shown).groupby(keys):
        values = [_covariate(trials, *each) for each in zip(columns, key[2:], strict=True)]
        arena = str(trials.arena) if trials.arena and not trials.arena.mixed else ""
        level = _for_hosts(view.name(key[0]), [fit])
        series.append(_Series(cages, level, _time(fit, key[1]), ", ".join(values), arena))
    scaled = {"duration" if name == "duration" else "covariates" for name in common}
    return _Drawn(layer, series, marks.merge(shown), len(every), scaled)


def _covariate(trials: Trials, name: str, value: float) -> str:
    if trials.arena and name == trials.arena.column:
        return str(replace(trials.arena, size=value))
    levels = trials.levels.get(name)
    return f"{name} {short_label(levels[int(value)]) if levels else f'{value:.4g}'}"


def _give_styles(ready: Sequence[_Drawn], panel: _Panel) -> None:
    """Each series has its own, while there are few. Otherwise dashes part a group's series."""
    count = sum(len(each.series) for each in ready)
    conditions = list(dict.fromkeys(series[1:] for each in ready for series in each.series))
    if len(ready) == 1 or count <= len(ready) or len(conditions) > len(DASHES):
        own = iter(styles(count, panel.taken))
        for each in ready:
            each.styles = [next(own) for _ in each.series]
    else:
        count = len(ready)
        for each, style in zip(ready, styles(count, panel.taken), strict=True):
            dashes = (DASHES[conditions.index(series[1:])] for series in each.series)
            each.styles = [style._replace(dashes=kind) for kind in dashes]
    if count == 1 and not panel.taken and any(each.layer.fit.unsupported for each in ready):
        for each in ready:
            each.styles = [style._replace(dashes="--") for style in each.styles]
    panel.taken += count


def _draw_layer(ax: Axes, view: _View, drawn: _Drawn, dots: int, alone: bool) -> None:
    fit, marks = drawn.layer.fit, drawn.marks
    for (cages, *_), style in zip(drawn.series, drawn.styles, strict=True):
        y = view.y(cages.eaten, cages.predators)
        if fit.trials.within is None:
            _draw_cages(ax, cages[view.x], y, cages.repeats, style, dots)
        else:
            errors = view.y(_errors(cages.within, cages.repeats), cages.predators)
            _draw_means(ax, cages[view.x], y, errors, style)
        _draw_curve(ax, view, fit, cages, style, with_levels=alone)
    if len(marks):
        ax.plot(marks[view.x], view.y(marks.eaten, marks.predators), **_REFERENCE)


def _names(drawn: Sequence[_Drawn]) -> Legend:
    """What tells the groups and the series apart."""
    every = [series for each in drawn for series in each.series]
    varies = [k for k in (1, 2, 3, 4) if len({series[k] for series in every}) > 1]
    if len(drawn) == 1:
        varies = sorted({1, 3, *varies})
    models = len({each.layer.model for each in drawn}) > 1
    legend: Legend = []
    dashed: dict[str, Artist] = {}
    for place, each in enumerate(drawn, 1):
        layer = each.layer
        labels = [", ".join(filter(None, (str(s[k]) for k in varies))) for s in each.series]
        name = ", ".join(filter(None, [layer.name, layer.model if models else ""]))
        name = (name or f"Fit {place}") if len(drawn) > 1 else ""
        doubt = f"; {_doubt(layer.fit)}" if name and layer.fit.unsupported else ""
        if not each.series:
            legend.append((Line2D([], [], ls=""), fill(f"{name} (no trials)".strip(), 36)))
        elif len(labels) > 1 and len({style.colour for style in each.styles}) == 1:
            handle = _handle(each.styles[0]._replace(dashes=""))
            legend.append((handle, fill(f"{name} (n = {layer.fit.n:,}{doubt})", 36)))
            for label, style in zip(labels, each.styles, strict=True):
                dashed[label] = Line2D([], [], color=GREY, lw=1.6, ls=style.dashes)
        else:
            for label, series, style in zip(labels, each.series, each.styles, strict=True):
                size = f" (n = {series.cages.repeats.sum():,.0f}{doubt})" if name else ""
                text = ", ".join(filter(None, [name, label])) + size
                legend.append((_handle(style), fill(text, 36)))
        if len(each.series) < each.total:
            legend.append((Line2D([], [], ls=""), f"({len(each.series)} of {each.total:,} series)"))
    return legend + [(handle, fill(label, 36)) for label, handle in dashed.items()]


def _handle(style: Style) -> Line2D:
    look: dict[str, Any] = {**_MEAN, "ls": style.dashes, "lw": 1.6}
    return Line2D([], [], color=style.colour, marker=style.marker, **look)


def _doubt(fit: Estimates) -> str:
    return f"{', '.join(fit.unsupported)} unsupported"


def _key(drawn: Sequence[_Drawn]) -> Legend:
    """What the kinds of mark mean."""
    fits, key = [each.layer.fit for each in drawn], Legend()
    if counted := [each for each in drawn if each.layer.fit.trials.within is None]:
        sizes = [series.cages.repeats.sum() for each in counted for series in each.series]
        key += _cages_key(max(sizes, default=0) * len(sizes), _PLAIN)
    if len(counted) < len(drawn):
        key += _means_key(_PLAIN)
    if len(models := {each.layer.model for each in drawn}) == 1:
        caveat = f"\n({_doubt(fits[0])})" if len(fits) == 1 and fits[0].unsupported else ""
        dashes = "--" if caveat and len(drawn[0].series) == 1 else "-"
        key.append((Line2D([], [], color=GREY, ls=dashes), f"Fit: {models.pop()}{caveat}"))
    key.append((Patch(color=GREY, alpha=0.18, lw=0), "95% band"))
    if any(fit.form.individual and fit.curve for fit in fits):
        key.append((Line2D([], [], color=GREY, lw=0.9, ls=":"), "95% of cages"))
    if len(drawn[0].series) == len(drawn) == 1 and (levels := _levels(fits[0])):
        some = f" ({_MOST_LINES} of {len(levels.own):,})" if len(levels.own) > _MOST_LINES else ""
        key.append((Line2D([], [], color=GREY, **_THIN), fill(f"Each {levels.column}{some}", 24)))
    return key


def _ylabel(view: _View, drawn: Sequence[_Drawn]) -> str:
    trials, label = [each.layer.fit.trials for each in drawn], view.ylabel
    if any(each.growth for each in trials):
        label = label.replace("eaten", "lost (net of growth)")
    elif any(0 in each.predators for each in trials):
        label = label.replace("eaten", "lost")
    scaled = {what for each in drawn for what in each.scaled}
    if len(durations := {series.duration for each in drawn for series in each.series}) == 1:
        label += f"{', scaled to' if 'duration' in scaled else ' in'} {durations.pop()}"
    elif "duration" in scaled:
        label += "\n(scaled to the median durations)"
    return label + ("\n(scaled to the median covariates)" if "covariates" in scaled else "")


def _for_hosts(label: str, fits: Sequence[Estimates]) -> str:
    """One of our own labels, in the terms of parasitoids if that is what was fitted."""
    if all(uses_hosts(fit) for fit in fits):
        for word, other in _HOSTS.items():
            label = label.replace(word, other).replace(word.title(), other.title())
    return label


def _finish(ax: Axes, growth: bool, xlabel: str, ylabel: str, legend: Legend) -> Figure:
    """Prey that grow may be lost in negative numbers, so their axis does not start at zero."""
    limits = ax.get_ylim()
    figure = finish(ax, xlabel, ylabel, legend)
    if growth:
        ax.set_ylim(limits)
        ax.axhline(0, color=GREY, lw=0.8)
    return figure


def _errors(within: Floats, trials: Floats) -> Floats:
    """The standard errors of means."""
    return np.sqrt(within / trials / np.maximum(trials - 1, 1))


def _draw_means(ax: Axes, x: Floats, y: Floats, errors: Floats, style: Style) -> None:
    """Rows that are means, each with its standard error."""
    points = pd.DataFrame({"x": x, "y": y, "error": errors}).sort_values(["x", "y"])
    points = points.iloc[_spread(len(points), _MOST_DOTS)]
    bars: dict[str, Any] = {"fmt": "none", "ecolor": style.colour, "capsize": 4, "lw": 1.2}
    ax.errorbar(points.x, points.y, points.error, **bars)
    ax.plot(points.x, points.y, color=style.colour, marker=style.marker, **_MEAN)


def _means_key(style: Style, label: str = "Means ± SE") -> Legend:
    return [(Line2D([], [], color=style.colour, marker=style.marker, **_MEAN), label)]


def _draw_cages(
    ax: Axes, x: Floats, y: Floats, repeats: Floats, style: Style, most_dots: int = _MOST_DOTS
) -> None:
    """Each cage as a faint dot, and their mean at each x."""
    # An even pick from the sorted points keeps the spread, and ignores the order of the rows.
    points = pd.DataFrame({"x": x, "y": y, "repeats": repeats}).sort_values(["x", "y"])
    dots = points.iloc[row_at(points.repeats, _spread(int(repeats.sum()), most_dots))]
    ax.plot(dots.x, dots.y, color=style.colour, marker=style.marker, **_DOT)
    ax.plot(_means_at(x, y, repeats), color=style.colour, marker=style.marker, **_MEAN)


def _means_at(x: Floats, y: Floats, repeats: Floats) -> pd.Series:
    sums = pd.DataFrame({"x": x, "repeats": repeats, "total": y * repeats}).groupby("x").sum()
    return (sums.total / sums.repeats).iloc[_spread(len(sums), _MOST_MEANS)]


def _cages_key(cages: float, style: Style) -> Legend:
    dot = Line2D([], [], color=style.colour, marker=style.marker, **_DOT)
    label = "Cages (a sample)" if cages > _MOST_DOTS else "Cages"
    return [(dot, label), *_means_key(style, "Means")]


def _draw_curve(
    ax: Axes, view: _View, fit: Estimates, cages: pd.DataFrame, style: Style, with_levels: bool
) -> None:
    colour = style.colour
    first, last = cages[view.x].min() if view.per_predator else 0, cages[view.x].max()
    if first == last:  # a stub, to show where the fit passes a lone treatment
        first, last = 0.95 * first, 1.05 * last
    # Closer together at the left, where the curves bend.
    x = first + (last - first) * np.linspace(0, 1, 80) ** 2
    at = {view.x: x, view.series: cages[view.series].iloc[0], "duration": cages.duration.iloc[0]}
    covariates = _covariates(fit, cages.iloc[:1])
    conditions = at["offered"], at["predators"], at["duration"], covariates
    low, high = view.y(fit.band(*conditions), at["predators"])
    curve = view.y(fit.predict(*conditions), at["predators"])
    ax.plot(x, curve, color=colour, lw=1.6, ls=style.dashes)
    ax.fill_between(x, low, high, color=colour, alpha=0.18, lw=0, label=_BAND)
    if fit.form.individual and fit.curve and not view.per_predator:
        for ends in fit.count_range(*conditions):
            ax.plot(x, ends, color=colour, lw=0.9, ls=":")
    if with_levels and (levels := _levels(fit)):
        prey, predators, duration = np.broadcast_arrays(np.maximum(x, 1e-9), *conditions[1:3])
        design = Design(prey, predators, duration, {})
        for row in levels.own.iloc[_spread(len(levels.own), _MOST_LINES)].to_dict("records"):
            own = {name: np.array(row.get(name, value)) for name, value in fit.values.items()}
            with np.errstate(all="ignore"):
                ax.plot(x, fit.form.kills(own, design), color=colour, **_THIN)


def _levels(fit: Estimates) -> Levels | None:
    """Of a mixed fit, where a level's own a and h are all that its curve needs."""
    plain = fit.curve and not (fit.form.covariates or fit.form.controls or fit.trials.growth)
    single = np.unique(fit.trials.predators).size == 1
    return fit.details if plain and single and isinstance(fit.details, Levels) else None


def _read_reference(reference: pd.DataFrame | None) -> pd.DataFrame:
    if reference is None:
        return pd.DataFrame(columns=_COLUMNS, dtype=float)
    if missing := [name for name in _COLUMNS if name not in reference.columns]:
        raise DataError(f"The reference lacks {missing[0]!r}. It needs {', '.join(_COLUMNS)}.")
    return pd.DataFrame({name: read_amounts(reference, name, name) for name in _COLUMNS}).dropna()


def _scale_to(common: dict[str, float], fit: Estimates, table: pd.DataFrame) -> pd.DataFrame:
    """Multiply each count by the fitted kills in the common conditions over those in its own."""
    moved = table.assign(**common)
    own, there = (
        fit.predict(rows.offered, rows.predators, rows.duration, _covariates(fit, rows))
        for rows in (table, moved)
    )
    if fit.trials.growth:  # it is the number left that is never negative
        own, there = table.offered.to_numpy() - own, table.offered.to_numpy() - there
    factor = np.divide(there, own, np.ones_like(own), where=own > 0)
    if "within" in table:
        moved["within"] *= factor**2
    if fit.trials.growth:
        return moved.assign(eaten=table.offered - (table.offered - table.eaten) * factor)
    return moved.assign(eaten=table.eaten * factor)


def _covariates(fit: Estimates, table: pd.DataFrame) -> dict[str, Floats]:
    found = {name: table[f"covariate {name}"].to_numpy() for name in fit.form.covariates}
    for name, levels in fit.trials.levels.items():
        found[name] = np.array(levels)[found[name].astype(int)]
    return found


def _spread(count: int, most: int) -> list[int]:
    """At most `most` evenly spaced positions among `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _time(fit: Estimates, duration: float) -> str:
    plural = "s" if fit.trials.time_unit == UNKNOWN_UNIT and duration != 1 else ""
    return f"{duration:.4g} {fit.trials.time_unit}{plural}"


def draw_courses(fit: Estimates, model: str) -> Figure:
    """Each watched cage's counts through time, with a fitted curve for each treatment."""
    ax, trials, clusters = new_axes(), fit.trials, fit.trials.clusters
    assert clusters is not None
    steps = clusters.steps
    assert steps is not None
    cages = pd.DataFrame({name: getattr(trials, name) for name in _COLUMNS}, trials.positions)
    counts = pd.DataFrame({"time": steps.duration, "kills": steps.eaten})
    by_cage = counts.groupby(clusters.last[steps.positions])
    treatments = list(cages.groupby(["offered", "predators"]))
    shown, legend = [treatments[k] for k in _spread(len(treatments), _MOST_SERIES)], Legend()
    for ((prey, predators), own), style in zip(shown, styles(len(shown)), strict=True):
        for cage in own.index[_spread(len(own), _MOST_LINES // len(shown))]:
            path = np.vstack([[0, 0], by_cage.get_group(cage).cumsum()]).T
            look: dict[str, Any] = {**_THIN, "marker": style.marker, "ms": 3.5, "mew": 0}
            ax.plot(*path, color=style.colour, markevery=slice(1, None), **look)
        times = np.linspace(0, own.duration.max(), 50)
        curve = fit.predict(prey, predators, times, None)
        ax.plot(times, curve, color=style.colour, lw=1.6, ls=style.dashes)
        label = INTERFERENCE.name(prey)
        label += f", {RESPONSE.name(predators)}" if cages.predators.nunique() > 1 else ""
        legend.append((_handle(style), _for_hosts(label, [fit])))
    if len(shown) < len(treatments):
        legend.append((Line2D([], [], ls=""), f"({len(shown)} of {len(treatments):,} series)"))
    every = all(len(own) <= _MOST_LINES // len(shown) for _, own in shown)
    legend.append((Line2D([], [], color=GREY, **_THIN), "Cages" if every else "Cages (a sample)"))
    legend.append((Line2D([], [], color=GREY, lw=1.6), f"Fit: {model}"))
    ylabel = f"Prey {'lost' if 0 in trials.predators else 'eaten'} so far, per cage"
    return _finish(
        ax, trials.growth, f"Time ({trials.time_unit})", _for_hosts(ylabel, [fit]), legend
    )


def draw_residuals(fit: Estimates, name: str, ax: Axes | None) -> Figure:
    ax = ax or new_axes()
    panel, means = _panel(ax), fit.trials.within is not None
    points = fit.residuals().assign(repeats=fit.trials.repeats).dropna(subset="pearson")
    if not panel.taken:
        ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.1, lw=0)
        ax.axhline(0, color=GREY, lw=1)
    [style] = styles(1, panel.taken)
    panel.taken += 1
    panel.legend += _means_key(style, fill(name, 36))
    look = style if panel.taken == 1 else _PLAIN
    if means:
        ax.plot(points.offered, points.pearson, color=style.colour, marker=style.marker, **_MEAN)
    else:
        _draw_cages(ax, points.offered, points.pearson, points.repeats, style)
    key = _means_key(look, "Means") if means else _cages_key(points.repeats.sum(), look)
    panel.tallest = np.abs(points.pearson.to_numpy()).max(initial=max(panel.tallest, 2.5))
    band = Patch(color=GREY, alpha=0.1, lw=0), "95% expected"
    legend = [*(panel.legend if panel.taken > 1 else ()), *key, band]
    xlabel = _for_hosts(RESPONSE.xlabel, [fit])
    figure = finish(ax, xlabel, "Pearson residual (standard deviations)", legend)
    ax.set_ylim(-1.08 * panel.tallest, 1.08 * panel.tallest)
    return figure


def draw_agreement(residuals: Mapping[str, pd.DataFrame], ax: Axes | None) -> Figure:
    """Observed against fitted kills, with a series for each class of prey."""
    new, ax = ax is None, ax or new_axes()
    panel = _panel(ax)
    own = styles(len(residuals), panel.taken)
    for (name, table), (colour, marker, _) in zip(residuals.items(), own, strict=True):
        dots = table.sort_values(["fitted", "eaten"])
        dots = dots.iloc[_spread(len(dots), max(_MOST_DOTS // len(residuals), 5))]
        [marks] = ax.plot(
            dots.fitted, dots.eaten, color=colour, ls="", marker=marker, ms=4.5, mew=0, alpha=0.6
        )
        panel.legend.append((marks, fill(name, 36)))
    panel.taken += len(own)
    legend = [*panel.legend, (ax.axline((0, 0), slope=1, color=GREY, lw=1), "Exact agreement")]
    ax.autoscale()
    figure = finish(ax, "Fitted kills (per cage)", "Observed kills (per cage)", legend)
    if new:
        make_room(figure, [label for _, label in legend])
    return figure


def draw_risk(trials: Trials, fitted: Sequence[tuple[str, Floats]]) -> Figure:
    """Kills per prey, where forms differ most, with each model's mean over the same cages."""
    ax, fed = new_axes(), trials.predators > 0
    prey, repeats = trials.offered[fed], trials.repeats[fed]
    if trials.within is None:
        _draw_cages(ax, prey, trials.eaten[fed] / prey, repeats, _PLAIN)
        legend = _cages_key(repeats.sum(), _PLAIN)
    else:
        errors = _errors(trials.within[fed], repeats)
        _draw_means(ax, prey, trials.eaten[fed] / prey, errors / prey, _PLAIN)
        legend = _means_key(_PLAIN)
    for (label, kills), style in zip(fitted, styles(len(fitted)), strict=True):
        means = _means_at(prey, kills[fed] / prey, repeats)
        [line] = ax.plot(means, color=style.colour, ls=style.dashes, lw=1.6)
        legend.append((line, label))
    ylabel = "Kills per prey present" if trials.replaced else "Proportion eaten"
    ylabel = "Proportion lost (net of growth)" if trials.growth else ylabel
    return _finish(ax, trials.growth, RESPONSE.xlabel, ylabel, legend)


def draw_groups(labels: Sequence[str], fits: Sequence[Estimates], names: Sequence[str]) -> Figure:
    """Each group's estimates and intervals, with a panel for each parameter."""
    figure = Figure(figsize=(7.6, 1.4 + min(0.3 * len(fits), 30)), layout="constrained")
    for name, ax in _panels(figure, {name: fits[0].units[name] for name in names}):
        for row, fit in enumerate(fits):
            if name not in fit.unsupported:
                ax.plot(fit.interval[name], [row, row], fit.values[name], row, "o", color=_BLUE)
            else:
                place = ax.get_yaxis_transform()
                ax.text(0.03, row, "unsupported", transform=place, va="center", color=GREY)
        ax.set_yticks(range(len(fits)), map(short_label, labels), parse_math=False)
        ax.set_ylim(len(fits) - 0.5, -0.5)
    return showable(figure)


def draw_resamples(found: Resampling, units: Mapping[str, str]) -> Figure:
    """A histogram for each parameter, with its estimate and percentile interval."""
    figure = Figure(figsize=(7.6, 3), layout="constrained")
    for name, ax in _panels(figure, units):
        values = found.samples[name]
        ax.hist(values[np.isfinite(values)], bins=30, color=_BLUE, alpha=0.6)
        for x, style in zip((found.estimates[name], *found.percentile[name]), "-::", strict=True):
            ax.axvline(x, color=GREY, ls=style)
    figure.axes[0].set_ylabel("Resamples")
    return showable(figure)


def draw_posterior(
    draws: Mapping[str, Floats],
    medians: Mapping[str, float],
    intervals: Mapping[str, tuple[float, float]],
    units: Mapping[str, str],
    priors: Mapping[str, Prior],
) -> Figure:
    """A histogram for each parameter, without its farthest draws, and as many from its prior."""
    figure = Figure(figsize=(7.6, 3.3), layout="constrained")
    z = np.linspace(-5, 5, 1001)
    key: dict[str, Artist] = {"Posterior": Patch(color=_BLUE, alpha=0.6, lw=0)}
    below = np.cumsum(np.exp(-(z**2) / 2))
    for name, ax in _panels(figure, {name: units[name] for name in units if name in draws}):
        low, high = np.quantile(draws[name], [0.002, 0.998])
        edges = ax.hist(draws[name].ravel(), 30, range=(low, high), color=_BLUE, alpha=0.6)[1]
        if (prior := priors.get(name)) and prior.given:
            shares = np.diff(np.interp(edges, prior.value(z), below / below[-1]))
            middles = (edges[1:] + edges[:-1]) / 2
            [key["Prior"]] = ax.plot(middles, draws[name].size * shares, "k--", lw=1.2)
        key["Median"] = ax.axvline(medians[name], color=GREY)
        for end in intervals[name]:
            key["95% credible interval"] = ax.axvline(end, color=GREY, ls=":")
    figure.axes[0].set_ylabel("Draws")
    place: dict[str, Any] = {"loc": "outside upper center", "ncols": 4}
    figure.legend(key.values(), key, frameon=False, fontsize="small", **place)
    return showable(figure)


def _panels(figure: Figure, units: Mapping[str, str]) -> Iterator[tuple[str, Axes]]:
    [axes] = figure.subplots(1, len(units), sharey=True, squeeze=False)
    for (name, unit), ax in zip(units.items(), axes, strict=True):
        ax.set_xlabel(f"{name} ({unit})" if unit else name, parse_math=False)
        ax.locator_params("x", nbins=4)
        ax.spines[["top", "right"]].set_visible(False)
        yield name, ax
