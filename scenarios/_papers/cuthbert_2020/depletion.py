"""Does running out of prey bias the estimates? By the paper's equation, and with agents."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import analysis
from analysis.internal import GREY, Table

from ..._responses.fits import fit_form
from ..._responses.series import find_curves
from ..._runner.playing import Tables
from ..claims import Check, Claim, Estimate, Rule, at_least, between, count_of
from ..drawing import COLOURS, MARKERS, legend, panels

LONG_HANDLING = 0.3

_DENSITIES = np.array([2, 4, 8, 16, 32, 64])
LAST_MEAL = (
    "A kill counts at once, and its handling can run on past the end of the trial. Rogers' "
    "equation charges all of that time, so it puts h too low when h is a large part of the trial."
)


def by_equation(a: float, h: float, hours: float) -> pd.DataFrame:
    """Eq. 2, rounded, with three trials at each density."""
    left = solve_ivp(lambda _, n: -a * n / (1 + a * h * n), (0, hours), _DENSITIES, rtol=1e-9).y
    eaten = np.round(_DENSITIES - left[:, -1])
    return pd.DataFrame({"offered": _DENSITIES.repeat(3), "eaten": eaten.repeat(3)})


def fits(tables: Tables) -> pd.DataFrame:
    """A row for each source, pair of true values, duration and parameter.

    `se` is that of the paper's check, with three trials at each density, over the true value.
    """
    rows = []
    for series in find_curves(tables.scenario):
        a, h = map(float, re.findall(r"[\d.]+", series.name))  # as in "a = 1, h = 0.3"
        for hours, cages in tables.rows(series.labels).groupby("duration_h"):
            kills = by_equation(a, h, hours)
            solved = analysis.fit(kills, "rogers", offered="offered", eaten="eaten", duration=hours)
            for by, fit in (("equations", solved), ("agents", fit_form(series, cages, "rogers"))):
                for name, true in (("a", a), ("h", h)):
                    value, (low, high) = fit.estimates[name], fit.interval[name]
                    ratios = value / true, low / true, high / true
                    rows.append((by, a, h, hours, name, *ratios, solved.nominal_se[name] / true))
    columns = ["by", "a", "h", "hours", "name", "ratio", "low", "high", "se"]
    found = pd.DataFrame(rows, columns=columns)
    return found.assign(within_se=(found.ratio - 1).abs() <= found.se)


def _error(row: Any) -> Estimate:
    return Estimate(row.ratio - 1, (row.low - 1, row.high - 1))


def _within_se(row: Any) -> Rule:
    return between(-row.se, row.se, ".0%", "one SE of the paper's check")


def checks(found: pd.DataFrame) -> list[Check]:
    equation, agents = (found[found.by == by] for by in ("equations", "agents"))
    recovered = equation.groupby(["a", "h", "hours"]).within_se.all()
    missed = "; ".join(
        f"a = {a:g} and h = {h:g} at {hours:g} h" for a, h, hours in recovered.index[~recovered]
    )
    quick = agents[(agents.h < LONG_HANDLING) & (agents.name == "a")]
    slow = agents[(agents.h == LONG_HANDLING) & (agents.name == "h")].set_index("hours")
    return [
        Claim(
            "Depletion does not bias a or h",
            "Within one SE of the truth in all cases but one",
            "Figs. A1 and A2",
            at_least(len(recovered) - 1),
            f"In {{}} of {len(recovered)} cases",
            cause=f"Missed: {missed}. Kills are rounded to whole prey, which matters most where "
            "few, or nearly all, are eaten.",
        ).judge("equations", recovered.sum()),
        Claim(
            "With handling times up to 0.01 h, any bias in a is within one SE",
            "No significant bias",
            "Results",
            at_least(len(quick)),
            f"In {{}} of {len(quick)} cases",
            cause=LAST_MEAL,
            changed=True,
        ).judge("agents", count_of((_within_se(row), _error(row)) for row in quick.itertuples())),
        *(
            Claim(
                f"Any bias in a handling time of {LONG_HANDLING} h is within one SE, in a trial "
                f"of {hours:g} h",
                "No significant bias",
                "Results",
                _within_se(slow.loc[hours]),
                "A bias of {:.0%}",
                LAST_MEAL,
                changed=True,
            ).judge("agents", _error(slow.loc[hours]))
            for hours in (1.0, 0.5)
        ),
    ]


def table(found: pd.DataFrame) -> Table:
    def cell(row: Any) -> str:
        return (_error(row) if row.by == "agents" else Estimate(row.ratio - 1)).text("+.0%")

    return Table(
        ["a", "h", "Duration (h)", "a, equation", "h, equation", "a, agents", "h, agents"],
        [
            [*(f"{x:g}" for x in case), *map(cell, rows.itertuples())]
            for case, rows in found.groupby(["a", "h", "hours"])
        ],
        "The depletion check: the true a and h, and by how much each estimate misses them, with "
        "95% intervals for the agents.",
        numbers_from=0,
        page_only=True,
    )


def draw(found: pd.DataFrame) -> Figure:
    figure, axes = panels(1, 2)
    for ax, name in zip(axes, "ah", strict=True):
        ax.axhline(1, color=GREY, lw=0.8)
        for k, ((a, h), case) in enumerate(found[found.name == name].groupby(["a", "h"])):
            if name == "h" and h < LONG_HANDLING:
                continue
            agents, equation = (case[case.by == by] for by in ("agents", "equations"))
            x, colour = agents.hours + 0.025 * (k - 2), COLOURS[k]
            ax.vlines(x, agents.low, agents.high, color=colour)
            ax.plot(x, agents.ratio, MARKERS[k], color=colour, ms=5, label=f"a = {a:g}, h = {h:g}")
            ax.plot(x, equation.ratio, MARKERS[k], color=colour, ms=5, mfc="none")
        ax.set(xlabel="Duration (h)", xticks=found.hours.unique(), ylim=(0, 2))
        ax.set_ylabel(f"Estimated {name} / true {name}")
    return legend(figure, 3)
