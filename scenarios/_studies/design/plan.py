"""What is fitted to each experiment, and what is tested."""

from collections import defaultdict
from dataclasses import dataclass

from abm.internal import can_bend, unknown_name
from analysis.internal import FORMS

from ..._errors import ScenarioError
from ..._format.scenario import Scenario, Treatment, setting_text
from ..._responses.series import Series, find_series, renewed

TYPE_III, JULIANO, INTERFERENCE, DIFFERENCE = "type-III", "type-test", "interference", "difference"

# The tests that ask whether an exponent is 0: its name, its form, and the sign that is sought.
EXPONENTS = {TYPE_III: ("q", "flexible", 1), INTERFERENCE: ("m", "hvh", -1)}


@dataclass(frozen=True)
class Curve:
    """The treatments that are fitted together."""

    label: str  # "" if it is the only one
    cages: tuple[Treatment, ...]


@dataclass(frozen=True)
class Analysis:
    """What the experimenter will do with the counts. It holds no true value."""

    eater: str
    eaten: str
    model: str
    tests: tuple[str, ...]

    @property
    def parameters(self) -> tuple[str, ...]:
        return FORMS[self.model].names

    def model_with(self, test: str) -> str:
        """The form that holds a test's exponent."""
        name, model, _ = EXPONENTS[test]
        return self.model if name in self.parameters else model


def plan_analysis(scenario: Scenario, link: str | None, model: str | None, goal: str) -> Analysis:
    eater, eaten = _choose_link(scenario, link)
    curves = find_curves(scenario, eater, eaten)
    cages = [cage for curve in curves for cage in curve.cages]
    if any(renewed(cage, eaten) for cage in cages):
        raise ScenarioError(
            f"{scenario.name}: the {eaten} gain new members during a trial, and no functional "
            "response can be fitted to that. Take out their births and stocking."
        )
    sigmoid = any(can_bend(cage, eater, eaten) for cage in cages)
    rivals = eater != eaten and all(len(counts(curve, eater)) > 1 for curve in curves)
    if model is None:
        replaced = all(cage.groups[eaten].replace for cage in cages)
        type_two = "holling2" if replaced else "rogers"
        model = "flexible" if sigmoid else "hvh" if rivals else type_two
    if model not in FORMS:
        raise ScenarioError(f"--model: {unknown_name('model', model, FORMS)}")

    names = FORMS[model].names
    tests = {
        TYPE_III: sigmoid or goal == TYPE_III or "q" in names,
        JULIANO: True,
        INTERFERENCE: rivals,
        DIFFERENCE: len(curves) > 1,
    }
    goals = ["estimates", *names, TYPE_III, INTERFERENCE, DIFFERENCE]
    if goal not in goals:
        raise ScenarioError(f"--goal: {unknown_name('goal', goal, goals)}")
    if not tests.get(goal, True):
        needs = {
            INTERFERENCE: f'several numbers of predators, as "groups.{eater}.count" = [1, 2, 4]',
            DIFFERENCE: f'two treatments, as "feeding.{eater}.{eaten}.capture" = [1, 0.7]',
        }
        raise ScenarioError(f"{scenario.name}: the goal {goal} needs {needs[goal]} under [vary].")
    return Analysis(eater, eaten, model, tuple(test for test, made in tests.items() if made))


def counts(curve: Curve, group: str) -> list[int]:
    return sorted({cage.groups[group].count for cage in curve.cages})


def links_with_curves(scenario: Scenario) -> list[tuple[str, str]]:
    """Cannibalism comes last, as the forms suit it least."""
    found = dict.fromkeys((s.eater, s.eaten) for s in _series(scenario))
    return sorted(found, key=lambda link: link[0] == link[1])


def find_curves(scenario: Scenario, eater: str, eaten: str) -> list[Curve]:
    parts = [
        part
        for series in _series(scenario)
        if (series.eater, series.eaten) == (eater, eaten)
        for part in _by_label(series)
    ]
    names = [_name(series, cages) for series, cages in parts]
    if len(set(names)) < len(names):
        names = [_name(series, cages, in_full=True) for series, cages in parts]
    return [
        Curve(name if len(parts) > 1 else "", tuple(cages))
        for name, (_, cages) in zip(names, parts, strict=True)
    ]


def _series(scenario: Scenario) -> list[Series]:
    return [series for series in find_series(scenario) if len(series.counts(series.eaten)) > 1]


def _by_label(series: Series) -> list[tuple[Series, list[Treatment]]]:
    """Labelled treatments that repeat each other's cages are compared, though they are alike."""
    labelled = defaultdict(list)
    for cage in series.cages.values():
        labelled[cage.given_label].append(cage)
    layouts = {
        frozenset(
            (cage.groups[series.eaten].count, cage.groups[series.eater].count, cage.duration)
            for cage in cages
        )
        for cages in labelled.values()
    }
    parts = labelled.values() if len(layouts) == 1 else [list(series.cages.values())]
    return [(series, cages) for cages in parts]


def _name(series: Series, cages: list[Treatment], in_full: bool = False) -> str:
    labels = {cage.given_label for cage in cages}
    label = labels.pop() if len(labels) == 1 else ""
    settings = [f"{key} = {setting_text(value)}" for key, value in series.settings.items()]
    return label if label and not in_full else ", ".join(filter(None, [label, *settings]))


def _choose_link(scenario: Scenario, link: str | None) -> tuple[str, str]:
    found = {".".join(each): each for each in links_with_curves(scenario)}
    if not found:
        eaten = next((b for c in scenario.treatments for _, b, _ in c.feeding_links()), None)
        if eaten is None:
            raise ScenarioError(
                f"{scenario.name}: nothing is eaten, so there is no experiment to judge. Add a "
                "feeding link, as [feeding.predator.prey]."
            )
        raise ScenarioError(
            f"{scenario.name}: no curve can be fitted, as that takes two or more prey counts with "
            f'all else alike. Add "groups.{eaten}.count" = [5, 10, 20, 40, 80] under [vary].'
        )
    if link is not None and link not in found:
        raise ScenarioError(f"--link: {unknown_name('link with a curve', link, found)}")
    return found[link or next(iter(found))]
