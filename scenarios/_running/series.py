"""Find the functional responses in a design, and fit them.

A series is the treatments that differ only in the numbers of one link's prey and predators, or in
duration. Anything else that varies could bend the curve, so it starts a series of its own.
"""

import json
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pandas as pd

import analysis
from abm import Cage

from .._format.scenario import Scenario, Treatment, setting_text
from .._theory.kills import other_influences
from .columns import kills_column


@dataclass(frozen=True)
class Series:
    eater: str
    eaten: str
    cages: dict[int, Treatment]  # by position in the scenario
    settings: dict[str, Any]  # the varied keys that set it apart from the link's other series

    @property
    def title(self) -> str:
        apart = ", ".join(f"{key} = {setting_text(value)}" for key, value in self.settings.items())
        return f"{self.eater} eating {self.eaten}" + (f" ({apart})" if apart else "")

    @property
    def labels(self) -> list[str]:
        return [cage.label for cage in self.cages.values()]

    def counts(self, group: str) -> set[int]:
        return {cage.groups[group].count for cage in self.cages.values()}


def find_series(scenario: Scenario) -> list[Series]:
    """The series of every feeding link whose prey count varies."""
    by_link: dict[tuple[str, str], dict[int, Treatment]] = defaultdict(dict)
    for t, cage in enumerate(scenario.treatments):
        for eater, eaten, _ in cage.feeding_links():
            if cage.groups[eater].count and cage.groups[eaten].count:
                by_link[eater, eaten][t] = cage

    found = []
    for (eater, eaten), cages in by_link.items():
        if len({cage.groups[eaten].count for cage in cages.values()}) < 2:
            continue
        alike: dict[str, dict[int, Treatment]] = defaultdict(dict)
        for t, cage in cages.items():
            alike[_conditions(cage, eater, eaten)][t] = cage
        free = ("duration", f"groups.{eater}.count", f"groups.{eaten}.count")
        apart = [
            key
            for key in scenario.varied
            if key not in free and len({setting_text(c.settings[key]) for c in cages.values()}) > 1
        ]
        for members in alike.values():
            first = next(iter(members.values()))
            found.append(Series(eater, eaten, members, {key: first.settings[key] for key in apart}))
    return found


def fit_series(series: Series, table: pd.DataFrame) -> list[analysis.Fit]:
    """The type II response and, with several predator numbers, HVH. Fits see only the table."""
    eater, eaten = series.eater, series.eaten
    if table.empty:
        return []
    replaced = next(iter(series.cages.values())).groups[eaten].replace
    models = ["holling2" if replaced else "rogers"]
    if len(series.counts(eater)) > 1 and eater != eaten:
        models.append("hvh")
    fits = [
        analysis.fit(
            table,
            model,
            offered=f"{eaten}_start",
            eaten=kills_column(eater, eaten),
            predators=f"{eater}_start",
            duration="duration_h",
            replaced=replaced,
            group={"eater": eater, "eaten": eaten, **series.settings},
        )
        for model in models
    ]
    for fit in fits:
        fit.warnings.extend(_confounders(series))
    return fits


def _conditions(cage: Treatment, eater: str, eaten: str) -> str:
    conditions = Cage._identity(cage)
    del conditions["duration"]
    for name in (eater, eaten):
        conditions["groups"][name].pop("count", None)
    return json.dumps(conditions, sort_keys=True)


def _confounders(series: Series) -> list[str]:
    eater, eaten = series.eater, series.eaten
    warnings = []
    if eater == eaten:
        warnings.append(
            f"The {eater} eat each other, so the predators run down with the prey and none can "
            "eat itself. The fitted form allows for neither: a and h only describe the curve."
        )
    others = [text for c in series.cages.values() for text in other_influences(c, eater, eaten)]
    if others:
        warnings.append(
            f"In these cages {', and '.join(dict.fromkeys(others))}. The fitted form leaves that "
            "out, so a and h describe the curve in this company, and not the behaviour alone."
        )
    return warnings
