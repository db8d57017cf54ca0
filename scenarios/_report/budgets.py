"""How each group spent its time."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from .._format.scenario import Scenario, Treatment
from .._running.result import Result
from .blocks import Block, Heading, Paragraph, Plot
from .treatments import treatment_table
from .words import listed, short_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GROUPS, _MOST_BARS = 8, 30
# Okabe and Ito's palette, with grey for the state that an animal is in by default.
_COLOURS = {
    "searching": "#D0D0D0",
    "handling": "#0072B2",
    "recovering": "#56B4E9",
    "contesting": "#D55E00",
    "sated": "#E69F00",
    "resting": "#CC79A7",
    "hiding": "#009E73",
    "sheltering": "#000000",
}


def time_budgets(result: Result) -> Iterator[Block]:
    if result.budgets is None:
        return
    budgets = result.budgets[result.budgets["animal_hours"] > 0]
    busy = dict(iter(budgets.groupby("group", sort=False)))
    idle = [name for name, rows in busy.items() if (rows["state"] == "searching").all()]
    busy = {name: rows for name, rows in busy.items() if name not in idle}
    if not busy:
        return
    yield Heading("Time budgets")
    for name, rows in list(busy.items())[:_MOST_GROUPS]:
        shares = rows.pivot(index="treatment", columns="state", values="share").fillna(0.0)
        shares = shares[[state for state in _COLOURS if state in shares]]
        spent = (f"{_range(shares[state])} {state}" for state in shares)
        yield Paragraph(f"The time of {name} was {listed(spent)}.")
        caption = f"The share of its time that {name} spent in each state. "
        more = f"The first {_MOST_BARS} treatments are shown." * (len(shares) > _MOST_BARS)
        yield Plot(functools.partial(_bars, result.scenario, str(name), shares), caption + more)
        columns = {f"{state.title()} (%)": _cell(shares[state]) for state in shares}
        table = treatment_table(result.scenario, columns, caption + "budgets.csv has the errors.")
        yield dataclasses.replace(table, page_only=True)
    if len(busy) > _MOST_GROUPS:
        yield Paragraph("The other groups' budgets are in budgets.csv.")
    if idle:
        yield Paragraph(
            f"Free to move or search at all times: {listed(map(str, idle))}.", page_only=True
        )


def _range(shares: pd.Series) -> str:
    ends = dict.fromkeys(
        f"{100 * x:.{1 if 0 < x < 0.01 or 0.99 < x < 1 else 0}f}"
        for x in (shares.min(), shares.max())
    )
    return " to ".join(ends) + "%"


def _cell(shares: pd.Series) -> Callable[[int, Treatment], str]:
    return lambda _, cage: f"{100 * shares[cage.label]:.1f}" if cage.label in shares else ""


def _bars(scenario: Scenario, name: str, shares: pd.DataFrame) -> "Figure":
    from matplotlib.figure import Figure

    labels = [cage.label for cage in scenario.treatments if cage.label in shares.index]
    shares = 100 * shares.loc[labels[:_MOST_BARS]]
    figure = Figure(figsize=(7.6, 1.2 + 0.22 * len(shares)), layout="constrained")
    ax, rows = figure.add_subplot(), range(len(shares))
    starts = shares.cumsum(axis=1) - shares
    for state in shares:
        ax.barh(rows, shares[state], left=starts[state], label=state, color=_COLOURS[state])
    ax.set_yticks(rows, map(short_label, shares.index), parse_math=False, fontsize="small")
    ax.set_xlabel(f"Share of the time of {name} (%)", parse_math=False)
    ax.set(xlim=(0, 100), ylim=(len(shares) - 0.5, -0.5))
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=8, frameon=False, fontsize="small")
    return figure
