"""In words: what a run's m means, and why its estimates differ from theory."""

import math
from collections.abc import Iterator

from analysis import Fit
from analysis.internal import Block, Bullets, Paragraph, digits_for, figures, listed, span

from .._responses.causes import Cause, Gap
from .._responses.rivalry import Rivalry
from .._responses.series import Series

_MEANINGS = {"a": "attack rate", "h": "handling time"}
_NOTHING_LEFT = 0.02
_CAUSES = {
    "walls": "The walls",
    "mixing": "Poor mixing (ground searched twice, or prey already within reach)",
    "unfinished handling": "Handling that the end of the trial cuts short",
    "handling": "Time spent handling {all}",
    "contests": "Time lost in contests",
    "eating": "The {1} that {0} also eats",
}


def rivalry_sentence(found: Rivalry, hvh: Fit, series: Series) -> str:
    m, ends = hvh.estimates["m"], hvh.interval["m"]
    digits = digits_for(m, *ends)
    evidence = f"(m = {figures(m, digits)}, 95% interval {span(*ends, digits)})"
    change = figures(100 * abs(2**m - 1), 2)
    doubling = (
        f"Doubling their number {'cuts' if m < 0 else 'raises'} each one's fitted attack rate by "
        f"{change}%"
    )
    never = "Nothing in these cages makes the predators meet or slow each other"
    if found.verdict == "unclear":
        unclear = f"There is no clear sign of interference between the predators {evidence}."
        return unclear if found.mechanisms else f"{unclear} {never}."
    if found.verdict == "artefact":
        if m > 0 or series.replaced:
            return f"{never}, so m is an artefact of the fit, or chance {evidence}."
        return (
            f"{never}, so m is an artefact of depletion, or chance {evidence}. More predators run "
            "the prey down further, and those that are left may be the hardest to find."
        )
    if found.verdict == "indirect":
        return (
            f"{doubling} {evidence}. They have no rule for meeting each other, but "
            f"{listed(found.mechanisms)}. `scenarios.knockout` can test whether that is the cause."
        )
    if found.verdict == "unexplained":
        return (
            f"{doubling} {evidence}. That is the opposite of interference; its cause is not known."
        )
    lost = ""
    if math.isfinite(found.m_without):
        lost = (
            f" Contests took {_percent(found.time_lost)} of their time, and without that m is "
            f"{found.m_without:z.2f}."
        )
    if found.verdict == "slight":
        return (
            f"{doubling} {evidence}, but little of that is interference.{lost} The rest is an "
            "artefact of the fit, as depletion makes, or chance."
        )
    return (
        f"The predators interfere with each other {evidence}, through {listed(found.mechanisms)}. "
        f"{doubling}.{lost}"
    )


def gap_blocks(gaps: list[Gap], series: Series) -> Iterator[Block]:
    for gap in gaps:
        what = _MEANINGS[gap.parameter]
        if gap.causes:
            said = [_cause(cause, series) for cause in gap.causes]
            yield Bullets(f"Why the {what} differs from theory:", [*said, *_rest(gap)])
        elif math.isfinite(gap.repeated):
            yield Paragraph(
                f"The gap in the {what} is mostly chance: in new trials of the same cages it is "
                f"{_signed(gap.repeated)}."
            )
        else:
            yield Paragraph(f"The cause of the gap in the {what} is not known.")


def _cause(cause: Cause, series: Series) -> str:
    name = cause.name[0].upper() + cause.name[1:]
    if cause.name in _CAUSES:
        name = _CAUSES[cause.name].format(*cause.about, all=" and ".join(cause.about))
    if cause.evidence == "knockout":
        low, high = map(_signed, cause.interval)
        evidence = f"95% interval {low} to {high}, from new trials with and without it"
    else:
        evidence = f"it comes to {_percent(cause.time)} of the time of {series.eater}"
    return f"{name}: {_signed(cause.effect)} ({evidence})."


def _rest(gap: Gap) -> list[str]:
    side = math.copysign(1, gap.causes[0].effect)
    if side * gap.rest > _NOTHING_LEFT:
        maybe = "chance, or these acting together" if len(gap.causes) > 1 else "chance"
        return [f"The cause of the other {_signed(gap.rest)} is not known. It may be {maybe}."]
    if side * gap.rest < -0.1 and len(gap.causes) > 1:
        return ["Each was measured with the others at work, so the sizes need not add up."]
    return []


def _percent(share: float) -> str:
    return f"{share:.{1 if share < 0.095 else 0}%}"


def _signed(share: float) -> str:
    return f"{share:+.{1 if abs(share) < 0.095 else 0}%}"
