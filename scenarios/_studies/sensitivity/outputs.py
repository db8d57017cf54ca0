"""What is measured in each simulated experiment: its kills, and the fitted a, h and m."""

import threading
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import analysis
from abm.internal import Outcome
from analysis.internal import Floats

from ..._format.scenario import Scenario
from ..._responses.series import find_series
from ..._runner.jobs import Job
from ..free import play


class Curve(NamedTuple):
    """Treatments that are fitted together."""

    link: tuple[str, str]
    positions: list[int]
    model: str
    replaced: bool


@dataclass(frozen=True)
class Output:
    name: str
    meaning: str
    unit: str
    model: str | None = None
    log: bool = False  # attack rates span decades, and the largest would otherwise decide all


@dataclass(frozen=True)
class Plan:
    """The kills of each link, and then the parameters of each curve, make up `outputs`."""

    links: list[tuple[str, str]]
    curves: list[Curve]
    outputs: list[Output]


Task = tuple[Plan, list[Job], dict[str, Any]]


def plan_outputs(scenario: Scenario) -> Plan:
    every = [link[:2] for cage in scenario.treatments for link in cage.feeding_links()]
    links = list(dict.fromkeys(every))
    outputs = [
        Output(
            "kills" + f": {eater} eating {eaten}" * (len(links) > 1),
            "mean over all cages",
            "per cage",
        )
        for eater, eaten in links
    ]
    curves, found = [], find_series(scenario)
    for series in found:
        replaced = next(iter(series.cages.values())).groups[series.eaten].replace
        crowded = len(series.counts(series.eater)) > 1 and series.eater != series.eaten
        model = "hvh" if crowded else "holling2" if replaced else "rogers"
        curves.append(Curve((series.eater, series.eaten), list(series.cages), model, replaced))
        which = f": {series.title}" * (len(found) > 1)
        outputs.append(Output(f"a{which}", "attack rate", "arenas per h", model, log=True))
        outputs.append(Output(f"h{which}", "handling time", "h", model))
        if crowded:
            outputs.append(Output(f"m{which}", "interference", "", model))
    return Plan(links, curves, outputs)


def measure(task: Task, cancel: threading.Event | None) -> tuple[Floats, int]:
    """One experiment's outputs, NaN where a fit gave none, and how many trials stopped early."""
    plan, jobs, settings = task
    outcomes = [play(job, cancel, settings) for job in jobs]
    values: list[Any] = [
        np.mean([one.kills[link] for one in outcomes if link in one.kills]) for link in plan.links
    ]
    for curve in plan.curves:
        values += _fitted(curve, jobs, outcomes)
    return np.array(values), sum(int(one.overcrowded.sum()) for one in outcomes)


def _fitted(curve: Curve, jobs: list[Job], outcomes: list[Outcome]) -> list[float]:
    eater, eaten = curve.link
    names = "ahm" if curve.model == "hvh" else "ah"
    cages = [jobs[t].cage for t in curve.positions]
    design = [(c.groups[eaten].count, c.groups[eater].count, c.duration) for c in cages]
    rows = np.repeat(design, len(jobs[0].replicates), axis=0)
    table = pd.DataFrame(rows, columns=["offered", "predators", "hours"])
    table["eaten"] = np.concatenate([outcomes[t].kills[curve.link] for t in curve.positions])
    columns: dict[str, Any] = {"offered": "offered", "eaten": "eaten", "predators": "predators"}
    try:
        fit = analysis.fit(table, curve.model, duration="hours", replaced=curve.replaced, **columns)
    except analysis.DataError:  # as when prey breed, and more are eaten than were offered
        return [np.nan] * len(names)
    return [fit.estimates[name] for name in names]
