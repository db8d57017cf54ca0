"""The report of a calibration, and its plots."""

import functools
from collections.abc import Iterator, Sequence
from importlib import metadata

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from analysis.internal import (
    GREY,
    MOST_ROWS,
    Answer,
    Block,
    Bullets,
    Caution,
    Floats,
    Heading,
    Listing,
    Paragraph,
    Plot,
    Report,
    Table,
    colours,
    counted,
    digits_for,
    figures,
    first_rows,
    listed,
    new_panels,
    span,
)

from .._format.scenario import setting_text
from .._studies.calibration.cells import Cells
from .._studies.calibration.columns import Count
from .._studies.calibration.findings import CHECK_DRAWS, Calibration, Check
from .._studies.calibration.posterior import DRAWS, QUANTILES
from .._studies.free import Free, short_names

_BLUE, _RED = colours(2)


def calibration_report(
    found: Calibration, source: str, notes: list[str], data_warnings: list[str]
) -> Report:
    blocks: list[Block] = [_conclusion(found), *map(Caution, data_warnings)]
    blocks += [*_values(found), *_check(found)]
    blocks += [Heading("The data"), Bullets("How the data were read:", notes)]
    blocks.append(Listing("The calibrated scenario", found.scenario.to_toml()))
    blocks += [Heading("Methods", page_only=True), Paragraph(_methods(found), page_only=True)]
    trials, kinds = len(found.cells.of_row), len(found.cells.settings)
    size = f"{counted(trials, 'trial')} in {counted(kinds, 'kind')} of cage"
    return Report(f"Calibration: {found.scenario.title}", f"To {source}: {size}.", blocks)


def commented_scenario(found: Calibration, source: str) -> str:
    lines = [f"Calibrated to {source!r}, with 90% intervals:"]
    for one, value in zip(found.free, found.parameters.values(), strict=True):
        low, high = map(one.text, value["interval"])
        lines.append(f"  {one.key}: {low} to {high} ({value['status']})")
    lines.append("The other values are as they were given.")
    return "".join(f"# {line}\n" for line in lines) + found.scenario.to_toml()


def _values(found: Calibration) -> Iterator[Block]:
    rows = []
    for one, value in zip(found.free, found.parameters.values(), strict=True):
        low, high = value["interval"]
        digits = digits_for(value["median"], low, high)
        interval = f"{span(low, high, digits)} {one.unit}".strip()
        rows.append([one.key, one.text(value["median"], digits), interval, value["status"]])
    caption = "They hold only if the scenario's other values, such as the arena's size, are right."
    yield Table(["Value", "Median", "90% interval", "Status"], rows, caption, brief=True)
    yield from map(Caution, found.value_warnings)
    caption = "The values that the data allow, with medians and 90% intervals."
    if len(rows) > 1:
        caption += " A thin, slanting cloud shows two values that trade off."
    yield Plot(functools.partial(posterior_plot, found.free, found.positions), caption, "values")


def _check(found: Calibration) -> Iterator[Block]:
    check, cells, counts = found.check, found.cells, found.mapping.counts
    yield Heading("Predictive check")
    inside = (
        "The real counts are known only through their means and errors."
        if cells.from_means
        else f"{check.inside:.0%} of the real counts lie in the range that holds "
        f"{check.expected_inside:.0%} of the calibrated agents' counts."
    )
    yield Paragraph(
        f"{inside} Their variance is "
        f"{figures(check.scatter, 2)} times the agents', and the root mean square error is "
        f"{figures(check.rmse)} prey."
    )
    if left_out := check.left_out:
        what = "kinds of cage" if left_out.treatments else "rows"
        yield Paragraph(
            f"With the {what} left out in {left_out.folds} folds, and predicted from the rest, "
            f"{left_out.coverage:.0%} of their counts lie in the agents' central 90%, and that "
            f"error is {figures(left_out.rmse)} prey. This says little of cages beyond the "
            "range of the trials."
        )
    yield from map(Caution, found.check_warnings)
    caption = "Real counts, beside new trials of the calibrated agents."
    yield Plot(functools.partial(check_plot, cells, counts, check), caption, "check")

    keys = [k for k in found.mapping.sources if len({str(s.get(k)) for s in cells.settings}) > 1]
    shown = sorted(np.argwhere(cells.live).tolist(), key=lambda at: (at[1], *cells.offered[at[0]]))
    header = ["Count", *(key.removeprefix("groups.") for key in keys), "Trials", "Real mean"]
    header += ["Agents' mean", "Agents' 90% range"]
    rows = [
        [
            counts[k].meaning,
            *(setting_text(cells.settings[c].get(key)) for key in keys),
            f"{cells.rows[c, 0]:,.0f}",
            *(f"{means[c, k]:,.2f}" for means in (cells.means, check.mean)),
            f"{check.low[c, k]:,.0f} to {check.high[c, k]:,.0f}",
        ]
        for c, k in shown[:MOST_ROWS]
    ]
    if not (several := len(counts) > 1):
        header, rows = header[1:], [row[1:] for row in rows]
    caption = f"Prey killed per cage.{first_rows(len(shown), 'rows')}"
    yield Table(header, rows, caption, int(several), page_only=len(rows) > 12 or len(header) > 7)


def _conclusion(found: Calibration) -> Answer:
    if found.means == "agree":
        scatter = {
            "more": ", but vary less than the real animals.",
            "less": ", but vary more than the real animals.",
            "alike": ", and vary about as much as the real animals.",
            "unclear": f". The real counts have {figures(found.check.scatter, 2)} times their "
            "variance, but the trials are too few to tell that from chance.",
        }
        text = "The calibrated agents reproduce the mean counts"
        text += scatter[found.check.scatter_verdict]
    else:
        doubt = "do not" if found.means == "differ" else "may not"
        text = f"The agents {doubt} reproduce the mean counts, so take these values as rough."
    if found.check.left_out and found.check.left_out.fails:
        text += " They fail the check on rows left out."
    known = [key for key, value in found.parameters.items() if value["status"] == "determined"]
    if others := [key for key in found.parameters if key not in known]:
        text += f" The data determine {listed(known)}, but not" if known else " The data do not fix"
        text += f" {listed(others, 'or')}."
    elif found.means == "agree":
        text += " The data determine every free value."
    return Answer(text)


def _methods(found: Calibration) -> str:
    effort = found.simulation
    priors = listed(
        f"{one.key} ({'log-uniform' if one.log else 'uniform'} from {one.span})"
        for one in found.free
    )
    return (
        f"We calibrated {priors} in an individual-based model (cagesim "
        f"{metadata.version('cagesim')}, seed {effort['seed']}) by simulated "
        f"quasi-likelihood. Each kind of cage was simulated at {effort['points']:,} sets of "
        f"values, in {effort['rounds']} rounds that closed in on the posterior "
        f"({effort['trials']:,} trials in all), and its mean kills were emulated by a Gaussian "
        "process. Real and emulated means were compared by their binomial deviance, or Poisson "
        "where prey were renewed. It was scaled by the agents' own variance, plus any excess "
        "variance of the real counts, plus the emulator's error. Intervals are the central 90% of "
        f"{DRAWS:,} draws by sequential Monte Carlo. The predictive check used new trials at "
        f"{CHECK_DRAWS} of the draws."
    ) + (
        " For rows left out, those counts were moved to the emulated means of a posterior drawn "
        "without them."
        if found.check.left_out
        else ""
    )


def posterior_plot(free: Sequence[Free], draws: Floats) -> Figure:
    """Each value's draws on the diagonal, and each pair's below it."""
    size = len(free)
    side = min(4.2 + 1.7 * size, 13)
    figure, axes = new_panels(side * 0.8 if size > 1 else 3.6, size, size, max(side, 7.6))
    values = [one.at(positions) for one, positions in zip(free, draws.T, strict=True)]
    windows = [_window(one, positions) for one, positions in zip(free, draws.T, strict=True)]
    names = [name.replace(".", ".\n", 2 if size > 3 else 0) for name in short_names(free)]
    labels = [f"{n} ({f.unit})" if f.unit else n for n, f in zip(names, free, strict=True)]
    for (row, column), ax in np.ndenumerate(axes):
        if column > row:
            ax.remove()
            continue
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
    figure, axes = new_panels(1 + 3.2 * len(counts), len(counts))
    rng = np.random.default_rng(1)
    for k, (ax,) in enumerate(axes):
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
        if cells.from_means:
            squares = cells.summed((cells.kills - cells.means[cells.of_row]) ** 2)
            sd = np.sqrt(squares / np.maximum(cells.rows - 1, 1))[live, k]
            ax.errorbar(x[live], cells.means[live, k], sd, fmt="none", ecolor=GREY, label="Real SD")
        else:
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
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure
