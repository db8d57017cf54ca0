"""What a fitted m means, given what the predators can do to each other and what they did."""

import math
from typing import Literal, NamedTuple

from .budgets import Measured
from .fits import Response, sign_of

_LEAST_PART = 0.25  # of m, that the time lost must account for


class Rivalry(NamedTuple):
    """The verdict on m.

    Attributes:
        verdict: "interference" takes a mechanism and an m below 0; "indirect" is an effect through
            the prey or the user's own rules; an "artefact" has neither; and it is "slight" if the
            predators lose time to each other, but too little to account for m.
        mechanisms: Their names.
        time_lost: The mean share of a predator's time that went on contests, or NaN.
        m_without: The m of a fit that leaves that time out, or NaN.
    """

    verdict: Literal["interference", "slight", "indirect", "artefact", "unclear", "unexplained"]
    mechanisms: list[str]
    time_lost: float = math.nan
    m_without: float = math.nan


def rivalry(response: Response, measured: Measured | None) -> Rivalry | None:
    """None if no m was estimated."""
    hvh, series = response.fit_of("hvh"), response.series
    if hvh is None or (sign := sign_of(hvh, "m")) is None:
        return None
    direct, indirect = series.rivalry, series.indirect_rivalry
    if not sign:
        return Rivalry("unclear", [*direct, *indirect])
    if not direct:
        return Rivalry("indirect" if indirect else "artefact", indirect)
    if sign > 0:
        return Rivalry("unexplained", direct)
    if measured is None or indirect or not series.only_contests:
        return Rivalry("interference", direct)
    hours = measured.in_state("contesting")
    without = measured.refit("hvh", hours, -1)
    m = without.estimates["m"] if without else math.nan
    slight = m < (1 - _LEAST_PART) * hvh.estimates["m"]
    return Rivalry("slight" if slight else "interference", direct, measured.share(hours), m)
