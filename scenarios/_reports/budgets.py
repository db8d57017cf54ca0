"""How each group spent its time."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from analysis.internal import (
    MOST_ROWS,
    Block,
    Heading,
    Paragraph,
    Plot,
    Table,
    first_rows,
    listed,
    short_label,
)

from .._api.result import Result
from .._format.scenario import Scenario, Treatment
from .treatments import treatment_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_GROUPS, _MOST_BARS = 8, 30
_ERRORS = "budgets.csv has the errors."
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
    busy = budgets["group"].isin(budgets["group"][budgets["state"] != "searching"])
    idle = budgets["group"][~busy].unique().tolist()
    if not busy.any():
        return
    yield Heading("Time budgets")
    if len(result.scenario.treatments) == 1:
        yield from _by_group(_shares(budgets[busy], "group"))
    else:
        yield from _by_treatment(result.scenario, budgets[busy])
    if idle:
        yield Paragraph(
            f"Free to move or search at all times: {listed(map(str, idle))}.", page_only=True
        )


def _by_group(shares: pd.DataFrame) -> Iterator[Block]:
    if alone := len(shares) == 1:
        yield _sentence(shares.index[0], shares)
    caption = "The share of its time that each group spent in each state. "
    yield _plot(shares, "Share of the time (%)", caption, "groups")
    header = ["Group", *(f"{state.title()} (%)" for state in shares)]
    rows = [[name, *(f"{100 * x:.1f}" for x in row)] for name, row in shares.iterrows()]
    caption += _ERRORS + first_rows(len(rows), "groups")
    yield Table(header, rows[:MOST_ROWS], caption, 1, page_only=alone)


def _by_treatment(scenario: Scenario, budgets: pd.DataFrame) -> Iterator[Block]:
    groups = list(budgets.groupby("group", sort=False))
    for name, rows in groups[:_MOST_GROUPS]:
        shares = _shares(rows, "treatment")
        yield _sentence(name, shares)
        caption = f"The share of its time that {name} spent in each state. "
        yield _plot(shares, f"Share of the time of {name} (%)", caption, "treatments")
        columns = {f"{state.title()} (%)": _cell(shares[state]) for state in shares}
        table = treatment_table(scenario, columns, caption + _ERRORS)
        yield dataclasses.replace(table, page_only=True)
    if len(groups) > _MOST_GROUPS:
        yield Paragraph("The other groups' budgets are in budgets.csv.")


def _shares(budgets: pd.DataFrame, by: str) -> pd.DataFrame:
    """A column for each state, and rows in the order of the design."""
    shares = budgets.pivot(index=by, columns="state", values="share").fillna(0.0)
    return shares.loc[budgets[by].unique(), [state for state in _COLOURS if state in shares]]


def _sentence(name: str, shares: pd.DataFrame) -> Paragraph:
    spent = (f"{_range(shares[state])} {state}" for state in shares)
    return Paragraph(f"The time of {name} was {listed(spent)}.")


def _plot(shares: pd.DataFrame, label: str, caption: str, rows: str) -> Plot:
    more = f"The first {_MOST_BARS} {rows} are shown." * (len(shares) > _MOST_BARS)
    return Plot(functools.partial(_bars, 100 * shares[:_MOST_BARS], label), caption + more)


def _range(shares: pd.Series) -> str:
    ends = dict.fromkeys(
        f"{100 * x:.{1 if 0 < x < 0.01 or 0.99 < x < 1 else 0}f}"
        for x in (shares.min(), shares.max())
    )
    return " to ".join(ends) + "%"


def _cell(shares: pd.Series) -> Callable[[int, Treatment], str]:
    return lambda _, cage: f"{100 * shares[cage.label]:.1f}" if cage.label in shares else ""


def _bars(shares: pd.DataFrame, label: str) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.6, 1.2 + 0.22 * len(shares)), layout="constrained")
    ax, rows = figure.add_subplot(), range(len(shares))
    starts = shares.cumsum(axis=1) - shares
    for state in shares:
        ax.barh(rows, shares[state], left=starts[state], label=state, color=_COLOURS[state])
    ax.set_yticks(rows, map(short_label, shares.index), parse_math=False, fontsize="small")
    ax.set_xlabel(label, parse_math=False)
    ax.set(xlim=(0, 100), ylim=(len(shares) - 0.5, -0.5))
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=8, frameon=False, fontsize="small")
    return figure
