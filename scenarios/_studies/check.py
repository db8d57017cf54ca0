"""What a scenario will do, worked out before it is run."""

import math
from dataclasses import dataclass

from abm.internal import (
    Condition,
    attack_rate,
    departures,
    expected_kills,
    handling_time,
    not_covered,
    trial_seconds,
)
from analysis.internal import MOST_ROWS

from .._format.scenario import Link, Scenario, has_link, links
from .._responses.arenas import size_of
from .._runner.rules import portable_rules
from .._runner.workers import all_cores


@dataclass(frozen=True)
class Expectation:
    """What theory expects of one link, in as many treatments as a table shows. NaN is no value.

    Attributes:
        attack_rates: For each treatment that has the link.
        search_rates: The same in real units, each with its unit.
        handling_times: Likewise.
        written: The handling time as the scenario gives it, if it does.
        kills: For each treatment, with the link or not.
        not_covered: Why there are values missing.
        departures: Why the trials may differ from the values that are there.
    """

    attack_rates: list[float]
    search_rates: list[tuple[float, str]]
    handling_times: list[float]
    written: float | None
    kills: list[float]
    not_covered: list[Condition]
    departures: list[Condition]


@dataclass(frozen=True)
class Forecast:
    """`theory` holds each link that acts in some treatment, and `seconds` is the trials' time."""

    scenario: Scenario
    theory: dict[Link, Expectation]
    cores: int
    seconds: float


def forecast(scenario: Scenario) -> Forecast:
    for cage in scenario.treatments:
        portable_rules(cage)  # refuses a rule that no plug-in gives
    theory = {}
    for link in links(scenario):
        if cages := [cage for cage in scenario.treatments if has_link(cage, link)][:MOST_ROWS]:
            rates = [attack_rate(cage, *link) for cage in cages]
            sized = zip(rates, map(size_of, cages), strict=True)
            handling = cages[0].feeding[link[0]][link[1]].handling
            theory[link] = Expectation(
                rates,
                [(rate * arena.rate_factor, arena.rate_unit) for rate, arena in sized],
                [handling_time(cage, *link) for cage in cages],
                handling.value if handling else None,
                [
                    expected_kills(cage, *link) if has_link(cage, link) else math.nan
                    for cage in scenario.treatments[:MOST_ROWS]
                ],
                [each for cage in cages for each in not_covered(cage, *link)],
                [each for cage in cages for each in departures(cage, *link)],
            )
    cores = min(all_cores(), scenario.replicates * len(scenario.treatments))
    seconds = scenario.replicates * sum(map(trial_seconds, scenario.treatments)) / cores
    return Forecast(scenario, theory, cores, seconds)
