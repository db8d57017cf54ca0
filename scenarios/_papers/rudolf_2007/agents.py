"""Enrichment and steadiness in simulated populations."""

from collections.abc import Sequence

import pandas as pd

from analysis import StageModel

from ..._api.result import Result
from ..checks import Check, Claim, Estimate, above, inside, mean_of, near, of_means
from .equations import FIG_2

SETTLING_DAYS = 100
MODELS = {
    "no cannibalism": StageModel(1, a_c=0),
    "cannibalism": StageModel(1),
    "no avoidance": FIG_2["Neither"],
    "avoidance": FIG_2["Avoidance"],
}

_CHANCE = (
    "With some tens of predators, chance keeps the populations cycling, even where the equations "
    "settle. That moves the mean, and can hide a small effect."
)
_FIRST_MEAL = (
    "An agent matures at a kill, and so begins adult life by handling that prey. About 15% die "
    "before they can hunt, and the rest need more prey to make up for it. The equations have no "
    "such delay. It raises the prey with and without avoidance alike."
)


def densities(results: Sequence[Result]) -> pd.DataFrame:
    """The census per m², with each trial's `case` and `K`."""
    tables = []
    for result in results:
        census, area = result.census, result.scenario.treatments[0].arena.measure
        assert census is not None
        named = census.treatment.str.extract(r"([^,]+), .*capacity=(\d+)")
        columns = {"case": named[0], "K": named[1].astype(float) / area, "day": census.time_h / 24}
        counts = {"prey": census.prey, "predators": census.juveniles + census.adults}
        table = pd.DataFrame(counts) / area
        tables.append(table.assign(**columns, replicate=census.replicate))
    return pd.concat(tables, ignore_index=True)


def summarise(census: pd.DataFrame) -> pd.DataFrame:
    """A row per trial."""
    settled = census[census.day >= SETTLING_DAYS].groupby(["case", "K", "replicate"])
    persisted = (settled.prey.min() > 0) & (settled.predators.min() > 0)
    steadiness = (settled.prey.min() / settled.prey.max()).where(persisted, 0)
    means = settled[["prey", "predators"]].mean()
    return means.assign(steadiness=steadiness, persisted=persisted).reset_index()


def checks(trials: pd.DataFrame) -> list[Check]:
    def cage(case: str, capacity: float) -> pd.DataFrame:
        return trials[(trials.case == case) & (capacity == trials.K)]

    def gain(case: str, low: float, high: float) -> Estimate:
        return of_means(lambda a, b: b / a - 1, cage(case, low).prey, cage(case, high).prey)

    def steadier(case: str, capacity: float) -> Check:
        cages = cage(case, capacity), cage(f"no {case}", capacity)
        lost = [f"{(~c.persisted).sum()} of {len(c)}" for c in cages]
        return Claim(
            f"{case.capitalize()} steadies a rich system (K = {capacity})",
            "Fig. 3",
            above(0),
            "Steadiness rises by {}. " + "Extinctions: {} with, {} without".format(*lost),
            ".2f",
            _CHANCE,
        ).judge("agents", of_means(lambda a, b: a - b, *(c.steadiness for c in cages)))

    def level(case: str, capacity: float, cause: str) -> Check:
        expected = MODELS[case].replace(K=capacity).equilibria().prey[0]
        text = f"With {case}, the prey settle at the equilibrium (K = {capacity})"
        claim = Claim(text, f"{expected:.2f}, computed", near(expected, 0.05), "{}", ".2f", cause)
        return claim.judge("agents", mean_of(cage(case, capacity).prey))

    # Cycles alone can raise the mean, so the gain with avoidance needs its control.
    control = {"avoidance": f". Without it, {gain('no avoidance', 6, 10).text('+.1%')}"}
    enriched = [
        ("no cannibalism", 4, 6, "does not raise", inside(-0.1, 0.1, ".0%")),
        ("cannibalism", 4, 6, "raises", above(0, ".0%")),
        ("avoidance", 6, 10, "raises", above(0, ".0%")),
    ]
    return [
        level("cannibalism", 10, _CHANCE),
        level("avoidance", 6, _FIRST_MEAL),
        *(
            Claim(
                f"With {case}, enrichment {effect} the prey",
                "Fig. 2",
                rule,
                f"{{}} from K = {low} to {high}{control.get(case, '')}",
                "+.1%",
                _CHANCE,
            ).judge("agents", gain(case, low, high))
            for case, low, high, effect, rule in enriched
        ),
        steadier("cannibalism", 10),
        steadier("avoidance", 12),
    ]
