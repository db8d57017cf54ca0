"""What a run finds in its tables."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from abm.internal import STATES
from analysis.internal import MOST_ROWS

from .._format.scenario import Link, Scenario, has_link, links
from .._responses.budgets import Measured
from .._responses.causes import SECONDS
from .._responses.findings import Findings, JointFindings, assess, assess_joint
from .._responses.fits import Response, Summary, fit_response
from .._responses.joint import Joint, fit_jointly
from .._responses.series import Series, find_series
from .._runner.playing import Tables
from .avoidance import Strength, strengths
from .populations import Populations

_MOST_CURVES = 12  # that are set beside theory
_MOST_LINKS = 6  # in a run of populations; with more, its births and deaths have the totals
# Each rate of rates.csv, and the column that it is a ratio over.
_RATES = {"encounter_rate": "pair_hours", "attack_rate": "pair_hours", "handling_time": "kills"}


class Kills(NamedTuple):
    """Per cage, in one treatment. The middle 90% of cages lie from `low` to `high`."""

    mean: float
    sd: float  # NaN with one trial
    error: float
    low: float
    high: float


class Rate(NamedTuple):
    """Measured directly over several treatments, with the range of their own values."""

    mean: float
    error: float
    lowest: float
    highest: float


class Curve(NamedTuple):
    fitted: Findings
    measured: dict[str, Rate]  # by column of rates.csv; empty if no predator ever searched


class Budgets(NamedTuple):
    shares: pd.DataFrame  # by group and treatment, and then state; NaN if it was never entered
    idle: list[str]  # the groups that did nothing but search, which are not in `shares`


@dataclass(frozen=True)
class RunFindings:
    """All that the report of a run says.

    Attributes:
        version: Of the cagesim that simulated it.
        more_curves: How many were fitted beyond `curves`.
        kills: By label and link, in the first treatments. None if they would add nothing.
        renewed: The series that have no curve, as new prey arrive during a trial.
        unvaried: The links that have none, as their prey count does not vary by itself.
        rates: The rows of rates.csv, if the run has any.
    """

    scenario: Scenario
    version: str
    warnings: list[str]
    curves: list[Curve]
    more_curves: int
    joints: list[JointFindings]
    kills: dict[tuple[str, Link], Kills] | None
    renewed: list[Series]
    unvaried: list[Link]
    populations: Populations
    avoidance: list[Strength]
    rates: pd.DataFrame | None
    budgets: Budgets | None


def fit_responses(tables: Tables, summary: Summary) -> list[Response]:
    found = (
        fit_response(series, summary.table(series), functools.partial(tables.rows, series.labels))
        for series in summary.series
    )
    return [response for response in found if response]


def fit_mixtures(summary: Summary) -> list[Joint]:
    found = (fit_jointly(mixture, summary.joint_table(mixture)) for mixture in summary.mixtures)
    return [joint for joint in found if joint]


def findings(
    tables: Tables,
    summary: Summary,
    responses: list[Response],
    joints: list[Joint],
    populations: Populations,
    version: str,
) -> RunFindings:
    scenario, rates, budgets = tables.scenario, tables.whole("rates"), tables.whole("budgets")
    curves = [response for response in responses if response.series.is_curve]
    every, designed = links(scenario), find_series(scenario)
    with_kills = not populations.central or 1 <= len(every) <= _MOST_LINKS
    wants_curves = with_kills and (designed or not populations.central)
    renewed = [series for series in designed if series.renewed and wants_curves]
    explained = {series.link for series in (*renewed, *(curve.series for curve in curves))}
    shown = curves[:_MOST_CURVES]
    assessed = [
        assess(curve, Measured.of(curve, budgets, rates), joints, SECONDS / len(shown))
        for curve in shown
    ]
    return RunFindings(
        scenario,
        version,
        tables.warnings,
        curves=[Curve(each, _measured(rates, each.response.series)) for each in assessed],
        joints=[assess_joint(joint) for joint in joints[:_MOST_CURVES]],
        more_curves=len(curves[_MOST_CURVES:]),
        kills=_kills(scenario, summary) if with_kills else None,
        renewed=renewed,
        unvaried=[link for link in every if wants_curves and link not in explained],
        populations=populations,
        avoidance=[] if budgets is None else strengths(scenario, budgets, summary.finished),
        rates=rates,
        budgets=None if budgets is None else _budgets(budgets),
    )


def _kills(scenario: Scenario, summary: Summary) -> dict[tuple[str, Link], Kills]:
    found = {}
    for cage in scenario.treatments[:MOST_ROWS]:
        for eater, eaten, _ in cage.feeding_links():
            key = cage.label, (eater, eaten)
            if (tally := summary.kills.get(key)) and has_link(cage, key[1]):
                sd = tally.sd() if len(tally) > 1 else math.nan
                middle = tally.quantile((0.05, 0.95))
                found[key] = Kills(tally.mean(), sd, sd / math.sqrt(len(tally)), *middle)
    return found


def of_link(rates: pd.DataFrame, link: Link) -> pd.DataFrame:
    return rates[(rates["eater"] == link[0]) & (rates["eaten"] == link[1])].set_index("treatment")


def _measured(rates: pd.DataFrame | None, series: Series) -> dict[str, Rate]:
    if rates is None:  # a folder from before they were recorded
        return {}
    rows = of_link(rates, series.link)
    rows = rows[rows.index.isin([cage.label for cage in series.cages.values()])]
    if not rows["pair_hours"].sum():
        return {}
    return {key: Rate(*pooled(rows, key), rows[key].min(), rows[key].max()) for key in _RATES}


def pooled(rows: pd.DataFrame, column: str) -> tuple[float, float]:
    """The ratio of the totals over some treatments, and its standard error."""
    rows = rows.dropna(subset=column)
    if rows.empty:
        return math.nan, math.nan
    weights = rows[_RATES[column]] / rows[_RATES[column]].sum()
    variance = ((weights * rows[f"{column}_se"]) ** 2).sum(skipna=False)
    return float(weights @ rows[column]), math.sqrt(variance)


def _budgets(table: pd.DataFrame) -> Budgets | None:
    """None if every group did nothing but search."""
    table = table[table["animal_hours"] > 0].set_index(["group", "treatment"], drop=False)
    busy = table["group"].isin(table["group"][table["state"] != "searching"])
    if not busy.any():
        return None
    shares = table[busy].pivot(columns="state", values="share")
    shares = shares.loc[table.index[busy].unique(), [s for s in STATES if s in shares]]
    return Budgets(shares, table["group"][~busy].unique().tolist())
