"""What a run finds in its tables."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from abm.internal import STATES
from analysis import Fit
from analysis.internal import MOST_ROWS, Community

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
from .treatments import Compared, Effect, Factor, Mean, compare_curves, effects, factors, mean_count

_MOST_CURVES = 12  # that are set beside theory
_MOST_LINKS = 6  # in a run of populations; with more, its births and deaths have the totals
_MOST_COMPARED = 3  # links whose kills the short answer compares
_MATERIAL = 0.05  # a smaller excess of the fitted h may come of the form alone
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

    @property
    def capture(self) -> float:
        """The share of encounters that ended in a kill, or NaN."""
        met = self.measured["encounter_rate"].mean if self.measured else 0
        return self.measured["attack_rate"].mean / met if met else math.nan

    def holds_more_than_handling(self, fit: Fit) -> bool:
        """Whether the fit's h is clearly longer than the handling that was measured."""
        if not self.measured or "h" not in fit.estimates or "h" in fit.unsupported:
            return False
        return fit.interval["h"][0] > (1 + _MATERIAL) * self.measured["handling_time"].mean


class Budgets(NamedTuple):
    shares: pd.DataFrame  # by group and treatment, and then state; NaN if it was never entered
    idle: list[str]  # the groups that did nothing but search, which are not in `shares`


@dataclass(frozen=True)
class RunFindings:
    """All that the report of a run says.

    Attributes:
        version: Of the cagesim that simulated it.
        more_curves: How many were fitted beyond `curves`.
        compared: The curves of each link, all of them.
        effects: Of the treatments on the kills, where the curves do not show it.
        wasted_eggs: By link, each treatment's share of eggs laid in hosts that already held one.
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
    compared: list[Compared]
    effects: list[Effect]
    wasted_eggs: dict[Link, list[float]]
    joints: list[JointFindings]
    kills: dict[tuple[str, Link], Kills] | None
    renewed: list[Series]
    unvaried: list[Link]
    populations: Populations
    avoidance: list[Strength]
    rates: pd.DataFrame | None
    budgets: Budgets | None
    community: Community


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
    community: Community,
) -> RunFindings:
    scenario, rates, budgets = tables.scenario, tables.whole("rates"), tables.whole("budgets")
    curves = [response for response in responses if response.series.is_curve]
    every, designed = links(scenario), find_series(scenario)
    with_kills = not populations.central or 1 <= len(every) <= _MOST_LINKS
    wants_curves = with_kills and (designed or not populations.central)
    renewed = [series for series in designed if series.renewed and wants_curves]
    explained = {series.link for series in (*renewed, *(curve.series for curve in curves))}
    explained |= {(found.predator, name) for found, _ in community.prey for name in found.names}
    switching = [fit.group for _, fit in community.prey if fit]  # shown in place of these
    joints = [joint for joint in joints if joint.fit.group not in switching]
    shown = curves[:_MOST_CURVES]
    assessed = [
        assess(curve, Measured.of(curve, budgets, rates), joints, SECONDS / len(shown))
        for curve in shown
    ]
    compared, kills = compare_curves(curves), _kills(scenario, summary) if with_kills else {}
    return RunFindings(
        scenario,
        version,
        tables.warnings,
        curves=[Curve(each, _measured(rates, each.response.series)) for each in assessed],
        joints=[assess_joint(joint) for joint in joints[:_MOST_CURVES]],
        more_curves=len(curves[_MOST_CURVES:]),
        compared=compared,
        effects=[]
        if populations.central
        else [*_effects(scenario, summary, kills, compared, rates)],
        wasted_eggs=_wasted_eggs(scenario, summary, rates),
        kills=kills if with_kills else None,
        renewed=renewed,
        unvaried=[link for link in every if wants_curves and link not in explained],
        populations=populations,
        avoidance=[] if budgets is None else strengths(scenario, budgets, summary.finished),
        rates=rates,
        budgets=None if budgets is None else _budgets(budgets),
        community=community,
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


def _effects(
    scenario: Scenario,
    summary: Summary,
    kills: dict[tuple[str, Link], Kills],
    compared: list[Compared],
    rates: pd.DataFrame | None,
) -> Iterator[Effect]:
    every, cages = factors(scenario), {cage.label: cage for cage in scenario.treatments}
    curves = {each.responses[0].series.link: each for each in compared if not each.in_company}
    one_size = len({cage.arena.measure for cage in cages.values()}) == 1  # rates are per arena
    for link in links(scenario)[:_MOST_COMPARED]:
        skipped = ["duration", *(f"groups.{name}.count" for name in link)] if link in curves else []
        rest = [factor for factor in every if factor.key not in skipped]
        if link in curves and len(rest) < 2 and curves[link].explains:
            continue
        if (
            rates is not None
            and not compared
            and len(every) > 1
            and _of_behaviour(every)
            and one_size
        ):
            rows = of_link(rates, link).dropna(subset="attack_rate")
            means = {
                str(label): Mean(rate, error, summary.finished[str(label)] - 1)
                for label, rate, error in rows[["attack_rate", "attack_rate_se"]].itertuples()
            }
            yield from effects("attack rate", link, means, every)
            continue
        means = {}
        for label, own in ((label, own) for (label, which), own in kills.items() if which == link):
            predators = cages[label].groups[link[0]].count
            means[label] = mean_count(own.mean, own.error, summary.finished[label], predators)
        yield from effects("kills", link, means, every, skipped)


def _of_behaviour(every: list[Factor]) -> bool:
    """Whether the design varies the animals or their cage, and not how many there are."""
    return all(factor.key and not factor.key.endswith(("count", "duration")) for factor in every)


def _wasted_eggs(
    scenario: Scenario, summary: Summary, rates: pd.DataFrame | None
) -> dict[Link, list[float]]:
    """rates.csv counts a parasitoid's eggs as its kills, and trials.csv the hosts."""
    shares: dict[Link, list[float]] = defaultdict(list)
    if rates is None:
        return shares
    for cage in scenario.treatments[:MOST_ROWS]:
        for eater, host, rule in cage.feeding_links():
            hosts = summary.kills.get((cage.label, (eater, host)))
            if rule.outcome and hosts and len(hosts) == scenario.replicates:
                eggs = of_link(rates, (eater, host))["kills"].get(cage.label, 0)
                shares[eater, host] += [1 - hosts.mean() * len(hosts) / eggs] if eggs else []
    return {link: own for link, own in shares.items() if any(share > 1e-9 for share in own)}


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
