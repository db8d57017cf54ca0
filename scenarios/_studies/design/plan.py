"""What is fitted to each experiment, and what is tested."""

from dataclasses import dataclass

from abm.internal import unknown_name
from analysis.internal import FORMS

from ..._errors import ScenarioError
from ..._format.scenario import Scenario, setting_text
from ..._responses.series import Series, common_form, find_curves, split_by_label

TYPE_III, JULIANO, INTERFERENCE, DIFFERENCE = "type-III", "type-test", "interference", "difference"

# The tests that ask whether an exponent is 0: its name, its form, and the sign that is sought.
EXPONENTS = {TYPE_III: ("q", "flexible", 1), INTERFERENCE: ("m", "hvh", -1)}


@dataclass(frozen=True)
class Plan:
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


def plan_analysis(scenario: Scenario, link: str | None, model: str | None, goal: str) -> Plan:
    eater, eaten = _choose_link(scenario, link)
    curves = list(named_curves(scenario, eater, eaten).values())
    if any(series.renewed for series in curves):
        raise ScenarioError(
            f"{scenario.name}: the {eaten} gain new members during a trial, and no functional "
            "response can be fitted to that. Take out their births and stocking."
        )
    if model is None:
        model = common_form(curves, sigmoid=True)
    if model not in FORMS:
        raise ScenarioError(f"`model`: {unknown_name('model', model, FORMS)}")

    names = FORMS[model].names
    tests = {
        TYPE_III: any(s.may_be_sigmoid for s in curves) or goal == TYPE_III or "q" in names,
        JULIANO: True,
        INTERFERENCE: all(series.predators_vary for series in curves),
        DIFFERENCE: len(curves) > 1,
    }
    goals = ["estimates", *names, TYPE_III, INTERFERENCE, DIFFERENCE]
    if goal not in goals:
        raise ScenarioError(f"`goal`: {unknown_name('goal', goal, goals)}")
    if not tests.get(goal, True):
        lack = {
            INTERFERENCE: f'several numbers of predators, as "groups.{eater}.count" = [1, 2, 4]',
            DIFFERENCE: f'two treatments, as "feeding.{eater}.{eaten}.capture" = [1, 0.7]',
        }
        raise ScenarioError(f"{scenario.name}: the goal {goal} needs {lack[goal]} under [vary].")
    return Plan(eater, eaten, model, tuple(test for test, made in tests.items() if made))


def links_with_curves(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """By "EATER.EATEN". Cannibalism comes last, as the forms suit it least."""
    links = [series.link for series in find_curves(scenario)]
    return {".".join(link): link for link in sorted(links, key=lambda link: link[0] == link[1])}


def named_curves(scenario: Scenario, eater: str, eaten: str) -> dict[str, Series]:
    """A link's curves, by what sets them apart. The name of a lone curve is ""."""
    own = [series for series in find_curves(scenario) if series.link == (eater, eaten)]
    curves = [part for series in own for part in split_by_label(series)]
    if len(curves) == 1:
        return {"": curves[0]}
    named = {_name(series, in_full=False): series for series in curves}
    return named if len(named) == len(curves) else {_name(s, in_full=True): s for s in curves}


def _name(series: Series, in_full: bool) -> str:
    labels = {cage.given_label for cage in series.cages.values()}
    label = labels.pop() if len(labels) == 1 else ""
    settings = [f"{key} = {setting_text(value)}" for key, value in series.settings.items()]
    return label if label and not in_full else ", ".join(filter(None, [label, *settings]))


def _choose_link(scenario: Scenario, link: str | None) -> tuple[str, str]:
    if not (found := links_with_curves(scenario)):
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
        raise ScenarioError(f"`link`: {unknown_name('link with a curve', link, found)}")
    return found[link or next(iter(found))]
