"""Find the functional responses in a design, and fit them.

A series is the treatments that differ only in the numbers of one link's prey and predators, or in
duration. Anything else that varies could bend the curve, so it starts a series of its own.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

import analysis
from abm.internal import arrivals_and_dates, identity, other_influences, threats_to

from .._format.scenario import Scenario, Treatment, setting_text
from .._runner.columns import kills_column


@dataclass(frozen=True)
class Series:
    eater: str
    eaten: str
    cages: dict[int, Treatment]  # by position in the scenario
    settings: dict[str, Any]  # the varied keys that set it apart from the link's other series
    controls: tuple[Treatment, ...] = ()  # predator-free cages, if the fit is to use them
    name: str = ""  # the user's label, if it marks out just these cages

    @property
    def title(self) -> str:
        apart = self.name or ", ".join(
            f"no {key}" if value is None else f"{key} = {setting_text(value)}"
            for key, value in self.settings.items()
        )
        return f"{self.eater} eating {self.eaten}" + (f" ({apart})" if apart else "")

    @property
    def labels(self) -> list[str]:
        return [cage.label for cage in (*self.cages.values(), *self.controls)]

    @property
    def first(self) -> Treatment:
        return next(iter(self.cages.values()))

    @property
    def fitted_columns(self) -> list[str]:
        """All of trials.csv that its fits, and their warnings, look at."""
        groups = dict.fromkeys((self.eaten, self.eater))
        counts = [f"{name}_{when}" for name in groups for when in ("start", "end")]
        return ["duration_h", *counts, kills_column(self.eater, self.eaten)]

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
            alike[conditions(cage, eater, eaten)][t] = cage
        free = ("duration", f"groups.{eater}.count", f"groups.{eaten}.count")
        apart = [
            key
            for key in scenario.varied
            if key not in free and len({setting_text(c.settings[key]) for c in cages.values()}) > 1
        ]
        empty = defaultdict(list)
        for cage in scenario.treatments:
            if _is_control(cage, eater, eaten):
                empty[conditions(cage, eater, eaten)].append(cage)
        for same, members in alike.items():
            first = next(iter(members.values()))
            settings = {key: first.settings[key] for key in apart}
            labels = {cage.given_label for cage in members.values()}
            shared = sum(cage.given_label in labels for cage in cages.values()) > len(members)
            name = first.given_label if apart and len(labels) == 1 and not shared else ""
            found.append(Series(eater, eaten, members, settings, tuple(empty[same]), name))
    return found


def fit_series(series: Series, table: pd.DataFrame) -> list[analysis.Fit]:
    """Type II; then HVH if predator numbers differ; then type III if the response is of that type.

    Fits see only the table.
    """
    if not table[f"{series.eater}_start"].any() or renewed(series.first, series.eaten):
        return []
    models = [type_ii(series), *["hvh"] * predators_vary(series)]
    if shape_of(series, table).type == "III":
        models += ["holling3", "flexible"]
    return [fit_form(series, table, model) for model in models]


def renewed(cage: Treatment, name: str) -> bool:
    """Whether prey that are not replaced can gain new members. No fitted form allows for that."""
    parents = {eater for eater, _, rule in cage.feeding_links() if rule.offspring_per_kill}
    parents |= {date.group for date in cage.calendar.values() if date.spawn}
    gaining = {cage.groups[parent].offspring or parent for parent in parents}
    gaining |= {date.group for date in cage.calendar.values() if date.stock}
    gaining |= {group.matures.into for group in cage.groups.values() if group.matures}
    prey = cage.groups[name]
    return not prey.replace and (name in gaining or bool(prey.logistic and prey.logistic.rate))


def type_ii(series: Series) -> str:
    return "holling2" if series.first.groups[series.eaten].replace else "rogers"


def predators_vary(series: Series) -> bool:
    return len(series.counts(series.eater)) > 1 and series.eater != series.eaten


def fit_form(series: Series, table: pd.DataFrame, model: str) -> analysis.Fit:
    """With controls, the form is fitted to all deaths, and so allows for prey that die first."""
    columns = _columns(series)
    if not table[columns["predators"]].all():
        columns["eaten"] = "deaths"
        table = table.assign(deaths=table[columns["offered"]] - table[f"{series.eaten}_end"])
    fit = analysis.fit(table, model, background=columns["eaten"] == "deaths", **columns)
    fit.warnings.extend(confounders(series))
    return fit


def shape_of(series: Series, table: pd.DataFrame) -> analysis.TypeTest:
    return analysis.type_test(table[table[f"{series.eater}_start"] > 0], **_columns(series))


def _columns(series: Series) -> dict[str, Any]:
    eater, eaten = series.eater, series.eaten
    return {
        "offered": f"{eaten}_start",
        "eaten": kills_column(eater, eaten),
        "predators": f"{eater}_start",
        "duration": "duration_h",
        "replaced": series.first.groups[eaten].replace,
        "group": {"eater": eater, "eaten": eaten, **series.settings},
    }


def conditions(cage: Treatment, *counted: str) -> str:
    """All that sets a cage apart, but for its duration and the numbers of these groups."""
    keys = identity(cage)
    del keys["duration"]
    for name in counted:
        keys["groups"][name].pop("count", None)
    return json.dumps(keys, sort_keys=True)


def _is_control(cage: Treatment, eater: str, eaten: str) -> bool:
    if eaten not in cage.feeding.get(eater, {}) or cage.groups[eater].count:
        return False
    return cage.groups[eaten].count > 0 and _only_dies(cage, eater, eaten)


def _only_dies(cage: Treatment, eater: str, eaten: str) -> bool:
    """Whether dN/dt = −P f(N) − mu N holds, with one death rate for all, and no other change."""
    prey = cage.groups[eaten]
    if not (prey.mortality and prey.mortality.value) or prey.replace or eater == eaten:
        return False
    uneven = prey.mortality.exponent and prey.mass and prey.mass.sd
    hunted = any(other == eaten and one != eater for one, other, _ in cage.feeding_links())
    return not (uneven or hunted or [*_changes(cage, eaten), *arrivals_and_dates(cage, eater)])


def _changes(cage: Treatment, name: str) -> list[str]:
    """The keys, besides `mortality`, that change a group's numbers or masses."""
    group = cage.groups[name]
    own = [
        f"groups.{name}.{key}" for key in ("logistic", "matures", "growth") if getattr(group, key)
    ]
    return [*own, *arrivals_and_dates(cage, name)]


def confounders(series: Series) -> list[str]:
    """What acts in these cages that the fitted forms leave out."""
    eater, eaten = series.eater, series.eaten
    warnings = list(_left_out(series))
    others = [text for c in series.cages.values() for text in other_influences(c, eater, eaten)]
    if others:
        warnings.append(
            f"In these cages {', and '.join(dict.fromkeys(others))}. The fitted form leaves that "
            "out, so a and h describe the curve in this company, and not the behaviour alone."
        )
    return warnings


def _left_out(series: Series) -> Iterator[str]:
    cage, eater, eaten = series.first, series.eater, series.eaten
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    if eater == eaten:
        yield (
            f"The {eater} eat each other, so the predators run down with the prey and none can "
            "eat itself. The fitted form allows for neither: a and h only describe the curve."
        )
    for name in dict.fromkeys((eater, eaten)):
        if keys := _changes(cage, name):
            yield (
                f"The number or size of {name} changes during a trial, by {', '.join(keys)}. The "
                "fitted form knows only the start, so a and h are not rates of behaviour."
            )
        if threats := threats_to(cage, name):
            yield (
                f"The {name} hide from {' and '.join(threats)}. The fitted form leaves that out, "
                "so its attack rate includes the time spent hiding."
            )
        if (refuge := cage.groups[name].refuge) and refuge.places:
            yield (
                f"Up to {refuge.places:,} {name} are in a refuge. The fitted form counts them with "
                "the rest, so its parameters describe the curve, and not the rate of attack."
            )
    if hunter.mortality and hunter.mortality.value:
        yield f"Some {eater} die in a trial. The fit counts them all, so a is too low, and h high."
    if prey.mortality and prey.mortality.value and not series.controls:
        fix = f" To allow for it, add controls with groups.{eater}.count = 0."
        yield (
            f"Some {eaten} die of other causes. The fit counts only kills, but takes those prey to "
            f"be there still, so a is too low.{fix * _only_dies(cage, eater, eaten)}"
        )
    if hunter.gut:
        yield (
            f"The {eater} start with an empty gut, and pause when it is full. The fitted h mixes "
            "handling with digestion, and depends on the length of the trial."
        )
    if (rule.best_mass or rule.max_mass) and prey.mass and prey.mass.sd:
        fate = (
            "accumulate, as only the eaten are replaced" if prey.replace else "are left to the end"
        )
        yield (
            f"Capture depends on each {eaten}'s mass, and the safer ones {fate}. The fitted form "
            "takes all to be alike, so a depends on the length of the trial."
        )
