"""One predator's response to several prey in the same cage, which share its time."""

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

import analysis
from analysis import ClassesFit, DataError

from .._format.scenario import Scenario, Treatment, has_link, links
from .._runner.columns import kills_column
from .arenas import size_argument
from .series import Series, conditions

MOST_TRIALS = 20_000  # in one joint fit; beyond that, each treatment gives its first replicates
_MOST_PREY = 6


@dataclass(frozen=True)
class Mixture:
    """The treatments that differ only in the numbers of a predator and its prey, or in duration.

    Attributes:
        parts: For each prey, the cages that hold it.
    """

    parts: tuple[Series, ...]

    @property
    def eater(self) -> str:
        return self.parts[0].eater

    @property
    def prey(self) -> list[str]:
        return [part.eaten for part in self.parts]

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for part in self.parts for label in part.labels))

    @property
    def columns(self) -> list[str]:
        kills = [kills_column(self.eater, name) for name in self.prey]
        counts = [f"{name}_{when}" for name in self.prey for when in ("start", "end")]
        return ["duration_h", f"{self.eater}_start", *counts, *kills]

    @property
    def is_curve(self) -> bool:
        return any(part.is_curve for part in self.parts)


@dataclass(frozen=True)
class Joint:
    mixture: Mixture
    fit: ClassesFit

    def supports(self, eaten: str) -> bool:
        return not self.fit.unsupported.keys() & {f"a_{eaten}", f"h_{eaten}"}

    def covers(self, series: Series) -> bool:
        same = series.eater == self.mixture.eater and series.eaten in self.mixture.prey
        return same and series.first.label in self.mixture.labels


def find_mixtures(scenario: Scenario) -> list[Mixture]:
    diets = defaultdict(list)
    for eater, eaten in links(scenario):
        diets[eater].append(eaten)
    found = []
    for eater, diet in diets.items():
        if len(diet) < 2 or eater in diet:
            continue
        alike: dict[str, dict[int, Treatment]] = defaultdict(dict)
        for t, cage in enumerate(scenario.treatments):
            if cage.groups[eater].count:
                alike[conditions(cage, eater, *diet)][t] = cage
        free = {"duration", *(f"groups.{name}.count" for name in (eater, *diet))}
        for cages in alike.values():
            settings = next(iter(cages.values())).settings if len(alike) > 1 else {}
            apart = {key: value for key, value in settings.items() if key not in free}
            parts = [
                Series(eater, eaten, own, apart)
                for eaten in diet
                if (own := {t: c for t, c in cages.items() if has_link(c, (eater, eaten))})
            ]
            if _can_be_joined(parts):
                found.append(Mixture(tuple(parts)))
    return found


def _can_be_joined(parts: list[Series]) -> bool:
    places = [t for part in parts for t in part.cages]
    together = len(set(places)) < len(places) and len(parts) <= _MOST_PREY
    alike = len({part.replaced for part in parts}) == 1 and not any(p.renewed for p in parts)
    eaten = not any(part.first.feeding[part.eater][part.eaten].outcome for part in parts)
    return together and alike and eaten


def fit_jointly(mixture: Mixture, table: pd.DataFrame) -> Joint | None:
    """None if too few trials ran to their end."""
    try:
        return Joint(mixture, fit_mixture(mixture, table, mixture.parts[0].type_ii))
    except DataError:
        return None


def fit_mixture(mixture: Mixture, table: pd.DataFrame, model: str) -> ClassesFit:
    eater, prey, first = mixture.eater, mixture.prey, mixture.parts[0]
    fit = analysis.fit_classes(
        table,
        model,
        offered=[f"{name}_start" for name in prey],
        eaten=[kills_column(eater, name) for name in prey],
        predators=f"{eater}_start",
        duration="duration_h",
        replaced=first.replaced,
        names=prey,
        **size_argument(first.first),
    )
    fit.group = {"eater": eater, "eaten": " and ".join(prey), **first.settings}
    left_out = (text for part in mixture.parts for text in part.left_out(fitted=prey))
    fit.warnings.extend(dict.fromkeys(left_out))
    return fit
