"""Rates that were counted inside the cages, which no real experiment could see."""

import dataclasses
import math
from collections.abc import Callable, Iterator

import pandas as pd

from analysis import Fit
from analysis.internal import (
    MOST_ROWS,
    Block,
    Heading,
    Paragraph,
    Table,
    figures,
    first_rows,
    with_error,
)

from .._api.result import Result
from .._format.scenario import Treatment
from .._responses.series import Series
from .treatments import Link, links, treatment_table

_MOST_LINKS = 12
_PER = "per searching predator and exposed prey"
# Each column of rates.csv, its name and unit, and the column that it is a ratio over.
_RATES = {
    "encounter_rate": ("Encounter rate", "arenas/h", "pair_hours"),
    "attack_rate": ("Attack rate", "arenas/h", "pair_hours"),
    "handling_time": ("Handling time", "h", "kills"),
}


def beside_the_fit(result: Result, series: Series, fit: Fit) -> Iterator[Block]:
    rows = _of_link(result, (series.eater, series.eaten))
    rows = rows[rows.index.isin([cage.label for cage in series.cages.values()])]
    if not rows["pair_hours"].sum():
        return
    fitted = {row["name"]: f"{row['estimate']}" for row in fit.rows()}
    if fit.model == "flexible":
        fitted["a"] = "rises with density"
    elif fit.model == "hvh":
        fitted["a"] += " (one predator)"
    table = [
        [name, with_error(*pooled(rows, column)), _range(rows[column]), fitted.get(key, ""), unit]
        for key, (column, (name, unit, _)) in zip(("", "a", "h"), _RATES.items(), strict=True)
    ]
    caption = (
        f"Measured directly, as mean ± standard error. Encounters and kills are counted {_PER}, "
        "and handling per kill. A fit sees only the kills, so it puts any other lost time (rest, "
        "hiding, contests, failed attacks, digestion) into its a or h."
    )
    yield Table(["Rate", "Measured", "Range of treatments", "Fitted", "Unit"], table, caption)


def pooled(rows: pd.DataFrame, column: str) -> tuple[float, float]:
    """The ratio of the totals over some treatments, and its standard error."""
    rows = rows.dropna(subset=column)
    if rows.empty:
        return math.nan, math.nan
    weights = rows[_RATES[column][2]] / rows[_RATES[column][2]].sum()
    variance = ((weights * rows[f"{column}_se"]) ** 2).sum(skipna=False)
    return float(weights @ rows[column]), math.sqrt(variance)


def rates(result: Result) -> Iterator[Block]:
    if result.rates is None:
        return
    if len(result.scenario.treatments) == 1:
        yield from _by_link(result.rates[result.rates["pair_hours"] > 0])
        return
    yield Heading("Measured rates in each treatment", page_only=True)
    every = links(result.scenario)
    for link in every[:_MOST_LINKS]:
        rows = _of_link(result, link)
        columns = {f"{name} ({unit})": _cell(rows, key) for key, (name, unit, _) in _RATES.items()}
        caption = f"For {link[0]} eating {link[1]}, as mean ± standard error. Rates are {_PER}."
        if rows["pair_hours"].sum():
            table = treatment_table(result.scenario, columns, caption)
            yield dataclasses.replace(table, page_only=True)
    if len(every) > _MOST_LINKS:
        yield Paragraph("The other links' rates are in rates.csv.", page_only=True)


def _by_link(rates: pd.DataFrame) -> Iterator[Block]:
    if rates.empty:
        return
    header = ["Eater", "Eaten", *(f"{name} ({unit})" for name, unit, _ in _RATES.values())]
    rows = [
        [row["eater"], row["eaten"], *(with_error(row[key], row[f"{key}_se"]) for key in _RATES)]
        for row in rates.head(MOST_ROWS).to_dict("records")
    ]
    caption = f"Mean ± standard error. Rates are {_PER}." + first_rows(len(rates), "links")
    yield Heading("Measured rates", page_only=True)
    yield Table(header, rows, caption, 2, page_only=True)


def _of_link(result: Result, link: Link) -> pd.DataFrame:
    table = result.rates
    if table is None:  # a folder from before they were recorded
        return pd.DataFrame({"pair_hours": []})
    return table[(table["eater"] == link[0]) & (table["eaten"] == link[1])].set_index("treatment")


def _cell(rows: pd.DataFrame, column: str) -> Callable[[int, Treatment], str]:
    def cell(_: int, cage: Treatment) -> str:
        if cage.label not in rows.index:
            return ""
        return with_error(*rows.loc[cage.label, [column, f"{column}_se"]])

    return cell


def _range(values: pd.Series) -> str:
    ends = dict.fromkeys(map(figures, (values.min(), values.max())))
    return " to ".join(ends) if values.notna().any() else ""
