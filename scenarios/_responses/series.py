"""Which cages make a curve, which are its controls, and which form suits it.

A series is the treatments that differ only in the numbers of one link's prey and predators, or in
duration. Anything else that varies could bend the curve, so it starts a series of its own.
"""

import functools
import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from abm.internal import (
    arrivals_and_dates,
    can_bend,
    identity,
    mechanisms,
    names_rules,
    other_influences,
    threats_to,
)

from .._format.scenario import Scenario, Treatment, has_link, setting_text
from .._runner.columns import kills_column
from .caveats import in_words

_SURE = 0.95  # a capture probability that the cannibal form may take for 1


@dataclass(frozen=True)
class Series:
    eater: str
    eaten: str
    cages: dict[int, Treatment]  # by position in the scenario
    settings: dict[str, Any] = field(default_factory=dict)  # what sets it apart within its link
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
    def link(self) -> tuple[str, str]:
        return self.eater, self.eaten

    @property
    def treatments(self) -> list[Treatment]:
        """All whose trials are fitted: the cages, and then the controls."""
        return [*self.cages.values(), *self.controls]

    @property
    def labels(self) -> list[str]:
        return [cage.label for cage in self.treatments]

    @property
    def first(self) -> Treatment:
        return next(iter(self.cages.values()))

    @property
    def fitted_columns(self) -> list[str]:
        """All of trials.csv that its fits, and their warnings, look at."""
        groups = dict.fromkeys((self.eaten, self.eater))
        counts = [f"{name}_{when}" for name in groups for when in ("start", "end")]
        return ["duration_h", *counts, kills_column(*self.link, self.first)]

    @property
    def estimated_columns(self) -> list[str]:
        """All that the estimates need. Without controls, the final counts serve only warnings."""
        ends = [f"{name}_end" for name in self.link]
        return [name for name in self.fitted_columns if self.controls or name not in ends]

    def counts(self, group: str) -> set[int]:
        return {cage.groups[group].count for cage in self.cages.values()}

    @property
    def is_curve(self) -> bool:
        return len(self.counts(self.eaten)) > 1

    @property
    def predators_vary(self) -> bool:
        return len(self.counts(self.eater)) > 1 and self.eater != self.eaten

    @property
    def written_handling(self) -> float | None:
        """The scenario's own handling time, whose unit a report gives other such times in."""
        handling = self.first.feeding[self.eater][self.eaten].handling
        return handling.value if handling else None

    @property
    def replaced(self) -> bool:
        return self.first.groups[self.eaten].replace and not self.reuses_hosts

    @property
    def reuses_hosts(self) -> bool:
        """Whether it is a parasitoid that spends time on hosts that hold an egg."""
        rule = self.first.feeding[self.eater][self.eaten]
        return bool(rule.outcome and (rule.discrimination != 1 or rule.rejection_time))

    @property
    def renewed(self) -> bool:
        """Whether prey that are not replaced gain new members. No form allows for that."""
        cage, prey = self.first, self.first.groups[self.eaten]
        parents = {eater for eater, _, rule in cage.feeding_links() if rule.offspring_per_kill}
        parents |= {date.group for date in cage.calendar.values() if date.spawn}
        gaining = {cage.groups[parent].offspring or parent for parent in parents}
        gaining |= {date.group for date in cage.calendar.values() if date.stock}
        gaining |= {group.matures.into for group in cage.groups.values() if group.matures}
        breeding = bool(prey.logistic and prey.logistic.rate)
        return not prey.replace and (self.eaten in gaining or breeding)

    @property
    def may_be_sigmoid(self) -> bool:
        """Whether a mechanism could make each prey's risk rise with density."""
        return can_bend(self.first, *self.link)

    @functools.cached_property
    def in_company(self) -> bool:
        """Whether, in some cage, the predator has other prey or the prey other predators."""
        own = set(self.link)
        return any(
            link[:2] != self.link and own & set(link[:2]) and has_link(cage, link[:2])
            for cage in self.cages.values()
            for link in cage.feeding_links()
        )

    @property
    def capture_emerges(self) -> bool:
        """Whether a chase or a shoal decides which encounters end in a kill."""
        cage = self.first
        return bool(cage.feeding[self.eater][self.eaten].chase or cage.groups[self.eaten].shoal)

    @property
    def type_ii(self) -> str:
        return _type_ii([self])

    @property
    def form(self) -> str:
        """The form that gives its a, h and m."""
        return common_form([self])

    @functools.cached_property
    def rivalry(self) -> list[str]:
        """The mechanisms by which these predators meet or slow each other."""
        cage, eater = self.first, self.eater
        found = [
            name
            for name, place, _ in mechanisms(cage)
            if place[1:] == (eater, eater) and _reaches(getattr(cage, place[0])[eater][eater])
        ]
        if cage.groups[eater].crowding_exponent:
            found.append(f"crowding ({eater})")
        if eater in cage.feeding[eater]:
            found.append(f"cannibalism ({eater})")
        return found

    @property
    def only_contests(self) -> bool:
        """Whether all that they do to each other shows in the time that they spend contesting."""
        rule = self.first.interference.get(self.eater, {}).get(self.eater)
        return len(self.rivalry) == 1 and rule is not None and _plain_contest(rule)

    @functools.cached_property
    def indirect_rivalry(self) -> list[str]:
        """What else could make each predator's attack rate depend on how many there are."""
        cage, (eater, eaten) = self.first, self.link
        found = [f"{eaten} avoid {eater}"] if eater in threats_to(cage, eaten) else []
        if cage.groups[eaten].crowding_exponent and not self.replaced:
            found.append(f"the speed of {eaten} depends on how many are left")
        if names_rules(cage):
            found.append("your own rules act")
        return found

    @functools.cached_property
    def confounders(self) -> list[str]:
        """Warnings of what acts in these cages that the fitted forms leave out."""
        return self.left_out(fitted=[self.eaten])

    def left_out(self, fitted: Sequence[str]) -> list[str]:
        """The same, for a form that has terms for all of these prey."""
        warnings = list(_left_out(self))
        others = [
            in_words(each)
            for cage in self.cages.values()
            for each in other_influences(cage, *self.link)
            if not (each.name == "also eats" and each.about == self.eater and each.other in fitted)
        ]
        if others:
            warnings.append(
                f"In these cages {', and '.join(dict.fromkeys(others))}. The fitted form leaves "
                "that out, so a and h describe the curve in this company, and not the behaviour "
                "alone."
            )
        return warnings

    def changed(self, change: Callable[[Treatment], Treatment]) -> "Series":
        """With every cage changed alike. Controls that then control for nothing are dropped."""
        controls = (cage for cage in map(change, self.controls) if _is_control(cage, *self.link))
        cages = {t: change(cage) for t, cage in self.cages.items()}
        return replace(self, cages=cages, controls=tuple(controls))

    def with_fewest_predators(self) -> "Series":
        """Where the shape of the curve is clearest, since no form has both q and m."""
        fewest = min(self.counts(self.eater))
        cages = {t: c for t, c in self.cages.items() if c.groups[self.eater].count == fewest}
        return replace(self, cages=cages)


def _plain_contest(rule: Any) -> bool:
    """Whether it has no key but those of a contest between searchers."""
    return set(rule.model_dump(exclude_defaults=True)) <= {
        "radius",
        "time_lost",
        "larger_time_lost",
    }


def _reaches(rule: Any) -> bool:
    """False for a link between predators that has no radius, is never noticed or costs nothing."""
    free = _plain_contest(rule) and not (rule.time_lost or rule.larger_time_lost)
    return bool(rule.radius and getattr(rule, "probability", 1)) and not free


def common_form(curves: Sequence[Series], *, sigmoid: bool = False) -> str:
    """The one form for curves that are to be compared. With `sigmoid`, it may be of type III."""
    if all(series.reuses_hosts for series in curves):
        return "parasitoid"  # the other forms take a prey that was attacked to be gone
    if all(series.eater == series.eaten for series in curves):
        return "cannibal"
    if sigmoid and any(series.may_be_sigmoid for series in curves):
        return "flexible"
    return "hvh" if all(series.predators_vary for series in curves) else _type_ii(curves)


def _type_ii(curves: Sequence[Series]) -> str:
    if all(series.reuses_hosts for series in curves):
        return "parasitoid"
    return "holling2" if all(series.replaced for series in curves) else "rogers"


def find_curves(scenario: Scenario) -> list[Series]:
    """The series that have two or more prey counts of their own."""
    return [series for series in find_series(scenario) if series.is_curve]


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


def split_by_label(series: Series) -> list[Series]:
    """Labelled treatments that repeat each other's cages, as series to compare though alike.

    Each has the controls with its label, and any whose label is none of theirs.
    """
    labelled: dict[str, dict[int, Treatment]] = defaultdict(dict)
    for t, cage in series.cages.items():
        labelled[cage.given_label][t] = cage
    designs = {
        frozenset(
            (cage.groups[series.eaten].count, cage.groups[series.eater].count, cage.duration)
            for cage in cages.values()
        )
        for cages in labelled.values()
    }
    if len(designs) > 1:
        return [series]
    parts = []
    for label, cages in labelled.items():
        others = labelled.keys() - {label}
        controls = tuple(cage for cage in series.controls if cage.given_label not in others)
        parts.append(replace(series, cages=cages, controls=controls))
    return parts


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
    if cage.feeding[eater][eaten].outcome:  # a parasitised host is no death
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


def _left_out(series: Series) -> Iterator[str]:
    cage, eater, eaten = series.first, series.eater, series.eaten
    hunter, prey, rule = cage.groups[eater], cage.groups[eaten], cage.feeding[eater][eaten]
    if eater == eaten and rule.capture < _SURE:
        exposure = (math.pi / 2 if cage.arena.dimensions == 2 else 1.5) / (2 - rule.capture)
        yield (
            "The cannibal form takes every attack to succeed. Here some fail, so h is too high. "
            f"Give these trials to `scenarios.fit` with `fixed={{'v': {exposure:.2f}}}`."
        )
    if eater == eaten and hunter.mass and hunter.mass.sd:
        yield (
            f"The {eater} differ in mass, and the cannibal form takes all to be alike. If mass "
            "decides who eats whom, a and h only describe the curve."
        )
    for name in dict.fromkeys((eater, eaten)):
        if keys := _changes(cage, name):
            yield (
                f"The number or size of {name} changes during a trial, by {', '.join(keys)}. The "
                "fitted form knows only the start, so a and h are not rates of behaviour."
            )
        threats = threats_to(cage, name)
        if fled := [threat for threat in threats if cage.avoidance[name][threat].flee]:
            yield (
                f"The {name} flee from {' and '.join(fled)}. The fitted form leaves that out, so "
                "its attack rate is what is left after their escapes."
            )
        if threats := [threat for threat in threats if threat not in fled]:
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
        fix = ""
        if _only_dies(cage, eater, eaten):
            fix = f" To allow for it, add controls with groups.{eater}.count = 0."
        yield (
            f"Some {eaten} die of other causes. The fit counts only kills, but takes those prey to "
            f"be there still, so a is too low.{fix}"
        )
    if series.reuses_hosts and rule.discrimination:
        yield (
            f"The {eater} reject some {eaten} that hold an egg. The fitted form gives every host "
            "the same handling time, so its h mixes laying with rejecting."
        )
    if any(group.by_day or group.by_night for group in (hunter, prey)):
        yield (
            "The animals behave differently by day and by night. The fitted form has one a and "
            "one h, which so depend on the hours that a trial covers."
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
