"""What the treatments of a run change: its curves, its kills and its long-run numbers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from analysis import Fit, GroupTest
from analysis.internal import MOST_ROWS, Contrast, group_test_of, of_means

from .._format.scenario import Scenario, Treatment, setting_text
from .._responses.fits import Response

_MOST_APART = 3  # levels of one factor, at each of which the other's effect is given


class Factor(NamedTuple):
    """A key that is crossed with all else. Keys that only change together make one, with key ""."""

    key: str
    levels: dict[str, str]  # by the label of the treatment


class Mean(NamedTuple):
    """Over the trials of one treatment."""

    value: float
    error: float
    df: float


class Effect(NamedTuple):
    """Of one factor on one measure.

    Attributes:
        names: The eater and the eaten, or for "numbers" the group.
        key: That of the factor.
        within: The key and the level of another factor that is held, if any is.
        averaged: Whether each level is a mean over the levels of other factors.
    """

    measure: Literal["kills", "attack rate", "numbers"]
    names: tuple[str, ...]
    key: str
    within: tuple[str, str] | None
    averaged: bool
    contrast: Contrast


class Compared(NamedTuple):
    """The curves of one feeding link.

    Attributes:
        fits: One for each of `responses`. It is the one to read, unless the test needs another.
        tested: The places of those in `test`. A sigmoid curve's a is not that of a type II curve.
    """

    responses: list[Response]
    fits: list[Fit]
    tested: list[int]
    test: GroupTest | None

    @property
    def explains(self) -> bool:
        """Whether all were tested, and any difference between them shows in some parameter."""
        if self.test is None or len(self.tested) < len(self.fits):
            return len(self.fits) == 1
        clear = [name for name in self.test.p if self.test._found.differ(name)]
        return clear != ["all"]

    @property
    def in_company(self) -> bool:
        """Whether other prey or predators take part, so that these curves tell only part of it."""
        return any(response.series.in_company for response in self.responses)


def compare_curves(responses: Sequence[Response]) -> list[Compared]:
    by_link = defaultdict(list)
    for response in responses:
        by_link[response.series.link].append(response)
    return [_compare(own) for own in by_link.values()]


def _compare(responses: list[Response]) -> Compared:
    fits, tested = [each.best for each in responses], list(range(len(responses)))
    if len({fit.model for fit in fits}) > 1:
        tested = [k for k in tested if responses[k].reason not in ("sigmoid", "cannibal")]
        if 2 * len(tested) <= len(responses):
            tested = []
        rivals = [hvh for k in tested if (hvh := responses[k].fit_of("hvh"))]
        if len(rivals) < len(tested) or all(fits[k].model != "hvh" for k in tested):
            rivals = [responses[k].fits[0] for k in tested]
        for k, fit in zip(tested, rivals, strict=True):
            fits[k] = fit
    test = group_test_of([fits[k] for k in tested]) if len(tested) > 1 else None
    return Compared(responses, fits, tested if test else [], test)


def factors(scenario: Scenario) -> list[Factor]:
    """None if there are more treatments than a report shows."""
    if len(cages := scenario.treatments) > MOST_ROWS:
        return []
    texts = {key: [setting_text(cage.settings[key]) for cage in cages] for key in scenario.varied}
    varied = [key for key, column in texts.items() if len(set(column)) > 1]
    labels, given = [cage.label for cage in cages], [cage.given_label for cage in cages]

    def rest(keys: Sequence[str]) -> list[tuple[str, ...]]:
        return list(zip(given, *(texts[key] for key in keys), strict=True))

    crossed = [
        key
        for key in varied
        if len(set(rest([k for k in varied if k != key]))) * len(set(texts[key])) == len(cages)
    ]
    found = [Factor(key, dict(zip(labels, texts[key], strict=True))) for key in crossed]
    together = [key for key in varied if key not in crossed]
    if len(set(rest(together))) == 1:
        return found
    if not all(given) or len(set(given)) < len(set(rest(together))):
        given = [_combination(cage, together) for cage in cages]
    return [Factor("", dict(zip(labels, given, strict=True))), *found]


def _combination(cage: Treatment, keys: Sequence[str]) -> str:
    settings = (f"{plain_key(key)} = {setting_text(cage.settings[key]) or 'none'}" for key in keys)
    return ", ".join(filter(None, [cage.given_label, *settings]))


def plain_key(key: str) -> str:
    """As "prey.count", for "groups.prey.count"."""
    return key.removeprefix("groups.").removeprefix("feeding.")


def effects(
    measure: Literal["kills", "attack rate", "numbers"],
    names: tuple[str, ...],
    means: Mapping[str, Mean],
    every: Sequence[Factor],
    skipped: Sequence[str] = (),
) -> Iterator[Effect]:
    """Of each factor but those with the `skipped` keys, from the `means` of some treatments.

    Of two factors that may interact, the second's effect is given at each level of the first.
    """
    every = [factor for factor in every if len({factor.levels[label] for label in means}) > 1]
    wanted = [factor for factor in every if factor.key not in skipped]
    slices: dict[tuple[str, str] | None, Mapping[str, Mean]] = {None: means}
    if len(wanted) == 2:
        held, levels = wanted[0], dict.fromkeys(wanted[0].levels[label] for label in means)
        if len(levels) <= _MOST_APART:
            wanted, every = wanted[1:], [factor for factor in every if factor is not held]
            slices = {
                (held.key, level): {k: v for k, v in means.items() if held.levels[k] == level}
                for level in levels
            }
    for within, own in slices.items():
        for factor in wanted:
            others = [other for other in every if other is not factor]
            if contrast := _marginal(own, factor, others):
                yield Effect(measure, names, factor.key, within, bool(others), contrast)


def _marginal(
    means: Mapping[str, Mean], factor: Factor, others: Sequence[Factor]
) -> Contrast | None:
    """Each level is averaged over the same conditions: those that every level has."""
    cells: dict[str, dict[tuple[str, ...], Mean]] = defaultdict(dict)
    for label, mean in means.items():
        cells[factor.levels[label]][tuple(other.levels[label] for other in others)] = mean
    shared = [key for key in next(iter(cells.values())) if all(key in c for c in cells.values())]
    if len(cells) < 2 or not shared:
        return None
    values, errors, df = np.array([[own[key] for key in shared] for own in cells.values()]).T
    variances = errors**2
    with np.errstate(all="ignore"):  # Satterthwaite's degrees of freedom
        pooled = variances.sum(axis=0) ** 2 / (variances**2 / df).sum(axis=0)
    pooled = np.where(np.isnan(pooled), df.sum(axis=0), pooled)
    error = np.sqrt(variances.sum(axis=0)) / len(shared)
    return of_means(list(cells), values.mean(axis=0), error, pooled)


def mean_count(mean: float, error: float, trials: int, per: float = 1) -> Mean:
    """Counts that agree by chance are taken to be as uncertain as if one had differed by 1."""
    return Mean(mean / per, float(np.maximum(error, 1 / trials)) / per, trials - 1)
