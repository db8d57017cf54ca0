"""The claims about the 18 combinations, tried on the published trials and on the agents'."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy import stats

import analysis
from analysis.internal import Table, figures, span

from ..claims import (
    ASSUMED,
    Check,
    Claim,
    Estimate,
    Rule,
    above,
    as_printed,
    at_least,
    below,
    between,
)
from .trials import COMBINATIONS, FISH, SIZES, SOURCE, Responses

_TABLE_2 = (
    *("-0.03", "-0.02", "-0.02", "-0.07", "-0.08", "-0.11", "-0.05", "-0.04", "-0.09"),
    *("-0.06", "-0.03", "0.004", "-0.15", "-0.08", "-0.05", "-0.07", "-0.12", "-0.11"),
)
_EXCEPTION = COMBINATIONS.index(("bass", "small", "large"))
_ASSUMED = (
    "The agents' scaling with mass is assumed, and was not fitted to the real trials. It makes "
    "small fry too hard to catch for the larger fish, and too slow to handle."
)
_SCATTER = (
    "The trials say little about a: in many combinations it has no upper bound, so they neither "
    "show a peak nor rule one out. The paper's P values treat 20 bootstrap estimates of each "
    "combination as independent data."
)
# The excess of small prey in Results, and its interval, which comes from the published trials.
EXCESS = {"large": (1.58, (0.89, 2.26)), "medium": (0.73, (0.21, 1.25))}
_ROUNDED_TWICE = (
    "With the published file, the slope for small bluegill with large prey is −0.0449. The paper's "
    "−0.05 is what rounding it twice gives."
)

Measure = Callable[[Responses], Estimate | float]


def _same_slopes(found: Responses) -> list[bool]:
    return [
        format(slope, f".{len(printed.partition('.')[2])}f") == printed
        for slope, printed in zip(found.slopes.estimate, _TABLE_2, strict=True)
    ]


def _slowest_when_small(found: Responses) -> int:
    times = np.reshape([fit.estimates["h"] for fit in found.fits.values()], (-1, len(SIZES)))
    return int((times.argmax(axis=1) == 0).sum())


def _hump(fish: str, cause: str) -> tuple[Claim, Measure]:
    claim = Claim(
        f"By one fit to all its trials, the attack rate of {fish} has a hump",
        "Negative quadratic term",
        "Table 3",
        below(0),
        "Quadratic term {:.2f}",
        cause,
        changed=True,
    )
    return claim, lambda found: found.attack_terms[fish][1]


def _lower_peak(
    how: str, peak: Callable[..., float], humps: Callable[[Responses], Estimate]
) -> tuple[Claim, Measure]:
    def ratio(found: Responses) -> Estimate:
        """It can be anything unless both species surely have a peak."""
        sure = humps(found).ends[0] == len(FISH)
        value = peak(found, "bass") / peak(found, "bluegill")
        return Estimate(value, None if sure or math.isnan(value) else (0, math.inf))

    text = f"By that {how}, bass peak at a lower mass ratio"
    measure = "Bass's best ratio over bluegill's, {}"
    return Claim(text, "", "Fig. 5", below(1), measure, changed=True), ratio


def _handling(fish: str, cause: str) -> tuple[Claim, Measure]:
    text = f"The handling time of {fish} falls with the mass ratio"
    claim = Claim(text, "Negative linear term", "Table 3", below(0), "Exponent {:.2f}", cause)
    return claim, lambda found: found.handling_trend(fish)


def _more_small(size: str, rule: Rule, measure: str, cause: str = "") -> Claim:
    text = f"More small prey are eaten than {size} prey, by this much"
    published = f"{EXCESS[size][0]:.0%} more"
    return Claim(text, published, "Results", rule, measure, cause, changed=True)


def _recomputed_excess(size: str) -> tuple[Claim, Measure]:
    """The same trials must give the same number, so it has no interval."""
    claim = _more_small(size, as_printed(EXCESS[size][0], 0.01, ".1%"), "{:.1%} more")
    return claim, lambda found: found.excess(size).value


def _predicted_excess(size: str) -> tuple[Claim, Measure]:
    rule = between(*EXCESS[size][1], ".0%", "its interval in the published trials")
    return _more_small(size, rule, "{:.0%} more", _ASSUMED), lambda found: found.excess(size)


def _type_2(cause: str) -> tuple[Claim, Measure]:
    claim = Claim(
        "The response is type II, but for large bass with small prey",
        "17 slopes significantly negative",
        "Table 2",
        at_least(17),
        "{} of those 17",
        cause=cause,
    )
    return claim, lambda found: found.slopes.negative.drop(_EXCEPTION).sum()


def of_data(real: Responses | None) -> list[Check]:
    slopes = Claim(
        "The logistic slopes are those printed",
        "",
        "Table 2",
        at_least(18),
        "{} of 18, to the printed digit",
        cause=_ROUNDED_TWICE,
    )
    humps = Claim(
        "By a regression of the estimates, as in the paper, the attack rate has a hump",
        "For both species",
        "Fig. 5",
        at_least(2),
        "A peak among the ratios tried for {} of 2 species",
        changed=True,
    )
    slowest = Claim(
        "Small fish have the longest handling time",
        "Always",
        "Fig. 4",
        at_least(6),
        "In {} of 6 pairs of species and prey size",
    )
    of_attack: list[tuple[Claim, Measure]] = [
        (humps, Responses.regression_humps),
        _lower_peak("regression", Responses.regression_peak, Responses.regression_humps),
        *(_hump(fish, "") for fish in FISH),
        _lower_peak("fit", Responses.peak, Responses.humps),
    ]
    claims: list[tuple[Claim, Measure]] = [
        (slopes, lambda found: sum(_same_slopes(found))),
        _type_2(""),
        *map(_recomputed_excess, EXCESS),
        *((dataclasses.replace(claim, doubt=_SCATTER), measure) for claim, measure in of_attack),
        *(_handling(fish, "") for fish in FISH),
        (slowest, _slowest_when_small),
    ]
    return [
        claim.judge("data", measure(real)) if real else claim.skip("data", SOURCE)
        for claim, measure in claims
    ]


def of_agents(simulated: Responses, no_hump: Responses, real: Responses | None) -> list[Check]:
    given = [make(fish, _ASSUMED) for make in (_hump, _handling) for fish in FISH]
    claims = [
        _type_2(_ASSUMED),
        *map(_predicted_excess, EXCESS),
        *((dataclasses.replace(claim, built_in=True), measure) for claim, measure in given),
    ]
    emergent = Claim(
        "The attack rate has a hump even if capture has none",
        "A hump, of untested cause",
        "Fig. 5",
        at_least(2),
        "A peak among the ratios tried for {} of 2 species",
        cause="Speed, detection and cage size alone give no hump. It needs a chance of capture "
        "that peaks at some mass ratio.",
        changed=True,
    )
    match = Claim(
        "Agents rank the 16 uncalibrated combinations as the real fish do",
        "The published trials",
        "Fig. 2",
        above(0.8, why=ASSUMED),
        "Rank correlation of mean kills, {:.2f}",
        _ASSUMED,
        changed=True,
    )
    return [
        *(claim.judge("agents", measure(simulated)) for claim, measure in claims),
        emergent.judge("agents", no_hump.humps()),
        match.judge("agents", _correlation(simulated, real))
        if real
        else match.skip("agents", SOURCE),
    ]


def _correlation(simulated: Responses, real: Responses) -> Estimate:
    """Spearman's, with the interval of Bonett and Wright (2000)."""
    predicted = [keys for keys in COMBINATIONS if keys[1:] != ("medium", "medium")]
    kills = [
        [found.cages[keys].groupby("offered").eaten.mean().loc[:32].mean() for keys in predicted]
        for found in (simulated, real)
    ]
    rho = stats.spearmanr(*kills).statistic
    half = stats.norm.ppf(0.975) * math.sqrt((1 + rho**2 / 2) / (len(predicted) - 3))
    low, high = np.tanh(np.arctanh(rho) + np.array([-half, half]))
    return Estimate(rho, (low, high))


def _estimate(fit: analysis.Fit, name: str) -> str:
    value = fit.unsupported.get(name) or figures(fit.estimates[name])
    return f"{value} ({span(*fit.interval[name])})"


def fits_table(simulated: Responses, real: Responses | None) -> Table:
    sources = {"data": real, "agents": simulated}
    columns = [(name, by, found) for name in "ah" for by, found in sources.items() if found]
    return Table(
        ["Fish", "Prey size", "Fish size", *(f"{name}, {by}" for name, by, _ in columns)],
        [
            [*keys, *(_estimate(found.fits[keys], name) for name, _, found in columns)]
            for keys in COMBINATIONS
        ],
        "After Figs. 3 and 4: Rogers' a (per cage per hour) and h (hours), with 95% intervals.",
        numbers_from=3,
        page_only=True,
    )


def slopes_table(real: Responses) -> Table:
    rows = zip(COMBINATIONS, _TABLE_2, real.slopes.estimate, _same_slopes(real), strict=True)
    return Table(
        ["Fish", "Prey size", "Fish size", "Published", "Obtained", "Verdict"],
        [
            [*keys, printed, f"{slope:.4f}", "agrees" if same else "differs"]
            for keys, printed, slope, same in rows
        ],
        "Table 2: the slope of the log odds of being eaten on the number of prey.",
        numbers_from=3,
    )
